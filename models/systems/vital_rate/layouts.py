"""The tables that hold a vital rate, and the headers that are taken for their columns."""

import math
from collections.abc import Sequence
from dataclasses import replace

from allee.data.errors import InputError
from allee.data.headers.names import fit
from allee.data.headers.synonyms import limit_headers
from allee.data.schema import Column, Layout, Merge, Rule
from allee.data.text import fold, label_key
from allee.models.shared.regression.covariates import covariate_columns
from allee.models.systems.vital_rate.collars.layouts import collar_layouts

SURVIVORS = ("survived", "survivors", "surviving", "alive", "survivants", "vivants")
SHIFTED_YEARS = ("caribou year", "biological year")
"""Headers of a year that already begins in the species' own month, and so is not a calendar year."""
DISTANCE = "distance"

_MONTHS = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
)


def _named(headers: str) -> tuple[str, ...]:
    return tuple(headers.split(", "))


_SUCCESSES = Column(
    "successes",
    "count",
    "How many survived, bred, hatched or were fertilised.",
    synonyms=(*SURVIVORS, *_named("success, successful, hatched, fertilised, fertilized, pregnant, mated, succès")),
)
_DEATHS = Column(
    "deaths",
    "count",
    "How many died, or failed.",
    synonyms=_named("died, dead, mortalities, morts, mortalities certain, failures, failed, décès, mortalités"),
)
_UNCERTAIN = Column(
    "uncertain_deaths", "count", "Further deaths that are likely.", required=False, synonyms=("mortalities uncertain",)
)
_TRIALS = Column(
    "trials",
    "count",
    "How many animals, eggs or nests were followed.",
    synonyms=_named(
        "start total, at risk, collared, collars, monitored, marked, sample size, total, eggs, nests, essais"
    ),
)
_SIZE = Column(
    "population_size",
    "number",
    "The size or density of the population or group, before the births or deaths in this row.",
    required=False,
    keep_missing=True,
    minimum=0,
    synonyms=_named("density, population density, colony size, group size, flock size, pack size, densité"),
)
# Its cells may be anything, so that a column which is not used in the end cannot get the table refused.
_DISTANCE = Column(
    DISTANCE,
    "any",
    "In place of the size: the distance to the nearest neighbour.",
    required=False,
    keep_missing=True,
    synonyms=_named(
        "distance m, distance cm, distance km, nearest neighbour distance, nearest neighbor distance, "
        "distance to nearest neighbour, distance to nearest neighbor, neighbour distance, neighbor distance"
    ),
    understood=("metres", "meters"),
)
_FOUNDERS = replace(
    _SIZE,
    meaning="The number of animals released.",
    required=True,
    synonyms=_named("founders, founder size, released, release size, propagule size, introduced, fondateurs"),
)
_GROUPS = (
    Column("population", "label", "The name of the population, if there are several.", required=False),
    Column("year", "year", "The year, if there are several.", required=False, synonyms=SHIFTED_YEARS),
    Column("month", "any", "The month, as a number or a name.", required=False, synonyms=("mois",)),
)
_OFFSPRING = (
    Column(
        "offspring",
        "count",
        "How many young were produced.",
        synonyms=_named("young, fledglings, fledged, chicks, pups, cubs, recruits, seeds, litter size, jeunes"),
    ),
    Column(
        "exposure",
        "number",
        "The number of parents, or the time, that produced them.",
        required=False,
        minimum=0,
        synonyms=_named("parents, pairs, breeding pairs, females, breeding females, mothers, nests, couples"),
    ),
)
_RATES = _named("rate, survival, survival rate, recruitment, recruitment rate, proportion, taux, survie")
_ESTIMATES = (
    Column(
        "estimate",
        "number",
        "The rate, already estimated. Higher is better.",
        synonyms=(*_RATES, *(f"{name} %" for name in ("estimate", *_RATES))),
        higher_is_better=True,
    ),
    Column("se", "number", "Its standard error.", required=False, keep_missing=True, minimum=0, synonyms=("se %",)),
    Column(
        "lower",
        "number",
        "Or its lower 95% limit.",
        required=False,
        keep_missing=True,
        synonyms=limit_headers("lower", "l", "inférieure"),
        confidence=95,
    ),
    Column(
        "upper",
        "number",
        "And its upper 95% limit.",
        required=False,
        keep_missing=True,
        synonyms=limit_headers("upper", "u", "supérieure"),
        confidence=95,
    ),
    Column("trials", "count", "Or what it is out of.", required=False, keep_missing=True, synonyms=("sample size",)),
)
_ESTABLISHED = Column(
    "established", "flag", "Whether the release established.", synonyms=("establishment", "persisted", "établi")
)
_CLASSIFIED = (
    Column("calves", "count", "Calves in the group.", synonyms=("veaux", "faons")),
    Column("cows", "count", "Adult females in the group.", synonyms=("adult females",)),
    Column("unknown_adults", "count", "Adults of unknown sex.", required=False),
    Column("yearlings", "count", "Yearlings of either sex.", required=False),
    Column("bulls", "count", "Adult males.", required=False, keep_missing=True),
)
_YOUNG_AND_ADULTS = (
    Column(
        "calves",
        "count",
        "Calves, or other young, that were counted.",
        synonyms=_named("young, fawns, lambs, juveniles, veaux, faons, jeunes"),
    ),
    Column("adults", "count", "Adults of both sexes that were counted with them.", synonyms=("adultes",)),
)
_TOO_MANY = "there cannot be more of these than of the trials. Check both numbers, and that the columns are not swapped"
_RULES = (
    Rule(
        "successes",
        lambda rows: rows["successes"] > rows["trials"],
        f"{_TOO_MANY}. Where one parent can have several young, name the columns as offspring and exposure",
    ),
    Rule("established", lambda rows: rows["established"] > rows["trials"], _TOO_MANY),
    Rule("deaths", lambda rows: rows["deaths"] + rows.get("uncertain_deaths", 0) > rows["trials"], _TOO_MANY),
)
_NO_PARENTS = Rule(
    "exposure",
    lambda rows: (rows["exposure"] == 0) & (rows["offspring"] > 0),
    "there are offspring in this row, so this must be above 0",
)
_ONE_RATE = Merge(("population", "year"), "taken to share one yearly rate")
_ONE_SURVEY = Merge(("population", "year"), "added up as the groups of one survey")
_EXAMPLE: dict[str, Sequence[object]] = {
    "successes": [5, 9, 11, 16, 17, 25, 24, 31, 30, 33],
    "trials": [12, 18, 20, 25, 25, 32, 30, 38, 35, 40],
    "population_size": [15, 25, 35, 50, 70, 100, 150, 220, 300, 450],
    "population": [f"Herd {letter}" for letter in "ABCDEFGHIJ"],
}


