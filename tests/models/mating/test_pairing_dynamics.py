"""The solver and its derivatives, against SciPy and closed forms."""

import numpy as np
import pairing
import pytest
from hypothesis import given, settings, strategies as st
from pairing import LANCASTER
from support import assert_gradient

import allee
from allee.data.reader import read_table
from allee.inference.likelihood import Likelihood
from allee.models.systems.mating import dynamics
from allee.models.systems.mating.success import mating_success

DAYS = np.arange(66.0)
VARIANTS = [{}, {"ability": 0.4}, {"share": 0.2}, {"rest": 3.0, "ability": 0.8}, {"renewal": 0.3}, {"delay": 5.0}]


def inputs(s, duration, males=489, females=451, ability=1.0, rest=0, renewal=0, delay=0, share=0):
    return np.array([s, duration, ability, rest, renewal, delay, share, males, females], dtype=float)


def solved(*args, **more):
    return dynamics.solve(inputs(*args, **more), 238_862.0, np.empty(0, np.int64), DAYS, dynamics.FINE)[:, 0]


@pytest.mark.parametrize("more", VARIANTS, ids=str)
@pytest.mark.parametrize("numbers", [(489, 451), (100, 900), (451, 451)], ids=str)
def test_states_are_within_a_millionth_from_slow_to_stiff(numbers, more):
    sexes = dict(zip(("males", "females"), numbers, strict=True))
    for s in (0.01, 0.3, 2.05, 100, 10_000):
        expected = pairing.states(s, 17.5, DAYS, **sexes, **more)[:, [0, 1, 2, 5, 6, 7]]
        ours = solved(s, 17.5, **sexes, **more)
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-7 * min(numbers))
        np.testing.assert_allclose(ours[:, dynamics.P], expected[:, 2], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("s", [0.01, 2.05, 10_000])
def test_monogamy_has_a_closed_form(s):
    k, males, females = 24 * s / 238_862, 300, 451
    unmated = (females - males) / (1 - males / females * np.exp(-k * (females - males) * DAYS))
    np.testing.assert_allclose(solved(s, 17.5, males, females, ability=0)[:, dynamics.F], unmated, rtol=1e-8)


def test_an_absurd_rate_gives_the_instant_limit():
    np.testing.assert_allclose(solved(1e15, 17.5)[1:, dynamics.P], 451 * np.exp(-DAYS[1:] / 17.5), rtol=1e-5)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(-2, 3), st.floats(0, 2), st.integers(1, 3000), st.integers(1, 3000), st.floats(0, 1))
def test_success_is_a_share_that_more_males_never_lower(log_s, log_duration, males, females, ability):
    both = np.array([inputs(10**log_s, 10**log_duration, n, females, ability) for n in (males, 2 * males)])
    fewer, more = mating_success(both, 238_862.0, 60.0)
    assert 0 < fewer <= more + 1e-9 <= 1 + 1e-9


@pytest.mark.parametrize("s", [0.01, 2.05, 60, 10_000])
@pytest.mark.parametrize(
    ("variant", "own"),
    [("base", []), ("initial-pairs", [0.2]), ("male-rest", [3]), ("renewed-search", [0.3]), ("staggered-oestrus", [5])],
)
@pytest.mark.parametrize("true_numbers", [(500, 440), (300, 470)])
def test_gradients_match_differences(variant, own, s, true_numbers):
    model = allee.Mating(**LANCASTER, variant=variant, males_se=50, females_se=40)
    data = model.prepare(read_table(pairing.simulated_days(), model.layouts()))
    likelihood = Likelihood.of(model, data, priors={"male_mating_ability": "Beta(2, 2)"})
    assert_gradient(likelihood, [s, 17.5, 0.8, *own, *true_numbers], rtol=1e-4)


@pytest.mark.parametrize("s", [0.01, 0.3, 2.05, 20, 500, 10_000])
@pytest.mark.parametrize("males", [20, 163, 489, 5000])
def test_the_quicker_solution_for_success_is_within_a_millionth_too(s, males):
    found = mating_success(inputs(s, 17.5, males=males)[None], 238_862.0, 60.0)[0]
    assert found == pytest.approx(pairing.success(s, 17.5, males=males), abs=1e-6)
