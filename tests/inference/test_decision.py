"""Decisions, against what the draws give directly."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from toys import Line, points

import allee
from allee.inference.decisions.drivers import drivers
from allee.inference.decisions.least_action import Judged, Response


@pytest.fixture(scope="module")
def line():
    return allee.fit(Line(), points(), method="mle", bootstrap=200, seed=1)


def test_scenarios_share_their_draws(lancaster):
    summary = lancaster.decide({"fewer": {"males": 245}}).summary()
    now, fewer = (lancaster.predict(**changes).draws().mating_success for changes in ({}, {"males": 245}))
    assert summary.probability_met.tolist() == [(now >= 0.95).mean(), (fewer >= 0.95).mean()]
    found = summary.loc["fewer", ["difference_lower", "difference", "difference_upper"]]
    assert found.tolist() == approx(np.quantile(fewer - now, [0.025, 0.5, 0.975]))


@pytest.mark.slow
@pytest.mark.parametrize("risk", [0.05, 0.5])
def test_the_margin_in_males_is_the_quantile_of_the_males_needed(lancaster, risk):
    action = lancaster.decide(risk_tolerance=risk).actions[0]
    needed = np.quantile(lancaster.predict().draws().males_needed, 1 - risk, method="inverted_cdf")
    assert (action.status, action.value) == ("met", np.ceil(needed))


def test_the_least_action_and_the_lack_of_one(line):
    draws = line.draws()
    action = line.decide().actions[0]
    assert action.status == "needed" and action.probability >= 0.9
    assert action.value == approx(np.quantile((8 - draws["intercept"]) / draws["slope"], 0.9), abs=0.015)
    assert line.decide(objective=allee.Objective("height", "at_least", 1000)).actions[0].status == "unreachable"


def along(furthest, least, outcome):
    objective = allee.Objective("y", "at_least", least)
    return Response(allee.Lever("x", "x", 0, furthest), 0.1, lambda x: Judged(objective, [allee.Quantity(outcome(x))]))


def test_a_draw_must_meet_both_parts_of_an_objective(line):
    heights = line.predict().draws().height
    low, high = heights.quantile([0.2, 0.7])
    both = allee.Objective("height", "at_least", low, also=allee.Objective("height", "at_most", high))
    assert line.decide(objective=both).scenarios[0].probability == approx(0.5, abs=0.01)


def test_the_first_crossing_is_found_when_more_action_overshoots():
    noise = np.random.default_rng(1).normal(0, 1e-3, 500)
    response = along(10, -1, lambda x: noise - (x - 3) ** 2)
    assert response.least_action().value == approx(2, abs=0.011)


def test_the_value_of_information_has_a_closed_form():
    """The action needed is 10 + 2a + b. Unknown, it must cover both; with a known, only b."""
    a, b, c = np.random.default_rng(1).normal(size=(3, 20_000))
    response = along(30, 0, lambda x: x - 10 - 2 * a - b)
    chief, second, last = drivers({"b": b, "c": c, "a": a}, -10 - 2 * a - b, response)
    assert [chief.label, second.label, last.label] == ["a", "b", "c"]
    assert (chief.share, second.share, last.share) == approx((0.78, 0.19, 0), abs=0.03)
    assert response.least_action().value == approx(10 + stats.norm.ppf(0.9) * np.sqrt(5), abs=0.15)
    assert chief.value_if_known == approx(10 + stats.norm.ppf(0.9), abs=0.2)


def test_an_assumed_setting_can_be_the_driver():
    fit = allee.fit(Line(offset="Normal(0, 5)"), points(), method="mle", bootstrap=200, seed=1)
    assert fit.decide().drivers[0].label == "offset"


@pytest.mark.slow
def test_weaker_priors_by_reweighting_match_a_refit(lancaster, bears):
    wider = {"pair_formation_rate": f"LogNormal(1, {1.5 * 2**0.5})", "pair_duration": f"LogNormal(2.7, {0.7 * 2**0.5})"}
    refit = allee.fit(bears, lancaster.table.source, method="bayes", priors=wider, seed=2)
    variations = {entry.label: entry for entry in lancaster.decide().variations}
    assert variations["Priors half as strong"].action.value == approx(refit.decide().actions[0].value, rel=0.025)
    assert "Maximum likelihood (bootstrap)" in variations


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": allee.Objective("mating_sucess", "at_least", 0.9)}, "Did you mean 'mating_success'"),
        ({"objective": allee.Objective("mating_success", "at_least", 95)}, "0.95"),
        ({"risk_tolerance": 10}, "such as 0.1"),
        ({"risk_tolerance": 1e-4}, "cannot show a risk as small"),
        ({"scenarios": {"a": {"mails": 3}}}, "Did you mean 'males'"),
        ({"scenarios": {"a": {"variant": "male-rest"}}}, "Fit again"),
    ],
)
def test_bad_requests(lancaster, arguments, message):
    with pytest.raises(allee.InputError, match=message):
        lancaster.decide(**arguments)


def test_a_decision_takes_its_warnings_as_the_first_release_did():
    first = allee.Objective("height", "at_least", 8.0), 0.1, "mle", 200, True, ()
    by_keyword = allee.Decision(*first, warnings=("Few data.",))
    by_position = allee.Decision(*first, (), (), (), None, ("Few data.",))
    assert by_keyword.warnings == by_position.warnings == replace(by_keyword, draws=9).warnings == ("Few data.",)
    assert replace(by_keyword, warnings=("Old data.",)).warnings == ("Old data.",)


def test_a_comparison_takes_its_sentences_as_the_first_release_did():
    table = pd.DataFrame({"model": ["a"]})
    by_keyword = allee.Comparison(table, conclusion="A is best.", warnings=("Few data.",))
    for comparison in (by_keyword, allee.Comparison(table, "A is best.", ("Few data.",)), replace(by_keyword)):
        assert (comparison.conclusion, comparison.warnings) == ("A is best.", ("Few data.",))
    assert replace(by_keyword, conclusion="B is best.").conclusion == "B is best."
