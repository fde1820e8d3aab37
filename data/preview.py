"""A sheet as it stands in the file, with what the reader made of it, even where it cannot be used."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from allee.data.errors import InputError, Problem, TableError
from allee.data.grid import Grid, shown
from allee.data.headers.layouts import layouts_with
from allee.data.headers.matching import Match
from allee.data.origins import letters
from allee.data.reader import checked_options, read_table, without_blank_columns
from allee.data.schema import Layout
from allee.data.shapes.choosing import Shape
from allee.data.shapes.stacks import Stack
from allee.data.sources import open_sheet
from allee.data.table import ReadOptions, Table


@dataclass(frozen=True, eq=False)
class Preview:
    """Rows are numbered and columns lettered as a spreadsheet shows them.

    Attributes:
        sheets: The visible sheets of a workbook. Other sources have none.
        sheet: The one that is shown: that asked for, or else the one that fits best.
        cells: Every cell as text, titles and header included, by row number and column letters.
        header_row: The row of the header, or the lower of its two. None if it has none, or lies on its side.
        headers: What `ReadOptions.columns` can name, from the first column on (or down, if it lies on its side).
        layout: The layout that fits best.
        roles: The headers that serve each role: one, unless columns are stacked or a date is in parts. A role that
            the stacked headers themselves give, such as the year, has those too. Where several could
            serve it, `error` says so and this has the first.
        missing: The required roles that have no header.
        table: What `read_table` gives, or None if it fails.
        error: Why it fails, or why the further check does.
        bad_cells: By (row, column letters), the remedy for each problem of a `TableError`, with any option in
            backticks. A problem of a whole row marks all its cells.
    """

    sheets: tuple[str, ...]
    sheet: str | None
    cells: pd.DataFrame
    header_row: int | None
    headers: tuple[str, ...]
    layout: Layout
    roles: Mapping[str, tuple[str, ...]]
    missing: tuple[str, ...]
    table: Table | None
    error: InputError | None
    bad_cells: Mapping[tuple[int, str], str]

    @property
    def fits(self) -> bool:
        """Whether the layout can read this table, once any bad cells are mended."""
        return self.error is None or isinstance(self.error, TableError)


def preview_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    layouts: Sequence[Layout],
    options: ReadOptions | None = None,
    check: Callable[[Table], object] | None = None,
) -> Preview:
    """Read a table as `read_table` does, but give the sheet and the roles that were found even if that fails.

    Args:
        source: A text table, a workbook or a DataFrame.
        layouts: The forms that a model accepts, from `model.layouts()`.
        options: What the user has said about the file.
        check: A further check of the table, such as `model.prepare`. Its error counts as the reader's would.

    Raises:
        InputError: There are no cells to show, since the file or the sheet cannot be opened or is empty; or an
            option has a value that no file allows.
    """
    options = checked_options(options or ReadOptions())
    table = None
    error = None
    try:
        table = read_table(source, layouts, options)
        if check:
            check(table)
    except InputError as failure:
        error = failure
    try:
        layouts = layouts_with(options.columns, layouts)
    except InputError:  # `error` says which role is at fault
        options = replace(options, columns={})
    try:
        sheet = open_sheet(source, layouts, without_blank_columns(options))
    except InputError as failure:
        raise error or failure from None

    grid = sheet.grid
    shape = sheet.shape
    stack = shape.stack if shape.fits else None
    match = (stack or shape).heading.match
    problems = error.problems if isinstance(error, TableError) else ()
    return Preview(
        sheets=tuple(sheet.visible),
        sheet=sheet.name,
        cells=_as_text(grid),
        header_row=shape.heading.position + 1 if shape.heading.depth and not shape.turned else None,
        headers=tuple(shape.heading.match.headers),
        layout=match.layout,
        roles=_roles(match, stack),
        missing=match.missing,
        table=table,
        error=error,
        bad_cells={(each.row, name): each.remedy for each in problems for name in _columns_of(each, grid, shape)},
    )


def _as_text(grid: Grid) -> pd.DataFrame:
    columns = {
        letters(place): np.array([shown(value) for value in cells.values], dtype=object)[cells.codes]
        for place, cells in enumerate(grid.columns)
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, grid.height + 1, name="row"))


def _roles(match: Match, stack: Stack | None) -> dict[str, tuple[str, ...]]:
    roles = {role: tuple(match.headers[place] for place in match.served_by(role)) for role in match.places}
    if stack:
        for role in stack.roles:
            roles[role] = tuple(member.header for member in stack.family.members.values() if member.role == role)
        if stack.key:
            roles[stack.key] = roles[stack.roles[0]]
    return roles


def _columns_of(problem: Problem, grid: Grid, shape: Shape) -> list[str]:
    """The letters of the sheet's columns in which to mark a problem.

    `problem.column` is a header or, in a table on its side, a column's letters. Of several columns under one header,
    as with a date in parts, those that hold the bad value are marked. A problem that names no column of the sheet,
    as one of a whole row, marks them all.
    """
    every = [letters(place) for place in range(len(grid.columns))]
    if shape.turned:
        return [problem.column] if problem.column in every else every
    match = shape.heading.match
    places = [place for role in match.places if match.header(role) == problem.column for place in match.served_by(role)]
    places = places or [place for place, header in enumerate(match.headers) if header == problem.column]
    holding = [place for place in places if shown(grid.columns[place][problem.row - 1]) == problem.value]
    return [letters(place) for place in holding or places] or every
