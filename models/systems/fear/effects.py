"""The cost of fear in each draw: the ratio of a treatment to the control, and how it changes with density."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Floats
from allee.models.description.draws import Draws, Quantity
from allee.models.systems.fear.design import PREFIX, TITLE, Design, Response

_NO_CONTROL = "the control's fitted line is not above zero there (`--family negative-binomial` keeps it so)"


def ratio(design: Design, values: Any, response: Response, arm: int, densities: ArrayLike) -> Floats:
    """A treatment over the control, of shape (draws, densities). `values` has each coefficient's draws by name.

    A line below zero counts as 0 for a treatment, and leaves no ratio for the control.
    """
    treated, control = (design.curve(values, response, which, densities) for which in (arm, 0))
    return np.maximum(treated, 0.0) / np.where(control > 0, control, np.nan)


def ratio_name(design: Design, response: Response, arm: int, density: float) -> str:
    return f"{response}_ratio[{design.labels[arm]}, {density:.10g}]"


def costs(design: Design, draws: Draws) -> dict[str, Quantity]:
    """Values that are stated with no uncertainty give no probabilities."""
    found, has_chances = {}, draws.source != "stated" or not draws.is_point
    for response, arm in product(design.responses, design.treated):
        prefix, title, label, minor = PREFIX[response], TITLE[response], design.labels[arm], response == "mass"
        ratios = ratio(design, draws, response, arm, design.densities).T
        for density, values in zip(design.densities, ratios, strict=True):
            name, called = ratio_name(design, response, arm, density), f"{title}, {label} over control, at density"
            found[name] = Quantity(values, "ratio", f"{called} {density:g}", if_missing=_NO_CONTROL, minor=minor)
        name = f"{prefix}extra_cost[{label}]"
        called = f"{title} ratio of {label}, at the highest density less the lowest"
        found[name] = Quantity(ratios[-1] - ratios[0], "", called, if_missing=_NO_CONTROL, minor=minor)
        if has_chances:
            called = f"chance that {label} costs more {title} at low density"
            more = _costs_more(design, draws, response, arm)
            found[f"probability_{name}"] = Quantity(more, label=called, probability=True)
    if design.hump and has_chances:
        lowest, following = design.densities[:2]
        for arm, label in enumerate(design.labels):
            before, after = design.curve(draws, "fecundity", arm, [lowest, following]).T
            called = f"chance that {label} fecundity rises from density {lowest:g} to {following:g}"
            found[f"probability_hump[{label}]"] = Quantity(after > before, label=called, probability=True)
    return found


def _costs_more(design: Design, draws: Draws, response: Response, arm: int) -> Floats:
    """There is a cost at the lowest density, and a smaller share at the highest. No ratio is taken, so none is lost."""
    (low, high), (control_low, control_high) = (design.curve(draws, response, a, design.ends).T for a in (arm, 0))
    return (low < control_low) & (low * control_high < high * control_low)
