"""The projection of one set of draws, ready to be run under any harvest. It takes plain values, and no model."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.runtime.tasks import Threads, local_cores, over_rows, using
from allee.models.systems.harvest import linear
from allee.models.systems.harvest.life_cycle import EVENTS
from allee.models.systems.harvest.projection import BEARS, NODES, SUCCESS, project
from allee.models.systems.mating.dynamics import FEMALES, MALES

_MOST_HARVESTED = 0.5  # of all bears, each year


@dataclass(frozen=True)
class Policy:
    """A harvest, and what it must keep: the final total at `floor` times today's, and mating success at `target`."""

    quota: int
    male_share: float
    mate_finding: bool
    floor: float
    target: float


@dataclass(frozen=True, eq=False)
class Runs:
    """One run a draw, each with its own vital rates and luck. A single estimate gets the expected run."""

    inputs: Floats
    rates: Floats
    start: Floats
    table: Floats
    luck: Floats
    season: tuple[float, float]
    ceiling: float

    @staticmethod
    def of(
        inputs: Floats, rates: Floats, years: int, seed: int | None, season: tuple[float, float], ceiling: float
    ) -> "Runs":
        """Start from the stable classes, scaled to today's breeders.

        Args:
            inputs: One row a draw, with today's breeders, from `mating.success.inputs_of`.
            rates: The vital rates, one row a draw, in the order that `life_cycle` gives.
            years: How far to project.
            seed: Of the births and deaths. With None, each takes its expected number.
            season: The area in km², and the days of the mating season.
            ceiling: The most bears that the range holds, as a multiple of today's.
        """
        return _prepared(inputs.tobytes(), rates.tobytes(), len(inputs), years, seed, season, ceiling)

    @property
    def years(self) -> int:
        return self.luck.shape[1]

    @lru_cache(maxsize=4)  # noqa: B019 - several outcomes are read from one projection in turn
    def paths(self, quota: int, male_share: float, mate_finding: bool) -> Floats:
        """See `project`. Half a bear is a female, which is the cautious way to round."""
        males = float(np.ceil(quota * male_share - 0.5))
        taken = males, quota - males
        arrays = self.start, self.rates, self.inputs, self.table, self.luck
        task = partial(project, season=self.season, ceiling=self.ceiling, taken=taken, mate_finding=mate_finding)
        with using(Threads(local_cores())):  # never a cluster: the table is large, and is filled in place
            return over_rows(task, arrays, "Projecting the harvest")

    def ratios(self, quota: int, male_share: float, mate_finding: bool) -> Floats:
        """All bears at the end, over all bears now."""
        bears = self.paths(quota, male_share, mate_finding)[:, :, BEARS]
        return bears[:, -1] / bears[:, 0]

    def risk(self, policy: Policy) -> float:
        """The share of runs that end below the floor, or have a year with mating success below the target."""
        harvest = policy.quota, policy.male_share, policy.mate_finding
        lowest = self.paths(*harvest)[:, :, SUCCESS].min(axis=1)
        return float(np.mean((self.ratios(*harvest) < policy.floor) | (lowest < policy.target)))

    def largest_quota(self, policy: Policy, tolerance: float) -> float:
        """The largest whose risk is within the tolerance: NaN if even none is too many, inf if no quota is."""

        def is_safe(quota: int) -> bool:
            return self.risk(replace(policy, quota=quota)) <= tolerance + 1e-12

        safe, unsafe = 0, int(_MOST_HARVESTED * np.median(self.start.sum(axis=1))) + 1
        if not is_safe(safe) or is_safe(unsafe):
            return np.inf if is_safe(safe) else np.nan
        while unsafe - safe > 1:
            middle = (safe + unsafe) // 2
            safe, unsafe = (middle, unsafe) if is_safe(middle) else (safe, middle)
        return float(safe)


@lru_cache(maxsize=4)
def _prepared(
    inputs: bytes, rates: bytes, count: int, years: int, seed: int | None, season: tuple[float, float], ceiling: float
) -> Runs:
    """Kept, since a decision runs the same draws under hundreds of harvests."""
    pairing, vital = (np.frombuffer(raw).reshape(count, -1).copy() for raw in (inputs, rates))
    start = linear.starting_classes(linear.growth(vital, 1.0)[1], pairing[:, MALES], pairing[:, FEMALES])
    luck = np.full((count, years, EVENTS), np.nan)
    if seed is not None:
        start = np.round(start)
        luck[:] = stream(seed, "demography").standard_normal((years, count, EVENTS)).swapaxes(0, 1)
    return Runs(pairing, vital, start, np.full((count, NODES, NODES), np.nan), luck, season, ceiling)
