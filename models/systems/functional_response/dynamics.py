"""A prey population under predation, for each draw.

With P(N) predators, each prey dies at the rate m(N) = P(N) f(N)/N, and the population grows per head at

    g(N) = r (1 - N/K) - m(N).

A draw is one row of `field`, whose columns are named below. Equilibria are bracketed on a logarithmic grid from the
density that counts as extinct up to K, then found by bisection.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.systems.functional_response import trial
from allee.models.systems.functional_response.forms import PLATEAU, attack, crowding, delay

FAMILY, RATE, HANDLING, SHAPE, INTERFERENCE, OTHER_PREY = range(6)
PREDATORS, GATHERING, SATURATION, REFERENCE, GROWTH, CAPACITY, EXTINCT, LOW, START, WIDTH = range(6, 16)
"""OTHER_PREY is the part of H that other kinds of prey take up."""

NONE, WEAK, STRONG, PIT, COLLAPSE = range(5)
_STEPS = 120


@compiled
def aggregation(predators: float, exponent: float, saturation: float, relative: float) -> float:
    """P(N) = P₀ (1 + δ) x^k / (1 + δ x^k) at x = N/N₀. There are P₀ predators at N₀, and at most P₀ (1 + 1/δ)."""
    if exponent == 0:
        return predators
    return predators * (1 + saturation) / (relative**-exponent + saturation)


@compiled
def responses(family: int, inputs: Floats, densities: Floats, kind: int) -> Floats:
    """The columns before PREDATORS, for one kind of prey with the others at `densities`, from rows of trial inputs."""
    found, kinds = np.zeros((len(inputs), PREDATORS)), len(densities)
    for i in range(len(inputs)):
        rates, times, shape = inputs[i, trial.RATES :], inputs[i, trial.RATES + kinds :], inputs[i, trial.SHAPE]
        found[i, FAMILY], found[i, RATE], found[i, HANDLING] = family, rates[kind], times[kind]
        found[i, SHAPE], found[i, INTERFERENCE] = shape, inputs[i, trial.INTERFERENCE]
        for j in range(kinds):
            if j != kind and densities[j] > 0:
                found[i, OTHER_PREY] += times[j] * attack(family, rates[j], shape, densities[j]) * densities[j]
    return found


def risks(field: Floats, densities: ArrayLike) -> Floats:
    """m(N), the share of prey killed per unit of time, of shape (draws, densities).

    Args:
        field: One row a draw, as `Curves.field` gives. The columns from GROWTH on are not read.
        densities: One row for all the draws, or a row for each.
    """
    shape = len(field), np.atleast_1d(densities).shape[-1]
    return _risks(field, np.array(np.broadcast_to(densities, shape), dtype=float, order="C"))


def growths(field: Floats, densities: Floats) -> Floats:
    """g(N), of shape (draws, densities)."""
    return field[:, [GROWTH]] * (1 - densities / field[:, [CAPACITY]]) - risks(field, densities)


@compiled
def _risks(field: Floats, densities: Floats) -> Floats:
    found = np.empty(densities.shape)
    for i in range(len(field)):
        for j in range(densities.shape[1]):
            found[i, j] = _risk(field[i], densities[i, j])
    return found


@compiled
def equilibria(field: Floats) -> Floats:
    """For each draw: the regime, the threshold, the pit and the upper equilibrium. NaN marks one that does not exist.

    | regime | g(N) |
    |---|---|
    | STRONG | negative at the lowest densities, and positive above a threshold |
    | COLLAPSE | negative everywhere; the threshold is infinite |
    | PIT | positive, negative, then positive again; if that takes fewer predators, the threshold is infinite |
    | WEAK | positive up to one equilibrium, but higher somewhere on the way than at the low density |
    | NONE | the rest |
    """
    found = np.full((len(field), 4), np.nan)
    for i in range(len(field)):
        row = field[i]
        density, ratio = row[EXTINCT], (row[CAPACITY] / row[EXTINCT]) ** (1 / _STEPS)
        first, at_low = _growth(row, density), _growth(row, row[LOW])
        before, threshold, pit, stable, slows = first, math.nan, math.nan, math.nan, False
        for step in range(1, _STEPS + 1):
            above = density * ratio if step < _STEPS else row[CAPACITY]
            growth = _growth(row, above)
            if before > 0 >= growth:
                stable = _root(row, density, above)
            elif growth > 0 >= before:
                threshold, pit = _root(row, density, above), stable
            slows = slows or (above > row[LOW] and growth > max(at_low, 0.0) + 1e-9 * row[GROWTH])
            density, before = above, growth
        if math.isnan(stable):
            regime, threshold = COLLAPSE, math.inf
        elif not math.isnan(threshold):
            regime = STRONG if math.isnan(pit) else PIT
        elif _last_peak(row) > stable:
            regime, threshold, pit, stable = PIT, math.inf, stable, math.nan
        else:
            regime = WEAK if slows else NONE
        found[i, 0], found[i, 1], found[i, 2], found[i, 3] = regime, threshold, pit, stable
    return found


@compiled
def long_run(field: Floats) -> Floats:
    """The equilibrium that the population heads for from START, or 0 if it dies out."""
    found = np.zeros(len(field))
    for i in range(len(field)):
        row = field[i]
        density, rising = row[START], _growth(row, row[START]) > 0
        ratio = (row[CAPACITY] / row[EXTINCT]) ** ((1 if rising else -1) / _STEPS)
        while row[EXTINCT] <= density < math.inf:
            if (_growth(row, density * ratio) > 0) != rising:
                found[i] = _root(row, density, density * ratio)
                break
            density *= ratio
    return found


@compiled
def removal_needed(field: Floats) -> Floats:
    """The least share of predators to remove so that START lies above any threshold.

    At each density, some multiple of today's predators just stops growth. Thresholds lie where that multiple rises
    with density, so the population must clear its least value between START and its last peak.
    """
    found = np.zeros(len(field))
    for i in range(len(field)):
        row = field[i]
        density, ratio = _last_peak(row), (row[EXTINCT] / row[CAPACITY]) ** (1 / _STEPS)
        tolerable = _tolerable(row, min(density, row[START]) if density > row[EXTINCT] else density)
        while density > max(row[START], row[EXTINCT]):
            tolerable, density = min(tolerable, _tolerable(row, density)), density * ratio
        found[i] = max(1 - tolerable, 0.0)
    return found


@compiled
def _last_peak(row: Floats) -> float:
    """The highest density at which the tolerable number of predators peaks, or the lowest density if it only falls."""
    density, ratio, tolerable = row[CAPACITY], (row[EXTINCT] / row[CAPACITY]) ** (1 / _STEPS), 0.0
    for _ in range(_STEPS):
        below = _tolerable(row, density * ratio)
        if below < tolerable:
            return density
        density, tolerable = density * ratio, below
    return row[EXTINCT]


@compiled
def _predators(row: Floats, density: float) -> float:
    return aggregation(row[PREDATORS], row[GATHERING], row[SATURATION], density / row[REFERENCE])


@compiled
def _risk(row: Floats, density: float) -> float:
    family, predators = int(row[FAMILY]), _predators(row, density)
    rate = attack(family, row[RATE], row[SHAPE], density)
    handling = row[HANDLING] * rate * density + row[OTHER_PREY]
    return predators * rate / delay(family, crowding(row[INTERFERENCE], predators), handling)


@compiled
def _growth(row: Floats, density: float) -> float:
    return row[GROWTH] * (1 - density / row[CAPACITY]) - _risk(row, density)


@compiled
def _tolerable(row: Floats, density: float) -> float:
    """The least multiple of today's predators at which g(N) = 0: the root of P A = r (1 - N/K) × delay(I(P), H)."""
    family, strength = int(row[FAMILY]), row[INTERFERENCE]
    rate, surplus = attack(family, row[RATE], row[SHAPE], density), row[GROWTH] * (1 - density / row[CAPACITY])
    handling = row[HANDLING] * rate * density + row[OTHER_PREY]
    predators = surplus * delay(family, 1.0, handling) / rate
    if predators > 1 and strength > 0:
        beside = 0.0 if family == PLATEAU else handling
        crowded = surplus * (1 - strength + beside) / (rate - surplus * strength)
        predators = max(predators, crowded) if rate > surplus * strength else math.inf
    return predators / _predators(row, density)


@compiled
def _root(row: Floats, one: float, other: float) -> float:
    positive = _growth(row, one) > 0
    for _ in range(30):
        middle = (one + other) / 2
        if (_growth(row, middle) > 0) == positive:
            one = middle
        else:
            other = middle
    return (one + other) / 2
