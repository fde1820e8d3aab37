"""`FunctionalResponse`: the hooks by which the package fits feeding trials, each handed to a file beside it."""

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
from allee.models.description.raw_figures import RawFigure
from allee.models.description.settings import typical
from allee.models.kernels import Kernel
from allee.models.systems.functional_response import cautions, findings, likelihood, quantities, raw, scatter, tables
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.design import Design, design_of, offered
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
        """Whether the likelihood has kinks: type I with prey replaced, wherever its corner passes a density tried."""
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
        design = Design.without_trials(list(names))
        return [parameter for parameter in parameters(self, design) if parameter.name != "dispersion"]

    def starts(self, data: Dataset) -> Sequence[Values]:
        return starts(self, data)

    def kernel(self) -> Kernel:
        return likelihood.kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return scatter.simulate(np.fromiter(values.values(), float), data, rng)

    def bootstrap_defaults(self, data: Dataset) -> tuple[Resampling, IntervalMethod]:
        return "resample", "percentile"

    def resample(self, data: Dataset, rng: np.random.Generator) -> Dataset:
        """Draw among the trials of each group. Means are too few to draw among, so each moves by its own error."""
        if design_of(data).means:
            return scatter.resampled_means(data, rng)
        # `tables.py` makes the column of groups the data's `stratum`, within which rows are drawn.
        return data.resampled(rng)

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        theta = np.fromiter(values.values(), float)
        return {"misfit of the curve's shape": Misfit(scatter.trend_misfit(theta, data))}

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        return self.other_types(design_of(data), self.compare_responses)

    def restated_like(self, other: Self) -> Self:
        """This model with the parameters of `other`, anchored or not, so that its held values and priors apply."""
        anchored = isinstance(other, FunctionalResponse) and other.anchored and self.response in ANCHORABLE
        return self.changed(anchored=anchored)

    def why_unbound(self, name: str) -> str:
        """A held handling time does not bind the flexible curve, which an exponent below 0 levels off in its place."""
        if self.response == "flexible" and name.startswith("handling"):
            return "negative_exponent"
        return ""

    def observed(self, data: Dataset) -> str:
        return f"numbers eaten, with prey {'depleted' if self.depleted else 'replaced'}"

    def variant_name(self) -> str:
        return self.response

    def examine(self, context: FitContext) -> Findings:
        return findings.examine(self, context)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        return quantities.derive(Curves.of(self, draws, data), exact=draws.is_point and data is None)

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        """One quantity. The two that decisions ask for again and again are worked out without the rest."""
        if name == "risk_ratio":
            return quantities.risk_ratio(Curves.of(self, draws, data))
        if name == "long_run_density":
            return quantities.long_run_density(Curves.of(self, draws, data))
        return super().outcome(name, draws, data)

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        return raw.kills_at_the_ends(table, data, Curves.of(self, draws, data))

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        return cautions.about_settings(self, data)

    def objective(self, data: Dataset | None) -> Objective | None:
        if self.current_density is None:
            return None
        usual = min(typical(self, "current_density"), typical(self, "carrying_capacity") / 2)
        target = self.target or float(f"{usual:.3g}")
        return Objective("long_run_density", "at_least", target)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        if self.current_density is None:
            return ()
        most = max(typical(self, "carrying_capacity") / 2, self.released)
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
        """The present design, and one with three times the weight on the lowest third of the densities."""
        prey = offered(data)[:, self.focal_kind(design_of(data))]
        levels = np.unique(prey[prey > 0])
        # The types of response differ most where prey are scarce.
        scarce = (prey > 0) & (prey <= levels[(len(levels) - 1) // 3])
        weighted = data.of_units(np.repeat(np.arange(len(data)), np.where(scarce, 3, 1)))
        return {"As now": data.resized(effort), "More at low density": weighted.resized(effort)}

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        return {"depleted": True}
