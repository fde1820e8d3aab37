"""How often the first run of NUTS fails its checks on real tables, and why: python benchmarks/first_chains.py.

It chose the first target acceptance, and the scale on which a variance moves. A second run costs several times more.
"""

from unittest.mock import patch

import numpy as np
from measure import show
from real_tables import DATA

import allee
from allee.inference.checks.convergence import convergence
from allee.inference.posterior import density, nuts

SEEDS = range(1, 21)
CASES = {
    "moose, Gaussian": (allee.GroupSize(), "minnesota_moose_groups.csv", {}),
    "moose, gamma": (allee.GroupSize(family="gamma"), "minnesota_moose_groups.csv", {}),
    "wolves": (
        allee.FunctionalResponse(depleted=False, compare_responses="none"),
        "isle_royale_kills.csv",
        {"duration": "Time"},
    ),
}


def failures(sampler: nuts.Sampler, target_accept: float) -> str:
    diverged = unmixed = 0
    steps = []
    for seed in SEEDS:
        values, statistics = sampler.sample(1000, seed, nuts.Tuning(target_accept=target_accept))
        steps.append(statistics["n_steps"].mean())
        if statistics["diverging"].any():
            diverged += 1
        elif not all(convergence(values[..., i]).passed for i in np.flatnonzero(sampler.likelihood.free)):
            unmixed += 1
    return f"of {len(SEEDS)}, {diverged} diverged and {unmixed} mixed poorly; {np.mean(steps):.0f} steps a draw"


def main() -> None:
    for name, (model, table, columns) in CASES.items():
        likelihood = allee.fit(model, DATA / table, columns=columns, method="mle", bootstrap=0).likelihood
        samplers = {name: nuts.Sampler(likelihood)}
        if "survey_variance" in likelihood.names:
            with patch.object(density, "moves_on_square_root", lambda _: False):
                samplers[f"{name}, variance on the log scale"] = nuts.Sampler(likelihood)
        for label, sampler in samplers.items():
            for target_accept in (0.9, 0.95):
                show(f"{label}, target {target_accept}", failures(sampler, target_accept))


if __name__ == "__main__":
    if DATA.is_dir():
        main()
    else:
        show("first chains", "skipped: there is no ../shared/data")
