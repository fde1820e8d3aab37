"""Laplace's approximation to the integral over any crossed or nested normal random effects, with its exact gradient.

The standardised effects u maximise Σ ℓ(η + Z Λ u) - u'u / 2, where Λ holds their SDs, and the log of the integral is
that maximum less half the log determinant of H = I + Λ Z'W Z Λ, with W = -ℓ''. This is the form that lme4 uses (Bates
et al. 2015). `hessian` does the algebra of H, which is quickest if the factor with the most levels comes first.

| array | shape | |
|---|---|---|
| cells | (rows, COLUMNS) | each row's inputs, working values and results |
| place | (rows, factors) | the position in u of the row's level of each factor |
| u, scale | (effects,) | each level's standardised effect, and the SD of its factor |
"""

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.kernels import compiled
from allee.models.shared.regression.derivatives import Terms
from allee.models.shared.regression.hessian import (
    Hessian,
    back_substitute,
    empty_hessian,
    factorise,
    selected_inverse,
    solve,
)
from allee.models.shared.regression.inlining import written_out
from allee.models.shared.regression.terms import varying_part

ETA, RESPONSE, SIZE, DISPERSION, BY_ETA, BY_DISPERSION = range(6)
"""The columns of `cells`: four that the caller fills for each row, and two derivatives that it gets back."""
_FIRST, _WEIGHT, _THIRD, _FIRST_BY_DISPERSION, _SECOND_BY_DISPERSION, _VARIANCE = range(6, 12)
"""Working columns: the row's `Terms`, of which the weight is minus the second, and the variance of its effects."""
SHARE = 12
"""With a single factor, the sum of this column over a level's rows is the log of that level's own integral."""
COLUMNS = 13

_ITERATIONS = 200
_LONGEST_STEP = 4.0  # on the scale of η, or in SDs where those are above 1
_SETTLED = 1e-6  # Newton's method squares this in the one further step that is taken
_LEAST_SD = 1e-50  # so that the derivative by a variance exists at 0


@compiled
def laplace(
    distribution: int, link: int, cells: Floats, codes: Integers, sds: Floats, by_variance: Floats, effects: Floats
) -> float:
    """The log of the integral of the rows' varying parts over their random effects, or -inf if those have no mode.

    Args:
        codes: Shape (rows, factors): the number of each row's level of each factor.
        sds: Shape (factors,).
        by_variance: To add the derivative by each factor's variance to. If it is empty, no derivative is computed.
        effects: Empty, or of shape (factors, levels) and holding standard normal numbers. They are replaced by a draw
            of the effects given the data, so that zeros give their mode.
    """
    place, lowest_codes, edges = _number_effects(codes)
    hessian = empty_hessian(place, edges[1], edges[-1])
    scale = np.empty(edges[-1])
    for k in range(len(sds)):
        for j in range(edges[k], edges[k + 1]):
            scale[j] = max(sds[k], _LEAST_SD)
    u = np.zeros(len(scale))
    work = np.zeros(len(scale))

    maximum, log_determinant = _find_mode(distribution, link, cells, place, scale, hessian, u, work)
    if not np.isfinite(maximum - log_determinant):
        return -np.inf
    if len(sds) == 1:
        _share_out_levels(cells, place, hessian.diagonal, u, work)
    if len(effects):
        _draw_effects(hessian, u, sds, lowest_codes, edges, effects, work)
    if len(by_variance):
        _add_derivatives(cells, place, scale, hessian, by_variance)
    return maximum - log_determinant / 2


@compiled
def _number_effects(codes: Integers) -> tuple[Integers, Integers, Integers]:
    """Number the levels of all the factors in one run.

    Gives `place`, each factor's lowest code, and `edges`: factor k has the effects from `edges[k]` to `edges[k + 1]`.
    """
    rows, factors = codes.shape
    place = np.empty_like(codes)
    lowest_codes = np.empty(factors, np.int64)
    edges = np.zeros(factors + 1, np.int64)
    for k in range(factors):
        low = high = codes[0, k]
        for i in range(rows):
            low = min(low, codes[i, k])
            high = max(high, codes[i, k])
        lowest_codes[k] = low
        edges[k + 1] = edges[k] + high - low + 1
        for i in range(rows):
            place[i, k] = edges[k] + codes[i, k] - low
    return place, lowest_codes, edges


