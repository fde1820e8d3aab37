"""The kernels against dense matrices, SciPy and brute-force integration, and the simulator against the kernels."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import assert_gradient

import allee
from allee.data.reader import read_table
from allee.inference.likelihood import Likelihood
from allee.models.systems.group_size.tables import surveys

SIZES, HERDS, COUNTS = [30, 55, 80, 120, 150, 260, 400], [0, 0, 1, 1, 1, 2, 2], [3, 12, 1, 7, 20, 5, 9]
CURVES = {"log": (1.2, 0.65), "linear": (3.4, 0.006), "power": (0.7, 0.16)}


def likelihood_of(frame, **settings):
    model = allee.GroupSize(**settings)
    return Likelihood.of(model, model.prepare(read_table(frame, model.layouts())))


def mean_at(shape, sizes):
    intercept, slope = CURVES[shape]
    line = intercept + slope * (sizes if shape == "linear" else np.log(sizes))
    return np.exp(line) if shape == "power" else line


def covariance(frame, within, between, herds):
    def same(name):
        return np.equal.outer(*[pd.factorize(frame[name])[0]] * 2)

    return within * np.eye(len(frame)) + between * same("population_size") + herds * same("population")


def truncated(sizes, m, dispersion):
    law = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * m)) if dispersion else stats.poisson(m)
    return law.logpmf(sizes) - law.logsf(0)


def untruncated_mean(mean, dispersion):
    def seen(m):
        return m / (1 - ((1 + dispersion * m) ** (-1 / dispersion) if dispersion else np.exp(-m)))

    return optimize.brentq(lambda m: seen(m) - mean, 1e-6, mean, xtol=1e-13)


@pytest.fixture(scope="module")
def nested(groups):
    return groups(1, SIZES, COUNTS, survey_sd=0.4, herds=HERDS, herd_sd=0.5)


def test_the_gaussian_power_curve_is_a_multivariate_normal(nested):
    mean = mean_at("power", nested["population_size"])
    expected = stats.multivariate_normal(mean, covariance(nested, 5.0, 0.3, 0.2)).logpdf(nested["group_size"])
    theta = np.array([*CURVES["power"], 5**0.5, 0.3, 0.2])
    assert likelihood_of(nested, shape="power").pointwise(theta).sum() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("shape", ["log", "linear"])
def test_the_pooled_likelihood_is_that_of_the_residuals_and_of_the_ordinary_coefficients(nested, shape):
    sizes, y = nested["population_size"].to_numpy(), nested["group_size"].to_numpy()
    design, v = (
        np.column_stack([np.ones(len(y)), np.log(sizes) if shape == "log" else sizes]),
        covariance(nested, 5, 0.3, 0.2),
    )
    contrasts, solver = np.linalg.svd(design)[0][:, 2:], np.linalg.pinv(design)
    residuals = stats.multivariate_normal(cov=contrasts.T @ v @ contrasts).logpdf(contrasts.T @ y)
    coefficients = stats.multivariate_normal(CURVES[shape], solver @ v @ solver.T).logpdf(solver @ y)
    jacobian = -np.linalg.slogdet(design.T @ design)[1] / 2
    found = likelihood_of(nested, shape=shape).pointwise(np.array([*CURVES[shape], 5**0.5, 0.3, 0.2])).sum()
    assert found == pytest.approx(residuals + coefficients + jacobian, rel=1e-10)


@pytest.mark.parametrize(
    ("family", "dispersion"), [("gamma", 0.3), ("negative-binomial", 0.4), ("negative-binomial", 0)]
)
@pytest.mark.parametrize(("between", "herds"), [(0.05, 0.08), (0.1, 0.0), (0.0, 0.1), (0.0, 0.0)])
def test_random_effects_are_integrated_out(nested, family, dispersion, between, herds):
    z = np.linspace(-6, 6, 121)
    log_weights = stats.norm.logpdf(z) - special.logsumexp(stats.norm.logpdf(z))
    effects = np.exp(np.add.outer(z * herds**0.5, z * between**0.5))[..., None]
    expected = 0.0
    for _, herd in nested.groupby("population"):
        given_herd = log_weights.copy()
        for size, survey in herd.groupby("population_size"):
            (y, tally), mean = np.unique(survey["group_size"], return_counts=True), mean_at("log", size)
            if family == "gamma":
                each = stats.gamma(1 / dispersion, scale=mean * effects * dispersion).logpdf(y)
            else:
                each = truncated(y, untruncated_mean(mean, dispersion) * effects, dispersion)
            given_herd += special.logsumexp(each @ tally + log_weights, axis=1)
        expected += special.logsumexp(given_herd)
    theta = np.array([*CURVES["log"], dispersion, between, herds])
    assert likelihood_of(nested, family=family).pointwise(theta).sum() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "gamma", "negative-binomial"])
@pytest.mark.parametrize("shape", CURVES)
@pytest.mark.parametrize("levels", ["both", "surveys", "herds", "neither"])
def test_gradients(nested, family, shape, levels):
    frame = nested if levels in ("both", "surveys") else nested.drop_duplicates("population_size")
    frame = frame if levels in ("both", "herds") else frame.drop(columns="population")
    likelihood = likelihood_of(frame, family=family, shape=shape)
    assert len(likelihood.names) == {"both": 5, "neither": 3}.get(levels, 4)
    assert_gradient(likelihood, [*CURVES[shape], 0.8, 0.04, 0.06][: len(likelihood.names)])


@pytest.mark.parametrize("family", ["gamma", "negative-binomial"])
def test_a_curve_through_impossible_means_has_a_low_likelihood_and_a_way_back(nested, family):
    likelihood = likelihood_of(nested, family=family)
    theta = np.array([-5.0, 1.3, 0.4, 0.04, 0.06])
    assert_gradient(likelihood, theta, rtol=1e-4)
    assert likelihood.with_gradient(theta)[1][0] > 0


@pytest.mark.parametrize("dispersion", [0.0, 0.7, 20.0])
def test_simulated_counts_follow_the_truncated_distribution(groups, dispersion):
    likelihood = likelihood_of(groups(2, [500, 900, 2000], 20_000), family="negative-binomial")
    data = likelihood.simulated(np.array([3.0, 0.0, dispersion, 0.0]), np.random.default_rng(1))
    seen = np.bincount(np.minimum(data["group_size"], 9).astype(int), data["tally"])[1:]
    chances = np.exp(truncated(np.arange(1, 9), untruncated_mean(3.0, dispersion), dispersion))
    assert stats.chisquare(seen, 60_000 * np.append(chances, 1 - chances.sum())).pvalue > 0.001


def test_simulated_counts_far_wider_than_the_data_keep_their_number_and_mean(groups):
    likelihood = likelihood_of(groups(2, [500, 900, 2000], 20_000), family="negative-binomial")
    data = likelihood.simulated(np.array([5000.0, 0.0, 0.001, 0.0]), np.random.default_rng(1))
    assert len(data) < 1000
    assert data["tally"].sum() == 60_000
    assert surveys(data)[:, data.names.index("group_size")] == pytest.approx(5000, rel=0.002)


@pytest.mark.parametrize("family", ["gaussian", "gamma", "negative-binomial"])
def test_the_score_of_simulated_data_averages_zero(nested, family):
    likelihood, rng = likelihood_of(nested, family=family), np.random.default_rng(3)
    theta = np.array([*CURVES["log"], 0.6, 0.05, 0.08])
    datasets = [likelihood.simulated(theta, rng) for _ in range(1000)]
    scores = [
        Likelihood(likelihood.model, data, *[likelihood.parameters] * 2).with_gradient(theta)[1] for data in datasets
    ]
    assert np.all(np.abs(stats.ttest_1samp(scores, 0).statistic) < 3.5)
