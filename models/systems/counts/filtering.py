"""The likelihood of a series of counts, with the true numbers and the wandering of growth integrated out.

The belief about x = ln N and the wandering part w is kept normal, with its moments matched after every step and every
count. Growth is integrated by the three-point Gauss-Hermite rule. That is Kalman's filter, and exact, for exponential
and Gompertz growth with lognormal error. It is also exact for any growth between exact counts a year apart.

The forward pass records each step and count on a tape. A backward pass over it gives the gradient, and the smoothed
history with it (the Bryson-Frazier smoother).
"""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined
from allee.models.systems.counts.dynamics import (
    CROWDING,
    EFFECTS,
    ERROR,
    INITIAL,
    PERSISTENCE,
    PROCESS,
    RATE,
    RICKER,
    SHARE,
    THETA,
    WANDERING,
    demographic_noise,
    growth,
    moved,
)
from allee.models.systems.counts.observation import count_moments, count_update, lognormal_update, survey_of
from allee.models.systems.counts.rows import (
    COUNT,
    COVARIATES,
    DEMOGRAPHIC,
    DIFFUSE,
    DISCRETE,
    FLOOR,
    FORM,
    FROM_PARAMETER,
    MINIMUM,
    PINNED,
    POPULATION,
    RELEASED,
    REMOVED,
    SHORTEST_STEP,
    START,
    STATIONARY,
    YEAR,
    covariate_shift,
    end_of_population,
    gather,
    input_count,
    slots_of,
)

Belief = tuple[float, float, float, float, float]
"""The means of x and w, the variance of x, their covariance, and the variance of w."""

MEAN, WANDER, VARIANCE, COVARIANCE, DOUBT, FORECAST, FORECAST_VARIANCE, SMOOTHED, SMOOTHED_VARIANCE = range(9)
HISTORY = 9
"""For each row: the belief after its count; the mean and variance of x before it; and those given every count."""

# An entry on the tape: its row, its length in years (or _A_COUNT), four numbers, and three rows of derivatives.
_ROW, _YEARS, _FACTS, _DERIVATIVES, _ENTRY = 0, 1, 2, 6, 21
_A_COUNT = -1.0


@compiled
def kernel(
    theta: Floats, free: np.ndarray, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
) -> None:
    size, wanted = input_count(rows), free.any()
    inputs, score, no_history = np.empty(size), np.empty(size), np.empty((0, HISTORY))
    first = 0
    while first < len(rows):
        population, end = int(rows[first, POPULATION]), end_of_population(rows, first)
        own = rows[first:end]
        gather(theta, constants, population, inputs)
        pinned, by_rate, by_crowding = constants[PINNED], 0.0, 0.0
        if pinned > 0:
            gain, _, by_rate, by_crowding, _ = growth(
                math.log(pinned), RICKER, inputs[RATE], inputs[CROWDING], 0.0, 0.0
            )
            inputs[THETA] = pinned * math.expm1(max(gain, 0.0))
        tape = np.empty((_tape_length(own) if wanted else 0, _ENTRY))
        entries = _forward(inputs, own, constants, pointwise[first:end], tape, no_history)
        first = end
        if not wanted:
            continue
        _backward(inputs, own, constants, tape[:entries], score, no_history)
        if pinned > 0:
            by_gain = score[THETA] * (inputs[THETA] + pinned) if inputs[THETA] > 0 else 0.0
            score[RATE] += by_gain * by_rate
            score[CROWDING] += by_gain * by_crowding
            score[THETA] = 0.0
        for k in range(size):
            slot, effect, spread = slots_of(constants, population, size, k)
            if effect >= 0:
                by_shift = score[k] * (1.0 if k == RATE else inputs[k])
                gradient[effect] += by_shift * theta[spread]
                gradient[spread] += by_shift * theta[effect]
                score[k] *= 1.0 if k == RATE else math.exp(theta[spread] * theta[effect])
            if slot >= 0:
                gradient[slot] += score[k]


