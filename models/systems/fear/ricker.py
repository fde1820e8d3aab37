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
from allee.models.shared.roots import compiled_bisect

GROWTH, CARRY_OVER, CAPACITY, RATE, NON_BREEDING_CAPACITY, START, NOISE = range(7)
"""The columns r_max, c, K_b, r_nb and K_nb, the number at the start, and the SD of the noise."""
GROWTH_FACTOR, CARRY_OVER_FACTOR, FEWEST, MOST, RATIOS = range(7, 12)
"""The columns of fear: its factors on r_max and c, the first and last knots, and ρ at each knot from RATIOS on."""
BASELINE = GROWTH_FACTOR
"""The columns before this one describe the population without fear."""
KNOTS = 65

_STEP = 1.08  # the ratio between the values of X that a search tries in turn
_HALVINGS = 50


@compiled
def breeding_rate(growth: float, carry_over: float, capacity: float, x: float, y: float) -> float:
    """The rate of growth in the breeding season, from the last generation's `x` and `y`."""
    return (growth + carry_over * x) * (1 - y * (1 / capacity))


@compiled
def non_breeding_rate(rate: float, capacity: float, x: float) -> float:
    """The rate of growth, which is a loss, in the non-breeding season that `x` animals enter."""
    return rate * (1 + x * (1 / capacity))


@compiled
def fecundity_ratio(row: Floats, y: float) -> tuple[float, float]:
    """The factor ρ by which fear cuts the offspring of `y` animals, and its derivative by ln y."""
    if len(row) <= FEWEST:
        return 1.0, 0.0
    # Between knots, ρ is linear in the square root of y.
    first = math.sqrt(row[FEWEST])
    last = math.sqrt(row[MOST])
    root = math.sqrt(y)
    if root >= last:
        return row[RATIOS + KNOTS - 1], 0.0
    if not root > first:
        return row[RATIOS], 0.0
    knots_per_root = (KNOTS - 1) / (last - first)
    place = (root - first) * knots_per_root
    knot = min(int(place), KNOTS - 2)
    rise = row[RATIOS + knot + 1] - row[RATIOS + knot]
    return row[RATIOS + knot] + (place - knot) * rise, rise * knots_per_root * root / 2


def without_fear(inputs: Floats) -> Floats:
    """The same populations with no fear: both factors are 1, and there is no ρ."""
    return np.column_stack([inputs[:, :BASELINE], np.ones((len(inputs), 2))])


def without_carry_over(inputs: Floats) -> Floats:
    """The same populations with neither fear nor carry-over."""
    plain = without_fear(inputs)
    plain[:, CARRY_OVER] = 0.0
    return plain


@compiled
def trajectories(inputs: Floats, generations: int) -> Floats:
    """X and Y in each generation from X = Y = START, of shape (rows, generations + 1, 2). Fractions are kept."""
    paths = np.empty((len(inputs), generations + 1, 2))
    for i in range(len(inputs)):
        row = inputs[i]
        x = y = row[START]
        paths[i, 0, 0] = x
        paths[i, 0, 1] = y
        for t in range(1, generations + 1):
            x = min(y * _recruitment(row, x, y), 1e300)
            y = _survivors(row, x)
            paths[i, t, 0] = x
            paths[i, t, 1] = y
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
            level, slope = _eigenvalue_line(row, x)
            found[i, 0] = x
            found[i, 1] = _survivors(row, x)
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
            growth = _growth_at_flip(row, x)
            if _is_sound(row, x, growth):
                found[i] = growth
    return found


@compiled
def _is_sound(row: Floats, x: float, growth: float) -> bool:
    """Whether r_max + c X is positive at `x`, with `growth` as r_max.

    Where it is not, the equation makes an overfull population grow, and its equilibria are false.
    """
    return growth + row[CARRY_OVER] * row[CARRY_OVER_FACTOR] * x > 0


@compiled
def _survivors(row: Floats, x: float) -> float:
    """The number Y that is left of `x` animals after the non-breeding season."""
    return x * math.exp(non_breeding_rate(row[RATE], row[NON_BREEDING_CAPACITY], x))


@compiled
def _recruitment(row: Floats, x: float, y: float, growth: float = math.nan) -> float:
    """The factor X(t) / Y(t-1) by which breeding multiplies numbers, at the row's realised r_max or at `growth`."""
    if math.isnan(growth):
        growth = row[GROWTH] * row[GROWTH_FACTOR]
    rate = breeding_rate(growth, row[CARRY_OVER] * row[CARRY_OVER_FACTOR], row[CAPACITY], x, y)
    return fecundity_ratio(row, y)[0] * math.exp(min(rate, 600.0))


@compiled
def _eigenvalue_line(row: Floats, x: float) -> tuple[float, float]:
    """The level and the slope in: eigenvalue = level + slope × r_max, where `x` is the equilibrium.

    Y(t) depends on X(t) alone, so the Jacobian has rank one: its eigenvalues are 0 and dX(t)/dX(t-1), which is
    e (1 + d ln ρ / d ln Y) + c X (1 - Y/K_b) - (r_max + c X) e Y/K_b, with e = d ln Y / d ln X = 1 + r_nb X/K_nb.
    """
    y = _survivors(row, x)
    ratio, ratio_slope = fecundity_ratio(row, y)
    elasticity = 1 + row[RATE] * x / row[NON_BREEDING_CAPACITY]
    filled = y / row[CAPACITY]
    carried = row[CARRY_OVER] * row[CARRY_OVER_FACTOR] * x
    level = elasticity * (1 + ratio_slope / max(ratio, 1e-300)) + carried * (1 - filled - elasticity * filled)
    return level, -elasticity * filled


@compiled
def _growth_at_flip(row: Floats, x: float) -> float:
    """The r_max at which the eigenvalue is -1, were `x` the equilibrium. A two-generation cycle begins there."""
    level, slope = _eigenvalue_line(row, x)
    return (-1 - level) / slope


@compiled
def _grows(x: float, row: Floats, at_flip: bool) -> bool:
    """Whether X rises from `x` over a generation: at the row's r_max or, with `at_flip`, at `_growth_at_flip`."""
    growth = _growth_at_flip(row, x) if at_flip else math.nan
    y = _survivors(row, x)
    return y * _recruitment(row, x, y, growth) > x


@compiled
def _first_fall(row: Floats, at_flip: bool, low: float, end: float) -> float:
    """The least X from `low` to `end` at which `_grows` turns false, or 0. It is bracketed in steps, then bisected."""
    grows_at_low = _grows(low, row, at_flip)
    while low < end:
        high = min(low * _STEP, end)
        grows_at_high = _grows(high, row, at_flip)
        if grows_at_low and not grows_at_high:
            _, last_growing = compiled_bisect(_grows, high, low, _HALVINGS, (row, at_flip))
            return last_growing
        low = high
        grows_at_low = grows_at_high
    return 0.0