def layouts(covariates: Sequence[str], random: Sequence[str]) -> tuple[Layout, ...]:
    """Every form of table, with the columns in `covariates` and `random`."""
    if len({label_key(header) for header in (*covariates, *random)}) < len(covariates) + len(random):
        raise InputError("Name each column once, either with `--covariate` or with `--random`.")
    named = (
        *covariate_columns(covariates, "Something else that may affect the rate."),
        *(Column(f"sd[{header}]", "label", "Rows that are not independent.", header=header) for header in random),
    )
    groups = (*(_also_named(column, [*covariates, *random]) for column in _GROUPS), *named)
    common = (_SIZE, _DISTANCE, *groups)
    of_totals = (
        Layout("successes", (_SUCCESSES, _TRIALS, *common), _RULES, _EXAMPLE, merge=_ONE_RATE),
        Layout("deaths", (_DEATHS, _TRIALS, _UNCERTAIN, *common), _RULES, merge=_ONE_RATE),
        Layout("successes and deaths", (_SUCCESSES, _DEATHS, *common), merge=_ONE_RATE),
        Layout("classified groups", (*_CLASSIFIED, *common), merge=_ONE_SURVEY),
        Layout("releases", (_ESTABLISHED, _FOUNDERS, *groups)),
        Layout("repeated releases", (replace(_ESTABLISHED, kind="count"), _TRIALS, _FOUNDERS, *groups), _RULES),
        Layout("offspring", (*_OFFSPRING, *common), (_NO_PARENTS,)),
        Layout("estimates", (*_ESTIMATES, *common), merge=_ONE_RATE),
        Layout("young and adults", (*_YOUNG_AND_ADULTS, *common), merge=_ONE_RATE),
    )
    of_single_animals = (
        Layout("succeeded or not", (replace(_SUCCESSES, kind="any"), *common)),
        Layout("died or not", (replace(_DEATHS, kind="any"), *common)),
    )
    rivals = [layout.name for layout in of_totals] + ["succeeded or not"]
    return (*of_totals, *of_single_animals, *collar_layouts(_DEATHS, common, rivals))


def month_number(month: float | str) -> float:
    """A month as a number from 1 to 12, given its number or three or more letters of its name. Otherwise NaN."""
    if not isinstance(month, str):
        return month if month in range(1, 13) else math.nan
    start = fold(month).rstrip(".")
    found = {n for names in _MONTHS for n, name in enumerate(names.split(), 1) if name.startswith(start)}
    return found.pop() if len(found) == 1 and len(start) >= 3 else math.nan


def _also_named(column: Column, headers: Sequence[str]) -> Column:
    """A column keeps its role when it is named as a covariate too, as the year is for a trend."""
    return next((replace(column, header=header) for header in headers if fit(header, column)), column)
