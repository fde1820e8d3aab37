"""The projection against a matrix written out by hand, and against exact distributions."""

from dataclasses import replace

import numpy as np
import pytest
from pairing import LANCASTER
from pytest import approx
from readable import assert_readable
from scipy import optimize, special, stats
from support import EXAMPLES

import allee
from allee.models.description.draws import Draws
from allee.models.systems.harvest import life_cycle, linear
from allee.models.systems.harvest.projection import BEARS, NODES, success_at
from allee.models.systems.mating.dynamics import FEMALES, MALES
from allee.models.systems.mating.success import mating_success

RATES = {
    "cub_survival": 0.62,
    "subadult_survival": 0.938,
    "adult_survival": 0.953,
    "senior_survival": 0.919,
    "litter_size": 1.59,
    "litter_production": 0.954,
}
TOTAL_ALONE = allee.Objective("population_ratio", "at_least", 0.9)
PAIRING = {"pair_formation_rate": 2.05, "pair_duration": 17.5, "male_mating_ability": 1.0}


def harvest(**changes):
    return allee.Harvest(**{**LANCASTER, **RATES, "quota": 0, "ceiling": 1e9, **changes})


def draws(count=1):
    values = {name: np.full(count, value) for name, value in PAIRING.items()}
    return Draws(values, "mle" if count == 1 else "stated", 1, np.arange(count))


def eigenvalue(success=1.0, senior=0.919, at_four=0.938):
    """Females only: ages 1 to 4, then free, with cubs and with yearlings, in the prime and old."""
    cub, young, adult, size, litter = 0.62, 0.938, 0.953, 1.59, 0.954 * success
    lost = (2 - size) * (1 - cub) + (size - 1) * (1 - cub) ** 2
    ageing = adult**15 / sum(adult**age for age in range(16))
    breeding = np.array([[1 - litter, lost, 1], [litter, 0, 0], [0, 1 - lost, 0]])
    matrix = np.zeros((10, 10))
    matrix[1:4, 0:3] = young * np.eye(3)
    matrix[4:7, 3] = at_four * breeding[:, 0]
    matrix[4:, 4:] = np.kron([[adult * (1 - ageing), 0], [adult * ageing, senior]], breeding)
    matrix[0, [5, 8]] = size * cub / 2
    return np.linalg.eigvals(matrix).real.max()


def test_with_every_female_mating_the_projection_grows_at_the_eigenvalue():
    bears = harvest(horizon=150).runs(draws(), None).paths(0, 0.5, False)[0, :, BEARS]
    assert bears[-1] / bears[-2] == approx(eigenvalue(), abs=1e-7)
    assert 1.05 < eigenvalue() < 1.07


def test_without_an_old_age_class_the_matrix_gives_the_reference_growth():
    found = harvest(senior_survival=0.953).derive(draws(), None)["growth_factor_ignoring_mates"].values[0]
    assert found == approx(eigenvalue(senior=0.953), abs=1e-9)
    assert eigenvalue(senior=0.953, at_four=0.953) == approx(1.070, abs=0.0005)  # if 4-year-olds survive as adults


def test_the_mean_of_the_random_runs_is_the_expected_run():
    random, expected = (harvest().runs(draws(count), None).ratios(60, 2 / 3, True) for count in (1000, 1))
    assert random.std() > 0.01 and random.mean() == approx(expected[0], abs=4 * random.std() / np.sqrt(1000) + 0.005)


def test_the_threshold_is_the_unstable_equilibrium():
    model = harvest(horizon=200)
    found, runs = model.derive(draws(), None), model.runs(draws(), None)
    critical = optimize.brentq(lambda success: eigenvalue(success) - 1, 0.01, 1)
    assert found["critical_success"].values[0] == approx(critical, rel=1e-8)
    males, females = found["threshold_males"].values, found["threshold_females"].values
    start = linear.starting_classes(linear.growth(runs.rates, critical)[1], males, females)
    ratios = [replace(runs, start=factor * start).ratios(0, 0.5, True)[0] for factor in (0.9, 1, 1.1)]
    assert ratios[0] < 0.7 and ratios[1] == approx(1, abs=0.01) and ratios[2] > 1.5


