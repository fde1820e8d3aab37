"""Metropolis sampling of a few parameters, which no corner, ridge or second mode can make diverge.

1. `explore` carries particles from the priors to the posterior by sequential Monte Carlo with tempering (Del Moral,
   Doucet and Jasra 2006), and fits a mixture to them.
2. `Explored.chain` is an independence sampler that proposes from that mixture (Tierney 1994). Now and again it also
   takes a local step, the difference between two particles, so that it moves where the mixture is thin.
3. The importance weights of the proposals give the marginal likelihood, or *evidence*.

Every point is a vector of normal scores, as `normal_scores.py` describes, so its log prior is -|point|² / 2.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from allee.inference.posterior.errors import SamplerError
from allee.inference.posterior.mixture import Mixture, log_density_at
from allee.inference.posterior.normal_scores import (
    Target,
    compiled_log_likelihoods,
    compiled_step,
    log_likelihood_at,
    value_at,
)
from allee.models.arrays import Flags, Floats, Integers
from allee.models.kernels import MATRIX, VECTOR, Kernel

_PARTICLES = 1200
_COMPONENTS = 8
_MOST_STAGES = 200  # of tempering
_SETTLING = 3  # rounds of moving the particles once they have reached the posterior
_LOCAL_EVERY = 3  # proposals from the mixture, for each local step
_ACCEPTED_PER_DRAW = 2.5  # proposals, which leave a draw nearly independent of the one before
_LONGEST_THINNING = 40

_RUN_TAKES = (MATRIX, MATRIX, MATRIX, MATRIX, MATRIX, VECTOR, MATRIX)  # the types of `_run`'s arguments after `stop`
_OF_POSTERIOR, _OF_MIXTURE = range(2)  # the columns of the log densities at the proposals
_FOR_LOCAL, _FOR_PROPOSAL = range(2)  # the columns of the random numbers that accept or reject


@dataclass(frozen=True, eq=False)
class Chain:
    """The draws of one Markov chain.

    Attributes:
        scores: The normal scores of the free parameters. Shape (draws, free parameters).
        log_density: Of the posterior at each draw, but for a constant.
        acceptance: For each draw, the share of proposals accepted since the one before.
        log_evidence: This chain's estimate of the log marginal likelihood, or NaN.
    """

    scores: Floats
    log_density: Floats
    acceptance: Floats
    log_evidence: float = math.nan


@dataclass(frozen=True, eq=False)
class Explored:
    """A posterior that has been found: rough draws from it, a mixture like it, and how often that is accepted."""

    target: Target
    particles: Floats
    mixture: Mixture
    acceptance: float

    def chain(self, draws: int, effort: int, rng: np.random.Generator) -> Chain:
        """Run one chain, thinned until its draws are nearly independent, and `effort` times that."""
        thinning = effort * min(math.ceil(_ACCEPTED_PER_DRAW / max(self.acceptance, 1e-3)), _LONGEST_THINNING)
        steps = draws * thinning
        size = self.target.size

        # Proposals from the mixture do not depend on where the chain is, so all are drawn and evaluated at once.
        proposals = self.mixture.draw(steps, rng)
        log_densities = np.column_stack([_log_posterior(self.target, proposals), self.mixture.log_density(proposals)])
        local_steps = _differences(self.particles, steps // _LOCAL_EVERY + 1, rng)
        start = self.particles[rng.integers(len(self.particles))].copy()
        log_uniforms = -rng.exponential(size=(steps, 2))

        kept = np.zeros((draws, size + 2))
        run = compiled_step(_run, *_RUN_TAKES)
        self.target.run(run, self.mixture.packed(), proposals, log_densities, local_steps, log_uniforms, start, kept)
        log_weights = log_densities[:, _OF_POSTERIOR] - log_densities[:, _OF_MIXTURE]
        return Chain(
            scores=kept[:, :size],
            log_density=kept[:, size],
            acceptance=kept[:, size + 1] / thinning,
            log_evidence=_log_evidence(log_weights, size),
        )

    def refined(self, draws: Floats, rng: np.random.Generator) -> "Explored":
        """A copy with a finer mixture, which is also fitted to the `draws` of earlier chains.

        Those chains lingered just where the present mixture is too thin.
        """
        particles = np.vstack([self.particles[::2], draws])
        return replace(self, particles=particles, mixture=Mixture.fitted(particles, 2 * _COMPONENTS, rng))

    def log_evidence(self, proposals: int, rng: np.random.Generator) -> float:
        """The log marginal likelihood alone, by importance sampling."""
        points = self.mixture.draw(proposals, rng)
        return _log_evidence(_log_posterior(self.target, points) - self.mixture.log_density(points), self.target.size)


def explore(target: Target, rng: np.random.Generator) -> Explored:
    """Find a posterior: bring particles to it from the priors, let them settle, and fit a mixture to them.

    Raises:
        SamplerError: If the particles cannot be brought there.
    """
    points, loglik = _temper(target, rng)
    history = [points.copy()]
    for _ in range(_SETTLING):
        mixture = Mixture.fitted(np.vstack(history[-2:]), _COMPONENTS, rng)
        acceptance = _move_particles(target, points, loglik, 1.0, mixture, rng)
        history.append(points.copy())
    particles = np.vstack(history[1:])
    return Explored(target, particles, Mixture.fitted(particles, _COMPONENTS, rng), acceptance)


def compile_steps() -> None:
    """Compile all that the sampler needs but a kernel."""
    compiled_log_likelihoods()
    Mixture(np.ones(1), np.zeros((1, 1)), np.ones((1, 1, 1))).log_density(np.zeros((1, 1)))
    compiled_step(_run, *_RUN_TAKES)


def _temper(target: Target, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw particles from the priors, and raise the likelihood's power from 0 to 1, resampling and moving them.

    Returns the particles, of shape (particles, free parameters), and the log-likelihood of each.
    """
    points = rng.standard_normal((_PARTICLES, target.size))
    loglik = target.log_likelihoods(points)
    if np.isfinite(loglik).sum() <= target.size:
        raise SamplerError("the data are impossible at nearly every value that the priors allow")
    power = 0.0
    for _ in range(_MOST_STAGES):
        rise = _largest_rise(loglik, 1 - power)
        power += rise
        survivors = _resampled(rise * loglik, rng)
        points = points[survivors]
        loglik = loglik[survivors]
        _move_particles(target, points, loglik, power, Mixture.fitted(points, 1, rng), rng)
        if power > 1 - 1e-12:
            return points, loglik
    raise SamplerError("the likelihood is too sharp to follow from the priors")