@written_out
def _find_mode(
    distribution: int,
    link: int,
    cells: Floats,
    place: Integers,
    scale: Floats,
    hessian: Hessian,
    u: Floats,
    step: Floats,
) -> tuple[float, float]:
    """Move `u` to the mode by Newton's method with step halving, and leave `cells` and `hessian` as they are there.

    Gives the maximum and the log determinant of H. The maximum is NaN if the search does not settle.
    """
    maximum = -np.inf
    longest = np.inf  # the largest change in any effect at the last step
    log_determinant = np.nan
    settled = False
    for _ in range(_ITERATIONS):
        value = _joint_log_density(distribution, link, cells, place, scale, u)
        went_down = not value >= maximum - 1e-10 * (1 + abs(maximum))  # written so as to hold for NaN too
        if went_down and longest > _SETTLED:
            for j in range(len(u)):
                step[j] /= 2
                u[j] -= step[j]
            longest /= 2
            if not np.isfinite(longest):  # it was the start that failed, and there is no step to halve
                break
            continue
        maximum = value
        settled = longest <= _SETTLED
        # Away from the mode a row's log-likelihood may curve upwards. If H then fails, such rows get no weight.
        for least_weight in (-np.inf, 0.0):
            _fill_hessian(cells, place, scale, least_weight, hessian)
            log_determinant = factorise(hessian)
            if settled or np.isfinite(log_determinant):
                break
        if settled or not np.isfinite(log_determinant + value):
            break
        longest = _newton_step(cells, place, scale, hessian, u, step)
    if not settled:
        maximum = np.nan
    return maximum, log_determinant


