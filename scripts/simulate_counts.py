"""Write data/examples/counts_simulated.csv: a herd that a harvest drives down to its Allee threshold."""

import math
from pathlib import Path

import numpy as np

from allee.models.systems.counts.dynamics import zero_growth

SEED = 8
RATE, CAPACITY, THETA, PROCESS = 0.4, 300.0, 16.0, 0.006
CV = 0.05
YEARS, UNSURVEYED = range(1996, 2026), (1999, 2009, 2020)
HARVEST_FROM, HARVEST_SHARE, CLOSED_BELOW = 2008, 0.3, 48


def text() -> str:
    rng, size, is_open = np.random.default_rng(SEED), 70.0, True
    threshold = zero_growth(np.array([[RATE, CAPACITY, THETA]]), np.zeros(1))[0, 0]
    lines = [
        f"# Simulated by scripts/simulate_counts.py with seed {SEED}. These are not counts of any real herd.",
        f"# Allee growth with r {RATE}, K {CAPACITY:g} and theta {THETA:g} (threshold {threshold:.1f}); "
        f"process variance {PROCESS}; surveys with a CV of {CV}.",
        "year,count,se,removed",
    ]
    for year in YEARS:
        count = round(size * rng.lognormal(0, math.sqrt(math.log1p(CV**2))))
        is_open = is_open and size >= CLOSED_BELOW
        removed = round(HARVEST_SHARE * size) if is_open and year >= HARVEST_FROM else 0
        lines.append(f"{year},,,{removed}" if year in UNSURVEYED else f"{year},{count},{CV * count:.1f},{removed}")
        size -= removed
        growth = RATE * (1 - size / CAPACITY) + math.log(size / (size + THETA))
        size *= math.exp(growth + math.sqrt(PROCESS) * rng.standard_normal())
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    (Path(__file__).parents[1] / "data" / "examples" / "counts_simulated.csv").write_text(text(), encoding="utf-8")
