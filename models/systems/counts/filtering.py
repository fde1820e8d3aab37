"""The likelihood of a series of counts, with the true numbers and the wandering of growth integrated out.

The *belief* about x = ln N and the wandering part of growth, w, is kept normal, with its moments matched after every
step and every count (a Gaussian filter; Ito and Xiong 2000). Growth is integrated by the three-point Gauss-Hermite
rule. That is Kalman's filter, and exact, for exponential and Gompertz growth with lognormal error. It is also exact for
any growth between exact counts a year apart.

The forward pass records each step and count on a *tape*. A backward pass over it gives the gradient by the chain rule
(reverse-mode differentiation), and the smoothed history with it (the Bryson-Frazier smoother). So a change to
`_after_step` or `_after_count` needs its match in `_before_step` or `_before_count`, as the gradient's tests check.

Throughout, `by_z` is a derivative with respect to z. `inputs` has one population's values, in the order that `dynamics`
gives, and `rows` and `constants` are as `rows` describes them.
"""

import math

import numpy as np

from allee.models.arrays import Flags, Floats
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
from allee.models.systems.counts.observation import Update, count_moments, count_update, lognormal_update, survey_of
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
MEAN, WANDER, VARIANCE, COVARIANCE, WANDER_VARIANCE = range(5)
BELIEF = 5

FORECAST, FORECAST_VARIANCE, SMOOTHED, SMOOTHED_VARIANCE = range(BELIEF, 9)
HISTORY = 9
"""For each row: the belief after its count; the mean and variance of x before it; and those given every count."""

_Node = tuple[float, float, float, float, float]
"""Where one value of x ends a step, and the derivatives of that by x, the rate, crowding and θ."""
_Step = tuple[_Node, _Node, _Node, float, float, float, float]
"""What a step's derivatives are made from: its lower, central and upper nodes; how far apart they began; the slope
through them; the share of w that persists; and the derivative of the demographic noise by the mean.
"""

# An entry on the tape has its row, its length in years (or _A_COUNT), a few facts, and three rows of five derivatives.
_ROW, _YEARS = 0, 1
_SLOPE, _COVARIANCE_BEFORE, _PERSISTING = 2, 3, 4  # the facts of a step
_GAIN, _CORRECTION, _VARIANCE_BEFORE, _VARIANCE_AFTER = 2, 3, 4, 5  # those of a count
_OF_FIRST, _OF_SECOND, _OF_THIRD = 6, 11, 16  # where the rows of derivatives begin
_ENTRY = 21
_A_COUNT = -1.0

_NO_VARIANCE = 1e-14


@compiled
def kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """Fill `pointwise` with each count's log-likelihood and, if any parameter is `free`, add to `gradient`."""
    size = input_count(rows)
    wants_gradient = free.any()
    inputs = np.empty(size)
    score = np.empty(size)  # the gradient by one population's inputs
    no_history = np.empty((0, HISTORY))
    first = 0
    while first < len(rows):
        population = int(rows[first, POPULATION])
        end = end_of_population(rows, first)
        own = rows[first:end]
        gather(theta, constants, population, inputs)
        if constants[PINNED] > 0:
            _pin_threshold(inputs, constants[PINNED])
        tape = np.empty((_tape_length(own) if wants_gradient else 0, _ENTRY))
        entries = _forward(inputs, own, constants, pointwise[first:end], tape, no_history)
        if wants_gradient:
            _backward(inputs, own, constants, tape[:entries], score, no_history)
            if constants[PINNED] > 0:
                _credit_pinned(inputs, constants[PINNED], score)
            _credit_parameters(theta, constants, population, inputs, score, gradient)
        first = end


@compiled
def histories(inputs: Floats, rows: Floats, constants: Floats, kept: int) -> Floats:
    """One population's last `kept` rows of `HISTORY` for each row of `inputs`, of shape (draws, kept, HISTORY)."""
    result = np.empty((len(inputs), kept, HISTORY))
    history = np.empty((len(rows), HISTORY))
    pointwise = np.zeros(len(rows))
    score = np.empty(inputs.shape[1])
    needs_smoothing = kept > 1  # the last row has already seen every count
    tape = np.empty((_tape_length(rows) if needs_smoothing else 0, _ENTRY))
    for draw in range(len(inputs)):
        entries = _forward(inputs[draw], rows, constants, pointwise, tape, history)
        if needs_smoothing:
            _backward(inputs[draw], rows, constants, tape[:entries], score, history)
        for i in range(kept):
            for k in range(HISTORY):
                result[draw, i, k] = history[len(rows) - kept + i, k]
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
    count = rows[0, COUNT]
    offset, error = survey_of(inputs, rows, 0)
    if count == 0:
        # The log of a size that is uniform below the floor has this mean, and a variance of 1.
        return math.log(constants[FLOOR]) - 1 - offset, error + 1
    return math.log(count) - offset, error + rows[0, DISCRETE] / count


