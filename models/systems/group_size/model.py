"""`GroupSize`: the hooks by which the package fits group sizes, each handed to a file beside it."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from allee.data.notes import Note
from allee.data.schema import Layout
from allee.data.table import Table
from allee.models.description.context import FitContext
from allee.models.description.core import Values
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings
from allee.models.description.parameters import Parameter
from allee.models.description.raw_figures import RawFigure
from allee.models.kernels import Kernel
from allee.models.systems.group_size import cautions, findings, gaussian, mixed, parameters, raw, simulation, tables
from allee.models.systems.group_size.curve import Family, Shape
from allee.models.systems.group_size.quantities import herd_of, quantities
from allee.models.systems.group_size.settings import GroupSizeSettings


class GroupSize(GroupSizeSettings):
    """Shrinking groups: how group size falls with population size, and what that does to the risk from predators.

    It reads population sizes with group sizes: one row a group, or the mean of each survey.
    """

    name = "group-size"

    def layouts(self) -> Sequence[Layout]:
        return (tables.LAYOUT,)

    def prepare(self, table: Table) -> Dataset:
        return tables.reduce(table, self.family, self.shape)

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        return parameters.parameters(self.family, self.shape, data)

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        return parameters.curve_parameters(self.shape)

    def starts(self, data: Dataset) -> Sequence[Values]:
        return parameters.starts(self.shape, data)

    def kernel(self) -> Kernel:
        return gaussian.kernel if self.family == "gaussian" else mixed.kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return simulation.simulate(self.family, values, data, rng)

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        """Simulate each data set at variances of its own, so that the intervals allow for their error."""
        while True:
            yield simulation.plausible_variances(self.family, values, data, rng)

    def resample(self, data: Dataset, rng: np.random.Generator) -> Dataset:
        """Draw whole herds or surveys. A resample with one population size has no slope, and is drawn again."""
        while True:
            drawn = data.resampled(rng)
            if np.ptp(drawn["x"]) > 0 or np.ptp(data["x"]) == 0:
                return drawn

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        return cautions.discrepancies(values, data)

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        """Every other pairing of the families and shapes that are to be compared."""
        families: tuple[Family, ...] = ("gaussian", "gamma") if self.compare_families else (self.family,)
        shapes = get_args(Shape) if self.compare_shapes else (self.shape,)
        rivals = {}
        for family, shape in product(families, shapes):
            if (family, shape) != (self.family, self.shape):
                rival = replace(self, family=family, shape=shape, compare_shapes=False, compare_families=False)  # type: ignore[type-var]
                rivals[rival.variant_name()] = rival
        return rivals

    def observed(self, data: Dataset) -> str:
        return "the probability of each count" if self.family == "negative-binomial" else "the density of each size"

    def variant_name(self) -> str:
        return f"{self.family} {self.shape}"

    def examine(self, context: FitContext) -> Findings:
        return findings.examine(self, context)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        return dict(quantities(self, draws, data))

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        """One quantity, without the searches that those after it need."""
        for each, quantity in quantities(self, draws, data):
            if each == name:
                return quantity
        return super().outcome(name, draws, data)

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        return raw.group_sizes_at_the_ends(table, herd_of(self, draws.thinned(raw.DRAWS)))

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        return list(cautions.cautions(self, fitted, data))

    def objective(self, data: Dataset | None) -> Objective | None:
        if self.target is not None:
            return Objective("predation_rate", "at_most", self.target)
        if self.recruitment is not None:
            return Objective("growth_rate", "at_least", 0.0)
        return None

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        size, reference = self.herd_sizes(data)
        # The charts go up to a release that doubles the herd or brings it to the reference, whichever is more.
        shown = float(math.ceil(max(reference - size, size) + self.released))
        levers = [
            Lever("released", "number of animals added", self.released, 10 * shown, (0, shown), whole=True),
            Lever(
                "predators_removed", "share of predators removed", self.predators_removed, 1, (0, 1), unit="proportion"
            ),
        ]
        if self.has_primary_prey:
            label = "share of primary prey removed"
            levers.append(Lever("primary_prey_removed", label, self.primary_prey_removed, 1, (0, 1), unit="proportion"))
        return levers

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        return {"slope": 0.0, "grouping_ratio": 1.0, "predation_rate": None}

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data.unit_starts), "herds" if data.constants[tables.HERD_SLOT] else "surveys"

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        """The present design, and one of the smallest and largest quarters only.

        A slope is best measured at the ends of the range, though that leaves its shape untested.
        """
        mean_x = np.add.reduceat(data["x"], data.unit_starts) / np.diff(data.unit_starts, append=len(data))
        order = np.argsort(mean_x)
        quarter = max(len(order) // 4, 1)
        # The smallest, the largest, the next smallest and so on, so that any number of them is balanced.
        ends_first = np.column_stack([order[:quarter], order[::-1][:quarter]]).ravel()
        return {
            "As now": data.resized(effort),
            "Smallest and largest herds only": data.of_units(np.sort(np.resize(ends_first, effort))),
        }

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        return {"current_size": 30, "predators": 5, "target": 0.0075}
