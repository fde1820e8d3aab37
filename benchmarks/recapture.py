"""How often the recapture model is right, on studies that are simulated animal by animal; and its cost at scale.

    python benchmarks/recapture.py coverage|verdict|scale [STUDIES]

Coverage and verdicts come with their Monte Carlo intervals, as do false alarms of the raw check and tests of fit.
"""

import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from measure import command, show
from scipy.special import expit, logit

import allee
from allee.data.reader import read_table
from allee.inference.likelihood import Likelihood
from allee.inference.mle.bootstrap import run_bootstrap
from allee.inference.mle.maximum import find_maximum
from allee.inference.mle.search import Search
from allee.inference.options import FitOptions
from allee.inference.posterior.sampling import short_posterior
from allee.inference.summaries.intervals import wilson
from allee.models.description.draws import Draws
from allee.models.description.findings import Optimum
from allee.models.description.raw_figures import RawCheck
from allee.models.systems.recapture.design import study_in
from allee.models.systems.recapture.evidence import evidence_on_size
from allee.models.systems.recapture.goodness import transients, trap_response
from allee.models.systems.recapture.raw_figures import raw_figures
from allee.models.systems.recapture.study import study_of
from allee.models.systems.vital_rate.quantities import Answer

REFITS = 119
DRAWS = 100


@dataclass(frozen=True)
class World:
    """The truth. SDs, the `slope` on ln N and the `trend` for each year are in log odds; `fall` is ln N a year."""

    years: int = 8
    populations: int = 1
    marked: int = 60
    young: int = 0
    survival: float = 0.6
    detection: float = 0.6
    young_survival: float = 0.3
    young_detection: float = 0.4
    year_sd: float = 0.3
    detection_sd: float = 0.3
    population_sd: float = 0.0
    slope: float = 0.0
    trend: float = 0.0
    fall: float = 0.0
    runs: float = 0.0  # the autocorrelation of sizes and of good years


COVERAGE = {
    "constant, 7 years of 40": (World(years=7, marked=40, year_sd=0, detection_sd=0), {"constant": True}),
    "years differ, 8 years of 60": (World(), {}),
    "young and adults, 8 years of 120": (World(marked=40, young=80), {}),
}
VERDICTS = {
    "no effect": World(years=14),
    "no effect; numbers and survival both decline": World(years=14, trend=-0.08, fall=0.15),
    "no effect; good years come in runs": World(years=14, year_sd=0.4, runs=0.7),
    "no effect; 3 populations share their years": World(years=8, populations=3, population_sd=0.4, year_sd=0.4),
    "a slope of 0.6": World(years=14, slope=0.6),
}


def wandering(world: World, rng: np.random.Generator) -> np.ndarray:
    """A standard normal number for each year, with the world's autocorrelation."""
    values = rng.standard_normal(world.years)
    for year in range(1, world.years):
        values[year] = world.runs * values[year - 1] + np.sqrt(1 - world.runs**2) * values[year]
    return values