def test_a_population_that_declines_at_any_size_has_no_threshold_and_no_quota():
    found = allee.predict(harvest(adult_survival=0.7), **PAIRING, draws=200, seed=1)
    assert found.estimates["stated"]["threshold_males"].estimate == np.inf
    for name in ("largest_quota", "largest_quota_keeping_success"):
        assert found.to_dict()["estimates"][name]["estimate"] is None
    assert any("even unharvested" in text for text in found.warnings)


def test_interpolated_mating_success_is_that_of_the_equations():
    model, rng = harvest(), np.random.default_rng(1)
    inputs, table = model.inputs(draws(), None), np.full((NODES, NODES), np.nan)
    exact = np.repeat(inputs, 500, axis=0)
    exact[:, [MALES, FEMALES]] = np.exp(rng.uniform(0, 9.5, (500, 2)))
    found = [success_at(inputs[0], table, (model.area, 60.0), *row) for row in exact[:, [MALES, FEMALES]]]
    assert found == approx(mating_success(exact, model.area, 60.0), abs=0.003)


@pytest.mark.parametrize(("count", "chance"), [(1, 0.5), (30, 0.05), (150, 0.95), (40, 0.5), (200, 0.05), (5000, 0.62)])
def test_random_counts_are_binomial(count, chance):
    levels = (np.arange(4000) + 0.5) / 4000
    found = np.array([life_cycle.binomial_quantile(float(count), chance, z) for z in special.ndtri(levels)])
    values = np.unique(found)
    assert [(found <= value).mean() for value in values] == approx(stats.binom.cdf(values, count, chance), abs=0.002)


def test_the_harvest_takes_the_quota_and_spares_families():
    rng = np.random.default_rng(2)
    for _ in range(200):
        before = rng.integers(0, 12, life_cycle.CLASSES).astype(float)
        state, (males, females) = before.copy(), rng.integers(0, 50, 2).astype(float)
        life_cycle.harvest(state, males, females, rng.standard_normal(life_cycle.EVENTS))
        taken = before - state
        assert (state >= 0).all() and not taken[[0, 5, 6, 7, 9, 10, 11, 12]].any()
        assert taken[12:].sum() == min(males, before[13:].sum())
        assert taken[:12].sum() == min(females, before[[1, 2, 3, 4, 8]].sum())


def test_the_ceiling_holds():
    state = np.full(life_cycle.CLASSES, 10.0)
    life_cycle.crowd_out(state, 172.0, np.full(life_cycle.EVENTS, np.nan))
    assert state.sum() == approx(172) and state[0] == state[12] == approx(6)
    assert harvest(ceiling=1.25).runs(draws(), None).ratios(0, 0.5, True)[0] == approx(1.25)


def test_taking_only_males_looks_safe_only_if_mate_finding_is_ignored():
    found = allee.predict(harvest(quota=250, male_share=1, ceiling=1.25, floor=0.5), **PAIRING, draws=200, seed=1)
    found = {name: value.estimate for name, value in found.estimates["stated"].items()}
    assert found["probability_of_decline"] > 0.95 > 0.05 > found["probability_of_decline_ignoring_mates"]
    assert found["years_to_low_success"] < 6 and found["largest_quota"] < 250


