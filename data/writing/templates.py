"""Tables for field staff to fill in."""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Layout
from allee.data.writing.files import write_file
from allee.data.writing.spreadsheets import csv_bytes, frame_rows, write_sheets

_MADE_UP = "The rows below are made up. Replace them with your own and then delete this line."
_FORMS = {
    "count": "a whole number",
    "number": "a number",
    "year": "as 2019 or 2019/20",
    "date": "as YYYY-MM-DD",
    "label": "any name",
    "sex": "M or F",
    "flag": "yes or no",
    "any": "a number, or yes or no",
}


def write_template(layout: Layout, path: str | os.PathLike[str]) -> Path:
    """Write the layout's example as a .csv or .xlsx file, under `#` lines that explain each column.

    The file reads back as it is, marked as simulated until its first line is deleted.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"A template is a .csv or an .xlsx file, and {os.fspath(path)!r} is neither.")
    notes = [f"# {' '.join(note.split())}" for note in _notes(layout)]
    blank: dict[str, list[object]] = {_header(column): [] for column in layout.columns}
    rows = list(frame_rows(pd.DataFrame(dict(layout.example) or blank, dtype=object)))
    if suffix == ".csv":
        return write_file(path, csv_bytes(rows, above="".join(f"{note}\r\n" for note in notes)))
    return write_sheets({layout.name: [*([note] for note in notes), *rows]}, path, header_row=len(notes) + 1)


def _notes(layout: Layout) -> Iterator[str]:
    """The lines above the header, which say what goes in each column."""
    if layout.example:
        yield _MADE_UP
    for column in layout.columns:
        name = f"{column.role}_1 and so on" if column.numbered else column.role
        form = _FORMS[column.kind] + (f"; unit: {column.unit}" if column.unit else "")
        need = "" if column.required else "; an optional column"
        yield f"{name}: {column.meaning.rstrip('.')} ({form}{need})"
    yield "Leave a cell empty where the value is not known. Write 0 only for a true zero."


def _header(column: Column) -> str:
    return f"{column.role}_1" if column.numbered else column.role
