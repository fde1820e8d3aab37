"""Verdicts, and several populations."""

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from scipy import stats

import allee
from allee.data.errors import InputError
from allee.inference.mle.maximum import find_maximum
from allee.inference.mle.search import Search
from allee.models.description.findings import HypothesisTest
from allee.models.systems.counts.evidence import Evidence, combined

from .counted import CASES, by_mle, estimates, likelihood_of, series, simulated

FROM_THE_THRESHOLD = simulated(2, start=36, rate=0.4, theta=13.0, process=0.04, error=0.02)
FROM_A_FEW = simulated(1, start=6, rate=0.4, process=0.04, error=0.02)
NEVER_SMALL = simulated(1, start=200)


def herds(*frames):
    return pd.concat([frame.assign(population="ABCDEF"[i]) for i, frame in enumerate(frames)], ignore_index=True)


def test_a_real_threshold_is_supported_and_found():
    fit = by_mle(FROM_THE_THRESHOLD, bootstrap=200)
    found = fit.estimates["mle"]["allee_threshold"]
    assert fit.findings.verdicts == {"allee_effect": "supported"}
    assert found.lower < 29.97 < found.upper
    assert any("extrapolation" in text for text in fit.warnings)
    assert any("can pass for an Allee effect" in text for text in fit.warnings)
    chapter = assert_readable(fit)
    assert "A provisional finding is that growth suffers at low numbers" in chapter.answer[0]
    assert f"threshold of about {found.estimate:.0f} animals" in chapter.answer[0] and chapter.trust.tone != "good"


def test_quick_growth_from_a_few_rules_out_an_effect():
    fit = by_mle(FROM_A_FEW)
    assert fit.findings.verdicts == {"allee_effect": "not supported"}
    assert "rule out a serious Allee effect: it can still grow from as few as 4" in assert_readable(fit).answer[0]


def test_a_large_p_alone_rules_nothing_out():
    fit = by_mle(NEVER_SMALL)
    assert fit.findings.tests["allee_effect"].p > 0.2
    assert fit.findings.verdicts == {"allee_effect": "cannot tell"}
    assert f"never counted below {NEVER_SMALL['count'].min():.0f} animals" in assert_readable(fit).answer[0]


def test_a_steady_decline_is_not_taken_for_an_allee_effect():
    fit = by_mle(simulated(1, start=400, rate=-0.08, capacity=np.inf, process=0.03, error=0.02))
    assert fit.findings.verdicts == {"allee_effect": "cannot tell"}
    assert estimates(fit)["allee_threshold"] == np.inf
    assert "declines at every size" in " ".join(assert_readable(fit).answer)


@pytest.mark.parametrize("changes", [{"growth": "ricker"}, {"fixed": {"allee_constant": 13.0}}])
def test_no_verdict_without_a_test(changes):
    fit = by_mle(FROM_THE_THRESHOLD, **changes)
    assert fit.findings.verdicts == {"allee_effect": "cannot tell"}
    assert not fit.findings.tests
    assert "This analysis assumes" in (text := assert_readable(fit).answer[0]) and "cannot tell" in text


def test_forms_of_growth_are_ranked():
    fit = by_mle(FROM_THE_THRESHOLD, compare_growth=True)
    assert len(fit.comparison.table) == 4
    assert fit.comparison.conclusion == "The data clearly prefer allee."


@pytest.mark.parametrize(("scale", "deciding"), [(2.0, 3.0), (0.1, 6.0)])
def test_the_combined_p_is_the_larger_of_the_simulated_and_the_large_sample(scale, deciding):
    rng = np.random.default_rng(1)
    ratios = scale * np.maximum(rng.normal(size=(3, 20_000)), 0) ** 2
    each = [Evidence(HypothesisTest(2.0, (1,), 0.08), own, 10.0, 0.0) for own in ratios]
    expected = sum(stats.binom.pmf(k, 3, 0.5) * stats.chi2.sf(deciding, k) for k in (1, 2, 3))
    assert combined(each, 1).p == pytest.approx(expected, abs=0.01)


def test_a_decline_that_was_never_above_the_threshold_is_warned_of():
    fit = by_mle(series([33, 31, 31, 25, 24, 17, 15, 14, 7, 4, 2, 1]))
    assert any("never seen well above the threshold" in text for text in fit.warnings)
    assert any("extrapolation above the highest count" in text for text in fit.warnings)