def test_the_largest_quota_is_the_decisions_own():
    model = harvest(
        quota=80, male_share=0.9, ceiling=1.25, horizon=10, adult_survival="0.953 +- 0.02", borrowed_from="Baffin Bay"
    )
    fit = allee.fit(model, EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=200, seed=1)
    decision, quota = fit.decide(objective=TOTAL_ALONE), fit.estimates["mle"]["largest_quota"].estimate
    assert decision.actions[0].value == approx(quota, abs=1)
    risks = [fit.predict(quota=quota + more).estimates["mle"]["probability_of_decline"].estimate for more in (0, 1)]
    assert risks[0] <= 0.1 < risks[1]
    keeping = fit.estimates["mle"]["largest_quota_keeping_success"].estimate
    each = [fit.predict(quota=keeping + more).draws() for more in (0, 1)]
    low = [(np.isfinite(runs.years_to_low_success) | (runs.population_ratio < 0.9)).mean() for runs in each]
    assert low[0] <= 0.1 < low[1]
    assert fit.decide().actions[0].value == approx(keeping, abs=1) and keeping < quota
    assert decision.drivers[0].label == "adult survival"
    assert any("illustration" in text for text in fit.warnings)


@pytest.mark.parametrize(("name", "mean", "error"), [("adult_survival", 0.938, 0.042), ("litter_size", 1.59, 0.07)])
def test_a_rate_keeps_its_mean_and_standard_error(name, mean, error):
    values = draws(20_000).assumed(harvest(**{name: f"{mean} ± {error}"}), name)
    assert values.mean() == approx(mean, abs=0.002) and values.std() == approx(error, rel=0.03)


@pytest.mark.parametrize("text", ["95.3 ± 2", "0.95 ± 0.5", "0.95 ± -0.1", "0.95 ± a"])
def test_an_impossible_rate_is_refused(text):
    with pytest.raises(allee.InputError, match="adult_survival"):
        harvest(adult_survival=text)


@pytest.mark.parametrize(("male_share", "runs_short"), [(0.9, True), (0.4, False)])
def test_advice_on_the_total_names_the_lower_quota_that_keeps_enough_males(male_share, runs_short):
    model = harvest(quota=180, male_share=male_share, ceiling=1.25, horizon=12, target=0.9)
    fit = allee.fit(model, EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=100, seed=1)
    keeping = fit.estimates["mle"]["largest_quota_keeping_success"].estimate
    advice = assert_readable(fit, fit.decide(objective=TOTAL_ALONE)).recommendation
    assert (f"any quota above {keeping:.0f} risks" in advice) == runs_short


@pytest.mark.parametrize(("male_share", "quota", "direction"), [(1.0, 190, -1), (0.2, 150, 1)])
def test_the_male_share_is_moved_whichever_way_helps(male_share, quota, direction):
    model = harvest(quota=quota, male_share=male_share, ceiling=1.25)
    fit = allee.fit(model, EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=60, seed=1)
    action = fit.decide(objective=TOTAL_ALONE).actions[1]
    assert action.status == "needed" and np.sign(action.value - male_share) == direction
    assert fit.predict(male_share=action.value).estimates["mle"]["probability_of_decline"].estimate <= 0.1


def test_no_action_advised_by_default_runs_the_males_short():
    model = harvest(quota=200, male_share=0.5, ceiling=1.25, adult_survival="0.953 +- 0.02")
    fit = allee.fit(model, EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=100, seed=1)
    decision = fit.decide()
    advised = [action for action in decision.actions if action.status == "needed"]
    assert assert_readable(fit, decision).recommendation.startswith(
        f"Cut the quota from 200 to {advised[0].value:.0f} "
    )
    for action in advised:
        runs = fit.predict(**{action.lever.setting: action.value}).draws()
        assert ((runs.lowest_mating_success < 0.95) | (runs.population_ratio < 0.9)).mean() <= 0.1


def test_draws_are_only_those_that_were_projected_and_stay_joint():
    found = allee.predict(harvest(horizon=2), **PAIRING | {"pair_formation_rate": "LogNormal(0, 0.3)"}, seed=1).draws()
    assert len(found) == 1000 and found[["lowest_mating_success", "largest_quota"]].notna().all(axis=None)
    assert found.lowest_mating_success.corr(found.mating_success) > 0.95
