"""Mating success, the share of females that have paired by the end of the season, and what it takes to reach one.

`success_with` takes named parameters and numbers of animals. The compiled functions take a matrix of inputs, one row a
draw, which `inputs_of` lays out.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.runtime.tasks import over_rows
from allee.models.systems.mating.dynamics import (
    ABILITY,
    COARSE,
    DELAY,
    DURATION,
    FEMALES,
    FINE,
    INPUTS,
    MALES,
    RATE,
    STATES,
    F,
    M,
    W,
    solve,
)
from allee.models.systems.mating.parameters import INPUT_OF

MORE_MALES, MORE_OF_THEM_MALE, MORE_OF_BOTH = range(3)
"""Three ways to reach a target: with females, the total number or the sex ratio held as it is."""

_REACH = 16.0  # a factor of nine million either way counts as any amount
_NEARLY_NONE = 1e-6


def success_with(
    parameters: Mapping[str, ArrayLike], males: ArrayLike, females: ArrayLike, area: float, days: float
) -> Floats:
    """The share of females that mate, for each draw. All arrays broadcast, and the result has their common shape.

    Args:
        parameters: By name, as in `fit.draws().values`. The pair formation rate and the pair duration are needed.
        males: The number of mature males.
        females: The number of females free to breed. With none, the result is the chance that one would have.
        area: In km².
        days: The length of the season.
    """
    inputs = inputs_of(parameters, males, np.where(np.equal(females, 0), _NEARLY_NONE, females))
    task = partial(mating_success, area=float(area), days=float(days))
    return over_rows(task, [inputs.reshape(-1, INPUTS)], "Predicting mating success", 2000).reshape(inputs.shape[:-1])


def inputs_of(parameters: Mapping[str, ArrayLike], males: ArrayLike, females: ArrayLike) -> Floats:
    """The inputs of the pairing equations, along a new last axis."""
    named = {"male_mating_ability": 1.0, **parameters, "true_males": males, "true_females": females}
    inputs = np.zeros((*np.broadcast_shapes(*map(np.shape, named.values())), INPUTS))
    for name, values in named.items():
        inputs[..., INPUT_OF[name]] = values
    return inputs


@compiled
def mating_success(inputs: Floats, area: float, days: float) -> Floats:
    success = np.empty(len(inputs))
    for i in range(len(inputs)):
        success[i] = 1 - unmated(inputs[i], area, days, COARSE)
    return success


@compiled
def factor_needed(inputs: Floats, area: float, days: float, target: float, way: int) -> Floats:
    """By what factor the males, the sex ratio or both sexes must change for success to equal `target`.

    It is infinite where no factor suffices, and 0 where any does.
    """
    factors = np.empty(len(inputs))
    for i in range(len(inputs)):
        factors[i] = math.exp(_log_factor(inputs[i], area, days, target, way))
    return factors


@compiled
def elasticities(inputs: Floats, area: float, days: float) -> Floats:
    """d ln(success) / d ln(x) for the rate, the duration, the males' ability and the season's length."""
    result, wanted = np.empty((len(inputs), 4)), np.array([RATE, DURATION, ABILITY])
    for i in range(len(inputs)):
        end = solve(inputs[i], area, wanted, np.array([days]), FINE)[0]
        mated = inputs[i, FEMALES] - end[0, F] - end[0, W]
        for k in range(3):
            result[i, k] = -inputs[i, wanted[k]] * (end[1 + k, F] + end[1 + k, W]) / mated
        result[i, 3] = days * 24 * inputs[i, RATE] / area * max(end[0, M], 0.0) * max(end[0, F], 0.0) / mated
    return result


@compiled
def trajectories(inputs: Floats, area: float, days: Floats) -> Floats:
    """Shape (draws, days, STATES)."""
    paths = np.empty((len(inputs), len(days), STATES))
    for i in range(len(inputs)):
        path = solve(inputs[i], area, np.empty(0, dtype=np.int64), days, FINE)
        for day in range(len(days)):
            for state in range(STATES):
                paths[i, day, state] = path[day, 0, state]
    return paths


@compiled
def unmated(inputs: Floats, area: float, days: float, tolerance: float) -> float:
    if inputs[MALES] <= 0:
        return 1.0
    end = solve(inputs, area, np.empty(0, dtype=np.int64), np.array([days]), tolerance)[0, 0]
    share = (end[F] + end[W]) / inputs[FEMALES]
    return 0.0 if share < 0 else 1.0 if share > 1 else share


@compiled
def _log_factor(inputs: Floats, area: float, days: float, target: float, way: int) -> float:
    if inputs[DELAY] > 0 and math.exp(-days / inputs[DELAY]) >= 1 - target:
        return math.inf  # too many females never come into oestrus
    near, near_gap = 0.0, _gap(inputs, area, days, target, way, 0.0)
    stride = 0.5 if near_gap < 0 else -0.5
    while True:
        far = near + stride
        far_gap = _gap(inputs, area, days, target, way, far)
        if math.isnan(far_gap):
            return math.nan
        if (far_gap < 0) != (near_gap < 0):
            break
        # Once more animals no longer help, go no further: there the equations are stiff and slow.
        levelled = way == MORE_OF_BOTH and stride > 0 and far_gap - near_gap < 0.02 * -far_gap and far_gap > -10
        if abs(far) > _REACH or levelled:
            return math.copysign(math.inf, stride)
        near, near_gap, stride = far, far_gap, math.copysign(min(2 * abs(stride), 2.0), stride)
    for _ in range(100):  # false position, with the Illinois rule
        middle = far - far_gap * (far - near) / (far_gap - near_gap)
        gap = _gap(inputs, area, days, target, way, middle)
        if abs(gap) < 1e-8:
            return middle
        near, near_gap = (far, far_gap) if (gap < 0) != (far_gap < 0) else (near, near_gap / 2)
        far, far_gap = middle, gap
    return far


@compiled
def _gap(inputs: Floats, area: float, days: float, target: float, way: int, log_factor: float) -> float:
    """Success less the target on the complementary log-log scale, on which it is nearly straight in `log_factor`."""
    changed = inputs.copy()
    changed[MALES] *= math.exp(log_factor)
    if way == MORE_OF_BOTH:
        changed[FEMALES] *= math.exp(log_factor)
    elif way == MORE_OF_THEM_MALE:
        shrink = (inputs[MALES] + inputs[FEMALES]) / (changed[MALES] + changed[FEMALES])
        changed[MALES], changed[FEMALES] = changed[MALES] * shrink, changed[FEMALES] * shrink
    share = unmated(changed, area, days, FINE)
    if math.isnan(share):
        return share
    return math.log(math.log(min(max(share, 1e-9), 1 - 1e-15)) / math.log(1 - target))
