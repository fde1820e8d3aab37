"""Which parameters a table of counts has, and which population uses each."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from allee.models.counts.dynamics import CROWDING, ERROR, GROWTH_FORMS, INITIAL, INPUTS, PROCESS, RATE, THETA
from allee.models.counts.filtering import COLUMNS, COUNT, POPULATION, RELEASED, REMOVED, STARTS, YEAR, gather
from allee.models.counts.parameters import Sizes, effect_of, guesses, own_parameters, spread_of
from allee.models.dataset import Dataset
from allee.models.kernels import compiled
from allee.models.parameters import Parameter
from allee.models.priors import Floats

if TYPE_CHECKING:
    from allee.models.counts.model import Counts


@dataclass(frozen=True)
class Structure:
    """The form of a fit, with every "auto" settled. A `Dataset` of counts carries one in its extras.

    Attributes:
        labels: The name of each population. A table with only one has the name "".
        sizes: What sets the scale of each population's priors.
        floor: The size below which a lognormal count is recorded as 0.
        pinned: If above 0, θ is not free but makes growth zero at this size.
    """

    growth: str
    error: str
    start: str
    pooling: str
    labels: tuple[str, ...]
    sizes: tuple[Sizes, ...]
    floor: float
    pinned: float = 0.0

    @property
    def form(self) -> int:
        return GROWTH_FORMS.index(self.growth)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self._laid_out[0]

    @cached_property
    def constants(self) -> Floats:
        codes = [self.form, STARTS.index(self.start), self.floor, self.pinned]
        return np.concatenate([codes, self._laid_out[1].ravel()])

    def dataset(self, rows: Floats, **more: object) -> Dataset:
        facts = {"cluster": "population", "ordered": True, "extras": {"structure": self}, **more}
        return Dataset(COLUMNS, np.ascontiguousarray(rows, dtype=float), self.constants, **facts)  # type: ignore[arg-type]

    def inputs(self, values: Mapping[str, Floats], population: int) -> Floats:
        """One population's inputs for each draw, of shape (draws, INPUTS)."""
        slots = self._laid_out[1][population]
        used = np.unique(slots[slots >= 0])
        thetas = np.column_stack([values[self.parameters[i].name] for i in used]).astype(float)
        own = np.where(slots >= 0, np.searchsorted(used, slots), -1)
        return _gathered(thetas, np.concatenate([self.constants[: -self._laid_out[1].size], own.ravel()]))

    def starts(self, each: Sequence[Floats]) -> list[dict[str, float]]:
        """Where to begin a search, given the rows of each population."""
        starts: defaultdict[int, dict[str, float]] = defaultdict(dict)
        for rows, sizes, slots in zip(each, self.sizes, self._laid_out[1], strict=True):
            for i, guess in enumerate(guesses(self.growth, rows, sizes)):
                starts[i] |= {self.parameters[slots[k, 0]].name: v for k, v in guess.items() if slots[k, 0] >= 0}
        return list(starts.values())

    def named(self, name: str, population: int) -> str:
        return f"{name}[{self.labels[population]}]" if self.labels[population] else name

    def titled(self, title: str, population: int) -> str:
        return f"{title} for {self.labels[population]}" if self.labels[population] else title

    @cached_property
    def _laid_out(self) -> tuple[tuple[Parameter, ...], np.ndarray]:
        """The parameters, and the slots that `filtering` describes."""
        count = len(self.labels)
        slots = np.full((count, INPUTS, 3), -1)
        forms = self.growth, self.error, self.start
        own = [own_parameters(*forms, sizes) for sizes in self.sizes]
        shared, varying = self._pooled()
        parameters: list[Parameter] = []
        for k, common in own_parameters(*forms, Sizes.across(self.sizes)).items():
            if k == THETA and self.pinned:
                continue
            if k not in shared:
                slots[:, k, 0] = len(parameters) + np.arange(count)
                parameters += [self._of_population(own[n][k], n) for n in range(count)]
                continue
            slots[:, k, 0] = len(parameters)
            parameters.append(replace(common, label=f"{common.title}, typical") if k in varying else common)
            if k in varying:
                slots[:, k, 2], slots[:, k, 1] = len(parameters), len(parameters) + 1 + np.arange(count)
                parameters += [spread_of(k, common), *(self._of_population(effect_of(common), n) for n in range(count))]
        return tuple(parameters), slots

    def _pooled(self) -> tuple[set[int], set[int]]:
        """The inputs with one value for all, and those of them about which each population then varies."""
        if self.pooling == "none":
            return set(), set()
        if self.pooling == "complete":
            return set(range(INPUTS)) - {INITIAL}, set()
        if self.growth == "gompertz":  # whose growth rate sets the size of each population
            return {CROWDING, PROCESS, ERROR}, {PROCESS}
        return {RATE, THETA, PROCESS, ERROR}, {RATE, THETA, PROCESS}

    def _of_population(self, parameter: Parameter, population: int) -> Parameter:
        name, label = self.named(parameter.name, population), self.titled(parameter.title, population)
        return replace(parameter, name=name, label=label)


def structure_for(model: "Counts", error: str, labels: tuple[str, ...], rows: Floats) -> Structure:
    each = np.split(rows, np.flatnonzero(np.diff(rows[:, POPULATION])) + 1)
    start: str = model.start
    if start == "auto":
        settled = model.growth == "gompertz" and not model.compare_growth and not any(map(_has_trend, each))
        start = "stationary" if settled and not rows[:, [REMOVED, RELEASED]].any() else "diffuse"
    floor = min(1.0, rows[rows[:, COUNT] > 0, COUNT].min()) / 2  # half an animal, or less for an index of abundance
    sizes = tuple(Sizes.of(own[:, COUNT]) for own in each)
    return Structure(model.growth, error, start, model.pooling, labels, sizes, float(floor))


def structure_of(data: Dataset) -> Structure:
    return data.extras["structure"]


def rows_of(data: Dataset, population: int) -> Floats:
    starts = data.unit_starts
    return data.rows[starts[population] : starts[population + 1] if population + 1 < len(starts) else len(data)]


def counts_in(rows: Floats) -> Floats:
    return rows[~np.isnan(rows[:, COUNT]), COUNT]


def alone(data: Dataset, population: int) -> Dataset:
    """One population as a data set of its own, whose parameters keep its name."""
    whole, rows = structure_of(data), rows_of(data, population).copy()
    rows[:, POPULATION] = 0
    own = slice(population, population + 1)
    return replace(whole, pooling="none", labels=whole.labels[own], sizes=whole.sizes[own]).dataset(rows)


def reshaped(data: Dataset, **changes: object) -> Dataset:
    """The same rows under another structure."""
    return replace(structure_of(data), **changes).dataset(data.rows)  # type: ignore[arg-type]


def _has_trend(rows: Floats) -> bool:
    """Whether a straight line through time explains most of the variance of the log counts."""
    seen = rows[rows[:, COUNT] > 0]
    years, logs = (values - values.mean() for values in (seen[:, YEAR], np.log(seen[:, COUNT])))
    return bool((years @ logs) ** 2 > 0.5 * (years @ years) * (logs @ logs))


@compiled
def _gathered(thetas: Floats, constants: Floats) -> Floats:
    inputs = np.empty((len(thetas), INPUTS))
    for n in range(len(thetas)):
        gather(thetas[n], constants, 0, inputs[n])
    return inputs
