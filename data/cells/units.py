"""Units that a header may state, and how they convert to the unit that a model expects."""

import re

from allee.data.schema import Column
from allee.data.text import fold

BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")

_UNITS = {
    name: (dimension, size)
    for dimension, size, names in (
        ("time", 1 / 3600, "s sec secs second seconds secondes"),
        ("time", 1 / 60, "min mins minute minutes"),
        ("time", 1.0, "h hr hrs hour hours heure heures"),
        ("time", 24.0, "d day days j jour jours"),
        ("time", 168.0, "wk week weeks semaines"),
        ("time", 730.5, "mo month months mois"),
        ("time", 8766.0, "y yr yrs year years an ans annees"),
        ("area", 1e-6, "m2 sqm"),
        ("area", 0.01, "ha hectare hectares"),
        ("area", 0.0040468564224, "acre acres"),
        ("area", 1.0, "km2 sqkm"),
        ("area", 2.589988110336, "mi2 sqmi"),
        ("mass", 1e-6, "ug μg"),
        ("mass", 1e-3, "mg"),
        ("mass", 1.0, "g grams grammes"),
        ("mass", 1e3, "kg"),
        ("mass", 453.59237, "lb lbs"),
    )
    for name in names.split()
}
_MULTIPLES = {
    1e2: re.compile(r"(in|en)?(hundreds|centaines|[x×]100)"),
    1e3: re.compile(r"(in|en)?(thousands|milliers|1000s|000s?|[x×]1000)"),
    1e6: re.compile(r"(in|en)?(millions|[x×]1000000)"),
}
_MULTIPLE_OF_ANIMALS = re.compile(r"(hundreds|thousands|millions|milliers)(?= (of |d.)?(animals|indiv|head|animaux))")


def is_unit(word: str) -> bool:
    """Whether `word` is a unit of time, area or mass."""
    return _plain(word) in _UNITS


def says_percent(header: str) -> bool:
    """Whether the values under `header` are in percent. The 95% of an interval is no unit."""
    words = re.sub(r"\d ?(%|pct|percent|pourcent)", "", fold(header))
    return re.search(r"%|\b(pct|percent|pourcent|per cent\b)", words) is not None


def unit_factor(header: str, column: Column) -> tuple[float, str]:
    """What to multiply the values under `header` by to have the column's unit, and the unit that it states."""
    factor, stated = multiple_of(header)
    if stated:
        return factor, stated
    wanted = _UNITS.get(_plain(column.unit))
    for stated in _stated_units(header):
        given = _UNITS.get(_plain(stated))
        if given and wanted and given[0] == wanted[0]:
            return given[1] / wanted[1], stated
    return 1.0, ""


def multiple_of(header: str) -> tuple[float, str]:
    """The multiple that a header states and its words for it: 1,000 for "Count (thousands)". (1, "") if none."""
    of_animals = [found[0] for found in _MULTIPLE_OF_ANIMALS.finditer(fold(header))]
    for stated in (*_stated_units(header), *of_animals):
        for factor, pattern in _MULTIPLES.items():
            if pattern.fullmatch(_plain(stated)):
                return factor, stated
    return 1.0, ""


def in_brackets(header: str) -> list[str]:
    """The text within each pair of round or square brackets."""
    return [round_ or square for round_, square in BRACKETED.findall(header)]


def _stated_units(header: str) -> list[str]:
    """Where a header may give a unit: in its brackets or, if it has none, as its last word."""
    return in_brackets(header) or re.findall(r"[\W_]([^\W_]+)\W*$", header)


def measure(text: str, dimension: str) -> float | None:
    """An amount such as "2.5 ha" or "day", in hours for "time" and in km² for "area". None if it is no such amount."""
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:e-?\d+)?)?\s*(\D.*)", text)
    if not found:
        return None
    kind, size = _UNITS.get(_plain(found[2]), ("", 0.0))
    amount = size * float(found[1] or 1)
    return amount if kind == dimension and amount > 0 else None


def _plain(unit: str) -> str:
    return re.sub(r"[ .,^']", "", re.sub("^(in|en) ", "", fold(unit)))
