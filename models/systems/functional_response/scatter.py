"""How trials scatter about a fitted curve: simulating it, and measuring it.

`theta` is always the parameters in the model's order, of shape (parameters,).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.kernels import compiled
from allee.models.systems.functional_response.design import (
    as_eaten,
    design_of,
    eaten,
    effective_trials,
    offered,
    standard_errors,
)
from allee.models.systems.functional_response.likelihood import DEPLETED, DISPERSION, GROUP, PREY, expected
from allee.models.systems.functional_response.means import chance_variance

_LARGEST_MEAN = 1e15  # NumPy refuses to draw Poisson counts far above this
_NO_DISPERSION = 1e-12
_NO_VARIANCE = 1e-9
_CLASSES = 6
_RESIDUALS, _SQUARES, _VARIANCES = range(3)


class _Misfit(NamedTuple):
    """Pearson's χ², the number of counts or means behind it, and the statistic of `trend_misfit`."""

    pearson: float
    cells: int
    trend: float


def simulate(theta: Floats, data: Dataset, rng: np.random.Generator) -> dict[str, Floats]:
    """New numbers eaten in the same trials, by the names of their columns."""
    mean = expected(theta, data.rows, data.constants)
    if design_of(data).means:
        variance = _variance_of_means(mean, data)
        return as_eaten(data, _draw_means(mean, variance, data["freedom"], data, rng))
    dispersion = _dispersion(theta, data)
    if not data.constants[DEPLETED]:
        return as_eaten(data, counts_about(mean, dispersion, rng))
    prey = offered(data)
    share = mean / np.maximum(prey, 1)
    if dispersion > _NO_DISPERSION:
        share = rng.beta(np.maximum(share, 1e-300) / dispersion, np.maximum(1 - share, 1e-300) / dispersion)
    return as_eaten(data, rng.binomial(prey.astype(np.int64), share))


def resampled_means(data: Dataset, rng: np.random.Generator) -> Dataset:
    """The table with each mean moved by its own standard error, as if the trials behind it had been resampled."""
    freedom = np.maximum(data["n"] - 1, 0)
    drawn = _draw_means(eaten(data), standard_errors(data) ** 2, freedom, data, rng)
    return data.with_columns(as_eaten(data, drawn))


def counts_about(mean: Floats, dispersion: float, rng: np.random.Generator) -> Integers:
    """Negative binomial counts, which are Poisson at a dispersion of 0."""
    if dispersion > _NO_DISPERSION:
        mean = mean * rng.gamma(1 / dispersion, dispersion, mean.shape)
    return rng.poisson(np.minimum(mean, _LARGEST_MEAN))


def pearson(theta: Floats, data: Dataset) -> tuple[float, int]:
    """Pearson's χ² and its degrees of freedom. Their ratio is near 1 if the scatter is what the model expects."""
    misfit = _misfit(theta, data)
    return misfit.pearson, misfit.cells - len(theta)


def excess(theta: Floats, data: Dataset) -> float:
    """The factor, from 1 up, by which variance that the model leaves out inflates a likelihood ratio."""
    if data.constants[DISPERSION] >= 0:
        return 1.0
    statistic, df = pearson(theta, data)
    if df <= 0:
        return 1.0
    return max(statistic / df, 1.0)


def trend_misfit(theta: Floats, data: Dataset) -> float:
    """How far the mean strays from the curve, in up to six classes of density for each group and prey.

    It is taken relative to the scatter of single trials, so that overdispersion alone does not raise it.
    """
    return _misfit(theta, data).trend


def _variance_of_means(mean: Floats, data: Dataset) -> Floats:
    """The variance that the likelihood gives to means whose expected value is `mean`."""
    return chance_variance(mean, offered(data), bool(data.constants[DEPLETED])) / effective_trials(data)


