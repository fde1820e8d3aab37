"""The likelihood of fecundity and, independently of it, of offspring mass.

| response | distribution |
|---|---|
| fecundity, mass | Normal(η, sd), with variance = residual_sd² (d / d₀)^variance_power |
| offspring | negative binomial with mean m = females × exp(η) and variance m + dispersion × m² |

The parameters of each response are its coefficients, its sd or dispersion, then its variance power if it has one.
"""

import math

import numpy as np

from allee.models.densities import negative_binomial, normal
from allee.models.kernels import compiled
from allee.models.priors import Floats

_FECUNDITY, _MASS, _FEMALES, _LOG_DENSITY = range(4)
_COEFFICIENTS, _COUNTS, _BY_DENSITY, _RESPONSES = range(4)


@compiled
def kernel(
    theta: Floats, free: np.ndarray, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
) -> None:
    size = int(constants[_COEFFICIENTS])
    first, at = rows.shape[1] - size, 0
    for response in range(int(constants[_RESPONSES])):
        counts = response == 0 and constants[_COUNTS] > 0
        by_density = constants[_BY_DENSITY] > 0 and not counts
        spread = theta[at + size]
        for r in range(len(rows)):
            y = rows[r, _MASS if response else _FECUNDITY]
            if math.isnan(y):
                continue
            linear = 0.0
            for j in range(size):
                linear += theta[at + j] * rows[r, first + j]
            if counts:
                mean = rows[r, _FEMALES] * math.exp(linear)
                value, by_linear, by_spread = negative_binomial(y, mean, spread)
                by_linear *= mean
            elif by_density:
                stretch = math.exp(theta[at + size + 1] * rows[r, _LOG_DENSITY] / 2)
                value, by_linear, by_spread = normal(y, linear, spread * stretch)
                by_spread *= stretch
                gradient[at + size + 1] += by_spread * spread * rows[r, _LOG_DENSITY] / 2
            else:
                value, by_linear, by_spread = normal(y, linear, spread)
            pointwise[r] += value
            gradient[at + size] += by_spread
            for j in range(size):
                gradient[at + j] += by_linear * rows[r, first + j]
        at += size + 1 + by_density
