"""Draws of the response curve, averaged over its types, in the form that `dynamics` reads."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws
from allee.models.systems.functional_response import dynamics as d, scatter
from allee.models.systems.functional_response.design import Design, design_of
from allee.models.systems.functional_response.forms import FORMS
from allee.models.systems.functional_response.parameters import inputs
from allee.models.systems.functional_response.settings import Settings
from allee.models.systems.functional_response.trial import RATES, SHAPE, unanchor_each

MATERIAL_WEIGHT = 0.05
"""A type with less of the weight than this cannot sway the answer."""
_UNCERTAIN = {
    "field_predators": d.PREDATORS,
    "aggregation_exponent": d.GATHERING,
    "aggregation_saturation": d.SATURATION,
    "reference_density": d.REFERENCE,
    "growth_rate": d.GROWTH,
    "carrying_capacity": d.CAPACITY,
    "current_density": d.START,
}


@dataclass(frozen=True, eq=False)
class WeighedType:
    """One type of response, with its draws and its share of the support."""

    model: Settings
    draws: Draws
    weight: float

    @property
    def response(self) -> str:
        return self.model.response

    def inputs(self, design: Design, group: str, taken: np.ndarray | slice = slice(None)) -> Floats:
        """The inputs of `trial` for one group, a row for each draw that is taken."""
        found = np.zeros((len(self.draws.index[taken]), RATES + 2 * design.kinds))
        found[:, SHAPE] = FORMS[self.response].power
        for n, parameter in enumerate(inputs(self.model, design)):
            if parameter:
                found[:, n] = self.draws[design.grouped(parameter.name, group)][taken]
        if self.model.anchored:
            unanchor_each(found, np.array(design.typical), design.predators)
        return found


@dataclass(frozen=True, eq=False)
class Curves:
    """What every answer is computed from. Each draw takes one type of response, with the chance of its weight.

    A single best estimate takes the type with the greatest weight.
    """

    model: Settings
    draws: Draws
    design: Design
    rivals: tuple[WeighedType, ...]

    @classmethod
    def of(cls, model: Settings, draws: Draws, data: Dataset | None) -> "Curves":
        design = Design.without_trials(list(draws.values)) if data is None else design_of(data)
        return cls(model, draws, design, _rivals(model, draws, data))

    @property
    def tests_the_type(self) -> bool:
        """Whether, among the types that were fitted, the data decide if risk rises or falls at low density."""
        responses = {rival.response for rival in self.rivals}
        sigmoid = responses & {"holling3", "hassell"}
        return "flexible" in responses or bool(sigmoid and responses - sigmoid)

    @property
    def weights(self) -> dict[str, float]:
        """By type of response, the greatest first."""
        return {rival.response: float(rival.weight) for rival in sorted(self.rivals, key=lambda each: -each.weight)}

    def only(self, response: str) -> "Curves":
        """The same, with one type taken as known."""
        rival = next(rival for rival in self.rivals if rival.response == response)
        return replace(self, rivals=(replace(rival, weight=1.0),))

    def field(self, group: str | None = None, kind: int | None = None) -> Floats:
        """One row a draw, for one group and kind of prey: by default the focal ones."""
        focal_group, focal_kind = self.model.focus(self.design)
        group, kind = focal_group if group is None else group, focal_kind if kind is None else kind
        field, weights = self._without_response(kind), [rival.weight for rival in self.rivals]
        if self.draws.is_point:
            chosen = np.full(len(field), np.argmax(weights))
        else:
            chosen = np.searchsorted(np.cumsum(weights)[:-1], self.draws.uniform("type of response"), side="right")
        densities = np.array(self.model.prey_densities or self.design.typical, dtype=float)
        for n, rival in enumerate(self.rivals):
            rows = np.flatnonzero(chosen == n)
            taken = rows if rival.draws is self.draws else self.draws.index[rows] % len(rival.draws)
            own = rival.inputs(self.design, group, taken)
            field[rows, : d.PREDATORS] = d.responses(FORMS[rival.response].family, own, densities, kind)
        return field

    def risks(self, densities: ArrayLike, group: str | None = None, kind: int | None = None) -> Floats:
        """As `dynamics.risks`. With every predator removed, it keeps the shape that the last of them would give."""
        field = self.field(group, kind)
        field[:, d.PREDATORS] = np.maximum(field[:, d.PREDATORS], 1e-12)
        return d.risks(field, densities)

    def _without_response(self, kind: int) -> Floats:
        model, field = self.model, np.ones((len(self.draws), d.WIDTH))
        field[:, d.PREDATORS] = self.design.predators
        for name, column in _UNCERTAIN.items():
            if getattr(model, name) is not None:
                field[:, column] = self.draws.assumed(model, name)
        if model.field_predators is not None:
            field[:, d.PREDATORS] *= 1 - model.predators_removed
        field[:, d.START] += model.released
        field[:, d.EXTINCT] = model.quasi_extinction or np.minimum(field[:, d.CAPACITY] / 1000, 1.0)
        field[:, d.LOW] = model.densities(self.design, kind)[0]
        if model.has_population and np.any(field[:, d.EXTINCT] >= field[:, d.CAPACITY]):
            raise InputError("`--quasi-extinction` must lie below every value that `--carrying-capacity` can take.")
        return field


def _rivals(model: Settings, draws: Draws, data: Dataset | None) -> tuple[WeighedType, ...]:
    """Scatter that the likelihood leaves out makes the weights too sure, so they are taken to the power 1/excess."""
    rivals = [found for found in draws.rivals.values() if len(found.draws)]
    if data is None or not rivals:
        return (WeighedType(model, draws, 1.0),)
    fits: list[Any] = [(model, draws, data), *((found.model, found.draws, found.data) for found in rivals)]
    others = [found.weight for found in rivals]
    weights = np.nan_to_num([max(1 - sum(others), 0.0), *others], nan=1 / len(fits))
    _, best, its_data = fits[int(np.argmax(weights))]
    weights **= 1 / scatter.excess(centre(best), its_data)
    return tuple(WeighedType(fit[0], fit[1], weight) for fit, weight in zip(fits, weights / weights.sum(), strict=True))


def centre(draws: Draws) -> Floats:
    """The median of each parameter."""
    return np.median(draws.matrix(), axis=0)