@compiled
def histories(inputs: Floats, rows: Floats, constants: Floats, kept: int) -> Floats:
    """One population's last `kept` rows of `HISTORY` for each row of `inputs`, of shape (draws, kept, HISTORY)."""
    result, history = np.empty((len(inputs), kept, HISTORY)), np.empty((len(rows), HISTORY))
    pointwise, score = np.zeros(len(rows)), np.empty(inputs.shape[1])
    tape = np.empty((_tape_length(rows) if kept > 1 else 0, _ENTRY))
    for n in range(len(inputs)):
        entries = _forward(inputs[n], rows, constants, pointwise, tape, history)
        if kept > 1:
            _backward(inputs[n], rows, constants, tape[:entries], score, history)
        for i in range(kept):
            for k in range(HISTORY):
                result[n, i, k] = history[len(rows) - kept + i, k]
    return result


@compiled
def first_belief(inputs: Floats, rows: Floats, constants: Floats) -> tuple[float, float]:
    """The mean and variance of ln N at the start.

    A diffuse start takes them from the first count, on which the likelihood is then conditional.
    """
    if constants[START] == FROM_PARAMETER:
        return math.log(inputs[INITIAL]), 0.0
    if constants[START] == STATIONARY:
        b = inputs[CROWDING]
        return inputs[RATE] / b, inputs[PROCESS] / (b * (2 - b))
    count, (offset, error) = rows[0, COUNT], survey_of(inputs, rows, 0)
    if count == 0:
        return math.log(constants[FLOOR]) - 1 - offset, error + 1
    return math.log(count) - offset, error + rows[0, DISCRETE] / count


@compiled
def _tape_length(rows: Floats) -> int:
    return int(rows[-1, YEAR] - rows[0, YEAR]) + 2 * len(rows) + 1


