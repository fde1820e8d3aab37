"""The bi-seasonal Ricker model with carry-over (Elliott, Betini & Norris 2017, section 2a), without noise.

    X(t) = Y(t-1) ρ(Y(t-1)) exp[(r_max + c X(t-1)) (1 - Y(t-1) / K_b)]        after the breeding season
    Y(t) = X(t) exp[r_nb (1 + X(t) / K_nb)]                                   after the non-breeding season

X and Y count animals of both sexes, and rates are per season. Fear multiplies r_max and c, or else enters as ρ, the
fear-to-control ratio of fecundity. A population is one row of `inputs`, with the columns below. ρ is given at
`KNOTS` numbers of animals, evenly spaced in their square root from FEWEST to MOST, and is held at its ends beyond.
A row that ends before FEWEST has ρ = 1.
"""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled

GROWTH, CARRY_OVER, CAPACITY, RATE, NON_BREEDING_CAPACITY, START, NOISE = range(7)
GROWTH_FACTOR, CARRY_OVER_FACTOR, FEWEST, MOST, RATIOS = range(7, 12)
BASELINE = GROWTH_FACTOR
"""The columns before this one describe the population without fear."""
KNOTS = 65

_STEP = 1.08
_HALVINGS = 50


@compiled
def breeding_rate(growth: float, carry_over: float, capacity: float, x: float, y: float) -> float:
    return (growth + carry_over * x) * (1 - y * (1 / capacity))


@compiled
def non_breeding_rate(rate: float, capacity: float, x: float) -> float:
    return rate * (1 + x * (1 / capacity))


@compiled
def fecundity_ratio(row: Floats, y: float) -> tuple[float, float]:
    """ρ(y), and its derivative by ln y."""
    if len(row) <= FEWEST:
        return 1.0, 0.0
    first, last, root = math.sqrt(row[FEWEST]), math.sqrt(row[MOST]), math.sqrt(y)
    if not first < root < last:
        return row[RATIOS + KNOTS - 1] if root >= last else row[RATIOS], 0.0
    scale = (KNOTS - 1) / (last - first)
    place = (root - first) * scale
    knot = min(int(place), KNOTS - 2)
    rise = row[RATIOS + knot + 1] - row[RATIOS + knot]
    return row[RATIOS + knot] + (place - knot) * rise, rise * scale * root / 2


def without_fear(inputs: Floats) -> Floats:
    return np.column_stack([inputs[:, :BASELINE], np.ones((len(inputs), 2))])


def without_carry_over(inputs: Floats) -> Floats:
    """And without fear."""
    plain = without_fear(inputs)
    plain[:, CARRY_OVER] = 0.0
    return plain


@compiled
def trajectories(inputs: Floats, generations: int) -> Floats:
    """X and Y from X = Y = START, of shape (rows, generations + 1, 2). Fractions of an animal are kept."""
    paths = np.empty((len(inputs), generations + 1, 2))
    for i in range(len(inputs)):
        row = inputs[i]
        x = y = paths[i, 0, 0] = paths[i, 0, 1] = row[START]
        for t in range(1, generations + 1):
            x = min(y * _recruitment(row, x, y), 1e300)
            y = _survivors(row, x)
            paths[i, t, 0], paths[i, t, 1] = x, y
    return paths


@compiled
def equilibria(inputs: Floats) -> Floats:
    """X, Y and the Jacobian's eigenvalue at the equilibrium, of shape (rows, 3). NaN where there is none.

    It is the least X at which growth turns to decline, which passes over an unstable threshold below it.
    """
    found = np.full((len(inputs), 3), np.nan)
    for i in range(len(inputs)):
        row = inputs[i]
        x = _first_fall(row, False, row[CAPACITY] / 1000, row[CAPACITY] * 1000)
        if x > 0 and _is_sound(row, x, row[GROWTH] * row[GROWTH_FACTOR]):
            found[i, 0], found[i, 1] = x, _survivors(row, x)
            level, slope = _eigenvalue_line(row, x)
            found[i, 2] = level + slope * row[GROWTH] * row[GROWTH_FACTOR]
    return found


