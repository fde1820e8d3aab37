"""Write the simulated feeding trials and predator counts that are bundled with the package."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import lambertw

EXAMPLES = Path(__file__).parents[1] / "data" / "examples"
SEED = 2004
ATTACK_RATE, HANDLING_TIME, DISPERSION, DAYS = 0.6, 0.08, 0.02, 1.0
DENSITIES, REPLICATES = (2, 4, 8, 16, 32, 64, 128), 20
MOST_PREDATORS, HALF_DENSITY, PLOTS, PLOT_AREA = 0.03, 3.0, 60, 400


def trials(rng: np.random.Generator) -> pd.DataFrame:
    """By Rogers' equation, and so independently of the package's own solver."""
    prey = np.repeat(DENSITIES, REPLICATES)
    load = ATTACK_RATE * HANDLING_TIME * prey
    share = 1 - lambertw(load * np.exp(load - ATTACK_RATE * DAYS)).real / load
    eaten = rng.binomial(prey, rng.beta(share / DISPERSION, (1 - share) / DISPERSION))
    return pd.DataFrame({"prey": prey, "eaten": eaten, "duration": DAYS})


def counts(rng: np.random.Generator) -> pd.DataFrame:
    prey = np.sort(np.exp(rng.uniform(np.log(2), np.log(128), PLOTS))).round(1)
    mean = PLOT_AREA * MOST_PREDATORS * prey / (HALF_DENSITY + prey)
    return pd.DataFrame(
        {"prey": prey, "predators": rng.poisson(mean * rng.gamma(20, 1 / 20, PLOTS)), "area": PLOT_AREA}
    )


def write(name: str, table: pd.DataFrame, *lines: str) -> None:
    source = f"Simulated by scripts/simulate_functional_response.py with seed {SEED}. No real animals were observed."
    head = "".join(f"# {line}\n" for line in (source, *lines))
    (EXAMPLES / name).write_text(head + table.to_csv(index=False, lineterminator="\n"), encoding="utf-8")


def main() -> None:
    rng = np.random.default_rng(SEED)
    write(
        "crab_trials_simulated.csv",
        trials(rng),
        "One crab in a tank of 1 square metre with clams that are not replaced. Duration is in days.",
        f"Type II: attack rate {ATTACK_RATE}, handling time {HANDLING_TIME}, beta-binomial dispersion {DISPERSION}.",
    )
    write(
        "crab_counts_simulated.csv",
        counts(rng),
        "Crabs counted on plots. Prey is clams per square metre and area is in square metres.",
        f"Type II aggregation up to {MOST_PREDATORS} crabs per square metre and half that at {HALF_DENSITY:g} clams.",
    )


if __name__ == "__main__":
    main()
