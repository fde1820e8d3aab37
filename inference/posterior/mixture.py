"""A mixture of Student t distributions that is fitted to draws, so as to propose more like them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import register_jitable

from allee.models.arrays import Floats
from allee.models.kernels import compiled

_FREEDOM = 7.0
_SAFETY = 0.04  # the weight of each of two wide components, which keep the tails covered
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Mixture:
    """Attributes:
    roots: The Cholesky factor of each component's scale.
    """

    weights: Floats
    centres: Floats
    roots: Floats

    @classmethod
    def fitted(cls, points: Floats, components: int, rng: np.random.Generator) -> "Mixture":
        """By expectation-maximisation. One more component is twice as wide as the points, and one is the prior."""
        count, size = points.shape
        overall = np.cov(points.T).reshape(size, size) + 1e-12 * np.eye(size)
        root = np.linalg.cholesky(overall)
        weights, centres = np.ones(components), points[rng.choice(count, components, replace=False)]
        roots = np.array([root] * components)
        for _ in range(_ROUNDS if components > 1 else 1):
            whitened = (points - centres[:, None]) @ np.linalg.inv(roots).mT
            densities = (np.log(weights) - np.linalg.slogdet(roots)[1])[:, None] - (whitened**2).sum(axis=2) / 2
            shares = np.exp(densities - densities.max(axis=0))
            shares = shares / shares.sum(axis=0) + 1e-12
            weights = shares.sum(axis=1)
            centres = shares @ points / weights[:, None]
            apart = points - centres[:, None]
            scatter = (apart * shares[..., None]).mT @ apart
            roots = np.linalg.cholesky((scatter + overall * size / 2) / (weights + size / 2)[:, None, None])
        return cls(
            np.array([*(1 - 2 * _SAFETY) * weights / weights.sum(), _SAFETY, _SAFETY]),
            np.array([*centres, points.mean(axis=0), np.zeros(size)]),
            np.array([*roots, 2 * root, np.eye(size)]),
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.standard_normal((count, self.centres.shape[1]))
        points /= np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        for k, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            points[chosen == k] = centre + points[chosen == k] @ root.T
        return points

    def log_density(self, points: Floats) -> Floats:
        return _log_densities(self.packed(), np.ascontiguousarray(points))

    def packed(self) -> Floats:
        """For `log_density_at`, a row a component: its log density at the centre, that centre, and the inverse root."""
        size = self.centres.shape[1]
        constant = (
            math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2) - size * math.log(_FREEDOM * math.pi) / 2
        )
        log_peaks = np.log(self.weights) + constant - np.linalg.slogdet(self.roots)[1]
        return np.column_stack([log_peaks, self.centres, np.linalg.inv(self.roots).reshape(len(log_peaks), -1)])


@register_jitable
def log_density_at(packed: Any, point: Any) -> float:
    size, density = len(point), 1e-300
    for k in range(len(packed)):
        distance = 0.0
        for i in range(size):
            whitened = 0.0
            for j in range(i + 1):
                whitened += packed[k, 1 + size + i * size + j] * (point[j] - packed[k, 1 + j])
            distance += whitened * whitened
        density += math.exp(packed[k, 0] - (_FREEDOM + size) / 2 * math.log(1 + distance / _FREEDOM))
    return math.log(density)


@compiled
def _log_densities(packed: Floats, points: Floats) -> Floats:
    found = np.empty(len(points))
    for n in range(len(points)):
        found[n] = log_density_at(packed, points[n])
    return found
