"""A prey population under predation, for each draw.

With P(N) predators, each prey dies at the rate m(N) = P(N) f(N)/N, and the population grows per head at

    g(N) = r (1 - N/K) - m(N).

A draw is one `row` of `field`, which has shape (draws, WIDTH). `forms` describes f. Equilibria are bracketed on a
logarithmic grid from the density that counts as extinct up to K, then found by bisection.

| columns of `field` | |
|---|---|
| FAMILY, RATE, HANDLING, SHAPE, INTERFERENCE | the form of f, and its a, h, q or k, and c |
| OTHER_PREY | the part of H that other kinds of prey take up |
| PREDATORS, GATHERING, SATURATION, REFERENCE | P₀, k, δ and N₀ of `aggregation` |
| GROWTH, CAPACITY | r and K |
| EXTINCT, LOW, START | the density that counts as extinct, the low one of the risk ratio, and today's |
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.shared.roots import compiled_bisect
from allee.models.systems.functional_response import trial
from allee.models.systems.functional_response.forms import PLATEAU, attack, crowding, delay

FAMILY, RATE, HANDLING, SHAPE, INTERFERENCE, OTHER_PREY = range(6)
PREDATORS, GATHERING, SATURATION, REFERENCE, GROWTH, CAPACITY, EXTINCT, LOW, START, WIDTH = range(6, 16)

NONE, WEAK, STRONG, PIT, COLLAPSE = range(5)
"""The regimes, which `equilibria` describes."""
_STEPS = 120  # of the logarithmic grid
_HALVINGS = 30


@compiled
def aggregation(predators: float, exponent: float, saturation: float, relative: float) -> float:
    """The predators that gather at the `relative` density x = N/N₀: P(N) = P₀ (1 + δ) x^k / (1 + δ x^k).

    There are P₀ `predators` at N₀, and at most P₀ (1 + 1/δ). The `exponent` is k, and the `saturation` δ.
    """
    if exponent == 0:
        return predators
    return predators * (1 + saturation) / (relative**-exponent + saturation)


@compiled
def responses(family: int, inputs: Floats, densities: Floats, kind: int) -> Floats:
    """The columns of `field` before PREDATORS, for one `kind` of prey while the others stay at `densities`.

    `inputs` has a row for each draw, laid out as `trial` describes.
    """
    kinds = len(densities)
    columns = np.zeros((len(inputs), PREDATORS))
    for i in range(len(inputs)):
        rates = inputs[i, trial.RATES :]
        handling_times = inputs[i, trial.RATES + kinds :]
        shape = inputs[i, trial.SHAPE]
        columns[i, FAMILY] = family
        columns[i, RATE] = rates[kind]
        columns[i, HANDLING] = handling_times[kind]
        columns[i, SHAPE] = shape
        columns[i, INTERFERENCE] = inputs[i, trial.INTERFERENCE]
        for j in range(kinds):
            if j != kind and densities[j] > 0:
                other_attack = attack(family, rates[j], shape, densities[j])
                columns[i, OTHER_PREY] += handling_times[j] * other_attack * densities[j]
    return columns


def risks(field: Floats, densities: ArrayLike) -> Floats:
    """The share of prey killed per unit of time, m(N), of shape (draws, densities).

    Args:
        field: One row a draw, as `Curves.field` gives. The columns from GROWTH on are not read.
        densities: One row for all the draws, or a row for each.
    """
    shape = len(field), np.atleast_1d(densities).shape[-1]
    return _risks(field, np.array(np.broadcast_to(densities, shape), dtype=float, order="C"))


def growths(field: Floats, densities: Floats) -> Floats:
    """The prey's growth per head, g(N), of shape (draws, densities)."""
    return field[:, [GROWTH]] * (1 - densities / field[:, [CAPACITY]]) - risks(field, densities)


@compiled
def _risks(field: Floats, densities: Floats) -> Floats:
    """m(N) at `densities` of shape (draws, densities)."""
    found = np.empty(densities.shape)
    for i in range(len(field)):
        for j in range(densities.shape[1]):
            found[i, j] = _risk(field[i], densities[i, j])
    return found


