"""Calibration must pass a right model and fail a wrong one; planning must match the normal theory."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.proportion import proportion_confint
from support import EXAMPLES, cli

import allee
from allee.inference.simulation.calibration import _uniformity
from allee.inference.summaries.intervals import wilson
from allee.models.kernels import compiled
from allee.models.shared.densities import normal


@compiled
def _kernel(theta, free, rows, constants, pointwise, gradient):
    for i in range(len(rows)):
        pointwise[i], slope, _ = normal(rows[i, 0], theta[0], constants[0])
        gradient[0] += slope


class Mean(allee.Model):
    """y is normal about a mean with a standard deviation of 1, and the likelihood may believe otherwise."""

    name = "test-mean"
    believed_sd: float = allee.setting("In the likelihood.", default=1.0)
    bias: float = allee.setting("In the simulator.", default=0.0)

    def layouts(self):
        return [allee.Layout("values", (allee.Column("y", "number"),))]

    def prepare(self, table):
        return allee.Dataset.of({"y": table.frame.y}, [self.believed_sd])

    def parameters(self, data):
        return [allee.Parameter("mean", "", "real", "Normal(0, 2)")]

    def kernel(self):
        return _kernel

    def simulate(self, values, data, rng):
        return {"y": rng.normal(values["mean"] + self.bias, 1, len(data))}

    def headlines(self, data):
        return {"mean": 0.0}


def pilot(**settings):
    return allee.fit(Mean(**settings), pd.DataFrame({"y": np.linspace(-1, 2, 25)}), method="mle", bootstrap=0, seed=1)


@pytest.mark.slow
def test_a_right_model_passes():
    found = allee.calibrate(pilot(), datasets=300, bootstrap=100, posteriors=20, draws=100, seed=1)
    table = found.summary().set_index(["method", "quantity"])
    assert found.passed and table.verdict["bootstrap", "mean"] == "holds"
    assert table.rank_p["posterior"].min() > 0.01 and (table.fitted >= 18).all()


def test_a_wrong_likelihood_fails_the_posterior():
    found = allee.calibrate(pilot(believed_sd=0.3), datasets=0, posteriors=25, draws=100, seed=1)
    assert not found.passed and found.summary().verdict[0] == "too narrow" and "Do not trust" in found.conclusion


def test_a_likelihood_that_misses_a_bias_fails_the_bootstrap():
    found = allee.calibrate(pilot(bias=0.15), datasets=100, bootstrap=200, posteriors=0, seed=1)
    shift = 2 * 0.15 * 5  # in standard errors: the percentile interval takes the bias twice
    assert found.summary().coverage[0] == approx(stats.norm.cdf(1.96 - shift), abs=0.14) and not found.passed


def test_few_data_sets_prove_nothing():
    found = allee.calibrate(pilot(), datasets=10, bootstrap=50, posteriors=0, seed=1)
    assert found.summary().verdict[0] == "cannot tell" and "hold at" not in found.conclusion


def test_the_rank_test_has_its_size_and_sees_a_shift():
    rng = np.random.default_rng(1)
    assert np.mean([_uniformity(rng.random(200)) < 0.05 for _ in range(2000)]) == approx(0.05, abs=0.015)
    assert _uniformity(stats.norm.cdf(rng.normal(0.4, 1, 200))) < 0.01


def test_monte_carlo_intervals_equal_statsmodels():
    assert wilson(470, 500) == approx(proportion_confint(470, 500, method="wilson"))


@pytest.mark.slow
def test_width_and_power_follow_the_normal_theory():
    found = allee.plan(pilot(), effort=[16, 64], datasets=100, truth={"mean": 0.45}, seed=1)
    table = found.summary()
    assert table.width.tolist() == approx(2 * 1.96 / np.sqrt([16, 64]), rel=0.04)
    assert table.power.tolist() == approx(stats.norm.cdf(0.45 * np.sqrt([16, 64]) - 1.96), abs=0.13)
    assert "64 rows" in found.conclusion and len(found.figure().axes) == 2


def test_both_commands_take_a_table_or_a_saved_fit(lancaster, tmp_path):
    bears = ("mating", EXAMPLES / "lancaster_sound.csv", "--males", 489, "--females", 451, "--area", 238862)
    quick = ("--datasets", 10, "--bootstrap", 40, "--seed", 2, "--json")
    planned = cli("plan", *bears, "--effort", 300, *quick, "--out", tmp_path)
    assert {row["design"] for row in planned.json["results"]} > {"As now", "Evenly through the season"}
    assert {path.name for path in tmp_path.iterdir()} == {"plan.html", "plan.csv", "plan.png"}
    saved = lancaster.save(tmp_path / "fit.nc")
    results = [cli("calibrate", *source, *quick, "--posteriors", 0).json["results"] for source in (bears, [saved])]
    assert results[0] == results[1] and results[0][0]["datasets"] == 10


@pytest.mark.parametrize("words", [("--truth", "mean=1"), ("--datasets", -1), ("--datasets", 0, "--posteriors", 0)])
def test_bad_options_get_a_message(lancaster, tmp_path, words):
    ran = cli("calibrate", lancaster.save(tmp_path / "fit.nc"), *words)
    assert ran.status == 2 and ran.err.splitlines()[-1].startswith("allee: ")  # progress may come first
