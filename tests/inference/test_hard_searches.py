"""Searches that run to infinity or along a kink end soon, and at the maximum. Work is counted, and never timed."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats
from support import shared
from toys import Line, points

import allee
from allee.data.reader import read_table
from allee.inference.likelihood import Likelihood
from allee.inference.mle import newton
from allee.inference.mle.bootstrap import refit
from allee.inference.mle.search import Search

SIZES = np.repeat([2.6, 3.3, 4, 6, 8, 10], 12)


class Releases(allee.Model):
    """A Weibull curve, which is a regression with the complementary log-log link."""

    name = "test-releases"
    calls = 0

    def layouts(self):
        return [allee.Layout("releases", (allee.Column("size", "number"), allee.Column("established", "flag")))]

    def parameters(self, data):
        return [allee.Parameter(name, "", "positive", "LogNormal(1, 1)") for name in ("scale", "shape")]

    def log_likelihood(self, values, data):
        Releases.calls += 1
        hazard = (data["size"] / values["scale"]) ** values["shape"]
        return np.where(data["established"] == 1, np.log(-np.expm1(-hazard)), -hazard)

    def simulate(self, values, data, rng):
        return {"established": rng.random(len(data)) < -np.expm1(-((SIZES / values["scale"]) ** values["shape"]))}


def established(counts):
    return np.tile(np.arange(12), 6) < np.repeat(counts, 12)


def refitted(fit, counts):
    """The values, the log-likelihood and the number of calls."""
    search, data = Search(fit.likelihood), fit.data.with_columns({"established": established(counts)})
    assert len(search.starts)  # they are screened once a fit, and are not to be counted
    Releases.calls = 0
    found = refit(search, fit.mle.values, [data])
    assert found.converged[0]
    return search.to_natural(found.points[0]), found.loglik[0], Releases.calls


@pytest.fixture(scope="module")
def sharp():
    table = pd.DataFrame({"size": SIZES, "established": established([1, 8, 12, 12, 12, 12])})
    return allee.fit(Releases(), table, method="mle", bootstrap=0, seed=1)


@pytest.mark.parametrize("counts", [[2, 7, 11, 12, 12, 12], [1, 10, 12, 12, 12, 12], [5, 6, 9, 11, 12, 12]])
def test_a_refit_that_borrows_the_curvature_reaches_the_maximum_of_statsmodels(sharp, counts):
    family = sm.families.Binomial(sm.families.links.CLogLog())
    glm = sm.GLM(established(counts).astype(float), sm.add_constant(np.log(SIZES)), family).fit(tol=1e-12)
    (_, shape), loglik, calls = refitted(sharp, counts)
    assert loglik == approx(glm.llf, abs=1e-6) and shape == approx(glm.params[1], abs=2e-3 * glm.bse[1])
    assert calls < 150


@pytest.mark.parametrize("at_step", [3, 8, 11])
def test_a_refit_that_runs_to_infinity_stops_at_the_supremum(sharp, at_step):
    """All fail below one size and establish above it, so only the releases of that size are left to chance."""
    (_, shape), loglik, calls = refitted(sharp, [0, at_step, 12, 12, 12, 12])
    share = at_step / 12
    assert loglik == approx(at_step * np.log(share) + (12 - at_step) * np.log(1 - share), abs=1e-5)
    assert shape > 40 and calls < 1000


def test_a_likelihood_in_single_precision_keeps_its_central_differences(sharp):
    class Single(Line):
        def log_likelihood(self, values, data):
            return super().log_likelihood(values, data).astype(np.float32)

    single, double = (
        Likelihood.of(model, model.prepare(read_table(points(), model.layouts()))) for model in (Single(), Line())
    )
    assert single.rough_kernel is single.kernel
    assert double.rough_kernel is not double.kernel and sharp.likelihood.rough_kernel is not sharp.likelihood.kernel


def fit_wolves(**options):
    model = allee.FunctionalResponse(depleted=False, response="holling1", compare_responses="none")
    return allee.fit(model, shared("isle_royale_kills.csv"), columns={"duration": "Time"}, seed=1, **options)


def type_one(data, corner):
    """With the corner given, the best rate has a closed form."""
    exposure = data["predators"] * data["duration"] * np.minimum(data["prey"], corner)
    return stats.poisson.logpmf(data["eaten"], exposure * data["eaten"].sum() / exposure.sum()).sum()


def test_a_search_follows_a_kink_to_its_maximum():
    wolves = fit_wolves(method="mle", bootstrap=0)
    search, rng, on_a_kink = Search(wolves.likelihood), np.random.default_rng(1), 0
    for _ in range(12):
        data, point, calls = wolves.data.resampled(rng), search.to_working(wolves.mle.values), []

        def counted(*arguments, calls=calls):
            calls.append(1)
            wolves.likelihood.kernel(*arguments)

        problem = newton.Problem(counted, search.space, wolves.likelihood.free, data.rows, data.constants)
        state = newton._starting_state(problem.free, np.empty((0, 0)), point)
        loglik, converged = newton._maximise(problem, state, False, np.zeros(2))
        corner = 1 / search.to_natural(point).prod()
        bounds = corner * 0.9999, corner * 1.0001
        best = optimize.minimize_scalar(lambda at, data=data: -type_one(data, at), bounds=bounds)
        assert converged and len(calls) < 400 and loglik == approx(-best.fun, abs=1e-4)
        on_a_kink += np.isclose(data["prey"], corner, rtol=1e-5).any()
    assert on_a_kink >= 4


@pytest.mark.slow
def test_type_one_with_prey_replaced_is_reliable_and_its_posterior_is_that_of_quadrature():
    wolves = fit_wolves()
    assert wolves.reliable and wolves.bootstrap.failed == 0
    rates, times = np.meshgrid(np.geomspace(4e-6, 0.1, 700), np.geomspace(70, 140, 120))
    data, log_posterior = wolves.data, 0.0
    for exposure, prey, eaten in zip(data["predators"] * data["duration"], data["prey"], data["eaten"], strict=True):
        mean = exposure * np.minimum(rates * prey, 1 / times)
        log_posterior = log_posterior + eaten * np.log(mean) - mean
    for parameter, values in zip(wolves.parameters, (rates, times), strict=True):
        log_posterior = log_posterior + stats.norm.logpdf(np.log(values), *parameter.distribution.arguments)
    weights = np.exp(log_posterior - log_posterior.max())
    for draws, values in zip(wolves.posterior.flat.T, (rates, times), strict=True):
        mean = np.average(np.log(values), weights=weights)
        sd = np.average((np.log(values) - mean) ** 2, weights=weights) ** 0.5
        assert np.log(draws).mean() == approx(mean, abs=0.1 * sd) and np.log(draws).std() == approx(sd, rel=0.15)
