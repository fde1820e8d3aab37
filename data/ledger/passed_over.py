"""Columns that are not used, though the model may need them."""

import re

import numpy as np
import pandas as pd

from allee.data.guesses import guess
from allee.data.headers.hints import error_of_another, likely_headers
from allee.data.headers.names import fit
from allee.data.ledger.worksheet import Worksheet
from allee.data.notes import Note
from allee.data.roles import DECISIVE
from allee.data.schema import Column


def account_for_unused_columns(sheet: Worksheet, frame: pd.DataFrame) -> None:
    """Note each unused column that could serve a role. `frame` holds the values in use."""
    match = sheet.match
    for column in match.layout.columns:
        if column.numbered or column.header:
            continue
        if column.role in match.places:
            _note_rivals(sheet, column)
        else:
            _note_candidates(sheet, column.role, frame)
    if not sheet.origins:
        _note_numbers_without_header(sheet)
    se_assumed = "se" in frame and not sheet.is_named("se")
    if se_assumed and error_of_another(match.places["se"], match, sheet.grid, sheet.rows.positions, frame):
        sheet.note(guess("table.error_of_another", header=match.header("se"), count=match.header("count")))


def _note_candidates(sheet: Worksheet, role: str, frame: pd.DataFrame) -> None:
    """Columns that may hold an optional role which has none."""
    headers = likely_headers(role, sheet.match, sheet.grid, sheet.rows.positions, frame)
    if headers and role in DECISIVE:
        sheet.note(guess("table.decisive_column_unused", headers=headers, role=role))
    elif headers:
        sheet.note(Note.of("table.column_unused", headers=headers, role=role))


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
