"""Tables as people keep them, and the ones that hold no answer."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from readable import assert_readable
from scipy import optimize, special, stats

import allee
from allee.data.reader import read_table
from allee.models.systems.vital_rate.observations import observations

SIZES = np.array([12, 20, 35, 60, 90, 150, 240, 400])
ALIVE, MARKED = np.array([6, 11, 17, 24, 25, 33, 35, 37]), np.array([12, 18, 25, 32, 30, 40, 40, 40])
PLAIN = pd.DataFrame({"population_size": SIZES, "successes": ALIVE, "trials": MARKED})
X, Y = sm.add_constant(np.log(SIZES)), np.column_stack([ALIVE, MARKED - ALIVE])


def seen(table, **settings):
    model = allee.VitalRate(**settings)
    return observations(read_table(pd.DataFrame(table), model.layouts()), model)


def codes(result):
    return [note.code.removeprefix("vital_rate.") for note in result.notes]


def one_to_a_row(header, yes, no):
    outcomes = np.concatenate([[yes] * a + [no] * (n - a) for a, n in zip(ALIVE, MARKED, strict=True)])
    return {"Herd size": np.repeat(SIZES, MARKED), header: outcomes}


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        (PLAIN, "success"),
        ({"Colony size": SIZES, "Eggs": MARKED, "No. hatched": ALIVE}, "success"),
        ({"Density": SIZES, "At risk": MARKED, "Deaths": MARKED - ALIVE}, "survival"),
        ({"Abundance": SIZES, "Alive": ALIVE, "Dead": MARKED - ALIVE}, "survival"),
        ({"Herd size": SIZES, "Survival (%)": 100 * ALIVE / MARKED, "Sample size": MARKED}, "survival"),
        ({"Herd size": SIZES, "Cows": MARKED, "Calves": ALIVE}, "calves"),
        (one_to_a_row("Survived", "yes", "no"), "survival"),
        (one_to_a_row("Died", 0, 1), "survival"),
        (one_to_a_row("Survival", 1, 0), "survival"),
    ],
)
def test_every_way_to_write_a_proportion_gives_the_logistic_regression(quick, table, kind):
    fit = quick(pd.DataFrame(table), shape="log")
    assert fit.mle.values == pytest.approx(sm.GLM(Y, X, sm.families.Binomial()).fit().params, abs=1e-4)
    assert fit.model.rates(fit.draws(), fit.data).kind == kind


def test_offspring_and_covariates_give_the_poisson_regression(quick):
    snow, plot = np.array([30, 80, 20, 55, 90, 10, 45, 70]), np.array(["burnt", "control"] * 4)
    table = pd.DataFrame({"Colony size": SIZES, "Pairs": MARKED, "Fledglings": 3 * ALIVE, "Snow": snow, "Plot": plot})
    fit = quick(table, shape="log", covariate=["Snow", "Plot"], at={"Snow": 50, "Plot": "burnt"})
    glm = sm.GLM(3 * ALIVE, np.column_stack([X, snow, plot == "burnt"]), sm.families.Poisson(), exposure=MARKED).fit()
    assert fit.likelihood.names == ("intercept", "slope", "effect[Snow]", "effect[Plot=burnt]")
    assert (*fit.mle.values, fit.mle.loglik) == pytest.approx((*glm.params, glm.llf), abs=1e-4)
    expected = np.exp(glm.params @ [1, np.log(12), 50, 1])
    assert fit.estimates["mle"]["rate_when_small"].estimate == pytest.approx(expected, rel=1e-4)


def test_the_saturating_shape_is_a_ceiling_times_a_hyperbola(quick):
    def loss(p):
        return -stats.binom.logpmf(ALIVE, MARKED, p[0] * SIZES / (SIZES + p[1])).sum()

    (ceiling, half), least = optimize.fmin(loss, [0.9, 8], xtol=1e-8, ftol=1e-10, full_output=True, disp=False)[:2]
    fit = quick(PLAIN, shape="saturating", target=0.8)
    assert fit.mle.loglik == pytest.approx(-least, abs=1e-6) and not fit.forms
    assert fit.mle.values == pytest.approx([special.logit(ceiling), half / (1 - ceiling)], rel=1e-3)
    assert fit.estimates["mle"]["threshold_size"].estimate == pytest.approx(0.8 * half / (ceiling - 0.8), rel=1e-3)


def test_the_hump_has_a_cost_of_crowding(quick):
    glm = sm.GLM(Y, np.column_stack([X, -SIZES]), sm.families.Binomial()).fit()
    assert quick(PLAIN, shape="hump").mle.values == pytest.approx(glm.params, abs=1e-4)


def test_repeated_releases_give_the_number_of_founders_for_a_stated_chance(quick):
    fit = quick(pd.DataFrame({"Founders": SIZES, "Established": ALIVE, "Trials": MARKED}), shape="log", target=0.75)
    a, b = sm.GLM(Y, X, sm.families.Binomial(sm.families.links.CLogLog())).fit().params
    expected = np.exp((np.log(np.log(4)) - a) / b)
    assert fit.estimates["mle"]["founders_needed"].estimate == pytest.approx(expected, rel=1e-4)


def test_estimates_that_can_be_negative_are_normal_and_an_error_of_zero_is_not_believed(quick):
    rate, se = np.array([-2, 0, -1.5, 1, 3, 0.5, 2.5, 1.5]) / 10, np.array([8, 6, 5, 4, 0, 3, 2, np.nan]) / 100
    fit = quick(pd.DataFrame({"population_size": SIZES, "estimate": rate, "se": se}), shape="log")
    used = np.where(se > 0, se, 0.045)

    def loss(p):
        return -stats.norm.logpdf(rate, X @ p[:2], np.hypot(used, p[2])).sum()

    assert fit.mle.loglik == pytest.approx(-optimize.minimize(loss, [0, 0.3, 0.1]).fun, abs=1e-5)
    assert "errors_filled" in codes(fit)


@pytest.mark.parametrize(
    ("table", "family", "efforts"),
    [
        ({"rate": [1.2, 2.5, 0.0], "se": [0.1, 0.25, 0]}, "poisson", [120, 40, 80]),
        ({"rate": [1.2, 2.5, 0.0]}, "normal-log", [0, 0, 0]),
        ({"estimate": [-0.1, 0.2, 0.1]}, "normal", [0, 0, 0]),
        ({"Survival (%)": [80, 90, 70]}, "normal-logit", [0, 0, 0]),
        ({"Survival (%)": [80, 90, 50], "SE": [4, 3, 10]}, "binomial", [100, 100, 25]),
    ],
)
def test_the_family_of_estimates_follows_their_range_and_errors(table, family, efforts):
    found = seen(table)
    assert (found.family, found.frame["effort"].tolist()) == (family, pytest.approx(efforts))


def test_yearly_estimates_keep_their_own_years(quick):
    rate = [0.6, 0.9, 0.7, 0.85, 0.65, 0.8]
    fit = quick(pd.DataFrame({"year": range(2001, 2007), "survival": rate, "se": 0.005}))
    assert fit.likelihood.names == ("intercept", "year_sd")
    yearly = [fit.estimates["mle"][f"yearly_rate[{year}]"].estimate for year in range(2001, 2007)]
    assert yearly == pytest.approx(rate, abs=0.002)


def test_months_may_be_names_and_uncertain_deaths_count():
    table = {"Year": 2010, "Month": ["Feb", "mars", "April", "Déc."], "StartTotal": [20, 19, 0, 17]}
    found = seen(table | {"MortalitiesCertain": [1, 0, 0, 2], "MortalitiesUncertain": [0, 2, 0, 0]})
    rows = found.frame[["response", "year", "month"]].to_numpy().tolist()
    assert rows == [[19, 2009, 2], [17, 2009, 3], [15, 2010, 12]]
    assert found.monthly and found.excluded[0].rows == (4,)
    assert {"uncertain_deaths", "part_of_year"} <= set(codes(found))


def test_twins_are_counts_and_a_year_without_cows_is_left_out():
    found = seen({"Year": [1, 1, 2, 3], "Cows": [2, 3, 4, 0], "Calves": [4, 2, 1, 0], "UnknownAdults": [1, 2, 0, 0]})
    assert found.frame[["response", "effort"]].to_numpy().tolist() == [[6, 7], [1, 4]]
    assert found.excluded[0].rows == (5,) and found.family == "binomial"
    assert seen({"Year": [1, 2], "Cows": [2, 3], "Calves": [3, 2]}).family == "poisson"


def test_a_lag_takes_the_same_populations_earlier_size():
    found = seen(PLAIN.assign(population=["a", "b"] * 4, year=np.repeat([1, 2, 3, 5], 2)), size_lag=1)
    assert found.frame["population_size"].tolist() == SIZES[:4].tolist() and found.excluded[0].rows == (2, 3, 8, 9)


def test_the_year_as_a_covariate_is_still_the_year(quick):
    fit = quick(PLAIN.drop(columns="population_size").assign(Year=range(2001, 2009)), covariate="Year")
    assert fit.likelihood.names == ("intercept", "effect[Year]", "year_sd") and fit.mle.converged


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (PLAIN.assign(successes=ALIVE + 4), {}, "more of these than of the trials"),
        (PLAIN.assign(successes=MARKED), {}, "Every one survived or succeeded, out of 237"),
        (PLAIN.assign(successes=0), {}, "no offspring or successes at all"),
        (PLAIN.assign(successes=0, trials=0), {}, "no row is left"),
        (PLAIN.assign(population_size=50), {"shape": "log"}, "too few different population sizes"),
        (PLAIN[:2], {"shape": "hump"}, "needs 3"),
        (PLAIN.rename(columns={"trials": "k"}), {}, "out of.*trials"),
        (PLAIN.assign(month=13), {}, "from 1 to 12"),
        (PLAIN.assign(twice=2 * np.log(SIZES)), {"covariate": "twice"}, r"effect\[twice\] cannot be estimated"),
        (PLAIN, {"target": 85}, "Write 85% as 0.85"),
        (PLAIN, {"small_size": 900}, "must be below the large one"),
        (PLAIN, {"size_lag": 1}, "needs columns"),
        (PLAIN.assign(herd="Alder"), {"focal_population": "Birch"}, "Alder"),
        (pd.DataFrame({"survival": [85, 90, 70]}), {}, "percentages"),
        (pd.DataFrame({"offspring": [3, 2], "pairs": [0, 2]}), {}, "must be above 0"),
    ],
)
def test_a_table_that_holds_no_answer_gets_one_message(quick, table, settings, message):
    with pytest.raises(allee.InputError, match=message):
        quick(table, **settings)


THIN = {
    "one row": (PLAIN[:1], None, "one_size"),
    "one size": (PLAIN.assign(population_size=50, year=2020, population="Alder"), None, "one_size"),
    "empty sizes": (PLAIN.assign(population_size=np.nan), None, "no_sizes"),
    "no sizes": (PLAIN.iloc[:, 1:].assign(herd=["a", "b"] * 4, year=np.repeat([1, 2, 3, 4], 2)), None, "few_years"),
    "two rows": (PLAIN[::7], "cannot tell", "too_few_sizes"),
    "two herds": (PLAIN.assign(herd=["a", "b"] * 4, population_size=[20, 200] * 4), "cannot tell", "too_few_sizes"),
    "huge": (PLAIN.assign(successes=ALIVE * 10**6, trials=MARKED * 10**6), "supported", "overdispersed"),
    "separated": ({"founders": SIZES, "established": SIZES > 50}, "cannot tell", "fit.singular"),
    "growth": ({"density": SIZES / 100, "rate": np.log(SIZES) / 10 - 0.4 + ALIVE % 3 / 50}, "supported", "no_errors"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", THIN)
def test_a_thin_or_extreme_table_is_flagged_and_still_reported(name):
    table, verdict, code = THIN[name]
    fit = allee.fit(allee.VitalRate(), pd.DataFrame(table), bootstrap=200, seed=1)
    assert code in codes(fit) and fit.reliable, fit.warnings
    assert fit.findings.verdicts.get("allee_effect") == verdict
    assert_readable(fit)


def test_a_column_that_may_mean_the_opposite_is_queried(quick):
    table = PLAIN.rename(columns={"successes": "Killed", "population_size": "Released"})
    fit = quick(table, {"columns": {"successes": "Killed", "population_size": "Released"}})
    assert {"higher_is_worse", "may_be_releases"} <= set(codes(fit))


def test_many_rows_that_differ_only_in_their_counts_are_added_up(quick):
    fit = quick(pd.concat([pd.DataFrame(one_to_a_row("Survived", 1, 0))] * 30, ignore_index=True), shape="log")
    assert (fit.rows, len(fit.data)) == (30 * 237, 8)
    assert fit.mle.values == pytest.approx(quick(PLAIN, shape="log").mle.values, abs=1e-4)
