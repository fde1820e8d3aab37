"""Extinction in the seasonal model with noise, counted with and without fear on common random numbers.

Noise multiplies each season's result, non-breeding survival is capped at 1, and below one animal is extinct. Run
number i meets the same seasons in both arms, in every draw and in every cell of a grid. So draws differ by their
parameters alone, and the error of simulation is stated apart.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import betaincinv

from allee.models.arrays import Floats, Integers
from allee.models.description.draws import stream
from allee.models.kernels import compiled, inlined
from allee.models.runtime.tasks import run_tasks
from allee.models.systems.fear import ricker
from allee.models.systems.fear.ricker import breeding_rate, fecundity_ratio, non_breeding_rate

BLOCK = 500
"""Runs that are held in memory at once."""
FEWEST_FOR_A_RATIO = 10
"""Extinctions in each arm. With fewer, a ratio says more about the seed than about the population."""
_ROWS = 256  # of inputs, in one task
_RUNS_PER_TASK = 1_000_000
_MOST_SHARES = 8  # into which the blocks of those rows are dealt
_CLIP = 2.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Extinctions:
    """For each population, how many of `runs` died out without fear, with it, and in both arms."""

    without: Integers
    with_fear: Integers
    both: Integers
    runs: int

    @property
    def difference(self) -> Floats:
        """The risk with fear less the risk without."""
        return (self.with_fear - self.without) / self.runs

    @property
    def difference_error(self) -> Floats:
        """The difference's error of simulation, from the runs whose fate fear changed, or from at least one."""
        changed = np.maximum(self.with_fear + self.without - 2 * self.both, 1) / self.runs
        return np.sqrt((changed - self.difference**2) / self.runs)

    @property
    def ratio(self) -> Floats:
        """The risk with fear over that without. NaN if an arm had no extinction, when only `ratio_bounds` are known."""
        return np.where((self.without > 0) & (self.with_fear > 0), self.with_fear / np.maximum(self.without, 1), np.nan)

    @property
    def ratio_bounds(self) -> tuple[Floats, Floats]:
        """The least and the most that the ratio can be, from each arm's one-sided 95% Clopper-Pearson limits.

        With no extinction in an arm, the bound that would be zero or infinite is NaN.
        """
        calm_low, calm_high = self._limits(self.without)
        fear_low, fear_high = self._limits(self.with_fear)
        return fear_low / calm_high, fear_high / calm_low

    def _limits(self, extinct: Integers) -> tuple[Floats, Floats]:
        """The lower and upper one-sided 95% limits of a risk, from the runs `extinct` (Clopper & Pearson 1934)."""
        counts, inverse = np.unique(extinct, return_inverse=True)  # the inverse beta is slow, and counts repeat
        lower = np.where(counts > 0, betaincinv(np.maximum(counts, 1), self.runs - counts + 1, 0.05), np.nan)
        upper = np.where(counts < self.runs, betaincinv(counts + 1, np.maximum(self.runs - counts, 1), 0.95), 1.0)
        return lower[inverse].reshape(extinct.shape), upper[inverse].reshape(extinct.shape)


