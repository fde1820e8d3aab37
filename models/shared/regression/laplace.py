"""Laplace's approximation to the integral over any crossed or nested normal random effects, with its exact gradient.

The standardised effects u maximise Σ ℓ(η + Z Λ u) - u'u / 2, where Λ holds their SDs, and the log of the integral is
that maximum less half the log determinant of H = I + Λ Z'W Z Λ, with W = -ℓ''. The block of H for the first factor is
diagonal, and is eliminated level by level. Only what is left for the other factors is a dense matrix, so the factor
with the most levels should come first.
"""

from typing import Any

import numpy as np

from allee.models.kernels import compiled
from allee.models.shared.regression.terms import varying_part

ETA, RESPONSE, SIZE, DISPERSION, BY_ETA, BY_DISPERSION = range(6)
"""The columns of `cells`: four that the caller fills for each row, and two derivatives that it gets back."""
_FIRST, _WEIGHT, _THIRD, _FIRST_BY_DISPERSION, _SECOND_BY_DISPERSION, _VARIANCE = range(6, 12)
SHARE = 12
"""With a single factor, the sum of this column over a level's rows is the log of that level's own integral."""
COLUMNS = 13

_ITERATIONS = 200
_LONGEST_STEP = 4.0
_SETTLED = 1e-6  # Newton's method squares this in the one further step that is taken
_LEAST_SD = 1e-50  # so that the derivative by a variance exists at 0


@compiled
def laplace(distribution: int, link: int, cells: Any, codes: Any, sds: Any, by_variance: Any, effects: Any) -> float:
    """The log of the integral of the rows' varying parts, or -inf if the effects have no mode.

    Args:
        codes: Shape (rows, factors): the number of each row's level of each factor.
        by_variance: To add the derivative by each factor's variance to. If it is empty, no derivative is computed.
        effects: Empty, or of shape (factors, levels) and holding standard normal numbers. They are replaced by a draw
            of the effects given the data, so that zeros give their mode.
    """
    place, lows, edges = _places(codes)
    first, size = edges[1], edges[-1]
    starts, partners, pair = _pairs(place, first, size)
    scale, u, step = np.empty(size), np.zeros(size), np.zeros(size)
    for k in range(len(sds)):
        for j in range(edges[k], edges[k + 1]):
            scale[j] = max(sds[k], _LEAST_SD)
    hessian = np.empty(first), np.empty(starts[first]), np.empty((size - first, size - first)), starts, partners
    reached, longest, log_determinant, settled = -np.inf, np.inf, np.nan, False
    for _ in range(_ITERATIONS):
        value = _evaluate(distribution, link, cells, place, scale, u)
        if not value >= reached - 1e-10 * (1 + abs(reached)) and longest > _SETTLED:
            for j in range(size):
                step[j] /= 2
                u[j] -= step[j]
            longest /= 2
            if not np.isfinite(longest):
                break
            continue
        reached, settled = value, longest <= _SETTLED
        for least in (-np.inf, 0.0):  # away from the mode, a row's log-likelihood may curve upwards
            log_determinant = _factorise(cells, place, pair, scale, least, hessian)
            if settled or np.isfinite(log_determinant):
                break
        if settled or not np.isfinite(log_determinant + value):
            break
        longest = _newton_step(cells, place, scale, hessian, u, step)
    if not (settled and np.isfinite(reached - log_determinant)):
        return -np.inf
    step.fill(1.0)  # the part of each level's own terms that no row has taken yet
    for i in range(len(cells) if len(sds) == 1 else 0):
        j = place[i, 0]
        if step[j]:
            cells[i, SHARE], step[j] = cells[i, SHARE] - (u[j] ** 2 + np.log(hessian[0][j])) / 2, 0.0
    if len(effects):
        for k in range(len(sds)):
            for j in range(edges[k], edges[k + 1]):
                pivot = hessian[0][j] if k == 0 else hessian[2][j - first, j - first]
                step[j] = effects[k, lows[k] + j - edges[k]] * np.sqrt(pivot)
        _backward(hessian, step)
        for k in range(len(sds)):
            for j in range(edges[k], edges[k + 1]):
                effects[k, lows[k] + j - edges[k]] = sds[k] * (u[j] + step[j])
    if len(by_variance):
        _derivatives(cells, place, pair, scale, hessian, by_variance)
    return reached - log_determinant / 2


