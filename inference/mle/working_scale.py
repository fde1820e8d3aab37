"""The working scale, on which the search for a maximum moves, so that a step of 1 is moderate whatever the units.

A point on it is called `u`, and the same point on the parameters' natural scale is `theta`. A `space`, of shape
(parameters, 5), describes the scale. Each of its rows has the columns that are named below.
"""

import math
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

from allee.models.arrays import Floats
from allee.models.description.parameters import Parameter

# The columns of a space. LOW and HIGH are the limits of the search, on the working scale.
KIND, ORIGIN, SCALE, LOW, HIGH = range(5)

# The kinds, each with the natural value that it gives at u.
LINEAR = 0.0  # origin + scale u
LOG = 1.0  # scale exp(u)
SINH = 2.0  # origin + scale sinh(u), which reaches its origin exactly and is logarithmic far from it

_REACH = 1e8  # how many times its usual size a parameter may run, on a side where it has no bound


def space_row(parameter: Parameter) -> Floats:
    """A parameter's row of a space. Its bounds choose the kind, and the quartiles of its prior give the scale."""
    lower, upper = parameter.bounds
    first_quartile, median, third_quartile = parameter.distribution.quantile([0.25, 0.5, 0.75])
    if parameter.support == "positive":
        row = [LOG, 0.0, median]
        limits = (median / _REACH, median * _REACH)
    elif math.isfinite(lower) and math.isfinite(upper):
        row = [LINEAR, lower, upper - lower]
        limits = (lower, upper)
    elif math.isfinite(lower):
        row = [SINH, lower, (median - lower) / 10]
        limits = (lower, lower + (median - lower) * _REACH)
    else:
        spread = third_quartile - first_quartile
        row = [SINH, median, spread]
        limits = (median - spread * _REACH, min(upper, median + spread * _REACH))
    working_limits = working(np.array([row]), np.array(parameter.search or limits)[:, None])
    return np.array([*row, *working_limits[:, 0]])


def working(space: Floats, theta: Floats) -> Floats:
    """Natural values on the working scale. The last axis of `theta` runs over the parameters."""
    scaled = (theta - space[:, ORIGIN]) / space[:, SCALE]
    logged = np.log(np.maximum(scaled, 1e-300))
    return np.select([space[:, KIND] == LOG, space[:, KIND] == SINH], [logged, np.arcsinh(scaled)], scaled)


@register_jitable
def natural(row: Floats, u: Any) -> tuple[Any, Any]:
    """The natural value of one parameter at `u`, and its derivative by `u`. Plain Python may give an array of `u`."""
    if row[KIND] == LOG:
        value = row[SCALE] * _exp(u)
        return value, value
    if row[KIND] == SINH:
        return row[ORIGIN] + row[SCALE] * _sinh(u), row[SCALE] * np.cosh(u)
    return row[ORIGIN] + row[SCALE] * u, row[SCALE]


def _exp(u: float | Floats) -> float | Floats:
    """The exponential as the C library computes it, which is the one that compiled code calls too.

    On some processors NumPy has its own, which rounds otherwise. An estimate would then lie one bit away from the
    point whose log-likelihood the search measured.
    """
    if isinstance(u, float):
        return math.exp(u)
    return np.vectorize(math.exp, otypes=[float])(u)


def _sinh(u: float | Floats) -> float | Floats:
    """The hyperbolic sine as the C library computes it, for the reason given at `_exp`."""
    if isinstance(u, float):
        return math.sinh(u)
    return np.vectorize(math.sinh, otypes=[float])(u)


@overload(_exp)
def _compiled_exp(u):  # type: ignore[no-untyped-def]  # Numba wants the very signature of the lambda
    return lambda u: math.exp(u)


@overload(_sinh)
def _compiled_sinh(u):  # type: ignore[no-untyped-def]
    return lambda u: math.sinh(u)
