"""A column for each year, with a mark where an animal was seen, put together as one history such as 0110100."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from allee.data.cells.parsed import is_missing
from allee.data.grid import Cell, Cells, Grid, shown
from allee.data.headers.locating import SEARCHED_ROWS, rows_below
from allee.data.headers.lookup import find_header, find_headers
from allee.data.headers.names import fit
from allee.data.schema import Layout
from allee.data.text import fold

HISTORY = "history"
NOT_SEARCHED = "."

_MARKS = {
    **dict.fromkeys(("1", "1.0", "x", "yes", "y", "true", "oui", "seen", "✓", "✔"), "1"),
    **dict.fromkeys(("0", "0.0", "", "-", "no", "n", "false", "non"), "0"),
}
_NUMBERED = re.compile(r"(?P<stem>\D*)(?P<number>\d{1,4})(?:[-/–_]\d{2,4})?")
_FEWEST_COLUMNS = 3
_MOSTLY = 0.6
_EARLIEST_YEAR = 1800
_LONGEST_GAP = 50


def with_histories(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Grid:
    """The `grid` with its columns of marks made one, if a layout takes a history and no column holds it already.

    They are the columns that the user lists for the role, or else those headed by years, or by one word with a number.
    A year that has no column is written as a dot. The new header has the first year, where the old ones were years.
    """
    columns = [column for layout in layouts for column in layout.columns if column.role == HISTORY]
    if not columns:
        return grid
    named = stated.get(HISTORY, "")
    for position in range(min(grid.height, SEARCHED_ROWS)):
        headers = grid.row(position)
        if named:
            if find_header(named, headers):
                break
            places = find_headers(named, headers)
        else:
            if any(fit(header, columns[0]) for header in headers):
                break
            places = _columns_of_marks(grid, position)
        if len(places) >= _FEWEST_COLUMNS:
            return _joined(grid, position, places, named)
    return grid


def _columns_of_marks(grid: Grid, position: int) -> list[int]:
    """The largest set of columns whose headers on this row differ only in a number, and that hold mostly marks."""
    by_stem: dict[str, list[int]] = {}
    for place, header in enumerate(grid.row(position)):
        parts = _NUMBERED.fullmatch(header)
        if parts:
            by_stem.setdefault(fold(parts["stem"]), []).append(place)
    below = rows_below(grid, position)
    found = []
    for places in by_stem.values():
        are_marks = [grid.columns[place].take(below).where(_mark) for place in places]
        if len(below) and np.mean(are_marks) >= _MOSTLY and _numbers(grid.row(position), places):
            found.append(places)
    return max(found, key=len, default=[])


def _numbers(headers: Sequence[str], places: Sequence[int]) -> list[int]:
    """The year or occasion in each of these headers, or nothing unless all have one and they could be in one study."""
    parts = [_NUMBERED.fullmatch(headers[place]) for place in places]
    numbers = [int(each["number"]) for each in parts if each]
    if len(set(numbers)) < len(places) or np.diff(sorted(numbers)).max(initial=0) > _LONGEST_GAP:
        return []
    return numbers


def _joined(grid: Grid, position: int, places: Sequence[int], named: str) -> Grid:
    """The history takes the place of the first of its columns, and the others are emptied from the header down."""
    numbers = _numbers(grid.row(position), places) or list(range(1, len(places) + 1))
    by_number = {number: grid.columns[place] for number, place in zip(numbers, places, strict=True)}
    header = named or HISTORY
    if not named and min(numbers) >= _EARLIEST_YEAR:
        header += f" ({min(numbers)}-{max(numbers)})"

    # Each different combination of cells is put together once.
    codes = np.zeros(grid.height, np.int64)
    for cells in by_number.values():
        codes, _ = pd.factorize(codes * len(cells.values) + cells.codes)
    first_rows = np.unique(codes, return_index=True)[1]
    texts = np.full((len(first_rows), max(numbers) - min(numbers) + 1), NOT_SEARCHED, dtype=object)
    is_blank = np.ones(len(first_rows), dtype=bool)
    for number, cells in by_number.items():
        # A cell that is no mark is kept, set apart, so that the model can show it when it refuses the row.
        marks = np.array([_mark(cell) or f"[{shown(cell)}]" for cell in cells.values], dtype=object)
        texts[:, number - min(numbers)] = marks[cells.codes[first_rows]]
        is_blank &= ~cells.filled()[first_rows]
    histories = ["" if blank else "".join(row) for blank, row in zip(is_blank, texts, strict=True)]

    columns = list(grid.columns)
    nothing = Cells(np.zeros(grid.height, np.int64), [""])
    for place in places:
        columns[place] = _from_header_down(grid.columns[place], position, "", nothing)
    columns[places[0]] = _from_header_down(grid.columns[places[0]], position, header, Cells(codes, histories))
    return replace(grid, columns=columns)


def _from_header_down(old: Cells, position: int, header: str, new: Cells) -> Cells:
    """A column that has its `old` cells above `position`, such as a title, then the `header`, and then `new` cells."""
    values = [*old.values, header, *new.values]
    codes = np.concatenate([old.codes[:position], [len(old.values)], new.codes[position + 1 :] + len(old.values) + 1])
    return Cells(codes, values).take(np.arange(len(codes)))


def _mark(cell: Cell) -> str:
    """The cell as it stands in a history: 1, 0, a dot if it says that it is missing, or else nothing."""
    text = fold(shown(cell))
    if text in _MARKS:
        return _MARKS[text]
    return NOT_SEARCHED if is_missing(cell) else ""
