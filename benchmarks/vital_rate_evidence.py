"""How often a vital rate is falsely given an Allee effect, how often a real one is found, and whether intervals hold.

    python benchmarks/vital_rate_evidence.py verdicts [STUDIES [SCENARIO ...]]
    python benchmarks/vital_rate_evidence.py coverage [STUDIES [SCENARIO ...]]

The studies are simulated here, apart from the model's own simulator. Each has its number for a seed.
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd
from measure import on_every_core, share, show
from scipy.special import expit

import allee
from allee.data.reader import read_table
from allee.inference.comparing.weighing import weigh_forms
from allee.inference.likelihood import Likelihood
from allee.inference.mle.bootstrap import run_bootstrap
from allee.inference.mle.maximum import find_maximum
from allee.inference.mle.search import Search
from allee.inference.options import FitOptions, Overrides
from allee.inference.posterior.sampling import short_posterior
from allee.inference.result import FitResult
from allee.models.description.findings import Optimum
from allee.models.systems.vital_rate.evidence import VERDICT, allee_evidence
from allee.models.systems.vital_rate.observations import observations

SMALL, LARGE = 30, 200


def herds(rng, count=1, years=20, curve=lambda n: 0 * n, decline=0.0, quality=0.0, runs=0.0, swing=0.5):
    """Yearly survival of 40 animals a herd, with herds and herd-years that differ.

    `decline` is the yearly fall in both ln N and the log odds, `quality` how much better herds that are usually large
    do, and `runs` the autocorrelation of good and bad years.
    """
    usual = np.log(80) + (rng.normal(0, 0.8, (count, 1)) if count > 1 else np.zeros((1, 1)))
    falls = decline * (rng.uniform(-1, 2, (count, 1)) if count > 1 else 1) * (np.arange(years) - years / 2)
    sizes = np.ceil(np.exp(usual - falls + swing * _series(rng, (count, years), 0.5)))
    level = quality * (usual - np.log(80)) + (rng.normal(0, 0.3, (count, 1)) if count > 1 else 0)
    odds = 1.2 + curve(sizes) + level - 0.6 * falls + 0.3 * _series(rng, (count, years), runs)
    frame = {"population_size": sizes.ravel(), "trials": 40, "successes": rng.binomial(40, expit(odds)).ravel()}
    if count > 1:
        frame["population"] = np.repeat([f"Herd {n}" for n in range(count)], years)
    return pd.DataFrame(frame | ({"year": np.tile(2000 + np.arange(years), count)} if years > 1 else {}))


def estimates(rng):
    """Calves per cow with standard errors, from samples that are small where the herd is."""
    sizes = np.geomspace(15, 600, 25).round()
    cows = np.ceil(sizes / 3)
    rate = rng.binomial(cows.astype(int), expit(rng.normal(-1.5, 0.2, 25))) / cows
    return pd.DataFrame({"population_size": sizes, "estimate": rate, "se": np.sqrt(rate * (1 - rate) / cows)})


def broods(rng, slope=0.0):
    """Ten overdispersed broods in each of 12 colonies that differ, which the table does not name."""
    sizes = np.repeat(np.geomspace(10, 500, 12).round(), 10)
    mean = 2 * (sizes / 80) ** slope * np.repeat(rng.lognormal(0, 0.25, 12), 10)
    return pd.DataFrame({"population_size": sizes, "litter size": rng.negative_binomial(3, 3 / (3 + mean))})


def releases(rng, power=1.0):
    sizes = np.geomspace(2, 100, 60).round()
    return pd.DataFrame({"founders": sizes, "established": rng.random(60) < -np.expm1(-((sizes / 15) ** power))})


def _series(rng, shape, correlation):
    values = rng.standard_normal(shape)
    for t in range(1, shape[1]):
        values[:, t] = correlation * values[:, t - 1] + np.sqrt(1 - correlation**2) * values[:, t]
    return values


def rising(sizes):
    return 0.5 * np.log(sizes / 80)


def saturating(sizes):
    return 0.7 - np.log1p(80 / sizes)


def hump(sizes):
    return 1.3 * (np.log(sizes / 80) - sizes / 80 + 1)


NULLS = {
    "one herd": herds,
    "one herd, 8 years": lambda rng: herds(rng, years=8),
    "one herd, trend": lambda rng: herds(rng, decline=0.08, swing=0.2),
    "one herd, runs": lambda rng: herds(rng, runs=0.5),
    "herds differ": lambda rng: herds(rng, 6, 10, quality=0.5),
    "herds, own trends": lambda rng: herds(rng, 6, 10, decline=0.12, swing=0.2),
    "herds seen once": lambda rng: herds(rng, 15, 1),
    "late crowding": lambda rng: herds(rng, years=30, curve=lambda n: -2 * expit((n - 150) / 20)),
    "estimates": estimates,
    "broods": broods,
    "releases": releases,
}
EFFECTS = {
    "one herd, effect": lambda rng: herds(rng, curve=rising),
    "herds, effect": lambda rng: herds(rng, 6, 10, curve=rising),
    "herds, hump": lambda rng: herds(rng, 6, 10, curve=hump),
    "releases, effect": lambda rng: releases(rng, 2.0),
}
CURVES = {"level": lambda n: 0 * n, "log": rising, "saturating": saturating, "hump": hump}
COVERAGE = {"slope, one herd": (1, 20), "slope, herds seen once": (15, 1), "slope, six herds": (6, 6)}


def verdict(scenario: str, seed: int) -> str:
    model, frame = allee.VitalRate(), (NULLS | EFFECTS)[scenario](np.random.default_rng(seed))
    seen = observations(read_table(frame, model.layouts()), model)
    return allee_evidence(seen, False, {}, 0.95, maximise).verdicts[VERDICT]


def maximise(data, fixed) -> Optimum:
    """As a fit does for its tests."""
    likelihood = Likelihood.of(allee.VitalRate(), data, fixed=fixed)
    mle = find_maximum(Search(likelihood))
    return Optimum(likelihood.values(mle.values), mle.loglik, mle.free, mle.converged)


def covered(scenario: str, seed: int) -> dict[str, bool]:
    """A slope under the log shape, or the rate at a small size against a large one with the shapes weighed."""
    rng = np.random.default_rng(seed)
    if scenario in COVERAGE:
        frame, model = herds(rng, *COVERAGE[scenario], curve=rising), allee.VitalRate(shape="log")
        truth = {"slope": 0.5}
    else:
        curve = list(CURVES.values())[seed % len(CURVES)]
        frame, model = herds(rng, curve=curve, swing=0.7), allee.VitalRate(small_size=SMALL, large_size=LARGE)
        frame = frame.drop(columns="year").assign(population=[f"Herd {n}" for n in range(len(frame))])
        small, large = expit(1.2 + curve(np.array([SMALL, LARGE])))
        truth = {"rate_ratio": small / large, "rate_when_small": small}
    fit, found = bare_fit(model, frame, seed), {}
    for source in ("bootstrap", "posterior"):
        draws = fit.draws(source)
        for name, value in truth.items():
            values = draws[name] if name in draws else model.outcome(name, draws, fit.data).values
            lower, upper = np.quantile(values, [0.025, 0.975], method="weibull")
            found[f"{name}, {source}"] = bool(lower <= value <= upper)
    return found


def bare_fit(model, frame, seed: int, refits: int = 199, draws: int = 100) -> FitResult:
    """The draws of a fit, fewer than by default, without its profiles, tests and checks. `draws` may be 0."""
    table, options = read_table(frame, model.layouts()), FitOptions(bootstrap=refits, draws=draws or 100, seed=seed)
    search = Search(likelihood := Likelihood.of(model, model.prepare(table)))
    mle = find_maximum(search)
    parts = {"mle": mle, "bootstrap": run_bootstrap(search, mle.values, options)}
    parts["posterior"] = short_posterior(likelihood, draws, seed) if draws else None
    forms = weigh_forms(likelihood, options, Overrides(), **parts)[0]
    shared = {"model": model, "table": table, "options": options, "overrides": Overrides()}
    return FitResult(**shared, **parts, parameters=likelihood.parameters, forms=forms)


def main(study: str = "verdicts", count: str = "1000", *scenarios: str) -> None:
    for scenario in scenarios or (NULLS | EFFECTS if study == "verdicts" else [*COVERAGE, "weighed"]):
        results = on_every_core(verdict if study == "verdicts" else covered, [(scenario, n) for n in range(int(count))])
        if study == "verdicts":
            tally = Counter(results)
            show(f"{scenario}: supported", share(tally["supported"], len(results)), "5%" if scenario in NULLS else "")
            show(f"{scenario}: not supported", share(tally["not supported"], len(results)))
        else:
            for name in results[0]:
                show(f"{scenario}: {name}", share(sum(each[name] for each in results), len(results)), "93% to 97%")


if __name__ == "__main__":
    main(*sys.argv[1:])
