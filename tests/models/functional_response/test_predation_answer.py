"""The risk ratio, the verdict and the thresholds, against closed forms and brute force."""

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from scipy.integrate import solve_ivp
from support import EXAMPLES, cli

import allee
from allee.models.systems.functional_response import dynamics as d
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.forms import PLATEAU, POWER

CURVES = {
    "type II": (lambda n: n / (1 + 0.1 * n), "supported"),
    "type I": (lambda n: np.minimum(0.8 * n, 10), "supported"),
    "type III": (lambda n: 0.3 * n**2 / (1 + 0.3 * n**2 / 15), "not supported"),
}
POPULATION = {"growth_rate": 0.5, "carrying_capacity": 100}


def stated(rate, time, **settings):
    found = allee.predict(allee.FunctionalResponse(**POPULATION, **settings), attack_rate=rate, handling_time=time)
    return {name: estimate.estimate for name, estimate in found.estimates["stated"].items()}


@pytest.mark.parametrize("truth", CURVES)
def test_the_verdict_follows_the_data_and_not_the_type_asked_for(quick, trials, truth):
    curve, verdict = CURVES[truth]
    asked = (
        {"response": "holling3"} if truth == "type II" else {"compare_responses": "all"} if truth == "type I" else {}
    )
    fit = quick(trials(curve, 100), depleted=False, bootstrap=200, **asked)
    ratio = fit.estimates["mle"]["risk_ratio"]
    assert fit.findings.verdicts["allee_effect"] == verdict
    assert ratio.lower < (curve(2) / 2) / (curve(64) / 64) < ratio.upper
    chapter = assert_readable(fit)
    if verdict == "supported":
        assert chapter.answer[0].startswith("Yes: the risk to each prey is") and "2 as at 64" in chapter.answer[0]
        assert chapter.recommendation.startswith("Do not count on scarce prey to recover unaided.")
    else:
        assert chapter.answer[0].startswith("No:") and "refuge" in chapter.answer[0]
        assert chapter.recommendation.startswith("Do not remove predators on this evidence.")


def test_a_better_type_outside_the_average_withholds_the_verdict(quick, trials):
    fit = quick(trials(CURVES["type I"][0], 200), depleted=False, bootstrap=50)
    ranked = fit.findings.tables["every type of response, by maximum likelihood"]
    assert len(ranked) == 6 and (ranked["response"][0], ranked["in_the_answer"][0]) == ("holling1", False)
    assert fit.findings.verdicts["allee_effect"] == "cannot tell"
    assert any('compare_responses="all"' in text for text in fit.warnings)
    assert "clearly better was left out" in assert_readable(fit).answer[0]


def test_kills_in_proportion_to_prey_are_not_called_an_effect(quick, trials):
    for seed in range(4):
        fit = quick(trials(lambda n: 0.3 * n, 8, seed), depleted=False, bootstrap=100)
        assert fit.findings.verdicts["allee_effect"] != "supported"
        assert not assert_readable(fit).answer[0].startswith("Yes")


def test_type_ii_alone_is_no_evidence(quick, trials):
    fit = quick(trials(CURVES["type II"][0]), depleted=False, compare_responses="none", bootstrap=200)
    a, h = fit.mle.values
    assert fit.estimates["mle"]["risk_ratio"].estimate == pytest.approx((1 + a * h * 64) / (1 + a * h * 2))
    assert fit.estimates["mle"]["risk_ratio"].lower > 2 and fit.findings.verdicts["allee_effect"] == "cannot tell"
    assert "no evidence" in assert_readable(fit).answer[0]


def test_doubt_about_the_type_widens_the_interval_beyond_the_trials(quick, trials):
    fit = quick(trials(CURVES["type II"][0]), depleted=False, bootstrap=300, low_density=0.1)
    averaged, alone = (fit.estimates["mle"][name] for name in ("risk_ratio", "risk_ratio_as_fitted"))
    assert averaged.upper / averaged.lower > 1.5 * alone.upper / alone.lower
    assert any("Beyond the trials" in text for text in fit.warnings)


def test_type_ii_thresholds_are_the_roots_of_a_quadratic():
    a, h, predators = 1.0, 0.2, 1.5
    found = stated(a, h, field_predators=predators, current_density=5)
    roots = np.sort((0.5 * np.polynomial.Polynomial([1, -0.01]) * [1, a * h] - a * predators).roots())
    assert [found["extinction_threshold"], found["upper_equilibrium"]] == pytest.approx(roots)
    assert found["probability_strong"] == 1 and np.isnan(found["predator_pit"]) and found["long_run_density"] == 0
    assert found["predator_removal_needed"] == pytest.approx(1 - 0.5 * 0.95 * (1 + a * h * 5) / a / predators)
    lifted = stated(
        a, h, field_predators=predators, current_density=5, predators_removed=found["predator_removal_needed"]
    )
    assert lifted["extinction_threshold"] == pytest.approx(5)


def test_a_type_iii_pit_is_the_roots_of_a_cubic():
    found = stated(0.2, 0.1, response="holling3", field_predators=1, current_density=8)
    growth = 0.5 * np.polynomial.Polynomial([1, -0.01]) * [1, 0, 0.02] - np.polynomial.Polynomial([0, 0.2])
    names = ("predator_pit", "escape_threshold", "upper_equilibrium")
    assert [found[name] for name in names] == pytest.approx(np.sort(growth.roots()))
    assert found["probability_pit"] == 1 and np.isnan(found["extinction_threshold"])
    assert found["long_run_density"] == pytest.approx(found["predator_pit"])


