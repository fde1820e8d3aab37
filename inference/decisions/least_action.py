"""How far a lever must move to meet an objective, and which uncertainty makes it move that far."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from allee.models.arrays import Floats
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Quantity

_STEPS = 14
_BINS = 10


@dataclass(frozen=True)
class Action:
    """Attributes:
    status: "met" without moving the lever, "needed", or "unreachable" within its range.
    value: Where the lever must be. If "met", the furthest that it could move the other way, or NaN if no such
        limit lies in its range. If "unreachable", the setting that comes nearest.
    probability: Of meeting the objective at `value`.
    """

    lever: Lever
    status: Literal["met", "needed", "unreachable"]
    value: float
    probability: float


@dataclass(frozen=True)
class Driver:
    """Attributes:
    share: Of the variance in the outcome's rank that this quantity explains alone. Correlated ones overlap.
    value_if_known: Where the first lever would have to be, on average, if the quantity were known.
    settled_if_known: The chance that doing nothing would then prove enough.
    """

    label: str
    share: float
    value_if_known: float = math.nan
    settled_if_known: float = math.nan


@dataclass(frozen=True, eq=False)
class Judged:
    """Each draw's outcome for each part of an objective."""

    objective: Objective
    quantities: Sequence[Quantity]

    @cached_property
    def each_met(self) -> NDArray[np.bool_]:
        return np.array([part.met(one.values) for part, one in zip(self.objective.parts, self.quantities, strict=True)])

    def chance(self, weights: Floats | None = None) -> float:
        return float(np.average(self.each_met.all(axis=0), weights=weights))

    @property
    def at_stake(self) -> Floats:
        """The outcome for the part that fails most often."""
        return self.quantities[int(self.each_met.mean(axis=1).argmin())].values


class Response:
    """The outcome of every draw along one lever, computed where it is asked for and kept."""

    def __init__(self, lever: Lever, risk_tolerance: float, outcome: Callable[[float], Judged]) -> None:
        self.lever, self._outcome = lever, outcome
        self._needed = 1 - risk_tolerance - 1e-12
        self._known: dict[float, Judged] = {}
        back = (min if lever.furthest > lever.now else max)(lever.now, *(lever.shown or ()), lever.now)
        self._ahead = lever_values(lever, lever.now, lever.furthest, _STEPS)
        self._behind = lever_values(lever, lever.now, back, _STEPS // 2)

    def least_action(self, weights: Floats | None = None) -> Action:
        """Scan outwards from now to the first change, since the response need not be monotone, then bisect."""

        def chance(value: float) -> float:
            if value not in self._known:
                self._known[value] = self._outcome(value)
            return self._known[value].chance(weights)

        met = chance(self.lever.now) >= self._needed
        if self.lever.either_way:  # the nearer settings first, on whichever side
            both = [] if met else sorted({*self._ahead.tolist(), *self._behind.tolist()}, key=self._distance)
            side = next((value for value in both if chance(value) >= self._needed), None)
            path = both if side is None else (self._ahead if side in self._ahead else self._behind).tolist()
        else:
            path = (self._behind if met else self._ahead).tolist()
        change = next((i for i, value in enumerate(path) if (chance(value) >= self._needed) != met), None)
        if change is None and met:
            return Action(self.lever, "met", math.nan, chance(self.lever.now))
        if change is None:
            best = max(reversed(path), key=chance)
            return Action(self.lever, "unreachable", best, chance(best))
        good, bad = (path[change - 1], path[change]) if met else (path[change], path[change - 1])
        for _ in range(30):
            middle = float(round((good + bad) / 2)) if self.lever.whole else float(f"{(good + bad) / 2:.3g}")
            if not min(good, bad) < middle < max(good, bad):
                break
            good, bad = (middle, bad) if chance(middle) >= self._needed else (good, middle)
        return Action(self.lever, "met" if met else "needed", good, chance(good))

    def _distance(self, value: float) -> float:
        return abs(value - self.lever.now)

    def at_least_action(self) -> Judged:
        """Each draw's outcome where the choice is made. With no action, all may be alike, as when all are lost."""
        action = self.least_action()
        return self._known[
            self.lever.now if action.status == "unreachable" or math.isnan(action.value) else action.value
        ]


def drivers(uncertain: Mapping[str, Floats], outcome: Floats, response: Response | None) -> tuple[Driver, ...]:
    """Knowing a quantity is imitated by keeping, in turn, the draws in each tenth of its range.

    That leaves a little of its uncertainty in place, so what knowing it is worth is slightly understated.
    Several quantities from one study, as the columns of a matrix, count as their best linear predictor of the outcome.
    """
    ranks = _ranks(outcome)
    found = []
    for label, values in uncertain.items():
        if values.ndim == 2:
            values = _predictor(values, ranks)
        if np.ptp(values) > 0:
            tenth = np.minimum((_ranks(values) * _BINS).astype(int), _BINS - 1)
            means = np.bincount(tenth, ranks, _BINS) / np.maximum(np.bincount(tenth, minlength=_BINS), 1)
            found.append(
                (Driver(label, float(means[tenth].var() / ranks.var()) if ranks.var() > 1e-12 else 0.0), tenth)
            )
    found.sort(key=lambda entry: -entry[0].share)
    if not found or response is None or not found[0][0].share:
        return tuple(driver for driver, _ in found)
    chief, tenth = found[0]
    groups, sizes = np.unique(tenth, return_counts=True)
    actions = [response.least_action((tenth == group).astype(float)) for group in groups]
    values = np.array([math.nan if action.status == "unreachable" else action.value for action in actions])
    met = np.array([action.status == "met" for action in actions])
    if response.least_action().status != "met":  # the action saved is the worth; a margin in hand saves no more
        values[met] = response.lever.now
    chief = Driver(
        chief.label, chief.share, float(np.average(values, weights=sizes)), float(np.average(met, weights=sizes))
    )
    return (chief, *(driver for driver, _ in found[1:]))


def lever_values(lever: Lever, start: float, end: float, steps: int, rounded: bool = False) -> Floats:
    """Settings from `start` to `end` that include the present one. A wide range is spaced by ratio unless `rounded`."""
    wide = not rounded and min(start, end) > 0 and max(start, end) > 4 * min(start, end)
    values = (np.geomspace if wide else np.linspace)(start, end, steps + 1)
    tidy = np.array([float(f"{value:.{2 if rounded else 3}g}") for value in values])
    values = np.clip(np.round(tidy) if lever.whole else tidy, min(start, end), max(start, end))
    if rounded:
        values = np.round(values) if lever.whole else values
        values = values[np.abs(values - lever.now) > abs(end - start) / steps / 3]
    values = np.unique([*values, lever.now, *([] if rounded else [end])])
    return values if end >= start else values[::-1]


def _predictor(columns: Floats, ranks: Floats) -> Floats:
    centred = np.column_stack([_ranks(column) - 0.5 for column in columns.T])
    return centred @ np.linalg.lstsq(centred, ranks - 0.5, rcond=None)[0]


def _ranks(values: Floats) -> Floats:
    """Mid-ranks from 0 to 1; equal values share one."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / (2 * len(values))
