"""The table of stock and recruits, and the pairing of each year's spawners with their recruits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Layout, Rule
from allee.data.table import Exclusion, Table
from allee.models.description.dataset import Dataset
from allee.models.systems.stock_recruit.curves import COLUMNS

_FEWEST_PAIRS, _FEWEST_SIZES = 8, 4
_STOCK = (
    "ssb",
    "spawners",
    "spawning stock",
    "spawning biomass",
    "spawning stock biomass",
    "escapement",
    "parents",
    "s",
)
_RECRUITS = ("rec", "recruit", "recruitment", "return", "returns", "offspring", "recrues", "recrutement", "r")
_NO_ZERO = "These curves take logarithms. Give the least number that could have been detected, and do not drop the row."
LAYOUT = Layout(
    "stock and recruits",
    (
        Column("year", "year", "The year of spawning.", required=False, synonyms=("brood year", "year class")),
        Column("stock", "number", "The spawners, or their biomass.", keep_missing=True, synonyms=_STOCK, minimum=0),
        Column("recruits", "number", "The recruits, in any unit.", keep_missing=True, synonyms=_RECRUITS, minimum=0),
        Column("population", "label", "The name of the stock.", required=False, synonyms=("stock name", "stock id")),
    ),
    (
        Rule("stock", lambda rows: rows["stock"] == 0, _NO_ZERO),
        Rule("recruits", lambda rows: rows["recruits"] == 0, _NO_ZERO),
    ),
    example={
        "year": range(2008, 2024),
        "stock": [310, 280, 240, 190, 150, 110, 80, 55, 40, 30, 24, 28, 37, 52, 70, 95],
        "recruits": [520, 610, 480, 560, 430, 390, 330, 170, 140, 61, 52, 75, 96, 190, 230, 370],
    },
)


@dataclass(frozen=True)
class Stock:
    """`label` is "" for the only one. `now` is its latest size, in `year`, or with no years its smallest."""

    label: str
    typical: float
    typical_recruits: float
    smallest: float
    largest: float
    now: float
    pairs: int
    year: int | None = None

    @property
    def has_been_low(self) -> bool:
        return self.smallest <= self.largest / 5

    def named(self, name: str) -> str:
        return f"{name}[{self.label}]" if self.label else name

    def titled(self, title: str) -> str:
        return f"{title}, {self.label}" if self.label else title


def dataset(table: Table, lag: int, autocorrelation: bool | None, sigmoid: bool) -> Dataset:
    frame = table.frame.assign(population=table.frame.get("population", ""), row=table.frame.index)
    if "year" not in frame and (lag or autocorrelation):
        raise InputError(f"{table.source} has no years, which `--lag` and `--autocorrelation` need. Add a year column.")
    in_time = "year" in frame and autocorrelation is not False
    if in_time or lag:
        remedy = "This year stands twice. Name each stock in a population column, or use `--no-autocorrelation`."
        table.refuse(frame.duplicated(["population", "year"]), "year", remedy)
    pairs = frame.assign(recruits_row=frame["row"]).reset_index(drop=True)
    if lag:
        later = pairs[["population", "year", "recruits", "recruits_row"]].assign(year=pairs["year"] - lag)
        pairs = pairs.drop(columns=["recruits", "recruits_row"]).merge(later, on=["population", "year"])
    pairs, stocks, parts = pairs.dropna(subset=["stock", "recruits"]), [], []
    for number, (label, rows) in enumerate(frame.groupby("population")):
        own = pairs[pairs["population"] == label].sort_values("year" if "year" in frame else "row", kind="stable")
        if len(own) < _FEWEST_PAIRS or own["stock"].nunique() < _FEWEST_SIZES or own["recruits"].nunique() < 2:
            remedy = "Add years, or leave that stock out with `--where`." if label else "Add years."
            if lag:
                remedy = f"Check `--lag`, which looks for recruits {lag} years after each stock. {remedy}"
            raise InputError(
                f"{table.source} has {len(own)} pairs of stock and recruits{f' for {label!r}' if label else ''}, at "
                f"{own['stock'].nunique()} different stock sizes. A curve needs {_FEWEST_PAIRS} pairs at "
                f"{_FEWEST_SIZES} sizes, and recruits that vary. {remedy}"
            )
        sizes, logs = own["stock"], np.log(own[["stock", "recruits"]])
        now, year = sizes.min(), None
        if "year" in frame:
            latest = rows.dropna(subset="stock").sort_values("year").iloc[-1]
            now, year = latest["stock"], int(latest["year"])
        name = str(label) if frame["population"].nunique() > 1 else ""
        typical, typical_recruits = np.exp(logs.mean()).tolist()
        stocks.append(Stock(name, typical, typical_recruits, sizes.min(), sizes.max(), now, len(own), year))
        gap = own["year"].diff().fillna(0) if in_time else 0
        parts.append(
            pd.DataFrame(dict(zip(COLUMNS, (number, gap, sizes, stocks[-1].typical, logs["recruits"]), strict=True)))
        )
    unpaired = tuple(frame.index.difference(pd.Index([*pairs["row"], *pairs["recruits_row"]])))
    excluded = (Exclusion("stock and recruits are not both known", unpaired),) if unpaired else ()
    structure = {"ordered": in_time, "stratum": "population", "excluded": excluded, "extras": {"stocks": stocks}}
    return Dataset.of(dict(pd.concat(parts).items()), [sigmoid], **structure)
