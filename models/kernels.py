"""The form of a compiled log-likelihood.

A kernel is `kernel(theta, free, rows, constants, pointwise, gradient)`, and returns nothing.

| argument | shape | |
|---|---|---|
| theta | (parameters,) | values on their natural scale, in the order of `Model.parameters` |
| free | (parameters,) | which derivatives are wanted; often none, and the others may be skipped |
| rows, constants | | those of a `Dataset`, which may have been resampled |
| pointwise | (rows,) | to fill with each row's log-likelihood, all constants included |
| gradient | (parameters,) | to add the derivatives of the total to |

Both outputs arrive zeroed. A cluster's log-likelihood may be spread over its rows in any way. Impossible values
give -inf or NaN, never an exception. The optimiser and PyMC call the same kernel.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.ccallback import CFunc

from allee.models.runtime.kernel_cache import KernelCache

Kernel = Callable[..., None]
_Function = TypeVar("_Function", bound=Callable[..., Any])

VECTOR, MATRIX, MASK = numba.float64[::1], numba.float64[:, ::1], numba.boolean[::1]
SIGNATURE = numba.void(VECTOR, MASK, MATRIX, VECTOR, VECTOR, VECTOR)
KERNEL = numba.types.FunctionType(SIGNATURE)
"""The type of an argument that is any kernel, taken by its address, so that one compilation serves every model."""

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    """Compile on first use, and let other threads run meanwhile.

    The result is kept between runs, until the function changes or anything that it calls or reads does.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = KernelCache(function, _OPTIONS)
    return dispatcher


def inlined(function: _Function) -> _Function:
    """As `compiled`, for a small step of an inner loop. It is built into its callers, which drop what is unused."""
    dispatcher: Any = compiled(function)
    dispatcher.targetoptions["forceinline"] = True
    return dispatcher


def compiled_for(signature: Any, function: _Function) -> _Function:
    """As `compiled`, but at once and for this signature alone, to which arguments are then converted."""
    dispatcher: Any = compiled(function)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def c_function(signature: Any, function: Callable[..., Any]) -> Any:
    """As `numba.cfunc` makes one, and kept between runs as `compiled` does."""
    result: Any = CFunc(function, (signature.args, signature.return_type), locals={}, options={})
    result._cache = KernelCache(function, {"c_function": True})
    result.compile()
    return result


def must_compile(kernel: Any) -> bool:
    """Whether a kernel is neither loaded nor kept from an earlier run, and could be kept."""
    cache = getattr(kernel, "_cache", None)
    return isinstance(cache, KernelCache) and not kernel.overloads and cache.lacks(SIGNATURE.args)
