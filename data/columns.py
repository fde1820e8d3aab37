"""Parsing every column in use, each by its kind."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from allee.data.dates import parse_dates
from allee.data.grid import Cells, Grid
from allee.data.headers import Match
from allee.data.labels import parse_flags, parse_labels, parse_sexes
from allee.data.locating import Heading
from allee.data.numerals import decimal_marks, parse_numbers
from allee.data.parsed import Parsed
from allee.data.table import ReadOptions
from allee.data.years import parse_years


def parse_columns(cells: Mapping[str, Cells], match: Match, separator: str, options: ReadOptions) -> dict[str, Parsed]:
    """The values of each role, in the order of `cells`."""
    kinds = {role: match.column(role).kind for role in cells}
    figures = chain.from_iterable(cells[role].values for role in cells if kinds[role] in ("count", "number"))
    context = decimal_marks(figures) or {";": ";", ",": "csv"}.get(separator, "")
    parsed = {}
    for role, kind in kinds.items():
        column, header = match.column(role), match.header(role)
        if kind in ("count", "number"):
            parsed[role] = parse_numbers(cells[role], column, header, options.decimal, context)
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
    return {role: parsed[role] for role in cells}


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
