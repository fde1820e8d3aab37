"""From a table to a `Dataset`, and what the model and its report need to know of each stock."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.systems.stock_recruit import families, tables
from allee.models.systems.stock_recruit.columns import COLUMNS, COUNT_PARAMETERS, LOGNORMAL_PARAMETERS
from allee.models.systems.stock_recruit.families import Family

_FEWEST_PAIRS = 8
_FEWEST_SIZES = 4
_LOW_SHARE = 5  # a stock is low at a fifth of its largest size, a usual limit in fisheries


@dataclass(frozen=True, kw_only=True)
class Stock:
    """One stock, as its pairs of spawners and recruits show it.

    Attributes:
        label: Its name, or "" if it is the only one.
        typical: The geometric mean of its sizes above 0, at which its curve is anchored.
        typical_recruits: The same for its recruits, which places their prior.
        smallest: The least size above 0 whose recruits are known. `largest` is the greatest.
        latest: Its size in `year`, the last in the table. Both are None if the table has no years.
        is_whole: Whether its sizes are all whole numbers.
        unit: The recruits that one counted unit stands for, or 0 in the lognormal family.
        stand_in: The fraction that the table has in place of no recruits, or 0.
        unexplained: How many pairs have recruits but no spawners.
    """

    label: str
    typical: float
    typical_recruits: float
    smallest: float
    largest: float
    pairs: int
    latest: float | None = None
    year: int | None = None
    is_whole: bool = False
    unit: float = 0.0
    stand_in: float = 0.0
    unexplained: int = 0

    @property
    def now(self) -> float:
        """The size that advice starts from: the latest or, if that is unknown or 0, the smallest."""
        return self.latest or self.smallest

    @property
    def is_counted(self) -> bool:
        """Whether it is of the negative binomial family."""
        return self.unit > 0

    @property
    def has_been_low(self) -> bool:
        return self.is_low(self.smallest)

    def is_low(self, size: float) -> bool:
        """Whether `size` is a fifth of the largest or less."""
        return size <= self.largest / _LOW_SHARE

    def fewness(self, sizes: Floats) -> Floats:
        """The smallest size over each of `sizes`, and 1 at a size of 0. Scatter among parents shrinks in this ratio."""
        return self.smallest / np.maximum(sizes, self.smallest)

    def named(self, name: str) -> str:
        """The name of this stock's own parameter or quantity, such as `depensation[North]`."""
        return f"{name}[{self.label}]" if self.label else name

    def titled(self, title: str) -> str:
        """The label of this stock's own parameter or quantity, such as "depensation, North"."""
        return f"{title}, {self.label}" if self.label else title


def dataset(table: Table, lag: int, autocorrelation: bool | None, sigmoid: bool, family: Family | None) -> Dataset:
    """The pairs of all the stocks, in the columns that `columns.py` states. `stocks_of` gives each `Stock`."""
    tables.check_years(table, lag, autocorrelation)
    in_time = "year" in table.frame and autocorrelation is not False
    pairs = tables.paired(table, lag)
    if family is None and table.earlier_rules:
        family = "lognormal"  # the only one that there was when its fit was saved
    if family == "lognormal":
        _refuse_zeros(table, pairs)

    by_population = tables.named_rows(table).groupby("population")
    stocks: list[Stock] = []
    blocks = []
    first_parameter = 0
    for name, rows in by_population:
        own = pairs[pairs["population"] == name]
        _check_enough(own, table.source, str(name), lag)
        stock = _described(own, rows, str(name) if len(by_population) > 1 else "", family)
        blocks.append(_columns(own, stock, in_time).assign(population=len(stocks), first_parameter=first_parameter))
        stocks.append(stock)
        first_parameter += COUNT_PARAMETERS if stock.is_counted else LOGNORMAL_PARAMETERS

    joined = pd.concat(blocks)
    return Dataset.of(
        {name: joined[name] for name in COLUMNS},
        constants=[sigmoid, any(stock.is_counted for stock in stocks)],
        ordered=in_time,
        stratum="population",
        excluded=tables.unpaired(table, pairs, lag),
        extras={"stocks": stocks},
    )


def stocks_of(data: Dataset) -> list[Stock]:
    """The stocks, in the order of their numbers in the `population` column."""
    return data.extras["stocks"]


def only_stock(data: Dataset | None) -> Stock | None:
    """The stock that advice is about, or None if there are several or there are no data."""
    if data is None or len(stocks_of(data)) > 1:
        return None
    return stocks_of(data)[0]


