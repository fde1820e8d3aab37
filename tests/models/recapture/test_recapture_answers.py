"""The verdict, the tests of fit, the raw check and the report, on studies whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from marking import as_sightings, as_text, codes, estimate, lives, quick
from readable import assert_readable
from scipy.special import expit, logit
from statsmodels.stats.contingency_tables import StratifiedTable

import allee
from allee.models.description.raw_figures import RawCheck

SIZES = np.array([150, 40, 90, 25, 200, 60, 30, 120, 45, 180, 70, 35])


def against_size(seed, links, sizes=SIZES, marked=60):
    return as_sightings(lives(seed, len(sizes), marked, survival=expit(links), detection=0.7), population_size=sizes)


@pytest.fixture(scope="module")
def allee_effect():
    table = against_size(1, 0.3 + 0.7 * np.log(SIZES / 70))
    return allee.fit(allee.Recapture(target=0.6), table, method="mle", bootstrap=200, seed=1)


def verdict(fit):
    return fit.findings.verdicts["allee_effect"]


def test_a_real_effect_is_found_and_advised_on(allee_effect):
    assert verdict(allee_effect) == "supported"
    found = allee_effect.estimates["mle"]
    assert found["slope"].lower < 0.7 < found["slope"].upper
    assert found["threshold_size"].lower < 70 * np.exp((logit(0.6) - 0.3) / 0.7) < found["threshold_size"].upper
    chapter = assert_readable(allee_effect)
    assert chapter.answer[0].startswith("Yes") and chapter.recommendation.startswith("Release")
    assert "apparent" in chapter.story.premise and "35 in 2012" in chapter.story.premise


def test_every_figure_is_drawn(allee_effect):
    charts = assert_readable(allee_effect).story.charts()
    assert [chart.name for chart in charts] == ["rate_and_size", "years", "slopes", "detection"]
    assert all(chart.draw().axes for chart in charts)


def test_the_slope_of_the_verdict_has_the_error_of_the_histories():
    fit = quick(
        against_size(2, np.full(12, 0.4), marked=200), shape="log", fixed={"detection_year_sd": 0, "year_sd": 0}
    )
    overall = fit.findings.tables["slopes on population size"].set_index("slope").loc["overall"]
    assert overall["estimate"] == pytest.approx(estimate(fit, "slope"), abs=1e-4)
    # Eleven years leave nine degrees of freedom, for which Student's t is 2.262.
    expected = 2.262 * np.sqrt(11 / 9) * fit.estimates["mle"]["slope"].se
    assert overall["upper"] - overall["estimate"] == pytest.approx(expected, rel=0.1)


def test_a_decline_that_goes_with_time_is_no_evidence():
    sizes = np.round(300 * 0.8 ** np.arange(12) * np.exp(np.resize([0.05, -0.05], 12)))
    fit = quick(against_size(3, 1.2 - 0.15 * np.arange(12), sizes))
    assert verdict(fit) == "cannot tell" and "vital_rate.trend_in_time" in codes(fit)


def test_crowding_is_no_allee_effect():
    sizes = np.concatenate([SIZES, SIZES[::-1] + 2])
    assert verdict(quick(against_size(4, 0.3 - 0.8 * np.log(sizes / 70), sizes, marked=200))) == "not supported"


def test_lower_detection_in_small_populations_is_not_taken_for_lower_survival():
    seen = lives(5, 12, 150, detection=expit(0.4 + 1.0 * np.log(np.roll(SIZES, 1) / 70)))
    assert verdict(quick(as_sightings(seen, population_size=SIZES))) != "supported"


def test_constant_does_not_make_the_verdict_surer_and_warns_if_years_differ():
    table = against_size(6, np.random.default_rng(6).normal(0.4, 0.6, 12), marked=150)
    constant, varying = (quick(table, constant=each, shape="log") for each in (True, False))
    assert constant.findings.tests["slope, overall"].p == pytest.approx(
        varying.findings.tests["slope, overall"].p, abs=1e-4
    )
    assert "recapture.years_differ" in codes(constant)


def test_transients_are_found_by_the_tables_of_test_3sr_and_allowed_for():
    seen = lives(7, marked=150, transients=0.4)
    fit = quick(as_text(seen), constant=True)
    tables = []
    for year in range(1, 6):
        released = seen[seen[:, year] == 1]
        tables.append(pd.crosstab(released[:, :year].any(axis=1), released[:, year + 1 :].any(axis=1)).to_numpy())
    test = fit.findings.tests["transients (3.SR)"]
    assert test.statistic == pytest.approx(np.sqrt(StratifiedTable(tables).test_null_odds().statistic))
    assert "recapture.transients" in codes(fit) and estimate(fit, "survival") < 0.52
    mended = quick(as_text(seen), constant=True, transients=True)
    assert estimate(mended, "survival") == pytest.approx(0.6, abs=0.05) and "recapture.transients" not in codes(mended)
    assert all(check.agrees for check in mended.raw_checks)


@pytest.mark.parametrize("trap", [1.5, -1.5])
def test_a_trap_response_is_found_and_allowed_for(trap):
    table = as_text(lives(8, marked=300, survival=0.7, detection=0.5, trap=trap))
    fit = quick(table, constant=True)
    assert "recapture.trap_response" in codes(fit) and fit.findings.tests["trap response (2.CT)"].statistic * trap > 0
    mended = quick(table, constant=True, trap_response=True)
    assert estimate(mended, "trap_response") == pytest.approx(trap, abs=0.5)
    assert estimate(mended, "survival") == pytest.approx(0.7, abs=0.04)


def test_the_young_do_not_pass_for_transients():
    table = pd.concat(
        [as_text(lives(9, marked=100), age="adult"), as_text(lives(10, marked=200, young=0.25), age="chick")]
    )
    fit = quick(table, constant=True)
    assert not codes(fit) & {"recapture.transients", "recapture.trap_response"}
    assert estimate(fit, "young_survival") == pytest.approx(0.25, abs=0.05)
    assert "recapture.transients" in codes(quick(table, columns={"young": ""}, constant=True))


def test_groups_that_differ_are_not_pooled_in_silence():
    table = pd.concat(
        [as_text(lives(11, marked=80, survival=0.7), group="F"), as_text(lives(12, survival=0.45), group="M")]
    )
    assert "recapture.groups_differ" in codes(quick(table, constant=True))
    fit = allee.fit(allee.Recapture(constant=True, covariate="group"), table, method="mle", bootstrap=200, seed=1)
    assert [estimate(fit, f"survival[group={sex}]") for sex in "FM"] == pytest.approx([0.7, 0.45], abs=0.06)
    assert "recapture.groups_differ" not in codes(fit) and "group is F" in assert_readable(fit).story.premise
    first_table = assert_readable(fit).answer_tables[0]
    shown = {label: float(survival.rstrip("%")) / 100 for label, survival, _ in first_table.rows}
    assert shown == pytest.approx({"Survival where group is F": 0.7, "Survival where group is M": 0.45}, abs=0.06)


def test_populations_have_their_own_survival_and_detection():
    truth = {"Alder": (0.75, 0.4), "Birch": (0.45, 0.8), "Cedar": (0.6, 0.6)}
    tables = [as_text(lives(n, 6, 150, *rates), population=name) for n, (name, rates) in enumerate(truth.items())]
    fit = quick(pd.concat(tables), focal_population="Birch")
    for name, (survival, detection) in truth.items():
        assert estimate(fit, f"population_rate[{name}]") == pytest.approx(survival, abs=0.06)
        assert estimate(fit, f"yearly_detection[{name}, 3]") == pytest.approx(detection, abs=0.08)
    assert estimate(fit, "survival") == estimate(fit, "population_rate[Birch]")


def test_the_raw_check_fires_when_the_fit_is_wrong():
    table = as_text(lives(13, marked=150))
    fit = quick(table, constant=True)
    assert [check.agrees for check in fit.raw_checks] == [True, True]
    assert "fit.raw_numbers_disagree" in codes(quick(table, constant=True, fixed={"detection": 0.9}))
    draws = fit.draws()
    shifted = replace(draws, values={**draws.values, "intercept": draws["intercept"] + 0.6})
    assert not RawCheck.of(fit.model.raw_figures(fit.table, fit.data, shifted, {})[0]).agrees


def test_animals_that_are_never_missed_give_the_plain_share():
    seen = lives(14, detection=1 - 1e-12)
    fit = allee.fit(allee.Recapture(constant=True), as_text(seen), method="mle", bootstrap=200, seed=1)
    assert fit.reliable and estimate(fit, "detection") == 1
    assert estimate(fit, "survival") == pytest.approx((seen[:, :-1] & seen[:, 1:]).sum() / seen[:, :-1].sum(), abs=1e-6)


def test_a_survey_of_four_times_the_animals_halves_the_interval():
    fit = quick(as_text(lives(15)), constant=True)
    table = allee.plan(fit, effort=[240, 960], datasets=10, bootstrap=100, seed=1).summary()
    widths = table[(table["design"] == "As now") & (table["quantity"] == "rate")]["width"].to_numpy()
    assert widths[0] / widths[1] == pytest.approx(2, rel=0.2)


def test_it_can_be_the_survival_of_a_population():
    fit = allee.fit(allee.Recapture(constant=True), as_text(lives(16)), method="mle", bootstrap=200, seed=1)
    herd = allee.Population(survival=fit, recruitment=0.7, size=50, seed=1)
    assert herd.summary().loc["growth_factor", "mle"] == pytest.approx(1.7 * estimate(fit, "survival"), rel=1e-3)
    assert "population.apparent_survival" in codes(herd)
    with pytest.raises(allee.InputError, match="recruitment takes a vital-rate fit"):
        allee.Population(survival=0.6, recruitment=fit, size=50)
