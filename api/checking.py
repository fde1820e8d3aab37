"""Which models a file suits, and what each makes of it, short of a fit."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from allee.data.cells.numerals import loose_numbers
from allee.data.errors import InputError
from allee.data.formats.workbooks import read_sheets
from allee.data.grid import Grid
from allee.data.headers.hints import is_implausible
from allee.data.headers.layouts import layouts_with
from allee.data.headers.locating import SEARCHED_ROWS, is_comment, is_figure, rows_below
from allee.data.headers.names import key
from allee.data.headers.nearest import nearness, suggested_headers
from allee.data.joining.joined import read_joined
from allee.data.ledger.dropped import rows_lost_by_model
from allee.data.notes import Note
from allee.data.reader import checked_options, without_blank_columns
from allee.data.roles import RATES
from allee.data.shapes.choosing import Shape, find_shape, with_nearest_layout
from allee.data.sources import open_sheet
from allee.data.table import Exclusion, ReadOptions, Table
from allee.models.catalogue import BUNDLED, find_model
from allee.models.description.model import Model
from allee.models.description.settings import settings_of

_ROWS = 25
"""Enough rows of data to match headers by. The search is slow where it fails, and is made for each model."""

_ASKED_FOR_WITH_A_TABLE = ("depleted",)
"""Settings without which a model can be made, but can prepare no table."""


@dataclass(frozen=True, eq=False)
class Checked:
    """What one model makes of a file.

    Attributes:
        table: None if the reader refuses the file.
        excluded: The rows left out, by the reader and by the model.
        notes: The cautions on how it was read, the leading ones first.
        error: Why the reader or the model refuses it, if either does.
    """

    model: str
    table: Table | None = None
    excluded: tuple[Exclusion, ...] = ()
    notes: tuple[Note, ...] = ()
    error: InputError | None = None


@dataclass(frozen=True)
class Candidates:
    """Bundled models by name, going by a file's headers.

    Attributes:
        fitting: Those that find all their columns, the one that uses most of them first.
        near: Those that lack one column, and find some of what they need or a column that could be it. The nearest
            comes first, and each has the headers that seem to be meant, by role.
    """

    fitting: tuple[str, ...]
    near: Mapping[str, Mapping[str, str]]


class _NearMiss(NamedTuple):
    nearness: float
    suggested: Mapping[str, str]


def check_table(model: Model, source: str | os.PathLike[str], options: ReadOptions) -> Checked:
    """Read a file for a model and let the model prepare it, as a fit would begin."""
    try:
        table = read_joined(source, model.layouts(), options)
    except InputError as error:
        return Checked(model.name, error=error)
    try:
        by_model = model.prepare(table).excluded
    except InputError as error:
        return Checked(model.name, table, table.excluded, table.notes, error)
    return Checked(model.name, table, (*table.excluded, *by_model), reading_notes(table, by_model))


def reading_notes(table: Table, excluded_by_model: Sequence[Exclusion]) -> tuple[Note, ...]:
    """The table's cautions, after any on the rows that the model left out."""
    return (*rows_lost_by_model(table, excluded_by_model), *table.notes)


def usual_model(name: str) -> Model:
    """A bundled model as it is before any setting is given, with made-up values for those that it must have."""
    kind = find_model(name)
    return kind(**made_up_settings(kind))


def made_up_settings(kind: type[Model]) -> dict[str, Any]:
    """The example's values for the settings that a model must have. Any other could contradict the user's table.

    Their errors are left off, since checking those would import SciPy's distributions.
    """
    needed = [name for name, entry in settings_of(kind).items() if entry.required or name in _ASKED_FOR_WITH_A_TABLE]
    settings = {name: value for name, value in kind.example_settings().items() if name in needed}
    return {name: value.partition(" ±")[0] if isinstance(value, str) else value for name, value in settings.items()}


