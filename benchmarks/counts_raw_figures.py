"""How often a sound fit to counts, or a sound population, is said to disagree with its tables.

    python benchmarks/counts_raw_figures.py simulated [SERIES OF EACH KIND]
    python benchmarks/counts_raw_figures.py real
    python benchmarks/counts_raw_figures.py population [DATA SETS]

Counts get the default model without its test and forecast, which the raw figures do not use. Each is fitted by the
posterior, and by maximum likelihood with no bootstrap, which leaves the narrowest range. Series are simulated without
the package. The real ones are in ../shared/data.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import allee

DATA = Path(__file__).parents[2] / "shared" / "data"
KINDS = {
    "steady": {"start": 100, "rate": 0.4, "capacity": 100},
    "growing past a threshold": {"start": 25, "rate": 0.35, "capacity": 400, "theta": 5},
    "declining": {"start": 500, "rate": -0.07},
    "in spells": {"start": 200, "rate": 0.0, "wandering": 0.07},
    "few, with zeros": {"start": 6, "rate": 0.3, "capacity": 6, "is_poisson": True},
    "eight years": {"start": 80, "rate": -0.03, "years": 8},
}


class WithoutForecast(allee.Counts):
    def examine(self, context):
        return allee.Findings()

    def derive(self, draws, data):
        names = [f"current_size[{label}]" if label else "current_size" for label in data.extras["structure"].labels]
        return {name: self.outcome(name, draws, data) for name in names}


def series(rng, start, rate, capacity=np.inf, theta=0.0, wandering=0.0, years=30, is_poisson=False) -> pd.DataFrame:
    process, error = rng.uniform(0.03, 0.2), rng.uniform(0.03, 0.3)
    size, spell, sizes = float(start), wandering * rng.normal(), []
    for _ in range(years):
        sizes.append(size)
        growth = rate * (1 - size / capacity) + np.log(size / (size + theta)) + spell
        size = max(size * np.exp(growth + np.sqrt(process**2 + 0.5 / max(size, 1)) * rng.normal()), 0.05)
        spell = 0.9 * spell + wandering * np.sqrt(1 - 0.9**2) * rng.normal()
    counts = rng.poisson(sizes) if is_poisson else np.round(sizes * rng.lognormal(0, error, years))
    return pd.DataFrame({"year": 1990 + np.arange(years), "count": counts})


def simulated(count: int) -> Iterator[tuple[str, pd.DataFrame]]:
    rng = np.random.default_rng(1)
    for kind, values in KINDS.items():
        for _ in range(count):
            yield kind, series(rng, **values)
    for _ in range(max(count // 6, 1)):
        herds = [series(rng, **values).assign(population=kind) for kind, values in KINDS.items()]
        yield "six populations", pd.concat(herds, ignore_index=True)


def real() -> Iterator[tuple[str, pd.DataFrame]]:
    for number, rows in pd.read_csv(DATA / "gpdd_censuses.csv").groupby("series"):
        yield f"census {number}", rows[["year", "count"]]
    for herd, rows in pd.read_csv(DATA / "mountain_caribou_counts.csv").dropna(subset="Est_CL").groupby("herd"):
        if rows["year"].nunique() >= 5:
            yield herd, pd.DataFrame({"year": rows["year"], "estimate": rows["Est_CL"]})


def report(name: str, method: str, fit) -> bool:
    failed = [check for check in fit.raw_checks if check.agrees is False]
    for check in failed:
        print(f"  {name}, {method}: {check}", flush=True)
    return bool(failed)


def of_counts(tables: Iterator[tuple[str, pd.DataFrame]]) -> None:
    alarms: dict[str, list[bool]] = {"mle": [], "bayes": []}
    for name, table in tables:
        for method, found in alarms.items():
            fit = allee.fit(WithoutForecast(), table, method=method, bootstrap=0, draws=250, seed=1, cores=1)
            found.append(report(name, method, fit))
    for method, found in alarms.items():
        print(f"{method}: {sum(found)} of {len(found)} tables disagree")


def of_populations(count: int) -> None:
    """Twenty years of collars, calves and counts, with good and bad years, and a treatment in the last eight."""
    rng, alarms = np.random.default_rng(1), []
    years = pd.DataFrame({"year": np.arange(2000, 2020), "cull": np.arange(20) >= 12})
    for _ in range(count):
        survival = expit(logit(0.82) + 0.7 * years["cull"] + rng.normal(0, 0.3, 20))
        calves = expit(logit(0.22) + 0.5 * years["cull"] + rng.normal(0, 0.4, 20))
        growth = np.log(survival * (1 + calves / 2))
        counts = np.round(500 * np.exp(np.cumsum(growth) - growth + rng.normal(0, 0.1, 20)))
        tables = {
            "survival": years.assign(trials=30, deaths=rng.binomial(30, 1 - survival)),
            "recruitment": years.assign(cows=80, calves=rng.binomial(80, calves)),
        }
        quick = {"method": "mle", "bootstrap": 0, "seed": 1, "cores": 1}
        fits = {name: allee.fit(allee.VitalRate(covariate="cull"), table, **quick) for name, table in tables.items()}
        counted = allee.fit(allee.Counts(growth="exponential", runs=10), years[["year"]].assign(count=counts), **quick)
        alarms.append(report("population", "mle", allee.Population(**fits, counts=counted, horizon=1, seed=1)))
    print(f"{sum(alarms)} of {len(alarms)} populations disagree, or have a study that does")


if __name__ == "__main__":
    what, number = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else None
    if what == "population":
        of_populations(number or 100)
    else:
        of_counts(real() if what == "real" else simulated(number or 18))
