from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.multitest import multipletests
from support import EXAMPLES, assert_gradient, cli, shared

from allee.models.systems.fear import sampling
from allee.models.systems.fear.contrasts import Contrasts, holm

REAL = ("--where", "Sp1=SIM", "--where", "Temp=Hot", "--column", "treatment=Wasp", "--column", "density=Sp1_Dens")
QUICK = ("--control", "Safe", "--method", "mle", "--bootstrap", 0, "--runs", 100, "--json")
FORMULA = "C(treatment, Treatment('control')) * density"


@pytest.fixture(scope="module")
def vials():
    """The bundled table, unbalanced, in blocks, and with some masses missing."""
    frame = pd.read_csv(EXAMPLES / "fear_simulated.csv", comment="#").sample(120, random_state=1, ignore_index=True)
    frame["block"] = np.array(list("ABC"))[frame.index % 3]
    frame["offspring"] += frame["females"] * (frame["block"] == "B") * 2
    frame.loc[::11, "offspring_mass"] = np.nan
    return frame


def real(*words):
    ran = cli("fit", "fear", shared("drosophila_parasitoid.csv"), *REAL, *QUICK, *words)
    assert ran.status == 0, ran.err
    return ran.json


def test_the_real_drosophila_table():
    found = real("--column", "fecundity=PerFemale")
    estimates = [
        found["mle"]["estimates"][n]["estimate"]
        for n in ("intercept", "treatment[Para]", "density", "interaction[Para]")
    ]
    assert estimates == pytest.approx([13.571046, -7.187517, -0.421088, 0.459158], abs=1e-6)
    assert found["mle"]["loglik"] == pytest.approx(-177.171339, abs=1e-6)
    tests = [found["tests"][name] for name in ("treatment", "density", "interaction")]
    assert [test["statistic"] for test in tests] == pytest.approx([13.033080, 2.614416, 4.079222], abs=1e-6)
    assert all(test["df"] == [1, 56] for test in tests)
    assert any("'Block' was not used" in text for text in found["warnings"])


@pytest.mark.slow
def test_the_real_counts_give_the_same_fit_and_blocks_are_used_once_named():
    counted = real("--column", "offspring=GrandTotal", "--female-share", 1)
    assert counted["mle"]["loglik"] == pytest.approx(-177.171339, abs=1e-6)
    blocked = real("--column", "fecundity=PerFemale", "--column", "block=Block")
    assert blocked["tests"]["block"]["df"] == [2, 54] and blocked["mle"]["loglik"] > -177.17


@pytest.mark.parametrize("blocks", [False, True])
def test_sequential_tests_and_likelihood_match_statsmodels(quick, vials, blocks):
    fit, total = quick(vials, block_effect=blocks), 0.0
    frame = vials.assign(fecundity=vials["offspring"] / vials["females"])
    terms = {"block": "block"} if blocks else {}
    terms |= {"treatment": "treatment", "density": "density", "interaction": "treatment:density"}
    for prefix, response in (("", "fecundity"), ("mass_", "offspring_mass")):
        steps = [
            smf.ols(f"{response} ~ {' + '.join(['1', *list(terms.values())[:n]])}", frame).fit()
            for n in range(len(terms) + 1)
        ]
        for name, before, after in zip(terms, steps, steps[1:], strict=False):
            df = before.df_resid - after.df_resid, steps[-1].df_resid
            statistic = (before.ssr - after.ssr) / df[0] / steps[-1].scale
            test = fit.findings.tests[prefix + name]
            assert (test.statistic, *test.df, test.p) == pytest.approx((statistic, *df, stats.f.sf(statistic, *df)))
        bent = smf.ols(f"{steps[-1].model.formula} + treatment * np.log(density)", frame).fit()
        assert fit.findings.tests[f"{prefix}curvature"].p == pytest.approx(bent.compare_f_test(steps[-1])[1])
        total += steps[-1].llf
    assert fit.mle.loglik == pytest.approx(total)


