"""The size that an answer starts from, and the sizes over which its curve may be quoted.

Where populations were each followed through several sizes, the slope is one within populations. Large and small ones
may differ in other ways, so that slope says nothing of the step from the smallest population to the largest. It is
quoted over the sizes that one population has had, and followed no further than any one has changed.

Sizes here are the N of `sizes.SizeScale`.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from allee.models.systems.vital_rate.design import changes_within
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.sizes import SIZE


@dataclass(frozen=True)
class Present:
    """The size now, before any release: as stated, the latest in the table, or failing those the smallest."""

    size: float
    source: Literal["stated", "latest", "smallest"]
    year: float | None = None


@dataclass(frozen=True)
class Span:
    """The sizes from `low` to `high`, which are compared unless the user names others.

    Attributes:
        population: The one that has had these sizes. It is empty if they are those of the whole table.
        widest: The greatest ratio of two sizes of any one population.
        limits: The smallest and largest sizes in the table.
    """

    population: str
    low: float
    high: float
    widest: float
    limits: tuple[float, float]

    def reach(self, start: float) -> tuple[float, float]:
        """The sizes to which the curve may be followed, for a population that starts at a size of `start`."""
        start = min(max(start, self.low), self.high)
        lowest = max(min(self.low, start / self.widest), self.limits[0])
        highest = min(max(self.high, start * self.widest), self.limits[1])
        return lowest, highest


def latest_size(seen: Observations, population: str) -> Present | None:
    """The size of one population in its latest year, if the table shows it. It is never an earlier, lagged size."""
    rows = of_population(seen.history, population).dropna(subset=SIZE)
    is_one = bool(population) or len(seen.labels("population")) <= 1
    if "year" not in rows or seen.kind == "establishment" or not is_one:
        return None
    year = rows["year"].max()
    return Present(float(rows.loc[rows["year"] == year, SIZE].median()), "latest", float(year))


def span_of(seen: Observations, population: str, near: float | None = None) -> Span:
    """The span for a named `population`. For a typical one, it is that of the population nearest to the size `near`."""
    limits = (float(seen.frame[SIZE].min()), float(seen.frame[SIZE].max()))
    if seen.earlier_rules or len(seen.labels("population")) <= 1 or not changes_within(seen.frame):
        return Span("", *limits, widest=math.inf, limits=limits)
    ranges = seen.size_ranges
    ratios = ranges["max"] / ranges["min"]
    widest = float(ratios.max())
    if not population and near is not None:
        population = _nearest(ranges[ratios > 1], near)
    elif not population:
        # The smallest of those that changed much, since two sizes close together would make a poor comparison.
        population = ranges.loc[(ratios >= ratios.median()) & (ratios > 1), "min"].idxmin()
    low, high = map(float, ranges.loc[population])
    if low == high:  # it was seen at one size, and may change as the others have
        high = min(low * widest, limits[1])
        low = min(low, max(high / widest, limits[0]))
    return Span(population, low, high, widest, limits)


def of_population(rows: pd.DataFrame, population: str) -> pd.DataFrame:
    """The rows of one population, or all of them for an empty name."""
    return rows[rows["population"] == population] if population else rows


def _nearest(ranges: pd.DataFrame, size: float) -> str:
    """The population whose range comes nearest to a `size`. Of those that hold it, the one with it most central."""
    apart = np.log(ranges / size)
    outside = np.maximum(apart["min"], 0) - np.minimum(apart["max"], 0)
    off_centre = apart.sum(axis=1).abs()
    return str(ranges.index[np.lexsort((off_centre, outside))[0]])
