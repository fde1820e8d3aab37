"""Trials given as means with their standard errors, against SciPy."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from readable import assert_readable
from scipy import optimize, special, stats
from support import ROOT, assert_gradient, cli

import allee

CASES = ROOT / "tests" / "cases" / "core"
MEANS = pd.read_csv(CASES / "means.csv")
ALONE = {"compare_responses": "none"}


def rogers(prey, attack, handling):
    return prey - special.lambertw(attack * handling * prey * np.exp(-attack * (1 - handling * prey))).real / (
        attack * handling
    )


def holling(prey, attack, handling):
    return attack * prey / (1 + attack * handling * prey)


def loglik(attack, handling):
    """Binomial, for as many trials as the pooled dispersion leaves. It is widened by the variance of t with 42 df."""
    prey, eaten, se, n = MEANS.to_numpy().T
    dispersion = np.mean(n * se**2 / (eaten * (1 - eaten / prey))) * 42 / 40
    expected = rogers(prey, attack[..., None], handling[..., None])
    deviance = 2 * (special.rel_entr(eaten, expected) + special.rel_entr(prey - eaten, prey - expected))
    return stats.norm.logpdf(se * np.sqrt(deviance * n / dispersion), 0, se).sum(axis=-1)


def as_means(prey, eaten):
    """The table of means for trials of shape (replicates, densities)."""
    return pd.DataFrame({"prey": prey, "eaten": eaten.mean(axis=0), "se": stats.sem(eaten), "n": len(eaten)})


def test_means_with_n_have_the_binomial_quasi_likelihood(quick):
    best = optimize.minimize(lambda u: -loglik(*map(np.array, np.exp(u))), [0, -2], method="Nelder-Mead", tol=1e-10)
    fit = quick(MEANS, depleted=True)
    assert fit.mle.values == approx(np.exp(best.x), rel=1e-5) and fit.mle.loglik == approx(-best.fun, abs=1e-8)
    assert fit.mle.values == approx([0.8567, 0.0887], rel=2e-3)
    assert (
        "6 means of 48 trials" in assert_readable(fit).answer[-1]
        and "standard error in 'se'" in fit.to_dict()["notes"][0]
    )


def test_means_without_n_count_as_the_poisson_trials_that_their_errors_are_worth():
    prey, eaten, se = pd.read_csv(CASES / "means3.csv").to_numpy().T

    def deviances(logs):
        return 2 * special.kl_div(eaten, holling(prey, *np.exp(logs))) * eaten / se**2

    logs = optimize.minimize(lambda u: deviances(u).sum(), [0, -2], method="Nelder-Mead", tol=1e-12).x
    best = np.exp(logs)
    options = ("--replaced", "--decimal", ".", "--method", "mle", "--bootstrap", 200, "--json")
    found = cli("fit", "functional-response", CASES / "means3.csv", *options).json
    assert [found["mle"]["estimates"][name]["estimate"] for name in ("attack_rate", "handling_time")] == approx(
        best, rel=1e-4
    )
    assert found["mle"]["loglik"] == approx(stats.norm.logpdf(se * np.sqrt(deviances(logs)), 0, se).sum(), abs=1e-7)
    assert found["verdicts"]["allee_effect"] == "cannot tell" and "taken as exact" in found["warnings"][0]


def test_the_posterior_is_that_of_quadrature_and_the_bootstrap_agrees():
    fit = allee.fit(allee.FunctionalResponse(depleted=True, **ALONE), MEANS, bootstrap=400)
    grid = np.meshgrid(np.geomspace(0.2, 5, 300), np.geomspace(0.02, 0.25, 300), indexing="ij")
    priors = [
        stats.norm.logpdf(np.log(x), *p.distribution.arguments) for x, p in zip(grid, fit.parameters, strict=True)
    ]
    weights = np.exp(loglik(*grid) + sum(priors))
    for axis, name in enumerate(("attack_rate", "handling_time")):
        mass = weights.sum(axis=1 - axis) / weights.sum()
        ends = np.interp([0.025, 0.5, 0.975], mass.cumsum() - mass / 2, np.unique(grid[axis]))
        for method, tolerance in (("posterior", 0.04), ("mle", 0.12)):
            found = fit.estimates[method][name]
            assert [found.lower, found.estimate, found.upper] == approx(ends, rel=tolerance)


@pytest.mark.slow
def test_the_defaults_give_a_verdict_and_a_report(tmp_path):
    ran = cli("fit", "functional-response", CASES / "means.csv", "--depleted", "--json", "--out", tmp_path)
    assert (ran.status, ran.json["verdicts"]["allee_effect"], ran.json["warnings"]) == (0, "supported", [])
    assert "one standard error either way" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert allee.load(tmp_path).to_dict() == ran.json
    assert assert_readable(allee.load(tmp_path)).answer[0].startswith("Yes: the risk")


@pytest.mark.parametrize("depleted", [True, False])
@pytest.mark.parametrize("columns", [["n"], []])
def test_the_gradient_with_two_prey_and_interference(bound, depleted, columns):
    table = {"prey_1": [4, 8, 0, 30], "prey_2": [10, 5, 20, 20], "predators": [1, 2, 3, 1], "n": [3, 4, 5, 6]}
    table |= {
        "eaten_1": [1.5, 3.25, 0, 6.1],
        "eaten_2": [2.5, 1.5, 7.2, 3],
        "se_1": [0.3, 0.5, 0, 1],
        "se_2": [0.4] * 4,
    }
    table = {name: values for name, values in table.items() if name != "n" or columns}
    likelihood = bound(table, depleted=depleted, response="flexible", interference=True)
    assert_gradient(likelihood, [0.4, 0.3, 0.05, 0.1, 0.3, 0.5])


def test_other_spellings_and_a_standard_deviation_give_the_same_fit(quick):
    spelt = MEANS.set_axis(["Prey density", "Mean eaten", "SEM", "Replicates"], axis=1)
    spread = MEANS.assign(se=MEANS.se * np.sqrt(MEANS.n)).rename(columns={"se": "SD"})
    fits = [quick(table, depleted=True, **ALONE) for table in (MEANS, spelt, spread)]
    assert [fit.mle.loglik for fit in fits] == approx([fits[0].mle.loglik] * 3)


def test_each_standard_error_is_obeyed(quick):
    usual, doubled = (quick(MEANS.assign(se=MEANS.se * k), depleted=True, **ALONE).mle for k in (1, 2))
    assert doubled.standard_errors == approx(2 * usual.standard_errors, rel=0.1)
    vague = [pd.DataFrame({"prey": [50], "eaten": [eaten], "se": [1e4], "n": [8]}) for eaten in (45.0, 2.0)]
    high, low = (quick(pd.concat([MEANS, row]), depleted=True, **ALONE).mle.values for row in vague)
    assert high == approx(low, rel=1e-4)
    scattered = quick(MEANS.assign(se=MEANS.se / 20), depleted=True, **ALONE)
    assert any("as far from this curve" in text for text in scattered.warnings)
    assert any("fewer than 5 trials" in text for text in quick(MEANS.assign(n=3), depleted=True, **ALONE).warnings)


@pytest.mark.parametrize(("depleted", "attack", "handling"), [(False, 0.15, 0.3), (True, 0.2, 0.3), (True, 2.0, 0.09)])
def test_means_give_the_curve_of_their_single_trials(quick, depleted, attack, handling):
    """Weighted by their errors, the means of so few kills put the attack rate about 12% too low, and often far more."""
    rng, prey, ratios = np.random.default_rng(1), np.array([2, 4, 8, 16, 32, 64]), []
    for _ in range(10):
        if depleted:
            eaten = rng.binomial(prey, rogers(prey, attack, handling) / prey, (5, 6))
        else:
            eaten = rng.poisson(holling(prey, attack, handling), (5, 6))
        singly = pd.DataFrame({"prey": np.tile(prey, 5), "eaten": eaten.ravel()})
        of_means, of_trials = (quick(t, depleted=depleted, **ALONE).mle.values for t in (as_means(prey, eaten), singly))
        ratios.append(of_means[0] / of_trials[0])
    assert np.isclose(ratios, 1, rtol=1e-4).sum() >= 8  # the rest have dispersions that differ by chance
    assert np.mean(ratios) == approx(1, abs=0.03)


def test_a_standard_error_of_zero_does_not_pin_the_curve(quick):
    eaten = [2, *MEANS.eaten[1:]]
    zero, least = (quick(MEANS.assign(eaten=eaten, se=[se, *MEANS.se[1:]]), depleted=True) for se in (0, 1 / 8))
    assert zero.mle.loglik == least.mle.loglik and any("standard error of 0 (row 2)" in text for text in zero.warnings)


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"n": 1}, {}, "two trials or more"),
        ({"se": -0.1}, {}, "'se'"),
        ({"eaten": 2.5}, {}, "More were eaten"),
        ({}, {"overdispersion": True}, "Leave out overdispersion"),
    ],
)
def test_what_cannot_be_is_refused(quick, changes, settings, message):
    with pytest.raises(allee.InputError, match=message):
        quick(MEANS.assign(**changes), depleted=True, **settings)


@pytest.mark.slow
def test_intervals_hold_for_the_means_of_overdispersed_counts(quick):
    """The trials are beta-binomial, which the likelihood of their means does not assume."""
    rng, prey, hits = np.random.default_rng(1), np.array([2, 4, 8, 16, 32, 64]), []
    share, n, dispersion = rogers(prey, 0.9, 0.09) / prey, 8, 0.1
    for _ in range(200):
        eaten = rng.binomial(prey, rng.beta(share / dispersion, (1 - share) / dispersion, (n, 6)))
        found = quick(as_means(prey, eaten), depleted=True, bootstrap=200, **ALONE).estimates["mle"]
        hits.append([found[k].lower < v < found[k].upper for k, v in (("attack_rate", 0.9), ("handling_time", 0.09))])
    assert (np.mean(hits, axis=0) > 0.9).all()


def test_controls_without_a_predator_are_not_predation(quick):
    table = pd.read_csv(CASES / "controls.csv")
    fit = quick(table, depleted=True, columns={"predators": "PredNo"})
    hunted = table[table.PredNo > 0]
    prey = hunted.prey.to_numpy()
    best = optimize.minimize(
        lambda u: -stats.binom.logpmf(hunted.eaten, prey, rogers(prey, *np.exp(u)) / prey).sum(),
        [0, -2],
    )
    assert fit.mle.values == approx(np.exp(best.x), rel=1e-4) and fit.mle.values[0] == approx(0.880, abs=5e-4)
    assert [(entry.reason, len(entry.rows)) for entry in fit.excluded] == [
        ("no predator was present", len(table) - len(hunted))
    ]
    lost = quick(table.assign(eaten=table.eaten.clip(1)), depleted=True, columns={"predators": "PredNo"})
    assert any("lost in trials with no predator" in text for text in lost.warnings)
