"""What every model must say: the tables it reads, its parameters, its likelihood and how to simulate from it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import MissingMethod
from allee.data.schema import Layout
from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.parameters import Parameter
from allee.models.kernels import Kernel

Values = Mapping[str, float]


class Core:
    """Give `name`, `layouts`, `parameters`, `simulate`, and `log_likelihood` or `kernel`. You will want `derive`."""

    name: ClassVar[str]

    def layouts(self) -> Sequence[Layout]:
        """The forms of table that the model reads. The first is the template."""
        raise MissingMethod(f"{type(self).__name__} must define layouts().")

    def prepare(self, table: Table) -> Dataset:
        """Turn a table into numbers, or refuse it. By default, every role becomes a column."""
        return Dataset.of_frame(table.frame)

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        raise MissingMethod(f"{type(self).__name__} must define parameters().")

    def log_likelihood(self, values: Values, data: Dataset) -> Floats:
        """Each row's log-likelihood, for a model with no kernel. Its gradient is taken by central differences."""
        raise MissingMethod(f"{type(self).__name__} must define log_likelihood() or kernel().")

    def kernel(self) -> Kernel | None:
        """The compiled log-likelihood with its exact gradient, in the form that `allee.models.kernels` states."""
        return None

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        """New values of the response columns, at the design of `data`."""
        raise MissingMethod(f"{type(self).__name__} must define simulate().")

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        """What a manager wants to know, for each draw, at this model's settings. Stated values have no `data`."""
        return {}

    def settings(self) -> dict[str, Any]:
        return asdict(self)  # type: ignore[call-overload]

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        """Made-up settings under which the template table fits."""
        return {}
