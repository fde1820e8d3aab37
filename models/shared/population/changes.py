"""The changes from one count to the next, and their mean and spread, by plain arithmetic."""

from dataclasses import dataclass

import numpy as np

from allee.models.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Changes:
    """The steps from one count to the next, net of removals and releases. Every array has the shape (steps,).

    Attributes:
        starts: The number left after the count of `first_years` and that year's moves.
        ends: The number in `last_years`, before that year's moves.
    """

    first_years: Floats
    last_years: Floats
    starts: Floats
    ends: Floats

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def years(self) -> Floats:
        """The length of each step."""
        return self.last_years - self.first_years

    @property
    def growth(self) -> Floats:
        """The change in ln N for each year of each step."""
        return np.log(self.ends / self.starts) / self.years

    @property
    def mean_growth(self) -> float:
        """The change in ln N a year, over all the steps."""
        return float(np.average(self.growth, weights=self.years))

    @property
    def yearly_sd(self) -> float:
        """The standard deviation of one year's change in ln N, as a random walk with drift would have it."""
        squares = self.years * (self.growth - self.mean_growth) ** 2
        return float(np.sqrt(squares.sum() / max(len(self) - 1, 1)))

    def taken(self, chosen: Flags) -> "Changes":
        """The `chosen` steps alone."""
        return Changes(self.first_years[chosen], self.last_years[chosen], self.starts[chosen], self.ends[chosen])

    def scaled(self, factor: float) -> "Changes":
        """The same steps, with every size multiplied by `factor`."""
        return Changes(self.first_years, self.last_years, factor * self.starts, factor * self.ends)

    def thirds(self) -> tuple[Flags, Flags]:
        """Which steps start from the smallest third of the sizes, and which from the largest."""
        ranks = np.argsort(np.argsort(self.starts, kind="stable"))
        third = len(self) // 3
        return ranks < third, ranks >= len(self) - third
