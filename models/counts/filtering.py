"""The likelihood of a series of counts, with the true numbers integrated out.

The belief about ln N is kept normal, with its mean and variance matched after every step and every count. Growth is
integrated by the three-point Gauss-Hermite rule. That is Kalman's filter, and exact, for exponential and Gompertz
growth with lognormal error. It is also exact for any growth between exact counts a year apart. Derivatives by the
inputs are carried forward beside the belief.
"""

import math

import numpy as np

from allee.models.counts.dynamics import (
    CROWDING,
    ERROR,
    INITIAL,
    INPUTS,
    PROCESS,
    RATE,
    RICKER,
    THETA,
    growth,
    moved,
)
from allee.models.counts.observation import Row, count_update, lognormal_update
from allee.models.kernels import compiled
from allee.models.priors import Floats

COLUMNS = ("population", "year", "count", "known_error", "discrete", "removed", "released")
"""Rows are in order of population and year. `count` may be NaN. `known_error` is a given variance of its log.

`discrete` is 1 for a negative binomial or Poisson count, and 0 for a lognormal one. A year's removals and releases
stand in its last row, and follow the count.
"""
POPULATION, YEAR, COUNT, KNOWN_ERROR, DISCRETE, REMOVED, RELEASED = range(7)

STARTS = ("diffuse", "estimated", "stationary")
DIFFUSE, FROM_PARAMETER, STATIONARY = range(3)

FORM, START, FLOOR, PINNED, SLOTS = range(5)
"""The constants: two codes; the size below which a count is 0; a size at which θ is made to give no growth, or 0.

Then, for each population and input, the positions among the parameters of its value, of its standardised random
effect and of that effect's spread, or -1. An effect adds to the growth rate, and to the log of any other input.
"""

SHORTEST_STEP = 1e-9


@compiled
def kernel(
    theta: Floats, free: np.ndarray, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
) -> None:
    inputs, work, no_beliefs = np.empty(INPUTS), np.empty((3, INPUTS)), np.empty((0, 4))
    first = 0
    while first < len(rows):
        population, end = int(rows[first, POPULATION]), first + 1
        while end < len(rows) and rows[end, POPULATION] == population:
            end += 1
        gather(theta, constants, population, inputs)
        pinned, by_rate, by_crowding = constants[PINNED], 0.0, 0.0
        if pinned > 0:
            gain, _, by_rate, by_crowding, _ = growth(
                math.log(pinned), RICKER, inputs[RATE], inputs[CROWDING], 0.0, 0.0
            )
            inputs[THETA] = pinned * math.expm1(max(gain, 0.0))
        run_filter(inputs, rows[first:end], constants, pointwise[first:end], work, no_beliefs)
        score = work[2]
        if pinned > 0:
            by_gain = score[THETA] * (inputs[THETA] + pinned) if inputs[THETA] > 0 else 0.0
            score[RATE] += by_gain * by_rate
            score[CROWDING] += by_gain * by_crowding
            score[THETA] = 0.0
        for k in range(INPUTS):
            slot, effect, spread = _slots(constants, population, k)
            if effect >= 0:
                by_shift = score[k] * (1.0 if k == RATE else inputs[k])
                gradient[effect] += by_shift * theta[spread]
                gradient[spread] += by_shift * theta[effect]
                score[k] *= 1.0 if k == RATE else math.exp(theta[spread] * theta[effect])
            if slot >= 0:
                gradient[slot] += score[k]
        first = end


@compiled
def gather(theta: Floats, constants: Floats, population: int, inputs: Floats) -> None:
    """Fill `inputs` with one population's values."""
    for k in range(INPUTS):
        slot, effect, spread = _slots(constants, population, k)
        inputs[k] = theta[slot] if slot >= 0 else 0.0
        if effect >= 0:
            shift = theta[spread] * theta[effect]
            inputs[k] = inputs[k] + shift if k == RATE else inputs[k] * math.exp(shift)


