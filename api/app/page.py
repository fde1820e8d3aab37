"""A desk as HTML. Every text is escaped, so that a user's labels stay text."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from allee.app import forms, sheet
from allee.app.desk import Code, Desk, Step
from allee.data.errors import InputError
from allee.data.limits import LIMITS
from allee.data.notes import sentences
from allee.data.spelling import spelled
from allee.data.text import row_list
from allee.models.catalogue import BUNDLED
from allee.models.shared.formatting import sentence

STEPS: dict[Step, str] = {
    "question": "Question",
    "data": "Your table",
    "settings": "Settings",
    "report": "Report",
    "scenarios": "Scenarios",
    "download": "Download",
}


def page_of(desk: Desk, key: str = "", seen: int = 0) -> str:
    """The body of the page.

    Args:
        desk: What to show.
        key: Names the desk in addresses.
        seen: How many of the browser's actions it reflects.
    """
    open_steps = _open_steps(desk)
    code = _code(desk)
    step = desk.step if desk.step in open_steps else open_steps[-1]
    state = {name: getattr(desk, name) for name in ("draft", "reading", "result", "run", "notice", "offers")}
    state["MODELS"] = dict(sorted(BUNDLED.items(), key=lambda item: not item[1].is_general))
    template = _environment().get_template(f"{step}.html")
    return template.render(desk=desk, key=key, seen=seen, step=step, open_steps=open_steps, code=code, **state)


def _open_steps(desk: Desk) -> list[Step]:
    """The steps that the user has come far enough to visit, in their order."""
    draft = desk.draft
    reached: dict[Step, object] = {
        "question": True,
        "data": draft.model and not draft.is_saved_fit,
        "settings": draft.model and draft.source and not draft.is_saved_fit,
        "report": draft.source and (draft.model or draft.is_saved_fit),
        "scenarios": draft.model and (desk.result or draft.scenarios or draft.objective),
        "download": desk.result,
    }
    return [step for step, is_reached in reached.items() if is_reached]


def _code(desk: Desk) -> Code | None:
    """The study file and Python to show, or None if the draft does not yet amount to any."""
    if not (desk.reading.data or desk.draft.is_saved_fit):
        return None
    try:
        return desk.code()
    except InputError:  # a scenario is being typed
        return None


@cache
def _environment() -> Environment:
    """The templates, with the functions and filters that they use."""
    environment = Environment(
        loader=PackageLoader("allee.app"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"STEPS": STEPS, "LIMITS": LIMITS, "forms": forms, "sheet": sheet}
    environment.filters["sentence"] = sentence
    environment.filters["row_list"] = row_list
    environment.filters["spelled"] = lambda text: spelled(text, "page")
    environment.filters["sentences"] = lambda notes: sentences(notes, "page")
    return environment
