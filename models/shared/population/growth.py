"""Survival, recruitment and growth at any size, for each draw, and the futures that follow from them.

    growth = survival × (1 + recruitment)
    ln rate(N) = ln measured rate + Σ (loss where the rate was measured - loss at N)

So a mechanism adds only its change. A year multiplies the hazard of death, and recruitment, each by its own factor.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.shared.population import futures
from allee.models.shared.population.parts import PREDATION, Effect, FittedRate, Parts, RateName
from allee.models.shared.population.settings import PopulationSettings
from allee.models.shared.population.thresholds import settling, threshold

_STEPS = 120
_TINY = 1e-12
_MOST_RECRUITS = 1e4
_WIDEST_YEARS = 3.0  # the SD of the log of a year's factor


@dataclass(frozen=True, eq=False)
class Herd:
    """A population under some settings. `draws` has one row for each draw of `parts`.

    Attributes:
        absent: The mechanisms that are taken away altogether.
        as_if_large: Those that act as they would in a large population.
    """

    settings: PopulationSettings
    parts: Parts
    draws: Draws
    absent: frozenset[str] = frozenset()
    as_if_large: frozenset[str] = frozenset()

    def without(self, *names: str) -> "Herd":
        return replace(self, absent=frozenset(names))

    @cached_property
    def arrivals(self) -> Floats:
        """The animals that settle from one release."""
        return self.settings.released * self.draws.assumed(self.settings, "release_success")

    @cached_property
    def size(self) -> Floats:
        """Now, after any release."""
        return np.minimum(self.draws.assumed(self.settings, "size") + self.arrivals, self.settings.ceiling or np.inf)

    def measured(self, name: RateName) -> Floats:
        """In a typical year. Recruitment is in female recruits per surviving female."""
        rate = self._stated(name) if self._fitted(name) is None else self.parts.rates[name].typical
        return rate * self._factor if name == "recruitment" else rate

    def survival(self, size: Any, year: Any = 1.0) -> Floats:
        """`year` is a factor from `year_factors`."""
        return 1 + (1 - self.settings.deaths_prevented) * np.expm1(-year * self._hazard(self._losses_at(size)))

    def recruitment(self, size: Any, year: Any = 1.0) -> Floats:
        return year * self._recruits(self._losses_at(size))

    def growth(self, size: Any) -> Floats:
        """The factor by which numbers change in a typical year."""
        return self.survival(size) * (1 + self.recruitment(size))

    def in_year(self, name: RateName, year: float) -> Floats | None:
        """As measured in that year, if it was."""
        fitted = self._fitted(name)
        if fitted is None or year not in fitted.years:
            return None
        return fitted.in_year(year) * (self._factor if name == "recruitment" else 1.0)

    def long_run_growth(self) -> Floats:
        """The geometric mean over good and bad years, at today's size."""
        points, weights = np.polynomial.hermite_e.hermegauss(15)
        survival = self.survival(self.size, self.year_factors("survival", points[:, None]))
        recruitment = self.recruitment(self.size, self.year_factors("recruitment", points[:, None]))
        return np.exp(weights @ np.log(np.maximum(survival * (1 + recruitment), _TINY)) / weights.sum())

    def threshold(self) -> Floats:
        """0 where there is none, and infinite where the population declines at every size."""
        sizes = np.geomspace(1, self.settings.largest_size, _STEPS)
        return threshold(self._grows, sizes, float(np.median(self.size)))

    def settling_size(self) -> Floats:
        return settling(self._grows, float(np.median(self.size)), _STEPS)

    def varies(self, name: RateName) -> bool:
        """Whether anything is known or stated of its good and bad years."""
        return getattr(self.settings, f"{name}_sd") is not None or (
            name in self.parts.rates and self.parts.rates[name].varies
        )

    def year_factors(self, name: RateName, deviates: Floats) -> Floats:
        """What years that are so many SDs better multiply the hazard of death, or recruitment, by."""
        if self._years_are_fitted(name):
            return _fitted_factors(self.parts.rates[name], name, deviates)
        if getattr(self.settings, f"{name}_sd") is None:
            return np.ones((*deviates.shape[:-1], self.parts.count))
        sd, rate = self.draws.assumed(self.settings, f"{name}_sd"), self.measured(name)
        if name == "survival":
            return np.exp(-np.minimum(sd / np.maximum(-rate * np.log(rate), _TINY), _WIDEST_YEARS) * deviates)
        return np.exp(np.minimum(sd * self._factor / np.maximum(rate, _TINY), _WIDEST_YEARS) * deviates)

    @cached_property
    def paths(self) -> Floats:
        """The number of animals now and in each year, of shape (years + 1, runs, draws)."""
        settings, seed, count = self.settings, self.draws.seed, self.parts.count

        def tabulated(effect: Effect) -> Floats:
            return _table(effect, settings.largest_size, self._removed(effect))

        hazards, recruits = (
            np.array(np.broadcast_to(table, (futures.NODES, count)), order="C")
            for table in (self._hazard(tabulated), self._recruits(tabulated))
        )
        return futures.project(
            self.draws.assumed(settings, "size"),
            (hazards, recruits),
            settings.largest_size,
            (self._years_ahead("survival"), self._years_ahead("recruitment")),
            futures.deviates(seed, settings.horizon, count),
            futures.roundings(seed, count),
            self.arrivals,
            settings.release_years,
            1 - settings.deaths_prevented,
            settings.female_share,
            settings.ceiling or futures.NO_CEILING,
        )

    @cached_property
    def excess(self) -> Floats:
        """The deaths that the mechanisms explain where survival was measured, over all that were measured."""
        counted = sum(effect.counted for effect in self.parts.effects if effect.on == "survival")
        return counted / np.maximum(self._measured_hazard, _TINY)

    @cached_property
    def _measured_hazard(self) -> Floats:
        return -np.log(np.maximum(self.measured("survival"), _TINY))

    @cached_property
    def _measured_recruitment(self) -> Floats:
        return self.measured("recruitment")

    @cached_property
    def _factor(self) -> Any:
        if self.settings.recruitment_factor is not None:
            return self.draws.assumed(self.settings, "recruitment_factor")
        fitted = self._fitted("recruitment")
        return fitted.factor if fitted else 1.0

    def _fitted(self, name: RateName) -> FittedRate | None:
        """A scenario may state a rate in place of its fit."""
        return self.parts.rates.get(name) if getattr(self.settings, name) is None else None

    def _stated(self, name: RateName) -> Floats:
        return self.draws.assumed(self.settings, name)

    def _years_are_fitted(self, name: RateName) -> bool:
        return name in self.parts.rates and getattr(self.settings, f"{name}_sd") is None

    def _years_ahead(self, name: RateName) -> Floats:
        years = name, self.draws.seed, self.settings.horizon, self.parts.count, self.settings.year_correlation
        if self._years_are_fitted(name):
            return _fitted_years_ahead(self.parts.rates[name], *years)
        return self.year_factors(name, _year_deviates(*years))

    def _removed(self, effect: Effect) -> float:
        return self.settings.predators_removed if effect.kind in PREDATION else 0.0

    def _grows(self, size: Any) -> Any:
        return self.growth(size) >= 1

    def _losses_at(self, size: Any) -> Callable[[Effect], Floats]:
        def loss(effect: Effect) -> Floats:
            at = self.settings.size_when_large if effect.name in self.as_if_large else size
            return effect.loss(at, self._removed(effect))

        return loss

    def _hazard(self, loss: Callable[[Effect], Floats]) -> Floats:
        """Mechanisms cannot have killed more than died, so in a draw where they would have, they are scaled down."""
        hazard = self._measured_hazard
        for effect in self.parts.effects:
            if effect.on == "survival":
                scale = 1 / np.maximum(self.excess, 1.0) if effect.counted.any() else 1.0
                hazard = hazard + scale * self._change(effect, loss)
        return np.maximum(hazard, 0.0)

    def _recruits(self, loss: Callable[[Effect], Floats]) -> Floats:
        change = sum(self._change(effect, loss) for effect in self.parts.effects if effect.on == "recruitment")
        recruits = self._measured_recruitment * np.exp(-np.maximum(change, -700.0))
        return np.minimum(recruits * (1 + self.settings.recruitment_raised), _MOST_RECRUITS)

    def _change(self, effect: Effect, loss: Callable[[Effect], Floats]) -> Floats:
        return -effect.counted if effect.name in self.absent else loss(effect) - effect.counted


