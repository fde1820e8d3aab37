"""The aggregative response: how many predators gather at each density of prey."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.schema import Column, Layout
from allee.data.table import Table
from allee.models.arrays import Flags, Floats
from allee.models.description.context import FitContext
from allee.models.description.core import Values
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.description.raw_figures import RawFigure
from allee.models.description.settings import setting
from allee.models.kernels import Kernel, compiled
from allee.models.shared.densities import negative_binomial
from allee.models.shared.formatting import number
from allee.models.systems.functional_response import raw
from allee.models.systems.functional_response.dynamics import aggregation
from allee.models.systems.functional_response.parameters import dispersion
from allee.models.systems.functional_response.scatter import counts_about

Aggregation = Literal["constant", "linear", "holling2", "holling3", "flexible"]
CURVE = ("field_predators", "aggregation_exponent", "aggregation_saturation", "reference_density")
"""The parameters of the curve. `FunctionalResponse` has settings of the same names, which their draws can fill."""

_PREY, _AREA, _PREDATORS = range(3)  # the columns of a row
# The exponent and the saturation that each type of response holds. None is one that is estimated.
_HELD = {"constant": (0.0, 0.0), "linear": (1.0, 0.0), "holling2": (1.0, None), "holling3": (2.0, None)}
_REASONS = {
    "field_predators": (
        "Centred on three predators in a typical count; 95% of it lies within a factor of 50 either way."
    ),
    "aggregation_exponent": "It holds no aggregation (0), type II (1) and type III (2).",
    "aggregation_saturation": "Centred on half the most predators being at the reference density.",
    "reference_density": "The median density in the table. It only sets where the curve is measured.",
}
_EXAMPLE = {
    "prey": [2, 3, 5, 6, 8, 10, 13, 16, 20, 25, 30, 36, 43, 50, 58, 66],
    "predators": [1, 3, 2, 5, 4, 7, 5, 9, 8, 12, 9, 13, 10, 15, 12, 14],
}


class AggregativeResponse(Model):
    """How predators gather where prey are dense. Combine it with a functional response to get the prey's risk.

    It reads one row a patch or survey: the density of prey, and the predators counted.
    """

    name = "aggregative-response"

    response: Aggregation = setting(
        "The type of response. The flexible one holds all the others.", default="flexible", structural=True
    )
    compare_responses: bool = setting("Also fit the other types, and rank them.", default=False, structural=True)

    def layouts(self) -> Sequence[Layout]:
        columns = (
            Column("prey", "number", "The density of prey, per the area of a feeding trial.", minimum=0),
            Column("predators", "count", "The predators counted."),
            Column("area", "number", "The area searched, in areas of a feeding trial.", required=False, above=0),
        )
        return [Layout("predator counts", columns, example=_EXAMPLE)]

    def prepare(self, table: Table) -> Dataset:
        frame = table.frame
        remedy = "These curves have no predators without prey. Give the least density that could have been detected."
        if self.response != "constant" or self.compare_responses:
            table.refuse((frame["prey"] == 0) & (frame["predators"] > 0), "prey", remedy)
        densities = frame["prey"][frame["prey"] > 0]
        if densities.nunique() < 2 or not frame["predators"].any():
            raise InputError(f"{table.source} needs some predators, and at least two densities of prey above 0.")
        area = frame.get("area", 1.0)
        scales = {"reference": densities.median(), "area": np.median(area), "range": (densities.min(), densities.max())}
        return Dataset.of({"prey": frame["prey"], "area": area, "predators": frame["predators"]}, extras=scales)

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        """Those of `CURVE`, then the dispersion. The reference density is always held, at the table's median."""
        exponent, saturation = _HELD.get(self.response, (None, None))
        return [
            Parameter(
                "field_predators",
                "predators",
                "positive",
                f"LogNormal({math.log(3 / data.extras['area']):.2f}, 2)",
                _REASONS["field_predators"],
                "predators at the reference density",
            ),
            replace(self._of_shape("aggregation_exponent", "HalfNormal(1.5)", exponent), search=(0.0, 4.0)),
            self._of_shape("aggregation_saturation", "LogNormal(0, 2)", saturation),
            Parameter(
                "reference_density",
                "prey",
                "positive",
                "LogNormal(0, 1)",
                _REASONS["reference_density"],
                fixed=float(data.extras["reference"]),
            ),
            dispersion(depleted=False),
        ]

    def _of_shape(self, name: str, prior: str, held: float | None) -> Parameter:
        """A parameter of the curve's shape, which the type of response may hold at a value."""
        reason = _REASONS[name] if held is None else f"Set by the type of response, {self.response}."
        return Parameter(name, "", "nonnegative", prior, reason, fixed=held)

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        """With no table there is no dispersion, and the user must state the reference density."""
        *shape, reference, _ = super().stated_parameters(names)
        return [*shape, replace(reference, fixed=None)]

    def kernel(self) -> Kernel:
        return _kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        curve = np.array([[values[name] for name in CURVE]])
        mean = predators(curve, np.array(data["prey"]))[0] * data["area"]
        return {"predators": counts_about(mean, values["dispersion"], rng)}

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        if not self.compare_responses:
            return {}
        others = [name for name in get_args(Aggregation) if name != self.response]
        return {name: replace(self, response=name, compare_responses=False) for name in others}  # type: ignore[type-var]

    def variant_name(self) -> str:
        return self.response

    def examine(self, context: FitContext) -> Findings:
        """There is never a verdict, since counts of predators do not give the risk to their prey."""
        note = Note.of("functional_response.counts_alone", "info")
        return Findings(verdicts={"allee_effect": "cannot tell"}, notes=(note,))

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        """Compare the ends of the densities counted or, with no table, a tenth of the reference with ten times it."""
        if data is None:
            low, high = draws["reference_density"][0] * np.array([0.1, 10])
        else:
            low, high = data.extras["range"]
        at_low, at_high = predators(draws.matrix(CURVE), np.array([low, high], dtype=float)).T
        ratio = at_low / at_high
        where = f"at prey density {number(low)}, relative to {number(high)}"
        return {
            "predator_ratio": Quantity(ratio, "ratio", f"predators {where}"),
            "predators_per_prey_ratio": Quantity(ratio * high / low, "ratio", f"predators per prey {where}"),
        }

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        curves = draws.thinned(raw.DRAWS).matrix(CURVE)
        return raw.predators_at_the_ends(table, lambda prey: predators(curves, prey))

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        return {"predator_ratio": 1.0}

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data), "counts"


