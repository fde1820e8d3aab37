"""Wandering growth, chance in small numbers and the smoother, against dense normal algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_gradient, shared

import allee
from allee.inference.likelihood import Likelihood
from allee.models.systems.counts.filtering import SMOOTHED, SMOOTHED_VARIANCE, histories
from allee.models.systems.counts.outlook import outlook_of
from allee.models.systems.counts.projection import futures
from allee.models.systems.counts.structure import structure_of

from .counted import by_mle, estimates, likelihood_of, series
from .test_counts_filter import AWKWARD

COUNTS = np.array([50.0, 61, 48, 70, np.nan, 95, 90, 71, 60, 66])
HELD = {"growth_rate": 0.03, "process_variance": 0.02, "observation_variance": 0.01, "wandering_variance": 0.008}


def joint(years):
    """The mean and covariance of ln N in each year, given the first count."""
    steps = np.arange(years - 1)
    changes = 0.02 * np.eye(years - 1) + 0.008 * 0.9 ** np.abs(np.subtract.outer(steps, steps))
    summed = np.tril(np.ones((years, years - 1)), -1)
    return np.log(50) + 0.03 * np.arange(years), 0.01 + summed @ changes @ summed.T


def given_the_counts(years):
    mean, covariance = joint(years)
    seen = np.flatnonzero(~np.isnan(COUNTS))[1:]
    gain = covariance[:, seen] @ np.linalg.inv(covariance[np.ix_(seen, seen)] + 0.01 * np.eye(len(seen)))
    return mean + gain @ (np.log(COUNTS[seen]) - mean[seen]), np.diag(covariance - gain @ covariance[seen])


def test_the_likelihood_is_the_joint_normal_density():
    mean, covariance = joint(10)
    seen = np.flatnonzero(~np.isnan(COUNTS))[1:]
    normal = stats.multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)] + 0.01 * np.eye(8))
    likelihood = likelihood_of(series(COUNTS), growth="exponential", wandering=True)
    expected = normal.logpdf(np.log(COUNTS[seen])) - np.log(COUNTS[seen]).sum()
    assert likelihood.pointwise(np.array(list(HELD.values()))).sum() == pytest.approx(expected, abs=1e-7)


def test_the_smoothed_history_is_the_conditional_normal():
    data = likelihood_of(series(COUNTS), growth="exponential", wandering=True).data
    inputs = structure_of(data).inputs({name: np.array([value]) for name, value in HELD.items()}, 0)
    history = histories(inputs, data.rows, data.constants, len(data))[0]
    mean, variance = (each[~np.isnan(COUNTS)] for each in given_the_counts(10))
    assert history[:, SMOOTHED] == pytest.approx(mean, abs=1e-7)
    assert history[:, SMOOTHED_VARIANCE] == pytest.approx(variance, abs=1e-7)


def test_futures_carry_on_the_spell_that_the_counts_ended_in():
    fit = by_mle(series(COUNTS), growth="exponential", wandering=True, fixed=HELD, quasi_extinction=1e-9)
    paths = np.array([x[0].copy() for x in futures(outlook_of(fit.model, fit.draws(), fit.data), 12, 60_000)])
    mean, variance = (each[9:] for each in given_the_counts(22))
    assert paths.mean(axis=1) == pytest.approx(mean, abs=0.015)
    assert paths.var(axis=1) == pytest.approx(variance, rel=0.02)


def test_chance_in_small_numbers_adds_its_variance_over_n():
    model = allee.Counts(growth="exponential", current_size=20, horizon=1, demographic_variance=0.8, runs=10)
    found = allee.predict(model, growth_rate="Normal(0, 1e-9)", process_variance=0.01, draws=20_000, seed=1)
    assert np.log(found.draws()["final_size"]).var() == pytest.approx(0.01 + 0.8 / 20, rel=0.03)


def test_song_sparrows():
    fit = by_mle(shared("song_sparrow.csv"), growth="ricker", observation_error="none", demographic_variance=0.66)
    found = [estimates(fit)[name] for name in ("growth_rate", "carrying_capacity", "process_variance")]
    assert found == pytest.approx([1.11802, 40.582, 0.38968], rel=2e-5)


EVERYTHING = AWKWARD.assign(
    snow=[3, 5, 5, 1, np.nan, 8, 2, 4, 4, 9, 0, 1],
    action=["none", "pen", "pen", "", "cull", "none", "pen", "cull", "none", "none", "pen", "pen"],
    minimum=["yes", "", "", "", "", "yes", "", "", "", "", "yes", ""],
    sightability=[np.nan, 0.8, 0.7, np.nan, 0.9, np.nan, 0.6, 1, 0.8, 0.8, np.nan, 0.5],
)


@pytest.mark.parametrize("error", ["estimated", "given", "negative-binomial"])
@pytest.mark.parametrize(
    "settings", [{}, {"start": "estimated", "moves": "before-count"}, {"pooling": "partial"}, {"pooling": "complete"}]
)
def test_gradient_of_every_form_with_everything(error, settings):
    frame = pd.concat([EVERYTHING.assign(population=name) for name in "abc"], ignore_index=True)
    own = likelihood_of(frame, growth="weighed", observation_error=error, covariate=["snow", "action"], **settings)
    rng = np.random.default_rng(1)
    for form in own.model.forms(own.data).values():
        likelihood = Likelihood.of(own.model, form.data)
        assert_gradient(
            likelihood, [p.distribution.quantile(rng.uniform(0.55, 0.75)) for p in likelihood.parameters], 2e-4
        )


def test_the_score_averages_zero_over_simulated_counts():
    """It does so only if the simulator and the likelihood describe the same model."""
    frame = series(
        [160, 170, np.nan, 190, 95, 199, 220, 230], snow=[1, 4, 0, 2, 7, 1, 3, 3], minimum=[0, 0, 0, 0, 1, 0, 0, 0]
    )
    likelihood = likelihood_of(
        frame.assign(sightability=[0.8, 0.9, 1, 0.7, np.nan, 1, 1, 0.6]), growth="weighed", covariate="snow"
    )
    theta, rng = np.array([0.3, 300, 6, 0.01, 0.02, 0.01, 0.6, -0.03]), np.random.default_rng(1)
    scores = np.zeros((3000, len(likelihood.names)))
    for score in scores:
        data = likelihood.simulated(theta, rng)
        likelihood.kernel(theta, likelihood.free, data.rows, data.constants, np.zeros(len(data)), score)
    assert np.abs(stats.ttest_1samp(scores, 0).statistic).max() < 3.5
