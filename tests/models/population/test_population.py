"""Populations from stated rates and mechanisms of one's own, against numbers worked out apart."""

import json
import math
from itertools import product

import numpy as np
import pytest
from readable import assert_readable
from scipy import special, stats

import allee
from allee.inference.decisions.least_action import Action
from allee.inference.decisions.mixes import best_mix
from allee.models.shared.population.chance import poisson_quantile

QUICK = {"seed": 1, "horizon": 10}
SHORT = {"survival": "0.85 ± 0.01", "recruitment": "0.15 ± 0.01", "survival_sd": 0.03, "recruitment_sd": 0.04}


def own(on, half_saturation, floor=0.0, included=False):
    return allee.Mechanism(name=f"low {on}", on=on, half_saturation=half_saturation, floor=floor, included=included)


def herd(*mechanisms, **settings):
    return allee.Population(
        mechanisms=mechanisms, **{"size": 40, "survival": 0.9, "recruitment": 0.3} | QUICK | settings
    )


def best(result, name):
    return result.estimates[result.method][name].estimate


def codes(result):
    return {note.code for note in result.notes}


@pytest.fixture(scope="module")
def declining():
    mechanism = own("recruitment", "15 ± 3", included=True)
    return herd(mechanism, **SHORT, size=25, horizon=20, most_released=20)


@pytest.mark.parametrize(
    ("mechanisms", "threshold"),
    [
        ([("survival", 2)], 11.7647),
        ([("recruitment", 20)], 11.7647),
        ([("survival", 2), ("recruitment", 20)], 31.0961),
        ([("survival", 10, 0.9)], 0),
        ([("recruitment", 10, 0.5)], 0),
        ([("survival", 10, 0.9), ("recruitment", 10, 0.5)], 4.2669),
    ],
)
def test_the_six_closed_form_thresholds(mechanisms, threshold):
    found = herd(*(own(*each) for each in mechanisms))
    assert best(found, "allee_threshold") == pytest.approx(threshold, abs=5e-5)
    assert found.findings.verdicts["allee_threshold"] == ("supported" if threshold else "not supported")
    assert best(found.predict(), "allee_threshold") == best(found, "allee_threshold")


def test_each_mechanism_is_taken_away_in_turn():
    functions = {"survival": lambda size: size / (size + 2), "recruitment": lambda size: size / (size + 20)}
    found = herd(*(allee.Mechanism(f, name=f"low {on}", on=on, included=False) for on, f in functions.items()), size=20)
    growth = 0.9 * 20 / 22 * 1.15
    assert best(found, "growth_factor") == pytest.approx(growth)
    assert best(found, "growth_factor_without[low survival]") == pytest.approx(0.9 * 1.15)
    assert best(found, "growth_lost_to[low recruitment]") == pytest.approx(0.9 * 20 / 22 * 1.3 - growth)
    when_large = 0.9 * 200 / 202 * 1.15
    assert best(found, "growth_lost_by_being_small[low survival]") == pytest.approx(when_large - growth)
    assert best(found, "threshold_due_to[low survival]") == pytest.approx(31.0961 - 11.7647, abs=1e-4)
    alone = herd(own("recruitment", 20), size=20)
    assert best(found, "extinction_probability_without[low survival]") == best(alone, "extinction_probability")
    added = best(found, "extinction_probability") - best(alone, "extinction_probability")
    assert best(found, "risk_due_to[low survival]") == pytest.approx(added) and added > 0.2
    assert found.findings.verdicts["threshold_only_in_combination"] == "not supported"
    assert "higher than the sum" in " ".join(assert_readable(found).answer)


def test_a_threshold_that_only_the_combination_makes_is_said_to_be_so():
    found = herd(own("survival", 10, 0.9), own("recruitment", 10, 0.5))
    assert found.findings.verdicts["threshold_only_in_combination"] == "supported"
    chapter = assert_readable(found)
    assert "about 4 animals, a threshold that exists only because the mechanisms combine" in chapter.answer[0]
    assert chapter.recommendation.startswith("Take no new action.") and "population.exact_values" in codes(found)


