"""The gamma and the zero-truncated negative binomial, with normal effects of surveys within herds.

The families and the integration are the regression engine's. What is particular here is the way from the curve to the
log scale η on which the effects act. For the gamma, exp(η) is the mean. For the negative binomial, it is the mean m
before zeros are removed, whereas the curve gives the mean of the groups that are seen, m / (1 - P(0)).

The parameters are the intercept, the slope, the dispersion, and the two variances at their slots. A *cell* is one
survey in the form that the engine's quadrature reads.
"""

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.kernels import compiled, inlined
from allee.models.shared.densities import negative_binomial
from allee.models.shared.regression import laplace
from allee.models.shared.regression.families import GAMMA, LOG, TRUNCATED
from allee.models.shared.regression.laplace import BY_ETA, COLUMNS, DISPERSION, ETA, RESPONSE
from allee.models.shared.regression.quadrature import quadrature
from allee.models.shared.regression.terms import constant_part
from allee.models.systems.group_size.curve import LEAST_VARIANCE, curve
from allee.models.systems.group_size.tables import (
    COUNTED,
    GROUPS,
    HERD_SLOT,
    POWER,
    SIZE,
    SPREAD,
    SURVEY_SLOT,
    TALLY,
    UNIT,
    X,
)

_OBSERVATIONS = laplace.SIZE
_MARGIN = 0.05
_STEEPNESS = 8  # so steep that no random effect can make up for a curve far below the floor


@compiled
def kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """The log-likelihood of each row and the gradient of their total, in the form that `models/kernels.py` gives.

    It gathers the cells of one cluster, integrates their effects out at its last row, and goes on to the next.
    """
    survey_slot = int(constants[SURVEY_SLOT])
    herd_slot = int(constants[HERD_SLOT])
    is_counted = constants[COUNTED] > 0
    distribution = TRUNCATED if is_counted else GAMMA
    dispersion = theta[2] if is_counted else theta[2] + LEAST_VARIANCE
    survey_variance = theta[survey_slot] if survey_slot else 0.0
    herd_variance = theta[herd_slot] if herd_slot else 0.0

    cells = np.empty((len(rows), COLUMNS))
    jacobian = np.empty((len(rows), 3))  # the derivatives of each cell's η by the first three parameters
    count = 0
    for i in range(len(rows)):
        if rows[i, GROUPS] > 0:  # the first row of a survey
            mean, mean_by_intercept = curve(theta[0], theta[1], rows[i, X], constants[POWER] > 0)
            eta, eta_by_mean, eta_by_dispersion = log_scale(mean, dispersion, is_counted)
            jacobian[count, 0] = eta_by_mean * mean_by_intercept
            jacobian[count, 1] = eta_by_mean * mean_by_intercept * rows[i, X]
            jacobian[count, 2] = eta_by_dispersion
            cells[count, ETA] = eta
            cells[count, _OBSERVATIONS] = rows[i, GROUPS]
            cells[count, DISPERSION] = dispersion
            cells[count, RESPONSE] = 0.0 if is_counted else rows[i, SIZE]  # the mean of counts is added up below
            count += 1

        # The part of the likelihood that does not depend on η.
        if not is_counted:
            value, by_dispersion = constant_part(distribution, rows[i, SIZE], rows[i, GROUPS], dispersion)
            pointwise[i] = value - (1 / dispersion - 1) * rows[i, SPREAD]
            gradient[2] += by_dispersion + rows[i, SPREAD] / dispersion**2
        elif rows[i, TALLY] > 0:
            pointwise[i], by_dispersion = constant_part(distribution, rows[i, SIZE], rows[i, TALLY], dispersion)
            gradient[2] += by_dispersion
            cells[count - 1, RESPONSE] += rows[i, TALLY] * rows[i, SIZE] / cells[count - 1, _OBSERVATIONS]

        if _ends_cluster(rows, i, herd_slot > 0):
            value, by_dispersion, by_survey_variance, by_herd_variance = quadrature(
                distribution, LOG, cells[:count], survey_variance, herd_variance
            )
            pointwise[i] += value
            gradient[2] += by_dispersion
            _add_through_eta(cells, jacobian, count, gradient)
            if survey_slot:
                gradient[survey_slot] += by_survey_variance
            if herd_slot:
                gradient[herd_slot] += by_herd_variance
            count = 0


@inlined
def _ends_cluster(rows: Floats, i: int, by_herd: bool) -> bool:
    """Whether row `i` is the last of its herd or, if herds have no effect, of its survey."""
    if i + 1 == len(rows) or rows[i + 1, UNIT] != rows[i, UNIT]:
        return True
    return not by_herd and rows[i + 1, GROUPS] > 0


@inlined
def _add_through_eta(cells: Floats, jacobian: Floats, count: int, gradient: Floats) -> None:
    """Add to the gradient the derivatives that the quadrature left in the first `count` cells, by the chain rule."""
    for cell in range(count):
        for parameter in range(3):
            gradient[parameter] += cells[cell, BY_ETA] * jacobian[cell, parameter]


@compiled
def log_scale(mean: float, dispersion: float, counted: bool) -> tuple[float, float, float]:
    """The η that gives this `mean` group size, and its derivatives by the mean and the dispersion.

    A mean must exceed 1 for counts and 0 for the gamma. Within `_MARGIN` of that floor, the curve bends towards it
    smoothly and never crosses, so that every intercept and slope has a likelihood.
    """
    floor = 1.0 if counted else 0.0
    excess = mean - floor
    by_mean = 1.0  # the derivative of the excess
    if excess < _MARGIN:
        bend = 1 / (1 + (1 - excess / _MARGIN) / _STEEPNESS)
        excess = _MARGIN * bend**_STEEPNESS
        by_mean = bend ** (_STEEPNESS + 1)
    if not counted:
        return np.log(excess), by_mean / excess, 0.0

    # The truncated mean has no inverse in closed form. The start is its limit for small m, or for large.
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
    """The zero-truncated negative binomial's mean, m / (1 - P(0)), and its derivatives by η and the dispersion."""
    m = np.exp(eta)
    log_zero, by_m, by_dispersion = negative_binomial(0.0, m, dispersion)
    odds_of_zero = 1 / np.expm1(-log_zero)
    mean = m * (1 + odds_of_zero)
    return mean, mean * (1 + odds_of_zero * m * by_m), mean * odds_of_zero * by_dispersion


@compiled
def log_scales(means: Floats, dispersion: float, counted: bool) -> tuple[Floats, Floats, Floats]:
    """For each of `means`: η, the variance of one group's size when carried to that scale, and dη/dmean."""
    eta = np.empty(len(means))
    variance = np.full(len(means), dispersion)
    eta_by_mean = np.empty(len(means))
    for j in range(len(means)):
        eta[j], eta_by_mean[j], _ = log_scale(means[j], dispersion, counted)
        if counted:
            _, mean_by_eta, _ = truncated_mean(eta[j], dispersion)
            variance[j] = (1 + dispersion * np.exp(eta[j])) / max(mean_by_eta, 1e-7)
    return eta, variance, eta_by_mean
