"""The vital-rate model as the core sees it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allee.data.schema import Layout
from allee.data.table import Table
from allee.models.description.context import FitContext
from allee.models.description.core import Values
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings
from allee.models.description.raw_figures import RawFigure
from allee.models.kernels import Kernel
from allee.models.shared.regression.kernel import kernel
from allee.models.systems.vital_rate import findings, layouts, sampling
from allee.models.systems.vital_rate.collar_observations import collar_observations
from allee.models.systems.vital_rate.collars.layouts import is_of_collars
from allee.models.systems.vital_rate.design import design_of, shaped
from allee.models.systems.vital_rate.observations import observations
from allee.models.systems.vital_rate.parameters import typical_link
from allee.models.systems.vital_rate.quantities import Answer
from allee.models.systems.vital_rate.rate_model import RateModel
from allee.models.systems.vital_rate.raw_figures import raw_figures
from allee.models.systems.vital_rate.settings import VitalRateSettings

_UNITS_OF_EFFORT = {None: "rows", "population": "populations", "year": "years"}


class VitalRate(VitalRateSettings, RateModel):
    """Any rate against population size: survival, calves per cow, offspring per pair, or releases that establish.

    It reads successes or deaths out of trials, offspring, estimates with their errors, releases, collar records, and
    the two tables of bboutools. The distance to a neighbour may stand in for size. With neither, it gives yearly rates
    and no verdict.
    """

    name = "vital-rate"

    def layouts(self) -> Sequence[Layout]:
        forms = layouts.layouts(self.covariate, self.random)
        return tuple(replace(form, assumes_january=form.joins_by_year and self.year_start is None) for form in forms)

    def prepare(self, table: Table) -> Dataset:
        seen = collar_observations(table, self) if is_of_collars(table) else observations(table, self)
        return self._in_shapes(table, seen, lambda shape, guarded: shaped(seen, shape, self.overdispersion, guarded))

    def starts(self, data: Dataset) -> Sequence[Values]:
        return [{"intercept": typical_link(design_of(data).seen), "slope": 0.0}]

    def kernel(self) -> Kernel:
        return kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return {"response": design_of(data).regression.simulate(sampling.theta_of(values, data), data, rng)}

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        return repeat(sampling.widened(values, data))

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        return sampling.discrepancies(values, data)

    def observed(self, data: Dataset) -> str:
        return f"{len(data)} totals"

    def variant_name(self) -> str:
        return f"{self.shape}, overdispersed" if self.overdispersion else self.shape

    def examine(self, context: FitContext) -> Findings:
        return findings.examine(self, context)

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        return raw_figures(table, Answer(self, draws, data), self.monthly)

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data.unit_starts), _UNITS_OF_EFFORT.get(data.cluster, "groups of rows")

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return sampling.designs(data, effort)

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        return {"target": 0.7}
