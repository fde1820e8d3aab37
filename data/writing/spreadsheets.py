"""Writing tables that a spreadsheet opens safely: text stays text, and numbers stay numbers."""

import csv
import datetime as dt
import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.writing.files import replacing, write_file

Rows = Iterable[Sequence[Any]]

# Excel's limits
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
_SHEET_NAME = 31  # characters

_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")  # the beginnings of text that a spreadsheet may run
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> Path:
    """Write `frame` without its index. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return write_file(path, csv_bytes([_inert(cell) for cell in row] for row in frame_rows(frame)))


def write_xlsx(sheets: Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> Path:
    """Write each frame, without its index, to a sheet. Names are changed only as far as the format demands."""
    for name, frame in sheets.items():
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
            raise InputError(f"The table {name!r} is too large for a sheet of {path}. Write it as CSV.")
    return write_sheets({name: frame_rows(frame) for name, frame in sheets.items()}, path)


def write_sheets(sheets: Mapping[str, Rows], path: str | os.PathLike[str], header_row: int = 1) -> Path:
    """Write rows of plain values to a workbook, with `header_row` in bold."""
    from openpyxl import Workbook

    if not sheets:
        raise InputError(f"There is no table to write to {path}.")
    with replacing(path) as scratch:
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            _fill(book.create_sheet(_sheet_name(name, book.sheetnames)), rows, header_row)
        content = io.BytesIO()
        book.save(content)
        scratch.write_bytes(content.getvalue())
    return Path(path)


def frame_rows(frame: pd.DataFrame) -> Iterator[list[Any]]:
    """The header and the rows of `frame` as plain Python values, with None for what is missing."""
    yield [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    for row in frame.itertuples(index=False, name=None):
        yield [_plain(value) for value in row]


def csv_bytes(rows: Rows, above: str = "") -> bytes:
    """Rows as UTF-8, with the byte-order mark where Excel needs it to show a character rightly."""
    text = io.StringIO()
    text.write(above)
    csv.writer(text).writerows(rows)
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


def _plain(value: Any) -> Any:
    """A DataFrame's value as None, a number, a date, a time with no zone, or else text."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return None
    if isinstance(value, dt.datetime):
        moment = pd.Timestamp(value).tz_localize(None).to_pydatetime(warn=False)
        return moment.date() if moment.time() == dt.time() else moment
    if isinstance(value, np.number | np.bool_):
        return value.item()
    return value if isinstance(value, Real | dt.date) else str(value)


def _inert(cell: Any) -> Any:
    """A cell for a CSV file, with an apostrophe before any text that would be run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _fill(sheet: Any, rows: Rows, header_row: int) -> None:
    """Write rows into an openpyxl sheet. The header is bold, and sets each column's width."""
    from openpyxl.styles import Font

    for number, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            if _is_kept_as_text(value):
                cell = sheet.cell(number, place, _NOT_XML.sub("\ufffd", str(value)))
                cell.data_type = "s"
                if _FORMULA.match(cell.value):
                    cell.quotePrefix = True  # so that it is still text after the cell is edited
            else:
                cell = sheet.cell(number, place, value)
            if number == header_row:
                cell.font = Font(bold=True)
                sheet.column_dimensions[cell.column_letter].width = min(40, max(14, len(str(value)) + 3))


def _is_kept_as_text(value: Any) -> bool:
    """Whether a value is text, or one that a workbook cannot hold rightly: infinity, or a date up to 1900."""
    if isinstance(value, dt.date):
        return value.year <= 1900
    if isinstance(value, float):
        return math.isinf(value)
    return isinstance(value, str)


def _sheet_name(name: str, taken: Sequence[str]) -> str:
    """A name that a sheet may have and that is not `taken`, as near as may be to `name`."""
    allowed = re.sub(r"[][:*?/\\\s]+", " ", _NOT_XML.sub(" ", name))
    base = allowed[:_SHEET_NAME].strip("' ") or "Sheet"
    title = base
    copy = 1
    while title.casefold() in map(str.casefold, taken):
        copy += 1
        title = f"{base[: _SHEET_NAME - len(str(copy)) - 1]} {copy}"
    return title
