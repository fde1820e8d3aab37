"""The pairing equations and their solution, with exact derivatives.

Numbers of searching males M, unfertilised searching females F and pairs P follow

    M' = -k M (F + G) + returning      F' = -k M F + W / delay      P' = k M (F + G) - P / duration

with t in days and k = 24 s / area, since s is in km² per hour. In the base model G = W = 0, and
returning = ability × P / duration. Males that stop searching and fertilised females are what remains of each sex.
The variants add

    male rest            R' = ability × P / duration - R / rest,   returning = R / rest
    renewed search       G' = renewal × P / duration - k M G       (fertilised females that search again)
    staggered oestrus    W' = -W / delay,   W(0) = females         (females not yet in oestrus)
    initial pairs        P(0) = share × min(males, females)

The right-hand side is quadratic, so its Taylor series follows by recurrence. Each step is as long as the last two
terms allow: it shortens by itself as the system turns stiff, and gives the days in between at no cost.
"""

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined

M, F, P, R, G, W = range(6)
STATES = 6

RATE, DURATION, ABILITY, REST, RENEWAL, DELAY, SHARE, MALES, FEMALES = range(9)
"""Positions in a vector of inputs. A rest or a delay of 0 means that there is no such stage."""
INPUTS = 9

_ORDER = 12
FINE, COARSE = 1e-11, 1e-8
"""Relative errors a step. Searches need the first, to see a smooth surface; the second is twice as fast."""
_FASTEST = 1e5  # per day. A change in under a second is instant to within 1e-5, and is solved at this speed.


@compiled
def solve(inputs: Floats, area: float, wanted: np.ndarray, days: Floats, tolerance: float) -> Floats:
    """The states on ascending `days`, and their derivatives by the inputs at the positions `wanted`.

    Returns shape (days, 1 + wanted, STATES): the states first, then each derivative.
    """
    layers = 1 + len(wanted)
    rates, series = np.zeros((layers, 6)), np.zeros((layers, STATES, _ORDER + 1))
    _begin(inputs, area, wanted, rates, series)
    result, state = np.full((len(days), layers, STATES), np.nan), series[0]
    used = STATES if inputs[REST] > 0 or inputs[RENEWAL] > 0 or inputs[DELAY] > 0 or (wanted == RENEWAL).any() else 3
    now, done = 0.0, 0
    while done < len(days):
        if layers == 1 and used == 3:
            _expand_base(rates, series)
        else:
            _expand(rates, series, used > 3)
        step = days[-1] - now
        # The likelihood takes the log of P, so its error is relative; its derivatives stand in while it is still 0.
        pairs = abs(state[P, 0]) + 1e-3 * abs(state[P, 1]) + 1e-6 * abs(state[P, 2]) + 1e-290
        for order in range(_ORDER - 1, _ORDER + 1):
            error = 0.0
            for i in range(used):
                size = pairs if i == P else inputs[MALES] if i in (M, R) else inputs[FEMALES]
                error = max(error, abs(state[i, order]) / size)
            if error > 0:
                step = min(step, (tolerance / error) ** (1 / order))
        if not (step > 0 or now == days[-1]) or not np.isfinite(state[P, _ORDER]):
            return result
        last = step >= days[-1] - now
        while done < len(days) and (last or days[done] <= now + step):
            for layer in range(layers):
                for i in range(STATES):
                    result[done, layer, i] = _sum(series, layer, i, days[done] - now) if i < used else 0.0
            done += 1
        for i in range(used):
            for layer in range(layers):
                series[layer, i, 0] = _sum(series, layer, i, step)
        _drop_spent(inputs, series)
        now += step
    return result


@compiled
def _begin(inputs: Floats, area: float, wanted: np.ndarray, rates: Floats, series: Floats) -> None:
    """Fill each layer's rates (pairing, parting, return, waking, renewal, oestrus) and its state on day 0."""
    males, females, share = inputs[MALES], inputs[FEMALES], inputs[SHARE]
    pairing = min(24 * inputs[RATE] / area, _FASTEST / max(males, females))
    parting = min(1 / inputs[DURATION], _FASTEST)
    waking = min(1 / inputs[REST], _FASTEST) if inputs[REST] > 0 else 0.0
    oestrus = min(1 / inputs[DELAY], _FASTEST) if inputs[DELAY] > 0 else 0.0
    single = W if oestrus > 0 else F
    rates[0, 0], rates[0, 1], rates[0, 2] = pairing, parting, inputs[ABILITY] * parting
    rates[0, 3], rates[0, 4], rates[0, 5] = waking, inputs[RENEWAL] * parting, oestrus
    pairs = share * min(males, females)
    series[0, M, 0], series[0, single, 0], series[0, P, 0] = males - pairs, females - pairs, pairs
    for layer in range(1, len(rates)):
        by = wanted[layer - 1]
        d_parting = -(parting**2) * (by == DURATION and parting < _FASTEST)
        rates[layer, 0] = 24 / area * (by == RATE and pairing == 24 * inputs[RATE] / area)
        rates[layer, 1] = d_parting
        rates[layer, 2] = inputs[ABILITY] * d_parting + parting * (by == ABILITY)
        rates[layer, 3] = -(waking**2) * (by == REST and waking < _FASTEST)
        rates[layer, 4] = inputs[RENEWAL] * d_parting + parting * (by == RENEWAL)
        rates[layer, 5] = -(oestrus**2) * (by == DELAY and oestrus < _FASTEST)
        d_pairs = min(males, females) * (by == SHARE) + share * (by == (MALES if males < females else FEMALES))
        series[layer, M, 0], series[layer, single, 0] = (by == MALES) - d_pairs, (by == FEMALES) - d_pairs
        series[layer, P, 0] = d_pairs


