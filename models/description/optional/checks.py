"""A model's own checks, tests and warnings."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, Self

from allee.data.notes import Note
from allee.data.table import Table
from allee.models.description.context import FitContext
from allee.models.description.core import Core, Values
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings
from allee.models.description.raw_figures import RawFigure


def also_as_bench(examine: Callable[..., Findings]) -> Callable[..., Findings]:
    """Let a method `examine` take its `context` by the keyword `bench` too, as in the first release."""

    @wraps(examine)
    def with_either_keyword(self: Any, *arguments: Any, **keywords: Any) -> Findings:
        if "bench" in keywords:
            keywords["context"] = keywords.pop("bench")
        return examine(self, *arguments, **keywords)

    signature = inspect.signature(examine)
    bench = inspect.Parameter("bench", inspect.Parameter.KEYWORD_ONLY, default=None)
    with_either_keyword.__signature__ = signature.replace(parameters=[*signature.parameters.values(), bench])  # type: ignore[attr-defined]
    return with_either_keyword


class Checks(Core):
    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        """Features to compare between the data and data simulated from the fit, by plain names.

        Each name completes "the ... in the data is higher than expected". A `Misfit` is flagged only when high, as
        is a feature of your own model with "misfit" in its name. With none, the check takes the overall misfit and
        the spread and extremes of each response.
        """
        return {}

    @also_as_bench
    def examine(self, context: FitContext) -> Findings:
        """The model's own tests, tables, verdicts and warnings about the fit that `context` describes.

        `bench` is the first name of `context`.
        """
        return Findings()

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        """The main figures by plain arithmetic on the `table`, each with the model's value of the same figure.

        `draws` are those that the answer rests on, and `derived` is what `derive` made of them. The report shows both
        values. If they disagree it says so first, and does not say that the checks passed.
        """
        return ()

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        """Warnings about predicting at these settings from a fit that was made at those of `fitted`."""
        return ()
