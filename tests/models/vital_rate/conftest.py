from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from support import EXAMPLES, ROOT

import allee
from allee.inference.fitting.pipeline import fit_table


@pytest.fixture(scope="session")
def quick():
    """Fit by maximum likelihood, by default with no bootstrap. Options of the fit go in `options`."""

    def fit(table, options=None, **settings):
        options = {"method": "mle", "bootstrap": 0, "seed": 1} | (options or {})
        return allee.fit(allee.VitalRate(**settings), table, **options)

    return fit


@pytest.fixture(scope="session")
def survey():
    """Successes out of trials, from log odds that are a function of the table, apart from the model's simulator."""

    def simulate(odds, seed=1, trials=200, scatter=0.1, **columns):
        rng, frame = np.random.default_rng(seed), pd.DataFrame(columns)
        chance = expit(odds(frame) + rng.normal(0, scatter, len(frame)))
        return frame.assign(trials=trials, successes=rng.binomial(trials, chance))

    return simulate


@pytest.fixture(scope="session")
def herds():
    """The bundled simulated herds, by maximum likelihood."""
    model = allee.VitalRate(focal_population="alder", current_size=20, target=0.8)
    return allee.fit(model, EXAMPLES / "herd_survival_simulated.csv", method="mle", bootstrap=300, seed=1)


@pytest.fixture(scope="session")
def case():
    """The path of a small made-up table that an earlier release answered wrongly."""
    return lambda name: ROOT / "tests" / "cases" / "vital_rate" / f"{name}.csv"


@pytest.fixture(scope="session")
def by_earlier_rules():
    """Fit the table of a fit again as release 0.1 would have, faults included."""
    return lambda fit: fit_table(fit.model, replace(fit.table, earlier_rules=True), fit.options, fit.overrides)
