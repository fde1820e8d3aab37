"""Chance in single births and deaths, as quantiles at given normal deviates.

A scenario that reuses the deviates meets the same luck, so it differs from another by its settings alone. Small means
are inverted exactly, term by term. Large ones take the Cornish-Fisher expansion: a normal corrected for skew.
"""

import math

import numpy as np

from allee.models.kernels import compiled

_LARGE_VARIANCE = 9
_LARGE_MEAN = 20


@compiled
def binomial_quantile(count: float, chance: float, deviate: float) -> float:
    """How many of `count` animals meet an event of this `chance`, at a normal `deviate`. At NaN it is the mean."""
    if math.isnan(deviate):
        return count * chance
    if chance <= 0.5:
        return _rare_events(count, chance, deviate)
    return count - _rare_events(count, 1 - chance, -deviate)  # counting the rarer outcome takes fewer terms


@compiled
def poisson_quantile(mean: float, deviate: float) -> float:
    """How many are born, where `mean` are expected, at a normal `deviate`."""
    if mean >= _LARGE_MEAN:
        return max(np.floor(mean + math.sqrt(mean) * deviate + (deviate * deviate - 1) / 6 + 0.5), 0.0)
    events = 0.0
    term = math.exp(-mean)  # the chance of exactly so many events
    unspent = _normal_cdf(deviate) - term
    while unspent > 0 and term > 0:
        events += 1
        term *= mean / events
        unspent -= term
    return events


@compiled
def _rare_events(count: float, chance: float, deviate: float) -> float:
    """The binomial quantile for a `chance` of at most a half."""
    variance = count * chance * (1 - chance)
    if variance >= _LARGE_VARIANCE:
        skew = (1 - 2 * chance) * (deviate * deviate - 1) / 6
        events = np.floor(count * chance + math.sqrt(variance) * deviate + skew + 0.5)
        return min(max(events, 0.0), count)
    events = 0.0
    odds = chance / (1 - chance)
    term = (1 - chance) ** int(count)  # the chance of exactly so many events
    unspent = _normal_cdf(deviate) - term
    while unspent > 0 and events < count:
        events += 1
        term *= odds * (count - events + 1) / events
        unspent -= term
    return events


@compiled
def _normal_cdf(deviate: float) -> float:
    return math.erfc(-deviate / math.sqrt(2)) / 2
