"""Draws of the response curve, averaged over its types, in the form that `dynamics` reads."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from allee.data.errors import InputError
from allee.models.dataset import Dataset
from allee.models.draws import Draws
from allee.models.functional_response import dynamics as d
from allee.models.functional_response import scatter
from allee.models.functional_response.design import Design, design_of
from allee.models.functional_response.forms import FORMS, attack
from allee.models.priors import Floats

if TYPE_CHECKING:
    from allee.models.functional_response.model import FunctionalResponse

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
class Rival:
    """One type of response, with its draws and its share of the support."""

    response: str
    draws: Draws
    weight: float


@dataclass(frozen=True, eq=False)
class Curves:
    """What every answer is computed from. Each draw takes one type of response, with the chance of its weight.

    A single best estimate takes the type with the greatest weight.
    """

    model: "FunctionalResponse"
    draws: Draws
    design: Design
    rivals: tuple[Rival, ...]

    @classmethod
    def of(cls, model: "FunctionalResponse", draws: Draws, data: Dataset | None) -> "Curves":
        design = Design.without_trials(list(draws.values)) if data is None else design_of(data)
        return cls(model, draws, design, _rivals(model, draws, data))

    def only(self, response: str) -> "Curves":
        """The same, with one type taken as known."""
        draws = next(rival.draws for rival in self.rivals if rival.response == response)
        return Curves(self.model, self.draws, self.design, (Rival(response, draws, 1.0),))

    def field(self, group: str | None = None, kind: int | None = None) -> Floats:
        """One row a draw, for one group and kind of prey: by default the focal ones."""
        focal_group, focal_kind = self.model.focus(self.design)
        group, kind = focal_group if group is None else group, focal_kind if kind is None else kind
        field, weights = self._setting(kind), [rival.weight for rival in self.rivals]
        if self.draws.is_point:
            chosen = np.full(len(field), np.argmax(weights))
        else:
            chosen = np.searchsorted(np.cumsum(weights)[:-1], self.draws.uniform("type of response"), side="right")
        for n, rival in enumerate(self.rivals):
            rows = np.flatnonzero(chosen == n)
            taken = rows if rival.draws is self.draws else self.draws.index[rows] % len(rival.draws)
            field[rows, : d.PREDATORS] = self._response(rival, taken, group, kind)
        return field

    def _response(self, rival: Rival, taken: np.ndarray, group: str, kind: int) -> Floats:
        form, design = FORMS[rival.response], self.design

        def values(name: str, otherwise: float = 0.0) -> Floats:
            name = design.grouped(name, group)
            return rival.draws[name][taken] if name in rival.draws else np.full(len(taken), otherwise)

        rates, times = (
            [values(design.numbered(base, n)) for n in range(design.kinds)] for base in ("attack_rate", "handling_time")
        )
        shape, others = values(form.shape, form.power), np.zeros(len(taken))
        for n, density in enumerate(self.model.prey_densities or design.typical):
            if n != kind and density > 0:
                found = [attack(form.family, *pair, density) for pair in zip(rates[n], shape, strict=True)]
                others += times[n] * density * np.array(found)
        family = np.full(len(taken), form.family)
        return np.column_stack([family, rates[kind], times[kind], shape, values("interference_strength"), others])

    def _setting(self, kind: int) -> Floats:
        model, field = self.model, np.ones((len(self.draws), d.WIDTH))
        field[:, d.PREDATORS] = self.design.predators
        for name, column in _UNCERTAIN.items():
            if getattr(model, name) is not None:
                field[:, column] = self.draws.assumed(model, name)
        if model.field_predators is not None:
            field[:, d.PREDATORS] *= 1 - model.predator_removal
        field[:, d.START] += model.released
        field[:, d.EXTINCT] = model.quasi_extinction or np.minimum(field[:, d.CAPACITY] / 1000, 1.0)
        field[:, d.LOW] = model.densities(self.design, kind)[0]
        if model.has_population and np.any(field[:, d.EXTINCT] >= field[:, d.CAPACITY]):
            raise InputError("quasi_extinction must lie below every value that carrying_capacity can take.")
        return field


def _rivals(model: "FunctionalResponse", draws: Draws, data: Dataset | None) -> tuple[Rival, ...]:
    """Scatter that the likelihood leaves out makes the weights too sure, so they are taken to the power 1/excess."""
    companions = {name: found for name, found in draws.companions.items() if len(found.draws)}
    if data is None or not companions:
        return (Rival(model.response, draws, 1.0),)
    fits = [(model.response, draws, data), *((name, found.draws, found.data) for name, found in companions.items())]
    others = [found.weight for found in companions.values()]
    weights = np.nan_to_num([max(1 - sum(others), 0.0), *others], nan=1 / len(fits))
    _, best, its_data = fits[int(np.argmax(weights))]
    weights **= 1 / scatter.excess(centre(best), its_data)
    return tuple(Rival(name, own, weight) for (name, own, _), weight in zip(fits, weights / weights.sum(), strict=True))


def centre(draws: Draws) -> Floats:
    """The median of each parameter."""
    return np.median(draws.matrix(), axis=0)