# The forward pass


@compiled
def _tape_length(rows: Floats) -> int:
    """Enough entries for every year, and for a count and a part of a year at each row."""
    return int(rows[-1, YEAR] - rows[0, YEAR]) + 2 * len(rows) + 1


@compiled
def _forward(inputs: Floats, rows: Floats, constants: Floats, pointwise: Floats, tape: Floats, history: Floats) -> int:
    """Filter one population, and return the number of entries for the tape. An empty tape or history is not kept."""
    # The steps take plain numbers, since Numba would count a reference for each array passed to them, which is slow.
    form = int(constants[FORM])
    floor = constants[FLOOR]
    rates = (inputs[RATE], inputs[CROWDING], inputs[THETA])
    variances = (inputs[PROCESS], inputs[WANDERING], constants[DEMOGRAPHIC])
    keeps_tape = len(tape) > 0

    mean, variance = first_belief(inputs, rows, constants)
    belief = (mean, 0.0, variance, 0.0, inputs[WANDERING])
    entry = 0
    for i in range(len(rows)):
        if i == 0:
            years_left = 1.0 if constants[START] == FROM_PARAMETER else 0.0  # that is the number a year earlier
            removed = released = shift = 0.0
        else:
            years_left = rows[i, YEAR] - rows[i - 1, YEAR]
            removed = rows[i - 1, REMOVED]
            released = rows[i - 1, RELEASED]
            shift = covariate_shift(inputs, rows, i - 1)
        while years_left > SHORTEST_STEP or removed + released > 0:
            years = min(years_left, 1.0)
            after, step = _after_step(belief, form, rates, variances, floor, years, removed, released, shift)
            if keeps_tape:
                _record_step(tape, entry, i, years, belief, step)
            belief = after
            entry += 1
            years_left -= years
            removed = released = 0.0  # they came before the first step only

        forecast = belief
        is_in_first_belief = i == 0 and constants[START] == DIFFUSE
        if not math.isnan(rows[i, COUNT]) and not is_in_first_belief:
            offset, error = survey_of(inputs, rows, i)
            update = _update(rows[i, COUNT], rows[i, DISCRETE] > 0, belief, offset, error, floor, keeps_tape)
            pointwise[i] = update[0][0]
            belief, gain, correction = _after_count(belief, update, offset)
            if keeps_tape:
                _record_count(tape, entry, i, forecast[VARIANCE], update, gain, correction)
            entry += 1
        if len(history):
            _record_history(history, i, forecast, belief)
    return entry


@inlined
def _after_step(
    belief: Belief,
    form: int,
    rates: tuple[float, float, float],
    variances: tuple[float, float, float],
    floor: float,
    years: float,
    removed: float,
    released: float,
    shift: float,
) -> tuple[Belief, _Step]:
    """The belief after the moves and at most one year of growth, to which the covariates add `shift`."""
    mean, wander, variance, covariance, wander_variance = belief
    process, wandering, demographic = variances
    persisting = PERSISTENCE if years == 1 else PERSISTENCE**years

    # The rule's nodes are the mean and √3 standard deviations either side, with the weights 2/3, 1/6 and 1/6.
    reach = math.sqrt(3 * variance + 1e-13)
    remaining, remaining_by_mean = moved(mean, removed, released)
    down = _grown(moved(mean - reach, removed, released), years, form, rates, floor)
    centre = _grown((remaining, remaining_by_mean), years, form, rates, floor)
    up = _grown(moved(mean + reach, removed, released), years, form, rates, floor)
    rise = up[0] - down[0]
    bend = up[0] + down[0] - 2 * centre[0]
    slope = rise / (2 * reach)
    chance, chance_by_x = demographic_noise(remaining, demographic, floor)

    variance_of_growth = rise * rise * (1 / 12) + bend * bend * (1 / 18)
    variance_added = years * (process + chance + 2 * slope * covariance + years * wander_variance)
    after = (
        centre[0] + bend * (1 / 6) + years * (wander + shift),
        persisting * wander,
        variance_of_growth + variance_added,
        persisting * (slope * covariance + years * wander_variance),
        persisting * persisting * (wander_variance - wandering) + wandering,
    )
    return after, (down, centre, up, reach, slope, persisting, years * chance_by_x * remaining_by_mean)


