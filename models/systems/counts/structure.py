"""Which parameters a table of counts has, and which population uses each."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from allee.data.table import Exclusion
from allee.models.arrays import Floats, Integers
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
from allee.models.systems.counts.rows import COLUMNS, COUNT, POPULATION, SLOTS, STARTS, counted, gather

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

NEXT_TO_NOTHING = 0.005
"""The floor of an index as a share of its lowest value, like half an animal in a population of 100."""

_LARGE_EFFECT = 0.3  # of a covariate, on yearly growth
_VALUE, _EFFECT, _SPREAD = range(3)  # the three slots of an input: see `rows.SLOTS`


@dataclass(frozen=True)
class Population:
    """What the parameters need to know of one population in a table.

    Attributes:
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

    An *input* is one of the values that a population's dynamics take, such as `RATE`. Pooling decides which parameters
    make each input, and the *slots* record that for the compiled code.

    Attributes:
        floor: The size below which a lognormal count is recorded as 0.
        wandering: Whether growth has a wandering part.
        demographic: The demographic variance.
        shares: Minimum counts as shares of the estimates beside them.
        pinned: If above 0, θ is not free but makes growth zero at this size.
        drag: Whether simulated counts lose half the demographic variance over N from their log growth. Chance in
            births and deaths does that with no Allee effect, so the test's null series must have it.
        is_index: Whether the counts are anything but numbers of animals, such as biomass or density.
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
    is_index: bool = False

    @property
    def form(self) -> int:
        """The code of its form of growth."""
        return GROWTH_FORMS.index(self.growth)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(population.label for population in self.populations)

    @property
    def unit(self) -> str:
        """The unit of every size. That of an index is not known."""
        return self.populations[0].sizes.unit

    @property
    def is_centred(self) -> bool:
        """Whether the parameters of growth are those at the means of some covariates."""
        return any(term.is_number for term in self.terms)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self._laid_out[0]

    @cached_property
    def constants(self) -> Floats:
        """The structure as compiled code reads it: see `rows.FORM`."""
        codes = [self.form, STARTS.index(self.start), self.floor, self.pinned, self.demographic, self.drag]
        return np.concatenate([codes, self._slots.ravel()])

    def dataset(self, rows: Floats, excluded: tuple[Exclusion, ...] = (), **extras: object) -> Dataset:
        """The `rows` as a data set under this structure."""
        names = (*COLUMNS, *(f"covariate_{k + 1}" for k in range(len(self.terms))))
        rows = np.ascontiguousarray(rows, dtype=float)
        extras = {"structure": self, **extras}
        return Dataset(names, rows, self.constants, "population", ordered=True, excluded=excluded, extras=extras)

    def inputs(self, values: Mapping[str, Floats], population: int) -> Floats:
        """One population's inputs for each draw, of shape (draws, inputs)."""
        # Only this population's parameters are stacked, so its slots are numbered again among those.
        slots = self._slots[population]
        used = np.unique(slots[slots >= 0])
        thetas = np.column_stack([values[self.parameters[i].name] for i in used]).astype(float)
        own = np.where(slots >= 0, np.searchsorted(used, slots), -1)
        return _gathered(thetas, np.concatenate([self.constants[:SLOTS], own.ravel()]), len(slots))

    def starts(self, each: Sequence[Floats]) -> list[dict[str, float]]:
        """Where to begin a search, given the rows of each population."""
        starts: defaultdict[int, dict[str, float]] = defaultdict(dict)
        for rows, population, slots in zip(each, self.populations, self._slots, strict=True):
            for i, guess in enumerate(guesses(self.growth, rows, population.sizes)):
                for k, value in guess.items():
                    if slots[k, _VALUE] >= 0:
                        starts[i][self.parameters[slots[k, _VALUE]].name] = value
        return list(starts.values())

    def hierarchy(self) -> Hierarchy:
        """For the Gibbs sampler: the parameters that only one population uses, and those that vary among them all."""
        used = [np.unique(slots[slots >= 0]) for slots in self._slots]
        users = np.bincount(np.concatenate(used))
        own = tuple(tuple(int(i) for i in positions if users[i] == 1) for positions in used)
        varying = [
            ClusterEffect(int(typical), int(spread), tuple(self._slots[:, k, _EFFECT].tolist()), on_logs=k != RATE)
            for k, (typical, effect, spread) in enumerate(self._slots[0])
            if effect >= 0
        ]
        return Hierarchy(own, tuple(varying))

    def counts_whole_animals(self, rows: Floats) -> bool:
        """Whether the counts in `rows` are whole numbers of animals, as a forecast of them should then be."""
        return not self.is_index and bool((counted(rows)[:, COUNT] % 1 == 0).all())

    def named(self, name: str, population: int) -> str:
        """The `name` of a parameter or quantity for one population, as "growth_rate[North]"."""
        return f"{name}[{self.labels[population]}]" if self.labels[population] else name

    def titled(self, title: str, population: int) -> str:
        """The `title` of a parameter or quantity for one population, as "growth rate for North"."""
        return f"{title} for {self.labels[population]}" if self.labels[population] else title

    @property
    def _slots(self) -> Integers:
        """Of shape (populations, inputs, 3), as `rows.SLOTS` describes."""
        return self._laid_out[1]

    @cached_property
    def _laid_out(self) -> tuple[tuple[Parameter, ...], Integers]:
        """The parameters in their order, and the slots that point to them."""
        count = len(self.populations)
        size = EFFECTS + len(self.terms)
        own = [self._parameters_of(population) for population in self.populations]
        apart, varying = self._pooled(size)
        slots = np.full((count, size, 3), -1)
        parameters: list[Parameter] = []

        def add(parameter: Parameter) -> int:
            parameters.append(parameter)
            return len(parameters) - 1

        for k, common in self._parameters_of(self._together()).items():
            if k in apart:
                for n in range(count):
                    if k in own[n]:
                        slots[n, k, _VALUE] = add(self._of_population(own[n][k], n))
            elif k in varying:
                slots[:, k, _VALUE] = add(replace(common, label=f"{common.title}, typical"))
                slots[:, k, _SPREAD] = add(spread_of(k, common))
                for n in range(count):
                    slots[n, k, _EFFECT] = add(self._of_population(effect_of(common), n))
            else:
                slots[:, k, _VALUE] = add(common)
        return tuple(parameters), slots

    def _parameters_of(self, population: Population) -> dict[int, Parameter]:
        """The parameters that a `population` would have if it were fitted alone, by the input that each one is."""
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
        """A population that stands for them all, and has every parameter that any has."""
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
        name = self.named(parameter.name, population)
        return replace(parameter, name=name, label=self.titled(parameter.title, population))


