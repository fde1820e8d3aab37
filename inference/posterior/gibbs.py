"""Metropolis within Gibbs for pooled fits, in time that grows linearly with the number of clusters.

A sweep moves each cluster's own parameters, and then the shared ones, by random walks whose shapes are learnt in the
warm-up (Vihola's robust adaptation). It then moves each typical value and spread with the clusters' values held still,
which costs no likelihood. Between them the two views mix well whether the clusters' data say much or little (Yu and
Meng's interweaving).
"""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from allee.inference.posterior.errors import SamplerError
from allee.inference.posterior.metropolis import Chain
from allee.inference.posterior.normal_scores import INTEGERS, Target, compiled_step, log_likelihood_at, value_at
from allee.models.description.hierarchy import Hierarchy
from allee.models.kernels import MATRIX, VECTOR

_SWEEPS_PER_DRAW = 20
_WARM_UP = 4000
_ACCEPTANCE = 0.25
_STARTS = 30
_TABLE = numba.int64[:, ::1]
_TYPICAL, _SPREAD, _ON_LOGS, _EFFECTS = range(4)


def gibbs_chain(target: Target, hierarchy: Hierarchy, draws: int, effort: int, rng: np.random.Generator) -> Chain:
    """One chain, with `effort` times the usual warm-up and thinning."""
    starts = rng.standard_normal((_STARTS, target.size)) / 2
    loglik = target.log_likelihoods(starts)
    if not np.isfinite(loglik).any():
        raise SamplerError("the data are impossible at every start that was tried")
    data, kept = target.likelihood.data, np.zeros((draws, target.size + 2))
    edges = np.append(data.unit_starts, len(data)).astype(np.int64)
    run = compiled_step(_run, INTEGERS, _TABLE, _TABLE, numba.int64, numba.typeof(rng), VECTOR, MATRIX)
    target.run(run, edges, *_tables(target, hierarchy), effort, rng, starts[np.argmax(loglik)].copy(), kept)
    return Chain(kept[:, :-2], kept[:, -2], kept[:, -1])


def _tables(target: Target, hierarchy: Hierarchy) -> tuple[np.ndarray, np.ndarray]:
    """The blocks and the random effects, by places among the free parameters, with -1 for none.

    There is one block for each cluster, and a last one of the shared parameters.
    """
    place = {int(position): k for k, position in enumerate(target.positions)}
    own = [[place[i] for i in positions if i in place] for positions in hierarchy.own]
    members = [*own, sorted(set(place.values()).difference(*own))]
    blocks = np.full((len(members), max(map(len, members))), -1, dtype=np.int64)
    for block, places in zip(blocks, members, strict=True):
        block[: len(places)] = places
    usual = {i for i in place if str(target.likelihood.parameters[i].distribution) == "Normal(0, 1)"}
    effects = [
        [place[effect.typical], place[effect.spread], effect.on_logs, *(place[i] for i in effect.effects)]
        for effect in hierarchy.random_effects
        if effect.typical in place and effect.spread in place and usual.issuperset(effect.effects)
    ]
    return blocks, np.array(effects, dtype=np.int64).reshape(len(effects), _EFFECTS + len(own))


