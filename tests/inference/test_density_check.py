"""A sampler follows the priors that were asked for, whatever earlier processes cached, and a fit checks that it did."""

import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from pairing import LANCASTER
from scipy import stats
from support import EXAMPLES

import allee
from allee.data.reader import read_table
from allee.inference.likelihood import Likelihood
from allee.inference.posterior import density, normal_scores
from allee.inference.posterior.chains import run_chains
from allee.inference.posterior.errors import DensityError
from allee.models.description.priors import parse_prior
from allee.models.kernels import compiled

BEARS = EXAMPLES / "lancaster_sound.csv"
FIT_IN_A_NEW_PROCESS = f"""
import json, sys, allee
bears = allee.Mating(**{LANCASTER})
fit = allee.fit(bears, allee.example("lancaster_sound.csv"), method="bayes", seed=1, priors=json.loads(sys.argv[1]))
print(json.dumps([fit.reliable, fit.estimates["posterior"]["pair_formation_rate"].estimate]))
"""


@pytest.fixture
def normal_for_gamma(monkeypatch):
    """What two families with one symbol came to: the linker hands out the code of one for the other."""
    right = density.prior_code
    monkeypatch.setattr(density, "prior_code", lambda family, names: right("Normal", ("mu", "sigma")))


@pytest.mark.slow
def test_priors_that_were_compiled_by_different_processes_stay_apart(bears, tmp_path):
    gamma = {"pair_formation_rate": "Gamma(4, 2)"}
    both = gamma | {"pair_duration": "Normal(20, 4)"}
    caches = {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'pytensor'}", "NUMBA_CACHE_DIR": str(tmp_path / "ours")}
    environment = os.environ | caches | {"PYTHONHASHSEED": "1"}
    for priors in (gamma, both):
        command = [sys.executable, "-c", FIT_IN_A_NEW_PROCESS, json.dumps(priors)]
        is_reliable, rate = json.loads(subprocess.check_output(command, env=environment))
    assert is_reliable and rate == pytest.approx(2.55, abs=0.08)
    assert len(list(tmp_path.glob("ours/*/prior_code.*.kernel"))) >= 2
    assert not list(tmp_path.glob("pytensor/**/*.nbc"))

    likelihood = Likelihood.of(bears, bears.prepare(read_table(BEARS, bears.layouts())))
    rates = np.linspace(0.02, 10, 250)
    durations = np.linspace(5, 36, 30)
    assert likelihood.names[:2] == ("pair_formation_rate", "pair_duration") and likelihood.free.sum() == 2
    theta = likelihood.held(np.zeros(len(likelihood.names)))
    loglik = [[likelihood.pointwise(np.r_[r, d, theta[2:]]).sum() for d in durations] for r in rates]
    prior = np.outer(stats.gamma(4, scale=0.5).pdf(rates), stats.norm(20, 4).pdf(durations))
    joint = np.exp(loglik - np.max(loglik)) * prior
    marginal = joint.sum(axis=1) / joint.sum()
    assert rate == pytest.approx(np.interp(0.5, np.cumsum(marginal) - marginal / 2, rates), abs=0.08)


def test_two_processes_never_give_a_function_the_same_symbol():
    script = (
        "from allee.models.kernels import compiled\n"
        "f = compiled(lambda x: x)\n"
        "f(1.0)\n"
        "print(f.overloads[f.signatures[0]].fndesc.mangled_name)"
    )
    assert len({subprocess.check_output([sys.executable, "-c", script]) for _ in range(2)}) == 2


def test_a_fit_whose_sampler_had_another_prior_is_unreliable(bears, normal_for_gamma):
    priors = {"pair_formation_rate": "Gamma(4, 2)", "pair_duration": "Normal(20, 4)"}
    fit = allee.fit(bears, BEARS, priors=priors, seed=1)
    assert not fit.reliable and fit.posterior is None and fit.doubts[0].code == "fit.wrong_density"
    with pytest.raises(allee.InputError, match="did not follow the model"):
        allee.fit(bears, BEARS, priors=priors, method="bayes", seed=1)


@compiled
def flat(theta, free, rows, constants, pointwise, gradient):
    pointwise[:] = -1.0


def only_a_prior(prior, by):
    class OnlyAPrior(allee.Model):
        sampler = by

        def parameters(self, data):
            return [allee.Parameter("x", "", (-1.0, 30.0), prior)]

        def kernel(self):
            return flat

    return Likelihood.of(OnlyAPrior(), allee.Dataset(("y",), np.zeros((1, 1))))


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
@pytest.mark.parametrize("prior", ["Normal(0, 3)", "LogNormal(0, 2)", "Gamma(0.5, 2)", "Beta(0.4, 0.6)"])
def test_a_sampler_that_follows_its_prior_passes(prior, sampler):
    likelihood = only_a_prior(prior, sampler)
    median = np.median(run_chains(likelihood, 1000, seed=1).values)
    assert likelihood.parameters[0].distribution.probability_below(median) == pytest.approx(0.5, abs=0.06)


def test_metropolis_is_checked_too(monkeypatch):
    wider = parse_prior("LogNormal(0, 1.1)").at_normal_score(normal_scores._SCORES)
    monkeypatch.setattr(normal_scores, "_table", lambda prior: wider)
    with pytest.raises(DensityError) as raised:
        run_chains(only_a_prior("LogNormal(0, 1)", "metropolis"), 1000, seed=1)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
