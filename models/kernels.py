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

Kernel = Callable[..., None]
_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use, keep the result between runs, and let other threads run meanwhile."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


def inlined(function: _Function) -> _Function:
    """As `compiled`, for a small step of an inner loop. It is built into its callers, which drop what is unused."""
    dispatcher: Any = compiled(function)
    dispatcher.targetoptions["forceinline"] = True
    return dispatcher
