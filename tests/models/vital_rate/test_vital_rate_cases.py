"""Tables that were read rightly and answered wrongly, each with its right value, and others of their kinds."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from readable import assert_readable
from scipy.special import expit
from support import shared

import allee

REFITS = {"bootstrap": 200}


def estimate(fit, name="rate"):
    return fit.estimates[fit.method][name].estimate


def codes(fit):
    return {note.code.removeprefix("vital_rate.") for note in fit.notes}


def verdict(fit):
    return fit.findings.verdicts["allee_effect"]


def rates_of(fit, population=None):
    return fit.model.rates(fit.draws("mle"), fit.data, population)


# Treatments


@pytest.fixture(scope="module")
def culled(quick, case):
    return quick(case("cull_survival"), REFITS, covariate="cull", target=0.88)


def test_a_treatment_stays_in_its_last_state_and_the_advice_says_that_it_must(culled):
    assert estimate(culled) == pytest.approx(557 / 600, abs=1e-3)
    chapter = assert_readable(culled)
    assert "cull goes on; without cull, survival is 81%" in chapter.story.premise
    assert chapter.recommendation.endswith("That holds only while cull goes on.")


@pytest.mark.parametrize(("cull", "future"), [(0, 971 / 1200), (1, 557 / 600)])
def test_a_stated_value_changes_only_the_future(culled, cull, future):
    found = culled.predict(at={"cull": cull}).estimates["mle"]
    assert found["rate"].estimate == pytest.approx(future, abs=1e-3)
    assert found["yearly_rate[1995]"].estimate == pytest.approx(971 / 1200, abs=1e-3)
    assert found["yearly_rate[2015]"].estimate == pytest.approx(557 / 600, abs=1e-3)
    rates = rates_of(culled)
    assert rates.under({"cull": cull}).at() == pytest.approx(future, abs=1e-3)
    assert rates.under(rates.stated_in(1995)).at() == pytest.approx(971 / 1200, abs=1e-3)


def test_the_last_state_is_by_date_and_may_be_in_a_row_that_is_not_fitted(quick, case):
    table = pd.read_csv(case("cull_survival")).assign(cull=lambda rows: rows["cull"].map({0: "none", 1: "aerial"}))
    assert estimate(quick(table[::-1], covariate="cull")) == pytest.approx(557 / 600, abs=1e-3)
    stopped = pd.concat([pd.DataFrame({"year": [2021], "deaths": 0, "trials": 0, "cull": "none"}), table])
    assert estimate(quick(stopped, covariate="cull")) == pytest.approx(971 / 1200, abs=1e-3)


def test_each_population_keeps_its_own_state_and_a_typical_one_takes_the_commonest(quick, survey):
    columns = {"population": np.repeat(list("abc"), 4), "year": np.tile(np.arange(2000, 2004), 3)}
    table = survey(lambda rows: rows["pen"], pen=[0, 0, 1, 1, 0, 1, 1, 1, 1, 1, 0, 0], **columns)
    fit = quick(table, covariate="pen")
    assert [rates_of(fit, name).assumed[0].value for name in ("a", "c", None)] == [True, False, True]
    assert estimate(fit, "population_rate[c]") == pytest.approx(0.5, abs=0.04)
    assert estimate(fit) == pytest.approx(expit(1), abs=0.04)


# The sizes that are quoted


def test_with_a_lag_the_answer_is_for_the_present_size_and_says_so(quick, case):
    fit = quick(case("size_lag"), REFITS, size_lag=1, target=0.8)
    assert estimate(fit) == fit.predict(current_size=60).estimates["mle"]["rate"].estimate
    chapter = assert_readable(fit)
    assert "size of 60 in 2021" in chapter.story.premise and chapter.recommendation.startswith("Release")


@pytest.mark.slow
def test_the_lagged_herd_needs_about_112_animals(case):
    fit = allee.fit(allee.VitalRate(size_lag=1, target=0.8), case("size_lag"), seed=1)
    assert assert_readable(fit).decision.actions[0].value == pytest.approx(112, abs=8)


def test_a_slope_within_herds_is_quoted_over_the_sizes_of_one_herd(quick, case):
    fit = quick(case("crowded_herds"), target=0.3)
    found = fit.estimates["mle"]
    assert (found["rate_when_small"].label[-9:], found["rate_when_large"].label[-10:]) == ("size of 8", "size of 25")
    assert 1.2 < estimate(fit, "rate_ratio") < 1.9
    sizes = fit.table.frame.groupby("population")["population_size"]
    assert fit.model.levers(fit.data)[0].furthest <= 8 * (sizes.max() / sizes.min()).max()
    # Every herd averages about 0.2, whether it is of 15 animals or of 2,500.
    for size in (15, 200, 2500):
        assert fit.predict(current_size=size).estimates["mle"]["rate"].estimate == pytest.approx(0.2, abs=0.05)
    assert "vital_rate.beyond_one_population" in [note.code for note in fit.predict(large_size=5000).notes]


# Sizes of 0, and distances


def test_plants_with_no_neighbour_are_the_evidence(quick, case):
    fit = quick(case("neighbours"), {"columns": {"population_size": "neighbours"}} | REFITS)
    assert (len(fit.data), verdict(fit)) == (24, "supported")
    assert estimate(fit, "rate_when_small") == pytest.approx(4 / 160, abs=1e-3)
    assert rates_of(fit).at([1, 16])[0] == pytest.approx([0.5, 0.5], abs=0.02)
    assert "At a population size of 0, the success rate is 95% lower" in assert_readable(fit).answer[0]


def test_zeros_give_the_same_answer_in_any_unit(quick, case):
    table = pd.read_csv(case("neighbours"))
    whole, scaled = (quick(table.assign(density=table["neighbours"] * unit), target=0.4) for unit in (1, 0.037))
    assert estimate(scaled, "rate_ratio") == pytest.approx(estimate(whole, "rate_ratio"), rel=1e-3)
    assert estimate(scaled, "threshold_size") == pytest.approx(0.037 * estimate(whole, "threshold_size"), rel=1e-2)
    assert 0 < estimate(whole, "threshold_size") < 1


def test_a_size_of_zero_cannot_be_stated_for_a_table_without_one(quick, case):
    with pytest.raises(allee.InputError, match="must be above 0"):
        quick(case("size_lag"), current_size=0)


def test_distance_is_told_in_distances(quick, case):
    fit = quick(case("plants"), {"columns": {"distance": "distance"}} | REFITS, target=0.3)
    chapter = assert_readable(fit)
    assert verdict(fit) == "supported" and estimate(fit, "rate_ratio") < 0.5
    assert chapter.answer[0].startswith("Yes: the rate falls with distance. At a distance of 24, the rate is")
    assert chapter.answer[0].endswith("than at 0.2.") and "Release" not in chapter.recommendation
    assert rates_of(fit).at(estimate(fit, "threshold_distance")) == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("nearest", [0.5, 0.0])
def test_distance_gives_the_logistic_regression_with_the_direction_reversed(quick, survey, nearest):
    distance = np.array([nearest, 1, 2, 3, 5, 8, 13, 21])
    table = survey(lambda rows: -0.2 * rows["distance"], distance=distance)
    fit = quick(table, shape="log", small_size=2, large_size=13)
    shift = 0 if nearest else 1
    outcomes = np.column_stack([table["successes"], 200 - table["successes"]])
    glm = sm.GLM(outcomes, sm.add_constant(np.log(distance + shift)), sm.families.Binomial()).fit()
    assert fit.mle.values == pytest.approx(glm.params * [1, -1], abs=1e-4)
    assert estimate(fit, "rate_when_small") == pytest.approx(glm.fittedvalues[6], abs=1e-4)
    assert "distance_taken" in codes(fit)


def test_a_distance_named_as_a_size_leads_the_cautions_and_a_size_comes_before_a_distance(quick, case):
    fit = quick(case("plants"), {"columns": {"population_size": "distance"}}, shape="log")
    assert [note.code for note in fit.notes if note.leads] == ["vital_rate.size_is_distance"]
    assert not rates_of(quick(case("plants"), shape="log")).is_distance
    with pytest.raises(allee.InputError, match="not both"):
        quick(case("plants"), {"columns": {"population_size": "density", "distance": "distance"}})


# Rates of 0


@pytest.mark.slow
def test_shares_of_zero_are_ordinary(case):
    model = allee.VitalRate(covariate="night", random="plant")
    fit = allee.fit(model, case("plants_with_zeros"), columns={"population_size": "density"}, seed=1)
    assert fit.is_reliable("mle") and fit.is_reliable("posterior") and fit.can_advise
    assert all(check.agrees for check in fit.raw_checks)
    assert_readable(fit)


@pytest.mark.parametrize("scale", [1, 40])
def test_shares_and_means_of_zero_have_a_maximum_beside_a_random_effect(quick, case, scale):
    table = pd.read_csv(case("plants_with_zeros")).drop(columns="distance")
    settings = {"covariate": "night", "random": "plant", "shape": "log"}
    scaled = table.assign(estimate=scale * table["estimate"])
    fit, alike = quick(scaled, **settings), quick(scaled, {"fixed": {"sd[plant]": 0.0}}, **settings)
    family = sm.families.Binomial() if scale == 1 else sm.families.Poisson()
    terms = sm.add_constant(np.column_stack([np.log(table["density"]), table["night"]]))
    glm = sm.GLM(scale * table["estimate"], terms, family).fit()
    assert alike.mle.values[:3] == pytest.approx(glm.params.to_numpy(), abs=1e-4)
    assert fit.mle.converged and fit.mle.loglik > alike.mle.loglik and not fit.mle.singular


# Yearly rates


def test_calves_and_adults_give_each_year_its_own_rate(quick, case):
    fit = quick(case("calves_and_ratio"), REFITS)
    yearly = [estimate(fit, f"yearly_rate[{year}]") for year in range(2001, 2009)]
    assert yearly == pytest.approx([0.05, 0.4, 0.12, 0.35, 0.08, 0.3, 0.45, 0.1], abs=0.025)
    assert estimate(fit) == pytest.approx(185 / 800, abs=0.01) and rates_of(fit).per == "adult"
    assert_readable(fit)


def test_estimates_with_no_errors_stand_as_they_are(quick, case):
    table = pd.read_csv(case("calves_and_ratio"))[["year", "recruitment"]]
    table.loc[0, "recruitment"] = 0.0
    fit = quick(table, REFITS)
    yearly = [estimate(fit, f"yearly_rate[{year}]") for year in table["year"]]
    assert yearly == pytest.approx(table["recruitment"].tolist(), abs=1e-9)
    assert "the table's own values" in assert_readable(fit).answer[1]


def test_years_that_differ_only_by_chance_are_not_listed_as_identical(quick):
    table = pd.DataFrame({"year": range(2001, 2007), "survived": [16, 17, 15, 17, 16, 18], "trials": 20})
    chapter = assert_readable(quick(table, REFITS))
    (shown,) = chapter.story.tables.values()
    assert shown.iloc[:, 1:].to_numpy().ravel().tolist() == ["80%", "85%", "75%", "85%", "80%", "90%"]
    assert "no more than chance" in chapter.answer[1]


def test_where_a_few_years_are_very_bad_the_average_is_quoted(quick):
    deaths = np.tile([0, 0, 1, 0, 14, 0, 1, 9], 3)
    fit = quick(pd.DataFrame({"year": np.arange(2000, 2024), "deaths": deaths, "trials": 25}), REFITS)
    assert rates_of(fit).at() > 0.96 and estimate(fit) == pytest.approx(1 - deaths.mean() / 25, abs=0.02)
    assert "on average over the years" in assert_readable(fit).answer[0]


# bboutools


@pytest.mark.parametrize("keeps_months", [True, False])
def test_a_caribou_year_is_read_and_not_shifted_again(quick, keeps_months):
    groups = pd.read_excel(shared("boreal_caribou_workbook.xlsx"), "recruitment_a", engine="calamine")
    groups["CaribouYear"] = groups.pop("Year") - (groups["Month"] < 4)
    fit = quick(groups if keeps_months else groups.drop(columns=["Month", "Day"]))
    yearly = [estimate(fit, f"yearly_rate[{year}]") for year in (1989, 1990, 1991)]
    assert yearly == pytest.approx([0.159, 0.218, 0.252], abs=6e-4)


def test_the_sex_ratio_is_that_of_yearlings_and_of_calves(quick):
    groups = pd.DataFrame({"year": [2001, 2002, 2003], "cows": 80, "yearlings": 100, "calves": [24, 25, 26]})
    fit = quick(groups, sex_ratio=0.45)
    assert estimate(fit) == pytest.approx(25 / 125, abs=1e-4) and rates_of(fit).female_share_of_calves == 0.45
    fit = quick(groups, yearling_female_share=0.45)
    assert estimate(fit) == pytest.approx(25 / 125, abs=1e-4) and rates_of(fit).female_share_of_calves == 0.5
