"""The projection of one set of draws, ready to be run under any harvest. It takes plain values, and no model."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.runtime.tasks import Threads, local_cores, over_rows, using
from allee.models.shared.roots import least_whole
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
    """One run a draw, each with its own vital rates and luck. A single estimate gets the expected run.

    The attributes are the arguments of `projection.project` that no harvest changes.
    """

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
        # Arrays cannot be the keys of a cache, but their bytes can.
        return _prepared(inputs.tobytes(), rates.tobytes(), len(inputs), years, seed, season, ceiling)

    @property
    def years(self) -> int:
        return self.luck.shape[1]

    @lru_cache(maxsize=4)  # noqa: B019 - several outcomes are read from one projection in turn
    def paths(self, quota: int, male_share: float, mate_finding: bool) -> Floats:
        """All bears, mature males and mating success under this harvest. Shape (draws, years + 1, 3)."""
        males = float(np.ceil(quota * male_share - 0.5))  # half a bear is a female, which is the cautious way to round
        taken = males, quota - males
        arrays = self.start, self.rates, self.inputs, self.table, self.luck
        task = partial(project, season=self.season, ceiling=self.ceiling, taken=taken, mate_finding=mate_finding)
        with using(Threads(local_cores())):  # never a cluster: the table is large, and is filled in place
            return over_rows(task, arrays, "Projecting the harvest")

    def ratios(self, quota: int, male_share: float, mate_finding: bool) -> Floats:
        """All bears at the end, over all bears now."""
        bears = self.paths(quota, male_share, mate_finding)[:, :, BEARS]
        return bears[:, -1] / bears[:, 0]

    def success(self, policy: Policy) -> Floats:
        """Mating success in each year. Shape (draws, years + 1)."""
        return self.paths(policy.quota, policy.male_share, policy.mate_finding)[:, :, SUCCESS]

    def risk(self, policy: Policy) -> float:
        """The share of runs that end below the floor, or have a year with mating success below the target."""
        declines = self.ratios(policy.quota, policy.male_share, policy.mate_finding) < policy.floor
        runs_short = self.success(policy).min(axis=1) < policy.target
        return float(np.mean(declines | runs_short))

    def largest_quota(self, policy: Policy, tolerance: float) -> float:
        """The largest quota whose risk is within the tolerance: NaN if even 0 is too many, and inf if none is."""

        def is_too_risky(quota: int) -> bool:
            return not is_within(self.risk(replace(policy, quota=quota)), tolerance)

        most = int(_MOST_HARVESTED * np.median(self.start.sum(axis=1))) + 1
        least_too_risky = least_whole(is_too_risky, [0, most])
        if least_too_risky is None:
            return np.inf
        if least_too_risky == 0:
            return np.nan
        return float(least_too_risky - 1)


def is_within(risk: float, tolerance: float) -> bool:
    """Whether a `risk` is acceptable. One that equals the tolerance is, whatever rounding has done to either."""
    return risk <= tolerance + 1e-12


@lru_cache(maxsize=4)
def _prepared(
    inputs: bytes, rates: bytes, draws: int, years: int, seed: int | None, season: tuple[float, float], ceiling: float
) -> Runs:
    """What `Runs.of` gives. It is kept, since a decision runs the same draws under hundreds of harvests."""
    pairing = np.frombuffer(inputs).reshape(draws, -1).copy()
    vital = np.frombuffer(rates).reshape(draws, -1).copy()
    start = linear.starting_classes(linear.stable_shares(vital, 1.0), pairing[:, MALES], pairing[:, FEMALES])
    luck = np.full((draws, years, EVENTS), np.nan)
    if seed is not None:
        start = np.round(start)
        # Drawn year by year, so that a longer horizon leaves the luck of the first years as it was.
        luck[:] = stream(seed, "demography").standard_normal((years, draws, EVENTS)).swapaxes(0, 1)
    unsolved = np.full((draws, NODES, NODES), np.nan)
    return Runs(pairing, vital, start, unsolved, luck, season, ceiling)
