"""How trials scatter about a fitted curve: simulating it, and measuring it."""

import numpy as np

from allee.models.dataset import Dataset
from allee.models.functional_response.design import eaten, offered
from allee.models.functional_response.likelihood import DEPLETED, DISPERSION, GROUP, PREY, expected
from allee.models.priors import Floats

_LARGEST_MEAN = 1e15
_CLASSES = 6


def simulate(theta: Floats, data: Dataset, rng: np.random.Generator) -> dict[str, Floats]:
    mean, spread = expected(theta, data.rows, data.constants), _dispersion(theta, data)
    if data.constants[DEPLETED]:
        prey = offered(data)
        share = mean / np.maximum(prey, 1)
        if spread > 1e-12:
            share = rng.beta(np.maximum(share, 1e-300) / spread, np.maximum(1 - share, 1e-300) / spread)
        counts = rng.binomial(prey.astype(np.int64), share)
    else:
        counts = counts_about(mean, spread, rng)
    return dict(zip(data.names[PREY + mean.shape[1] :], counts.T, strict=True))


def counts_about(mean: Floats, dispersion: float, rng: np.random.Generator) -> np.ndarray:
    """Negative binomial counts, which are Poisson at a dispersion of 0."""
    if dispersion > 1e-12:
        mean = mean * rng.gamma(1 / dispersion, dispersion, mean.shape)
    return rng.poisson(np.minimum(mean, _LARGEST_MEAN))


def residuals(theta: Floats, data: Dataset) -> tuple[Floats, Floats]:
    """Eaten less expected, and the variance that the model gives it. Each has shape (rows, kinds of prey)."""
    mean, spread = expected(theta, data.rows, data.constants), _dispersion(theta, data)
    if data.constants[DEPLETED]:
        prey = offered(data)
        variance = mean * (1 - mean / np.maximum(prey, 1)) * (1 + prey * spread) / (1 + spread)
    else:
        variance = mean + spread * mean**2
    return eaten(data) - mean, variance


def pearson(theta: Floats, data: Dataset) -> tuple[float, int]:
    """Pearson's χ² and its degrees of freedom. Their ratio is near 1 if the scatter is what the model expects."""
    residual, variance = residuals(theta, data)
    varies = variance > 1e-9
    return float(np.sum(residual[varies] ** 2 / variance[varies])), int(varies.sum()) - len(theta)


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
    residual, variance = residuals(theta, data)
    design = data.extras["design"]
    lowest, highest = np.array(design.lowest), np.array(design.highest)
    place = np.log(np.maximum(offered(data), lowest) / lowest) / np.log(1.001 * highest / lowest)
    curve = data.rows[:, GROUP, None] * design.kinds + np.arange(design.kinds)
    classes = (curve * _CLASSES + place * _CLASSES).astype(np.intp).ravel()
    total, spread, squares = (np.bincount(classes, values.ravel()) for values in (residual, variance, residual**2))
    spread += 1e-9
    return float(np.sum(total**2 / spread) / (np.sum(squares / spread) + 1e-9))


def _dispersion(theta: Floats, data: Dataset) -> float:
    at = int(data.constants[DISPERSION])
    return float(theta[at]) if at >= 0 else 0.0
