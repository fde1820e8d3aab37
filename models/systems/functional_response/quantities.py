"""What a manager wants from a functional response, for each draw."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from allee.models.arrays import Flags
from allee.models.description.draws import Quantity
from allee.models.shared.formatting import number
from allee.models.systems.functional_response import dynamics
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.parameters import inputs
from allee.models.systems.functional_response.trial import RATES

LEAST_RATIO = 1.1
"""A risk ratio below this is no Allee effect. Without a margin, any handling time above 0 would make one."""
REFUGE = 0.8
"""Prey have a refuge if their risk at the low density is below this share of its peak, as under type III."""

REGIMES = {
    dynamics.STRONG: ("probability_strong", "a strong Allee effect"),
    dynamics.WEAK: ("probability_weak", "a weak Allee effect"),
    dynamics.PIT: ("probability_pit", "a predator pit"),
    dynamics.COLLAPSE: ("probability_collapse", "decline at every density"),
    dynamics.NONE: ("probability_no_effect", "no Allee effect on growth"),
}
"""For each regime, the name of its chance and what that is the chance of."""
_MOST_GROUPS_IN_ALL_PAIRS = 4
_DENSITIES_SEARCHED = 16  # for the peak of the risk
_RARE = 0.25  # the chance of a pit below which its figures stay out of the main table


def derive(curves: Curves, exact: bool) -> dict[str, Quantity]:
    """Every quantity that the settings allow, by name.

    With `exact`, nothing is uncertain, so chances are 0 or 1 and only those of the regimes are given.
    """
    model = curves.model
    found = {"risk_ratio": risk_ratio(curves)}
    if not exact:
        has_effect, has_refuge = shape_of_risk(curves)
        found["probability_allee_effect"] = _chance(has_effect, "an Allee effect on survival")
        found["probability_refuge"] = _chance(has_refuge, "a refuge at low density", minor=True)
    found |= _other_risk_ratios(curves)
    if model.anchored:
        found |= _unanchored(curves)
    found |= _differences(curves)
    if model.has_population:
        found |= thresholds(curves)
    if model.current_density is not None:
        found["long_run_density"] = long_run_density(curves)
        label = "break-even share of predators to remove"
        found["predator_removal_needed"] = Quantity(dynamics.removal_needed(curves.field()), "proportion", label)
    return found


def risk_ratio(curves: Curves, group: str | None = None, kind: int | None = None) -> Quantity:
    """The rate at which one prey is killed at the low density, over that at the high density."""
    if kind is None:
        kind = curves.model.focal_kind(curves.design)
    low, high = curves.model.densities(curves.design, kind, group)
    at_low, at_high = curves.risks([low, high], group, kind).T
    prey = f"prey {kind + 1}" if curves.design.kinds > 1 else "prey"
    return Quantity(at_low / at_high, "ratio", f"risk to {prey} at density {number(low)}, relative to {number(high)}")


def _other_risk_ratios(curves: Curves) -> dict[str, Quantity]:
    """The risk ratio under the fitted type alone, in each group, and for each kind of prey, where there are several."""
    design = curves.design
    response = curves.model.response
    found = {}
    if len(curves.rivals) > 1:
        alone = risk_ratio(curves.only(response))
        found["risk_ratio_as_fitted"] = replace(alone, label=f"risk ratio under {response} alone", minor=True)
    if len(design.groups) > 1:
        for group in design.groups:
            found[f"risk_ratio[{group}]"] = replace(risk_ratio(curves, group), label=f"risk ratio, {group}")
    if design.kinds > 1:
        for kind in range(design.kinds):
            found[design.numbered("risk_ratio", kind)] = replace(risk_ratio(curves, kind=kind), minor=True)
    return found


def shape_of_risk(curves: Curves, group: str | None = None) -> tuple[Flags, Flags]:
    """For each draw, whether there is an Allee effect between the two densities, and whether there is a refuge."""
    low, high = curves.model.densities(curves.design, group=group)
    risks = curves.risks(np.geomspace(low, high, _DENSITIES_SEARCHED), group)
    has_refuge = risks[:, 0] < REFUGE * risks.max(axis=1)
    is_worse_when_scarce = risks[:, 0] > LEAST_RATIO * risks[:, -1]
    return is_worse_when_scarce & ~has_refuge, has_refuge


def thresholds(curves: Curves) -> dict[str, Quantity]:
    """The chance of each regime, and the equilibria. In a pit the threshold is one of escape, not of extinction."""
    regime, threshold, pit, upper = dynamics.equilibria(curves.field()).T
    in_pit = regime == dynamics.PIT
    rare_pit = bool(in_pit.mean() < _RARE)
    no_pit = "there is no predator pit"
    return {
        **{name: _chance(regime == code, title) for code, (name, title) in REGIMES.items()},
        "extinction_threshold": Quantity(
            np.where(in_pit, np.nan, threshold),
            "prey",
            if_infinite="the prey decline at every density",
            if_missing="growth stays positive at the lowest densities",
        ),
        "predator_pit": Quantity(pit, "prey", "density in the predator pit", if_missing=no_pit, minor=rare_pit),
        "escape_threshold": Quantity(
            np.where(in_pit, threshold, np.nan),
            "prey",
            "density that escapes the pit",
            if_infinite="no density escapes the pit",
            if_missing=no_pit,
            minor=rare_pit,
        ),
        "upper_equilibrium": Quantity(upper, "prey", if_missing="no high density lasts", minor=True),
    }


def long_run_density(curves: Curves) -> Quantity:
    """The density that the prey head for from today's."""
    # In single precision, scenarios that reach one equilibrium differ by exactly 0.
    densities = dynamics.long_run(curves.field()).astype(np.float32).astype(float)
    return Quantity(densities, "prey", "long-run density")


def _unanchored(curves: Curves) -> dict[str, Quantity]:
    """The attack rates and handling times of an anchored model."""
    design = curves.design
    usual = inputs(curves.model.changed(anchored=False), design)[RATES:]
    own_type = curves.rivals[0]
    found = {}
    for group in design.groups:
        for parameter, values in zip(usual, own_type.inputs(design, group).T[RATES:], strict=True):
            assert parameter is not None
            label = f"{parameter.title}, {group}" if group else parameter.title
            found[design.grouped(parameter.name, group)] = Quantity(values, parameter.unit, label)
    return found


def _differences(curves: Curves) -> dict[str, Quantity]:
    """The difference in each parameter between every two groups or, if there are many, from the first to each other."""
    groups = curves.design.groups
    if len(groups) == 1:
        return {}
    pairs = list(combinations(groups, 2))
    if len(groups) > _MOST_GROUPS_IN_ALL_PAIRS:
        pairs = [(groups[0], other) for other in groups[1:]]
    draws = curves.draws
    found = {}
    for parameter in filter(None, inputs(curves.model, curves.design)):
        for one, other in pairs:
            found[f"{parameter.name}_difference[{one} - {other}]"] = Quantity(
                draws[f"{parameter.name}[{one}]"] - draws[f"{parameter.name}[{other}]"],
                parameter.unit,
                f"{parameter.title}, {one} less {other}",
            )
    return found


def _chance(events: Flags, title: str, minor: bool = False) -> Quantity:
    """The chance of `title`, from whether it happens in each draw."""
    return Quantity(events.astype(float), label=f"chance of {title}", probability=True, minor=minor)