def _run(
    kernel: Any,
    tables: Any,
    positions: Any,
    theta: Any,
    rows: Any,
    constants: Any,
    stop: Any,
    edges: Any,
    blocks: Any,
    random_effects: Any,
    effort: int,
    rng: Any,
    point: Any,
    kept: Any,
) -> None:
    """Each row of `kept` gets a draw, its log density, and the share of random-walk steps accepted."""
    clusters, width = len(edges) - 1, blocks.shape[1]
    warm_up, thinning = effort * _WARM_UP, effort * _SWEEPS_PER_DRAW
    shapes, normals, step = np.zeros((len(blocks), width, width)), np.zeros(width), np.zeros(width)
    loglik, trial = np.empty(clusters), np.empty(clusters)
    for k in range(len(point)):
        theta[positions[k]] = value_at(tables, k, point[k])
    for n in range(clusters):
        loglik[n] = log_likelihood_at(kernel, theta, rows[edges[n] : edges[n + 1]], constants)
    for b in range(len(blocks)):
        for i in range(width):
            shapes[b, i, i] = 0.2

    for sweep in range(warm_up + thinning * len(kept)):
        if stop[0]:
            return
        accepted = 0.0
        for b in range(len(blocks)):
            size, log_ratio, length = 0, 0.0, 0.0
            while size < width and blocks[b, size] >= 0:
                normals[size] = rng.standard_normal()
                length, size = length + normals[size] ** 2, size + 1
            if size == 0:
                continue
            for i in range(size):
                step[i], k = 0.0, blocks[b, i]
                for j in range(size):
                    step[i] += shapes[b, i, j] * normals[j]
                theta[positions[k]] = value_at(tables, k, point[k] + step[i])
                log_ratio -= step[i] * (point[k] + step[i] / 2)
            first, end = (b, b + 1) if b < clusters else (0, clusters)
            for n in range(first, end):
                trial[n] = log_likelihood_at(kernel, theta, rows[edges[n] : edges[n + 1]], constants)
                log_ratio += trial[n] - loglik[n]
            chance = math.exp(min(log_ratio, 0.0))
            is_taken = rng.random() < chance
            for i in range(size):
                k = blocks[b, i]
                point[k] += step[i] if is_taken else 0.0
                theta[positions[k]] = value_at(tables, k, point[k])
            if is_taken:
                accepted += 1
                for n in range(first, end):
                    loglik[n] = trial[n]
            if sweep < warm_up:
                stretch = min(0.5, size * (sweep + 1.0) ** -0.55) * (chance - _ACCEPTANCE) / length
                for i in range(size):
                    for j in range(size):
                        shapes[b, i, j] += stretch * step[i] * normals[j]
        for e in range(len(random_effects)):
            for _ in range(3):
                _move_typical_and_spread(tables, positions, theta, random_effects[e], rng, point)
        if sweep >= warm_up:
            draw = (sweep - warm_up) // thinning
            kept[draw, -1] += accepted / len(blocks) / thinning
            kept[draw, -2] = loglik.sum()
            for k in range(len(point)):
                kept[draw, k] = point[k]
                kept[draw, -2] -= point[k] * point[k] / 2


@register_jitable
def _move_typical_and_spread(tables: Any, positions: Any, theta: Any, effect: Any, rng: Any, point: Any) -> None:
    """The standardised effects change so that every cluster keeps its value."""
    at_typical, at_spread, count = effect[_TYPICAL], effect[_SPREAD], len(effect) - _EFFECTS
    length = math.exp(-3 * rng.random()) * 2 / math.sqrt(count)
    scores = point[at_typical] + length * rng.standard_normal(), point[at_spread] + length * rng.standard_normal()
    typical, spread = theta[positions[at_typical]], theta[positions[at_spread]]
    new_typical, new_spread = value_at(tables, at_typical, scores[0]), value_at(tables, at_spread, scores[1])
    shift = np.log(typical / new_typical) if effect[_ON_LOGS] else typical - new_typical
    log_ratio = count * np.log(spread / new_spread)
    log_ratio += (point[at_typical] ** 2 + point[at_spread] ** 2 - scores[0] ** 2 - scores[1] ** 2) / 2
    for i in range(_EFFECTS, len(effect)):
        log_ratio += (point[effect[i]] ** 2 - ((shift + spread * point[effect[i]]) / new_spread) ** 2) / 2
    if log_ratio > np.log(rng.random()):
        point[at_typical], point[at_spread] = scores
        theta[positions[at_typical]], theta[positions[at_spread]] = new_typical, new_spread
        for i in range(_EFFECTS, len(effect)):
            point[effect[i]] = (shift + spread * point[effect[i]]) / new_spread
            theta[positions[effect[i]]] = value_at(tables, effect[i], point[effect[i]])
