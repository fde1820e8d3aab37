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

MOST_ROWS = 200
MOST_COLUMNS = 40
MOST_PROBLEMS = 100
_LONGEST_LABEL = 24


@dataclass(frozen=True)
class Row:
    """One row of the sheet on the page, with its `cells` by their column letters.

    Attributes:
        is_remark: Whether it is a title or a footnote, which runs on across the row.
        left_out: Why it is not used, if it is not.
        after_gap: Whether the rows just above it are not shown.
    """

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
    """The drop-down in which the column for one role is chosen.

    Attributes:
        missing: Whether it is needed, and the table cannot be read for lack of it.
        found: Whether it has a column, by its header or by the user's choice.
        choices: Each label by its value. `value` is the one that is selected.
        stacked: Whether each header is among several that were chosen. It is empty for one alone.
    """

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
    """The part of the sheet to show, with its roles and its bad cells."""
    bad = {cell: spelled(remedy, "page") for cell, remedy in preview.bad_cells.items()}
    flagged = list(bad)[:MOST_PROBLEMS]
    problems: dict[str, list[Cell]] = {}
    for cell in flagged:
        problems.setdefault(bad[cell], []).append(cell)

    open_cells = [*flagged, *draft.edits]
    wanted = {*preview.cells.columns[:MOST_COLUMNS], *(column for _, column in open_cells)}
    columns = [column for column in preview.cells if column in wanted]
    rows = _rows(preview, draft, reading, columns, open_rows={row for row, _ in open_cells})
    roles = _roles_by_column(preview)
    return SheetView({column: roles.get(column, "") for column in columns}, rows, bad, problems, *preview.cells.shape)


def _rows(preview: Preview, draft: Draft, reading: Reading, columns: list[str], open_rows: set[int]) -> list[Row]:
    """The first rows of the sheet and the `open_rows`, which alone can be edited, cut down to these `columns`."""
    cells = preview.cells
    numbers = sorted({*cells.index[:MOST_ROWS], *open_rows.intersection(cells.index)})
    left_out = {row: each.reason for each in reading.excluded if not each.cells for row in each.rows}
    header = preview.header_row or 0
    rows = []
    previous = 0
    for number, texts in zip(numbers, cells.loc[numbers, columns].to_numpy(), strict=True):
        edited = {column: draft.edits.get((number, column), text) for column, text in zip(columns, texts, strict=True)}
        row = Row(
            number=number,
            cells=edited,
            is_header=number == header,
            is_remark=number not in open_rows and _is_remark(texts, number < header),
            editable=number in open_rows,
            left_out=left_out.get(number, ""),
            after_gap=number != previous + 1,
        )
        rows.append(row)
        previous = number
    return rows


def layout_shown(preview: Preview, draft: Draft, reading: Reading) -> Layout:
    """The layout whose roles are offered. It has them all, where the preview's lacks any that were turned off."""
    named = {each.name: each for each in reversed(reading.layouts)}
    if preview.layout in reading.layouts:
        named[preview.layout.name] = preview.layout
    return named.get(draft.layout) or named.get(preview.layout.name) or preview.layout


def role_fields(preview: Preview, draft: Draft, reading: Reading) -> list[Role]:
    """A drop-down for each role of the layout, and for any other that was given a column. Those needed come first."""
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
    """The roles that each column serves, by its letters. There are none for a table that lies on its side."""
    if preview.header_row is None and preview.headers[:1] != ("column 1",):
        return {}
    return {
        letters(place): ", ".join(label_of(role) for role, headers in preview.roles.items() if header in headers)
        for place, header in enumerate(preview.headers)
    }


def _names(column: Column, preview: Preview, draft: Draft) -> list[str]:
    """The roles to offer for a column. A numbered role is offered once more than it is in use."""
    if not column.numbered:
        return [column.role]
    used = {name for name in (*preview.roles, *draft.columns) if name.startswith(f"{column.role}_")}
    return [f"{column.role}_{number}" for number in range(1, len(used) + 2)]


def _role(name: str, column: Column, preview: Preview, draft: Draft) -> Role:
    """The drop-down of the role `name`, which is `column`'s own or one of its numbered ones."""
    found = preview.roles.get(name, ())
    stated = draft.columns.get(name)
    # Of numbered roles only the first is needed, and any that the reader says it lacks.
    required = column.required and (not column.numbered or name.endswith("_1") or name in preview.missing)
    headers = _headers(preview)

    choices = {AUTOMATIC: _automatic_label(found, stated is not None, required)}
    choices |= {HEADER + header: label for header, label in headers.items()}
    choices[SEVERAL] = "Several columns…"
    if not required:
        choices[UNUSED] = "Do not use"
    value = _selected(stated)
    choices.setdefault(value, str(stated))  # the user may have chosen what is no longer on offer
    return Role(
        name=name,
        label=label_of(name),
        meaning=spelled(column.meaning, "page"),
        required=required,
        missing=required and not found and preview.table is None,
        found=bool(found) or stated is not None,
        value=value,
        choices=choices,
        stacked={header: header in stated for header in headers} if isinstance(stated, list) else {},
    )


def _automatic_label(found: Sequence[str], is_stated: bool, required: bool) -> str:
    """The label of the choice that leaves a role to the reader. It names the headers that were `found`."""
    if is_stated:
        return "Find it for me"
    if len(found) > 2:
        return f"{found[0]} … {found[-1]} (found)"
    if found:
        return f"{' and '.join(found)} (found)"
    return "Choose a column…" if required else "Not in the table"


def _selected(stated: str | list[str] | None) -> str:
    """The value of the drop-down for what a draft says of a role."""
    if stated is None:
        return AUTOMATIC
    if isinstance(stated, list):
        return SEVERAL
    return HEADER + stated if stated else UNUSED


def _headers(preview: Preview) -> dict[str, str]:
    """The label of each column in a drop-down, by the name that the reader is told.

    That is its header, or its number if the header is blank or comes twice.
    """
    names = {}
    for place, header in enumerate(preview.headers):
        is_own = header and preview.headers.count(header) == 1
        label = f"{letters(place)}: {header}" if preview.header_row else header
        names[header if is_own else f"column {place + 1}"] = label
    return names
