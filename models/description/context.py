"""What a model can ask of its fit, and of inference, in `examine`."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from allee.data.table import Table
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Source
from allee.models.description.findings import HypothesisTest, Optimum
from allee.models.description.parameters import Parameter


class FitContext(Protocol):
    """What inference lends a model for its own analysis, once the fit is made. A `model` is any `allee.Model`."""

    table: Table
    data: Dataset
    seed: int
    resamples: int
    interval: float
    fixed: Mapping[str, float]
    can_advise: bool
    parameters: tuple[Parameter, ...]

    def draws(self, source: Source | None = None) -> Draws | None:
        """The draws from one `source`, or None if it was not run. By default, those that the answer rests on."""

    def maximise(self, model: Any, data: Dataset | None = None, fixed: Mapping[str, float] | None = None) -> Optimum:
        """Fit by maximum likelihood from several starts.

        Args:
            model: Any model.
            data: By default, what that model makes of the same table.
            fixed: Values to hold its parameters at.
        """

    def likelihood_ratio(
        self,
        null: Any,
        alternative: Any,
        replicates: int,
        datasets: tuple[Dataset, Dataset] | None = None,
        predictive: bool = False,
    ) -> tuple[HypothesisTest, NDArray[np.float64]]:
        """Test `null` against `alternative` on `replicates` data sets from the fitted null. Also gives their ratios.

        It holds on a boundary and for time series. The two models must prepare the table into the same columns.
        Held values apply to whichever model has the parameter. `datasets` stand in for the table, one for each model.
        With `predictive`, which needs a kernel, it draws from the null's posterior and stops once P is clearly large.
        """

    def log_evidence(self, model: Any, data: Dataset) -> float:
        """The log marginal likelihood of `data`, under a `model` with a kernel and a few parameters."""

    def refit(self, model: Any, table: Table) -> Draws | None:
        """Draws from a fit of `model` to another `table`, by the method of the answer. None if it is unreliable."""