@compiled
def first_instability(inputs: Floats) -> Floats:
    """The realised r_max (after fear) at which the equilibrium gives way to a two-generation cycle, or NaN.

    The eigenvalue is linear in r_max, so each X has one r_max at which it is -1. The answer is where that X is also
    the equilibrium. The search ends at the X that leaves most survivors, past which no Y is new.
    """
    found = np.full(len(inputs), np.nan)
    for i in range(len(inputs)):
        row = inputs[i]
        peak = row[NON_BREEDING_CAPACITY] / max(-row[RATE], 1e-12)
        x = _first_fall(row, True, min(row[CAPACITY], peak) / 100, min(row[CAPACITY] * 1000, 0.999 * peak))
        if x > 0:
            level, slope = _eigenvalue_line(row, x)
            flip = (-1 - level) / slope
            found[i] = flip if _is_sound(row, x, flip) else np.nan
    return found


@compiled
def _is_sound(row: Floats, x: float, growth: float) -> bool:
    """Where r_max + c X is negative, the equation makes an overfull population grow, and its equilibria are false."""
    return growth + row[CARRY_OVER] * row[CARRY_OVER_FACTOR] * x > 0


@compiled
def _survivors(row: Floats, x: float) -> float:
    return x * math.exp(non_breeding_rate(row[RATE], row[NON_BREEDING_CAPACITY], x))


@compiled
def _recruitment(row: Floats, x: float, y: float, growth: float = math.nan) -> float:
    """X(t) / Y(t-1), at the row's realised r_max unless `growth` is given."""
    growth = row[GROWTH] * row[GROWTH_FACTOR] if math.isnan(growth) else growth
    rate = breeding_rate(growth, row[CARRY_OVER] * row[CARRY_OVER_FACTOR], row[CAPACITY], x, y)
    return fecundity_ratio(row, y)[0] * math.exp(min(rate, 600.0))


@compiled
def _eigenvalue_line(row: Floats, x: float) -> tuple[float, float]:
    """The eigenvalue at an equilibrium X is level + slope × r_max.

    Y(t) depends on X(t) alone, so the Jacobian has rank one: its eigenvalues are 0 and dX(t)/dX(t-1), which is
    e (1 + d ln ρ / d ln Y) + c X (1 - Y/K_b) - (r_max + c X) e Y/K_b, with e = d ln Y / d ln X = 1 + r_nb X/K_nb.
    """
    y = _survivors(row, x)
    ratio, ratio_slope = fecundity_ratio(row, y)
    elasticity, filled = 1 + row[RATE] * x / row[NON_BREEDING_CAPACITY], y / row[CAPACITY]
    carried = row[CARRY_OVER] * row[CARRY_OVER_FACTOR] * x
    level = elasticity * (1 + ratio_slope / max(ratio, 1e-300)) + carried * (1 - filled - elasticity * filled)
    return level, -elasticity * filled


@compiled
def _grows(row: Floats, at_flip: bool, x: float) -> bool:
    """Whether X rises over a generation: at the row's r_max, or at the one that makes the eigenvalue -1."""
    y, growth = _survivors(row, x), math.nan
    if at_flip:
        level, slope = _eigenvalue_line(row, x)
        growth = (-1 - level) / slope
    return y * _recruitment(row, x, y, growth) > x


@compiled
def _first_fall(row: Floats, at_flip: bool, low: float, end: float) -> float:
    """The least X from `low` to `end` at which `_grows` turns false, or 0."""
    grew = _grows(row, at_flip, low)
    while low < end:
        high = min(low * _STEP, end)
        grows = _grows(row, at_flip, high)
        if grew and not grows:
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                low, high = (middle, high) if _grows(row, at_flip, middle) else (low, middle)
            return low
        low, grew = high, grows
    return 0.0
