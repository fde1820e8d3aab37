"""The result of weighing a manager's options, as numbers. `scenarios.decide` makes one, and `reports/` words it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from allee.data.notes import Note, sentences
from allee.inference.decisions.drivers import Driver
from allee.inference.decisions.least_action import Action, is_within_tolerance
from allee.inference.decisions.mixes import Mix
from allee.inference.earlier_keywords import earlier_keywords
from allee.inference.summaries.estimates import Estimate
from allee.models.arrays import Floats
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Source

BASELINE = "Do nothing"
"""The name of the scenario in which nothing is changed."""


@dataclass(frozen=True)
class Outcome:
    """What one scenario leads to.

    Attributes:
        changes: The settings and parameters that it changes.
        value: Of the objective's quantity. `also` has those of any further parts of the objective.
        difference: From doing nothing, draw by draw.
        probability: Of meeting the objective.
    """

    name: str
    changes: Mapping[str, Any]
    value: Estimate
    difference: Estimate
    probability: float
    also: tuple[Estimate, ...] = ()


@dataclass(frozen=True)
class Variation:
    """The advice under one analysis: the main one, another method, other priors or another assumption of the model's.

    Attributes:
        probability: Of meeting the objective with nothing changed. It is NaN if this analysis could not be judged.
        action: The least move of the first lever.
        meeting: The names of the scenarios that are enough.
        source: The draws that it was weighed on.
    """

    label: str
    probability: float
    action: Action | None
    meeting: tuple[str, ...]
    kind: Literal["method", "priors", "assumption"] = "method"
    source: Source = "posterior"


@dataclass(frozen=True, eq=False)
class WhatIf:
    """Outcomes computed in advance over a grid of levers, for the sliders of a report.

    Attributes:
        values: The settings of each lever.
        outcomes: One for each cell of the grid, with the last lever varying fastest.
        probabilities: Of meeting the objective, in the same order.
    """

    levers: tuple[Lever, ...]
    values: tuple[Floats, ...]
    outcomes: tuple[Estimate, ...]
    probabilities: tuple[float, ...]


@earlier_keywords(warnings="notes")
@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """What meets an objective with a chance of failure no greater than `risk_tolerance`.

    Attributes:
        scenarios: Doing nothing comes first.
        actions: For each lever, the least move that meets the objective. There are none unless `reliable`.
        drivers: The uncertain quantities, the one that matters most first.
        variations: The main analysis first, then the same under other methods and priors.
        mix: Several levers at once, for a population that needs action. It is also the last of `scenarios`.
    """

    objective: Objective
    risk_tolerance: float
    method: str
    draws: int
    reliable: bool
    scenarios: tuple[Outcome, ...]
    actions: tuple[Action, ...] = ()
    drivers: tuple[Driver, ...] = ()
    variations: tuple[Variation, ...] = ()
    what_if: WhatIf | None = None
    notes: tuple[Note, ...] = ()
    mix: Mix | None = None

    @property
    def lead(self) -> Action | None:
        """The action that `drivers` and `variations` are about: that on the first lever, unless another is advised."""
        if self.mix and self.variations:
            return self.variations[0].action
        return self.actions[0] if self.actions else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The fit's warnings, and those about the scenarios."""
        return tuple(sentences(self.notes))

    def meets(self, probability: float) -> bool:
        """Whether this `probability` of meeting the objective is within the risk tolerance."""
        return is_within_tolerance(probability, self.risk_tolerance)

    def summary(self) -> pd.DataFrame:
        """A table with one row for each scenario."""
        rows = {outcome.name: self._row(outcome) for outcome in self.scenarios}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")

    def _row(self, outcome: Outcome) -> dict[str, float | bool]:
        further_parts = zip(self.objective.parts[1:], outcome.also, strict=True)
        return {
            self.objective.quantity: outcome.value.estimate,
            "lower": outcome.value.lower,
            "upper": outcome.value.upper,
            "difference": outcome.difference.estimate,
            "difference_lower": outcome.difference.lower,
            "difference_upper": outcome.difference.upper,
            **{part.quantity: found.estimate for part, found in further_parts},
            "probability_met": outcome.probability,
            "reliable": self.reliable,
        }

    def __repr__(self) -> str:
        return "\n".join([self.summary().to_string(), *map(str, self.actions), *self.warnings])
