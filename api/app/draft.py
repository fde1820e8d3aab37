"""What has been clicked and typed in one tab, and the fit of a study file that it amounts to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from allee.data.errors import InputError
from allee.data.table import ReadOptions
from allee.inference.options import FitOptions, seed_or_new
from allee.models.catalogue import find_model
from allee.models.description.model import Model
from allee.models.description.settings import settings_of

GROUPS = ("settings", "options", "priors", "fixed", "objective", "reading")
"""The attributes of a `Draft` that hold text by name."""
Cell = tuple[int, str]
"""A cell of a sheet, by its row number and column letters."""


@dataclass
class Change:
    """One thing that a scenario changes, with its new value as it was typed."""

    name: str = ""
    value: str = ""


@dataclass
class Scenario:
    name: str = ""
    changes: list[Change] = field(default_factory=list)


@dataclass
class Draft:
    """All that the user has chosen so far. Values stay as they were typed: only the models say whether they will do.

    Attributes:
        source: The file that was uploaded: a table or, with `is_saved_fit`, a fit.
        edits: New text for some of its cells, by row number and column letters.
        columns: Role to header, or to several. "" keeps the role from being read.
        layout: The name of the form of table whose roles are offered, if not the one that fits best.
        reading: The sheet, date order, decimal mark and encoding, and under "where" one condition a line.
        objective: Its "quantity", "goal", "target" and "risk_tolerance".
    """

    model: str = ""
    title: str = ""
    source: Path | None = None
    is_example: bool = False
    is_saved_fit: bool = False
    edits: dict[Cell, str] = field(default_factory=dict)
    columns: dict[str, str | list[str]] = field(default_factory=dict)
    layout: str = ""
    reading: dict[str, str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=lambda: {"seed": str(seed_or_new(None))})
    priors: dict[str, str] = field(default_factory=dict)
    fixed: dict[str, str] = field(default_factory=dict)
    objective: dict[str, str] = field(default_factory=dict)
    scenarios: list[Scenario] = field(default_factory=list)

    @property
    def kind(self) -> type[Model]:
        return find_model(self.model)

    def read_options(self) -> ReadOptions:
        """How to read the table that is fitted. A mended copy has one sheet, and an encoding of its own."""
        names = ("date_order", "decimal") if self.edits else ("sheet", "date_order", "decimal", "encoding")
        stated: dict[str, Any] = {name: self.reading[name] for name in names if name in self.reading}
        columns: dict[str, Any] = {role: header for role, header in self.columns.items() if header != []}
        where = [line.strip() for line in self.reading.get("where", "").splitlines() if line.strip()]
        return ReadOptions(columns, where or {}, **stated)

    def fit_entry(self, data: str) -> dict[str, Any]:
        """The keys of `[fits.NAME]` that decide the fit. `data` is the table's file name."""
        reading = {name: value for name, value in vars(self.read_options()).items() if value}
        entry = {
            "model": self.model,
            "data": data,
            **values_of(FitOptions, self.options),
            **reading,
            "settings": values_of(self.kind, self.settings),
            "priors": dict(self.priors),
            "fixed": {name: _number(text) for name, text in self.fixed.items()},
        }
        return {key: value for key, value in entry.items() if value != {}}

    def decision_entry(self) -> dict[str, Any]:
        """The objective and the scenarios, if any. One that is only half filled in is refused."""
        entry = {"objective": self._objective(), "scenarios": self._scenarios()}
        return {key: value for key, value in entry.items() if value}

    def _objective(self) -> dict[str, Any]:
        """The `objective` table of a study file, which is empty if nothing was chosen."""
        given = self.objective
        objective = {}
        if "quantity" in given:
            if "target" not in given:
                raise InputError("Give the objective a target.")
            objective = {"quantity": given["quantity"], given.get("goal", "at_least"): _number(given["target"])}
        if "risk_tolerance" in given:
            objective["risk_tolerance"] = _number(given["risk_tolerance"])
        return objective

    def _scenarios(self) -> dict[str, dict[str, Any]]:
        """The `scenarios` table of a study file. A scenario with neither a name nor a value is left out."""
        scenarios: dict[str, dict[str, Any]] = {}
        for number, scenario in enumerate(self.scenarios, 1):
            texts = {change.name: change.value for change in scenario.changes}
            name = scenario.name or f"Scenario {number}"
            if not scenario.name and not any(texts.values()):
                continue
            if not texts or not all(texts.values()):
                raise InputError(f"“{name}” has a change with no value. Give it one, or remove it.")
            if len(texts) < len(scenario.changes):
                raise InputError(f"“{name}” changes one thing twice. Remove one of the two.")
            if name in scenarios:
                raise InputError(f"Two scenarios are called “{name}”. Give each a name of its own.")
            scenarios[name] = values_of(self.kind, texts)
        return scenarios


def draft_of(entry: Mapping[str, Any], title: str, source: Path) -> Draft:
    """The draft of a bundled example, from the keys of one fit of its study file."""
    objective = _texts(entry.get("objective", {}))
    for goal in ("at_least", "at_most"):
        if goal in objective:
            objective["target"] = objective.pop(goal)
            objective["goal"] = goal
    draft = Draft(
        model=entry["model"],
        title=title,
        source=source,
        is_example=True,
        columns=dict(entry.get("columns", {})),
        settings=_texts(entry.get("settings", {})),
        priors=_texts(entry.get("priors", {})),
        fixed=_texts(entry.get("fixed", {})),
        objective=objective,
        scenarios=[
            Scenario(name, [Change(*change) for change in _texts(changes).items()])
            for name, changes in entry.get("scenarios", {}).items()
        ],
    )
    draft.options |= _texts({name: entry[name] for name in settings_of(FitOptions) if name in entry})
    return draft


def values_of(owner: type, texts: Mapping[str, str]) -> dict[str, Any]:
    """What a study file would hold for these settings. Text that is no such value is left for `owner` to refuse."""
    known = settings_of(owner)
    values = {}
    for name, text in texts.items():
        if name in known:
            values[name] = _value(text, known[name].kind)
        else:
            values[name] = _number(text)
    return values


def as_text(value: Any) -> str:
    """A value as it would be typed. Several are parted by semicolons, since a distribution holds a comma."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return "; ".join(map(as_text, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _texts(values: Mapping[str, Any]) -> dict[str, str]:
    return {name: as_text(value) for name, value in values.items()}


def _value(text: str, kind: Any) -> Any:
    """Typed text as a value of this `kind`, or as it is if it is no such value."""
    if get_origin(kind) is tuple:
        return [_value(item.strip(), get_args(kind)[0]) for item in text.split(";") if item.strip()]
    if get_origin(kind) is Literal:
        return {str(choice): choice for choice in get_args(kind)}.get(text, text)
    if kind is bool:
        return {"yes": True, "no": False}.get(text, text)
    return text if kind is str else _number(text)


def _number(text: str) -> int | float | str:
    """The finite number that a text spells, as an integer if it is whole. Any other text is returned as it is."""
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
