"""The variances that could have given a series, for the bootstrap to simulate from.

A few decades of counts say little about how the noise divides between the population and the surveys, and maximum
likelihood often gives the population none. Data simulated from that estimate are all too calm. So each data set has
its own variances, drawn by their restricted likelihood: the other parameters are integrated out, by Laplace's method.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from itertools import repeat

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.parameters import Parameter, split_name
from allee.models.kernels import compiled
from allee.models.systems.counts.dynamics import ERROR, PROCESS, WANDERING
from allee.models.systems.counts.filtering import kernel
from allee.models.systems.counts.rows import DISCRETE, KNOWN_ERROR, counts_in
from allee.models.systems.counts.structure import structure_of

_USUAL = {"process_variance": 0.5, "observation_variance": 0.5, "wandering_variance": 0.1}
"""The scale of a half-Cauchy weight on each standard deviation, which a very short series needs."""
_CELLS = {1: 12, 2: 12, 3: 8}  # by the number of variances
_NEGLIGIBLE = 6.0  # a fall in log-likelihood
_STEP = 1e-5
_QUIETEST = 1e-3  # a standard deviation. With less, the likelihood is a spike that takes seconds to maximise


def is_noiseless(inputs: Floats, rows: Floats, demographic: float) -> bool:
    """Whether a population's draws leave its counts next to no noise of any kind."""
    noise = np.median(inputs[:, [PROCESS, ERROR, WANDERING]].sum(axis=1)) + rows[:, KNOWN_ERROR].max()
    noise += demographic / counts_in(rows).max()
    return bool(noise < _QUIETEST**2 and not rows[:, DISCRETE].any())


def plausible(
    values: Mapping[str, float], data: Dataset, held: Collection[str], rng: np.random.Generator
) -> Iterator[Mapping[str, float]]:
    free = tuple(name for name in values if name not in held)
    varied = tuple(name for name in free if split_name(name)[0] in _USUAL)
    if not varied:
        yield from repeat(values)
    centres, widths, edges = _grid(data, tuple(values.items()), varied, free)
    while True:
        cell = np.searchsorted(edges, rng.random(), side="right")
        spreads = centres[cell] + widths * rng.uniform(-0.5, 0.5, len(varied))
        yield {**values, **dict(zip(varied, (spreads**2).tolist(), strict=True))}


@lru_cache(maxsize=8)
def _grid(
    data: Dataset, estimate: tuple[tuple[str, float], ...], varied: tuple[str, ...], free: tuple[str, ...]
) -> tuple[Floats, Floats, Floats]:
    """Cells of standard deviations: their centres, widths and cumulative probabilities, over the likely range."""
    parameters, theta = structure_of(data).parameters, np.array([value for _, value in estimate])
    at = [i for i, p in enumerate(parameters) if p.name in varied]
    rest = [i for i, p in enumerate(parameters) if p.name in free and i not in at]
    scales = np.array([_scale(parameters[i], theta[i]) for i in rest])
    usual, cells = np.array([_USUAL[split_name(name)[0]] for name in varied]), _CELLS[len(at)]
    low, high = np.full(len(at), _QUIETEST), 2 * usual + 2 * math.sqrt(theta[at].sum())
    for _ in range(5):
        widths = (high - low) / cells
        centres = low + widths * (np.indices((cells,) * len(at)).reshape(len(at), -1).T + 0.5)
        points = np.tile(theta, (len(centres), 1))
        points[:, at] = centres**2
        log_weights = _restricted(points, rest, scales, data) - np.log1p((centres / usual) ** 2).sum(axis=1)
        likely = centres[log_weights >= log_weights.max() - _NEGLIGIBLE]
        low, high = np.maximum(likely.min(axis=0) - widths, low), np.minimum(likely.max(axis=0) + widths, high)
        if np.all(high - low > widths * cells / 2):
            break
    edges = np.cumsum(np.exp(log_weights - log_weights.max()))
    return centres, widths, edges / edges[-1]


def _scale(parameter: Parameter, value: float) -> float:
    """A change that would be large. Curvature over a longer distance than this counts for little."""
    return value if parameter.support == "positive" else float(np.ptp(parameter.distribution.quantile([0.16, 0.84])))


def _restricted(points: Floats, rest: list[int], scales: Floats, data: Dataset) -> Floats:
    """At each point, the log-likelihood less half the log-determinant of its curvature in the parameters at `rest`."""
    size = points.shape[1]
    steps = np.vstack([np.zeros(size), np.eye(size)[rest] * (_STEP * scales)[:, None]])
    logliks, gradients = _with_gradients((points[:, None] + steps).reshape(-1, size), data.rows, data.constants)
    with np.errstate(all="ignore"):
        gradients = gradients.reshape(len(points), len(steps), size)[..., rest] * scales
        loglik, curvature = logliks[:: len(steps)], (gradients[:, :1] - gradients[:, 1:]) / _STEP
        possible = np.isfinite(loglik) & np.isfinite(curvature).all(axis=(1, 2))
        curvature = np.where(possible[:, None, None], (curvature + curvature.mT) / 2, 0.0)
    return np.where(possible, loglik - np.log1p(np.abs(np.linalg.eigvalsh(curvature))).sum(axis=1) / 2, -1e300)


@compiled
def _with_gradients(thetas: Floats, rows: Floats, constants: Floats) -> tuple[Floats, Floats]:
    logliks, gradients, free = np.empty(len(thetas)), np.zeros(thetas.shape), np.ones(thetas.shape[1], dtype=np.bool_)
    for n in range(len(thetas)):
        pointwise = np.zeros(len(rows))
        kernel(thetas[n], free, rows, constants, pointwise, gradients[n])
        logliks[n] = pointwise.sum()
    return logliks, gradients
