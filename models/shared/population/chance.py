"""Chance in single births and deaths, as quantiles at given normal deviates.

A scenario that reuses the deviates meets the same luck, so it differs from another by its settings alone.
"""

import math

import numpy as np

from allee.models.kernels import compiled


@compiled
def some(count: float, chance: float, deviate: float) -> float:
    """The binomial quantile at a normal deviate, or the mean at NaN.

    Where the variance is 9 or more, it is the Cornish-Fisher approximation.
    """
    if math.isnan(deviate):
        return count * chance
    rare, z = (chance, deviate) if chance <= 0.5 else (1 - chance, -deviate)
    variance = count * rare * (1 - rare)
    if variance >= 9:
        events = np.floor(count * rare + math.sqrt(variance) * z + (1 - 2 * rare) * (z * z - 1) / 6 + 0.5)
        events = min(max(events, 0.0), count)
    else:
        events, odds, term = 0.0, rare / (1 - rare), (1 - rare) ** int(count)
        left = math.erfc(-z / math.sqrt(2)) / 2 - term
        while left > 0 and events < count:
            events += 1
            term *= odds * (count - events + 1) / events
            left -= term
    return events if chance <= 0.5 else count - events


@compiled
def births(mean: float, deviate: float) -> float:
    """The Poisson quantile at a normal deviate. From a mean of 20, it is the Cornish-Fisher approximation."""
    if mean >= 20:
        return max(np.floor(mean + math.sqrt(mean) * deviate + (deviate * deviate - 1) / 6 + 0.5), 0.0)
    events, term = 0.0, math.exp(-mean)
    left = math.erfc(-deviate / math.sqrt(2)) / 2 - term
    while left > 0 and term > 0:
        events += 1
        term *= mean / events
        left -= term
    return events
