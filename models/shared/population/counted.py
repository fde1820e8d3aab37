"""The growth that counts show, beside that which the rates imply for the same years."""

from dataclasses import dataclass

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.shared.population.growth import Herd
from allee.models.shared.population.parts import Census, Parts

_FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class Growths:
    """Mean yearly factors from `first` to `last`, for each draw.

    Attributes:
        by_counts: With removals and releases taken out.
        by_rates: With the chance in births and deaths that so many animals would have met.
    """

    first: float
    last: float
    by_counts: Floats
    by_rates: Floats


def shared_counts(parts: Parts, census: Census) -> Integers | None:
    """Which counts fall in the years in which the rates were measured. None if they span too few of them."""
    if not parts.years:
        return np.arange(len(census.years))
    within = np.flatnonzero((census.years >= parts.years[0]) & (census.years <= parts.years[-1] + 1))
    if not len(within) or np.ptp(census.years[within]) < _FEWEST_YEARS:
        return None
    return within


def compared_counts(parts: Parts, census: Census) -> Integers:
    """The counts that are set against the rates: those in the same years, or failing those all."""
    shared = shared_counts(parts, census)
    return np.arange(len(census.years)) if shared is None else shared


def growths(herd: Herd, census: Census) -> Growths:
    """The mean yearly growth of the past, by the counts and by the rates. No plan for the future changes it."""
    kept = compared_counts(herd.parts, census)
    first, last = census.years[kept[[0, -1]]].tolist()
    by_counts = np.log(census.sizes[kept[1:]] / census.left[kept[:-1]]).sum(axis=0) / (last - first)

    years = np.arange(np.floor(first), np.ceil(last))
    luck = herd.draws.rng("past years").standard_normal((len(years), 3, herd.parts.count))
    if herd.draws.is_point:
        luck[:] = 0.0
    by_rates = [
        _log_growth_in(herd.as_in(year), year, size, deviates)
        for year, size, deviates in zip(years, census.sizes_in(years), luck, strict=True)
    ]
    return Growths(first, last, np.exp(by_counts), np.exp(np.mean(by_rates, axis=0)))


def _log_growth_in(past: Herd, year: float, size: Floats, deviates: Floats) -> Floats:
    """The log growth that the rates imply for one `year`, in which the counts show this `size`.

    A rate that was not measured then gets a random year. `deviates` has the shape (3, draws): the luck of such a year
    for survival and for recruitment, and the luck in single births and deaths.
    """
    survival = past.in_year("survival", year)
    if survival is None:
        survival = past.survival(size, past.year_factors("survival", deviates[0]))
    recruitment = past.in_year("recruitment", year)
    if recruitment is None:
        recruitment = past.recruitment(size, past.year_factors("recruitment", deviates[1]))
    # The variance of log growth with binomial survivors and Poisson recruits, by the delta method.
    survivors = np.maximum(size * past.settings.female_share * survival, 1.0)
    variance = (1 - survival + recruitment / (1 + recruitment) ** 2) / survivors
    return np.log(np.maximum(survival, 1e-12) * (1 + recruitment)) + np.sqrt(variance) * deviates[2]
