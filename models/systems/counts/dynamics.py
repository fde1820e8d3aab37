"""How the log of the true number, x = ln N, changes in a year.

Animals are first removed and released. Then x gains g(N), the effects of any covariates, the wandering part of
growth, and normal noise whose variance is the process variance plus the demographic variance over N.

| growth | g(N), per year |
|---|---|
| exponential | r |
| Ricker | r (1 - N/K) |
| Gompertz | a - b ln N, or about its level, b (ln K - ln N) |
| Allee | r (1 - N/K) + ln(N/(N + θ)) |

With r below 0, r (1 - N/K) would make crowding a benefit. It is therefore taken as r - |r| N/K, with the corner
rounded off within 0.01 of r = 0. So the Ricker form can describe a steady decline, which would otherwise be
credited to θ.
"""

import math

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.kernels import compiled, inlined
from allee.models.shared.roots import compiled_bisect

GROWTH_FORMS = ("exponential", "ricker", "gompertz", "allee", "gompertz-level")
EXPONENTIAL, RICKER, GOMPERTZ, ALLEE, GOMPERTZ_LEVEL = range(5)

RATE, CROWDING, THETA, PROCESS, ERROR, INITIAL, WANDERING, SHARE, EFFECTS = range(9)
"""The inputs of one population: r, a or (about a level) b; K or b; θ; the variances of process and observation; the
number a year before the first count; the variance of the wandering part of growth; the share of the population that a
minimum count finds; and from `EFFECTS` on, the effect of each covariate.
"""

PERSISTENCE = 0.9
"""The share of this year's wandering part of growth that is left next year. It halves in about seven years."""

_CORNER = 0.01
_LEAST_LEFT = 0.01

State = tuple[float, float, float]
"""Of one simulated path: x, and the mean and variance of the wandering part of growth given the path so far."""


@inlined
def growth(
    x: float, form: int, rate: float, crowding: float, theta: float, floor: float
) -> tuple[float, float, float, float, float]:
    """Yearly growth g at ln N = x, and its derivatives by x, `rate`, `crowding` and `theta`.

    Below `floor` animals the Allee term levels off, or the log of a vanished population would double every year.
    """
    if form == EXPONENTIAL:
        return rate, 0.0, 1.0, 0.0, 0.0
    if form == GOMPERTZ:
        return rate - crowding * x, -crowding, 1.0, -x, 0.0
    if form == GOMPERTZ_LEVEL:
        below = math.log(crowding) - x
        return rate * below, -rate, below, rate / crowding, 0.0
    size = math.exp(x)
    fullness = size / crowding
    strength, strength_by_rate = crowding_strength(rate)
    loss = strength * fullness
    by_rate = 1 - strength_by_rate * fullness
    if form == RICKER:
        return rate - loss, -loss, by_rate, loss / crowding, 0.0
    size, elasticity = levelled(size, floor)
    by_theta = -1 / (size + theta)
    value = rate - loss + math.log(-size * by_theta)  # the last term is ln(N/(N + θ))
    return value, -loss - elasticity * theta * by_theta, by_rate, loss / crowding, by_theta


@inlined
def crowding_strength(rate: float) -> tuple[float, float]:
    """What growth loses to crowding at N = K, which is |r| with its corner rounded off, and its derivative."""
    if abs(rate) >= _CORNER:
        return abs(rate), math.copysign(1.0, rate)
    return (_CORNER + rate * rate / _CORNER) / 2, rate / _CORNER


@inlined
def levelled(size: float, floor: float) -> tuple[float, float]:
    """`size`, kept smoothly from falling far below `floor`, and the derivative of its log by that of `size`."""
    if size < floor:
        return floor * math.exp(size / floor - 1), size / floor
    return size, 1.0


@inlined
def demographic_noise(x: float, variance: float, floor: float) -> tuple[float, float]:
    """What chance in single births and deaths adds to the yearly variance at ln N = x, and its derivative by x."""
    if variance == 0:
        return 0.0, 0.0
    size, elasticity = levelled(math.exp(x), floor)
    return variance / size, -elasticity * variance / size


@inlined
def moved(x: float, removed: float, released: float) -> tuple[float, float]:
    """The log size after removals and releases, ln(N - removed + released), and its derivative by x = ln N."""
    if removed == 0 and released == 0:
        return x, 1.0
    size = math.exp(max(x, -300.0))
    taken = removed / size
    if 1 - taken >= 2 * _LEAST_LEFT:
        left = size - removed
        slope = size
    else:
        # Removals that would take nearly all leave from 2% down to 1%, so that the likelihood stays finite and smooth.
        excess = _LEAST_LEFT / (taken - 1 + 3 * _LEAST_LEFT)
        left = size * _LEAST_LEFT * (1 + excess)
        slope = left + removed * excess * excess
    return math.log(left + released), slope / (left + released)


