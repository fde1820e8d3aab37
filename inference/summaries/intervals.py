"""Intervals from draws, on plain arrays. Infinite draws count; NaN marks a draw in which there is no value."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from allee.models.arrays import Floats


def quantiles(values: Floats, levels: ArrayLike) -> Floats:
    """Quantiles along the first axis, linear between order statistics. Next to an infinite draw they are infinite."""
    ordered = np.sort(values, axis=0)  # NaN sorts last
    if not len(ordered):
        return np.full((len(np.atleast_1d(levels)), *ordered.shape[1:]), np.nan)
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    positions = np.multiply.outer(np.atleast_1d(levels), last)
    below, above = (np.take_along_axis(ordered, end(positions).astype(int), 0) for end in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        between = below + (positions % 1) * (above - below)
    return np.where(np.isinf(above), above, np.where(np.isinf(below), below, between))


def equal_tailed(values: Floats, mass: float) -> Floats:
    """The lower end, the median and the upper end."""
    return quantiles(values, [(1 - mass) / 2, 0.5, (1 + mass) / 2])


def wilson(hits: int, count: int) -> tuple[float, float]:
    """The 95% interval of a share of simulations."""
    if not count:
        return 0.0, 1.0
    z = float(ndtri(0.975))
    centre, half = hits + z * z / 2, z * (hits * (count - hits) / count + z * z / 4) ** 0.5
    return max((centre - half) / (count + z * z), 0.0), min((centre + half) / (count + z * z), 1.0)


def bca(values: Floats, estimate: float, scores: Floats, mass: float) -> Floats | None:
    """The bias-corrected and accelerated interval (Efron 1987), or None where it is not defined.

    The acceleration is a sixth of the skewness of the estimator's linear part. That part is found by regressing
    the refits on the score of each resample, which serves simulated and resampled data and any derived quantity.
    """
    known = ~np.isnan(values)
    values, scores = values[known], np.nan_to_num(scores[known], posinf=0.0, neginf=0.0)
    if len(values) < 20 or not np.isfinite(estimate):
        return None
    below = np.mean(values < estimate) + np.mean(values == estimate) / 2
    centred = scores - scores.mean(axis=0)
    ordered = np.sort(values)
    ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / (2 * len(values))
    linear = centred @ np.linalg.lstsq(centred, ndtri(ranks), rcond=None)[0]
    if not 0.01 < below < 0.99 or linear.std() < 1e-9:
        return None
    acceleration = np.mean(linear**3) / linear.std() ** 3 / 6
    bias = ndtri(below)
    shifted = bias + ndtri(np.array([1 - mass, 1 + mass]) / 2)
    if np.any(acceleration * shifted >= 1):
        return None
    return quantiles(values, ndtr(bias + shifted / (1 - acceleration * shifted)))
