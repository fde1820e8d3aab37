"""The gamma and negative binomial likelihoods, with normal effects of surveys within herds on the log scale.

The effects are integrated out by Gauss-Hermite quadrature, centred and scaled at their joint mode in each herd.
Derivatives are averages over the same nodes. That by a variance is the average of (f'' + f'²) / 2, for a
log-likelihood f of the effect, which also holds where the variance is 0.
"""

from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from allee.models.group_size.curve import LEAST_VARIANCE, curve
from allee.models.group_size.families import count_constant, gamma_constant, log_scale, varying_part
from allee.models.group_size.tables import COUNTED, GROUPS, HERD_SLOT, POWER, SIZE, SPREAD, SURVEY_SLOT, TALLY, UNIT, X
from allee.models.kernels import compiled

_POINTS, _WEIGHTS = hermegauss(7)
_CENTRE_FIRST = np.argsort(np.abs(_POINTS), kind="stable")
_NODES = _POINTS[_CENTRE_FIRST]
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())[_CENTRE_FIRST] + _NODES**2 / 2

# What is kept of each survey. Near the mode, its log-likelihood has slope PULL - CURVATURE × (the sum of its effects).
_N, _MEAN, _ETA, _BY_INTERCEPT, _BY_SLOPE, _BY_DISPERSION, _EFFECT, _PULL, _CURVATURE = range(9)


@compiled
def kernel(theta: Any, free: Any, rows: Any, constants: Any, pointwise: Any, gradient: Any) -> None:
    survey_slot, herd_slot, counted = int(constants[SURVEY_SLOT]), int(constants[HERD_SLOT]), constants[COUNTED] > 0
    dispersion = theta[2] + (0.0 if counted else LEAST_VARIANCE)
    between = theta[survey_slot] if survey_slot else 0.0
    herds = theta[herd_slot] if herd_slot else 0.0
    kept, scores = np.empty((len(rows), 9)), np.empty((2, 5))
    count = 0
    for i in range(len(rows)):
        if rows[i, GROUPS] > 0:
            mean, by_intercept = curve(theta[0], theta[1], rows[i, X], constants[POWER] > 0)
            eta, by_mean, by_dispersion = log_scale(mean, dispersion, counted)
            own, count = kept[count], count + 1
            own[_N], own[_MEAN], own[_ETA] = rows[i, GROUPS], 0.0 if counted else rows[i, SIZE], eta
            own[_BY_INTERCEPT], own[_BY_SLOPE] = by_mean * by_intercept, by_mean * by_intercept * rows[i, X]
            own[_BY_DISPERSION], own[_EFFECT], own[_PULL], own[_CURVATURE] = by_dispersion, 0.0, 0.0, 0.0
        if not counted:
            pointwise[i], by_dispersion = gamma_constant(rows[i, GROUPS], rows[i, SIZE], rows[i, SPREAD], dispersion)
            gradient[2] += by_dispersion
        elif rows[i, TALLY] > 0:
            value, by_dispersion = count_constant(rows[i, SIZE], dispersion)
            pointwise[i] = rows[i, TALLY] * value
            gradient[2] += rows[i, TALLY] * by_dispersion
            kept[count - 1, _MEAN] += rows[i, TALLY] * rows[i, SIZE] / kept[count - 1, _N]
        if i + 1 == len(rows) or rows[i + 1, UNIT] != rows[i, UNIT] or (not herd_slot and rows[i + 1, GROUPS] > 0):
            pointwise[i] += _herd(kept[:count], dispersion, counted, between, herds, scores)
            for k in range(3):
                gradient[k] += scores[0, k]
            if survey_slot:
                gradient[survey_slot] += scores[0, 3]
            if herd_slot:
                gradient[herd_slot] += scores[0, 4]
            count = 0