@inlined
def _grown(
    after_moves: tuple[float, float], years: float, form: int, rates: tuple[float, float, float], floor: float
) -> _Node:
    """One node after growth without noise. `after_moves` is its x, and the derivative of that by x before the moves."""
    x, x_by_start = after_moves
    rate, crowding, theta = rates
    gain, by_x, by_rate, by_crowding, by_theta = growth(x, form, rate, crowding, theta, floor)
    return x + years * gain, x_by_start * (1 + years * by_x), years * by_rate, years * by_crowding, years * by_theta


@inlined
def _record_step(tape: Floats, entry: int, row: int, years: float, before: Belief, step: _Step) -> None:
    """Write a step on the tape, with its three rows of derivatives: of the new mean, the new variance and the slope.

    Their five columns are by the old mean, the old variance, the rate, crowding and θ.
    """
    down, centre, up, reach, slope, persisting, chance_by_mean = step
    tape[entry, _ROW] = row
    tape[entry, _YEARS] = years
    tape[entry, _SLOPE] = slope
    tape[entry, _COVARIANCE_BEFORE] = before[COVARIANCE]
    tape[entry, _PERSISTING] = persisting

    rise = up[0] - down[0]
    bend = up[0] + down[0] - 2 * centre[0]
    reach_by_variance = 1.5 / reach
    for column in range(5):
        if column == 1:  # more variance moves the outer nodes apart
            d_down = -reach_by_variance * down[1]
            d_centre = 0.0
            d_up = reach_by_variance * up[1]
        else:
            part = max(column, 1)  # a node has its derivative by x at 1, and the others at their columns
            d_down = down[part]
            d_centre = centre[part]
            d_up = up[part]
        d_rise = d_up - d_down
        d_bend = d_up + d_down - 2 * d_centre
        tape[entry, _OF_FIRST + column] = d_centre + d_bend * (1 / 6)
        tape[entry, _OF_SECOND + column] = rise * (1 / 6) * d_rise + bend * (1 / 9) * d_bend
        tape[entry, _OF_THIRD + column] = d_rise * reach_by_variance * (1 / 3)  # which is d_rise / (2 reach)
    tape[entry, _OF_SECOND] += chance_by_mean
    tape[entry, _OF_THIRD + 1] -= slope * reach_by_variance / reach  # the slope's divisor grows too


@inlined
def _update(
    count: float, is_discrete: bool, belief: Belief, offset: float, error: float, floor: float, with_derivatives: bool
) -> Update:
    """What one count says of x, by the kind of its error. `offset` and `error` are those of `survey_of`."""
    expected = belief[MEAN] + offset
    if not is_discrete:
        return lognormal_update(count, floor, expected, belief[VARIANCE], error)
    if with_derivatives:
        return count_update(count, expected, belief[VARIANCE], error)
    return count_moments(count, expected, belief[VARIANCE], error)


@inlined
def _after_count(belief: Belief, update: Update, offset: float) -> tuple[Belief, float, float]:
    """The belief after a count's `update`, with the gain by which w follows x, and the correction to the mean of x."""
    mean, wander, variance, covariance, wander_variance = belief
    correction = update[1][0] - offset - mean
    variance_after = update[2][0]
    # A count says nothing of w but through x, so w follows by its regression on x.
    precision = 1 / variance if variance > _NO_VARIANCE else 0.0
    gain = covariance * precision
    after = (
        mean + correction,
        wander + gain * correction,
        variance_after,
        gain * variance_after,
        wander_variance - gain * gain * (variance - variance_after),
    )
    return after, gain, correction


@inlined
def _record_history(history: Floats, i: int, forecast: Belief, belief: Belief) -> None:
    """Write row `i` of the history, from the beliefs before and after its count. `_smooth` corrects it later."""
    for k in range(BELIEF):
        history[i, k] = belief[k]
    history[i, FORECAST] = forecast[MEAN]
    history[i, FORECAST_VARIANCE] = forecast[VARIANCE]
    history[i, SMOOTHED] = belief[MEAN]
    history[i, SMOOTHED_VARIANCE] = belief[VARIANCE]