def candidates_for(source: Path, options: ReadOptions) -> Candidates:
    """The bundled models whose columns a file has, or nearly has. It raises an `InputError` if it cannot be opened."""
    options = checked_options(options)
    tops = [_top(grid) for grid in _sheets(source, options)]
    columns_used = {}
    near = {}
    for name in BUNDLED:
        shapes = _shapes(name, tops, options)
        if fitting := [(grid, shape) for grid, shape in shapes.items() if shape.fits]:
            columns_used[name] = max((_is_plausible(grid, shape), *_columns_used(shape)) for grid, shape in fitting)
        elif misses := [miss for grid, shape in shapes.items() if (miss := _near_miss(grid, shape))]:
            near[name] = max(misses, key=lambda miss: miss.nearness)
    nearest_first = sorted(near, key=lambda name: -near[name].nearness)
    return Candidates(
        fitting=tuple(sorted(columns_used, key=columns_used.__getitem__, reverse=True)),
        near={name: near[name].suggested for name in nearest_first},
    )


def _sheets(source: Path, options: ReadOptions) -> Sequence[Grid]:
    """The cells of each sheet that may be meant. Any model serves to find the separator of a text file."""
    layouts = usual_model("counts").layouts()
    sheet = open_sheet(source, layouts, ReadOptions(sheet=options.sheet, encoding=options.encoding))
    if len(sheet.candidates) > 1:
        return list(read_sheets(source.expanduser().read_bytes(), None)[1].values())
    return [sheet.grid]


def _top(grid: Grid) -> Grid:
    """The sheet down to its first few rows of figures."""
    rows = (grid.row(position) for position in range(min(grid.height, SEARCHED_ROWS)))
    first = next((position for position, row in enumerate(rows) if any(map(is_figure, row)) and not is_comment(row)), 0)
    positions = np.arange(min(first + _ROWS, grid.height))
    merged = [(start, end) for start, end in grid.merged if end[0] < len(positions)]
    columns = [column.take(positions) for column in grid.columns]
    return replace(grid, columns=columns, widths=grid.widths[positions], merged=merged)


def _shapes(name: str, grids: Sequence[Grid], options: ReadOptions) -> dict[Grid, Shape]:
    try:
        layouts = layouts_with(options.columns, usual_model(name).layouts())
    except InputError:  # the user named a role that this model does not have
        return {}
    stated = without_blank_columns(options).columns
    shapes = {grid: find_shape(grid, layouts, stated) for grid in grids}
    return {grid: with_nearest_layout(shape, grid, layouts) for grid, shape in shapes.items() if shape}


def _is_plausible(grid: Grid, shape: Shape) -> bool:
    """Whether the values are like those of their roles. Under "Estimate", herd sizes are counts and not a rate."""
    if not shape.is_ordinary:
        return True
    match = shape.heading.match
    below = rows_below(grid, shape.heading.position)
    return not any(
        is_implausible(match.column(role), match.header(role), loose_numbers(grid.columns[place].take(below)))
        for role, place in match.places.items()
        if role in RATES and place < len(grid.columns)
    )


def _columns_used(shape: Shape) -> tuple[int, int]:
    """How many columns serve a role and, to settle a tie, how many of them go by the role's own name."""
    # Columns that are stacked on a guess count for nothing, since their headers were not recognised.
    match = shape.stack.heading.match if shape.stack and shape.stack.guessed else shape.heading.match
    return len(match.places), sum(key(match.header(role)) == key(role) for role in match.places)


def _near_miss(grid: Grid, shape: Shape) -> _NearMiss | None:
    match = shape.heading.match
    if len(match.missing) != 1:
        return None
    below = rows_below(grid, shape.heading.position)
    suggested = suggested_headers(match, grid, below)
    if match.missing[0] not in suggested:
        suggested = {}
    if not suggested and not any(match.column(role).required for role in match.places):
        return None
    # A column that seems to be meant counts for more than a year, which nearly every table has.
    return _NearMiss(nearness(match, grid, below) + 2 * bool(suggested), suggested)
