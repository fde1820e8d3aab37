"""Cells as they stand in a file, whatever its format.

A column is held as its distinct values and one code a row, so that each value is parsed once.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count, islice, zip_longest
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from allee.data.limits import check_limit

Cell = str | float | dt.date
"""Trimmed text ("" when blank), or a number or date that the source itself stored as one."""

_BATCH = 512
_PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


class Percent(str):
    """A number that a workbook shows as a percentage. It is that text, and `points` is 20 for 20%."""

    @property
    def points(self) -> float:
        return float(self[:-1])


class Unsaved(str):
    """A formula whose result the workbook does not hold."""


@dataclass(frozen=True)
class ColumnFormat:
    """What the number format of a workbook's column says of all its values.

    Attributes:
        words: Text that is shown beside each number, such as "kg".
        divisor: What each value is divided by to be shown. The cells hold it undivided.
        says_multiple: Whether the format shows that too, as "120k" does.
    """

    words: str = ""
    divisor: float = 1.0
    says_multiple: bool = False


@dataclass(frozen=True, eq=False)
class Cells:
    """One column: row `i` holds `values[codes[i]]`."""

    codes: np.ndarray
    values: Sequence[Cell]

    def __getitem__(self, position: int) -> Cell:
        return self.values[self.codes[position]]

    def take(self, positions: np.ndarray) -> "Cells":
        """These rows only, without the values that they do not use."""
        codes, used = pd.factorize(self.codes[positions])
        return Cells(codes.astype(np.int32), [self.values[code] for code in used.tolist()])

    def where(self, test: Callable[[Cell], Any]) -> np.ndarray:
        """Mark the rows whose value passes `test`."""
        return np.fromiter(map(test, self.values), dtype=bool, count=len(self.values))[self.codes]

    def filled(self) -> np.ndarray:
        """Mark the rows that are not blank."""
        return (np.array(self.values, dtype=object) != "")[self.codes]

    def tally(self) -> np.ndarray:
        """The number of rows that hold each value."""
        return np.bincount(self.codes, minlength=len(self.values))


@dataclass(frozen=True, eq=False)
class Grid:
    """A whole sheet, titles and header included. Position 0 is the spreadsheet's row 1.

    Attributes:
        widths: The number of fields on each row, which in a text file need not agree.
        separator: What parts the fields of a text file; "" for a workbook or a DataFrame.
        merged: Merged ranges as ((top, left), (bottom, right)), ends included.
        formats: By the place of a column, its number format, if that says anything.
        struck: The cells that are struck through, as (position, place).
    """

    columns: Sequence[Cells]
    widths: np.ndarray
    separator: str = ""
    merged: Sequence[tuple[tuple[int, int], tuple[int, int]]] = ()
    formats: Mapping[int, ColumnFormat] = field(default_factory=dict)
    struck: Collection[tuple[int, int]] = ()

    @property
    def height(self) -> int:
        return len(self.widths)

    def row(self, position: int) -> list[str]:
        """One row as text."""
        return [shown(column[position]) for column in self.columns]


def grid_from_rows(rows: Iterable[Sequence[Any]], separator: str = "") -> Grid:
    """Gather rows of any length into columns, a batch at a time."""
    source = iter(rows)
    seen: list[defaultdict[Any, int]] = []
    codes: list[list[np.ndarray]] = []
    widths = [np.zeros(0, np.int32)]
    height = 0
    while batch := list(islice(source, _BATCH)):
        widths.append(np.fromiter(map(len, batch), np.int32, len(batch)))
        width = max(len(seen), int(widths[-1].max()))
        check_limit("rows", height + len(batch))
        check_limit("columns", width)
        check_limit("cells", (height + len(batch)) * width)
        while len(seen) < width:
            seen.append(defaultdict(count(1).__next__, {"": 0}))
            codes.append([np.zeros(height, np.int32)])
        for known, parts, cells in zip_longest(seen, codes, zip_longest(*batch, fillvalue="")):
            parts.append(np.fromiter(map(known.__getitem__, cells or [""] * len(batch)), np.int32, len(batch)))
        height += len(batch)
    columns = [Cells(np.concatenate(parts), list(map(_cell, known))) for known, parts in zip(seen, codes, strict=True)]
    return Grid(columns, np.concatenate(widths), separator)


def grid_from_frame(frame: pd.DataFrame) -> Grid:
    """The cells that a DataFrame would have if saved: its header on row 1, and a named index as columns."""
    check_limit("rows", len(frame))
    check_limit("columns", frame.shape[1])
    check_limit("cells", frame.size)
    named = [
        (name, frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    columns = [_frame_column(name, values) for name, values in [*named, *frame.items()]]
    return Grid(columns, np.full(len(frame) + 1, len(columns), np.int32))


def any_of(marks: Iterable[np.ndarray], length: int) -> np.ndarray:
    """Mark the rows that any of `marks` does. With no marks, that is none of `length` rows."""
    return np.any([np.zeros(length, bool), *marks], axis=0)


def shown(cell: Cell) -> str:
    """A cell as the user sees it."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell if isinstance(cell, str) else cell.isoformat()


def _frame_column(name: Any, values: Any) -> Cells:
    levels = [str(level) for level in (name if isinstance(name, tuple) else [name])]
    levels = [level for level in levels if level and not re.fullmatch(r"Unnamed: \d+_level_\d+", level)]
    header = " / ".join(levels)
    if values.dtype == object:  # True would otherwise be taken for 1
        values = values.map(lambda value: str(value) if isinstance(value, bool | list | dict | set) else value)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        codes, distinct = pd.factorize(values.map(str))
    return Cells(np.concatenate([[0], codes + 2]).astype(np.int32), [_cell(header), "", *map(_cell, distinct.tolist())])


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value if isinstance(value, Percent | Unsaved) else value.strip(_PADDING)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    if isinstance(value, Decimal) or (isinstance(value, Real) and len(str(value)) < 16):  # longer: identifiers
        return float(value)
    return str(value)
