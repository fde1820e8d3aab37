"""The group-size model: refits beside statsmodels, and whole fits at 10,000 and 100,000 groups.

Run with `python benchmarks/group_size.py`.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from measure import command, seconds, show

import allee

SIZES = (10_000, 100_000)
SURVEYS = 20
REFITS = 2000


def main() -> None:
    _refits(_simulated(1000))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "groups.csv"
        for family in ("gaussian", "negative-binomial"):
            for rows in SIZES:
                _simulated(rows).to_csv(path, index=False)
                took, peak = command("fit", "group-size", path, "--family", family, "--seed", 1, repeats=2)
                label = f"group-size: {rows:,} groups, {family}, both methods"
                show(label, f"{took:.1f} s, {peak:.0f} MB", "under 2,000 MB")


def _refits(frame: pd.DataFrame) -> None:
    design = sm.add_constant(np.log(frame["population_size"].to_numpy()))
    theirs = REFITS * seconds(lambda: sm.GLM(frame["group_size"].to_numpy(), design).fit(), 20)
    ours = seconds(lambda: allee.fit(allee.GroupSize(), frame, method="mle", bootstrap=REFITS, seed=1, cores=1))
    label = f"group-size: {REFITS:,} refits of {len(frame):,} groups, against statsmodels"
    show(label, f"{ours:.2f} s, {theirs / ours:.1f} times as fast")


def _simulated(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    sizes = np.geomspace(100, 5000, SURVEYS).round()
    extra = 0.6 * np.log(sizes) + rng.normal(0, 0.2, SURVEYS)
    survey = rng.integers(SURVEYS, size=rows)
    groups = 1 + rng.negative_binomial(3, 3 / (3 + extra[survey]))
    return pd.DataFrame({"population_size": sizes[survey], "group_size": groups})


if __name__ == "__main__":
    main()
