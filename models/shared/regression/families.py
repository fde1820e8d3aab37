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
| quasi-binomial | not used | a share p | φ p (1 - p) |
| quasi-Poisson | not used | m = exp(η) | φ m |

Trials and counts need not be whole, as in a sample that a standard error implies. The quasi-binomial takes only the
logit link, and the Poisson, negative binomial, gamma, truncated and quasi-Poisson only the log link. The two quasi
families are for shares and means whose samples are unknown. A response of 0 is ordinary in them, and their
log-likelihood is concave in η, so random effects have a single mode.

The Poisson and the negative binomial may also count deaths in a time at risk, with the log-log link. The hazard is then
exp(-η) and m = time × hazard. The rate is survival for one unit of time, exp(-hazard), which rises with η as others do.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from allee.models.arrays import Floats

BINOMIAL, BETA_BINOMIAL, POISSON, NEGATIVE_BINOMIAL, NORMAL, GAMMA, TRUNCATED, QUASI_BINOMIAL, QUASI_POISSON = range(9)
IDENTITY, LOG, LOGIT, CLOGLOG, LOGLOG = range(5)
FURTHEST = 200.0
"""No link tells apart values of η beyond this, on either side."""

_LARGEST_COUNT = 1e15
_NO_DISPERSION = 1e-12


@dataclass(frozen=True)
class Family:
    """A distribution and a link. It is `dispersed` if it has a parameter for its scatter: φ, or the residual SD."""

    distribution: int
    link: int
    dispersed: bool = False

    @property
    def has_trials(self) -> bool:
        return self.distribution in (BINOMIAL, BETA_BINOMIAL)

    @property
    def is_quasi(self) -> bool:
        return self.distribution in (QUASI_BINOMIAL, QUASI_POISSON)

    def rate(self, eta: ArrayLike) -> Floats:
        """The inverse link. It is the `unit_mean`, except that a hazard of death is turned into survival."""
        mean = self.unit_mean(eta)
        return np.exp(-mean) if self.link == LOGLOG else mean

    def unit_mean(self, eta: ArrayLike) -> Floats:
        """The mean response for one trial, or for one unit of exposure."""
        eta = np.asarray(eta, dtype=float)
        if self.link == IDENTITY:
            return eta
        if self.link == LOGLOG:
            return np.exp(np.minimum(-eta, FURTHEST))
        if self.link == LOGIT:
            return special.expit(eta)
        raised = np.exp(np.minimum(eta, FURTHEST))
        return raised if self.link == LOG else -np.expm1(-raised)

    def linked(self, rate: ArrayLike) -> Floats:
        """The link: the η that gives this rate."""
        rate = np.asarray(rate, dtype=float)
        if self.link == IDENTITY:
            return rate
        if self.link == LOGIT:
            return special.logit(rate)
        if self.link == LOGLOG:
            return -np.log(-np.log(rate))
        return np.log(rate if self.link == LOG else -np.log1p(-rate))

    def moments(self, eta: Floats, size: Floats | float, dispersion: Floats | float) -> tuple[Floats, Floats]:
        """The mean and the variance of the response, for each η."""
        rate = self.unit_mean(eta)
        if self.has_trials:
            return size * rate, size * rate * (1 - rate) * (1 + size * dispersion) / (1 + dispersion)
        if self.distribution == NORMAL:
            return rate, np.broadcast_to(dispersion, rate.shape)
        if self.distribution == GAMMA:
            return rate, dispersion * rate**2 / size
        if self.distribution == QUASI_BINOMIAL:
            return rate, dispersion * rate * (1 - rate)
        if self.distribution == QUASI_POISSON:
            return rate, dispersion * rate
        if self.distribution == TRUNCATED:
            mean = rate / -np.expm1(_log_chance_of_zero(rate, float(dispersion)))
            return mean, mean * (1 + rate * (1 + dispersion) - mean) / size
        return size * rate, size * rate + dispersion * (size * rate) ** 2

    def draw(self, eta: Floats, size: Floats | float, dispersion: Floats | float, rng: np.random.Generator) -> Floats:
        """One response for each η. A truncated count is a single observation, whatever its `size`.

        Only the normal's `dispersion` may differ from row to row.
        """
        rate = self.unit_mean(eta)
        if self.distribution == NORMAL:
            return rate + np.sqrt(dispersion) * rng.standard_normal(len(rate))
        dispersion = float(dispersion)
        if self.distribution == GAMMA:
            return rate * rng.gamma(size / dispersion, dispersion / size, len(rate))
        if self.distribution == TRUNCATED:
            return _truncated_counts(rate, dispersion, rng)
        if self.distribution == QUASI_BINOMIAL:
            return _shares(rate, dispersion, rng)
        if self.distribution == QUASI_POISSON:
            return rng.gamma(np.minimum(rate / dispersion, _LARGEST_COUNT), dispersion)
        if self.has_trials:
            return _successes(rate, np.asarray(size), dispersion, rng)
        frailty = rng.gamma(1 / dispersion, dispersion, len(rate)) if dispersion > _NO_DISPERSION else 1.0
        return rng.poisson(np.minimum(rate * size * frailty, _LARGEST_COUNT)).astype(float)


