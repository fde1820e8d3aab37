"""A posterior on the scale where every prior is standard normal, which is where the Metropolis samplers move.

There the posterior has no bounds, and its tails are no heavier than a normal's.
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
from allee.models.arrays import Floats
from allee.models.description.priors import Prior
from allee.models.kernels import KERNEL, MASK, MATRIX, VECTOR, compiled_for
from allee.models.runtime.progress import check_cancelled, progress, stop_flag
from allee.models.runtime.tasks import Threads, local_cores

INTEGERS = numba.int64[::1]
_TARGET = (KERNEL, MATRIX, INTEGERS, VECTOR, MATRIX, VECTOR, MASK)

_BLOCK_ROWS = 20_000  # a few milliseconds of work
_FURTHEST, _SPACING = 40.0, 0.01
_SCORES = np.linspace(-_FURTHEST, _FURTHEST, round(2 * _FURTHEST / _SPACING) + 1)


@dataclass(frozen=True, eq=False)
class Target:
    """Attributes:
    positions: Those of the free parameters.
    tables: For each of them, its value at evenly spaced normal scores.
    """

    likelihood: Likelihood
    positions: np.ndarray
    tables: Floats

    @classmethod
    def of(cls, likelihood: Likelihood) -> "Target":
        positions = np.flatnonzero(likelihood.free).astype(np.int64)
        tables = [_table(likelihood.parameters[i].distribution) for i in positions]
        return cls(likelihood, positions, np.reshape(tables, (len(positions), len(_SCORES))))

    @property
    def size(self) -> int:
        return len(self.positions)

    def run(self, step: Callable[..., None], *further: Any) -> None:
        """Call a `compiled_step`.

        Before `further` it gets the kernel, `tables`, `positions`, a vector of all parameters to work in, the rows,
        the constants, and the flag on which it must return early.
        """
        likelihood, data = self.likelihood, self.likelihood.data
        theta = likelihood.held(np.zeros(len(likelihood.names)))
        step(likelihood.kernel, self.tables, self.positions, theta, data.rows, data.constants, stop_flag(), *further)
        check_cancelled()

    def natural(self, scores: Floats) -> Floats:
        """All the parameters, for scores whose last axis runs over the free ones."""
        theta = np.zeros((*scores.shape[:-1], len(self.likelihood.names)))
        for k, i in enumerate(self.positions):
            theta[..., i] = np.interp(scores[..., k], _SCORES, self.tables[k])
        return self.likelihood.held(theta)

    def log_likelihoods(self, scores: Floats) -> Floats:
        """For each row of scores; -inf where the data are impossible."""
        scores, found, step = np.ascontiguousarray(scores), np.empty(len(scores)), compiled_log_likelihoods()
        size = max(_BLOCK_ROWS // len(self.likelihood.data), 1)
        blocks = [slice(start, start + size) for start in range(0, len(scores), size)]
        each = Threads(local_cores()).map(lambda block: self.run(step, scores[block], found[block]), blocks)
        with progress("Trying values", len(blocks)) as advance, closing(each):
            for _ in each:
                advance()
        return found


@cache
def compiled_step(function: Callable[..., None], *further: Any) -> Callable[..., None]:
    """Compile a function of a target and `further` types. It takes the kernel by address, so it serves every model."""
    return compiled_for(numba.void(*_TARGET, *further), function)


def compiled_log_likelihoods() -> Callable[..., None]:
    return compiled_step(_log_likelihoods, MATRIX, VECTOR)


@register_jitable
def value_at(tables: Any, k: int, score: float) -> float:
    """Free parameter `k` at a normal score."""
    place = (min(max(score, -_FURTHEST), _FURTHEST - 1e-9) + _FURTHEST) / _SPACING
    below = int(place)
    return tables[k, below] + (place - below) * (tables[k, below + 1] - tables[k, below])


@register_jitable
def log_likelihood_at(kernel: Any, theta: Any, rows: Any, constants: Any) -> float:
    """The log-likelihood of these rows, or -inf where it is not finite."""
    pointwise = np.zeros(len(rows))
    kernel(theta, np.zeros(len(theta), dtype=np.bool_), rows, constants, pointwise, np.zeros(len(theta)))
    found = pointwise.sum()
    return found if np.isfinite(found) else -np.inf


def _log_likelihoods(
    kernel: Any, tables: Any, positions: Any, theta: Any, rows: Any, constants: Any, stop: Any, scores: Any, found: Any
) -> None:
    for n in range(len(scores)):
        if stop[0]:
            return
        for k in range(len(positions)):
            theta[positions[k]] = value_at(tables, k, scores[n, k])
        found[n] = log_likelihood_at(kernel, theta, rows, constants)


@lru_cache(maxsize=256)
def _table(prior: Prior) -> Floats:
    return prior.at_normal_score(_SCORES)
