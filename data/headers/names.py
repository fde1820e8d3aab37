"""Whether a header is a name of a role, however it is spelt.

"SolitaryMales", "Males, solitary" and "No. of solitary males" are all the name `solitary_males`. A header still names
its role with words in brackets after it. What those words do to its meaning is for `meaning.py` to say.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from allee.data.cells.units import BRACKETED, in_brackets, is_unit
from allee.data.headers.synonyms import shared_synonyms
from allee.data.schema import Column, Kind
from allee.data.text import fold

OVER = " / "
"""Parts a merged header from the one below it: "Count / Total"."""

TOTALS = frozenset({"total", "totals", "totaux", "tot", "sum", "all", "both", "combined", "ensemble", "tous"})

_ANOTHER_QUANTITY = re.compile(r"%|\b(percent|percentage|proportion|log|log10|ln|se|sd|cv|ci|lower|upper|lcl|ucl)\b")
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)")
_SIGNS = str.maketrans({"%": " percent ", "#": " number ", "♂": " males ", "♀": " females "})
_NUMBER_OF = re.compile(r"^(number|numbers|num|no|nb|nbre|nombre|n|count) (of |de |d )?")
_SERIAL_NUMBER = re.compile(r"(?<!\d)0?([1-9]\d?)(?!\d)")


class Rank(IntEnum):
    """How surely a header names a role. The lowest is the surest."""

    ROLE = 0
    OWN_SYNONYM = 1
    SHARED_SYNONYM = 2


class Naming(NamedTuple):
    """A header's claim to a role. A numbered role has its number, as "prey_2"."""

    rank: Rank
    role: str


def fit(header: str, column: Column) -> Naming | None:
    """The role that `header` would play as this column, and how surely. None if it is no name of the column."""
    return _fit(header, _names_of(column.role, tuple(column.synonyms), column.kind, column.unit, column.numbered))


def words(header: str) -> list[str]:
    """The words of a header, parted also where a capital or a digit begins, as in "PredNo" and "rep1"."""
    return list(_plain_words(_JOINT.sub(" ", header)))


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """`header` as lower-case letters and digits alone, for comparing it with another."""
    return "".join(_plain_words(header))


def bare_key(header: str) -> str:
    """The `key` of what is outside the header's brackets."""
    return key(BRACKETED.sub(" ", header))


@lru_cache(maxsize=4096)
def total_of(header: str) -> str:
    """The upper half of "Count / Total"; nothing for a header that is no such total."""
    upper, _, lower = header.rpartition(OVER)
    return upper if key(lower) in TOTALS else ""


@dataclass(frozen=True, eq=False)
class _Names:
    """What it takes to know a column by its header. `ranks` has each of the `_forms` of each of its names."""

    role: str
    ranks: Mapping[str, Rank]
    kind: Kind
    unit: str
    numbered: bool


@lru_cache(maxsize=1024)
def _names_of(role: str, synonyms: tuple[str, ...], kind: Kind, unit: str, numbered: bool) -> _Names:
    shared = shared_synonyms(Column(role, kind))
    ranks: dict[str, Rank] = {}
    # The surest come last, so that they win where two names have the same form.
    for rank, names in ((Rank.SHARED_SYNONYM, shared), (Rank.OWN_SYNONYM, synonyms), (Rank.ROLE, (role,))):
        for name in names:
            ranks |= dict.fromkeys(_forms(" ".join(_plain_words(name))), rank)
    return _Names(role, ranks, kind, unit, numbered)


@lru_cache(maxsize=65536)  # each header is tried against every column of every layout, under each separator
def _fit(header: str, names: _Names) -> Naming | None:
    namings = []
    for reading, best_rank in _readings(total_of(header) or header, names.kind, names.unit):
        role = names.role
        if names.numbered:
            numbers = _SERIAL_NUMBER.findall(reading)
            if len(numbers) != 1:
                continue
            role = f"{names.role}_{numbers[0]}"
            reading = re.sub(r"\d+", " ", reading)
        ranks = [names.ranks[form] for form in _forms(reading) if form in names.ranks]
        namings += [Naming(max(rank, best_rank), role) for rank in ranks]
    return min(namings, default=None)


@lru_cache(maxsize=16384)
def _readings(header: str, kind: str, unit: str) -> tuple[tuple[str, Rank], ...]:
    """The header whole, without its unit and without "number of", each with the best rank that it can earn."""
    whole = " ".join(_plain_words(header))
    readings = [whole]
    # "Eaten (%)" and "Count (SE)" are other quantities, so their brackets may not be passed over.
    other_quantity = _ANOTHER_QUANTITY.search(fold(" ".join(in_brackets(header))))
    if not other_quantity or other_quantity[0] in fold(unit):
        readings.append(" ".join(_plain_words(BRACKETED.sub(" ", header))))
    stem, _, last_word = whole.rpartition(" ")
    can_have_unit = kind == "number" or (kind == "count" and bool(unit))
    names_a_year = last_word in ("year", "annee") and not is_unit(unit)  # as "Return year" does
    if stem and can_have_unit and is_unit(last_word) and "/" not in header and not names_a_year:
        readings.append(re.sub(" (in|en)$", "", stem))  # "Duration in hours"
    ranked = [(reading, Rank.ROLE) for reading in readings]
    if kind in ("count", "number"):
        ranked += [(_NUMBER_OF.sub("", reading), Rank.SHARED_SYNONYM) for reading in readings]
    return tuple(dict.fromkeys(ranked))


@lru_cache(maxsize=16384)
def _forms(reading: str) -> tuple[str, str]:
    """The words run together as they come, and in alphabetical order, so that their order makes no difference."""
    return reading.replace(" ", ""), "".join(sorted(reading.split()))


@lru_cache(maxsize=16384)
def _plain_words(header: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", fold(header).translate(_SIGNS)))
