"""Parsing every column in use, each by its kind."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from allee.data.cells.dates import parse_dates
from allee.data.cells.labels import parse_flags, parse_labels, parse_sexes
from allee.data.cells.numerals import DecimalClues, decimal_marks, parse_numbers, to_number
from allee.data.cells.parsed import UNSAVED, Fault, Parsed, error_rows, is_missing
from allee.data.cells.percentages import without_signs
from allee.data.cells.years import parse_years
from allee.data.grid import Cells, Unsaved
from allee.data.ledger.quantities import with_range_of_logarithms
from allee.data.ledger.ratios import with_ratios_as_numbers
from allee.data.ledger.worksheet import Worksheet
from allee.data.notes import Note
from allee.data.roles import MAY_BE_UNKNOWN, MOVES
from allee.data.rows.selection import Selection
from allee.data.schema import Column, Kind
from allee.data.text import first_rows


def parse_columns(sheet: Worksheet) -> dict[str, Parsed]:
    """The values of each role on the rows in use."""
    match = with_ratios_as_numbers(sheet)
    cells = {role: sheet.cells(place) for role, place in match.places.items()}
    columns = {role: _with_kind_settled(match.column(role), cells[role]) for role in cells}
    figures = chain.from_iterable(cells[role].values for role in cells if columns[role].is_numeric)
    clues = DecimalClues(sheet.options.decimal, decimal_marks(figures), sheet.grid.separator)
    parsed = {}
    for role, column in columns.items():
        if column.is_numeric:
            header = sheet.header(role)
            parsed[role] = parse_numbers(cells[role], with_range_of_logarithms(column, header), header, clues)
        elif column.kind != "date":
            parsed[role] = _parse_other(cells[role], column, match.header(role))
    # Dates come last and together: they share one order of day and month, and may take their year from its column.
    dates = {role: cells[role] for role in cells if columns[role].kind == "date"}
    if dates:
        has_years = "year" in columns and columns["year"].kind in ("year", "count", "number")
        years = parsed["year"].values if has_years else None
        parsed |= parse_dates(dates, years, sheet.options.date_order, match.layout.season)
    for role in cells:
        _account_for_failed_formulas(parsed[role], cells[role], match.column(role), match.header(role), sheet.rows)
    return {role: parsed[role] for role in cells}


def parse_kept(sheet: Worksheet, every: Mapping[str, Parsed], kept: np.ndarray) -> dict[str, Parsed]:
    """The values on the rows in use, which are the `kept` ones of those that gave `every`.

    The rows left out still show how the file writes its dates, decimals and years, unless they contradict the rest.
    """
    parsed = parse_columns(sheet)
    for role, alone in parsed.items():
        among_all = every[role].take(kept)
        if among_all.faults or among_all.values.dtype == alone.values.dtype == object:
            continue
        filled = ~sheet.cells(sheet.match.places[role]).where(is_missing)
        is_same_kind = among_all.values.dtype == alone.values.dtype
        agree = is_same_kind and np.array_equal(among_all.values[filled], alone.values[filled])
        if (alone.faults or not agree) and not among_all.missing()[filled].any():
            parsed[role] = among_all
    return parsed


def drop_unfilled(sheet: Worksheet) -> None:
    """Do without an optional column that is left empty, as in a template. It would otherwise cost every row."""
    for role, parsed in list(sheet.parsed.items()):
        column = sheet.match.column(role)
        is_dispensable = not (column.required or column.keep_missing or sheet.options.columns.get(role))
        if is_dispensable and not parsed.faults and parsed.missing().all():
            sheet.note(Note.of("table.empty_column", header=sheet.match.header(role)))
            del sheet.parsed[role]


def _parse_other(cells: Cells, column: Column, header: str) -> Parsed:
    """A column that holds neither amounts nor dates."""
    if column.kind == "year":
        return parse_years(cells, column, header)
    if column.kind == "label":
        return parse_labels(cells, header)
    if column.kind == "sex":
        return parse_sexes(cells)
    return parse_flags(cells)


def _account_for_failed_formulas(parsed: Parsed, cells: Cells, column: Column, header: str, rows: Selection) -> None:
    """An error is a missing value, except where an empty cell would say "none". #N/A is often typed for NA."""
    if Unsaved in set(map(type, cells.values)):
        unsaved = cells.where(lambda cell: isinstance(cell, Unsaved))
        parsed.faults = {remedy: marked & ~unsaved for remedy, marked in parsed.faults.items()} | {UNSAVED: unsaved}
    errors = error_rows(cells, unless="" if column.role in MOVES else "#N/A")
    if not errors.any():
        return
    blank_is_none = column.kind in ("label", "flag") or not (column.required or column.header)
    if column.keep_missing and blank_is_none and column.role not in MAY_BE_UNKNOWN:
        parsed.refuse(errors, "mend the formula or type the value; an error is not taken for an empty cell here")
    else:
        parsed.notes.append(Note.of("table.error_cells", header=header, rows=first_rows(rows.numbered(errors))))


def _with_kind_settled(column: Column, cells: Cells) -> Column:
    """A column of the kind "any" takes the kind of what it holds."""
    return replace(column, kind=_kind_held(cells)) if column.kind == "any" else column


def _kind_held(cells: Cells) -> Kind:
    """Mostly numbers are numbers, so that a slip among them is refused and does not turn them all into labels."""
    filled = ~cells.where(is_missing)
    numbers = without_signs(cells)[0].where(lambda cell: not isinstance(to_number(cell, "."), Fault)) & filled
    if numbers.sum() < filled.sum() and not parse_flags(cells).faults:
        return "flag"
    return "number" if 2 * numbers.sum() >= filled.sum() else "label"
