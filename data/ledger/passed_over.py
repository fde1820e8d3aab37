"""Columns that are not used, though the model may need them."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from allee.data.cells.units import is_unit, multiple_of
from allee.data.guesses import guess
from allee.data.headers.hints import error_of_another, likely_headers
from allee.data.headers.names import OVER, fit, key, words
from allee.data.headers.synonyms import shared_synonyms
from allee.data.ledger.columns import unused_places
from allee.data.ledger.worksheet import Worksheet
from allee.data.notes import Note
from allee.data.origins import letters
from allee.data.roles import DECISIVE, MOVES
from allee.data.schema import Column

_MOST_UNITS = 20
_EVERYDAY_WORDS = ("minimum", "lower", "upper")
"""Roles whose names also begin other headers, such as "Minimum temperature"."""


def account_for_unused_columns(sheet: Worksheet, frame: pd.DataFrame) -> None:
    """Note each unused column that could serve a role. `frame` holds the values in use."""
    match = sheet.match
    for column in match.layout.columns:
        if column.numbered or column.header:
            continue
        if column.role in match.places:
            _note_rivals(sheet, column)
        else:
            _note_candidates(sheet, column, frame)
    _note_columns_of_units(sheet)
    if not sheet.origins:
        _note_numbers_without_header(sheet)
    se_assumed = "se" in frame and not sheet.is_named("se")
    is_as_written = se_assumed and np.array_equal(sheet.numbers(match.places["se"]), frame["se"], equal_nan=True)
    if is_as_written and error_of_another(match.places["se"], match, sheet.grid, sheet.rows.positions, frame):
        sheet.note(guess("table.error_of_another", header=match.header("se"), count=match.header("count")))


def _note_candidates(sheet: Worksheet, column: Column, frame: pd.DataFrame) -> None:
    """Columns that may hold an optional role which has none. One that has the role's very name in it leads."""
    role = column.role
    likely = likely_headers(role, sheet.match, sheet.grid, sheet.rows.positions, frame)
    named = [sheet.match.headers[place] for place in _qualified_names(sheet, column, likely, frame)]
    is_noted = len(likely) == 1 and any(note.leads and note.values.get("header") in likely for note in sheet.rows.notes)
    if named or (likely and role in DECISIVE):
        sheet.note(guess("table.decisive_column_unused", headers=list(dict.fromkeys(named + likely)), role=role))
    elif likely and not is_noted:
        sheet.note(Note.of("table.column_unused", headers=likely, role=role))


def _qualified_names(sheet: Worksheet, column: Column, likely: list[str], frame: pd.DataFrame) -> Iterator[int]:
    """The unused columns of numbers that are headed by a name of the role and further words, as "Herd size spring"."""
    if not (column.is_numeric or column.role == "minimum"):
        return
    for place in unused_places(sheet):
        header = sheet.match.headers[place]
        if OVER in header or place in sheet.of_other_tables or not _has_name(header, column, header in likely):
            continue
        if column.role == "se" and error_of_another(place, sheet.match, sheet.grid, sheet.rows.positions, frame):
            continue
        is_another_role = any(fit(header, other) for other in sheet.match.layout.columns)
        if np.isfinite(sheet.numbers(place)).any() and not is_another_role:
            yield place


def _has_name(header: str, column: Column, values_suit: bool) -> bool:
    """Whether the header begins or ends with a name of the role."""
    if column.role in _EVERYDAY_WORDS:
        return values_suit and words(header)[:1] == [column.role]
    names = [column.role]
    if column.role not in MOVES or values_suit:  # "Harvest rate" is not a number removed
        names += [*column.synonyms, *shared_synonyms(column)]
    own = words(header)
    return any(name in (own[: len(name)], own[-len(name) :]) for name in map(words, names) if name)


def _note_rivals(sheet: Worksheet, column: Column) -> None:
    """Columns that are named for a role which another one serves."""
    used = sheet.match.header(column.role)
    for header in sheet.match.unused():
        without_number = re.sub(r"[\W_]?\d\d?$", "", header)
        if fit(header, column):
            if column.is_numeric and not sheet.is_named(column.role):
                sheet.note(guess("table.rival_column", header=header, used=used, role=column.role))
        elif fit(without_number, column):
            sheet.note(Note.of("table.column_named_alike", header=header, used=used))


def _note_numbers_without_header(sheet: Worksheet) -> None:
    """Numbers with no header, just after those of a role, may be more of the same under a merged one."""
    match = sheet.match
    for role, place in match.places.items():
        last = place
        while list(match.headers[last + 1 : last + 2]) == [""] and np.isfinite(sheet.numbers(last + 1)).mean() > 0.5:
            last += 1
        if last > place and match.column(role).is_numeric:
            sheet.note(guess("table.no_header", header=match.header(role), role=role, first=place + 1, last=last + 1))


def _note_columns_of_units(sheet: Worksheet) -> None:
    """A column may give the unit of each row. That matters if it is a multiple or a percentage, or changes."""
    for place in unused_places(sheet):
        texts = [cell for cell in sheet.cells(place).values[:_MOST_UNITS] if isinstance(cell, str) and cell]
        scales = [text for text in texts if multiple_of(f"({text})")[1] or key(text) == "percent"]
        is_of_units = not {"unit", "units", "unite"}.isdisjoint(words(sheet.match.headers[place]))
        units = [text for text in texts if is_unit(text)] if is_of_units else []
        if any(not text.isdecimal() for text in scales) or len(units) > 1:
            header = sheet.match.headers[place] or f"column {letters(place)}"
            sheet.note(guess("table.column_of_units", header=header, units=[*scales, *units]))
