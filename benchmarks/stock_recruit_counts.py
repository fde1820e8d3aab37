"""How often small whole numbers give support for depensation, with it and without. See docs/stock-recruit.md.

The tables are made parent by parent, and not by the model's simulator. Each fit has the default family.
Fits have fewer draws and refits than by default, to save time.
Run with `python benchmarks/stock_recruit_counts.py [TABLES OF EACH KIND] [bayes | mle] [FAMILY] [START OF A KIND]`.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import allee

Broods = Callable[[float, int, np.random.Generator], np.ndarray]
SIZES = np.repeat([2, 4, 10, 20, 50, 100, 200, 400], [18, 10, 6, 6, 5, 5, 5, 5])
YEARS = 40
EFFORT = {"bayes": {"draws": 400}, "mle": {"bootstrap": 200}}


def poisson(mean: float, parents: int, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(mean, parents)


def uneven(mean: float, parents: int, rng: np.random.Generator) -> np.ndarray:
    """Each parent has a lognormal quality of its own, so that a few leave most of the young."""
    return rng.poisson(mean * rng.lognormal(-(1.2**2) / 2, 1.2, parents))


def all_or_none(mean: float, parents: int, rng: np.random.Generator) -> np.ndarray:
    """Four broods in five are lost whole."""
    return rng.poisson(5 * mean, parents) * (rng.random(parents) < 0.2)


def trials(
    broods: Broods, rng: np.random.Generator, zero: float = 0, mate_finding: float = 0, scale: int = 1
) -> pd.DataFrame:
    """Sixty separate groups under a Ricker curve. `zero` is put in place of no recruits.

    Half the parents find a mate at a stock of `mate_finding`. `scale` multiplies the stocks and the broods.
    """
    recruits = []
    for size in SIZES:
        mated = rng.binomial(scale * size, size / (size + mate_finding))
        recruits.append(broods(2.7 * scale * np.exp(-size / 350), mated, rng).sum() or zero)
    return pd.DataFrame({"stock": scale * SIZES, "recruits": recruits})


def territories(rng: np.random.Generator) -> pd.DataFrame:
    """Each parent does as well at any size until 100 territories are full, which neither curve can follow."""
    recruits = [uneven(2.7, min(size, 100), rng).sum() for size in SIZES]
    return pd.DataFrame({"stock": SIZES, "recruits": recruits})


def series(broods: Broods, rng: np.random.Generator, zero: float = 0, mate_finding: float = 0) -> pd.DataFrame:
    """One stock that is driven down to a few parents and let off, with runs of good and poor years.

    Its own recruits help to renew it, so that a poor run lowers the stock, as in real ones.
    """
    aims = np.exp(np.interp(np.arange(YEARS), [0, 6, 22, 32, YEARS], np.log([150, 100, 1.5, 1.5, 15])))
    stock = 150
    weather = rng.normal(0, 0.5)
    rows = []
    for year, aim in enumerate(aims):
        mated = rng.binomial(stock, stock / (stock + mate_finding)) if stock else 0
        recruits = broods(2 * np.exp(weather - stock / 150), mated, rng).sum()
        rows.append((1980 + year, stock, recruits or zero))
        stock = rng.poisson(np.sqrt(aim * (0.5 * stock + 0.3 * recruits + 0.5)))
        weather = 0.6 * weather + rng.normal(0, 0.5 * np.sqrt(1 - 0.6**2))
    return pd.DataFrame(rows, columns=["year", "stock", "recruits"])


KINDS = {
    "none: Poisson broods": partial(trials, poisson),
    "none: uneven parents": partial(trials, uneven),
    "none: broods lost whole": partial(trials, all_or_none),
    "none: zeros replaced by 1": partial(trials, all_or_none, zero=1),
    "none: zeros replaced by 0.1": partial(trials, uneven, zero=0.1),
    "none: larger numbers": partial(trials, uneven, scale=5),
    "none: runs of years": partial(series, uneven),
    "none: a sharp ceiling": territories,
    "real: uneven parents": partial(trials, uneven, mate_finding=4),
    "real: runs of years": partial(series, uneven, mate_finding=8),
}


def main(count: int = 20, method: str = "bayes", family: str = "", chosen: str = "") -> None:
    print("| depensation | reliable | supported | not supported | raw figures disagree |\n|---|---|---|---|---|")
    for number, (name, make) in enumerate(KINDS.items()):
        if not name.startswith(chosen):
            continue
        found = []
        for seed in range(count):
            table = make(np.random.default_rng([number, seed]))
            model = allee.StockRecruit(family=family or None)
            fit = allee.fit(model, table, method=method, seed=seed, cores=1, **EFFORT[method])
            verdict = fit.findings.verdicts["allee_effect"]
            alarm = any(check.agrees is False for check in fit.raw_checks)
            found.append((fit.reliable, verdict == "supported", verdict == "not supported", alarm))
        cells = [f"{total} of {count}" for total in np.sum(found, axis=0)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