@compiled
def _expand(rates: Floats, series: Floats, extended: bool) -> None:
    """Fill the Taylor coefficients above order 0. A derivative layer follows from the product rule."""
    x, resting = series[0], rates[0, 3] > 0
    for n in range(_ORDER):
        scale, first, again = 1 / (n + 1), 0.0, 0.0
        for j in range(n + 1):
            first += x[M, j] * x[F, n - j]
        if extended:
            for j in range(n + 1):
                again += x[M, j] * x[G, n - j]
        for layer in range(len(series)):
            y, own = series[layer], rates[layer]
            new_pairs, renewed_pairs = own[0] * first, own[0] * again
            parted, freed, restless = own[1] * x[P, n], own[2] * x[P, n], own[4] * x[P, n]
            woken, receptive = own[3] * x[R, n], own[5] * x[W, n]
            if layer > 0:
                d_first, d_again = 0.0, 0.0
                for j in range(n + 1):
                    d_first += y[M, j] * x[F, n - j] + x[M, j] * y[F, n - j]
                if extended:
                    for j in range(n + 1):
                        d_again += y[M, j] * x[G, n - j] + x[M, j] * y[G, n - j]
                new_pairs, renewed_pairs = new_pairs + rates[0, 0] * d_first, renewed_pairs + rates[0, 0] * d_again
                parted, freed = parted + rates[0, 1] * y[P, n], freed + rates[0, 2] * y[P, n]
                restless += rates[0, 4] * y[P, n]
                woken, receptive = woken + rates[0, 3] * y[R, n], receptive + rates[0, 5] * y[W, n]
            y[M, n + 1] = scale * ((woken if resting else freed) - new_pairs - renewed_pairs)
            y[F, n + 1] = scale * (receptive - new_pairs)
            y[P, n + 1] = scale * (new_pairs + renewed_pairs - parted)
            if extended:
                y[R, n + 1] = scale * (freed - woken) if resting else 0.0
                y[G, n + 1] = scale * (restless - renewed_pairs)
                y[W, n + 1] = -scale * receptive


@inlined
def _expand_base(rates: Floats, series: Floats) -> None:
    """The same for the base model with no derivatives, which decisions solve a million times."""
    pairing, parting, returning = rates[0, 0], rates[0, 1], rates[0, 2]
    males, females, pairs = series[0, M, 0], series[0, F, 0], series[0, P, 0]
    for n in range(_ORDER):
        meetings = series[0, M, 0] * females if n else 0.0
        for j in range(1, n):
            meetings += series[0, M, j] * series[0, F, np.uint64(n - j)]  # unsigned, to spare the check for wrapping
        scale, new_pairs = 1 / (n + 1), pairing * (meetings + males * series[0, F, 0])
        males, females = scale * (returning * pairs - new_pairs), -scale * new_pairs
        pairs = scale * (new_pairs - parting * pairs)
        series[0, M, n + 1], series[0, F, n + 1], series[0, P, n + 1] = males, females, pairs


@inlined
def _sum(series: Floats, layer: int, i: int, step: float) -> float:
    total = 0.0
    for n in range(_ORDER, -1, -1):
        total = total * step + series[layer, i, n]
    return total


@inlined
def _drop_spent(inputs: Floats, series: Floats) -> None:
    """Empty the classes of females that have run out, so that their fast decay no longer holds the step back."""
    if 0 < abs(series[0, W, 0]) < 1e-10 * inputs[FEMALES]:
        for layer in range(len(series)):
            series[layer, W, 0] = 0.0
    if series[0, W, 0] == 0 and 0 < abs(series[0, F, 0]) < 1e-10 * min(inputs[FEMALES], series[0, P, 0]):
        for layer in range(len(series)):
            series[layer, F, 0] = 0.0
