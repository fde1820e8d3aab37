"""What a manager wants to know of a rate."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.units import PROPORTION
from allee.models.shared.regression.covariates import stated_pairs
from allee.models.systems.vital_rate.averaging import is_averaged, over_years
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.evidence import LARGE_SIZE
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.rates import Rates, named
from allee.models.systems.vital_rate.settings import RateSettings
from allee.models.systems.vital_rate.sizes import SIZE, as_written
from allee.models.systems.vital_rate.spans import Present, Span, latest_size, of_population, span_of

Recipes = dict[str, Callable[[], Quantity]]
"""By the name of each quantity, the function that computes it."""

USUAL_CHANCE = 0.9
_NAMES = {
    "survival": "survival",
    "success": "the success rate",
    "calves": "the number of calves per cow",
    "young": "the number of young per adult",
    "offspring": "breeding output",
    "estimate": "the rate",
    "establishment": "the chance of establishing",
}
_MOST_LISTED = 600
_SOUGHT_BEYOND = 10.0  # how far beyond the sizes seen a threshold is sought
_STEPS = 400


def name_of(settings: RateSettings, seen: Observations) -> str:
    """What the rate is called, as the subject of a sentence."""
    return settings.rate_name or ("yearly survival" if seen.monthly or seen.counts_deaths else _NAMES[seen.kind])


def target_of(settings: RateSettings, seen: Observations) -> float | None:
    """The rate that is wanted, if any is."""
    if settings.target is None and seen.kind == "establishment":
        return USUAL_CHANCE
    return settings.target


def counts_animals(seen: Observations) -> bool:
    """Whether the sizes look like numbers of animals, and not like densities or distances."""
    sizes = seen.scale.to_stated(seen.frame[SIZE])
    return not seen.scale.is_distance and bool((sizes % 1 == 0).all() or sizes.min() >= 10)


def rates_of(
    settings: RateSettings, draws: Draws, data: Dataset, population: str | None = None, like: str = ""
) -> Rates:
    """The fitted rates under the covariates that the settings state. `population` is by default their focal one."""
    at = stated_pairs(settings.at, settings.covariate)
    return Rates(draws, data, population or settings.focal_population, at, like)


def year_label(population: str, year: float) -> str:
    """What stands in the brackets of `yearly_rate[...]`."""
    return f"{population}, {year:g}" if population else f"{year:g}"


class Answer:
    """The quantities of one scenario, each computed only when it is asked for.

    `span` and `present` hold the N of the curve. All other sizes here are in the table's own unit.
    """

    def __init__(self, settings: RateSettings, draws: Draws, data: Dataset) -> None:
        self.settings = settings
        self.draws = draws
        self.data = data
        self.seen = seen = design_of(data).seen
        self.scale = seen.scale
        self.name = name_of(settings, seen)
        self.target = target_of(settings, seen)
        self.is_release = seen.kind == "establishment"
        self.unit = PROPORTION if seen.is_proportion and seen.kind not in ("calves", "young") else ""
        self.is_averaged = is_averaged(draws)
        self._population = named(settings.focal_population, seen.labels("population"))
        self.rates = rates_of(settings, draws, data, like=self.span.population if seen.has_slope else "")

    @classmethod
    def before_fitting(cls, settings: RateSettings, data: Dataset) -> "Answer":
        """An answer with no draws, which knows its sizes and the names of its quantities."""
        return cls(settings, Draws({}, "stated", 0, np.arange(1)), data)

    @cached_property
    def span(self) -> Span:
        """The sizes of the population that the answer is for, or is like."""
        known = self._known_size
        near = known.size if known else self._stated_ends[0]
        return span_of(self.seen, self._population, near)

    @cached_property
    def present(self) -> Present:
        """The size now, before any release."""
        if self._known_size:
            return self._known_size
        rows = of_population(self.seen.frame, self._population or self.span.population)
        return Present(float(rows[SIZE].min()), "smallest")

    @property
    def size_now(self) -> float:
        return float(self.scale.to_stated(self.present.size))

    @property
    def size_after_release(self) -> float:
        return self.size_now if self.scale.is_distance else self.size_now + self.settings.released

    @property
    def observed(self) -> tuple[float, float]:
        """The least and the greatest size in the table."""
        return self.scale.stated_range(*self.span.limits)

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest size at which the data support this answer's curve."""
        return self.scale.stated_range(*self.span.reach(self.present.size))

    @cached_property
    def compared(self) -> tuple[float, float]:
        """The small size and the large one. For distances, the long one and the short one."""
        span = self.span
        small, large = self._stated_ends
        if small is None:
            small = span.low
            if large is not None and large <= small:
                small = max(large / span.widest, span.limits[0])
        if large is None:
            large = self._end_of_rise(small)
        small_stated, large_stated = self.scale.to_stated([small, large]).tolist()
        if small >= large:
            first, second = sorted([small_stated, large_stated], reverse=True)
            raise InputError(
                f"The small size, {first:g}, must be below the large one, {second:g}. Give both `--small-size` and "
                "`--large-size`."
            )
        return small_stated, large_stated

    @property
    def threshold_name(self) -> str:
        if self.is_release:
            return "founders_needed"
        return "threshold_distance" if self.scale.is_distance else "threshold_size"

    @property
    def when(self) -> str:
        """Which year the answer is for, as a phrase."""
        return "on average over the years" if self.is_averaged else "in a typical year"

    def rate_at(self, size: ArrayLike | None, rates: Rates | None = None) -> Floats:
        """The rate that is quoted for the years to come, for each draw: by this answer's `rates`, or by others."""
        if rates is None:
            rates = self.rates
        if self.is_averaged:
            return over_years(rates.from_link, rates.link(size), rates.year_sd)
        return rates.at(size)

    def recipes(self) -> Recipes:
        """The main quantities."""
        if not self.seen.has_slope:
            return {"rate": partial(self._rate, None, self.when if self.rates.years else "overall")}
        small, large = self.compared
        measure = "distance" if self.scale.is_distance else "size"
        found: Recipes = {
            "rate_ratio": self._ratio,
            "rate_when_small": partial(self._rate, small, f"at a {measure} of {as_written(small)}"),
            "rate_when_large": partial(self._rate, large, f"at a {measure} of {as_written(large)}"),
            "rate": partial(self._rate, self.size_after_release, self._where_now(measure)),
        }
        if self.target is not None:
            found[self.threshold_name] = partial(self._threshold, self.target)
        return found

    def listed(self) -> Recipes:
        """The rate of each population and of each year, at its own size, unless there are very many."""
        populations = self.rates.populations
        if len(populations) > _MOST_LISTED or self.is_release:
            return {}
        found: Recipes = {}
        by_population = {"": self.rates}
        if len(populations) > 1:
            by_population = {name: rates_of(self.settings, self.draws, self.data, name) for name in populations}
            for name, rates in by_population.items():
                found[f"population_rate[{name}]"] = partial(self._listed_rate, rates, None, name)
        years = sum(len(rates.years) for rates in by_population.values())
        if len(self.seen.labels("year")) > 1 and years <= _MOST_LISTED:
            for name, rates in by_population.items():
                for year in rates.years:
                    label = year_label(name, year)
                    found[f"yearly_rate[{label}]"] = partial(self._listed_rate, rates, year, label)
        return found

    @cached_property
    def _known_size(self) -> Present | None:
        if self.settings.current_size is not None:
            return Present(float(self.scale.to_size(self.settings.current_size)), "stated")
        return latest_size(self.seen, self._population)

    @property
    def _stated_ends(self) -> tuple[float | None, float | None]:
        """The small and the large N, where the user has given them. The longer of two distances is the smaller N."""
        from_small = self._as_size(self.settings.small_size)
        from_large = self._as_size(self.settings.large_size)
        if self.scale.is_distance:
            return from_large, from_small
        return from_small, from_large

    def _as_size(self, stated: float | None) -> float | None:
        return None if stated is None else float(self.scale.to_size(stated))

    def _end_of_rise(self, small: float) -> float:
        """The large N to compare with `small`: the top of the span, or of the smaller sizes if only those rise."""
        span = self.span
        highest = span.high
        if highest <= small:  # the user's small size lies above the span
            highest = min(small * span.widest, span.limits[1])
        findings = self.draws.findings
        if findings and LARGE_SIZE in findings.arrays and findings.arrays[LARGE_SIZE][0] > small:
            return min(float(findings.arrays[LARGE_SIZE][0]), highest)
        return highest

    def _where_now(self, measure: str) -> str:
        if self.is_release:
            return "of the release"
        if self.present.source != "smallest":
            return f"at the current {measure}"
        return "at the longest distance" if self.scale.is_distance else "starting from the smallest size"

    def _rate(self, size: float | None, where: str) -> Quantity:
        return Quantity(self.rate_at(size), self.unit, f"{self.name} {where}")

    def _listed_rate(self, rates: Rates, year: float | None, label: str) -> Quantity:
        values = self.rate_at(None, rates) if year is None else rates.at(year=year)
        return Quantity(values, self.unit, f"{self.name} in {label}", minor=True)

    def _ratio(self) -> Quantity:
        """The rate when small over that when large, or their difference if the rate can be negative."""
        when_small, when_large = self.rate_at(self.compared).T
        small, large = ("far apart", "close") if self.scale.is_distance else ("small", "large")
        if self.seen.family == "normal":
            return Quantity(when_small - when_large, "", f"{self.name} when {small}, less that when {large}")
        ratio = when_small / np.maximum(when_large, 1e-300)
        return Quantity(ratio, "ratio", f"{self.name} when {small}, against {large}")

    def _threshold(self, target: float) -> Quantity:
        """The smallest size, or the longest distance, at which the rate reaches the `target`."""
        values = self.scale.to_stated(self._least_size_for(target))
        if self.scale.is_distance:
            label = f"distance beyond which {self.name} misses the target"
            always = "the target is met at the longest distances within reach of the data"
            return Quantity(values, "", label, if_infinite=always, observed=self.reach)
        label = "founders needed" if self.is_release else f"size below which {self.name} misses the target"
        never = "no size within reach of the data meets the target"
        whole = counts_animals(self.seen)
        return Quantity(values, "animals" if whole else "", label, if_infinite=never, observed=self.reach, whole=whole)

    def _least_size_for(self, target: float) -> Floats:
        """For each draw, the least N that meets the `target`: infinite if none does, and 0 if even the smallest does.

        The curve may have a hump, so it is followed up a grid, and the first crossing is interpolated on a log scale.
        """
        sizes = self._sizes_to_search()
        stated = self.scale.to_stated(sizes)
        if self.is_averaged:
            margin = self.rate_at(stated) - target  # (draws, sizes)
        else:
            margin = self.rates.link(stated) - self.rates.to_link(target)
        first = (margin >= 0).argmax(axis=1)
        draw = np.arange(len(margin))
        below = margin[draw, first - 1]
        above = margin[draw, first]
        with np.errstate(all="ignore"):
            least = sizes[first] * (sizes[0] / sizes[1]) ** (above / (above - below))
        least[first == 0] = 1.0 if self.is_release else 0.0
        least[above < 0] = np.inf
        return least

    def _sizes_to_search(self) -> Floats:
        """A grid of N on a log scale, from well below the sizes seen to well above, within what a size can be."""
        smallest, largest = self.span.limits
        low = smallest / _SOUGHT_BEYOND
        high = largest * _SOUGHT_BEYOND
        if self.scale.has_zeros:
            low = self.scale.shift
        elif self.scale.shift:  # nothing is closer than a distance of 0
            high = largest
        elif counts_animals(self.seen):
            low = max(low, 1.0)
        return np.geomspace(low, high, _STEPS)
