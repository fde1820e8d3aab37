"""Covariates: columns that the user names, each adding effect × value to a model's linear predictor.

Every model follows one rule for the years to come. A covariate has the value that the user states with `at`. Otherwise
a yes/no or a label stays in its last known state, and a number is at its mean. Past years keep their own values.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.data.errors import InputError, unknown_name
from allee.data.headers.lookup import find_header
from allee.data.schema import Column
from allee.data.table import Table
from allee.data.text import label_key
from allee.models.arrays import Floats
from allee.models.description.parameters import Parameter

ABOUT = "about "
"""Before a stated number, it says that the covariate varies about that mean."""

_MOST_LABELS = 12
_UNTREATED = ("none", "control", "reference", "no", "untreated", "baseline", "before", "aucun", "temoin")
_YES_OR_NO = {"yes": 1.0, "true": 1.0, "oui": 1.0, "no": 0.0, "false": 0.0, "non": 0.0}


@dataclass(frozen=True)
class Term:
    """One effect: of a number, of yes against no, or of one `label` against the `reference` label."""

    header: str
    is_number: bool = False
    label: str = ""
    reference: str = ""

    @property
    def name(self) -> str:
        return f"effect[{self.header}={self.label}]" if self.label else f"effect[{self.header}]"

    @property
    def subject(self) -> str:
        """What it is the effect of."""
        if self.label:
            return f"{self.header} being {self.label} and not {self.reference}"
        return f"one more unit of {self.header}" if self.is_number else self.header

    def values(self, cells: pd.Series) -> Floats:
        """The column of the design for cells that all have a value."""
        return (cells == self.label if self.label else cells).to_numpy(dtype=float)

    def parameter(self, usual_effect: float, spread: float, unit: str) -> Parameter:
        """The coefficient, with its prior.

        `usual_effect` is a large effect of yes against no, or of one standard deviation, `spread`, of a number.
        """
        scale = usual_effect
        change = "it"
        if self.is_number:
            scale = usual_effect / spread
            change = "one standard deviation"
        reason = f"Either way, and seldom more than {2 * usual_effect:g} for {change}."
        return Parameter(self.name, unit, "real", f"Normal(0, {scale:.3g})", reason, f"effect of {self.subject}")


@dataclass(frozen=True)
class Assumed:
    """What one covariate is taken to be in the years to come.

    Attributes:
        value: A label, True or False for yes or no, or a number. A yes/no that is stated as a share is a number.
        is_stated: Whether the user gave it.
        without: For a treatment that goes on, the value in `at` that stops it: "no", or the label for no treatment.
    """

    header: str
    value: str | bool | float
    is_stated: bool
    is_number: bool
    without: str = ""


def role_of(header: str) -> str:
    """The name of a covariate's column in a `Table`."""
    return f"covariate[{header}]"


def covariate_columns(headers: Sequence[str], meaning: str) -> tuple[Column, ...]:
    """The columns to add to a layout. A row with no value is kept, for the model to deal with."""
    if len({label_key(header) for header in headers}) < len(headers) or not all(map(str.strip, headers)):
        raise InputError(f"Name each covariate once, by its header. Given: {', '.join(map(repr, headers))}.")
    return tuple(Column(role_of(header), "any", meaning, keep_missing=True, header=header) for header in headers)


def covariate_cells(table: Table, header: str) -> pd.Series:
    """A covariate's column of the table: numbers or labels, with NaN where there is no value."""
    cells = table.frame[role_of(header)]
    if not pd.api.types.is_numeric_dtype(cells):
        return cells.where(cells != "").astype(object)
    if cells.isna().all():
        raise InputError(f"{table.source}: the covariate {header!r} has no values, so it can show no effect.")
    return cells


def terms_of(header: str, cells: pd.Series) -> list[Term]:
    """The effects of one covariate. Labels are set against the one that reads as no treatment, or else the first."""
    if pd.api.types.is_numeric_dtype(cells):
        return [Term(header, is_number=not cells.dropna().isin([0, 1]).all())]
    labels = cells.dropna().unique().tolist()
    if not 1 < len(labels) <= _MOST_LABELS:
        raise InputError(
            f"The covariate {header!r} has {len(labels)} different labels, and must have from 2 to {_MOST_LABELS}. "
            "Label every row, with a word such as none where nothing was done, and join rare labels."
        )
    reference = untreated(labels) or labels[0]
    return [Term(header, label=label, reference=reference) for label in labels if label != reference]


def untreated(labels: Sequence[str]) -> str:
    """The label that reads as no treatment, or an empty text."""
    return next((label for label in labels if label_key(label) in _UNTREATED), "")