FAMILIES = {
    "binomial": Family(BINOMIAL, LOGIT),
    "binomial-cloglog": Family(BINOMIAL, CLOGLOG),
    "beta-binomial": Family(BETA_BINOMIAL, LOGIT, dispersed=True),
    "beta-binomial-cloglog": Family(BETA_BINOMIAL, CLOGLOG, dispersed=True),
    "poisson": Family(POISSON, LOG),
    "negative-binomial": Family(NEGATIVE_BINOMIAL, LOG, dispersed=True),
    "poisson-loglog": Family(POISSON, LOGLOG),
    "negative-binomial-loglog": Family(NEGATIVE_BINOMIAL, LOGLOG, dispersed=True),
    "normal": Family(NORMAL, IDENTITY, dispersed=True),
    "normal-known": Family(NORMAL, IDENTITY),
    "normal-log": Family(NORMAL, LOG, dispersed=True),
    "normal-logit": Family(NORMAL, LOGIT, dispersed=True),
    "gamma": Family(GAMMA, LOG, dispersed=True),
    "truncated-negative-binomial": Family(TRUNCATED, LOG, dispersed=True),
    "quasi-binomial": Family(QUASI_BINOMIAL, LOGIT, dispersed=True),
    "quasi-poisson": Family(QUASI_POISSON, LOG, dispersed=True),
}


def _successes(chance: Floats, trials: Floats, dispersion: float, rng: np.random.Generator) -> Floats:
    """Binomial or beta-binomial counts. Trials that are not whole take the share of the nearest whole number."""
    if dispersion > _NO_DISPERSION:
        chance = rng.beta(np.maximum(chance, 1e-12) / dispersion, np.maximum(1 - chance, 1e-12) / dispersion)
    whole = trials.astype(np.int64)
    if (whole == trials).all():
        return rng.binomial(whole, chance).astype(float)
    whole = np.maximum(np.round(trials), 1).astype(np.int64)
    return trials * (rng.binomial(whole, chance) / whole)


def _shares(mean: Floats, dispersion: float, rng: np.random.Generator) -> Floats:
    """Beta draws with the quasi-binomial's mean and variance. No share varies more than at a dispersion of 1."""
    concentration = 1 / min(dispersion, 0.99) - 1
    return rng.beta(np.maximum(mean, 1e-12) * concentration, np.maximum(1 - mean, 1e-12) * concentration)


def _log_chance_of_zero(mean: Floats, dispersion: float) -> Floats:
    """ln P(0) of the negative binomial, or with no dispersion of the Poisson."""
    return -np.log1p(dispersion * mean) / dispersion if dispersion > _NO_DISPERSION else -mean


def _truncated_counts(mean: Floats, dispersion: float, rng: np.random.Generator) -> Floats:
    """Negative binomial counts that are never 0, by inverting the upper tail of the distribution."""
    from scipy import stats  # slow to import, and seldom needed

    above = -np.expm1(_log_chance_of_zero(mean, dispersion)) * (1 - rng.random(len(mean)))
    if dispersion > _NO_DISPERSION:
        return np.maximum(stats.nbinom.isf(above, 1 / dispersion, 1 / (1 + dispersion * mean)), 1)
    return np.maximum(stats.poisson.isf(above, mean), 1)