def test_pairwise_comparisons_match_statsmodels(quick, vials):
    fit = quick(vials)
    ols = smf.ols(f"I(offspring / females) ~ {FORMULA}", vials).fit()
    contrast = [0, 0, 1, 0, 0, 16]
    row = fit.findings.tables["pairwise comparisons"].set_index(["response", "density", "treatment", "against"])
    row = row.sort_index().loc[("fecundity", 16, "non-breeding mantid", "control")]
    plain, robust = ols.t_test(contrast), ols.get_robustcov_results("HC3").t_test(contrast)
    assert (row.difference, row.standard_error) == pytest.approx((plain.effect.item(), plain.sd.item()), rel=1e-5)
    assert np.log(row.p) == pytest.approx(np.log(plain.pvalue.item()), rel=1e-4) and row.adjusted_p > row.p
    ours = Contrasts(fit.likelihood.values(fit.mle.values), fit.data, "fecundity", ()).difference(2, 0, 16)
    assert ours.robust_se == pytest.approx(robust.sd.item(), rel=1e-5)


def test_holm_matches_statsmodels():
    p = np.random.default_rng(1).random(20) ** 4
    assert holm(p) == pytest.approx(multipletests(p, method="holm")[1])


def test_the_negative_binomial_matches_statsmodels(quick, experiment):
    means = {"control": lambda d: 20 * np.exp(-0.01 * d), "fear": lambda d: 12 * np.exp(-0.007 * d)}
    frame = experiment(means, 1, dispersion=0.1)
    fit = quick(frame, family="negative-binomial")
    x = np.column_stack([np.ones(len(frame)), frame["treatment"] == "fear"])
    x = np.column_stack([x, x * frame[["density"]].to_numpy() / 100])
    other = sm.NegativeBinomial(frame["offspring"], x, exposure=frame["females"]).fit(disp=0, maxiter=200)
    assert fit.mle.loglik == pytest.approx(other.llf, abs=1e-6)
    assert fit.mle.values * [1, 1, 100, 100, 1] == pytest.approx(other.params.to_numpy(), abs=1e-4)
    found = fit.estimates["mle"]["fecundity_ratio[fear, 4]"].estimate
    assert found == pytest.approx(np.exp(other.params.iloc[1] + 0.04 * other.params.iloc[3]), rel=1e-4)


def test_variance_by_density_matches_scipy(quick, vials):
    fit = quick(vials.drop(columns="offspring_mass"), variance="by-density")
    values, frame = fit.likelihood.values(fit.mle.values), vials.assign(y=vials["offspring"] / vials["females"])
    variance = (frame["density"] / np.sqrt(4 * 160)) ** values["variance_power"]
    weighted = smf.wls(f"y ~ {FORMULA}", frame, weights=1 / variance).fit()
    assert fit.mle.values[:6] == pytest.approx(weighted.params.to_numpy(), abs=1e-4)
    sd = values["residual_sd"] * np.sqrt(variance)
    assert fit.mle.loglik == pytest.approx(stats.norm.logpdf(weighted.resid, scale=sd).sum())


FORMS = list(product(["gaussian", "negative-binomial"], ["linear", "hump"], ["constant", "by-density"]))


@pytest.mark.parametrize(("family", "shape", "variance"), FORMS)
def test_gradient_and_simulator_agree_with_the_likelihood(quick, vials, family, shape, variance):
    """The score has mean zero over data simulated at the same values."""
    fit = quick(vials, family=family, shape=shape, variance=variance, block_effect=True)
    rng = np.random.default_rng(1)
    assert fit.reliable
    theta = fit.mle.values + np.nan_to_num(fit.mle.standard_errors) * rng.uniform(0.3, 1, len(fit.mle.values))
    assert_gradient(fit.likelihood, theta, rtol=1e-4)
    likelihood = fit.likelihood
    scores = [
        type(likelihood)(fit.model, likelihood.simulated(theta, rng), fit.parameters, fit.parameters).with_gradient(
            theta
        )[1]
        for _ in range(300)
    ]
    assert np.abs(np.mean(scores, axis=0) / stats.sem(scores)).max() < 4


