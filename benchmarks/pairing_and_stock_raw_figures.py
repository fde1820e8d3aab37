"""How often the raw figures of the mating and stock-recruit models disagree with a fit that is sound.

The tables are those of the tests' own pairing equations, and of `stock_recruit.py`. Each is fitted by maximum
likelihood with no bootstrap. See docs/mating.md and docs/stock-recruit.md.
Run with `python benchmarks/pairing_and_stock_raw_figures.py [TABLES OF EACH KIND]`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from stock_recruit import KINDS, fishery

import allee

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import pairing


def stocks(count: int, seed: int) -> pd.DataFrame:
    curve, _, autocorrelation = KINDS["Ricker, runs of years"]
    rng = np.random.default_rng(seed)
    return pd.concat([fishery(curve, autocorrelation, rng).assign(population=f"stock {n}") for n in range(count)])


def main(count: int = 60) -> None:
    bears = allee.Mating(**pairing.LANCASTER)
    fish = allee.StockRecruit(curve="saila-lorda")
    kinds = {
        "mating, 65 captures": (bears, lambda seed: pairing.simulated_days(each=1, seed=seed), count),
        "mating, 455 captures": (bears, lambda seed: pairing.simulated_days(each=7, seed=seed), count),
        "one stock": (fish, lambda seed: stocks(1, seed), count),
        "ten stocks": (fish, lambda seed: stocks(10, seed), count // 5),
    }
    print("| tables | with a figure that disagrees |\n|---|---|")
    for name, (model, make, tables) in kinds.items():
        alarms = 0
        for seed in range(tables):
            fit = allee.fit(model, make(seed), method="mle", bootstrap=0, seed=seed, cores=1)
            alarms += any(check.agrees is False for check in fit.raw_checks)
        print(f"| {name} | {alarms} of {tables} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
