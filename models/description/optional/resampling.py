"""How the bootstrap makes its data sets."""

from collections.abc import Collection, Iterator
from itertools import repeat
from typing import Literal

import numpy as np

from allee.models.description.core import Core, Values
from allee.models.description.dataset import Dataset

Resampling = Literal["parametric", "resample"]
IntervalMethod = Literal["percentile", "bca"]


class Bootstrapping(Core):
    def bootstrap_defaults(self, data: Dataset) -> tuple[Resampling, IntervalMethod]:
        return "parametric", "percentile"

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        """Without end, the values from which the parametric bootstrap simulates each data set, given the estimate.

        Override it to allow for the error in an estimated variance, which a small sample makes large. The `held`
        parameters keep their values whatever this gives.
        """
        return repeat(values)

    def resample(self, data: Dataset, rng: np.random.Generator) -> Dataset:
        return data.resampled(rng)
