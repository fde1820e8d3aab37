"""Where to start the search for the best fit, and how else the trials might have been laid out."""

from typing import TYPE_CHECKING

import numpy as np

from allee.models.dataset import Dataset
from allee.models.functional_response.design import design_of, eaten, offered
from allee.models.functional_response.forms import FORMS

if TYPE_CHECKING:
    from allee.models.functional_response.model import FunctionalResponse


def starts(model: "FunctionalResponse", data: Dataset) -> list[dict[str, float]]:
    """Curves through the mean kills that bend at several densities. Type I may have a maximum for each bend."""
    design, form = design_of(data), FORMS[model.response]
    power = 1.0 if form.power or model.response == "hassell" else 0.0
    found = []
    for level in (0.5, 0.2, 0.8):
        start = {}
        for n, group in enumerate(design.groups):
            trials = data.with_rows(data.rows[data["group"] == n])
            exposure = trials["predators"] * trials["duration"]
            for kind, (prey, kills) in enumerate(zip(offered(trials).T, eaten(trials).T, strict=True)):
                bend = np.quantile(prey[prey > 0], level) ** (1 + power) if prey.any() else 1.0
                rate = max(kills.sum(), 0.5) / max(np.sum(exposure * np.minimum(prey ** (1 + power), bend)), 1e-300)
                start[design.grouped(design.numbered("attack_rate", kind), group)] = rate
                start[design.grouped(design.numbered("handling_time", kind), group)] = 1 / (rate * bend)
                level_off = design.typical[kind] ** (1 + power) / (bend + design.typical[kind] ** (1 + power))
                start[design.grouped(design.numbered("feeding_rate", kind), group)] = rate * bend * level_off
                start[design.grouped(design.numbered("handling_share", kind), group)] = level_off
            start[design.grouped("exponent", group)] = 0.0
        found.append(start)
    return found


def designs(data: Dataset, trials: int, kind: int) -> dict[str, Dataset]:
    """As now, and with about three times the weight on the lowest third of the densities, where the types differ."""
    prey = offered(data)[:, kind]
    levels = np.unique(prey[prey > 0])
    scarce = (prey > 0) & (prey <= levels[(len(levels) - 1) // 3])
    weighted = data.of_units(np.repeat(np.arange(len(data)), np.where(scarce, 3, 1)))
    return {"As now": data.resized(trials), "More at low density": weighted.resized(trials)}
