"""Metropolis sampling of a few parameters, which no corner, ridge or second mode can make diverge.

Sequential Monte Carlo carries particles from the priors to the posterior, and a mixture is fitted to them. Each chain
then proposes from that mixture, and now and again takes a local step, the difference between two particles, so that it
also moves where the mixture is thin. The importance weights of the proposals give the marginal likelihood.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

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
from allee.models.arrays import Floats
from allee.models.kernels import MATRIX, VECTOR

_PARTICLES = 1200
_COMPONENTS = 8
_MOST_STAGES = 200
_SETTLING = 3
_LOCAL_EVERY = 3
_ACCEPTED_PER_DRAW = 2.5
_LONGEST_THINNING = 40
_RUN_TAKES = (MATRIX, MATRIX, MATRIX, MATRIX, MATRIX, VECTOR, MATRIX)


@dataclass(frozen=True, eq=False)
class Chain:
    """Attributes:
    scores: The draws, as normal scores of the free parameters.
    log_density: Of the posterior at each, but for a constant.
    acceptance: The share of proposals accepted since the draw before.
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
        """It is thinned until its draws are nearly independent, and `effort` times that."""
        thinning = effort * min(math.ceil(_ACCEPTED_PER_DRAW / max(self.acceptance, 1e-3)), _LONGEST_THINNING)
        steps, size = draws * thinning, self.target.size
        proposals = self.mixture.draw(steps, rng)
        log_densities = np.column_stack([_log_posterior(self.target, proposals), self.mixture.log_density(proposals)])
        local = _differences(self.particles, steps // _LOCAL_EVERY + 1, rng)
        point, kept = self.particles[rng.integers(len(self.particles))].copy(), np.zeros((draws, size + 2))
        log_uniforms = -rng.exponential(size=(steps, 2))
        run = compiled_step(_run, *_RUN_TAKES)
        self.target.run(run, self.mixture.packed(), proposals, log_densities, local, log_uniforms, point, kept)
        evidence = _log_evidence(log_densities[:, 0] - log_densities[:, 1], size)
        return Chain(kept[:, :size], kept[:, size], kept[:, size + 1] / thinning, evidence)

    def refined(self, draws: Floats, rng: np.random.Generator) -> "Explored":
        """With a finer mixture, fitted to earlier chains too. They lingered just where this one is too thin."""
        particles = np.vstack([self.particles[::2], draws])
        return replace(self, particles=particles, mixture=Mixture.fitted(particles, 2 * _COMPONENTS, rng))

    def log_evidence(self, proposals: int, rng: np.random.Generator) -> float:
        """The log marginal likelihood alone, by importance sampling."""
        points = self.mixture.draw(proposals, rng)
        return _log_evidence(_log_posterior(self.target, points) - self.mixture.log_density(points), self.target.size)


def explore(target: Target, rng: np.random.Generator) -> Explored:
    """Raise the likelihood's power from 0 to 1 in steps that each leave half the particles effective."""
    points = rng.standard_normal((_PARTICLES, target.size))
    loglik, power = target.log_likelihoods(points), 0.0
    if np.isfinite(loglik).sum() <= target.size:
        raise SamplerError("the data are impossible at nearly every value that the priors allow")
    for _ in range(_MOST_STAGES):
        step = _largest_step(loglik, 1 - power)
        kept = _resampled(step * loglik, rng)
        points, loglik, power = points[kept], loglik[kept], power + step
        _move_particles(target, points, loglik, power, Mixture.fitted(points, 1, rng), rng)
        if power > 1 - 1e-12:
            break
    else:
        raise SamplerError("the likelihood is too sharp to follow from the priors")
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


def _largest_step(loglik: Floats, most: float) -> float:
    below = loglik[np.isfinite(loglik)] - loglik.max()
    while True:
        weights = np.exp(most * below)
        if weights.sum() ** 2 >= (weights @ weights) * len(below) / 2:
            return most
        most *= 0.7


def _resampled(log_weights: Floats, rng: np.random.Generator) -> np.ndarray:
    edges = np.cumsum(np.exp(log_weights - log_weights.max()))
    return np.searchsorted(edges, (np.arange(len(edges)) + rng.random()) / len(edges) * edges[-1])


def _move_particles(
    target: Target, points: Floats, loglik: Floats, power: float, mixture: Mixture, rng: np.random.Generator
) -> float:
    """Move the particles in place, by a proposal from the mixture and a local one. Returns the first's acceptance."""

    def attempt(proposals: Floats, correction: Floats | float) -> float:
        found = target.log_likelihoods(proposals)
        log_ratio = power * (found - loglik) + ((points**2).sum(axis=1) - (proposals**2).sum(axis=1)) / 2 + correction
        accepted = log_ratio > -rng.exponential(size=len(points))
        points[accepted], loglik[accepted] = proposals[accepted], found[accepted]
        return float(accepted.mean())

    proposals = mixture.draw(len(points), rng)
    acceptance = attempt(proposals, mixture.log_density(points) - mixture.log_density(proposals))
    for _ in range(1 if acceptance > 0.2 else 3):
        attempt(points + _differences(points, len(points), rng), 0.0)
    return acceptance


def _differences(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Symmetric steps with the shape of the points, of many lengths (ter Braak's differential evolution)."""
    first, second = rng.integers(len(points), size=(2, count))
    lengths = np.exp(rng.uniform(-2, 0, (count, 1))) * 2 / math.sqrt(points.shape[1])
    return lengths * (points[first] - points[second])


def _log_posterior(target: Target, points: Floats) -> Floats:
    return target.log_likelihoods(points) - (points**2).sum(axis=1) / 2


def _log_evidence(log_weights: Floats, size: int) -> float:
    return float(logsumexp(log_weights)) - math.log(len(log_weights)) - size * math.log(2 * math.pi) / 2


def _run(
    kernel: Any,
    tables: Any,
    positions: Any,
    theta: Any,
    rows: Any,
    constants: Any,
    stop: Any,
    mixture: Any,
    proposals: Any,
    log_densities: Any,
    local: Any,
    log_uniforms: Any,
    point: Any,
    kept: Any,
) -> None:
    """`log_densities` has those of the posterior and of the mixture at each proposal.

    Each row of `kept` gets a draw, its log density and the number of proposals accepted.
    """
    size, thinning = len(point), len(proposals) // len(kept)
    trial, log_posterior, log_mixture = np.empty(size), -np.inf, 0.0
    for step in range(len(proposals)):
        if stop[0]:
            return
        if step % _LOCAL_EVERY == 0:  # the first only finds the density at the start
            at_trial = 0.0
            for k in range(size):
                trial[k] = point[k] + (local[step // _LOCAL_EVERY, k] if step else 0.0)
                theta[positions[k]] = value_at(tables, k, trial[k])
                at_trial -= trial[k] * trial[k] / 2
            at_trial += log_likelihood_at(kernel, theta, rows, constants)
            if at_trial - log_posterior > log_uniforms[step, 0]:
                for k in range(size):
                    point[k] = trial[k]
                log_posterior, log_mixture = at_trial, log_density_at(mixture, point)
        draw = step // thinning
        if log_densities[step, 0] - log_densities[step, 1] - (log_posterior - log_mixture) > log_uniforms[step, 1]:
            for k in range(size):
                point[k] = proposals[step, k]
            log_posterior, log_mixture = log_densities[step, 0], log_densities[step, 1]
            kept[draw, size + 1] += 1
        for k in range(size):
            kept[draw, k] = point[k]
        kept[draw, size] = log_posterior
