"""The fields of the page, made from the models' own descriptions of their settings and parameters."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, get_args, get_origin

from allee.app.draft import Draft, as_text
from allee.app.reading import NEEDED, Reading
from allee.data.spelling import spelled
from allee.examples import example
from allee.inference.decisions.scenarios import RISK_TOLERANCE
from allee.inference.options import FitOptions
from allee.models.catalogue import BUNDLED, find_model
from allee.models.description.model import Model
from allee.models.description.settings import Setting, Uncertain, settings_of
from allee.models.description.units import PROPORTION
from allee.models.shared.formatting import sentence

_MOST_SUGGESTIONS = 40


@dataclass(frozen=True)
class Field:
    """One input of the page, with all that is shown beside it.

    Attributes:
        group: The attribute of a `Draft` that holds its text, under `name`.
        choices: Label by value, for a drop-down. Without any, it is a box to type in.
        default: What holds if it is left empty.
        assumed: Where that default comes from, if it is an assumption.
        may_be_unsure: Whether it takes a standard error or a distribution as well as a number.
    """

    group: str
    name: str
    label: str
    meaning: str = ""
    unit: str = ""
    value: str = ""
    default: str = ""
    assumed: str = ""
    hint: str = ""
    may_be_unsure: bool = False
    choices: Mapping[str, str] | None = None
    suggestions: Sequence[str] = ()
    required: bool = False
    problem: str = ""


def label_of(name: str) -> str:
    """A role or a setting as words, which are those that messages use."""
    return sentence(re.sub(r"\b(se|sd|cv)\b", lambda found: found[0].upper(), name.replace("_", " ")))


def setting_fields(draft: Draft, reading: Reading, insist: bool) -> tuple[list[Field], list[Field]]:
    """The fields of a model's settings: the few to show, and the rest.

    Only with `insist` is one that is needed and empty marked as a problem.
    """
    fields = [_filled(entry, "settings", draft, reading) for entry in settings_of(draft.kind).values()]
    if not insist:
        fields = [replace(one, problem="") if one.problem == NEEDED else one for one in fields]
    usual = _usual_settings(draft.model)
    shown = [one for one in fields if one.required]
    shown += [one for one in fields if one.name in usual and not one.required]
    return shown, [one for one in fields if one not in shown]


def option_fields(draft: Draft, reading: Reading) -> list[Field]:
    """The fields of the fitting options, such as the method and the seed."""
    fields = [_filled(entry, "options", draft, reading) for entry in settings_of(FitOptions).values()]
    return [replace(one, required=False) for one in fields]


def parameter_fields(draft: Draft, reading: Reading) -> list[tuple[Field, Field]]:
    """A prior and a held value for each parameter, and for any other name that was typed for an earlier form."""
    known = {parameter.name: parameter for parameter in reading.parameters}
    pairs = []
    for name in dict.fromkeys([*known, *draft.priors, *draft.fixed]):
        prior = Field("priors", name, name, value=draft.priors.get(name, ""))
        held = Field("fixed", name, name, value=draft.fixed.get(name, ""))
        if name in known:
            one = known[name]
            prior = replace(prior, label=sentence(one.title), meaning=spelled(one.reason, "page"), unit=one.unit)
            prior = replace(prior, default=str(one.prior) if one.fixed is None else "")
            held = replace(held, default=_rounded(one.fixed))
        pairs.append((prior, held))
    return pairs


def objective_fields(draft: Draft, about: Mapping[str, Any]) -> list[Field]:
    """The fields of the objective. The goal and the target come once a quantity is chosen.

    `about` describes the last fit, if any.
    """
    known = about.get("quantities", {})
    chosen = draft.objective.get("quantity")
    quantities = {"": "The model's usual aim" if about.get("has_usual_objective", True) else "Choose…"}
    quantities |= {name: sentence(label) for name, (label, _) in known.items()}
    fields = [Field("objective", "quantity", "What matters", choices=quantities)]
    if chosen:
        quantities.setdefault(chosen, label_of(chosen))
        unit = _unit(known[chosen][1]) if chosen in known else ""
        fields += [
            Field("objective", "goal", "It should be", choices={"at_least": "at least", "at_most": "at most"}),
            Field("objective", "target", "Target", unit=unit, required=True),
        ]
    usual = _rounded(about.get("settings", {}).get("risk_tolerance", RISK_TOLERANCE))
    meaning = "The chance of missing the objective that you accept."
    fields.append(Field("objective", "risk_tolerance", "Risk tolerance", meaning, _unit(PROPORTION), default=usual))
    return [replace(one, value=draft.objective.get(one.name, "")) for one in fields]


def changeable(kind: type[Model], about: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """What a scenario may change, as labels by name, under headings. `about` describes the last fit, if any."""
    levers = {name: sentence(label) for name, label in about.get("levers", {}).items()}
    others = [name for name, entry in settings_of(kind).items() if not entry.structural and name not in levers]
    groups = {
        "Actions": levers,
        "Other settings": {name: label_of(name) for name in others},
        "Suppose that a fitted value were known": {
            name: sentence(label)
            for name, label in about.get("parameters", {}).items()
            if name not in settings_of(kind)
        },
    }
    return {heading: group for heading, group in groups.items() if group}


def change_field(kind: type[Model], name: str, value: str, about: Mapping[str, Any]) -> Field:
    """The field for the value that a scenario gives to `name`. Its default is the value in the fit."""
    entry = settings_of(kind).get(name)
    if entry is None:
        return Field("", name, name, value=value)
    field = replace(_field(entry, ""), value=value, default=_rounded(about.get("settings", {}).get(name)))
    return replace(field, choices={**field.choices, "": "Choose…"}) if field.choices else field


@cache
def _usual_settings(model: str) -> frozenset[str]:
    """The names of the settings that the model's template or its bundled study sets."""
    names = set(find_model(model).example_settings())
    if BUNDLED[model].has_demo:
        fits = tomllib.loads(example(f"{model}.toml").read_text(encoding="utf-8"))["fits"]
        names |= {name for entry in fits.values() for name in entry.get("settings", {})}
    return frozenset(names)


