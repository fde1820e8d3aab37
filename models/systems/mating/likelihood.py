"""The multinomial likelihood of captures.

On a day with P pairs, a capture is a solitary male, a solitary female or a pair with probabilities
(males - P, females - P, P) / (males + females - P). A row that pools days takes their mean, weighted by effort.
"""

import math

import numpy as np

from allee.models.arrays import Flags, Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.kernels import compiled, inlined
from allee.models.shared.densities import log_factorial
from allee.models.systems.mating.dynamics import FEMALES, FINE, INPUTS, MALES, P, solve

COUNTS = ("solitary_males", "solitary_females", "pairs")
COLUMNS = ("first_day", "last_day", "effort_at", *COUNTS, "census_of", "census_log_sd", "census")
"""`effort_at` is where the row's daily weights begin among the constants, or 0 for equal effort.

A row whose `census_of` is MALES or FEMALES holds no captures. It is the stated number of that sex, which is
lognormal about the true one.
"""
_FIRST_DAY, _LAST_DAY, _EFFORT_AT, _MALES, _FEMALES, _PAIRS, _CENSUS_OF, _CENSUS_SD, _CENSUS = range(len(COLUMNS))
_KINDS = len(COUNTS)

# The constants come in four blocks, which begin at these places.
AREA = 0
SLOTS = 1  # each input's position among the parameters, or -1 if it is none of them
DEFAULTS = SLOTS + INPUTS  # each input's value if it is no parameter
WEIGHTS = DEFAULTS + INPUTS  # the daily shares of effort of those rows that have them


def counts_in(data: Dataset) -> Floats:
    """Solitary males, solitary females and pairs, of shape (rows, 3)."""
    return data.rows[:, _MALES : _PAIRS + 1]


@compiled
def kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """The log-likelihood of each row and the gradient of their sum, in the form that `allee.models.kernels` states."""
    inputs, wanted = _inputs(theta, free, constants)
    chances = _chances(inputs, wanted, rows, constants)
    for row in range(len(rows)):
        if rows[row, _CENSUS_OF] > 0:
            sex = int(rows[row, _CENSUS_OF])
            pointwise[row], by_number = _census(rows[row, _CENSUS], inputs[sex], rows[row, _CENSUS_SD])
            gradient[int(constants[SLOTS + sex])] += by_number
            continue
        pointwise[row] = log_factorial(rows[row, _MALES] + rows[row, _FEMALES] + rows[row, _PAIRS])
        for kind in range(_KINDS):
            count = rows[row, _MALES + kind]
            if count > 0:
                chance = chances[row, 0, kind]
                pointwise[row] += count * np.log(chance) - log_factorial(count)
                for k in range(len(wanted)):
                    gradient[int(constants[SLOTS + wanted[k]])] += count * chances[row, 1 + k, kind] / chance


@compiled
def probabilities(theta: Floats, rows: Floats, constants: Floats) -> Floats:
    """The chances that a capture is of each kind, of shape (rows, 3). A census row has zeros."""
    inputs, wanted = _inputs(theta, np.zeros(len(theta), dtype=np.bool_), constants)
    return _chances(inputs, wanted, rows, constants)[:, 0]


@inlined
def _census(stated: float, true: float, log_sd: float) -> tuple[float, float]:
    """The lognormal log density of a `stated` number, and its derivative by the `true` one."""
    z = math.log(stated / true) / log_sd
    return -z * z / 2 - math.log(stated * log_sd * math.sqrt(2 * math.pi)), z / log_sd / true


@compiled
def _inputs(theta: Floats, free: Flags, constants: Floats) -> tuple[Floats, Integers]:
    """The inputs of the pairing equations, and the positions among them of those whose derivatives are wanted."""
    inputs = np.empty(INPUTS)
    wanted = np.empty(INPUTS, dtype=np.int64)
    count = 0
    for i in range(INPUTS):
        slot = int(constants[SLOTS + i])
        inputs[i] = theta[slot] if slot >= 0 else constants[DEFAULTS + i]
        if slot >= 0 and free[slot]:
            wanted[count] = i
            count += 1
    return inputs, wanted[:count]


@compiled
def _chances(inputs: Floats, wanted: Integers, rows: Floats, constants: Floats) -> Floats:
    """Each row's three probabilities and then their derivatives, of shape (rows, 1 + wanted, 3)."""
    last_day = 0.0
    for row in range(len(rows)):
        last_day = max(last_day, rows[row, _LAST_DAY])
    path = solve(inputs, constants[AREA], wanted, np.arange(last_day + 1), FINE)
    males = inputs[MALES]
    females = inputs[FEMALES]

    chances = np.zeros((len(rows), 1 + len(wanted), _KINDS))
    for row in range(len(rows)):
        if rows[row, _CENSUS_OF] > 0:
            continue
        first_day = int(rows[row, _FIRST_DAY])
        days = int(rows[row, _LAST_DAY]) - first_day + 1
        effort_at = int(rows[row, _EFFORT_AT])
        for day in range(first_day, first_day + days):
            pairs = path[day, 0, P]
            if not np.isnan(pairs):  # rounding may take it just out of its range
                pairs = min(max(pairs, 0.0), males, females)
            catchable = males + females - pairs  # a pair is one capture
            effort = constants[effort_at + day - first_day] if effort_at > 0 else 1 / days
            weight = effort / catchable
            chances[row, 0, 0] += weight * (males - pairs)
            chances[row, 0, 1] += weight * (females - pairs)
            chances[row, 0, 2] += weight * pairs
            for k in range(len(wanted)):
                # Each d_ is a derivative by this input. The rest is the quotient rule.
                d_males = 1.0 * (wanted[k] == MALES)
                d_females = 1.0 * (wanted[k] == FEMALES)
                d_pairs = path[day, 1 + k, P]
                d_log_catchable = (d_males + d_females - d_pairs) / catchable
                chances[row, 1 + k, 0] += weight * (d_males - d_pairs - (males - pairs) * d_log_catchable)
                chances[row, 1 + k, 1] += weight * (d_females - d_pairs - (females - pairs) * d_log_catchable)
                chances[row, 1 + k, 2] += weight * (d_pairs - pairs * d_log_catchable)
    return chances
