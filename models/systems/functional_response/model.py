"""The functional response as the core sees it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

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
from allee.models.description.findings import Findings, Misfit
from allee.models.description.optional.resampling import IntervalMethod, Resampling
from allee.models.description.parameters import Parameter
from allee.models.description.settings import distribution, settings_of
from allee.models.kernels import Kernel
from allee.models.systems.functional_response import cautions, findings, likelihood, quantities, scatter, tables
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.design import Design, design_of, eaten, offered
from allee.models.systems.functional_response.forms import ANCHORABLE
from allee.models.systems.functional_response.parameters import parameters, starts
from allee.models.systems.functional_response.settings import Settings


class FunctionalResponse(Settings):
    """Predation: how the kill rate changes with prey density, and so whether scarce prey run a higher risk.

    It reads feeding trials, one row each, or their means with SE and n: prey offered and prey eaten. Say whether prey
    were --depleted or --replaced.
    """

    name = "functional-response"
    decision_draws = 2000

    @property
    def refit_starts(self) -> int:  # type: ignore[override]
        return 4 if self._has_corner else 1

    @property
    def sampler(self) -> Literal["nuts", "metropolis"]:  # type: ignore[override]
        return "metropolis" if self._has_corner else "nuts"

    @property
    def _has_corner(self) -> bool:
        """Type I with prey replaced has a kink in its likelihood wherever the corner passes a density tried."""
        return self.response == "holling1" and not self.depleted

    def layouts(self) -> Sequence[Layout]:
        return tables.layouts(bool(self.depleted))

    def prepare(self, table: Table) -> Dataset:
        return tables.prepare(self, table)

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        return parameters(self, design_of(data))

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        if self.anchored:
            raise InputError("`--anchored` needs trials to anchor to. Leave it out, and state attack_rate.")
        return [p for p in parameters(self, Design.without_trials(list(names))) if p.name != "dispersion"]

    def starts(self, data: Dataset) -> Sequence[Values]:
        return starts(self, data)

    def kernel(self) -> Kernel:
        return likelihood.kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return scatter.simulate(np.fromiter(values.values(), float), data, rng)

    def bootstrap_defaults(self, data: Dataset) -> tuple[Resampling, IntervalMethod]:
        return "resample", "percentile"

    def resample(self, data: Dataset, rng: np.random.Generator) -> Dataset:
        """Means are too few to draw among. Each varies as it would if the trials behind it were resampled."""
        if design_of(data).means:
            return data.with_columns(scatter.about_means(eaten(data), data, rng))
        return data.resampled(rng)

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        return {"misfit of the curve's shape": Misfit(scatter.trend_misfit(np.fromiter(values.values(), float), data))}

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        return self.other_types(design_of(data), self.compare_responses)

    def restated_like(self, other: Self) -> Self:
        anchored = isinstance(other, FunctionalResponse) and other.anchored and self.response in ANCHORABLE
        return self.changed(anchored=anchored)

    def why_unbound(self, name: str) -> str:
        return "negative_exponent" if self.response == "flexible" and name.startswith("handling") else ""

    def observed(self, data: Dataset) -> str:
        return f"numbers eaten, with prey {'depleted' if self.depleted else 'replaced'}"

    def variant_name(self) -> str:
        return self.response

    def examine(self, context: FitContext) -> Findings:
        return findings.examine(self, context)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        return quantities.derive(Curves.of(self, draws, data), draws.is_point and data is None)

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        quick: dict[str, Any] = {"risk_ratio": quantities.risk_ratio, "long_run_density": quantities.long_run_density}
        return quick[name](Curves.of(self, draws, data)) if name in quick else super().outcome(name, draws, data)

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        return cautions.about_settings(self, data)

    def objective(self, data: Dataset | None) -> Objective | None:
        if self.current_density is None:
            return None
        usual = min(self._central("current_density"), self._central("carrying_capacity") / 2)
        return Objective("long_run_density", "at_least", self.target or float(f"{usual:.3g}"))

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        if self.current_density is None:
            return ()
        most = max(self._central("carrying_capacity") / 2, self.released)
        return (
            Lever(
                "predators_removed", "share of predators removed", self.predators_removed, 1, (0, 1), unit="proportion"
            ),
            Lever("released", "density of prey released", self.released, most, (0, most), unit="prey"),
        )

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        return {"risk_ratio": 1.0}

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data), "means" if design_of(data).means else "trials"

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        """As now, and with three times the weight on the lowest third of the densities, where the types differ."""
        prey = offered(data)[:, self.focus(design_of(data))[1]]
        levels = np.unique(prey[prey > 0])
        scarce = (prey > 0) & (prey <= levels[(len(levels) - 1) // 3])
        weighted = data.of_units(np.repeat(np.arange(len(data)), np.where(scarce, 3, 1)))
        return {"As now": data.resized(effort), "More at low density": weighted.resized(effort)}

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        return {"depleted": True}

    def _central(self, name: str) -> float:
        value, entry = getattr(self, name), settings_of(type(self))[name]
        return float(distribution(value, entry).quantile(0.5)) if isinstance(value, str) else value
