"""Headers and labels that name another quantity than their role: a logarithm, a year, or deaths in place of a rate."""

import re

import numpy as np
from numpy.typing import NDArray

from allee.data.headers import vocabulary
from allee.data.headers.names import words
from allee.data.roles import AMOUNTS, IN_ANY_UNIT, RATES
from allee.data.schema import Column

_LOGARITHM = re.compile(r"\b(ln\w*|log(e|it|n|r|s|ssb|rec\w*|count|arithm\w*)?)\b")
_BASES = {r"\b(ln\w*|log ?e|natural log\w*)\b": np.e, r"\blog 10\b": 10.0, r"\blog 2\b": 2.0}
_OF_AN_EXPRESSION = re.compile(r"[/+]|\b(per|ratio|plus)\b|[-−] ?\d", re.IGNORECASE)
_CALENDAR = (1600, 2200)


def is_known_quantity(column: Column) -> bool:
    """Whether the role is an amount or a rate as it stands. A covariate is whatever the user says."""
    is_usual = column.role in (*AMOUNTS, *IN_ANY_UNIT, *RATES) or column.kind == "count"
    return is_usual and column.is_numeric and not column.header


def says_logarithm(header: str, column: Column) -> bool:
    """Whether the header is of a logarithm, and the role is not. A growth rate is usually given as one."""
    said = words(header)
    if not is_known_quantity(column) or not _LOGARITHM.search(" ".join(said)):
        return False
    own = " ".join(words(" ".join([column.role, column.unit, *column.synonyms, *column.understood])))
    is_growth = column.role in RATES and not vocabulary.OF_GROWTH.isdisjoint(said)
    return not (is_growth or _LOGARITHM.search(own))


def base_of_logarithm(header: str) -> float | None:
    """The base that the header states. None if it states none, or is of an expression such as ln(N + 1) or ln(R/S)."""
    if _OF_AN_EXPRESSION.search(header):
        return None
    said = " ".join(words(header))
    return next((base for pattern, base in _BASES.items() if re.search(pattern, said)), None)


def holds_years(header: str, column: Column, values: NDArray[np.float64]) -> bool:
    """Whether a column that would serve as an amount has "year" in its header, over years that mostly run on."""
    if not is_known_quantity(column) or not vocabulary.YEARS.isdisjoint(words(column.role)):
        return False
    distinct = np.unique(values[np.isfinite(values)])
    if vocabulary.YEARS.isdisjoint(words(header)) or len(distinct) < 2:
        return False
    in_calendar = (distinct % 1 == 0) & (distinct >= _CALENDAR[0]) & (distinct <= _CALENDAR[1])
    return bool(in_calendar.all() and np.median(np.diff(distinct)) <= 2)


def says_losses(text: str) -> bool:
    """Whether a header or a label is of deaths, failures or predation, and not of escaping them."""
    said = words(text)
    is_turned_round = re.search(r"\b(1|100) ?[-−–]", text) is not None
    return not vocabulary.LOSSES.isdisjoint(said) and not (says_gains(text) or is_turned_round)


def says_gains(text: str) -> bool:
    """Whether a header or a label is of something of which more is better, such as survival."""
    return not vocabulary.GAINS.isdisjoint(words(text))
