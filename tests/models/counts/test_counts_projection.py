"""Simulation, projection, decisions and the report."""

import runpy

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from scipy import optimize, stats
from support import EXAMPLES, ROOT, cli

import allee
from allee.data.errors import InputError
from allee.models.systems.counts.outlook import outlook_of
from allee.models.systems.counts.projection import Conditions, Projection, futures, lowest
from allee.models.systems.counts.quantities import criterion_years
from allee.reports.story import story_of
from allee.reports.wording.phrases import value

from .counted import by_mle, likelihood_of, series, simulated

HERD = EXAMPLES / "counts_simulated.csv"
CERTAIN = {"growth_rate": 0.4, "carrying_capacity": 300, "allee_constant": 16, "process_variance": 0}


@pytest.fixture(scope="module")
def herd():
    return by_mle(HERD, bootstrap=200, runs=50, generation_time=8)


def stated(values, **settings):
    found = allee.predict(allee.Counts(**{"runs": 10, **settings}), seed=1, **values).estimates["stated"]
    return {name: each.estimate for name, each in found.items()}


def test_the_example_is_what_its_script_writes():
    assert runpy.run_path(str(ROOT / "scripts" / "simulate_counts.py"))["text"]() == HERD.read_text(encoding="utf-8")


@pytest.mark.parametrize("error", ["estimated", "negative-binomial"])
@pytest.mark.parametrize("start", ["diffuse", "estimated"])
def test_the_score_averages_zero_over_simulated_counts(error, start):
    """It does so only if the simulator and the likelihood describe the same model."""
    frame = series([60, 70, np.nan, 90, 95, 99, 120, 130], removed=[0, 9, 7, 0, 0, 0, 0, 0])
    likelihood = likelihood_of(frame.assign(year=[1, 2, 3, 4.5, 4.5, 7, 8, 9]), observation_error=error, start=start)
    theta, rng = np.array([0.4, 200, 6, 0.02, 0.03, 55][: len(likelihood.names)]), np.random.default_rng(1)
    scores = np.zeros((3000, len(theta)))
    for score in scores:
        data = likelihood.simulated(theta, rng)
        likelihood.kernel(theta, likelihood.free, data.rows, data.constants, np.zeros(len(data)), score)
    assert np.abs(stats.ttest_1samp(scores, 0).statistic).max() < 3.5


def test_without_noise_the_threshold_decides_and_the_release_reaches_it():
    below, above = stated(CERTAIN, current_size=30), stated(CERTAIN, current_size=30, released=9)
    assert below["allee_threshold"] == pytest.approx(38.3, abs=0.05)
    assert (below["extinction_probability"], below["probability_below_threshold"]) == (1, 1)
    assert below["release_needed"] == 9
    assert above["extinction_probability"] == 0


def test_yearly_releases_and_removals_add_up():
    flat = {"growth_rate": 0, "process_variance": 0}
    settings = {"growth": "exponential", "current_size": 100, "horizon": 10, "removed": 7}
    assert stated(flat, **settings)["lowest_size"] == pytest.approx(30)
    assert stated(flat, **settings, released=5, release_years=3)["lowest_size"] == pytest.approx(45)


def test_risk_in_one_year_joins_the_three_uncertainties():
    model = allee.Counts(growth="exponential", current_size="LogNormal(3, 0.3)", horizon=1, runs=10)
    prediction = allee.predict(model, growth_rate="Normal(-0.4, 0.2)", process_variance=0.09, seed=1)
    joint = stats.multivariate_normal([-3, -2.6], [[0.09, 0.09], [0.09, 0.22]])
    expected = 1 - joint.cdf([-np.log(10)] * 2)
    assert prediction.estimates["stated"]["extinction_probability"].estimate == pytest.approx(expected, abs=0.02)


def test_a_projection_starts_from_the_filtered_state():
    """At the steady state of a local level model, the variance solves v = (v + q) r / (v + q + r)."""
    held = {"growth_rate": 0.0, "process_variance": 0.01, "observation_variance": 0.09}
    fit = by_mle(simulated(1, 200), growth="exponential", fixed=held)
    outlook = outlook_of(fit.model, fit.draws(), fit.data)
    assert outlook.sd**2 == pytest.approx((np.sqrt(0.01**2 + 4 * 0.01 * 0.09) - 0.01) / 2)
    assert next(futures(outlook, 1, 20_000)).std() == pytest.approx(outlook.sd[0], rel=0.02)


def test_a_prediction_without_a_fit_needs_a_size():
    with pytest.raises(InputError, match="current_size=N"):
        stated(CERTAIN)
    words = [word for name, value in CERTAIN.items() for word in ("--set", f"{name}={value}")]
    ran = cli("predict", "counts", *words, "--current-size", 50, "--runs", 10, "--json")
    assert ran.json["estimates"]["extinction_probability"]["estimate"] == 0


@pytest.mark.parametrize(("generation", "years"), [(None, [10, 20, 100]), (6, [18, 30, 100]), (40, [100, 100, 100])])
def test_the_periods_of_criterion_e(generation, years):
    assert list(criterion_years(generation).values()) == years


