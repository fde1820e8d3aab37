"""Extinction in the seasonal model with noise, counted with and without fear on common random numbers.

Noise multiplies each season's result, non-breeding survival is capped at 1, and below one animal is extinct. Run
number i meets the same seasons in both arms, in every draw and in every cell of a grid. So draws differ by their
parameters alone, and the error of simulation is stated apart.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.kernels import compiled
from allee.models.runtime.tasks import run_tasks
from allee.models.systems.fear import ricker
from allee.models.systems.fear.ricker import breeding_rate, fecundity_ratio, non_breeding_rate

BLOCK = 500
"""Runs that are held in memory at once."""
FEWEST_FOR_A_RATIO = 10
"""Extinctions in each arm. With fewer, a ratio says more about the seed than about the population."""
_ROWS = 256
_RUNS_PER_TASK = 1_000_000
_MOST_SHARES = 8
_CLIP = 2.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Extinctions:
    """For each population, how many of `runs` died out without fear, with it, and in both arms."""

    without: NDArray[np.int64]
    with_fear: NDArray[np.int64]
    both: NDArray[np.int64]
    runs: int

    @property
    def difference(self) -> Floats:
        return (self.with_fear - self.without) / self.runs

    @property
    def difference_error(self) -> Floats:
        """The standard error of simulation, from the runs whose fate fear changed; at least that of one such run."""
        changed = np.maximum(self.with_fear + self.without - 2 * self.both, 1) / self.runs
        return np.sqrt((changed - self.difference**2) / self.runs)

    @property
    def ratio(self) -> Floats:
        """With fear over without. NaN where either arm had no extinction, since only `ratio_bounds` are known."""
        return np.where((self.without > 0) & (self.with_fear > 0), self.with_fear / np.maximum(self.without, 1), np.nan)

    @property
    def ratio_bounds(self) -> tuple[Floats, Floats]:
        """The least and the most that the ratio can be, from each arm's one-sided 95% Clopper-Pearson limits.

        With no extinction in an arm, the bound that would be zero or infinite is NaN.
        """
        (calm_low, calm_high), (fear_low, fear_high) = self._limits(self.without), self._limits(self.with_fear)
        return fear_low / calm_high, fear_high / calm_low

    def _limits(self, extinct: NDArray[np.int64]) -> tuple[Floats, Floats]:
        counts, inverse = np.unique(extinct, return_inverse=True)
        lower = np.where(counts > 0, betaincinv(np.maximum(counts, 1), self.runs - counts + 1, 0.05), np.nan)
        upper = np.where(counts < self.runs, betaincinv(counts + 1, np.maximum(self.runs - counts, 1), 0.95), 1.0)
        return lower[inverse].reshape(extinct.shape), upper[inverse].reshape(extinct.shape)


def count_extinctions(inputs: Floats, horizon: int, runs: int, lognormal: bool, seed: int) -> Extinctions:
    """Simulate each row of `inputs`. Neighbouring rows with one baseline share the runs without fear."""
    blocks = -(-runs // BLOCK)
    shares = int(np.clip(min(len(inputs), _ROWS) * runs // _RUNS_PER_TASK, 1, min(blocks, _MOST_SHARES)))
    tasks = [
        (np.ascontiguousarray(inputs[first : first + _ROWS]), range(share, blocks, shares))
        for first in range(0, len(inputs), _ROWS)
        for share in range(shares)
    ]
    parts = run_tasks(partial(_count, horizon, runs, lognormal, seed), tasks, "Simulating extinction")
    counts = np.concatenate([np.sum(parts[first : first + shares], axis=0) for first in range(0, len(parts), shares)])
    return Extinctions(counts[:, 0], counts[:, 1], counts[:, 2], runs)


def seasons(seed: int, block: int, horizon: int) -> Floats:
    """Standard normal numbers of shape (horizon, 2, BLOCK). A longer horizon leaves the earlier ones as they are."""
    return stream(seed, "propagation", "seasons", block).standard_normal((horizon, 2, BLOCK))


def _count(horizon: int, runs: int, lognormal: bool, seed: int, task: tuple[Floats, range]) -> NDArray[np.int64]:
    inputs, blocks = task
    counts, calm = np.zeros((len(inputs), 3), dtype=np.int64), ricker.without_fear(inputs)
    for block in blocks:
        _add_block(inputs, calm, seasons(seed, block, horizon), min(BLOCK, runs - block * BLOCK), lognormal, counts)
    return counts


@compiled
def _add_block(inputs: Floats, calm: Floats, normals: Floats, runs: int, lognormal: bool, counts: np.ndarray) -> None:
    noise, x, without, with_fear = np.empty(normals.shape), np.empty(runs), np.empty(runs), np.empty(runs)
    for i in range(len(inputs)):
        if i == 0 or inputs[i, ricker.NOISE] != inputs[i - 1, ricker.NOISE]:
            _fill_noise(normals.ravel(), inputs[i, ricker.NOISE], lognormal, noise.ravel())
        is_new = i == 0
        for column in range(ricker.BASELINE):
            is_new = is_new or inputs[i, column] != inputs[i - 1, column]
        if is_new:
            _run(calm[i], noise, x, without)
        _run(inputs[i], noise, x, with_fear)
        first = second = both = 0
        for run in range(runs):
            first += without[run] == 0
            second += with_fear[run] == 0
            both += without[run] + with_fear[run] == 0
        counts[i, 0] += first
        counts[i, 1] += second
        counts[i, 2] += both


@compiled
def _fill_noise(normals: Floats, sd: float, lognormal: bool, noise: Floats) -> None:
    """Multipliers with mean 1: Normal(1, sd) clipped at two standard deviations, or a lognormal with that sd."""
    if lognormal:
        spread = math.sqrt(math.log1p(sd * sd))
        for i in range(len(normals)):
            noise[i] = exponential(spread * normals[i] - spread * spread / 2)
    else:
        for i in range(len(normals)):
            noise[i] = max(1 + sd * min(max(normals[i], -_CLIP), _CLIP), 0.0)


@compiled
def _run(row: Floats, noise: Floats, x: Floats, y: Floats) -> None:
    """Leave the last Y of each run in `y`, with 0 for extinct. Runs advance together, so that the loops vectorise."""
    growth = row[ricker.GROWTH] * row[ricker.GROWTH_FACTOR]
    carry_over, capacity = row[ricker.CARRY_OVER] * row[ricker.CARRY_OVER_FACTOR], row[ricker.CAPACITY]
    rate, non_breeding_capacity = row[ricker.RATE], row[ricker.NON_BREEDING_CAPACITY]
    for run in range(len(y)):
        x[run] = y[run] = row[ricker.START]
    for t in range(len(noise)):
        breeding, non_breeding = noise[t, 0], noise[t, 1]
        for run in range(len(y)):
            x[run] = y[run] * breeding[run] * exponential(breeding_rate(growth, carry_over, capacity, x[run], y[run]))
        if len(row) > ricker.FEWEST:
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
