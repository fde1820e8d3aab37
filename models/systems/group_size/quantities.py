"""What a manager wants from the group-size model, for each draw."""

from collections.abc import Callable, Iterator

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.shared.formatting import number
from allee.models.shared.population.thresholds import settling, threshold
from allee.models.shared.roots import least_each
from allee.models.systems.group_size.predation import Community, Herd, PerDraw
from allee.models.systems.group_size.settings import GroupSizeSettings

Named = Iterator[tuple[str, Quantity]]
"""Quantities with their names, each worked out only when it is asked for."""
Observed = tuple[float, float] | None
"""The smallest and largest herd in the data, if there are data."""

_REACH = 1000  # how far herd sizes are searched, in multiples of the larger of the two that are compared
_STEPS = 120


def quantities(model: GroupSizeSettings, draws: Draws, data: Dataset | None) -> Named:
    """Each quantity that the settings allow. Those that need a search come last, so that a decision can stop early."""
    herd = herd_of(model, draws)
    size, reference = model.herd_sizes(data)
    here = f"{number(size)} animals"
    there = f"{number(reference)} animals"
    yield "group_size", Quantity(herd.group_size(size), "animals", f"mean group size at {here}")
    yield "reference_group_size", Quantity(herd.group_size(reference), "animals", f"mean group size at {there}")

    rate = herd.predation_rate(size)
    yield "predation_rate", Quantity(rate, "proportion", f"the herd's predation rate per {model.period:g} days")
    reference_rate = herd.predation_rate(reference)
    yield "reference_predation_rate", Quantity(reference_rate, "proportion", f"predation rate at {there}")
    yield "risk_ratio", _ratio(rate, reference_rate, f"risk at {here} relative to {there}")

    if_groups_kept = herd.predation_rate(size, grouped_as=reference)
    yield "risk_ratio_constant_groups", _ratio(if_groups_kept, reference_rate, "risk ratio if group size were constant")
    yield "grouping_ratio", _ratio(rate, if_groups_kept, "factor in the risk ratio due to grouping")
    if draws.source != "stated" or not draws.is_point:  # values stated with no uncertainty give no chances
        yield "probability_higher_risk", _exceeds(rate, reference_rate, "chance that the risk ratio exceeds 1")
        yield "probability_grouping_adds", _exceeds(rate, if_groups_kept, "chance that grouping raises the risk ratio")

    largest = _REACH * max(size, reference)
    observed = None if data is None else data.extras["range"]
    if model.recruitment is not None:
        yield from _growth(growth_rate_of(model, draws), size, largest, observed)
    if model.target is not None:
        yield "animals_needed", _animals_needed(herd, model.target, size, largest, observed)
        yield "predator_removal_needed", _predator_removal_needed(herd, model.target, size)
        if model.has_primary_prey:
            yield "primary_prey_removal_needed", _prey_removal_needed(herd, model.target, size)


def herd_of(model: GroupSizeSettings, draws: Draws) -> Herd:
    """The herd under these settings. `herd_of(...).predation_rate(N)` has one value for each draw."""
    other_prey = len(model.primary_prey)
    animals = _for_each_prey(model, draws, "primary_prey", other_prey)
    group_sizes = _for_each_prey(model, draws, "primary_group_size", other_prey)
    search_rate = _for_each_prey(model, draws, "search_rate", 1 + other_prey)
    handling_time = _for_each_prey(model, draws, "handling_time", 1 + other_prey)

    share_left = 1 - model.predators_removed
    predators: PerDraw = 0.0
    predators_per_group: PerDraw = 0.0
    if model.numerical_response == "linear":
        predators_per_group = share_left / draws.assumed(model, "groups_per_predator")
    else:
        predators = share_left * draws.assumed(model, "predators")

    community = Community(
        search_rate=search_rate,
        handling_time=handling_time,
        other_groups=[count / group_size for count, group_size in zip(animals, group_sizes, strict=True)],
        predators=predators,
        predators_per_group=predators_per_group,
        area=model.area,
        days=model.period,
    )
    return Herd(model.shape, draws["intercept"], draws["slope"], community.without_prey(model.primary_prey_removed))


