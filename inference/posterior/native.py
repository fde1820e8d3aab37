"""The posterior's log density as a C function, so that NUTS runs on every core without the interpreter.

It reaches the compiled priors and the model's kernel by their addresses, so one cached compilation serves every model.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from allee.inference.posterior.addresses import kernel_raises, pointer
from allee.inference.posterior.density import LINK_COLUMNS, POSITION, PRIOR_COLUMNS, Density, log_prior
from allee.models.arrays import Floats
from allee.models.kernels import SIGNATURE, c_function

_DOUBLES = types.CPointer(types.float64)
# The record that the C functions get: addresses, then sizes, a flag, and a count of draws for the progress bar.
_AT_KERNEL, _AT_PRIORS, _AT_LINKS, _AT_HELD, _AT_FREE, _AT_ROWS, _AT_CONSTANTS, _AT_RAISED = range(8)
_PARAMETERS, _ROWS, _COLUMNS, _CONSTANTS, _HAS_RAISED, _DONE = range(8, 14)
_NOT_FINITE = 4  # which nutpie takes as a divergence, and not as an error


@dataclass(frozen=True, eq=False)
class Native:
    """A posterior as the C functions reach it.

    Attributes:
        record: Addresses, sizes and counters, in the places named above.
        alive: Whatever those addresses point to, which must not be freed while the sampler runs.
    """

    record: np.ndarray
    alive: tuple[Any, ...]
    _raised_at: Floats

    @classmethod
    def of(cls, density: Density) -> "Native":
        """Gather the addresses and sizes of all that the C functions need to evaluate a `density`."""
        likelihood = density.likelihood
        data = likelihood.data
        kernel: Any = likelihood.kernel
        kernel.compile(SIGNATURE.args)
        function = kernel.overloads[SIGNATURE.args]
        raised_at = np.zeros(len(likelihood.free))
        given = (density.priors, density.links, density.held, likelihood.free, data.rows, data.constants, raised_at)
        arrays = [np.ascontiguousarray(array) for array in given]
        address = function.library.get_pointer_to_function(function.fndesc.llvm_func_name)
        sizes = [len(likelihood.free), *data.rows.shape, len(data.constants), 0, 0]
        record = np.array([address, *(array.ctypes.data for array in arrays), *sizes], dtype=np.int64)
        return cls(record, (function, arrays), raised_at)

    @property
    def done(self) -> int:
        """How many draws have been made so far, in all chains."""
        return int(self.record[_DONE])

    @property
    def raised_at(self) -> Floats | None:
        """The values at which the kernel raised an exception, if it did. The draws are then worthless."""
        return self._raised_at if self.record[_HAS_RAISED] else None


@cache
def c_functions() -> tuple[Any, Any]:
    """The density and the recorder of draws, in the forms that nutpie calls."""
    density = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
    keep = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
    return c_function(density, _density), c_function(keep, _keep)


def _density(dimensions: int, at_point: Any, point_gradient: Any, log_density: Any, at_record: Any) -> int:
    """Write the log density at a point, and its gradient, through nutpie's pointers. Returns 0 if both are finite.

    It does what `Density.__call__` does. `at_record` points to `Native.record`, from which all else is reached.
    """
    record = numba.carray(at_record, _DONE + 1, np.int64)
    size = np.int64(dimensions)  # the free parameters
    count = record[_PARAMETERS]  # all parameters
    point = numba.carray(at_point, size)
    if record[_HAS_RAISED]:  # nutpie panics if it is told of an error, so it gets a normal on which to end quickly
        log_density[0] = 0.0
        for i in range(size):
            log_density[0] -= point[i] * point[i] / 2
            point_gradient[i] = -point[i]
        return 0
    priors = numba.carray(pointer(record[_AT_PRIORS]), (size, PRIOR_COLUMNS), np.float64)
    links = numba.carray(pointer(record[_AT_LINKS]), (size, LINK_COLUMNS), np.int64)
    held = numba.carray(pointer(record[_AT_HELD]), count, np.float64)
    free = numba.carray(pointer(record[_AT_FREE]), count, np.bool_)
    rows = numba.carray(pointer(record[_AT_ROWS]), (record[_ROWS], record[_COLUMNS]), np.float64)
    constants = numba.carray(pointer(record[_AT_CONSTANTS]), record[_CONSTANTS], np.float64)

    theta = held.copy()
    by_theta = np.zeros(count)
    stretch = np.zeros(size)
    pointwise = np.zeros(len(rows))
    gradient = numba.carray(point_gradient, size)
    total = log_prior(priors, links, point, theta, stretch, gradient)
    if not np.isfinite(total):
        return _NOT_FINITE
    if kernel_raises(record[_AT_KERNEL], (theta, free, rows, constants, pointwise, by_theta)):
        if not record[_HAS_RAISED]:
            record[_HAS_RAISED] = 1
            raised_at = numba.carray(pointer(record[_AT_RAISED]), count, np.float64)
            for i in range(count):
                raised_at[i] = theta[i]
        return _NOT_FINITE
    for i in range(len(rows)):
        total += pointwise[i]
    log_density[0] = total
    # The chain rule carries the kernel's gradient to the unbounded scale.
    # It is added to the total only so that one test finds anything that is not finite.
    for k in range(size):
        gradient[k] += by_theta[links[k, POSITION]] * stretch[k]
        total += gradient[k]
    return 0 if np.isfinite(total) else _NOT_FINITE


def _keep(dimensions: int, _: int, point: Any, kept: Any, at_record: Any) -> int:
    """Copy a draw to where nutpie keeps it, and count it for the progress bar."""
    numba.carray(at_record, _DONE + 1, np.int64)[_DONE] += 1
    for i in range(dimensions):
        kept[i] = point[i]
    return 0
