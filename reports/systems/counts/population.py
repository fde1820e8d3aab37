"""The facts that a report has of one population in a fit to counts, and how it writes that population's numbers."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.description.draws import Draws
from allee.models.shared.formatting import chance, number
from allee.models.shared.regression.covariates import Assumed
from allee.models.systems.counts.conditions import assumed_ahead
from allee.models.systems.counts.model import Counts
from allee.models.systems.counts.quantities import CRITERION_E, EITHER_WAY
from allee.models.systems.counts.rows import counts_in, last_seen, year_now
from allee.models.systems.counts.structure import each_rows, structure_of
from allee.reports.wording.phrases import best, stated
from allee.reports.wording.rounding import rounded, whole


class PopulationStory:
    """Population number `n` of a fit. Every risk is from the `futures` that a decision weighs.

    Attributes:
        label: Its name among several, or "" if it is alone.
        size: The estimate of its number in `year`, from which the forecast starts.
        last_seen: If it appears to be gone, the year of its last count above 0.
        is_never_above: Whether every count is below the level that counts as lost.
        is_assessed: Whether it is given a risk, which it is unless it is gone or was never above that level.
    """

    def __init__(self, fit: FitResult, model: Counts, futures: Draws, n: int) -> None:
        self.fit = fit
        self.model = model
        self.futures = futures
        self.n = n
        self.structure = structure_of(fit.data)
        self.label = self.structure.labels[n]
        self.rows = each_rows(fit.data)[n]
        self.counts = counts_in(self.rows)
        self.year = year_now(self.rows)
        self.is_index = self.structure.is_index
        self.is_weighed = len(futures.forms) > 1
        self.size = self.best("current_size").estimate
        verdicts = fit.findings.verdicts
        self.verdict = verdicts.get(self.named("allee_effect"), verdicts["allee_effect"])

        goes_by_counts = model.current_size is None
        self.last_seen = last_seen(self.rows) if goes_by_counts else None
        self.is_never_above = bool(goes_by_counts and self.counts.max() < model.quasi_extinction)
        self.is_assessed = not self.last_seen and not self.is_never_above
        self.risk = self.risk_under({})

    # Facts

    def named(self, name: str) -> str:
        """The full name of one of its quantities."""
        return self.structure.named(name, self.n)

    def best(self, name: str) -> Estimate:
        """The estimate of one of its quantities that the answer rests on."""
        return best(self.fit, self.named(name))

    def probability(self, name: str) -> float:
        """The mean of one of its chances over the draws. Unlike an estimate, it exists without a bootstrap too."""
        return float(self.fit.derived[self.futures.source][self.named(name)].values.mean())

    def risk_under(self, changes: Mapping[str, Any]) -> float:
        """Its chance of quasi-extinction with some settings changed."""
        model = self.model.scenario(**changes) if changes else self.model
        lowest = model.outcome(self.named("lowest_size"), self.futures, self.fit.data).values
        return 1 - float(np.mean(lowest >= model.quasi_extinction))

    @cached_property
    def assumed(self) -> list[Assumed]:
        """The state of each covariate in the years to come."""
        return assumed_ahead(self.structure, self.n, self.rows, self.model.stated_covariates)

    @property
    def threshold(self) -> float:
        """The estimate of its threshold where an Allee effect is supported, and otherwise infinity."""
        return self.best("allee_threshold").estimate if self.verdict == "supported" else math.inf

    @property
    def release_needed(self) -> float:
        """The least release that is enough. It is infinite if none is, as for an index, into which none can be made."""
        return math.inf if self.is_index else self.best("release_needed").estimate

    @property
    def either_way(self) -> list[float]:
        """The risk with an Allee effect and without, where the counts leave that open and the forecast weighs both."""
        is_open = self.is_weighed and self.verdict == "cannot tell" and self.model.assume == "either"
        return [self.probability(name) for name in EITHER_WAY] if is_open else []

    @cached_property
    def criteria_met(self) -> list[str]:
        """The thresholds of IUCN criterion E that are met, the gravest first."""
        return [name for name, (least, *_) in CRITERION_E.items() if self.probability(f"criterion_e_{name}") >= least]

    # Numbers as words

    def chance(self, share: float) -> str:
        """A `share` of the futures, with no more digits than the draws behind them support."""
        draws = self.futures if self.futures.is_point else np.unique(self.futures.index)
        return chance(share, len(draws))

    def amount(self, size: float) -> str:
        """A size with no unit: whole animals, or the first few digits of an index."""
        if not self.is_index:
            return whole(size)
        if size < self.counts[self.counts > 0].min() / 100:
            return "0"
        return number(size, 2) if size < 10 else rounded(size)

    def animals(self, size: float) -> str:
        """A size with its unit, as '13 animals'. An index has none."""
        if self.is_index:
            return self.amount(size)
        return "1 animal" if size < 1.5 else f"{whole(size)} animals"

    def about(self, name: str) -> str:
        """The estimate of a size, with its interval."""
        found = self.best(name)
        text = f"about {self.animals(found.estimate)}"
        if not found.upper > found.lower:
            return text
        upper = "upwards" if math.isinf(found.upper) else f"to {self.amount(found.upper)}"
        return f"{text} ({self.mass} interval {self.amount(found.lower)} {upper})"

    @property
    def mass(self) -> str:
        """The probability of every interval, as '95%'."""
        return f"{100 * self.fit.options.interval:g}%"

    @property
    def level(self) -> str:
        """The number that counts as lost, as '10 animals'."""
        level = self.model.quasi_extinction
        is_animals = not self.is_index and level % 1 == 0 and level != 1
        return f"{stated(level)} animals" if is_animals else stated(level)

    @property
    def falling(self) -> str:
        """What the risk is the chance of."""
        horizon = self.model.horizon
        years = "a year" if horizon == 1 else f"{horizon} years"
        return f"falling below {self.level} within {years}"
