"""Values that are legal, but may not be what was meant: codes, slips, row numbers and rows entered twice."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from allee.data.guesses import guess
from allee.data.headers.names import key, words
from allee.data.ledger.worksheet import Worksheet
from allee.data.notes import Note
from allee.data.text import first_rows

_MISSING_CODES = (-9999, -999, -99, 999, 9999, 99999)
_CODE_MARGIN = 5  # such a number is taken for a code only if it is this many times any other
_OUTLIER_MARGIN = 50


def account_for_odd_values(sheet: Worksheet, frame: pd.DataFrame) -> None:
    """Note whatever looks wrong among the values in use, which `frame` holds by role."""
    notes = sheet.rows.notes
    if not sheet.match.layout.rows_repeat and not sheet.origins:
        notes += _duplicates(frame)
    for role, values in frame.items():
        column = sheet.match.column(role)
        header = sheet.match.header(role)
        if column.is_numeric:
            notes += _serial_numbers(values, column.role, header)
            notes += _codes_or_outlier(values, header)
        elif column.kind in ("date", "year"):
            notes += _future_years(values.dt.year if column.kind == "date" else values, header)
    if _has_sizes_for_names(sheet, frame):
        sheet.note(guess("table.sizes_as_names", header=sheet.match.header("population")))


def _duplicates(frame: pd.DataFrame) -> Iterator[Note]:
    repeated = frame.index[frame.duplicated()]
    if len(repeated):
        yield Note.of("table.duplicated_rows", rows=first_rows(repeated))


def _serial_numbers(values: pd.Series, role: str, header: str) -> Iterator[Note]:
    """A header such as "N" or "Pred no" may number the rows or the animals, and not count anything."""
    if len(values) > 4 and key(header) in ("n", "number", "nombre") and (values.diff().iloc[1:] == 1).all():
        yield guess("table.like_row_numbers", header=header, role=role)
    if role == "predators" and "no" in words(header):
        distinct = np.unique(values)
        if len(distinct) > 4 and distinct[0] > 0 and np.all(np.diff(distinct) == 1):
            yield guess("table.predators_numbered", header=header)


def _codes_or_outlier(values: pd.Series, header: str) -> Iterator[Note]:
    coded = values.isin(_MISSING_CODES)
    coded &= values.abs() / _CODE_MARGIN > values[~coded].abs().max()
    if coded.any():
        rows = first_rows(values.index[coded])
        yield guess("table.missing_value_code", header=header, value=float(values[coded].iloc[0]), rows=rows)
        return
    positive = values[values > 0].to_numpy()
    if len(positive) >= 5:
        second, largest = np.partition(positive, -2)[-2:]
        if largest / _OUTLIER_MARGIN > second:
            yield guess("table.outlier", header=header, value=float(largest), rows=first_rows([values.idxmax()]))


def _future_years(years: pd.Series, header: str) -> Iterator[Note]:
    """A few are slips. Many are a table of made-up or projected years."""
    future = years > dt.date.today().year + 1
    if future.any() and future.mean() < 0.2:
        yield guess("table.in_the_future", header=header, rows=first_rows(years.index[future]))


def _has_sizes_for_names(sheet: Worksheet, frame: pd.DataFrame) -> bool:
    """Whether "Population" is read as names, though it holds numbers that could be the sizes which the table lacks."""
    wants_sizes = any(column.role == "population_size" for column in sheet.match.layout.columns)
    if not wants_sizes or "population_size" in frame or "population" not in frame or sheet.is_named("population"):
        return False
    numbers = sheet.numbers(sheet.match.places["population"])
    distinct = np.unique(numbers)
    return bool(np.isfinite(numbers).all() and len(distinct) > 3 and np.ptp(distinct) > 2 * len(distinct))
