"""The Gaussian likelihood: the paper's regression, with normal effects for surveys and herds that repeat.

Survey j of herd h has n groups, and their mean is

    curve + b[h] + u[j] + error,    with variances herd_variance, survey_variance and residual_sd² / n.

With no repeats this is ordinary regression. With repeats, a mixed model would reweight the rows and so estimate
another slope than the paper's pooled one. Its likelihood is the product of two factors: the density of the residuals,
which alone speaks of the variances, and the normal density of the generalised least-squares coefficients. For the
log and linear shapes, the second factor is replaced by the density of the ordinary least-squares coefficients under
the same covariance. The maximum is then the pooled regression, and its spread allows for the clusters. The two
likelihoods are the same where every herd has the same design.
"""

import math
from typing import Any

import numpy as np

from allee.models.kernels import compiled
from allee.models.systems.group_size.curve import LEAST_VARIANCE, curve
from allee.models.systems.group_size.tables import (
    GROUPS,
    HERD_SLOT,
    POOLED,
    POWER,
    SIZE,
    SPREAD,
    SURVEY_SLOT,
    UNIT,
    WEIGHT,
    X,
)

_LOG_2PI = math.log(2 * math.pi)


@compiled
def kernel(theta: Any, free: Any, rows: Any, constants: Any, pointwise: Any, gradient: Any) -> None:
    survey_slot, herd_slot = int(constants[SURVEY_SLOT]), int(constants[HERD_SLOT])
    within, between = theta[2] ** 2 + LEAST_VARIANCE, theta[survey_slot] if survey_slot else 0.0
    herds = theta[herd_slot] if herd_slot else 0.0
    log_within, power = np.log(within), constants[POWER] > 0
    # For each survey: the precision of its mean, its residual, and the derivative by the variance of that mean.
    precision, residual, by_variance = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows))
    by_herds, start = 0.0, 0
    while start < len(rows):
        end = herd_end(rows, start) if herd_slot else start + 1
        total = pull = 0.0
        for j in range(start, end):
            precision[j] = 1 / (between + within / rows[j, GROUPS])
            residual[j] = rows[j, SIZE] - curve(theta[0], theta[1], rows[j, X], power)[0]
            total, pull = total + precision[j], pull + precision[j] * residual[j]
        shrink = 1 / (1 + herds * total)
        for j in range(start, end):
            n, whitened = rows[j, GROUPS], precision[j] * (residual[j] - herds * shrink * pull)
            log_variances = n * log_within + (np.log1p(n * between / within) if survey_slot else 0.0)
            pointwise[j] = -(n * _LOG_2PI + log_variances + rows[j, SPREAD] / within + whitened * residual[j]) / 2
            by_intercept = whitened * curve(theta[0], theta[1], rows[j, X], power)[1]
            gradient[0] += by_intercept
            gradient[1] += by_intercept * rows[j, X]
            gradient[2] += (rows[j, SPREAD] / within - (n - 1)) / (2 * within)
            by_variance[j] = (whitened**2 - precision[j] * (1 - herds * shrink * precision[j])) / 2
        if herd_slot:
            pointwise[start] += np.log(shrink) / 2
            by_herds += ((shrink * pull) ** 2 - shrink * total) / 2
        start = end
    change = 0.0
    if constants[POOLED]:
        change, more = _pooled(rows, herds, precision, residual, by_variance, gradient)
        by_herds += more
    for j in range(len(rows)):
        pointwise[j] += change / len(rows)
        gradient[2] += by_variance[j] / rows[j, GROUPS]
        if survey_slot:
            gradient[survey_slot] += by_variance[j]
    gradient[2] *= 2 * theta[2]
    if herd_slot:
        gradient[herd_slot] += by_herds


@compiled
def herd_end(rows: Any, start: int) -> int:
    end = start + 1
    while end < len(rows) and rows[end, UNIT] == rows[start, UNIT]:
        end += 1
    return end


