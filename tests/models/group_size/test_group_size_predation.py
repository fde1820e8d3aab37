"""The forward model against the paper's verdicts, values computed apart from it, and closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support import cli

import allee
from allee.models.systems.group_size import paper

GROUPED = {"intercept": 1, "slope": 3.5 / np.log(300)}
SOLITARY = {"intercept": 1, "slope": 0}
RATES = {  # % killed in 30 days at 1, 50 and 300 animals: alone, and in groups
    (0, "constant"): ([2.9851, 2.4000, 1.2000], [2.9851, 0.8218, 0.5000]),
    (0, "linear"): ([0.0597, 2.4000, 7.2000], [0.0597, 0.2417, 0.6667]),
    (1000, "constant"): ([0.4996, 0.4800, 0.4000], [0.4996, 0.1453, 0.1053]),
    (1000, "linear"): ([10.0017, 10.0800, 10.4000], [10.0017, 2.9478, 2.2456]),
}


def predicted(curve, **settings):
    found = allee.predict(allee.GroupSize(**settings), seed=1, **curve).estimates["stated"]
    return {name: each.estimate for name, each in found.items()}


@pytest.mark.parametrize(("prey", "response"), RATES)
def test_the_table_of_rates(prey, response):
    for curve, expected in zip((SOLITARY, GROUPED), RATES[prey, response], strict=True):
        found = [predicted(curve, current_size=n, primary_prey=prey, numerical_response=response) for n in (1, 50, 300)]
        assert [100 * each["predation_rate"] for each in found] == pytest.approx(expected, abs=5e-5)
    rates = paper.community(prey, response == "linear").predation_rate(np.array([1, 50, 300]), 1)
    assert 100 * rates == pytest.approx(RATES[prey, response][0], abs=5e-5)


@pytest.mark.parametrize(
    ("prey", "response", "curve", "effect"),
    [
        (0, "constant", SOLITARY, "strong"),
        (0, "linear", SOLITARY, "none"),
        (1000, "constant", SOLITARY, "weak"),
        (1000, "linear", SOLITARY, "none"),
        (0, "constant", GROUPED, "strong"),
        (0, "linear", GROUPED, "none"),
        (1000, "constant", GROUPED, "strong"),
        (1000, "linear", GROUPED, "strong"),
    ],
)
def test_the_papers_eight_verdicts(prey, response, curve, effect):
    ratio = predicted(curve, current_size=1, primary_prey=prey, numerical_response=response)["risk_ratio"]
    assert effect == ("none" if ratio < 1 else "weak" if ratio < 1.5 else "strong")


@pytest.mark.parametrize("linear", [False, True])
def test_in_figure_3_a_steeper_line_gives_a_stronger_effect(linear):
    ends, ratios = np.array([1, 300]), []
    for largest in paper.FIGURE_3:
        assert paper.straight_line(ends, largest) == pytest.approx([1, largest])
        ratios.append(
            np.divide(*paper.community(1000, linear).predation_rate(ends, paper.straight_line(ends, largest)))
        )
    assert ratios == sorted(set(ratios))


def test_three_prey_each_with_its_own_rates_and_groups():
    found = predicted(
        {"intercept": 4, "slope": 0},
        current_size=80,
        area=500,
        period=10,
        predators=3,
        primary_prey=(600, 200),
        primary_group_size=(2, 5),
        search_rate=(0.5, 1.5, 2),
        handling_time=(3, 6, 1),
    )
    meetings = np.array([0.5 * 20, 1.5 * 300, 2 * 40]) / 500
    assert found["predation_rate"] == pytest.approx(3 * 10 * meetings[0] / (1 + meetings @ [3, 6, 1]) / 80)


@pytest.mark.parametrize("size", [1, 2, 50])
def test_neither_saturation_nor_the_limit_on_group_size_is_put_down_to_grouping(size):
    found = predicted({"intercept": 4, "slope": 0}, current_size=size, primary_prey=0)
    assert found["group_size"] == min(size, 4)
    assert found["risk_ratio"] == found["risk_ratio_constant_groups"] > 1
    assert found["grouping_ratio"] == 1


@pytest.mark.parametrize("seed", range(20))
def test_grouping_follows_the_sign_of_the_slope_and_the_parts_multiply(seed):
    rng = np.random.default_rng(seed)
    curve = {"intercept": rng.uniform(-2, 9), "slope": rng.normal()}
    found = predicted(
        curve,
        current_size=rng.uniform(1, 299),
        primary_prey=rng.choice([0, 100, 5000]),
        search_rate=rng.lognormal(size=2),
        numerical_response=rng.choice(["constant", "linear"]),
    )
    assert (found["grouping_ratio"] - 1) * curve["slope"] >= 0
    assert found["risk_ratio"] == pytest.approx(found["grouping_ratio"] * found["risk_ratio_constant_groups"])
    assert found["group_size"] >= 1


def test_each_remedy_brings_the_rate_to_the_target():
    settings = {"current_size": 20, "numerical_response": "linear", "target": 0.025}
    needed = predicted(GROUPED, **settings)
    for lever, name in (
        ("released", "animals_needed"),
        ("predators_removed", "predator_removal_needed"),
        ("primary_prey_removed", "primary_prey_removal_needed"),
    ):
        assert predicted(GROUPED, **settings, **{lever: needed[name]})["predation_rate"] == pytest.approx(0.025)


def test_animals_needed_by_lone_prey_has_a_closed_form():
    found = predicted(SOLITARY, primary_prey=0, target=0.01)  # the rate is 30 / (1000 + 5 N)
    assert found["animals_needed"] == pytest.approx(400 - 50)
    assert "primary_prey_removal_needed" not in found


def test_a_target_that_is_met_needs_nothing():
    found = predicted(GROUPED, target=0.5)
    assert [value for name, value in found.items() if name.endswith("needed")] == [0, 0, 0]


@pytest.mark.parametrize(
    ("response", "name", "said"),
    [
        ("constant", "primary_prey_removal_needed", "no removal of primary prey"),
        ("linear", "animals_needed", "no herd"),
    ],
)
def test_it_says_when_no_amount_does_it(response, name, said):
    words = f"predict group-size --set intercept=1 --set slope=0 --target 0.001 --numerical-response {response} --json"
    result = cli(*words.split()).json
    assert result["estimates"][name]["estimate"] is None
    assert any(said in warning for warning in result["warnings"])


def test_the_threshold_is_where_growth_is_zero():
    def growth(n):
        groups = n / (1 + GROUPED["slope"] * np.log(n))
        return np.log(1.2 * 0.95) - 5 * 365 * groups / (1000 + 5 * (1000 + groups)) / n

    for size in (3, 200):
        found = predicted(GROUPED, current_size=size, predators=5, recruitment=0.2, other_mortality=0.05)
        assert found["growth_rate"] == pytest.approx(growth(size))
        assert found["allee_threshold"] == pytest.approx(brentq(growth, 2, 300))


def test_a_herd_may_have_no_threshold_or_decline_at_every_size():
    assert predicted(GROUPED, recruitment=0.3, other_mortality=0.05)["allee_threshold"] == 0
    assert predicted(GROUPED, recruitment=0.03, other_mortality=0.05)["allee_threshold"] == np.inf
    crowded = predicted(SOLITARY, primary_prey=0, numerical_response="linear", recruitment=0.2, other_mortality=0.05)
    assert crowded["growth_rate"] < 0  # it grows when smaller, which is no Allee effect
    assert crowded["allee_threshold"] == 0


def test_a_distribution_is_carried_through():
    model = allee.GroupSize(predators="LogNormal(0, 0.3)")
    found = allee.predict(model, draws=20_000, seed=1, **SOLITARY).estimates["stated"]
    rate = found["predation_rate"]
    assert [rate.lower, rate.upper] == pytest.approx(0.0048 * np.exp([-0.588, 0.588]), rel=0.02)
    assert found["risk_ratio"].lower == pytest.approx(1.2)
    assert found["probability_grouping_adds"].estimate == 0


def test_draws_of_another_fit_stay_joint(caribou):
    search = np.random.default_rng(1).lognormal(0, 0.5, 4000)
    result = caribou.predict(search_rate=[search, 1.0], handling_time=[1 / search, 0.0], primary_prey=0)
    draws = result.draws()
    used = draws["predation_rate"] * (1000 + 20 / draws["group_size"]) * draws["group_size"] / (5 * 30)
    assert np.sort(used) == pytest.approx(np.sort(search))
    assert any("km² per predator per day" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"search_rate": (1, 2, 3)}, "the herd first"),
        ({"primary_group_size": (1, 2)}, "each primary prey"),
        ({"recruitment": 0.2}, "needs recruitment and other_mortality"),
        ({"family": "negative-binomial", "compare_families": True}, "cannot be compared"),
        ({"target": 5}, "at most 1"),
    ],
)
def test_settings_that_disagree_are_refused(settings, message):
    with pytest.raises(allee.InputError, match=message):
        allee.GroupSize(**settings)
