"""The bootstrap allows for the error in the variances."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from .counted import by_mle, likelihood_of, series, simulated


def drawn_spreads(fit, held=()):
    values = fit.likelihood.values(fit.mle.values)
    each = list(islice(fit.model.bootstrap_values(values, fit.data, held, np.random.default_rng(1)), 8000))
    return np.sqrt([[one["process_variance"], one["observation_variance"]] for one in each])


def restricted_weights(counts, process, error):
    """Yearly changes in the log count are a moving average about the trend, which is integrated out exactly."""
    changes = np.diff(np.log(counts))
    size, heights = len(changes), []
    for q, r in zip(process**2, error**2, strict=True):
        precision = np.linalg.inv((q + 2 * r) * np.eye(size) - r * (np.eye(size, k=1) + np.eye(size, k=-1)))
        apart = changes - precision.sum(axis=0) @ changes / precision.sum()
        heights.append((np.linalg.slogdet(precision)[1] - np.log(precision.sum()) - apart @ precision @ apart) / 2)
    weights = np.exp(heights - np.max(heights)) * stats.halfcauchy.pdf([process, error], scale=0.5).prod(axis=0)
    return weights / weights.sum()


def test_the_variances_follow_their_restricted_likelihood():
    frame = simulated(3, 100, years=25, rate=0.0, process=0.1, error=0.2)
    spreads = np.array(np.meshgrid(*[np.arange(0.005, 0.7, 0.01)] * 2)).reshape(2, -1)
    weights = restricted_weights(frame["count"], *spreads)
    drawn, mean = drawn_spreads(by_mle(frame, growth="exponential")), spreads @ weights
    assert drawn.mean(axis=0) == approx(mean, rel=0.03)
    assert drawn.std(axis=0) == approx(np.sqrt(spreads**2 @ weights - mean**2), rel=0.08)


def test_a_held_variance_leaves_the_other_its_conditional_distribution():
    frame, process = simulated(3, 100, years=25, rate=0.0, process=0.1, error=0.2), np.arange(0.002, 0.9, 0.004)
    fit = by_mle(frame, growth="exponential", fixed={"observation_variance": 0.01})
    drawn = drawn_spreads(fit, {"observation_variance"})
    assert drawn[:, 1] == approx(0.1)
    expected = process @ restricted_weights(frame["count"], process, np.full(len(process), 0.1))
    assert drawn[:, 0].mean() == approx(expected, rel=0.02)


def test_exact_counts_give_the_t_interval_of_the_trend():
    frame = simulated(1, 100, years=21, rate=0.0, process=0.15, error=0.0)
    found = by_mle(frame, 4000, growth="exponential", observation_error="none").estimates["mle"]["growth_rate"]
    expected = stats.ttest_1samp(np.diff(np.log(frame["count"])), 0).confidence_interval()
    assert found.upper - found.lower == approx(expected.high - expected.low, rel=0.06)


def test_a_process_variance_estimated_at_zero_keeps_an_interval_that_holds_the_truth():
    each = (simulated(seed, 150, years=30, process=0.06, error=0.15) for seed in range(50))
    frame = next(one for one in each if by_mle(one, growth="ricker").estimates["mle"]["process_variance"].estimate == 0)
    assert by_mle(frame, 400, growth="ricker").estimates["mle"]["process_variance"].upper > 0.06**2


def test_with_both_variances_held_the_estimate_is_simulated_from():
    likelihood = likelihood_of(simulated(1, 100), growth="exponential")
    values = {"growth_rate": 0.1, "process_variance": 0.01, "observation_variance": 0.02}
    held = {"process_variance", "observation_variance"}
    assert list(islice(likelihood.model.bootstrap_values(values, likelihood.data, held, None), 2)) == [values] * 2


@pytest.mark.parametrize("growth", ["gompertz", "ricker"])
def test_only_gompertz_growth_warns_of_a_narrow_bootstrap(growth):
    warnings = by_mle(simulated(1, 100), 20, growth=growth).warnings
    assert any("overstates density dependence" in text for text in warnings) == (growth == "gompertz")


def test_counts_with_no_noise_are_flagged_and_not_tested():
    fit = by_mle(series(20 * 1.1 ** np.arange(12)), 100)
    assert fit.estimates["mle"]["growth_rate"].estimate == approx(np.log(1.1), rel=1e-3)
    assert any("as real counts never do" in text for text in fit.warnings) and not fit.can_advise
    assert not fit.findings.tests and fit.findings.verdicts["allee_effect"] == "cannot tell"
    assert np.median(fit.bootstrap.values[:, -2:].sum(axis=1)) > 1e-7  # refits of noiseless data would take minutes
    assert not any("never do" in text for text in by_mle(series(np.round(20 * 1.1 ** np.arange(12)))).warnings)