@compiled
def _pooled(rows: Any, herds: float, precision: Any, residual: Any, by_variance: Any, gradient: Any) -> Any:
    """The log density of the ordinary coefficients less that of the generalised ones, and its derivative by `herds`.

    With Z = (1, x), V the covariance of the means and W their weights, each comes from a score and its covariance:
    Z'W r and Z'W V W Z for the ordinary coefficients, and Z'V⁻¹r and Z'V⁻¹Z for the generalised. Adds its other
    derivatives to `by_variance` and `gradient`.
    """
    count = centre = squares = 0.0
    for j in range(len(rows)):
        count, centre = count + rows[j, WEIGHT], centre + rows[j, WEIGHT] * rows[j, X]
    centre /= count
    ordinary, general = np.zeros(5), np.zeros(5)  # the covariance's three entries, then the score's two
    sums = np.zeros((len(rows), 6))  # in a herd's first row: its sums of W, Wx, V⁻¹1, V⁻¹x, V⁻¹r, and its end
    start = 0
    while start < len(rows):
        end, own = herd_end(rows, start), sums[start]
        for j in range(start, end):
            x, w, p, r = rows[j, X] - centre, rows[j, WEIGHT], precision[j], residual[j]
            squares += w * x * x
            _add(ordinary, w * w / p, w * r, 1.0, x)
            _add(general, p, p * r, 1.0, x)
            own[0], own[1], own[2], own[3], own[4] = (
                own[0] + w,
                own[1] + w * x,
                own[2] + p,
                own[3] + p * x,
                own[4] + p * r,
            )
        shrink = 1 / (1 + herds * own[2])
        _add(ordinary, herds, 0.0, own[0], own[1])
        _add(general, -herds * shrink, -herds * shrink * own[4], own[2], own[3])
        own[2], own[3], own[4], own[5] = own[2] * shrink, own[3] * shrink, own[4] * shrink, end
        start = end
    a0, a1, ordinary_determinant = _solve(ordinary, ordinary[3], ordinary[4])
    b0, b1, general_determinant = _solve(general, general[3], general[4])
    by_intercept = count * a0 - general[3]
    gradient[0] += by_intercept
    gradient[1] += squares * a1 - general[4] + centre * by_intercept
    by_herds, start = 0.0, 0
    while start < len(rows):
        own = sums[start]
        by_herds += _by_ordinary(ordinary, a0, a1, own[0], own[1]) + _by_general(
            general, b0, b1, own[2], own[3], own[4]
        )
        for j in range(start, int(own[5])):
            x, w, p = rows[j, X] - centre, rows[j, WEIGHT], precision[j]
            one, whitened_x, whitened = 1 - herds * own[2], x - herds * own[3], residual[j] - herds * own[4]
            by_variance[j] += w * w * _by_ordinary(ordinary, a0, a1, 1.0, x)
            by_variance[j] += p * p * _by_general(general, b0, b1, one, whitened_x, whitened)
        start = int(own[5])
    distances = a0 * ordinary[3] + a1 * ordinary[4] - b0 * general[3] - b1 * general[4]
    return np.log(count * squares) - (distances + np.log(ordinary_determinant * general_determinant)) / 2, by_herds


@compiled
def _add(sums: Any, variance: float, score: float, first: float, second: float) -> None:
    sums[0] += variance * first * first
    sums[1] += variance * first * second
    sums[2] += variance * second * second
    sums[3] += score * first
    sums[4] += score * second


@compiled
def _solve(sums: Any, first: float, second: float) -> tuple[float, float, float]:
    """The inverse of the covariance times a vector, and the determinant."""
    size = sums[0] * sums[2] - sums[1] ** 2
    return (sums[2] * first - sums[1] * second) / size, (sums[0] * second - sums[1] * first) / size, size


@compiled
def _by_ordinary(sums: Any, a0: float, a1: float, first: float, second: float) -> float:
    c0, c1, _ = _solve(sums, first, second)
    return ((a0 * first + a1 * second) ** 2 - c0 * first - c1 * second) / 2


@compiled
def _by_general(sums: Any, b0: float, b1: float, first: float, second: float, residual: float) -> float:
    c0, c1, _ = _solve(sums, first, second)
    return ((residual - b0 * first - b1 * second) ** 2 - residual**2 + c0 * first + c1 * second) / 2