@compiled
def _places(codes: Any) -> Any:
    """Each row's positions among all the effects, each factor's lowest code, and where each factor's effects begin."""
    rows, factors = codes.shape
    place, lows, edges = np.empty_like(codes), np.empty(factors, np.int64), np.zeros(factors + 1, np.int64)
    for k in range(factors):
        low = high = codes[0, k]
        for i in range(rows):
            low, high = min(low, codes[i, k]), max(high, codes[i, k])
        lows[k], edges[k + 1] = low, edges[k] + high - low + 1
        for i in range(rows):
            place[i, k] = edges[k] + codes[i, k] - low
    return place, lows, edges


@compiled
def _pairs(place: Any, first: int, size: int) -> Any:
    """The entries of H that join a level of the first factor to another effect.

    Those of level j run from `starts[j]`, `partners` are the other effects, and `pair` has each row's entries.
    """
    rows, factors = place.shape
    latest, earlier = np.zeros(first, np.int64), np.empty(rows, np.int64)  # each level's rows as a chain, from 1
    for i in range(rows):
        earlier[i], latest[place[i, 0]] = latest[place[i, 0]], i + 1
    starts, partners = np.zeros(first + 1, np.int64), np.empty(rows * (factors - 1), np.int64)
    pair, after, count = np.empty_like(place), np.zeros(size, np.int64), 0
    for j in range(first):
        i = latest[j] - 1
        while i >= 0:
            for k in range(1, factors):
                other = place[i, k]
                if after[other] <= starts[j]:
                    partners[count], after[other], count = other - first, count + 1, count + 1
                pair[i, k] = after[other] - 1
            i = earlier[i] - 1
        starts[j + 1] = count
    return starts, partners, pair


@compiled
def _evaluate(distribution: int, link: int, cells: Any, place: Any, scale: Any, u: Any) -> float:
    total = 0.0
    for j in range(len(u)):
        total -= u[j] * u[j] / 2
    for i in range(len(cells)):
        eta = cells[i, ETA]
        for k in range(place.shape[1]):
            eta += scale[place[i, k]] * u[place[i, k]]
        terms = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        if not np.isnan(cells[i, RESPONSE]):
            terms = varying_part(distribution, link, eta, cells[i, RESPONSE], cells[i, SIZE], cells[i, DISPERSION])
        total, cells[i, SHARE] = total + terms[0], terms[0]
        cells[i, _FIRST], cells[i, _WEIGHT], cells[i, _THIRD] = terms[1], -terms[2], terms[3]
        cells[i, BY_DISPERSION], cells[i, _FIRST_BY_DISPERSION], cells[i, _SECOND_BY_DISPERSION] = terms[4:]
    return total


@compiled
def _factorise(cells: Any, place: Any, pair: Any, scale: Any, least: float, hessian: Any) -> float:
    """Fill H, with no weight below `least`, and reduce it to a triangle. Gives its log determinant, or NaN."""
    diagonal, cross, dense, starts, partners = hessian
    first, factors, log_determinant = len(diagonal), place.shape[1], 0.0
    diagonal.fill(1.0)
    cross.fill(0.0)
    dense.fill(0.0)
    for i in range(len(cells)):
        weight, j = max(cells[i, _WEIGHT], least), place[i, 0]
        diagonal[j] += weight * scale[j] ** 2
        for k in range(1, factors):
            scaled = weight * scale[place[i, k]]
            cross[pair[i, k]] += scaled * scale[j]
            for m in range(k, factors):
                dense[place[i, k] - first, place[i, m] - first] += scaled * scale[place[i, m]]
    for j in range(first):
        log_determinant += np.log(diagonal[j])
        for a in range(starts[j], starts[j + 1]):
            share = cross[a] / diagonal[j]
            for b in range(a, starts[j + 1]):
                dense[min(partners[a], partners[b]), max(partners[a], partners[b])] -= share * cross[b]
    for r in range(len(dense)):
        dense[r, r] += 1
        log_determinant += np.log(dense[r, r])
        for s in range(r + 1, len(dense)):
            share, source, target = dense[r, s] / dense[r, r], dense[r, s:], dense[s, s:]
            for t in range(len(target)):
                target[t] -= share * source[t]
    return log_determinant


@compiled
def _newton_step(cells: Any, place: Any, scale: Any, hessian: Any, u: Any, step: Any) -> float:
    """Move `u` by `step`, and give the largest change in any effect."""
    for j in range(len(u)):
        step[j] = -u[j]
    for i in range(len(cells)):
        for k in range(place.shape[1]):
            step[place[i, k]] += scale[place[i, k]] * cells[i, _FIRST]
    _solve(hessian, step)
    longest = 0.0
    for j in range(len(u)):
        longest = max(longest, abs(scale[j] * step[j]))
    limit = _LONGEST_STEP * max(1.0, scale[0], scale[-1])
    for j in range(len(u)):
        step[j] *= min(1.0, limit / longest)
        u[j] += step[j]
    return min(longest, limit)


