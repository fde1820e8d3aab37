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

AUTOMATIC, UNUSED, SEVERAL, HEADER = "automatic", "unused", "several", "header:"
"""The values in a role's drop-down. `HEADER` begins one that names a column."""
_ACTIONS: dict[str, Callable[..., None]] = {}


def act(desk: Desk, name: str, arguments: Mapping[str, str]) -> None:
    """Do what a control asks. A refusal becomes the page's notice."""
    if name != "uploaded":
        desk.notice = None
    try:
        _ACTIONS[name](desk, **arguments)
    except InputError as error:
        desk.notice = Notice(spelled(error.text, "page"))
    except Exception as error:  # Shiny would end the session
        desk.notice = fault(error)
    desk.changed.set()


def take_upload(desk: Desk, path: Path) -> None:
    """A saved fit is opened. A table keeps the settings that the user typed, but never an example's made-up ones."""
    old, desk.notice = desk.draft, None
    if is_saved_fit(path):
        desk.begin(Draft(source=path, is_saved_fit=True))
        desk.start("report")
    elif desk.step == "question" and not (old.model and old.source is None):
        desk.begin(Draft(source=path))
    elif old.is_example or old.is_saved_fit:
        desk.begin(Draft(model=old.model, source=path))
        desk.step = "data" if old.model else "question"
    elif old.source and old.source.name == path.name:
        desk.begin(replace(old, source=path, edits={}))
        desk.step = "data"
    else:
        desk.begin(replace(old, source=path, edits={}, columns={}, reading={}))
        desk.step = "data"
    desk.changed.set()


def _action(function: Callable[..., None]) -> Callable[..., None]:
    _ACTIONS[function.__name__] = function
    return function


@_action
def go(desk: Desk, step: Step) -> None:
    desk.step = step
    if step == "question" and desk.offers is None:
        desk.read_again()


@_action
def start_again(desk: Desk) -> None:
    desk.begin(Draft())
    desk.step = "question"


@_action
def uploaded(desk: Desk) -> None:
    """The file came by an address of its own. The browser now waits for the page that shows it."""


@_action
def refuse_unreadable(desk: Desk) -> None:
    raise InputError("The browser could not read that. Choose a file and not a folder, and close it in Excel first.")


@_action
def refuse_size(desk: Desk, size: str) -> None:
    check_limit("file_bytes", int(size))


@_action
def choose(desk: Desk, model: str) -> None:
    """The user's own table goes with them to another question, and so do the settings that mean the same there."""
    old, known = desk.draft, settings_of(find_model(model))
    if old.is_example or old.is_saved_fit:
        desk.begin(Draft(model=model))
    elif model != old.model:
        shared = {name: text for name, text in old.settings.items() if settings_of(old.kind)[name] == known.get(name)}
        desk.begin(Draft(model, old.title, old.source, edits=old.edits, reading=old.reading, settings=shared))
    desk.step = "data"


@_action
def example(desk: Desk, model: str) -> None:
    desk.begin(example_draft(model, desk.new_folder()))
    desk.step = "data"


@_action
def enter(desk: Desk, group: str, name: str, value: str) -> None:
    """An empty field goes back to its default, and an empty seed is drawn afresh."""
    if group not in GROUPS:
        raise unknown_name("group of fields", group, GROUPS)
    texts = getattr(desk.draft, group)
    texts[name] = value.strip()
    if not texts[name]:
        del texts[name]
    desk.draft.options.setdefault("seed", str(seed_or_new(None)))
    if (group, name) == ("reading", "sheet"):
        desk.draft.edits, desk.draft.columns = {}, {}
    if group != "objective":
        desk.read_again()


@_action
def title(desk: Desk, value: str) -> None:
    desk.draft.title = value.strip()


@_action
def layout(desk: Desk, value: str) -> None:
    desk.draft.layout, desk.draft.columns = value, {}
    desk.read_again()


@_action
def role(desk: Desk, role: str, value: str) -> None:
    columns, preview = desk.draft.columns, desk.reading.preview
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
    """The sheet is fixed from then on, since another model might prefer another."""
    cell, draft, preview = (int(row), column), desk.draft, desk.reading.preview
    if preview and preview.sheet and not draft.edits:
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
    desk.axes[name] = value
    desk.read_again()


@_action
def run(desk: Desk, step: Step) -> None:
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
    """It begins as the first thing that the scenario does not yet change."""
    changes = desk.draft.scenarios[int(scenario)].changes
    about: Mapping[str, Any] = desk.result.about if desk.result else {}
    names = [name for group in changeable(desk.draft.kind, about).values() for name in group]
    changes.append(Change(next((name for name in names if name not in [each.name for each in changes]), "")))


@_action
def remove_change(desk: Desk, scenario: str, change: str) -> None:
    del desk.draft.scenarios[int(scenario)].changes[int(change)]


@_action
def change_what(desk: Desk, scenario: str, change: str, value: str) -> None:
    desk.draft.scenarios[int(scenario)].changes[int(change)] = Change(value)


@_action
def change_to(desk: Desk, scenario: str, change: str, value: str) -> None:
    desk.draft.scenarios[int(scenario)].changes[int(change)].value = value.strip()