@compiled
def _forward(inputs: Floats, rows: Floats, constants: Floats, pointwise: Floats, tape: Floats, history: Floats) -> int:
    """Filter one population, and return the number of entries for the tape. An empty tape or history is not kept."""
    form, floor, start = int(constants[FORM]), constants[FLOOR], int(constants[START])
    rate, crowding, theta, wandering = inputs[RATE], inputs[CROWDING], inputs[THETA], inputs[WANDERING]
    mean, variance = first_belief(inputs, rows, constants)
    wander, covariance, doubt, entry = 0.0, 0.0, wandering, 0
    for i in range(len(rows)):
        left = rows[i, YEAR] - rows[i - 1, YEAR] if i else 1.0 * (start == FROM_PARAMETER)
        removed, released = (rows[i - 1, REMOVED], rows[i - 1, RELEASED]) if i else (0.0, 0.0)
        shift = covariate_shift(inputs, rows, i - 1) if i else 0.0
        while left > SHORTEST_STEP or removed + released > 0:
            years, reach = min(left, 1.0), math.sqrt(3 * variance + 1e-13)
            kept = PERSISTENCE if years == 1 else PERSISTENCE**years
            remaining = moved(mean, removed, released)
            down = _stepped(moved(mean - reach, removed, released), years, form, rate, crowding, theta, floor)
            centre = _stepped(remaining, years, form, rate, crowding, theta, floor)
            up = _stepped(moved(mean + reach, removed, released), years, form, rate, crowding, theta, floor)
            rise, bend = up[0] - down[0], up[0] + down[0] - 2 * centre[0]
            slope = rise / (2 * reach)
            chance, chance_by_x = demographic_noise(remaining[0], constants[DEMOGRAPHIC], floor)
            if len(tape):
                tape[entry, _ROW], tape[entry, _YEARS] = i, years
                tape[entry, _FACTS], tape[entry, _FACTS + 1], tape[entry, _FACTS + 2] = slope, covariance, kept
                widening = 1.5 / reach
                for k in range(5):  # by the mean, the variance, `rate`, `crowding` and `theta`
                    if k == 1:
                        d_down, d_centre, d_up = -widening * down[1], 0.0, widening * up[1]
                    else:
                        d_down, d_centre, d_up = down[max(k, 1)], centre[max(k, 1)], up[max(k, 1)]
                    d_rise, d_bend = d_up - d_down, d_up + d_down - 2 * d_centre
                    tape[entry, _DERIVATIVES + k] = d_centre + d_bend * (1 / 6)
                    tape[entry, _DERIVATIVES + 5 + k] = rise * (1 / 6) * d_rise + bend * (1 / 9) * d_bend
                    tape[entry, _DERIVATIVES + 10 + k] = d_rise * widening * (1 / 3)
                tape[entry, _DERIVATIVES + 5] += years * chance_by_x * remaining[1]
                tape[entry, _DERIVATIVES + 11] -= slope * widening / reach
            mean = centre[0] + bend * (1 / 6) + years * (wander + shift)
            variance = rise * rise * (1 / 12) + bend * bend * (1 / 18)
            variance += years * (inputs[PROCESS] + chance + 2 * slope * covariance + years * doubt)
            wander, covariance = kept * wander, kept * (slope * covariance + years * doubt)
            doubt = kept * kept * (doubt - wandering) + wandering
            left, removed, released, entry = left - years, 0.0, 0.0, entry + 1
        if len(history):
            history[i, FORECAST], history[i, FORECAST_VARIANCE] = mean, variance
        count = rows[i, COUNT]
        if not math.isnan(count) and (i > 0 or start != DIFFUSE):
            offset, error = survey_of(inputs, rows, i)
            if rows[i, DISCRETE] and len(tape):
                update = count_update(count, mean + offset, variance, error)
            elif rows[i, DISCRETE]:
                update = count_moments(count, mean + offset, variance, error)
            else:
                update = lognormal_update(count, floor, mean + offset, variance, error)
            moved_by, narrowed = update[1][0] - offset - mean, update[2][0]
            precision = 1 / variance if variance > 1e-14 else 0.0
            gain = covariance * precision
            if len(tape):
                tape[entry, _ROW], tape[entry, _YEARS] = i, _A_COUNT
                tape[entry, _FACTS], tape[entry, _FACTS + 1] = gain, moved_by
                tape[entry, _FACTS + 2], tape[entry, _FACTS + 3] = variance, narrowed
                for j in range(3):
                    for k in range(3):
                        tape[entry, _DERIVATIVES + 5 * j + k] = update[j][k + 1]
            wander, covariance = wander + gain * moved_by, gain * narrowed
            doubt -= gain * gain * (variance - narrowed)
            pointwise[i], mean, variance, entry = update[0][0], mean + moved_by, narrowed, entry + 1
        if len(history):
            history[i, MEAN], history[i, WANDER], history[i, VARIANCE] = mean, wander, variance
            history[i, COVARIANCE], history[i, DOUBT] = covariance, doubt
            history[i, SMOOTHED], history[i, SMOOTHED_VARIANCE] = mean, variance
    return entry


@compiled
def _backward(inputs: Floats, rows: Floats, constants: Floats, tape: Floats, score: Floats, history: Floats) -> None:
    """Fill `score` with the derivatives of the log-likelihood by the inputs, and smooth a history that is not empty.

    `by` holds the derivatives of the later counts' log-likelihood by each part of the belief.
    """
    for k in range(len(score)):
        score[k] = 0.0
    by, at = (0.0, 0.0, 0.0, 0.0, 0.0), len(tape) - 1
    for i in range(len(rows) - 1, -1, -1):
        if len(history):
            _smooth(history, i, by)
        while at >= 0 and tape[at, _ROW] == i:
            if tape[at, _YEARS] == _A_COUNT:
                by, by_offset, by_error = _before_count(tape, at, by)
                _credit_survey(inputs, rows, i, by_offset, by_error, score)
            else:
                for k in range(rows.shape[1] - COVARIATES if i else 0):
                    score[EFFECTS + k] += tape[at, _YEARS] * by[MEAN] * rows[i - 1, COVARIATES + k]
                by = _before_step(tape, at, by, score)
            at -= 1
    score[WANDERING] += by[DOUBT]
    if constants[START] == FROM_PARAMETER:
        score[INITIAL] += by[MEAN] / inputs[INITIAL]
    elif constants[START] == STATIONARY:
        b = inputs[CROWDING]
        spread = 1 / (b * (2 - b))
        score[RATE] += by[MEAN] / b
        score[PROCESS] += by[VARIANCE] * spread
        score[CROWDING] += by[VARIANCE] * inputs[PROCESS] * spread**2 * (2 * b - 2) - by[MEAN] * inputs[RATE] / b**2
    else:
        _credit_survey(inputs, rows, 0, -by[MEAN], by[VARIANCE], score)


