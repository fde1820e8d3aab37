"""The negative binomial family, for small whole numbers. The curve is the mean of R, and a 0 is ordinary.

Recruits vary for three reasons, so that a mean of m has the variance m + extra m² + sd² m²:

- Births are Poisson.
- Parents differ, each by itself. That averages out among many, so `extra` is in inverse proportion to the stock.
- A good or poor year multiplies all the recruits by a *year factor*, whose mean is 1 and whose SD is `sd`.

`extra` follows the stock and not m. The curve is then fitted to the mean of the counts, whatever their shape. If it
followed m, a fit could explain a surplus of zeros in small stocks by a lower curve, and so find depensation.

Year factors come in runs, and are not seen. So each count is predicted from those before it by the gamma-Poisson
filter of a dynamic generalised linear model (West, Harrison and Migon 1985). What is known of the factor is a
`Belief`. It fades towards an average year as time passes, and each count then sharpens it. A count of a few animals
says little of its year, and so moves the belief little.

Both public functions pass over the rows of the other family.
"""

import math
from typing import NamedTuple

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined
from allee.models.shared.densities import negative_binomial
from allee.models.systems.stock_recruit.columns import (
    AUTOCORRELATION,
    BEND,
    COUNT_PARAMETERS,
    CURVE_PARAMETERS,
    DEPENSATION,
    EXTRA_SCATTER,
    FEWNESS,
    FIRST_PARAMETER,
    LEVEL,
    OUTSIDE_RECRUITS,
    RECRUITS,
    SD,
    STOCK,
    TYPICAL_STOCK,
    UNIT,
    is_counted,
    years_since_last,
)
from allee.models.systems.stock_recruit.curves import fill_curve_slopes, log_change

_LARGEST_MEAN = 1e15  # NumPy cannot draw a Poisson number much above this


class Belief(NamedTuple):
    """A gamma distribution for the year factor: the log of its mean, and its variance over its squared mean."""

    log_mean: float
    spread: float


@compiled
def add_likelihood(
    theta: Floats, rows: Floats, sigmoid: bool, wants_gradient: bool, pointwise: Floats, gradient: Floats
) -> None:
    """Fill in the log probability of each count given those before it, and add to the gradient, as a kernel does.

    Derivatives are carried forward with the belief. Each array of slopes has one for each of a stock's parameters.
    """
    belief = Belief(0.0, 0.0)
    belief_slopes = np.zeros((2, COUNT_PARAMETERS))  # of its log mean, and of its spread
    mean_slopes = np.zeros(COUNT_PARAMETERS)
    for row in range(len(rows)):
        if not is_counted(rows, row):
            continue
        first = int(rows[row, FIRST_PARAMETER])
        own = theta[first : first + COUNT_PARAMETERS]
        count = rows[row, RECRUITS]
        fewness = rows[row, FEWNESS]
        extra = own[EXTRA_SCATTER] * fewness

        gap = years_since_last(rows, row)
        if wants_gradient:
            _fade_slopes(belief_slopes, belief, own[SD], own[AUTOCORRELATION], gap)
        belief = _faded(belief, own[SD], own[AUTOCORRELATION], gap)

        from_spawners = _from_spawners(own, rows[row], sigmoid)
        usual = from_spawners + own[OUTSIDE_RECRUITS]
        if usual == 0:
            # With no spawners a count of 0 is certain, and says nothing of the year.
            pointwise[row] = 0.0 if count == 0 else -math.inf
            continue
        mean = usual / rows[row, UNIT] * math.exp(belief.log_mean)
        pointwise[row], by_mean, by_dispersion = negative_binomial(count, mean, belief.spread + extra)

        if wants_gradient:
            _fill_mean_slopes(mean_slopes, own, rows[row], sigmoid, from_spawners, mean, belief_slopes[0])
            for k in range(COUNT_PARAMETERS):
                gradient[first + k] += by_mean * mean_slopes[k] + by_dispersion * belief_slopes[1, k]
            gradient[first + EXTRA_SCATTER] += by_dispersion * fewness
            _sharpen_slopes(belief_slopes, belief, count, mean, extra, fewness, mean_slopes)
        belief = _sharpened(belief, count, mean, extra)


@compiled
def simulate(theta: Floats, rows: Floats, sigmoid: bool, rng: np.random.Generator) -> Floats:
    """New counts of recruits, each drawn given those before it."""
    counts = np.full(len(rows), np.nan)
    belief = Belief(0.0, 0.0)
    for row in range(len(rows)):
        if not is_counted(rows, row):
            continue
        first = int(rows[row, FIRST_PARAMETER])
        own = theta[first : first + COUNT_PARAMETERS]
        belief = _faded(belief, own[SD], own[AUTOCORRELATION], years_since_last(rows, row))
        usual = _from_spawners(own, rows[row], sigmoid) + own[OUTSIDE_RECRUITS]
        mean = usual / rows[row, UNIT] * math.exp(belief.log_mean)
        extra = own[EXTRA_SCATTER] * rows[row, FEWNESS]
        counts[row] = _draw_count(mean, belief.spread + extra, rng)
        belief = _sharpened(belief, counts[row], mean, extra)
    return counts