def test_known_effects_are_recovered_by_both_methods(flies):
    """Six quantities from one data set, so each may be three standard errors out."""
    true = {
        "fecundity_ratio[non-breeding mantid, 4]": (18 - 0.055 * 4) / (26 - 0.105 * 4),
        "fecundity_ratio[non-breeding mantid, 160]": (18 - 0.055 * 160) / (26 - 0.105 * 160),
        "fecundity_ratio[breeding mantid, 4]": (25.5 - 0.103 * 4) / (26 - 0.105 * 4),
        "mass_ratio[non-breeding mantid, 16]": (0.297 - 0.0004 * 16) / (0.33 - 0.0006 * 16),
        "interaction[non-breeding mantid]": 0.05,
        "residual_sd": 2.5,
    }
    assert flies.reliable and flies.findings.verdicts["allee_effect"] == "supported"
    for method, (name, value) in product(("mle", "posterior"), true.items()):
        found = flies.estimates[method][name]
        error = (found.upper - found.lower) / 3.92
        assert abs(found.estimate - value) < 3 * error < 0.6 * value, (method, name)


def test_the_posterior_is_the_classical_t_interval(flies):
    frame = pd.read_csv(EXAMPLES / "fear_simulated.csv", comment="#")
    ols = smf.ols(f"I(offspring / females) ~ {FORMULA}", frame).fit()
    found = flies.estimates["posterior"]["interaction[non-breeding mantid]"]
    assert [found.lower, found.upper] == pytest.approx(ols.conf_int().iloc[-1].tolist(), abs=0.3 * ols.bse.iloc[-1])


def test_the_bootstrap_has_the_sandwich_variance_when_scatter_is_unequal(quick, experiment):
    frame = experiment({"control": lambda d: 20, "fear": lambda d: 15}, 2, dispersion=1e-6)
    fit = quick(frame, {"bootstrap": 2000})
    ols = smf.ols(f"I(offspring / females) ~ {FORMULA}", frame).fit()
    assert fit.draws().matrix()[:, :4].std(axis=0) == pytest.approx(ols.HC3_se.to_numpy(), rel=0.05)
    assert any("scatter of fecundity is greater at low density" in text for text in fit.warnings)


def test_the_parametric_bootstrap_is_centred_on_the_unbiased_variance(quick, experiment):
    frame = experiment({"control": lambda d: 20, "fear": lambda d: 15}, 2, vials=3)
    refits = quick(frame, {"bootstrap": 1000, "resampling": "parametric"}).draws()["residual_sd"]
    assert np.mean(refits**2) == pytest.approx(smf.ols(f"fecundity ~ {FORMULA}", frame).fit().scale, rel=0.04)


def test_designs_spend_the_effort_where_they_say(flies):
    designs = flies.model.designs(flies.data, 60)
    assert [len(data) for data in designs.values()] == [60] * 3
    assert [np.mean(data["density"] == 4) for data in designs.values()] == pytest.approx([0.25, 0.4, 0.5], abs=0.02)
    assert np.array_equal(sampling.designs(flies.data, 145)["As now"].rows, flies.data.rows)
    for name in flies.model.headlines(flies.data):
        found = flies.model.outcome(name, flies.draws(), flies.data)
        assert np.array_equal(found.values, flies.derived["posterior"][name].values)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gaussian", "negative-binomial"])
def test_bootstrap_intervals_cover(quick, experiment, family):
    """The counts have unequal scatter, which the Gaussian fit does not know. The limits are 95% ± 3 SE."""
    means = {"control": lambda d: 20, "fear": lambda d: 12}
    found = [
        quick(experiment(means, seed, dispersion=0.02), {"bootstrap": 400}, family=family).estimates["mle"]
        for seed in range(300)
    ]
    for name, value in (("fecundity_ratio[fear, 4]", 0.6), ("extra_cost[fear]", 0.0)):
        assert 0.912 < np.mean([fit[name].lower < value < fit[name].upper for fit in found]) < 0.988
