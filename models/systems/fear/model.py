"""`Fear`: the hooks by which the package fits an experiment on fear, each handed to a file beside it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Self

import numpy as np
import pandas as pd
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
from allee.models.description.optional.resampling import IntervalMethod, Resampling
from allee.models.description.parameters import Parameter, split_name
from allee.models.description.raw_figures import RawFigure
from allee.models.kernels import Kernel
from allee.models.shared.regression.kernel import kernel
from allee.models.systems.fear import (
    cautions,
    effects,
    findings,
    grid,
    mapping,
    parameters,
    quantities,
    raw,
    sampling,
    tables,
)
from allee.models.systems.fear.design import PAPER_DENSITIES, Design, design_of, observed
from allee.models.systems.fear.settings import FearSettings


class Fear(FearSettings):
    """Fear of predators: whether it costs more offspring at low density, and what that does to extinction risk.

    It reads one row for each vial or plot of an experiment that crosses predator treatments with density.
    """

    name = "fear"
    decision_draws = 500

    def layouts(self) -> Sequence[Layout]:
        return tables.layouts(self.family == "negative-binomial")

    def prepare(self, table: Table) -> Dataset:
        data = tables.prepare(self, table)
        mapping.seasons_of(self, design_of(data))  # a mistyped label is refused before the fit, not after it
        return data

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        design = design_of(data)
        found = []
        for response in design.responses:
            # The priors take their scale from the mean response, to one digit.
            size = float(f"{np.nanmean(np.abs(observed(data, response))):.1g}") or 1.0
            found += parameters.coefficients(design, response, size)
            found += parameters.scatter(design, response, size)
        return found

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        design = self._stated_design(names)
        return [found for response in design.responses for found in parameters.coefficients(design, response, 1.0)]

    def starts(self, data: Dataset) -> Sequence[Values]:
        return [sampling.least_squares(data)]

    def kernel(self) -> Kernel:
        return kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return sampling.simulate(values, data, rng)

    def bootstrap_defaults(self, data: Dataset) -> tuple[Resampling, IntervalMethod]:
        return "resample" if self.is_least_squares else "parametric", "percentile"

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        """Simulate every data set from the estimates, with their variances widened."""
        return repeat(sampling.widened(values, data))

    def resample(self, data: Dataset, rng: np.random.Generator) -> Dataset:
        """Resample by the wild bootstrap for the paper's model, and otherwise within each treatment and density."""
        return sampling.wild_resample(data, rng) if self.is_least_squares else data.resampled(rng)

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        return sampling.discrepancies(values, data)

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        if not self.compare_shapes or not tables.can_bend(data):
            return {}
        other = replace(self, shape="hump" if self.shape == "linear" else "linear", compare_shapes=False)  # type: ignore[type-var]
        return {other.variant_name(): other}

    def observed(self, data: Dataset) -> str:
        return f"{data.names[0]} and offspring mass" if design_of(data).has_mass else data.names[0]

    def variant_name(self) -> str:
        return self.shape

    def examine(self, context: FitContext) -> Findings:
        return findings.examine(self, context)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        design = self._design(draws, data)
        inputs = mapping.inputs(self, design, draws)
        found = effects.costs(design, draws) | quantities.risks(self.extinctions(inputs, draws.seed))
        if self.mapping == "rates":
            found |= quantities.factors(inputs)
        return found | quantities.stability(inputs)

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        """One quantity, without the simulations that only others need."""
        design = self._design(draws, data)
        if name.startswith("extinction_risk"):
            found = quantities.risks(self.extinctions(mapping.inputs(self, design, draws), draws.seed))
        elif name.startswith(("equilibrium", "instability")):
            found = quantities.stability(mapping.inputs(self, design, draws))
        else:
            found = effects.costs(design, draws)
        return found.get(name) or super().outcome(name, draws, data)

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        return raw.ratios_at_the_ends(table, design_of(data), draws, derived, self.female_share)

    def extinction_grid(self, draws: Draws, data: Dataset | None, interval: float = 0.95) -> pd.DataFrame:
        """Risk with and without fear over starting size × carrying capacity, for `fit.draws()` and `fit.data`."""
        return grid.extinction_grid(self, self._design(draws, data), draws, interval)

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        return list(cautions.about_population(self, None if data is None else design_of(data)))

    def objective(self, data: Dataset | None) -> Objective | None:
        return None if self.target is None else Objective("extinction_risk", "at_most", self.target)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        """The starting number, the capacity and the level of fear. A setting that is a distribution is no lever."""
        levers = []
        if not isinstance(self.initial_size, str):
            levers.append(self._lever_of_start(self.initial_size))
        capacity = self.carrying_capacity
        if not isinstance(capacity, str) and 1.5 * capacity < self.largest_sound_capacity:
            most = min(10 * capacity, int(self.largest_sound_capacity))
            shown = (max(capacity / 2, 1.0), min(most, 5 * capacity))
            levers.append(Lever("carrying_capacity", "carrying capacity", capacity, most, shown, whole=True))
        levers.append(Lever("fear_level", "level of fear", self.fear_level, 0.0, unit="proportion"))
        return levers

    def _lever_of_start(self, start: float) -> Lever:
        """The starting number, up to ten times today's. More animals than the habitat holds are no help."""
        capacity = round(self.typical("carrying_capacity"))
        most = max(start, min(capacity, 10 * start))
        fewest_shown = min(2.0, start)
        most_shown = min(most, 5 * start)
        shown = (fewest_shown, most_shown) if most_shown > fewest_shown else None
        return Lever("initial_size", "starting number", start, most, shown, whole=True)

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        design = design_of(data)
        arm = mapping.seasons_of(self, design).arms[0]
        return {
            f"extra_cost[{design.labels[arm]}]": 0.0,
            effects.ratio_name(design, "fecundity", arm, design.ends[0]): 1.0,
            "extinction_risk": self.target,
        }

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data), "vials"

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return sampling.designs(data, effort)

    def _design(self, draws: Draws, data: Dataset | None) -> Design:
        """The design of the experiment or, with no data, the one that the stated values imply."""
        return self._stated_design(list(draws.values)) if data is None else design_of(data)

    def _stated_design(self, names: Sequence[str]) -> Design:
        """A design whose treatments are those in the brackets of the stated `names`, or else one called "fear"."""
        labels = dict.fromkeys(label for _, label in map(split_name, names) if label)
        return Design(
            (self.control or "control", *(labels or ["fear"])),
            self.densities or PAPER_DENSITIES,
            hump=self.shape == "hump",
            counts=self.family == "negative-binomial",
            has_mass=any(name.startswith("mass_") for name in names),
        )