@compiled
def _derivatives(cells: Any, place: Any, pair: Any, scale: Any, hessian: Any, by_variance: Any) -> None:
    """They allow for the change in the determinant, both directly and through the shift of the mode."""
    first, factors = len(hessian[0]), place.shape[1]
    diagonal, cross, dense = _inverse(hessian)
    shift, score = np.zeros(len(scale)), np.zeros(len(scale))
    for i in range(len(cells)):
        variance = 0.0  # of the sum of this row's effects, given the data
        for k in range(factors):
            along = 0.0
            for m in range(factors):
                if k > 0 and m > 0:
                    entry = dense[place[i, k] - first, place[i, m] - first]
                else:
                    entry = diagonal[place[i, 0]] if k == m else cross[pair[i, k + m]]
                along += entry * scale[place[i, m]]
            variance += along * scale[place[i, k]]
            by_variance[k] -= cells[i, _WEIGHT] * along / (2 * scale[place[i, k]])
        cells[i, _VARIANCE] = variance
        for k in range(factors):
            shift[place[i, k]] += scale[place[i, k]] * variance * cells[i, _THIRD] / 2
            score[place[i, k]] += cells[i, _FIRST]
    _solve(hessian, shift)
    for i in range(len(cells)):
        moved, half = 0.0, cells[i, _VARIANCE] / 2
        for k in range(factors):
            moved += scale[place[i, k]] * shift[place[i, k]]
        cells[i, BY_ETA] = cells[i, _FIRST] + half * cells[i, _THIRD] - cells[i, _WEIGHT] * moved
        cells[i, BY_DISPERSION] += half * cells[i, _SECOND_BY_DISPERSION] + moved * cells[i, _FIRST_BY_DISPERSION]
        for k in range(factors):
            by_variance[k] += score[place[i, k]] * (cells[i, BY_ETA] - cells[i, _FIRST] / 2)


@compiled
def _inverse(hessian: Any) -> Any:
    """Those entries of H⁻¹ at which H has one, and the whole of the dense block."""
    diagonal, cross, triangle, starts, partners = hessian
    size = len(triangle)
    own, between, dense = np.empty(len(diagonal)), np.empty(len(cross)), np.zeros((size, size))
    for r in range(size - 1, -1, -1):
        target = dense[r, r + 1 :]
        for s in range(r + 1, size):
            share, source = triangle[r, s] / triangle[r, r], dense[s, r + 1 :]
            for t in range(len(target)):
                target[t] -= share * source[t]
        dense[r, r] = 1 / triangle[r, r]
        for s in range(r + 1, size):
            dense[s, r] = dense[r, s]
            dense[r, r] -= triangle[r, s] * dense[r, s] / triangle[r, r]
    for j in range(len(diagonal)):
        own[j] = 1 / diagonal[j]
        for a in range(starts[j], starts[j + 1]):
            total = 0.0
            for b in range(starts[j], starts[j + 1]):
                total += dense[partners[a], partners[b]] * cross[b]
            between[a] = -total / diagonal[j]
            own[j] -= between[a] * cross[a] / diagonal[j]
    return own, between, dense


@compiled
def _solve(hessian: Any, x: Any) -> None:
    """Replace x by H⁻¹ x."""
    diagonal, cross, dense, starts, partners = hessian
    first = len(diagonal)
    for j in range(first):
        for a in range(starts[j], starts[j + 1]):
            x[first + partners[a]] -= cross[a] * x[j] / diagonal[j]
    for r in range(len(dense)):
        share = x[first + r] / dense[r, r]
        for s in range(r + 1, len(dense)):
            x[first + s] -= dense[r, s] * share
    _backward(hessian, x)


@compiled
def _backward(hessian: Any, x: Any) -> None:
    """Back-substitution through the triangle."""
    diagonal, cross, dense, starts, partners = hessian
    first = len(diagonal)
    for r in range(len(dense) - 1, -1, -1):
        for s in range(r + 1, len(dense)):
            x[first + r] -= dense[r, s] * x[first + s]
        x[first + r] /= dense[r, r]
    for j in range(first):
        for a in range(starts[j], starts[j + 1]):
            x[j] -= cross[a] * x[first + partners[a]]
        x[j] /= diagonal[j]
