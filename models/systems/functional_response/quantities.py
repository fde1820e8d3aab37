"""What a manager wants from a functional response, for each draw."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.shared.formatting import number
from allee.models.systems.functional_response import dynamics as d
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.parameters import inputs
from allee.models.systems.functional_response.trial import RATES

LEAST_RATIO = 1.1
"""A risk ratio below this is no Allee effect. Without a margin, any handling time above 0 would make one."""
REFUGE = 0.8
"""Prey have a refuge if their risk at the low density is below this share of its peak, as under type III."""

REGIMES = {
    d.STRONG: ("probability_strong", "a strong Allee effect"),
    d.WEAK: ("probability_weak", "a weak Allee effect"),
    d.PIT: ("probability_pit", "a predator pit"),
    d.COLLAPSE: ("probability_collapse", "decline at every density"),
    d.NONE: ("probability_no_effect", "no Allee effect on growth"),
}
_ALL_PAIRS = 4


def derive(curves: Curves, exact: bool) -> dict[str, Quantity]:
    """With `exact`, nothing is uncertain, so chances are 0 or 1 and only those of the regimes are given."""
    model, design = curves.model, curves.design
    found = {"risk_ratio": risk_ratio(curves)}
    if not exact:
        effect, refuge = shape_of_risk(curves)
        found["probability_allee_effect"] = _chance(effect, "an Allee effect on survival")
        found["probability_refuge"] = _chance(refuge, "a refuge at low density", minor=True)
    if len(curves.rivals) > 1:
        alone = risk_ratio(curves.only(model.response)).values
        found["risk_ratio_as_fitted"] = Quantity(alone, "ratio", f"risk ratio under {model.response} alone", minor=True)
    if len(design.groups) > 1:
        for group in design.groups:
            found[f"risk_ratio[{group}]"] = Quantity(risk_ratio(curves, group).values, "ratio", f"risk ratio, {group}")
    if design.kinds > 1:
        for kind in range(design.kinds):
            found[design.numbered("risk_ratio", kind)] = replace(risk_ratio(curves, kind=kind), minor=True)
    if model.anchored:
        found |= _unanchored(curves)
    found |= _differences(curves)
    if model.has_population:
        found |= thresholds(curves)
    if model.current_density is not None:
        found["long_run_density"] = long_run_density(curves)
        label = "break-even share of predators to remove"
        found["predator_removal_needed"] = Quantity(d.removal_needed(curves.field()), "proportion", label)
    return found


def risk_ratio(curves: Curves, group: str | None = None, kind: int | None = None) -> Quantity:
    """The rate at which one prey is killed at the low density, over that at the high density."""
    kind = curves.model.focus(curves.design)[1] if kind is None else kind
    low, high = curves.model.densities(curves.design, kind)
    at_low, at_high = curves.risks([low, high], group, kind).T
    prey = f"prey {kind + 1}" if curves.design.kinds > 1 else "prey"
    return Quantity(at_low / at_high, "ratio", f"risk to {prey} at density {number(low)}, relative to {number(high)}")


def shape_of_risk(curves: Curves, group: str | None = None) -> tuple[Floats, Floats]:
    """For each draw, whether there is an Allee effect between the two densities, and whether there is a refuge."""
    risks = curves.risks(np.geomspace(*curves.model.densities(curves.design), 16), group)
    refuge = risks[:, 0] < REFUGE * risks.max(axis=1)
    return (risks[:, 0] > LEAST_RATIO * risks[:, -1]) & ~refuge, refuge


def thresholds(curves: Curves) -> dict[str, Quantity]:
    regime, threshold, pit, upper = d.equilibria(curves.field()).T
    in_pit = regime == d.PIT
    rare_pit = bool(in_pit.mean() < 0.25)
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
    """Rounded to single precision, so that scenarios that reach one equilibrium differ by exactly 0."""
    return Quantity(d.long_run(curves.field()).astype(np.float32), "prey", "long-run density")


def _unanchored(curves: Curves) -> dict[str, Quantity]:
    """The attack rates and handling times of an anchored model."""
    design, found = curves.design, {}
    usual = inputs(curves.model.changed(anchored=False), design)[RATES:]
    for group in design.groups:
        for parameter, values in zip(usual, curves.rivals[0].inputs(design, group).T[RATES:], strict=True):
            assert parameter is not None
            label = f"{parameter.title}, {group}" if group else parameter.title
            found[design.grouped(parameter.name, group)] = Quantity(values, parameter.unit, label)
    return found


def _differences(curves: Curves) -> dict[str, Quantity]:
    """Between every two groups or, if there are many, between the first and each other."""
    groups, draws, found = curves.design.groups, curves.draws, {}
    pairs = [pair for pair in combinations(groups, 2) if len(groups) <= _ALL_PAIRS or pair[0] == groups[0]]
    for parameter in filter(None, inputs(curves.model, curves.design) if pairs else ()):
        for one, other in pairs:
            found[f"{parameter.name}_difference[{one} - {other}]"] = Quantity(
                draws[f"{parameter.name}[{one}]"] - draws[f"{parameter.name}[{other}]"],
                parameter.unit,
                f"{parameter.title}, {one} less {other}",
            )
    return found


def _chance(events: Floats, title: str, minor: bool = False) -> Quantity:
    return Quantity(events, label=f"chance of {title}", probability=True, minor=minor)
