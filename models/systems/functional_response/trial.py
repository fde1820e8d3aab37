"""What one trial is expected to yield, with exact derivatives.

`inputs` holds the shape, the strength of interference, each prey's attack rate, then each prey's handling time.
Both functions fill `out`, of shape (kinds of prey, 1 + inputs): a value, then its derivative by each input.

Depletion follows dN_i/dt = -P f_i, and is solved with no time steps. Let s be the time spent searching, so that
P dt = (I + H) ds. Then dN_i/ds = -A_i(N_i) N_i for each prey alone, which gives u_i(s) = ln(N_i(0)/N_i(s)), and

    I s + Σ_j h_j N_j(0) (1 - exp(-u_j(s))) = P T:

searching and handling add up to the time there was. The left side is concave in s, so Newton's method reaches the
root from below. For type II this is Rogers' equation, without the Lambert W function and its overflow.

Attack rate and handling time describe the two ends of a curve, while trials pin down its middle, which leaves a thin
ridge that the sampler follows slowly. An anchored model has in their places the feeding rate F and the share of time w
spent handling, for one kind of prey alone at its median density N₀, among the median number of predators:

    a = F I / ((1 - w) N₀^(1 + q)),    h = w / F.
"""

import math

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined
from allee.models.systems.functional_response.forms import PLATEAU, SATURATING, attack, crowding, delay

SHAPE, INTERFERENCE, RATES = range(3)
"""Positions in `inputs`. Prey j has its attack rate at RATES + j, and its handling time at RATES + kinds + j."""
_CORNER = 2e-6  # the half-width, relative to I, over which the corner of type I is rounded
_MOST_NEWTON_STEPS = 200


@compiled
def replaced(family: int, inputs: Floats, prey: Floats, predators: float, duration: float, out: Floats) -> None:
    """Fill `out` with the mean number eaten when prey are replaced, P T f_i, and the derivatives of its logarithm."""
    kinds = len(prey)
    shape = inputs[SHAPE]
    crowded = crowding(inputs[INTERFERENCE], predators)

    # The numerator of f_i: prey found in a unit of time spent searching. Handling them takes H.
    handling = 0.0
    handling_by_shape = 0.0
    for j in range(kinds):
        found = 0.0
        log_found_by_shape = 0.0
        if prey[j] > 0:
            found = attack(family, inputs[RATES + j], shape, prey[j]) * prey[j]
            log_found_by_shape = -prey[j] / (1 + shape * prey[j]) if family == SATURATING else math.log(prey[j])
        out[j, 0] = found
        out[j, 1 + SHAPE] = log_found_by_shape
        handling += inputs[RATES + kinds + j] * found
        handling_by_shape += inputs[RATES + kinds + j] * found * log_found_by_shape

    # The denominator, which all kinds of prey share.
    total, by_crowding, by_handling = _smooth_delay(family, crowded, handling)
    for i in range(kinds):
        out[i, 1 + SHAPE] -= handling_by_shape / total
        out[i, 1 + INTERFERENCE] = -by_crowding * max(predators - 1, 0.0) / total
        for j in range(kinds):
            by_handling_time = -by_handling * out[j, 0] / total
            out[i, 1 + RATES + j] = ((i == j) + by_handling_time * inputs[RATES + kinds + j]) / inputs[RATES + j]
            out[i, 1 + RATES + kinds + j] = by_handling_time
    for i in range(kinds):
        out[i, 0] *= predators * duration / total


@inlined
def _smooth_delay(family: int, crowded: float, handling: float) -> tuple[float, float, float]:
    """`forms.delay`, and its derivatives by I and H.

    The corner of type I is slightly rounded, since the best fit often sits right on it.
    """
    total = delay(family, crowded, handling)
    if family != PLATEAU:
        return total, 1.0, 1.0
    by_handling = min(max(0.5 + (handling / crowded - 1) / (2 * _CORNER), 0.0), 1.0)
    by_crowding = 1 - by_handling
    return total + _CORNER * crowded * min(by_handling, by_crowding) ** 2, by_crowding, by_handling