def test_a_mechanism_adds_only_its_change_from_where_the_rate_was_measured():
    mechanism = own("survival", 2, included=True)
    assumed = herd(mechanism)
    assert best(assumed, "survival_now") == pytest.approx(0.9) and "population.measured_now" in codes(assumed)
    assert best(assumed.predict(size=10), "survival_now") == pytest.approx(0.9 * (10 / 12) / (40 / 42))
    assert best(assumed, "growth_factor_without[low survival]") == pytest.approx(0.9 * 42 / 40 * 1.3)
    stated = herd(mechanism, survival_measured_at=[50, 200])
    assert best(stated, "survival_now") == pytest.approx(0.9 * (40 / 42) / math.sqrt(50 / 52 * 200 / 202))
    assert "population.measured_now" not in codes(stated)
    assert stated.growth([100]).growth_factor[0] == pytest.approx(1.17 * (100 / 102) / math.sqrt(50 / 52 * 200 / 202))


def test_a_mechanism_cannot_have_killed_more_than_died():
    with pytest.raises(allee.InputError, match=r"would kill 20.0% a year, but only 10.0% died"):
        herd(own("survival", 10, included=True))
    slight = herd(own("survival", 5, included=True))
    assert "population.deaths_exceeded" in codes(slight) and best(slight, "survival_now") == pytest.approx(0.9)
    doubtful = herd(own("survival", "Uniform(2, 7)", included=True))
    [note] = [note for note in doubtful.notes if note.code == "population.deaths_exceeded"]
    assert note.values["share"] == pytest.approx((7 - 40 / 9) / 5, abs=0.03)
    assert doubtful.predict().draws()["growth_factor_without[low survival]"].max() == pytest.approx(1.3)


def test_draws_from_one_analysis_stay_joint():
    first = np.random.default_rng(1).uniform(5, 15, 500)
    mechanism = allee.Mechanism(
        lambda size, p: size / (size + p["a"] + p["b"]),
        on="recruitment",
        included=False,
        parameters={"a": first, "b": 20 - first},
    )
    assert herd(mechanism).predict().draws().allee_threshold.to_numpy() == pytest.approx(11.7647, abs=1e-4)


def test_the_interval_of_the_threshold_is_that_of_its_closed_form():
    found = herd(own("survival", "LogNormal(0.7, 0.3)")).estimates["stated"]["allee_threshold"]
    expected = np.exp(0.7 + 0.3 * np.array([-1.96, 0, 1.96])) / 0.17
    assert [found.lower, found.estimate, found.upper] == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("mean", [0.0, 0.3, 4.0, 19.9, 20.0, 60.0])
def test_births_are_poisson(mean):
    levels = (np.arange(4000) + 0.5) / 4000
    found = np.array([poisson_quantile(mean, z) for z in special.ndtri(levels)])
    assert np.mean(found == stats.poisson.ppf(levels, mean)) > 0.99


@pytest.mark.parametrize("ceiling", [None, 24])
def test_risk_is_that_of_the_exact_markov_chain(ceiling):
    """Over the number of females, with those below the level absorbed."""
    most = (ceiling or 240) // 2
    females, step = np.arange(most + 1), np.zeros((most + 1, most + 1))
    for now in range(5, most + 1):
        recruits = 0.3 * 2 * now / (2 * now + 20)
        for alive, chance in enumerate(stats.binom.pmf(np.arange(now + 1), now, 0.88)):
            step[now, alive:most] += chance * stats.poisson.pmf(females[: most - alive], alive * recruits)
        step[now, most] = 1 - step[now].sum()
    expected = 1 - np.linalg.matrix_power(step, 15)[10, 5:].sum()
    found = herd(own("recruitment", 20), size=20, survival=0.88, horizon=15, ceiling=ceiling)
    assert best(found, "extinction_probability") == pytest.approx(expected, abs=0.024)  # three standard errors
    assert found.findings.tables["forecast"].extinction_probability.iloc[-1] == best(found, "extinction_probability")
    assert (found.predict().draws().final_size.max() == 24) == bool(ceiling)


