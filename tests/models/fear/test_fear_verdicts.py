import runpy
from itertools import combinations

import numpy as np
import pytest
from readable import assert_readable
from support import EXAMPLES, ROOT

import allee
from allee.data.reader import read_table
from allee.models.systems.fear import evidence, sampling
from allee.models.systems.fear.contrasts import Contrasts
from allee.models.systems.fear.design import moments
from allee.reports.systems.fear.experiment import letters


def line(density):
    return 26 - 0.1 * density


def said(fit):
    return " ".join(assert_readable(fit).answer)


@pytest.mark.slow
@pytest.mark.parametrize("dispersion", [None, 1e-6])
def test_with_no_effect_among_many_treatments_claims_stay_below_the_level(experiment, dispersion):
    """Also with the unequal scatter of counts. Unadjusted tests of the same data find something in most."""
    model, claims, naive = allee.Fear(), [], []
    for seed in range(60):
        frame = experiment(dict.fromkeys(["control", *"abcd"], line), seed, vials=8, dispersion=dispersion)
        data = model.prepare(read_table(frame, model.layouts()))
        start = sampling.least_squares(data) | {"residual_sd": 1.0}
        sd = np.std(data["fecundity"] - moments(start, data, "fecundity")[0])
        contrasts = {"fecundity": Contrasts(start | {"residual_sd": sd}, data, "fecundity", ())}
        pairs = evidence.pairwise(contrasts)
        claims.append(
            (pairs["adjusted_p"] < 0.05).any() or evidence.overall(evidence.relative(contrasts)) == "supported"
        )
        naive.append((pairs["p"] < 0.05).any())
    assert np.mean(claims) <= 0.05 and np.mean(naive) > 0.4


@pytest.mark.parametrize("bootstrap", [0, 200])
def test_with_no_effect_the_report_claims_none(quick, experiment, bootstrap):
    fit = quick(
        experiment(dict.fromkeys(["control", "a", "b"], line), 3), {"bootstrap": bootstrap}, carrying_capacity=10
    )
    assert "supported" not in fit.findings.verdicts.values()
    text = said(fit)
    assert "do not show that fear changes this risk" in text and "nan" not in text
    assert not any(claim in text for claim in ("Yes", "lowers", "raises", "is a handicap"))
    assert text.startswith("The data cannot tell, because 144 vials are too few for how much they vary. More vials")


def test_a_large_experiment_rules_an_effect_out(quick, experiment):
    fit = quick(experiment({"control": line, "fear": line}, 1, vials=400))
    assert set(fit.findings.verdicts.values()) == {"not supported"} and said(fit).startswith("No:")
    assert "No treatment costs as much as 5%" in said(fit)


def test_the_same_share_lost_at_every_density_is_a_cost_but_no_allee_effect(quick, experiment):
    fit = quick(experiment({"control": line, "fear": lambda d: 0.6 * line(d)}, 1, sd=1))
    assert fit.findings.tests["interaction"].p < 1e-6
    assert fit.findings.verdicts["fear_effect"] == "supported" and fit.findings.verdicts["allee_effect"] != "supported"
    assert "that alone does not show an extra cost" in said(fit) and "so fear does have a cost" in said(fit)


@pytest.mark.parametrize("fear", [lambda d: 26 - 0.14 * d, lambda d: 34 - 0.1 * d, lambda d: 28 - 0.05 * d])
def test_a_cost_at_high_density_or_a_benefit_is_no_allee_effect(quick, experiment, fear):
    fit = quick(experiment({"control": line, "fear": fear}, 1, sd=1))
    assert fit.findings.verdicts["allee_effect"] == "not supported"
    assert assert_readable(fit).recommendation.startswith("Give small populations no more shelter")


def test_a_relative_effect_is_told_from_an_absolute_one(quick, experiment):
    relative = quick(experiment({"control": line, "fear": lambda d: 19 - 0.056 * d}, 1, sd=0.7))
    assert relative.findings.verdicts["allee_effect"] == "supported"
    assert relative.findings.verdicts["absolute_allee_effect"] == "not supported"

    humped = experiment({"control": line, "fear": lambda d: 8 + 5 * np.log(d) - 0.15 * d}, 1, sd=1)
    straight = quick(humped, compare_shapes=True)
    table = straight.findings.tables[evidence.ABSOLUTE]
    assert set(table["treatment"][table["verdict"] == "supported"]) == {"fear"}
    assert "With “fear”, being few is a handicap in itself" in said(straight)
    assert any('shape="hump"' in text for text in straight.warnings)
    assert straight.comparison.conclusion == "The data clearly prefer hump."
    found = quick(humped, {"bootstrap": 200}, shape="hump").estimates["mle"]
    assert found["probability_hump[fear]"].estimate > 0.99 and found["probability_hump[control]"].estimate < 0.05
    assert found["log_interaction[fear]"].lower < 5 < found["log_interaction[fear]"].upper


