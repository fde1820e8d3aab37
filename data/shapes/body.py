"""The rows of data of a sheet, once it is one row an observation."""

from dataclasses import dataclass, field

from allee.data.grid import Grid
from allee.data.headers.matching import Match
from allee.data.origins import Origins
from allee.data.rows.selection import Selection, select_rows
from allee.data.shapes.choosing import Shape
from allee.data.shapes.merging import fill_down, fill_merged
from allee.data.shapes.stacking import stacked
from allee.data.shapes.turning import require_even_rows


@dataclass(frozen=True, eq=False)
class Body:
    """The cells, which column serves which role, and the rows of data. `origins` is for a table that was reshaped."""

    grid: Grid
    match: Match
    rows: Selection
    origins: Origins = field(default_factory=dict)


def read_body(grid: Grid, shape: Shape) -> Body:
    """The rows of data, with merged cells filled in and any columns stacked."""
    heading = shape.heading
    numbers = None
    if shape.turned:
        require_even_rows(grid, shape.turned)
        grid = shape.turned.grid
        numbers = shape.turned.numbers
    grid, notes = fill_merged(grid, heading)
    rows = select_rows(grid, heading, numbers)
    rows.notes += notes
    grid = fill_down(grid, heading.match, rows)
    if shape.turned:
        rows.reading.append(shape.turned.account)
        return Body(grid, heading.match, rows, shape.turned.origins)
    if shape.stack:
        grid, match, origins = stacked(grid, shape.stack, rows)
        return Body(grid, match, rows, origins)
    return Body(grid, heading.match, rows)
