"""What a population is made of, as plain values. The last axis of every array runs over the joint draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Source
from allee.models.shared.population.changes import Changes
from allee.models.shared.regression.covariates import Assumed, Term

RateName = Literal["survival", "recruitment"]
RATES: tuple[RateName, ...] = ("survival", "recruitment")
PREDATION = ("group-size", "functional-response")
SLOPE = "slope"
COUNTS = "counts"

Sizes = float | Floats
"""One population size, one for each draw, or a column of them."""

Loss = Callable[[Sizes, float], Floats]
"""From sizes and the share of predators removed, to minus the log of what a mechanism multiplies its rate by.

On survival that is a yearly hazard.
"""


@dataclass(frozen=True, eq=False)
class Effect:
    """One mechanism, as it acts on one rate.

    Attributes:
        kind: The name of the model behind it; "own" for a user's; or `SLOPE` for the rate's own fitted curve.
        counted: The part of its loss that the measured rate already includes.
        observed: The population sizes that its study covers.
    """

    name: str
    kind: str
    on: RateName
    loss: Loss
    counted: Floats
    observed: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class RawRate:
    """A rate by plain arithmetic on its table. Each array has a value for each of `years`; with no years, one.

    Attributes:
        samples: The animals behind each value, or NaN where the table does not say.
        sizes: The population's size, or NaN likewise.
    """

    years: Floats
    rates: Floats
    samples: Floats
    sizes: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedRate:
    """Survival or recruitment from a fit, with its covariates as they are `assumed` to be in the years to come.

    Attributes:
        typical: The rate in a typical year to come, at the size at which it was measured.
        in_random_years: The same in years that are so many standard deviations better.
        varies: Whether the study could measure how years differ.
        in_year: The rate in one of `years`, with the covariates that that year had.
        factor: The female recruits that one unit of it stands for, unless the user says otherwise.
        slope: Its own fitted curve against population size, if it has one.
        population: Whose rate it is, if the table says.
        past: By year, the value that each covariate had, as `under` takes it.
        remade: Makes the same rate with covariates at other values. Call `under`, which keeps the result.
    """

    typical: Floats
    in_random_years: Callable[[Floats], Floats]
    varies: bool
    years: tuple[float, ...]
    in_year: Callable[[float], Floats]
    factor: float
    raw: RawRate
    slope: Effect | None
    population: str
    is_typical_of_several: bool
    terms: tuple[Term, ...]
    assumed: tuple[Assumed, ...]
    past: Mapping[float, Mapping[str, str]]
    remade: Callable[[Mapping[str, str]], "FittedRate"]

    def under(self, at: Mapping[str, str]) -> "FittedRate":
        """The rate with those of the covariates in `at` that it has at these values. Its past years are unchanged."""
        own = tuple((each.header, at[each.header]) for each in self.assumed if each.header in at)
        return _remade(self, own) if own else self

    def as_in(self, year: float) -> "FittedRate":
        """The rate with each treatment as in the measured year nearest to `year`, and each number at its past mean."""
        if not self.past:
            return self
        at = dict(self.past[min(self.past, key=lambda measured: abs(measured - year))])
        for each in self.assumed:
            if each.is_number:
                at[each.header] = str(np.mean([float(states[each.header]) for states in self.past.values()]))
        return self.under(at)

    def like_years_ahead(self) -> Flags:
        """Which of the years of `raw` a typical year to come should be like: those with the same treatments.

        None is, if the rate follows the population's size, or if a number is stated to differ from its past.
        """
        is_like = np.ones(len(self.raw.years), dtype=bool)
        if self.slope or any(each.is_number and each.is_stated for each in self.assumed):
            return ~is_like
        for each in self.assumed:
            if each.is_number:
                continue
            states = [self.past.get(year, {}).get(each.header) for year in self.raw.years]
            # The last state is read off the years themselves, so that a wrong assumption about it would show.
            ahead = str(each.value) if each.is_stated else states[-1]
            is_like &= [state is not None and state == ahead for state in states]
        return is_like


@lru_cache(maxsize=32)  # a decision asks for the same few states hundreds of times
def _remade(rate: FittedRate, at: tuple[tuple[str, str], ...]) -> FittedRate:
    return rate.remade(dict(at))


@dataclass(frozen=True, eq=False)
class Census:
    """What a fit to counts says of the past.

    Attributes:
        sizes: The true number in each of `years`, of shape (years, draws).
        left: The same after that year's removals and releases.
        raw_counts: The count in each of `years`, or NaN, with the `raw_changes` between them.
        population: Whose counts they are, if the table says.
    """

    years: Floats
    sizes: Floats
    left: Floats
    raw_counts: Floats
    raw_changes: Changes
    population: str = ""

    def sizes_in(self, years: ArrayLike) -> Floats:
        """The true number in any `years`, of shape (years, draws). Steady growth is assumed between counts."""
        return np.exp(interpolated(np.log(self.sizes), self.years, np.asarray(years, dtype=float)[:, None]))


@dataclass(frozen=True, eq=False)
class Parts:
    """The rates, mechanisms and counts of one population, in `count` joint draws.

    Attributes:
        rates: Those that were fitted. The others are settings.
        measured_at: For each rate that a mechanism acts on, the mean size at which it was measured.
        unknowns: By a label, the draws of each assumed value, and for each study a matrix with one row a draw.
    """

    count: int
    rates: Mapping[str, FittedRate]
    effects: tuple[Effect, ...]
    census: Census | None = None
    measured_at: Mapping[str, float] = field(default_factory=dict)
    unknowns: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def has_predators(self) -> bool:
        return any(effect.kind in PREDATION for effect in self.effects)

    @property
    def covariates(self) -> list[str]:
        """The headers of the covariates that either fitted rate has."""
        return list(dict.fromkeys(term.header for rate in self.rates.values() for term in rate.terms))

    @property
    def years(self) -> list[float]:
        """The years in which every fitted rate was measured."""
        each = [set(rate.years) for rate in self.rates.values()]
        return sorted(set.intersection(*each)) if each else []

    @property
    def observed(self) -> tuple[float, float] | None:
        """The sizes that every mechanism's study covers."""
        ranges = [effect.observed for effect in self.effects if effect.observed]
        if not ranges:
            return None
        return max(low for low, _ in ranges), min(high for _, high in ranges)


def study_label(name: str) -> str:
    """What a report calls the fit that plays the part `name`."""
    if name == COUNTS:
        return "the counts"
    if name in RATES:
        return f"the {name} study"
    return f"the study of {name}"


def as_dataset(by_source: Mapping[Source, Parts], seed: int) -> Dataset:
    """The parts from each source of draws, as a data set. It has no rows, and the parts are among its extras."""
    return Dataset((), np.empty((0, 0)), extras={"parts": by_source, "seed": seed})


def parts_in(data: Dataset | None, source: Source | None = None) -> Parts:
    """The parts from one `source` of draws. By default it is the last, which the answer rests on."""
    assert data is not None
    by_source = data.extras["parts"]
    return by_source[source or list(by_source)[-1]]


def interpolated(table: Floats, knots: Floats, x: Sizes) -> Floats:
    """Each draw's value at `x`: linear between the rows of `table`, of shape (knots, draws), and level beyond them."""
    place = np.interp(x, knots, np.arange(len(knots)))
    below = np.minimum(np.asarray(place, dtype=np.intp), len(knots) - 2)
    draw = np.arange(table.shape[1])
    return table[below, draw] + (place - below) * (table[below + 1, draw] - table[below, draw])
