"""Several levers at once: the cheapest mix that meets an objective or, with no costs, an even share of each.

A mix is a whole number of steps on each lever, where a step is one animal or one percentage point.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np

from allee.inference.decisions.least_action import Action
from allee.models.arrays import Floats
from allee.models.description.decisions import Lever

Steps = tuple[int, ...]

_COARSE = 4
_FINER = (1 / 8, 1 / 16, 1 / 32)
_WORTH_SAVING = 0.005
_WORTH_ANOTHER_ACTION = 0.02
_MOST_EXCHANGED = 3
_MOST_SCALED = 3.0


@dataclass(frozen=True)
class ScaledPlan(Lever):
    """A mix as one lever, which is 1 at the mix itself. `moves` has each lever with its steps."""

    moves: tuple[tuple[Lever, int], ...] = ()

    def changes(self, value: float) -> dict[str, float]:
        return {
            lever.setting: moved(lever, min(math.floor(value * steps + 1e-9), steps_to(lever, lever.furthest)))
            for lever, steps in self.moves
        }


@dataclass(frozen=True)
class Mix:
    """Attributes:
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
    """`actions` has the least move of each lever alone. Given any `costs`, a lever that has none is left alone."""
    usable = [action for action in actions if not costs or action.lever.setting in costs]
    levers = [action.lever for action in usable]

    def changes(steps: Steps) -> dict[str, float]:
        return {lever.setting: moved(lever, count) for lever, count in zip(levers, steps, strict=True) if count}

    @cache
    def chance_at(steps: Steps) -> float:
        return chance(changes(steps))

    room = tuple(steps_to(lever, lever.furthest) for lever in levers)
    alone = [steps_to(one.lever, one.value if one.status == "needed" else one.lever.furthest) for one in usable]
    prices = [costs[lever.setting] for lever in levers] if costs else [1 / steps for steps in alone]
    search = _Search(np.array(prices), room, lambda steps: meets(chance_at(steps)))
    if costs:
        for k, steps in enumerate(alone):
            search.offer(tuple(steps if j == k else 0 for j in range(len(levers))))
        search.all_ways()
        search.simplify()
    else:
        search.along(np.ones(len(levers)))
    best, is_enough = search.best, meets(chance_at(search.best))
    moves = tuple((lever, count) for lever, count in zip(levers, best, strict=True) if count)
    advised: Lever = ScaledPlan("plan", "size of the plan", 0.0, _MOST_SCALED, unit="proportion", moves=moves)
    if not costs:
        advised = next((action.lever for action in actions if action.status == "needed"), advised)
    return Mix(changes(best), chance_at(best), is_enough, search.cost(best) if costs else math.nan, costs, advised)


def steps_to(lever: Lever, value: float) -> int:
    """Rounded up, so that an action stays enough."""
    return math.ceil(round(abs(value - lever.now) / _step(lever), 6))


def moved(lever: Lever, steps: int) -> float:
    distance = min(steps * _step(lever), abs(lever.furthest - lever.now))
    return round(lever.now + math.copysign(distance, lever.furthest - lever.now), 9)


def _step(lever: Lever) -> float:
    return 1.0 if lever.whole else 0.01


class _Search:
    """For each way to divide a budget, one trial shows if it can beat the best so far. Only then is it bisected."""

    def __init__(self, prices: Floats, room: Steps, is_enough: Callable[[Steps], bool]) -> None:
        self.prices, self.room, self.is_enough = prices, np.array(room), is_enough
        self.best = room

    def cost(self, steps: Steps) -> float:
        return float(self.prices @ steps)

    def offer(self, steps: Steps) -> bool:
        if self.cost(steps) < self.cost(self.best) and self.is_enough(steps):
            self.best = steps
            return True
        return False

    def along(self, shares: Floats) -> bool:
        """Whether dividing the budget in these shares is cheaper."""
        short, ample = 0.0, self.cost(self.best) * (1 - _WORTH_SAVING)
        if not self.offer(self._bought(shares, ample)):
            return False
        while ample - short > _WORTH_SAVING * ample:
            middle = (short + ample) / 2
            steps = self._bought(shares, middle)
            short, ample = (short, middle) if steps == self.best or self.offer(steps) else (middle, ample)
        return True

    def all_ways(self) -> None:
        """A coarse grid of shares, then ever smaller transfers between two levers, then exchanges of steps."""
        count = len(self.prices)
        units = np.eye(count)
        for shares in product(range(_COARSE + 1), repeat=count):
            if sum(shares) == _COARSE:
                self.along(np.array(shares, dtype=float))
        if not self.is_enough(self.best):
            return
        for size in _FINER:
            is_improving = True
            while is_improving:
                spent = self.prices * self.best / self.cost(self.best)
                transfers = (
                    spent + min(size, spent[source]) * (units[target] - units[source])
                    for source, target in permutations(range(count), 2)
                    if self.best[source]
                )
                is_improving = any(map(self.along, transfers))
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

    def _exchanges(self) -> Iterator[Steps]:
        """A few steps fewer on one lever, alone or with as many more on another as still saves something."""
        for source, target in product(np.argsort(-self.prices), repeat=2):
            for fewer in range(1, min(self.best[source], _MOST_EXCHANGED) + 1):
                steps = np.array(self.best)
                steps[target] += math.ceil(fewer * self.prices[source] / self.prices[target]) - 1
                steps[source] -= fewer
                yield tuple(np.minimum(steps, self.room).tolist())

    def _bought(self, shares: Floats, budget: float) -> Steps:
        """What a lever at its furthest cannot use goes to the others that have a share."""
        spent, most = np.zeros(len(shares)), self.prices * self.room
        for _ in shares:
            open_shares = np.where(spent < most, shares, 0.0)
            if open_shares.any():
                spent = np.minimum(spent + (budget - spent.sum()) * open_shares / open_shares.sum(), most)
        return tuple(np.floor(spent / self.prices + 1e-9).astype(int).tolist())
