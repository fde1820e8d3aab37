"""What a fit has to say besides its estimates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from allee.data.notes import Note


@dataclass(frozen=True)
class HypothesisTest:
    """A test's statistic, its degrees of freedom (none for a simulated test), its P value and its name."""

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


class Misfit(float):
    """A value of `Model.discrepancies` that counts against the model only when it is high."""


def verdict(probability: float) -> str:
    """The verdict on an effect that has this probability. One of NaN gives "cannot tell"."""
    if probability >= 0.95:
        return "supported"
    if probability <= 0.05:
        return "not supported"
    return "cannot tell"


def __getattr__(name: str) -> Any:
    if name == "Workbench":  # the first name of `FitContext`, which users' models import from here
        return import_module("allee.models.description.context").FitContext
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
