"""What a manager wants to know of a rate."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.shared.formatting import number
from allee.models.shared.regression.covariates import stated_pairs
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.evidence import LARGE_SIZE
from allee.models.systems.vital_rate.observations import SIZE, Observations
from allee.models.systems.vital_rate.rates import Rates, named
from allee.models.systems.vital_rate.settings import VitalRateSettings

USUAL_CHANCE = 0.9
_NAMES = {
    "survival": "survival",
    "success": "the success rate",
    "calves": "the number of calves per cow",
    "offspring": "breeding output",
    "estimate": "the rate",
    "establishment": "the chance of establishing",
}
_MOST_LISTED = 600
_REACH = 10.0  # how far beyond the sizes seen a threshold is sought
_STEPS = 400


def name_of(settings: VitalRateSettings, seen: Observations) -> str:
    """What the rate is called, as the subject of a sentence."""
    return settings.rate_name or ("yearly survival" if seen.monthly else _NAMES[seen.kind])


def target_of(settings: VitalRateSettings, seen: Observations) -> float | None:
    return USUAL_CHANCE if settings.target is None and seen.kind == "establishment" else settings.target


def counts_animals(seen: Observations) -> bool:
    """Whether the sizes look like numbers of animals, and not like densities."""
    return bool((seen.frame[SIZE] % 1 == 0).all() or seen.frame[SIZE].min() >= 10)


def rates_of(settings: VitalRateSettings, draws: Draws, data: Dataset, population: str | None = None) -> Rates:
    return Rates(draws, data, population or settings.focal_population, stated_pairs(settings.at, settings.covariate))


def size_now(settings: VitalRateSettings, seen: Observations) -> float:
    """Before any release. Where the table does not show it, the smallest size stands in."""
    return _known_size(settings, seen) or float(_focal_rows(settings, seen)[SIZE].min())


def _known_size(settings: VitalRateSettings, seen: Observations) -> float | None:
    rows = _focal_rows(settings, seen)
    is_one = "population" not in rows or rows["population"].nunique() == 1
    if settings.current_size or "year" not in rows or seen.kind == "establishment" or not is_one:
        return settings.current_size
    return float(rows.loc[rows["year"] == rows["year"].max(), SIZE].median())


def _focal_rows(settings: VitalRateSettings, seen: Observations) -> pd.DataFrame:
    rows = seen.frame
    if settings.focal_population and "population" in rows:
        return rows[rows["population"] == named(settings.focal_population, seen.labels("population"))]
    return rows


class Answer:
    """The quantities of one scenario, each computed only when it is asked for."""

    def __init__(self, settings: VitalRateSettings, draws: Draws, data: Dataset) -> None:
        self.settings, self.draws, self.data, self.seen = settings, draws, data, design_of(data).seen
        self.rates, self.name = rates_of(settings, draws, data), name_of(settings, self.seen)
        self.target, self.is_release = target_of(settings, self.seen), self.seen.kind == "establishment"
        self.unit = "proportion" if self.rates.is_proportion and self.seen.kind != "calves" else ""

    @cached_property
    def observed(self) -> tuple[float, float]:
        return float(self.seen.frame[SIZE].min()), float(self.seen.frame[SIZE].max())

    @cached_property
    def compared(self) -> tuple[float, float]:
        """The small size and the large one."""
        small, shown = self.settings.small_size or self.observed[0], self.draws.findings
        rising = float(shown.arrays[LARGE_SIZE][0]) if shown and LARGE_SIZE in shown.arrays else 0.0
        large = self.settings.large_size or (rising if rising > small else self.observed[1])
        if small >= large:
            raise InputError(
                f"The small size, {small:g}, must be below the large one, {large:g}. Give both `--small-size` and "
                "`--large-size`."
            )
        return small, large

    def recipes(self) -> dict[str, Callable[[], Quantity]]:
        if not self.seen.has_slope:
            return {"rate": lambda: self._rate(self.rates.at(), "in a typical year" if self.rates.years else "overall")}
        now, (small, large) = size_now(self.settings, self.seen) + self.settings.released, self.compared
        where = "at the current size" if _known_size(self.settings, self.seen) else "starting from the smallest size"
        found: dict[str, Callable[[], Quantity]] = {
            "rate_ratio": self._ratio,
            "rate_when_small": lambda: self._rate(self.rates.at(small), f"at a size of {number(small)}"),
            "rate_when_large": lambda: self._rate(self.rates.at(large), f"at a size of {number(large)}"),
            "rate": lambda: self._rate(self.rates.at(now), "of the release" if self.is_release else where),
        }
        if self.target is not None:
            found["founders_needed" if self.is_release else "threshold_size"] = self._threshold
        return found

    def listed(self) -> dict[str, Callable[[], Quantity]]:
        """The rate of each population and of each year, at its own size, unless there are very many."""
        found: dict[str, Callable[[], Quantity]] = {}
        several = len(self.rates.populations) > 1
        if len(self.rates.populations) > _MOST_LISTED or self.is_release:
            return found
        each = {name: rates_of(self.settings, self.draws, self.data, name) for name in self.rates.populations}
        for population, rates in each.items() if several else ():
            found[f"population_rate[{population}]"] = partial(self._listed, rates, None, population)
        each = each or {"": self.rates}
        if len(self.seen.labels("year")) > 1 and sum(len(rates.years) for rates in each.values()) <= _MOST_LISTED:
            for population, rates in each.items():
                for year in rates.years:
                    label = year_label(population if several else "", year)
                    found[f"yearly_rate[{label}]"] = partial(self._listed, rates, year, label)
        return found

    def _rate(self, values: Floats, where: str) -> Quantity:
        return Quantity(values, self.unit, f"{self.name} {where}")

    def _listed(self, rates: Rates, year: float | None, label: str) -> Quantity:
        return Quantity(rates.at(year=year), self.unit, f"{self.name} in {label}", minor=True)

    def _ratio(self) -> Quantity:
        small, large = self.rates.at(self.compared).T
        if self.seen.family == "normal":
            return Quantity(small - large, "", f"{self.name} when small, less that when large")
        return Quantity(small / np.maximum(large, 1e-300), "ratio", f"{self.name} when small, against large")

    def _threshold(self) -> Quantity:
        """The smallest size at which the rate reaches the target: 0 if even the smallest does."""
        whole, low = counts_animals(self.seen), self.observed[0] / _REACH
        sizes = np.geomspace(max(low, 1.0) if whole else low, self.observed[1] * _REACH, _STEPS)
        margin = self.rates.link(sizes) - self.rates.to_link(self.target or 0.0)
        first, draw = (margin >= 0).argmax(axis=1), np.arange(len(margin))
        below, above = margin[draw, first - 1], margin[draw, first]
        with np.errstate(all="ignore"):
            crossing = sizes[first] * (sizes[0] / sizes[1]) ** (above / (above - below))
        values = np.where(above < 0, np.inf, np.where(first > 0, crossing, 1.0 if self.is_release else 0.0))
        label = "founders needed" if self.is_release else f"size below which {self.name} misses the target"
        never = "no size within reach of the data meets the target"
        return Quantity(values, "animals" if whole else "", label, if_infinite=never, observed=self.observed)


def year_label(population: str, year: float) -> str:
    return f"{population}, {year:g}" if population else f"{year:g}"