def structure_of(data: Dataset) -> Structure:
    return data.extras["structure"]


@lru_cache(maxsize=16)
def structure_as(structure: Structure, form: str) -> Structure:
    """The same structure with the growth of one of the weighed `FORMS`."""
    return replace(structure, growth=FORMS[form][0])


def each_rows(data: Dataset) -> list[Floats]:
    """The rows of each population."""
    return np.split(data.rows, data.unit_starts[1:])


def each_alone(data: Dataset) -> list[Dataset]:
    """Each population as a data set of its own, whose parameters keep its name."""
    whole = structure_of(data)
    rows = data.rows.copy()
    rows[:, POPULATION] = 0
    each = zip(whole.populations, np.split(rows, data.unit_starts[1:]), strict=True)
    return [replace(whole, pooling="none", populations=(population,)).dataset(own) for population, own in each]


def reshaped(data: Dataset, **changes: object) -> Dataset:
    """The same rows under another structure."""
    return replace(structure_of(data), **changes).dataset(data.rows)  # type: ignore[arg-type]


@compiled
def _gathered(thetas: Floats, constants: Floats, size: int) -> Floats:
    """The `size` inputs of the first population for each row of `thetas`."""
    inputs = np.empty((len(thetas), size))
    for n in range(len(thetas)):
        gather(thetas[n], constants, 0, inputs[n])
    return inputs
