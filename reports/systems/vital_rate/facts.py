"""What each part of a rate's report needs to know of the fit."""

import math
from functools import cached_property

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.evidence import DETRENDED, OVERALL, SLOPES, VERDICT
from allee.models.systems.vital_rate.quantities import Answer, counts_animals
from allee.models.systems.vital_rate.rate_model import RateModel
from allee.models.systems.vital_rate.sizes import as_written
from allee.reports.wording.rounding import share, whole

_BAND_DRAWS = 2000
_ALIKE = 0.01  # yearly rates that differ by less than this share of their mean


class Facts:
    """A fitted rate, as its report sees it.

    Attributes:
        name: What the rate is called, as the subject of a sentence.
        mass: The level of the intervals, as "95%".
        verdict: On an Allee effect. It is empty if there was no test.
        measure: What the rate is set against: "size" or "distance".
    """

    def __init__(self, fit: FitResult) -> None:
        assert isinstance(fit.model, RateModel)
        self.fit = fit
        self.model = fit.model
        self.answer = Answer(fit.model, fit.draws().thinned(_BAND_DRAWS), fit.data)
        self.seen = self.answer.seen
        self.name = self.answer.name
        self.mass = f"{100 * fit.options.interval:g}%"
        self.verdict = fit.findings.verdicts.get(VERDICT, "")
        self.has_several = len(self.answer.rates.populations) > 1
        self.design = design_of(fit.data)
        self.has_trend = "trend" in self.design.names
        self.is_distance = self.seen.scale.is_distance
        self.measure = "distance" if self.is_distance else "size"

    @property
    def whose(self) -> str:
        """A clause that names the population, if the table has several: ", for Alder"."""
        return f", for {self.answer.rates.population or 'a typical population'}" if self.has_several else ""

    @cached_property
    def years(self) -> dict[str, Estimate]:
        """The rate of each year, by its label."""
        return self._listed("yearly_rate")

    @cached_property
    def populations(self) -> dict[str, Estimate]:
        """The rate of each population, by its name and the lowest first. It is empty for a single one."""
        return dict(sorted(self._listed("population_rate").items(), key=lambda item: item[1].estimate))

    @property
    def years_look_alike(self) -> bool:
        """Whether the fit has drawn all the years to nearly one rate."""
        rates = [each.estimate for each in self.years.values()]
        return max(rates) - min(rates) <= _ALIKE * abs(sum(rates)) / len(rates)

    @property
    def size_follows_time(self) -> bool:
        """Whether one population's slope is over twice as uncertain once a trend in time is allowed for."""
        if self.has_several or SLOPES not in self.fit.findings.tables:
            return False
        slopes = self.fit.findings.tables[SLOPES].set_index("slope")
        widths = slopes["upper"] - slopes["lower"]
        return bool(widths.get(DETRENDED, 0.0) > 2 * widths.get(OVERALL, math.inf))

    def size(self, size: float) -> str:
        """A size or a distance, rounded for a manager."""
        return whole(size) if counts_animals(self.seen) and size >= 1 else _short(size)

    def rate(self, rate: float) -> str:
        """A value of the rate, rounded for a manager."""
        return share(rate) if self.answer.unit else _short(rate)

    def _listed(self, base: str) -> dict[str, Estimate]:
        """The estimates called `base[LABEL]`, by their labels."""
        estimates = self.fit.estimates[self.fit.method]
        return {name[len(base) + 1 : -1]: each for name, each in estimates.items() if name.startswith(f"{base}[")}


def _short(value: float) -> str:
    """At most three decimals, unless that would leave less than two digits."""
    return as_written(round(value, 3) if abs(value) > 0.01 else value)
