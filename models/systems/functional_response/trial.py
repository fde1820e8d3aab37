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
from allee.models.kernels import compiled
from allee.models.systems.functional_response.forms import PLATEAU, SATURATING, attack, crowding, delay

SHAPE, INTERFERENCE, RATES = range(3)
_CORNER = 2e-6


@compiled
def replaced(family: int, inputs: Floats, prey: Floats, predators: float, duration: float, out: Floats) -> None:
    """The mean number eaten, P T f_i, and the derivatives of its logarithm."""
    kinds, shape = len(prey), inputs[SHAPE]
    crowded, handling = crowding(inputs[INTERFERENCE], predators), 0.0
    handling_by_shape = 0.0
    for j in range(kinds):
        out[j, 0] = out[j, 1 + SHAPE] = 0.0
        if prey[j] > 0:
            out[j, 0] = attack(family, inputs[RATES + j], shape, prey[j]) * prey[j]
            out[j, 1 + SHAPE] = -prey[j] / (1 + shape * prey[j]) if family == SATURATING else math.log(prey[j])
        handling += inputs[RATES + kinds + j] * out[j, 0]
        handling_by_shape += inputs[RATES + kinds + j] * out[j, 0] * out[j, 1 + SHAPE]
    total, by_crowding, by_handling = delay(family, crowded, handling), 1.0, 1.0
    if family == PLATEAU:  # the corner is slightly rounded, since the best fit often sits right on it
        by_handling = min(max(0.5 + (handling / crowded - 1) / (2 * _CORNER), 0.0), 1.0)
        by_crowding = 1 - by_handling
        total += _CORNER * crowded * min(by_handling, by_crowding) ** 2
    for i in range(kinds):
        out[i, 1 + SHAPE] -= handling_by_shape / total
        out[i, 1 + INTERFERENCE] = -by_crowding * max(predators - 1, 0.0) / total
        for j in range(kinds):
            by_time = -by_handling * out[j, 0] / total
            out[i, 1 + RATES + j] = ((i == j) + by_time * inputs[RATES + kinds + j]) / inputs[RATES + j]
            out[i, 1 + RATES + kinds + j] = by_time
    for i in range(kinds):
        out[i, 0] *= predators * duration / total


@compiled
def depleted(family: int, inputs: Floats, prey: Floats, predators: float, duration: float, out: Floats) -> None:
    """u_i, minus the logarithm of the share that survives, and its derivatives. It is infinite if none is left."""
    kinds, shape, time = len(prey), inputs[SHAPE], predators * duration
    crowded, others = crowding(inputs[INTERFERENCE], predators), max(predators - 1, 0.0)
    if family == PLATEAU:
        rate = inputs[RATES] / crowded
        out[0, 0], by_rate, out[0, 2 + RATES] = _under_plateau(rate, inputs[RATES + 1], prey[0], time)
        out[0, 1 + RATES], out[0, 1 + INTERFERENCE] = by_rate / crowded, -by_rate * rate * others / crowded
        return

    at_first, to_eat_all = crowded, 0.0
    for j in range(kinds):
        if prey[j] > 0:
            at_first += inputs[RATES + kinds + j] * attack(family, inputs[RATES + j], shape, prey[j]) * prey[j]
            to_eat_all += inputs[RATES + kinds + j] * prey[j]
    search, by_search = max(time / at_first, (time - to_eat_all) / crowded), crowded
    for _ in range(200):
        spent, by_search = crowded * search, crowded
        for j in range(kinds):
            u, by_effort = _thinned(family, shape, prey[j], inputs[RATES + j] * search)
            load, left = inputs[RATES + kinds + j] * prey[j], math.exp(-u)
            spent += load * (1 - left if u > 0.01 else -math.expm1(-u))
            by_search += load * left * by_effort * inputs[RATES + j]
            out[j, 0] = u
        if not time - spent > 1e-14 * by_search * search:
            break
        search += (time - spent) / by_search

    for i in range(kinds):
        for n in range(len(inputs)):
            out[i, 1 + n] = 0.0
    for j in range(kinds):  # each input moves u_j directly, and every u_i through the time left for searching
        effort = inputs[RATES + j] * search
        u, by_effort = _thinned(family, shape, prey[j], effort)
        by_shape = _thinned_by_shape(family, shape, prey[j], effort, u, by_effort)
        out[j, 1 + SHAPE] += by_shape
        out[j, 1 + RATES + j] += by_effort * search
        out[j, 1 + INTERFERENCE] = -by_effort * effort * others / by_search
        eaten = -prey[j] * math.expm1(-u)
        load = inputs[RATES + kinds + j] * prey[j] * math.exp(-u)
        for i in range(kinds):
            own = by_effort if i == j else _thinned(family, shape, prey[i], inputs[RATES + i] * search)[1]
            by_time = -own * inputs[RATES + i] / by_search
            out[i, 1 + SHAPE] += by_time * load * by_shape
            out[i, 1 + RATES + j] += by_time * load * by_effort * search
            out[i, 1 + RATES + kinds + j] = by_time * eaten


