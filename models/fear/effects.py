"""The cost of fear in each draw: the ratio of a treatment to the control, and how it changes with density."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from allee.models.draws import Draws, Quantity
from allee.models.fear.design import PREFIX, TITLE, Design, Response
from allee.models.priors import Floats

Recipes = dict[str, Callable[[], Quantity]]
"""Quantities by name, each computed only when it is called for."""

_NO_CONTROL = "the control's fitted line is not above zero there (--family negative-binomial keeps it so)"


def ratio(design: Design, draws: Draws, response: Response, arm: int, densities: ArrayLike) -> Floats:
    """Shape (draws, densities). A line below zero counts as 0 for a treatment, and leaves no ratio for the control."""
    treated, control = (design.curve(draws, response, which, densities) for which in (arm, 0))
    return np.maximum(treated, 0.0) / np.where(control > 0, control, np.nan)


def ratio_name(design: Design, response: Response, arm: int, density: float) -> str:
    return f"{response}_ratio[{design.labels[arm]}, {density:.10g}]"


def recipes(design: Design, draws: Draws, exact: bool) -> Recipes:
    """With `exact`, the values have no uncertainty, and so there is no probability to give."""
    found: Recipes = {}
    for response in design.responses:
        for arm in design.treated:
            prefix, label, place = PREFIX[response], design.labels[arm], (design, draws, response, arm)
            found |= {ratio_name(design, response, arm, d): partial(_ratio, *place, d) for d in design.densities}
            found[f"{prefix}extra_cost[{label}]"] = partial(_extra_cost, *place)
            if not exact:
                found[f"probability_{prefix}extra_cost[{label}]"] = partial(_costs_more, *place)
    if design.hump and not exact:
        found |= {
            f"probability_hump[{label}]": partial(_rises, design, draws, arm) for arm, label in enumerate(design.labels)
        }
    return found


def _ratio(design: Design, draws: Draws, response: Response, arm: int, density: float) -> Quantity:
    label = f"{TITLE[response]}, {design.labels[arm]} over control, at density {density:g}"
    values = ratio(design, draws, response, arm, density)[:, 0]
    return Quantity(values, "ratio", label, if_missing=_NO_CONTROL, minor=response == "mass")


def _extra_cost(design: Design, draws: Draws, response: Response, arm: int) -> Quantity:
    """The share that is lost at the lowest density, less the share lost at the highest."""
    low, high = ratio(design, draws, response, arm, design.ends).T
    label = f"{TITLE[response]} ratio of {design.labels[arm]}, at the highest density less the lowest"
    return Quantity(high - low, "", label, if_missing=_NO_CONTROL, minor=response == "mass")


def _costs_more(design: Design, draws: Draws, response: Response, arm: int) -> Quantity:
    """There is a cost at the lowest density, and a smaller share at the highest. No ratio is taken, so none is lost."""
    (low, high), (control_low, control_high) = (design.curve(draws, response, a, design.ends).T for a in (arm, 0))
    values = (low < control_low) & (low * control_high < high * control_low)
    label = f"chance that {design.labels[arm]} costs more {TITLE[response]} at low density"
    return Quantity(values, label=label, probability=True)


def _rises(design: Design, draws: Draws, arm: int) -> Quantity:
    low, following = design.curve(draws, "fecundity", arm, design.densities[:2]).T
    label = "chance that {} fecundity rises from density {:g} to {:g}".format(design.labels[arm], *design.densities[:2])
    return Quantity(following > low, label=label, probability=True)