@compiled
def depleted(family: int, inputs: Floats, prey: Floats, predators: float, duration: float, out: Floats) -> None:
    """Fill `out` with u_i, minus the log of the share that survives (infinite if none), and its derivatives."""
    time = predators * duration
    crowded = crowding(inputs[INTERFERENCE], predators)
    neighbours = max(predators - 1, 0.0)
    if family == PLATEAU:  # one kind of prey, in closed form
        rate = inputs[RATES] / crowded
        u, by_rate, by_handling_time = _under_plateau(rate, inputs[RATES + 1], prey[0], time)
        out[0, 0] = u
        out[0, 1 + INTERFERENCE] = -by_rate * rate * neighbours / crowded
        out[0, 1 + RATES] = by_rate / crowded
        out[0, 2 + RATES] = by_handling_time
        return
    search, spent_by_search = _time_spent_searching(family, inputs, prey, crowded, time, out)
    _differentiate_depletion(family, inputs, prey, neighbours, search, spent_by_search, out)


@inlined
def _time_spent_searching(
    family: int, inputs: Floats, prey: Floats, crowded: float, time: float, out: Floats
) -> tuple[float, float]:
    """Solve for s by Newton's method, and leave each u_j in `out`. Returns s, and the left side's derivative by it."""
    kinds = len(prey)
    shape = inputs[SHAPE]

    # Two starts lie below the root: handling goes on at its first rate, or takes as long as eating every prey would.
    first_delay = crowded
    time_to_eat_all = 0.0
    for j in range(kinds):
        if prey[j] > 0:
            first_delay += inputs[RATES + kinds + j] * attack(family, inputs[RATES + j], shape, prey[j]) * prey[j]
            time_to_eat_all += inputs[RATES + kinds + j] * prey[j]
    search = max(time / first_delay, (time - time_to_eat_all) / crowded)

    spent_by_search = crowded
    for _ in range(_MOST_NEWTON_STEPS):
        spent = crowded * search
        spent_by_search = crowded
        for j in range(kinds):
            u, u_by_effort = _thinned(family, shape, prey[j], inputs[RATES + j] * search)
            time_to_eat_these = inputs[RATES + kinds + j] * prey[j]
            share_left = math.exp(-u)
            share_eaten = 1 - share_left if u > 0.01 else -math.expm1(-u)  # expm1 is slower, but keeps small shares
            spent += time_to_eat_these * share_eaten
            spent_by_search += time_to_eat_these * share_left * u_by_effort * inputs[RATES + j]
            out[j, 0] = u
        if not time - spent > 1e-14 * spent_by_search * search:  # written so that NaN stops the search too
            break
        search += (time - spent) / spent_by_search
    return search, spent_by_search


@inlined
def _differentiate_depletion(
    family: int, inputs: Floats, prey: Floats, neighbours: float, search: float, spent_by_search: float, out: Floats
) -> None:
    """Fill `out` with the derivatives of each u_i, by the implicit function theorem at the root `search`.

    An input of prey j moves u_j directly. It also changes the time spent, and so through s moves every u_i.
    """
    kinds = len(prey)
    shape = inputs[SHAPE]
    for i in range(kinds):
        for n in range(len(inputs)):
            out[i, 1 + n] = 0.0
    for j in range(kinds):
        effort = inputs[RATES + j] * search
        u, u_by_effort = _thinned(family, shape, prey[j], effort)
        u_by_shape = _thinned_by_shape(family, shape, prey[j], effort, u, u_by_effort)
        out[j, 1 + SHAPE] += u_by_shape
        out[j, 1 + RATES + j] += u_by_effort * search
        out[j, 1 + INTERFERENCE] = -u_by_effort * effort * neighbours / spent_by_search

        eaten = -prey[j] * math.expm1(-u)
        spent_by_u = inputs[RATES + kinds + j] * prey[j] * math.exp(-u)
        for i in range(kinds):
            other_by_effort = u_by_effort
            if i != j:
                _, other_by_effort = _thinned(family, shape, prey[i], inputs[RATES + i] * search)
            other_by_spent = -other_by_effort * inputs[RATES + i] / spent_by_search
            out[i, 1 + SHAPE] += other_by_spent * spent_by_u * u_by_shape
            out[i, 1 + RATES + j] += other_by_spent * spent_by_u * u_by_effort * search
            out[i, 1 + RATES + kinds + j] = other_by_spent * eaten


