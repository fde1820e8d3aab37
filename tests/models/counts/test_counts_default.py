"""The default: forms of growth weighed, with a forecast and a check of it."""

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from support import EXAMPLES, cli, shared

import allee
from allee.inference.likelihood import Likelihood
from allee.inference.posterior.chains import run_chains
from allee.inference.simulation.surveys import Surveys, _drawn_truth
from allee.models.runtime.tasks import Threads, using
from allee.models.systems.counts.dynamics import EXPONENTIAL, RATE
from allee.models.systems.counts.outlook import outlook_of
from allee.models.systems.counts.projection import lowest
from allee.models.systems.counts.structure import structure_of
from allee.reports.chapter import Chapter
from allee.reports.story import story_of

from .counted import CASES, by_mle, estimates, series, simulated

WITH, WITHOUT = "extinction_probability_with_allee_effect", "extinction_probability_without_allee_effect"


@pytest.fixture(scope="module")
def fallen():
    return allee.fit(allee.Counts(hindcast=10), CASES / "rise_and_fall.csv", seed=1)


def weights(fit):
    return fit.findings.tables["forms of growth"].set_index("form")["weight"]


@pytest.mark.slow
def test_where_the_data_cannot_tell_both_risks_are_given_and_no_threshold_is(fallen):
    found, chapter = estimates(fallen), assert_readable(fallen)
    first, settling, second, *_ = chapter.answer
    assert fallen.reliable and fallen.findings.verdicts["allee_effect"] == "cannot tell"
    assert found[WITH] > 0.9 and found[WITHOUT] < 0.5
    assert f"is {found[WITH]:.0%} if there is an Allee effect and {found[WITHOUT]:.0%} if there is none" in second
    assert "threshold" not in first + second and "The two differ because" in second
    assert f"about {found['current_size']:.0f} animals in 2020" in first
    assert f"within 50 years is {found['extinction_probability']:.0%}. The counts cannot tell" in first
    assert settling.startswith("To settle") and "missed what followed" in chapter.trust.cautions[0]


def test_the_risk_is_the_weighted_mean_and_is_the_one_that_decisions_use(fallen):
    found, share = estimates(fallen), weights(fallen)["Allee"]
    assert found["extinction_probability"] == pytest.approx(
        share * found[WITH] + (1 - share) * found[WITHOUT], abs=0.015
    )
    decision = fallen.decide({"None": {"assume": "no-allee-effect"}})
    risks = [1 - outcome.probability for outcome in decision.scenarios]
    assert risks == pytest.approx([found["extinction_probability"], found[WITHOUT]])
    assert [entry.label for entry in decision.variations][1:3] == ["An Allee effect assumed", "No Allee effect assumed"]


def test_the_futures_do_not_depend_on_the_number_of_cores(fallen):
    outlook, found = outlook_of(fallen.model, fallen.draws().as_futures(16_000), fallen.data), []
    for cores in (1, 3):
        with using(Threads(cores)):
            found.append(lowest(outlook, 1))
    assert np.array_equal(*found)


def test_the_weights_are_prior_weights_times_marginal_likelihoods(fallen):
    forms = fallen.model.forms(fallen.data)
    evidence = [run_chains(Likelihood.of(fallen.model, form.data), 500, 7).log_evidence[0] for form in forms.values()]
    expected = np.exp(evidence - np.max(evidence)) * [3, 1, 1, 1]
    assert weights(fallen).tolist() == pytest.approx(expected / expected.sum(), abs=0.02)


def test_every_name_of_the_allee_form_stays(fallen):
    alone = by_mle(CASES / "rise_and_fall.csv")
    assert set(estimates(alone)) < set(fallen.estimates["mle"]) == set(fallen.estimates["posterior"])


def test_the_forecast_table_ends_at_the_final_size(fallen):
    table, final = fallen.findings.tables["forecast"], fallen.estimates["posterior"]["final_size"]
    assert table["year"].tolist() == list(range(2020, 2071)) and final.label == "number in 2070"
    assert table["median"].iloc[0] == pytest.approx(estimates(fallen)["current_size"], rel=0.01)
    draws = fallen.predict().draws()["final_size"]
    assert np.mean(draws > table["upper_80"].iloc[-1]) == pytest.approx(0.1, abs=0.02)
    assert table["extinction_probability"].iloc[-1] == pytest.approx(estimates(fallen)["extinction_probability"])
    assert Chapter(fallen).answer_tables[0].rows[-1][0] == "2070"


def test_a_forecast_that_missed_is_said_to_have(fallen):
    table = fallen.findings.tables["hindcast"]
    assert fallen.findings.verdicts["hindcast"] == "missed" and table["year"].tolist()[0] == 2011
    assert "without the last 10 years did not hold" in " ".join(story_of(fallen).answer)


@pytest.mark.slow
def test_a_hindcast_is_the_forecast_of_the_shorter_table():
    frame = simulated(1, 200, years=30).assign(removed=[0] * 24 + [120] + [0] * 5)
    frame.loc[25, "count"] -= 100
    checked = allee.fit(allee.Counts(growth="ricker", hindcast=10, runs=10), frame, method="bayes", seed=1)
    early = allee.fit(allee.Counts(growth="ricker", horizon=5, runs=10), frame[:20], method="bayes", seed=2)
    table, count = checked.findings.tables["hindcast"].set_index("year"), early.estimates["posterior"]["final_count"]
    assert table.loc[2004, ["median", "lower", "upper"]].tolist() == pytest.approx(
        [count.estimate, count.lower, count.upper], rel=0.04
    )
    assert table.loc[2005, "median"] < 0.75 * table.loc[2004, "median"]  # it knows of the removal
    assert checked.findings.verdicts["hindcast"] == "held" and checked.rows == 30


