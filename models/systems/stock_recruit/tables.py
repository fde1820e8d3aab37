"""The table of stock and recruits, and the pairing of each year's spawners with their recruits."""

import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Layout
from allee.data.table import Exclusion, Table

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
_ALL_RECRUITS = ("total return", "total returns", "total recruits", "total recruitment")
_AGES = ("age", *map(str, range(10)))  # the age at which they are counted does not change what recruits are
LAYOUT = Layout(
    "stock and recruits",
    (
        Column("year", "year", "The year of spawning.", required=False, synonyms=("brood year", "year class")),
        Column("stock", "number", "The spawners, or their biomass.", keep_missing=True, synonyms=_STOCK, minimum=0),
        Column(
            "recruits",
            "number",
            "The recruits, in any unit.",
            keep_missing=True,
            synonyms=(*_RECRUITS, *_ALL_RECRUITS),
            minimum=0,
            understood=_AGES,
        ),
        Column("population", "label", "The name of the stock.", required=False, synonyms=("stock name", "stock id")),
    ),
    example={
        "year": range(2008, 2024),
        "stock": [310, 280, 240, 190, 150, 110, 80, 55, 40, 30, 24, 28, 37, 52, 70, 95],
        "recruits": [520, 610, 480, 560, 430, 390, 330, 170, 140, 61, 52, 75, 96, 190, 230, 370],
    },
)


def named_rows(table: Table) -> pd.DataFrame:
    """The table's rows with a `population`, which is "" if the table names none."""
    return table.frame.assign(population=table.frame.get("population", ""))


def check_years(table: Table, lag: int, autocorrelation: bool | None) -> None:
    """Refuse a table whose years are missing or repeated, if the lag or the runs of years need them."""
    if "year" not in table.frame:
        if lag or autocorrelation:
            raise InputError(
                f"{table.source} has no years, which `--lag` and `--autocorrelation` need. Add a year column."
            )
    elif lag or autocorrelation is not False:
        remedy = "This year stands twice. Name each stock in a population column, or use `--no-autocorrelation`."
        table.refuse(named_rows(table).duplicated(["population", "year"]), "year", remedy)


def paired(table: Table, lag: int) -> pd.DataFrame:
    """Each stock beside the recruits listed `lag` years later, where both are known, in the order of time.

    The columns are `population`, `stock`, `recruits` and any `year`, which is that of spawning. `row` and
    `recruits_row` say where in the table the two numbers stand.
    """
    rows = table.frame.index
    pairs = named_rows(table).assign(row=rows, recruits_row=rows).reset_index(drop=True)
    if lag:
        later = pairs[["population", "year", "recruits", "recruits_row"]].assign(year=pairs["year"] - lag)
        pairs = pairs.drop(columns=["recruits", "recruits_row"]).merge(later, on=["population", "year"])
    order = "year" if "year" in pairs else "row"
    return pairs.dropna(subset=["stock", "recruits"]).sort_values(order, kind="stable")


def unpaired(table: Table, pairs: pd.DataFrame, lag: int) -> tuple[Exclusion, ...]:
    """The rows of the table that give neither number to any of the `pairs`."""
    used = pd.Index([*pairs["row"], *pairs["recruits_row"]])
    unused = table.frame.index.difference(used)
    if unused.empty:
        return ()
    # A series usually begins before its stock was assessed, and ends before its last recruits are known.
    expected = "year" in pairs and _are_at_the_ends(named_rows(table).loc[unused], pairs, lag)
    return (Exclusion("stock and recruits are not both known", tuple(unused), expected=expected),)


def _are_at_the_ends(rows: pd.DataFrame, pairs: pd.DataFrame, lag: int) -> bool:
    """Whether all these `rows` come before the first recruits, or after the last spawners, of their stock's `pairs`."""
    years = pairs.groupby("population")["year"]
    is_early = rows["year"] < rows["population"].map(years.min()) + lag
    is_late = rows["year"] > rows["population"].map(years.max())
    return bool((is_early | is_late).all())
