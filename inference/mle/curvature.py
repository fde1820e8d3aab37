"""The linear algebra of the Newton search: solving for a step, and updating the curvature after one.

The *curvature* is minus the Hessian of the log-likelihood, of shape (parameters, parameters). It is measured by
differences and so is not quite symmetric: each entry is averaged with its mirror image as it is read. Every other
array has shape (parameters,), and `moving` flags the parameters that a step may change.

These are loops, since NumPy's routines take longer to compile, and to call on a few parameters, than they save.
"""

import numpy as np
from numba.extending import register_jitable

from allee.models.arrays import Flags, Floats

_LEAST_DAMPING = 1e-9
_MOST_DAMPING = 1e300
_LEAST_COSINE = 1e-4  # between a step and the error in its curvature, for an update to be stable


@register_jitable
def damped_step(curvature: Floats, damping: float, gradient: Floats, moving: Flags, step: Floats) -> float:
    """Fill `step` with an uphill Newton step, raising `damping` tenfold until the curvature is positive definite.

    Returns the damping that was used. If none will do, that is infinity and the step is 0.
    """
    while not solve_step(curvature, damping, gradient, moving, step):
        damping = max(10 * damping, _LEAST_DAMPING)
        if damping > _MOST_DAMPING:
            for i in range(len(step)):
                step[i] = 0.0
            return np.inf
    return damping


@register_jitable
def solve_step(curvature: Floats, damping: float, gradient: Floats, moving: Flags, step: Floats) -> bool:
    """Solve (curvature + damping I) step = gradient by Cholesky's method, with a step of 0 where not `moving`.

    Returns False, and leaves `step` as it was, unless that matrix is positive definite.
    """
    size = len(gradient)
    root = np.zeros((size, size))
    if not _factorise(curvature, damping, moving, root):
        return False
    for i in range(size):  # forward substitution
        step[i] = gradient[i] if moving[i] else 0.0
        for k in range(i):
            step[i] -= root[i, k] * step[k]
        step[i] /= root[i, i]
    for i in range(size - 1, -1, -1):  # back substitution
        for k in range(i + 1, size):
            step[i] -= root[k, i] * step[k]
        step[i] /= root[i, i]
    return True


@register_jitable
def _factorise(curvature: Floats, damping: float, moving: Flags, root: Floats) -> bool:
    """Fill the zeroed `root` with the lower Cholesky factor of the damped curvature. False if it has none."""
    for i in range(len(moving)):
        if not moving[i]:
            root[i, i] = 1.0  # a row of the identity, which leaves the other parameters alone
            continue
        for j in range(i + 1):
            total = (curvature[i, j] + curvature[j, i]) / 2 if moving[j] else 0.0
            if i == j:
                total += damping
            for k in range(j):
                total -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = total / root[j, j]
            elif total > 0:
                root[i, i] = np.sqrt(total)
            else:
                return False
    return True


@register_jitable
def update_curvature(
    curvature: Floats, moving: Flags, u: Floats, gradient: Floats, new_u: Floats, new_gradient: Floats
) -> None:
    """Correct the curvature in place, so that it predicts how the gradient changed from `u` to `new_u`.

    This is the symmetric rank-one update, which is skipped where it would divide by nearly 0 (Nocedal and Wright 2006,
    Numerical Optimization, section 6.2).
    """
    size = len(u)
    error = np.zeros(size)  # the fall in the gradient, less that which the curvature predicts
    error_along_step = 0.0
    squared_length = 0.0
    for i in range(size):
        if moving[i]:
            error[i] = gradient[i] - new_gradient[i]
            for j in range(size):
                if moving[j]:
                    error[i] -= (curvature[i, j] + curvature[j, i]) / 2 * (new_u[j] - u[j])
        error_along_step += error[i] * (new_u[i] - u[i])
        squared_length += (new_u[i] - u[i]) ** 2
    if abs(error_along_step) > _LEAST_COSINE * np.sqrt(squared_length * dot(error, error)):
        for i in range(size):
            for j in range(size):
                curvature[i, j] += error[i] * error[j] / error_along_step


@register_jitable
def dot(first: Floats, second: Floats) -> float:
    """The inner product of two vectors, summed in order so that every processor rounds it alike."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
