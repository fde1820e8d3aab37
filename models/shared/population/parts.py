"""What a population is made of, as plain values. The last axis of every array runs over the joint draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Source

RateName = Literal["survival", "recruitment"]
RATES: tuple[RateName, ...] = ("survival", "recruitment")
PREDATION = ("group-size", "functional-response")
SLOPE, COUNTS = "slope", "counts"

Loss = Callable[[Any, float], Floats]
"""From sizes and the share of predators removed, to minus the log of what a mechanism multiplies its rate by.

On survival that is a yearly hazard. Sizes are one number, one for each draw, or a column.
"""


@dataclass(frozen=True, eq=False)
class FittedRate:
    """Attributes:
    typical: The rate in a typical year, at the size at which it was measured.
    in_random_years: The same in years that are so many standard deviations better.
    varies: Whether the study could measure how years differ.
    in_year: The rate in one of `years`.
    factor: The female recruits that one unit of it stands for, unless the user says otherwise.
    """

    typical: Floats
    in_random_years: Callable[[Floats], Floats]
    varies: bool
    years: tuple[float, ...]
    in_year: Callable[[float], Floats]
    factor: float = 1.0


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
class Census:
    """The true number in each of `years`, and the number `left` after that year's removals and releases."""

    years: Floats
    sizes: Floats
    left: Floats

    def sizes_in(self, years: Any) -> Floats:
        """Steady growth is assumed between counts."""
        return np.exp(interpolated(np.log(self.sizes), self.years, np.asarray(years, dtype=float)[:, None]))


@dataclass(frozen=True, eq=False)
class Parts:
    """Attributes:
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
    def years(self) -> list[float]:
        """Those in which every fitted rate was measured."""
        each = [set(rate.years) for rate in self.rates.values()]
        return sorted(set.intersection(*each)) if each else []

    @property
    def observed(self) -> tuple[float, float] | None:
        """The sizes that every mechanism's study covers."""
        ranges = [effect.observed for effect in self.effects if effect.observed]
        return (max(low for low, _ in ranges), min(high for _, high in ranges)) if ranges else None


def study_label(name: str) -> str:
    return "the counts" if name == COUNTS else f"the {name} study" if name in RATES else f"the study of {name}"


def as_dataset(by_source: Mapping[Source, Parts], seed: int) -> Dataset:
    """A population has no rows. Its model finds the parts among the extras."""
    return Dataset((), np.empty((0, 0)), extras={"parts": by_source, "seed": seed})


def parts_in(data: Dataset | None, source: Source | None = None) -> Parts:
    """By default those of the last source, which the answer rests on."""
    assert data is not None
    by_source = data.extras["parts"]
    return by_source[source or list(by_source)[-1]]


def interpolated(table: Floats, knots: Floats, x: Any) -> Floats:
    """Linear between the rows of `table`, of shape (knots, draws), and level beyond its ends."""
    place = np.interp(x, knots, np.arange(len(knots)))
    below, draw = np.minimum(np.asarray(place, dtype=np.intp), len(knots) - 2), np.arange(table.shape[1])
    return table[below, draw] + (place - below) * (table[below + 1, draw] - table[below, draw])
