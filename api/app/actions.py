"""What each control of the page does. A control names its action in `data-do`, and its other data are the arguments."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from allee.app.desk import Desk, Notice, Step, fault
from allee.app.draft import GROUPS, Change, Draft, Scenario
from allee.app.files import example_draft, is_saved_fit
from allee.app.forms import changeable
from allee.data.errors import InputError, unknown_name
from allee.data.limits import check_limit
from allee.data.spelling import spelled
from allee.inference.options import seed_or_new
from allee.models.catalogue import find_model
from allee.models.description.settings import settings_of

# The values in a role's drop-down. HEADER begins one that names a column.
AUTOMATIC = "automatic"
UNUSED = "unused"
SEVERAL = "several"
HEADER = "header:"

_ACTIONS: dict[str, Callable[..., None]] = {}


def act(desk: Desk, name: str, arguments: Mapping[str, str]) -> None:
    """Do what a control asks. A refusal becomes the page's notice."""
    if name != "uploaded":  # the upload itself may just have left a notice
        desk.notice = None
    try:
        _ACTIONS[name](desk, **arguments)
    except InputError as error:
        desk.notice = Notice(spelled(error.text, "page"))
    except Exception as error:  # Shiny would end the session
        desk.notice = fault(error)
    desk.changed.set()


def take_upload(desk: Desk, path: Path) -> None:
    """Start work on an uploaded file, keeping as much of the earlier draft as still applies to it."""
    old = desk.draft
    desk.notice = None
    awaits_its_table = old.model and old.source is None
    if is_saved_fit(path):
        desk.begin(Draft(source=path, is_saved_fit=True))
        desk.start("report")
    elif desk.step == "question" and not awaits_its_table:  # the page will say which models could read it
        desk.begin(Draft(source=path))
    elif old.is_example or old.is_saved_fit:  # those settings were not typed by the user
        desk.begin(Draft(model=old.model, source=path))
        desk.step = "data" if old.model else "question"
    elif old.source and old.source.name == path.name:  # the same table again, so it is read in the same way
        desk.begin(replace(old, source=path, edits={}))
        desk.step = "data"
    else:
        desk.begin(replace(old, source=path, edits={}, columns={}, reading={}))
        desk.step = "data"
    desk.changed.set()


def _action(function: Callable[..., None]) -> Callable[..., None]:
    """Register a function as the action of its own name."""
    _ACTIONS[function.__name__] = function
    return function


@_action
def go(desk: Desk, step: Step) -> None:
    """Show another step of the page."""
    desk.step = step
    if step == "question" and desk.offers is None:
        desk.read_again()


@_action
def start_again(desk: Desk) -> None:
    desk.begin(Draft())
    desk.step = "question"


@_action
def uploaded(desk: Desk) -> None:
    """Do nothing but redraw. The file came by an address of its own, and the browser waits for the page with it."""


@_action
def refuse_unreadable(desk: Desk) -> None:
    """Say that the browser could not read the file that was chosen."""
    raise InputError("The browser could not read that. Choose a file and not a folder, and close it in Excel first.")


@_action
def refuse_size(desk: Desk, size: str) -> None:
    """Say that a file of `size` bytes is too large, which the browser has found before sending it."""
    check_limit("file_bytes", int(size))


@_action
def choose(desk: Desk, model: str) -> None:
    """Turn to another model. The user's own table goes along, and so do the settings that mean the same there."""
    old = desk.draft
    known = settings_of(find_model(model))
    if old.is_example or old.is_saved_fit:
        desk.begin(Draft(model=model))
    elif model != old.model:
        shared = {name: text for name, text in old.settings.items() if settings_of(old.kind)[name] == known.get(name)}
        desk.begin(Draft(model, old.title, old.source, edits=old.edits, reading=old.reading, settings=shared))
    desk.step = "data"


@_action
def example(desk: Desk, model: str) -> None:
    """Start from a model's bundled example."""
    desk.begin(example_draft(model, desk.new_folder()))
    desk.step = "data"