@compiled
def unanchor(inputs: Floats, anchors: Floats, predators: float) -> None:
    """Turn each F and w among `inputs` into a and h."""
    kinds, crowded = len(anchors), crowding(inputs[INTERFERENCE], predators)
    for j in range(kinds):
        feeding, share = inputs[RATES + j], inputs[RATES + kinds + j]
        inputs[RATES + j] = feeding * crowded / ((1 - share) * anchors[j] ** (1 + inputs[SHAPE]))
        inputs[RATES + kinds + j] = share / feeding


@compiled
def unanchor_each(rows: Floats, anchors: Floats, predators: float) -> None:
    for i in range(len(rows)):
        unanchor(rows[i], anchors, predators)


@compiled
def anchor_derivatives(out: Floats, inputs: Floats, anchors: Floats, predators: float) -> None:
    """Turn the derivatives in `out` by each a and h into those by F and w."""
    kinds, crowded = len(anchors), crowding(inputs[INTERFERENCE], predators)
    for j in range(kinds):
        rate, handling = inputs[RATES + j], inputs[RATES + kinds + j]
        found = rate * anchors[j] ** (1 + inputs[SHAPE]) / crowded
        stretch = 1 + handling * found  # 1/(1 - w)
        feeding = found / stretch
        for i in range(kinds):
            by_log_rate, by_handling = out[i, 1 + RATES + j] * rate, out[i, 1 + RATES + kinds + j]
            out[i, 1 + SHAPE] -= by_log_rate * math.log(anchors[j])
            out[i, 1 + INTERFERENCE] += by_log_rate * max(predators - 1, 0.0) / crowded
            out[i, 1 + RATES + j] = (by_log_rate - by_handling * handling) / feeding
            out[i, 1 + RATES + kinds + j] = by_log_rate * stretch + by_handling / feeding


@compiled
def _thinned(family: int, shape: float, prey: float, effort: float) -> tuple[float, float]:
    """u after an `effort` of a × s, and its derivative by that effort."""
    if prey == 0:
        return 0.0, 0.0
    if family == SATURATING:  # (exp(u) - 1)/N + k u = a s is convex, so Newton's method descends from above
        u = min(math.log1p(effort * prey), effort / (1 / prey + shape))
        for _ in range(200):
            step = (math.expm1(u) / prey + shape * u - effort) / (math.exp(u) / prey + shape)
            u -= step
            if not step > 1e-9 * u:
                break
        return u, 1 / (math.exp(u) / prey + shape)
    if shape == 0:
        return effort, 1.0
    scale = attack(family, 1.0, shape, prey)
    x = shape * effort * scale
    return (math.log1p(x) / shape, scale / (1 + x)) if x > -1 else (math.inf, 0.0)


@compiled
def _thinned_by_shape(family: int, shape: float, prey: float, effort: float, u: float, by_effort: float) -> float:
    if by_effort == 0:
        return 0.0
    if family == SATURATING:
        return -u * by_effort
    x = shape * u
    bend = -0.5 + x / 6 - x * x / 24 if abs(x) < 1e-4 else -(math.expm1(-x) + x) / (x * x)
    return effort * by_effort * math.log(prey) + u * u * bend


@compiled
def _under_plateau(rate: float, handling: float, prey: float, time: float) -> tuple[float, float, float]:
    """Type I: prey fall by 1/h in each unit of time down to 1/(a h), then exponentially. Gives u, du/da, du/dh."""
    load = handling * prey
    if rate * load <= 1:
        return rate * time, time, 0.0
    if time <= load - 1 / rate:
        return -math.log1p(-time / load), 0.0, -time / (handling * (load - time))
    return math.log(rate * load) + rate * (time - load) + 1, 1 / rate + time - load, 1 / handling - rate * prey