@pytest.mark.slow
def test_populations_fitted_apart_equal_their_own_fits():
    fit = by_mle(herds(FROM_THE_THRESHOLD, FROM_A_FEW))
    own = [by_mle(frame) for frame in (FROM_THE_THRESHOLD, FROM_A_FEW)]
    assert fit.mle.loglik == pytest.approx(sum(each.mle.loglik for each in own))
    assert fit.likelihood.pointwise(fit.mle.values).sum() == pytest.approx(fit.mle.loglik)
    assert estimates(fit)["allee_threshold[A]"] == pytest.approx(estimates(own[0])["allee_threshold"], rel=1e-5)
    assert fit.findings.verdicts == {
        "allee_effect": "supported",
        "allee_effect[A]": "supported",
        "allee_effect[B]": "not supported",
    }
    assert "(an Allee effect) in A." in assert_readable(fit).answer[0]


def test_partial_pooling_gives_each_population_its_own_values():
    frames = FROM_THE_THRESHOLD, FROM_A_FEW, NEVER_SMALL
    pooled, apart = (likelihood_of(herds(*frames), pooling=pooling) for pooling in ("partial", "none"))
    values = {p.name: float(p.distribution.quantile(0.55 + 0.02 * i)) for i, p in enumerate(pooled.parameters)}
    own = {}
    for name in "ABC":
        shift = {
            base: values[f"{base}_spread"] * values[f"{base}_effect[{name}]"]
            for base in ("growth_rate", "allee_constant", "process_variance")
        }
        own[f"growth_rate[{name}]"] = values["growth_rate"] + shift.pop("growth_rate")
        own |= {f"{base}[{name}]": values[base] * np.exp(by) for base, by in shift.items()}
        own[f"observation_variance[{name}]"] = values["observation_variance"]
    expected = apart.pointwise(np.array([(values | own)[name] for name in apart.names]))
    assert pooled.pointwise(np.array(list(values.values()))) == pytest.approx(expected)
    with pytest.raises(InputError, match="posterior only"):
        by_mle(herds(*frames), pooling="partial")


@pytest.mark.slow
def test_a_short_series_borrows_from_long_ones():
    frames = [simulated(seed, 50, 25, rate=0.05, capacity=np.inf, process=0.1, error=0) for seed in range(5)]
    short = simulated(1, 50, 5, rate=-0.15, capacity=np.inf, process=0.2, error=0)
    found = {}
    for pooling, frame in (("partial", herds(*frames, short)), ("none", short)):
        model = allee.Counts(growth="exponential", observation_error="none", pooling=pooling, runs=10)
        fit = allee.fit(model, frame, method="bayes", seed=1)
        assert fit.reliable
        found[pooling] = fit.estimates["posterior"]["growth_rate[F]" if pooling == "partial" else "growth_rate"]
    assert found["partial"].upper - found["partial"].lower < 0.6 * (found["none"].upper - found["none"].lower)
    assert found["none"].estimate + 0.03 < found["partial"].estimate < 0.06


@pytest.mark.parametrize(
    ("p", "replicates", "expected"), [(0.3, 19, False), (0.01, 99, False), (0.06, 499, True), (0.1, 499, False)]
)
def test_only_a_p_near_the_level_is_borderline(p, replicates, expected):
    assert Evidence(HypothesisTest(1.0, (1,), p), np.zeros(replicates), 5, 0).is_borderline == expected


def summit(frame, growth):
    return find_maximum(Search(likelihood_of(frame, growth=growth))).loglik


@pytest.mark.slow
def test_a_wobble_in_a_steady_decline_is_no_allee_effect():
    declines = (simulated(seed, 5000, 25, rate=-0.05, capacity=np.inf, process=0.05, error=0.1) for seed in range(99))
    ratios = ((2 * (summit(frame, "allee") - summit(frame, "ricker")), frame) for frame in declines)
    ratio, frame = next((ratio, frame) for ratio, frame in ratios if 7 < ratio < 9)
    found = by_mle(frame).findings
    assert found.tests["allee_effect"].statistic == pytest.approx(ratio, rel=1e-3)
    assert found.tests["allee_effect"].p > 2 * stats.chi2.sf(ratio, 1) / 2  # the large-sample P is far too small


@pytest.mark.slow
def test_the_test_agrees_with_the_log_likelihoods_that_are_shown():
    for growth in ("allee", "weighed"):
        fit = by_mle(CASES / "crash_and_recovery.csv", growth=growth, compare_growth=True)
        shown = fit.comparison.table.set_index("model")["loglik"]
        gap = 2 * (shown["allee"] - shown["ricker"])
        assert fit.findings.tests["allee_effect"].statistic == pytest.approx(gap, abs=1e-6)
        if growth == "allee":
            assert gap == pytest.approx(3.46, abs=0.005)


@pytest.mark.slow
def test_simulation_stops_early_only_where_p_is_large():
    large, small = (by_mle(frame).findings.tests["allee_effect"] for frame in (NEVER_SMALL, FROM_THE_THRESHOLD))
    assert "against 99 data sets" in small.method and small.p == 0.01
    assert "against 99 data sets" not in large.method and large.p > 0.1
