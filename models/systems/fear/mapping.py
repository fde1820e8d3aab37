"""From the fitted effects of fear to the inputs of the seasonal model, for each draw.

| mapping | non-breeding fear | breeding fear |
|---|---|---|
| rates | r_max × the ratio of intercepts; c × the ratio of slopes | r_max × the ratio of mass at low density |
| fecundity | X(t) × the ratio of fecundity at density Y(t-1) | the same |

The paper says only that the rates change "in proportion", so both are readings of it. The intercept and slope are
those of the line through the fitted fecundity at the lowest and highest densities, which for the linear model are
its own. The two kinds of fear multiply.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.data.text import label_key
from allee.models.arrays import Flags, Floats
from allee.models.description.draws import Draws
from allee.models.systems.fear.design import Coefficients, Design
from allee.models.systems.fear.ricker import KNOTS
from allee.models.systems.fear.settings import FearSettings
from allee.models.systems.fear.tables import find_label

LARGEST_FACTOR = 2.0
"""The most by which fear may multiply anything. A ratio to a control near zero would otherwise be boundless."""
# The settings in the first columns of `ricker`'s inputs, in order.
_BASELINE = (
    "growth_rate",
    "carry_over",
    "carrying_capacity",
    "non_breeding_rate",
    "non_breeding_capacity",
    "initial_size",
    "noise_sd",
)
_MODEL_FEMALE_SHARE = 0.5  # the seasonal model counts both sexes


class Factors(NamedTuple):
    """Ratios of a treatment to the control.

    Attributes:
        values: Shape (draws, ratios).
        was_held: For each draw, whether any had to be held from 0 to `LARGEST_FACTOR`.
    """

    values: Floats
    was_held: Flags


@dataclass(frozen=True)
class Seasons:
    """The arms that stand for fear in each season. `arbitrary` says that one was taken for want of a better guess."""

    non_breeding: int | None
    breeding: int | None
    arbitrary: bool = False

    @property
    def arms(self) -> list[int]:
        """The one or two arms that stand for fear."""
        return [arm for arm in (self.non_breeding, self.breeding) if arm is not None]


def seasons_of(model: FearSettings, design: Design) -> Seasons:
    """The arms that stand for fear: those that the user names, or whose labels name a season, or else the first."""
    if model.non_breeding is not None or model.breeding is not None:
        return _named_seasons(model, design)
    keys = {arm: label_key(design.labels[arm]) for arm in design.treated}
    non_breeding = [arm for arm, key in keys.items() if re.search(r"\bnon.?breeding", key)]
    breeding = [arm for arm, key in keys.items() if re.search(r"\bbreeding", key) and arm not in non_breeding]
    if max(len(non_breeding), len(breeding)) == 1:  # a season is named, and neither twice
        return Seasons(next(iter(non_breeding), None), next(iter(breeding), None))
    return Seasons(1, None, arbitrary=len(keys) > 1)


def _named_seasons(model: FearSettings, design: Design) -> Seasons:
    """The arms that the settings name."""
    non_breeding = breeding = None
    if model.non_breeding is not None:
        non_breeding = find_label(model.non_breeding, design.labels, "`--non-breeding`")
    if model.breeding is not None:
        breeding = find_label(model.breeding, design.labels, "`--breeding`")
    if 0 in (non_breeding, breeding) or non_breeding == breeding:
        raise InputError(
            f"`--non-breeding` and `--breeding` must name different treatments, and not the control "
            f"({design.labels[0]!r})."
        )
    return Seasons(non_breeding, breeding)


def inputs(model: FearSettings, design: Design, draws: Draws) -> Floats:
    """The inputs of the seasonal model: one row a draw, with the columns that `ricker` describes."""
    baseline = np.column_stack([draws.assumed(model, name) for name in _BASELINE])
    factors = 1 + model.fear_level * (multipliers(model, design, draws).values - 1)
    if model.mapping == "rates":
        return np.column_stack([baseline, factors])
    rates_unchanged = np.ones((len(draws), 2))
    fewest_and_most = np.array(design.ends) * model.female_share / _MODEL_FEMALE_SHARE
    return np.column_stack([baseline, rates_unchanged, np.tile(fewest_and_most, (len(draws), 1)), factors])


def multipliers(model: FearSettings, design: Design, draws: Draws) -> Factors:
    """The factors by which full fear multiplies r_max and c or, under the mapping "fecundity", X at each knot."""
    seasons = seasons_of(model, design)
    lowest, highest = design.ends
    if model.mapping == "fecundity":
        knots = np.linspace(lowest**0.5, highest**0.5, KNOTS) ** 2
        return fecundity_ratio(design, draws, seasons.arms, knots)
    parts = []
    if seasons.non_breeding is not None:
        parts.append(_held_ratio(_line(design, draws, seasons.non_breeding), _line(design, draws, 0)))
    if seasons.breeding is not None:
        response = design.responses[-1]  # fecundity stands in where mass was not measured
        treated = design.curve(draws, response, seasons.breeding, lowest)
        on_growth = _held_ratio(treated, design.curve(draws, response, 0, lowest))
        on_carry_over = np.ones(len(draws))
        parts.append(Factors(np.column_stack([on_growth.values, on_carry_over]), on_growth.was_held))
    return _product(parts)


def fecundity_ratio(design: Design, values: Coefficients, arms: Sequence[int], densities: ArrayLike) -> Factors:
    """Fecundity under all of `arms` over the control's, of shape (draws, densities), for a population model.

    Outside the densities compared, the ratio is that at the nearer end.
    """
    densities = np.clip(densities, *design.ends)
    control = design.curve(values, "fecundity", 0, densities)
    return _product([_held_ratio(design.curve(values, "fecundity", arm, densities), control) for arm in arms])


def _product(parts: Sequence[Factors]) -> Factors:
    """The effect of several kinds of fear at once."""
    return Factors(np.prod([part.values for part in parts], axis=0), np.any([part.was_held for part in parts], axis=0))


def _line(design: Design, draws: Draws, arm: int) -> Floats:
    """An arm's fecundity at a density of 0, and its fall for each added adult. Shape (draws, 2)."""
    low, high = design.ends
    at_low, at_high = design.curve(draws, "fecundity", arm, design.ends).T
    fall = (at_low - at_high) / (high - low)
    return np.column_stack([at_low + fall * low, fall])


def _held_ratio(treated: Floats, control: Floats) -> Factors:
    """`treated` over `control`, held from 0 to `LARGEST_FACTOR`. It is 1 where the control has nothing to lose."""
    ratio = np.where(control > 0, treated, 1.0) / np.where(control > 0, control, 1.0)
    is_held = (control <= 0) | (ratio < 0) | (ratio > LARGEST_FACTOR)
    return Factors(np.clip(ratio, 0.0, LARGEST_FACTOR), np.asarray(is_held.any(axis=1)))
