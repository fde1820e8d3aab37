"""What the models of a rate share, whatever their likelihood: its shapes, its answer, and what can be done about it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Self

from allee.data.errors import InputError, unknown_name
from allee.data.notes import Note
from allee.data.table import Table
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity
from allee.models.description.forms import Form
from allee.models.description.parameters import Parameter
from allee.models.description.settings import given
from allee.models.systems.vital_rate.design import SHAPES, design_of, in_shape
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.quantities import Answer, counts_animals, rates_of, target_of
from allee.models.systems.vital_rate.rates import Rates
from allee.models.systems.vital_rate.settings import RateSettings
from allee.models.systems.vital_rate.sizes import SIZE

_SIZES_TO_WEIGH = 4


class RateModel(RateSettings):
    """A model of a rate. Its `prepare` must put a `Design` among the extras of the data: all here follows from it."""

    sampler = "metropolis"
    single_maximum = True

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        return design_of(data).parameters

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        raise InputError("A vital rate has a meaning only beside its table. Fit one, and predict from the saved fit.")

    def forms(self, data: Dataset) -> Mapping[str, Form]:
        if "shapes" not in data.extras:
            return {}
        shapes = {"log": data} | {shape: in_shape(data, shape) for shape in data.extras["shapes"]}
        return {shape: Form(own, 1 / len(shapes)) for shape, own in shapes.items()}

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

    def _in_shapes(self, table: Table, seen: Observations, in_one_shape: Callable[[str, bool], Dataset]) -> Dataset:
        """The data in the stated shape, or in the first of those that are weighed, with the others among its extras.

        `in_one_shape` gives the data for a shape, with or without the guards against time and unlike populations.
        """
        if self.shape != "weighed":
            self._require_sizes(table, seen)
            data = in_one_shape(self.shape, False)
        else:
            data = in_one_shape("log" if seen.has_slope else "", True)
        self._check(data)
        if self.shape != "weighed" or len(seen.labels(SIZE)) < _SIZES_TO_WEIGH:
            return data
        others = {other: in_one_shape(other, True) for other in SHAPES[1:]}
        return replace(data, extras={**data.extras, "shapes": others})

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
