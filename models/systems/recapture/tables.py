"""The tables that hold resightings, and the headers that are taken for their columns."""

from collections.abc import Sequence
from dataclasses import replace

from allee.data.schema import Column, Layout
from allee.models.shared.regression.covariates import covariate_columns

HISTORIES = "histories"
SIGHTINGS = "sightings"
DATED_SIGHTINGS = "dated sightings"


def _named(headers: str) -> tuple[str, ...]:
    return tuple(headers.split(", "))


_HISTORY = Column(
    "history",
    "label",
    "For each year in turn, 1 if the animal was marked or seen, and 0 if not. Keep it as text, with its leading zeros.",
    synonyms=_named(
        "ch, capture history, encounter history, resighting history, sighting history, detection history, histories, "
        "hist, eh, histoire, histoire de capture"
    ),
    understood=("from", *map(str, range(1800, 2100))),  # a year in the header is that of the first place
)
_FREQUENCY = Column(
    "frequency",
    "number",
    "How many animals have this history, if not one. Negative if they were not let go at their last capture.",
    required=False,
    synonyms=_named("freq, count, animals, individuals, fréquence, effectif"),
)
_ANIMAL = Column(
    "animal",
    "label",
    "The mark or name of the animal.",
    synonyms=_named(
        "id, animal id, individual, individual id, ind, bird, bird id, ring, ring number, ring id, band, band number, "
        "band id, tag, tag id, tag number, mark, individu, bague"
    ),
)
_YEAR = Column("year", "year", "A year in which it was marked or seen.", synonyms=_named("season, year seen, saison"))
_DATE = Column("date", "date", "A day on which it was marked or seen.", synonyms=_named("date seen, resighting date"))
_SEEN = Column(
    "seen",
    "flag",
    "Whether it was seen, if the list also has rows for years in which it was not.",
    required=False,
    keep_missing=True,
    # Not "recaptured", which is often 0 in the year of marking, nor "y", which may be a coordinate.
    synonyms=_named("sighted, detected, detection, observed, encountered, captured, caught, trapped, present, vu"),
)
_YOUNG = Column(
    "young",
    "label",
    "Whether it was marked as young, if any were. Those have their own survival and detection in the first year.",
    required=False,
    keep_missing=True,
    synonyms=_named("age, age class, age at marking, age at ringing, age at banding, marked as, juvenile, stage, âge"),
)
_POPULATION = Column(
    "population",
    "label",
    "The name of the population, if there are several.",
    required=False,
    synonyms=_named("colony, colonie"),
)
_GROUP = Column(
    "group",
    "label",
    "A group of program MARK, such as a sex. Groups are pooled unless they are named as a covariate.",
    required=False,
    keep_missing=True,
)
_SIZE = Column(
    "population_size",
    "number",
    "The size or density of the population in that year, before the deaths of the year that follows.",
    required=False,
    keep_missing=True,
    minimum=0,
    synonyms=_named("density, population density, colony size, densité"),
)

_EXAMPLE_HISTORIES = {
    "100000": 21,
    "110000": 8,
    "101000": 2,
    "111000": 4,
    "110110": 2,
    "111111": 2,
    "010000": 19,
    "011000": 7,
    "010100": 3,
    "011110": 3,
    "011011": 2,
    "001000": 22,
    "001100": 9,
    "001010": 2,
    "001101": 1,
    "001111": 4,
    "000100": 18,
    "000110": 8,
    "000101": 3,
    "000111": 7,
    "000010": 23,
    "000011": 17,
}
_EXAMPLE: dict[str, Sequence[object]] = {
    "history": list(_EXAMPLE_HISTORIES),
    "frequency": list(_EXAMPLE_HISTORIES.values()),
}


def layouts(covariates: Sequence[str], year_start: int) -> tuple[Layout, ...]:
    """Every form of table, with the columns that are named as `covariates`.

    The reader makes histories of a column for each year, and of the input file of program MARK.
    """
    named = covariate_columns(covariates, "Something else that may affect survival or detection.")
    common = (_YOUNG, _POPULATION, _GROUP, _SIZE, *named)
    named_or_not = replace(_ANIMAL, required=False, keep_missing=True)
    return (
        Layout(HISTORIES, (_HISTORY, _FREQUENCY, named_or_not, *common), example=_EXAMPLE, joins_by_year=True),
        Layout(SIGHTINGS, (_ANIMAL, _YEAR, _SEEN, *common), joins_by_year=True),
        Layout(DATED_SIGHTINGS, (_ANIMAL, _DATE, _SEEN, *common), joins_by_year=True, assumes_january=year_start == 1),
    )