def estimable(design: Floats) -> list[bool]:
    """For each column of a (rows, terms) design, whether a constant and the columns before it leave it unexplained."""
    centred = design - design.mean(axis=0)
    # Rounding would leave a constant column a little off 0, and scaling would then blow that up.
    centred[:, np.ptp(design, axis=0) == 0] = 0.0
    scaled = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    ranks = [np.linalg.matrix_rank(scaled[:, : k + 1], tol=1e-6) for k in range(design.shape[1])]
    return (np.diff(ranks, prepend=0) > 0).tolist()


def independent(terms: Mapping[str, ArrayLike]) -> list[str]:
    """The names of those columns that a constant and the columns before them leave unexplained."""
    if not terms:
        return []
    return list(compress(terms, estimable(np.column_stack(list(terms.values())).astype(float))))


def usual_values(terms: Sequence[Term], past: Floats) -> Floats:
    """Each term's value where nothing is stated: the last state of a yes/no or label, and the mean of a number.

    A treatment is never averaged, since half a cull describes no year. `past` has shape (years, terms), in time order.
    """
    return np.where([term.is_number for term in terms], past.mean(axis=0), past[-1])


def future_values(terms: Sequence[Term], past: Floats, at: Mapping[str, str]) -> Floats:
    """Each term's value in the years to come: as stated in `at`, or else its usual value given the `past`."""
    stated = stated_design(terms, at)
    return np.where(np.isnan(stated), usual_values(terms, past), stated)


def assumed_states(terms: Sequence[Term], past: Floats, at: Mapping[str, str]) -> list[Assumed]:
    """The `future_values` as a report needs them: one for each covariate, with labels in place of indicators."""
    values = dict(zip(terms, future_values(terms, past, at).tolist(), strict=True))
    headers = dict.fromkeys(term.header for term in terms)
    return [
        _assumed({term: value for term, value in values.items() if term.header == header}, header in at)
        for header in headers
    ]


def _assumed(values: Mapping[Term, float], is_stated: bool) -> Assumed:
    """The state of one covariate, from the values of its terms."""
    term, value = next(iter(values.items()))
    if term.label:
        label = next((each.label for each in values if values[each] == 1), term.reference)
        without = untreated([term.reference]) if label != term.reference else ""
        return Assumed(term.header, label, is_stated, is_number=False, without=without)
    if term.is_number:
        return Assumed(term.header, value, is_stated, is_number=True)
    without = "no" if value > 0 else ""
    state = bool(value) if value in (0, 1) else value
    return Assumed(term.header, state, is_stated, is_number=False, without=without)


def stated_pairs(given: object, headers: Sequence[str]) -> dict[str, str]:
    """Values of covariates by header, from a dictionary or from texts of the form HEADER=VALUE."""
    stated = {}
    for name, value in _names_and_values(given):
        header = _header_named(name, headers)
        if header in stated:
            raise InputError(f"at (`--at`) gives {name.strip()!r} twice. Give it once.")
        stated[header] = value.strip()
    return stated


def _names_and_values(given: object) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        return [(str(name), str(value)) for name, value in given.items()]
    items = given if isinstance(given, list | tuple) else [given]
    pairs = []
    for text in map(str, items):
        name, equals, value = text.rpartition("=")
        if not equals:
            raise InputError(f"at (`--at`) needs HEADER=VALUE, but got {text!r}.")
        pairs.append((name, value))
    return pairs


def _header_named(name: str, headers: Sequence[str]) -> str:
    if not headers:
        raise InputError(f"at (`--at`) gives a value of {name!r}, but the fit has no covariate. Add `--covariate`.")
    places = find_header(name, headers)
    if not places:
        raise unknown_name("covariate in `--at`", name.strip(), headers)
    return headers[places[0]]


def stated_design(terms: Sequence[Term], stated: Mapping[str, str]) -> Floats:
    """The value of each term at the stated values, and NaN for one whose covariate is not stated."""
    values = np.full(len(terms), np.nan)
    for k, term in enumerate(terms):
        if term.header in stated:
            values[k] = _stated_value(term, stated[term.header], terms)
    return values


def _stated_value(term: Term, text: str, terms: Sequence[Term]) -> float:
    """The value of one of the `terms` where its covariate is stated to be `text`."""
    if term.label:
        labels = [term.reference, *(other.label for other in terms if other.header == term.header)]
        if label_key(text) not in map(label_key, labels):
            raise unknown_name(f"label of {term.header}", text, labels)
        return float(label_key(text) == label_key(term.label))
    if not term.is_number and label_key(text) in _YES_OR_NO:
        return _YES_OR_NO[label_key(text)]
    try:
        value = float(text.removeprefix(ABOUT))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or not (term.is_number or 0 <= value <= 1):
        wanted = "a plain number" if term.is_number else "yes or no"
        raise InputError(f"{term.header} cannot be {text!r} in at (`--at`). Give {wanted}.")
    return value
