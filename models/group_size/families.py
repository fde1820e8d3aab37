"""The gamma and the zero-truncated negative binomial, one survey at a time.

Both have a log scale η on which the effects of surveys and herds act. For the gamma, exp(η) is the mean, and the
variance is dispersion × mean². For the negative binomial, exp(η) is the mean m before zeros are removed, with variance
m + dispersion × m². The curve always gives the mean of the groups that are seen, m / (1 - P(0)).
"""

import math
from typing import Any

import numpy as np

from allee.models.densities import digamma, negative_binomial
from allee.models.kernels import compiled

_MARGIN = 0.05
_STEEPNESS = 8  # so steep that no random effect can make up for a curve far below the floor


@compiled
def log_scale(mean: float, dispersion: float, counted: bool) -> tuple[float, float, float]:
    """η for a mean group size, and its derivatives by the mean and the dispersion.

    A mean must exceed 1 for counts and 0 for the gamma. Within `_MARGIN` of that floor, the curve bends towards it
    smoothly and never crosses, so that every intercept and slope has a likelihood.
    """
    excess, by_mean = mean - counted, 1.0
    if excess < _MARGIN:
        bend = 1 / (1 + (1 - excess / _MARGIN) / _STEEPNESS)
        excess, by_mean = _MARGIN * bend**_STEEPNESS, bend ** (_STEEPNESS + 1)
    if not counted:
        return np.log(excess), by_mean / excess, 0.0
    eta = np.log(min(2 * excess / (1 + dispersion), 1 + excess))
    if excess < 1e-7:  # where this start is exact to that order, and mean - 1 would be lost in rounding
        return eta, by_mean / excess, -1 / (1 + dispersion)
    seen = by_eta = by_dispersion = 1.0
    for _ in range(50):  # Newton's method on ln(mean - 1), which is nearly straight in η
        seen, by_eta, by_dispersion = truncated_mean(eta, dispersion)
        step = np.log((seen - 1) / excess) * (seen - 1) / by_eta
        eta -= step
        if not abs(step) > 1e-8:
            break
    return eta, by_mean / by_eta, -by_dispersion / by_eta


@compiled
def truncated_mean(eta: float, dispersion: float) -> tuple[float, float, float]:
    """m / (1 - P(0)), and its derivatives by η and the dispersion."""
    m = np.exp(eta)
    log_zero, by_m, by_dispersion = negative_binomial(0.0, m, dispersion)
    odds = 1 / np.expm1(-log_zero)
    mean = m * (1 + odds)
    return mean, mean * (1 + odds * m * by_m), mean * odds * by_dispersion


@compiled
def varying_part(eta: float, n: float, mean: float, dispersion: float, counted: bool) -> Any:
    """The part of the log-likelihood of n groups with this mean that depends on η.

    Also gives its first and second derivatives by η, and its derivative by the dispersion.
    """
    if not counted:
        ratio, shape = mean * np.exp(-eta), n / dispersion
        value = shape * (np.log(ratio) - ratio + 1)
        return value, shape * (ratio - 1), -shape * ratio, -value / dispersion
    m = np.exp(eta)
    log_zero, by_m, by_dispersion = negative_binomial(0.0, m, dispersion)
    seen, damping = -np.expm1(log_zero), -by_m
    expected = m * damping / seen
    return (
        n * (mean * (eta + dispersion * log_zero) + log_zero - np.log(seen)),
        n * (mean * damping - expected),
        n * (expected**2 * (1 - seen) - expected * damping - mean * dispersion * m * damping**2),
        n * (by_dispersion / seen - mean * m * damping),
    )


@compiled
def gamma_constant(n: float, mean: float, spread: float, dispersion: float) -> tuple[float, float]:
    """The rest of a survey's gamma log-likelihood, and its derivative by the dispersion."""
    shape = 1 / dispersion
    if shape < 1e4:
        value, by_shape = shape * np.log(shape) - shape - math.lgamma(shape), np.log(shape) - digamma(shape)
    else:  # Stirling's series, since the terms would cancel
        value, by_shape = np.log(shape / (2 * np.pi)) / 2 - dispersion / 12, dispersion / 2 + dispersion**2 / 12
    return n * (value - np.log(mean)) - (shape - 1) * spread, (spread - n * by_shape) * shape**2


@compiled
def count_constant(size: float, dispersion: float) -> tuple[float, float]:
    """The rest of one group's negative binomial log-likelihood, and its derivative by the dispersion."""
    value, _, by_dispersion = negative_binomial(size, 1.0, dispersion)
    log_zero, by_m, zero_by_dispersion = negative_binomial(0.0, 1.0, dispersion)
    return value - (1 + size * dispersion) * log_zero, by_dispersion - size * by_m - zero_by_dispersion


@compiled
def log_scales(means: Any, dispersion: float, counted: bool) -> Any:
    """For each mean, η, the variance of one group's size when carried to that scale, and dη/dmean."""
    found = np.empty((3, len(means)))
    for j in range(len(means)):
        found[0, j], found[2, j], _ = log_scale(means[j], dispersion, counted)
        found[1, j] = dispersion
        if counted:
            by_eta = max(truncated_mean(found[0, j], dispersion)[1], 1e-7)
            found[1, j] = (1 + dispersion * np.exp(found[0, j])) / by_eta
    return found
