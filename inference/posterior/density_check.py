"""Checks that a sampler followed the model's posterior, by working out the density of a few of its draws again.

The samplers reach compiled priors and kernels by their addresses, through parts of Numba and nutpie that are not
public. A fault there would give chains that mix well on the wrong density. So the log density that the sampler
recorded is held against one made by public routes alone: SciPy's priors, and the likelihood called from Python.
"""

import math
from typing import Literal

import numpy as np
from scipy.special import ndtri

from allee.inference.likelihood import Likelihood
from allee.inference.posterior.errors import DensityError
from allee.inference.posterior.scales import moves_on_square_root
from allee.models.arrays import Floats
from allee.models.description.draws import evenly
from allee.models.description.priors import Prior

Scale = Literal["normal scores", "unbounded", "unbounded, as in PyMC"]
"""That of the Metropolis samplers, that of NUTS, and that of NUTS with no variance on its square root."""

_DRAWS_CHECKED = 12
# In the log density. The Metropolis samplers interpolate each prior, with an error far below the second figure.
_TOLERANCE = 0.01
_TOLERANCE_PER_PARAMETER = 0.001
# Nearer than this to a bound, or to the end of a prior's probability, rounding hides where the sampler stood.
_NEAREST = 1e-9


def check_density(
    likelihood: Likelihood, values: Floats, recorded: Floats, scale: Scale, logliks: Floats | None = None
) -> None:
    """Raise a `DensityError` unless the log densities that a sampler recorded are those of the model.

    Args:
        likelihood: What was sampled, with its priors.
        values: The draws, of shape (chains, draws, parameters).
        recorded: The sampler's log density at each, on its own scale, of shape (chains, draws).
        scale: Which scale that is.
        logliks: The log-likelihood of each draw, if it is known already, of shape (chains, draws).
    """
    chosen = evenly(recorded.size, min(_DRAWS_CHECKED, recorded.size))
    thetas = values.reshape(-1, values.shape[-1])[chosen]
    if logliks is None:
        expected = np.array([likelihood.pointwise(theta).sum() for theta in thetas])
    else:
        expected = logliks.ravel()[chosen]
    can_tell = np.ones(len(thetas), dtype=bool)
    for i in np.flatnonzero(likelihood.free):
        with np.errstate(all="ignore"):
            term = _log_prior(likelihood.parameters[i].distribution, thetas[:, i], scale)
        can_tell &= ~np.isnan(term)
        expected += term

    tolerance = _TOLERANCE + _TOLERANCE_PER_PARAMETER * likelihood.free.sum()
    found = recorded.ravel()[chosen]
    differs = can_tell & ~np.isclose(found, expected, rtol=1e-9, atol=tolerance)
    if differs.any():
        first = np.argmax(differs)
        raise DensityError(float(found[first]), float(expected[first]))


def _log_prior(prior: Prior, values: Floats, scale: Scale) -> Floats:
    """A prior's log density on a sampler's scale, at values on the natural one. NaN where rounding hides it."""
    if scale == "normal scores":
        return _log_prior_of_normal_score(prior, values)
    if scale == "unbounded" and moves_on_square_root(prior):
        return prior.log_density(values) + np.log(values) / 2
    return _log_prior_unbounded(prior, values)


def _log_prior_unbounded(prior: Prior, values: Floats) -> Floats:
    """The log density on the log or logit scale: that of the prior, and the log Jacobian of the change of scale."""
    log_density = prior.log_density(values)
    lower, upper = prior.support
    for bound in (lower, upper):
        if math.isfinite(bound):
            gap = np.abs(values - bound)
            log_density += np.where(gap > _NEAREST * abs(bound), np.log(gap), np.nan)
    if math.isfinite(lower) and math.isfinite(upper):
        log_density -= math.log(upper - lower)
    return log_density


def _log_prior_of_normal_score(prior: Prior, values: Floats) -> Floats:
    """The log density, but for a constant, of the standard normal score that has each value's prior probability."""
    below = prior.probability_below(values)
    scores = np.where((below > _NEAREST) & (below < 1 - _NEAREST), ndtri(below), np.nan)
    return -(scores**2) / 2
