"""How often a sound fit of a vital rate is said to disagree with plain arithmetic on its table.

    python benchmarks/vital_rate_raw_numbers.py [STUDIES [SCENARIO ...]]

The studies are simulated here, apart from the model's own simulator. Each has its number for a seed. A study is a false
alarm if any of its figures disagrees. Fits have fewer draws than by default, which only adds noise.
"""

import sys

import numpy as np
import pandas as pd
from measure import on_every_core, share, show
from scipy.special import expit
from vital_rate_evidence import bare_fit, broods, herds, releases, rising, saturating

import allee
from allee.inference.checks.raw_numbers import raw_checks

POSTERIOR_EVERY = 8
"""Only one study in this many has its posterior sampled, which takes most of the time."""


def collars(rng):
    """Yearly survival of 3 to 40 collared animals, for 5 to 25 years that differ."""
    years = rng.integers(5, 26)
    trials = rng.integers(3, 41, years)
    survived = rng.binomial(trials, expit(rng.normal(1.8, rng.uniform(0, 0.8), years)))
    return pd.DataFrame({"year": 2000 + np.arange(years), "survived": survived, "trials": trials})


def as_estimates(table):
    """The same years with their binomial errors, which are 0 where every animal survived."""
    survival = table["survived"] / table["trials"]
    return table[["year"]].assign(survival=survival, se=np.sqrt(survival * (1 - survival) / table["trials"]))


def months(rng):
    """Eight years of 30 animals a month, whose deaths may be strongly seasonal."""
    odds = 4.2 + rng.normal(0, 0.3, (8, 1)) + rng.normal(0, rng.uniform(0, 1.2), 12)
    deaths = rng.binomial(30, expit(-odds)).ravel()
    return pd.DataFrame(
        {"year": np.repeat(2000 + np.arange(8), 12), "month": np.tile(np.arange(1, 13), 8), "deaths": deaths}
    ).assign(trials=30)


def many_herds(rng):
    """Thirty herds for four years, with samples that differ twentyfold."""
    trials = np.repeat(np.geomspace(5, 100, 30).round().astype(int), 4)
    odds = 1.5 + np.repeat(rng.normal(0, 0.6, 30), 4) + np.tile(rng.normal(0, 0.3, 4), 30)
    table = {"population": np.repeat([f"Herd {n}" for n in range(30)], 4), "year": np.tile(2000 + np.arange(4), 30)}
    return pd.DataFrame(table | {"survived": rng.binomial(trials, expit(odds)), "trials": trials})


def plants(rng):
    """The shares of 12 flowers that set seed on 30 plants, without the counts."""
    distance = rng.lognormal(0.5, 1, 30).round(2) + 0.01
    chance = expit(rng.normal(-0.8 - 0.5 * np.log(distance), 0.5))
    return pd.DataFrame({"distance": distance, "estimate": rng.binomial(12, chance) / 12})


SCENARIOS = {
    "collars": (collars, {}),
    "collars as estimates": (lambda rng: as_estimates(collars(rng)), {}),
    "months": (months, {}),
    "thirty herds": (many_herds, {"focal_population": "Herd 3"}),
    "one herd, saturating": (lambda rng: herds(rng, curve=saturating), {}),
    "four herds, rising": (lambda rng: herds(rng, 4, 6, curve=rising), {"shape": "log"}),
    "broods": (lambda rng: broods(rng, 0.2), {"shape": "log", "overdispersion": True}),
    "releases": (releases, {}),
    "plants": (plants, {}),
}


def alarms(scenario: str, seed: int) -> dict[str, bool]:
    """Whether any figure of one study disagrees, by each source of draws."""
    simulate, settings = SCENARIOS[scenario]
    draws = 50 if seed % POSTERIOR_EVERY == 0 else 0
    fit = bare_fit(allee.VitalRate(**settings), simulate(np.random.default_rng(seed)), seed, refits=20, draws=draws)
    found = {}
    for source in ("mle", "bootstrap", "posterior"):
        if source in fit.sources:
            checks = raw_checks(fit.model, fit.table, fit.data, fit.draws(source), {})
            found[source] = not all(check.agrees for check in checks)
    return found


def main(count: str = "100", *scenarios: str) -> None:
    for scenario in scenarios or SCENARIOS:
        results = on_every_core(alarms, [(scenario, n) for n in range(int(count))])
        for source in results[0]:
            found = [each[source] for each in results if source in each]
            show(f"{scenario}: false alarms, {source}", share(sum(found), len(found)), "5%")


if __name__ == "__main__":
    main(*sys.argv[1:])
