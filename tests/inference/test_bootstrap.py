"""Bootstrap intervals against exact distributions and SciPy's."""

import secrets

import numpy as np
import pairing
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy import stats
from toys import Line, Rate, points

import allee
from allee.inference.summaries.intervals import bca, quantiles
from allee.models.description.dataset import Dataset

COUNTS = pd.DataFrame({"n": [3, 0, 1, 7, 2, 0, 0, 12, 1, 4, 2, 0, 25, 1, 3]})


def test_parametric_refits_follow_the_exact_sampling_distribution():
    fit = allee.fit(Rate(), COUNTS, method="mle", bootstrap=1000, seed=1)
    totals = fit.bootstrap.values[:, 0] * len(COUNTS)
    assert totals == approx(totals.round(), abs=1e-3)
    found = fit.estimates["mle"]["rate"]
    assert np.array([found.lower, found.upper]) * len(COUNTS) == approx(stats.poisson.ppf([0.025, 0.975], 61), abs=2)


@pytest.mark.parametrize("method", ["percentile", "bca"])
def test_resampled_intervals_match_scipy(method):
    fit = allee.fit(Rate(), COUNTS, method="mle", bootstrap=2000, seed=1, resampling="resample", interval_method=method)
    expected = stats.bootstrap((COUNTS.n,), np.mean, method=method, n_resamples=50_000, rng=1).confidence_interval
    found = fit.estimates["mle"]["rate"]
    assert (found.lower, found.upper) == approx(tuple(expected), rel=0.06) and found.interval_method == method


def test_parametric_bca_is_nearly_exact_for_a_variance():
    """Efron 1987, section 3: the estimate is θ χ²(19) / 19, and the percentile interval is far off."""
    refits = np.random.default_rng(1).chisquare(19, 400_000) / 19
    exact = 19 / stats.chi2.ppf([0.95, 0.05], 19)
    assert bca(refits, 1.0, refits[:, None] - 1, 0.9) == approx(exact, rel=0.015)
    assert bca(np.log(refits), 0.0, refits[:, None] - 1, 0.9) == approx(np.log(exact), abs=0.015)


def test_bca_is_withheld_when_every_refit_is_on_one_side():
    refits = np.linspace(1, 2, 100)
    assert bca(refits, 0.5, refits[:, None], 0.95) is None


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=30), st.floats(0, 1))
def test_quantiles_match_numpy_and_pass_over_missing_draws(values, level):
    assert quantiles(np.array([np.nan, *values]), level)[0] == approx(np.quantile(values, level), abs=1e-6)


def test_infinite_draws_count():
    assert quantiles(np.array([1, 2, 3, np.inf, np.inf]), [0.25, 0.5, 0.6]).tolist() == [2, 3, np.inf]


@pytest.mark.parametrize(("limit", "reliable"), [(79, True), (66, False)])
def test_failed_refits_are_counted_and_reported(limit, reliable):
    class Brittle(Rate):
        def log_likelihood(self, values, data):
            return super().log_likelihood(values, data) + (np.nan if data["n"].sum() > limit else 0)

    sound, fit = (allee.fit(model, COUNTS, method="mle", bootstrap=200, seed=1) for model in (Rate(), Brittle()))
    failed = int((sound.bootstrap.values[:, 0] * len(COUNTS) > limit + 0.5).sum())
    assert failed and fit.to_dict()["mle"]["bootstrap"]["failed"] == failed
    assert any(f"{failed} of 200 bootstrap refits failed" in text for text in fit.warnings)
    assert fit.reliable == reliable


def test_clusters_are_resampled_whole_and_within_strata():
    herds = {"herd": [0, 0, 1, 2, 2, 2, 3], "site": [0, 0, 0, 1, 1, 1, 1], "y": [10, 11, 20, 30, 31, 32, 40]}
    data = Dataset.of(herds, cluster="herd", stratum="site")
    seen = set()
    for seed in range(40):
        drawn = data.resampled(np.random.default_rng(seed))
        seen |= {tuple(part) for part in np.split(drawn["y"], drawn.unit_starts[1:])}
        assert drawn["site"][drawn.unit_starts].tolist() == [0, 0, 1, 1]
    assert seen == {(10, 11), (20,), (30, 31, 32), (40,)}


def test_propagation_keeps_the_correlation():
    table = points()
    fit = allee.fit(Line(), table, method="mle", bootstrap=300, seed=1)
    at_centre = fit.propagate(lambda draws: draws["intercept"] + draws["slope"] * table.x.mean())
    assert at_centre.draws().quantity.std() == approx(fit.mle.values[2] / np.sqrt(40), rel=0.12)
    assert at_centre.draws().quantity.tolist() == fit.predict(at=table.x.mean()).draws().height.tolist()
    supplied = np.random.default_rng(1).normal(5, 2, 300)
    added = fit.predict(offset=supplied).draws().height - fit.predict().draws().height
    assert np.sort(added) == approx(np.sort(supplied))


def test_the_seed_alone_sets_the_numbers(bears):
    def fitted(seed, cores):
        return allee.fit(bears, pairing.simulated_days(), bootstrap=300, draws=300, seed=seed, cores=cores).to_dict()

    assert fitted(5, 1) == fitted(5, 3) != fitted(6, 1)


def test_a_drawn_seed_is_recorded_and_repeats_the_fit(bears, monkeypatch):
    monkeypatch.setattr("allee.inference.options.secrets", secrets)  # the real source, which other tests go without
    assert len({allee.fit(bears, pairing.simulated_days(), method="mle", bootstrap=0).options.seed for _ in "abc"}) > 1
    first = allee.fit(bears, pairing.simulated_days(), method="mle", bootstrap=100)
    assert (
        allee.fit(bears, pairing.simulated_days(), method="mle", bootstrap=100, seed=first.options.seed).to_dict()
        == first.to_dict()
    )


def test_a_held_parameter_is_simulated_at_its_value_whatever_the_model_varies():
    class Widened(Line):
        def bootstrap_values(self, values, data, held, rng):
            while True:
                yield {**values, "sd": 3 * values["sd"]}

    def slopes(model, **fixed):
        return allee.fit(model, points(), method="mle", bootstrap=50, fixed=fixed, seed=1).bootstrap.values[:, 1]

    assert slopes(Widened(), sd=1.5) == approx(slopes(Line(), sd=1.5))
    assert slopes(Widened()).std() == approx(3 * slopes(Line()).std(), rel=1e-3)
