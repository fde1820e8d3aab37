"""The variances that could have given a series, for the bootstrap to simulate from.

A few decades of counts say little about how the noise divides between the population and the surveys, and maximum
likelihood often gives the population none. Data simulated from that estimate are all too calm. So each data set has
its own variances, drawn by their restricted likelihood: the other parameters are integrated out, by Laplace's method.
"""

import math
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import repeat

import numpy as np

from allee.models.counts.dynamics import ERROR, PROCESS
from allee.models.counts.filtering import DISCRETE, KNOWN_ERROR, kernel
from allee.models.counts.structure import structure_of
from allee.models.dataset import Dataset
from allee.models.model import Values
from allee.models.parameters import Parameter, split_name
from allee.models.priors import Floats

_VARIANCES = ("process_variance", "observation_variance")
_STEPS = 12
_USUAL = 0.5  # the scale of a half-Cauchy weight on each standard deviation, which a very short series needs
_NEGLIGIBLE = 6.0  # a fall in log-likelihood
_NUDGE = 1e-5
_QUIETEST = 1e-3  # a standard deviation. With less, the likelihood is a spike that takes the search seconds to climb


def is_noiseless(inputs: Floats, rows: Floats) -> bool:
    """Whether a population's draws leave its counts next to no noise of any kind."""
    noise = np.median(inputs[:, PROCESS] + inputs[:, ERROR]) + rows[:, KNOWN_ERROR].max()
    return bool(noise < _QUIETEST**2 and not rows[:, DISCRETE].any())


def plausible(values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator) -> Iterator[Values]:
    free = tuple(name for name in values if name not in held)
    varied = tuple(name for name in free if split_name(name)[0] in _VARIANCES)
    if not varied:
        yield from repeat(values)
    centres, widths, weights = _grid(data, tuple(values.items()), varied, free)
    while True:
        spreads = centres[rng.choice(len(weights), p=weights)] + widths * rng.uniform(-0.5, 0.5, len(varied))
        yield {**values, **dict(zip(varied, (spreads**2).tolist(), strict=True))}


@lru_cache(maxsize=8)
def _grid(
    data: Dataset, estimate: tuple[tuple[str, float], ...], varied: tuple[str, ...], free: tuple[str, ...]
) -> tuple[Floats, Floats, Floats]:
    """Cells of standard deviations: their centres, widths and probabilities. It closes in on those that matter."""
    parameters, theta = structure_of(data).parameters, np.array([value for _, value in estimate])
    at = [i for i, p in enumerate(parameters) if p.name in varied]
    rest = [i for i, p in enumerate(parameters) if p.name in free and i not in at]
    scales = np.array([_scale(parameters[i], theta[i]) for i in rest])
    low, high = np.full(len(at), _QUIETEST), np.full(len(at), 2 * _USUAL + 2 * math.sqrt(theta[at].sum()))
    for _ in range(5):
        widths = (high - low) / _STEPS
        centres = low + widths * (np.indices((_STEPS,) * len(at)).reshape(len(at), -1).T + 0.5)
        points = np.tile(theta, (len(centres), 1))
        points[:, at] = centres**2
        heights = np.array([_restricted(point, rest, scales, data) for point in points])
        heights -= np.log1p((centres / _USUAL) ** 2).sum(axis=1)
        likely = centres[heights >= heights.max() - _NEGLIGIBLE]
        low, high = np.maximum(likely.min(axis=0) - widths, low), np.minimum(likely.max(axis=0) + widths, high)
        if np.all(high - low > widths * _STEPS / 2):
            break
    weights = np.exp(heights - heights.max())
    return centres, widths, weights / weights.sum()


def _scale(parameter: Parameter, value: float) -> float:
    """A change that would be large. Curvature over a longer distance than this counts for little."""
    return value if parameter.support == "positive" else float(np.ptp(parameter.distribution.quantile([0.16, 0.84])))


def _restricted(theta: Floats, rest: list[int], scales: Floats, data: Dataset) -> float:
    """The log-likelihood, less half the log-determinant of its curvature in the parameters at `rest`."""

    def at(point: Floats) -> tuple[float, Floats]:
        pointwise, gradient = np.zeros(len(data)), np.zeros(len(point))
        kernel(point, np.ones(len(point), dtype=bool), data.rows, data.constants, pointwise, gradient)
        return float(pointwise.sum()), gradient[rest] * scales

    height, slope = at(theta)
    nudges = np.eye(len(theta))[rest] * (_NUDGE * scales)[:, None]
    curvature = np.reshape([slope - at(theta + nudge)[1] for nudge in nudges], (len(rest),) * 2) / _NUDGE
    if not (math.isfinite(height) and np.isfinite(curvature).all()):
        return -1e300
    return height - float(np.log1p(np.abs(np.linalg.eigvalsh((curvature + curvature.T) / 2))).sum()) / 2