def _for_each_prey(model: GroupSizeSettings, draws: Draws, name: str, count: int) -> list[Floats]:
    """The draws of a setting for each of `count` prey. One value serves them all, and in a draw is the same for all."""
    given = [draws.assumed(model, name, position) for position in range(len(getattr(model, name)))]
    return given * count if len(given) == 1 else given


def growth_rate_of(model: GroupSizeSettings, draws: Draws) -> Callable[[PerDraw], Floats]:
    """The yearly growth rate as a function of herd size: ln(1 + recruitment) + ln(1 - other deaths) - predation."""
    unhunted = np.log1p(draws.assumed(model, "recruitment")) + np.log1p(-draws.assumed(model, "other_mortality"))
    herd = herd_of(model, draws)
    return lambda size: unhunted - herd.predation_rate(size) * model.predation_days / model.period


def _ratio(top: Floats, bottom: Floats, label: str) -> Quantity:
    """One predation rate over another."""
    with np.errstate(invalid="ignore"):
        return Quantity(top / bottom, "ratio", label, if_missing="no predators are left")


def _exceeds(top: Floats, bottom: Floats, label: str) -> Quantity:
    """The chance that one predation rate exceeds another by more than rounding."""
    return Quantity((top > bottom * (1 + 1e-12)).astype(float), label=label, probability=True)


def _growth(growth_rate: Callable[[PerDraw], Floats], size: float, largest: float, observed: Observed) -> Named:
    """The growth rate at `size`, the threshold among sizes up to `largest`, and where a decline would stop."""

    def grows(herd_size: PerDraw) -> Flags:
        return growth_rate(herd_size) >= 0

    yield "growth_rate", Quantity(growth_rate(size), "per year", "the herd's growth rate")
    turn = Quantity(
        threshold(grows, np.geomspace(1, largest, _STEPS), size),
        "animals",
        "herd size at which decline turns to growth",
        if_infinite=f"the herd declines at every size up to {number(largest)} animals",
        observed=observed,
        whole=True,
    )
    yield "allee_threshold", turn
    stop = Quantity(
        settling(grows, size, _STEPS),
        "animals",
        "size at which the herd's decline would stop",
        if_missing="the herd is growing, or declines until it is lost",
        minor=True,
        whole=True,
    )
    yield "settling_size", stop


def _animals_needed(herd: Herd, target: float, size: float, largest: float, observed: Observed) -> Quantity:
    """The animals to add to a herd of `size` to bring its predation rate down to `target`, with no further action."""
    enough = least_each(lambda n: herd.predation_rate(n) <= target, np.geomspace(size, largest, _STEPS))
    return Quantity(
        enough - size,
        "animals",
        "animals to add to reach the target",
        if_infinite=f"no herd of up to {number(largest)} animals reaches the target",
        observed=None if observed is None else (0.0, observed[1] - size),
        whole=True,
    )


def _predator_removal_needed(herd: Herd, target: float, size: float) -> Quantity:
    """The share of the remaining predators to remove to reach `target`. Predation is in proportion to their number."""
    share = 1 - target / np.maximum(herd.predation_rate(size), target)
    return Quantity(share, "proportion", "share of predators to remove to reach the target")


def _prey_removal_needed(herd: Herd, target: float, size: float) -> Quantity:
    """The share of the remaining primary prey to remove to reach `target`, with no further action."""
    group_size = herd.group_size(size)

    def is_enough(removed: PerDraw) -> Flags:
        return herd.community.without_prey(removed).predation_rate(size, group_size) <= target

    share = least_each(is_enough, np.array([0.0, 1.0]))  # the rate is monotone in the share, so the ends bracket it
    label = "share of primary prey to remove to reach the target"
    return Quantity(share, "proportion", label, if_infinite="no removal of primary prey reaches the target")
