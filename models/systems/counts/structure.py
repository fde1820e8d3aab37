"""Which parameters a table of counts has, and which population uses each."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.hierarchy import ClusterEffect, Hierarchy
from allee.models.description.parameters import Parameter
from allee.models.kernels import compiled
from allee.models.shared.regression.covariates import Term
from allee.models.systems.counts.dynamics import CROWDING, EFFECTS, GROWTH_FORMS, INITIAL, PROCESS, RATE, SHARE, THETA
from allee.models.systems.counts.parameters import (
    Sizes,
    at_mean,
    effect_of,
    growth_parameters,
    guesses,
    minimum_share,
    noise_parameters,
    spread_of,
)
from allee.models.systems.counts.rows import COLUMNS, POPULATION, SLOTS, STARTS, gather

OWN_FORM = "Allee"
FORMS = {
    OWN_FORM: ("allee", 1 / 2),
    "Ricker": ("ricker", 1 / 6),
    "exponential": ("exponential", 1 / 6),
    "Gompertz": ("gompertz-level", 1 / 6),
}
"""By name: the growth of its `Structure`, and its weight before the data are seen.

An Allee effect has even odds, and the other forms share the rest. `benchmarks/counts_forecasts.py` scores the result.
"""

_LARGE_EFFECT = 0.3


@dataclass(frozen=True)
class Population:
    """Attributes:
    label: Its name, or "" in a table with only one.
    sizes: What sets the scale of its priors.
    has_minimums: Whether it has minimum counts beside its other counts.
    centres: For each covariate term, what was taken from its values: the mean of a number, or 0.
    spreads: The standard deviation of each term, or 0 where this population cannot show its effect.
    """

    label: str
    sizes: Sizes
    has_minimums: bool = False
    centres: tuple[float, ...] = ()
    spreads: tuple[float, ...] = ()


@dataclass(frozen=True)
class Structure:
    """The form of a fit, with every "auto" settled. A `Dataset` of counts carries one in its extras.

    Attributes:
        floor: The size below which a lognormal count is recorded as 0.
        wandering: Whether growth has a wandering part.
        demographic: The demographic variance.
        shares: Minimum counts as shares of the estimates beside them.
        pinned: If above 0, θ is not free but makes growth zero at this size.
        drag: Whether simulated counts lose half the demographic variance over N from their log growth. Chance in
            births and deaths does that with no Allee effect, so the test's null series must have it.
    """

    growth: str
    error: str
    start: str
    pooling: str
    populations: tuple[Population, ...]
    floor: float
    wandering: bool = False
    demographic: float = 0.0
    terms: tuple[Term, ...] = ()
    shares: tuple[float, ...] = ()
    pinned: float = 0.0
    drag: bool = False

    @property
    def form(self) -> int:
        return GROWTH_FORMS.index(self.growth)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(population.label for population in self.populations)

    @property
    def is_centred(self) -> bool:
        """Whether the parameters of growth are those at the means of some covariates."""
        return any(term.is_number for term in self.terms)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self._laid_out[0]

    @cached_property
    def constants(self) -> Floats:
        codes = [self.form, STARTS.index(self.start), self.floor, self.pinned, self.demographic, self.drag]
        return np.concatenate([codes, self._laid_out[1].ravel()])

    def dataset(self, rows: Floats, excluded: tuple = (), **extras: object) -> Dataset:
        names = (*COLUMNS, *(f"covariate_{k + 1}" for k in range(len(self.terms))))
        rows, extras = np.ascontiguousarray(rows, dtype=float), {"structure": self, **extras}
        return Dataset(names, rows, self.constants, "population", ordered=True, excluded=excluded, extras=extras)

    def inputs(self, values: Mapping[str, Floats], population: int) -> Floats:
        """One population's inputs for each draw, of shape (draws, inputs)."""
        slots = self._laid_out[1][population]
        used = np.unique(slots[slots >= 0])
        thetas = np.column_stack([values[self.parameters[i].name] for i in used]).astype(float)
        own = np.where(slots >= 0, np.searchsorted(used, slots), -1)
        return _gathered(thetas, np.concatenate([self.constants[:SLOTS], own.ravel()]), len(slots))

    def starts(self, each: Sequence[Floats]) -> list[dict[str, float]]:
        """Where to begin a search, given the rows of each population."""
        starts: defaultdict[int, dict[str, float]] = defaultdict(dict)
        for rows, population, slots in zip(each, self.populations, self._laid_out[1], strict=True):
            for i, guess in enumerate(guesses(self.growth, rows, population.sizes)):
                starts[i] |= {self.parameters[slots[k, 0]].name: v for k, v in guess.items() if slots[k, 0] >= 0}
        return list(starts.values())

    def hierarchy(self) -> Hierarchy:
        slots = self._laid_out[1]
        users = np.bincount(np.concatenate([np.unique(own[own >= 0]) for own in slots]))
        own = tuple(tuple(int(i) for i in np.unique(each[each >= 0]) if users[i] == 1) for each in slots)
        varying = [
            ClusterEffect(int(typical), int(spread), tuple(slots[:, k, 1].tolist()), on_logs=k != RATE)
            for k, (typical, effect, spread) in enumerate(slots[0])
            if effect >= 0
        ]
        return Hierarchy(own, tuple(varying))

    def named(self, name: str, population: int) -> str:
        return f"{name}[{self.labels[population]}]" if self.labels[population] else name

    def titled(self, title: str, population: int) -> str:
        return f"{title} for {self.labels[population]}" if self.labels[population] else title

    @cached_property
    def _laid_out(self) -> tuple[tuple[Parameter, ...], np.ndarray]:
        """The parameters, and the slots that `rows.SLOTS` describes."""
        count, size = len(self.populations), EFFECTS + len(self.terms)
        slots = np.full((count, size, 3), -1)
        own = [self._parameters_of(population) for population in self.populations]
        together = self._parameters_of(self._together())
        apart, varying = self._pooled(size)
        parameters: list[Parameter] = []
        for k, common in together.items():
            if k in apart:
                having = [n for n in range(count) if k in own[n]]
                slots[having, k, 0] = len(parameters) + np.arange(len(having))
                parameters += [self._of_population(own[n][k], n) for n in having]
                continue
            slots[:, k, 0] = len(parameters)
            parameters.append(replace(common, label=f"{common.title}, typical") if k in varying else common)
            if k in varying:
                slots[:, k, 2], slots[:, k, 1] = len(parameters), len(parameters) + 1 + np.arange(count)
                parameters += [spread_of(k, common), *(self._of_population(effect_of(common), n) for n in range(count))]
        return tuple(parameters), slots

    def _parameters_of(self, population: Population) -> dict[int, Parameter]:
        """By the input that each one is."""
        found = growth_parameters(self.growth, population.sizes)
        if self.is_centred:
            found = {k: at_mean(parameter) for k, parameter in found.items()}
        if self.pinned:
            del found[THETA]
        found |= noise_parameters(self.error, self.start, self.wandering, population.sizes)
        if population.has_minimums:
            found[SHARE] = minimum_share(self.shares)
        for k, (term, spread) in enumerate(zip(self.terms, population.spreads, strict=True)):
            if spread:
                found[EFFECTS + k] = term.parameter(_LARGE_EFFECT, spread, "per year")
        return found

    def _together(self) -> Population:
        """One that stands for them all, and has every parameter that any has."""
        sizes = Sizes.across([population.sizes for population in self.populations])
        spreads = np.max([population.spreads for population in self.populations], axis=0)
        has_minimums = any(population.has_minimums for population in self.populations)
        return Population("", sizes, has_minimums, spreads=tuple(spreads.tolist()))

    def _pooled(self, size: int) -> tuple[set[int], set[int]]:
        """The inputs that each population has for itself, and those that vary about one typical value."""
        if self.pooling == "none":
            return set(range(size)), set()
        if self.pooling == "complete":
            return {INITIAL}, set()
        if self.growth == "gompertz":  # whose growth rate sets the size of each population
            return {RATE, INITIAL}, {PROCESS}
        if self.growth == "gompertz-level":
            return {CROWDING, INITIAL}, {PROCESS}
        return {CROWDING, INITIAL}, {RATE, THETA, PROCESS}

    def _of_population(self, parameter: Parameter, population: int) -> Parameter:
        name, label = self.named(parameter.name, population), self.titled(parameter.title, population)
        return replace(parameter, name=name, label=label)


def structure_of(data: Dataset) -> Structure:
    return data.extras["structure"]


@lru_cache(maxsize=16)
def structure_as(structure: Structure, form: str) -> Structure:
    return replace(structure, growth=FORMS[form][0])


def each_rows(data: Dataset) -> list[Floats]:
    """The rows of each population."""
    return np.split(data.rows, data.unit_starts[1:])


def each_alone(data: Dataset) -> list[Dataset]:
    """Each population as a data set of its own, whose parameters keep its name."""
    whole, rows = structure_of(data), data.rows.copy()
    rows[:, POPULATION] = 0
    each = zip(whole.populations, np.split(rows, data.unit_starts[1:]), strict=True)
    return [replace(whole, pooling="none", populations=(population,)).dataset(own) for population, own in each]


def reshaped(data: Dataset, **changes: object) -> Dataset:
    """The same rows under another structure."""
    return replace(structure_of(data), **changes).dataset(data.rows)  # type: ignore[arg-type]


@compiled
def _gathered(thetas: Floats, constants: Floats, size: int) -> Floats:
    inputs = np.empty((len(thetas), size))
    for n in range(len(thetas)):
        gather(thetas[n], constants, 0, inputs[n])
    return inputs
