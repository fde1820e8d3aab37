"""Several levers at once: the cheapest mix that meets an objective or, with no costs, an even share of each.

A mix is a whole number of steps on each lever, where a step is one animal or one percentage point.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations, product

import numpy as np

from allee.inference.decisions.least_action import Action
from allee.models.arrays import Floats
from allee.models.description.decisions import Lever
from allee.models.description.units import PROPORTION
from allee.models.shared.roots import bisect_rounded

Steps = tuple[int, ...]
"""A mix, as the number of steps on each lever."""

_COARSE = 4  # the first grid divides the budget among the levers in quarters
_FINER = (1 / 8, 1 / 16, 1 / 32)  # shares of the budget that are then moved from one lever to another
_WORTH_SAVING = 0.005  # a share of the cost, within which the search does not try to do better
_WORTH_ANOTHER_ACTION = 0.02  # the share of the cost that an action must save, to be kept in the mix
_MOST_EXCHANGED = 3  # steps
_MOST_SCALED = 3.0  # how many times its own size a plan may be scaled up to


@dataclass(frozen=True)
class ScaledPlan(Lever):
    """A mix as one lever, which is 1 at the mix itself. `moves` has each lever with its steps."""

    moves: tuple[tuple[Lever, int], ...] = ()

    def changes(self, value: float) -> dict[str, float]:
        """The scenario with `value` times the steps on every lever, rounded down and no further than each can go."""
        changes = {}
        for lever, steps in self.moves:
            scaled = math.floor(value * steps + 1e-9)
            changes[lever.setting] = moved(lever, min(scaled, steps_to(lever, lever.furthest)))
        return changes


@dataclass(frozen=True)
class Mix:
    """Several levers moved at once.

    Attributes:
        changes: Where each lever that moves must be. Unless the mix `is_enough`, every one is at its furthest.
        probability: Of meeting the objective.
        cost: NaN if no costs were given.
        costs: Of one step, by lever.
        advised: The mix as a lever or, with no costs, the first lever that is enough alone.
    """

    changes: Mapping[str, float]
    probability: float
    is_enough: bool
    cost: float
    costs: Mapping[str, float]
    advised: Lever

    def cost_of(self, action: Action) -> float:
        """What one lever alone would cost, or NaN."""
        return self.costs.get(action.lever.setting, math.nan) * steps_to(action.lever, action.value)


def best_mix(
    actions: Sequence[Action],
    costs: Mapping[str, float],
    chance: Callable[[Mapping[str, float]], float],
    meets: Callable[[float], bool],
) -> Mix:
    """The cheapest mix of levers that is enough or, with no costs, the least that takes an even share of each.

    Args:
        actions: The least move of each lever alone.
        costs: Of one step, by the lever's setting. If there are any, a lever that has none is left alone.
        chance: Of meeting the objective under a scenario.
        meets: Whether such a chance is enough.
    """
    usable = [action for action in actions if not costs or action.lever.setting in costs]
    levers = [action.lever for action in usable]

    def moves(steps: Steps) -> tuple[tuple[Lever, int], ...]:
        return tuple((lever, count) for lever, count in zip(levers, steps, strict=True) if count)

    def changes(steps: Steps) -> dict[str, float]:
        return {lever.setting: moved(lever, count) for lever, count in moves(steps)}

    @cache
    def chance_at(steps: Steps) -> float:
        return chance(changes(steps))

    def is_enough(steps: Steps) -> bool:
        return meets(chance_at(steps))

    plan = ScaledPlan("plan", "size of the plan", 0.0, _MOST_SCALED, unit=PROPORTION)
    if costs:
        best, cost = _cheapest(usable, costs, is_enough)
        advised: Lever = replace(plan, moves=moves(best))
    else:
        best = _evenly_shared(usable, is_enough)
        cost = math.nan
        enough_alone = [action.lever for action in actions if action.status == "needed"]
        advised = enough_alone[0] if enough_alone else replace(plan, moves=moves(best))
    return Mix(changes(best), chance_at(best), is_enough(best), cost, costs, advised)


def _cheapest(
    actions: Sequence[Action], costs: Mapping[str, float], is_enough: Callable[[Steps], bool]
) -> tuple[Steps, float]:
    """The cheapest mix that is found to be enough, and its cost. It is never dearer than any one lever alone."""
    search = _Search(np.array([costs[action.lever.setting] for action in actions]), _room(actions), is_enough)
    for k, action in enumerate(actions):
        alone = [0] * len(actions)
        alone[k] = _steps_alone(action)
        search.offer(tuple(alone))
    search.all_ways()
    search.simplify()
    return search.best, search.cost(search.best)


def _evenly_shared(actions: Sequence[Action], is_enough: Callable[[Steps], bool]) -> Steps:
    """The least mix in which every lever makes the same share of the move that it would need alone."""
    prices = np.array([1 / _steps_alone(action) for action in actions])  # so that each such move costs 1
    search = _Search(prices, _room(actions), is_enough)
    search.along(np.ones(len(actions)))
    return search.best


def _room(actions: Sequence[Action]) -> Steps:
    """The mix with every lever at its furthest."""
    return tuple(steps_to(action.lever, action.lever.furthest) for action in actions)


def _steps_alone(action: Action) -> int:
    """The steps that a lever needs by itself, or all that it has if it cannot be enough."""
    return steps_to(action.lever, action.value if action.status == "needed" else action.lever.furthest)


def steps_to(lever: Lever, value: float) -> int:
    """The steps that take a lever from now to `value`. They are rounded up, so that an action stays enough."""
    return math.ceil(round(abs(value - lever.now) / _step(lever), 6))


def moved(lever: Lever, steps: int) -> float:
    """Where a lever stands after this many steps towards its furthest, which it never passes."""
    distance = min(steps * _step(lever), abs(lever.furthest - lever.now))
    return round(lever.now + math.copysign(distance, lever.furthest - lever.now), 9)


def _step(lever: Lever) -> float:
    """The size of one step: an animal, or else a percentage point."""
    return 1.0 if lever.whole else 0.01


class _Search:
    """A local search for the cheapest mix that is enough.

    Every try of a mix projects the population, so tries are few. One shows whether a way of dividing the budget can
    beat the best so far, and only then is that budget bisected.

    Attributes:
        prices: Of one step of each lever. Shape (levers,).
        room: The most steps that each lever can take.
        best: The cheapest mix so far. It starts as `room`, which may not be enough.
    """

    def __init__(self, prices: Floats, room: Steps, is_enough: Callable[[Steps], bool]) -> None:
        self.prices = prices
        self.room = np.array(room)
        self.is_enough = is_enough
        self.best = room

    def cost(self, steps: Steps) -> float:
        return float(self.prices @ steps)

    def offer(self, steps: Steps) -> bool:
        """Take this mix as the best if it is cheaper and is enough. Returns whether it was taken."""
        if self.cost(steps) < self.cost(self.best) and self.is_enough(steps):
            self.best = steps
            return True
        return False

    def along(self, shares: Floats) -> bool:
        """Find the least budget that is enough when divided in these `shares`. Returns whether it beat the best."""

        def buys_enough(budget: float) -> bool:
            steps = self._bought(shares, budget)
            return steps == self.best or self.offer(steps)

        def midpoint(short: float, ample: float) -> float:
            if ample - short <= _WORTH_SAVING * ample:
                return ample  # close enough: an end of the bracket stops the search
            return (short + ample) / 2

        just_cheaper = self.cost(self.best) * (1 - _WORTH_SAVING)
        if not self.offer(self._bought(shares, just_cheaper)):
            return False
        bisect_rounded(buys_enough, 0.0, just_cheaper, midpoint)  # each mix that is enough becomes `best` on the way
        return True

    def all_ways(self) -> None:
        """Try a coarse grid of shares, then ever smaller transfers between two levers, then exchanges of steps."""
        for shares in product(range(_COARSE + 1), repeat=len(self.prices)):
            if sum(shares) == _COARSE:
                self.along(np.array(shares, dtype=float))
        if not self.is_enough(self.best):
            return
        # `any` stops at the first move that saves something, and the moves are then listed again from the new best.
        for size in _FINER:
            while any(map(self.along, self._transfers(size))):
                pass
        while any(map(self.offer, self._exchanges())):
            pass

    def simplify(self) -> None:
        """Do without any action that saves next to nothing, since each has a cost of getting started."""
        budget = self.cost(self.best) * (1 + _WORTH_ANOTHER_ACTION)
        for dropped, raised in permutations(np.argsort(self.prices * self.best), 2):
            steps = np.array(self.best)
            if not (steps[dropped] and steps[raised]):
                continue
            steps[dropped] = 0
            spare = (budget - self.prices @ steps) // self.prices[raised]
            steps[raised] = min(steps[raised] + spare, self.room[raised])
            if self.is_enough(tuple(steps.tolist())):
                self.best = tuple(steps.tolist())
                self.along(self.prices * steps)

    def _transfers(self, size: float) -> Iterator[Floats]:
        """The best mix's shares of the budget, with up to `size` moved from one lever to another, for every pair."""
        shares = self.prices * self.best / self.cost(self.best)
        for source, target in permutations(range(len(shares)), 2):
            if self.best[source]:
                amount = min(size, shares[source])
                transferred = shares.copy()
                transferred[source] -= amount
                transferred[target] += amount
                yield transferred

    def _exchanges(self) -> Iterator[Steps]:
        """Mixes with a few steps fewer on one lever, alone or with as many more on another as still saves something."""
        for source, target in product(np.argsort(-self.prices), repeat=2):
            for fewer in range(1, min(self.best[source], _MOST_EXCHANGED) + 1):
                steps = np.array(self.best)
                steps[target] += math.ceil(fewer * self.prices[source] / self.prices[target]) - 1
                steps[source] -= fewer
                yield tuple(np.minimum(steps, self.room).tolist())

    def _bought(self, shares: Floats, budget: float) -> Steps:
        """The mix that a budget buys when it is divided in these `shares`, rounded down to whole steps.

        What a lever at its furthest cannot use goes to the others that have a share.
        """
        spent = np.zeros(len(shares))
        most = self.prices * self.room
        for _ in shares:  # each round spends all that is left, or else fills at least one more lever
            open_shares = np.where(spent < most, shares, 0.0)
            if open_shares.any():
                spent = np.minimum(spent + (budget - spent.sum()) * open_shares / open_shares.sum(), most)
        return tuple(np.floor(spent / self.prices + 1e-9).astype(int).tolist())
