"""The table as the page shows it: a sheet with its roles and bad cells, and a drop-down for each role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from allee.app.actions import AUTOMATIC, HEADER, SEVERAL, UNUSED
from allee.app.draft import Cell, Draft
from allee.app.forms import label_of
from allee.app.reading import Reading
from allee.data.origins import letters, row_of
from allee.data.preview import Preview
from allee.data.schema import Column, Layout
from allee.data.spelling import spelled
from allee.data.table import Table
from allee.reports.ledger import as_read, columns_grid, ledger_sentences
from allee.reports.rendering.blocks import Grid

MOST_ROWS, MOST_COLUMNS, MOST_PROBLEMS = 200, 40, 100
_LONGEST_LABEL = 24


@dataclass(frozen=True)
class Row:
    """`left_out` says why it is not used, and `after_gap` that rows above it are not shown."""

    number: int
    cells: Mapping[str, str]
    is_header: bool
    is_remark: bool
    editable: bool
    left_out: str
    after_gap: bool


@dataclass(frozen=True)
class SheetView:
    """The first rows and columns, and any further ones that have a problem or were edited.

    Attributes:
        roles: By column letters, the roles that it serves.
        bad: The remedy for each bad cell.
        problems: The first few remedies, each with the cells that it concerns.
    """

    roles: Mapping[str, str]
    rows: Sequence[Row]
    bad: Mapping[Cell, str]
    problems: Mapping[str, Sequence[Cell]]
    height: int
    width: int


@dataclass(frozen=True)
class Role:
    """`stacked` says of each header whether it is among several that were chosen. It is empty for one alone."""

    name: str
    label: str
    meaning: str
    required: bool
    missing: bool
    found: bool
    value: str
    choices: Mapping[str, str]
    stacked: Mapping[str, bool]


def sheet_view(preview: Preview, draft: Draft, reading: Reading) -> SheetView:
    cells = preview.cells
    bad = {cell: spelled(remedy, "page") for cell, remedy in preview.bad_cells.items()}
    flagged = list(bad)[:MOST_PROBLEMS]
    open_rows = {row for row, _ in (*flagged, *draft.edits)}
    numbers = sorted({*cells.index[:MOST_ROWS], *open_rows.intersection(cells.index)})
    roles = _roles_by_column(preview)
    wanted = {*cells.columns[:MOST_COLUMNS], *(column for _, column in (*flagged, *draft.edits))}
    columns = [column for column in cells if column in wanted]
    left_out = {row: each.reason for each in reading.excluded if not each.cells for row in each.rows}
    header = preview.header_row or 0
    rows = [
        Row(
            number,
            {column: draft.edits.get((number, column), text) for column, text in zip(columns, texts, strict=True)},
            is_header=number == header,
            is_remark=number not in open_rows and _is_remark(texts, number < header),
            editable=number in open_rows,
            left_out=left_out.get(number, ""),
            after_gap=number != before + 1,
        )
        for before, number, texts in zip([0, *numbers], numbers, cells.loc[numbers, columns].to_numpy(), strict=False)
    ]
    problems: dict[str, list[Cell]] = {}
    for cell in flagged:
        problems.setdefault(bad[cell], []).append(cell)
    return SheetView({column: roles.get(column, "") for column in columns}, rows, bad, problems, *cells.shape)


def layout_shown(preview: Preview, draft: Draft, reading: Reading) -> Layout:
    """With all its roles, of which the preview's own lacks those that the user turned off."""
    named = {each.name: each for each in reversed(reading.layouts)}
    if preview.layout in reading.layouts:
        named[preview.layout.name] = preview.layout
    return named.get(draft.layout) or named.get(preview.layout.name) or preview.layout


def role_fields(preview: Preview, draft: Draft, reading: Reading) -> list[Role]:
    """One for each role of the layout, and for any other that the user gave a column. Those needed come first."""
    layout = layout_shown(preview, draft, reading)
    columns = {
        name: column for column in layout.columns if not column.header for name in _names(column, preview, draft)
    }
    for name in draft.columns:
        columns.setdefault(name, Column(name, "any", required=False))
    roles = [_role(name, column, preview, draft) for name, column in columns.items()]
    return sorted(roles, key=lambda role: not role.required)


def values_read(table: Table) -> pd.DataFrame:
    """The first rows as the model gets them, as text, under the numbers of their rows in the file."""
    frame = table.frame.head(MOST_ROWS)
    return frame.map(as_read).rename(columns=label_of, index=row_of)


def ledger_of(table: Table, reading: Reading) -> tuple[Grid, list[str]]:
    """What each column was taken for, and the sentences on what was converted, merged and left out."""
    return columns_grid(table), ledger_sentences(table, reading.excluded)


def _is_remark(texts: Sequence[str], above_header: bool) -> bool:
    """A title or a footnote runs on across the row, as in a spreadsheet, and does not widen its column."""
    if above_header and texts[0].startswith("#"):
        return True
    return not any(texts[1:]) and (above_header or len(texts[0]) > _LONGEST_LABEL)


def _roles_by_column(preview: Preview) -> dict[str, str]:
    """Nothing for a table that lies on its side, whose headers name rows."""
    if preview.header_row is None and preview.headers[:1] != ("column 1",):
        return {}
    return {
        letters(place): ", ".join(label_of(role) for role, headers in preview.roles.items() if header in headers)
        for place, header in enumerate(preview.headers)
    }


def _names(column: Column, preview: Preview, draft: Draft) -> list[str]:
    """A numbered role is offered once more than it is in use."""
    if not column.numbered:
        return [column.role]
    used = {name for name in (*preview.roles, *draft.columns) if name.startswith(f"{column.role}_")}
    return [f"{column.role}_{number}" for number in range(1, len(used) + 2)]


def _role(name: str, column: Column, preview: Preview, draft: Draft) -> Role:
    found, stated = preview.roles.get(name, ()), draft.columns.get(name)
    required = column.required and (not column.numbered or name.endswith("_1") or name in preview.missing)
    headers = _headers(preview)
    if stated is not None:
        automatic = "Find it for me"
    elif len(found) > 2:
        automatic = f"{found[0]} … {found[-1]} (found)"
    elif found:
        automatic = f"{' and '.join(found)} (found)"
    else:
        automatic = "Choose a column…" if required else "Not in the table"
    choices = {AUTOMATIC: automatic} | {HEADER + header: label for header, label in headers.items()}
    choices[SEVERAL] = "Several columns…"
    if not required:
        choices[UNUSED] = "Do not use"
    if isinstance(stated, list):
        value, stacked = SEVERAL, {header: header in stated for header in headers}
    else:
        value, stacked = {None: AUTOMATIC, "": UNUSED}.get(stated, f"{HEADER}{stated}"), {}
        choices.setdefault(value, str(stated))
    missing = required and not found and preview.table is None
    meaning = spelled(column.meaning, "page")
    return Role(
        name, label_of(name), meaning, required, missing, bool(found) or stated is not None, value, choices, stacked
    )


def _headers(preview: Preview) -> dict[str, str]:
    """Labels, by what the reader is told. A header that is blank or comes twice goes by its number."""
    names = {}
    for place, header in enumerate(preview.headers):
        is_own = header and preview.headers.count(header) == 1
        label = f"{letters(place)}: {header}" if preview.header_row else header
        names[header if is_own else f"column {place + 1}"] = label
    return names
