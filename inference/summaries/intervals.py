"""Intervals from draws, on plain arrays. Infinite draws count; NaN marks a draw in which there is no value."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from allee.models.arrays import Floats

_FEWEST_REFITS = 20


def quantiles(values: Floats, levels: ArrayLike) -> Floats:
    """Quantiles along the first axis, linear between order statistics: from shape (draws, ...) to (levels, ...).

    NaN is passed over. Next to an infinite draw a quantile is infinite, where NumPy's would be NaN.
    """
    ordered = np.sort(values, axis=0)  # NaN sorts last
    if not len(ordered):
        return np.full((len(np.atleast_1d(levels)), *ordered.shape[1:]), np.nan)
    last_known = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    positions = np.multiply.outer(np.atleast_1d(levels), last_known)
    below = np.take_along_axis(ordered, np.floor(positions).astype(int), 0)
    above = np.take_along_axis(ordered, np.ceil(positions).astype(int), 0)
    with np.errstate(invalid="ignore"):
        between = below + (positions % 1) * (above - below)
    between = np.where(np.isinf(below), below, between)
    return np.where(np.isinf(above), above, between)


def equal_tailed(values: Floats, mass: float) -> Floats:
    """The lower end, the median and the upper end of the interval that holds the central `mass` of the draws."""
    return quantiles(values, [(1 - mass) / 2, 0.5, (1 + mass) / 2])


def wilson(hits: int, count: int) -> tuple[float, float]:
    """Wilson's 95% score interval for the share that `hits` are of `count` simulations."""
    if not count:
        return 0.0, 1.0
    z = float(ndtri(0.975))
    centre = hits + z * z / 2
    half_width = z * (hits * (count - hits) / count + z * z / 4) ** 0.5
    lower = (centre - half_width) / (count + z * z)
    upper = (centre + half_width) / (count + z * z)
    return max(lower, 0.0), min(upper, 1.0)


def bca(values: Floats, estimate: float, scores: Floats, mass: float) -> Floats | None:
    """The two ends of the bias-corrected and accelerated interval (Efron 1987), or None where it is not defined.

    Args:
        values: The quantity in each bootstrap refit, of shape (refits,).
        estimate: Its value in the fit itself.
        scores: The gradient of each resample's log-likelihood at the fit's estimate, of shape (refits, parameters).
        mass: The probability that the interval holds.
    """
    known = ~np.isnan(values)
    values = values[known]
    scores = np.nan_to_num(scores[known], posinf=0.0, neginf=0.0)
    if len(values) < _FEWEST_REFITS or not np.isfinite(estimate):
        return None
    share_below = np.mean(values < estimate) + np.mean(values == estimate) / 2
    linear = _linear_part(values, scores)
    if not 0.01 < share_below < 0.99 or linear.std() < 1e-9:
        return None
    # The acceleration is a sixth of the skewness of the estimator's linear part.
    acceleration = np.mean(linear**3) / linear.std() ** 3 / 6
    bias = ndtri(share_below)
    shifted = bias + ndtri(np.array([1 - mass, 1 + mass]) / 2)
    if np.any(acceleration * shifted >= 1):  # the correction would turn the interval inside out
        return None
    return quantiles(values, ndtr(bias + shifted / (1 - acceleration * shifted)))


def _linear_part(values: Floats, scores: Floats) -> Floats:
    """The part of each refit that is linear in its resample's scores, by least squares.

    Unlike the jackknife, this serves simulated and resampled data and any derived quantity. The refits enter by the
    normal scores of their ranks, so that their scale and any infinite values do not matter.
    """
    ordered = np.sort(values)
    ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / (2 * len(values))
    centred = scores - scores.mean(axis=0)
    coefficients = np.linalg.lstsq(centred, ndtri(ranks), rcond=None)[0]
    return centred @ coefficients