def _draw_means(centre: Floats, variance: Floats, freedom: Floats, data: Dataset, rng: np.random.Generator) -> Floats:
    """Means that can occur, of shape (rows, kinds of prey): gamma about `centre`, or beta if prey are depleted.

    Where a row's `variance` has degrees of `freedom`, it is first drawn from those that could have given it. That
    gives the tails of Student's t.
    """
    if freedom.any():
        variance = variance * freedom[:, None] / rng.chisquare(freedom[:, None], centre.shape)
    prey = offered(data)
    is_depleted = bool(data.constants[DEPLETED])
    varies = chance_variance(centre, prey, is_depleted) > _NO_VARIANCE
    drawn = centre.copy()
    if is_depleted:
        share = centre[varies] / prey[varies]
        # No share can vary more than one that is either 0 or 1.
        precision = np.maximum(share * (1 - share) * prey[varies] ** 2 / variance[varies] - 1, 0.01)
        drawn[varies] = prey[varies] * rng.beta(share * precision, (1 - share) * precision)
    else:
        scale = variance[varies] / centre[varies]
        drawn[varies] = rng.gamma(centre[varies] / scale, scale)
    return drawn


def _misfit(theta: Floats, data: Dataset) -> _Misfit:
    design = design_of(data)
    means = expected(theta, data.rows, data.constants)
    if design.means:
        return _misfit_of_means(means, data)
    ranges = np.array([design.lowest, design.highest])
    depleted = bool(data.constants[DEPLETED])
    return _Misfit(*_misfit_of_trials(data.rows, means, _dispersion(theta, data), depleted, ranges, len(design.groups)))


def _misfit_of_means(expected_means: Floats, data: Dataset) -> _Misfit:
    """The χ² of the means about the curve. Each is a class of its own, so that is also their misfit in trend."""
    variance = _variance_of_means(expected_means, data)
    scores = np.abs(eaten(data) - expected_means) / np.sqrt(np.maximum(variance, _NO_VARIANCE))
    if data["freedom"].any():  # the normal deviate that is as rare as each t
        scores = -ndtri(np.maximum(stdtr(data["freedom"][:, None], -scores), 1e-300))
    scores = scores[variance > _NO_VARIANCE]
    chi_square = float(scores @ scores)
    return _Misfit(chi_square, len(scores), chi_square)


@compiled
def _misfit_of_trials(
    rows: Floats, means: Floats, dispersion: float, depleted: bool, ranges: Floats, groups: int
) -> tuple[float, int, float]:
    """The fields of `_Misfit` for single trials.

    Args:
        means: The expected numbers eaten, of shape (rows, kinds of prey).
        ranges: The lowest and the highest density of each kind of prey, of shape (2, kinds of prey).
    """
    kinds = means.shape[1]
    sums = np.zeros((groups * kinds * _CLASSES, 3))  # a row for each class of density, of each prey, in each group
    pearson = 0.0
    cells = 0
    for kind in range(kinds):
        log_width = math.log(1.001 * ranges[1, kind] / ranges[0, kind]) / _CLASSES
        for r in range(len(rows)):
            prey = rows[r, PREY + kind]
            variance = _variance_of_trial(means[r, kind], prey, dispersion, depleted)
            if variance > _NO_VARIANCE:
                residual = rows[r, PREY + kinds + kind] - means[r, kind]
                pearson += residual * residual / variance
                cells += 1
                density_class = min(max(int(math.log(prey / ranges[0, kind]) / log_width), 0), _CLASSES - 1)
                at = (int(rows[r, GROUP]) * kinds + kind) * _CLASSES + density_class
                sums[at, _RESIDUALS] += residual
                sums[at, _SQUARES] += residual * residual
                sums[at, _VARIANCES] += variance

    strayed = 0.0
    scattered = 1e-9  # so that a perfect fit does not divide by 0
    for at in range(len(sums)):
        if sums[at, _VARIANCES] > 0:
            strayed += sums[at, _RESIDUALS] * sums[at, _RESIDUALS] / sums[at, _VARIANCES]
            scattered += sums[at, _SQUARES] / sums[at, _VARIANCES]
    return pearson, cells, strayed / scattered


@compiled
def _variance_of_trial(mean: float, prey: float, dispersion: float, depleted: bool) -> float:
    """The variance of one trial's count: beta-binomial if prey are depleted, and otherwise negative binomial."""
    if depleted:
        return mean * (1 - mean / max(prey, 1)) * (1 + prey * dispersion) / (1 + dispersion)
    return mean + dispersion * mean * mean


def _dispersion(theta: Floats, data: Dataset) -> float:
    """The parameter of overdispersion, or 0 if the model has none."""
    slot = int(data.constants[DISPERSION])
    return float(theta[slot]) if slot >= 0 else 0.0
