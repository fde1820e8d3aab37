"""What a manager reads about a harvest, for each outcome."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pairing import LANCASTER
from readable import assert_readable
from support import EXAMPLES

import allee
from allee.models.shared.formatting import chance


def fitted(bootstrap=60, **settings):
    model = allee.Harvest(**allee.Harvest.example_settings() | LANCASTER | {"horizon": 10} | settings)
    return allee.fit(model, EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=bootstrap, seed=1)


@pytest.fixture(scope="module")
def male_biased():
    return fitted(quota=220, male_share=0.9, borrowed_from="Baffin Bay")


def test_a_quota_that_runs_the_males_short_is_cut_and_its_risk_is_said_once(male_biased):
    decision = male_biased.decide()
    chapter, risk = assert_readable(male_biased, decision), 1 - decision.scenarios[0].probability
    assert chapter.story.question == "As an illustration only, is a quota of 220 bears a year sustainable?"
    assert chapter.answer[0].startswith("No: if 90% of those taken are male")
    assert f"within 10 years is {chance(risk, 60)}. On the best estimate, mates run short in year" in chapter.answer[0]
    assert chapter.recommendation.startswith(f"Cut the quota from 220 to {decision.actions[0].value:.0f} bears a year.")
    assert chapter.story.premise.startswith("This takes 489 mature males and 451 free females today")
    assert [check.agrees for check in male_biased.raw_checks] == [True] * 3
    assert chapter.story.baseline == "Keep the quota at 220"
    assert "Watching only the total would allow" in chapter.answer[2]
    assert re.search(r"Allee threshold is \d+ males .* and \d+ females", chapter.answer[-1])

    [axes] = chapter.story.charts()[0].draw().axes
    quotas, risks = axes.lines[0].get_data()
    assert np.interp(220, quotas, risks) == pytest.approx(risk)
    assert np.interp(decision.actions[0].value, quotas, risks) == pytest.approx(0.1, abs=0.02)


def test_a_safe_quota_is_kept_and_growth_to_the_ceiling_is_called_an_assumption():
    fit = fitted(quota=20, ceiling=1.1)
    chapter, limit = assert_readable(fit), fit.estimates["mle"]["largest_quota_keeping_success"].estimate
    assert chapter.answer[0].startswith("Yes: if two thirds") and "ceiling that was assumed" in chapter.answer[0]
    advice = re.fullmatch(r"Keep the quota at 20\. .* within 10% is (\d+) bears a year\.", chapter.recommendation)
    assert int(advice[1]) == pytest.approx(limit, abs=1)


@pytest.mark.parametrize("quota", [0, 30])
def test_a_population_that_declines_unharvested_gets_no_quota(quota):
    chapter = assert_readable(fitted(quota=quota, adult_survival=0.7))
    assert chapter.answer[0].startswith("No") and chapter.recommendation.startswith("Take no bears.")
    assert "declines at any size" in chapter.answer[-1]


def test_mates_that_are_already_scarce_allow_no_quota():
    chapter = assert_readable(fitted(season_days=15))
    assert "already too scarce" in chapter.answer[0] and chapter.recommendation.startswith("Take no bears.")


def test_with_mate_finding_off_no_shortage_of_mates_is_spoken_of():
    fit = fitted(quota=200, male_share=0.3, mate_finding=False)
    chapter = assert_readable(fit)
    assert "risk of a decline within" in chapter.answer[0] and "smaller than today" in chapter.answer[0]
    assert "shortage" not in " ".join(chapter.answer) and "no Allee threshold" in chapter.answer[-1]
    assert all(chart.draw().axes for chart in chapter.story.charts())


@pytest.mark.parametrize("refits", [0, 5])
def test_without_a_measure_of_risk_there_is_no_quota(refits):
    chapter = assert_readable(fitted(refits))
    assert chapter.answer[0].startswith("The data cannot tell") and "before you decide" in chapter.recommendation
    assert "would allow" not in " ".join(chapter.answer) and len(chapter.story.charts()[0].draw().axes) == 1


def test_an_unreliable_fit_gives_no_quota(male_biased):
    broken = replace(male_biased, notes=(allee.Note.of("fit.search_unsettled", "failure", "mle"),))
    chapter = assert_readable(broken)
    assert "unreliable" in chapter.answer[0] and "quota" not in chapter.recommendation
