"""The growth that counts show, beside that which the rates imply for the same years."""

from dataclasses import dataclass, replace

import numpy as np

from allee.models.arrays import Floats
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


def shared_counts(parts: Parts, census: Census) -> np.ndarray | None:
    """Which counts fall in the years in which the rates were measured. None if they span too few of them."""
    if not parts.years:
        return np.arange(len(census.years))
    within = np.flatnonzero((census.years >= parts.years[0]) & (census.years <= parts.years[-1] + 1))
    return within if len(within) and np.ptp(census.years[within]) >= _FEWEST_YEARS else None


def compared_counts(parts: Parts, census: Census) -> np.ndarray:
    """The shared ones, or failing those all."""
    shared = shared_counts(parts, census)
    return np.arange(len(census.years)) if shared is None else shared


def growths(herd: Herd, census: Census) -> Growths:
    """A year in which a rate was not measured gets a random one, at the size that was counted."""
    kept = compared_counts(herd.parts, census)
    first, last = census.years[kept[[0, -1]]].tolist()
    by_counts = np.log(census.sizes[kept[1:]] / census.left[kept[:-1]]).sum(axis=0) / (last - first)

    unmanaged = replace(herd.settings, predators_removed=0, deaths_prevented=0, recruitment_raised=0)  # type: ignore[type-var]
    past, years = replace(herd, settings=unmanaged), np.arange(np.floor(first), np.ceil(last))
    luck = herd.draws.rng("past years").standard_normal((len(years), 3, herd.parts.count))
    if herd.draws.is_point:
        luck[:] = 0.0
    logs = []
    for year, size, deviates in zip(years, census.sizes_in(years), luck, strict=True):
        survival, recruitment = past.in_year("survival", year), past.in_year("recruitment", year)
        if survival is None:
            survival = past.survival(size, past.year_factors("survival", deviates[0]))
        if recruitment is None:
            recruitment = past.recruitment(size, past.year_factors("recruitment", deviates[1]))
        survivors = np.maximum(size * unmanaged.female_share * survival, 1.0)
        variance = (1 - survival + recruitment / (1 + recruitment) ** 2) / survivors
        logs.append(np.log(np.maximum(survival, 1e-12) * (1 + recruitment)) + np.sqrt(variance) * deviates[2])
    return Growths(first, last, np.exp(by_counts), np.exp(np.mean(logs, axis=0)))
