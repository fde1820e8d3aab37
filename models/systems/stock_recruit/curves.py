"""The two curves of recruits R against stock S.

    Saila-Lorda            ln R = a + c ln S − b S
    sigmoid Beverton-Holt  R = R∞ / (1 + (S₅₀/S)^c)

In both, an exponent c above 1 is depensation: recruits per spawner fall as the stock gets small. `bend` is b or S₅₀.
Each curve is anchored by its `level`, which is R at a typical stock, so that the level hardly depends on the shape.
"""

import math
from dataclasses import dataclass

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined
from allee.models.systems.stock_recruit.columns import BEND, DEPENSATION, LEVEL


@compiled
def log_change(sigmoid: bool, c: float, bend: float, stock: float, typical: float) -> float:
    """The log of recruits at `stock` over those at the `typical` stock."""
    if sigmoid:
        return np.logaddexp(0.0, c * np.log(bend / typical)) - np.logaddexp(0.0, c * np.log(bend / stock))
    return c * np.log(stock / typical) - bend * (stock - typical)


# Uncompiled, the same formula takes arrays.
_log_changes = log_change.py_func  # type: ignore[attr-defined]


@inlined
def fill_curve_slopes(
    slopes: Floats, sigmoid: bool, level: float, c: float, bend: float, stock: float, typical: float
) -> None:
    """Put the derivatives of ln R by the level, c and the bend in the first three places of `slopes`."""
    slopes[LEVEL] = 1 / level
    if sigmoid:
        log_at_typical = math.log(bend / typical)
        log_at_stock = math.log(bend / stock)
        # These are the shares by which recruits fall short of R∞.
        short_at_typical = 1 / (1 + math.exp(-c * log_at_typical))
        short_at_stock = 1 / (1 + math.exp(-c * log_at_stock))
        slopes[DEPENSATION] = short_at_typical * log_at_typical - short_at_stock * log_at_stock
        slopes[BEND] = c * (short_at_typical - short_at_stock) / bend
    else:
        slopes[DEPENSATION] = math.log(stock / typical)
        slopes[BEND] = typical - stock


@dataclass(frozen=True, eq=False)
class Shape:
    """The shape of one stock's curve in each draw. `c` and `bend` have shape (draws,)."""

    sigmoid: bool
    c: Floats
    bend: Floats

    def relative_recruits(self, stocks: Floats, typical: float) -> Floats:
        """Recruits at each of `stocks`, which are above 0, over those at the `typical` one. Shape (draws, stocks)."""
        return np.exp(_log_changes(self.sigmoid, self.c[:, None], self.bend[:, None], stocks, typical))

    def threshold(self) -> Floats:
        """The stock at which recruits per spawner peak: NaN with no depensation, and infinite if they always rise."""
        c = self.c
        bend = self.bend
        with np.errstate(all="ignore"):
            if self.sigmoid:
                return np.where(c > 1, bend * (c - 1) ** (1 / c), np.nan)
            peak = np.where(bend > 0, (c - 1) / bend, np.inf)
        return np.where(c > 1, peak, np.nan)

    def shortfall(self, stock: float, largest: float) -> Floats:
        """The share by which recruits per spawner at `stock` are below their best at any size from it to `largest`."""
        end = max(stock, largest)
        peak = np.clip(np.nan_to_num(self.threshold(), nan=stock), stock, end)
        # The best may lie at the end although there is no peak, since Saila-Lorda can dip and then rise.
        best_gain = np.maximum(self._log_gain(stock, peak), self._log_gain(stock, end))
        return -np.expm1(-best_gain) + 0.0  # adding 0 turns -0 into 0

    def _log_gain(self, stock: float, larger: Floats | float) -> Floats:
        """The log of recruits per spawner at a `larger` stock over those at `stock`."""
        return _log_changes(self.sigmoid, self.c, self.bend, larger, stock) - np.log(larger / stock)
