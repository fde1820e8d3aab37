"""The vital-rate model as the core sees it."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError, unknown_name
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
from allee.models.description.parameters import Parameter
from allee.models.description.settings import given
from allee.models.kernels import Kernel
from allee.models.shared.regression.kernel import kernel
from allee.models.systems.vital_rate import findings, layouts, sampling
from allee.models.systems.vital_rate.design import SHAPES, design_of, shaped, typical_link
from allee.models.systems.vital_rate.observations import SIZE, observations
from allee.models.systems.vital_rate.quantities import Answer, counts_animals, rates_of, size_now, target_of
from allee.models.systems.vital_rate.rates import Rates
from allee.models.systems.vital_rate.settings import VitalRateSettings

_SIZES_TO_WEIGH = 4


class VitalRate(VitalRateSettings):
    """Any rate against population size: survival, calves per cow, offspring per pair, or releases that establish.

    It reads successes or deaths out of trials, offspring, estimates with their errors, releases, and the two tables of
    bboutools. Without population sizes it gives yearly rates, and no verdict.
    """

    name = "vital-rate"
    sampler = "metropolis"
    single_maximum = True

    def layouts(self) -> Sequence[Layout]:
        return layouts.layouts(self.covariate, self.random)

    def prepare(self, table: Table) -> Dataset:
        seen, weighed = observations(table, self), self.shape == "weighed"
        sizes, needed = len(seen.labels(SIZE)), 3 if self.shape == "hump" else 2
        if not weighed and sizes < needed:
            raise InputError(
                f"{table.source} has too few different population sizes: {sizes}, where `--shape {self.shape}` needs "
                f"{needed}. Name their column with `--column population_size=HEADER`, or leave the shape out."
            )
        shape = self.shape if not weighed else "log" if seen.has_slope else ""
        data = shaped(seen, shape, self.overdispersion, guarded=weighed)
        self._check(data)
        if not weighed or sizes < _SIZES_TO_WEIGH:
            return data
        others = {other: shaped(seen, other, self.overdispersion, guarded=True) for other in SHAPES[1:]}
        return replace(data, extras={**data.extras, "shapes": others})

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        return design_of(data).parameters

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        raise InputError("A vital rate has a meaning only beside its table. Fit one, and predict from the saved fit.")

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

    def forms(self, data: Dataset) -> Mapping[str, Form]:
        each = {"log": data, **data.extras["shapes"]} if "shapes" in data.extras else {}
        return {shape: Form(own, 1 / len(each)) for shape, own in each.items()}

    def observed(self, data: Dataset) -> str:
        return f"{len(data)} totals"

    def variant_name(self) -> str:
        return f"{self.shape}, overdispersed" if self.overdispersion else self.shape

    def examine(self, context: FitContext) -> Findings:
        return findings.examine(self, context)

    def rates(self, draws: Draws, data: Dataset, population: str | None = None) -> Rates:
        """The fitted rate at any size and in any year, for each draw.

        Args:
            draws: Such as `fit.draws()`.
            data: `fit.data`.
            population: One of those in the table. By default the focal one, or else a typical one.
        """
        return rates_of(self, draws, data, population)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        assert data is not None
        self._check(data)
        answer = Answer(self, draws, data)
        return {name: compute() for name, compute in (answer.recipes() | answer.listed()).items()}

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        assert data is not None
        answer = Answer(self, draws, data)
        recipes = answer.recipes() if name in answer.recipes() else answer.listed()
        if name not in recipes:
            raise unknown_name("quantity", name, answer.recipes())
        return recipes[name]()

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        assert data is not None
        seen = design_of(data).seen
        if not seen.has_slope:
            idle = given(self, ["small_size", "large_size", "current_size", "released"])
            return [Note.of("vital_rate.no_slope", names=idle)] if idle else []
        low, high = seen.frame[SIZE].min(), seen.frame[SIZE].max()
        sizes = dict.fromkeys([self.small_size or low, self.large_size or high, size_now(self, seen) + self.released])
        outside = [size for size in sizes if not low <= size <= high]
        return [Note.of("vital_rate.beyond_sizes", size=outside[0], seen=[low, high])] if outside else []

    def objective(self, data: Dataset | None) -> Objective | None:
        target = self.target if data is None else target_of(self, design_of(data).seen)
        return None if target is None else Objective("rate", "at_least", target)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        """No release is tried that would take the population past the largest that was seen."""
        if data is None or not (seen := design_of(data).seen).has_slope:
            return ()
        whole, room = counts_animals(seen), float(seen.frame[SIZE].max()) - size_now(self, seen)
        room = max(math.floor(room) if whole else room, self.released)
        shown = min(room, max(4 * size_now(self, seen), 20 if whole else 0, 2 * self.released))
        label = "number of animals added" if whole else "addition to the population"
        return [Lever("released", label, self.released, room, (0, shown), whole=whole)] if room > 0 else []

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        """A named population has no true rate in a simulated study, which draws its populations afresh."""
        design = design_of(data)
        found: dict[str, float | None] = {}
        if design.shape and not self.focal_population and design.seen.kind != "establishment":
            found["rate_ratio"] = 0.0 if design.seen.family == "normal" else 1.0
        if "slope" in design.names:
            found["slope"] = design.seen.null_slope
        return found | ({"intercept": None} if self.focal_population else {"rate": target_of(self, design.seen)})

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data.unit_starts), {None: "rows", "population": "populations", "year": "years"}.get(
            data.cluster, "groups of rows"
        )

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return sampling.designs(data, effort)

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        return {"target": 0.7}

    def _check(self, data: Dataset) -> None:
        """A slip in a setting is refused before the fit, and not after it."""
        answer = Answer(self, Draws({}, "stated", 0, np.arange(1)), data)
        answer.recipes()
        highest = 1 if answer.rates.is_proportion else math.inf
        if self.target is not None and answer.seen.family != "normal" and not 0 < self.target < highest:
            raise InputError(f"target (`--target`) is {self.target:g}, which this rate cannot be. Write 85% as 0.85.")
