"""The one way in which every model reads a table. `read_table` is the outline, and each stage is a function below."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from allee.data.cells.date_forms import ORDERS
from allee.data.cells.parsed import Parsed
from allee.data.cells.units import says_percent
from allee.data.columns import drop_unfilled, parse_columns, parse_kept
from allee.data.conditions import check_where, recorded
from allee.data.errors import InputError, TableError, unknown_name
from allee.data.headers.layouts import layouts_with
from allee.data.ledger.accounting import close_ledger, convert_values
from allee.data.ledger.blocks import other_tables, words_above
from allee.data.ledger.dropped import months_a_year
from allee.data.ledger.words import read_headers
from allee.data.ledger.worksheet import Worksheet
from allee.data.notes import Note
from allee.data.provenance import read_provenance, says_simulated
from allee.data.rows.dependants import (
    kept_without_counts,
    leave_out_dependants,
    moving_animals,
    of_another_place,
    survey_roles,
)
from allee.data.rows.filters import Filter, find_filters, rows_kept
from allee.data.schema import Layout
from allee.data.shapes.body import read_body
from allee.data.shapes.split_dates import join_split_date
from allee.data.shapes.stacking import require_one_row_a_series
from allee.data.sources import Sheet, open_sheet, require_usable
from allee.data.table import ReadOptions, Table, located
from allee.data.text import join_list, listed, row_list


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame, layouts: Sequence[Layout], options: ReadOptions | None = None
) -> Table:
    """Read a text table, a workbook or a DataFrame in whichever of `layouts` it fits, and account for all of it.

    Of the layouts whose required roles are all there, the one that uses most columns is taken, and of equals the
    earlier. Years, herds or replicates that stand in columns are stacked, if the table fits no other way. Whatever
    the reader cannot explain is asked about, or leads the table's notes.

    Raises:
        TableError: Cells cannot be used or rows break the layout's rules. It lists them all.
        InputError: The file cannot be opened, no layout fits, an option is wrong, no row is left, or the table could
            mean more than one thing.
    """
    name = _name(source)
    options = checked_options(options or ReadOptions())
    layouts = layouts_with(options.columns, layouts)
    try:
        found = open_sheet(source, layouts, without_blank_columns(options))
        require_usable(found)
        sheet = _lay_out(found, options)
        read_headers(sheet)
        sheet.parsed = parse_columns(sheet)
        unfiltered = sheet.frame()
        filters = _apply_filters(sheet, found)
        drop_unfilled(sheet)
        convert_values(sheet)
        offered = sheet.frame()
        frame = _choose_rows(sheet, offered, unfiltered, filters, name)
        ledger = close_ledger(sheet, found, offered, frame)
    except TableError:
        raise
    except InputError as error:
        raise InputError(f"{name}: {error.text}") from None

    provenance = read_provenance(found.grid, found.shape.top)
    return Table(
        frame,
        layout=sheet.match.layout.name,
        source=name,
        headers={role: _header_for_models(sheet, role) for role in sheet.parsed},
        options=replace(options, where=recorded(each.condition for each in filters)),
        excluded=tuple(sheet.rows.excluded),
        reading=tuple(_sentences(sheet, found)),
        notes=_notes(sheet, found),
        provenance=provenance,
        simulated=says_simulated(Path(name).stem) or says_simulated(provenance),
        origins=sheet.origins,
        ledger=replace(ledger, months_a_year=months_a_year(unfiltered)),
    )


def checked_options(options: ReadOptions) -> ReadOptions:
    """The options with every header as text. Those that are wrong whatever the file holds are refused."""
    if options.date_order not in (None, *ORDERS):
        raise unknown_name("`--date-order`", str(options.date_order), ORDERS)
    if options.decimal not in (None, ".", ","):
        raise InputError(f"`--decimal` is '.' or ',', not {options.decimal!r}.")
    check_where(options.where)
    return replace(options, columns={role: _header_text(header) for role, header in options.columns.items()})


def without_blank_columns(options: ReadOptions) -> ReadOptions:
    """A role that is given no header is taken out of the layouts, and is not sought in the file."""
    return replace(options, columns={role: header for role, header in options.columns.items() if header})


def _name(source: object) -> str:
    if isinstance(source, pd.DataFrame):
        return "DataFrame"
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    raise InputError(f"A table is given as a path or a pandas DataFrame, not as a {type(source).__name__}.")


def _header_text(header: Any) -> str:
    if isinstance(header, list | tuple | range | pd.Index):
        return join_list(map(str, header))
    return "" if header is None else str(header)


def _lay_out(found: Sheet, options: ReadOptions) -> Worksheet:
    """Make the sheet one row an observation, and set aside whatever else is on it."""
    body = read_body(found.grid, found.shape)
    sheet = Worksheet(join_split_date(body.grid, body.match), body.grid, body.match, body.rows, options, body.origins)
    if found.shape.is_ordinary:
        heading = found.shape.heading
        sheet.rows.add_words(words_above(found.grid, heading))
        sheet.of_other_tables = other_tables(found.grid, heading, found.shape.stated, sheet.rows)
    return sheet


def _apply_filters(sheet: Worksheet, found: Sheet) -> list[Filter]:
    """Leave out the rows that `--where` does not want, and parse the rest afresh."""
    rows = sheet.rows
    every = sheet.parsed
    filters = find_filters(sheet.grid_as_written, sheet.match, rows.positions, every, sheet.options)
    if filters:
        wanted = rows_kept(filters, rows)
        uncounted = kept_without_counts(every, sheet.match, filters, wanted, rows)
        remaining = np.ones(len(wanted), bool)
        for each in filters:
            failing = ~each.passes & ~wanted & ~uncounted
            rows.leave_out(failing[remaining], each.reason, expected=True)
            remaining &= ~failing
        sheet.parsed = parse_kept(sheet, every, remaining)
        sheet.filtered = tuple(each.header for each in filters)
        if uncounted.any():
            for role in survey_roles(sheet.match):
                sheet.parsed[role].clear(uncounted[remaining])
    if found.shape.stack:
        require_one_row_a_series(sheet.grid_as_written, sheet.match, found.shape.stack, rows)
    return filters


def _choose_rows(
    sheet: Worksheet, offered: pd.DataFrame, unfiltered: pd.DataFrame, filters: list[Filter], name: str
) -> pd.DataFrame:
    """The rows that the model is given: those that parsed, have what they need and keep the layout's rules."""
    frame = _complete_rows(sheet, offered)
    _check_rules(sheet, frame)
    if sheet.rows.problems:
        raise TableError(name, located(sheet.rows.problems, sheet.origins))
    if sheet.match.layout.ties and len(frame):
        of_this_place = unfiltered[~of_another_place(filters, len(unfiltered))]
        frame = leave_out_dependants(frame, of_this_place, sheet.match, sheet.rows)
    if frame.empty:
        reasons = "; ".join(f"{row_list(left.rows)}: {left.reason}" for left in sheet.rows.excluded)
        account = f" Left out were {reasons}." if reasons else ""
        raise InputError(f"No row of data is under the header.{account}")
    return frame


