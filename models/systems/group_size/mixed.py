"""The gamma and the zero-truncated negative binomial, with normal effects of surveys within herds.

The families and the integration are the regression engine's. What is particular here is the way from the curve to the
log scale η on which the effects act. For the gamma, exp(η) is the mean. For the negative binomial, it is the mean m
before zeros are removed, whereas the curve gives the mean of the groups that are seen, m / (1 - P(0)).
"""

from typing import Any

import numpy as np

from allee.models.kernels import compiled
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
def kernel(theta: Any, free: Any, rows: Any, constants: Any, pointwise: Any, gradient: Any) -> None:
    survey_slot, herd_slot, counted = int(constants[SURVEY_SLOT]), int(constants[HERD_SLOT]), constants[COUNTED] > 0
    distribution, dispersion = (TRUNCATED, theta[2]) if counted else (GAMMA, theta[2] + LEAST_VARIANCE)
    between = theta[survey_slot] if survey_slot else 0.0
    herds = theta[herd_slot] if herd_slot else 0.0
    # One row for each survey of the herd in hand, and the derivatives of its η by the first three parameters.
    cells, jacobian, count = np.empty((len(rows), COLUMNS)), np.empty((len(rows), 3)), 0
    for i in range(len(rows)):
        if rows[i, GROUPS] > 0:
            mean, by_intercept = curve(theta[0], theta[1], rows[i, X], constants[POWER] > 0)
            cells[count, ETA], by_mean, jacobian[count, 2] = log_scale(mean, dispersion, counted)
            jacobian[count, 0], jacobian[count, 1] = by_mean * by_intercept, by_mean * by_intercept * rows[i, X]
            cells[count, _OBSERVATIONS], cells[count, DISPERSION] = rows[i, GROUPS], dispersion
            cells[count, RESPONSE] = 0.0 if counted else rows[i, SIZE]
            count += 1
        if not counted:
            value, by_dispersion = constant_part(distribution, rows[i, SIZE], rows[i, GROUPS], dispersion)
            pointwise[i] = value - (1 / dispersion - 1) * rows[i, SPREAD]
            gradient[2] += by_dispersion + rows[i, SPREAD] / dispersion**2
        elif rows[i, TALLY] > 0:
            pointwise[i], by_dispersion = constant_part(distribution, rows[i, SIZE], rows[i, TALLY], dispersion)
            gradient[2] += by_dispersion
            cells[count - 1, RESPONSE] += rows[i, TALLY] * rows[i, SIZE] / cells[count - 1, _OBSERVATIONS]
        if i + 1 == len(rows) or rows[i + 1, UNIT] != rows[i, UNIT] or (not herd_slot and rows[i + 1, GROUPS] > 0):
            value, by_dispersion, by_between, by_herds = quadrature(distribution, LOG, cells[:count], between, herds)
            pointwise[i] += value
            gradient[2] += by_dispersion
            for j in range(count):
                for k in range(3):
                    gradient[k] += cells[j, BY_ETA] * jacobian[j, k]
            if survey_slot:
                gradient[survey_slot] += by_between
            if herd_slot:
                gradient[herd_slot] += by_herds
            count = 0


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