@pytest.mark.parametrize(
    ("predators", "regime"), [(0, "no_effect"), (0.01, "no_effect"), (0.4, "weak"), (0.6, "strong"), (3, "collapse")]
)
def test_more_predators_lead_from_no_effect_to_collapse(predators, regime):
    assert stated(1.0, 0.2, field_predators=predators)[f"probability_{regime}"] == 1


@pytest.fixture(scope="module")
def fields():
    rng, field = np.random.default_rng(1), np.zeros((400, d.WIDTH))
    field[:, [d.GROWTH, d.CAPACITY, d.EXTINCT, d.LOW, d.REFERENCE]] = 0.5, 100, 0.1, 1, 10
    field[:, d.FAMILY] = rng.choice([POWER, POWER, PLATEAU], 400)
    field[:, d.SHAPE] = rng.choice([0, 0.4, 1], 400) * (field[:, d.FAMILY] == POWER)
    field[:, [d.RATE, d.HANDLING, d.PREDATORS, d.START]] = np.exp(rng.uniform([-2, -3, -1, -1], [1, 0, 2, 5], (400, 4)))
    field[:, d.INTERFERENCE], field[:, d.GATHERING] = rng.choice([0, 0.3], 400), rng.choice([0, 0, 1], 400)
    field[:, d.SATURATION] = 9
    return field


def test_the_long_run_density_is_where_the_equation_leads(fields):
    def extinct(_, log):
        return log[0] - np.log(0.1)

    extinct.terminal = True
    for row, found in zip(fields[:40], d.long_run(fields[:40]), strict=True):

        def growth(_, log, row=row):
            return d.growths(row[None], np.exp(log))[0]

        path = solve_ivp(growth, (0, 3000), np.log(row[[d.START]]), method="LSODA", rtol=1e-7, events=extinct)
        assert found == pytest.approx(0 if path.status else np.exp(path.y[0, -1]), rel=1e-3)


def test_the_removal_is_just_enough_to_clear_every_threshold(fields):
    def trapped(shares):
        fewer = fields.copy()
        fewer[:, d.PREDATORS] *= shares
        return d.equilibria(fewer)[:, 1] > fields[:, d.START]

    needed = d.removal_needed(fields)
    assert 100 < np.sum(needed > 0) < 380
    assert not trapped((1 - needed) * 0.99).any()
    assert trapped((1 - needed) * 1.02)[needed > 0].all()


def test_the_risk_is_that_of_the_equation_at_shared_densities_or_at_each_draws_own(quick, trials):
    fit = quick(trials(CURVES["type II"][0]), depleted=False, compare_responses="none", bootstrap=20)
    a, h = fit.draws().matrix().T[:, :, None]
    field, own = Curves.of(fit.model, fit.draws(), fit.data).field(), np.arange(1.0, 21)[:, None]
    for densities in ([3, 30], own, 7):
        assert d.risks(field, densities) == pytest.approx(a / (1 + a * h * np.array(densities)))


def test_other_prey_take_up_the_predators_time():
    values = {"attack_rate_1": 1, "attack_rate_2": 0.5, "handling_time_1": 0.2, "handling_time_2": 0.1}
    model = allee.FunctionalResponse(focal_prey=2, prey_densities=(20, 0), low_density=2, high_density=50)
    ratio = allee.predict(model, **values).estimates["stated"]["risk_ratio"].estimate
    assert ratio == pytest.approx((1 + 4 + 2.5) / (1 + 4 + 0.1))


def test_a_saved_fit_predicts_decides_and_draws_as_before(quick, tmp_path):
    field = {"growth_rate": 0.008, "carrying_capacity": 200, "field_predators": 0.025, "current_density": 12}
    fit = quick(EXAMPLES / "crab_trials_simulated.csv", depleted=True, overdispersion=True, bootstrap=200, **field)
    loaded = allee.load(fit.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(loaded.predict(released=5).draws(), fit.predict(released=5).draws())
    removal, release = fit.decide().actions
    draws = fit.predict().draws()
    assert removal.value == pytest.approx(draws["predator_removal_needed"].quantile(0.9), abs=0.01)
    tipping = draws["extinction_threshold"].fillna(draws["escape_threshold"])
    assert 12 + release.value == pytest.approx(tipping.quantile(0.9), rel=0.03)
    assert {"risk", "growth", "trials"} <= set(loaded.figures())


def test_a_prediction_from_stated_values_on_the_command_line():
    ran = cli("predict", "functional-response", "--set", "attack_rate=1", "--set", "handling_time=0.1", "--json")
    assert ran.json["estimates"]["risk_ratio"]["estimate"] == pytest.approx(11 / 1.1)


def test_the_other_design_has_more_trials_at_low_density(quick, trials):
    fit = quick(trials(CURVES["type II"][0]), depleted=False, compare_responses="none")
    now, other = fit.model.designs(fit.data, 60).values()
    assert (len(now), len(other), np.sum(now["prey"] <= 4), np.sum(other["prey"] <= 4)) == (60, 60, 20, 36)


def test_a_fit_feeds_the_caribou_model_draw_by_draw(quick, trials):
    wolves = quick(trials(CURVES["type II"][0]), depleted=False, compare_responses="none", bootstrap=50).draws()
    herd = allee.fit(allee.GroupSize(), EXAMPLES / "caribou_simulated.csv", method="mle", bootstrap=50, seed=1)
    rates = herd.predict(search_rate=wolves["attack_rate"], handling_time=wolves["handling_time"]).draws()
    each = [herd.predict(search_rate=a, handling_time=h).draws()["predation_rate"] for a, h in wolves.matrix()]
    matches = np.isclose(each, rates["predation_rate"], rtol=1e-12, atol=0)
    assert (matches.sum(axis=0) == 1).all() and (matches.sum(axis=1) == 1).all()
