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
        beta, slopes, spread = theta[at : at + size], gradient[at : at + size], theta[at + size]
        power = theta[at + size + 1] / 2 if by_density else 0.0
        log_spread, per_spread, by_spread, by_power = np.log(spread), 1 / spread, 0.0, 0.0
        for r in range(len(rows)):
            y, x = rows[r, _MASS if response else _FECUNDITY], rows[r, first:]
            if math.isnan(y):
                continue
            linear = 0.0
            for j in range(size):
                linear += beta[j] * x[j]
            if counts:
                mean = rows[r, _FEMALES] * math.exp(linear)
                value, by_mean, by_dispersion = negative_binomial(y, mean, spread)
                by_linear = by_mean * mean
                by_spread += by_dispersion
            else:  # in standard units, so that no row needs a logarithm
                log_stretch = power * rows[r, _LOG_DENSITY]
                per_sd = per_spread * math.exp(-log_stretch) if by_density else per_spread
                value, by_mean, by_log_sd = normal((y - linear) * per_sd, 0.0, 1.0)
                value, by_linear = value - log_spread - log_stretch, by_mean * per_sd
                by_spread += by_log_sd * per_spread
                by_power += by_log_sd * rows[r, _LOG_DENSITY] / 2
            pointwise[r] += value
            for j in range(size):
                slopes[j] += by_linear * x[j]
        gradient[at + size] += by_spread
        if by_density:
            gradient[at + size + 1] += by_power
        at += size + 1 + by_density