def test_too_long_a_hindcast_is_explained():
    fit = by_mle(simulated(1, 200, years=12), growth="exponential", hindcast=10)
    assert any("No hindcast can be made" in text for text in fit.warnings)


def test_a_saved_fit_keeps_its_forms(fallen, tmp_path):
    reopened = allee.load(fallen.save(tmp_path / "fit.nc"))
    assert reopened.predict(released=50).to_dict() == fallen.predict(released=50).to_dict()
    assert set(reopened.figures()) == {"projection", "growth", "risk", "parameters"}


@pytest.mark.slow
def test_what_is_stated_binds_every_form_or_leaves_it_out(fallen):
    fit = by_mle(simulated(1, 200, years=20), 100, growth="weighed", fixed={"carrying_capacity": 250})
    forms = fit.draws().forms
    assert list(forms) == ["Allee", "Ricker", "Gompertz"]
    assert all((forms[name].values["carrying_capacity"] == 250).all() for name in ("Ricker", "Gompertz"))
    assert any("exponential form is left out" in text for text in fit.warnings)
    calm = fallen.under({"process_variance": 0.0})[1]("posterior").forms
    assert len(calm) == 4 and not calm["Gompertz"].values["process_variance"].any()
    alone = fallen.predict(allee_constant=50)
    assert WITH not in alone.estimates["posterior"] and any(
        "Ricker form is left out" in text for text in alone.warnings
    )


@pytest.mark.slow
def test_a_herd_that_is_gone_is_called_gone():
    ran = cli("fit", "counts", CASES / "died_out.csv", "--seed", 1)
    text = " ".join(ran.out.split())
    assert ran.status == 0 and "appears to be gone: none has been seen since 2012" in text
    assert "stood at" not in text and "before any reintroduction" in text


def test_an_index_gets_no_chance_in_single_births():
    animals, index = (series(np.array([31, 42, 38, 55, 47, 61]) / scale) for scale in (1, 100))
    assert [by_mle(each, growth="weighed").data.extras["structure"].demographic for each in (animals, index)] == [
        0.5,
        0,
    ]


@pytest.mark.slow
def test_advice_does_not_hang_on_the_seed():
    fits = [
        allee.fit(allee.Counts(), EXAMPLES / "counts_simulated.csv", method="bayes", seed=seed) for seed in range(4)
    ]
    releases = [estimates(fit)["release_needed"] for fit in fits]
    assert all(
        each.lower < 38.3 < each.upper for each in (fit.estimates["posterior"]["allee_threshold"] for fit in fits)
    )
    assert min(releases) > 0 and np.ptp(releases) <= 0.1 * np.mean(releases)


@pytest.mark.slow
def test_four_pooled_herds_are_reliable():
    ran = cli("fit", "counts", CASES / "four_herds.csv", "--pooling", "partial", "--seed", 1, "--json")
    assert ran.status == 0 and f"{WITH}[Alder]" in ran.json["posterior"]["estimates"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [1238, 6529, 6538, 9273, 9355, 9425, 20534, 20557, 20653])
def test_censuses_on_which_nuts_diverges_are_reliable(number):
    frame = pd.read_csv(shared("gpdd_censuses.csv")).query("series == @number")
    assert allee.fit(allee.Counts(), frame[frame["year"] <= frame["year"].max() - 10], seed=1).reliable


def test_calibration_draws_the_true_form_and_follows_the_weighed_forecast():
    fit = by_mle(simulated(2, 60, years=12), growth="weighed", horizon=5)
    surveys = Surveys(fit, "posterior", {"": fit.data}, {}, ["final_size"], "forms", weighs_forms=True)
    truths = [_drawn_truth(surveys, np.random.default_rng(seed)) for seed in range(300)]
    forms = [structure_of(truth.likelihood.data).growth for truth in truths]
    shares = pd.Series(forms).value_counts(normalize=True)
    assert shares[["allee", "ricker", "exponential", "gompertz-level"]].tolist() == pytest.approx(
        [1 / 2, *[1 / 6] * 3], abs=0.06
    )

    truth = truths[forms.index("exponential")]
    one_draw = {name: np.array([value]) for name, value in truth.values.items()}
    outlook = outlook_of(fit.model, allee.Draws(one_draw, "posterior", 1, np.arange(1), forms=truth.forms), fit.data)
    assert outlook.forms.tolist() == [EXPONENTIAL] and outlook.inputs[0, RATE] == truth.simulated_from["growth_rate"]


@pytest.mark.slow
def test_the_calibration_of_the_default_has_rows_for_the_weighed_forecast():
    fit = by_mle(simulated(2, 60, years=12), growth="weighed", horizon=5)
    result = allee.calibrate(fit, datasets=0, posteriors=3, seed=1)
    rows = result.summary().query("method == 'weighed posterior'")
    assert rows["quantity"].tolist() == ["current_size", "lowest_size", "final_size", "extinction_risk"]
    assert (rows["fitted"] == 3).all() and len(result.ranks["final_size, weighed"]) == 3
    assert "Weighed posterior" in [text.get_text() for text in result.figure().legends[0].get_texts()]
