"""Mean group size against population size N.

| shape | mean group size |
|---|---|
| log | intercept + slope ln N |
| linear | intercept + slope N |
| power | exp(intercept + slope ln N) |
"""

from typing import Any, Literal

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from allee.models.arrays import Floats

Shape = Literal["log", "linear", "power"]
Family = Literal["gaussian", "gamma", "negative-binomial"]

LEAST_VARIANCE = 1e-10
"""Added to the scatter, so that rows which lie exactly on a curve still have a finite likelihood."""


def covariate(shape: Shape, population_size: ArrayLike) -> Floats:
    """What the slope multiplies: N for the linear shape, and otherwise ln N."""
    return np.asarray(population_size, dtype=float) if shape == "linear" else np.log(population_size)


@register_jitable
def curve(intercept: Any, slope: Any, x: Any, power: bool) -> tuple[Any, Any]:
    """The mean group size at covariate `x`, and its derivative by the intercept.

    Compiled code calls it with numbers, and plain Python with arrays too.
    """
    line = intercept + slope * x
    if power:
        mean = np.exp(np.minimum(line, 300.0))  # capped, so that a wild step of the search does not overflow
        return mean, mean
    return line, 1.0


def possible(group_size: ArrayLike, population_size: ArrayLike) -> Floats:
    """`group_size` kept within what can be: never below one animal, nor above the population."""
    return np.minimum(np.maximum(group_size, 1.0), population_size)