@inlined
def advance(
    state: State,
    form: int,
    inputs: tuple[float, float, float, float, float],
    shift: float,
    demographic: float,
    floor: float,
    years: float,
    noise: float,
) -> State:
    """A simulated path after a step of at most one year, given one standard normal number, `noise`.

    Carrying a belief about the wandering part, and updating it by Kalman's rule, gives paths the right distribution
    without a second random number. `inputs` are those of `path_inputs`, and `shift` is the effect of the covariates.
    """
    x, wander, wander_variance = state
    rate, crowding, theta, process, wandering = inputs
    variance = years * (process + demographic_noise(x, demographic, floor)[0] + years * wander_variance)
    surprise = math.sqrt(variance) * noise
    x += years * (growth(x, form, rate, crowding, theta, floor)[0] + shift + wander) + surprise
    if wandering == 0:
        return x, 0.0, 0.0
    persisting = PERSISTENCE if years == 1 else PERSISTENCE**years
    gain = years * wander_variance / variance if variance > 0 else 0.0
    wander += gain * surprise
    wander_variance *= 1 - gain * years
    return x, persisting * wander, persisting * persisting * (wander_variance - wandering) + wandering


@inlined
def path_inputs(inputs: Floats) -> tuple[float, float, float, float, float]:
    """Those of one population's inputs that move its true number."""
    return inputs[RATE], inputs[CROWDING], inputs[THETA], inputs[PROCESS], inputs[WANDERING]


@compiled
def growth_curves(sizes: Floats, forms: Integers, inputs: Floats) -> Floats:
    """Yearly growth at each of `sizes`, of shape (draws, sizes). Each draw has its form and its row of `inputs`."""
    curves = np.empty((len(inputs), len(sizes)))
    for i in range(len(inputs)):
        for j in range(len(sizes)):
            x = math.log(sizes[j])
            curves[i, j] = growth(x, forms[i], inputs[i, RATE], inputs[i, CROWDING], inputs[i, THETA], 0.0)[0]
    return curves


@compiled
def growth_along(log_sizes: Floats, forms: Integers, inputs: Floats, floor: float) -> Floats:
    """Yearly growth where each draw has `log_sizes` of its own. Those and the result have the shape (draws, steps)."""
    found = np.empty(log_sizes.shape)
    for i in range(len(inputs)):
        for j in range(log_sizes.shape[1]):
            x = log_sizes[i, j]
            found[i, j] = growth(x, forms[i], inputs[i, RATE], inputs[i, CROWDING], inputs[i, THETA], floor)[0]
    return found


@compiled
def zero_growth(inputs: Floats, shifts: Floats) -> Floats:
    """The threshold and the stable size under Allee growth, of shape (draws, 2). `shifts` add to growth.

    Where growth is negative at every size they are infinity and 0.
    """
    roots = np.empty((len(inputs), 2))
    for i in range(len(inputs)):
        threshold = stable = math.nan
        fastest = inputs[i, RATE] + shifts[i]
        if not fastest <= 0:
            # Each search starts where one of the two losses alone would stop growth, which is outside both roots.
            if inputs[i, THETA] == 0:
                threshold = 0.0
            else:
                threshold = _root_from(inputs[i, THETA] / math.expm1(fastest), 1.0, inputs[i], shifts[i])
            crowded = inputs[i, CROWDING] * fastest / crowding_strength(inputs[i, RATE])[0]
            stable = _root_from(crowded, -1.0, inputs[i], shifts[i])
        roots[i, 0] = math.inf if math.isnan(threshold) else threshold
        roots[i, 1] = 0.0 if math.isnan(stable) else stable
    return roots


@compiled
def _root_from(size: float, direction: float, inputs: Floats, shift: float) -> float:
    """The nearest size of zero Allee growth above `size` (a `direction` of 1) or below it (-1), or NaN if none.

    Growth is concave in ln N, so Newton's method nears a root from outside and never passes it. A slope of the wrong
    sign therefore shows that there is none.
    """
    x = math.log(size)
    for _ in range(200):
        value, slope, _, _, _ = growth(x, ALLEE, inputs[RATE], inputs[CROWDING], inputs[THETA], 0.0)
        if not direction * slope > 0:
            break
        x -= (value + shift) / slope
        if abs(value + shift) < 1e-13:
            return math.exp(x)
    return math.nan


@compiled
def sustaining(removed: float, forms: Integers, inputs: Floats, shifts: Floats) -> Floats:
    """For each draw, the least number that can replace `removed` animals every year, or infinity.

    It scans the log of the number left upwards, to the first whose growth makes good the removal, and then bisects.
    """
    found = np.full(len(inputs), np.inf)
    step = 0.02
    for i in range(len(inputs)):
        low = math.log(removed) - 5.0
        for _ in range(800):  # from a 150th of the removal to 60,000 times it
            if _replaces(low + step, forms[i], inputs[i], shifts[i], removed):
                low, _high = compiled_bisect(_replaces, low, low + step, 25, (forms[i], inputs[i], shifts[i], removed))
                found[i] = math.exp(low) + removed
                break
            low += step
    return found


@compiled
def _replaces(x: float, form: int, inputs: Floats, shift: float, removed: float) -> bool:
    """Whether a year's growth from ln N = x adds at least `removed` animals."""
    gain = growth(x, form, inputs[RATE], inputs[CROWDING], inputs[THETA], 0.0)[0] + shift
    return math.exp(x) * math.expm1(gain) >= removed