@inlined
def _record_count(
    tape: Floats, entry: int, row: int, variance_before: float, update: Update, gain: float, correction: float
) -> None:
    """Write a count on the tape, with its three rows of derivatives: of its log-likelihood, the new mean and variance.

    Their three columns are by the expected log count, the old variance and the error.
    """
    tape[entry, _ROW] = row
    tape[entry, _YEARS] = _A_COUNT
    tape[entry, _GAIN] = gain
    tape[entry, _CORRECTION] = correction
    tape[entry, _VARIANCE_BEFORE] = variance_before
    tape[entry, _VARIANCE_AFTER] = update[2][0]
    for column in range(3):
        tape[entry, _OF_FIRST + column] = update[0][column + 1]
        tape[entry, _OF_SECOND + column] = update[1][column + 1]
        tape[entry, _OF_THIRD + column] = update[2][column + 1]


# The backward pass


@compiled
def _backward(inputs: Floats, rows: Floats, constants: Floats, tape: Floats, score: Floats, history: Floats) -> None:
    """Fill `score` with the derivatives of the log-likelihood by the inputs, and smooth a history that is not empty."""
    for k in range(len(score)):
        score[k] = 0.0
    by_belief = (0.0, 0.0, 0.0, 0.0, 0.0)  # the derivatives of the later counts' log-likelihood
    entry = len(tape) - 1
    for i in range(len(rows) - 1, -1, -1):
        if len(history):
            _smooth(history, i, by_belief)
        while entry >= 0 and tape[entry, _ROW] == i:
            if tape[entry, _YEARS] == _A_COUNT:
                by_belief, by_offset, by_error = _before_count(tape, entry, by_belief)
                _credit_survey(inputs, rows, i, by_offset, by_error, score)
            else:
                if i > 0:
                    for k in range(rows.shape[1] - COVARIATES):
                        score[EFFECTS + k] += tape[entry, _YEARS] * by_belief[MEAN] * rows[i - 1, COVARIATES + k]
                by_belief = _before_step(tape, entry, by_belief, score)
            entry -= 1
    _credit_first_belief(inputs, rows, constants, by_belief, score)


@inlined
def _before_step(tape: Floats, entry: int, by_belief: Belief, score: Floats) -> Belief:
    """Carry the derivatives by the belief back over a step, and add those by the step's inputs to `score`."""
    by_mean, by_wander, by_variance, by_covariance, by_wander_variance = by_belief
    years = tape[entry, _YEARS]
    persisting = tape[entry, _PERSISTING]
    by_product = 2 * years * by_variance + persisting * by_covariance  # of the slope and the covariance
    by_rows = (by_mean, by_variance, by_product * tape[entry, _COVARIANCE_BEFORE])
    for k in range(3):  # the rate, crowding and θ
        score[RATE + k] += _chained(tape, entry, 2 + k, by_rows)
    score[PROCESS] += years * by_variance
    score[WANDERING] += (1 - persisting * persisting) * by_wander_variance
    return (
        _chained(tape, entry, 0, by_rows),
        persisting * by_wander + years * by_mean,
        _chained(tape, entry, 1, by_rows),
        tape[entry, _SLOPE] * by_product,
        years * (years * by_variance + persisting * by_covariance) + persisting * persisting * by_wander_variance,
    )


@inlined
def _before_count(tape: Floats, entry: int, by_belief: Belief) -> tuple[Belief, float, float]:
    """Carry the derivatives by the belief back over a count, and give those by the count's offset and error too."""
    by_mean, by_wander, by_variance, by_covariance, by_wander_variance = by_belief
    gain = tape[entry, _GAIN]
    variance = tape[entry, _VARIANCE_BEFORE]
    variance_after = tape[entry, _VARIANCE_AFTER]
    by_gain = (
        by_wander * tape[entry, _CORRECTION]
        + by_covariance * variance_after
        - 2 * gain * (variance - variance_after) * by_wander_variance
    )
    by_old_covariance = by_gain / variance if variance > _NO_VARIANCE else 0.0
    by_rows = (1.0, by_mean + gain * by_wander, by_variance + gain * (by_covariance + gain * by_wander_variance))
    by_old_mean = _chained(tape, entry, 0, by_rows) - gain * by_wander
    by_old_variance = _chained(tape, entry, 1, by_rows) - gain * (gain * by_wander_variance + by_old_covariance)
    before = (by_old_mean, by_wander, by_old_variance, by_old_covariance, by_wander_variance)
    return before, by_old_mean - by_mean, _chained(tape, entry, 2, by_rows)