def test_years_vary_as_stated_and_together_if_asked():
    def final(**settings):
        return herd(size=1e6, horizon=1, **settings).predict().draws().final_size / 1e6

    assert final(survival_sd=0.02).std() == pytest.approx(0.02 * 1.3, rel=0.06)
    assert final(recruitment_sd=0.04).std() == pytest.approx(0.04 * 0.9, rel=0.06)
    both = {"survival_sd": 0.02, "recruitment_sd": 0.04}
    assert final(**both).std() == pytest.approx(math.hypot(0.026, 0.036), rel=0.06)
    assert final(**both, year_correlation=1).std() == pytest.approx(0.026 + 0.036, rel=0.06)
    wide = herd(size=1e6, horizon=40, survival=0.8, survival_sd=0.08)
    simulated = np.log(wide.predict().draws().final_size / 1e6).mean() / 40
    assert math.log(best(wide, "long_run_growth_factor")) == pytest.approx(simulated, abs=0.001)


def test_each_action_does_what_it_says():
    large = herd(size=1e6, horizon=2)
    acted = large.predict(deaths_prevented=0.5, recruitment_raised=0.2)
    assert best(acted, "growth_factor") == pytest.approx(0.95 * 1.36)
    assert best(acted, "final_size") == pytest.approx(1e6 * (0.95 * 1.36) ** 2, rel=1e-3)
    released = large.predict(released=2e5, release_years=2, release_success=0.5)
    assert best(released, "final_size") == pytest.approx((1.1e6 * 1.17 + 1e5) * 1.17, rel=1e-3)


def test_the_mix_is_as_cheap_as_any_on_the_whole_grid():
    levers = [allee.Lever("a", "a", 0, 30, whole=True), allee.Lever("b", "b", 0, 0.6), allee.Lever("c", "c", 0, 0.4)]
    actions = [Action(lever, "unreachable", lever.furthest, 0.0) for lever in levers]

    def chance(changes):
        return (changes.get("a", 0) / 30) ** 0.5 + changes.get("b", 0) ** 0.7 + 2 * changes.get("c", 0) ** 0.8

    for prices in ([1, 1, 1], [5, 1, 2], [1, 3, 9], [20, 1, 1]):
        grid = product(range(31), range(61), range(41))
        least = min(np.dot(prices, g) for g in grid if chance({"a": g[0], "b": g[1] / 100, "c": g[2] / 100}) >= 1.4)
        mix = best_mix(actions, dict(zip("abc", prices, strict=True)), chance, lambda value: value >= 1.4)
        assert mix.is_enough and chance(mix.changes) >= 1.4 and least <= mix.cost <= 1.02 * least


def test_an_action_that_saves_next_to_nothing_is_left_out():
    levers = [allee.Lever(name, name, 0, 200, whole=True) for name in "ab"]
    actions = [Action(lever, "unreachable", lever.furthest, 0.0) for lever in levers]

    def chance(changes):
        return changes.get("a", 0) + min(changes.get("b", 0), 1)

    assert best_mix(actions, {"a": 10, "b": 1}, chance, lambda value: value >= 100).changes == {"a": 100}
    assert best_mix(actions, {"a": 10, "b": 1}, chance, lambda value: value >= 10).changes == {"a": 9, "b": 1}


def test_the_cheapest_mix_meets_the_objective_with_nothing_to_spare(declining):
    costs = {"released": 1000, "deaths_prevented": 900, "recruitment_raised": 700}
    decision = declining.decide(costs=costs)
    mix, steps = decision.mix, {"released": 1, "deaths_prevented": 0.01, "recruitment_raised": 0.01}
    assert len(mix.changes) > 1 and decision.scenarios[-1].changes == mix.changes
    assert mix.cost == pytest.approx(sum(costs[name] * value / steps[name] for name, value in mix.changes.items()))
    assert mix.cost < min(mix.cost_of(action) for action in decision.actions if action.status == "needed")
    assert best(declining.predict(**mix.changes), "extinction_probability") == pytest.approx(1 - mix.probability)
    assert mix.probability >= 0.9 and decision.lead.value == 1
    for name, value in mix.changes.items():
        assert best(declining.predict(**{**mix.changes, name: value - steps[name]}), "extinction_probability") > 0.1
    chapter = assert_readable(declining, decision)
    assert chapter.recommendation.startswith(f"Release {mix.changes['released']:.0f} animals now")
    assert "cheapest plan found" in chapter.recommendation