def count_extinctions(inputs: Floats, horizon: int, runs: int, lognormal: bool, seed: int) -> Extinctions:
    """Simulate `runs` populations for each row of `inputs`, with and without fear, for `horizon` generations.

    A task is a batch of rows with a share of the blocks of runs. The result does not depend on how they are split.
    """
    blocks = math.ceil(runs / BLOCK)
    runs_in_batch = min(len(inputs), _ROWS) * runs
    shares = int(np.clip(runs_in_batch // _RUNS_PER_TASK, 1, min(blocks, _MOST_SHARES)))
    tasks = []
    for first in range(0, len(inputs), _ROWS):
        batch = np.ascontiguousarray(inputs[first : first + _ROWS])
        tasks += [(batch, range(share, blocks, shares)) for share in range(shares)]
    parts = run_tasks(partial(_count, horizon, runs, lognormal, seed), tasks, "Simulating extinction")
    batches = [np.sum(parts[first : first + shares], axis=0) for first in range(0, len(parts), shares)]
    without, with_fear, both = np.concatenate(batches).T
    return Extinctions(without, with_fear, both, runs)


def seasons(seed: int, block: int, horizon: int) -> Floats:
    """The luck of one block of runs in each season, as standard normal numbers of shape (horizon, 2, BLOCK).

    A longer horizon leaves the earlier ones as they are.
    """
    return stream(seed, "propagation", "seasons", block).standard_normal((horizon, 2, BLOCK))


def _count(horizon: int, runs: int, lognormal: bool, seed: int, task: tuple[Floats, range]) -> Integers:
    """The extinctions in one task's blocks: without fear, with it, and in both arms. Shape (rows of the task, 3)."""
    inputs, blocks = task
    calm = ricker.without_fear(inputs)
    counts = np.zeros((len(inputs), 3), dtype=np.int64)
    for block in blocks:
        runs_in_block = min(BLOCK, runs - block * BLOCK)
        _add_block(inputs, calm, seasons(seed, block, horizon), runs_in_block, lognormal, counts)
    return counts


@compiled
def _add_block(inputs: Floats, calm: Floats, normals: Floats, runs: int, lognormal: bool, counts: Integers) -> None:
    """Add to `counts` the extinctions in one block of runs. `calm` is `inputs` without fear.

    A row reuses the noise and the runs without fear of the row before it, if they would be the same.
    """
    noise = np.empty(normals.shape)
    after_breeding = np.empty(runs)
    left_without = np.empty(runs)
    left_with_fear = np.empty(runs)
    for i in range(len(inputs)):
        if i == 0 or inputs[i, ricker.NOISE] != inputs[i - 1, ricker.NOISE]:
            _fill_noise(normals.ravel(), inputs[i, ricker.NOISE], lognormal, noise.ravel())
        if i == 0 or _baselines_differ(inputs[i], inputs[i - 1]):
            _run(calm[i], noise, after_breeding, left_without)
        _run(inputs[i], noise, after_breeding, left_with_fear)

        lost_without = lost_with_fear = lost_in_both = 0
        for run in range(runs):
            lost_without += left_without[run] == 0
            lost_with_fear += left_with_fear[run] == 0
            lost_in_both += left_without[run] + left_with_fear[run] == 0
        counts[i, 0] += lost_without
        counts[i, 1] += lost_with_fear
        counts[i, 2] += lost_in_both


@inlined
def _baselines_differ(row: Floats, other: Floats) -> bool:
    """Whether two rows of inputs describe different populations without fear."""
    differ = False
    for column in range(ricker.BASELINE):
        differ |= row[column] != other[column]
    return differ


@compiled
def _fill_noise(normals: Floats, sd: float, lognormal: bool, noise: Floats) -> None:
    """Fill `noise` with multipliers of mean 1: Normal(1, sd) clipped at two SD, or a lognormal with that sd."""
    if lognormal:
        spread = math.sqrt(math.log1p(sd * sd))
        for i in range(len(normals)):
            noise[i] = exponential(spread * normals[i] - spread * spread / 2)
    else:
        for i in range(len(normals)):
            noise[i] = max(1 + sd * min(max(normals[i], -_CLIP), _CLIP), 0.0)


@compiled
def _run(row: Floats, noise: Floats, x: Floats, y: Floats) -> None:
    """Take every run of one population through all the seasons of `noise`, which has shape (horizon, 2, runs).

    The last X and Y of each run are left in `x` and `y`, with 0 for extinct. Runs advance together, so that the loops
    vectorise.
    """
    growth = row[ricker.GROWTH] * row[ricker.GROWTH_FACTOR]
    carry_over = row[ricker.CARRY_OVER] * row[ricker.CARRY_OVER_FACTOR]
    capacity = row[ricker.CAPACITY]
    rate = row[ricker.RATE]
    non_breeding_capacity = row[ricker.NON_BREEDING_CAPACITY]
    for run in range(len(y)):
        x[run] = y[run] = row[ricker.START]
    for t in range(len(noise)):
        breeding = noise[t, 0]
        non_breeding = noise[t, 1]
        for run in range(len(y)):
            x[run] = y[run] * breeding[run] * exponential(breeding_rate(growth, carry_over, capacity, x[run], y[run]))
        if len(row) > ricker.FEWEST:  # fear acts on fecundity
            for run in range(len(y)):
                x[run] *= fecundity_ratio(row, y[run])[0]
        for run in range(len(y)):
            survival = non_breeding[run] * exponential(non_breeding_rate(rate, non_breeding_capacity, x[run]))
            left = x[run] * min(survival, 1.0)
            y[run] = left if left >= 1 else 0.0


@compiled
def exponential(power: float) -> float:
    """exp in plain arithmetic, which vectorises where the library's does not, and is the same on every machine.

    It is a Taylor series for exp(power / 128), squared seven times. The relative error is below 1e-8 from -5 to 5,
    and 0.1% at ±40, where it is cut off: a population that changes by e^40 in a season is lost either way.
    """
    z = min(max(power, -40.0), 40.0) * (1 / 128)
    square = z * z
    value = (1 + z) + square * ((1 / 2 + z * (1 / 6)) + square * (1 / 24 + z * (1 / 120)))
    for _ in range(7):
        value *= value
    return value
