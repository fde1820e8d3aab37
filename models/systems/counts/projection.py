"""Futures of one population, from plain values: nothing here knows of a table, a model or a fit."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import pairwise

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.description.draws import stream
from allee.models.kernels import compiled
from allee.models.runtime.tasks import Threads, local_cores
from allee.models.shared.roots import least_whole
from allee.models.systems.counts.dynamics import advance, moved, path_inputs
from allee.models.systems.counts.filtering import COVARIANCE, MEAN, VARIANCE, WANDER, WANDER_VARIANCE

_LARGEST_LOG = 200.0  # keeps a future that explodes finite
_KEPT_NUMBERS = 2_000_000  # the most random numbers to keep between scenarios
_DRAWS_PER_CORE = 4000
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Conditions:
    """What the environment adds to yearly growth, for each draw.

    `shift` is the steady part. The rest is autoregressive: `swing` in the first year, with the standard deviation
    `spread` and the yearly `persistence`.
    """

    shift: Floats
    swing: Floats
    spread: Floats
    persistence: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Projection:
    """A population as each draw has it, and what is to be done to it.

    Attributes:
        forms: The code of each draw's form of growth, with its `inputs` of shape (draws, inputs): see `dynamics`.
        beliefs: Shape (draws, 5): the filter's `Belief` at the last survey.
        moves: The numbers removed and released since that survey.
        demographic: The demographic variance.
        floor: The size below which no animal is left.
        released: Animals released in each of `release_years`, starting now. `removed` go every year.
        label: With `seed`, it picks the random numbers.
    """

    forms: Integers
    inputs: Floats
    beliefs: Floats
    conditions: Conditions
    horizon: int
    quasi_extinction: float
    seed: int
    label: str = ""
    moves: tuple[float, float] = (0.0, 0.0)
    demographic: float = 0.0
    floor: float = 0.5
    released: float = 0.0
    release_years: int = 1
    removed: float = 0.0

    def __len__(self) -> int:
        return len(self.forms)

    @property
    def sd(self) -> Floats:
        """For each draw, the standard deviation of ln N at the last survey."""
        return np.sqrt(self.beliefs[:, VARIANCE])


def starting_states(plan: Projection, levels: Floats) -> Floats:
    """Where each future starts, as a `State` of shape (3, draws, runs), after the moves since the last survey.

    `levels` are standard normal, of shape (draws, runs). Each picks one ln N from its draw's belief, and the belief
    about the wandering part of growth is then conditional on that.
    """
    beliefs = plan.beliefs.T[..., None]
    sd = plan.sd[:, None]
    wander_per_level = beliefs[COVARIANCE] / np.where(sd > 0, sd, np.inf)
    states = np.empty((3, *levels.shape))
    states[0] = beliefs[MEAN] + sd * levels
    states[1] = beliefs[WANDER] + wander_per_level * levels
    states[2] = np.maximum(beliefs[WANDER_VARIANCE] - wander_per_level**2, 0.0)
    _move(states[0], *plan.moves, -math.inf)
    return states


def futures(
    plan: Projection, years: int, runs: int, lost_below: float | None = None, part: slice = _ALL
) -> Iterator[Floats]:
    """Yield each future's ln N, of shape (draws, runs): now, after this year's moves, and then at each yearly count.

    A run that falls below `lost_below`, by default the quasi-extinction level, stays as it fell. The array is reused
    from year to year. `part` picks some of the draws, which keep the random numbers that they have among them all.
    """
    conditions = plan.conditions
    shape = (len(plan), runs)
    level = math.log(lost_below or plan.quasi_extinction)
    noise = iter(_normals(plan.seed, "futures", plan.label, years + 1, shape))
    weather = None
    if conditions.spread.any():
        weather = iter(_normals(plan.seed, "covariates", plan.label, years, shape))
    states = np.ascontiguousarray(starting_states(plan, next(noise))[:, part])
    x = states[0]  # a view, which the steps below change in place
    shift = np.tile((conditions.shift + conditions.swing)[part, None], runs)
    _move(x, plan.removed, plan.released, -math.inf)
    yield x
    for year in range(1, years + 1):
        _grow(
            states, plan.forms[part], plan.inputs[part], shift, plan.demographic, plan.floor, level, next(noise)[part]
        )
        yield x
        released = plan.released if year < plan.release_years else 0.0
        if plan.removed or released:
            _move(x, plan.removed, released, level)
        if weather is not None:
            fresh = next(weather)[part]
            _swing(shift, conditions.shift[part], conditions.spread[part], conditions.persistence[part], fresh)


def risks(plan: Projection, years: int, runs: int) -> Floats:
    """The share of each draw's runs that are lost by each year from 0, of shape (draws, years + 1)."""
    level = math.log(plan.quasi_extinction)
    return np.column_stack([np.count_nonzero(x < level, axis=1) for x in futures(plan, years, runs)]) / runs


