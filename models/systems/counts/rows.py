"""A table of counts and the facts about it, as the kernels read them."""

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.kernels import compiled, inlined
from allee.models.systems.counts.dynamics import EFFECTS, RATE

COLUMNS = ("population", "year", "count", "known_error", "discrete", "removed", "released", "sightability", "minimum")
"""Rows are in order of population and year. `count` may be NaN. `known_error` is a given variance of its log.

`discrete` is 1 for a negative binomial or Poisson count, and 0 for a lognormal one. `minimum` is 1 for a minimum count.
Removals and releases follow the count in their row. One column for each covariate comes after these, and acts on the
step to the next row.
"""
POPULATION, YEAR, COUNT, KNOWN_ERROR, DISCRETE, REMOVED, RELEASED, SIGHTABILITY, MINIMUM, COVARIATES = range(10)

STARTS = ("diffuse", "estimated", "stationary")
DIFFUSE, FROM_PARAMETER, STATIONARY = range(3)

FORM, START, FLOOR, PINNED, DEMOGRAPHIC, DRAG, SLOTS = range(7)
"""The constants: the codes of the form of growth and of the start; the size below which a count is 0; a size at which θ
is made to give no growth, or 0; the demographic variance; and `Structure.drag`.

From `SLOTS` on, for each population and input, the positions among the parameters of its value, of its standardised
random effect and of that effect's spread, or -1. An effect adds to the growth rate, and to the log of any other input.
"""

SHORTEST_STEP = 1e-9  # years


def numbers_in(rows: Floats) -> Floats:
    """Each row's count corrected for sightability, or NaN."""
    return rows[:, COUNT] / rows[:, SIGHTABILITY]


def counted(rows: Floats) -> Floats:
    """The rows that have a count."""
    return rows[~np.isnan(rows[:, COUNT])]


def counts_in(rows: Floats) -> Floats:
    """The counts that were made, corrected for sightability."""
    return numbers_in(counted(rows))


def last_of_each_year(rows: Floats) -> Flags:
    """Which of one population's rows are the last of their year."""
    return np.append(np.diff(rows[:, YEAR]) > 0, True)


def yearly_values(rows: Floats) -> Floats:
    """One population's covariates, of shape (years, terms)."""
    return rows[last_of_each_year(rows), COVARIATES:]


def year_now(rows: Floats) -> int:
    """The year from which one population is projected: that of its last count, removal, release or covariate."""
    return int(rows[-1, YEAR])


def last_seen(rows: Floats) -> int | None:
    """The year of the last count above 0, if one population seems gone: none was found in two surveys since."""
    surveys = counted(rows)
    year = surveys[surveys[:, COUNT] > 0, YEAR][-1]
    empty_years = np.unique(surveys[surveys[:, YEAR] > year, YEAR])
    is_restocked = rows[rows[:, YEAR] >= surveys[-1, YEAR], RELEASED].any()
    if len(empty_years) < 2 or is_restocked:
        return None
    return int(year)


@compiled
def input_count(rows: Floats) -> int:
    """How many inputs each population has: the usual ones, and an effect for each covariate."""
    return EFFECTS + rows.shape[1] - COVARIATES


@compiled
def gather(theta: Floats, constants: Floats, population: int, inputs: Floats) -> None:
    """Fill `inputs` with one population's values, from the parameters `theta` and any random effects among them."""
    for k in range(len(inputs)):
        slot, effect, spread = slots_of(constants, population, len(inputs), k)
        inputs[k] = theta[slot] if slot >= 0 else 0.0
        if effect >= 0:
            shift = theta[spread] * theta[effect]
            if k == RATE:
                inputs[k] += shift
            else:
                inputs[k] *= np.exp(shift)


@inlined
def slots_of(constants: Floats, population: int, size: int, k: int) -> tuple[int, int, int]:
    """The positions among the parameters of input `k` of `size`, its random effect and its spread, or -1 for none."""
    at = SLOTS + 3 * (size * population + k)
    return int(constants[at]), int(constants[at + 1]), int(constants[at + 2])


@compiled
def end_of_population(rows: Floats, first: int) -> int:
    """The row after the last of the population that begins at `first`."""
    end = first + 1
    while end < len(rows) and rows[end, POPULATION] == rows[first, POPULATION]:
        end += 1
    return end


@inlined
def covariate_shift(inputs: Floats, rows: Floats, i: int) -> float:
    """What the covariates in row `i` add to yearly growth."""
    shift = 0.0
    for k in range(rows.shape[1] - COVARIATES):
        shift += inputs[EFFECTS + k] * rows[i, COVARIATES + k]
    return shift