@inlined
def _from_spawners(own: Floats, pair: Floats, sigmoid: bool) -> float:
    """The mean recruits of one row's spawners in an average year, at its stock's `own` parameters."""
    if pair[STOCK] == 0:
        return 0.0
    return own[LEVEL] * math.exp(log_change(sigmoid, own[DEPENSATION], own[BEND], pair[STOCK], pair[TYPICAL_STOCK]))


@inlined
def _faded(belief: Belief, sd: float, rho: float, gap: int) -> Belief:
    """The belief `gap` years on, where the log of the factor is an AR(1) process. A gap of 0 starts afresh."""
    if gap == 0:
        return Belief(0.0, sd**2)
    carried = rho**gap
    # The second term keeps the factor's mean at 1, since the mean of a log is below the log of the mean.
    log_mean = carried * belief.log_mean + carried * (1 - carried) * (sd**2 - belief.spread) / 2
    return Belief(log_mean, carried**2 * belief.spread + (1 - carried**2) * sd**2)


@inlined
def _sharpened(belief: Belief, count: float, mean: float, extra: float) -> Belief:
    """The belief once `count` is seen where `mean` was expected: the conjugate update of a gamma by a Poisson count.

    With extra scatter, it takes 1 + `extra` × `mean` recruits to say as much as one Poisson birth.
    """
    weight = belief.spread / (1 + extra * mean)
    seen = 1 + weight * count
    expected = 1 + weight * mean
    return Belief(belief.log_mean + math.log(seen / expected), belief.spread / seen)


@compiled
def _draw_count(mean: float, dispersion: float, rng: np.random.Generator) -> float:
    """A negative binomial count, as a Poisson one whose mean is drawn from a gamma."""
    if not mean > 0:
        return 0.0
    if dispersion > 1e-12:
        mean = rng.gamma(1 / dispersion, dispersion * mean)
    if not mean > 0:
        return 0.0
    return float(rng.poisson(min(mean, _LARGEST_MEAN)))


@inlined
def _fill_mean_slopes(
    slopes: Floats, own: Floats, pair: Floats, sigmoid: bool, from_spawners: float, mean: float, factor_slopes: Floats
) -> None:
    """Fill `slopes` with the derivatives of the `mean` count, given those of the log of its year factor."""
    per_recruit = mean / (from_spawners + own[OUTSIDE_RECRUITS])
    for k in range(COUNT_PARAMETERS):
        slopes[k] = 0.0
    if from_spawners > 0:
        fill_curve_slopes(slopes, sigmoid, own[LEVEL], own[DEPENSATION], own[BEND], pair[STOCK], pair[TYPICAL_STOCK])
        for k in range(CURVE_PARAMETERS):
            slopes[k] *= from_spawners * per_recruit
    slopes[OUTSIDE_RECRUITS] = per_recruit
    for k in range(COUNT_PARAMETERS):
        slopes[k] += mean * factor_slopes[k]


@inlined
def _fade_slopes(slopes: Floats, belief: Belief, sd: float, rho: float, gap: int) -> None:
    """Turn the `slopes` of `belief`, of shape (2, parameters), into those of what `_faded` makes of it."""
    if gap == 0:
        for k in range(COUNT_PARAMETERS):
            slopes[0, k] = slopes[1, k] = 0.0
        slopes[1, SD] = 2 * sd
        return
    carried = rho**gap
    carried_by_rho = gap * rho ** (gap - 1)
    learnt = sd**2 - belief.spread
    for k in range(COUNT_PARAMETERS):
        slopes[0, k] = carried * slopes[0, k] - carried * (1 - carried) * slopes[1, k] / 2
        slopes[1, k] = carried**2 * slopes[1, k]
    slopes[0, SD] += carried * (1 - carried) * sd
    slopes[1, SD] += (1 - carried**2) * 2 * sd
    slopes[0, AUTOCORRELATION] += (belief.log_mean + (1 - 2 * carried) * learnt / 2) * carried_by_rho
    slopes[1, AUTOCORRELATION] -= 2 * carried * learnt * carried_by_rho


@inlined
def _sharpen_slopes(
    slopes: Floats, belief: Belief, count: float, mean: float, extra: float, fewness: float, mean_slopes: Floats
) -> None:
    """Turn the `slopes` of `belief`, of shape (2, parameters), into those of what `_sharpened` makes of it."""
    overdispersion = 1 + extra * mean
    weight = belief.spread / overdispersion
    seen = 1 + weight * count
    expected = 1 + weight * mean
    for k in range(COUNT_PARAMETERS):
        overdispersion_slope = extra * mean_slopes[k]
        if k == EXTRA_SCATTER:
            overdispersion_slope += fewness * mean
        weight_slope = (slopes[1, k] - weight * overdispersion_slope) / overdispersion
        log_seen_slope = weight_slope * count / seen
        log_expected_slope = (weight_slope * mean + weight * mean_slopes[k]) / expected
        slopes[0, k] += log_seen_slope - log_expected_slope
        slopes[1, k] = (slopes[1, k] - belief.spread * log_seen_slope) / seen
