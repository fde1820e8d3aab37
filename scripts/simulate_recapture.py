"""Write the simulated ringing study of the recapture example. Run with `python scripts/simulate_recapture.py`.

Each bird is followed through its life, so the table does not come from the model's own simulator.
"""

from pathlib import Path

import numpy as np
from scipy.special import expit, logit

SEED = 1
YEARS = np.arange(2008, 2024)
SIZES = [150, 95, 48, 30, 55, 110, 190, 240, 130, 60, 34, 70, 140, 85, 45, 32]
CEILING = 0.85
HALF_SATURATION = 200
YEAR_SD = 0.1
DETECTION = 0.75
DETECTION_SD = 0.3
MOST_RINGED = 60
FILE = Path(__file__).parents[1] / "data" / "examples" / "ringed_birds_simulated.csv"


def sightings() -> list[str]:
    """A row for each bird and year in which it was ringed or seen."""
    rng = np.random.default_rng(SEED)
    alive = np.empty(0, dtype=int)
    ringed = 0
    rows = []
    for year, size in zip(YEARS, SIZES, strict=True):
        detection = expit(logit(DETECTION) + rng.normal(0, DETECTION_SD))
        seen = alive[rng.random(len(alive)) < detection]
        new = ringed + np.arange(np.clip(0.9 * size - len(alive), 0, MOST_RINGED).astype(int))
        ringed += len(new)
        rows += [f"R{bird + 1:03d},{year},{size}" for bird in (*seen, *new)]
        alive = np.concatenate([alive, new])
        survival = expit(logit(CEILING) + np.log(size / (size + HALF_SATURATION)) + rng.normal(0, YEAR_SD))
        alive = alive[rng.random(len(alive)) < survival]
    return rows


if __name__ == "__main__":
    heading = [
        f"# SIMULATED data, which describe no real birds. Made by scripts/simulate_recapture.py with seed {SEED}.",
        f"# The odds of surviving a year are those of {CEILING} times N / (N + {HALF_SATURATION}), and detection is "
        f"{DETECTION}, with log-odds SDs between years of {YEAR_SD} and {DETECTION_SD}.",
        "ring,year,population_size",
    ]
    FILE.write_text("\n".join([*heading, *sightings()]) + "\n", encoding="utf-8")
