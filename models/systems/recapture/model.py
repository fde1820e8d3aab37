"""The recapture model as the core sees it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from allee.data.schema import Layout
from allee.data.table import Table
from allee.models.description.context import FitContext
from allee.models.description.core import Values
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings
from allee.models.description.raw_figures import RawFigure
from allee.models.kernels import Kernel
from allee.models.systems.recapture import findings, sampling, tables
from allee.models.systems.recapture.design import on_steps, study_in
from allee.models.systems.recapture.kernel import kernel
from allee.models.systems.recapture.quantities import survivals, yearly_detections
from allee.models.systems.recapture.raw_figures import raw_figures
from allee.models.systems.recapture.settings import RecaptureSettings
from allee.models.systems.recapture.steps import State
from allee.models.systems.recapture.study import study_of
from allee.models.systems.recapture.terms import OTHER_YEARS
from allee.models.systems.vital_rate.design import design_of, shaped
from allee.models.systems.vital_rate.parameters import typical_link
from allee.models.systems.vital_rate.quantities import Answer
from allee.models.systems.vital_rate.rate_model import RateModel

_STARTING_SD = 0.3
_STARTING_CHANCES = (0.05, 0.95)


class Recapture(RecaptureSettings, RateModel):
    """Apparent survival from marked animals that are looked for each year: the Cormack-Jolly-Seber model.

    It reads histories such as 0110100, a column for each year, a list of sightings, and the input file of program MARK.
    Given the population's size in each year, it also tests whether adults survive worse when they are few.
    """

    name = "recapture"

    def layouts(self) -> Sequence[Layout]:
        return tables.layouts(self.covariates_in_tables, self.year_start)

    def prepare(self, table: Table) -> Dataset:
        study = study_of(table, self)

        def in_one_shape(shape: str, guarded: bool) -> Dataset:
            return on_steps(study, shaped(study.survival, shape, False, guarded), self.constant)

        return self._in_shapes(table, study.survival, in_one_shape)

    def starts(self, data: Dataset) -> Sequence[Values]:
        """Near the rates that arithmetic gives. An SD starts above 0, where its likelihood is always level."""
        design = design_of(data)
        link = typical_link(design.seen)
        searched = data["searched"] > 0
        detection = np.clip(data["seen"].sum() / max(data["survived"][searched].sum(), 1.0), *_STARTING_CHANCES)
        is_young = study_in(data).steps["state"].to_numpy() == State.YOUNG
        young_returned = data["survived"][is_young].sum() / max(data["released"][is_young].sum(), 1.0)
        start = {each.name: _STARTING_SD if each.support == "nonnegative" else 0.0 for each in design.parameters}
        start |= {
            "intercept": link,
            OTHER_YEARS: expit(link),
            "detection": detection,
            "young_detection": detection,
            "young_survival": np.clip(young_returned / detection, *_STARTING_CHANCES),
        }
        return [start]

    def kernel(self) -> Kernel:
        return kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return sampling.simulate(values, data, rng)

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        return repeat(sampling.widened(values, data))

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        return sampling.discrepancies(values, data)

    def observed(self, data: Dataset) -> str:
        return f"the histories of {study_in(data).histories.frequency.sum():.0f} animals"

    def variant_name(self) -> str:
        parts = ["constant" if self.constant else "years differ", *self.all_covariates]
        parts += [name.replace("_", " ") for name in ("transients", "trap_response") if getattr(self, name)]
        return ", ".join(parts if self.shape == "weighed" else [self.shape, *parts])

    def examine(self, context: FitContext) -> Findings:
        return findings.examine(self, context)

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        return raw_figures(Answer(self, draws, data))

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        assert data is not None
        of_any_rate = super().derive(draws, data)
        answer = Answer(self, draws, data)
        own = {name: compute() for name, compute in survivals(answer).items()}
        detections = {name: compute() for name, compute in yearly_detections(answer).items()}
        return {**own, **of_any_rate, **detections}

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        assert data is not None
        if name.startswith(("survival", "yearly_detection")):
            answer = Answer(self, draws, data)
            recipes = survivals(answer) if name.startswith("survival") else yearly_detections(answer)
            if name in recipes:
                return recipes[name]()
        return super().outcome(name, draws, data)

    def effort(self, data: Dataset) -> tuple[int, str]:
        return sampling.animals_marked(data), "marked animals"

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return sampling.designs(data, effort)

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        return {"first_year": 2018, "target": 0.5}
