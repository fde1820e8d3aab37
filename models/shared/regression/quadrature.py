"""Adaptive Gauss-Hermite quadrature over one cluster's normal effect, and over a further one for each of its rows.

The nodes are centred and scaled at the effects' joint mode (Liu & Pierce 1994). Derivatives are averages over the same
nodes. That by a variance is the average of (f'' + f'²) / 2, for a log-likelihood f of the effect, which also holds
where the variance is 0. It is more exact than Laplace's approximation where a cluster holds few observations, but
cannot cross factors.
"""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined
from allee.models.shared.regression.laplace import BY_ETA, DISPERSION, ETA, RESPONSE, SIZE
from allee.models.shared.regression.terms import varying_part

_POINTS, _WEIGHTS = hermegauss(7)
# The central node comes first, and the others are weighed against it, so that no exponential underflows.
_CENTRE_FIRST = np.argsort(np.abs(_POINTS), kind="stable")
_NODES = _POINTS[_CENTRE_FIRST]
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())[_CENTRE_FIRST] + _NODES**2 / 2

# Work columns. Near the mode, a row's log-likelihood has the gradient PULL - CURVATURE × (the sum of its effects).
_EFFECT, _PULL, _CURVATURE, _AT_NODE = range(6, 10)

_ITERATIONS = 100
_SETTLED = 1e-7


@compiled
def quadrature(
    distribution: int, link: int, cells: Floats, inner: float, outer: float
) -> tuple[float, float, float, float]:
    """The log of the integral of the rows' varying parts, and its derivatives by the dispersion, `inner` and `outer`.

    Args:
        cells: The rows of one cluster, with the columns of `laplace.COLUMNS`. Their BY_ETA is filled.
        inner: The variance of each row's own effect.
        outer: The variance of the effect that they share.
    """
    for j in range(len(cells)):
        cells[j, BY_ETA] = cells[j, _EFFECT] = cells[j, _PULL] = cells[j, _CURVATURE] = 0.0
    mode = curvature = 0.0
    if inner + outer > 0:
        mode, curvature = _joint_mode(distribution, link, cells, inner, outer)

    central = total = by_dispersion = by_inner = by_outer = 0.0
    for node in range(len(_NODES) if outer > 0 else 1):
        effect, log_weight = _node(node, mode, outer, curvature)
        # The derivatives of the cluster's log-likelihood at this node: two by the shared effect, and two others.
        first = second = node_by_dispersion = node_by_inner = 0.0
        for j in range(len(cells)):
            row = (cells[j, ETA] + effect, cells[j, RESPONSE], cells[j, SIZE], cells[j, DISPERSION])
            pull = cells[j, _PULL] - cells[j, _CURVATURE] * effect
            value, by_eta, by_variance, row_by_dispersion = _row_integral(
                distribution, link, row, pull, cells[j, _CURVATURE], inner
            )
            log_weight += value
            first += by_eta
            second = second + 2 * by_variance - by_eta**2
            node_by_dispersion += row_by_dispersion
            node_by_inner += by_variance
            cells[j, _AT_NODE] = by_eta
        weight = 1.0
        if node == 0:
            central = log_weight
        else:
            weight = np.exp(log_weight - central)
        total += weight
        by_outer += weight * (second + first**2) / 2
        by_dispersion += weight * node_by_dispersion
        by_inner += weight * node_by_inner
        for j in range(len(cells)):
            cells[j, BY_ETA] += weight * cells[j, _AT_NODE]

    for j in range(len(cells)):
        cells[j, BY_ETA] /= total
    return central + np.log(total), by_dispersion / total, by_inner / total, by_outer / total


@inlined
def _row_integral(
    distribution: int, link: int, row: tuple[float, float, float, float], pull: float, curvature: float, variance: float
) -> tuple[float, float, float, float]:
    """The log of one row's integral over its own effect, and its derivatives by η, that `variance` and the dispersion.

    `pull` and `curvature` describe the row's log-likelihood near the mode, and so say where the nodes belong.
    """
    eta, y, size, dispersion = row
    if not variance > 0:
        terms = varying_part(distribution, link, eta, y, size, dispersion)
        return terms.value, terms.first, (terms.second + terms.first**2) / 2, terms.by_dispersion
    narrowing = 1 + variance * curvature  # the effect's variance, over its variance given the row
    precision = 1 / variance
    centre = variance * pull / narrowing
    spread = np.sqrt(variance / narrowing)
    central = total = by_eta = by_variance = by_dispersion = 0.0
    for node in range(len(_NODES)):
        effect = centre + spread * _NODES[node]
        terms = varying_part(distribution, link, eta + effect, y, size, dispersion)
        log_weight = terms.value + (_LOG_WEIGHTS[node] - effect**2 * precision / 2)
        weight = 1.0
        if node == 0:
            central = log_weight
        else:
            weight = np.exp(log_weight - central)
        total += weight
        by_eta += weight * terms.first
        by_dispersion += weight * terms.by_dispersion
        by_variance += weight * (terms.second + terms.first**2) / 2
    return central + np.log(total / np.sqrt(narrowing)), by_eta / total, by_variance / total, by_dispersion / total


@compiled
def _node(node: int, centre: float, variance: float, curvature: float) -> tuple[float, float]:
    """A shared effect at which to evaluate, and the log of its weight, the effect's normal density included."""
    if not variance > 0:
        return 0.0, 0.0
    narrowing = 1 + variance * curvature
    effect = centre + np.sqrt(variance / narrowing) * _NODES[node]
    return effect, _LOG_WEIGHTS[node] - (effect**2 / variance + np.log(narrowing)) / 2


@compiled
def _joint_mode(distribution: int, link: int, cells: Floats, inner: float, outer: float) -> tuple[float, float]:
    """The shared effect at the joint mode, and the curvature along it, by Newton's method with steps of at most 1.

    It leaves in `cells` the sum of each row's two effects, and the row's pull and curvature there.
    """
    effect = curvature = 0.0
    for _ in range(_ITERATIONS):
        pull = curvature = longest = 0.0
        for j in range(len(cells)):
            eta = cells[j, ETA] + cells[j, _EFFECT]
            terms = varying_part(distribution, link, eta, cells[j, RESPONSE], cells[j, SIZE], cells[j, DISPERSION])
            cells[j, _CURVATURE] = max(-terms.second, 0.0)
            cells[j, _PULL] = terms.first + cells[j, _CURVATURE] * cells[j, _EFFECT]
            # The row's own effect takes up part of its pull, and only the rest reaches the shared one.
            pull += cells[j, _PULL] / (1 + inner * cells[j, _CURVATURE])
            curvature += cells[j, _CURVATURE] / (1 + inner * cells[j, _CURVATURE])
        effect = outer * pull / (1 + outer * curvature)
        for j in range(len(cells)):
            step = (effect + inner * cells[j, _PULL]) / (1 + inner * cells[j, _CURVATURE]) - cells[j, _EFFECT]
            cells[j, _EFFECT] += step / max(1.0, abs(step))
            longest = max(longest, abs(step))
        if not longest > _SETTLED:
            break
    return effect, curvature
