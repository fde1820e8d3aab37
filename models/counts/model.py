"""The model of yearly counts as the core sees it."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.data.schema import Layout
from allee.data.table import Table
from allee.models.counts import filtering, findings, quantities, simulation, tables, variances
from allee.models.counts.dynamics import GROWTH_FORMS
from allee.models.counts.parameters import Sizes
from allee.models.counts.projection import Outlook
from allee.models.counts.structure import Structure, alone, counts_in, rows_of, structure_for, structure_of
from allee.models.dataset import Dataset
from allee.models.decisions import Lever, Objective
from allee.models.draws import Draws, Quantity
from allee.models.findings import Findings, Note, Workbench
from allee.models.kernels import Kernel
from allee.models.model import Model, Values
from allee.models.parameters import Parameter, split_name
from allee.models.settings import Uncertain, setting

Growth = Literal["exponential", "ricker", "gompertz", "allee"]
ObservationError = Literal["auto", "none", "estimated", "given", "poisson", "negative-binomial"]
_CHOICE = "a choice for the manager"


class Counts(Model):
    """Yearly counts: whether growth turns negative below a threshold, and the risk of extinction.

    It reads a year and a count, and where there are any, standard errors, populations, removals and releases.
    """

    name = "counts"
    refit_starts = 2
    outcome_is_luck = True

    growth: Growth = setting("How growth depends on numbers.", default="allee", structural=True)
    observation_error: ObservationError = setting(
        "How counts stray from the true number. auto takes standard errors if there are any, a negative binomial if "
        "there are zeros, and otherwise estimates a lognormal error.",
        default="auto",
        structural=True,
    )
    start: Literal["auto", "diffuse", "estimated", "stationary"] = setting(
        "What is known of the first number. auto is diffuse, or stationary for Gompertz growth with no strong trend.",
        default="auto",
        structural=True,
    )
    pooling: Literal["none", "partial", "complete"] = setting(
        "Whether several populations are fitted apart, borrow from each other, or share every parameter.",
        default="none",
        structural=True,
    )
    compare_growth: bool = setting("Also fit the other forms of growth, and rank them.", default=False, structural=True)
    quasi_extinction: float = setting(
        "The number below which the population counts as lost.", default=10.0, unit="animals", above=0, source=_CHOICE
    )
    horizon: int = setting("The years to project.", default=50, unit="years", minimum=1, maximum=1000, source=_CHOICE)
    risk_tolerance: float = setting(
        "The highest acceptable chance of quasi-extinction, as a proportion.",
        default=0.1,
        unit="proportion",
        minimum=0.001,
        maximum=0.999,
        source=_CHOICE,
    )
    released: float = setting(
        "Animals to release into each population, now and in each further year of releases.",
        default=0.0,
        unit="animals",
        minimum=0,
        maximum=1e13,
    )
    release_years: int = setting("For how many years releases go on.", default=1, unit="years", minimum=1)
    removed: float = setting(
        "Animals to remove from each population, now and every year.", default=0.0, unit="animals", minimum=0
    )
    current_size: Uncertain | None = setting(
        "The number to project from, in place of the fit's estimate.", default=None, unit="animals", above=0
    )
    generation_time: float | None = setting(
        "The length of a generation, for IUCN criterion E.", default=None, unit="years", above=0, maximum=1000
    )
    runs: int = setting("Futures simulated for each draw.", default=100, minimum=10, maximum=10_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start == "stationary" and (self.growth != "gompertz" or self.compare_growth):
            raise InputError("A stationary start is for Gompertz growth alone. Use --start diffuse.")
        if self.compare_growth and self.pooling == "partial":
            raise InputError("Forms of growth are ranked by AIC, which partial pooling lacks. Use --pooling none.")

    def layouts(self) -> Sequence[Layout]:
        return [tables.layout(self.observation_error)]

    def prepare(self, table: Table) -> Dataset:
        error = tables.error_form(self, table)
        frame, labels, excluded = tables.series(self, table, error)
        rows = frame.to_numpy(dtype=float)
        return structure_for(self, error, labels, rows).dataset(rows, excluded=excluded)

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        return structure_of(data).parameters

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        """Observation error has no part in a projection, but may be stated."""
        error = "estimated" if "observation_variance" in names else "none"
        return replace(self._structure(None), error=error).parameters

    def parts(self, data: Dataset) -> Sequence[Dataset]:
        count = len(structure_of(data).labels)
        return [alone(data, n) for n in range(count)] if count > 1 and self.pooling == "none" else ()

    def starts(self, data: Dataset) -> Sequence[Values]:
        return structure_of(data).starts([rows_of(data, n) for n in range(len(data.unit_starts))])

    def kernel(self) -> Kernel:
        return filtering.kernel

    def why_no_mle(self, data: Dataset) -> str:
        return "Partial pooling is fitted by the posterior only." * (self.pooling == "partial")

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return {"count": simulation.simulate_counts(values, data, rng)}

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        return variances.plausible(values, data, held, rng)

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        return simulation.features(values, data)

    def companions(self, data: Dataset) -> Mapping[str, Model]:
        others = [form for form in GROWTH_FORMS if form != self.growth and self.compare_growth]
        start = structure_of(data).start
        return {form: replace(self, growth=form, start=start, compare_growth=False) for form in others}  # type: ignore[type-var, arg-type]

    def observed(self, data: Dataset) -> str:
        which = "counts after the first" if structure_of(data).start == "diffuse" else "counts"
        return f"{which}, of which {data['discrete'].sum():.0f} are discrete"

    def variant_name(self) -> str:
        return self.growth

    def examine(self, bench: Workbench) -> Findings:
        return findings.examine(self, bench)

    def outlook(self, draws: Draws, data: Dataset | None, population: int = 0) -> Outlook:
        return Outlook.of(self, self._structure(data), draws, data, population)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        return quantities.derive(self, self._structure(data), draws, data)

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        structure, (base, label) = self._structure(data), split_name(name)
        n = structure.labels.index(label or "")
        return quantities.one(base, self, structure, draws, data, n)

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        return findings.cautions(self, data)

    def objective(self, data: Dataset | None) -> Objective:
        """That the population, or the smallest of several, stays at the quasi-extinction level or above."""
        name = self._structure(data).named("lowest_size", self._smallest(data))
        return Objective(name, "at_least", self.quasi_extinction)

    def check_objective(self, objective: Objective) -> None:
        if split_name(objective.quantity)[0] == "lowest_size" and objective.target < self.quasi_extinction:
            raise InputError(
                f"A population is followed only down to the quasi-extinction level of {self.quasi_extinction:g}, so "
                f"{objective.target:g} cannot be the target of lowest_size. Lower quasi_extinction to it."
            )

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        structure, n = self._structure(data), self._smallest(data)
        now = structure.sizes[n].typical if data is None else counts_in(rows_of(data, n))[-1]
        largest = max(quantities.largest_release(self, structure, n), self.released)
        releases = 0.0, max(math.ceil(min(largest, 3 * max(now, self.quasi_extinction))), self.released)
        removals = 0.0, max(math.ceil(now / 5), 2 * self.removed, 5)
        release = "number released" + " each year" * (self.release_years > 1)
        return (
            Lever("released", release, self.released, largest, releases, whole=True),
            Lever("removed", "number removed each year", self.removed, 0.0, removals, whole=True),
        )

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        """A survey sets out to show which side of the threshold the population is on, or whether it grows."""
        structure, n = structure_of(data), self._smallest(data)
        shared = self.pooling == "complete"
        rate = "growth_rate" if shared else structure.named("growth_rate", n)
        if self.growth == "allee":
            last, risk = float(counts_in(rows_of(data, n))[-1]), structure.named("extinction_risk", n)
            return {structure.named("allee_threshold", n): last, rate: 0.0, risk: self.risk_tolerance}
        return {rate: 0.0, "process_variance" if shared else structure.named("process_variance", n): None}

    def effort(self, data: Dataset) -> tuple[int, str]:
        populations = len(data.unit_starts)
        return round(len(counts_in(data.rows)) / populations), "surveys" + " of each population" * (populations > 1)

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return simulation.survey_designs(data, effort)

    def _structure(self, data: Dataset | None) -> Structure:
        if data is not None:
            return structure_of(data)
        size = self.current_size if isinstance(self.current_size, float) else 100.0
        floor = min(1.0, self.quasi_extinction) / 2
        return Structure(self.growth, "none", "diffuse", "none", ("",), (Sizes(size, size, size),), floor)

    def _smallest(self, data: Dataset | None) -> int:
        """The population with the lowest last count, among those not yet lost if there are any."""
        if data is None:
            return 0
        last = [counts_in(rows_of(data, n))[-1] for n in range(len(data.unit_starts))]
        return min(range(len(last)), key=lambda n: (last[n] == 0, last[n]))
