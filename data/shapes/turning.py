"""Tables that lie on their side: the headers run down a column, and each further column is one observation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from allee.data.errors import InputError
from allee.data.grid import Grid, grid_from_rows, shown
from allee.data.headers.families import families, split_headers
from allee.data.headers.locating import SEARCHED_ROWS, Heading, is_comment
from allee.data.headers.matching import best_match
from allee.data.headers.names import fit
from allee.data.origins import Origins, cell_number, letters
from allee.data.schema import YEAR, Layout

_HEADER_COLUMNS = 3


@dataclass(frozen=True, eq=False)
class Turned:
    """The rows at `positions` of a sheet, from the column at `place` on, made into columns."""

    grid: Grid
    heading: Heading
    place: int
    positions: list[int]

    @property
    def numbers(self) -> np.ndarray:
        """Each row is known by the cell that holds its first role."""
        first = self.positions[min(self.heading.match.places.values())]
        return cell_number(first + 1, self.place + np.arange(self.grid.height))

    @property
    def origins(self) -> Origins:
        names = [letters(self.place + step) for step in range(self.grid.height)]
        pairs = zip(self.heading.match.headers, self.positions, strict=True)
        return {header: {name: (position + 1, name) for name in names} for header, position in pairs if header}

    @property
    def account(self) -> str:
        return f"The table lies on its side: the headers are in column {letters(self.place)}, and each column is a row."


def find_turned(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Turned | None:
    """The table turned, if one of its first columns holds headers that fit."""
    if grid.height > SEARCHED_ROWS or len(grid.columns) < 3:
        return None
    rows = _rows_of_table(grid)
    places = [place for place in range(len(grid.columns)) if any(row[place] for row in rows.values())]
    for place in places[:_HEADER_COLUMNS]:
        headers = _headers_down(list(rows.values()), place, layouts[0])
        match = best_match(headers, layouts, stated)
        if not match.missing and not match.rivals and len(match.places) > 1:
            cells = [[column[position] for position in rows] for column in grid.columns[place + 1 :]]
            return Turned(grid_from_rows([headers, *cells]), Heading(0, match), place, list(rows))
    return None


def _rows_of_table(grid: Grid) -> dict[int, list[str]]:
    """By position, the rows that are neither blank, titles nor comments."""
    rows = {position: grid.row(position) for position in range(grid.height)}
    return {position: row for position, row in rows.items() if sum(map(bool, row)) > 1 and not is_comment(row)}


def _headers_down(rows: list[list[str]], place: int, layout: Layout) -> list[str]:
    """The cells of one column as headers. A first row of years is headed "year", whatever its corner says."""
    headers = [row[place] for row in rows]
    wants_years = any(column.role == "year" for column in layout.columns)
    if wants_years and not any(fit(header, YEAR) for header in headers) and _are_years(rows[0][place + 1 :], layout):
        headers[0] = "year"
    return headers


def require_even_rows(grid: Grid, turned: Turned) -> None:
    """A field too many, or one too few between spaces, would put every later value in the wrong column."""
    match = turned.heading.match
    first, *others = (turned.positions[place] for place in sorted(match.places.values()))
    for position in others if grid.separator else ():
        extra = any(shown(column[position]) for column in grid.columns[grid.widths[first] :])
        if extra or (grid.separator.startswith(" ") and grid.widths[position] != grid.widths[first]):
            raise InputError(
                f"Row {position + 1} has {grid.widths[position]} fields and row {first + 1} has {grid.widths[first]}. "
                f"Write NA in gaps, and put quotation marks round any value that contains {grid.separator!r}."
            )


def _are_years(cells: list[str], layout: Layout) -> bool:
    family = next(families(split_headers(cells, layout, {}), layout))
    return family.kind == "years" and not family.stem and len(family.members) >= sum(map(bool, cells)) - 1
