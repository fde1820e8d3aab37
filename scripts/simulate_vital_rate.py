"""Write the simulated herds of the vital-rate examples. Run with `python scripts/simulate_vital_rate.py`."""

from pathlib import Path

import numpy as np
from scipy.special import expit, logit

SEED = 1
HERDS = {"Alder": 30, "Birch": 45, "Cedar": 70, "Larch": 110, "Pine": 180, "Spruce": 300}
YEARS = range(2008, 2024)
CEILING, HALF_SATURATION, HERD_SD, YEAR_SD = 0.92, 60, 0.15, 0.15
MONTHLY, MONTH_SD = 0.987, 0.25
HAZARD = 0.16
FOLDER = Path(__file__).parents[1] / "data" / "examples"
BANNER = f"# SIMULATED data, which describe no real herds. Made by scripts/simulate_vital_rate.py with seed {SEED}."


def herds() -> list[str]:
    rng = np.random.default_rng(SEED)
    years, lines = rng.normal(0, YEAR_SD, len(YEARS)), []
    for herd, usual in HERDS.items():
        waves = np.sin(rng.uniform(0, 2 * np.pi) + np.arange(len(YEARS)) * rng.uniform(0.6, 1.0))
        sizes = np.round(usual * np.exp(0.8 * waves + rng.normal(0, 0.1, len(YEARS))))
        odds = logit(CEILING) + np.log(sizes / (sizes + HALF_SATURATION)) + rng.normal(0, HERD_SD) + years
        marked = np.minimum(sizes, 60).astype(int)
        survived = rng.binomial(marked, expit(odds))
        lines += [f"{herd},{y},{n:.0f},{m},{s}" for y, n, m, s in zip(YEARS, sizes, marked, survived, strict=True)]
    truth = (
        f"# The odds of surviving a year are those of {CEILING} times N / (N + {HALF_SATURATION}), with SDs in the log "
        f"odds of {HERD_SD} between herds and {YEAR_SD} between years."
    )
    return [BANNER, truth, "herd,year,population_size,monitored,survived", *lines]


def collars() -> list[str]:
    rng = np.random.default_rng(SEED)
    months, lines = rng.normal(0, MONTH_SD, 12), []
    for year in YEARS[-10:]:
        collared, level = 35, logit(MONTHLY) + rng.normal(0, 3 * YEAR_SD)
        for month in range(3, 15):
            died = rng.binomial(collared, 1 - expit(level + months[month % 12]))
            lines.append(f"Alder,{year + month // 12},{month % 12 + 1},{collared},{died},0")
            collared -= died
    truth = f"# Monthly survival is {MONTHLY}, with log-odds SDs of {3 * YEAR_SD:.2f} by year and {MONTH_SD} by month."
    return [BANNER, truth, "PopulationName,Year,Month,StartTotal,MortalitiesCertain,MortalitiesUncertain", *lines]


def collar_records() -> list[str]:
    """Each March a herd's collars are made up to 25. Its animals are then followed day by day."""
    rng = np.random.default_rng(SEED)
    days = np.arange("2016-03-01", "2024-04-01", dtype="datetime64[D]")
    months = days.astype("datetime64[M]").astype(int) % 12 + 1
    hazards = HAZARD * (1 + 0.7 * np.cos(2 * np.pi * (months - 5) / 12)) / 365.25
    collared: dict[str, np.datetime64] = {}
    lines = []
    for day, month, hazard in zip(days, months, hazards, strict=True):
        for animal in list(collared):
            luck = rng.random()
            if luck < hazard:
                fate = rng.choice(["predation", "unknown cause"], p=[0.7, 0.3])
            elif luck > 1 - 0.1 / 365.25:
                fate = "collar failed"
            elif day == days[-1]:
                fate = "alive"
            else:
                continue
            lines.append(f"{animal},Alder,{collared.pop(animal)},{day},{fate}")
        if month == 3 and len(collared) < 25 and day < days[-40]:
            collared[f"A{len(lines) + len(collared) + 1:03}"] = day
    truth = f"# The hazard is {HAZARD} a year, so survival is {np.exp(-HAZARD):.3f}. Deaths peak in May."
    return [BANNER, truth, "animal,herd,start,end,fate", *sorted(lines)]


TABLES = {
    "herd_survival_simulated.csv": herds,
    "monthly_collars_simulated.csv": collars,
    "collar_records_simulated.csv": collar_records,
}

if __name__ == "__main__":
    for name, table in TABLES.items():
        (FOLDER / name).write_text("\n".join(table()) + "\n", encoding="utf-8")
