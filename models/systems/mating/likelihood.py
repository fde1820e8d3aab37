"""The multinomial likelihood of captures.

On a day with P pairs, a capture is a solitary male, a solitary female or a pair with probabilities
(males - P, females - P, P) / (males + females - P). A row that pools days takes their mean, weighted by effort.
"""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.shared.densities import log_factorial
from allee.models.systems.mating.dynamics import FEMALES, FINE, INPUTS, MALES, P, solve

COUNTS = ("solitary_males", "solitary_females", "pairs")
COLUMNS = ("first_day", "last_day", "effort_at", *COUNTS, "census_of", "census_log_sd", "census")
"""`effort_at` is where the row's daily weights begin among the constants, or 0 for equal effort.

A row whose `census_of` is MALES or FEMALES holds no captures. It is the stated number of that sex, which is
lognormal about the true one.
"""
_FIRST, _LAST, _EFFORT, _COUNTS, _OF, _SD, _CENSUS = 0, 1, 2, 3, 6, 7, 8

AREA, SLOTS, DEFAULTS, WEIGHTS = 0, 1, 1 + INPUTS, 1 + 2 * INPUTS
"""The constants: the area, each input's position among the parameters (or -1), its value if it has none, weights."""


@compiled
def kernel(
    theta: Floats, free: np.ndarray, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
) -> None:
    inputs, wanted = _inputs(theta, free, constants)
    cells = _cells(inputs, wanted, rows, constants)
    for r in range(len(rows)):
        if rows[r, _OF] > 0:
            sex, sd = int(rows[r, _OF]), rows[r, _SD]
            z = math.log(rows[r, _CENSUS] / inputs[sex]) / sd
            pointwise[r] = -z * z / 2 - math.log(rows[r, _CENSUS] * sd * math.sqrt(2 * math.pi))
            gradient[int(constants[SLOTS + sex])] += z / sd / inputs[sex]
            continue
        pointwise[r] = log_factorial(rows[r, _COUNTS] + rows[r, _COUNTS + 1] + rows[r, _COUNTS + 2])
        for c in range(3):
            count = rows[r, _COUNTS + c]
            if count > 0:
                pointwise[r] += count * np.log(cells[r, 0, c]) - log_factorial(count)
                for k in range(len(wanted)):
                    gradient[int(constants[SLOTS + wanted[k]])] += count * cells[r, 1 + k, c] / cells[r, 0, c]


@compiled
def probabilities(theta: Floats, rows: Floats, constants: Floats) -> Floats:
    """Shape (rows, 3). A census row has zeros."""
    inputs, wanted = _inputs(theta, np.zeros(len(theta), dtype=np.bool_), constants)
    return _cells(inputs, wanted, rows, constants)[:, 0]


@compiled
def _inputs(theta: Floats, free: np.ndarray, constants: Floats) -> tuple[Floats, np.ndarray]:
    inputs, wanted, count = np.empty(INPUTS), np.empty(INPUTS, dtype=np.int64), 0
    for i in range(INPUTS):
        slot = int(constants[SLOTS + i])
        inputs[i] = theta[slot] if slot >= 0 else constants[DEFAULTS + i]
        if slot >= 0 and free[slot]:
            wanted[count], count = i, count + 1
    return inputs, wanted[:count]


@compiled
def _cells(inputs: Floats, wanted: np.ndarray, rows: Floats, constants: Floats) -> Floats:
    """Each row's three probabilities and their derivatives, of shape (rows, 1 + wanted, 3)."""
    last = 0.0
    for r in range(len(rows)):
        last = max(last, rows[r, _LAST])
    path = solve(inputs, constants[AREA], wanted, np.arange(last + 1), FINE)
    males, females = inputs[MALES], inputs[FEMALES]
    cells = np.zeros((len(rows), 1 + len(wanted), 3))
    for r in range(len(rows)):
        if rows[r, _OF] > 0:
            continue
        first, days, at = int(rows[r, _FIRST]), int(rows[r, _LAST] - rows[r, _FIRST]) + 1, int(rows[r, _EFFORT])
        for day in range(first, first + days):
            pairs = min(max(path[day, 0, P], 0.0), males, females) if not np.isnan(path[day, 0, P]) else np.nan
            total = males + females - pairs
            weight = (constants[at + day - first] if at > 0 else 1 / days) / total
            cells[r, 0, 0] += weight * (males - pairs)
            cells[r, 0, 1] += weight * (females - pairs)
            cells[r, 0, 2] += weight * pairs
            for k in range(len(wanted)):
                d_males, d_females, d_pairs = (
                    1.0 * (wanted[k] == MALES),
                    1.0 * (wanted[k] == FEMALES),
                    path[day, 1 + k, P],
                )
                growth = (d_males + d_females - d_pairs) / total
                cells[r, 1 + k, 0] += weight * (d_males - d_pairs - (males - pairs) * growth)
                cells[r, 1 + k, 1] += weight * (d_females - d_pairs - (females - pairs) * growth)
                cells[r, 1 + k, 2] += weight * (d_pairs - pairs * growth)
    return cells
