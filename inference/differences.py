"""Gradients by finite differences, for a likelihood that gives none."""

from collections.abc import Callable, Sequence

import numpy as np
from numba.extending import register_jitable

from allee.models.arrays import Flags, Floats
from allee.models.description.parameters import Parameter

_LEAST_SIZE, _LOWER, _UPPER = range(3)  # the columns of `scales`


def smallest_scales(parameters: Sequence[Parameter]) -> Floats:
    """The `scales` that the other functions take, of shape (parameters, 3).

    A step is a share of a parameter's size, which may be 0. So each row has the least size to use, and then the bounds.
    """
    rows = []
    for parameter in parameters:
        spread = float(np.ptp(parameter.distribution.quantile([0.25, 0.75])))
        least_size = 0.0 if parameter.support == "positive" else spread / 100
        rows.append([least_size, *parameter.bounds])
    return np.array(rows)


def central_differences(pointwise: Callable[[Floats], Floats], theta: Floats, free: Flags, scales: Floats) -> Floats:
    """The gradient of the sum of `pointwise` by central differences, with 0 for parameters that are not free."""
    gradient = np.zeros(len(theta))
    with np.errstate(all="ignore"):
        for i in np.flatnonzero(free).tolist():
            below, above = either_side(theta, i, scales)
            gradient[i] = (pointwise(above) - pointwise(below)).sum() / (above[i] - below[i])
    return gradient


def forward_differences(
    pointwise: Callable[[Floats], Floats], theta: Floats, at_theta: Floats, free: Flags, scales: Floats
) -> Floats:
    """The gradient by one-sided differences: half the calls of central ones, and right to only some six digits.

    `at_theta` is `pointwise(theta)`.
    """
    gradient = np.zeros(len(theta))
    with np.errstate(all="ignore"):
        for i in np.flatnonzero(free).tolist():
            below, above = either_side(theta, i, scales, 1e-7)
            has_room_above = above[i] - theta[i] >= (theta[i] - below[i]) / 2
            moved = above if has_room_above else below
            gradient[i] = (pointwise(moved) - at_theta).sum() / (moved[i] - theta[i])
    return gradient


@register_jitable
def either_side(theta: Floats, i: int, scales: Floats, share: float = 1e-5) -> tuple[Floats, Floats]:
    """`theta` with parameter `i` a step down, and a step up, within its bounds."""
    step = share * max(abs(theta[i]), scales[i, _LEAST_SIZE])
    below = theta.copy()
    above = theta.copy()
    below[i] = max(theta[i] - step, scales[i, _LOWER])
    above[i] = min(theta[i] + step, scales[i, _UPPER])
    return below, above
