"""The cost of fear in each draw: the ratio of a treatment to the control, and how it changes with density."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Flags, Floats
from allee.models.description.draws import Draws, Quantity
from allee.models.systems.fear.design import PREFIX, TITLE, Coefficients, Design, Response

_NO_CONTROL = "the control's fitted line is not above zero there (`--family negative-binomial` keeps it so)"


def ratio(design: Design, values: Coefficients, response: Response, arm: int, densities: ArrayLike) -> Floats:
    """A treatment's fitted mean over the control's, of shape (draws, densities).

    A line below zero counts as 0 for a treatment, and leaves no ratio for the control.
    """
    treated = design.curve(values, response, arm, densities)
    control = design.curve(values, response, 0, densities)
    return np.maximum(treated, 0.0) / np.where(control > 0, control, np.nan)


def ratio_name(design: Design, response: Response, arm: int, density: float) -> str:
    """The name of that ratio as a quantity, such as `fecundity_ratio[mantid, 4]`."""
    return f"{response}_ratio[{design.labels[arm]}, {density:.10g}]"


def costs(design: Design, draws: Draws) -> dict[str, Quantity]:
    """Every quantity that the experiment alone gives, by name."""
    has_chances = draws.source != "stated" or not draws.is_point  # values stated with no uncertainty give none
    found: dict[str, Quantity] = {}
    for response, arm in product(design.responses, design.treated):
        found |= _ratios(design, draws, response, arm)
        if has_chances:
            label = design.labels[arm]
            found[f"probability_{PREFIX[response]}extra_cost[{label}]"] = Quantity(
                _costs_more(design, draws, response, arm).astype(float),
                label=f"chance that {label} costs more {TITLE[response]} at low density",
                probability=True,
            )
    if design.hump and has_chances:
        found |= _chances_of_hump(design, draws)
    return found


def _ratios(design: Design, draws: Draws, response: Response, arm: int) -> dict[str, Quantity]:
    """One treatment's ratio to the control at each density, and its extra cost: how much that rises from end to end."""
    title = TITLE[response]
    treatment = design.labels[arm]
    is_minor = response == "mass"
    ratios = ratio(design, draws, response, arm, design.densities).T
    found = {}
    for density, values in zip(design.densities, ratios, strict=True):
        label = f"{title}, {treatment} over control, at density {density:g}"
        name = ratio_name(design, response, arm, density)
        found[name] = Quantity(values, "ratio", label, if_missing=_NO_CONTROL, minor=is_minor)
    label = f"{title} ratio of {treatment}, at the highest density less the lowest"
    name = f"{PREFIX[response]}extra_cost[{treatment}]"
    found[name] = Quantity(ratios[-1] - ratios[0], "", label, if_missing=_NO_CONTROL, minor=is_minor)
    return found


def _costs_more(design: Design, draws: Draws, response: Response, arm: int) -> Flags:
    """For each draw, whether a treatment has a cost at the lowest density and costs a smaller share at the highest."""
    low, high = design.curve(draws, response, arm, design.ends).T
    control_low, control_high = design.curve(draws, response, 0, design.ends).T
    # The ratios are multiplied out, so that no draw is lost to a control at 0.
    return (low < control_low) & (low * control_high < high * control_low)


def _chances_of_hump(design: Design, draws: Draws) -> dict[str, Quantity]:
    """For each arm, the chance that fecundity rises from the lowest density to the next."""
    lowest, following = design.densities[:2]
    found = {}
    for arm, treatment in enumerate(design.labels):
        before, after = design.curve(draws, "fecundity", arm, [lowest, following]).T
        label = f"chance that {treatment} fecundity rises from density {lowest:g} to {following:g}"
        found[f"probability_hump[{treatment}]"] = Quantity(after > before, label=label, probability=True)
    return found
