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

_WEIGHT_SCALES = {"process_variance": 0.5, "observation_variance": 0.5, "wandering_variance": 0.1}
"""The scale of a half-Cauchy weight on each standard deviation, which a very short series needs."""
_CELLS = {1: 12, 2: 12, 3: 8}  # along each side of the grid, by the number of variances
_NEGLIGIBLE = 6.0  # a fall in log-likelihood
_STEP = 1e-5  # of the differences that give the curvature
_MOST_ZOOMS = 5
_QUIETEST = 1e-3  # a standard deviation. With less, the likelihood is a spike that takes seconds to maximise


def is_noiseless(inputs: Floats, rows: Floats, demographic: float) -> bool:
    """Whether a population's draws leave its counts next to no noise of any kind."""
    noise = np.median(inputs[:, [PROCESS, ERROR, WANDERING]].sum(axis=1)) + rows[:, KNOWN_ERROR].max()
    noise += demographic / counts_in(rows).max()
    return bool(noise < _QUIETEST**2 and not rows[:, DISCRETE].any())


def plausible(
    values: Mapping[str, float], data: Dataset, held: Collection[str], rng: np.random.Generator
) -> Iterator[Mapping[str, float]]:
    """An endless supply of the estimates, `values`, each time with new variances in place of those not `held`."""
    free = tuple(name for name in values if name not in held)
    varied = tuple(name for name in free if split_name(name)[0] in _WEIGHT_SCALES)
    if not varied:
        yield from repeat(values)
    centres, widths, cumulative = _grid(data, tuple(values.items()), varied, free)
    while True:
        cell = np.searchsorted(cumulative, rng.random(), side="right")
        spreads = centres[cell] + widths * rng.uniform(-0.5, 0.5, len(varied))
        yield {**values, **dict(zip(varied, (spreads**2).tolist(), strict=True))}


@lru_cache(maxsize=8)
def _grid(
    data: Dataset, estimate: tuple[tuple[str, float], ...], varied: tuple[str, ...], free: tuple[str, ...]
) -> tuple[Floats, Floats, Floats]:
    """A grid over the likely range of the standard deviations whose variances are `varied`.

    Returns:
        The centres of its cells, of shape (cells, varied); their widths; and their cumulative probabilities.
    """
    parameters = structure_of(data).parameters
    theta = np.array([value for _, value in estimate])
    variances = [i for i, parameter in enumerate(parameters) if parameter.name in varied]
    others = [i for i, parameter in enumerate(parameters) if parameter.name in free and i not in variances]
    scales = np.array([_scale(parameters[i], theta[i]) for i in others])
    weight_scales = np.array([_WEIGHT_SCALES[split_name(name)[0]] for name in varied])
    cells = _CELLS[len(variances)]
    places = np.indices((cells,) * len(variances)).reshape(len(variances), -1).T + 0.5

    # The grid starts wide, and zooms in on the likely cells until they fill half of each side.
    low = np.full(len(variances), _QUIETEST)
    high = 2 * weight_scales + 2 * math.sqrt(theta[variances].sum())
    for _ in range(_MOST_ZOOMS):
        widths = (high - low) / cells
        centres = low + widths * places
        points = np.tile(theta, (len(centres), 1))
        points[:, variances] = centres**2
        half_cauchy = -np.log1p((centres / weight_scales) ** 2).sum(axis=1)
        log_weights = _restricted(points, others, scales, data) + half_cauchy
        likely = centres[log_weights >= log_weights.max() - _NEGLIGIBLE]
        low = np.maximum(likely.min(axis=0) - widths, low)
        high = np.minimum(likely.max(axis=0) + widths, high)
        if np.all(high - low > widths * cells / 2):
            break
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
    return centres, widths, cumulative / cumulative[-1]


def _scale(parameter: Parameter, value: float) -> float:
    """A change in a parameter that would be large. Curvature over a longer distance than this counts for little."""
    if parameter.support == "positive":
        return value
    return float(np.ptp(parameter.distribution.quantile([0.16, 0.84])))


def _restricted(points: Floats, others: list[int], scales: Floats, data: Dataset) -> Floats:
    """The restricted log-likelihood at each of `points`, which have the shape (points, parameters).

    It is the log-likelihood less half the log-determinant of its curvature in the parameters at `others`.
    """
    size = points.shape[1]
    steps = np.vstack([np.zeros(size), np.eye(size)[others] * (_STEP * scales)[:, None]])  # the first is no step
    logliks, gradients = _with_gradients((points[:, None] + steps).reshape(-1, size), data.rows, data.constants)
    loglik = logliks[:: len(steps)]
    with np.errstate(all="ignore"):
        gradients = gradients.reshape(len(points), len(steps), size)[..., others] * scales
        curvature = (gradients[:, :1] - gradients[:, 1:]) / _STEP
        possible = np.isfinite(loglik) & np.isfinite(curvature).all(axis=(1, 2))
        curvature = np.where(possible[:, None, None], (curvature + curvature.mT) / 2, 0.0)
    # Adding 1 to each eigenvalue keeps a flat direction from counting as endlessly wide.
    log_determinant = np.log1p(np.abs(np.linalg.eigvalsh(curvature))).sum(axis=1)
    return np.where(possible, loglik - log_determinant / 2, -1e300)


@compiled
def _with_gradients(thetas: Floats, rows: Floats, constants: Floats) -> tuple[Floats, Floats]:
    """The log-likelihood and its gradient at each row of `thetas`."""
    logliks = np.empty(len(thetas))
    gradients = np.zeros(thetas.shape)
    free = np.ones(thetas.shape[1], dtype=np.bool_)
    for n in range(len(thetas)):
        pointwise = np.zeros(len(rows))
        kernel(thetas[n], free, rows, constants, pointwise, gradients[n])
        logliks[n] = pointwise.sum()
    return logliks, gradients
