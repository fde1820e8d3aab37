"""How the log of the true number, x = ln N, changes in a year.

Animals are first removed and released. Then x gains g(N), and normal noise with the process variance:

| growth | g(N), per year |
|---|---|
| exponential | r |
| Ricker | r (1 - N/K) |
| Gompertz | a - b ln N |
| Allee | r (1 - N/K) + ln(N/(N + θ)) |

With r below 0, r (1 - N/K) would make crowding a benefit. It is therefore taken as r - |r| N/K, with the corner
rounded off within 0.01 of r = 0. So the Ricker form can describe a steady decline, which would otherwise be
credited to θ.
"""

import math

import numpy as np

from allee.models.kernels import compiled
from allee.models.priors import Floats

GROWTH_FORMS = ("exponential", "ricker", "gompertz", "allee")
EXPONENTIAL, RICKER, GOMPERTZ, ALLEE = range(4)

RATE, CROWDING, THETA, PROCESS, ERROR, INITIAL = range(6)
INPUTS = 6
"""The inputs of one population: r or a, K or b, θ, the two variances, and the number a year before the first count."""

_CORNER = 0.01
_LEAST_LEFT = 0.01


@compiled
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
    size = math.exp(x)
    full = size / crowding
    if abs(rate) >= _CORNER:
        strength, turn = abs(rate), math.copysign(1.0, rate)
    else:
        strength, turn = (_CORNER + rate * rate / _CORNER) / 2, rate / _CORNER
    loss = strength * full
    if form == RICKER:
        return rate - loss, -loss, 1 - turn * full, loss / crowding, 0.0
    stretch = 1.0
    if size < floor:
        stretch = size / floor
        size = floor * math.exp(stretch - 1)
    by_theta = -1 / (size + theta)
    value = rate - loss + math.log(-size * by_theta)
    return value, -loss - stretch * theta * by_theta, 1 - turn * full, loss / crowding, by_theta


@compiled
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


@compiled
def advance(x: float, form: int, inputs: tuple, floor: float, years: float, noise: float) -> float:
    """x after a step of at most one year, given a standard normal number. `inputs` are the first four."""
    rate, crowding, theta, process = inputs
    return x + years * growth(x, form, rate, crowding, theta, floor)[0] + math.sqrt(years * process) * noise


@compiled
def growth_curves(sizes: Floats, form: int, inputs: Floats) -> Floats:
    """g of shape (draws, sizes), for `inputs` of shape (draws, INPUTS)."""
    curves = np.empty((len(inputs), len(sizes)))
    for i in range(len(inputs)):
        for j in range(len(sizes)):
            x = math.log(sizes[j])
            curves[i, j] = growth(x, form, inputs[i, RATE], inputs[i, CROWDING], inputs[i, THETA], 0.0)[0]
    return curves


@compiled
def zero_growth(inputs: Floats) -> Floats:
    """The threshold and the stable size under Allee growth, of shape (draws, 2).

    Where growth is negative at every size they are infinity and 0. As g is concave in x, Newton's method nears each
    root from outside, and a slope of the wrong sign shows that there is none.
    """
    roots = np.empty((len(inputs), 2))
    for i in range(len(inputs)):
        rate, capacity, theta = inputs[i, RATE], inputs[i, CROWDING], inputs[i, THETA]
        roots[i, 0], roots[i, 1] = math.inf, 0.0
        if rate <= 0:
            continue
        for end in range(2):
            if end == 0 and theta == 0:
                roots[i, 0] = 0.0
                continue
            x = math.log(capacity if end else theta / math.expm1(rate))
            for _ in range(200):
                value, slope, _, _, _ = growth(x, ALLEE, rate, capacity, theta, 0.0)
                if not (slope < 0 if end else slope > 0):
                    break
                x -= value / slope
                if abs(value) < 1e-13:
                    roots[i, end] = math.exp(x)
                    break
    return roots


@compiled
def sustaining(removed: float, form: int, inputs: Floats) -> Floats:
    """For each draw, the least number that can replace `removed` animals every year, or infinity.

    It scans upwards for the first number left whose growth makes good the removal, and then bisects.
    """
    found = np.full(len(inputs), np.inf)
    for i in range(len(inputs)):
        low, step = math.log(removed) - 5.0, 0.02
        for _ in range(800):
            if _surplus(low + step, form, inputs[i]) >= removed:
                for _ in range(25):
                    step /= 2
                    low += step * (_surplus(low + step, form, inputs[i]) < removed)
                found[i] = math.exp(low) + removed
                break
            low += step
    return found


@compiled
def _surplus(x: float, form: int, inputs: Floats) -> float:
    return math.exp(x) * math.expm1(growth(x, form, inputs[RATE], inputs[CROWDING], inputs[THETA], 0.0)[0])
