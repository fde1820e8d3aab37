"""The columns that a table of counts may have."""

from collections.abc import Sequence

from allee.data.headers.synonyms import limit_headers
from allee.data.schema import Column, Layout, Merge
from allee.models.shared.regression.covariates import covariate_columns

MOVES = ["removed", "released"]
_LARGEST = 1e12
_EXAMPLE = (21, 24, 22, 29, 31, 42, 44, 61, 66, 92, 95, 131, 128, 166, 171, 159, 197, 183, 204, 186)
_SIGHTABILITY = ("detection probability", "detectability", "sightability %", "taux de visibilité", "visibilité")
_MINIMUM = ("minimum count", "min count", "minimum number alive", "minimum known alive", "mna", "décompte minimum")
_OF_AN_INDEX = (
    *("index", "indice", "density", "densité", "relative", "biomass", "biomasse", "cpue", "kg", "tonnes", "tons"),
    *(f"per {unit}" for unit in ("km2", "m2", "mi2", "ha", "hectare", "acre", "km", "h", "hour", "trap", "transect")),
)
"""Words in the header of the counts by which `measure.py` knows that they are not numbers of animals."""


def layout(observation_error: str, covariates: Sequence[str] = ()) -> Layout:
    """The table of counts. It has columns of errors only under the settings that would use them."""
    columns = [
        Column("year", "year", "The year of the survey. Repeat it for repeated surveys.", synonyms=("yrs",)),
        Column(
            "count",
            "number",
            "The number counted or estimated.",
            keep_missing=True,
            minimum=0,
            maximum=_LARGEST,
            understood=(*_OF_AN_INDEX, "corrected", "adjusted"),
        ),
    ]
    if observation_error in ("auto", "given"):
        columns += [
            _optional_amount("se", "The standard error of the count."),
            _optional_amount("cv", "Or its CV, as 0.2 for 20%.", ("cv %", "coefficient of variation %")),
            _optional_amount("lower", "Or its lower confidence limit.", limit_headers("lower", "l", "inférieure")),
            _optional_amount("upper", "And its upper confidence limit.", limit_headers("upper", "u", "supérieure")),
        ]
    columns += [
        Column(
            "sightability",
            "number",
            "The share of animals seen, if the count does not allow for it.",
            required=False,
            keep_missing=True,
            synonyms=_SIGHTABILITY,
            above=0,
            maximum=100,
        ),
        Column(
            "minimum",
            "any",
            "A minimum count, for a year with no estimate; or yes where the count is only a minimum.",
            required=False,
            keep_missing=True,
            synonyms=_MINIMUM,
        ),
        Column("population", "label", "The name of the population, if there are several.", required=False),
        *(_optional_amount(role, f"Animals {role} after that year's count; empty means none.") for role in MOVES),
        *covariate_columns(covariates, "Acts on growth from that year to the next."),
    ]
    example = {"year": list(range(2001, 2001 + len(_EXAMPLE))), "count": list(_EXAMPLE)}
    surveys = Merge(("population", "year"), "taken as repeated surveys of the same animals", is_average=True)
    return Layout("counts", tuple(columns), example=example, rows_repeat=False, merge=surveys)


def _optional_amount(role: str, meaning: str, synonyms: tuple[str, ...] = ()) -> Column:
    """A column of numbers from 0 up, which the table may lack and a row may leave blank."""
    return Column(
        role, "number", meaning, required=False, keep_missing=True, synonyms=synonyms, minimum=0, maximum=_LARGEST
    )
