"""The stock-recruit model against published fits, SciPy and statsmodels, and what its reports say."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from readable import assert_readable, texts
from scipy import stats
from support import EXAMPLES, assert_gradient, cli, shared

import allee
from allee.models.systems.stock_recruit.stocks import stocks_of
from allee.reports.sections.options import options_blocks
from allee.reports.systems.stock_recruit.outcomes import chance_under_other_curve

DEMO = pd.read_csv(EXAMPLES / "stock_simulated.csv", comment="#")
FAILED_YEAR = DEMO.assign(recruits=DEMO.recruits.where(DEMO.index != 4, 0))
REAL = {
    "cod_norwegian.csv": (24, 2.1948, 0.486, -17.1733),
    "sardine_pacific.csv": (34, 0.7627, 0.212, -52.1501),
    "herring_iceland_summer.csv": (49, 0.5047, 0.206, -50.5259),
}


def quick(table, bootstrap=0, **settings):
    return allee.fit(allee.StockRecruit(**settings), table, method="mle", bootstrap=bootstrap)


def power_law(sizes, seed, sd=0.15, power=0.6):
    errors = np.random.default_rng(seed).normal(0, sd, len(sizes))
    return pd.DataFrame(
        {"year": 1980 + np.arange(len(sizes)), "stock": sizes, "recruits": sizes**power * np.exp(errors)}
    )


@pytest.fixture(scope="module")
def demo():
    return allee.fit(allee.StockRecruit(), EXAMPLES / "stock_simulated.csv")


@pytest.mark.parametrize("name", REAL)
def test_saila_lorda_matches_the_reference_from_the_file_as_it_stands(name):
    rows, c, se, loglik = REAL[name]
    words = "--curve", "saila-lorda", "--no-autocorrelation", "--method", "mle", "--bootstrap", 0, "--json"
    found = cli("fit", "stock-recruit", shared(name), *words).json
    estimates = found["mle"]["estimates"]
    assert found["rows"] == rows and found["mle"]["loglik"] == pytest.approx(loglik, abs=1e-4)
    assert estimates["depensation"]["estimate"] == pytest.approx(c, abs=1e-4) and "comparison" not in found
    assert (estimates["density_dependence"]["estimate"] < 0) == (name != "cod_norwegian.csv")
    by_least_squares = estimates["depensation"]["se"] * np.sqrt(rows / (rows - 3))  # which divides by n − 3, not n
    assert by_least_squares == pytest.approx(se, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_a_real_stock_is_reliable_by_default_and_gives_no_false_confidence(name):
    fit = allee.fit(allee.StockRecruit(), shared(name))
    assert fit.reliable and fit.can_advise and fit.rivals["beverton-holt"].reliable
    assert fit.findings.verdicts["allee_effect"] != "supported"
    assert [check.agrees for check in fit.raw_checks] == [True, True]
    chapter = assert_readable(fit)
    if name == "cod_norwegian.csv":
        c = fit.estimates["mle"]["depensation"]
        assert (c.estimate, c.se) == pytest.approx((2.61, 0.58), abs=0.005)
        assert fit.rivals["beverton-holt"].estimates["mle"]["depensation"].estimate > 10, "the sigmoid runs to a step"
        assert "one of the two usual curves" in chapter.answer[0] and "provisional" in chapter.trust.judgement
        assert chapter.recommendation.startswith("As a precaution, rebuild the stock from 13 to")


def test_autocorrelated_errors_agree_with_statsmodels():
    fit = quick(DEMO, curve="saila-lorda")
    design = sm.add_constant(np.column_stack([np.log(DEMO.stock), -DEMO.stock / 100]))
    theirs = sm.tsa.ARIMA(np.log(DEMO.recruits).to_numpy(), design, (1, 0, 0), trend="n").fit(method="innovations_mle")
    assert fit.mle.loglik == pytest.approx(theirs.llf, abs=1e-3)
    assert fit.mle.values[[1, 4]] == pytest.approx(theirs.params[[1, 3]], abs=2e-3)


@pytest.mark.parametrize("curve", ["saila-lorda", "beverton-holt"])
@pytest.mark.parametrize("rho", [-0.5, 0.0, 0.7])
def test_the_likelihood_across_gaps_is_a_multivariate_normal_and_the_simulator_matches_it(curve, rho):
    table = DEMO.drop(index=[3, 4, 20]).sample(frac=1, random_state=1)
    likelihood, table = quick(table, curve=curve).likelihood, table.sort_values("year")
    theta, typical = np.array([250, 1.8, 0.01 if curve == "saila-lorda" else 50, 0.4, rho]), stats.gmean(table.stock)

    def shape(s):
        return s**1.8 * np.exp(-0.01 * s) if curve == "saila-lorda" else 1 / (1 + (50 / s) ** 1.8)

    mean = np.log(250 * shape(table.stock.to_numpy()) / shape(typical))
    covariance = 0.16 * rho ** np.abs(np.subtract.outer(table.year.to_numpy(), table.year.to_numpy()))
    expected = stats.multivariate_normal(mean, covariance).logpdf(np.log(table.recruits))
    assert likelihood.pointwise(theta).sum() == pytest.approx(expected)
    assert_gradient(likelihood, theta)
    rng = np.random.default_rng(1)
    simulated = np.array([likelihood.simulated(theta, rng)["log_recruits"] for _ in range(1500)])
    assert np.abs(simulated.mean(axis=0) - mean).max() < 0.04 and np.abs(np.cov(simulated.T) - covariance).max() < 0.025


@pytest.mark.parametrize(
    ("curve", "values", "expected"),
    [
        ("saila-lorda", {"depensation": 2.5, "density_dependence": 0.03}, 50),
        ("beverton-holt", {"depensation": 3, "half_saturation": 40}, 40 * 2 ** (1 / 3)),
        ("saila-lorda", {"depensation": 0.9, "density_dependence": 0.03}, np.nan),
        ("saila-lorda", {"depensation": 1.5, "density_dependence": -0.01}, np.inf),
    ],
)
def test_the_threshold_is_where_recruits_per_spawner_peak(curve, values, expected):
    found = allee.predict(allee.StockRecruit(curve=curve), **values).estimates["stated"]["allee_threshold"]
    assert found.estimate == pytest.approx(expected, nan_ok=True)


def test_the_shortfall_is_against_the_best_on_a_fine_grid(demo):
    _, c, b, *_ = demo.mle.values
    sizes = np.linspace(25, DEMO.stock.max(), 100_000)
    per_spawner = sizes ** (c - 1) * np.exp(-b * sizes)
    found = demo.predict(stock_size=25).estimates["mle"]["shortfall"].estimate
    assert found == pytest.approx(1 - per_spawner[0] / per_spawner.max())
    assert "stock_recruit.below_data" in [note.code for note in demo.predict(stock_size=2).notes]


def test_a_curve_that_dips_and_then_rises_has_a_shortfall_and_rules_nothing_out():
    sizes = np.resize(np.geomspace(10, 400, 10), 30)
    table = power_law(sizes, 1, power=0.7)
    fit = quick(table.assign(recruits=table.recruits * np.exp(0.006 * sizes)), 300, stock_size=50)
    _, c, b, *_ = fit.mle.values
    assert c < 1 and b < 0
    expected = 1 - (50 / 400) ** (c - 1) * np.exp(b * 350)
    assert fit.estimates["mle"]["shortfall"].estimate == pytest.approx(expected) and expected > 0.5
    assert fit.findings.tables["chances under each curve"].fall_within_the_data[0] > 0.95
    assert fit.findings.verdicts["allee_effect"] == "cannot tell"
    assert "no firm size to rebuild to" in assert_readable(fit).recommendation


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "order", "also"),
    [
        (power_law(np.geomspace(400, 10, 30), 1), "Do not let the stock fall further", "below the 400 once seen"),
        (power_law(np.geomspace(10, 400, 30), 1), "Keep the stock at 10 or more", "as large as any whose recruits"),
        (power_law(np.linspace(200, 400, 30), 1), "This report calls for no rebuilding", "At 400"),
        (power_law(np.geomspace(400, 10, 30), 1, power=1.8), "Rebuild the stock from 10", "higher still above 400"),
        (DEMO.drop(columns="year"), "Keep the stock at", "There, the chance"),
    ],
)
def test_an_order_claims_no_more_than_the_table_shows(table, order, also):
    said = assert_readable(allee.fit(allee.StockRecruit(), table, method="bayes", seed=1)).recommendation
    assert said.startswith(order) and also in said


def test_the_report_says_when_the_other_curve_finds_a_stock_too_small(demo):
    decision, [stock] = assert_readable(demo).decision, stocks_of(demo.data)
    assert chance_under_other_curve(demo, stock, decision, stock.smallest) < 0.9
    assert chance_under_other_curve(demo, stock, decision, stock.largest) is None


def test_a_salmon_table_is_read_and_a_no_is_shown_with_the_chances_behind_it():
    table = power_law(np.geomspace(400, 10, 30), 1).set_axis(["year", "escapement", "return"], axis=1)
    chapter = assert_readable(quick(table, 300))
    assert chapter.answer[0].startswith("No: ") and "is 10, in 2009" in chapter.answer[1]
    assert "of those at any larger stock" in chapter.recommendation
    assert chapter.answer_tables[0].header[1].endswith("at the sizes seen")
    assert all(float(row[1].strip("<%")) <= 5 for row in chapter.answer_tables[0].rows)


def test_a_lag_pairs_by_year_and_not_by_row():
    late = pd.merge(DEMO[["year", "stock"]], DEMO[["year", "recruits"]].assign(year=DEMO.year + 3), how="outer")
    fit = quick(late.sample(frac=1, random_state=2), lag=3)
    assert fit.mle.loglik == pytest.approx(quick(DEMO).mle.loglik) and not fit.excluded
    assert len(quick(late[late.year != 2000], lag=3).data) == 38


def test_a_lag_is_said_with_the_pairs_that_it_leaves():
    chapter = assert_readable(quick(DEMO, 100, lag=2))
    assert chapter.story.premise.endswith("It rests on 38 pairs, two years apart.")
    assert "The rows make 38 pairs of stock and recruits, two years apart." in chapter.fit.to_dict()["notes"]


@pytest.mark.parametrize(
    ("table", "settings", "premise"),
    [
        (DEMO, {}, "This takes the stock at 30, as in 2025,"),
        (DEMO.assign(population="Fjord"), {"stock_size": 60}, "This takes Fjord at 60, as stated,"),
        (DEMO.drop(columns="year"), {}, "This takes the stock at 14, its smallest in the table,"),
    ],
)
def test_the_premise_names_the_stock_with_its_size_and_year(table, settings, premise):
    assert assert_readable(quick(table, **settings)).story.premise.startswith(premise)


def test_an_interval_is_quoted_only_as_far_as_the_sizes_seen():
    sizes = np.geomspace(100, 5, 30)
    table = power_law(sizes, 1, sd=0.25, power=1.9)
    fit = quick(table.assign(recruits=table.recruits * np.exp(-0.011 * sizes)), 300)
    found = fit.estimates["mle"]["allee_threshold"]
    assert found.estimate < 100 < found.upper
    assert "to over 100)" in assert_readable(fit).answer[0]


def test_the_raw_figures_are_those_of_the_sheet(demo):
    smallest, largest = DEMO.nsmallest(14, "stock"), DEMO.nlargest(14, "stock")
    expected = [part.recruits.sum() / part.stock.sum() for part in (smallest, largest)]
    assert [check.raw for check in demo.raw_checks] == pytest.approx(expected)
    assert [check.fitted for check in demo.raw_checks] == pytest.approx(expected, rel=0.15)
    assert all(check.agrees for check in demo.raw_checks)
    assert list(demo.figures()["per_spawner"].axes[0].lines[-1].get_ydata()) == pytest.approx(expected)


@pytest.mark.parametrize("table", [DEMO, FAILED_YEAR])
def test_the_raw_figures_catch_a_likelihood_that_is_given_the_wrong_recruits(table, monkeypatch):
    right = allee.StockRecruit.prepare

    def tripled(model, read):
        return right(model, replace(read, frame=read.frame.assign(recruits=3 * read.frame.recruits)))

    assert all(check.agrees for check in quick(table).raw_checks)
    monkeypatch.setattr(allee.StockRecruit, "prepare", tripled)
    assert quick(table).notes[0].code == "fit.raw_numbers_disagree"


def test_the_demo_is_supported_and_says_what_to_do(demo):
    chapter = assert_readable(demo)
    assert demo.findings.verdicts == {"allee_effect": "supported"} and chapter.answer[0].startswith("Yes: ")
    needed = chapter.decision.actions[0].value
    assert chapter.recommendation.startswith(f"Rebuild the stock from {DEMO.stock.iloc[-1]} to {needed:g}")
    assert (demo.predict(stock_size=needed).draws()["shortfall"] <= 0.1).mean() == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(
    ("table", "verdict", "words"),
    [
        (power_law(np.geomspace(400, 10, 30), 1), "not supported", "down to 10, the smallest stock seen"),
        (power_law(np.linspace(400, 200, 30), 1), "cannot tell", "never been seen below 200"),
        (power_law(np.resize([10.0, 90, 30, 60], 12), 1, sd=1.5), "cannot tell", "varies too much for 12 years"),
        (power_law(np.geomspace(400, 10, 30), 1, power=1.8), "supported", "outside the stock sizes"),
    ],
)
def test_each_outcome_is_worded_for_its_reason(table, verdict, words):
    fit = allee.fit(allee.StockRecruit(), table, method="bayes")
    assert fit.findings.verdicts["allee_effect"] == verdict and words in assert_readable(fit).answer[0]


def test_a_named_curve_is_fitted_alone_but_its_verdict_needs_the_other():
    fit = quick(shared("cod_norwegian.csv"), 400, curve="saila-lorda")
    assert not fit.rivals and list(fit.findings.tables["chances under each curve"].curve) == [
        "saila-lorda",
        "beverton-holt",
    ]
    assert quick(DEMO).findings.verdicts["allee_effect"] == "cannot tell", "no uncertainty, so no verdict"
    assert_readable(quick(DEMO))


def test_several_stocks_are_each_as_they_are_alone_and_are_ranked():
    flat = power_law(np.geomspace(400, 10, 30), 1)
    fit = quick(pd.concat([flat.assign(population="A $flat$"), DEMO.assign(population="B")]), 400)
    assert fit.mle.loglik == pytest.approx(quick(flat).mle.loglik + quick(DEMO).mle.loglik)
    assert fit.findings.verdicts["allee_effect[B]"] == fit.findings.verdicts["allee_effect"] == "supported"
    chapter = assert_readable(fit)
    assert [row[:2] for row in chapter.answer_tables[0].rows] == [["B", "Yes"], ["A $flat$", "No"]]
    assert len(fit.figures()["per_spawner"].axes) == 2


def test_pairs_of_generations_need_no_years():
    fit = quick(DEMO.drop(columns="year").set_axis(["parents", "offspring"], axis=1))
    assert fit.estimates["mle"]["recruitment_autocorrelation"].role == "fixed"
    assert "stock_recruit.years_independent" in [note.code for note in fit.notes]


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (FAILED_YEAR, {"family": "lognormal"}, "row 6, column 'recruits'.*Keep the row.*negative-binomial"),
        (DEMO.assign(stock=DEMO.stock.where(DEMO.index < 5, 0)), {}, "has 5 pairs.*in which the stock is above 0"),
        (pd.concat([DEMO, DEMO.head(1).assign(stock=7)]), {}, "This year stands twice"),
        (DEMO.assign(stock=50), {}, "at 1 different stock sizes"),
        (DEMO, {"lag": 60}, "has 0 pairs.*60 years after each stock"),
        (DEMO.head(5), {}, "has 5 pairs"),
        (DEMO.drop(columns="year"), {"lag": 2}, "has no years"),
        (DEMO.drop(columns="year"), {"autocorrelation": True}, "has no years"),
    ],
)
def test_a_table_that_cannot_be_fitted_gets_one_clear_message(table, settings, message):
    with pytest.raises(allee.InputError, match=message):
        quick(table, **settings)


def test_it_can_be_calibrated_and_planned(demo):
    assert allee.calibrate(demo, datasets=20, posteriors=5, bootstrap=50).table["fitted"].min() >= 4
    widths = allee.plan(demo, effort=[20, 80], datasets=10, bootstrap=50).table.set_index("quantity")["width"]
    assert widths["depensation"].iloc[1] < 0.7 * widths["depensation"].iloc[0] and "shortfall" in widths


def test_a_short_series_is_provisional_by_the_bootstrap_and_no_margin_undoes_the_order():
    table = power_law(np.geomspace(10, 400, 12), 1)
    fit = quick(table, 200)
    chapter = assert_readable(fit)
    assert "With only 12 years" in " ".join(chapter.trust.cautions) and "provisional" in chapter.trust.judgement
    assert "stock_recruit.short_series" not in [note.code for note in quick(DEMO, 100).notes]
    decision = chapter.decision
    with_margin = replace(decision, actions=(replace(decision.actions[0], status="met", value=50.0),))
    said = " ".join(text for block in options_blocks(fit, with_margin, chapter.story, "") for text in texts(block))
    assert "could fall" not in said and "No change is needed in the stock" in said


@pytest.mark.parametrize("held", [0.5, 2.0])
def test_a_held_exponent_is_no_evidence(held):
    fit = allee.fit(allee.StockRecruit(), DEMO, method="mle", bootstrap=100, fixed={"depensation": held})
    assert fit.findings.verdicts["allee_effect"] == "cannot tell"
    assert "was assumed" in assert_readable(fit).answer[0]
