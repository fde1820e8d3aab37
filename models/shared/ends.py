"""The two ends of a table, at which a fitted curve is held against plain means."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from allee.models.arrays import Flags, Floats

_SHARE_AT_EACH_END = 0.1
_FALSE_ALARMS = 0.01  # for all the figures of one fit together
_SMOOTHING = 0.1  # no curve is exact, and in a large table a miss of this share is clear but harmless


class Span(NamedTuple):
    """A range of densities or sizes, with both its ends."""

    low: float
    high: float

    def holds(self, values: Floats) -> Flags:
        """Whether each of `values` lies in the range."""
        return (values >= self.low) & (values <= self.high)


def ends_of(values: Floats, fewest: int) -> list[Span]:
    """The ranges that hold the lowest tenth of `values` and the highest tenth, or one range if all are equal.

    Each has at least `fewest` values, as far as half of them allows. Equal values stay together.
    """
    ordered = np.sort(values)
    if ordered[0] == ordered[-1]:
        return [Span(float(ordered[0]), float(ordered[0]))]
    count = min(max(math.ceil(_SHARE_AT_EACH_END * len(ordered)), fewest), len(ordered) // 2)
    top_of_low = ordered[count - 1]
    bottom_of_high = ordered[-count]
    if top_of_low == bottom_of_high:  # one value fills the middle, so the ends keep to the extremes
        top_of_low = ordered[0]
        bottom_of_high = ordered[-1]
    return [Span(float(ordered[0]), float(top_of_low)), Span(float(bottom_of_high), float(ordered[-1]))]


def agreeing_range(fitted: float, error: float, figures: int, freedom: float = math.inf) -> tuple[float, float]:
    """The raw means that agree with a `fitted` one: those within chance of it, and a tenth more for the smoothing.

    Args:
        error: The standard error of the raw mean. It should come from the table, since a wrong fit inflates its own.
        figures: How many are checked in this fit. Bonferroni's correction allows for them.
        freedom: The degrees of freedom of the `error`.
    """
    deviate = float(stdtrit(min(freedom, 1e6), 1 - _FALSE_ALARMS / (2 * figures)))
    reach = deviate * error + _SMOOTHING * abs(fitted)
    return fitted - reach, fitted + reach
