"""A posterior on the scale where every prior is standard normal, which is where the Metropolis samplers move.

A parameter's *normal score* is the standard normal quantile of its place in its prior. On that scale the posterior has
no bounds, its tails are no heavier than a normal's, and the log prior is -score² / 2 but for a constant.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from allee.inference.likelihood import Likelihood
from allee.models.arrays import Flags, Floats, Integers
from allee.models.description.priors import Prior
from allee.models.kernels import KERNEL, MASK, MATRIX, VECTOR, Kernel, compiled_for
from allee.models.runtime.progress import check_cancelled, progress, stop_flag
from allee.models.runtime.tasks import Threads, local_cores

INTEGERS = numba.int64[::1]
_TARGET = (KERNEL, MATRIX, INTEGERS, VECTOR, MATRIX, VECTOR, MASK)  # the types of what `Target.run` passes first

_BLOCK_ROWS = 20_000  # a few milliseconds of work

# Compiled code cannot call a prior's quantile function, so it interpolates in a table of values at these scores.
_FURTHEST = 40.0
_SPACING = 0.01
_SCORES = np.linspace(-_FURTHEST, _FURTHEST, round(2 * _FURTHEST / _SPACING) + 1)


@dataclass(frozen=True, eq=False)
class Target:
    """The posterior that a sampler aims at, as a function of the normal scores of the free parameters.

    Attributes:
        positions: Where each free parameter stands among all of them. Shape (free parameters,).
        tables: Each one's natural value at evenly spaced normal scores. Shape (free parameters, scores).
    """

    likelihood: Likelihood
    positions: Integers
    tables: Floats

    @classmethod
    def of(cls, likelihood: Likelihood) -> "Target":
        """The posterior of a likelihood under its own priors."""
        positions = np.flatnonzero(likelihood.free).astype(np.int64)
        tables = [_table(likelihood.parameters[i].distribution) for i in positions]
        return cls(likelihood, positions, np.reshape(tables, (len(positions), len(_SCORES))))

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return len(self.positions)

    def run(self, step: Callable[..., None], *further: Any) -> None:
        """Call a function that `compiled_step` has compiled, on this target and with `further` arguments.

        Before those it gets the kernel, `tables`, `positions`, a vector `theta` of all parameters with the held ones in
        place, the rows, the constants, and `stop`, an array of one flag on which it must return early.
        """
        likelihood = self.likelihood
        data = likelihood.data
        theta = likelihood.held(np.zeros(len(likelihood.names)))
        step(likelihood.kernel, self.tables, self.positions, theta, data.rows, data.constants, stop_flag(), *further)
        check_cancelled()

    def natural(self, scores: Floats) -> Floats:
        """The natural values of all the parameters, for scores whose last axis runs over the free ones."""
        theta = np.zeros((*scores.shape[:-1], len(self.likelihood.names)))
        for k, i in enumerate(self.positions):
            theta[..., i] = np.interp(scores[..., k], _SCORES, self.tables[k])
        return self.likelihood.held(theta)

    def log_likelihoods(self, scores: Floats) -> Floats:
        """The log-likelihood at each row of `scores`, or -inf where the data are impossible. Threads share the rows."""
        scores = np.ascontiguousarray(scores)
        found = np.empty(len(scores))
        step = compiled_log_likelihoods()

        def fill(block: slice) -> None:
            self.run(step, scores[block], found[block])

        size = max(_BLOCK_ROWS // len(self.likelihood.data), 1)
        blocks = [slice(start, start + size) for start in range(0, len(scores), size)]
        finished = Threads(local_cores()).map(fill, blocks)
        with progress("Trying values", len(blocks)) as advance, closing(finished):
            for _ in finished:
                advance()
        return found


@cache
def compiled_step(function: Callable[..., None], *further: Any) -> Callable[..., None]:
    """Compile a function of a target and `further` types. It takes the kernel by address, so it serves every model."""
    return compiled_for(numba.void(*_TARGET, *further), function)


def compiled_log_likelihoods() -> Callable[..., None]:
    """The compiled loop behind `Target.log_likelihoods`."""
    return compiled_step(_log_likelihoods, MATRIX, VECTOR)


@register_jitable
def value_at(tables: Floats, k: int, score: float) -> float:
    """The natural value of free parameter `k` at a normal score, by linear interpolation in its table."""
    place = (min(max(score, -_FURTHEST), _FURTHEST - 1e-9) + _FURTHEST) / _SPACING
    below = int(place)
    return tables[k, below] + (place - below) * (tables[k, below + 1] - tables[k, below])


@register_jitable
def log_likelihood_at(kernel: Kernel, theta: Floats, rows: Floats, constants: Floats) -> float:
    """The log-likelihood of these rows, or -inf where it is not finite."""
    pointwise = np.zeros(len(rows))
    no_derivatives = np.zeros(len(theta), dtype=np.bool_)
    kernel(theta, no_derivatives, rows, constants, pointwise, np.zeros(len(theta)))
    found = pointwise.sum()
    return found if np.isfinite(found) else -np.inf


def _log_likelihoods(
    kernel: Kernel,
    tables: Floats,
    positions: Integers,
    theta: Floats,
    rows: Floats,
    constants: Floats,
    stop: Flags,
    scores: Floats,
    found: Floats,
) -> None:
    """Fill `found` with the log-likelihood at each row of `scores`. `Target.run` describes the other arguments."""
    for n in range(len(scores)):
        if stop[0]:
            return
        for k in range(len(positions)):
            theta[positions[k]] = value_at(tables, k, scores[n, k])
        found[n] = log_likelihood_at(kernel, theta, rows, constants)


@lru_cache(maxsize=256)
def _table(prior: Prior) -> Floats:
    """A prior's value at each of the tabulated normal scores."""
    return prior.at_normal_score(_SCORES)
