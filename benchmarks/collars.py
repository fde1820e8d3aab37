"""Survival from collars: whether its intervals hold, how often it finds a false Allee effect, and its cost at scale.

    python benchmarks/collars.py verdicts [STUDIES [SCENARIO ...]]
    python benchmarks/collars.py coverage [STUDIES [SCENARIO ...]]
    python benchmarks/collars.py scale

Animals are simulated one day at a time, with seasons, staggered entry and collars that fail. None of that is the
model's own simulator. Each study has its number for a seed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import command, on_every_core, share, show
from vital_rate_evidence import bare_fit, maximise

import allee
from allee.data.reader import read_table
from allee.models.description.raw_figures import RawCheck
from allee.models.systems.vital_rate.collar_observations import collar_observations
from allee.models.systems.vital_rate.evidence import VERDICT, allee_evidence

HAZARD, USUAL_SIZE = 0.18, 80
ANIMALS_AT_SCALE = 100_000


def follow(rng, hazards, collars, capture_days, season=0.8, failure=0.2):
    """A record for each animal and calendar year, in herds with these yearly `hazards`, of shape (herds, years).

    Each herd has so many `collars`. One that is free goes on a new animal on its day of the year, which
    `capture_days` gives by herd, year and collar. The risk peaks in April, at exp(2 × season) times its lowest.
    """
    herds, years = hazards.shape
    capture_days = np.broadcast_to(capture_days, (herds, years, collars))
    since = np.full((herds, collars), -1)  # the day of the year on which each collar's record began, or -1 if it is off
    records = []
    for year in range(years):
        new_year = np.datetime64(f"{2000 + year}-01-01")
        days = (np.datetime64(f"{2001 + year}-01-01") - new_year).astype(int)
        risk = np.exp(season * np.cos(2 * np.pi * (np.arange(days) - 105) / days))
        dying = -np.expm1(-np.outer(risk / risk.mean(), hazards[:, year]) / 365.25)
        for day in range(days):
            since[(since < 0) & (capture_days[:, year] == day)] = day
            luck = rng.random(since.shape)
            died = luck < dying[day][:, None]
            stops = (since >= 0) & (died | (luck > 1 - failure / 365.25))
            closes = since >= 0 if day == days - 1 else stops
            for herd, collar in zip(*np.nonzero(closes), strict=True):
                records.append((herd, year, new_year + since[herd, collar], new_year + day + 1, died[herd, collar]))
            since[stops] = -1
        since[since >= 0] = 0
    return pd.DataFrame(records, columns=["population", "index", "start", "end", "died"])


def herds(rng, count=1, years=20, collars=30, slope=0.0, decline=0.0, quality=0.0, late_when_small=False):
    """Herds whose sizes swing, with good and bad years. `slope` is that of -ln hazard on ln N.

    `decline` is the yearly fall in both ln N and -ln hazard, and `quality` how much better large herds do. With
    `late_when_small`, collars fail fast, and go on just before the dangerous season only while a herd is small.
    """
    usual = rng.normal(0, 0.8, (count, 1)) if count > 1 else np.zeros((1, 1))
    falls = decline * (np.arange(years) - years / 2)
    swings = rng.normal(0, 0.2 if decline else 0.5, (count, years))
    sizes = np.ceil(USUAL_SIZE * np.exp(usual - falls + swings))
    level = quality * usual + (rng.normal(0, 0.3, (count, 1)) if count > 1 else 0)
    link = slope * np.log(sizes / USUAL_SIZE) + level - 0.6 * falls + rng.normal(0, 0.3, (count, years))
    capture_days = rng.integers(45, 90, (count, years, collars))
    if late_when_small:
        capture_days += 130 * (swings > 0)[:, :, None]
    records = follow(rng, HAZARD * np.exp(-link), collars, capture_days, failure=3.0 if late_when_small else 0.2)
    records["population_size"] = sizes[records["population"], records["index"]]
    return records.assign(population="Herd " + records["population"].astype(str)).drop(columns="index")


def one_year(rng):
    """250 animals, most of them collared after the dangerous season. Deaths over days would flatter them."""
    capture_days = np.where(np.arange(250) < 60, 0, rng.integers(120, 240, 250))
    return follow(rng, np.array([[HAZARD]]), 250, capture_days)[["start", "end", "died"]]


NULLS = {
    "one herd": herds,
    "one herd, trend": lambda rng: herds(rng, decline=0.08),
    "herds differ": lambda rng: herds(rng, 6, 10, quality=0.5),
    "seasons follow size": lambda rng: herds(rng, 4, 10, collars=60, late_when_small=True),
}
EFFECTS = {"herds, effect": lambda rng: herds(rng, 6, 10, slope=0.5)}
SURVIVAL = {"rate": np.exp(-HAZARD)}
COVERAGE = {
    "one herd": (lambda rng: herds(rng, years=10).drop(columns="population_size"), {}, SURVIVAL),
    "one uneven year": (one_year, {}, SURVIVAL),
    "slope": (
        lambda rng: herds(rng, slope=0.5),
        {"shape": "log", "current_size": USUAL_SIZE},
        SURVIVAL | {"slope": 0.5},
    ),
}


def verdict(scenario: str, seed: int) -> str:
    model = allee.VitalRate()
    frame = (NULLS | EFFECTS)[scenario](np.random.default_rng(seed))
    seen = collar_observations(read_table(frame, model.layouts()), model)
    return allee_evidence(seen, False, {}, 0.95, maximise).verdicts[VERDICT]


def covered(scenario: str, seed: int) -> dict[str, bool]:
    """Whether each 95% interval holds the truth, and whether the raw figures agree with the fit."""
    simulate, settings, truth = COVERAGE[scenario]
    model = allee.VitalRate(**settings)
    fit = bare_fit(model, simulate(np.random.default_rng(seed)), seed)
    found = {}
    for source in ("bootstrap", "posterior"):
        draws = fit.draws(source)
        for name, value in truth.items():
            values = draws[name] if name in draws else model.outcome(name, draws, fit.data).values
            lower, upper = np.quantile(values, [0.025, 0.975], method="weibull")
            found[f"{name} covered, {source}"] = bool(lower <= value <= upper)
    figures = model.raw_figures(fit.table, fit.data, fit.draws("posterior"), {})
    found["raw figures agree"] = all(RawCheck.of(figure).agrees for figure in figures)
    return found


def at_scale() -> None:
    """Animals of 20 herds, each followed for up to 25 years. Lifetimes are drawn whole here, to save time."""
    rng = np.random.default_rng(1)
    start = rng.integers(0, 20 * 365, ANIMALS_AT_SCALE)
    life, battery = (np.ceil(rng.exponential(365.25 / rate, ANIMALS_AT_SCALE)) for rate in (HAZARD, 0.1))
    days = np.minimum.reduce([life, battery, 25 * 365 - start]).astype(int)
    first_day = np.datetime64("1995-01-01")
    columns = {
        "animal": np.arange(ANIMALS_AT_SCALE),
        "herd": [f"Herd {n}" for n in rng.integers(20, size=ANIMALS_AT_SCALE)],
        "start": first_day + start,
        "end": first_day + start + days,
        "fate": np.where(days == life, "dead", "alive"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "collars.csv"
        pd.DataFrame(columns).to_csv(path, index=False)
        took, peak = command("fit", "vital-rate", path, "--seed", 1)
    show(f"{ANIMALS_AT_SCALE:,} collared animals, default fit", f"{took:.0f} s, {peak:.0f} MB", "under 2,000 MB")


def main(study: str = "verdicts", count: str = "1000", *scenarios: str) -> None:
    if study == "scale":
        at_scale()
        return
    for scenario in scenarios or (NULLS | EFFECTS if study == "verdicts" else COVERAGE):
        results = on_every_core(verdict if study == "verdicts" else covered, [(scenario, n) for n in range(int(count))])
        if study == "verdicts":
            supported = share(results.count("supported"), len(results))
            show(f"{scenario}: supported", supported, "5%" if scenario in NULLS else "")
            continue
        for name in results[0]:
            target = "93% to 97%" if "covered" in name else "95% or more"
            show(f"{scenario}: {name}", share(sum(each[name] for each in results), len(results)), target)


if __name__ == "__main__":
    main(*sys.argv[1:])
