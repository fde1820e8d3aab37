"""How often the raw check of fear, predation and group size cries wolf: python benchmarks/raw_means.py [TABLES].

Each design is simulated here, apart from the models' own simulators, and fitted by a model that suits it. Only the
maximum of the likelihood is found, with none of the other work of a whole fit.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

import allee
from allee.data.reader import read_table
from allee.inference.checks.raw_numbers import raw_checks
from allee.inference.likelihood import Likelihood
from allee.inference.mle.maximum import find_maximum
from allee.inference.mle.search import Search
from allee.models.description.draws import Draws

TABLES = 100
PREY = np.array([2, 4, 8, 16, 32, 64])
Simulator = Callable[[np.random.Generator], pd.DataFrame]


def vials(rng: np.random.Generator, each: int, treatments: int, counts: bool = False) -> pd.DataFrame:
    """An experiment at four densities, in which fear costs 30% of the offspring at the lowest."""
    density = np.tile(np.repeat([4, 16, 80, 160], each), treatments + 1)
    arm = np.repeat(np.arange(treatments + 1), 4 * each)
    frame = pd.DataFrame({"treatment": np.where(arm == 0, "control", arm.astype(str)), "density": density})
    if counts:
        mean = density / 2 * np.exp(3 - 0.006 * density + (arm > 0) * (0.002 * density - 0.36))
        return frame.assign(offspring=rng.negative_binomial(5, 5 / (5 + mean)))
    mean = 24 - 0.09 * density + (arm > 0) * (0.04 * density - 7)
    return frame.assign(fecundity=np.maximum(rng.normal(mean, 3), 0))


def depleted_trials(rng: np.random.Generator, each: int, dispersion: float) -> pd.DataFrame:
    """Beta-binomial trials about Rogers' equation, with an attack rate of 0.9 and a handling time of 0.09."""
    prey = np.repeat(PREY, each)
    share = 1 - special.lambertw(0.081 * prey * np.exp(0.081 * prey - 0.9)).real / (0.081 * prey)
    eaten = rng.binomial(prey, rng.beta(share / dispersion, (1 - share) / dispersion))
    return pd.DataFrame({"prey": prey, "eaten": eaten})


def replaced_trials(rng: np.random.Generator, each: int, groups: int) -> pd.DataFrame:
    """Poisson trials of type II with few kills."""
    prey = np.tile(np.repeat(PREY, each), groups)
    group = np.repeat(np.arange(groups), len(PREY) * each)
    return pd.DataFrame({"prey": prey, "eaten": rng.poisson(0.3 * prey / (1 + 0.06 * prey)), "group": group})


def means_of_trials(rng: np.random.Generator) -> pd.DataFrame:
    eaten = depleted_trials(rng, 5, 0.05).groupby("prey")["eaten"]
    return eaten.agg(eaten="mean", se=stats.sem, n="size").reset_index()


def predator_counts(rng: np.random.Generator, patches: int) -> pd.DataFrame:
    prey = np.geomspace(2, 100, patches).round(1)
    mean = 15 * prey / (20 + prey)
    return pd.DataFrame({"prey": prey, "predators": rng.negative_binomial(4, 4 / (4 + mean))})


def survey_means(rng: np.random.Generator, surveys: int) -> pd.DataFrame:
    sizes = np.geomspace(10, 300, surveys).round()
    means = np.maximum(rng.normal(1 + 0.6 * np.log(sizes), 0.45), 1)
    return pd.DataFrame({"population_size": sizes, "group_size": means})


def single_groups(rng: np.random.Generator, herds: int) -> pd.DataFrame:
    """Four surveys of each herd, of 3 to 40 groups, with effects of both on the log scale."""
    herd = np.repeat(np.arange(herds), 4)
    sizes = (np.geomspace(40, 600, herds)[herd] * rng.uniform(0.6, 1.6, len(herd))).round()
    effects = rng.normal(0, 0.2, herds)[herd] + rng.normal(0, 0.1, len(herd))
    beyond_one = 0.6 * np.log(sizes) * np.exp(effects)
    survey = np.repeat(np.arange(len(herd)), rng.integers(3, 41, len(herd)))
    groups = np.minimum(1 + rng.negative_binomial(4, 4 / (4 + beyond_one[survey])), sizes[survey])
    return pd.DataFrame({"population": herd[survey], "population_size": sizes[survey], "group_size": groups})


# The check does not read the simulated extinctions, so they are as few as can be.
_fear = partial(allee.Fear, runs=100)
DESIGNS: dict[str, tuple[allee.Model, Simulator]] = {
    "fear: 3 vials a cell": (_fear(), partial(vials, each=3, treatments=1)),
    "fear: 8 vials a cell, 6 treatments": (_fear(), partial(vials, each=8, treatments=6)),
    "fear: counts, 6 vials a cell": (
        _fear(family="negative-binomial"),
        partial(vials, each=6, treatments=2, counts=True),
    ),
    "functional response: 30 overdispersed trials": (
        allee.FunctionalResponse(depleted=True, overdispersion=True),
        partial(depleted_trials, each=5, dispersion=0.15),
    ),
    "functional response: 6 groups of 18 trials": (
        allee.FunctionalResponse(depleted=False),
        partial(replaced_trials, each=3, groups=6),
    ),
    "functional response: 6 means of 5 trials": (allee.FunctionalResponse(depleted=True), means_of_trials),
    "aggregative response: 16 counts": (allee.AggregativeResponse(), partial(predator_counts, patches=16)),
    "aggregative response: 200 counts": (allee.AggregativeResponse(), partial(predator_counts, patches=200)),
    "group size: 13 means": (allee.GroupSize(), partial(survey_means, surveys=13)),
    "group size: 3 herds, negative binomial": (
        allee.GroupSize(family="negative-binomial"),
        partial(single_groups, herds=3),
    ),
    "group size: 12 herds": (allee.GroupSize(), partial(single_groups, herds=12)),
}


def false_alarms(design: str, tables: int) -> int:
    """In how many of that many simulated `tables` some raw figure disagrees with the fit by maximum likelihood."""
    model, simulate = DESIGNS[design]
    alarms = 0
    for seed in range(tables):
        table = read_table(simulate(np.random.default_rng(seed)), model.layouts())
        likelihood = Likelihood.of(model, model.prepare(table))
        estimates = likelihood.values(find_maximum(Search(likelihood)).values)
        draws = Draws({name: np.array([value]) for name, value in estimates.items()}, "mle", seed, np.arange(1))
        checks = raw_checks(model, table, likelihood.data, draws, model.derive(draws, likelihood.data))
        assert checks and all(check.agrees is not None for check in checks)
        alarms += not all(check.agrees for check in checks)
    return alarms


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else TABLES
    for name in DESIGNS:
        print(f"{name}: {false_alarms(name, count)} of {count}", flush=True)
