"""Warnings about tables that are legal but may not be what was meant."""

import datetime as dt
import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from allee.data.grid import Grid
from allee.data.headers import Match, fit, key
from allee.data.locating import Heading, is_comment, likely_header
from allee.data.schema import Column
from allee.data.wording import column_option, row_list

_MISSING_CODES = (-9999, -999, -99, 999, 9999, 99999)


def doubts(frame: pd.DataFrame, grid: Grid, heading: Heading, stated: Collection[str]) -> Iterator[str]:
    """Sentences on the values in use, and on cells that were passed over."""
    match = heading.match
    yield from _unused_columns(match, stated)
    yield from _data_above(grid, heading)
    if not match.layout.rows_repeat:
        yield from _duplicates(frame)
    for role in frame:
        yield from _odd_values(frame[role], match.column(role), match.header(role))


def _unused_columns(match: Match, stated: Collection[str]) -> Iterator[str]:
    for column in match.layout.columns:
        if column.numbered or column.header:
            continue
        if column.role not in match.places:
            if header := likely_header(column.role, match):
                option = column_option(column.role, header)
                yield f"The column {header!r} is not used. If it holds {column.role!r}, add {option}."
            continue
        for header in match.unused():
            if fit(re.sub(r"[\W_]?\d\d?$", "", header), column) and not fit(header, column):
                yield f"The column {header!r} is not used, though it is named like {match.header(column.role)!r}."
            elif fit(header, column) and column.kind in ("count", "number") and column.role not in stated:
                yield (
                    f"{match.header(column.role)!r} is used for {column.role!r}, but {header!r} could be that too. "
                    f"If it is, add {column_option(column.role, header)}."
                )


def _data_above(grid: Grid, heading: Heading) -> Iterator[str]:
    match = heading.match
    places = [place for role, place in match.places.items() if match.column(role).kind in ("count", "number", "year")]
    above = {position + 1: grid.row(position) for position in range(heading.position)}
    rows = [
        number
        for number, row in above.items()
        if places and not is_comment(row) and all(re.fullmatch(r"\d[\d., ]*", row[place]) for place in places)
    ]
    if rows:
        yield f"The numbers on {row_list(rows)} are above the header and are not used. Move them down if they are data."


def _duplicates(frame: pd.DataFrame) -> Iterator[str]:
    repeated = frame.index[frame.duplicated()].tolist()
    if repeated:
        yield (
            f"Duplicated rows: the values on {row_list(repeated)} repeat those of an earlier row. All are used; "
            "delete any that were entered twice."
        )


def _odd_values(values: pd.Series, column: Column, header: str) -> Iterator[str]:
    if column.kind in ("count", "number"):
        if len(values) > 4 and key(header) in ("n", "number", "nombre") and (values.diff().iloc[1:] == 1).all():
            yield f"{header!r} rises by one a row, like row numbers. If it is not {column.role!r}, use --column."
        coded = values.isin(_MISSING_CODES)
        others = values[~coded].abs()
        coded &= values.abs() / 5 > others.max()
        if coded.any():
            yield (
                f"{header!r} is {values[coded].iloc[0]:g} on {row_list(values.index[coded].tolist())}, and is used as "
                "a number. If it is a code for a missing value, empty the cell."
            )
        elif len(positive := values[values > 0].to_numpy()) >= 5:
            second, largest = np.partition(positive, -2)[-2:]
            if largest / 50 > second:
                yield (
                    f"{header!r} is {largest:g} on {row_list([values.idxmax()])}, over 50 times any other value. "
                    "Check it for a slip or another unit."
                )
    elif column.kind in ("date", "year"):
        years = values.dt.year if column.kind == "date" else values
        future = years > dt.date.today().year + 1
        if future.any() and future.mean() < 0.2:
            yield f"{header!r} is in the future on {row_list(values.index[future].tolist())}. Check it for a slip."
