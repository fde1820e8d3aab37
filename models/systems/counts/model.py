"""The model of yearly counts as the core sees it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.schema import Layout
from allee.data.table import Table
from allee.models.description.context import FitContext
from allee.models.description.core import Values
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings
from allee.models.description.forms import Form
from allee.models.description.hierarchy import Hierarchy
from allee.models.description.parameters import Parameter, split_name
from allee.models.description.raw_figures import RawFigure
from allee.models.kernels import Kernel
from allee.models.shared.regression.covariates import ABOUT, stated_pairs
from allee.models.systems.counts import (
    cautions,
    evidence,
    filtering,
    forecast,
    hindcast,
    management,
    quantities,
    raw_figures,
    simulation,
    variances,
)
from allee.models.systems.counts.management import smallest_population
from allee.models.systems.counts.outlook import structure_for
from allee.models.systems.counts.reading import preparation, tables
from allee.models.systems.counts.rows import counts_in
from allee.models.systems.counts.settings import WITH_EFFECT, WITHOUT_EFFECT, CountsSettings, Growth
from allee.models.systems.counts.structure import FORMS, each_alone, each_rows, structure_as, structure_of

_SINGLE_FORMS: tuple[Growth, ...] = ("exponential", "ricker", "gompertz", "allee")


class Counts(CountsSettings):
    """Yearly counts: whether growth turns negative below a threshold, and the risk of extinction.

    It reads a year and a count, and where there are any, standard errors or confidence limits, sightability, minimum
    counts, populations, removals, releases and covariates.
    """

    name = "counts"
    refit_starts = 2
    sampler = "metropolis"

    def layouts(self) -> Sequence[Layout]:
        return [tables.layout(self.observation_error, self.covariate)]

    def prepare(self, table: Table) -> Dataset:
        return preparation.prepare(self, table)

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        return structure_of(data).parameters

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        """The parameters of a prediction with no fit. Observation error and wandering are left out unless stated."""
        return structure_for(self, None, names).parameters

    def parts(self, data: Dataset) -> Sequence[Dataset]:
        return each_alone(data) if len(data.unit_starts) > 1 and self.pooling == "none" else ()

    def hierarchy(self, data: Dataset) -> Hierarchy | None:
        structure = structure_of(data)
        return structure.hierarchy() if structure.pooling == "partial" else None

    def forms(self, data: Dataset) -> Mapping[str, Form]:
        if self.growth != "weighed":
            return {}
        structure = structure_of(data)
        return {name: Form(structure_as(structure, name).dataset(data.rows), FORMS[name][1]) for name in FORMS}

    def weighed_apart(self, data: Dataset) -> Sequence[Dataset]:
        return each_alone(data) if len(data.unit_starts) > 1 and self.pooling != "complete" else [data]

    def starts(self, data: Dataset) -> Sequence[Values]:
        return structure_of(data).starts(each_rows(data))

    def kernel(self) -> Kernel:
        return filtering.kernel

    def why_no_mle(self, data: Dataset) -> str:
        return "Partial pooling is fitted by the posterior only." if self.pooling == "partial" else ""

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return {"count": simulation.simulate_counts(values, data, rng)}

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        return variances.plausible(values, data, held, rng)

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        return simulation.features(values, data)

    def rival_models(self, data: Dataset) -> Mapping[str, "Counts"]:
        if not self.compare_growth:
            return {}
        return {form: self._as(form, data) for form in _SINGLE_FORMS if form != self.variant_name()}

    def observed(self, data: Dataset) -> str:
        which = "counts after the first" if structure_of(data).start == "diffuse" else "counts"
        return f"{which}, of which {data['discrete'].sum():.0f} are discrete"

    def examine(self, context: FitContext) -> Findings:
        """Test for an Allee effect, make the forecast, make any hindcast, and note any doubts."""
        tested = evidence.examine(self, self._as("ricker", context.data), context)
        ahead = forecast.forecasts(self, context)
        checked = hindcast.hindcasts(self, context)
        notes = [*cautions.on_the_table(self, context.data), *cautions.on_the_estimates(self, context, tested.verdicts)]
        return Findings(
            verdicts={**tested.verdicts, **checked.verdicts},
            tests=tested.tests,
            tables={**tested.tables, **ahead.tables, **checked.tables},
            notes=(*notes, *tested.notes, *checked.notes),
        )

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        return raw_figures.raw_figures(self, table, data, draws, derived)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        return quantities.derive(self, draws, data)

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        return quantities.outcome(self, name, draws, data)

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        return [] if data is None else list(cautions.on_a_projection(self, data))

    def scenario(self, **changes: Any) -> Self:
        """This model with some settings changed. Values in `at` are added to those of the fit.

        The name `at[HEADER]` is a lever's. It moves a covariate that is held steady, or the mean of one that varies.
        """
        at = self.stated_covariates | stated_pairs(changes.pop("at", ()), self.covariate)
        levers = {split_name(name)[1]: changes.pop(name) for name in list(changes) if split_name(name)[0] == "at"}
        for header, value in stated_pairs(levers, self.covariate).items():
            is_steady = header in at and not at[header].startswith(ABOUT)
            at[header] = value if is_steady else ABOUT + value
        return super().scenario(**changes, at=at)

    def variations(self, draws: Draws) -> Mapping[str, Mapping[str, Any]]:
        if len(draws.forms) < 2 or self.assume != "either":
            return {}
        return {
            "An Allee effect assumed": {"assume": WITH_EFFECT},
            "No Allee effect assumed": {"assume": WITHOUT_EFFECT},
        }

    def objective(self, data: Dataset | None) -> Objective:
        """That the population, or the smallest of several, stays at the quasi-extinction level or above."""
        name = structure_for(self, data).named("lowest_size", smallest_population(data))
        return Objective(name, "at_least", self.quasi_extinction)

    def check_objective(self, objective: Objective) -> None:
        if split_name(objective.quantity)[0] == "lowest_size" and objective.target < self.quasi_extinction:
            raise InputError(
                f"A population is followed only down to the quasi-extinction level of {self.quasi_extinction:g}, so "
                f"{objective.target:g} cannot be the target of lowest_size. Lower `--quasi-extinction` to it."
            )

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        return management.levers(self, data)

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        """A survey sets out to show which side of the threshold the population is on, or whether it grows."""
        structure = structure_of(data)
        n = smallest_population(data)
        rate = "growth_rate_at_mean" if structure.is_centred and self.pooling != "partial" else "growth_rate"
        variance = "process_variance"
        if self.pooling != "complete":
            rate = structure.named(rate, n)
            variance = structure.named(variance, n)
        if structure.growth != "allee":
            return {rate: 0.0, variance: None}
        last_count = float(counts_in(each_rows(data)[n])[-1])
        return {
            structure.named("allee_threshold", n): last_count,
            rate: 0.0,
            structure.named("extinction_risk", n): self.risk_tolerance,
        }

    def weighed_headlines(self, data: Dataset) -> Sequence[str]:
        """Advice rests on the lowest number ahead, whose chance of being too low is the risk."""
        names = ("current_size", "lowest_size", "final_size", "extinction_risk")
        return [structure_of(data).named(name, smallest_population(data)) for name in names]

    def effort(self, data: Dataset) -> tuple[int, str]:
        populations = len(data.unit_starts)
        unit = "surveys of each population" if populations > 1 else "surveys"
        return round(len(counts_in(data.rows)) / populations), unit

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return simulation.survey_designs(data, effort)

    def _as(self, growth: Growth, data: Dataset) -> "Counts":
        """One form of growth alone, with the same start and kinds of chance."""
        structure = structure_of(data)
        alone: dict[str, Any] = {
            "growth": growth,
            "start": "diffuse" if structure.start == "stationary" else structure.start,
            "wandering": structure.wandering,
            "demographic_variance": structure.demographic,
            "compare_growth": False,
            "assume": "either",
            "hindcast": None,
        }
        return replace(self, **alone)  # type: ignore[type-var]
