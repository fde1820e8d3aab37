"""What a manager wants to know of a population, for each draw."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.description.draws import Quantity
from allee.models.shared.formatting import number
from allee.models.shared.population.counted import Growths, growths
from allee.models.shared.population.growth import Herd

Recipes = dict[str, Callable[[], Quantity]]

_POINTS = "difference in proportion"


class Answer:
    """The quantities of one scenario, each computed only when it is asked for.

    With `each_future`, those that rest on luck have a value for every future, and otherwise one for every draw.
    """

    def __init__(self, herd: Herd, each_future: bool = False) -> None:
        self.herd = herd
        self.settings = herd.settings
        self.each_future = each_future
        self.names = [effect.name for effect in herd.parts.effects]
        self._thresholds: dict[frozenset[str], Floats] = {}

    def recipes(self) -> Recipes:
        """By the name of each quantity, the function that computes it."""
        herd = self.herd
        large = self.settings.size_when_large
        found: Recipes = {
            "growth_factor": lambda: _factor(self._growth, "now"),
            "probability_declining": lambda: _chance(self._growth < 1, "chance of decline in a typical year"),
            "long_run_growth_factor": lambda: _factor(herd.long_run_growth(), "now, over good and bad years"),
            "survival_now": lambda: Quantity(herd.survival(herd.size), "proportion", "yearly survival now"),
            "recruitment_now": lambda: Quantity(herd.recruitment(herd.size), "", "female recruits per female now"),
            "allee_threshold": lambda: self._threshold(),
            "extinction_probability": lambda: self._risk(herd),
            "lowest_size": lambda: self._size(herd.paths.min(axis=0), "the lowest number within"),
            "final_size": lambda: self._size(herd.paths[-1], "the number after"),
        }
        if self.names:
            found |= {
                "growth_factor_when_large": lambda: _factor(herd.growth(large), f"at {large:,.0f} animals"),
                "probability_threshold": lambda: _chance(
                    _exists(self._threshold_without()), "chance that there is a threshold"
                ),
                "probability_below_threshold": self._below,
                "settling_size": self._settling,
            }
        if len(self.names) > 1:
            found["probability_threshold_only_in_combination"] = self._only_in_combination
        for name in self.names:
            found |= {f"{what}[{name}]": recipe for what, recipe in self._of_mechanism(name).items()}
        if herd.parts.census:
            found |= self._of_counts()
        if self.settings.survival is None or self.settings.recruitment is None:
            found |= {f"yearly_growth[{year:g}]": partial(self._in_year, year) for year in herd.parts.years}
        return found

    @cached_property
    def counted(self) -> Growths:
        """Past growth by the counts and by the rates."""
        assert self.herd.parts.census is not None
        return growths(self.herd, self.herd.parts.census)

    @cached_property
    def _growth(self) -> Floats:
        return self.herd.growth(self.herd.size)

    def _of_mechanism(self, name: str) -> Recipes:
        """The quantities that say what one mechanism costs the population."""
        herd = self.herd
        without = herd.without(name)
        others = [other for other in self.names if other != name]

        def growth_gained(other: Herd, label: str) -> Quantity:
            return Quantity(other.growth(herd.size) - self._growth, _POINTS, f"{label} (percentage points)", minor=True)

        def threshold_added() -> Quantity:
            with_it = self._threshold_without()
            without_it = self._threshold_without(name)
            with np.errstate(invalid="ignore"):  # two infinite thresholds differ by nothing
                added = np.where(with_it == without_it, 0.0, with_it - without_it)
            never = "with it, or without it, the population declines at every size"
            return Quantity(added, "animals", f"rise in the threshold due to {name}", if_infinite=never, minor=True)

        def risk_added() -> Quantity:
            added = self._risk(herd).values.mean() - self._risk(without).values.mean()
            return Quantity(np.array([added]), _POINTS, f"risk due to {name} (percentage points)", minor=True)

        found: Recipes = {
            "growth_factor_without": lambda: _factor(without.growth(herd.size), f"without {name}", minor=True),
            "growth_lost_to": lambda: growth_gained(without, f"yearly growth lost to {name}"),
            "growth_lost_by_being_small": lambda: growth_gained(
                replace(herd, as_if_large=frozenset([name])), f"yearly growth lost to {name} by being small"
            ),
            "allee_threshold_without": lambda: self._threshold(f" without {name}", name),
            "threshold_due_to": threshold_added,
            "extinction_probability_without": lambda: self._risk(without, f", without {name}"),
            "risk_due_to": risk_added,
        }
        if others:
            found["allee_threshold_alone"] = lambda: self._threshold(f" with {name} alone", *others)
        return found

    def _of_counts(self) -> Recipes:
        def span() -> str:
            return f"from {self.counted.first:.0f} to {self.counted.last:.0f}"

        return {
            "growth_factor_by_counts": lambda: _factor(self.counted.by_counts, f"{span()}, by the counts"),
            "growth_factor_by_rates": lambda: _factor(self.counted.by_rates, f"{span()}, by the rates"),
            "growth_gap": lambda: Quantity(
                self.counted.by_counts - self.counted.by_rates,
                _POINTS,
                "yearly growth by the counts, less that by the rates (percentage points)",
            ),
        }

    def _in_year(self, year: float) -> Quantity:
        """Growth in a past `year`, from its own rates. A rate that is stated is the same in every year."""
        survival = self.herd.in_year("survival", year)
        if survival is None:
            survival = self.herd.measured("survival")
        recruitment = self.herd.in_year("recruitment", year)
        if recruitment is None:
            recruitment = self.herd.measured("recruitment")
        return _factor(survival * (1 + recruitment), f"in {year:g}", minor=True)

    def _threshold_without(self, *absent: str) -> Floats:
        """The threshold with the `absent` mechanisms gone."""
        if frozenset(absent) not in self._thresholds:
            self._thresholds[frozenset(absent)] = self.herd.without(*absent).threshold()
        return self._thresholds[frozenset(absent)]

    def _threshold(self, case: str = "", *absent: str) -> Quantity:
        return Quantity(
            self._threshold_without(*absent),
            "animals",
            f"size at which decline turns to growth{case}",
            if_infinite=f"the population declines at every size up to {self.settings.largest_size:,.0f} animals",
            minor=bool(absent) or not self.names,
            observed=None if absent else self.herd.parts.observed,
        )

    def _below(self) -> Quantity:
        below = _exists(self._threshold_without()) & (self.herd.size < self._threshold_without())
        return _chance(below, "chance that there is a threshold, and the population is below it")

    def _settling(self) -> Quantity:
        label = "size at which the decline would stop"
        never = "the population is growing, or declines until it is lost"
        return Quantity(self.herd.settling_size(), "animals", label, if_missing=never, minor=True)

    def _only_in_combination(self) -> Quantity:
        alone = [self._threshold_without(*(other for other in self.names if other != name)) for name in self.names]
        only = _exists(self._threshold_without()) & np.all(np.equal(alone, 0), axis=0)
        return _chance(only, "chance of a threshold that no mechanism would make alone")

    def _risk(self, herd: Herd, case: str = "") -> Quantity:
        settings = self.settings
        lost = herd.paths.min(axis=0) < settings.quasi_extinction
        label = f"chance of falling below {number(settings.quasi_extinction)} within {settings.horizon} years{case}"
        values = lost.T.ravel() if self.each_future else lost.mean(axis=0)
        return Quantity(values, label=label, probability=True, minor=bool(case))

    def _size(self, sizes: Floats, label: str) -> Quantity:
        """A quantity from `sizes` of shape (runs, draws): one future for each draw, or a best estimate's middle one."""
        if self.each_future:
            values = sizes.T.ravel()
        elif self.herd.draws.is_point:
            values = np.median(sizes, axis=0)
        else:
            values = sizes[0]
        return Quantity(values, "animals", f"{label} {self.settings.horizon} years")


def _exists(threshold: Floats) -> Flags:
    """Whether each draw has a threshold, with decline below it and growth above."""
    return (threshold > 0) & np.isfinite(threshold)


def _factor(values: Floats, when: str, minor: bool = False) -> Quantity:
    return Quantity(values, "ratio", f"yearly growth factor {when}", minor=minor)


def _chance(events: Flags, label: str) -> Quantity:
    return Quantity(events.astype(float), label=label, probability=True)
