"""How the risk of death differs between months, so that part of a year can stand for the whole.

Deaths are seasonal, and so is collaring. A day in a dangerous month therefore counts for more time at risk than a day
in a safe one. The months' risks come from when each group of animals died, given how many of them did: a multinomial
likelihood that is free of the group's own hazard, and so of all that the regression fits.

The log risks have a normal prior in which neighbouring months are alike. Its SD has the prior of any random effect,
Exponential(1), and is integrated out on a grid, with Laplace's approximation at each point. That gives the weights.
Their doubt comes from a wider prior, since one that flattens the seasons leaves part of them to pass for a high
survival or for an effect of size. `benchmarks/collars.py` has such studies.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from allee.models.arrays import Floats
from allee.models.systems.vital_rate.collars.spells import DAYS_IN_YEAR, MONTHS

SHARES_OF_YEAR = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) / DAYS_IN_YEAR

_SDS = -np.log1p(-(np.arange(8) + 0.5) / 8)  # the middles of eight equally likely parts of the prior
_MONTHS_ALIKE = 2.0  # months this far apart have a correlation of 1 / e
_EVIDENT = 3.0  # the Bayes factor from which the months are weighted
_STRONG = 1.5  # the SD of the log risks that intervals and the verdict allow for
_DRAWS = 4000
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Seasons:
    """The risk in each month, and the doubt that it leaves.

    Attributes:
        weights: Shape (12,), from January: the hazard over that of the year. All are 1 unless seasons are evident.
        errors: Draws of what must be added to -ln hazard because the weights are not the true ones. They are near 0 if
            all months were watched alike, whatever the seasons, and wide if some were hardly watched.
        log_ratios: Shape (draws, 12): the log of each month's true weight over the one that is used.
    """

    weights: Floats
    errors: Floats
    log_ratios: Floats

    @property
    def are_evident(self) -> bool:
        return bool(np.ptp(self.weights) > 0)

    def errors_of_slope(self, terms: Floats, shares: Floats, expected_deaths: Floats) -> Floats:
        """Draws of what must be added to the coefficient of the last term, because the weights are not the true ones.

        A row's effort is wrong by its `shares` of each month, of shape (rows, 12), times the `log_ratios`. The fit
        takes that up as a weighted least-squares line through it would, on the (rows, terms) matrix of `terms`.
        """
        root_weights = np.sqrt(expected_deaths)[:, None]
        by_month = np.linalg.lstsq(terms * root_weights, shares * root_weights, rcond=None)[0][-1]
        return self.log_ratios @ by_month


class _Posterior(NamedTuple):
    """The normal approximation to the log risks under one SD, and the log of that SD's marginal likelihood."""

    mode: Floats
    covariance: Floats
    log_evidence: float


def seasons_of(days: Floats, deaths: Floats) -> Seasons:
    """The seasons in the `days` at risk and the `deaths` of some groups, both of shape (groups, 12)."""
    watched = days.sum(axis=0) / days.sum()
    had_deaths = deaths.sum(axis=1) > 0
    days = days[had_deaths]
    deaths = deaths[had_deaths]
    weights = _best_weights(days, deaths)
    wary = _posterior(days, deaths, _STRONG)
    # The seed is fixed, since these draws are part of the prepared table, which must be the same each time.
    log_risks = np.random.default_rng(0).multivariate_normal(wary.mode, wary.covariance, _DRAWS, method="cholesky")
    drawn = _relative_risks(log_risks)
    return Seasons(weights, np.log(drawn @ watched / (weights @ watched)), np.log(drawn / weights))


def _best_weights(days: Floats, deaths: Floats) -> Floats:
    """The months' risks, averaged over the SD of their prior. All are 1 unless that fits clearly better."""
    posteriors = [_posterior(days, deaths, sd) for sd in _SDS]
    log_evidence = np.array([each.log_evidence for each in posteriors])
    log_bayes_factor = special.logsumexp(log_evidence) - np.log(len(_SDS)) - _loglik(days, deaths, np.zeros(MONTHS))
    if log_bayes_factor <= np.log(_EVIDENT):
        return np.ones(MONTHS)
    return _relative_risks(special.softmax(log_evidence) @ np.array([each.mode for each in posteriors]))


def _relative_risks(log_risks: Floats) -> Floats:
    """The risks, scaled to a mean of 1 over a year. The months are the last axis."""
    risks = np.exp(log_risks)
    return risks / (risks @ SHARES_OF_YEAR)[..., None]


def _posterior(days: Floats, deaths: Floats, sd: float) -> _Posterior:
    """The log risks under a prior with this `sd`, by Newton's method. The log posterior is concave."""
    apart = np.abs(np.subtract.outer(np.arange(MONTHS), np.arange(MONTHS)))
    prior_precision = np.linalg.inv(sd**2 * np.exp(-np.minimum(apart, MONTHS - apart) / _MONTHS_ALIKE))
    mode = np.zeros(MONTHS)
    for _ in range(_MOST_STEPS):
        chances = _chances(days, mode)
        expected = deaths.sum(axis=1, keepdims=True) * chances
        gradient = (deaths - expected).sum(axis=0) - prior_precision @ mode
        precision = np.diag(expected.sum(axis=0)) - expected.T @ chances + prior_precision
        step = np.linalg.solve(precision, gradient)
        longest = np.abs(step).max()
        mode += step / max(longest, 1.0)  # a whole step can overshoot where one month has most of the deaths
        if longest < 1e-8:
            break
    log_volume = (np.linalg.slogdet(prior_precision)[1] - np.linalg.slogdet(precision)[1]) / 2
    log_evidence = _loglik(days, deaths, mode) - mode @ prior_precision @ mode / 2 + log_volume
    return _Posterior(mode, np.linalg.inv(precision), float(log_evidence))


def _chances(days: Floats, log_risks: Floats) -> Floats:
    """For each group, the chance that a death falls in each month."""
    weighted = days * np.exp(log_risks)
    return weighted / weighted.sum(axis=1, keepdims=True)


def _loglik(days: Floats, deaths: Floats, log_risks: Floats) -> float:
    return float(special.xlogy(deaths, _chances(days, log_risks)).sum())