@inlined
def _chained(tape: Floats, entry: int, column: int, by_rows: tuple[float, float, float]) -> float:
    """The chain rule for one `column` of an entry, given the derivatives by what its three rows are of."""
    return (
        by_rows[0] * tape[entry, _OF_FIRST + column]
        + by_rows[1] * tape[entry, _OF_SECOND + column]
        + by_rows[2] * tape[entry, _OF_THIRD + column]
    )


@inlined
def _credit_survey(inputs: Floats, rows: Floats, i: int, by_offset: float, by_error: float, score: Floats) -> None:
    """Pass the derivatives by the two results of `survey_of` on to the inputs."""
    score[ERROR] += by_error
    if rows[i, MINIMUM]:
        score[SHARE] += (by_offset + by_error * math.log(inputs[SHARE]) / 2) / inputs[SHARE]


@inlined
def _credit_first_belief(inputs: Floats, rows: Floats, constants: Floats, by_belief: Belief, score: Floats) -> None:
    """Pass the derivatives by the belief at the start on to the inputs that `first_belief` made it from."""
    by_mean = by_belief[MEAN]
    by_variance = by_belief[VARIANCE]
    score[WANDERING] += by_belief[WANDER_VARIANCE]
    if constants[START] == FROM_PARAMETER:
        score[INITIAL] += by_mean / inputs[INITIAL]
    elif constants[START] == STATIONARY:
        b = inputs[CROWDING]
        inflation = 1 / (b * (2 - b))  # the stationary variance over the process variance
        score[RATE] += by_mean / b
        score[PROCESS] += by_variance * inflation
        score[CROWDING] += by_variance * inputs[PROCESS] * inflation**2 * (2 * b - 2) - by_mean * inputs[RATE] / b**2
    else:
        _credit_survey(inputs, rows, 0, -by_mean, by_variance, score)


@compiled
def _smooth(history: Floats, i: int, by_belief: Belief) -> None:
    """Correct the mean and variance of x in row `i` for the later counts, from the derivatives of their likelihood."""
    variance = history[i, VARIANCE]
    covariance = history[i, COVARIANCE]
    shift = variance * by_belief[MEAN] + covariance * by_belief[WANDER]
    through_x = variance * (variance * by_belief[VARIANCE] + covariance * by_belief[COVARIANCE])
    change = 2 * (through_x + covariance**2 * by_belief[WANDER_VARIANCE])
    history[i, SMOOTHED] = history[i, MEAN] + shift
    history[i, SMOOTHED_VARIANCE] = min(max(variance + change - shift * shift, 0.0), variance)


# Between the parameters and one population's inputs


@compiled
def _pin_threshold(inputs: Floats, size: float) -> None:
    """Set θ so that growth is zero at `size`, or to 0 if growth is negative there even without an Allee effect."""
    gain = growth(math.log(size), RICKER, inputs[RATE], inputs[CROWDING], 0.0, 0.0)[0]
    inputs[THETA] = size * math.expm1(max(gain, 0.0))


@compiled
def _credit_pinned(inputs: Floats, size: float, score: Floats) -> None:
    """Pass the derivative by a θ that `_pin_threshold` set on to the rate and crowding that it was made from."""
    _, _, gain_by_rate, gain_by_crowding, _ = growth(math.log(size), RICKER, inputs[RATE], inputs[CROWDING], 0.0, 0.0)
    by_gain = score[THETA] * (inputs[THETA] + size) if inputs[THETA] > 0 else 0.0
    score[RATE] += by_gain * gain_by_rate
    score[CROWDING] += by_gain * gain_by_crowding
    score[THETA] = 0.0


@inlined
def _credit_parameters(
    theta: Floats, constants: Floats, population: int, inputs: Floats, score: Floats, gradient: Floats
) -> None:
    """Add the derivatives by one population's inputs to those by the parameters that `gather` made them from.

    This is the chain rule of `gather`, and the two must change together. `slots_of` gives three positions in `theta`,
    or -1: the typical value, the population's standardised effect, and the spread between populations. Any input of a
    pooled fit may have such an effect. The growth rate is then typical + spread × effect, and any other input is
    typical × exp(spread × effect). `score` has the derivative by each input.
    """
    for k in range(len(inputs)):
        slot, effect, spread = slots_of(constants, population, len(inputs), k)
        by_value = score[k]
        if effect >= 0:
            by_shift = score[k]
            if k != RATE:  # the random effect is on the log
                by_shift *= inputs[k]
                by_value *= math.exp(theta[spread] * theta[effect])
            gradient[effect] += by_shift * theta[spread]
            gradient[spread] += by_shift * theta[effect]
        if slot >= 0:
            gradient[slot] += by_value