def each_alone(data: Dataset) -> list[Dataset]:
    """A data set for each stock, as if the table had held no other."""
    parts = []
    for number, stock in enumerate(stocks_of(data)):
        part = data.with_rows(data.rows[data["population"] == number])
        part = part.with_columns({"population": 0, "first_parameter": 0})
        parts.append(replace(part, extras={"stocks": [stock]}))
    return parts


def pairs_by_stock(table: Table, data: Dataset, lag: int) -> dict[Stock, pd.DataFrame]:
    """The pairs of each stock in `data`, read afresh from the `table`, with 0 for any fraction that stands for it."""
    found = {}
    for stock, (_, pairs) in zip(stocks_of(data), tables.paired(table, lag).groupby("population"), strict=True):
        found[stock] = pairs.assign(recruits=np.floor(pairs["recruits"])) if stock.stand_in else pairs
    return found


def _refuse_zeros(table: Table, pairs: pd.DataFrame) -> None:
    remedy = "The lognormal family takes logarithms. Keep the row as it is, and use `--family negative-binomial`."
    for role, row in (("stock", "row"), ("recruits", "recruits_row")):
        table.refuse(table.frame.index.isin(pairs.loc[pairs[role] == 0, row]), role, remedy)


def _check_enough(pairs: pd.DataFrame, source: str, name: str, lag: int) -> None:
    """Refuse a stock whose pairs could not show the shape of a curve. Those with no spawners cannot help."""
    spawned = pairs[pairs["stock"] > 0]
    sizes = spawned["stock"].nunique()
    if len(spawned) >= _FEWEST_PAIRS and sizes >= _FEWEST_SIZES and spawned["recruits"].nunique() > 1:
        return
    found = f"{len(spawned)} pairs of stock and recruits"
    remedy = "Add years."
    if name:
        found += f" for {name!r}"
        remedy = "Add years, or leave that stock out with `--where`."
    if len(spawned) < len(pairs):
        found += " in which the stock is above 0"
    if lag:
        remedy = f"Check `--lag`, which looks for recruits {lag} years after each stock. {remedy}"
    raise InputError(
        f"{source} has {found}, at {sizes} different stock sizes. A curve needs {_FEWEST_PAIRS} pairs at "
        f"{_FEWEST_SIZES} sizes, and recruits that vary. {remedy}"
    )


def _described(pairs: pd.DataFrame, rows: pd.DataFrame, label: str, family: Family | None) -> Stock:
    """The `Stock` of these `pairs`. Its `rows` of the table also have the years whose recruits are still to come."""
    sizes = pairs["stock"].to_numpy()
    recruits = pairs["recruits"].to_numpy()
    stock = Stock(
        label=label,
        typical=_geometric_mean(pairs["stock"]),
        typical_recruits=_geometric_mean(pairs["recruits"]),
        smallest=sizes[sizes > 0].min(),
        largest=sizes.max(),
        pairs=len(pairs),
        is_whole=bool(families.is_whole(sizes).all()),
    )
    if "year" in rows:
        last = rows.dropna(subset="stock").sort_values("year").iloc[-1]
        stock = replace(stock, latest=last["stock"], year=int(last["year"]))
    if (family or families.default_family(sizes, recruits)) == "lognormal":
        return stock
    counts, unit = families.as_counts(recruits)
    unexplained = int(np.count_nonzero(counts[sizes == 0]))
    return replace(stock, unit=unit, stand_in=families.stand_in_for_zero(recruits), unexplained=unexplained)


def _geometric_mean(values: pd.Series) -> float:
    """The geometric mean of those values that are above 0."""
    return float(np.exp(np.log(values[values > 0]).mean()))


def _columns(pairs: pd.DataFrame, stock: Stock, in_time: bool) -> pd.DataFrame:
    """One stock's rows of the data set, but for the two columns that place it among the others."""
    recruits = pairs["recruits"].to_numpy()
    columns = {
        "gap": pairs["year"].diff().fillna(0) if in_time else 0,
        "stock": pairs["stock"],
        "typical_stock": stock.typical,
        "unit": stock.unit,
        "fewness": stock.fewness(pairs["stock"].to_numpy()),
    }
    if stock.is_counted:
        return pd.DataFrame(columns).assign(recruits=families.as_counts(recruits)[0], log_recruits=np.nan)
    return pd.DataFrame(columns).assign(recruits=np.nan, log_recruits=np.log(recruits))
