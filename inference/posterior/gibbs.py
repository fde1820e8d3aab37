"""Metropolis within Gibbs for pooled fits, in time that grows linearly with the number of clusters.

The free parameters fall into *blocks*: one for each cluster's own, and a last one of those that all share. A sweep
moves each block by a random walk, whose shape is learnt in the warm-up by robust adaptation (Vihola 2012). It then
moves each random effect's typical value and spread with the clusters' values held still, which costs no likelihood.
Between them the two views mix well whether the clusters' data say much or little: interweaving (Yu and Meng 2011).

The chain's `point` holds the normal scores of the free parameters, as `normal_scores.py` describes, and a *place* is
an index into it. `theta` holds the natural values of all the parameters, and is kept in step with `point`.
"""

import math

import numba
import numpy as np
from numba.extending import register_jitable

from allee.inference.posterior.errors import SamplerError
from allee.inference.posterior.metropolis import Chain
from allee.inference.posterior.normal_scores import INTEGERS, Target, compiled_step, log_likelihood_at, value_at
from allee.models.arrays import Flags, Floats, Integers
from allee.models.description.hierarchy import Hierarchy
from allee.models.description.priors import Prior
from allee.models.kernels import MATRIX, VECTOR, Kernel

_SWEEPS_PER_DRAW = 20
_WARM_UP = 4000  # sweeps
_ACCEPTANCE = 0.25  # of the random walks, at which the warm-up aims
_FIRST_STEP = 0.2  # the standard deviation of each walk before it adapts
_STARTS = 30  # random points, from the likeliest of which a chain starts
_INTERWEAVINGS = 3  # moves of each random effect in a sweep

_STANDARD_NORMAL = Prior("Normal", (0.0, 1.0))
_INTEGER_MATRIX = numba.int64[:, ::1]

# The columns of a random effect's row. The places of its standardised effects run from _EFFECTS to the end.
_TYPICAL, _SPREAD, _ON_LOGS, _EFFECTS = range(4)


def gibbs_chain(target: Target, hierarchy: Hierarchy, draws: int, effort: int, rng: np.random.Generator) -> Chain:
    """Run one chain, with `effort` times the usual warm-up and thinning.

    Raises:
        SamplerError: If no start gives the data any likelihood.
    """
    starts = rng.standard_normal((_STARTS, target.size)) / 2
    loglik = target.log_likelihoods(starts)
    if not np.isfinite(loglik).any():
        raise SamplerError("the data are impossible at every start that was tried")
    start = starts[np.argmax(loglik)].copy()

    data = target.likelihood.data
    edges = np.append(data.unit_starts, len(data)).astype(np.int64)
    place_of = {int(position): place for place, position in enumerate(target.positions)}
    blocks = _blocks(hierarchy, place_of)
    random_effects = _random_effects(target, hierarchy, place_of)
    kept = np.zeros((draws, target.size + 2))
    run = compiled_step(
        _run, INTEGERS, _INTEGER_MATRIX, _INTEGER_MATRIX, numba.int64, numba.typeof(rng), VECTOR, MATRIX
    )
    target.run(run, edges, blocks, random_effects, effort, rng, start, kept)
    return Chain(scores=kept[:, :-2], log_density=kept[:, -2], acceptance=kept[:, -1])


def _blocks(hierarchy: Hierarchy, place_of: dict[int, int]) -> Integers:
    """The places of each block's parameters, a row a block, with short rows padded by -1.

    `place_of` gives the place of each free parameter, by its position among all of them.
    """
    own = [[place_of[i] for i in positions if i in place_of] for positions in hierarchy.own]
    shared = sorted(set(place_of.values()).difference(*own))
    members = [*own, shared]
    blocks = np.full((len(members), max(map(len, members))), -1, dtype=np.int64)
    for block, places in zip(blocks, members, strict=True):
        block[: len(places)] = places
    return blocks


