"""Write the simulated fear experiment that is bundled with the package: python scripts/simulate_fear.py."""

from pathlib import Path

import numpy as np
import pandas as pd

SEED = 2017
DENSITIES = (4, 16, 80, 160)
LINES = {
    "control": ((26.0, -0.105), (0.330, -0.00060)),
    "breeding mantid": ((25.5, -0.103), (0.300, -0.00042)),
    "non-breeding mantid": ((18.0, -0.055), (0.297, -0.00040)),
}
"""The intercept and slope of offspring per female, then of offspring mass in mg. They are made up."""
SD = (2.5, 0.015)

HEADER = f"""\
# SIMULATED data: no flies were counted. Written by scripts/simulate_fear.py with seed {SEED}.
# The design is that of Elliott, Betini & Norris 2017, Proc. R. Soc. B: three treatments, four densities, 145 vials.
# Its data and effect sizes are unpublished. These effects are made up, in the direction that it reports.
# Mass is in mg. Each response is a straight line in density, with normal scatter.
"""


def simulate() -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    rows = []
    for treatment, lines in LINES.items():
        for density in DENSITIES:
            for _ in range(12 + (treatment == "control" and density == 4)):
                fecundity, mass = (rng.normal(a + b * density, sd) for (a, b), sd in zip(lines, SD, strict=True))
                offspring = max(round(fecundity * density / 2), 0)
                rows.append((treatment, density, density // 2, offspring, round(mass, 3)))
    return pd.DataFrame(rows, columns=["treatment", "density", "females", "offspring", "offspring_mass"])


def text() -> str:
    return HEADER + simulate().to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    (Path(__file__).parents[1] / "data" / "examples" / "fear_simulated.csv").write_text(text(), encoding="utf-8")
