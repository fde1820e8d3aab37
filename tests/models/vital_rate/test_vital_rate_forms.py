"""The same observations give the same answer as counts, estimates with errors or limits, single animals and months."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit
from statsmodels.stats.proportion import proportion_confint
from support import shared

import allee
from allee.models.systems.vital_rate.implied_samples import samples_from_limits, with_typical_samples

YEARS = np.arange(2001, 2021)
HERDS = {"columns": {"estimate": "est", "se": "sd"}}


def rate(fit):
    return fit.estimates[fit.method]["rate"].estimate


def limits(method, survived, trials):
    """95% limits, by statsmodels or by the delta method."""
    share = survived / trials
    if method not in ("logit", "log", "log-log"):
        return proportion_confint(survived, trials, method=method)
    with np.errstate(all="ignore"):
        half = np.array([[-1.96], [1.96]]) * np.sqrt(share * (1 - share) / trials)
        ends = {
            "logit": expit(logit(share) + half / (share * (1 - share))),
            "log": np.minimum(share * np.exp(half / share), 1),
            "log-log": share ** np.exp(half / (share * np.log(share))),
        }[method]
    return np.where(share == 1, 1.0, ends)


def forms_of_survival(rng):
    """One herd's collars for 20 years, written in every way."""
    trials = rng.integers(12, 17, len(YEARS))
    deaths = rng.binomial(trials, expit(rng.normal(-1.7, 0.3, len(YEARS))))
    survived = trials - deaths
    years = pd.DataFrame({"year": YEARS})
    estimates = years.assign(survival=survived / trials)
    fates = np.concatenate([np.arange(n) < alive for n, alive in zip(trials, survived, strict=True)])
    forms = {
        "counts": years.assign(deaths=deaths, trials=trials),
        "errors": estimates.assign(se=np.sqrt(survived * deaths / trials**3)).round(3),
        "sample sizes": estimates.assign(trials=trials),
        "single animals": pd.DataFrame({"year": np.repeat(YEARS, trials), "survived": fates.astype(int)}),
    }
    for method in ("normal", "beta", "logit"):
        lower, upper = limits(method, survived, trials)
        forms[f"limits, {method}"] = estimates.assign(lower=lower, upper=upper).round(3)
    for name, chances in {"months": np.ones(12), "seasonal months": np.array([0.2] * 10 + [6, 12])}.items():
        died = rng.multinomial(deaths, chances / chances.sum())
        at_risk = trials[:, None] - died.cumsum(axis=1) + died
        months = {"year": np.repeat(YEARS, 12), "month": np.tile(np.arange(1, 13), len(YEARS))}
        forms[name] = pd.DataFrame(months | {"deaths": died.ravel(), "trials": at_risk.ravel()})
    return forms


@pytest.mark.parametrize("seed", range(3))
def test_survival_is_the_same_in_every_form(quick, seed):
    found = {name: rate(quick(table)) for name, table in forms_of_survival(np.random.default_rng(seed)).items()}
    assert found == pytest.approx(dict.fromkeys(found, found["counts"]), abs=0.012)


@pytest.mark.parametrize("seed", range(3))
def test_offspring_are_the_same_as_counts_and_as_means_with_errors(quick, seed):
    rng = np.random.default_rng(seed)
    young = rng.poisson(1.3 * rng.lognormal(0, 0.15, (len(YEARS), 1)), (len(YEARS), 8))
    means = pd.DataFrame({"year": YEARS, "estimate": young.mean(axis=1)})
    expected = rate(quick(pd.DataFrame({"year": YEARS, "offspring": young.sum(axis=1), "pairs": 8})))
    assert rate(quick(means.assign(se=np.sqrt(means["estimate"] / 8)))) == pytest.approx(expected, rel=1e-4)
    # Errors from the broods' own scatter are noisy, and so are the weights that they give.
    assert rate(quick(means.assign(se=stats.sem(young, axis=1)))) == pytest.approx(expected, rel=0.08)


def test_a_slope_and_its_verdict_are_the_same_as_counts_and_as_estimates(quick, survey):
    sizes = np.geomspace(15, 400, 16).round()
    counts = survey(lambda rows: 0.5 * np.log(rows["population_size"] / 300), trials=40, population_size=sizes)
    share = counts["successes"] / 40
    estimates = counts[["population_size"]].assign(estimate=share, se=np.sqrt(share * (1 - share) / 40))
    first, second = quick(counts, overdispersion=True, shape="log"), quick(estimates, shape="log")
    assert second.mle.values == pytest.approx(first.mle.values, abs=1e-4)
    assert second.findings.tests["slope, overall"].p == pytest.approx(
        first.findings.tests["slope, overall"].p, rel=1e-3
    )


@pytest.mark.parametrize("method", ["normal", "wilson", "beta", "logit", "log", "log-log"])
def test_limits_give_back_their_samples_however_they_were_made(method):
    survived, trials = np.array([9.0, 7, 19, 12, 30, 8]), np.array([10.0, 10, 20, 25, 40, 8])
    found = samples_from_limits(survived / trials, *limits(method, survived, trials), is_share=True)
    # Only two of the methods give limits with a width where every animal survived.
    expected = np.where((survived < trials) | (method in ("wilson", "beta")), trials, np.nan)
    assert found == pytest.approx(expected, rel=1e-3, nan_ok=True)


def test_exact_limits_of_a_mean_give_back_its_exposure():
    young, pairs = np.array([3.0, 12, 40, 0]), np.array([5.0, 6, 25, 4])
    lower, upper = np.nan_to_num(stats.gamma.ppf(0.025, young)), stats.gamma.ppf(0.975, young + 1)
    assert samples_from_limits(young / pairs, lower / pairs, upper / pairs, False) == pytest.approx(pairs, rel=1e-4)


def test_a_typical_sample_is_that_of_its_own_population_and_size():
    samples = np.array([np.nan, 4, 8, 16, np.nan, 100, 200, 400])
    herds, sizes = pd.Series(list("aaaabbbb")), pd.Series([10.0, 20, 40, 80] * 2)
    assert with_typical_samples(samples, herds, None)[[0, 4]] == pytest.approx([8, 200])
    assert with_typical_samples(samples, herds, sizes)[[0, 4]] == pytest.approx([2, 50])


def test_collars_as_estimates_are_the_collars(case):
    counts, estimates = (
        allee.fit(allee.VitalRate(), case(name), seed=1) for name in ("collars", "collars_as_estimates")
    )
    assert estimates.is_reliable("mle") and estimates.is_reliable("posterior")
    for method in ("mle", "posterior"):
        found, expected = (fit.estimates[method]["rate"] for fit in (estimates, counts))
        assert found.estimate == pytest.approx(170 / 200, abs=0.012)
        assert (found.lower, found.upper) == pytest.approx((expected.lower, expected.upper), abs=0.01)


@pytest.mark.slow
def test_every_mountain_herd_is_reliable_by_both_methods_and_near_its_plain_mean():
    path = shared("mountain_caribou_survival.csv")
    gaps = []
    for herd, rows in pd.read_csv(path).groupby("herd"):
        fit = allee.fit(allee.VitalRate(), path, where={"herd": herd}, seed=1, **HERDS)
        assert len(rows) >= 5 and fit.is_reliable("mle") and fit.is_reliable("posterior") and fit.can_advise, herd
        assert all(check.agrees for check in fit.raw_checks), herd
        gaps.append(rate(fit) - rows["est"].mean())
        if herd in ("Nakusp", "Telkwa"):
            assert abs(gaps[-1]) < 0.01, herd
    assert abs(np.mean(gaps)) < 0.01 and np.abs(gaps).max() < 0.06