@pytest.mark.slow
def test_without_costs_one_action_is_advised_or_else_all_together(declining):
    decision = declining.decide()
    assert decision.lead.lever.setting == "deaths_prevented" and math.isnan(decision.mix.cost)
    assert assert_readable(declining, decision).recommendation.startswith("Prevent ")
    limits = {"most_released": 10, "most_deaths_prevented": 0.2, "most_recruitment_raised": 0.25}
    limited = herd(**SHORT | limits, size=20, horizon=20)
    chapter = assert_readable(limited)
    assert {action.status for action in chapter.decision.actions} == {"unreachable"} and chapter.decision.mix.is_enough
    assert "No single action is enough" in chapter.recommendation and "no threshold can be given" in chapter.answer[0]


@pytest.mark.parametrize(
    ("settings", "answer", "advice"),
    [
        ({"survival": "0.5 ± 0.02", "most_deaths_prevented": 0.1}, "decline at every size", "Look for stronger"),
        ({"survival": "0.84 ± 0.04", "size": 400}, "cannot tell whether these 400 animals", "Take no new action"),
        ({"survival": "0.74 ± 0.01", "size": 900, "ceiling": 1000}, "up to the ceiling of 1,000", "Keep counting"),
        ({"survival": "0.9 ± 0.01", "size": 6}, "These 6 animals are declining by 4% a year", "Release"),
    ],
)
def test_each_outcome_is_worded(settings, answer, advice):
    chapter = assert_readable(herd(own("recruitment", 20), **settings))
    assert answer in chapter.answer[0] and advice in chapter.recommendation


def test_it_is_written_in_every_form_and_repeats_with_its_seed(declining, tmp_path):
    decision = declining.decide(objective=allee.Objective("growth_factor", "at_least", 1))
    assert "of continued decline" in declining.report(tmp_path / "herd.md", decision=decision).read_text()
    assert set(declining.figures()) == {"growth", "forecast"}
    assert {"summary", "growth against size", "forecast"} <= set(declining.tables())
    found = json.loads(json.dumps(declining.to_dict(), allow_nan=False))
    again = herd(own("recruitment", "15 ± 3", included=True), **SHORT, size=25, horizon=20, most_released=20)
    assert found == json.loads(json.dumps(again.to_dict())) and found["stated"]["estimates"]["allee_threshold"]["lower"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: herd(survival=85), "survival.* must be at most 1"),
        (lambda: herd(survival=None), "Give survival as a fit"),
        (lambda: herd(size=None), "Please give size"),
        (lambda: herd(celing=100), "Did you mean 'ceiling'"),
        (lambda: herd(ceiling=30), "below the size of 40"),
        (lambda: herd(counts="counts.csv"), "counts takes a fit"),
        (lambda: herd("groups.nc"), "allee.load"),
        (lambda: herd(lambda size: size), "Say which rate"),
        (lambda: herd(own("survival", 1), own("survival", 2)), "a name of its own"),
        (lambda: herd(allee.Mechanism(lambda size: 1 - size, on="survival")), "gives -39 at a size of 40"),
        (lambda: herd(allee.Mechanism(math.exp, on="survival")), "must take an array"),
        (lambda: allee.Mechanism(on="survival", half_saturation=2, trial_area="1 ha"), "trial_area has no meaning"),
        (lambda: allee.Mechanism(on="survival", half_saturation=2, time_unit="ha"), "which is no time"),
        (lambda: herd(costs={"release": 1}), "Did you mean 'released'"),
        (lambda: herd(costs={"released": 0}), "above 0"),
        (lambda: herd(costs={"predators_removed": 1}), "needs a mechanism of predation"),
        (lambda: herd().predict(predators_removed=0.5), "needs a mechanism of predation"),
        (lambda: herd().predict(survival_measured_at=9), "cannot change it"),
    ],
)
def test_a_slip_gets_one_clear_message(make, message):
    with pytest.raises(allee.InputError, match=message):
        make()
