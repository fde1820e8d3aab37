"""The kernel against SciPy's ODE solver, Lambert W and distributions."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.special import lambertw, wrightomega
from support import assert_gradient

from allee.models.systems.functional_response import scatter
from allee.models.systems.functional_response.design import eaten, offered
from allee.models.systems.functional_response.likelihood import expected

RESPONSES = ["linear", "holling1", "holling2", "holling3", "hassell", "flexible"]
CASES = [(response, kinds) for response in RESPONSES for kinds in (1, 3) if (response, kinds) != ("holling1", 3)]


def table(kinds, rng, rows=8):
    prey = rng.integers(3, 60, (kinds, rows))
    prey[0, 0] = 0
    columns = {"predators": np.resize([1, 2, 4], rows), "duration": rng.uniform(0.3, 1.5, rows)}
    for n, offer in enumerate(prey):
        suffix = f"_{n + 1}" * (kinds > 1)
        columns |= {f"prey{suffix}": offer, f"eaten{suffix}": rng.binomial(offer, 0.4)}
    return columns


def some_values(likelihood, rng):
    return np.array([p.distribution.quantile(rng.uniform(0.3, 0.6)) for p in likelihood.parameters])


def feeding(response, values, prey, predators):
    """Each prey's rate of being eaten by one predator, written straight from the textbook forms."""
    a = np.array([value for name, value in values.items() if name.startswith("attack_rate")])
    h = np.array([value for name, value in values.items() if name.startswith("handling_time")] or [0.0])
    crowding = 1 + values["interference_strength"] * (predators - 1)
    if response == "holling1":
        return np.minimum(a * prey / crowding, 1 / h)
    power = {"holling3": 2, "hassell": 2, "flexible": 1 + values.get("exponent", 0)}.get(response, 1)
    met = a * prey**power / (1 + values.get("attack_saturation", 0) * prey)
    return met / (crowding + np.sum(h * met))


@pytest.mark.parametrize(("response", "kinds"), CASES)
@pytest.mark.parametrize("depleted", [True, False])
def test_mean_kills_follow_the_equation(bound, response, kinds, depleted):
    rng = np.random.default_rng(kinds)
    likelihood = bound(table(kinds, rng), response=response, depleted=depleted, interference=True)
    data, theta = likelihood.data, some_values(likelihood, rng)
    values, means = likelihood.values(theta), expected(theta, data.rows, data.constants)
    for prey, predators, duration, mean in zip(offered(data), data["predators"], data["duration"], means, strict=True):

        def loss(_, left, predators=predators):
            return -predators * feeding(response, values, np.maximum(left, 0), predators)

        left = solve_ivp(loss, (0, duration), prey, rtol=1e-10, atol=1e-10).y[:, -1]
        assert mean == pytest.approx(prey - left if depleted else -duration * loss(0, prey), rel=1e-6)


@pytest.mark.parametrize(("response", "kinds"), CASES)
@pytest.mark.parametrize("depleted", [True, False])
@pytest.mark.parametrize("overdispersion", [True, False])
def test_the_density_and_its_gradient(bound, response, kinds, depleted, overdispersion):
    rng = np.random.default_rng(7)
    columns = table(kinds, rng, 12) | {"group": ["a", "b"] * 6}
    for anchored in {False, response in ("holling2", "holling3", "flexible")}:
        settings = {"overdispersion": overdispersion, "interference": True, "anchored": anchored}
        likelihood = bound(columns, response=response, depleted=depleted, **settings)
        data, theta = likelihood.data, some_values(likelihood, rng)
        y, n, mean, d = eaten(data), offered(data), expected(theta, data.rows, data.constants), theta[-1]
        p = np.where(n > 0, mean / np.maximum(n, 1), 0.5)
        if depleted:
            law = stats.betabinom(n, p / d, (1 - p) / d) if overdispersion else stats.binom(n, p)
        else:
            law = stats.nbinom(1 / d, 1 / (1 + d * mean)) if overdispersion else stats.poisson(mean)
        assert likelihood.pointwise(theta) == pytest.approx(law.logpmf(y).sum(axis=1), rel=1e-7, abs=1e-9)
        assert_gradient(likelihood, theta)


@pytest.mark.parametrize("exponent", [-0.3, -1e-6, 0.0, 1.0])
def test_the_gradient_where_the_exponent_takes_a_short_cut(bound, exponent):
    likelihood = bound(table(1, np.random.default_rng(2)), response="flexible", depleted=True)
    theta = np.array([0.2, 0.05, exponent])
    rise = likelihood.pointwise(theta + np.array([0, 0, 1e-5])) - likelihood.pointwise(theta - np.array([0, 0, 1e-5]))
    assert likelihood.with_gradient(theta)[1][2] == pytest.approx(rise.sum() / 2e-5, rel=1e-6)


def test_type_ii_is_rogers_equation_and_does_not_overflow(bound):
    prey = np.array([1, 10, 100, 100_000])
    data = bound({"prey": prey, "eaten": 1}, depleted=True).data
    a, h = 0.7, 0.002
    rogers = prey - lambertw(a * h * prey * np.exp(a * (h * prey - 1))).real / (a * h)
    assert expected(np.array([a, h]), data.rows, data.constants)[:, 0] == pytest.approx(rogers, rel=1e-10)
    for a, h in 10 ** np.random.default_rng(3).uniform([-2, -3], [5, 1], (200, 2)):
        rogers = prey - wrightomega(np.log(a * h * prey) + a * (h * prey - 1)) / (a * h)
        assert expected(np.array([a, h]), data.rows, data.constants)[:, 0] == pytest.approx(rogers, rel=1e-7)


def test_a_negative_exponent_can_eat_every_prey(bound):
    likelihood = bound({"prey": [2, 2, 50], "eaten": [1, 2, 9]}, response="flexible", depleted=True)
    survivor, none_left, dense = likelihood.pointwise(np.array([9.0, 0.1, -0.5]))
    assert (survivor, none_left) == (-np.inf, 0) and np.isfinite(dense)


@pytest.mark.parametrize("response", RESPONSES)
def test_any_draw_from_the_priors_gives_possible_trials(bound, response):
    rng = np.random.default_rng(4)
    likelihood = bound(table(1, rng), response=response, depleted=True, overdispersion=True, interference=True)
    for levels in rng.uniform(1e-6, 1 - 1e-6, (200, len(likelihood.names))):
        theta = np.array([p.distribution.quantile(u) for p, u in zip(likelihood.parameters, levels, strict=True)])
        data = likelihood.simulated(theta, rng)
        assert np.all((data["eaten"] >= 0) & (data["eaten"] <= data["prey"]))


@pytest.mark.parametrize("depleted", [True, False])
def test_simulated_trials_have_the_variance_that_the_checks_expect(bound, depleted):
    likelihood = bound({"prey": np.repeat([5, 40], 20_000), "eaten": 1}, depleted=depleted, overdispersion=True)
    theta = np.array([0.8, 0.05, 0.3])
    statistic, df = scatter.pearson(theta, likelihood.simulated(theta, np.random.default_rng(5)))
    assert statistic / df == pytest.approx(1, abs=0.035)
    assert scatter.pearson(theta * [1, 1, 0], likelihood.simulated(theta, np.random.default_rng(5)))[0] > 2 * df