def sightings(world: World, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each animal and year in which it was seen. Populations share good years, and some swings in size."""
    time = np.arange(world.years) - (world.years - 2) / 2
    good_years = world.year_sd * wandering(world, rng) + world.trend * time
    shared_swings = wandering(world, rng)
    tables = []
    for population in range(world.populations):
        log_sizes = 0.5 * (shared_swings + wandering(world, rng)) - world.fall * time
        links = logit(world.survival) + rng.normal(0, world.population_sd) + good_years + world.slope * log_sizes
        table = lives(world, expit(links), rng)
        sizes = np.round(300 * (population + 1) * np.exp(log_sizes))
        tables.append(table.assign(population=f"P{population}", population_size=sizes[table["year"] - 2000]))
    rows = pd.concat(tables, ignore_index=True)
    return rows.assign(animal=rows["population"] + "-" + rows["animal"].astype(str))


def lives(world: World, survival: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Follow each animal of one population from its marking, given the adults' `survival` in each year."""
    marked_in = np.repeat(np.arange(world.years), world.marked + world.young)
    was_young = np.tile(np.arange(world.marked + world.young) >= world.marked, world.years)
    is_alive = np.zeros(len(marked_in), dtype=bool)
    tables = []
    for year in range(world.years):
        usual = np.where(was_young & (marked_in == year - 1), world.young_detection, world.detection)
        is_seen = is_alive & (rng.random(len(is_alive)) < expit(logit(usual) + rng.normal(0, world.detection_sd)))
        animals = np.flatnonzero(is_seen | (marked_in == year))
        tables.append(pd.DataFrame({"animal": animals, "year": 2000 + year, "young": was_young[animals]}))
        of_young = expit(logit(world.young_survival) + rng.normal(0, world.year_sd))
        chance = np.where(was_young & (marked_in == year), of_young, survival[year])
        is_alive = (is_alive | (marked_in == year)) & (rng.random(len(is_alive)) < chance)
    return pd.concat(tables)


def share(hits: list[bool]) -> str:
    lower, upper = wilson(sum(hits), len(hits))
    return f"{100 * np.mean(hits):.1f}% ({100 * lower:.0f} to {100 * upper:.0f}, of {len(hits)})"


def show_shares(name: str, hits: dict[str, list[bool]]) -> None:
    print(name, *(f"  {label}: {share(each)}" for label, each in sorted(hits.items())), sep="\n", flush=True)


def coverage(seeds: range) -> None:
    """The steps of a fit that give its intervals, without the checks, which would take most of the time."""
    for name, (world, settings) in COVERAGE.items():
        model = allee.Recapture(no_search="none", **settings)
        hits = defaultdict(list)
        for seed in seeds:
            table = sightings(world, np.random.default_rng(seed)).drop(columns="population_size")
            likelihood = Likelihood.of(model, model.prepare(read_table(table, model.layouts())))
            search = Search(likelihood)
            best = find_maximum(search).values
            refits = run_bootstrap(search, best, FitOptions(bootstrap=REFITS, seed=seed))
            posterior = short_posterior(likelihood, DRAWS, seed)
            hits["the chains fail"].append(posterior is None)
            hits["over 5% of the refits fail"].append(refits.failed > 0.05 * REFITS)
            count_coverage(world, likelihood, "bootstrap", refits.values, hits)
            if posterior:
                count_coverage(world, likelihood, "posterior", posterior.flat, hits)
            count_alarms(likelihood, best, hits)
        show_shares(name, hits)


def count_coverage(world: World, likelihood: Likelihood, method: str, draws: np.ndarray, hits: dict) -> None:
    values = dict(zip(likelihood.names, draws.T, strict=True))
    values["survival"] = expit(values["intercept"])
    for name in values.keys() & {"survival", "detection", "young_survival", "young_detection"}:
        # These quantiles of a few draws enclose 95% on average, as the usual ones do of a fit's thousands.
        lower, upper = np.quantile(values[name], [0.025, 0.975], method="weibull")
        hits[f"{name}, {method}"].append(lower <= getattr(world, name) <= upper)


def count_alarms(likelihood: Likelihood, best: np.ndarray, hits: dict) -> None:
    draws = Draws(dict(zip(likelihood.names, best[:, None], strict=True)), "mle", 1, np.arange(1))
    figures = raw_figures(Answer(likelihood.model, draws, likelihood.data))
    hits["a raw figure disagrees"].append(any(RawCheck.of(figure).agrees is False for figure in figures))
    study = study_in(likelihood.data)
    hits["a test of fit warns"].append(transients(study).p < 0.01 or trap_response(study).p < 0.01)


def maximise(model: allee.Recapture, data: allee.Dataset, fixed: dict[str, float]) -> Optimum:
    likelihood = Likelihood.of(model, data, fixed=fixed)
    best = find_maximum(Search(likelihood))
    return Optimum(likelihood.values(best.values), best.loglik, best.free, best.converged)


def verdict(seeds: range) -> None:
    """The verdict alone, which is the same whatever the method of the fit."""
    model = allee.Recapture(no_search="none")
    context = SimpleNamespace(fixed={}, interval=0.95, maximise=maximise)
    for name, world in VERDICTS.items():
        hits = defaultdict(list)
        for seed in seeds:
            table = read_table(sightings(world, np.random.default_rng(seed)), model.layouts())
            found = evidence_on_size(model, study_of(table, model), context).verdicts["allee_effect"]
            for outcome in ("supported", "not supported"):
                hits[outcome].append(found == outcome)
        show_shares(name, hits)


def scale() -> None:
    """The default fit of 100,000 animals over 20 years, as a list of sightings and with a column for each year."""
    rows = sightings(World(years=20, marked=5000), np.random.default_rng(1))[["animal", "year"]]
    by_year = rows.assign(seen=1).pivot(index="animal", columns="year", values="seen").fillna(0).astype(int)
    with tempfile.TemporaryDirectory() as folder:
        for name, table in {"a list of sightings": rows, "a column for each year": by_year.reset_index()}.items():
            path = Path(folder) / "animals.csv"
            table.to_csv(path, index=False)
            took, peak = command("fit", "recapture", path, "--seed", 1, "--out", Path(folder) / name)
            show(f"recapture: 100,000 animals, {name}", f"{took:.0f} s, {peak:.0f} MB", "under 2,000 MB")


if __name__ == "__main__":
    if sys.argv[1] == "scale":
        scale()
    else:
        {"coverage": coverage, "verdict": verdict}[sys.argv[1]](range(int(sys.argv[2]) if sys.argv[2:] else 300))