def test_a_straight_line_alone_never_rules_out_a_hump(quick, experiment):
    fit = quick(experiment({"control": line, "fear": line}, 1, vials=1, sd=0.01))
    assert fit.findings.verdicts["absolute_allee_effect"] == "cannot tell"
    assert any("only 8 vials" in text for text in fit.warnings)


def test_held_values_are_no_evidence(quick, experiment):
    fit = quick(experiment({"control": line, "fear": line}, 1), {"fixed": {"treatment": -8, "interaction": 0.05}})
    assert fit.findings.verdicts["fear_effect"] != "supported" and fit.findings.verdicts["allee_effect"] != "supported"
    assert "the effect of “fear” was assumed" in said(fit)


def test_the_report_says_when_fear_lowers_the_risk(quick):
    fit = quick(EXAMPLES / "fear_simulated.csv", {"bootstrap": 200}, carrying_capacity=10, runs=1000)
    assert "Fear lowers the risk here" in said(fit)
    assert assert_readable(fit).recommendation.startswith("Do not assume that keeping predators away would help")


def test_the_bundled_fit_is_told_drawn_and_saved(flies, tmp_path):
    assert said(flies).startswith("Yes") and "Fear raises the risk here" in said(flies)
    figures = flies.figures()
    assert [len(figures[name].axes) for name in ("responses", "bifurcation", "extinction")] == [2, 3, 4]
    flies.save(tmp_path / "flies.nc")
    loaded = allee.load(tmp_path / "flies.nc")
    assert loaded.to_dict() == flies.to_dict() and said(loaded) == said(flies)


def test_a_point_estimate_with_odd_labels_and_a_fine_grid_has_a_page(quick, experiment, tmp_path):
    frame = experiment({"control": line, "_<b>$x$": line, "a[1], b/c": line}, 1, vials=2, densities=range(5, 160, 12))
    fit = quick(frame, mapping="fecundity", grid_size=9, noise_sd=0)
    fit.report(tmp_path / "page.html")
    assert "<b>$x$" not in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_starting_with_more_meets_an_objective(flies):
    decision = flies.decide(objective=allee.Objective("extinction_risk", "at_most", 0.05))
    action = decision.actions[0]
    assert (action.lever.setting, action.status) == ("initial_size", "needed")
    draws = flies.draws().thinned(decision.draws)
    models = [flies.model.scenario(initial_size=size) for size in (action.value - 1, action.value)]
    risks = [model.derive(draws, flies.data)["extinction_risk"].values for model in models]
    assert np.mean(risks[0] <= 0.05) < 0.9 <= np.mean(risks[1] <= 0.05)


@pytest.mark.parametrize("seed", range(10))
def test_treatments_share_a_letter_unless_they_differ(seed):
    rng, labels = np.random.default_rng(seed), tuple("ABCDEF")
    differing = [pair for pair in combinations(labels, 2) if rng.random() < 0.4]
    found = dict(zip(labels, letters(labels, differing), strict=True))
    for first, second in combinations(labels, 2):
        assert bool(set(found[first]) & set(found[second])) == ((first, second) not in differing)


def test_the_bundled_table_is_what_its_script_writes():
    script = runpy.run_path(str(ROOT / "scripts" / "simulate_fear.py"))
    assert script["text"]() == (EXAMPLES / "fear_simulated.csv").read_text(encoding="utf-8")


@pytest.mark.slow
def test_with_no_effect_whole_fits_claim_one_in_under_five_percent(quick, experiment):
    null = dict.fromkeys(["control", "a", "b"], lambda d: 20)
    fits = (quick(experiment(null, seed, dispersion=0.05)) for seed in range(400))
    assert np.mean(["supported" in fit.findings.verdicts.values() for fit in fits]) < 0.05


def convex(density):
    return 20 / (1 + density / 30)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("lacking", [[160], [16], [16, 80]])
def test_one_bent_curve_tried_at_other_densities_is_no_effect(quick, experiment, lacking, seed):
    vials = experiment({"control": convex, "mantid": convex}, seed, sd=0.5)
    fit = quick(vials[(vials["treatment"] != "control") | ~vials["density"].isin(lacking)])
    assert fit.findings.verdicts["allee_effect"] == fit.findings.verdicts["fear_effect"] == "cannot tell"
    assert any("No verdict can be given on “mantid”" in text for text in fit.warnings) and "too unlike" in said(fit)


def test_straight_lines_tried_at_other_densities_still_get_a_verdict(quick, experiment):
    vials = experiment({"control": line, "mantid": lambda d: 16 - 0.04 * d}, 1, sd=0.5)
    fit = quick(vials[(vials["treatment"] != "control") | (vials["density"] != 16)])
    assert fit.findings.verdicts["allee_effect"] == "supported"
