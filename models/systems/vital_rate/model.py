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
from allee.models.description.raw_figures import RawFigure
from allee.models.description.settings import given
from allee.models.kernels import Kernel
from allee.models.shared.regression.kernel import kernel
from allee.models.systems.vital_rate import findings, layouts, sampling
from allee.models.systems.vital_rate.design import SHAPES, design_of, in_shape, shaped
from allee.models.systems.vital_rate.observations import Observations, observations
from allee.models.systems.vital_rate.parameters import typical_link
from allee.models.systems.vital_rate.quantities import Answer, counts_animals, rates_of, target_of
from allee.models.systems.vital_rate.rates import Rates
from allee.models.systems.vital_rate.raw_figures import raw_figures
from allee.models.systems.vital_rate.settings import VitalRateSettings
from allee.models.systems.vital_rate.sizes import SIZE

_SIZES_TO_WEIGH = 4
_UNITS_OF_EFFORT = {None: "rows", "population": "populations", "year": "years"}


class VitalRate(VitalRateSettings):
    """Any rate against population size: survival, calves per cow, offspring per pair, or releases that establish.

    It reads successes or deaths out of trials, offspring, estimates with their errors, releases, and the two tables of
    bboutools. The distance to a neighbour may stand in for size. With neither, it gives yearly rates and no verdict.
    """

    name = "vital-rate"
    sampler = "metropolis"
    single_maximum = True

    def layouts(self) -> Sequence[Layout]:
        return layouts.layouts(self.covariate, self.random)

    def prepare(self, table: Table) -> Dataset:
        seen = observations(table, self)
        if self.shape != "weighed":
            self._require_sizes(table, seen)
            data = shaped(seen, self.shape, self.overdispersion, guarded=False)
        else:
            data = shaped(seen, "log" if seen.has_slope else "", self.overdispersion, guarded=True)
        self._check(data)
        if self.shape != "weighed" or len(seen.labels(SIZE)) < _SIZES_TO_WEIGH:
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
        if "shapes" not in data.extras:
            return {}
        shapes = {"log": data} | {shape: in_shape(data, shape) for shape in data.extras["shapes"]}
        return {shape: Form(own, 1 / len(shapes)) for shape, own in shapes.items()}

    def observed(self, data: Dataset) -> str:
        return f"{len(data)} totals"

    def variant_name(self) -> str:
        return f"{self.shape}, overdispersed" if self.overdispersion else self.shape

    def examine(self, context: FitContext) -> Findings:
        return findings.examine(self, context)

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        return raw_figures(table, Answer(self, draws, data))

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
        recipes = answer.recipes()
        if name not in recipes:
            recipes = answer.listed()
        if name not in recipes:
            raise unknown_name("quantity", name, answer.recipes())
        return recipes[name]()

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        assert data is not None
        seen = design_of(data).seen
        if not seen.has_slope:
            idle = given(self, ["small_size", "large_size", "current_size", "released"])
            return [Note.of("vital_rate.no_slope", names=idle)] if idle else []
        answer = Answer.before_fitting(self, data)
        notes = []
        if seen.scale.is_distance and self.released:
            notes.append(Note.of("vital_rate.no_release_by_distance"))
        sizes = [size for size in (self.small_size, self.large_size, answer.size_after_release) if size is not None]
        unseen = _outside(sizes, answer.observed)
        unreached = _outside(sizes, answer.reach)
        if unseen:
            notes.append(Note.of("vital_rate.beyond_sizes", size=unseen[0], seen=list(answer.observed)))
        elif unreached:
            notes.append(Note.of("vital_rate.beyond_one_population", size=unreached[0], reach=list(answer.reach)))
        return notes

    def objective(self, data: Dataset | None) -> Objective | None:
        target = self.target if data is None else target_of(self, design_of(data).seen)
        return None if target is None else Objective("rate", "at_least", target)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        """A release, up to the largest size at which the data support the curve. Distances have no lever."""
        if data is None:
            return ()
        seen = design_of(data).seen
        if not seen.has_slope or seen.scale.is_distance:
            return ()
        answer = Answer.before_fitting(self, data)
        whole = counts_animals(seen)
        room = answer.reach[1] - answer.size_now
        room = max(math.floor(room) if whole else room, self.released)
        if room <= 0:
            return []
        shown = min(room, max(4 * answer.size_now, 20 if whole else 0, 2 * self.released))
        label = "number of animals added" if whole else "addition to the population"
        return [Lever("released", label, self.released, room, (0, shown), whole=whole)]

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        """What calibration and planning follow, each with the value that a study should tell it from.

        A simulated study draws its populations afresh. The true rate of a named one is then drawn given the true
        parameters and that study's data, which is as good as keeping the effect that was simulated.
        """
        design = design_of(data)
        seen = design.seen
        found: dict[str, float | None] = {}
        if design.shape and not self.focal_population and seen.kind != "establishment":
            found["rate_ratio"] = 0.0 if seen.family == "normal" else 1.0
        if "slope" in design.names:
            found["slope"] = seen.null_slope
        if self.focal_population:
            found["intercept"] = None
        found["rate"] = target_of(self, seen)
        return found

    def weighed_headlines(self, data: Dataset) -> Sequence[str]:
        """The advice rests on the rate with the shapes weighed."""
        return ["rate"] if "shapes" in data.extras else []

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data.unit_starts), _UNITS_OF_EFFORT.get(data.cluster, "groups of rows")

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return sampling.designs(data, effort)

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        return {"target": 0.7}

    def _require_sizes(self, table: Table, seen: Observations) -> None:
        """Refuse a stated shape that has more parameters than the table has sizes."""
        sizes = len(seen.labels(SIZE))
        needed = 3 if self.shape == "hump" else 2
        if sizes < needed:
            raise InputError(
                f"{table.source} has too few different population sizes: {sizes}, where `--shape {self.shape}` needs "
                f"{needed}. Name their column with `--column population_size=HEADER`, or leave the shape out."
            )

    def _check(self, data: Dataset) -> None:
        """Refuse a slip in a setting before the fit, and not after it."""
        seen = design_of(data).seen
        if 0 in (self.small_size, self.current_size) and not seen.scale.shift:
            raise InputError("`--small-size` and `--current-size` must be above 0, since the table has no size of 0.")
        # Listing the quantities checks the focal population, the covariates and the sizes to compare.
        Answer.before_fitting(self, data).recipes()
        highest = 1 if seen.is_proportion else math.inf
        if self.target is not None and seen.family != "normal" and not 0 < self.target < highest:
            raise InputError(f"target (`--target`) is {self.target:g}, which this rate cannot be. Write 85% as 0.85.")


def _outside(sizes: Sequence[float], limits: tuple[float, float]) -> list[float]:
    return [size for size in sizes if not limits[0] <= size <= limits[1]]
