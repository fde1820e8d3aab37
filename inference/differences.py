"""Gradients by differences, for a likelihood that gives none."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba.extending import register_jitable

from allee.models.arrays import Floats
from allee.models.description.parameters import Parameter


def smallest_scales(parameters: Sequence[Parameter]) -> Floats:
    """A row for each: the least size against which a step is taken, since it may be 0, and then its bounds."""
    rows = []
    for parameter in parameters:
        spread = float(np.ptp(parameter.distribution.quantile([0.25, 0.75])))
        rows.append([0.0 if parameter.support == "positive" else spread / 100, *parameter.bounds])
    return np.array(rows)


def central_differences(pointwise: Callable[[Floats], Floats], theta: Floats, free: Any, scales: Floats) -> Floats:
    """The gradient of the sum of `pointwise` by the free parameters, and 0 for the others."""
    gradient = np.zeros(len(theta))
    with np.errstate(all="ignore"):
        for i in np.flatnonzero(free).tolist():
            below, above = either_side(theta, i, scales)
            gradient[i] = (pointwise(above) - pointwise(below)).sum() / (above[i] - below[i])
    return gradient


def forward_differences(
    pointwise: Callable[[Floats], Floats], theta: Floats, at_theta: Floats, free: Any, scales: Floats
) -> Floats:
    """The same from half as many calls, and right to only some six digits. `at_theta` is `pointwise(theta)`."""
    gradient = np.zeros(len(theta))
    with np.errstate(all="ignore"):
        for i in np.flatnonzero(free).tolist():
            below, above = either_side(theta, i, scales, 1e-7)
            moved = above if above[i] - theta[i] >= (theta[i] - below[i]) / 2 else below
            gradient[i] = (pointwise(moved) - at_theta).sum() / (moved[i] - theta[i])
    return gradient


@register_jitable
def either_side(theta: Floats, i: int, scales: Floats, share: float = 1e-5) -> tuple[Floats, Floats]:
    """`theta` with parameter `i` a step down, and a step up, within its bounds."""
    step = share * max(abs(theta[i]), scales[i, 0])
    below, above = theta.copy(), theta.copy()
    below[i], above[i] = max(theta[i] - step, scales[i, 1]), min(theta[i] + step, scales[i, 2])
    return below, above
