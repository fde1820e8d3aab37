"""From a note's code and values to whole sentences.

The code "counts.few_years" is looked up in `NOTES` of `reports/systems/counts/notes.py`. Those that begin "fit.",
"simulation." or "table." are in this folder. A second language would be one more set of these tables.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from string import Formatter
from typing import Any, Literal

from allee.data.notes import Note
from allee.data.spelling import spelled
from allee.data.text import listed as quoted, named_rows
from allee.models.shared.formatting import listed, number, percent, sentence

Stake = Literal["decision", "figures", "method"]
Text = str | Callable[..., str]
SHARED = ("fit", "regression", "simulation", "table")


@dataclass(frozen=True)
class Wording:
    """Each text is a template over the note's values, or a function that takes them by name.

    A template formats a value as `FORMATS` lists, such as {herds:few}, or as Python does, such as {refits:,}.
    {rows:one/many} gives the word that agrees with a number or a list.

    Attributes:
        says: What is the matter. It names no option.
        remedy: What the analyst can do about it. Only this may name an option, in backticks: `--method bayes`.
        plain: What a manager reads in place of `says`, where that has statistics or diagnostics in it.
        stake: Whether it could change the "decision", could only shift the "figures", or concerns the "method" and
            is left to the appendix. Cautions are ranked by it.
    """

    says: Text
    remedy: Text = ""
    plain: Text = ""
    stake: Stake = "figures"


def few(names: Sequence[Any], most: int = 3) -> str:
    """A list of names cut to at `most` so many: 'a, b and c', or 'a, b and 5 others'."""
    names = list(map(str, names))
    return listed(names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} others"])


FORMATS: dict[str, Callable[[Any], str]] = {
    "number": number,
    "whole": lambda value: number(round(value, 0)),
    "percent": percent,
    "range": lambda ends: " to ".join(map(number, ends)),
    "and": lambda names: listed(list(map(str, names))),
    "or": lambda names: listed(list(map(str, names)), "or"),
    "few": few,
    "among": lambda names: f"{few(names, 6)}: " if names else "",
    "quoted": lambda names: quoted(names, 8),
    "rows": named_rows,
    "capital": sentence,
    "options": lambda names: listed([f"`--{name.replace('_', '-')}`" for name in names]),
}


def note_text(code: str, values: Mapping[str, Any]) -> str:
    """The whole text of a note, as an analyst is told it: what is the matter, and the remedy."""
    wording = wordings(code.partition(".")[0])[code]
    return f"{_filled(wording.says, values)} {_filled(wording.remedy, values)}".strip()


def for_manager(note: Note) -> str:
    """What is the matter, with no options or diagnostics. A note from a user's model or an old fit is as it was."""
    if wording := _current(note):
        return _filled(wording.plain or wording.says, note.values)
    return spelled(note.text, "page")


def stake(note: Note) -> Stake:
    """What a note could change. One whose wording is not known, as from a user's model, is taken to be grave."""
    wording = _current(note)
    return wording.stake if wording else "decision"


def wordings(prefix: str) -> Mapping[str, Wording]:
    """The table of wordings for the codes that begin with `prefix`."""
    module = f"wording.{prefix}_notes" if prefix in SHARED else f"systems.{prefix}.notes"
    return import_module(f"allee.reports.{module}").NOTES


def _current(note: Note) -> Wording | None:
    """Today's wording of a note, or None if it is from a user's model or was saved with another code or values."""
    try:
        wording = wordings(note.code.partition(".")[0])[note.code]
        _filled(wording.plain or wording.says, note.values)
    except (ImportError, KeyError, TypeError):
        return None
    return wording


class _Template(Formatter):
    """Fills a template of a `Wording`, with the formats that its docstring describes."""

    def format_field(self, value: Any, spec: str) -> str:
        if "/" in spec:
            one, many = spec.split("/")
            return one if (len(value) if isinstance(value, Sequence) else value) == 1 else many
        return FORMATS[spec](value) if spec in FORMATS else format(value, spec)


def _filled(text: Text, values: Mapping[str, Any]) -> str:
    return text(**values) if callable(text) else _Template().vformat(text, (), values)