@compiled
def predators(curves: Floats, densities: Floats) -> Floats:
    """The predators at each density of prey, of shape (draws, densities). `curves` has the columns of `CURVE`."""
    found = np.empty((len(curves), len(densities)))
    for i in range(len(curves)):
        at_reference, exponent, saturation, reference = curves[i]
        for j in range(len(densities)):
            found[i, j] = aggregation(at_reference, exponent, saturation, densities[j] / reference)
    return found


@compiled
def _kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """The log-likelihood of counts that are negative binomial about P(N) × area, and its gradient."""
    at_reference, exponent, saturation, reference, count_dispersion = theta
    for r in range(len(rows)):
        relative = rows[r, _PREY] / reference
        if relative == 0 and (exponent > 0 or free[1]):  # no prey and no predators, as the curve has it
            continue
        multiple = aggregation(1.0, exponent, saturation, relative)  # of the predators at the reference density
        mean = at_reference * multiple * rows[r, _AREA]
        pointwise[r], by_mean, by_dispersion = negative_binomial(rows[r, _PREDATORS], mean, count_dispersion)
        by_log_mean = by_mean * mean
        gradient[0] += by_log_mean / at_reference
        gradient[4] += by_dispersion
        if relative > 0:
            unsaturated = 1 - multiple * saturation / (1 + saturation)  # d ln P / d ln x^k
            gradient[1] += by_log_mean * unsaturated * math.log(relative)
            gradient[2] += by_log_mean * (1 - multiple) / (1 + saturation)
            gradient[3] -= by_log_mean * unsaturated * exponent / reference
