import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES

import allee


def _groups(seed, sizes, groups, intercept=1.5, slope=0.6, survey_sd=0.0, herds=None, herd_sd=0.0):
    """One row a group: 1 plus a negative binomial count, about a log curve with normal effects."""
    rng = np.random.default_rng(seed)
    sizes = np.asarray(sizes, dtype=float)
    means = intercept + slope * np.log(sizes) + rng.normal(0, survey_sd, len(sizes))
    if herds is not None:
        means += rng.normal(0, herd_sd, max(herds) + 1)[herds]
    survey = np.repeat(np.arange(len(sizes)), groups)
    counts = 1 + rng.negative_binomial(4, 4 / (4 + np.maximum(means[survey] - 1, 0.05)))
    frame = pd.DataFrame({"population_size": sizes[survey], "group_size": np.minimum(counts, sizes[survey])})
    return frame if herds is None else frame.assign(population=[f"Herd {herds[j]}" for j in survey])


@pytest.fixture(scope="session")
def groups():
    return _groups


@pytest.fixture(scope="session")
def caribou_table():
    return pd.read_csv(EXAMPLES / "caribou_simulated.csv", comment="#")


@pytest.fixture(scope="session")
def caribou():
    model = allee.GroupSize(current_size=20, predators=5, target=0.007, recruitment=0.17, other_mortality=0.06)
    return allee.fit(model, EXAMPLES / "caribou_simulated.csv", seed=1)