def lowest(plan: Projection, runs: int) -> Floats:
    """The lowest number within the horizon, of shape (draws, runs). It is 0 in a run that is lost."""

    def of_part(part: slice) -> Floats:
        years = futures(plan, plan.horizon, runs, part=part)
        now = next(years).copy()  # the array is reused
        return reduce(np.minimum, years, now)

    cores = min(local_cores(), max(len(plan) // _DRAWS_PER_CORE, 1))  # too brief to send to a cluster
    edges = np.linspace(0, len(plan), cores + 1).astype(int)
    parts = [slice(start, end) for start, end in pairwise(edges)]
    found = np.concatenate(list(Threads(cores).map(of_part, parts)))
    return np.where(found < math.log(plan.quasi_extinction), 0.0, np.exp(found))


def sizes_ahead(plan: Projection, runs: int) -> Floats:
    """The true number now and in each year to the horizon, of shape (draws, runs, years + 1).

    These futures go on past the quasi-extinction level. One that falls below half an animal is 0 from then on.
    """
    floor = plan.floor
    sizes = np.stack([np.exp(x) for x in futures(plan, plan.horizon, runs, floor)], axis=-1)
    return np.where(sizes < floor, 0.0, sizes)


def risk_after(plan: Projection, released: float) -> float:
    """The chance of quasi-extinction with this release, in one future for each draw."""
    return float(np.mean(lowest(replace(plan, released=float(released)), 1) == 0))


def release_needed(plan: Projection, largest: float, tolerance: float) -> float:
    """The least release that brings the risk over all draws within tolerance; infinity if none up to `largest`."""

    def enough(released: float) -> bool:
        return risk_after(plan, released) <= tolerance + 1e-12

    # More is not always safer, so smaller releases are tried first: from a 128th of the largest, doubling.
    steps = np.unique(np.ceil(largest / 2.0 ** np.arange(8))).astype(int).tolist()
    least = least_whole(enough, [0, *steps], one_part_in=200)
    return math.inf if least is None else float(least)


def _normals(seed: int, purpose: str, label: str, years: int, shape: tuple[int, int]) -> Iterable[Floats]:
    """Standard normal numbers for each year. They are the same in every scenario, so a small set is kept."""
    if years * math.prod(shape) <= _KEPT_NUMBERS:
        return _kept_normals(seed, purpose, label, (years, *shape))
    rng = stream(seed, purpose, label)
    return (rng.standard_normal(shape) for _ in range(years))


@lru_cache(maxsize=6)
def _kept_normals(seed: int, purpose: str, label: str, shape: tuple[int, ...]) -> Floats:
    return stream(seed, purpose, label).standard_normal(shape)


@compiled
def _move(x: Floats, removed: float, released: float, level: float) -> None:
    """Remove and release animals, in place, in each run whose ln N = `x` is not below `level`."""
    for n in range(x.shape[0]):
        for run in range(x.shape[1]):
            if x[n, run] >= level:
                x[n, run] = moved(x[n, run], removed, released)[0]


@compiled
def _grow(
    states: Floats,
    forms: Integers,
    inputs: Floats,
    shift: Floats,
    demographic: float,
    floor: float,
    level: float,
    noise: Floats,
) -> None:
    """Take a year's step, in place, in each run whose ln N is not below `level`. See `advance`."""
    for n in range(states.shape[1]):
        rates = path_inputs(inputs[n])
        for run in range(states.shape[2]):
            state = (states[0, n, run], states[1, n, run], states[2, n, run])
            if state[0] >= level:
                x, wander, wander_variance = advance(
                    state, forms[n], rates, shift[n, run], demographic, floor, 1.0, noise[n, run]
                )
                states[0, n, run] = min(x, _LARGEST_LOG)
                states[1, n, run] = wander
                states[2, n, run] = wander_variance


@compiled
def _swing(shift: Floats, steady: Floats, spread: Floats, persistence: Floats, noise: Floats) -> None:
    """Move the covariates' effect, `shift`, on by a year in place: a first-order autoregression about `steady`."""
    for n in range(shift.shape[0]):
        fresh = spread[n] * math.sqrt(max(1 - persistence[n] ** 2, 0.0))
        for run in range(shift.shape[1]):
            shift[n, run] = steady[n] + persistence[n] * (shift[n, run] - steady[n]) + fresh * noise[n, run]