def _random_effects(target: Target, hierarchy: Hierarchy, place_of: dict[int, int]) -> Integers:
    """A row for each random effect that can be interwoven, with the columns that are named at the top of this file.

    Its typical value and spread must be free. So must its standardised effects, with standard normal priors, since
    the move takes each of those to be its own normal score.
    """
    parameters = target.likelihood.parameters
    standard_normal = {i for i in place_of if parameters[i].distribution == _STANDARD_NORMAL}
    rows = []
    for effect in hierarchy.random_effects:
        if effect.typical in place_of and effect.spread in place_of and standard_normal.issuperset(effect.effects):
            effects = [place_of[i] for i in effect.effects]
            rows.append([place_of[effect.typical], place_of[effect.spread], effect.on_logs, *effects])
    return np.array(rows, dtype=np.int64).reshape(len(rows), _EFFECTS + len(hierarchy.own))


def _run(
    kernel: Kernel,
    tables: Floats,
    positions: Integers,
    theta: Floats,
    rows: Floats,
    constants: Floats,
    stop: Flags,
    edges: Integers,
    blocks: Integers,
    random_effects: Integers,
    effort: int,
    rng: np.random.Generator,
    point: Floats,
    kept: Floats,
) -> None:
    """The sweeps of one chain, from `point`. `Target.run` describes the first seven arguments.

    Args:
        edges: The first row of each cluster, and then the number of rows. Shape (clusters + 1,).
        kept: Each row gets a draw, its log density, and the share of random-walk steps accepted since the last.
    """
    clusters = len(edges) - 1
    warm_up = effort * _WARM_UP
    thinning = effort * _SWEEPS_PER_DRAW
    shapes = _first_shapes(blocks)
    normals = np.zeros(blocks.shape[1])
    step = np.zeros(blocks.shape[1])
    loglik = np.zeros(clusters)
    trial_loglik = np.zeros(clusters)
    for k in range(len(point)):
        theta[positions[k]] = value_at(tables, k, point[k])
    for n in range(clusters):
        loglik[n] = log_likelihood_at(kernel, theta, rows[edges[n] : edges[n + 1]], constants)

    for sweep in range(warm_up + thinning * len(kept)):
        if stop[0]:
            return
        accepted = 0.0
        for b in range(len(blocks)):
            size = _draw_step(blocks[b], shapes[b], rng, normals, step)
            if size == 0:
                continue
            places = blocks[b, :size]
            log_ratio = _propose(tables, positions, theta, places, step, point)

            # A cluster's own block changes only its likelihood, and the shared block changes every cluster's.
            affected = range(b, b + 1) if b < clusters else range(0, clusters)
            for n in affected:
                trial_loglik[n] = log_likelihood_at(kernel, theta, rows[edges[n] : edges[n + 1]], constants)
                log_ratio += trial_loglik[n] - loglik[n]
            chance = math.exp(min(log_ratio, 0.0))
            is_accepted = rng.random() < chance
            _settle(tables, positions, theta, places, step, point, is_accepted)
            if is_accepted:
                accepted += 1
                for n in affected:
                    loglik[n] = trial_loglik[n]
            if sweep < warm_up:
                _adapt(shapes[b], size, normals, step, chance, sweep)

        for move in range(len(random_effects) * _INTERWEAVINGS):
            _move_typical_and_spread(tables, positions, theta, random_effects[move // _INTERWEAVINGS], rng, point)
        if sweep >= warm_up:
            _record(kept[(sweep - warm_up) // thinning], point, loglik.sum(), accepted / len(blocks) / thinning)


@register_jitable
def _first_shapes(blocks: Integers) -> Floats:
    """For each block, the matrix that turns standard normal numbers into a step, before any adaptation."""
    count, width = blocks.shape
    shapes = np.zeros((count, width, width))
    for b in range(count):
        for i in range(width):
            shapes[b, i, i] = _FIRST_STEP
    return shapes


@register_jitable
def _draw_step(block: Integers, shape: Floats, rng: np.random.Generator, normals: Floats, step: Floats) -> int:
    """Fill `normals` with a random number for each parameter of a block, and `step` with `shape` times them.

    Returns the number of those parameters. Entries beyond it are left as they were.
    """
    size = 0
    while size < len(block) and block[size] >= 0:
        normals[size] = rng.standard_normal()
        size += 1
    for i in range(size):
        step[i] = 0.0
        for j in range(size):
            step[i] += shape[i, j] * normals[j]
    return size


@register_jitable
def _propose(
    tables: Floats, positions: Integers, theta: Floats, places: Integers, step: Floats, point: Floats
) -> float:
    """Set `theta` one step on at these `places`, leaving `point` as it is. Returns the change in the log prior."""
    log_ratio = 0.0
    for i in range(len(places)):
        k = places[i]
        theta[positions[k]] = value_at(tables, k, point[k] + step[i])
        log_ratio -= step[i] * (point[k] + step[i] / 2)
    return log_ratio


@register_jitable
def _settle(
    tables: Floats, positions: Integers, theta: Floats, places: Integers, step: Floats, point: Floats, is_accepted: bool
) -> None:
    """Bring `point` and `theta` back in step after a proposal: move the first on, or else put the second back."""
    for i in range(len(places)):
        k = places[i]
        if is_accepted:
            point[k] += step[i]
        else:
            theta[positions[k]] = value_at(tables, k, point[k])


@register_jitable
def _adapt(shape: Floats, size: int, normals: Floats, step: Floats, chance: float, sweep: int) -> None:
    """Stretch a walk's `shape` along its last step if the `chance` of accepting that was high, or else shrink it."""
    squared_length = 0.0
    for i in range(size):
        squared_length += normals[i] ** 2
    rate = min(0.5, size * (sweep + 1.0) ** -0.55)  # it dies away, so that the shape settles
    stretch = rate * (chance - _ACCEPTANCE) / squared_length
    for i in range(size):
        for j in range(size):
            shape[i, j] += stretch * step[i] * normals[j]


@register_jitable
def _record(row: Floats, point: Floats, loglik: float, acceptance: float) -> None:
    """Write a draw and its log density over a row of the kept draws, and add this sweep's part of the `acceptance`."""
    log_density = loglik
    for k in range(len(point)):
        row[k] = point[k]
        log_density -= point[k] * point[k] / 2
    row[-2] = log_density
    row[-1] += acceptance


@register_jitable
def _move_typical_and_spread(
    tables: Floats, positions: Integers, theta: Floats, effect: Integers, rng: np.random.Generator, point: Floats
) -> None:
    """Make one Metropolis move of a random effect's typical value and spread, which leaves the likelihood as it is.

    A cluster's value, or its log, is typical + spread × its standardised effect. Those effects change with the move,
    so that every cluster keeps its value. `effect` is a row of `_random_effects`.
    """
    typical_place = effect[_TYPICAL]
    spread_place = effect[_SPREAD]
    clusters = len(effect) - _EFFECTS
    length = math.exp(-3 * rng.random()) * 2 / math.sqrt(clusters)  # steps of many lengths need no tuning
    typical_score = point[typical_place] + length * rng.standard_normal()
    spread_score = point[spread_place] + length * rng.standard_normal()

    typical = theta[positions[typical_place]]
    spread = theta[positions[spread_place]]
    new_typical = value_at(tables, typical_place, typical_score)
    new_spread = value_at(tables, spread_place, spread_score)
    shift = np.log(typical / new_typical) if effect[_ON_LOGS] else typical - new_typical

    # The ratio has the Jacobian of rescaling the effects, the priors of the two that move, and those of the effects.
    log_ratio = clusters * np.log(spread / new_spread)
    log_ratio += (point[typical_place] ** 2 + point[spread_place] ** 2 - typical_score**2 - spread_score**2) / 2
    for i in range(_EFFECTS, len(effect)):
        standardised = point[effect[i]]
        log_ratio += (standardised**2 - ((shift + spread * standardised) / new_spread) ** 2) / 2

    if log_ratio > np.log(rng.random()):
        point[typical_place] = typical_score
        point[spread_place] = spread_score
        theta[positions[typical_place]] = new_typical
        theta[positions[spread_place]] = new_spread
        for i in range(_EFFECTS, len(effect)):
            k = effect[i]
            point[k] = (shift + spread * point[k]) / new_spread
            theta[positions[k]] = value_at(tables, k, point[k])
