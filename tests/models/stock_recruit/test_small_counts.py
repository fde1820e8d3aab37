"""Small whole numbers of recruits: their likelihood against SciPy and statsmodels, and what is made of zeros."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from readable import assert_readable
from scipy import stats
from support import ROOT, assert_gradient

import allee
from allee.models.systems.stock_recruit.families import default_family
from allee.models.systems.stock_recruit.stocks import stocks_of

CASES = ROOT / "tests" / "cases" / "stock_recruit"
WITH_ZEROS = pd.read_csv(CASES / "generations_with_zeros.csv")
SIZES = WITH_ZEROS.stock.to_numpy()


def quick(table, bootstrap=0, fixed=None, **settings):
    return allee.fit(allee.StockRecruit(**settings), table, method="mle", bootstrap=bootstrap, fixed=fixed or {})


def codes(fit):
    return [note.code for note in fit.notes]


def bred(seed, mate_finding=0.0):
    """Each parent that finds a mate has a brood of its own, and three broods in five are lost whole."""
    rng = np.random.default_rng(seed)
    mated = rng.binomial(SIZES, SIZES / (SIZES + mate_finding))
    return WITH_ZEROS.assign(recruits=rng.poisson(7 * np.exp(-SIZES / 350) * rng.binomial(mated, 0.4)))


def dwindling(seed=1):
    """A stock that falls to nothing, with runs of good and poor years and two years missing."""
    rng = np.random.default_rng(seed)
    stock = np.round(np.geomspace(120, 0.3, 32))
    weather = np.convolve(rng.normal(0, 0.3, 35), np.ones(4), "valid")
    recruits = rng.poisson(2 * stock * np.exp(weather - stock / 150))
    return pd.DataFrame({"year": 1990 + np.arange(32), "stock": stock, "recruits": recruits}).drop(index=[5, 6])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["generations.csv", "generations_with_zeros.csv"])
def test_parents_that_breed_independently_give_no_support_by_default(name):
    fit = allee.fit(allee.StockRecruit(), CASES / name)
    assert fit.rows == 60 and fit.reliable and "stock_recruit.counted" in codes(fit)
    assert fit.findings.verdicts["allee_effect"] == "cannot tell"
    assert all(check.agrees for check in fit.raw_checks)
    assert "taken as counts" in " ".join(assert_readable(fit).story.assumptions)


def test_the_lognormal_family_can_be_chosen_and_is_then_doubted():
    fit = quick(CASES / "generations.csv", 300, family="lognormal")
    assert fit.findings.verdicts["allee_effect"] == "supported" and "stock_recruit.uneven_scatter" in codes(fit)


def test_a_table_from_an_earlier_saved_fit_stays_lognormal():
    table = quick(CASES / "generations.csv").table
    assert stocks_of(allee.StockRecruit().prepare(table))[0].is_counted
    assert not stocks_of(allee.StockRecruit().prepare(replace(table, earlier_rules=True)))[0].is_counted


@pytest.mark.slow
def test_false_support_is_rare_and_a_failure_to_find_mates_is_found():
    def supported(**truth):
        verdicts = [quick(bred(seed, **truth), 100).findings.verdicts["allee_effect"] for seed in range(20)]
        return verdicts.count("supported")

    assert supported() <= 1
    assert supported(mate_finding=10) >= 14


def test_a_sharp_ceiling_that_bends_both_curves_is_no_support():
    sizes = np.repeat([4, 10, 20, 50, 100, 200, 400], 12)
    recruits = np.random.default_rng(1).poisson(3 * np.minimum(sizes, 100))
    fit = quick(pd.DataFrame({"stock": sizes, "recruits": recruits}), 200)
    assert (fit.findings.tables["chances under each curve"].depensation >= 0.975).all()
    assert fit.findings.verdicts["allee_effect"] == "cannot tell"
    assert "the small stocks alone do not" in assert_readable(fit).answer[0]


@pytest.mark.parametrize(
    ("held", "family"),
    [
        ({"recruitment_sd": 0, "extra_scatter": 0}, sm.families.Poisson()),
        ({"recruitment_sd": 0.5, "extra_scatter": 0}, sm.families.NegativeBinomial(alpha=0.25)),
    ],
)
def test_with_no_years_it_is_the_regression_of_statsmodels(held, family):
    fit = quick(WITH_ZEROS, fixed=held, curve="saila-lorda")
    design = sm.add_constant(np.column_stack([np.log(SIZES), -SIZES]))
    theirs = sm.GLM(WITH_ZEROS.recruits.to_numpy(), design, family).fit(tol=1e-12)
    assert fit.mle.loglik == pytest.approx(theirs.llf)
    assert fit.mle.values[1:3] == pytest.approx(theirs.params[1:], rel=1e-4)


def test_the_scatter_among_parents_is_that_of_a_sum_of_their_broods():
    theta = np.array([30, 1.2, 0.004, 0, 0, 0.8, 0])
    typical = stats.gmean(SIZES)
    means = 30 * (SIZES / typical) ** 1.2 * np.exp(-0.004 * (SIZES - typical))
    shapes = SIZES / (0.8 * 2)  # each of the two parents of the smallest stock has twice its dispersion
    expected = stats.nbinom.logpmf(WITH_ZEROS.recruits, shapes, shapes / (shapes + means))
    assert quick(WITH_ZEROS).likelihood.pointwise(theta) == pytest.approx(expected)


def test_a_run_of_years_has_nearly_the_likelihood_of_a_particle_filter():
    table = dwindling()
    theta = np.array([20, 1.0, 0.006, 0.4, 0.7, 0, 0])
    typical = stats.gmean(table.stock[table.stock > 0])
    means = 20 * table.stock / typical * np.exp(-0.006 * (table.stock - typical))
    rng = np.random.default_rng(1)
    weather, expected = rng.normal(0, 0.4, 50_000), 0.0
    for gap, mean, count in zip(table.year.diff().fillna(0), means, table.recruits, strict=True):
        weather = 0.7**gap * weather + rng.normal(0, 0.4 * np.sqrt(1 - 0.49**gap), len(weather))
        chances = stats.poisson.pmf(count, mean * np.exp(weather - 0.08))
        expected += np.log(chances.mean())
        weather = rng.choice(weather, len(weather), p=chances / chances.sum())
    likelihood = quick(table).likelihood
    assert likelihood.pointwise(theta).sum() == pytest.approx(expected, abs=0.5)
    theta[4] = 0
    assert likelihood.pointwise(theta).sum() < expected - 2, "the runs count for far more than the approximation"


@pytest.mark.parametrize(("curve", "bend"), [("saila-lorda", 0.01), ("beverton-holt", 50)])
@pytest.mark.parametrize("rho", [-0.5, 0.7])
def test_the_gradient_is_exact_and_the_simulator_is_the_likelihoods(curve, bend, rho):
    likelihood = quick(dwindling(), curve=curve).likelihood
    likelihood = replace(likelihood, parameters=tuple(replace(each, fixed=None) for each in likelihood.parameters))
    theta = np.array([20, 1.3, bend, 0.4, rho, 0.6, 0.5])
    assert_gradient(likelihood, theta)
    rng = np.random.default_rng(1)
    scores = np.array([likelihood.with_gradient(theta, likelihood.simulated(theta, rng))[1] for _ in range(3000)])
    assert np.abs(scores.mean(axis=0) / stats.sem(scores)).max() < 3.5, "the score has a mean of 0 under its own model"


@pytest.mark.parametrize(
    ("stock", "recruits", "family"),
    [
        (np.arange(20, 32), np.arange(40, 52), "lognormal"),
        (np.arange(20, 32), np.arange(9, 129, 10), "negative-binomial"),
        (np.arange(20, 32), np.arange(17, 29), "negative-binomial"),
        (np.arange(2, 14), np.arange(40, 52), "negative-binomial"),
        (np.arange(20, 32), np.linspace(1.2, 7.3, 12), "lognormal"),
        (np.arange(20, 32), np.linspace(0, 7.3, 12), "negative-binomial"),
        (np.arange(20, 140, 10), [30, 300, 50, 400, 200, 230, 270, 300, 330, 370, 400, 430], "negative-binomial"),
    ],
)
def test_counts_are_chosen_where_they_are_small_or_scatter_as_counts_do(stock, recruits, family):
    assert default_family(np.array(stock, float), np.array(recruits, float)) == family


@pytest.mark.parametrize("recruits", [WITH_ZEROS.recruits.clip(0.1), WITH_ZEROS.recruits + 0.5])
def test_a_fraction_that_stands_for_zero_is_taken_out_again(recruits):
    fit = quick(WITH_ZEROS.assign(recruits=recruits))
    assert fit.mle.loglik == pytest.approx(quick(WITH_ZEROS).mle.loglik)
    assert "stock_recruit.zeros_restored" in codes(fit)


def test_densities_with_zeros_give_the_answer_of_their_counts():
    counts, densities = quick(WITH_ZEROS), quick(WITH_ZEROS / 37)
    assert densities.mle.loglik == pytest.approx(counts.mle.loglik)
    assert densities.mle.values[:2] == pytest.approx(counts.mle.values[:2] / [37, 1], rel=1e-4)


@pytest.mark.slow
def test_years_with_no_spawners_are_kept_and_drawn_and_the_stock_is_not_called_safe():
    table = dwindling()
    fit = allee.fit(allee.StockRecruit(), table, method="bayes")
    assert fit.rows == len(table) and not fit.excluded and fit.reliable
    chapter = assert_readable(fit)
    assert chapter.story.premise.startswith("No spawners were counted in 2021")
    assert chapter.recommendation.startswith("As a precaution, restore the stock to")
    assert chapter.decision.actions[0].value.is_integer()
    axes = fit.figures()["recruits"].axes[0]
    assert axes.get_xlim()[0] == axes.get_ylim()[0] == 0 == min(axes.lines[-1].get_xdata())


def test_recruits_with_no_spawners_come_from_elsewhere():
    rng = np.random.default_rng(1)
    stock = np.repeat([0, 2, 5, 10, 30, 90], 30)
    fit = quick(pd.DataFrame({"stock": stock, "recruits": rng.poisson(3 + 2 * stock * np.exp(-stock / 100))}))
    found = fit.estimates["mle"]
    assert found["outside_recruits"].estimate == pytest.approx(3, abs=0.6)
    assert found["depensation"].estimate == pytest.approx(1, abs=0.15)
    assert fit.rows == 180 and "stock_recruit.outside_recruits" in codes(fit)


def test_each_stock_of_a_table_has_the_family_that_it_has_alone():
    small = dwindling()
    large = small.assign(stock=small.stock + 30, recruits=small.recruits + 50.25)
    tables = {"A": small, "B": large, "C": dwindling(2)}
    fit = quick(pd.concat([table.assign(population=name) for name, table in tables.items()]), 60)
    assert [stock.is_counted for stock in stocks_of(fit.data)] == [True, False, True]
    alone = sum(quick(table).mle.loglik for table in tables.values())
    assert fit.likelihood.pointwise(fit.mle.values).sum() == pytest.approx(alone)
    assert_readable(fit)
