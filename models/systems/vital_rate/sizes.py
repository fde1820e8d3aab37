"""How the table's population sizes, or distances to a neighbour, become the sizes N that the curve is fitted to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.models.arrays import Floats
from allee.models.shared.formatting import number

SIZE = "population_size"
"""The role of the sizes in a table, and the column of N in the model's own frames."""


def as_written(value: float) -> str:
    """A value of the table to three digits, with no zeros added after the decimal point: 0.2, and not 0.200."""
    text = number(value)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


@dataclass(frozen=True)
class SizeScale:
    """N is always above 0, and larger where the neighbours are more or nearer. Users see only the table's own values.

    Attributes:
        is_distance: Whether the table holds distances. N is then one over the distance.
        shift: Added to the table's values first, if any of them is 0, which has no logarithm.
    """

    is_distance: bool = False
    shift: float = 0.0

    @classmethod
    def of(cls, values: pd.Series, is_distance: bool) -> "SizeScale":
        """The scale for a table's `values`. Its shift is the least of them above 0, so it does not depend on units."""
        if not (values == 0).any():
            return cls(is_distance)
        positive = values[values > 0]
        return cls(is_distance, float(positive.min()) if len(positive) else 1.0)

    @property
    def is_of_neighbours(self) -> bool:
        """Whether the values describe each row's own surroundings. A whole population of 0 would have no rate."""
        return self.is_distance or self.shift > 0

    @property
    def has_zeros(self) -> bool:
        """Whether some rows have a size of 0: no neighbour at all."""
        return self.shift > 0 and not self.is_distance

    def to_size(self, stated: ArrayLike) -> Floats:
        """N for values in the table's own unit."""
        shifted = np.asarray(stated, dtype=float) + self.shift
        return 1 / np.maximum(shifted, 1e-12) if self.is_distance else shifted

    def to_stated(self, size: ArrayLike) -> Floats:
        """The values in the table's own unit for some N."""
        size = np.asarray(size, dtype=float)
        if not self.is_of_neighbours:
            return size
        with np.errstate(divide="ignore"):
            shifted = 1 / size if self.is_distance else size
        # Rounding takes away the error of the way there and back, so that a 0 is 0 again.
        return np.maximum(np.round(shifted - self.shift, 10), 0.0)

    def stated_range(self, low: float, high: float) -> tuple[float, float]:
        """A range of N in the table's own unit, with the lesser value first."""
        ends = self.to_stated([low, high])
        return float(ends.min()), float(ends.max())