@compiled
def run_filter(
    inputs: Floats, rows: Floats, constants: Floats, pointwise: Floats, work: Floats, beliefs: Floats
) -> None:
    """Filter one population. `work` holds the derivatives of the mean, the variance and the log-likelihood.

    Unless it is empty, `beliefs` gets the mean and variance before each row's count, and after it.
    """
    form, floor, start = int(constants[FORM]), constants[FLOOR], int(constants[START])
    rate, crowding, theta, process = inputs[RATE], inputs[CROWDING], inputs[THETA], inputs[PROCESS]
    mean, variance = first_belief(inputs, rows[0], constants, work)
    for i in range(len(rows)):
        left = rows[i, YEAR] - rows[i - 1, YEAR] if i else 1.0 * (start == FROM_PARAMETER)
        removed, released = (rows[i - 1, REMOVED], rows[i - 1, RELEASED]) if i else (0.0, 0.0)
        while left > SHORTEST_STEP:
            years = min(left, 1.0)
            reach = math.sqrt(3 * variance + 1e-13)
            down = _stepped(mean - reach, years, removed, released, form, rate, crowding, theta, floor)
            centre = _stepped(mean, years, removed, released, form, rate, crowding, theta, floor)
            up = _stepped(mean + reach, years, removed, released, form, rate, crowding, theta, floor)
            rise, bend = up[0] - down[0], up[0] + down[0] - 2 * centre[0]
            mean, variance = centre[0] + bend / 6, rise * rise / 12 + bend * bend / 18 + years * process
            for k in range(INPUTS):
                d_reach = 1.5 * work[1, k] / reach
                d_down, d_centre = down[1] * (work[0, k] - d_reach), centre[1] * work[0, k]
                d_up = up[1] * (work[0, k] + d_reach)
                if k <= THETA:
                    d_down, d_centre, d_up = d_down + down[2 + k], d_centre + centre[2 + k], d_up + up[2 + k]
                d_bend = d_up + d_down - 2 * d_centre
                work[0, k] = d_centre + d_bend * (1 / 6)
                work[1, k] = rise * (1 / 6) * (d_up - d_down) + bend * (1 / 9) * d_bend
            work[1, PROCESS] += years
            left, removed, released = left - years, 0.0, 0.0
        if len(beliefs):
            beliefs[i, 0], beliefs[i, 1] = mean, variance
        count, error = rows[i, COUNT], inputs[ERROR] + rows[i, KNOWN_ERROR]
        if not math.isnan(count) and (i > 0 or start != DIFFUSE):
            if rows[i, DISCRETE]:
                loglik, new_mean, new_variance = count_update(count, mean, variance, error)
            else:
                loglik, new_mean, new_variance = lognormal_update(count, floor, mean, variance, error)
            pointwise[i], mean, variance = loglik[0], new_mean[0], new_variance[0]
            for k in range(INPUTS):
                d_mean, d_variance, d_error = work[0, k], work[1, k], 1.0 * (k == ERROR)
                work[0, k] = _chained(new_mean, d_mean, d_variance, d_error)
                work[1, k] = _chained(new_variance, d_mean, d_variance, d_error)
                work[2, k] += _chained(loglik, d_mean, d_variance, d_error)
        if len(beliefs):
            beliefs[i, 2], beliefs[i, 3] = mean, variance


@compiled
def first_belief(inputs: Floats, row: Floats, constants: Floats, work: Floats) -> tuple[float, float]:
    """The mean and variance of ln N at the start, with their derivatives in `work`.

    A diffuse start takes them from the first count, on which the likelihood is then conditional.
    """
    for k in range(INPUTS):
        work[0, k] = work[1, k] = work[2, k] = 0.0
    if constants[START] == FROM_PARAMETER:
        work[0, INITIAL] = 1 / inputs[INITIAL]
        return math.log(inputs[INITIAL]), 0.0
    if constants[START] == STATIONARY:
        b = inputs[CROWDING]
        mean, variance = inputs[RATE] / b, inputs[PROCESS] / (b * (2 - b))
        work[0, RATE], work[0, CROWDING] = 1 / b, -mean / b
        work[1, PROCESS], work[1, CROWDING] = 1 / (b * (2 - b)), variance * (2 * b - 2) / (b * (2 - b))
        return mean, variance
    work[1, ERROR] = 1.0
    count, error = row[COUNT], inputs[ERROR] + row[KNOWN_ERROR]
    if count == 0:
        return math.log(constants[FLOOR]) - 1, error + 1
    return math.log(count), error + row[DISCRETE] / count


@compiled
def beliefs_of(inputs: Floats, rows: Floats, constants: Floats, kept: int) -> Floats:
    """One population's beliefs in its last `kept` rows, of shape (draws, kept, 4): see `run_filter`."""
    result, beliefs = np.empty((len(inputs), kept, 4)), np.empty((len(rows), 4))
    pointwise, work = np.zeros(len(rows)), np.empty((3, INPUTS))
    for n in range(len(inputs)):
        run_filter(inputs[n], rows, constants, pointwise, work, beliefs)
        for i in range(kept):
            for k in range(4):
                result[n, i, k] = beliefs[len(rows) - kept + i, k]
    return result


@compiled
def _stepped(
    x: float,
    years: float,
    removed: float,
    released: float,
    form: int,
    rate: float,
    crowding: float,
    theta: float,
    floor: float,
) -> tuple[float, float, float, float, float]:
    """x after a step without noise, and its derivatives by x, `rate`, `crowding` and `theta`."""
    x, slope = moved(x, removed, released)
    gain, by_x, by_rate, by_crowding, by_theta = growth(x, form, rate, crowding, theta, floor)
    return x + years * gain, slope * (1 + years * by_x), years * by_rate, years * by_crowding, years * by_theta


@compiled
def _chained(row: Row, d_mean: float, d_variance: float, d_error: float) -> float:
    return row[1] * d_mean + row[2] * d_variance + row[3] * d_error


@compiled
def _slots(constants: Floats, population: int, k: int) -> tuple[int, int, int]:
    at = SLOTS + 3 * (INPUTS * population + k)
    return int(constants[at]), int(constants[at + 1]), int(constants[at + 2])