@compiled
def _herd(kept: Any, dispersion: float, counted: bool, between: float, herds: float, scores: Any) -> float:
    """The log of one herd's integral. Leaves its five derivatives in `scores[0]`."""
    mode, curvature = _mode(kept, dispersion, counted, between, herds) if between + herds > 0 else (0.0, 0.0)
    reference = total = 0.0
    for k in range(5):
        scores[0, k] = 0.0
    for node in range(len(_NODES) if herds > 0 else 1):
        effect, height = _node(node, mode, herds, curvature)
        first = second = 0.0
        for k in range(4):
            scores[1, k] = 0.0
        for j in range(len(kept)):
            value, by_eta, by_variance, by_dispersion = _survey(kept[j], effect, dispersion, counted, between)
            height, first, second = height + value, first + by_eta, second + 2 * by_variance - by_eta**2
            scores[1, 0] += by_eta * kept[j, _BY_INTERCEPT]
            scores[1, 1] += by_eta * kept[j, _BY_SLOPE]
            scores[1, 2] += by_eta * kept[j, _BY_DISPERSION] + by_dispersion
            scores[1, 3] += by_variance
        scores[1, 4] = (second + first**2) / 2
        reference = reference if node else height
        weight = np.exp(height - reference)
        total += weight
        for k in range(5):
            scores[0, k] += weight * scores[1, k]
    for k in range(5):
        scores[0, k] /= total
    return reference + np.log(total)


@compiled
def _survey(own: Any, herd_effect: float, dispersion: float, counted: bool, between: float) -> Any:
    """The log of one survey's integral, and its derivatives by η, the survey variance and the dispersion."""
    if not between > 0:
        value, first, second, other = varying_part(own[_ETA] + herd_effect, own[_N], own[_MEAN], dispersion, counted)
        return value, first, (second + first**2) / 2, other
    centre = between * (own[_PULL] - own[_CURVATURE] * herd_effect) / (1 + between * own[_CURVATURE])
    reference = total = by_eta = by_variance = by_dispersion = 0.0
    for node in range(len(_NODES)):
        effect, height = _node(node, centre, between, own[_CURVATURE])
        eta = own[_ETA] + herd_effect + effect
        value, first, second, other = varying_part(eta, own[_N], own[_MEAN], dispersion, counted)
        reference = reference if node else height + value
        weight = np.exp(height + value - reference)
        total, by_eta, by_dispersion = total + weight, by_eta + weight * first, by_dispersion + weight * other
        by_variance += weight * (second + first**2) / 2
    return reference + np.log(total), by_eta / total, by_variance / total, by_dispersion / total


@compiled
def _node(node: int, centre: float, variance: float, curvature: float) -> tuple[float, float]:
    """An effect at which to evaluate, and the log of its weight, the effect's normal density included."""
    if not variance > 0:
        return 0.0, 0.0
    narrowing = 1 + variance * curvature
    effect = centre + np.sqrt(variance / narrowing) * _NODES[node]
    return effect, _LOG_WEIGHTS[node] - (effect**2 / variance + np.log(narrowing)) / 2


@compiled
def _mode(kept: Any, dispersion: float, counted: bool, between: float, herds: float) -> tuple[float, float]:
    """The herd's effect at the joint mode, and the curvature along it, by Newton steps of limited length."""
    effect = curvature = 0.0
    for _ in range(100):
        pull = curvature = longest = 0.0
        for j in range(len(kept)):
            own = kept[j]
            _, first, second, _ = varying_part(own[_ETA] + own[_EFFECT], own[_N], own[_MEAN], dispersion, counted)
            own[_CURVATURE] = max(-second, 0.0)
            own[_PULL] = first + own[_CURVATURE] * own[_EFFECT]
            pull += own[_PULL] / (1 + between * own[_CURVATURE])
            curvature += own[_CURVATURE] / (1 + between * own[_CURVATURE])
        effect = herds * pull / (1 + herds * curvature)
        for j in range(len(kept)):
            own = kept[j]
            step = (effect + between * own[_PULL]) / (1 + between * own[_CURVATURE]) - own[_EFFECT]
            own[_EFFECT] += step / max(1.0, abs(step))
            longest = max(longest, abs(step))
        if not longest > 1e-7:
            break
    return effect, curvature
