"""Parsing every column in use, each by its kind."""

from dataclasses import replace
from itertools import chain

from allee.data.dates import parse_dates
from allee.data.grid import Cells, Grid
from allee.data.headers import Match
from allee.data.labels import parse_flags, parse_labels, parse_sexes
from allee.data.locating import Heading
from allee.data.numerals import DecimalClues, decimal_marks, parse_numbers, to_number
from allee.data.parsed import Fault, Parsed, is_missing
from allee.data.rows import Selection
from allee.data.schema import Column, Kind
from allee.data.table import ReadOptions
from allee.data.years import parse_years


def parse_columns(grid: Grid, match: Match, rows: Selection, options: ReadOptions) -> dict[str, Parsed]:
    """The values of each role on the selected rows."""
    cells = {role: grid.columns[place].take(rows.positions) for role, place in match.places.items()}
    kinds = {role: match.column(role).kind for role in cells}
    kinds |= {role: _kind_held(cells[role]) for role, kind in kinds.items() if kind == "any"}
    figures = chain.from_iterable(cells[role].values for role in cells if kinds[role] in ("count", "number"))
    clues = DecimalClues(options.decimal, decimal_marks(figures), grid.separator)
    parsed = {}
    for role, kind in kinds.items():
        column, header = replace(match.column(role), kind=kind), match.header(role)
        if kind in ("count", "number"):
            header += f" ({rows.units[role]})" if role in rows.units else ""
            parsed[role] = parse_numbers(cells[role], column, header, clues)
        elif kind == "year":
            parsed[role] = parse_years(cells[role], column, header)
        elif kind == "label":
            parsed[role] = parse_labels(cells[role], header)
        elif kind == "sex":
            parsed[role] = parse_sexes(cells[role])
        elif kind == "flag":
            parsed[role] = parse_flags(cells[role])
    if dates := {role: cells[role] for role in cells if kinds[role] == "date"}:
        years = parsed["year"].values if kinds.get("year") in ("year", "count", "number") else None
        parsed |= parse_dates(dates, years, options.date_order, match.layout.season)
    unfilled = [role for role in cells if role not in options.columns and _unfilled(parsed[role], match.column(role))]
    rows.warnings += [f"The column {match.header(role)!r} holds no values, and is not used." for role in unfilled]
    return {role: parsed[role] for role in cells if role not in unfilled}


def fill_merged(grid: Grid, heading: Heading) -> Grid:
    """Give a label, year or date that is merged down several rows to each of them. A count is never repeated."""
    match = heading.match
    figures = {place for role, place in match.places.items() if match.column(role).kind in ("count", "number")}
    columns = list(grid.columns)
    for (top, left), (bottom, _) in grid.merged:
        if heading.position < top < min(bottom, grid.height) and left < len(columns) and left not in figures:
            if columns[left] is grid.columns[left]:
                columns[left] = replace(columns[left], codes=columns[left].codes.copy())
            columns[left].codes[top : bottom + 1] = columns[left].codes[top]
    return replace(grid, columns=columns)


def _kind_held(cells: Cells) -> Kind:
    """Mostly numbers are numbers, so that a slip among them is refused and does not turn them all into labels."""
    filled = ~cells.where(is_missing)
    numbers = cells.where(lambda cell: not isinstance(to_number(cell, "."), Fault)) & filled
    if numbers.sum() < filled.sum() and not parse_flags(cells).faults:
        return "flag"
    return "number" if 2 * numbers.sum() >= filled.sum() else "label"


def _unfilled(parsed: Parsed, column: Column) -> bool:
    """An optional column left empty, as in a template, would otherwise cost every row."""
    return not (column.required or column.keep_missing or parsed.faults) and bool(parsed.missing().all())
