"""What the usual roles are like, whichever model reads them."""

from allee.data.schema import Column

MOVES = ("removed", "released")
"""Animals that left or joined a population. They bear on every later count, and add up within a year."""

DECISIVE = (*MOVES, "predators", "duration", "population", "group")
"""Optional roles that can reverse a result if the table holds them and they are not read."""

OF_ONE_VALUE = ("se", "cv", "lower", "upper", "minimum", "sightability", "offspring_mass", "offspring")
"""Roles that belong to the one count or mean beside them, and cannot be shared by several."""

SET_BY_DESIGN = ("prey", "density", "population_size", "predators", "duration", "area")
"""Numbers that hold for each of several rows, as a label does, and are not shared out among them."""

AMOUNTS = frozenset(
    {*MOVES, *SET_BY_DESIGN, "count", "se", "lower", "upper", "minimum", "eaten", "group_size", "females", "age"}
)
"""Numbers of animals or of other things, which a percentage cannot stand for."""

MAY_BE_UNKNOWN = ("se", "cv", "lower", "upper", "minimum", "offspring_mass", "offspring", "females", "year", "id")
"""Optional roles in which an empty cell means "not known". In others it may mean "none", which an error does not."""

OUT_OF = (
    ("successes", "trials"),
    ("deaths", "trials"),
    ("offspring", "exposure"),
    ("offspring", "females"),
    ("calves", "cows"),
)
"""Counts that grow with the number watched, each with the role that holds that number."""

ERRORS = ("se", "sd", "cv")
LIMITS = ("lower", "upper")
"""With `ERRORS`, the roles that give the precision of the estimate that their layout lists before them."""

RATES = ("estimate", "fecundity")
"""Roles that are already per animal."""

DENSITIES = ("population_size", "density", "prey", "predators", "stock", "recruits")
"""Roles that may be given per area or volume, unless they are counts or their column has a unit."""

IN_ANY_UNIT = ("stock", "recruits")
"""Amounts whose unit is the user's own choice, and which are reported in it."""

NUMBERS_OF_ANIMALS = ("count", "minimum", *MOVES, "population_size", "group_size", "eaten", "females")
"""Roles that count animals, though an estimate or a mean of them need not be whole."""

NEVER_NONE = ("trials", "n", "prey")
"""Counts that are set by the study. An empty cell there does not stand for 0."""

TALLIED = ("eaten", "fecundity", "recruits", "count")
"""Roles for which 0 is an ordinary result, even where they are not declared as counts."""

BLANKS = frozenset({"", "-", "–", "—"})
"""What people leave or write for "none". NA and the like say that the value is not known."""

NEAR_ZERO = 3
"""A column whose least value is no more than this could well have held a 0."""


def is_tally(column: Column) -> bool:
    """Whether the column counts things of which there may be none, and a row is of no use without it."""
    if column.header or column.role in NEVER_NONE or (column.keep_missing and not column.required):
        return False
    if (column.minimum or 0) > 0 or column.above is not None:
        return False
    return column.kind in ("count", "flag") or column.role in (*TALLIED, "successes", "deaths")


def is_set_by_design(column: Column) -> bool:
    """Whether the column is one of `SET_BY_DESIGN`. Predators are not where they are what was counted."""
    return column.role in SET_BY_DESIGN and not (column.role == "predators" and column.kind == "count")
