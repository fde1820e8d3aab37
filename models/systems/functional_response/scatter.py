"""How trials scatter about a fitted curve: simulating it, and measuring it."""

import math

import numpy as np
from scipy.special import ndtri, stdtr

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.kernels import compiled
from allee.models.systems.functional_response.design import design_of, eaten, offered, standard_errors
from allee.models.systems.functional_response.likelihood import DEPLETED, DISPERSION, GROUP, PREY, expected

_LARGEST_MEAN = 1e15
_CLASSES = 6


def simulate(theta: Floats, data: Dataset, rng: np.random.Generator) -> dict[str, Floats]:
    mean, spread = expected(theta, data.rows, data.constants), _dispersion(theta, data)
    if design_of(data).means:
        return about_means(mean, data, rng)
    if data.constants[DEPLETED]:
        prey = offered(data)
        share = mean / np.maximum(prey, 1)
        if spread > 1e-12:
            share = rng.beta(np.maximum(share, 1e-300) / spread, np.maximum(1 - share, 1e-300) / spread)
        counts = rng.binomial(prey.astype(np.int64), share)
    else:
        counts = counts_about(mean, spread, rng)
    return dict(zip(data.names[PREY + mean.shape[1] :], counts.T, strict=True))


def about_means(centres: Floats, data: Dataset, rng: np.random.Generator) -> dict[str, Floats]:
    """New means, each off its centre by what its standard error allows. As in the likelihood, none is cut at 0."""
    freedom = data["freedom"][:, None]
    t = rng.standard_t(freedom, centres.shape) if freedom.any() else rng.standard_normal(centres.shape)
    drawn = centres + standard_errors(data) * t * (offered(data) > 0)
    return dict(zip(data.names[PREY + drawn.shape[1] :], drawn.T, strict=False))


def counts_about(mean: Floats, dispersion: float, rng: np.random.Generator) -> np.ndarray:
    """Negative binomial counts, which are Poisson at a dispersion of 0."""
    if dispersion > 1e-12:
        mean = mean * rng.gamma(1 / dispersion, dispersion, mean.shape)
    return rng.poisson(np.minimum(mean, _LARGEST_MEAN))


def pearson(theta: Floats, data: Dataset) -> tuple[float, int]:
    """Pearson's χ² and its degrees of freedom. Their ratio is near 1 if the scatter is what the model expects."""
    statistic, cells, _ = _misfit(theta, data)
    return statistic, cells - len(theta)


def excess(theta: Floats, data: Dataset) -> float:
    """The factor, from 1 up, by which variance that the model leaves out inflates a likelihood ratio."""
    if data.constants[DISPERSION] >= 0:
        return 1.0
    statistic, df = pearson(theta, data)
    return max(statistic / df, 1.0) if df > 0 else 1.0


def trend_misfit(theta: Floats, data: Dataset) -> float:
    """How far the mean strays from the curve, in up to six classes of density for each group and prey.

    It is taken relative to the scatter of single trials, so that overdispersion alone does not raise it.
    """
    return _misfit(theta, data)[2]


def _misfit(theta: Floats, data: Dataset) -> tuple[float, int, float]:
    design, means = design_of(data), expected(theta, data.rows, data.constants)
    if design.means:
        scores = np.abs(eaten(data) - means) / standard_errors(data)
        if data["freedom"].any():  # the normal deviate that is as rare as each t
            scores = -ndtri(np.maximum(stdtr(data["freedom"][:, None], -scores), 1e-300))
        scores = scores[offered(data) > 0]
        return float(scores @ scores), len(scores), float(scores @ scores)
    ranges, depleted = np.array([design.lowest, design.highest]), bool(data.constants[DEPLETED])
    return _residual_sums(data.rows, means, _dispersion(theta, data), depleted, ranges, len(design.groups))


@compiled
def _residual_sums(
    rows: Floats, means: Floats, dispersion: float, depleted: bool, ranges: Floats, groups: int
) -> tuple[float, int, float]:
    kinds = means.shape[1]
    sums, pearson, cells = np.zeros((groups * kinds * _CLASSES, 3)), 0.0, 0
    for j in range(kinds):
        width = math.log(1.001 * ranges[1, j] / ranges[0, j]) / _CLASSES
        for r in range(len(rows)):
            prey, mean = rows[r, PREY + j], means[r, j]
            if depleted:
                variance = mean * (1 - mean / max(prey, 1)) * (1 + prey * dispersion) / (1 + dispersion)
            else:
                variance = mean + dispersion * mean * mean
            if variance > 1e-9:
                residual = rows[r, PREY + kinds + j] - mean
                pearson, cells = pearson + residual * residual / variance, cells + 1
                place = min(max(int(math.log(prey / ranges[0, j]) / width), 0), _CLASSES - 1)
                at = (int(rows[r, GROUP]) * kinds + j) * _CLASSES + place
                sums[at, 0] += residual
                sums[at, 1] += residual * residual
                sums[at, 2] += variance
    strayed, scattered = 0.0, 1e-9
    for at in range(len(sums)):
        if sums[at, 2] > 0:
            strayed += sums[at, 0] * sums[at, 0] / sums[at, 2]
            scattered += sums[at, 1] / sums[at, 2]
    return pearson, cells, strayed / scattered


def _dispersion(theta: Floats, data: Dataset) -> float:
    at = int(data.constants[DISPERSION])
    return float(theta[at]) if at >= 0 else 0.0
