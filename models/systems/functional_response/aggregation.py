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
from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.core import Values
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.description.settings import setting
from allee.models.kernels import Kernel, compiled
from allee.models.shared.densities import negative_binomial
from allee.models.shared.formatting import number
from allee.models.systems.functional_response.dynamics import aggregation
from allee.models.systems.functional_response.parameters import dispersion
from allee.models.systems.functional_response.scatter import counts_about

Aggregation = Literal["constant", "linear", "holling2", "holling3", "flexible"]
CURVE = ("field_predators", "aggregation_exponent", "aggregation_saturation", "reference_density")
"""The parameters of the curve. `FunctionalResponse` has settings of the same names, which their draws can fill."""

_HELD = {"constant": (0.0, 0.0), "linear": (1.0, 0.0), "holling2": (1.0, None), "holling3": (2.0, None)}
_REASONS = {
    CURVE[0]: "Centred on three predators in a typical count; 95% of it lies within a factor of 50 either way.",
    CURVE[1]: "It holds no aggregation (0), type II (1) and type III (2).",
    CURVE[2]: "Centred on half the most predators being at the reference density.",
    CURVE[3]: "The median density in the table. It only sets where the curve is measured.",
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
        exponent, saturation = _HELD.get(self.response, (None, None))
        prior, reference = f"LogNormal({math.log(3 / data.extras['area']):.2f}, 2)", float(data.extras["reference"])
        why = dict(_REASONS)
        for name, value in ((CURVE[1], exponent), (CURVE[2], saturation)):
            if value is not None:
                why[name] = f"Set by the type of response, {self.response}."
        return [
            Parameter(CURVE[0], "predators", "positive", prior, why[CURVE[0]], "predators at the reference density"),
            Parameter(CURVE[1], "", "nonnegative", "HalfNormal(1.5)", why[CURVE[1]], fixed=exponent, search=(0.0, 4.0)),
            Parameter(CURVE[2], "", "nonnegative", "LogNormal(0, 2)", why[CURVE[2]], fixed=saturation),
            Parameter(CURVE[3], "prey", "positive", "LogNormal(0, 1)", why[CURVE[3]], fixed=reference),
            dispersion(depleted=False),
        ]

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        *shape, reference, _ = super().stated_parameters(names)
        return [*shape, replace(reference, fixed=None)]

    def kernel(self) -> Kernel:
        return _kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        mean = predators(np.array([[values[name] for name in CURVE]]), np.array(data["prey"]))[0] * data["area"]
        return {"predators": counts_about(mean, values["dispersion"], rng)}

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        others = [name for name in get_args(Aggregation) if name != self.response and self.compare_responses]
        return {name: replace(self, response=name, compare_responses=False) for name in others}  # type: ignore[type-var]

    def variant_name(self) -> str:
        return self.response

    def examine(self, context: FitContext) -> Findings:
        note = Note.of("functional_response.counts_alone", "info")
        return Findings(verdicts={"allee_effect": "cannot tell"}, notes=(note,))

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        low, high = draws[CURVE[3]][0] * np.array([0.1, 10]) if data is None else data.extras["range"]
        at_low, at_high = predators(draws.matrix(CURVE), np.array([low, high], dtype=float)).T
        ratio, where = at_low / at_high, f"at prey density {number(low)}, relative to {number(high)}"
        return {
            "predator_ratio": Quantity(ratio, "ratio", f"predators {where}"),
            "predators_per_prey_ratio": Quantity(ratio * high / low, "ratio", f"predators per prey {where}"),
        }

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        return {"predator_ratio": 1.0}

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data), "counts"


@compiled
def predators(curves: Floats, densities: Floats) -> Floats:
    """P(N), of shape (draws, densities), from the parameters in the order of `CURVE`."""
    found = np.empty((len(curves), len(densities)))
    for i in range(len(curves)):
        for j in range(len(densities)):
            scale, exponent, saturation, reference = curves[i, 0], curves[i, 1], curves[i, 2], curves[i, 3]
            found[i, j] = aggregation(scale, exponent, saturation, densities[j] / reference)
    return found


@compiled
def _kernel(
    theta: Floats, free: np.ndarray, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
) -> None:
    """Counts are negative binomial about P(N) × area."""
    scale, exponent, saturation = theta[0], theta[1], theta[2]
    for r in range(len(rows)):
        x = rows[r, 0] / theta[3]
        if x == 0 and (exponent > 0 or free[1]):  # no prey and no predators, as the curve has it
            continue
        share = aggregation(1.0, exponent, saturation, x)
        mean = scale * share * rows[r, 1]
        pointwise[r], by_mean, by_dispersion = negative_binomial(rows[r, 2], mean, theta[4])
        score = by_mean * mean
        gradient[0] += score / scale
        gradient[4] += by_dispersion
        if x > 0:
            rising = 1 - share * saturation / (1 + saturation)
            gradient[1] += score * rising * math.log(x)
            gradient[2] += score * (1 - share) / (1 + saturation)
            gradient[3] -= score * rising * exponent / theta[3]
