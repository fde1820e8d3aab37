"""Draws of the response curve, averaged over its types, in the form that `dynamics` reads."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws
from allee.models.systems.functional_response import dynamics, scatter
from allee.models.systems.functional_response.design import Design, design_of
from allee.models.systems.functional_response.forms import FORMS
from allee.models.systems.functional_response.parameters import inputs
from allee.models.systems.functional_response.settings import Settings
from allee.models.systems.functional_response.trial import RATES, SHAPE, unanchor_each

MATERIAL_WEIGHT = 0.05
"""A type with less of the weight than this cannot sway the answer."""
# The settings that may be distributions, and their columns in a field.
_UNCERTAIN = {
    "field_predators": dynamics.PREDATORS,
    "aggregation_exponent": dynamics.GATHERING,
    "aggregation_saturation": dynamics.SATURATION,
    "reference_density": dynamics.REFERENCE,
    "growth_rate": dynamics.GROWTH,
    "carrying_capacity": dynamics.CAPACITY,
    "current_density": dynamics.START,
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

    def inputs(self, design: Design, group: str, taken: Integers | slice = slice(None)) -> Floats:
        """The inputs of `trial` for one group, of shape (draws taken, inputs), as attack rates and handling times."""
        rows = np.zeros((len(self.draws.index[taken]), RATES + 2 * design.kinds))
        rows[:, SHAPE] = FORMS[self.response].power
        for position, parameter in enumerate(inputs(self.model, design)):
            if parameter:
                rows[:, position] = self.draws[design.grouped(parameter.name, group)][taken]
        if self.model.anchored:
            unanchor_each(rows, np.array(design.typical), design.predators)
        return rows


@dataclass(frozen=True, eq=False)
class Curves:
    """The fitted curves of every type, from which each answer is computed.

    Each draw takes one type of response, with the chance of its weight. A single best estimate takes the type with
    the greatest weight. `rivals` holds every type, the model's own first.
    """

    model: Settings
    draws: Draws
    design: Design
    rivals: tuple[WeighedType, ...]

    @classmethod
    def of(cls, model: Settings, draws: Draws, data: Dataset | None) -> "Curves":
        """The curves of a fit to `data`, or of stated values if that is None."""
        design = Design.without_trials(list(draws.values)) if data is None else design_of(data)
        return cls(model, draws, design, _weighed_types(model, draws, data))

    @property
    def tests_the_type(self) -> bool:
        """Whether, among the types that were fitted, the data decide if risk rises or falls at low density."""
        responses = {rival.response for rival in self.rivals}
        sigmoid = responses & {"holling3", "hassell"}
        return "flexible" in responses or bool(sigmoid and responses - sigmoid)

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each type of response, the greatest first."""
        heaviest_first = sorted(self.rivals, key=lambda rival: -rival.weight)
        return {rival.response: float(rival.weight) for rival in heaviest_first}

    def only(self, response: str) -> "Curves":
        """These curves with one type of `response` taken as known."""
        rival = next(rival for rival in self.rivals if rival.response == response)
        return replace(self, rivals=(replace(rival, weight=1.0),))

    def field(self, group: str | None = None, kind: int | None = None) -> Floats:
        """The rows that `dynamics` reads, one for each draw. They are for the focal group and prey, unless given."""
        focal_group, focal_kind = self.model.focus(self.design)
        if group is None:
            group = focal_group
        if kind is None:
            kind = focal_kind
        field = self._field_without_response(group, kind)
        types = self.type_of_each_draw()
        densities = np.array(self.model.prey_densities or self.design.typical, dtype=float)
        for position, rival in enumerate(self.rivals):
            rows = np.flatnonzero(types == position)
            # A rival's draws are matched by number, since these may have been thinned and it may have fewer.
            taken = rows if rival.draws is self.draws else self.draws.index[rows] % len(rival.draws)
            own = rival.inputs(self.design, group, taken)
            field[rows, : dynamics.PREDATORS] = dynamics.responses(FORMS[rival.response].family, own, densities, kind)
        return field

    def type_of_each_draw(self) -> Integers:
        """The position among `rivals` of the type that each draw takes, of shape (draws,)."""
        weights = [rival.weight for rival in self.rivals]
        if self.draws.is_point:
            return np.full(len(self.draws), np.argmax(weights))
        return np.searchsorted(np.cumsum(weights)[:-1], self.draws.uniform("type of response"), side="right")

    def risks(self, densities: ArrayLike, group: str | None = None, kind: int | None = None) -> Floats:
        """The share of prey killed per unit of time, of shape (draws, densities).

        With every predator removed, it keeps the shape that the last of them would give, so that ratios still exist.
        """
        field = self.field(group, kind)
        field[:, dynamics.PREDATORS] = np.maximum(field[:, dynamics.PREDATORS], 1e-12)
        return dynamics.risks(field, densities)

    def _field_without_response(self, group: str, kind: int) -> Floats:
        """A field with the columns that come from the settings. Those that no setting gives hold 1."""
        model = self.model
        field = np.ones((len(self.draws), dynamics.WIDTH))
        field[:, dynamics.PREDATORS] = self.design.predators
        for name, column in _UNCERTAIN.items():
            if getattr(model, name) is not None:
                field[:, column] = self.draws.assumed(model, name)
        if model.field_predators is not None:
            field[:, dynamics.PREDATORS] *= 1 - model.predators_removed
        field[:, dynamics.START] += model.released
        field[:, dynamics.EXTINCT] = model.quasi_extinction or np.minimum(field[:, dynamics.CAPACITY] / 1000, 1.0)
        field[:, dynamics.LOW], _ = model.densities(self.design, kind, group)
        if model.has_population and np.any(field[:, dynamics.EXTINCT] >= field[:, dynamics.CAPACITY]):
            raise InputError("`--quasi-extinction` must lie below every value that `--carrying-capacity` can take.")
        return field


def _weighed_types(model: Settings, draws: Draws, data: Dataset | None) -> tuple[WeighedType, ...]:
    """The model's own type and then its rivals, with weights that sum to 1."""
    rivals = [rival for rival in draws.rivals.values() if len(rival.draws)]
    if data is None or not rivals:
        return (WeighedType(model, draws, 1.0),)
    models = [model, *(rival.model for rival in rivals)]
    fits = [(draws, data), *((rival.draws, rival.data) for rival in rivals)]
    rival_weights = [rival.weight for rival in rivals]
    own_weight = max(1 - sum(rival_weights), 0.0)
    weights = np.nan_to_num([own_weight, *rival_weights], nan=1 / len(fits))  # types that were not ranked weigh alike

    # Scatter that the likelihood leaves out makes the weights too sure, so they are flattened by that factor.
    best_draws, best_data = fits[int(np.argmax(weights))]
    weights **= 1 / scatter.excess(centre(best_draws), best_data)
    weights /= weights.sum()
    return tuple(WeighedType(models[i], fits[i][0], weights[i]) for i in range(len(fits)))


def centre(draws: Draws) -> Floats:
    """The median of each parameter, of shape (parameters,)."""
    return np.median(draws.matrix(), axis=0)
