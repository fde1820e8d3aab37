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

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined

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


@inlined
def growth(
    x: float, form: int, rate: float, crowding: float, theta: float, floor: float
) -> tuple[float, float, float, float, float]:
    """g at ln N = x, and its derivatives by x, `rate`, `crowding` and `theta`.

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
    full = size / crowding
    strength, turn = crowding_strength(rate)
    loss = strength * full
    if form == RICKER:
        return rate - loss, -loss, 1 - turn * full, loss / crowding, 0.0
    size, stretch = levelled(size, floor)
    by_theta = -1 / (size + theta)
    value = rate - loss + math.log(-size * by_theta)
    return value, -loss - stretch * theta * by_theta, 1 - turn * full, loss / crowding, by_theta


@inlined
def crowding_strength(rate: float) -> tuple[float, float]:
    """|r| with its corner rounded off, and its derivative."""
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
    size, stretch = levelled(math.exp(x), floor)
    return variance / size, -stretch * variance / size


@inlined
def moved(x: float, removed: float, released: float) -> tuple[float, float]:
    """ln(N - removed + released), and its derivative by x. Removals that would take all leave about 1%."""
    if removed == 0 and released == 0:
        return x, 1.0
    size = math.exp(max(x, -300.0))
    taken = removed / size
    if 1 - taken >= 2 * _LEAST_LEFT:
        left, slope = size - removed, size
    else:
        excess = _LEAST_LEFT / (taken - 1 + 3 * _LEAST_LEFT)
        left = size * _LEAST_LEFT * (1 + excess)
        slope = left + removed * excess * excess
    return math.log(left + released), slope / (left + released)


@inlined
def advance(
    state: tuple[float, float, float],
    form: int,
    inputs: tuple[float, float, float, float, float],
    shift: float,
    demographic: float,
    floor: float,
    years: float,
    noise: float,
) -> tuple[float, float, float]:
    """The state after a step of at most one year, given one standard normal number.

    The state is x, with the mean and variance of the wandering part of growth given the path so far. Carrying that
    belief gives paths the right distribution without a second random number. `inputs` are those of `path_inputs`,
    and `shift` is the effect of the covariates.
    """
    x, wander, doubt = state
    rate, crowding, theta, process, wandering = inputs
    variance = years * (process + demographic_noise(x, demographic, floor)[0] + years * doubt)
    surprise = math.sqrt(variance) * noise
    x += years * (growth(x, form, rate, crowding, theta, floor)[0] + shift + wander) + surprise
    if wandering == 0:
        return x, 0.0, 0.0
    kept = PERSISTENCE if years == 1 else PERSISTENCE**years
    gain = years * doubt / variance if variance > 0 else 0.0
    return x, kept * (wander + gain * surprise), kept * kept * (doubt * (1 - gain * years) - wandering) + wandering


@inlined
def path_inputs(inputs: Floats) -> tuple[float, float, float, float, float]:
    """Those of one population's inputs that move its true number."""
    return inputs[RATE], inputs[CROWDING], inputs[THETA], inputs[PROCESS], inputs[WANDERING]


@compiled
def growth_curves(sizes: Floats, forms: np.ndarray, inputs: Floats) -> Floats:
    """g of shape (draws, sizes), for one form and one row of `inputs` for each draw."""
    curves = np.empty((len(inputs), len(sizes)))
    for i in range(len(inputs)):
        for j in range(len(sizes)):
            x = math.log(sizes[j])
            curves[i, j] = growth(x, forms[i], inputs[i, RATE], inputs[i, CROWDING], inputs[i, THETA], 0.0)[0]
    return curves


@compiled
def zero_growth(inputs: Floats, shifts: Floats) -> Floats:
    """The threshold and the stable size under Allee growth, of shape (draws, 2). `shifts` add to growth.

    Where growth is negative at every size they are infinity and 0. As g is concave in x, Newton's method nears each
    root from outside, and a slope of the wrong sign shows that there is none.
    """
    roots = np.empty((len(inputs), 2))
    for i in range(len(inputs)):
        rate, capacity, theta = inputs[i, RATE], inputs[i, CROWDING], inputs[i, THETA]
        roots[i, 0], roots[i, 1] = math.inf, 0.0
        fastest = rate + shifts[i]
        if fastest <= 0:
            continue
        crowded = capacity * fastest / crowding_strength(rate)[0]
        for end in range(2):
            if end == 0 and theta == 0:
                roots[i, 0] = 0.0
                continue
            x = math.log(crowded if end else theta / math.expm1(fastest))
            for _ in range(200):
                value, slope, _, _, _ = growth(x, ALLEE, rate, capacity, theta, 0.0)
                if not (slope < 0 if end else slope > 0):
                    break
                x -= (value + shifts[i]) / slope
                if abs(value + shifts[i]) < 1e-13:
                    roots[i, end] = math.exp(x)
                    break
    return roots


@compiled
def sustaining(removed: float, forms: np.ndarray, inputs: Floats, shifts: Floats) -> Floats:
    """For each draw, the least number that can replace `removed` animals every year, or infinity.

    It scans upwards for the first number left whose growth makes good the removal, and then bisects.
    """
    found = np.full(len(inputs), np.inf)
    for i in range(len(inputs)):
        low, step = math.log(removed) - 5.0, 0.02
        for _ in range(800):
            if _surplus(low + step, forms[i], inputs[i], shifts[i]) >= removed:
                for _ in range(25):
                    step /= 2
                    if _surplus(low + step, forms[i], inputs[i], shifts[i]) < removed:
                        low += step
                found[i] = math.exp(low) + removed
                break
            low += step
    return found


@compiled
def _surplus(x: float, form: int, inputs: Floats, shift: float) -> float:
    return math.exp(x) * math.expm1(growth(x, form, inputs[RATE], inputs[CROWDING], inputs[THETA], 0.0)[0] + shift)
