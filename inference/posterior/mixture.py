"""A mixture of Student t distributions that is fitted to draws, so as to propose more like them."""

import math
from dataclasses import dataclass

import numpy as np
from numba.extending import register_jitable

from allee.models.arrays import Floats
from allee.models.kernels import compiled

_FREEDOM = 7.0  # degrees of freedom of every component
_SAFETY = 0.04  # the weight of each of two wide components, which keep the tails covered
_ROUNDS = 8  # of expectation-maximisation. A proposal need only be roughly right


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of multivariate Student t distributions.

    Attributes:
        weights: Shape (components,). They add up to 1.
        centres: Shape (components, dimensions).
        roots: The lower Cholesky factor of each component's scale. Shape (components, dimensions, dimensions).
    """

    weights: Floats
    centres: Floats
    roots: Floats

    @classmethod
    def fitted(cls, points: Floats, components: int, rng: np.random.Generator) -> "Mixture":
        """Fit a mixture to `points`, which are normal scores of shape (points, dimensions).

        The `components` are fitted as normal ones, by expectation-maximisation (Dempster, Laird and Rubin 1977). Two
        defensive ones are added (Hesterberg 1995): one twice as wide as the points, and one as wide as the prior.
        """
        count, size = points.shape
        overall = np.cov(points.T).reshape(size, size) + 1e-12 * np.eye(size)
        overall_root = np.linalg.cholesky(overall)
        weights = np.ones(components)
        centres = points[rng.choice(count, components, replace=False)]
        roots = np.array([overall_root] * components)
        for _ in range(_ROUNDS if components > 1 else 1):
            shares = _responsibilities(points, weights, centres, roots)
            weights, centres, roots = _weighted_components(points, shares, overall)
        return cls(
            weights=np.array([*(1 - 2 * _SAFETY) * weights / weights.sum(), _SAFETY, _SAFETY]),
            centres=np.array([*centres, points.mean(axis=0), np.zeros(size)]),
            roots=np.array([*roots, 2 * overall_root, np.eye(size)]),
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Random points from the mixture, of shape (count, dimensions)."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.standard_normal((count, self.centres.shape[1]))
        points /= np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)  # which makes normal draws Student's
        for k, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            points[chosen == k] = centre + points[chosen == k] @ root.T
        return points

    def log_density(self, points: Floats) -> Floats:
        """The log density at each row of `points`."""
        return _log_densities(self.packed(), np.ascontiguousarray(points))

    def packed(self) -> Floats:
        """The mixture as one matrix, which is how compiled code takes it.

        A component's row has its weighted log density at its centre, that centre, and its inverse root row by row.
        """
        size = self.centres.shape[1]
        constant = (
            math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2) - size * math.log(_FREEDOM * math.pi) / 2
        )
        log_peaks = np.log(self.weights) + constant - np.linalg.slogdet(self.roots)[1]
        return np.column_stack([log_peaks, self.centres, np.linalg.inv(self.roots).reshape(len(log_peaks), -1)])


def _responsibilities(points: Floats, weights: Floats, centres: Floats, roots: Floats) -> Floats:
    """The expectation step: each point's share in each normal component, of shape (components, points)."""
    whitened = (points - centres[:, None]) @ np.linalg.inv(roots).mT
    log_peaks = np.log(weights) - np.linalg.slogdet(roots)[1]
    log_densities = log_peaks[:, None] - (whitened**2).sum(axis=2) / 2
    shares = np.exp(log_densities - log_densities.max(axis=0))
    return shares / shares.sum(axis=0) + 1e-12  # so that no component is left with a weight of 0


def _weighted_components(points: Floats, shares: Floats, overall: Floats) -> tuple[Floats, Floats, Floats]:
    """The maximisation step: each component's weight (as a number of points), centre and Cholesky root."""
    size = points.shape[1]
    weights = shares.sum(axis=1)
    centres = shares @ points / weights[:, None]
    deviations = points - centres[:, None]
    scatter = (deviations * shares[..., None]).mT @ deviations
    # The `overall` covariance counts as size / 2 more points, so a component with few cannot collapse onto them.
    covariances = (scatter + overall * size / 2) / (weights + size / 2)[:, None, None]
    return weights, centres, np.linalg.cholesky(covariances)


@register_jitable
def log_density_at(packed: Floats, point: Floats) -> float:
    """The log density at one point, of a mixture as `Mixture.packed` gives it."""
    size = len(point)
    density = 1e-300  # so that its log is finite however far out the point is
    for k in range(len(packed)):
        distance = 0.0  # the squared Mahalanobis distance from the centre
        for i in range(size):
            whitened = 0.0
            for j in range(i + 1):
                whitened += packed[k, 1 + size + i * size + j] * (point[j] - packed[k, 1 + j])
            distance += whitened * whitened
        density += math.exp(packed[k, 0] - (_FREEDOM + size) / 2 * math.log(1 + distance / _FREEDOM))
    return math.log(density)


@compiled
def _log_densities(packed: Floats, points: Floats) -> Floats:
    """`log_density_at` for each row of `points`."""
    found = np.empty(len(points))
    for n in range(len(points)):
        found[n] = log_density_at(packed, points[n])
    return found