@lru_cache(maxsize=24)
def _table(effect: Effect, largest: float, removed: float) -> Floats:
    """Kept, since most scenarios of a decision leave it as it is."""
    return effect.loss(futures.table_sizes(largest), removed)


def _year_deviates(name: RateName, seed: int, horizon: int, count: int, correlation: float) -> Floats:
    luck = futures.deviates(seed, horizon, count)
    if name == "survival":
        return luck[futures.SURVIVAL_YEARS]
    return correlation * luck[futures.SURVIVAL_YEARS] + (1 - correlation**2) ** 0.5 * luck[futures.RECRUITMENT_YEARS]


@lru_cache(maxsize=6)
def _fitted_years_ahead(
    rate: FittedRate, name: RateName, seed: int, horizon: int, count: int, correlation: float
) -> Floats:
    return _fitted_factors(rate, name, _year_deviates(name, seed, horizon, count, correlation))


def _fitted_factors(rate: FittedRate, name: RateName, deviates: Floats) -> Floats:
    """At the size where the rate was measured, they give its years exactly the distribution that was fitted."""
    years, typical = (np.maximum(each, _TINY) for each in (rate.in_random_years(deviates), rate.typical))
    if name == "survival":
        return np.log(years) / np.minimum(np.log(typical), -_TINY)
    return years / typical
