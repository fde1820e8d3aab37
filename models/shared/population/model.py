"""A population as predictions and decisions see it. It is never fitted: its parts come from other fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from allee.data.errors import InputError, unknown_name
from allee.data.notes import Note
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity
from allee.models.shared.population import findings
from allee.models.shared.population.futures import FUTURES
from allee.models.shared.population.growth import Herd
from allee.models.shared.population.parts import parts_in
from allee.models.shared.population.quantities import Answer
from allee.models.shared.population.settings import PopulationSettings

SHARES = {
    "predators_removed": "share of predators removed",
    "deaths_prevented": "share of adult deaths prevented",
    "recruitment_raised": "rise in recruitment",
}
LEVERS = ("released", *SHARES)

_MOST_RELEASED = 5  # times today's size
_SHARED_YEARS = 0.5  # a correlation between the rates, at which advice is checked


class PopulationModel(PopulationSettings):
    """The quantities, levers and objective of a population whose `Parts` are in its data set."""

    outcome_is_luck = True
    decision_draws = FUTURES

    @property
    def name(self) -> str:  # type: ignore[override]
        """The model's name. As a class attribute, it would be offered among the models that can be fitted."""
        return "population"

    def herd(self, draws: Draws, data: Dataset | None) -> Herd:
        """The population under these settings, in every draw of the source that `draws` come from."""
        parts = parts_in(data, draws.source)
        if self.predators_removed and not parts.has_predators:
            raise InputError("predators_removed needs a mechanism of predation. Use deaths_prevented in its place.")
        if self.at and not parts.covariates:
            raise InputError(
                f"at gives {self.at[0]!r}, but neither survival nor recruitment is a fit with a covariate. Fit them "
                "with it, as allee.VitalRate(covariate=HEADER)."
            )
        return Herd(self, parts, replace(draws, values={}, index=np.arange(parts.count), assumptions={}))

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        return {name: compute() for name, compute in Answer(self.herd(draws, data)).recipes().items()}

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        """One quantity, with a value for each of the `draws` of `draws_to_weigh`, which are one for each future."""
        herd = self.herd(draws, data)
        recipes = Answer(herd, each_future=True).recipes()
        if name not in recipes:
            raise unknown_name("quantity", name, recipes)
        found = recipes[name]()
        if len(found.values) == 1:
            raise InputError(f"{name} is one answer for all the draws together, so it cannot be an objective.")
        # A decision ranks these by how much each bears on the outcome.
        stated = {f"the population's {key}": values for key, values in herd.draws.assumptions.items()}
        for key, values in (*stated.items(), *herd.parts.unknowns.items()):
            draws.assumptions[key] = values[draws.index]
        if len(found.values) == len(draws):
            return found
        return replace(found, values=found.values[draws.index])

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        assert data is not None
        source = list(data.extras["parts"])[-1]
        # Only their source and seed matter, and that there are several.
        draws = Draws({}, source, data.extras["seed"], np.arange(2))
        return findings.cautions(self.herd(draws, data))

    def objective(self, data: Dataset | None) -> Objective:
        return Objective("lowest_size", "at_least", self.quasi_extinction)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        """The actions that can be taken. A limit of 0 takes one away."""
        most = self._largest_release()
        levers = [Lever("released", "number of animals released", self.released, most, (0, most), whole=True)]
        for name, label in SHARES.items():
            if name == "predators_removed" and not parts_in(data).has_predators:
                continue
            now = getattr(self, name)
            furthest = max(getattr(self, f"most_{name}"), now)
            levers.append(Lever(name, label, now, furthest, (0, furthest), unit="proportion"))
        return [lever for lever in levers if lever.furthest > 0]

    def _largest_release(self) -> float:
        most = self.most_released
        if most is None:
            room = (self.ceiling or math.inf) - self.typical_size
            most = min(_MOST_RELEASED * max(self.typical_size, self.quasi_extinction), room)
        return max(math.floor(most), self.released)

    def variations(self, draws: Draws) -> Mapping[str, Mapping[str, Any]]:
        if self.year_correlation >= _SHARED_YEARS:
            return {}
        return {"Bad years that tend to strike adults and young together": {"year_correlation": _SHARED_YEARS}}


def checked_costs(costs: Any) -> dict[str, float]:
    """The costs that a user gave, by action. Anything but a positive number for one of the `LEVERS` is refused."""
    if not isinstance(costs, Mapping):
        raise InputError("Give costs by action, as in {'released': 8000, 'predators_removed': 12000}.")
    for name, cost in costs.items():
        if name not in LEVERS:
            raise unknown_name("action in costs", name, LEVERS)
        if isinstance(cost, bool) or not isinstance(cost, int | float | np.number) or not 0 < cost < np.inf:
            raise InputError(f"The cost of {name} must be a number above 0, not {cost!r}.")
    return {name: float(cost) for name, cost in costs.items()}
