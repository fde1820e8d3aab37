"""Fitted kills and predators beside plain means of the table."""

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from support import EXAMPLES, shared

import allee

TIMED = {"columns": {"duration": "Time"}}
FIELD = {"growth_rate": 0.5, "carrying_capacity": 200, "field_predators": 0.2, "current_density": 12}


def holling(prey):
    return prey / (1 + 0.1 * prey)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("gammarus.csv", {"depleted": True, "columns": {"group": "spp"}}),
        ("bythotrephes.csv", {"depleted": True}),
        ("reedfrog.tab", {"depleted": True}),
        ("isle_royale_kills.csv", {"depleted": False, **TIMED}),
        ("long_2012_trials.csv", {"depleted": True, **TIMED}),
        ("two_prey_depleted.csv", {"depleted": True, **TIMED}),
        ("two_prey_replaced.csv", {"depleted": False, **TIMED}),
    ],
)
def test_real_trials_agree_with_their_own_means(quick, name, given):
    checks = quick(shared(name), **given).raw_checks
    assert len(checks) >= 2 and all(check.agrees for check in checks)


def test_the_figures_are_the_means_at_the_two_ends(quick, trials):
    table = trials(holling)
    fit = quick(table, depleted=False, compare_responses="none")
    attack, handling = fit.mle.values
    for check, prey in zip(fit.raw_checks, (2, 64), strict=True):
        assert check.raw == pytest.approx(table["eaten"][table["prey"] == prey].mean())
        assert check.fitted == pytest.approx(attack * prey / (1 + attack * handling * prey))


def test_a_straight_line_through_kills_that_level_off_disagrees_with_them(quick, trials):
    fit = quick(trials(holling), depleted=False, response="linear", compare_responses="none")
    assert [check.agrees for check in fit.raw_checks] == [False, False]
    assert fit.doubts[0].code == "fit.raw_numbers_disagree"


@pytest.mark.parametrize("depleted", [False, True])
def test_the_dots_of_the_lead_figures_lie_on_the_curve_when_trials_do(quick, depleted):
    """Prey are eaten at the steady rate 0.5 for each of two predators, for a time of 0.8."""
    prey = np.array([1000, 2000, 4000, 8000])
    eaten = np.round(prey * (1 - np.exp(-0.8) if depleted else 0.8))
    table = pd.DataFrame({"prey": prey, "eaten": eaten, "predators": 2, "duration": 0.8})
    settings = FIELD | {"carrying_capacity": 20_000}
    fit = quick(table, depleted=depleted, response="linear", compare_responses="none", **settings)
    figures = fit.figures()
    growth, risk = ([line for line in figures[n].axes[0].lines if line.get_marker() == "o"] for n in ("growth", "risk"))
    densities, rates = growth[0].get_data()
    assert rates == pytest.approx(0.5 * (1 - densities / 20_000) - 0.2 * 0.5, abs=1e-3)
    assert risk[0].get_ydata() == pytest.approx(1, abs=2e-3)


def test_the_premise_gives_the_density_now(quick, trials):
    story = assert_readable(quick(trials(holling), depleted=False, bootstrap=100, **FIELD)).story
    assert story.premise == "This assumes steady predator numbers, and prey now at 12."


def test_predators_that_avoid_dense_prey_disagree_with_a_curve_that_cannot_fall():
    def fitted(table):
        return allee.fit(allee.AggregativeResponse(), table, method="mle", bootstrap=0, seed=1)

    assert [check.agrees for check in fitted(EXAMPLES / "crab_counts_simulated.csv").raw_checks] == [True, True]
    prey = np.geomspace(2, 100, 60)
    counts = np.random.default_rng(1).poisson(40 / np.sqrt(prey))
    checks = fitted(pd.DataFrame({"prey": prey, "predators": counts})).raw_checks
    assert [check.agrees for check in checks] == [False, False]
    assert [check.raw for check in checks] == pytest.approx([counts[:6].mean(), counts[-6:].mean()])
