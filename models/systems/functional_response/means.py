"""The weights of means of trials, from their standard errors.

A count's standard error shrinks as its mean nears 0, or all the prey offered. To weight means by their errors would
favour those that are low by chance. So each error is turned into a dispersion, the variance among the trials over
that of a Poisson or binomial count with the same mean. A mean then counts as n / dispersion trials that vary by
chance alone, as in quasi-likelihood (Wedderburn 1974).

One dispersion serves all the means, unless theirs clearly differ. The curve is then that of the single trials.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from allee.models.arrays import Floats

_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Weights:
    """How much each mean counts for.

    Attributes:
        effective_trials: The number of trials, varying by chance alone, that it is worth. Shape (rows, kinds of prey).
        freedom: The degrees of freedom of each row's dispersion, or 0 where that is taken as known. Shape (rows,).
    """

    effective_trials: Floats
    freedom: Floats


def chance_variance(mean: Floats, prey: Floats, depleted: bool) -> Floats:
    """The variance of the number eaten in one trial by chance alone: binomial if prey are depleted, or else Poisson."""
    if depleted:
        return mean * (1 - mean / np.where(prey > 0, prey, 1.0))
    return mean


def weigh(prey: Floats, eaten: Floats, errors: Floats, trials: Floats | None, depleted: bool) -> Weights:
    """The weights of the means `eaten`.

    Args:
        prey: The prey offered, of shape (rows, kinds of prey). So are `eaten` and its standard `errors`, all above 0.
        trials: The number behind each row, of shape (rows,), or None if the table does not say.
    """
    rows = len(eaten)
    counts = np.broadcast_to(1.0 if trials is None else trials[:, None], eaten.shape)
    variance = chance_variance(eaten, prey, depleted)
    # Where none or all were eaten, the trials could not vary, so they say nothing of the dispersion.
    could_vary = variance > 0
    if not could_vary.any():
        return Weights(counts, np.zeros(rows))
    measured = (counts * errors**2)[could_vary] / variance[could_vary]

    if trials is not None and _are_alike(measured, counts[could_vary] - 1):
        return Weights(counts / _pooled(measured, counts[could_vary] - 1), np.zeros(rows))
    dispersions = np.full(eaten.shape, np.median(measured))
    dispersions[could_vary] = measured
    freedom = np.zeros(rows) if trials is None else trials - 1
    return Weights(counts / dispersions, freedom)


def _are_alike(dispersions: Floats, freedom: Floats) -> bool:
    """Whether dispersions with these degrees of freedom pass Bartlett's (1937) test of equal variances."""
    compared = len(dispersions) - 1
    if compared == 0:
        return True
    statistic = freedom @ np.log(np.average(dispersions, weights=freedom) / dispersions)
    correction = 1 + (np.sum(1 / freedom) - 1 / freedom.sum()) / (3 * compared)
    return bool(chdtrc(compared, max(statistic, 0.0) / correction) >= _LEVEL)


def _pooled(dispersions: Floats, freedom: Floats) -> float:
    """The common dispersion, widened for its own error by the variance of Student's t."""
    total = max(freedom.sum(), 3.0)  # with fewer degrees of freedom, t has no variance
    return float(np.average(dispersions, weights=freedom) * total / (total - 2))
