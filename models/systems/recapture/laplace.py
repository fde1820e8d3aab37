"""Laplace's approximation to the integral over the effects of years and populations, with its gradient.

The links are η + Z Λ u, where u are standard normal effects and Λ holds their SDs. With ℓ the log-likelihood,

    ln integral = ℓ(η + Z Λ û) - û'û / 2 - ln det H / 2,        H = I - Λ Z' ℓ'' Z Λ

at the mode û. The regression engine does the same for independent rows. Here χ ties each year to all the later ones, so
ℓ'' is not diagonal. Arrays of effects have shape (populations, size), as `blocks` describes.
"""

import math
from typing import NamedTuple

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.kernels import compiled
from allee.models.systems.recapture.blocks import factorise, solve, substitute_back
from allee.models.systems.recapture.likelihood import (
    CHANCES,
    IF_MISSED,
    IS_MISSED,
    LIVES,
    POPULATION,
    fill_chances,
    fill_curvature,
    fill_score,
    log_likelihood,
    never_seen_slopes,
)

_ITERATIONS = 100
_SETTLED = 1e-9
_LONGEST_STEP = 2.0  # on the scale of the links
_MOST_DAMPING = 1e12
_NUDGE = 2e-3  # in SDs of the effects given the data: errors of truncation and of rounding are then both about 1e-6


class RandomEffects(NamedTuple):
    """Which effects act on which steps. A *factor* is a set of effects with one SD, such as those of years on survival.

    Attributes:
        places: Shape (steps, factors): where among its population's effects is the one that acts on the step, or -1.
        acts_on: For each factor, SURVIVAL or DETECTION.
        sds: For each factor, its SD, which must be above 0.
        own: How many of each population's `size` effects are its own. The rest are shared by all `populations`.
    """

    places: Integers
    acts_on: Integers
    sds: Floats
    populations: int
    own: int
    size: int


class Mode(NamedTuple):
    """The most likely effects, and what was worked out at them.

    Attributes:
        log_integral: It is -inf if no mode was found.
        factor: The Cholesky factor of H.
        links, score: With the effects added, and the derivatives of ℓ by them. Both have shape (steps, 2).
    """

    log_integral: float
    effects: Floats
    factor: Floats
    links: Floats
    score: Floats


@compiled
def find_mode(steps: Floats, fixed_links: Floats, random: RandomEffects) -> Mode:
    """Find the mode by Newton's method, with steps that are halved until they lead uphill."""
    effects = np.zeros((random.populations, random.size))
    change = np.zeros((random.populations, random.size))
    factor = np.empty((random.populations, random.size, random.size))
    links = np.empty_like(fixed_links)
    score = np.empty_like(fixed_links)
    chances = np.empty((len(steps), CHANCES))
    by_step = np.empty(len(steps))
    reached = -np.inf
    for _ in range(_ITERATIONS):
        shift_links(steps, random, fixed_links, effects, 1.0, links)
        fill_chances(steps, links, chances)
        height = log_likelihood(steps, chances, by_step) - _sum_of_squares(random, effects) / 2
        if not height >= reached - 1e-10 * abs(reached):
            _add_multiple(change, change, -0.5)
            _add_multiple(effects, change, -1.0)
            continue
        reached = height

        fill_score(steps, chances, score, by_step)
        log_determinant = _factorise_curvature(steps, random, chances, by_step, factor)
        longest = _newton_step(steps, random, score, effects, factor, change)
        if longest < _SETTLED and not math.isnan(log_determinant):
            return Mode(height - log_determinant / 2, effects, factor, links, score)
        if not longest >= _SETTLED:
            break
        _add_multiple(effects, change, 1.0)
    return Mode(-np.inf, effects, factor, links, score)


