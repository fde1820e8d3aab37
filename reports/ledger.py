"""The ledger of a table in words. `allee check`, the app and the appendix of a report all show it from here."""

from collections.abc import Sequence

import pandas as pd

from allee.data.ledger_entries import ColumnEntry, MergeEntry
from allee.data.origins import column_of, row_of
from allee.data.schema import YEARLESS
from allee.data.table import Exclusion, Table
from allee.data.text import listed as quoted
from allee.models.shared.formatting import counted_as, listed
from allee.reports.rendering.blocks import Block, Bullets, Grid

FIRST_ROWS = 5
_ROWS_LISTED = 12
_MOST_COLUMNS = 30
_WHY_UNUSED = {
    "filter": "it only chooses the rows",
    "empty": "it is empty",
    "other table": "it belongs to another table",
    "no role": "no role of the model goes by this header",
}


def ledger_blocks(table: Table, excluded: Sequence[Exclusion]) -> list[Block]:
    """The columns, what was converted, merged and left out, and the first rows. `excluded` includes the model's."""
    if not table.ledger.columns:  # a fit that was saved before tables had a ledger
        return [Bullets([columns_read(table), *ledger_sentences(table, excluded)])]
    return [columns_grid(table), Bullets(ledger_sentences(table, excluded)), first_rows_grid(table)]


def columns_read(table: Table) -> str:
    """Which header served each role, in one sentence."""
    roles = [f"{header!r}" if header == role else f"{header!r} as {role}" for role, header in table.headers.items()]
    return f"Columns read: {listed(roles)}."


def columns_grid(table: Table) -> Grid:
    """What each column was taken for. Of a very wide table, only the first of those that are not used."""
    entries = table.ledger.columns
    shown = [entry for number, entry in enumerate(entries) if entry.use == "read" or number < _MOST_COLUMNS]
    hidden = len(entries) - len(shown)
    caption = f"Also not used: {counted_as(hidden, 'further column')}." if hidden else ""
    return Grid(["Column", "Taken for", "Because"], [_column_row(entry, table) for entry in shown], caption)


def ledger_sentences(table: Table, excluded: Sequence[Exclusion]) -> list[str]:
    """How the file was read and what was converted, then the rows that are merged, then those left out."""
    left_out = [_left_out(entry) for entry in excluded] or ["No rows were left out."]
    return [*table.reading, *map(merged_rows, table.ledger.merges), *left_out]


def merged_rows(entry: MergeEntry) -> str:
    """One sentence on rows that the model takes together."""
    shared = listed([repr(header) for header in entry.headers])
    sets = counted_as(entry.groups, "set")
    return f"Rows with the same {shared} are {entry.treatment}: {entry.rows:,} rows, in {sets}."


def first_rows_grid(table: Table) -> Grid:
    """The first rows as the model gets them, under their roles."""
    frame = table.frame.head(FIRST_ROWS)
    names = [f"{column_of(number)}{row_of(number)}" for number in frame.index]
    rows = [[name, *map(as_read, values)] for name, values in zip(names, frame.itertuples(index=False), strict=True)]
    return Grid(["Cell" if table.origins else "Row", *frame.columns], rows, "The first rows, as they were understood.")


def as_read(value: object) -> str:
    """One value of a table as text, with nothing for one that is missing."""
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return f"{value.day} {value.month_name()} {value.year}".removesuffix(f" {YEARLESS}")
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _column_row(entry: ColumnEntry, table: Table) -> list[str]:
    if entry.use == "read":
        return [entry.header, ", ".join(entry.roles), _why_read(entry)]
    if entry.use != "rival":
        return [entry.header, "not used", _WHY_UNUSED[entry.use]]
    role = entry.roles[0]
    if role in table.headers:
        return [entry.header, "not used", f"it could be {role}, which {table.headers[role]!r} is"]
    return [entry.header, "not used", f"it is named like {role}, and was set aside"]


def _why_read(entry: ColumnEntry) -> str:
    if entry.named:
        return "you named it"
    if entry.unknown_words:
        return f"of its header, but nothing explains {quoted(entry.unknown_words)}"
    return "of its header"


def _left_out(entry: Exclusion) -> str:
    """A reshaped table has a row for each cell of the user's own."""
    noun = "cell" if entry.cells else "row"
    places = entry.cells or entry.rows
    where = ", ".join(map(str, places[:_ROWS_LISTED])) + (", …" if len(places) > _ROWS_LISTED else "")
    nouns = noun if len(places) == 1 else f"{noun}s"
    return f"Left out, {len(places):,} {nouns}: {entry.reason} ({nouns} {where})."
