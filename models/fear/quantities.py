"""What fear does to the seasonal population, for each draw: its risk of extinction and its stability."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from allee.models.draws import Draws, Quantity
from allee.models.fear import mapping, ricker
from allee.models.fear.design import Design
from allee.models.fear.effects import Recipes
from allee.models.fear.extinction import FEWEST_FOR_A_RATIO, Extinctions
from allee.models.priors import Floats

if TYPE_CHECKING:
    from allee.models.fear.model import Fear

_NO_CYCLE = "no growth rate starts a two-generation cycle"


class Projection:
    """Each part is computed when it is first wanted, since a decision asks for one quantity many times."""

    def __init__(self, model: "Fear", design: Design, draws: Draws) -> None:
        self.model, self.design, self.draws = model, design, draws

    @cached_property
    def inputs(self) -> Floats:
        return mapping.inputs(self.model, self.design, self.draws)

    @cached_property
    def counts(self) -> Extinctions:
        return self.model.extinctions(self.inputs, self.draws.seed)

    def recipes(self) -> Recipes:
        found: Recipes = {
            "extinction_risk": partial(self._risk, True),
            "extinction_risk_without_fear": partial(self._risk, False),
            "extinction_risk_difference": self._difference,
            "extinction_risk_ratio": self._ratio,
            "extinction_risk_ratio_at_least": partial(self._bound, 0),
            "extinction_risk_ratio_at_most": partial(self._bound, 1),
            "extinction_risk_simulation_error": self._error,
            "extinction_risk_difference_simulation_error": self._difference_error,
        }
        if self.model.mapping == "rates":
            found["growth_rate_factor"] = partial(self._factor, ricker.GROWTH_FACTOR, "the growth rate")
            found["carry_over_factor"] = partial(self._factor, ricker.CARRY_OVER_FACTOR, "carry-over")
        for suffix, fear in (("", True), ("_without_fear", False)):
            found[f"equilibrium_after_breeding{suffix}"] = partial(self._equilibrium, fear, 0)
            found[f"equilibrium_after_non_breeding{suffix}"] = partial(self._equilibrium, fear, 1)
        for suffix in ("without_carry_over", "without_fear", "realised", "before_fear"):
            found[f"instability_{suffix}"] = partial(self._instability, suffix)
        return found

    def _risk(self, fear: bool) -> Quantity:
        extinct = self.counts.with_fear if fear else self.counts.without
        label = f"extinction risk {'with' if fear else 'without'} fear"
        return Quantity(extinct / self.model.runs, "proportion", label, resolution=1 / self.model.runs)

    def _difference(self) -> Quantity:
        label = "extinction risk added by fear (percentage points)"
        return Quantity(self.counts.difference, "difference in proportion", label)

    def _ratio(self) -> Quantity:
        counts = self.counts
        is_resolved = min(np.median(counts.without), np.median(counts.with_fear)) >= FEWEST_FOR_A_RATIO
        ratio = np.where(is_resolved, counts.ratio, np.nan)
        missing = "too few runs died out in one of the arms, so there is only a bound (more --runs would narrow it)"
        return Quantity(ratio, "ratio", "ratio of the risks with and without fear", if_missing=missing)

    def _bound(self, side: int) -> Quantity:
        label = f"{('least', 'greatest')[side]} risk ratio that the runs allow"
        missing = f"no run died out {('with', 'without')[side]} fear"
        return Quantity(self.counts.ratio_bounds[side], "ratio", label, if_missing=missing, minor=True)

    def _error(self) -> Quantity:
        runs = self.model.runs
        risk = np.clip(self.counts.with_fear, 1, runs - 1) / runs
        label = "standard error of simulation in the risk with fear"
        return Quantity(np.sqrt(risk * (1 - risk) / runs), "proportion", label, minor=True)

    def _difference_error(self) -> Quantity:
        label = "standard error of simulation in the added risk"
        return Quantity(self.counts.difference_error, "proportion", label, minor=True)

    def _factor(self, column: int, what: str) -> Quantity:
        return Quantity(self.inputs[:, column], "ratio", f"factor by which fear multiplies {what}", minor=True)

    def _equilibrium(self, fear: bool, season: int) -> Quantity:
        values = ricker.equilibria(self.inputs if fear else ricker.without_fear(self.inputs))[:, season]
        label = f"equilibrium after the {'non-' * season}breeding season, {'with' if fear else 'without'} fear"
        return Quantity(values, "animals", label, if_missing="the population cannot replace itself", minor=True)

    def _instability(self, case: str) -> Quantity:
        inputs = ricker.without_fear(self.inputs) if case.startswith("without") else self.inputs
        if case == "without_carry_over":
            inputs[:, ricker.CARRY_OVER] = 0.0
        values = ricker.first_instability(inputs)
        if case == "before_fear":
            values /= np.where(inputs[:, ricker.GROWTH_FACTOR] > 0, inputs[:, ricker.GROWTH_FACTOR], np.nan)
        label = {
            "without_carry_over": "growth rate at which cycles begin, with no carry-over or fear",
            "without_fear": "growth rate at which cycles begin, with carry-over and no fear",
            "realised": "realised growth rate (after fear) at which cycles begin with fear",
            "before_fear": "growth rate before fear at which cycles begin with fear",
        }[case]
        return Quantity(values, "", label, if_missing=_NO_CYCLE, minor=True)