def _largest_rise(loglik: Floats, most: float) -> float:
    """A rise in the likelihood's power, up to `most`, after which half the possible particles are still effective."""
    below_highest = loglik[np.isfinite(loglik)] - loglik.max()
    rise = most
    while True:
        weights = np.exp(rise * below_highest)
        # The effective sample size is the square of the weights' sum over the sum of their squares.
        if weights.sum() ** 2 >= (weights @ weights) * len(weights) / 2:
            return rise
        rise *= 0.7


def _resampled(log_weights: Floats, rng: np.random.Generator) -> Integers:
    """The positions of the particles to keep, each about as often as its weight says: systematic resampling."""
    edges = np.cumsum(np.exp(log_weights - log_weights.max()))
    return np.searchsorted(edges, (np.arange(len(edges)) + rng.random()) / len(edges) * edges[-1])


def _move_particles(
    target: Target, points: Floats, loglik: Floats, power: float, mixture: Mixture, rng: np.random.Generator
) -> float:
    """Move every particle by Metropolis-Hastings steps, with the likelihood at `power`: from the mixture, then locally.

    `points` and `loglik` change in place. Returns the share of the mixture's proposals that were accepted.
    """

    def attempt(proposals: Floats, log_hastings_ratio: Floats | float) -> float:
        proposed_loglik = target.log_likelihoods(proposals)
        log_prior_ratio = ((points**2).sum(axis=1) - (proposals**2).sum(axis=1)) / 2
        log_ratio = power * (proposed_loglik - loglik) + log_prior_ratio + log_hastings_ratio
        accepted = log_ratio > -rng.exponential(size=len(points))  # minus an exponential is the log of a uniform
        points[accepted] = proposals[accepted]
        loglik[accepted] = proposed_loglik[accepted]
        return float(accepted.mean())

    proposals = mixture.draw(len(points), rng)
    acceptance = attempt(proposals, mixture.log_density(points) - mixture.log_density(proposals))
    local_rounds = 1 if acceptance > 0.2 else 3  # where the mixture fits badly, local steps must do the work
    for _ in range(local_rounds):
        attempt(points + _differences(points, len(points), rng), 0.0)
    return acceptance


