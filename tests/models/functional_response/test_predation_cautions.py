"""Cases in which the plain answer would mislead."""

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from support import shared

import allee


def noted(fit, code):
    """The values of each note with this code."""
    return [note.values for note in fit.notes if note.code == f"functional_response.{code}"]


@pytest.mark.parametrize(("strength", "handling", "expected"), [(0.8, 0, "cannot tell"), (0, 0.1, "supported")])
def test_interference_does_not_pass_for_satiation(quick, strength, handling, expected):
    rng, prey = np.random.default_rng(1), np.repeat([5.0, 10, 20, 40, 80], 16)
    predators = np.ceil(prey / 12) + rng.integers(0, 3, len(prey))
    eaten = rng.poisson(predators * 0.5 * prey / (1 + strength * (predators - 1) + 0.5 * handling * prey))
    fit = quick(pd.DataFrame({"prey": prey, "predators": predators, "eaten": eaten}), depleted=False, bootstrap=100)
    assert fit.estimates["mle"]["risk_ratio"].lower > 2 and fit.findings.verdicts["allee_effect"] == expected
    assert bool(noted(fit, "interference")) == bool(strength)
    assert ("do not clearly level off" in assert_readable(fit).answer[0]) == bool(strength)


def test_the_test_of_interference_on_isle_royale_is_the_reference_likelihood_ratio(quick):
    kills = pd.read_csv(shared("isle_royale_kills.csv")).rename(columns={"Time": "duration"})
    plain, hindered = (quick(kills, depleted=False, compare_responses="none", interference=on) for on in (False, True))
    scatter = hindered.findings.tests["overdispersion"]
    expected = 2 * (325.1093 - 316.9974) / (scatter.statistic / scatter.df[0])
    assert plain.findings.tests["interference"].statistic == pytest.approx(expected, rel=1e-3)
    assert "interference" not in hindered.findings.tests


def test_a_plateau_that_no_trial_reached_gives_no_advice_on_predators(quick):
    prey = np.repeat([2, 4, 8, 16, 32, 64], 10)
    eaten = np.round(0.6 * prey + np.tile([-1, 1], 30) * np.sqrt(0.24 * prey)).clip(0, prey) + (prey == 64)
    field = {"growth_rate": 0.5, "carrying_capacity": 200, "field_predators": 0.4, "current_density": 12}
    fit = quick(pd.DataFrame({"prey": prey, "eaten": eaten}), depleted=True, bootstrap=100, **field)
    assert "holling1" in noted(fit, "type_unsettled")[0]["responses"] and not fit.can_advise
    chapter = assert_readable(fit)
    assert "break-even" not in " ".join(chapter.answer) and "the best estimate is that" in chapter.answer[0]
    assert chapter.trust.judgement.startswith("Do not act") and "Remove" not in chapter.recommendation


def test_groups_offered_different_densities_are_each_judged_over_their_own(quick, trials):
    table = trials(lambda n: 0.05 * n**2 / (1 + 0.05 * n**2 / 20))
    grouped = table.assign(group=np.where(table["prey"] > 10, "Dense", "Sparse"))
    apart = quick(grouped, depleted=False, compare_responses="none")
    found = {name: each.estimate for name, each in apart.estimates["mle"].items()}
    load = found["attack_rate[Dense]"] * found["handling_time[Dense]"]
    assert found["risk_ratio[Dense]"] == pytest.approx((1 + 64 * load) / (1 + 16 * load))
    assert apart.estimates["mle"]["risk_ratio"].label == "risk to prey at density 2, relative to 8"
    [shown] = assert_readable(apart).story.tables.values()
    assert shown.iloc[0, 2].endswith("at 16 relative to 64") and not noted(apart, "beyond_group")
    assert apart.figures()["risk"].axes[0].get_ylabel().endswith("(1 at the highest density)")

    stretched = quick(grouped, depleted=False, low_density=2, high_density=64)
    assert {"population": "Dense", "tried": [16, 64]} in noted(stretched, "beyond_group")
    assert noted(stretched, "groups_under_poor_type")
    assert assert_readable(stretched).trust.judgement.startswith("Treat this answer as provisional")
    alike = quick(table.assign(group=["A", "B"] * 60), depleted=False, response="holling3")
    assert not noted(alike, "beyond_group") and not noted(alike, "groups_under_poor_type")


def test_calibration_with_too_few_refits_for_advice_still_runs(quick, trials):
    fit = quick(trials(lambda n: n / (1 + 0.1 * n), 5), depleted=False)
    assert allee.calibrate(fit, datasets=2, bootstrap=20, posteriors=0).summary()["fitted"].min() == 2
