"""What the first screen takes for granted, and the fit beside plain arithmetic on the counts."""

import runpy

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from support import ROOT

import allee
from allee.reports.chapter import Chapter

from .counted import CASES, by_mle, series, simulated

CULL = pd.read_csv(CASES / "cull_counts.csv")
SIMPLE = {"growth": "exponential"}


def checks(fit):
    return {check.label: check for check in fit.raw_checks}


@pytest.mark.slow
def test_the_default_answer_says_that_it_takes_the_cull_for_granted():
    fit = allee.fit(allee.Counts(covariate="cull"), CASES / "cull_counts.csv", seed=1)
    chapter = assert_readable(fit)
    stopped = fit.predict(at={"cull": 0}).estimates["posterior"]["extinction_probability"].estimate
    assert fit.estimates["posterior"]["extinction_probability"].estimate < 0.015
    assert stopped == pytest.approx(0.94, abs=0.02)
    assert chapter.story.premise.endswith("animals in 2020, and assumes cull going on.")
    assert chapter.recommendation.endswith(f"That depends on cull going on: without it the risk is {stopped:.0%}.")
    assert all(check.agrees for check in fit.raw_checks)


@pytest.mark.parametrize(
    ("states", "assumed", "otherwise"),
    [
        ({0: "no", 1: "yes"}, "cull going on", "without it"),
        ({0: "none", 1: "wolves"}, "cull staying at wolves", "without it"),
        ({0: 1, 1: 0}, "cull staying absent", "with it every year"),
        ({0: "dry", 1: "wet"}, "cull staying at wet", "at dry"),
    ],
)
def test_advice_that_rests_on_a_state_names_it_with_the_other_risk(states, assumed, otherwise):
    fit = by_mle(CULL.assign(cull=CULL["cull"].map(states), herd="Alder"), 60, covariate="cull", **SIMPLE)
    chapter = assert_readable(fit)
    assert chapter.story.premise.startswith("The forecast for Alder starts from ")
    assert chapter.story.premise.endswith(f"in 2020, and assumes {assumed}.")
    for advice in (chapter.recommendation, chapter.story.next_step):
        assert f"That depends on {assumed}: {otherwise} the risk is >95%." in advice


def test_a_treatment_that_the_advice_does_not_need_is_only_named():
    frame = simulated(1, 200, rate=0.05, capacity=np.inf, process=0.03).assign(feed=np.arange(40) % 2)
    chapter = assert_readable(by_mle(frame, 60, covariate="feed", **SIMPLE))
    assert "feed going on" in chapter.story.premise and "depends" not in chapter.recommendation


def test_each_of_several_herds_has_its_own_last_state():
    stopped = CULL.assign(population="Birch", count=CULL["count"] * 3, cull=CULL["cull"].where(CULL["year"] < 2020, 0))
    herds = pd.concat(
        [CULL.assign(population="Alder"), stopped, CULL.assign(population="Cedar", count=CULL["count"] * 2)]
    )
    fit = by_mle(herds, 60, covariate="cull", **SIMPLE)
    chapter = Chapter(fit, fit.decide())
    assumed = {row[0]: row[3] for row in chapter.answer_tables[0].rows}
    assert assumed == {"Alder": "cull going on", "Birch": "cull staying absent", "Cedar": "cull going on"}
    assert "for Birch" in chapter.story.premise and "That depends on cull going on" in chapter.recommendation
    assert chapter.recommendation.endswith("Without cull, the risk to Cedar would be too high.")


def test_the_raw_figures_are_those_of_the_sheet():
    counts = np.array([50, 60, 55, 70, 64, 80, 90, 85, 100, 96.0])
    removed = np.array([0, 10, 0, 0, 0, 0, 5, 0, 0, 0])
    found = checks(by_mle(series(counts * 0.8, removed=removed, sightability=0.8), **SIMPLE))
    ratios = counts[1:] / (counts - removed)[:-1]
    assert found["number in 1989"].raw == pytest.approx(96)
    assert found["mean yearly growth factor"].raw == pytest.approx(ratios.prod() ** (1 / 9))
    assert found["yearly growth factor when smallest"].raw == pytest.approx(ratios[:3].prod() ** (1 / 3))
    assert found["yearly growth factor when largest"].raw == pytest.approx(ratios[6:].prod() ** (1 / 3))
    assert all(check.agrees for check in found.values())


@pytest.mark.parametrize(
    ("frame", "fixed", "figure"),
    [
        (
            simulated(1, 200, rate=-0.05, capacity=np.inf, process=0.05),
            {"growth_rate": 0.05},
            "mean yearly growth factor",
        ),
        (
            series(np.append(np.round(100 * 1.02 ** np.arange(20)), 70), cv=0.05),
            {"process_variance": 0},
            "number in 2000",
        ),
        (
            series(np.resize([40, 90, 200, 210, 205, 90], 60) + np.arange(60) % 5),
            {"observation_variance": 0, "growth_rate": -0.2},
            "yearly growth factor when smallest",
        ),
    ],
)
def test_a_fit_that_strays_from_the_sheet_has_not_passed_its_checks(frame, fixed, figure):
    fit = by_mle(frame, 60, fixed=fixed, **SIMPLE)
    assert checks(fit)[figure].agrees is False and fit.doubts[0].leads
    assert Chapter(fit).trust.tone == "bad"


@pytest.mark.slow
def test_sound_fits_are_seldom_said_to_disagree():
    study = runpy.run_path(str(ROOT / "benchmarks" / "counts_raw_figures.py"))
    tables = [table for _, table in study["simulated"](10)]
    fits = (
        allee.fit(study["WithoutForecast"](), table, method="mle", bootstrap=0, seed=1, cores=1) for table in tables
    )
    alarms = [any(check.agrees is False for check in fit.raw_checks) for fit in fits]
    assert np.mean(alarms) <= 0.05
