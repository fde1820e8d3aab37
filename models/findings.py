"""What a fit has to say besides its estimates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allee.data.table import Table
from allee.models.dataset import Dataset
from allee.models.draws import Draws, Source
from allee.models.parameters import Parameter

if TYPE_CHECKING:
    from allee.models.model import Model


@dataclass(frozen=True)
class Note:
    """A sentence or two in plain words.

    A "failure" makes the fit unreliable and says what to try. A "warning" stands beside the answer. "info" is a
    fact about the method. `about` is the method that the note concerns, if only one. `no_advice` marks a warning
    that refits cannot measure the uncertainty, so that an answer which rests on them comes with no advice.
    """

    text: str
    level: Literal["failure", "warning", "info"] = "warning"
    about: Literal["mle", "posterior", ""] = ""
    no_advice: bool = False


@dataclass(frozen=True)
class HypothesisTest:
    statistic: float
    df: tuple[float, ...]
    p: float
    method: str = ""


@dataclass(frozen=True, eq=False)
class Findings:
    """The result of a model's own analysis. It is saved with the fit.

    Attributes:
        verdicts: Short conclusions by name, such as {"allee_effect": "cannot tell"}.
        tables: Tables of numbers and text by title. The index is not kept.
        arrays: Numbers that predictions or figures need later. They are not shown.
    """

    verdicts: Mapping[str, str] = field(default_factory=dict)
    tests: Mapping[str, HypothesisTest] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Optimum:
    """A maximum of a likelihood, and the number of free parameters behind it."""

    values: Mapping[str, float]
    loglik: float
    free: int
    converged: bool

    @property
    def aic(self) -> float:
        return 2 * (self.free - self.loglik)


class Workbench(Protocol):
    """What inference lends a model for its own analysis, once the fit is made."""

    table: Table
    data: Dataset
    seed: int
    resamples: int
    interval: float
    fixed: Mapping[str, float]
    can_advise: bool
    parameters: tuple[Parameter, ...]

    def draws(self, source: Source | None = None) -> Draws | None:
        """The draws from one source, or None if it was not run. By default, those that the answer rests on."""

    def maximise(
        self, model: "Model", data: Dataset | None = None, fixed: Mapping[str, float] | None = None
    ) -> Optimum:
        """Fit any model by maximum likelihood from several starts, by default to the same table."""

    def likelihood_ratio(
        self,
        null: "Model",
        alternative: "Model",
        replicates: int,
        datasets: tuple[Dataset, Dataset] | None = None,
        predictive: bool = False,
    ) -> tuple[HypothesisTest, NDArray[np.float64]]:
        """Test by simulating from the fitted null and refitting both. Also gives the simulated statistics.

        It holds on a boundary and for time series. The two models must prepare the table into the same columns.
        Held values apply to whichever model has the parameter. `datasets` stand in for the table, one for each model.
        With `predictive`, which needs a kernel, it draws from the null's posterior and stops once P is clearly large.
        """

    def log_evidence(self, model: "Model", data: Dataset) -> float:
        """The log marginal likelihood of a model with a kernel and a few parameters."""

    def refit(self, model: "Model", table: Table) -> Draws | None:
        """Draws from a fit to another table, by the method that the answer rests on. None if it is unreliable."""


def verdict(probability: float) -> str:
    """ "supported" from 95%, "not supported" up to 5%, and otherwise, or with no probability, "cannot tell"."""
    return "supported" if probability >= 0.95 else "not supported" if probability <= 0.05 else "cannot tell"
