"""How far a lever must move to meet an objective."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Quantity
from allee.models.shared.roots import bisect_rounded, first_bracket

_STEPS = 14  # between where a lever is and its furthest, in the scan before bisecting
_MOST_HALVINGS = 30


@dataclass(frozen=True)
class Action:
    """The least move of one lever that meets an objective.

    Attributes:
        status: "met" without moving the lever, "needed", or "unreachable" within its range.
        value: Where the lever must be. If "met", the furthest that it could move the other way, or NaN if no such
            limit lies in its range. If "unreachable", the setting that comes nearest.
        probability: Of meeting the objective at `value`.
    """

    lever: Lever
    status: Literal["met", "needed", "unreachable"]
    value: float
    probability: float


@dataclass(frozen=True, eq=False)
class Judged:
    """Each draw's outcome under one scenario, with a quantity for each part of the objective that judges it."""

    objective: Objective
    quantities: Sequence[Quantity]

    @cached_property
    def each_met(self) -> Flags:
        """Whether each part of the objective is met in each draw. Shape (parts, draws)."""
        return np.array([part.met(one.values) for part, one in zip(self.objective.parts, self.quantities, strict=True)])

    def chance(self, weights: Floats | None = None) -> float:
        """The share of draws that meet every part of the objective, with `weights` on the draws if given."""
        return float(np.average(self.each_met.all(axis=0), weights=weights))

    @property
    def at_stake(self) -> Floats:
        """Each draw's outcome for the part of the objective that fails most often."""
        return self.quantities[int(self.each_met.mean(axis=1).argmin())].values


def is_within_tolerance(probability: float, risk_tolerance: float) -> bool:
    """Whether this chance of meeting an objective is high enough. One that equals the limit but for rounding is."""
    return probability >= 1 - risk_tolerance - 1e-12


class Response:
    """How the outcome of every draw responds to one lever. It is computed at the settings asked for, and kept."""

    def __init__(self, lever: Lever, risk_tolerance: float, outcome: Callable[[float], Judged]) -> None:
        self.lever = lever
        self._risk_tolerance = risk_tolerance
        self._outcome = outcome
        self._known: dict[float, Judged] = {}
        # Settings to scan, each list starting from now: towards more action, and the other way as far as is shown.
        shown = [lever.now, *(lever.shown or ())]
        furthest_back = min(shown) if lever.furthest > lever.now else max(shown)
        self._ahead = lever_values(lever, lever.now, lever.furthest, _STEPS).tolist()
        self._behind = lever_values(lever, lever.now, furthest_back, _STEPS // 2).tolist()

    def least_action(self, weights: Floats | None = None) -> Action:
        """The least move that meets the objective or, if it is met already, the margin in hand.

        More action is not always better. So this scans outwards from now to the first setting at which the verdict
        turns, and only then bisects. `weights` on the draws, of shape (draws,), stand for another posterior.
        """

        def chance(value: float) -> float:
            return self._at(value).chance(weights)

        def is_enough(value: float) -> bool:
            return is_within_tolerance(chance(value), self._risk_tolerance)

        def falls_short(value: float) -> bool:
            return not is_enough(value)

        lever = self.lever
        if is_enough(lever.now):
            bracket = None if lever.either_way else first_bracket(falls_short, self._behind)
            if bracket is None:
                return Action(lever, "met", math.nan, chance(lever.now))
            last_enough, _ = bisect_rounded(falls_short, *bracket, self._midpoint, _MOST_HALVINGS)
            return Action(lever, "met", last_enough, chance(last_enough))

        path = self._path_either_way(is_enough) if lever.either_way else self._ahead
        bracket = first_bracket(is_enough, path)
        if bracket is None:
            nearest_miss = max(reversed(path), key=chance)  # of equal chances, the strongest action
            return Action(lever, "unreachable", nearest_miss, chance(nearest_miss))
        _, first_enough = bisect_rounded(is_enough, *bracket, self._midpoint, _MOST_HALVINGS)
        return Action(lever, "needed", first_enough, chance(first_enough))

    def at_least_action(self) -> Judged:
        """Each draw's outcome at the least action, or as things are now if there is none.

        That is where draws differ most tellingly. With no action they may all be alike, as when all are lost.
        """
        action = self.least_action()
        if action.status == "unreachable" or math.isnan(action.value):
            return self._at(self.lever.now)
        return self._at(action.value)

    def _at(self, value: float) -> Judged:
        if value not in self._known:
            self._known[value] = self._outcome(value)
        return self._known[value]

    def _path_either_way(self, is_enough: Callable[[float], bool]) -> list[float]:
        """The settings on the side that has the nearest one that is enough. If none is, those of both sides."""
        nearest_first = sorted({*self._ahead, *self._behind}, key=lambda value: abs(value - self.lever.now))
        for value in nearest_first:
            if is_enough(value):
                return self._ahead if value in self._ahead else self._behind
        return nearest_first

    def _midpoint(self, one: float, other: float) -> float:
        """The setting between two others that could be advised: a whole number of animals, or else of three digits."""
        middle = (one + other) / 2
        return float(round(middle)) if self.lever.whole else _to_digits(middle, 3)


def lever_values(lever: Lever, start: float, end: float, steps: int) -> Floats:
    """Settings of a lever to scan, in order from `start` to `end`. They include the present one, and `end` itself."""
    low, high = sorted((start, end))
    is_wide = low > 0 and high > 4 * low
    spaced = np.geomspace(start, end, steps + 1) if is_wide else np.linspace(start, end, steps + 1)
    return _in_order([*_tidied(lever, spaced, 3), lever.now, end], start, end)


def slider_values(lever: Lever, start: float, end: float, steps: int) -> Floats:
    """Round, evenly spaced settings for a slider, in order from `start` to `end`. They include the present one."""
    values = _tidied(lever, np.linspace(start, end, steps + 1), 2)
    if lever.whole:
        values = np.round(values)  # again, in case an end of the range is not whole
    is_clear_of_now = np.abs(values - lever.now) > abs(end - start) / steps / 3
    return _in_order([*values[is_clear_of_now], lever.now], start, end)


def _tidied(lever: Lever, values: Floats, digits: int) -> Floats:
    """Values rounded to significant `digits`, and to whole animals, but kept between the first and the last."""
    tidy = np.array([_to_digits(value, digits) for value in values])
    if lever.whole:
        tidy = np.round(tidy)
    return np.clip(tidy, *sorted((values[0], values[-1])))


def _in_order(values: Sequence[float], start: float, end: float) -> Floats:
    """The distinct values, running the way that leads from `start` to `end`."""
    rising = np.unique(values)
    return rising if end >= start else rising[::-1]


def _to_digits(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
