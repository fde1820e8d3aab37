"""Cells that are merged down several rows, in a workbook or as a text file keeps them."""

from dataclasses import replace

import numpy as np

from allee.data.cells.numerals import to_number
from allee.data.grid import Cells, Grid, shown
from allee.data.guesses import guess
from allee.data.headers.locating import Heading
from allee.data.headers.matching import Match
from allee.data.notes import Note
from allee.data.origins import letters
from allee.data.roles import OF_ONE_VALUE, is_set_by_design
from allee.data.rows.selection import Selection
from allee.data.schema import Column
from allee.data.text import first_rows, label_key


def fill_merged(grid: Grid, heading: Heading) -> tuple[Grid, list[Note]]:
    """Give a label, date or condition that is merged down to each of its rows. A count is never repeated.

    Returns the grid, and a note on any merged counts.
    """
    match = heading.match
    counts = {place: role for role, place in match.places.items() if not _holds_for_each(match.column(role))}
    columns = list(grid.columns)
    merged_counts = []
    for (top, left), (bottom, right) in grid.merged:
        if not (heading.position < top < grid.height and left < len(columns)):
            continue
        if left in counts:
            if isinstance(number := to_number(columns[left][top], "."), float) and number > 0:
                merged_counts.append(f"{letters(left)}{top + 1}:{letters(right)}{bottom + 1}")
        elif top < bottom:
            if columns[left] is grid.columns[left]:
                columns[left] = replace(columns[left], codes=columns[left].codes.copy())
            columns[left].codes[top : bottom + 1] = columns[left].codes[top]
    notes = [guess("table.merged_number", ranges=merged_counts[:8])] if merged_counts else []
    return replace(grid, columns=columns), notes


def fill_down(grid: Grid, match: Match, rows: Selection) -> Grid:
    """Saved as text, a merged cell leaves its value on its first row alone. Fill it in where the column shows that."""
    columns = list(grid.columns)
    for role, place in match.places.items():
        column = match.column(role)
        cells = grid.columns[place]
        if column.keep_missing or not _holds_for_each(column) or len(match.served_by(role)) > 1:
            continue
        filled = cells.filled()[rows.positions]
        if _heads_its_rows(cells, rows.positions, filled, column):
            codes = cells.codes.copy()
            codes[rows.positions] = codes[rows.positions[filled]][np.cumsum(filled) - 1]
            columns[place] = Cells(codes, cells.values)
            empty = first_rows(rows.numbered(~filled), 4)
            rows.notes.append(guess("table.filled_down", header=match.header(role), rows=empty))
    return replace(grid, columns=columns)


def _holds_for_each(column: Column) -> bool:
    if not column.is_numeric and column.role not in OF_ONE_VALUE:
        return True
    return is_set_by_design(column)


def _heads_its_rows(cells: Cells, positions: np.ndarray, filled: np.ndarray, column: Column) -> bool:
    """Whether most values have empty cells below them, and none is written again on the next row that has one."""
    starts = np.flatnonzero(filled)
    if not len(starts) or starts[0] or column.kind in ("sex", "flag") or len(starts) > 0.75 * len(filled):
        return False
    lengths = np.diff(starts, append=len(filled))
    keys = [label_key(shown(cells[position])) for position in positions[starts].tolist()]
    if 2 * (lengths > 1).sum() <= len(starts) or any(map(str.__eq__, keys, keys[1:])) or len(filled) < 4:
        return False
    if column.kind != "year":
        return len(starts) > 1 or column.kind == "label"
    years = np.array([int(key[:4]) if key[:4].isdecimal() else 0 for key in keys])
    return len(starts) > 1 and not np.array_equal(np.diff(years), lengths[:-1])  # or each gap is one year unwritten
