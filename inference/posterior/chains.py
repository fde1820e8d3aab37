"""Running a model's sampler, and running it again with more care where the chains fail their checks."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from allee.inference.checks.convergence import Convergence, convergence
from allee.inference.likelihood import Likelihood
from allee.inference.options import CHAINS
from allee.inference.parts import joined_statistics, part_seed
from allee.inference.posterior.density_check import check_density
from allee.inference.posterior.gibbs import gibbs_chain
from allee.inference.posterior.metropolis import Chain, explore
from allee.inference.posterior.normal_scores import Target
from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.description.hierarchy import Hierarchy
from allee.models.runtime.progress import progress
from allee.models.runtime.tasks import run_tasks

_SHORT_R_HAT = 1.05
_SHORT_WARMUP = 250
_MOST_STEPS = 300  # steps a draw, past which smaller ones would take minutes and settle nothing
# How many times the usual length each attempt of the Metropolis and the Gibbs sampler has.
_EFFORTS = (1, 2, 4, 12)
_POOLED_EFFORTS = (1, 3, 12)


class Chains(NamedTuple):
    """What a sampler drew.

    Attributes:
        values: Shape (chains, draws, parameters).
        statistics: The sampler's record of each draw, of shape (chains, draws), by ArviZ's names.
        target_accept: The acceptance rate that NUTS was tuned to, or NaN for another sampler.
        passed: Whether the chains mixed, and did not diverge.
        log_evidence: The log marginal likelihood of each part, or empty if the sampler does not give it.
    """

    values: Floats
    statistics: dict[str, NDArray[Any]]
    target_accept: float
    passed: bool
    log_evidence: tuple[float, ...] = ()


def run_chains(likelihood: Likelihood, draws: int, seed: int, short: bool = False) -> Chains:
    """Sample, and again with greater care if the chains diverged or mixed poorly.

    `short` is for one of many simulated data sets: less warm-up, and a looser R-hat.

    Raises:
        SamplerError: If the sampler could not run at all.
        DensityError: If it did not follow the model's posterior.
    """
    if likelihood.parts:
        return _by_parts(likelihood, draws, seed, short)
    uses_nuts = likelihood.model.sampler == "nuts" or not likelihood.is_compiled
    if uses_nuts:
        chains = _by_nuts(likelihood, draws, seed, short)
    elif hierarchy := likelihood.model.hierarchy(likelihood.data):
        chains = _by_gibbs(likelihood, hierarchy, draws, seed, short)
    else:
        chains = _by_metropolis(likelihood, draws, seed, short)
    check_density(likelihood, chains.values, chains.statistics["lp"], "unbounded" if uses_nuts else "normal scores")
    return chains


def _by_nuts(likelihood: Likelihood, draws: int, seed: int, short: bool) -> Chains:
    """Sample by NUTS, with smaller steps or more draws after each run that fails its checks."""
    from allee.inference.posterior import nuts  # PyMC takes seconds to import, and the other samplers need none of it

    sampler = nuts.Sampler(likelihood)
    tuning = nuts.Tuning()
    if short:
        tuning = replace(tuning, warmup=_SHORT_WARMUP)
    if likelihood.free.sum() == 1:  # it has no funnel or ridge, and longer steps give more effective draws
        tuning = replace(tuning, target_accept=0.9)
    runs = 2 if short else 3
    for run in range(1, runs + 1):
        values, statistics = sampler.sample(draws, seed, tuning)
        has_diverged = bool(statistics["diverging"].any())
        passed = not has_diverged and _have_mixed(_checks(likelihood, values), short)
        if passed or run == runs or statistics["n_steps"].mean() > _MOST_STEPS:
            break
        tuning = tuning.next_after(has_diverged)
    return Chains(values, statistics, tuning.target_accept, passed)


def _by_metropolis(likelihood: Likelihood, draws: int, seed: int, short: bool) -> Chains:
    """Sample by Metropolis until the draws are nearly independent, so that advice does not hang on the seed."""
    rng = stream(seed, "warm-up")
    with progress("Finding the posterior"):
        explored = explore(Target.of(likelihood), rng)
    for effort in _EFFORTS:
        chains = _each_chain(explored.chain, draws, effort, seed)
        values = explored.target.natural(np.array([chain.scores for chain in chains]))
        checks = _checks(likelihood, values)
        is_ample = short or all(min(check.ess_bulk, check.ess_tail) > CHAINS * draws / 3 for check in checks)
        passed = _have_mixed(checks, short)
        if passed and is_ample:
            break
        explored = explored.refined(np.vstack([chain.scores for chain in chains]), rng)
    evidence = float(logsumexp([chain.log_evidence for chain in chains])) - math.log(CHAINS)
    return Chains(values, _statistics(chains), math.nan, passed, (evidence,))


def _by_gibbs(likelihood: Likelihood, hierarchy: Hierarchy, draws: int, seed: int, short: bool) -> Chains:
    """Sample a pooled fit one cluster at a time, with longer chains until they mix."""
    target = Target.of(likelihood)
    for effort in _POOLED_EFFORTS:
        chains = _each_chain(partial(gibbs_chain, target, hierarchy), draws, effort, seed)
        values = target.natural(np.array([chain.scores for chain in chains]))
        passed = _have_mixed(_checks(likelihood, values), short)
        if passed:
            break
    return Chains(values, _statistics(chains), math.nan, passed)


def _each_chain(one_chain: Callable[..., Chain], draws: int, effort: int, seed: int) -> list[Chain]:
    label = "Sampling the posterior" if effort == 1 else "Sampling the posterior again, with longer chains"
    streams = [stream(seed, "chain", effort, n) for n in range(CHAINS)]
    return run_tasks(partial(one_chain, draws, effort), streams, label)


def _statistics(chains: list[Chain]) -> dict[str, NDArray[Any]]:
    log_densities = np.array([chain.log_density for chain in chains])
    acceptance = np.array([chain.acceptance for chain in chains])
    return {"diverging": np.zeros(log_densities.shape, dtype=bool), "lp": log_densities, "acceptance_rate": acceptance}


def _checks(likelihood: Likelihood, values: Floats) -> list[Convergence]:
    return [convergence(values[..., i]) for i in np.flatnonzero(likelihood.free)]


def _have_mixed(checks: list[Convergence], short: bool) -> bool:
    if short:
        return all(check.r_hat < _SHORT_R_HAT for check in checks)
    return all(check.passed for check in checks)


def _by_parts(likelihood: Likelihood, draws: int, seed: int, short: bool) -> Chains:
    """Sample each independent part of a likelihood apart, so that only a hard one is run again, and join the draws."""
    parts = [part for part in likelihood.parts if part.likelihood.free.any()]
    jobs = [(part.likelihood, draws, part_seed(seed, n), short) for n, part in enumerate(parts)]
    each = run_tasks(_of_part, jobs, "Sampling the posterior of each part")
    values = np.zeros((*each[0].values.shape[:2], len(likelihood.names)))
    for part, chains in zip(parts, each, strict=True):
        values[..., part.positions] = chains.values
    return Chains(
        likelihood.held(values),
        joined_statistics([chains.statistics for chains in each]),
        max(chains.target_accept for chains in each),
        all(chains.passed for chains in each),
        tuple(value for chains in each for value in chains.log_evidence),
    )


def _of_part(job: tuple[Likelihood, int, int, bool]) -> Chains:
    return run_chains(*job)
