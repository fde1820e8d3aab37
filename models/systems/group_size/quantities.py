"""What a manager wants from the group-size model, for each draw."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.shared.formatting import number
from allee.models.shared.population.thresholds import least, settling, threshold
from allee.models.systems.group_size.predation import Community, Herd
from allee.models.systems.group_size.settings import GroupSizeSettings

Named = Iterator[tuple[str, Quantity]]

_REACH = 1000  # times the larger of the two herd sizes
_STEPS = 120


def quantities(model: GroupSizeSettings, draws: Draws, data: Dataset | None) -> Named:
    """Each quantity that the settings allow. Those that need a search come last, so that a decision can stop early."""
    herd, (size, reference) = herd_of(model, draws), model.herd_sizes(data)
    here, there = f"{number(size)} animals", f"{number(reference)} animals"
    yield "group_size", Quantity(herd.group_size(size), "animals", f"mean group size at {here}")
    yield "reference_group_size", Quantity(herd.group_size(reference), "animals", f"mean group size at {there}")
    rate = herd.predation_rate(size)
    yield "predation_rate", Quantity(rate, "proportion", f"the herd's predation rate per {model.period:g} days")
    reference_rate, constant = herd.predation_rate(reference), herd.predation_rate(size, grouped_as=reference)
    yield "reference_predation_rate", Quantity(reference_rate, "proportion", f"predation rate at {there}")
    yield "risk_ratio", _ratio(rate, reference_rate, f"risk at {here} relative to {there}")
    yield "risk_ratio_constant_groups", _ratio(constant, reference_rate, "risk ratio if group size were constant")
    yield "grouping_ratio", _ratio(rate, constant, "factor in the risk ratio due to grouping")
    if draws.source != "stated" or not draws.is_point:
        yield "probability_higher_risk", _exceeds(rate, reference_rate, "chance that the risk ratio exceeds 1")
        yield "probability_grouping_adds", _exceeds(rate, constant, "chance that grouping raises the risk ratio")

    largest, observed = _REACH * max(size, reference), None if data is None else data.extras["range"]
    if model.recruitment is not None:
        yield from _growth(growth_rate_of(model, draws), size, largest, observed)
    if model.target is not None:
        yield from _remedies(herd, model, model.target, size, largest, observed)


def herd_of(model: GroupSizeSettings, draws: Draws) -> Herd:
    """The herd under these settings. `herd_of(...).predation_rate(N)` has one value for each draw."""

    def each(name: str, count: int) -> list[Floats]:
        """A setting for each prey. One value serves them all, and in each draw is the same for all."""
        given = [draws.assumed(model, name, i) for i in range(len(getattr(model, name)))]
        return given * count if len(given) == 1 else given

    others, left, linear = len(model.primary_prey), 1 - model.predators_removed, model.numerical_response == "linear"
    prey = zip(each("primary_prey", others), each("primary_group_size", others), strict=True)
    community = Community(
        search_rate=each("search_rate", 1 + others),
        handling_time=each("handling_time", 1 + others),
        other_groups=[animals / group_size for animals, group_size in prey],
        predators=0.0 if linear else left * draws.assumed(model, "predators"),
        predators_per_group=left / draws.assumed(model, "groups_per_predator") if linear else 0.0,
        area=model.area,
        days=model.period,
    )
    return Herd(model.shape, draws["intercept"], draws["slope"], community.without_prey(model.primary_prey_removed))


def growth_rate_of(model: GroupSizeSettings, draws: Draws) -> Callable[[Any], Floats]:
    """At any herd size: ln(1 + recruitment) + ln(1 - other mortality) - the year's predation rate."""
    unhunted = np.log1p(draws.assumed(model, "recruitment")) + np.log1p(-draws.assumed(model, "other_mortality"))
    herd = herd_of(model, draws)
    return lambda size: unhunted - herd.predation_rate(size) * model.predation_days / model.period


def _ratio(top: Floats, bottom: Floats, label: str) -> Quantity:
    with np.errstate(invalid="ignore"):
        return Quantity(top / bottom, "ratio", label, if_missing="no predators are left")


def _exceeds(top: Floats, bottom: Floats, label: str) -> Quantity:
    return Quantity((top > bottom * (1 + 1e-12)).astype(float), label=label, probability=True)


def _growth(growth_rate: Callable[[Any], Floats], size: float, largest: float, observed: Any) -> Named:
    yield "growth_rate", Quantity(growth_rate(size), "per year", "the herd's growth rate")
    turn = threshold(lambda n: growth_rate(n) >= 0, np.geomspace(1, largest, _STEPS), size)
    label = "herd size at which decline turns to growth"
    never = f"the herd declines at every size up to {number(largest)} animals"
    yield "allee_threshold", Quantity(turn, "animals", label, if_infinite=never, observed=observed)
    stop = settling(lambda n: growth_rate(n) >= 0, size, _STEPS)
    label, never = "size at which the herd's decline would stop", "the herd is growing, or declines until it is lost"
    yield "settling_size", Quantity(stop, "animals", label, if_missing=never, minor=True)


def _remedies(herd: Herd, model: GroupSizeSettings, target: float, size: float, largest: float, observed: Any) -> Named:
    """Each is what would suffice alone, on top of any action already in the settings."""
    added = least(lambda n: herd.predation_rate(n) <= target, np.geomspace(size, largest, _STEPS)) - size
    label, within = "animals to add to reach the target", observed and (0.0, observed[1] - size)
    never = f"no herd of up to {number(largest)} animals reaches the target"
    yield "animals_needed", Quantity(added, "animals", label, if_infinite=never, observed=within)
    share = 1 - target / np.maximum(herd.predation_rate(size), target)
    yield "predator_removal_needed", Quantity(share, "proportion", "share of predators to remove to reach the target")
    if model.has_primary_prey:
        group_size, ends = herd.group_size(size), np.array([0.0, 1.0])  # the rate is monotone in the share removed
        share = least(lambda gone: herd.community.without_prey(gone).predation_rate(size, group_size) <= target, ends)
        label = "share of primary prey to remove to reach the target"
        never = "no removal of primary prey reaches the target"
        yield "primary_prey_removal_needed", Quantity(share, "proportion", label, if_infinite=never)
