"""The facts that the report on a population is worded from."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from allee.inference.joining import Joined
from allee.inference.summaries.estimates import Estimate
from allee.models.arrays import Floats
from allee.models.description.decisions import Objective
from allee.models.shared.population.growth import Herd
from allee.models.shared.population.model import PopulationModel
from allee.models.shared.regression.covariates import Assumed
from allee.reports.wording.phrases import best
from allee.reports.wording.treatments import other_states


class Facts:
    """A joined population, in the draws that its answer rests on.

    Attributes:
        mechanisms: Their names, with the one that costs most growth first.
        mass: The probability of every interval, as '95%'.
    """

    def __init__(self, fit: Joined, model: PopulationModel) -> None:
        self.fit = fit
        self.model = model
        self.herd = model.herd(fit.draws(), fit.data)
        self.verdicts = fit.findings.verdicts
        self.mass = f"{100 * fit.options.interval:g}%"
        names = [effect.name for effect in self.herd.effects]
        self.mechanisms = sorted(names, key=lambda name: -self.best(f"growth_lost_to[{name}]").estimate)

    def best(self, name: str) -> Estimate:
        """The estimate of a quantity that the answer rests on."""
        return best(self.fit, name)

    def values(self, name: str) -> Floats:
        """A quantity's value in each draw."""
        return self.fit.derived[self.herd.draws.source][name].values

    @cached_property
    def other_states(self) -> list[tuple[Assumed, str]]:
        """Each yes/no or label, with a state other than the one assumed that every rate which has it has seen."""
        found = []
        for assumed in self.herd.assumed:
            rates = [rate for rate in self.herd.rates.values() if any(t.header == assumed.header for t in rate.terms)]
            first, *others = (other_states(assumed, rate.terms) for rate in rates)
            found += [(assumed, state) for state in first if all(state in states for states in others)]
        return found

    def herd_under(self, changes: Mapping[str, Any]) -> Herd:
        """The population with some settings changed."""
        model, draws_from = self.fit.under(changes)
        assert isinstance(model, PopulationModel)
        return model.herd(draws_from(self.herd.draws.source), self.fit.data)

    def risk_under(self, changes: Mapping[str, Any], objective: Objective) -> float:
        """The chance of missing an `objective` with some settings changed, in the futures that a decision weighs."""
        model, draws_from = self.fit.under(changes)
        futures = model.draws_to_weigh(draws_from(self.herd.draws.source))
        met = [part.met(model.outcome(part.quantity, futures, self.fit.data).values) for part in objective.parts]
        return 1 - float(np.all(met, axis=0).mean())
