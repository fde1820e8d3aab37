"""A manager's question put to a fit: how each draw fares against an objective, under any scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from allee.inference.decisions.least_action import Judged, Response
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate, from_draws
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Quantity, Source
from allee.models.description.units import PROPORTION
from allee.models.runtime.progress import check_cancelled

Changes = Mapping[str, Any]
"""What a scenario changes: new values of settings and parameters, by their names."""


@dataclass(frozen=True, eq=False)
class Question:
    """Whether `objective` is met with a chance of failure within `risk_tolerance`, on the fit's draws from `source`."""

    fit: FitResult
    objective: Objective
    risk_tolerance: float
    source: Source

    def outcome(self, changes: Changes) -> Judged:
        """Each draw's outcome under a scenario. Every scenario uses the same draws."""
        check_cancelled()
        model, draws_from = self.fit.under(changes)
        draws = model.draws_to_weigh(draws_from(self.source))
        quantities = [model.outcome(part.quantity, draws, self.fit.data) for part in self.objective.parts]
        return Judged(self.objective, [_draw_by_draw(quantity) for quantity in quantities])

    def response(self, lever: Lever, changes: Changes | None = None) -> Response:
        """How the outcome responds to a lever, on top of any other `changes`."""

        def outcome_at(value: float) -> Judged:
            return self.outcome({**(changes or {}), **lever.changes(value)})

        return Response(lever, self.risk_tolerance, outcome_at)

    def summarised(self, quantity: Quantity) -> Estimate:
        """An outcome's median and interval over the draws."""
        return Estimate(**from_draws("outcome", quantity, self.fit.options.interval))


def _draw_by_draw(quantity: Quantity) -> Quantity:
    """A probability as a proportion, so that it gets an interval in place of being averaged over the draws."""
    return replace(quantity, probability=False, unit=PROPORTION) if quantity.probability else quantity