@compiled
def unanchor(inputs: Floats, anchors: Floats, predators: float) -> None:
    """Turn each F and w among `inputs` into a and h, in place. `anchors` holds each prey's N₀."""
    kinds = len(anchors)
    crowded = crowding(inputs[INTERFERENCE], predators)
    for j in range(kinds):
        feeding_rate = inputs[RATES + j]
        handling_share = inputs[RATES + kinds + j]
        inputs[RATES + j] = feeding_rate * crowded / ((1 - handling_share) * anchors[j] ** (1 + inputs[SHAPE]))
        inputs[RATES + kinds + j] = handling_share / feeding_rate


@compiled
def unanchor_each(rows: Floats, anchors: Floats, predators: float) -> None:
    """Apply `unanchor` to each of `rows`, which has shape (draws, inputs)."""
    for i in range(len(rows)):
        unanchor(rows[i], anchors, predators)


@compiled
def anchor_derivatives(out: Floats, inputs: Floats, anchors: Floats, predators: float) -> None:
    """Turn the derivatives in `out` by each a and h into those by F and w, by the chain rule. `inputs` hold a and h."""
    kinds = len(anchors)
    crowded = crowding(inputs[INTERFERENCE], predators)
    for j in range(kinds):
        rate = inputs[RATES + j]
        handling_time = inputs[RATES + kinds + j]
        found = rate * anchors[j] ** (1 + inputs[SHAPE]) / crowded  # in a unit of time, were there no handling
        stretch = 1 + handling_time * found  # 1/(1 - w)
        feeding_rate = found / stretch
        for i in range(kinds):
            by_log_rate = out[i, 1 + RATES + j] * rate
            by_handling_time = out[i, 1 + RATES + kinds + j]
            out[i, 1 + SHAPE] -= by_log_rate * math.log(anchors[j])
            out[i, 1 + INTERFERENCE] += by_log_rate * max(predators - 1, 0.0) / crowded
            out[i, 1 + RATES + j] = (by_log_rate - by_handling_time * handling_time) / feeding_rate
            out[i, 1 + RATES + kinds + j] = by_log_rate * stretch + by_handling_time / feeding_rate


@compiled
def _thinned(family: int, shape: float, prey: float, effort: float) -> tuple[float, float]:
    """u for one kind of prey after an `effort` of a × s, and its derivative by that effort."""
    if prey == 0:
        return 0.0, 0.0
    if family == SATURATING:  # (exp(u) - 1)/N + k u = a s is convex, so Newton's method descends from above
        u = min(math.log1p(effort * prey), effort / (1 / prey + shape))
        for _ in range(_MOST_NEWTON_STEPS):
            step = (math.expm1(u) / prey + shape * u - effort) / (math.exp(u) / prey + shape)
            u -= step
            if not step > 1e-9 * u:
                break
        return u, 1 / (math.exp(u) / prey + shape)
    if shape == 0:
        return effort, 1.0
    # For A = a N^q, u = ln(1 + q a s N^q) / q.
    prey_to_the_q = attack(family, 1.0, shape, prey)
    x = shape * effort * prey_to_the_q
    if x > -1:
        return math.log1p(x) / shape, prey_to_the_q / (1 + x)
    return math.inf, 0.0  # with q below 0, prey run out in a finite time


@compiled
def _thinned_by_shape(family: int, shape: float, prey: float, effort: float, u: float, u_by_effort: float) -> float:
    """The derivative by the shape of the `u` that `_thinned` gave, at a fixed effort."""
    if u_by_effort == 0:
        return 0.0
    if family == SATURATING:
        return -u * u_by_effort
    x = shape * u
    # Near 0 the exact form is lost in rounding, so its Taylor series stands in.
    bend = -0.5 + x / 6 - x * x / 24 if abs(x) < 1e-4 else -(math.expm1(-x) + x) / (x * x)
    return effort * u_by_effort * math.log(prey) + u * u * bend


@compiled
def _under_plateau(rate: float, handling: float, prey: float, time: float) -> tuple[float, float, float]:
    """u under type I, with du/da and du/dh. Prey fall by 1/h in each unit of time to 1/(a h), then exponentially."""
    time_to_eat_all = handling * prey
    if rate * time_to_eat_all <= 1:  # the trial starts below the plateau
        return rate * time, time, 0.0
    if time <= time_to_eat_all - 1 / rate:  # it ends on the plateau
        return -math.log1p(-time / time_to_eat_all), 0.0, -time / (handling * (time_to_eat_all - time))
    u = math.log(rate * time_to_eat_all) + rate * (time - time_to_eat_all) + 1
    return u, 1 / rate + time - time_to_eat_all, 1 / handling - rate * prey
