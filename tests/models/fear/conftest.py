import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES

import allee

CHEAP = {"runs": 200, "grid_size": 2, "grid_draws": 40}


@pytest.fixture(scope="session")
def flies():
    """The bundled simulated experiment, by both methods. With half the draws, R-hat passes on some processors only."""
    model = allee.Fear(initial_size=2, noise_sd=0.45, runs=1000, grid_size=3, grid_draws=40)
    return allee.fit(model, EXAMPLES / "fear_simulated.csv", seed=1, bootstrap=500)


@pytest.fixture(scope="session")
def quick():
    """Fit by maximum likelihood, with little simulation. Options of the fit go in `options`."""

    def fit(table, options=None, **settings):
        options = {"method": "mle", "bootstrap": 0, "seed": 1} | (options or {})
        return allee.fit(allee.Fear(**CHEAP | settings), table, **options)

    return fit


@pytest.fixture(scope="session")
def experiment():
    """Simulate vials, apart from the model's own simulator. `means` gives each treatment's fecundity by density."""

    def simulate(means, seed, vials=12, densities=(4, 16, 80, 160), sd=2.0, dispersion=None):
        rng = np.random.default_rng(seed)
        rows = [(label, d, mean(d)) for label, mean in means.items() for d in densities for _ in range(vials)]
        frame = pd.DataFrame(rows, columns=["treatment", "density", "mean"])
        mean = frame.pop("mean")
        if dispersion is None:
            return frame.assign(fecundity=np.maximum(rng.normal(mean, sd), 0))
        females = frame["density"] / 2
        offspring = rng.negative_binomial(1 / dispersion, 1 / (1 + dispersion * mean * females))
        return frame.assign(females=females, offspring=offspring)

    return simulate
