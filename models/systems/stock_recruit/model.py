"""The stock-recruit model as the core sees it: its settings, and a short method for each hook.

| for | see |
|---|---|
| the table, and its pairs of stock and recruits | `tables.py`, then `stocks.py` and `columns.py` |
| the curves, their threshold and their shortfall | `curves.py` |
| the scatter about them | `families.py` chooses `lognormal.py` or `negative_binomial.py`; `likelihood.py` joins them |
| the priors | `parameters.py` |
| the verdict | `evidence.py`, and for counts `confirmation.py` |
| the check against plain arithmetic | `raw_figures.py` |
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.data.notes import Note
from allee.data.schema import Layout
from allee.data.table import Table
from allee.models.description.context import FitContext
from allee.models.description.core import Values
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.description.raw_figures import RawFigure
from allee.models.description.settings import given, setting
from allee.models.kernels import Kernel
from allee.models.systems.stock_recruit import evidence, likelihood, tables
from allee.models.systems.stock_recruit.columns import CURVE_PARAMETERS, DEPENSATION
from allee.models.systems.stock_recruit.confirmation import small_stocks_show_a_fall
from allee.models.systems.stock_recruit.curves import Shape
from allee.models.systems.stock_recruit.families import Family
from allee.models.systems.stock_recruit.parameters import bootstrap_values, parameters_of
from allee.models.systems.stock_recruit.raw_figures import raw_figures
from allee.models.systems.stock_recruit.stocks import Stock, dataset, each_alone, only_stock, pairs_by_stock, stocks_of

_ANY_STOCK = Stock(label="", typical=1, typical_recruits=1, smallest=0, largest=math.inf, pairs=0)
"""Stands in for the data where the parameters are stated."""

_RAW_DRAWS = 200  # enough for the medians that the raw figures are set against


class StockRecruit(Model):
    """Depensation: whether a small stock gives fewer recruits per spawner, and below what size.

    It reads one row a year of spawners and recruits, or any pairs of numbers in one generation and the next.
    """

    name = "stock-recruit"
    sampler = "metropolis"

    curve: Literal["saila-lorda", "beverton-holt"] | None = setting(
        "The curve. By default Saila-Lorda, with the sigmoid Beverton-Holt beside it.", default=None, structural=True
    )
    autocorrelation: bool | None = setting(
        "Let good and poor years come in runs. By default they do if years are given.", default=None, structural=True
    )
    lag: int = setting(
        "Pair each stock with the recruits this many years later.", default=0, minimum=0, structural=True
    )
    stock_size: float | None = setting(
        "The stock to judge. By default, the latest.", default=None, above=0, label="stock to judge"
    )
    target: float = setting(
        "How far recruits per spawner may fall short of their best, as a proportion.",
        default=0.1,
        unit="proportion",
        minimum=0,
        maximum=0.99,
        source="a round figure",
        label="shortfall allowed in recruits per spawner",
    )
    family: Family | None = setting(
        "How recruits scatter. By default negative binomial for small whole numbers or zeros, and otherwise lognormal.",
        default=None,
        structural=True,
    )

    @property
    def is_sigmoid(self) -> bool:
        return self.curve == "beverton-holt"

    @property
    def shape_names(self) -> tuple[str, str]:
        """The parameters that shape this curve: its exponent and its bend."""
        return "depensation", "half_saturation" if self.is_sigmoid else "density_dependence"

    def shape_of(self, stock: Stock, draws: Draws) -> Shape:
        """The shape of one stock's curve in each of the `draws`."""
        exponent, bend = self.shape_names
        return Shape(self.is_sigmoid, draws[stock.named(exponent)], draws[stock.named(bend)])

    def size_judged(self, stock: Stock) -> float:
        """The size of the stock that the advice starts from."""
        return self.stock_size or stock.now

    # The core

    def layouts(self) -> Sequence[Layout]:
        return [tables.LAYOUT]

    def prepare(self, table: Table) -> Dataset:
        return dataset(table, self.lag, self.autocorrelation, self.is_sigmoid, self.family)

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        return [each for stock in stocks_of(data) for each in parameters_of(stock, self.is_sigmoid, data.ordered)]

    def kernel(self) -> Kernel:
        return likelihood.kernel

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        return likelihood.simulate(np.fromiter(values.values(), float), data, rng)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        stocks = stocks_of(data) if data else [_ANY_STOCK]
        derived = {stock.named("allee_threshold"): self._threshold(stock, draws) for stock in stocks}
        stock = only_stock(data)
        if stock:
            shortfall = self.shape_of(stock, draws).shortfall(self.size_judged(stock), stock.largest)
            derived["shortfall"] = Quantity(shortfall, "proportion", "the shortfall in recruits per spawner")
        return derived

    def _threshold(self, stock: Stock, draws: Draws) -> Quantity:
        shape = self.shape_of(stock, draws)
        # A threshold outside the data is worth a caution only if there probably is one.
        is_likely = np.mean(shape.c > 1) > 0.5
        return Quantity(
            shape.threshold(),
            label=stock.titled("stock below which recruits per spawner fall"),
            if_missing="there is no depensation",
            if_infinite="recruits per spawner rise at every stock size",
            observed=(stock.smallest, stock.largest) if is_likely else None,
            whole=stock.is_whole,
        )

    # Fitting

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        """A prediction with no data needs only the shape of the curve."""
        return super().stated_parameters(names)[DEPENSATION:CURVE_PARAMETERS]

    def parts(self, data: Dataset) -> Sequence[Dataset]:
        return each_alone(data)

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        [stock] = stocks_of(data)  # the bootstrap takes the parts one by one
        return bootstrap_values(values, stock, len(data), held, rng)

    # Rivals

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        if self.curve:
            return {}
        return {"beverton-holt": self._with_other_curve()}

    def variant_name(self) -> str:
        return self.curve or "saila-lorda"

    def observed(self, data: Dataset) -> str:
        responses = {"counted recruits" if stock.is_counted else "log recruits" for stock in stocks_of(data)}
        return f"{' and '.join(sorted(responses))}, {self.lag} years after spawning"

    def _with_other_curve(self) -> Self:
        return replace(self, curve="saila-lorda" if self.is_sigmoid else "beverton-holt")  # type: ignore[type-var]

    # Checks

    def examine(self, context: FitContext) -> Findings:
        """The verdict on each stock and on them all, with the chances that it rests on."""
        draws = context.draws()
        assert draws is not None
        stocks = stocks_of(context.data)
        both_curves = self._draws_of_both_curves(context, draws)

        verdicts = {}
        each_stock = []
        unconfirmed = []
        notes = evidence.notes_on_pairing(context.data, self.lag)
        for stock, pairs in pairs_by_stock(context.table, context.data, self.lag).items():
            shapes = {
                model.variant_name(): None if own is None else model.shape_of(stock, own) for model, own in both_curves
            }
            chances = evidence.chances(stock, shapes)
            each_stock.append(chances)
            must_confirm = stock.is_counted and evidence.both_curves_show_a_fall(chances)
            if must_confirm and not small_stocks_show_a_fall(stock, pairs, self.shape_of(stock, draws), draws):
                unconfirmed.append(stock)
            verdicts[stock.named("allee_effect")] = evidence.verdict(chances, [stock], unconfirmed)
            notes += evidence.notes_on_evidence(stock, chances, pairs, by_bootstrap=draws.source == "bootstrap")
            notes += evidence.notes_on_counts(stock)

        all_chances = pd.concat(each_stock, ignore_index=True)
        verdicts["allee_effect"] = evidence.verdict(all_chances, stocks, unconfirmed)
        return Findings(verdicts, tables={evidence.EVIDENCE: all_chances}, notes=tuple(notes))

    def _draws_of_both_curves(self, context: FitContext, draws: Draws) -> list[tuple[Self, Draws | None]]:
        """This model and that of the other curve, each with its draws, or None where they cannot be trusted."""
        other = self._with_other_curve()
        if not context.can_advise:
            return [(self, None), (other, None)]
        rival = draws.rivals.get(other.variant_name())
        if rival and rival.reliable:
            return [(self, draws), (other, rival.draws)]
        # A verdict must hold under both curves, so the other is fitted even where one was named.
        return [(self, draws), (other, context.refit(other, context.table))]

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        stocks = stocks_of(data)
        draws = draws.thinned(_RAW_DRAWS)
        figures = []
        for stock, pairs in pairs_by_stock(table, data, self.lag).items():
            figures += raw_figures(stock, pairs, self.shape_of(stock, draws), draws, len(stocks))
        return figures

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        stock = only_stock(data)
        if stock is None:
            idle = given(self, ("stock_size", "target"))
            return [Note.of("stock_recruit.needs_one_stock", names=idle)] if idle else []
        size = self.size_judged(stock)
        if size < stock.smallest:
            return [Note.of("stock_recruit.below_data", size=size, smallest=stock.smallest)]
        return []

    # Management and planning

    def objective(self, data: Dataset | None) -> Objective | None:
        if only_stock(data) is None:
            return None
        return Objective("shortfall", "at_most", self.target)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        stock = only_stock(data)
        if stock is None:
            return ()
        now = self.size_judged(stock)
        lever = Lever(
            "stock_size",
            "stock",
            now,
            furthest=max(stock.largest, 1.01 * now),  # a lever must have some way to move
            shown=(min(stock.smallest, now), max(stock.largest, now)),
            whole=stock.is_whole or stock.smallest >= 10,
        )
        return [lever]

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        followed: dict[str, float | None] = {stock.named("depensation"): 1.0 for stock in stocks_of(data)}
        if only_stock(data):
            followed["shortfall"] = None  # the advice rests on it
        return followed

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data), "years"
