"""The two curves of recruits R against stock S, and their likelihood.

    Saila-Lorda            ln R = a + c ln S − b S
    sigmoid Beverton-Holt  R = R∞ / (1 + (S₅₀/S)^c)

Each is anchored at a typical stock, so that its level hardly depends on its shape. `bend` is b or S₅₀.
"""

import math
from typing import Any

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.shared.densities import normal

COLUMNS = ("population", "gap", "stock", "typical_stock", "log_recruits")
"""`gap` is the years since the row before, or 0 where the errors of the two are independent."""


@compiled
def log_change(sigmoid: bool, c: Any, bend: Any, stock: Any, typical: Any) -> Any:
    """ln R at `stock` less ln R at `typical`, for numbers. `log_changes` takes arrays."""
    if sigmoid:
        return np.logaddexp(0.0, c * np.log(bend / typical)) - np.logaddexp(0.0, c * np.log(bend / stock))
    return c * np.log(stock / typical) - bend * (stock - typical)


log_changes = log_change.py_func  # type: ignore[attr-defined]


def threshold(sigmoid: bool, c: Floats, bend: Floats) -> Floats:
    """The stock at which recruits per spawner peak: NaN with no depensation, and infinite if they never stop rising."""
    with np.errstate(all="ignore"):
        peak = bend * (c - 1) ** (1 / c) if sigmoid else np.where(bend > 0, (c - 1) / bend, np.inf)
    return np.where(c > 1, peak, np.nan)


def shortfall(sigmoid: bool, c: Floats, bend: Floats, stock: float, largest: float) -> Floats:
    """How far recruits per spawner at `stock` fall short of their best at any stock from there up to `largest`."""
    end = max(stock, largest)  # the best may lie here with no peak, since Saila-Lorda can dip and then rise
    peak = np.clip(np.nan_to_num(threshold(sigmoid, c, bend), nan=stock), stock, end)
    at_peak, at_end = (log_changes(sigmoid, c, bend, size, stock) - np.log(size / stock) for size in (peak, end))
    return -np.expm1(-np.maximum(at_peak, at_end)) + 0.0


@compiled
def kernel(
    theta: Floats, free: np.ndarray, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
) -> None:
    """Errors in ln R are normal, and a stationary AR(1) process through the years of each stock."""
    before, by_curve, by_curve_before = 0.0, np.zeros(3), np.zeros(3)
    for r in range(len(rows)):
        at, stock, typical = 5 * int(rows[r, 0]), rows[r, 2], rows[r, 3]
        level, c, bend, sd, rho = theta[at], theta[at + 1], theta[at + 2], theta[at + 3], theta[at + 4]
        by_curve[0] = 1 / level
        if constants[0]:
            u, v = math.log(bend / typical), math.log(bend / stock)
            by_u, by_v = 1 / (1 + math.exp(-c * u)), 1 / (1 + math.exp(-c * v))
            by_curve[1], by_curve[2] = by_u * u - by_v * v, c * (by_u - by_v) / bend
        else:
            by_curve[1], by_curve[2] = math.log(stock / typical), typical - stock
        gap = int(rows[r, 1]) if r and rows[r, 0] == rows[r - 1, 0] else 0
        error = rows[r, 4] - math.log(level) - log_change(constants[0] > 0, c, bend, stock, typical)
        carried = rho**gap if gap else 0.0
        fresh = math.sqrt(1 - carried**2)
        pointwise[r], by_mean, by_sd = normal(error, carried * before, sd * fresh)
        for k in range(3):
            gradient[at + k] += by_mean * (by_curve[k] - carried * by_curve_before[k])
            by_curve_before[k] = by_curve[k]
        gradient[at + 3] += by_sd * fresh
        if gap:
            gradient[at + 4] += (by_mean * before - by_sd * sd * carried / fresh) * gap * rho ** (gap - 1)
        before = error


@compiled
def simulated(theta: Floats, rows: Floats, sigmoid: bool, normals: Floats) -> Floats:
    """New values of ln R, from one standard normal number for each row."""
    found, error = np.empty(len(rows)), 0.0
    for r in range(len(rows)):
        level, c, bend, sd, rho = theta[5 * int(rows[r, 0]) : 5 * int(rows[r, 0]) + 5]
        carried = rho ** int(rows[r, 1]) if r and rows[r, 1] and rows[r, 0] == rows[r - 1, 0] else 0.0
        error = carried * error + sd * math.sqrt(1 - carried**2) * normals[r]
        found[r] = math.log(level) + log_change(sigmoid, c, bend, rows[r, 2], rows[r, 3]) + error
    return found