def _filled(entry: Setting, group: str, draft: Draft, reading: Reading) -> Field:
    """A setting's field, with what was typed in it and any problem with that."""
    field = _field(entry, group)
    problem = reading.problems.get((group, entry.name), "")
    return replace(
        field,
        value=getattr(draft, group).get(entry.name, ""),
        problem=problem.removesuffix(f" {field.meaning}"),  # an error may end with the help, which is shown anyway
        suggestions=_suggestions(entry, reading),
    )


def _field(entry: Setting, group: str) -> Field:
    """A setting's field, empty."""
    default = "" if entry.required else _rounded(entry.default)
    return Field(
        group=group,
        name=entry.name,
        label=label_of(entry.name),
        meaning=spelled(entry.meaning, "page"),
        unit="" if entry.unit == entry.name else _unit(entry.unit),
        default=default,
        assumed=spelled(entry.source, "page") if default else "",
        hint="Put semicolons between several." if get_origin(entry.kind) is tuple else "",
        may_be_unsure=Uncertain in (entry.kind, *get_args(entry.kind)),
        choices=_choices(entry, default),
        required=entry.required,
    )


def _choices(entry: Setting, default: str) -> dict[str, str] | None:
    """The labels of a setting's drop-down by their values, or None if it is typed in."""
    if entry.kind is bool:
        choices = {"yes": "yes", "no": f"no: {entry.off.replace('-', ' ')}" if entry.off else "no"}
    elif get_origin(entry.kind) is Literal:
        choices = {str(choice): str(choice) for choice in get_args(entry.kind)}
    else:
        return None
    return {"": f"{default} (default)" if default else "not set", **choices}


def _suggestions(entry: Setting, reading: Reading) -> list[str]:
    """Text from the table to offer for a setting: its labels if it takes one name, and its headers if several."""
    if entry.kind is str and entry.default is None and reading.table:
        frame = reading.table.frame
        text_roles = [role for role in frame if frame[role].dtype.kind not in "fiuM"]  # neither numbers nor dates
        labels = [label for role in text_roles for label in frame[role].unique()]
        return list(filter(None, labels))[:_MOST_SUGGESTIONS]
    if get_args(entry.kind) == (str, ...) and reading.preview:
        return list(filter(None, reading.preview.headers))[:_MOST_SUGGESTIONS]
    return []


def _unit(unit: str) -> str:
    """A unit as it stands beside a field."""
    return "0 to 1" if unit == PROPORTION else unit


def _rounded(value: Any) -> str:
    """A default as text, with at most six digits."""
    return f"{value:.6g}" if isinstance(value, float) else as_text(value)
