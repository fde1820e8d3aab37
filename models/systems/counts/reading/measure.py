"""Whether a column of counts holds numbers of animals, or an index of them such as biomass or density.

It matters because only animals have chance in single births and deaths, can be released, or have a usual level at which
the population counts as lost. Nothing that is said of an index may depend on its unit.
"""

import re
from dataclasses import dataclass

import pandas as pd

from allee.data.cells.units import says_percent
from allee.data.notes import Note
from allee.data.table import Table
from allee.data.text import fold

_SMALL = 10  # a median count

_AMOUNTS = "biomass|biomasse|ssb|tonnage|weight|mass|poids|catch|landings|cover"
_INDICES = "index|indices?|density|densite|cpue|relative|tracks|pellets|scats"
_MASSES = "kg|kilos?|kilograms?|grams?|tonnes?|tons?|kt|lbs?|pounds"
_AREAS = "km2|m2|mi2|ha|hectares?|acres?"
_EFFORTS = "km|m|miles?|sq|square|h|hr|hours?|traps?|nights?|nets?|tows?|hauls?|transects?|plots?|quadrats?|effort|unit"
_SAYS_INDEX = re.compile(
    rf"\b({_AMOUNTS}|{_INDICES}|{_MASSES})\b"
    rf"|(\bper|\bpar|/) ?(\d+ ?)?({_AREAS}|{_EFFORTS})\b"  # "per 100 km2"
    rf"|[a-z] ({_AREAS})$|\b(km|m|ha) ?[-−][12]\b"  # "n_km2" and "km-2"
    r"|\w\w ?[(\[][\d' ,x]*(t|mt|g)[)\]]"  # "Stock (t)", but not "N(t)"
)
_ESTIMATORS = re.compile(r"\b(lincoln|petersen)\b")  # whose "index" is an estimate of the number of animals
_SAYS_ANIMALS = re.compile(r"\b(animals|individuals|animaux|individus)\b")
_SAYS_ESTIMATE = re.compile(r"\best|\b(hat|mean|median|corrected|adjusted)\b")


@dataclass(frozen=True)
class Measure:
    """What the counts measure.

    Attributes:
        is_index: Whether they are anything but numbers of animals.
        is_guess: Whether that rests on their values alone, since neither the user nor the header says.
    """

    is_index: bool
    is_guess: bool = False
    notes: tuple[Note, ...] = ()


def measure_of(table: Table, counts: pd.Series, stated: str) -> Measure:
    """Decide what `counts` measure: as `stated` in the setting `measure`, or else by their header or values."""
    above_zero = counts[counts > 0]
    is_fractional = bool((above_zero % 1 != 0).mean() > 0.5)
    is_small = bool(above_zero.median() < _SMALL)
    if table.earlier_rules:  # its fit went by the values alone
        return Measure(is_index=is_fractional and is_small, is_guess=True)
    if stated != "auto":
        return Measure(is_index=stated == "index")
    header = table.headers.get("count", "count")
    words = _as_words(header)
    if says_percent(header) or (_SAYS_INDEX.search(words) and not _ESTIMATORS.search(words)):
        return Measure(is_index=True, notes=(Note.of("counts.index_by_header", "info", header=header),))
    if not is_fractional or _SAYS_ANIMALS.search(words):
        return Measure(is_index=False)
    if is_small:
        return Measure(is_index=True, is_guess=True, notes=(Note.of("counts.index_by_values", header=header),))
    if _SAYS_ESTIMATE.search(words):
        return Measure(is_index=False)
    return Measure(is_index=False, is_guess=True, notes=(Note.of("counts.fractions_as_animals", header=header),))


def _as_words(header: str) -> str:
    """A header in lower case, with spaces in place of the joins of "TotalBiomass", "biomass_kg" and "biomass.kg"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return re.sub(r"[_.]", " ", fold(parted)).strip()
