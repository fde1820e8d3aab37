"""The distributions that a response may have, each with a link. A family is a line of data.

| distribution | `size` of a row | mean | variance, with dispersion φ |
|---|---|---|---|
| binomial | trials n | n p | n p (1 - p) |
| beta-binomial | trials n | n p | n p (1 - p) (1 + n φ) / (1 + φ) |
| Poisson | exposure | m = exposure × exp(η) | m |
| negative binomial | exposure | m = exposure × exp(η) | m + φ m² |
| normal | a known standard error | the inverse link of η | φ, which is that error² + the residual SD² |
| gamma | observations n that it averages | m = exp(η) | φ m² / n |
| truncated | observations n that it averages | that of the negative binomial with mean exp(η), without its zeros | |

Counts are whole numbers. The Poisson, negative binomial, gamma and truncated distributions take only the log link.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from allee.models.arrays import Floats

BINOMIAL, BETA_BINOMIAL, POISSON, NEGATIVE_BINOMIAL, NORMAL, GAMMA, TRUNCATED = range(7)
IDENTITY, LOG, LOGIT, CLOGLOG = range(4)
FURTHEST = 200.0
"""No link tells apart values of η beyond this, on either side."""

_LARGEST_COUNT = 1e15
_NO_DISPERSION = 1e-12


@dataclass(frozen=True)
class Family:
    """`dispersed` is whether it has a parameter for its scatter: φ, or for the normal the residual SD."""

    distribution: int
    link: int
    dispersed: bool = False

    @property
    def has_trials(self) -> bool:
        return self.distribution in (BINOMIAL, BETA_BINOMIAL)

    def rate(self, eta: Any) -> Floats:
        """The inverse link: the mean for one trial, or for one unit of exposure."""
        if self.link == IDENTITY:
            return np.asarray(eta, dtype=float)
        if self.link == LOGIT:
            return special.expit(eta)
        raised = np.exp(np.minimum(eta, FURTHEST))
        return raised if self.link == LOG else -np.expm1(-raised)

    def linked(self, rate: Any) -> Floats:
        """The link: the η that gives this rate."""
        if self.link == IDENTITY:
            return np.asarray(rate, dtype=float)
        if self.link == LOGIT:
            return special.logit(rate)
        return np.log(rate if self.link == LOG else -np.log1p(-rate))

    def moments(self, eta: Floats, size: Any, dispersion: Any) -> tuple[Floats, Floats]:
        """The mean and the variance of the response."""
        rate = self.rate(eta)
        if self.has_trials:
            return size * rate, size * rate * (1 - rate) * (1 + size * dispersion) / (1 + dispersion)
        if self.distribution == NORMAL:
            return rate, np.broadcast_to(dispersion, rate.shape)
        if self.distribution == GAMMA:
            return rate, dispersion * rate**2 / size
        if self.distribution == TRUNCATED:
            mean = rate / -np.expm1(_log_chance_of_zero(rate, dispersion))
            return mean, mean * (1 + rate * (1 + dispersion) - mean) / size
        return size * rate, size * rate + dispersion * (size * rate) ** 2

    def draw(self, eta: Floats, size: Any, dispersion: Any, rng: np.random.Generator) -> Floats:
        """One response for each η. A truncated count is a single observation, whatever its `size`."""
        rate = self.rate(eta)
        if self.distribution == NORMAL:
            return rate + np.sqrt(dispersion) * rng.standard_normal(len(rate))
        if self.distribution == GAMMA:
            return rate * rng.gamma(size / dispersion, dispersion / size, len(rate))
        if self.distribution == TRUNCATED:
            return _truncated_counts(rate, dispersion, rng)
        if self.has_trials:
            if dispersion > _NO_DISPERSION:
                rate = rng.beta(np.maximum(rate, 1e-12) / dispersion, np.maximum(1 - rate, 1e-12) / dispersion)
            return rng.binomial(np.asarray(size).astype(np.int64), rate).astype(float)
        frailty = rng.gamma(1 / dispersion, dispersion, len(rate)) if dispersion > _NO_DISPERSION else 1.0
        return rng.poisson(np.minimum(rate * size * frailty, _LARGEST_COUNT)).astype(float)


FAMILIES = {
    "binomial": Family(BINOMIAL, LOGIT),
    "binomial-cloglog": Family(BINOMIAL, CLOGLOG),
    "beta-binomial": Family(BETA_BINOMIAL, LOGIT, dispersed=True),
    "beta-binomial-cloglog": Family(BETA_BINOMIAL, CLOGLOG, dispersed=True),
    "poisson": Family(POISSON, LOG),
    "negative-binomial": Family(NEGATIVE_BINOMIAL, LOG, dispersed=True),
    "normal": Family(NORMAL, IDENTITY, dispersed=True),
    "normal-known": Family(NORMAL, IDENTITY),
    "normal-log": Family(NORMAL, LOG, dispersed=True),
    "normal-logit": Family(NORMAL, LOGIT, dispersed=True),
    "gamma": Family(GAMMA, LOG, dispersed=True),
    "truncated-negative-binomial": Family(TRUNCATED, LOG, dispersed=True),
}


def _log_chance_of_zero(mean: Floats, dispersion: float) -> Floats:
    return -np.log1p(dispersion * mean) / dispersion if dispersion > _NO_DISPERSION else -mean


def _truncated_counts(mean: Floats, dispersion: float, rng: np.random.Generator) -> Floats:
    from scipy import stats

    above = -np.expm1(_log_chance_of_zero(mean, dispersion)) * (1 - rng.random(len(mean)))
    if dispersion > _NO_DISPERSION:
        return np.maximum(stats.nbinom.isf(above, 1 / dispersion, 1 / (1 + dispersion * mean)), 1)
    return np.maximum(stats.poisson.isf(above, mean), 1)
