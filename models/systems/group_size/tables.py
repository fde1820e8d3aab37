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

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allee.data.errors import InputError
from allee.data.schema import Column, Layout, Rule
from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.systems.group_size.curve import Family, Shape, covariate

UNIT, POPULATION, X, GROUPS, WEIGHT, SIZE, SPREAD = range(7)
TALLY = SPREAD
POWER, COUNTED, POOLED, SURVEY_SLOT, HERD_SLOT = range(5)
"""The constants. A slot is the position of that level's variance among the parameters, or 0 if it has none."""

_ROOM = 256
_CLUSTERED = 1.35  # rows in the average row's cluster; two chance ties among 13 herds give 1.31

LAYOUT = Layout(
    "groups",
    (
        Column("population_size", "number", "The number of animals in the herd at the time.", "animals", minimum=1),
        Column(
            "group_size", "number", "The size of one group, or the mean of a survey's groups.", "animals", minimum=1
        ),
        Column("population", "label", "The herd's name, where some herds were surveyed again.", required=False),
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


def labelled(table: Table) -> pd.DataFrame:
    """The table's rows in order of herd and population size, with the number of each one's `herd` and `survey`."""
    frame = table.frame if "population" in table.frame else table.frame.assign(population="")
    frame = frame.sort_values(["population", "population_size", "group_size"], kind="stable")
    herd = pd.factorize(frame["population"])[0]
    new = (np.diff(herd, prepend=-1) != 0) | (np.diff(frame["population_size"], prepend=0) != 0)
    return frame.assign(herd=herd, survey=np.cumsum(new) - 1)


def reduce(table: Table, family: Family, shape: Shape) -> Dataset:
    _check(table, family)
    frame, counted = labelled(table), family == "negative-binomial"
    sizes, survey = frame["group_size"].to_numpy(), frame["survey"].to_numpy()
    repeats = _repeats(survey)
    if not repeats:
        survey = np.arange(len(frame))
    first, weight = np.flatnonzero(np.diff(survey, prepend=-1)), np.bincount(survey)
    copies = repeats and not counted and bool(np.all(sizes == sizes[first][survey]))
    if copies and len(first) < 3:
        raise InputError(f"{table.source} holds copies of only two rows. A curve and its scatter need at least three.")
    herd, population = frame["herd"].to_numpy()[first], frame["population_size"].to_numpy()[first]
    by_survey, by_herd = repeats and not copies, bool(herd.max() > 0 and _repeats(herd))
    columns: dict[str, Any] = {
        "unit": herd if by_herd else np.arange(len(first)),
        "population_size": population,
        "x": covariate(shape, population),
        "groups": np.ones(len(first)) if copies else weight,
        "weight": weight,
    }
    columns = _tallied(columns, survey, sizes) if counted else columns | summaries(family, survey, sizes)
    pooled = family == "gaussian" and shape != "power" and (repeats or by_herd)
    survey_slot = 3 if by_survey else 0
    herd_slot = max(survey_slot + 1, 3) if by_herd else 0
    return Dataset.of(
        columns,
        [shape == "power", counted, pooled, survey_slot, herd_slot],
        cluster="unit" if by_survey or by_herd else None,
        extras={"range": (float(population.min()), float(population.max())), "copies": copies},
    )


def summaries(family: Family, survey: NDArray[np.intp], sizes: Floats) -> dict[str, Floats]:
    """The sufficient statistics of each survey, for the Gaussian and gamma families."""
    means = np.bincount(survey, sizes) / np.bincount(survey)
    apart = (sizes - means[survey]) ** 2 if family == "gaussian" else np.log(means[survey] / sizes)
    return {"group_size": means, "spread": np.bincount(survey, apart).astype(float)}


def surveys(data: Dataset) -> Floats:
    """One row a survey in every family, with its mean group size."""
    if not data.constants[COUNTED]:
        return data.rows
    first = np.flatnonzero(data["groups"])
    rows = data.rows[first]
    rows[:, SIZE] = np.add.reduceat(data["group_size"] * data["tally"], first) / rows[:, GROUPS]
    return rows


def _repeats(cluster: NDArray[np.intp]) -> bool:
    """Whether rows share clusters by design. A few chance ties are too little to estimate a variance from."""
    return bool(np.bincount(cluster)[cluster].mean() >= _CLUSTERED)


def _tallied(columns: dict[str, Floats], survey: NDArray[np.intp], sizes: Floats) -> dict[str, Floats]:
    runs = np.flatnonzero((np.diff(survey, prepend=-1) != 0) | (np.diff(sizes, prepend=0) != 0))
    distinct = np.bincount(survey[runs])
    room = np.minimum(columns["groups"], np.maximum(2 * distinct, _ROOM)).astype(np.intp)
    first = np.cumsum(room) - room
    longer = {name: np.repeat(values, room) for name, values in columns.items()}
    longer |= {name: np.zeros(room.sum()) for name in ("groups", "group_size", "tally")}
    places = np.arange(len(runs)) + np.repeat(first - (np.cumsum(distinct) - distinct), distinct)
    longer["groups"][first] = columns["groups"]
    longer["group_size"][places], longer["tally"][places] = sizes[runs], np.diff(runs, append=len(sizes))
    return longer


def _check(table: Table, family: Family) -> None:
    population, sizes = table.frame["population_size"], table.frame["group_size"]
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
        table.refuse(sizes % 1 != 0, "group_size", remedy)
