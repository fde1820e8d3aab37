"""The filter against dense normal algebra, quadrature and a fine grid, and its gradient against differences."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import assert_gradient

from allee.inference.likelihood import Likelihood
from allee.models.systems.counts.dynamics import ALLEE, growth_curves, moved, zero_growth
from allee.models.systems.counts.observation import count_moments, count_update, lognormal_update
from allee.models.systems.counts.structure import reshaped

from .counted import likelihood_of, series

NAN = np.nan
AWKWARD = pd.DataFrame(
    {
        "year": [2000, 2001, 2001, 2002, 2003, 2005, 2006.5, 2008, 2009, 2010, 2011, 2012],
        "count": [30, 26, 31, NAN, 35, 22, 14, 9, 3, 0, 6, 4],
        "se": [3, 4, 2, NAN, 5, 3, 2, 2, 1, 0, 1, 1],
        "removed": [0, 0, 3, 4, 0, 0, 0, 7, 0, 0, 0, 0],
        "released": [0, 0, 0, 6, 0, 0, 0, 0, 0, 5, 0, 0],
    }
)


def grid_loglik(frame, gain, process, density, start):
    """A point-mass filter over ln N, for whole years. `start` is the mean and variance at the first count."""
    x, step = np.linspace(-9, 7, 1601, retstep=True)
    belief, total = stats.norm.pdf(x, start[0], np.sqrt(start[1])) * step, 0.0
    counts, removed = frame["count"].to_numpy(), frame.get("removed", 0 * frame["year"]).to_numpy()
    moves = {}
    for taken in set(removed):
        size = np.maximum(np.exp(x) - taken, np.exp(x) / 100)
        centre = np.maximum(np.log(size) + gain(size), -7)
        moves[taken] = stats.norm.pdf(x[:, None], centre, np.sqrt(process)) * step
    for count, taken in zip(counts[1:], removed[:-1], strict=True):
        belief = moves[taken] @ belief
        if not np.isnan(count):
            belief = belief * density(count, x)
            total += np.log(belief.sum())
            belief /= belief.sum()
    return total


@pytest.mark.parametrize("start", ["diffuse", "stationary", "estimated"])
def test_gompertz_equals_the_joint_normal_density(start):
    years, a, c, process, error, initial = np.array([0, 1, 1, 2, 5, 6, 9]), 0.9, 0.7, 0.06, 0.03, 15.0
    counts = np.array([12.0, 17, 14, 22, 19, 31, 18])
    level = a / (1 - c)
    mean, variance = {
        "diffuse": (np.log(12), error),
        "stationary": (level, process / (1 - c * c)),
        "estimated": (a + c * np.log(initial), process),
    }[start]
    earlier = np.minimum.outer(years, years)
    covariance = variance * c ** (2 * earlier) + process * (1 - c ** (2 * earlier)) / (1 - c * c)
    covariance = covariance * c ** np.abs(np.subtract.outer(years, years)) + error * np.eye(7)
    used = slice(1 if start == "diffuse" else 0, None)
    normal = stats.multivariate_normal((level + (mean - level) * c**years)[used], covariance[used, used])
    likelihood = likelihood_of(pd.DataFrame({"year": 2000 + years, "count": counts}), growth="gompertz", start=start)
    theta = np.array([a, 1 - c, process, error, initial][: len(likelihood.names)])
    expected = normal.logpdf(np.log(counts[used])) - np.log(counts[used]).sum()
    assert likelihood.pointwise(theta).sum() == pytest.approx(expected, abs=1e-9)


def test_uneven_years_and_given_errors_equal_brownian_motion():
    years, counts = np.array([0, 0.5, 2.25, 3, 7.5]), np.array([50.0, 61, 48, 70, 95])
    se = np.array([5.0, 9, 4, 20, 6])
    errors = np.log1p((se / counts) ** 2)
    covariance = errors[0] + 0.04 * np.minimum.outer(years, years) + np.diag(errors)
    normal = stats.multivariate_normal(np.log(50) + 0.07 * years[1:], covariance[1:, 1:])
    likelihood = likelihood_of(pd.DataFrame({"year": 2000 + years, "count": counts, "se": se}), growth="exponential")
    expected = normal.logpdf(np.log(counts[1:])) - np.log(counts[1:]).sum()
    assert likelihood.pointwise(np.array([0.07, 0.04])).sum() == pytest.approx(expected, abs=1e-9)


def test_removals_and_releases_follow_the_count_in_their_row():
    frame = series([40, 35, 52, 47, 60], removed=[10, 0, 12, 0, 3], released=[0, 8, 2, 0, 0])
    left, after = np.array([30.0, 43, 42, 47]), frame["count"][1:]
    median = left * np.exp(0.3 * (1 - left / 120)) * left / (left + 4)
    expected = stats.lognorm.logpdf(after, 0.1, scale=median).sum()
    found = likelihood_of(frame, observation_error="none").pointwise(np.array([0.3, 120, 4, 0.01])).sum()
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("error", "counts", "tolerance"),
    [
        ("estimated", [30, 34, 29, 45, NAN, NAN, 80, 71, 110, 160, 150, 190, NAN, 170, 210, 180], 0.02),
        ("negative-binomial", [30, 34, 29, 45, NAN, NAN, 80, 71, 110, 160, 150, 190, NAN, 170, 210, 180], 0.03),
        ("negative-binomial", [25, 19, 22, 15, 12, NAN, 9, 4, 5, 1, 0, 0, 0], 0.1),
        ("estimated", [25, 19, 22, 15, 12, NAN, 9, 4, 3, 1, 0, 0, 0], 0.1),
    ],
)
def test_allee_growth_agrees_with_a_fine_grid(error, counts, tolerance):
    frame = series(counts, removed=[0, 3, *[0] * (len(counts) - 2)])
    r, capacity, theta, process, variance = 0.4, 200.0, 6.0, 0.03, 0.04

    def density(count, x):
        if error == "negative-binomial":
            return stats.nbinom.pmf(count, 1 / variance, 1 / (1 + variance * np.exp(x)))
        lognormal = stats.lognorm(np.sqrt(variance), scale=np.exp(x))
        return lognormal.pdf(count) if count else lognormal.cdf(0.5)

    start = np.log(counts[0]), variance + (error != "estimated") / counts[0]
    expected = grid_loglik(frame, lambda n: r * (1 - n / capacity) + np.log(n / (n + theta)), process, density, start)
    found = likelihood_of(frame, observation_error=error).pointwise(np.array([r, capacity, theta, process, variance]))
    assert found.sum() == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("count", "mean", "variance", "error"),
    [(0, 1.0, 0.3, 0.0), (0, 3.4, 0.5, 0.2), (3, 0.2, 0.6, 0.1), (40, 3.0, 0.05, 0.0), (20_000, 9.5, 0.2, 0.01)],
)
def test_one_count_agrees_with_quadrature(count, mean, variance, error):
    def density(x):
        if error:
            return stats.nbinom.pmf(count, 1 / error, 1 / (1 + error * np.exp(x)))
        return stats.poisson.pmf(count, np.exp(x))

    x = np.linspace(mean - 8, mean + 8, 40_001)
    joint = density(x) * stats.norm.pdf(x, mean, np.sqrt(variance))
    total, first, second = (integrate.simpson(joint * x**power, x=x) for power in range(3))
    found = [row[0] for row in count_update(float(count), mean, variance, error)]
    assert found == pytest.approx([np.log(total), first / total, second / total - (first / total) ** 2], abs=5e-4)
    assert [row[0] for row in count_moments(float(count), mean, variance, error)] == pytest.approx(found, rel=1e-10)


@pytest.mark.parametrize("mean", [-2.0, 0.5, 9.0])
def test_an_exact_zero_truncates_the_belief(mean):
    limit = (np.log(0.5) - mean) / 0.3
    truncated = stats.truncnorm(-np.inf, limit, mean, 0.3)
    found = [row[0] for row in lognormal_update(0.0, 0.5, mean, 0.09, 0.0)]
    assert found == pytest.approx([stats.norm.logcdf(limit), truncated.mean(), truncated.var()], rel=1e-6)


@pytest.mark.parametrize("growth", ["exponential", "ricker", "gompertz", "allee"])
@pytest.mark.parametrize("error", ["none", "estimated", "given", "poisson", "negative-binomial"])
def test_gradient(growth, error):
    frame = AWKWARD.drop(index=1) if error == "none" else AWKWARD
    rng = np.random.default_rng(1)
    for start in ["diffuse", "estimated", *["stationary"] * (growth == "gompertz")]:
        likelihood = likelihood_of(frame, growth=growth, observation_error=error, start=start)
        for rate in (0.3, 0.004, -0.1):
            theta = np.array([p.distribution.quantile(rng.uniform(0.3, 0.7)) for p in likelihood.parameters])
            theta[0] = rate
            assert_gradient(likelihood, theta, rtol=1e-4)


@pytest.mark.parametrize("pooling", ["none", "partial", "complete"])
@pytest.mark.parametrize("growth", ["gompertz", "allee"])
def test_gradient_with_several_populations(pooling, growth):
    frame = pd.concat(AWKWARD.assign(population=name, count=AWKWARD["count"] * k) for k, name in enumerate("abc", 1))
    likelihood = likelihood_of(frame.reset_index(drop=True), growth=growth, pooling=pooling)
    rng = np.random.default_rng(2)
    assert_gradient(likelihood, [p.distribution.quantile(rng.uniform(0.55, 0.8)) for p in likelihood.parameters], 1e-4)


def test_pinning_the_threshold_sets_theta():
    free = likelihood_of(AWKWARD)
    pinned = Likelihood.of(free.model, reshaped(free.data, pinned=5.0))
    theta = 5 * np.expm1(0.3 * (1 - 5 / 60))
    values = np.array([0.3, 60, 0.1])
    assert pinned.pointwise(values) == pytest.approx(free.pointwise(np.insert(values, 2, theta)))
    assert_gradient(pinned, values)


def test_the_roots_are_where_growth_changes_sign():
    rng = np.random.default_rng(3)
    inputs = np.column_stack([rng.normal(0.2, 0.3, 300), rng.lognormal(5, 1, 300), rng.lognormal(1, 2, 300)])
    sizes = np.geomspace(1e-4, 1e5, 20_001)
    grows = growth_curves(sizes, np.full(300, ALLEE), inputs) > 0
    roots, some = zero_growth(inputs, np.zeros(300)), grows.any(axis=1)
    assert 50 < some.sum() < 250
    assert roots[some, 0] == pytest.approx(sizes[grows.argmax(axis=1)][some], rel=2e-3)
    assert roots[some, 1] == pytest.approx(sizes[::-1][grows[:, ::-1].argmax(axis=1)][some], rel=2e-3)
    assert (roots[~some] == [np.inf, 0]).all()
    assert zero_growth(np.array([[0.2, 100.0, 0.0]]), np.zeros(1))[0] == pytest.approx([0, 100])


def test_removing_more_than_there_are_is_smooth_and_leaves_next_to_none():
    x = np.log(np.linspace(1, 30, 3001))
    after, slope = np.transpose([moved(value, 20.0, 0.0) for value in x])
    assert (np.diff(after) > 0).all()
    assert (after - x)[x < np.log(20)].max() < np.log(0.014)
    rise = [moved(value + 1e-8, 20.0, 0.0)[0] - moved(value - 1e-8, 20.0, 0.0)[0] for value in x]
    assert slope == pytest.approx(np.divide(rise, 2e-8), rel=1e-4)
