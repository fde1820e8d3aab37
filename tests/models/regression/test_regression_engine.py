"""The engine against SciPy, statsmodels, dense matrices, brute-force integration and finite differences."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from support import EXAMPLES, shared

import allee
from allee.data.reader import read_table
from allee.inference.likelihood import Likelihood
from allee.models.description.dataset import Dataset
from allee.models.shared.regression import laplace
from allee.models.shared.regression.engine import Regression, clustered, constants_of
from allee.models.shared.regression.families import FAMILIES, GAMMA, LOG, NORMAL, TRUNCATED
from allee.models.shared.regression.kernel import kernel
from allee.models.shared.regression.quadrature import quadrature
from allee.models.shared.regression.terms import constant_part, varying_part

FACTORS = {"none": (), "one": ("herd",), "nested": ("herd", "pack"), "crossed": ("month", "pack", "year")}
DENSITIES = [name for name, family in FAMILIES.items() if not family.is_quasi]


def dataset(columns, *regressions):
    return Dataset.of(columns, constants_of(columns, *regressions))


def evaluated(theta, data):
    theta, pointwise, gradient = np.array(theta, dtype=float), np.zeros(len(data)), np.zeros(len(theta))
    kernel(theta, np.ones(len(theta), dtype=bool), data.rows, data.constants, pointwise, gradient)
    return pointwise.sum(), gradient


def maximum(start, data, bounds=None):
    def loss(theta):
        value, gradient = evaluated(theta, data)
        return -value, -gradient

    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-13)
    return found.x, -found.fun


def study(name, factors=(), rows=60, seed=0, trials=40, **more):
    """A simulated table, its regression and the true parameters."""
    rng, family = np.random.default_rng(seed), FAMILIES[name]
    pack = np.arange(rows) * 12 // rows
    size = rng.integers(1, trials, rows) if family.has_trials else rng.uniform(0.5, 30, rows)
    size = {NORMAL: size / 300, GAMMA: 1.0, TRUNCATED: 1.0}.get(family.distribution, size)
    columns = {"y": 0.0, "size": size, "one": 1.0, "x": rng.normal(size=rows), "z": rng.uniform(0, 0.5, rows)}
    columns |= {"herd": pack // 3, "pack": pack, "year": rng.integers(5, size=rows), "month": np.arange(rows) % 3}
    regression = Regression(family, "y", ("one", "x"), size="size", factors=factors, **more)
    theta = [0.3, -0.4, *([1.5] if regression.saturation else []), *([0.15] if family.dispersed else [])]
    theta = np.array([*theta, *([0.7] if regression.variance_by else []), *[0.5, 0.3, 0.4][: len(factors)]])
    data = dataset(columns, regression)
    return data.with_columns({"y": regression.simulate(theta, data, rng)}), regression, theta


def log_density(name, eta, y, size, scatter):
    """By SciPy."""
    if name.endswith("-loglog"):  # deaths, at a hazard of exp(-η)
        return log_density(name.removesuffix("-loglog"), -eta, y, size, scatter)
    rate = special.expit(eta) if name in ("binomial", "beta-binomial", "normal-logit") else np.exp(eta)
    rate = -np.expm1(-rate) if name.endswith("cloglog") else eta if name in ("normal", "normal-known") else rate
    if name.startswith("binomial"):
        return stats.binom.logpmf(y, size, rate)
    if name.startswith("beta"):
        return stats.betabinom.logpmf(y, size, rate / scatter, (1 - rate) / scatter)
    if name.startswith("normal"):
        return stats.norm.logpdf(y, rate, np.hypot(size, scatter))
    if name == "poisson":
        return stats.poisson.logpmf(y, rate * size)
    if name == "gamma":
        return stats.gamma.logpdf(y, 1 / scatter, scale=rate * scatter)
    law = stats.nbinom(1 / scatter, 1 / (1 + scatter * rate * size))
    return law.logpmf(y) - (law.logsf(0) if name.startswith("truncated") else 0)


def assert_gradient(theta, data):
    steps = 1e-5 * np.eye(len(theta))
    differences = [(evaluated(theta + step, data)[0] - evaluated(theta - step, data)[0]) / 2e-5 for step in steps]
    assert evaluated(theta, data)[1] == pytest.approx(differences, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("name", DENSITIES)
@pytest.mark.parametrize("trials", [10, 5000])
def test_each_family_has_the_density_of_scipy(name, trials):
    data, regression, theta = study(name, offset="z", saturation="z", trials=trials)
    eta = 0.3 - 0.4 * data["x"] + data["z"] - np.log(1 + 1.5 * data["z"])
    expected = log_density(name, eta, data["y"], data["size"], 0.15 * regression.family.dispersed).sum()
    assert evaluated(theta, data)[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("factors", FACTORS)
def test_gradients_are_exact(name, factors):
    more = {"variance_by": "z"} if name in ("normal", "normal-logit") else {}
    data, _, theta = study(name, FACTORS[factors], saturation="z", **more)
    assert_gradient(theta, data)


def test_a_negative_half_saturation_is_the_mirror_image():
    data, regression, _ = study("poisson", saturation="z")
    theta = np.array([0.3, -0.4, -1.5])
    eta = 0.3 - 0.4 * data["x"] + np.log(1 + 1.5 * data["z"])
    assert regression.predictor(theta, data) == pytest.approx(eta)
    assert evaluated(theta, data)[0] == pytest.approx(log_density("poisson", eta, data["y"], data["size"], 0).sum())
    assert_gradient(theta, data)


@pytest.mark.parametrize(("name", "plain"), [("beta-binomial", "binomial"), ("negative-binomial", "poisson")])
def test_a_dispersion_of_zero_is_the_plain_family_and_has_a_gradient(name, plain):
    data, _, theta = study(name, FACTORS["crossed"])
    theta[2] = 0
    value, gradient = evaluated(theta, data)
    same = study(plain, FACTORS["crossed"])[0].with_rows(data.rows)
    assert value == pytest.approx(evaluated(np.delete(theta, 2), same)[0], abs=1e-8)
    theta[2] = 1e-8
    assert gradient[2] == pytest.approx((evaluated(theta, data)[0] - value) / 1e-8, rel=1e-3)


@pytest.mark.parametrize("name", ["binomial", "beta-binomial", "negative-binomial", "normal-logit"])
def test_crossed_effects_match_a_dense_laplace_approximation(name):
    data, regression, theta = study(name, FACTORS["crossed"])
    z = np.hstack(
        [sd * pd.get_dummies(data[f]).to_numpy() for f, sd in zip(regression.factors, theta[-3:], strict=True)]
    )

    def each(u, nudge=0.0):
        return log_density(name, 0.3 - 0.4 * data["x"] + z @ u + nudge, data["y"], data["size"], 0.15)

    def loss(u):
        return u @ u / 2 - each(u).sum(), u - z.T @ (each(u, 1e-5) - each(u, -1e-5)) / 2e-5

    mode = optimize.minimize(loss, np.zeros(z.shape[1]), jac=True, tol=1e-8).x
    weights = (2 * each(mode) - each(mode, 1e-3) - each(mode, -1e-3)) / 1e-6
    hessian = np.eye(len(mode)) + z.T @ (weights[:, None] * z)
    assert evaluated(theta, data)[0] == pytest.approx(-loss(mode)[0] - np.linalg.slogdet(hessian)[1] / 2, abs=1e-4)

    def summed(effects):
        return sum(effects[factor][:, data.codes(factor)] for factor in regression.factors)

    assert summed(regression.effects(theta[None], data))[0] == pytest.approx(z @ mode, abs=1e-4)
    drawn = summed(regression.effects(np.tile(theta, (2000, 1)), data, np.random.default_rng(1)))
    assert drawn.std(axis=0) == pytest.approx(np.sqrt(np.diag(z @ np.linalg.solve(hessian, z.T))), rel=0.07)


def test_normal_effects_are_integrated_exactly_and_missing_rows_are_passed_over():
    data, regression, theta = study("normal", FACTORS["crossed"])
    data = data.with_columns({"y": np.where(np.arange(60) % 7, data["y"], np.nan)})
    covariance, known = np.diag(data["size"] ** 2 + 0.15**2), ~np.isnan(data["y"])
    for factor, sd in zip(regression.factors, theta[3:], strict=True):
        covariance += sd**2 * np.equal.outer(data[factor], data[factor])
    law = stats.multivariate_normal((0.3 - 0.4 * data["x"])[known], covariance[np.ix_(known, known)])
    assert evaluated(theta, data)[0] == pytest.approx(law.logpdf(data["y"][known]), abs=1e-8)
    assert_gradient(theta, data)


@pytest.mark.parametrize("name", ["binomial", "binomial-cloglog", "poisson", "beta-binomial", "gamma"])
def test_one_factor_is_close_to_brute_force_by_laplace_and_closer_by_quadrature(name):
    data, regression, theta = study(name, ("herd",))
    family, scatter, grid = regression.family, 0.15 * regression.family.dispersed, np.linspace(-6, 6, 2001)
    eta, expected, found = 0.3 - 0.4 * data["x"], 0.0, 0.0
    for herd in range(4):
        own = data["herd"] == herd
        y, size = data["y"][own], data["size"][own]
        each = log_density(name, eta[own] + 0.5 * grid[:, None], y, size, scatter).sum(axis=1)
        expected += special.logsumexp(each + stats.norm.logpdf(grid)) + np.log(grid[1] - grid[0])
        cells = np.zeros((own.sum(), laplace.COLUMNS))
        cells[:, :4] = np.column_stack([eta[own], y, size, np.full(len(y), scatter)])
        found += quadrature(family.distribution, family.link, cells, 0.0, 0.25)[0]
        found += sum(constant_part(family.distribution, *row, scatter)[0] for row in zip(y, size, strict=True))
    assert evaluated(theta, data)[0] == pytest.approx(expected, abs=0.02)
    assert found == pytest.approx(expected, abs=1e-5)


def test_clusters_change_nothing_but_can_be_resampled():
    whole, _, theta = study("binomial", FACTORS["nested"])
    apart, regression, _ = study("binomial", FACTORS["nested"], cluster="herd")
    assert evaluated(theta, apart.with_rows(whole.rows))[0] == pytest.approx(evaluated(theta, whole)[0], abs=1e-9)
    assert_gradient(theta, apart)
    herds = Dataset(apart.names, apart.rows, apart.constants, cluster="herd")
    twice = herds.of_units(np.array([2, 2]))
    assert evaluated(theta, twice)[0] == pytest.approx(2 * evaluated(theta, herds.of_units(np.array([2])))[0])
    assert len(np.unique(regression._levels("pack", twice))) == 6
    frame = pd.DataFrame(apart.rows, columns=apart.names)
    assert (clustered(frame[["pack", "herd"]]), clustered(frame[["pack", "year"]])) == ("herd", "")


def test_each_level_of_a_single_factor_has_its_own_log_likelihood():
    data, _, theta = study("negative-binomial", ("herd",), cluster="herd")
    pointwise = np.zeros(len(data))
    kernel(theta, np.zeros(len(theta), dtype=bool), data.rows, data.constants, pointwise, np.zeros(len(theta)))
    alone = [evaluated(theta, data.with_rows(data.rows[data["herd"] == herd]))[0] for herd in range(4)]
    assert np.bincount(data.codes("herd"), pointwise) == pytest.approx(alone)


def test_an_sd_of_zero_is_no_effect_and_the_gradient_leads_away_from_it():
    data, _, theta = study("binomial", ("herd",))
    value, gradient = evaluated([*theta[:2], 0.0], data)
    assert value == pytest.approx(evaluated(theta[:2], study("binomial")[0].with_rows(data.rows))[0])
    assert gradient[2] > 0


@pytest.mark.parametrize("name", ["binomial", "binomial-cloglog", "poisson", "negative-binomial"])
def test_maxima_are_those_of_statsmodels(name):
    data, _, theta = study(name, rows=300)
    x, y, size = data.rows[:, 2:4], data["y"], data["size"]
    if name == "negative-binomial":
        other = sm.NegativeBinomial(y, x, exposure=size).fit(theta, method="newton", disp=False)
    elif name == "poisson":
        other = sm.GLM(y, x, sm.families.Poisson(), exposure=size).fit()
    else:
        link = sm.families.links.CLogLog() if name.endswith("cloglog") else sm.families.links.Logit()
        other = sm.GLM(np.column_stack([y, size - y]), x, sm.families.Binomial(link)).fit()
    found, loglik = maximum(theta, data, [(None, None), (None, None), (0, None)][: len(theta)])
    assert found == pytest.approx(other.params, abs=1e-5)
    assert loglik == pytest.approx(other.llf, abs=1e-6)


@pytest.mark.parametrize("name", ["quasi-binomial", "quasi-poisson"])
def test_quasi_families_have_the_maximum_of_statsmodels_and_take_zeros(name):
    data, regression, theta = study(name, rows=5000)
    mean, variance = regression.moments(theta, data)
    residuals = (data["y"] - mean) / np.sqrt(variance)
    assert (residuals.mean(), residuals.var()) == pytest.approx((0, 1), abs=0.07)

    data = data.with_columns({"y": np.where(np.arange(5000) % 9, data["y"], 0.0)})
    family = sm.families.Binomial() if name == "quasi-binomial" else sm.families.Poisson()
    other = sm.GLM(data["y"], data.rows[:, 2:4], family).fit()
    found, _ = maximum(theta, data, [(None, None), (None, None), (0.01, None)])
    assert found == pytest.approx([*other.params, other.deviance / 5000], abs=1e-5)


@pytest.mark.parametrize("name", ["beta-binomial", "negative-binomial"])
@pytest.mark.parametrize("dispersion", [1e-3, 0.15, 4.0])
def test_counts_that_are_not_whole_follow_the_gamma_function(name, dispersion):
    data, _, theta = study(name)
    data = data.with_columns({"y": 0.61 * data["y"], "size": 0.77 * data["size"]})
    theta[2] = dispersion
    y, size, eta, gamma = data["y"], data["size"], 0.3 - 0.4 * data["x"], special.gammaln
    if name == "beta-binomial":
        a, b = special.expit(eta) / dispersion, special.expit(-eta) / dispersion
        expected = special.betaln(y + a, size - y + b) - special.betaln(a, b) + np.log(special.binom(size, y))
    else:
        shape, extra = 1 / dispersion, dispersion * size * np.exp(eta)
        expected = gamma(y + shape) - gamma(shape) - gamma(y + 1) + y * np.log(extra) - (y + shape) * np.log1p(extra)
    assert evaluated(theta, data)[0] == pytest.approx(expected.sum(), abs=1e-6)
    nested, _, theta = study(name, FACTORS["nested"])
    assert_gradient(theta, nested.with_rows(data.rows))


@pytest.mark.parametrize("name", DENSITIES)
def test_simulated_responses_have_the_stated_moments_and_no_score(name):
    data, regression, theta = study(name, rows=20_000)
    mean, variance = regression.moments(theta, data)
    residuals = (data["y"] - mean) / np.sqrt(variance)
    assert (residuals.mean(), residuals.var()) == pytest.approx((0, 1), abs=0.05)
    scores = [evaluated(theta, data.with_rows(rows))[1] for rows in np.split(data.rows, 200)]
    assert np.abs(stats.ttest_1samp(scores, 0).statistic).max() < 3.5


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("intercept", [-1e6, -40.0, 40.0, 1e6])
def test_absurd_values_raise_nothing_and_never_beat_the_truth(name, intercept):
    data, _, theta = study(name, FACTORS["crossed"])
    assert not evaluated([intercept, *theta[1:]], data)[0] > evaluated(theta, data)[0]


def test_monthly_caribou_survival_has_the_maximum_of_bboutools():
    frame = pd.read_excel(shared("boreal_caribou_survival.xlsx"), engine="calamine").query("StartTotal > 0")
    columns = {"alive": frame["StartTotal"] - frame["MortalitiesCertain"], "collars": frame["StartTotal"], "one": 1.0}
    columns |= {"year": pd.factorize(frame["Year"] - (frame["Month"] < 4))[0], "month": frame["Month"] - 1}
    regression = Regression(FAMILIES["binomial"], "alive", ("one",), size="collars", factors=("year", "month"))
    found, loglik = maximum([4.0, 0.5, 0.5], dataset(columns, regression), [(0, 9), (0.01, 3), (0.01, 3)])
    assert found == pytest.approx([4.4532, 0.3356, 0.2384], abs=2e-4)
    assert loglik == pytest.approx(-274.5214, abs=1e-4)


@pytest.mark.parametrize("settings", [{}, {"variance": "by-density"}, {"family": "negative-binomial"}])
def test_two_regressions_in_one_kernel_are_the_likelihood_of_fear(settings):
    model = allee.Fear(**settings)
    likelihood = Likelihood.of(model, model.prepare(read_table(EXAMPLES / "fear_simulated.csv", model.layouts())))
    data, design = likelihood.data, likelihood.data.extras["design"]
    terms, by = data.names[-len(design.coefficients["mass"]) :], "log_density" if "variance" in settings else ""
    fecundity = Regression(FAMILIES["normal"], "fecundity", terms, variance_by=by)
    if design.counts:
        fecundity = Regression(FAMILIES["negative-binomial"], "offspring", terms, size="females")
    mass = Regression(FAMILIES["normal"], "offspring_mass", terms, variance_by=by)
    ours = dataset({name: data[name] for name in data.names}, fecundity, mass)
    theta = np.array([parameter.distribution.quantile(0.52) for parameter in likelihood.parameters])
    for found, expected in zip(evaluated(theta, ours), likelihood.with_gradient(theta), strict=True):
        assert found == pytest.approx(expected, rel=1e-9, abs=len(data) * 1e-9)  # the error of a rising product


@pytest.mark.parametrize("name", ["gamma", "negative-binomial"])
def test_nested_quadrature_of_survey_means_is_the_likelihood_of_group_size(name):
    rng, dispersion, distribution = np.random.default_rng(2), 0.4, GAMMA if name == "gamma" else TRUNCATED
    frame = pd.DataFrame({"population_size": np.repeat([30, 55, 80, 120, 150, 260], 9)})
    frame = frame.assign(group_size=1.0 + rng.poisson(3, 54), population=np.repeat(list("ABC"), 18))

    def eta(mean):
        if name == "gamma":
            return np.log(mean)
        return np.log(optimize.brentq(lambda m: m / (1 - (1 + 0.4 * m) ** -2.5) - mean, 1e-6, mean, xtol=1e-13))

    found = 0.0
    for _, herd in frame.groupby("population"):
        cells = np.zeros((2, laplace.COLUMNS))
        for cell, (size, groups) in zip(cells, herd.groupby("population_size")["group_size"], strict=True):
            cell[:4] = eta(1.2 + 0.65 * np.log(size)), groups.mean(), len(groups), dispersion
            for y in groups:  # the rest does not depend on η, so any η will do
                found += constant_part(distribution, y, 1.0, dispersion)[0]
                found += varying_part(distribution, LOG, 0.0, y, 1.0, dispersion)[0]
            found -= varying_part(distribution, LOG, 0.0, *cell[1:4])[0]
        found += quadrature(distribution, LOG, cells, 0.05, 0.08)[0]
    model = allee.GroupSize(family=name)
    likelihood = Likelihood.of(model, model.prepare(read_table(frame, model.layouts())))
    assert found == pytest.approx(likelihood.pointwise(np.array([1.2, 0.65, 0.4, 0.05, 0.08])).sum(), abs=1e-7)
