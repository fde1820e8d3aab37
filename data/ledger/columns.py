"""The ledger's entry for each column of the table: what it was taken for, or why it is not used."""

from allee.data.headers.names import fit
from allee.data.ledger.words import unexplained_words
from allee.data.ledger.worksheet import Worksheet
from allee.data.ledger_entries import ColumnEntry
from allee.data.origins import letters
from allee.data.roles import ERRORS


def unused_places(sheet: Worksheet) -> list[int]:
    """The places of the columns that serve no role."""
    used = {place for role in sheet.parsed for place in sheet.match.served_by(role)}
    return [place for place in range(min(len(sheet.match.headers), len(sheet.grid.columns))) if place not in used]


def column_entries(sheet: Worksheet) -> tuple[ColumnEntry, ...]:
    """One entry for each column that holds anything, from left to right."""
    entries: dict[int, ColumnEntry] = {}
    for role in sheet.parsed:
        place = sheet.match.places[role]
        roles = tuple(other for other in sheet.parsed if sheet.match.places[other] == place)
        entries.setdefault(place, _used(sheet, roles))
    for place in unused_places(sheet):
        is_empty = not sheet.cells(place).filled().any()
        if sheet.match.headers[place] or not is_empty:
            entries[place] = _unused(sheet, place, is_empty)
    return tuple(entries[place] for place in sorted(entries))


def _used(sheet: Worksheet, roles: tuple[str, ...]) -> ColumnEntry:
    role = roles[0]
    column = sheet.match.column(role)
    is_needed_number = column.required and column.kind in ("count", "number", "flag", "any") and not column.header
    return ColumnEntry(
        sheet.header(role),
        "read",
        roles,
        named=sheet.is_named(role),
        unknown_words=() if sheet.is_named(role) else tuple(unexplained_words(sheet, role)),
        is_observation=is_needed_number and column.role not in ERRORS,
    )


def _unused(sheet: Worksheet, place: int, is_empty: bool) -> ColumnEntry:
    header = sheet.match.headers[place] or f"column {letters(place)}"
    if place in sheet.of_other_tables:
        return ColumnEntry(header, "other table")
    if header in sheet.filtered:
        return ColumnEntry(header, "filter")
    if is_empty:
        return ColumnEntry(header, "empty")
    columns = [column for column in sheet.match.layout.columns if not column.header]
    if roles := tuple(column.role for column in columns if fit(header, column)):
        return ColumnEntry(header, "rival", roles)
    return ColumnEntry(header, "no role")
