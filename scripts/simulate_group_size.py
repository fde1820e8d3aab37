"""Write the simulated caribou herds of the bundled group-size study. Run with `python scripts/simulate_group_size.py`.

McLellan et al. 2010 did not publish their 13 points. These follow only the outline that they print: 13 herds, and mean
group sizes that rise with the logarithm of herd size from 1 to 4.5.
"""

from pathlib import Path

import numpy as np

SEED = 1
HERDS = 13
SLOPE = 3.5 / np.log(300)
SCATTER = 0.45
PATH = Path(__file__).parents[1] / "data" / "examples" / "caribou_simulated.csv"


def table() -> str:
    rng = np.random.default_rng(SEED)
    sizes = np.geomspace(10, 300, HERDS).round()
    means = rng.normal(1 + SLOPE * np.log(sizes), SCATTER)
    lines = [
        f"# SIMULATED data, which describe no real herds. Made by scripts/simulate_group_size.py with seed {SEED}.",
        f"# Mean group size is 1 + {SLOPE:.4f} ln(population size), with normal scatter of SD {SCATTER}.",
        "population,population_size,group_size",
        *(f"Herd {i + 1},{size:.0f},{mean:.2f}" for i, (size, mean) in enumerate(zip(sizes, means, strict=True))),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PATH.write_text(table(), encoding="utf-8")