def _complete_rows(sheet: Worksheet, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows that parsed and have what they need. The others are added to the problems or the exclusions."""
    match = sheet.match
    rows = sheet.rows
    needed = {role: parsed for role, parsed in sheet.parsed.items() if not match.column(role).keep_missing}
    _refuse_incomplete_moves(needed, moving_animals(sheet.parsed, len(frame)))
    usable = np.ones(len(frame), bool)
    for role, parsed in sheet.parsed.items():
        for remedy, marked in parsed.faults.items():
            rows.refuse(marked, sheet.grid.columns[match.places[role]], match.header(role), remedy)
            usable &= ~marked
    rows.positions = rows.positions[usable]
    for role, parsed in needed.items():
        missing = parsed.missing()
        rows.leave_out(missing[usable], f"no value for {match.header(role)}")
        usable &= ~missing
    return frame if usable.all() else frame[usable]


def _refuse_incomplete_moves(needed: Mapping[str, Parsed], moved: np.ndarray) -> None:
    remedy = "animals were removed or released on this row, so it cannot be left out; fill in this cell"
    for parsed in needed.values():
        parsed.refuse(parsed.missing() & moved, remedy)


def _check_rules(sheet: Worksheet, frame: pd.DataFrame) -> None:
    """A rule on a role that the table lacks does not apply. One on a numbered role is shown at its first column."""
    match = sheet.match
    for rule in match.layout.rules:
        role = next((role for role in frame if rule.role in (role, match.column(role).role)), None)
        if role and len(frame):
            broken = np.asarray(rule.broken(frame), dtype=bool)
            sheet.rows.refuse(broken, sheet.grid.columns[match.places[role]], match.header(role), rule.remedy)


def _header_for_models(sheet: Worksheet, role: str) -> str:
    """Models go by the header to know a percentage, so one that only a row of units states is added to it.

    A share lost is headed as what it has been turned into, such as "1 − Mortality".
    """
    header = sheet.match.header(role)
    if says_percent(sheet.header(role)) and not says_percent(header):
        header = sheet.header(role)
    return f"{sheet.taken_from[role]} − {header}" if role in sheet.taken_from else header


def _sentences(sheet: Worksheet, found: Sheet) -> Iterator[str]:
    """How the file was read, and what was converted."""
    yield from found.reading
    heading = found.shape.heading
    if not heading.depth:
        yield f"There is no header: columns go by their numbers, and the data begin on row {heading.position + 2}."
    elif heading.position:
        yield f"The header is on {row_list(range(heading.position + 2 - heading.depth, heading.position + 2))}."
    yield from sheet.rows.reading
    # The headers of stacked columns have become a column of their own, which the user did not write.
    unused = [header for header in sheet.match.unused() if found.shape.turned or header not in sheet.origins]
    if unused:
        yield f"Columns not used: {listed(unused)}."
    for parsed in sheet.parsed.values():
        yield from parsed.reading


def _notes(sheet: Worksheet, found: Sheet) -> tuple[Note, ...]:
    """Every note once, with the guesses first."""
    notes = [*sheet.rows.notes, *(note for parsed in sheet.parsed.values() for note in parsed.notes)]
    if found.guessed_encoding:
        labels = (label for parsed in sheet.parsed.values() if parsed.values.dtype == object for label in parsed.values)
        if example := next((label for label in labels if not label.isascii()), None):
            notes.append(Note.of("table.encoding_guessed", encoding=found.guessed_encoding, label=example))
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: not note.leads))