@compiled
def equilibria(field: Floats) -> Floats:
    """The regime, the threshold, the pit and the upper equilibrium, of shape (draws, 4). NaN if there is none.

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
        threshold, pit, upper, is_slow_when_scarce = _scan_growth(field[i])
        if math.isnan(upper):
            regime = COLLAPSE
            threshold = math.inf
        elif not math.isnan(threshold):
            regime = STRONG if math.isnan(pit) else PIT
        elif _last_peak(field[i]) > upper:  # the only equilibrium is a pit, with no way out among these predators
            regime = PIT
            threshold = math.inf
            pit = upper
            upper = math.nan
        else:
            regime = WEAK if is_slow_when_scarce else NONE
        found[i, 0] = regime
        found[i, 1] = threshold
        found[i, 2] = pit
        found[i, 3] = upper
    return found


@compiled
def _scan_growth(row: Floats) -> tuple[float, float, float, bool]:
    """Walk up the grid of densities, and find where growth changes sign.

    Returns:
        The highest threshold, the stable equilibrium below it, and the highest stable equilibrium, each NaN if there is
        none. Last, whether growth is positive and faster somewhere above the low density than at it.
    """
    step_ratio = (row[CAPACITY] / row[EXTINCT]) ** (1 / _STEPS)
    to_beat = max(_growth(row, row[LOW]), 0.0) + 1e-9 * row[GROWTH]  # the margin keeps rounding from counting
    threshold = pit = stable = math.nan
    is_slow_when_scarce = False
    below = row[EXTINCT]
    growth_below = _growth(row, below)
    for step in range(1, _STEPS + 1):
        above = below * step_ratio if step < _STEPS else row[CAPACITY]
        growth_above = _growth(row, above)
        if growth_below > 0 >= growth_above:
            stable = _root(row, below, above)
        elif growth_above > 0 >= growth_below:
            threshold = _root(row, below, above)
            pit = stable
        if above > row[LOW] and growth_above > to_beat:
            is_slow_when_scarce = True
        below = above
        growth_below = growth_above
    return threshold, pit, stable, is_slow_when_scarce


@compiled
def long_run(field: Floats) -> Floats:
    """The equilibrium that the population heads for from START, or 0 if it dies out. Shape (draws,)."""
    found = np.zeros(len(field))
    for i in range(len(field)):
        row = field[i]
        density = row[START]
        is_rising = _growth(row, density) > 0
        direction = 1 if is_rising else -1
        step_ratio = (row[CAPACITY] / row[EXTINCT]) ** (direction / _STEPS)
        while row[EXTINCT] <= density < math.inf:
            if _has_turned(density * step_ratio, row, is_rising):
                found[i] = _root(row, density, density * step_ratio)
                break
            density *= step_ratio
    return found


@compiled
def removal_needed(field: Floats) -> Floats:
    """The least share of predators to remove so that START lies above any threshold. Shape (draws,).

    At each density, some multiple of today's predators just stops growth. Thresholds lie where that multiple rises
    with density, so the population must clear its least value between START and its last peak.
    """
    found = np.zeros(len(field))
    for i in range(len(field)):
        row = field[i]
        step_down = (row[EXTINCT] / row[CAPACITY]) ** (1 / _STEPS)
        density = _last_peak(row)
        if density > row[EXTINCT]:
            least_tolerable = _tolerable(row, min(density, row[START]))
        else:
            least_tolerable = _tolerable(row, density)
        while density > max(row[START], row[EXTINCT]):
            least_tolerable = min(least_tolerable, _tolerable(row, density))
            density *= step_down
        found[i] = max(1 - least_tolerable, 0.0)
    return found


@compiled
def _last_peak(row: Floats) -> float:
    """The highest density at which the tolerable number of predators peaks, or the lowest density if it only falls."""
    step_down = (row[EXTINCT] / row[CAPACITY]) ** (1 / _STEPS)
    density = row[CAPACITY]
    tolerable = 0.0  # at the capacity, any predator causes a decline
    for _ in range(_STEPS):
        tolerable_below = _tolerable(row, density * step_down)
        if tolerable_below < tolerable:
            return density
        density *= step_down
        tolerable = tolerable_below
    return row[EXTINCT]


@compiled
def _predators(row: Floats, density: float) -> float:
    """The number of predators, P(N)."""
    return aggregation(row[PREDATORS], row[GATHERING], row[SATURATION], density / row[REFERENCE])


@compiled
def _risk(row: Floats, density: float) -> float:
    """The rate at which each prey is killed, m(N)."""
    family = int(row[FAMILY])
    predators = _predators(row, density)
    rate = attack(family, row[RATE], row[SHAPE], density)
    handling = row[HANDLING] * rate * density + row[OTHER_PREY]
    return predators * rate / delay(family, crowding(row[INTERFERENCE], predators), handling)


@compiled
def _growth(row: Floats, density: float) -> float:
    """The prey's growth per head, g(N)."""
    return row[GROWTH] * (1 - density / row[CAPACITY]) - _risk(row, density)


@compiled
def _tolerable(row: Floats, density: float) -> float:
    """The least multiple of today's predators at which g(N) = 0: the root of P A = r (1 - N/K) × delay(I(P), H)."""
    family = int(row[FAMILY])
    strength = row[INTERFERENCE]
    rate = attack(family, row[RATE], row[SHAPE], density)
    surplus = row[GROWTH] * (1 - density / row[CAPACITY])
    handling = row[HANDLING] * rate * density + row[OTHER_PREY]
    predators = surplus * delay(family, 1.0, handling) / rate  # if they do not interfere
    if predators > 1 and strength > 0:
        if rate > surplus * strength:
            # In type I the delay is I or H, whichever is greater, and the root for H is the one above.
            added_handling = 0.0 if family == PLATEAU else handling
            with_interference = surplus * (1 - strength + added_handling) / (rate - surplus * strength)
            predators = max(predators, with_interference)
        else:  # they hinder one another so much that no number stops growth
            predators = math.inf
    return predators / _predators(row, density)


@compiled
def _root(row: Floats, one: float, other: float) -> float:
    """The density at which growth is 0, between two at which it has opposite signs."""
    grows_at_one = _growth(row, one) > 0
    one, other = compiled_bisect(_has_turned, one, other, _HALVINGS, (row, grows_at_one))
    return (one + other) / 2


@compiled
def _has_turned(density: float, row: Floats, was_growing: bool) -> bool:
    """Whether growth has turned to decline at this density, or decline to growth."""
    return (_growth(row, density) > 0) != was_growing