@compiled
def fill_derivatives(steps: Floats, random: RandomEffects, mode: Mode, by_link: Floats, by_sd: Floats) -> None:
    """Fill in the derivatives of the log integral by each link, of shape (steps, 2), and by each factor's SD.

    A parameter changes det H both directly and by moving the mode. The second is carried back by one more solution
    with H, as in Kristensen et al. (2016).
    """
    by_determinant, variances = _determinant_by_links(steps, random, mode)
    movement = np.zeros_like(mode.effects)
    _add_by_effects(steps, random, by_determinant, movement)
    solve(mode.factor, random.own, movement)
    ahead, behind = _scores_either_side(steps, random, mode.links, movement)
    for i in range(len(steps)):
        for link in range(2):
            through_mode = (ahead[i, link] - behind[i, link]) / (2 * _NUDGE)
            by_link[i, link] = mode.score[i, link] + by_determinant[i, link] + through_mode

    for k in range(len(random.sds)):
        link = random.acts_on[k]
        is_counted = np.zeros((random.populations, random.size), dtype=np.bool_)
        by_sd[k] = 0.0
        for i in range(len(steps)):
            population = int(steps[i, POPULATION])
            place = random.places[i, k]
            if place < 0:
                continue
            by_sd[k] += by_link[i, link] * mode.effects[population, place]
            by_sd[k] += mode.score[i, link] * movement[population, place]
            owner = population if place < random.own else 0
            if not is_counted[owner, place]:  # the SD stands in H itself, once for each effect
                is_counted[owner, place] = True
                by_sd[k] -= (1 - variances[population, place]) / random.sds[k]


@compiled
def shift_links(
    steps: Floats, random: RandomEffects, links: Floats, effects: Floats, multiple: float, shifted: Floats
) -> None:
    """Fill `shifted` with the `links` plus a `multiple` of Z Λ u, for the standardised `effects` u."""
    for i in range(len(steps)):
        population = int(steps[i, POPULATION])
        for link in range(2):
            shifted[i, link] = links[i, link]
        for k in range(len(random.sds)):
            place = random.places[i, k]
            if place >= 0:
                shifted[i, random.acts_on[k]] += multiple * random.sds[k] * effects[population, place]


@compiled
def _add_by_effects(steps: Floats, random: RandomEffects, by_link: Floats, by_effect: Floats) -> None:
    """Carry derivatives by the links over to the standardised effects: add Λ Z' `by_link` to `by_effect`."""
    for i in range(len(steps)):
        population = int(steps[i, POPULATION])
        for k in range(len(random.sds)):
            place = random.places[i, k]
            if place >= 0:
                by_effect[population, place] += random.sds[k] * by_link[i, random.acts_on[k]]


@compiled
def _newton_step(
    steps: Floats, random: RandomEffects, score: Floats, effects: Floats, factor: Floats, change: Floats
) -> float:
    """Fill `change` with Newton's step, shortened if it is very long. Gives its largest entry before that."""
    for population in range(random.populations):
        for place in range(random.size):
            change[population, place] = -_share(random, place) * effects[population, place]
    _add_by_effects(steps, random, score, change)
    solve(factor, random.own, change)
    longest = 0.0
    for entry in change.flat:
        if not abs(entry) <= longest:  # which also passes a NaN on
            longest = abs(entry)
    in_links = longest * random.sds.max()
    if in_links > _LONGEST_STEP:
        _add_multiple(change, change, _LONGEST_STEP / in_links - 1)
    return longest


@compiled
def _factorise_curvature(
    steps: Floats, random: RandomEffects, chances: Floats, by_never_seen: Floats, factor: Floats
) -> float:
    """Fill `factor` with that of H, and give ln det H.

    Away from the mode, H need not be positive definite. Its diagonal is then raised until it is, as in the method of
    Levenberg and Marquardt, and the result is NaN.
    """
    within = np.empty((len(steps), 2, 2))
    onward = np.empty((len(steps), 2))
    fill_curvature(steps, chances, by_never_seen, within, onward)
    diagonal = 1.0
    while diagonal < _MOST_DAMPING:
        _fill_half_of_information(steps, random, chances, within, onward, factor)
        for population in range(random.populations):
            for row in range(random.size):
                for column in range(row, random.size):
                    factor[population, row, column] += factor[population, column, row]
                factor[population, row, row] += diagonal * _share(random, row)
        log_determinant = factorise(factor, random.own)
        if not math.isnan(log_determinant):
            return log_determinant if diagonal == 1 else math.nan
        diagonal *= 4
    factor.fill(math.nan)
    return math.nan


