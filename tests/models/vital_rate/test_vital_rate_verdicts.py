"""Each trap, each outcome as the report words it, and the rates that other models take."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from readable import assert_readable
from scipy.special import expit
from support import ROOT, cli

import allee

REFITS = {"bootstrap": 200}
YEARS = np.arange(2000, 2024)
WAVES = np.round(80 * np.exp(np.sin(YEARS * 1.1)))


def log_size(frame):
    return np.log(frame["population_size"] / 80)


def verdict(fit):
    return fit.findings.verdicts.get("allee_effect")


def codes(fit):
    return {note.code.removeprefix("vital_rate.") for note in fit.notes}


def slopes(fit):
    return fit.findings.tables["slopes on population size"].set_index("slope")


def test_the_test_of_a_linear_model_is_students_t(quick):
    y = np.random.default_rng(1).normal(0.05 * np.log(WAVES / 80), 0.1)[:9]
    fit = quick(pd.DataFrame({"population_size": WAVES[:9] + np.arange(9) / 10, "estimate": y}), shape="log")
    ols = sm.OLS(y, sm.add_constant(np.log(WAVES[:9] + np.arange(9) / 10))).fit()
    test = fit.findings.tests["slope, overall"]
    assert (test.statistic, *test.df) == pytest.approx((ols.tvalues[1], 7), rel=1e-3)
    assert slopes(fit).loc["overall", ["lower", "upper"]].tolist() == pytest.approx(ols.conf_int()[1], abs=1e-3)


@pytest.mark.parametrize("shape", ["weighed", "log"])
def test_a_herd_that_loses_numbers_and_calves_together_is_no_evidence(quick, survey, shape):
    sizes = np.round(300 * 0.9 ** (YEARS - 2000) * np.exp(0.05 * np.sin(YEARS * 1.1)))
    table = survey(lambda rows: (2010 - rows["year"]) / 15, year=YEARS, population_size=sizes)
    fit = quick(table, REFITS, shape=shape, target=0.5)
    assert slopes(fit).loc["overall", "lower"] > 0.4 and verdict(fit) == "cannot tell"
    chapter = assert_readable(fit)
    assert "trend_in_time" in codes(fit) and "changed together over the years" in chapter.answer[0]
    assert chapter.recommendation.startswith("Do not count on a release")


@pytest.mark.parametrize(
    ("within", "between", "expected", "code"),
    [(0.0, 0.6, "cannot tell", "only_between"), (0.6, -0.6, "supported", "opposite_slopes")],
)
def test_slopes_within_and_between_populations_are_told_apart(quick, survey, within, between, expected, code):
    usual, change = np.repeat(np.linspace(-1.5, 1.5, 8), 6), 0.3 * np.sin(np.arange(48) * np.pi / 3)
    columns = {"population": np.repeat(list("abcdefgh"), 6), "population_size": np.round(80 * np.exp(usual + change))}
    fit = quick(survey(lambda _: within * change + between * usual, **columns))
    for name, truth in {"within populations": within, "between populations": between}.items():
        assert slopes(fit).loc[name, "lower"] < truth < slopes(fit).loc[name, "upper"]
    assert verdict(fit) == expected and code in codes(fit)
    assert fit.estimates["mle"]["slope"].estimate == pytest.approx(within, abs=0.25)


def test_populations_seen_once_give_a_provisional_answer(quick, survey):
    fit = quick(survey(log_size, population=list("abcdefghij"), population_size=WAVES[:10]), REFITS)
    assert verdict(fit) == "supported" and "between_populations" in codes(fit)
    assert assert_readable(fit).trust.tone == "caution"


def test_a_hump_is_found_where_a_straight_line_finds_nothing(quick, survey):
    table = survey(lambda rows: -0.4 * log_size(rows) ** 2, population_size=np.geomspace(16, 400, 24).round())
    assert verdict(quick(table, shape="log")) != "supported"
    fit = quick(table, REFITS)
    assert verdict(fit) == "supported" and fit.estimates["mle"]["rate_ratio"].upper < 0.8
    assert assert_readable(fit).answer[0].startswith("Yes: among the smaller sizes")
    assert max(fit.forms["mle"].items(), key=lambda item: item[1].weights[0])[0] == "hump"


def test_a_rate_that_falls_with_size_is_not_supported(quick, survey):
    fit = quick(survey(lambda rows: -0.5 * log_size(rows), year=YEARS, population_size=WAVES), REFITS)
    answer = assert_readable(fit).answer[0]
    assert verdict(fit) == "not supported" and answer.startswith("No:") and "higher (95%" in answer


def test_crowding_does_not_rule_out_a_rise_that_is_poorly_seen(quick, survey):
    def odds(rows):
        return np.minimum(0.2 * log_size(rows), -2 * log_size(rows)) + 0.3 * (-1) ** np.arange(24)

    fit = quick(survey(odds, trials=2000, scatter=0, population_size=np.geomspace(16, 400, 24).round()), REFITS)
    assert slopes(fit).loc["overall", "upper"] < 0 and verdict(fit) == "cannot tell"
    assert "may still fall at the smallest sizes" in assert_readable(fit).answer[0]


def test_few_records_cannot_tell(quick, survey):
    fit = quick(survey(lambda rows: 0 * log_size(rows), trials=8, population_size=WAVES[:8]), REFITS)
    assert "too few or too variable" in assert_readable(fit).answer[0]


def test_a_size_that_includes_this_years_young_is_no_evidence(quick):
    rng = np.random.default_rng(1)
    cows = rng.integers(95, 105, 24)
    calves = rng.binomial(cows, rng.uniform(0.1, 0.6, 24))
    table = pd.DataFrame({"year": YEARS, "cows": cows, "calves": calves, "herd size": cows + calves})
    fit = quick(table)
    assert slopes(fit).loc["overall", "p"] < 1e-4 and verdict(fit) == "cannot tell"
    assert "size_is_outcome" in codes(fit) and "size_is_outcome" not in codes(quick(table, size_lag=1))


def test_total_young_are_no_evidence_until_their_parents_are_known(quick):
    young = np.random.default_rng(1).poisson(1.3 * WAVES)
    table = pd.DataFrame({"year": YEARS, "colony size": WAVES, "fledged": young})
    fit = quick(table, REFITS, shape="log")
    assert verdict(fit) == "cannot tell" and "because they have more parents" in assert_readable(fit).answer[0]
    assert verdict(quick(table.assign(parents=WAVES), shape="log")) != "supported"
    for of_one in (table.assign(parents=1), table.rename(columns={"fledged": "litter size"})):
        assert verdict(quick(of_one, shape="log")) == "supported"


def test_a_steady_recovery_is_given_as_the_reason_and_the_curve_is_explained(quick, survey):
    sizes = np.round(20 * 1.1 ** (YEARS - 2000) * np.exp(0.05 * np.sin(YEARS * 1.1)))
    fit = quick(survey(lambda rows: 0 * rows["year"], year=YEARS, population_size=sizes), REFITS)
    chapter = assert_readable(fit)
    assert "changed so steadily" in chapter.answer[0] and "Trend aside, at" in chapter.answer[0]
    assert "for the latest year" in chapter.story.charts()[0].caption


def test_a_threshold_does_not_hide_that_large_populations_miss_the_target(quick, survey):
    table = survey(lambda rows: -0.5 * log_size(rows), population_size=WAVES)
    for target, misses in ((0.5, True), (0.2, False)):
        said = assert_readable(quick(table, REFITS, shape="log", target=target)).answer[1]
        assert (f"at a size of {WAVES.max():.0f}, the success rate misses" in said) == misses


def test_a_single_size_asks_for_other_sizes(quick, survey):
    fit = quick(survey(log_size, population_size=[50] * 8), REFITS)
    assert "larger or smaller populations" in assert_readable(fit).recommendation


def test_a_miscounted_denominator_cannot_rule_an_effect_out(quick):
    rng = np.random.default_rng(1)
    counted = np.round(100 * rng.lognormal(0, 0.3, 24))
    table = pd.DataFrame({"year": YEARS, "pairs": counted, "fledged": rng.poisson(150, 24)})
    fit = quick(table, {"columns": {"population_size": "pairs", "exposure": "pairs"}})
    assert slopes(fit).loc["overall", "upper"] < 0 and verdict(fit) == "cannot tell"
    assert "size_is_denominator" in codes(fit)


def test_animals_counted_at_one_size_are_not_independent(quick, survey):
    herd = np.repeat(np.arange(5), 60)
    luck, sizes = np.array([-0.9, 0.4, -0.6, 0.9, 0.5]), np.array([30, 50, 80, 120, 200])
    table = survey(lambda _: luck[herd], trials=5, population_size=sizes[herd])
    outcomes = np.column_stack([table["successes"], 5 - table["successes"]])
    naive, fit = sm.GLM(outcomes, sm.add_constant(log_size(table)), sm.families.Binomial()).fit(), quick(table)
    assert naive.pvalues.iloc[1] < 1e-6 and verdict(fit) == "cannot tell"
    assert fit.findings.tests["slope, overall"].df == (3,)


def test_founders_that_help_each_other_are_supported(quick):
    sizes = np.geomspace(2, 100, 120).round()
    established = np.random.default_rng(1).random(120) < -np.expm1(-((sizes / 15) ** 2.5))
    fit = quick(pd.DataFrame({"founders": sizes, "established": established}), REFITS)
    chapter, needed = assert_readable(fit), fit.estimates["mle"]["founders_needed"]
    assert verdict(fit) == "supported" and needed.lower < 15 * np.log(10) ** 0.4 < needed.upper
    assert chapter.recommendation.startswith(f"Release at least {2 + chapter.decision.actions[0].value:.0f} animals")


def test_a_held_slope_is_no_test(quick, survey):
    fit = quick(survey(log_size, population_size=WAVES), {"fixed": {"slope": 1.0}}, shape="log")
    assert verdict(fit) is None and "curve_held" in codes(fit)


def test_the_example_recovers_its_truth_and_orders_a_release(herds):
    sizes = herds.table.frame.query("population == 'Alder'")["population_size"].agg(["min", "max"])
    small, large = expit(np.log(0.92 / 0.08) - np.log1p(60 / sizes))
    ratio, chapter = herds.estimates["mle"]["rate_ratio"], assert_readable(herds)
    assert verdict(herds) == "supported" and ratio.lower < small / large < ratio.upper
    released = chapter.decision.actions[0].value
    assert chapter.recommendation.startswith(f"Release {released:.0f} animals into Alder now.")
    rates = herds.model.rates(herds.draws(), herds.data)
    assert np.mean(rates.at(20 + released) >= 0.8) >= 0.9 > np.mean(rates.at(19 + released) >= 0.8)


def test_rates_follow_their_draws_and_survive_saving(herds, tmp_path):
    fit = allee.load(herds.save(tmp_path / "fit.nc"))
    rates, draws = fit.model.rates(fit.draws(), fit.data, "Birch"), fit.draws()
    assert (rates.has_slope, rates.population, rates.per, len(rates.years)) == (True, "Birch", "animal", 16)
    own = np.linspace(20, 200, len(rates))[:, None]
    assert rates.at(own)[[0, -1], 0] == pytest.approx([rates.at(20)[0], rates.at([50, 200])[-1, 1]])
    assert rates.at(year=2010) == pytest.approx(herds.derived["bootstrap"]["yearly_rate[Birch, 2010]"].values)
    sizes = fit.table.frame.query("population == 'Birch'")["population_size"]
    assert rates.measured_at() == pytest.approx(np.exp(np.log(sizes).mean()))
    of_the_log_shape = rates.year_sd == np.sqrt(draws["year_sd"] ** 2 + draws["population_year_sd"] ** 2)
    assert of_the_log_shape.mean() == pytest.approx(draws.forms["log"].weights[0], abs=0.05)
    with pytest.raises(allee.InputError, match="1999"):
        rates.at(year=1999)


def test_planning_and_calibration_follow_the_slope(quick, survey):
    columns = {"population": np.repeat(list("abc"), 4), "year": np.tile(YEARS[:4], 3), "population_size": WAVES[:12]}
    fit = quick(survey(lambda rows: 0.3 * log_size(rows), trials=30, **columns), shape="log")
    table = allee.plan(fit, effort=[12, 48], datasets=10, bootstrap=40, seed=1).table.query("quantity == 'slope'")
    now, *more = table["width"]
    assert len(more) == 2 and all(0.3 < width / now < 0.7 for width in more)
    coverage = allee.calibrate(fit, datasets=20, posteriors=0, bootstrap=60, seed=1).table.set_index("quantity")
    assert coverage.loc["rate_ratio", "coverage"] >= 0.8


def test_the_template_runs(tmp_path):
    assert cli("template", "vital-rate", "--out", tmp_path).status == 0
    ran = cli("fit", "vital-rate", tmp_path / "vital-rate.csv", "--method", "mle", "--bootstrap", 0, "--json")
    assert ran.json["verdicts"] == {"allee_effect": "supported"}


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["one herd", "one herd, trend", "herds differ", "herds, own trends"])
def test_false_support_is_rare(scenario, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import vital_rate_evidence

    supported = sum(vital_rate_evidence.verdict(scenario, seed) == "supported" for seed in range(200))
    assert supported <= 16  # 5%, and two standard errors
