"""The Gaussian likelihood: the paper's regression, with normal effects for surveys and herds that repeat.

Survey j of herd h has n groups, and their mean is

    curve + b[h] + u[j] + error,    with variances herd_variance, survey_variance and residual_sd² / n.

With no repeats this is ordinary regression. With repeats it is a linear mixed model, to which `pooled` adds a term
that keeps the slope of the paper's regression.

The parameters are the intercept, the slope, residual_sd, and the two variances at their slots. Within a herd, the
covariance of the means is a diagonal plus a constant, so the Sherman-Morrison formula inverts it in one pass.
"""

import math

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.kernels import compiled
from allee.models.systems.group_size.curve import LEAST_VARIANCE, curve
from allee.models.systems.group_size.pooled import add_pooling, herd_end
from allee.models.systems.group_size.tables import (
    GROUPS,
    HERD_SLOT,
    POOLED,
    POWER,
    SIZE,
    SPREAD,
    SURVEY_SLOT,
    X,
)

_LOG_2PI = math.log(2 * math.pi)


@compiled
def kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """The log-likelihood of each survey and the gradient of their total, in the form that `models/kernels.py` gives."""
    survey_slot = int(constants[SURVEY_SLOT])
    herd_slot = int(constants[HERD_SLOT])
    is_power = constants[POWER] > 0
    group_variance = theta[2] ** 2 + LEAST_VARIANCE
    log_group_variance = np.log(group_variance)
    survey_variance = theta[survey_slot] if survey_slot else 0.0
    herd_variance = theta[herd_slot] if herd_slot else 0.0

    # For each survey: its mean's precision given its herd, its residual, and the derivative by its mean's variance.
    precision = np.empty(len(rows))
    residual = np.empty(len(rows))
    by_variance = np.empty(len(rows))
    by_herd_variance = 0.0
    start = 0
    while start < len(rows):
        end = herd_end(rows, start) if herd_slot else start + 1
        total_precision = 0.0
        weighted_residuals = 0.0
        for j in range(start, end):
            mean, _ = curve(theta[0], theta[1], rows[j, X], is_power)
            precision[j] = 1 / (survey_variance + group_variance / rows[j, GROUPS])
            residual[j] = rows[j, SIZE] - mean
            total_precision += precision[j]
            weighted_residuals += precision[j] * residual[j]
        shrinkage = 1 / (1 + herd_variance * total_precision)
        herd_effect = herd_variance * shrinkage * weighted_residuals  # its mean, given the data

        for j in range(start, end):
            groups = rows[j, GROUPS]
            by_mean = precision[j] * (residual[j] - herd_effect)
            log_determinant = groups * log_group_variance
            if survey_slot:
                log_determinant += np.log1p(groups * survey_variance / group_variance)
            squares_within = rows[j, SPREAD] / group_variance
            pointwise[j] = -(groups * _LOG_2PI + log_determinant + squares_within + by_mean * residual[j]) / 2

            _, mean_by_intercept = curve(theta[0], theta[1], rows[j, X], is_power)
            by_intercept = by_mean * mean_by_intercept
            gradient[0] += by_intercept
            gradient[1] += by_intercept * rows[j, X]
            gradient[2] += (squares_within - (groups - 1)) / (2 * group_variance)
            by_variance[j] = (by_mean**2 - precision[j] * (1 - herd_variance * shrinkage * precision[j])) / 2
        if herd_slot:
            pointwise[start] += np.log(shrinkage) / 2
            by_herd_variance += ((shrinkage * weighted_residuals) ** 2 - shrinkage * total_precision) / 2
        start = end

    if constants[POOLED]:
        by_herd_variance += add_pooling(rows, herd_variance, precision, residual, pointwise, by_variance, gradient)

    # The chain rule, from the variance of each mean to the parameters.
    for j in range(len(rows)):
        gradient[2] += by_variance[j] / rows[j, GROUPS]
        if survey_slot:
            gradient[survey_slot] += by_variance[j]
    gradient[2] *= 2 * theta[2]
    if herd_slot:
        gradient[herd_slot] += by_herd_variance
