"""Survival, recruitment and growth at any size, for each draw, and the futures that follow from them.

    growth = survival × (1 + recruitment)
    ln rate(N) = ln measured rate + Σ (loss where the rate was measured - loss at N)

So a mechanism adds only its change. A year multiplies the hazard of death, and recruitment, each by its own factor.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.description.draws import Draws
from allee.models.shared.population import futures
from allee.models.shared.population.parts import PREDATION, SLOPE, Effect, FittedRate, Parts, RateName, Sizes
from allee.models.shared.population.settings import PopulationSettings
from allee.models.shared.population.thresholds import settling, threshold
from allee.models.shared.regression.covariates import Assumed, stated_pairs

_STEPS = 120  # sizes at which a search for a threshold looks
_TINY = 1e-12
_MOST_RECRUITS = 1e4
_WIDEST_YEARS = 3.0  # the SD of the log of a year's factor

_LossOf = Callable[[Effect], Floats]
"""Gives each mechanism's loss, at whichever sizes are wanted."""


@dataclass(frozen=True, eq=False)
class Herd:
    """A population under some settings. Every result has one value for each of the `draws`, on its last axis.

    Attributes:
        absent: The mechanisms that are taken away altogether.
        as_if_large: Those that act as they would in a large population.
        past_year: If given, the covariates are as they were then, and not as they are to be.
    """

    settings: PopulationSettings
    parts: Parts
    draws: Draws
    absent: frozenset[str] = frozenset()
    as_if_large: frozenset[str] = frozenset()
    past_year: float | None = None

    def without(self, *names: str) -> "Herd":
        """The same population with these mechanisms gone."""
        return replace(self, absent=frozenset(names))

    def as_in(self, year: float) -> "Herd":
        """The same population in a past `year`: with the covariates of that time, and none of the planned actions."""
        unmanaged = replace(self.settings, predators_removed=0, deaths_prevented=0, recruitment_raised=0)  # type: ignore[type-var]
        return replace(self, settings=unmanaged, past_year=year)

    # What it is made of

    @cached_property
    def rates(self) -> Mapping[str, FittedRate]:
        """The fitted rates, with their covariates as the settings have them."""
        if self.past_year is not None:
            return {name: rate.as_in(self.past_year) for name, rate in self.parts.rates.items()}
        at = stated_pairs(self.settings.at, self.parts.covariates)
        return {name: rate.under(at) for name, rate in self.parts.rates.items()}

    @cached_property
    def effects(self) -> list[Effect]:
        """The mechanisms. A rate's own curve against size is that under the same covariates as the rate."""
        slopes = [rate.slope for rate in self.rates.values() if rate.slope]
        return [*slopes, *(effect for effect in self.parts.effects if effect.kind != SLOPE)]

    @property
    def assumed(self) -> list[Assumed]:
        """What each covariate is taken to be. One is listed twice only if the two rates differ about it."""
        by_state = {(each.header, each.value): each for rate in self.rates.values() for each in rate.assumed}
        return list(by_state.values())

    @property
    def is_managed(self) -> bool:
        """Whether any action changes the rates."""
        settings = self.settings
        return bool(settings.predators_removed or settings.deaths_prevented or settings.recruitment_raised)

    @cached_property
    def arrivals(self) -> Floats:
        """The animals that settle from one release."""
        return self.settings.released * self.draws.assumed(self.settings, "release_success")

    @cached_property
    def size(self) -> Floats:
        """The number of animals now, after any release."""
        return np.minimum(self.draws.assumed(self.settings, "size") + self.arrivals, self.settings.ceiling or np.inf)

    # Rates and growth

    def measured(self, name: RateName) -> Floats:
        """A rate in a typical year, at the size where it was measured. Recruits are females per surviving female."""
        fitted = self._fitted(name)
        rate = fitted.typical if fitted else self.draws.assumed(self.settings, name)
        return rate * self.in_females(name)

    def in_year(self, name: RateName, year: float) -> Floats | None:
        """A rate as it was fitted for that `year`, or None if it was not measured then."""
        fitted = self._fitted(name)
        if fitted is None or year not in fitted.years:
            return None
        return fitted.in_year(year) * self.in_females(name)

    def in_females(self, name: RateName) -> float | Floats:
        """What turns a rate as it was given into one for females: a half for calves of both sexes, for instance."""
        if name == "survival":
            return 1.0
        if self.settings.recruitment_factor is not None:
            return self.draws.assumed(self.settings, "recruitment_factor")
        fitted = self._fitted(name)
        return fitted.factor if fitted else 1.0

    def survival(self, size: Sizes, year: float | Floats = 1.0) -> Floats:
        """Yearly survival at a `size`, in a `year` whose factor is from `year_factors`."""
        return 1 + (1 - self.settings.deaths_prevented) * np.expm1(-year * self._hazard(self._losses_at(size)))

    def recruitment(self, size: Sizes, year: float | Floats = 1.0) -> Floats:
        """Female recruits per surviving female at a `size`, in a `year` whose factor is from `year_factors`."""
        return year * self._recruits(self._losses_at(size))

    def growth(self, size: Sizes) -> Floats:
        """The factor by which numbers change in a typical year."""
        return self.survival(size) * (1 + self.recruitment(size))

    def long_run_growth(self) -> Floats:
        """The geometric mean of growth over good and bad years at today's size, by Gauss-Hermite quadrature."""
        points, weights = np.polynomial.hermite_e.hermegauss(15)
        survival = self.survival(self.size, self.year_factors("survival", points[:, None]))
        recruitment = self.recruitment(self.size, self.year_factors("recruitment", points[:, None]))
        return np.exp(weights @ np.log(np.maximum(survival * (1 + recruitment), _TINY)) / weights.sum())

    def threshold(self) -> Floats:
        """The size at which decline turns to growth: 0 if there is none, and infinite if it declines at every size."""
        sizes = np.geomspace(1, self.settings.largest_size, _STEPS)
        return threshold(self._grows, sizes, float(np.median(self.size)))

    def settling_size(self) -> Floats:
        """The size at which a decline would stop, or NaN."""
        return settling(self._grows, float(np.median(self.size)), _STEPS)

    @cached_property
    def excess(self) -> Floats:
        """The deaths that the mechanisms explain where survival was measured, over all that were measured."""
        counted = sum(effect.counted for effect in self.effects if effect.on == "survival")
        return counted / np.maximum(self._measured_hazard, _TINY)

    # Good and bad years, and futures

    def varies(self, name: RateName) -> bool:
        """Whether anything is known or stated of a rate's good and bad years."""
        if getattr(self.settings, f"{name}_sd") is not None:
            return True
        return name in self.rates and self.rates[name].varies

    def year_factors(self, name: RateName, deviates: Floats) -> Floats:
        """What years that are so many SDs better multiply the hazard of death, or recruitment, by."""
        if self._years_are_fitted(name):
            return _fitted_factors(self.rates[name], name, deviates)
        if getattr(self.settings, f"{name}_sd") is None:
            return np.ones((*deviates.shape[:-1], self.parts.count))
        # A stated SD is of the rate itself. The delta method turns it into that of the factor's log.
        sd = self.draws.assumed(self.settings, f"{name}_sd")
        rate = self.measured(name)
        if name == "survival":
            log_sd = sd / np.maximum(-rate * np.log(rate), _TINY)
            return np.exp(-np.minimum(log_sd, _WIDEST_YEARS) * deviates)
        log_sd = sd * self.in_females(name) / np.maximum(rate, _TINY)
        return np.exp(np.minimum(log_sd, _WIDEST_YEARS) * deviates)

    @cached_property
    def paths(self) -> Floats:
        """The number of animals now and in each year, of shape (years + 1, runs, draws)."""
        settings = self.settings
        count = self.parts.count

        def tabulated(effect: Effect) -> Floats:
            return _table(effect, settings.largest_size, self._removed(effect))

        def in_full(table: Floats) -> Floats:
            return np.array(np.broadcast_to(table, (futures.NODES, count)), order="C")

        tables = (in_full(self._hazard(tabulated)), in_full(self._recruits(tabulated)))
        return futures.project(
            self.draws.assumed(settings, "size"),
            tables,
            settings.largest_size,
            (self._years_ahead("survival"), self._years_ahead("recruitment")),
            futures.deviates(self.draws.seed, settings.horizon, count),
            futures.roundings(self.draws.seed, count),
            self.arrivals,
            settings.release_years,
            1 - settings.deaths_prevented,
            settings.female_share,
            settings.ceiling or futures.NO_CEILING,
        )

    @cached_property
    def _measured_hazard(self) -> Floats:
        return -np.log(np.maximum(self.measured("survival"), _TINY))

    @cached_property
    def _measured_recruitment(self) -> Floats:
        return self.measured("recruitment")

    def _fitted(self, name: RateName) -> FittedRate | None:
        """A rate's fit, unless it has none or a scenario states the rate in its place."""
        return self.rates.get(name) if getattr(self.settings, name) is None else None

    def _years_are_fitted(self, name: RateName) -> bool:
        return name in self.rates and getattr(self.settings, f"{name}_sd") is None

    def _years_ahead(self, name: RateName) -> Floats:
        """The `year_factors` of every future, of shape (years, runs, draws)."""
        which = (name, self.draws.seed, self.settings.horizon, self.parts.count, self.settings.year_correlation)
        if self._years_are_fitted(name):
            return _fitted_years_ahead(self.rates[name], *which)
        return self.year_factors(name, _year_deviates(*which))

    def _removed(self, effect: Effect) -> float:
        """The share of a mechanism's predators that are removed."""
        return self.settings.predators_removed if effect.kind in PREDATION else 0.0

    def _grows(self, size: Sizes) -> Flags:
        return self.growth(size) >= 1

    def _losses_at(self, size: Sizes) -> _LossOf:
        def loss(effect: Effect) -> Floats:
            acts_at = self.settings.size_when_large if effect.name in self.as_if_large else size
            return effect.loss(acts_at, self._removed(effect))

        return loss

    def _hazard(self, loss: _LossOf) -> Floats:
        """The yearly hazard of death in a typical year: that measured, with each mechanism's change."""
        hazard = self._measured_hazard
        for effect in self.effects:
            if effect.on == "survival":
                # Mechanisms cannot have killed more than died, so they are scaled down in a draw where they would have.
                scale = 1 / np.maximum(self.excess, 1.0) if effect.counted.any() else 1.0
                hazard = hazard + scale * self._change(effect, loss)
        return np.maximum(hazard, 0.0)

    def _recruits(self, loss: _LossOf) -> Floats:
        """Recruitment in a typical year: that measured, with each mechanism's change and any that is managed."""
        change = sum(self._change(effect, loss) for effect in self.effects if effect.on == "recruitment")
        recruits = self._measured_recruitment * np.exp(-np.maximum(change, -700.0))  # exp overflows past 709
        return np.minimum(recruits * (1 + self.settings.recruitment_raised), _MOST_RECRUITS)

    def _change(self, effect: Effect, loss: _LossOf) -> Floats:
        """A mechanism's loss, less the part of it that the measured rate already includes."""
        if effect.name in self.absent:
            return -effect.counted
        return loss(effect) - effect.counted


@lru_cache(maxsize=24)  # most scenarios of a decision leave it as it is
def _table(effect: Effect, largest: float, removed: float) -> Floats:
    """A mechanism's loss at each of the sizes that futures read their rates from."""
    return effect.loss(futures.table_sizes(largest), removed)


def _year_deviates(name: RateName, seed: int, horizon: int, count: int, correlation: float) -> Floats:
    """How many SDs better each future year is for one rate. The two rates' years have this `correlation`."""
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
    """The `year_factors` that give a rate its fitted distribution of years, at the size where it was measured."""
    years = np.maximum(rate.in_random_years(deviates), _TINY)
    typical = np.maximum(rate.typical, _TINY)
    if name == "survival":
        return np.log(years) / np.minimum(np.log(typical), -_TINY)
    return years / typical