@compiled
def _joint_log_density(distribution: int, link: int, cells: Floats, place: Integers, scale: Floats, u: Floats) -> float:
    """The rows' varying parts at the effects `u`, less u'u / 2. Each row's terms are left in `cells`."""
    total = 0.0
    for j in range(len(u)):
        total -= u[j] * u[j] / 2
    for i in range(len(cells)):
        eta = cells[i, ETA]
        for k in range(place.shape[1]):
            eta += scale[place[i, k]] * u[place[i, k]]
        terms = Terms(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        if not np.isnan(cells[i, RESPONSE]):
            terms = varying_part(distribution, link, eta, cells[i, RESPONSE], cells[i, SIZE], cells[i, DISPERSION])
        total += terms.value
        cells[i, SHARE] = terms.value
        cells[i, _FIRST] = terms.first
        cells[i, _WEIGHT] = -terms.second
        cells[i, _THIRD] = terms.third
        cells[i, BY_DISPERSION] = terms.by_dispersion
        cells[i, _FIRST_BY_DISPERSION] = terms.first_by_dispersion
        cells[i, _SECOND_BY_DISPERSION] = terms.second_by_dispersion
    return total


@compiled
def _fill_hessian(cells: Floats, place: Integers, scale: Floats, least_weight: float, hessian: Hessian) -> None:
    """Fill H from the rows' weights, with none below `least_weight`. `factorise` adds the dense block's identity."""
    diagonal, cross, dense, _, _, entries = hessian
    first_levels = len(diagonal)
    factors = place.shape[1]
    diagonal.fill(1.0)
    cross.fill(0.0)
    dense.fill(0.0)
    for i in range(len(cells)):
        weight = max(cells[i, _WEIGHT], least_weight)
        j = place[i, 0]
        diagonal[j] += weight * scale[j] ** 2
        for k in range(1, factors):
            scaled = weight * scale[place[i, k]]
            cross[entries[i, k]] += scaled * scale[j]
            for m in range(k, factors):
                dense[place[i, k] - first_levels, place[i, m] - first_levels] += scaled * scale[place[i, m]]


@compiled
def _newton_step(cells: Floats, place: Integers, scale: Floats, hessian: Hessian, u: Floats, step: Floats) -> float:
    """Move `u` by a Newton step of limited length, which is left in `step`. Gives the largest change in an effect."""
    for j in range(len(u)):
        step[j] = -u[j]
    for i in range(len(cells)):
        for k in range(place.shape[1]):
            step[place[i, k]] += scale[place[i, k]] * cells[i, _FIRST]
    solve(hessian, step)
    longest = 0.0
    for j in range(len(u)):
        longest = max(longest, abs(scale[j] * step[j]))
    limit = _LONGEST_STEP * max(1.0, scale[0], scale[-1])
    for j in range(len(u)):
        step[j] *= min(1.0, limit / longest)
        u[j] += step[j]
    return min(longest, limit)


@written_out
def _share_out_levels(cells: Floats, place: Integers, diagonal: Floats, u: Floats, is_owed: Floats) -> None:
    """For a single factor, add each level's own part of the integral to the SHARE of the first of its rows."""
    is_owed.fill(1.0)
    for i in range(len(cells)):
        j = place[i, 0]
        if is_owed[j]:
            cells[i, SHARE] -= (u[j] ** 2 + np.log(diagonal[j])) / 2
            is_owed[j] = 0.0


@written_out
def _draw_effects(
    hessian: Hessian, u: Floats, sds: Floats, lowest_codes: Integers, edges: Integers, effects: Floats, noise: Floats
) -> None:
    """Replace the standard normal numbers in `effects` by a draw about the mode `u`, with covariance H⁻¹.

    H is U'D⁻¹U for its triangle U with pivots D, so U⁻¹ √D z has that covariance.
    """
    first_levels = len(hessian.diagonal)
    for k in range(len(sds)):
        for j in range(edges[k], edges[k + 1]):
            pivot = hessian.diagonal[j] if k == 0 else hessian.dense[j - first_levels, j - first_levels]
            noise[j] = effects[k, lowest_codes[k] + j - edges[k]] * np.sqrt(pivot)
    back_substitute(hessian, noise)
    for k in range(len(sds)):
        for j in range(edges[k], edges[k + 1]):
            effects[k, lowest_codes[k] + j - edges[k]] = sds[k] * (u[j] + noise[j])


@compiled
def _add_derivatives(cells: Floats, place: Integers, scale: Floats, hessian: Hessian, by_variance: Floats) -> None:
    """Fill BY_ETA and BY_DISPERSION with the derivatives of the log integral, and add those by the variances.

    The maximum does not change with a small shift of the mode, but the determinant does. That part comes from
    differentiating the equation of the mode, at the cost of one more solve.
    """
    factors = place.shape[1]
    _fill_variances(cells, place, scale, hessian, by_variance)
    shift = np.zeros(len(scale))  # the derivative of -ln|H| / 2 by each u, and then H⁻¹ times that
    score = np.zeros(len(scale))  # the derivative of the rows' log-likelihood by each effect
    for i in range(len(cells)):
        for k in range(factors):
            shift[place[i, k]] += scale[place[i, k]] * cells[i, _VARIANCE] * cells[i, _THIRD] / 2
            score[place[i, k]] += cells[i, _FIRST]
    solve(hessian, shift)
    for i in range(len(cells)):
        half_variance = cells[i, _VARIANCE] / 2
        moved = 0.0
        for k in range(factors):
            moved += scale[place[i, k]] * shift[place[i, k]]
        cells[i, BY_ETA] = cells[i, _FIRST] + half_variance * cells[i, _THIRD] - cells[i, _WEIGHT] * moved
        cells[i, BY_DISPERSION] += (
            half_variance * cells[i, _SECOND_BY_DISPERSION] + moved * cells[i, _FIRST_BY_DISPERSION]
        )
        for k in range(factors):
            by_variance[k] += score[place[i, k]] * (cells[i, BY_ETA] - cells[i, _FIRST] / 2)


@written_out
def _fill_variances(cells: Floats, place: Integers, scale: Floats, hessian: Hessian, by_variance: Floats) -> None:
    """Fill _VARIANCE with the variance of the sum of each row's effects, given the data.

    The same sums give the direct derivative of -ln|H| / 2 by each factor's variance, which is added to `by_variance`.
    """
    first_levels = len(hessian.diagonal)
    factors = place.shape[1]
    entries = hessian.entries
    diagonal, cross, dense = selected_inverse(hessian)
    for i in range(len(cells)):
        variance = 0.0
        for k in range(factors):
            covariance = 0.0  # of the row's u of factor k with the sum of its effects
            for m in range(factors):
                if k > 0 and m > 0:
                    entry = dense[place[i, k] - first_levels, place[i, m] - first_levels]
                elif k == m:
                    entry = diagonal[place[i, 0]]
                else:
                    entry = cross[entries[i, max(k, m)]]
                covariance += entry * scale[place[i, m]]
            variance += covariance * scale[place[i, k]]
            by_variance[k] -= cells[i, _WEIGHT] * covariance / (2 * scale[place[i, k]])
        cells[i, _VARIANCE] = variance