@compiled
def _fill_half_of_information(
    steps: Floats, random: RandomEffects, chances: Floats, within: Floats, onward: Floats, half: Floats
) -> None:
    """Fill `half` with a matrix that, added to its own transpose, is -Λ Z' ℓ'' Z Λ. See `fill_curvature`."""
    half.fill(0.0)
    never_seen_by_effect = np.zeros((len(steps), random.size))
    for i in range(len(steps) - 1, -1, -1):
        population = int(steps[i, POPULATION])
        later = i + int(steps[i, IF_MISSED])  # after the last search this is the step itself, whose row is still 0
        for k in range(len(random.sds)):
            place = random.places[i, k]
            if place < 0:
                continue
            weight = random.sds[k] * onward[i, random.acts_on[k]]
            for other in range(random.size):
                half[population, place, other] -= weight * never_seen_by_effect[later, other]
            for j in range(len(random.sds)):
                if random.places[i, j] >= 0:
                    curvature = within[i, random.acts_on[k], random.acts_on[j]]
                    half[population, place, random.places[i, j]] -= random.sds[k] * random.sds[j] * curvature / 2

        carried = chances[i, LIVES] * chances[i, IS_MISSED]
        for other in range(random.size):
            never_seen_by_effect[i, other] = carried * never_seen_by_effect[later, other]
        slopes = never_seen_slopes(chances, i)
        for k in range(len(random.sds)):
            if random.places[i, k] >= 0:
                never_seen_by_effect[i, random.places[i, k]] += random.sds[k] * slopes[random.acts_on[k]]


@compiled
def _determinant_by_links(steps: Floats, random: RandomEffects, mode: Mode) -> tuple[Floats, Floats]:
    """The derivatives of -ln det H / 2 by the links, and the diagonal of H⁻¹.

    H⁻¹ is the sum of d d' over the columns d of U⁻¹. So the third derivatives of ℓ are needed only along those
    directions, and are had as second differences of its exact gradient.
    """
    by_link = np.zeros_like(mode.links)
    variances = np.zeros_like(mode.effects)
    direction = np.empty_like(mode.effects)
    for place in range(random.size):
        direction.fill(0.0)
        for population in range(random.populations):
            direction[population, place] = 1.0
        substitute_back(mode.factor, direction, place + 1)
        for population in range(random.populations):
            for other in range(place + 1):
                variances[population, other] += direction[population, other] ** 2
        ahead, behind = _scores_either_side(steps, random, mode.links, direction)
        for i in range(len(steps)):
            for link in range(2):
                by_link[i, link] += (ahead[i, link] + behind[i, link] - 2 * mode.score[i, link]) / (2 * _NUDGE**2)
    return by_link, variances


@compiled
def _scores_either_side(
    steps: Floats, random: RandomEffects, links: Floats, direction: Floats
) -> tuple[Floats, Floats]:
    """The derivatives of ℓ by the links, with the effects nudged along a `direction` and against it."""
    scores = (np.empty_like(links), np.empty_like(links))
    nudged = np.empty_like(links)
    chances = np.empty((len(steps), CHANCES))
    by_never_seen = np.empty(len(steps))
    for side, nudge in enumerate((_NUDGE, -_NUDGE)):
        shift_links(steps, random, links, direction, nudge, nudged)
        fill_chances(steps, nudged, chances)
        fill_score(steps, chances, scores[side], by_never_seen)
    return scores


@compiled
def _sum_of_squares(random: RandomEffects, effects: Floats) -> float:
    total = 0.0
    for population in range(random.populations):
        for place in range(random.size):
            total += _share(random, place) * effects[population, place] ** 2
    return total


@compiled
def _share(random: RandomEffects, place: int) -> float:
    """One population's part of an effect's prior. Every population holds a copy of each shared effect."""
    return 1.0 if place < random.own else 1 / random.populations


@compiled
def _add_multiple(target: Floats, source: Floats, multiple: float) -> None:
    for population in range(len(target)):
        for place in range(target.shape[1]):
            target[population, place] += multiple * source[population, place]
