"""The extinction grid of the fear model against vectorised NumPy: python benchmarks/fear.py."""

import sys
import time

import numpy as np
from measure import process, seconds, show

from allee.models.runtime.tasks import Threads, local_cores, using
from allee.models.systems.fear import ricker
from allee.models.systems.fear.extinction import BLOCK, count_extinctions, seasons

SIDE, RUNS, HORIZON, SEED = 20, 10_000, 10, 1


def populations() -> np.ndarray:
    """The published rates, with fear scaling r_max by 0.7 and c by 0.5."""
    starts, capacities = np.linspace(2, 40, SIDE), np.linspace(5, 100, SIDE)
    return np.array([[2.24, -0.0031, k, -0.0568, 84.52, n, 0.4, 0.7, 0.5] for n in starts for k in capacities])


def ours(runs: int = RUNS) -> np.ndarray:
    counts = count_extinctions(populations(), HORIZON, runs, False, SEED)
    return np.column_stack([counts.without, counts.with_fear])


def with_numpy() -> np.ndarray:
    """The noise is drawn once for all cells, and a cell's runs are one array that fits the cache."""
    normals = np.concatenate([seasons(SEED, block, HORIZON) for block in range(RUNS // BLOCK)], axis=2)
    noise, counts = np.clip(1 + 0.4 * normals, 0.2, 1.8), []
    for row in populations():
        r, c, capacity, rate, non_breeding_capacity, start = row[: ricker.NOISE]
        for growth, carry_over in ((r, c), (r * row[ricker.GROWTH_FACTOR], c * row[ricker.CARRY_OVER_FACTOR])):
            x = y = np.full(RUNS, start)
            for breeding, non_breeding in noise:
                x = y * np.exp((growth + carry_over * x) * (1 - y / capacity)) * breeding
                y = x * np.minimum(np.exp(rate * (1 + x / non_breeding_capacity)) * non_breeding, 1)
                y *= y >= 1
            counts.append(np.count_nonzero(y == 0))
    return np.reshape(counts, (-1, 2))


def main() -> None:
    if (worst := np.abs(ours() - with_numpy()).max()) > 1:
        raise RuntimeError(f"The two simulations differ by {worst} extinctions in a cell.")
    baseline, spread = seconds(with_numpy), seconds(ours)
    with using(Threads(1)):
        alone = seconds(ours)
    clock, cpu = time.perf_counter(), time.process_time()
    ours(10 * RUNS)
    clock, cpu = time.perf_counter() - clock, time.process_time() - cpu
    label = f"fear: {SIDE} × {SIDE} grid, {RUNS:,} runs a cell, both arms"
    show(label, f"{spread:.3f} s, {baseline / spread:.1f} times as fast as NumPy", "3")
    show("fear: the same on one core", f"{alone:.3f} s, {baseline / alone:.1f} times as fast as NumPy")
    show("fear: ten times the runs", f"{clock:.2f} s, with {cpu / clock:.1f} of {local_cores()} cores busy")
    usual, large = (process([__file__, runs])[1] for runs in (RUNS, 10 * RUNS))
    show("fear: peak memory at usual and ten times the runs", f"{usual:.0f} MB, {large:.0f} MB", "no growth")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        ours(int(sys.argv[1]))
    else:
        main()