@_action
def enter(desk: Desk, group: str, name: str, value: str) -> None:
    """Keep what was typed in a field. An empty one goes back to its default, and an empty seed is drawn afresh."""
    if group not in GROUPS:
        raise unknown_name("group of fields", group, GROUPS)
    texts = getattr(desk.draft, group)
    texts[name] = value.strip()
    if not texts[name]:
        del texts[name]
    desk.draft.options.setdefault("seed", str(seed_or_new(None)))
    if (group, name) == ("reading", "sheet"):  # edits and roles belong to the earlier sheet
        desk.draft.edits = {}
        desk.draft.columns = {}
    if group != "objective":
        desk.read_again()


@_action
def title(desk: Desk, value: str) -> None:
    desk.draft.title = value.strip()


@_action
def layout(desk: Desk, value: str) -> None:
    """Offer the roles of another form of table."""
    desk.draft.layout = value
    desk.draft.columns = {}
    desk.read_again()


@_action
def role(desk: Desk, role: str, value: str) -> None:
    """Take what was chosen in a role's drop-down."""
    columns = desk.draft.columns
    preview = desk.reading.preview
    if value == AUTOMATIC:
        columns.pop(role, None)
    elif value == SEVERAL:
        columns[role] = list(preview.roles.get(role, ())) if preview else []
    else:
        columns[role] = "" if value == UNUSED else value.removeprefix(HEADER)
    desk.read_again()


@_action
def stack(desk: Desk, role: str, header: str, value: bool) -> None:
    """Add one of the several columns that hold a role, or take it away."""
    others = [each for each in desk.draft.columns[role] if each != header]
    desk.draft.columns[role] = [*others, header] if value else others
    desk.read_again()


@_action
def edit(desk: Desk, row: str, column: str, value: str) -> None:
    """Retype one cell, given by its row number and column letters. Typing back what it held undoes the edit."""
    cell = (int(row), column)
    draft = desk.draft
    preview = desk.reading.preview
    if preview and preview.sheet and not draft.edits:  # fix the sheet, since another model might prefer another
        draft.reading["sheet"] = preview.sheet
    draft.edits[cell] = value.strip()
    if draft.edits[cell] == desk.reading.before.get(cell):
        del draft.edits[cell]
    desk.read_again()


@_action
def undo_edits(desk: Desk) -> None:
    desk.draft.edits = {}
    desk.read_again()


@_action
def axis(desk: Desk, name: str, value: str) -> None:
    """Choose the role that the plot shows on the axis "x" or "y"."""
    desk.axes[name] = value
    desk.read_again()


@_action
def run(desk: Desk, step: Step) -> None:
    """Fit the draft, and show the result on `step`."""
    desk.start(step)


@_action
def cancel(desk: Desk) -> None:
    desk.cancel()


@_action
def add_scenario(desk: Desk) -> None:
    desk.draft.scenarios.append(Scenario())
    add_change(desk, "-1")


@_action
def remove_scenario(desk: Desk, scenario: str) -> None:
    del desk.draft.scenarios[int(scenario)]


@_action
def name_scenario(desk: Desk, scenario: str, value: str) -> None:
    desk.draft.scenarios[int(scenario)].name = value.strip()


@_action
def add_change(desk: Desk, scenario: str) -> None:
    """Add a change to a scenario. It begins as the first thing that the scenario does not yet change."""
    changes = desk.draft.scenarios[int(scenario)].changes
    about: Mapping[str, Any] = desk.result.about if desk.result else {}
    names = [name for group in changeable(desk.draft.kind, about).values() for name in group]
    taken = {change.name for change in changes}
    untaken = [name for name in names if name not in taken]
    changes.append(Change(untaken[0] if untaken else ""))


@_action
def remove_change(desk: Desk, scenario: str, change: str) -> None:
    del desk.draft.scenarios[int(scenario)].changes[int(change)]


@_action
def change_what(desk: Desk, scenario: str, change: str, value: str) -> None:
    """Choose what one of a scenario's changes is of. Its value is cleared."""
    desk.draft.scenarios[int(scenario)].changes[int(change)] = Change(value)


@_action
def change_to(desk: Desk, scenario: str, change: str, value: str) -> None:
    """Set the value of one of a scenario's changes."""
    desk.draft.scenarios[int(scenario)].changes[int(change)].value = value.strip()