def _differences(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Random local steps of many lengths, each along the difference between two of the `points`.

    They are symmetric, and have the shape of the points: differential evolution (ter Braak 2006).
    """
    first, second = rng.integers(len(points), size=(2, count))
    lengths = np.exp(rng.uniform(-2, 0, (count, 1))) * 2 / math.sqrt(points.shape[1])
    return lengths * (points[first] - points[second])


def _log_posterior(target: Target, points: Floats) -> Floats:
    """The log posterior density at each row of `points`, but for a constant."""
    return target.log_likelihoods(points) - (points**2).sum(axis=1) / 2


def _log_evidence(log_weights: Floats, size: int) -> float:
    """The log of the mean importance weight, with the normal prior's constant for `size` parameters put back."""
    return float(logsumexp(log_weights)) - math.log(len(log_weights)) - size * math.log(2 * math.pi) / 2


def _run(
    kernel: Kernel,
    tables: Floats,
    positions: Integers,
    theta: Floats,
    rows: Floats,
    constants: Floats,
    stop: Flags,
    mixture: Floats,
    proposals: Floats,
    log_densities: Floats,
    local_steps: Floats,
    log_uniforms: Floats,
    point: Floats,
    kept: Floats,
) -> None:
    """The loop of one chain, from `point`, on random numbers drawn beforehand. See `Target.run` for the first seven.

    Args:
        mixture: As `Mixture.packed` gives it.
        proposals: One draw from the mixture for each step. Shape (steps, free parameters).
        log_densities: Of the posterior and of the mixture at each proposal. Shape (steps, 2).
        local_steps: One for every `_LOCAL_EVERY` steps.
        log_uniforms: To accept a local step, and a proposal. Shape (steps, 2).
        kept: Each row gets a draw, its log density, and the number of proposals accepted since the row before.
    """
    size = len(point)
    thinning = len(proposals) // len(kept)
    trial = np.empty(size)
    log_posterior = -np.inf
    log_mixture = 0.0
    for step in range(len(proposals)):
        if stop[0]:
            return

        # A local step. The very first has no length, and only finds the density at the start.
        if step % _LOCAL_EVERY == 0:
            trial_log_posterior = 0.0
            for k in range(size):
                trial[k] = point[k] + (local_steps[step // _LOCAL_EVERY, k] if step else 0.0)
                theta[positions[k]] = value_at(tables, k, trial[k])
                trial_log_posterior -= trial[k] * trial[k] / 2
            trial_log_posterior += log_likelihood_at(kernel, theta, rows, constants)
            if trial_log_posterior - log_posterior > log_uniforms[step, _FOR_LOCAL]:
                for k in range(size):
                    point[k] = trial[k]
                log_posterior = trial_log_posterior
                log_mixture = log_density_at(mixture, point)

        # A proposal from the mixture, which is accepted by its importance weight over that of the present point.
        draw = step // thinning
        log_weight = log_densities[step, _OF_POSTERIOR] - log_densities[step, _OF_MIXTURE]
        if log_weight - (log_posterior - log_mixture) > log_uniforms[step, _FOR_PROPOSAL]:
            for k in range(size):
                point[k] = proposals[step, k]
            log_posterior = log_densities[step, _OF_POSTERIOR]
            log_mixture = log_densities[step, _OF_MIXTURE]
            kept[draw, size + 1] += 1

        # Each step writes over its row, so the last of every `thinning` steps is the one that is kept.
        for k in range(size):
            kept[draw, k] = point[k]
        kept[draw, size] = log_posterior
