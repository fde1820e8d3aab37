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
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from allee.data.errors import InputError
from allee.data.text import label_key
from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.systems.fear.design import Design
from allee.models.systems.fear.ricker import KNOTS
from allee.models.systems.fear.settings import FearSettings
from allee.models.systems.fear.tables import find_label

Guarded = tuple[Floats, NDArray[np.bool_]]
"""Ratios, and for each draw whether any had to be held from 0 to `LARGEST_FACTOR`."""
LARGEST_FACTOR = 2.0
_BASELINE = (
    *("growth_rate", "carry_over", "carrying_capacity", "non_breeding_rate", "non_breeding_capacity"),
    *("initial_size", "noise_sd"),
)
_MODEL_FEMALE_SHARE = 0.5


@dataclass(frozen=True)
class Seasons:
    """The arms that stand for fear in each season. `arbitrary` says that one was taken for want of a better guess."""

    non_breeding: int | None
    breeding: int | None
    arbitrary: bool = False

    @property
    def arms(self) -> list[int]:
        return [arm for arm in (self.non_breeding, self.breeding) if arm is not None]


def seasons_of(model: FearSettings, design: Design) -> Seasons:
    """Those that the user names; or else those whose labels name a season; or else the first treatment."""
    if model.non_breeding is not None or model.breeding is not None:
        named = [
            None if label is None else find_label(label, design.labels, option)
            for label, option in ((model.non_breeding, "`--non-breeding`"), (model.breeding, "`--breeding`"))
        ]
        if 0 in named or named[0] == named[1]:
            raise InputError(
                f"`--non-breeding` and `--breeding` must name different treatments, and not the control "
                f"({design.labels[0]!r})."
            )
        return Seasons(named[0], named[1])
    keys = {arm: label_key(design.labels[arm]) for arm in design.treated}
    outside = [arm for arm, key in keys.items() if re.search(r"\bnon.?breeding", key)]
    within = [arm for arm, key in keys.items() if re.search(r"\bbreeding", key) and arm not in outside]
    if len(outside) <= 1 and len(within) <= 1 and outside + within:
        return Seasons(next(iter(outside), None), next(iter(within), None))
    return Seasons(1, None, arbitrary=len(keys) > 1)


def inputs(model: FearSettings, design: Design, draws: Draws) -> Floats:
    """One row a draw, with the columns that `ricker` describes."""
    baseline = np.column_stack([draws.assumed(model, name) for name in _BASELINE])
    factors = 1 + model.fear_level * (multipliers(model, design, draws)[0] - 1)
    if model.mapping == "rates":
        return np.column_stack([baseline, factors])
    animals = np.array(design.ends) * model.female_share / _MODEL_FEMALE_SHARE
    return np.column_stack([baseline, np.ones((len(draws), 2)), np.tile(animals, (len(draws), 1)), factors])


def multipliers(model: FearSettings, design: Design, draws: Draws) -> Guarded:
    """The factors on r_max and c, or on X at each knot."""
    seasons = seasons_of(model, design)
    if model.mapping == "fecundity":
        knots = np.linspace(design.ends[0] ** 0.5, design.ends[1] ** 0.5, KNOTS) ** 2
        return fecundity_ratio(design, draws, seasons.arms, knots)
    parts = []
    if seasons.non_breeding is not None:
        parts.append(_guarded(_line(design, draws, seasons.non_breeding), _line(design, draws, 0)))
    if seasons.breeding is not None:
        response = design.responses[-1]  # fecundity stands in where mass was not measured
        factor, held = _guarded(*(design.curve(draws, response, a, design.ends[0]) for a in (seasons.breeding, 0)))
        parts.append((np.column_stack([factor, np.ones(len(draws))]), held))
    return _product(parts)


def fecundity_ratio(design: Design, values: Any, arms: Sequence[int], densities: ArrayLike) -> Guarded:
    """Fecundity under all of `arms` over the control's, of shape (draws, densities), for a population model.

    `values` has each coefficient's draws by name. Outside the densities compared, the ratio is that at the nearer end.
    """
    densities = np.clip(densities, *design.ends)
    control = design.curve(values, "fecundity", 0, densities)
    return _product([_guarded(design.curve(values, "fecundity", arm, densities), control) for arm in arms])


def _product(parts: Sequence[Guarded]) -> Guarded:
    return np.prod([factor for factor, _ in parts], axis=0), np.any([held for _, held in parts], axis=0)


def _line(design: Design, draws: Draws, arm: int) -> Floats:
    """The intercept, and the fall for each added adult, of shape (draws, 2)."""
    (low, high), (first, last) = design.ends, design.curve(draws, "fecundity", arm, design.ends).T
    fall = (first - last) / (high - low)
    return np.column_stack([first + fall * low, fall])


def _guarded(treated: Floats, control: Floats) -> Guarded:
    """A ratio held from 0 to `LARGEST_FACTOR`. Where the control has nothing to lose, fear changes nothing."""
    ratio = np.where(control > 0, treated, 1.0) / np.where(control > 0, control, 1.0)
    held = (control <= 0) | (ratio < 0) | (ratio > LARGEST_FACTOR)
    return np.clip(ratio, 0.0, LARGEST_FACTOR), held.sum(axis=1) > 0
