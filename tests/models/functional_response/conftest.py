import numpy as np
import pandas as pd
import pytest

import allee
from allee.data.reader import read_table
from allee.inference.likelihood import Likelihood


@pytest.fixture(scope="session")
def bound():
    """The likelihood of a table under some settings."""

    def bind(table, **settings):
        model = allee.FunctionalResponse(**settings)
        return Likelihood.of(model, model.prepare(read_table(pd.DataFrame(table), model.layouts())))

    return bind


@pytest.fixture(scope="session")
def trials():
    """Poisson trials with prey replaced, about any curve."""

    def make(curve, replicates=20, seed=1):
        prey = np.repeat([2.0, 4, 8, 16, 32, 64], replicates)
        return pd.DataFrame({"prey": prey, "eaten": np.random.default_rng(seed).poisson(curve(prey))})

    return make


@pytest.fixture(scope="session")
def quick():
    """A fit by maximum likelihood. Keywords that name a setting go to the model."""

    def fit(table, **given):
        settings = {name: given.pop(name) for name in list(given) if name in allee.FunctionalResponse().settings()}
        return allee.fit(
            allee.FunctionalResponse(**settings), table, **{"method": "mle", "bootstrap": 0, "seed": 1} | given
        )

    return fit
