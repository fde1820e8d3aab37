import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

from allee.models.systems.fear import ricker

FLIES = (2.24, -0.0031, 224, -0.0568, 84.52)


def population(rates=FLIES, factors=(1, 1), ratios=()):
    return np.array([[*rates, 4, 0.4, *factors, *ratios]], dtype=float)


def generation(state, r, c, k, r_nb, k_nb, ratio=lambda y: 1.0):
    x = state[1] * ratio(state[1]) * np.exp((r + c * state[0]) * (1 - state[1] / k))
    return np.array([x, x * np.exp(r_nb * (1 + x / k_nb))])


def steady(*rates):
    """The equilibrium, and the leading eigenvalue of the 2 × 2 Jacobian by differences."""
    state = fsolve(lambda s: np.log(generation(s, *rates) / s), [1.1 * rates[2], 0.9 * rates[2]], xtol=1e-11)
    columns = [(generation(state + h, *rates) - generation(state - h, *rates)) / 2e-4 for h in 1e-4 * np.eye(2)]
    return *state, max(np.linalg.eigvals(np.transpose(columns)).real, key=abs)


def test_the_equilibrium_is_the_computed_one_and_trajectories_reach_it():
    assert ricker.equilibria(population())[0, :2] == pytest.approx([238.0686, 191.6690], abs=5e-5)
    assert ricker.trajectories(population(), 200)[0, -1] == pytest.approx([238.0686, 191.6690], abs=5e-5)


@pytest.mark.parametrize(("carry_over", "expected"), [(0, 2.43505), (1, 3.12798), (0.4, 2.71382)])
def test_first_instability(carry_over, expected):
    assert ricker.first_instability(population(factors=(1, carry_over)))[0] == pytest.approx(expected, abs=6e-6)


def test_without_seasons_it_is_the_plain_ricker_which_cycles_from_two():
    plain = population((1.5, 0, 50, 0, 1))
    assert ricker.first_instability(plain)[0] == pytest.approx(2)
    assert ricker.equilibria(plain)[0] == pytest.approx([50, 50, 1 - 1.5])


@pytest.mark.parametrize("seed", range(12))
def test_against_the_full_jacobian_at_random_rates(seed):
    rng = np.random.default_rng(seed)
    rates = rng.uniform([1, -0.003, 10, -0.1, 80], [3, 0, 230, -0.01, 300])
    assert ricker.equilibria(population(rates))[0] == pytest.approx(steady(*rates), abs=1e-5)
    flip = brentq(lambda r: steady(r, *rates[1:])[2] + 1, 1.5, 6)
    assert ricker.first_instability(population(rates))[0] == pytest.approx(flip, abs=1e-5)


def test_a_ratio_of_fecundity_enters_the_map_and_its_jacobian():
    def ratio(y):
        return 0.5 + 0.02 * np.sqrt(np.clip(y, 16, 400))

    inputs = population(ratios=(16, 400, *ratio(np.linspace(4, 20, ricker.KNOTS) ** 2)))
    state = np.array([4.0, 4.0])
    for found in ricker.trajectories(inputs, 6)[0, 1:]:
        state = generation(state, *FLIES, ratio)
        assert found == pytest.approx(state)
    assert ricker.equilibria(inputs)[0] == pytest.approx(steady(*FLIES, ratio), abs=1e-5)
    flip = brentq(lambda r: steady(r, *FLIES[1:], ratio)[2] + 1, 2, 5)
    assert ricker.first_instability(inputs)[0] == pytest.approx(flip, abs=1e-5)
    assert ricker.fecundity_ratio(inputs[0], 1000.0) == pytest.approx((0.9, 0))


def test_numbers_settle_just_below_the_instability_and_cycle_just_above():
    swings = [np.ptp(ricker.trajectories(population((rate, *FLIES[1:])), 3000)[0, -4:, 0]) for rate in (3.11, 3.15)]
    assert swings[0] < 1e-6 and swings[1] > 10


def test_a_population_that_cannot_replace_itself_has_no_equilibrium():
    assert np.isnan(ricker.equilibria(population(factors=(0.01, 1)))).all()
