"""The one way in which every model reads a table."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from allee.data.columns import fill_merged, parse_columns
from allee.data.date_forms import ORDERS
from allee.data.errors import InputError, Problem, TableError, unknown_name
from allee.data.grid import Grid, shown
from allee.data.headers import Match, layouts_with
from allee.data.parsed import Parsed
from allee.data.plausibility import doubts
from allee.data.provenance import read_provenance, says_simulated
from allee.data.rows import Selection, select_rows
from allee.data.schema import Layout
from allee.data.sources import Sheet, open_sheet
from allee.data.split_dates import join_split_date
from allee.data.table import ReadOptions, Table
from allee.data.wording import listed, row_list


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame, layouts: Sequence[Layout], options: ReadOptions | None = None
) -> Table:
    """Read a text table, a workbook or a DataFrame in whichever of `layouts` it fits.

    Of the layouts whose required roles are all there, the one that uses most columns is taken, and of equals the
    earlier. Where the file can be read in two ways, nothing is guessed: the error names the option that decides.

    Raises:
        TableError: Cells cannot be used or rows break the layout's rules. It lists them all.
        InputError: The file cannot be opened, no layout fits, an option is wrong, or no row is left.
    """
    name = _name(source)
    options = _checked(options or ReadOptions())
    layouts = layouts_with(list(options.columns), layouts)
    try:
        sheet = open_sheet(source, layouts, options)
        grid, match = fill_merged(sheet.grid, sheet.heading), sheet.heading.match
        rows = select_rows(grid, sheet.heading, options.where)
        grid = join_split_date(grid, sheet.heading)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None

    parsed = parse_columns(grid, match, rows, options)
    frame = _usable_rows(parsed, grid, match, rows)
    rows.problems += _broken_rules(frame, grid, match)
    if rows.problems:
        raise TableError(name, rows.problems)
    if frame.empty:
        reasons = "; ".join(f"{row_list(left.rows)}: {left.reason}" for left in rows.excluded)
        raise InputError(f"{name}: No row of data is under the header." + f" Left out were {reasons}." * bool(reasons))

    provenance = read_provenance(grid, sheet.heading)
    return Table(
        frame,
        layout=match.layout.name,
        source=name,
        headers={role: match.header(role) for role in parsed},
        options=options,
        excluded=tuple(rows.excluded),
        reading=(*_account(sheet), *(note for column in parsed.values() for note in column.reading)),
        warnings=(
            *rows.warnings,
            *_parsing_warnings(parsed, sheet),
            *doubts(frame, grid, sheet.heading, options.columns),
        ),
        provenance=provenance,
        simulated=says_simulated(Path(name).stem) or says_simulated(provenance),
    )


def _name(source: object) -> str:
    if isinstance(source, pd.DataFrame):
        return "DataFrame"
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    raise InputError(f"A table is given as a path or a pandas DataFrame, not as a {type(source).__name__}.")


def _checked(options: ReadOptions) -> ReadOptions:
    if options.date_order not in (None, *ORDERS):
        raise unknown_name("--date-order", str(options.date_order), ORDERS)
    if options.decimal not in (None, ".", ","):
        raise InputError(f"--decimal is '.' or ',', not {options.decimal!r}.")
    return replace(
        options,
        columns={role: str(header) for role, header in options.columns.items()},
        where={str(header): str(value) for header, value in options.where.items()},
    )


def _usable_rows(parsed: Mapping[str, Parsed], grid: Grid, match: Match, rows: Selection) -> pd.DataFrame:
    """The rows that parsed and have what they need. The others are added to the problems or the exclusions."""
    positions = rows.positions
    usable = np.ones(len(positions), bool)
    for role, column in parsed.items():
        for remedy, marked in column.faults.items():
            rows.problems += _problems(positions[marked], role, remedy, grid, match)
            usable &= ~marked
    rows.positions = positions[usable]
    for role, column in parsed.items():
        if not match.column(role).keep_missing:
            missing = column.missing()
            rows.leave_out(missing[usable], f"no value for {match.header(role)}")
            usable &= ~missing
    index = pd.Index(positions[usable] + 1, name="row")
    return pd.DataFrame({role: column.values[usable] for role, column in parsed.items()}, index=index)


def _broken_rules(frame: pd.DataFrame, grid: Grid, match: Match) -> Iterator[Problem]:
    """A rule on a role that the table lacks does not apply. One on a numbered role is shown at its first column."""
    for rule in match.layout.rules:
        role = next((role for role in frame if rule.role in (role, match.column(role).role)), None)
        if role and len(frame):
            broken = np.asarray(rule.broken(frame), dtype=bool)
            yield from _problems(frame.index.to_numpy()[broken] - 1, role, rule.remedy, grid, match)


def _problems(positions: np.ndarray, role: str, remedy: str, grid: Grid, match: Match) -> list[Problem]:
    cells, header = grid.columns[match.places[role]], match.header(role)
    return [Problem(position + 1, header, shown(cells[position])[:200], remedy) for position in positions.tolist()]


def _account(sheet: Sheet) -> Iterator[str]:
    yield from sheet.reading
    heading, match = sheet.heading, sheet.heading.match
    if heading.position:
        yield f"The header is on {row_list(range(heading.position + 2 - heading.depth, heading.position + 2))}."
    if unused := match.unused():
        yield f"Columns not used: {listed(unused)}."


def _parsing_warnings(parsed: Mapping[str, Parsed], sheet: Sheet) -> Iterator[str]:
    for column in parsed.values():
        yield from column.warnings
    if sheet.guessed_encoding:
        labels = (label for column in parsed.values() if column.values.dtype == object for label in column.values)
        if example := next((label for label in labels if not label.isascii()), None):
            yield (
                f"The file does not state its encoding, and was read as {sheet.guessed_encoding}. If labels such as "
                f"{example!r} look wrong, name the right one with --encoding."
            )