@inlined
def _before_step(tape: Floats, at: int, by: Belief, score: Floats) -> Belief:
    by_mean, by_wander, by_variance, by_covariance, by_doubt = by
    years, slope, covariance, kept = tape[at, _YEARS], tape[at, _FACTS], tape[at, _FACTS + 1], tape[at, _FACTS + 2]
    by_product = 2 * years * by_variance + kept * by_covariance  # of the slope and the covariance
    weights = by_mean, by_variance, by_product * covariance
    for k in range(3):
        score[RATE + k] += _chained(tape, at, 2 + k, weights)
    score[PROCESS] += years * by_variance
    score[WANDERING] += (1 - kept * kept) * by_doubt
    return (
        _chained(tape, at, 0, weights),
        kept * by_wander + years * by_mean,
        _chained(tape, at, 1, weights),
        slope * by_product,
        years * (years * by_variance + kept * by_covariance) + kept * kept * by_doubt,
    )


@inlined
def _before_count(tape: Floats, at: int, by: Belief) -> tuple[Belief, float, float]:
    """Also the derivatives by the count's offset and error."""
    by_mean, by_wander, by_variance, by_covariance, by_doubt = by
    gain, moved_by = tape[at, _FACTS], tape[at, _FACTS + 1]
    variance, narrowed = tape[at, _FACTS + 2], tape[at, _FACTS + 3]
    by_gain = by_wander * moved_by + by_covariance * narrowed - 2 * gain * (variance - narrowed) * by_doubt
    by_gain = by_gain / variance if variance > 1e-14 else 0.0
    weights = 1.0, by_mean + gain * by_wander, by_variance + gain * (by_covariance + gain * by_doubt)
    by_expected = _chained(tape, at, 0, weights) - gain * by_wander
    by_spread = _chained(tape, at, 1, weights) - gain * (gain * by_doubt + by_gain)
    return (by_expected, by_wander, by_spread, by_gain, by_doubt), by_expected - by_mean, _chained(tape, at, 2, weights)


@inlined
def _credit_survey(inputs: Floats, rows: Floats, i: int, by_offset: float, by_error: float, score: Floats) -> None:
    """Pass the derivatives by the two results of `survey_of` on to the inputs."""
    score[ERROR] += by_error
    if rows[i, MINIMUM]:
        score[SHARE] += (by_offset + by_error * math.log(inputs[SHARE]) / 2) / inputs[SHARE]


@compiled
def _smooth(history: Floats, i: int, by: Belief) -> None:
    variance, covariance = history[i, VARIANCE], history[i, COVARIANCE]
    shift = variance * by[MEAN] + covariance * by[WANDER]
    change = 2 * (variance * (variance * by[VARIANCE] + covariance * by[COVARIANCE]) + covariance**2 * by[DOUBT])
    history[i, SMOOTHED] = history[i, MEAN] + shift
    history[i, SMOOTHED_VARIANCE] = min(max(variance + change - shift * shift, 0.0), variance)


@inlined
def _stepped(
    after_moves: tuple[float, float], years: float, form: int, rate: float, crowding: float, theta: float, floor: float
) -> tuple[float, float, float, float, float]:
    """x after growth without noise, and its derivatives by x before the moves, `rate`, `crowding` and `theta`."""
    x, slope = after_moves
    gain, by_x, by_rate, by_crowding, by_theta = growth(x, form, rate, crowding, theta, floor)
    return x + years * gain, slope * (1 + years * by_x), years * by_rate, years * by_crowding, years * by_theta


@inlined
def _chained(tape: Floats, at: int, k: int, weights: tuple[float, float, float]) -> float:
    """The weighted sum down column `k` of an entry's three rows of derivatives."""
    k += _DERIVATIVES
    return weights[0] * tape[at, k] + weights[1] * tape[at, k + 5] + weights[2] * tape[at, k + 10]
