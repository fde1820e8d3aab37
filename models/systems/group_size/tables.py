"""The table of group sizes, and its reduction to the few numbers per survey that the likelihood needs.

A survey is the rows that share a herd and a population size. It becomes one row of the `Dataset`:

| column | |
|---|---|
| unit | the number of its herd if herds repeat, and otherwise its own |
| population_size, x | the size, and the covariate of the curve |
| groups | how many observations it holds |
| weight | how many rows of the table it stands for, which is more only where they are copies |
| group_size | their mean |
| spread | Gaussian: their sum of squares about the mean. Gamma: the sum of ln(mean / observation) |

The negative binomial needs every distinct size, so there a survey runs on over several rows, each with a `group_size`
and its `tally`. Only the first has `groups`. Rows with no tally leave room for the sizes in simulated data.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Layout, Rule
from allee.data.table import Table
from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.systems.group_size.curve import Family, Shape, covariate

UNIT, POPULATION, X, GROUPS, WEIGHT, SIZE, SPREAD = range(7)
"""The columns of the `Dataset`."""
TALLY = SPREAD
POWER, COUNTED, POOLED, SURVEY_SLOT, HERD_SLOT = range(5)
"""The constants: whether the shape is the power, the family the negative binomial, and the slope the pooled one.

A slot is the position of that level's variance among the parameters, or 0 if it has none.
"""

_FIRST_SLOT = 3  # after the intercept, the slope and the scatter
_ROOM = 256  # rows for the distinct sizes of one simulated survey, at least
_MOST_GROUPS = 5_000_000
_CLUSTERED = 1.35  # rows in the average row's cluster; two chance ties among 13 herds give 1.31

LAYOUT = Layout(
    "groups",
    (
        Column("population_size", "number", "The number of animals in the herd at the time.", "animals", minimum=1),
        Column(
            "group_size", "number", "The size of one group, or the mean of a survey's groups.", "animals", minimum=1
        ),
        Column("population", "label", "The herd's name, where some herds were surveyed again.", required=False),
        Column(
            "frequency",
            "count",
            "How many groups were of this size, if the sizes are tallied.",
            required=False,
            keep_missing=True,
            synonyms=("freq", "tally", "groups", "number of groups", "n groups", "groups seen", "groups counted"),
        ),
    ),
    rules=(
        Rule(
            "group_size",
            lambda rows: rows["group_size"] > rows["population_size"],
            "A group cannot be larger than its population. Check both numbers, and that the columns are not swapped.",
        ),
    ),
    example={
        "population_size": [15, 25, 40, 60, 90, 140, 210, 300],
        "group_size": [2.1, 2.9, 2.8, 3.6, 3.4, 4.2, 4.1, 4.7],
        "population": [f"Herd {letter}" for letter in "ABCDEFGH"],
    },
)


@dataclass(frozen=True)
class Clusters:
    """Which rows of a `Dataset` are alike.

    Attributes:
        by_survey: Surveys hold several groups, and so have a random effect.
        by_herd: Herds were surveyed more than once, and so have a random effect.
        copies: Surveys hold several rows, but only as exact copies, so each counts as one observation.
    """

    by_survey: bool
    by_herd: bool
    copies: bool

    @classmethod
    def of(cls, data: Dataset) -> "Clusters":
        return cls(bool(data.constants[SURVEY_SLOT]), bool(data.constants[HERD_SLOT]), data.extras["copies"])

    @property
    def surveys_repeat(self) -> bool:
        """Whether a survey has several rows of the table, as groups or as copies."""
        return self.by_survey or self.copies


def labelled(table: Table) -> pd.DataFrame:
    """One row an observation, in order of herd and population size, with the number of its `herd` and its `survey`.

    A row of a tally is repeated for each of its groups.
    """
    frame = table.frame
    if is_tally(table):
        frame = frame.iloc[np.repeat(np.arange(len(frame)), frame["frequency"].astype(int))]
    if "population" not in frame:
        frame = frame.assign(population="")
    frame = frame.sort_values(["population", "population_size", "group_size"], kind="stable")
    herd, _ = pd.factorize(frame["population"])
    starts_survey = (np.diff(herd, prepend=-1) != 0) | (np.diff(frame["population_size"], prepend=0) != 0)
    return frame.assign(herd=herd, survey=np.cumsum(starts_survey) - 1)


def is_tally(table: Table) -> bool:
    """Whether the column `frequency` counts the groups of each size.

    It does not where it gives the groups in the whole survey, beside the survey's mean or beside each of its groups.
    """
    frame = table.frame
    if "frequency" not in frame or (frame["group_size"] % 1 != 0).any():
        return False
    survey = frame.groupby(list(frame.filter(["population", "population_size"]))).ngroup().to_numpy()
    rows_in_survey = np.bincount(survey)[survey]
    return _repeats(survey) and not (frame["frequency"] == rows_in_survey).all()


def reduce(table: Table, family: Family, shape: Shape) -> Dataset:
    """Check the table, and reduce it to the `Dataset` that the head of this file describes."""
    _check_tally(table)
    frame = labelled(table)
    _check(table, frame, family)
    is_counted = family == "negative-binomial"
    sizes = frame["group_size"].to_numpy()
    survey = frame["survey"].to_numpy()
    surveys_repeat = _repeats(survey)
    if not surveys_repeat:  # chance ties are taken apart
        survey = np.arange(len(frame))
    first = np.flatnonzero(np.diff(survey, prepend=-1))  # each survey's first row
    herd = frame["herd"].to_numpy()[first]
    population_size = frame["population_size"].to_numpy()[first]

    copies = surveys_repeat and not is_counted and bool(np.all(sizes == sizes[first][survey]))
    if copies and len(first) < 3:
        raise InputError(f"{table.source} holds copies of only two rows. A curve and its scatter need at least three.")
    clusters = Clusters(surveys_repeat and not copies, bool(herd.max() > 0 and _repeats(herd)), copies)

    weight = np.bincount(survey)
    columns: dict[str, np.ndarray] = {
        "unit": herd if clusters.by_herd else np.arange(len(first)),
        "population_size": population_size,
        "x": covariate(shape, population_size),
        "groups": np.ones(len(first)) if copies else weight,
        "weight": weight,
    }
    if is_counted:
        columns = _tallied(columns, survey, sizes)
    else:
        columns |= summaries(family, survey, sizes)
    return Dataset.of(
        columns,
        _constants(family, shape, clusters),
        cluster="unit" if clusters.by_survey or clusters.by_herd else None,
        extras={"range": (float(population_size.min()), float(population_size.max())), "copies": copies},
    )


def _constants(family: Family, shape: Shape, clusters: Clusters) -> list[int]:
    """POWER, COUNTED, POOLED, SURVEY_SLOT and HERD_SLOT."""
    is_pooled = family == "gaussian" and shape != "power" and (clusters.surveys_repeat or clusters.by_herd)
    survey_slot = _FIRST_SLOT if clusters.by_survey else 0
    herd_slot = _FIRST_SLOT + clusters.by_survey if clusters.by_herd else 0
    return [shape == "power", family == "negative-binomial", is_pooled, survey_slot, herd_slot]


def summaries(family: Family, survey: Integers, sizes: Floats) -> dict[str, Floats]:
    """The sufficient statistics of each survey, for the Gaussian and the gamma. `survey` numbers each of `sizes`."""
    means = np.bincount(survey, sizes) / np.bincount(survey)
    spread = (sizes - means[survey]) ** 2 if family == "gaussian" else np.log(means[survey] / sizes)
    return {"group_size": means, "spread": np.bincount(survey, spread).astype(float)}


def surveys(data: Dataset) -> Floats:
    """The rows of `data` as one for each survey, with its mean group size, whatever the family."""
    if not data.constants[COUNTED]:
        return data.rows
    first = np.flatnonzero(data["groups"])
    rows = data.rows[first]
    rows[:, SIZE] = np.add.reduceat(data["group_size"] * data["tally"], first) / rows[:, GROUPS]
    return rows


def _repeats(cluster: Integers) -> bool:
    """Whether rows share clusters by design. A few chance ties are too little to estimate a variance from."""
    return bool(np.bincount(cluster)[cluster].mean() >= _CLUSTERED)


def _tallied(columns: dict[str, np.ndarray], survey: Integers, sizes: Floats) -> dict[str, np.ndarray]:
    """Stretch `columns`, which have a row for each survey, to a row for each distinct size and some to spare.

    `sizes` has every group, sorted within its `survey`.
    """
    # A run is the groups of one size in one survey.
    run_starts = np.flatnonzero((np.diff(survey, prepend=-1) != 0) | (np.diff(sizes, prepend=0) != 0))
    runs_in_survey = np.bincount(survey[run_starts])
    first_run = np.cumsum(runs_in_survey) - runs_in_survey

    rows_in_survey = np.minimum(columns["groups"], np.maximum(2 * runs_in_survey, _ROOM)).astype(np.intp)
    first_row = np.cumsum(rows_in_survey) - rows_in_survey
    row_of_run = np.arange(len(run_starts)) + np.repeat(first_row - first_run, runs_in_survey)

    stretched = {name: np.repeat(values, rows_in_survey) for name, values in columns.items()}
    for name in ("groups", "group_size", "tally"):
        stretched[name] = np.zeros(rows_in_survey.sum())
    stretched["groups"][first_row] = columns["groups"]
    stretched["group_size"][row_of_run] = sizes[run_starts]
    stretched["tally"][row_of_run] = np.diff(run_starts, append=len(sizes))
    return stretched


def _check_tally(table: Table) -> None:
    """Refuse a tally with blanks, or with more groups than can be listed one by one."""
    if not is_tally(table):
        return
    frequency = table.frame["frequency"]
    table.refuse(frequency.isna(), "frequency", "Give the number of groups of this size, or 0 if there were none.")
    if not 0 < frequency.sum() <= _MOST_GROUPS:
        raise InputError(
            f"The column {table.headers['frequency']!r} of {table.source} tallies {frequency.sum():,.0f} groups, where "
            f"from 3 to {_MOST_GROUPS:,} can be fitted. If it does not count groups, give `--column frequency=`."
        )


def _check(table: Table, observations: pd.DataFrame, family: Family) -> None:
    """Refuse a table whose `observations` cannot give a curve and its scatter in this family."""
    population = observations["population_size"]
    sizes = observations["group_size"]
    if population.nunique() == 1:
        raise InputError(
            f"{table.source} has a single population size ({population.iloc[0]:g} in column "
            f"{table.headers.get('population_size', 'population_size')!r}), so it cannot show how group size changes "
            "with it. Add other herds, or years in which the herd was larger or smaller."
        )
    if len(sizes) < 3:
        raise InputError(f"{table.source} has only two rows. A curve and its scatter need at least three.")
    if sizes.nunique() == 1:
        raise InputError(
            f"Every group size in {table.source} is {sizes.iloc[0]:g}, so there is no trend or scatter to fit. For "
            f"predation on groups of that size, predict without a fit, with `--set intercept={sizes.iloc[0]:g}` and "
            "`--set slope=0`."
        )
    if family == "negative-binomial":
        remedy = "The negative binomial takes one whole group to a row. For mean group sizes, use `--family gamma`."
        table.refuse(table.frame["group_size"] % 1 != 0, "group_size", remedy)
