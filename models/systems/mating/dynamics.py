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

Derivatives by the inputs are carried along in *layers*. Layer 0 is the value, and each further layer is its derivative
by one wanted input. Two arrays are passed about:

    rates     (layers, 6)                     the daily rates of the equations
    series    (layers, STATES, _ORDER + 1)    the Taylor coefficients about the present day; order 0 is the state
"""

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.kernels import compiled, inlined

M, F, P, R, G, W = range(6)
STATES = 6
_BASE_STATES = 3

RATE, DURATION, ABILITY, REST, RENEWAL, DELAY, SHARE, MALES, FEMALES = range(9)
"""Positions in a vector of inputs. A rest or a delay of 0 means that there is no such stage."""
INPUTS = 9

_PAIRING, _PARTING, _RETURNING, _WAKING, _RENEWING, _OESTRUS = range(6)
_RATES = 6

# Relative errors a step. Searches need the first, to see a smooth surface; the second is twice as fast.
FINE = 1e-11
COARSE = 1e-8

_ORDER = 12
_FASTEST = 1e5  # per day. A change in under a second is instant to within 1e-5, and is solved at this speed.
_SPENT = 1e-10  # a class of females this much smaller than the others has run out


@compiled
def solve(inputs: Floats, area: float, wanted: Integers, days: Floats, tolerance: float) -> Floats:
    """The states on ascending `days`, and their derivatives by the inputs at the positions `wanted`.

    Returns shape (days, 1 + wanted, STATES): the states first, then each derivative. From any day on which the
    solution breaks down, it is NaN.
    """
    layers = 1 + len(wanted)
    rates = np.zeros((layers, _RATES))
    series = np.zeros((layers, STATES, _ORDER + 1))
    _fill_rates(inputs, area, wanted, rates)
    _fill_day_0(inputs, wanted, series)
    states = _states_in_use(inputs, wanted)

    result = np.full((len(days), layers, STATES), np.nan)
    now = 0.0
    done = 0
    while done < len(days):
        if layers == 1 and states == _BASE_STATES:
            _expand_base(rates, series)
        else:
            _expand(rates, series, states > _BASE_STATES)
        remaining = days[-1] - now
        step = _longest_step(inputs, series, states, tolerance, remaining)
        is_stuck = not (step > 0 or remaining == 0)
        if is_stuck or not np.isfinite(series[0, P, _ORDER]):
            return result
        while done < len(days) and (step >= remaining or days[done] <= now + step):
            _record(result, done, series, states, days[done] - now)
            done += 1
        _advance(series, states, step)
        _drop_spent(inputs, series)
        now += step
    return result


@inlined
def _states_in_use(inputs: Floats, wanted: Integers) -> int:
    """How many of the states can be other than 0, or have a derivative that is."""
    is_variant = inputs[REST] > 0 or inputs[RENEWAL] > 0 or inputs[DELAY] > 0
    if is_variant or (wanted == RENEWAL).any():
        return STATES
    return _BASE_STATES


@inlined
def _rate_of_leaving(mean_days: float) -> float:
    """The daily rate of leaving a stage that lasts `mean_days`, or 0 if there is no such stage."""
    if mean_days > 0:
        return min(1 / mean_days, _FASTEST)
    return 0.0


@compiled
def _fill_rates(inputs: Floats, area: float, wanted: Integers, rates: Floats) -> None:
    """Fill each layer of `rates`. A rate that is held down to `_FASTEST` has no derivative."""
    unlimited_pairing = 24 * inputs[RATE] / area
    pairing = min(unlimited_pairing, _FASTEST / max(inputs[MALES], inputs[FEMALES]))
    parting = min(1 / inputs[DURATION], _FASTEST)
    waking = _rate_of_leaving(inputs[REST])
    oestrus = _rate_of_leaving(inputs[DELAY])
    rates[0, _PAIRING] = pairing
    rates[0, _PARTING] = parting
    rates[0, _RETURNING] = inputs[ABILITY] * parting
    rates[0, _WAKING] = waking
    rates[0, _RENEWING] = inputs[RENEWAL] * parting
    rates[0, _OESTRUS] = oestrus
    for layer in range(1, len(rates)):
        by = wanted[layer - 1]
        # Each comparison counts as 1 or 0, and so keeps a term only for the input that it depends on.
        d_parting = -(parting**2) * (by == DURATION and parting < _FASTEST)
        rates[layer, _PAIRING] = 24 / area * (by == RATE and pairing == unlimited_pairing)
        rates[layer, _PARTING] = d_parting
        rates[layer, _RETURNING] = inputs[ABILITY] * d_parting + parting * (by == ABILITY)
        rates[layer, _WAKING] = -(waking**2) * (by == REST and waking < _FASTEST)
        rates[layer, _RENEWING] = inputs[RENEWAL] * d_parting + parting * (by == RENEWAL)
        rates[layer, _OESTRUS] = -(oestrus**2) * (by == DELAY and oestrus < _FASTEST)


@compiled
def _fill_day_0(inputs: Floats, wanted: Integers, series: Floats) -> None:
    """Fill order 0 of each layer of `series` with the state on day 0."""
    scarcer_sex = MALES if inputs[MALES] < inputs[FEMALES] else FEMALES
    unpaired_females = W if _rate_of_leaving(inputs[DELAY]) > 0 else F
    pairs = inputs[SHARE] * inputs[scarcer_sex]
    series[0, M, 0] = inputs[MALES] - pairs
    series[0, unpaired_females, 0] = inputs[FEMALES] - pairs
    series[0, P, 0] = pairs
    for layer in range(1, len(series)):
        by = wanted[layer - 1]
        d_pairs = inputs[scarcer_sex] * (by == SHARE) + inputs[SHARE] * (by == scarcer_sex)
        series[layer, M, 0] = (by == MALES) - d_pairs
        series[layer, unpaired_females, 0] = (by == FEMALES) - d_pairs
        series[layer, P, 0] = d_pairs


@compiled
def _expand(rates: Floats, series: Floats, is_variant: bool) -> None:
    """Fill the Taylor coefficients above order 0. Order n of the flows between states gives order n + 1 of each.

    Order n of a product of two states is the Cauchy product of their series. The sums are written out, since passing
    arrays to a helper in this loop makes a fit three times as slow.
    """
    value = series[0]
    males_rest = rates[0, _WAKING] > 0
    for n in range(_ORDER):
        scale = 1 / (n + 1)
        first_meetings = later_meetings = 0.0
        for j in range(n + 1):
            first_meetings += value[M, j] * value[F, n - j]
        if is_variant:
            for j in range(n + 1):
                later_meetings += value[M, j] * value[G, n - j]

        for layer in range(len(series)):
            own = series[layer]
            # Each flow is a rate times a state. This layer of the rate, times the state's value, comes first.
            new_pairs = rates[layer, _PAIRING] * first_meetings
            renewed_pairs = rates[layer, _PAIRING] * later_meetings
            parted = rates[layer, _PARTING] * value[P, n]
            freed = rates[layer, _RETURNING] * value[P, n]
            searching_again = rates[layer, _RENEWING] * value[P, n]
            woken = rates[layer, _WAKING] * value[R, n]
            receptive = rates[layer, _OESTRUS] * value[W, n]

            if layer > 0:
                # A derivative has the other term of the product rule too: the rate, times the state's derivative.
                d_first = d_later = 0.0
                for j in range(n + 1):
                    d_first += own[M, j] * value[F, n - j] + value[M, j] * own[F, n - j]
                if is_variant:
                    for j in range(n + 1):
                        d_later += own[M, j] * value[G, n - j] + value[M, j] * own[G, n - j]
                new_pairs += rates[0, _PAIRING] * d_first
                renewed_pairs += rates[0, _PAIRING] * d_later
                parted += rates[0, _PARTING] * own[P, n]
                freed += rates[0, _RETURNING] * own[P, n]
                searching_again += rates[0, _RENEWING] * own[P, n]
                woken += rates[0, _WAKING] * own[R, n]
                receptive += rates[0, _OESTRUS] * own[W, n]

            returning = woken if males_rest else freed
            own[M, n + 1] = scale * (returning - new_pairs - renewed_pairs)
            own[F, n + 1] = scale * (receptive - new_pairs)
            own[P, n + 1] = scale * (new_pairs + renewed_pairs - parted)
            if is_variant:
                own[R, n + 1] = scale * (freed - woken) if males_rest else 0.0
                own[G, n + 1] = scale * (searching_again - renewed_pairs)
                own[W, n + 1] = -scale * receptive


@inlined
def _expand_base(rates: Floats, series: Floats) -> None:
    """As `_expand`, for the base model with no derivatives, which decisions solve a million times."""
    pairing = rates[0, _PAIRING]
    parting = rates[0, _PARTING]
    returning = rates[0, _RETURNING]
    # These hold the coefficients of order n. Reading them back from the array would be slower.
    males = series[0, M, 0]
    females = series[0, F, 0]
    pairs = series[0, P, 0]
    for n in range(_ORDER):
        meetings = series[0, M, 0] * females if n else 0.0
        for j in range(1, n):
            meetings += series[0, M, j] * series[0, F, np.uint64(n - j)]  # unsigned, to spare the check for wrapping
        new_pairs = pairing * (meetings + males * series[0, F, 0])
        scale = 1 / (n + 1)
        males = scale * (returning * pairs - new_pairs)
        females = -scale * new_pairs
        pairs = scale * (new_pairs - parting * pairs)
        series[0, M, n + 1] = males
        series[0, F, n + 1] = females
        series[0, P, n + 1] = pairs


@inlined
def _longest_step(inputs: Floats, series: Floats, states: int, tolerance: float, remaining: float) -> float:
    """The most days, up to those `remaining`, for which each of the last two terms stays within the tolerance."""
    # The likelihood takes the log of P, so its error is relative; its derivatives stand in while it is still 0.
    pairs = abs(series[0, P, 0]) + 1e-3 * abs(series[0, P, 1]) + 1e-6 * abs(series[0, P, 2]) + 1e-290
    step = remaining
    for order in range(_ORDER - 1, _ORDER + 1):
        error = 0.0
        for state in range(states):
            if state == P:
                size = pairs
            elif state in (M, R):
                size = inputs[MALES]
            else:
                size = inputs[FEMALES]
            error = max(error, abs(series[0, state, order]) / size)
        if error > 0:
            step = min(step, (tolerance / error) ** (1 / order))
    return step


@inlined
def _record(result: Floats, position: int, series: Floats, states: int, elapsed: float) -> None:
    """Put every layer of the state, `elapsed` days from now, at this `position` of the `result`."""
    for layer in range(len(series)):
        for state in range(STATES):
            result[position, layer, state] = _summed(series, layer, state, elapsed) if state < states else 0.0


@inlined
def _advance(series: Floats, states: int, step: float) -> None:
    """Move order 0 of the `series` on by `step` days."""
    for state in range(states):
        for layer in range(len(series)):
            series[layer, state, 0] = _summed(series, layer, state, step)


@inlined
def _summed(series: Floats, layer: int, state: int, elapsed: float) -> float:
    """One Taylor series at `elapsed` days from now, by Horner's rule."""
    total = 0.0
    for n in range(_ORDER, -1, -1):
        total = total * elapsed + series[layer, state, n]
    return total


@inlined
def _drop_spent(inputs: Floats, series: Floats) -> None:
    """Empty the classes of females that have run out, so that their fast decay no longer holds the step back."""
    if 0 < abs(series[0, W, 0]) < _SPENT * inputs[FEMALES]:
        for layer in range(len(series)):
            series[layer, W, 0] = 0.0
    if series[0, W, 0] == 0 and 0 < abs(series[0, F, 0]) < _SPENT * min(inputs[FEMALES], series[0, P, 0]):
        for layer in range(len(series)):
            series[layer, F, 0] = 0.0
