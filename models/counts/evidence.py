"""Whether the counts show an Allee effect, rule out one that matters, or cannot tell.

"supported" is P ≤ 0.05 in a likelihood-ratio test against Ricker growth, whose null distribution is simulated from
the fitted Ricker model. That fit can be far off in a short series, so P is never taken as less than its large-sample
value, which is higher in a decline. "not supported" needs more than a large P: the best fit in which the population
cannot grow at a small size, the size of concern, must be rejected as well.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import bdtr, chdtrc, ndtri

from allee.models.counts.dynamics import RICKER, growth_curves
from allee.models.counts.filtering import COUNT, YEAR
from allee.models.counts.structure import reshaped, structure_of
from allee.models.counts.tables import FEWEST_COUNTS
from allee.models.counts.variances import is_noiseless
from allee.models.dataset import Dataset
from allee.models.draws import stream
from allee.models.findings import HypothesisTest, Optimum, Workbench
from allee.models.parameters import split_name
from allee.models.priors import Floats

if TYPE_CHECKING:
    from allee.models.counts.model import Counts

LEVEL = 0.05
_HOPELESS = 0.2
_FEWEST_REPLICATES = 99
_REJECTED = float(ndtri(1 - LEVEL / 2)) ** 2
_COMBINATIONS = 9999


@dataclass(frozen=True, eq=False)
class Evidence:
    """Attributes:
    test: None where the series is too short, θ is held, or Ricker growth leaves nothing to explain.
    ratios: The simulated likelihood-ratio statistics.
    concern: The size of concern.
    against: The likelihood-ratio statistic against a threshold at that size, or 0 if the best fit has one above it.
    """

    test: HypothesisTest | None
    ratios: Floats
    concern: float
    against: float

    @property
    def is_borderline(self) -> bool:
        """Whether so many larger ratios could well have come from simulations in which the true P is the level."""
        if self.test is None:
            return False
        count = len(self.ratios)
        larger = max(round(self.test.p * (count + 1)) - 1, 0)
        return bool(min(bdtr(larger, count, LEVEL), bdtr(count - larger, count, 1 - LEVEL)) > 0.01)

    @property
    def verdict(self) -> str:
        if self.test and self.test.p <= LEVEL:
            return "supported"
        return "not supported" if self.against > _REJECTED else "cannot tell"


def weigh(model: "Counts", bench: Workbench, data: Dataset) -> Evidence:
    """The evidence in one population, or in several that share every parameter."""
    seen = data.rows[~np.isnan(data["count"])]
    concern = min(model.quasi_extinction, seen[seen[:, COUNT] > 0, COUNT].min() / 2)
    names = {parameter.name for parameter in structure_of(data).parameters}
    held = {name: value for name, value in bench.fixed.items() if name in names | {split_name(n)[0] for n in names}}
    is_short = len(np.unique(seen[:, YEAR])) < FEWEST_COUNTS or np.ptp(seen[:, COUNT]) == 0
    if is_short or any(split_name(name)[0] == "allee_constant" for name in held):
        return Evidence(None, np.empty(0), concern, 0.0)

    null, datasets = replace(model, growth="ricker"), (reshaped(data, growth="ricker"), data)
    under_null = _inputs(bench.maximise(null, datasets[0], held), datasets[0])
    if is_noiseless(under_null, data.rows):
        return Evidence(None, np.empty(0), concern, 0.0)
    small = np.quantile(seen[seen[:, COUNT] > 0, COUNT], [0.25])
    declines = growth_curves(small, RICKER, under_null)[0, 0] < 0
    replicates = max(_FEWEST_REPLICATES, bench.resamples // 4 - 1)
    for count in (replicates // 5, replicates):
        test, ratios = bench.likelihood_ratio(null, model, count, datasets)
        test = _guarded_in_decline(test) if declines else _guarded(test, 1)
        if test.p > _HOPELESS:  # stopping early can only withhold support, so the test keeps its level
            break
    return Evidence(test, ratios, concern, _against(model, bench, data, concern, held) if test.p > LEVEL else 0.0)


def combined(each: list[Evidence], seed: int) -> HypothesisTest | None:
    """The test of no Allee effect in any population: the sum of their statistics, against sums of simulated ones."""
    tested = [(evidence.test, evidence.ratios) for evidence in each if evidence.test]
    if not tested:
        return None
    rng, sums = stream(seed, "combined test"), np.zeros(_COMBINATIONS)
    for test, ratios in tested:  # the observed one is a draw from the null too, and a failed refit counts as large
        sums += rng.choice(np.append(np.nan_to_num(ratios, nan=test.statistic), test.statistic), _COMBINATIONS)
    total = sum(test.statistic for test, _ in tested)
    p = (1 + np.sum(sums >= total - 1e-6)) / (1 + _COMBINATIONS)
    method = f"sum of the likelihood ratios of {len(tested)} populations, against sums of their simulated ratios"
    return _guarded(HypothesisTest(total, (len(tested),), float(p), method), len(tested))


def _guarded(test: HypothesisTest, boundaries: int) -> HypothesisTest:
    """P no smaller than that of the mixture of χ² in which each θ is off its boundary half the time."""
    inside = np.arange(boundaries + 1)
    p = float(np.diff(bdtr(inside, boundaries, 0.5)) @ chdtrc(inside[1:], test.statistic))
    return test if test.p >= p else replace(test, p=p, method=f"{test.method}; P raised to its large-sample value")


def _guarded_in_decline(test: HypothesisTest) -> HypothesisTest:
    """Through a steady decline, Allee growth can trace a chance wobble and leave no process variance to simulate.

    In declines of 12 to 40 years with no Allee effect, the 95% point of the ratio ran from 2.8 to 9.7, and that of
    χ² with four degrees of freedom is 9.5. P is therefore no smaller than that distribution makes it.
    """
    p = float(chdtrc(4, test.statistic))
    return test if test.p >= p else replace(test, p=p, method=f"{test.method}; P raised to allow for a steady decline")


def _against(model: "Counts", bench: Workbench, data: Dataset, size: float, held: dict[str, float]) -> float:
    best = bench.maximise(model, data, held)
    if (
        not best.converged
        or not growth_curves(np.array([size]), structure_of(data).form, _inputs(best, data))[0, 0] > 0
    ):
        return 0.0
    pinned = bench.maximise(model, reshaped(data, pinned=size), held)
    return max(2 * (best.loglik - pinned.loglik), 0.0) if pinned.converged and math.isfinite(pinned.loglik) else 0.0


def _inputs(best: Optimum, data: Dataset) -> Floats:
    return structure_of(data).inputs({name: np.array([value]) for name, value in best.values.items()}, 0)
