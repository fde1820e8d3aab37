"""The stock-recruit model as the core sees it."""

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
from allee.models.description.settings import given, setting
from allee.models.kernels import Kernel
from allee.models.systems.stock_recruit import curves, tables
from allee.models.systems.stock_recruit.tables import Stock

EVIDENCE = "chances under each curve"
_SURE = 0.975
_SHORT = 20  # pairs: four for each parameter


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
    stock_size: float | None = setting("The stock to judge. By default, the latest.", default=None, above=0)
    target: float = setting(
        "How far recruits per spawner may fall short of their best, as a proportion.",
        default=0.1,
        unit="proportion",
        minimum=0,
        maximum=0.99,
        source="a round figure",
    )

    @property
    def is_sigmoid(self) -> bool:
        return self.curve == "beverton-holt"

    @property
    def shape_names(self) -> tuple[str, str]:
        return "depensation", "half_saturation" if self.is_sigmoid else "density_dependence"

    def layouts(self) -> Sequence[Layout]:
        return [tables.LAYOUT]

    def prepare(self, table: Table) -> Dataset:
        return tables.dataset(table, self.lag, self.autocorrelation, self.is_sigmoid)

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        each = [(stock, p) for stock in data.extras["stocks"] for p in self._parameters_of(stock, data.ordered)]
        return [replace(p, name=stock.named(p.name), label=stock.titled(p.title)) for stock, p in each]

    def _parameters_of(self, stock: Stock, in_time: bool) -> list[Parameter]:
        (c, bend), size, none = self.shape_names, stock.typical, "Centred on no depensation."
        if self.is_sigmoid:
            half, near = f"LogNormal({math.log(size):.3f}, 1.5)", "Within a factor of 20 of the typical stock."
            shape = [
                Parameter(c, "", "positive", "LogNormal(0, 0.8)", none, search=(0.02, 20)),
                Parameter(
                    bend,
                    "",
                    "positive",
                    half,
                    near,
                    "stock at half of full recruitment",
                    search=(size / 1e3, size * 1e3),
                ),
            ]
        else:
            shape = [
                Parameter(c, "", "real", "Normal(1, 1.5)", none),
                Parameter(
                    bend, "per unit of stock", "real", f"Normal(0, {3 / size:.3g})", "Of either sign, and broad."
                ),
            ]
        level = f"LogNormal({math.log(stock.typical_recruits):.3f}, 2)"
        runs = "Runs of years are likelier than not." if in_time else "Years are taken as independent."
        return [
            Parameter("typical_recruits", "", "positive", level, "Broad.", "recruits at the typical stock"),
            *shape,
            Parameter("recruitment_sd", "", "positive", "LogNormal(-0.5, 1)", "Broad.", "SD of log recruits"),
            Parameter(
                "recruitment_autocorrelation",
                "",
                (-0.98, 0.98),
                "Normal(0.3, 0.5)",
                runs,
                fixed=None if in_time else 0.0,
            ),
        ]

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        return super().stated_parameters(names)[1:3]

    def kernel(self) -> Kernel:
        return curves.kernel

    def parts(self, data: Dataset) -> Sequence[Dataset]:
        each = [data.with_rows(data.rows[data["population"] == n]) for n in range(len(data.extras["stocks"]))]
        pairs = zip(each, data.extras["stocks"], strict=True)
        return [replace(part.with_columns({"population": 0}), extras={"stocks": [stock]}) for part, stock in pairs]

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        theta, normals = np.fromiter(values.values(), float), rng.normal(size=len(data))
        return {"log_recruits": curves.simulated(theta, data.rows, self.is_sigmoid, normals)}

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        """A short series understates both the scatter and the runs, so each is drawn about its corrected estimate."""
        [stock], n = data.extras["stocks"], len(data)  # the bootstrap takes the parts one by one
        sd, runs = stock.named("recruitment_sd"), stock.named("recruitment_autocorrelation")
        rho = drawn = values[runs]
        while True:
            if runs not in held:
                drawn = np.clip(rng.normal(rho + (3 + 5 * rho) / n, math.sqrt((1 - rho**2) / n)), -0.98, 0.98)
            scale = n / rng.chisquare(max(n - len(values) + len(held) + 1, 2)) * (1 - rho**2) / (1 - drawn**2)
            yield {**values, sd: values[sd] * math.sqrt(scale), runs: drawn}

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        return {} if self.curve else {"beverton-holt": replace(self, curve="beverton-holt")}  # type: ignore[type-var]

    def variant_name(self) -> str:
        return self.curve or "saila-lorda"

    def observed(self, data: Dataset) -> str:
        return f"log recruits, {self.lag} years after spawning"

    def examine(self, context: FitContext) -> Findings:
        """A verdict must hold under both curves, so the other is fitted even where one was named."""
        own, stocks = context.draws(), context.data.extras["stocks"]
        assert own is not None
        other = replace(self, curve="saila-lorda" if self.is_sigmoid else "beverton-holt")  # type: ignore[type-var]
        rival = own.rivals.get(other.variant_name())
        both = (self, own), (other, rival.draws if rival and rival.reliable else context.refit(other, context.table))
        rows = [
            model._evidence(stock, draws if context.can_advise else None) for stock in stocks for model, draws in both
        ]
        evidence = pd.DataFrame(rows, columns=["stock", "curve", "depensation", "fall_within_the_data"])
        verdicts, notes = {}, [] if context.data.ordered else [Note.of("stock_recruit.years_independent")]
        for stock in stocks:
            chances = evidence[evidence["stock"] == stock.label]
            verdicts[stock.named("allee_effect")] = _verdict(chances, [stock])
            if chances["depensation"].max() >= _SURE > chances["depensation"].min():
                notes.append(Note.of("stock_recruit.curves_disagree", population=stock.label))
            if stock.pairs < _SHORT and own.source == "bootstrap":
                notes.append(
                    Note.of("stock_recruit.short_series", about="mle", population=stock.label, pairs=stock.pairs)
                )
        verdicts["allee_effect"] = _verdict(evidence, stocks)
        return Findings(verdicts, tables={EVIDENCE: evidence}, notes=tuple(notes))

    def _evidence(self, stock: Stock, draws: Draws | None) -> tuple[str, str, float, float]:
        """The chances are NaN where the exponent does not vary, because it is held or its uncertainty unmeasured."""
        if draws is None or np.ptp(draws[stock.named("depensation")]) == 0:
            return stock.label, self.variant_name(), math.nan, math.nan
        c, bend = (draws[stock.named(name)] for name in self.shape_names)
        within = curves.shortfall(self.is_sigmoid, c, bend, stock.smallest, stock.largest) > 0
        return stock.label, self.variant_name(), float(np.mean(c > 1)), float(np.mean(within))

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        if data is None or len(data.extras["stocks"]) > 1:
            names = given(self, ("stock_size", "target"))
            return [Note.of("stock_recruit.needs_one_stock", names=names)] if names else []
        [stock] = data.extras["stocks"]
        size = self.stock_size or stock.now
        return (
            [Note.of("stock_recruit.below_data", size=size, smallest=stock.smallest)] if size < stock.smallest else []
        )

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        stocks = data.extras["stocks"] if data else [Stock("", 1, 1, 0, math.inf, 1, 0)]
        found = {}
        for stock in stocks:
            c, bend = (draws[stock.named(name)] for name in self.shape_names)
            found[stock.named("allee_threshold")] = Quantity(
                curves.threshold(self.is_sigmoid, c, bend),
                label=stock.titled("stock below which recruits per spawner fall"),
                if_missing="there is no depensation",
                if_infinite="recruits per spawner rise at every stock size",
                observed=(stock.smallest, stock.largest) if np.mean(c > 1) > 0.5 else None,
            )
        if data and len(stocks) == 1:
            short = curves.shortfall(self.is_sigmoid, c, bend, self.stock_size or stock.now, stock.largest)
            found["shortfall"] = Quantity(short, "proportion", "the shortfall in recruits per spawner")
        return found

    def objective(self, data: Dataset | None) -> Objective | None:
        return Objective("shortfall", "at_most", self.target) if self.levers(data) else None

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        if data is None or len(data.extras["stocks"]) > 1:
            return ()
        [stock] = data.extras["stocks"]
        now = self.stock_size or stock.now
        shown = min(stock.smallest, now), max(stock.largest, now)
        return [Lever("stock_size", "stock", now, max(stock.largest, 1.01 * now), shown, whole=stock.smallest >= 10)]

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        return {stock.named("depensation"): 1.0 for stock in data.extras["stocks"]}

    def effort(self, data: Dataset) -> tuple[int, str]:
        return len(data), "years"


def _verdict(evidence: pd.DataFrame, stocks: Sequence[Stock]) -> str:
    """Looking at many stocks raises the bar for any one. A stock that was never low cannot rule depensation out."""
    if (evidence["depensation"] >= 1 - (1 - _SURE) / len(stocks)).groupby(evidence["stock"]).all().any():
        return "supported"
    is_ruled_out = (evidence["fall_within_the_data"] <= 0.05).all() and all(stock.has_been_low for stock in stocks)
    return "not supported" if is_ruled_out else "cannot tell"
