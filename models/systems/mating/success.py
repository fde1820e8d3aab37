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
from allee.models.kernels import compiled, inlined
from allee.models.runtime.tasks import over_rows
from allee.models.shared.roots import compiled_false_position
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
_FIRST_STRIDE = 0.5  # these two are logs of factors as well
_LONGEST_STRIDE = 2.0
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
    success = over_rows(task, [inputs.reshape(-1, INPUTS)], "Predicting mating success", 2000)
    return success.reshape(inputs.shape[:-1])


def inputs_of(parameters: Mapping[str, ArrayLike], males: ArrayLike, females: ArrayLike) -> Floats:
    """The inputs of the pairing equations, along a new last axis."""
    named = {"male_mating_ability": 1.0, **parameters, "true_males": males, "true_females": females}
    inputs = np.zeros((*np.broadcast_shapes(*map(np.shape, named.values())), INPUTS))
    for name, values in named.items():
        inputs[..., INPUT_OF[name]] = values
    return inputs


@compiled
def mating_success(inputs: Floats, area: float, days: float) -> Floats:
    """The share of females that mate within `days`, for each draw."""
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
        factors[i] = math.exp(_log_factor_needed(inputs[i], area, days, target, way))
    return factors


@compiled
def elasticities(inputs: Floats, area: float, days: float) -> Floats:
    """The per cent change in success for a 1% rise in the rate, the duration, the males' ability and the season.

    Shape (draws, 4).
    """
    wanted = np.array([RATE, DURATION, ABILITY])
    result = np.empty((len(inputs), len(wanted) + 1))
    for i in range(len(inputs)):
        end = solve(inputs[i], area, wanted, np.array([days]), FINE)[0]
        mated = inputs[i, FEMALES] - end[0, F] - end[0, W]
        for k in range(len(wanted)):
            result[i, k] = -inputs[i, wanted[k]] * (end[1 + k, F] + end[1 + k, W]) / mated
        # A longer season adds the pairs that form among those still searching on its last day.
        searching_males = max(end[0, M], 0.0)
        searching_females = max(end[0, F], 0.0)
        result[i, -1] = days * 24 * inputs[i, RATE] / area * searching_males * searching_females / mated
    return result


@compiled
def trajectories(inputs: Floats, area: float, days: Floats) -> Floats:
    """The number in each state of the pairing equations on each of `days`. Shape (draws, days, STATES)."""
    paths = np.empty((len(inputs), len(days), STATES))
    for i in range(len(inputs)):
        path = solve(inputs[i], area, np.empty(0, dtype=np.int64), days, FINE)
        for day in range(len(days)):
            for state in range(STATES):
                paths[i, day, state] = path[day, 0, state]
    return paths


@compiled
def unmated(inputs: Floats, area: float, days: float, tolerance: float) -> float:
    """The share of females that have not paired within `days`, for the `inputs` of one draw."""
    if inputs[MALES] <= 0:
        return 1.0
    end = solve(inputs, area, np.empty(0, dtype=np.int64), np.array([days]), tolerance)[0, 0]
    share = (end[F] + end[W]) / inputs[FEMALES]
    # Rounding may take it just out of its range. NaN passes through.
    if share < 0:
        return 0.0
    if share > 1:
        return 1.0
    return share


@compiled
def _log_factor_needed(inputs: Floats, area: float, days: float, target: float, way: int) -> float:
    """The log of `factor_needed`, for one draw: stride out from today's numbers to a bracket, and then close it."""
    if inputs[DELAY] > 0 and math.exp(-days / inputs[DELAY]) >= 1 - target:
        return math.inf  # too many females never come into oestrus
    args = (inputs, area, days, target, way)
    near = 0.0
    near_gap = _gap(near, *args)
    stride = _FIRST_STRIDE if near_gap < 0 else -_FIRST_STRIDE
    while True:
        far = near + stride
        far_gap = _gap(far, *args)
        if math.isnan(far_gap):
            return math.nan
        if (far_gap < 0) != (near_gap < 0):
            break
        # Once more animals no longer help, go no further: there the equations are stiff and slow.
        is_adding_both = way == MORE_OF_BOTH and stride > 0
        if abs(far) > _REACH or (is_adding_both and _has_levelled(near_gap, far_gap)):
            return math.copysign(math.inf, stride)
        near = far
        near_gap = far_gap
        stride = math.copysign(min(2 * abs(stride), _LONGEST_STRIDE), stride)
    return compiled_false_position(_gap, near, near_gap, far, far_gap, 1e-8, args)


@inlined
def _has_levelled(near_gap: float, far_gap: float) -> bool:
    """Whether a stride closed under 2% of the gap. One below -10 may only seem level, since next to none mate."""
    return far_gap - near_gap < 0.02 * -far_gap and far_gap > -10


@compiled
def _gap(log_factor: float, inputs: Floats, area: float, days: float, target: float, way: int) -> float:
    """Success less the target on the complementary log-log scale, on which it is nearly straight in `log_factor`."""
    changed = inputs.copy()
    changed[MALES] *= math.exp(log_factor)
    if way == MORE_OF_BOTH:
        changed[FEMALES] *= math.exp(log_factor)
    elif way == MORE_OF_THEM_MALE:
        back_to_the_total = (inputs[MALES] + inputs[FEMALES]) / (changed[MALES] + changed[FEMALES])
        changed[MALES] *= back_to_the_total
        changed[FEMALES] *= back_to_the_total
    share = unmated(changed, area, days, FINE)
    if math.isnan(share):
        return share
    share = min(max(share, 1e-9), 1 - 1e-15)  # 0 and 1 are infinite on this scale
    return math.log(math.log(share) / math.log(1 - target))