@pytest.mark.slow
def test_the_release_needed_meets_the_risk_tolerance(herd):
    needed = herd.estimates["mle"]["release_needed"].estimate

    def risk(released):
        return herd.predict(released=released).estimates["mle"]["extinction_probability"].estimate

    assert risk(needed - 3) > 0.1 > risk(needed + 3)
    assert herd.decide().actions[0].value == pytest.approx(needed, abs=3)


def test_the_report_states_the_criterion_and_assigns_no_status(herd, tmp_path):
    page = herd.report(tmp_path / "herd.html").read_text(encoding="utf-8")
    assert "criterion E is met for Critically Endangered (a risk of 50% within 24 years" in page
    assert "That assigns no status" in page
    reopened = allee.load(herd.save(tmp_path / "herd.nc"))
    assert story_of(reopened).answer == story_of(herd).answer


def test_survey_designs_hold_the_effort_asked_for(herd):
    assert herd.model.effort(herd.data) == (27, "surveys")
    designs = herd.model.designs(herd.data, 40)
    assert [np.ptp(design["year"]) for design in designs.values()] == [44, 78, 19]
    for design in designs.values():
        assert np.isfinite(design["count"]).sum() == 40
        counts = herd.model.simulate(herd.likelihood.values(herd.mle.values), design, np.random.default_rng(1))
        assert np.isfinite(counts["count"]).sum() == 40


@pytest.mark.slow
def test_the_posterior_of_the_example_holds_the_true_threshold():
    fit = allee.fit(allee.Counts(growth="allee", runs=10), HERD, method="bayes", bootstrap=0, seed=1)
    found = fit.estimates["posterior"]
    assert fit.reliable
    assert found["allee_threshold"].lower < 38.3 < found["allee_threshold"].upper
    assert found["probability_below_threshold"].estimate > 0.95


def test_yearly_removals_have_a_threshold_of_their_own():
    def change(size):
        left = size - 15
        return left * left / (left + 16) * np.exp(0.4 * (1 - left / 300)) - size

    def threshold(removed):
        found = allee.predict(allee.Counts(current_size=90, removed=removed, runs=10), **CERTAIN).estimates["stated"]
        return found["threshold_with_removals"].estimate

    assert threshold(15) == pytest.approx(optimize.brentq(change, 20, 150), rel=1e-6)
    assert threshold(40) == np.inf


@pytest.mark.parametrize(("size", "said"), [(300, "no"), (20, "yes")])
def test_a_chance_that_stated_values_settle_is_yes_or_no(size, said):
    found = allee.predict(allee.Counts(current_size=size, runs=10), **CERTAIN).estimates["stated"]
    assert value(found["probability_below_threshold"]) == said


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3])
def test_with_few_refits_the_decision_agrees_with_the_release_needed(seed):
    model = allee.Counts(growth="exponential", risk_tolerance=0.05)
    fit = allee.fit(model, HERD, method="mle", bootstrap=100, seed=seed)
    decision, found = fit.decide(), fit.estimates["mle"]
    assert decision.actions[0].value == found["release_needed"].estimate > 0 and decision.draws == 100
    assert 1 - decision.scenarios[0].probability == pytest.approx(found["extinction_probability"].estimate, abs=0.015)
    with pytest.raises(InputError, match="followed only down to the quasi-extinction level of 10"):
        fit.decide(objective=allee.Objective("lowest_size", "at_least", 5))


def test_advice_on_one_herd_names_another_at_greater_risk():
    small = simulated(1, 30, rate=0.0, process=0.02, error=0).assign(population="North")
    falling = series(np.round(900 * 0.93 ** np.arange(40) * np.resize([1, 1.1], 40)), population="South")
    fit = by_mle(pd.concat([small, falling]), 100, growth="exponential", observation_error="none")
    chapter = assert_readable(fit)
    assert chapter.recommendation.startswith("Attend first to South, which is most at risk")
    assert "Release no animals for North, whose risk is acceptable." in chapter.recommendation
    assert [row[0] for row in chapter.answer_tables[0].rows] == ["South", "North"]
    assert list(fit.figures())[:2] == ["ranking", "projection"]


def test_the_advice_is_an_order_and_the_risk_is_that_of_the_decision(herd):
    chapter = assert_readable(herd)
    risk, action = 1 - chapter.decision.scenarios[0].probability, chapter.decision.actions[0]
    assert chapter.recommendation.startswith(f"Release {action.value:.0f} animals now. That takes it far enough past")
    assert f"within 50 years is {risk:.0%}." in chapter.answer[0]
    assert chapter.answer_tables[0].rows[-1][-1] == f"{risk:.0%}"


def test_a_projection_needs_only_plain_values():
    inputs, beliefs = np.zeros((2, 8)), np.zeros((2, 5))
    inputs[:, 0], beliefs[:, 0] = [-0.1, -0.5], np.log(100)
    plain = {
        "forms": np.zeros(2, int),
        "inputs": inputs,
        "beliefs": beliefs,
        "conditions": Conditions(*np.zeros((4, 2))),
    }
    found = lowest(Projection(**plain, horizon=10, quasi_extinction=10, released=20, seed=1), 1)
    assert found[:, 0] == pytest.approx([120 * np.exp(-1), 0])
