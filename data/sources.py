"""Opening a file or a DataFrame, and choosing the sheet or the separator under which it fits."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.formats.decoding import decode
from allee.data.formats.delimited import SEPARATORS, plain_lines, split_text
from allee.data.formats.mark import is_inp, read_inp
from allee.data.formats.workbooks import is_workbook, read_sheets
from allee.data.grid import Grid, grid_from_frame
from allee.data.headers.locating import SEARCHED_ROWS
from allee.data.limits import LIMITS, check_limit
from allee.data.schema import Layout
from allee.data.shapes.choosing import Shape, find_shape, with_nearest_layout
from allee.data.shapes.histories import with_histories
from allee.data.shapes.refusals import require_fit
from allee.data.table import ReadOptions
from allee.data.text import listed

_EMPTY = "There is no table in it: it is empty."
_OTHER_FORMATS = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "a compressed file",
    rb"%PDF": "a PDF",
    rb"\x89HDF|CDF[\x01\x02]": "a netCDF file, such as a saved fit",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "a web page or XML",
}


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells with the header that fits best, and sentences on how they were got.

    Attributes:
        name: That of the sheet, in a workbook.
        visible: The names of the workbook's visible sheets.
        candidates: Those of the sheets that it was chosen from.
        fitting: Those of the candidates that fit.
    """

    grid: Grid
    shape: Shape
    reading: tuple[str, ...]
    guessed_encoding: str = ""
    name: str | None = None
    visible: Sequence[str] = ()
    candidates: Sequence[str] = ()
    fitting: Sequence[str] = ()


def open_sheet(source: str | os.PathLike[str] | pd.DataFrame, layouts: Sequence[Layout], options: ReadOptions) -> Sheet:
    """The cells of `source` and the header among them, whether or not it has every role."""
    if isinstance(source, pd.DataFrame):
        sheet = _from_frame(source, layouts, options)
    else:
        sheet = _from_file(Path(source).expanduser(), layouts, options)
    return replace(sheet, shape=with_nearest_layout(sheet.shape, sheet.grid, layouts))


def require_usable(sheet: Sheet) -> None:
    """Raise an `InputError` unless this is the one sheet that fits."""
    if len(sheet.fitting) > 1:
        raise InputError(f"Several sheets hold such a table: {listed(sheet.fitting)}. Choose one with `--sheet NAME`.")
    try:
        require_fit(sheet.grid, sheet.shape)
    except InputError as error:
        if sheet.name is None:
            raise
        message = f"Sheet {sheet.name!r}: {error.text}"
        if len(sheet.candidates) > 1:
            message += f" The sheets are {listed(sheet.candidates)}; choose with `--sheet NAME`."
        raise InputError(message) from None


def _from_frame(frame: pd.DataFrame, layouts: Sequence[Layout], options: ReadOptions) -> Sheet:
    _require_no_sheet(options)
    note = "Rows of the DataFrame are numbered as a spreadsheet would show them: its first is row 2."
    return _only_sheet(grid_from_frame(frame), layouts, options, note, _by_position(frame, options))


def _from_file(path: Path, layouts: Sequence[Layout], options: ReadOptions) -> Sheet:
    """The content says which format a file has, whatever it is called."""
    raw = _bytes(path)
    if is_workbook(raw):
        return _from_workbook(raw, layouts, options)
    _require_no_sheet(options)
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, raw):
            raise InputError(f"This is {kind}, not a table. Give the table as CSV, xlsx, xls or ods.")
    text, encoding, guessed = decode(raw, options.encoding)
    del raw  # a large file is not kept twice
    text = plain_lines(text)
    if not re.search(r"\w", text):
        raise InputError(_EMPTY)
    if is_inp(path, text):
        grid, note = read_inp(text)
        return _only_sheet(grid, layouts, options, note)
    separator = max(SEPARATORS, key=lambda separator: _separator_merit(text, separator, layouts, options))
    note = f"Read as {encoding} text separated by {SEPARATORS[separator]}."
    sheet = _only_sheet(split_text(text, separator), layouts, options, note)
    return replace(_past_row_names(sheet, text), guessed_encoding=encoding if guessed else "")


def _require_no_sheet(options: ReadOptions) -> None:
    if options.sheet is not None:
        raise InputError(f"This is not a workbook, so it has no sheet {options.sheet!r}. Leave out `--sheet`.")


def _bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("This is a folder. Name the file in it that holds the table.")
        size = path.stat().st_size
        check_limit("file_bytes", size)
        with path.open("rb") as file:
            raw = file.read() if size else file.read(LIMITS["file_bytes"].most + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError("There is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Could not read it: {error.strerror}. If another program has it open, close it.") from None
    check_limit("file_bytes", len(raw))
    return raw


def _by_position(frame: pd.DataFrame, options: ReadOptions) -> bool:
    """Whether a number in `columns` is a position. Where it is a label of the DataFrame, it means that."""
    return not set(options.columns.values()) & set(map(str, frame.columns))


def _only_sheet(grid: Grid, layouts: Sequence[Layout], options: ReadOptions, note: str, numbers: bool = True) -> Sheet:
    grid = with_histories(grid, layouts, options.columns)
    shape = find_shape(grid, layouts, options.columns, numbers)
    if shape is None:
        raise InputError(_EMPTY)
    return Sheet(grid, shape, (note,))


def _from_workbook(raw: bytes, layouts: Sequence[Layout], options: ReadOptions) -> Sheet:
    visible, grids = read_sheets(raw, options.sheet)
    grids = {name: with_histories(grid, layouts, options.columns) for name, grid in grids.items()}
    shapes = {name: shape for name, grid in grids.items() if (shape := find_shape(grid, layouts, options.columns))}
    if not shapes:
        raise InputError(_EMPTY)
    fitting = [name for name, shape in shapes.items() if shape.fits]
    fitting = [name for name in fitting if shapes[name].is_ordinary] or fitting
    name = max(fitting or shapes, key=lambda name: shapes[name].heading.match.merit)
    reading = [f"Read from the sheet {name!r}."]
    if others := [other for other in shapes if other != name]:
        reading.append(f"Sheets not read: {listed(others)}.")
    return Sheet(
        grids[name], shapes[name], tuple(reading), name=name, visible=visible, candidates=list(shapes), fitting=fitting
    )


def _separator_merit(text: str, separator: str, layouts: Sequence[Layout], options: ReadOptions) -> tuple[float, ...]:
    """Greater where a header fits and the rows below it have as many fields as it has."""
    if separator not in text[:1_000_000] and separator not in ", ":
        return (-1,)
    grid = with_histories(split_text(text, separator, SEARCHED_ROWS + 20), layouts, options.columns)
    shape = find_shape(grid, layouts, options.columns)
    if shape is None:
        return (-1,)
    heading = shape.heading
    if shape.turned or not heading.depth:
        below = grid.widths[shape.turned.positions] if shape.turned else grid.widths[heading.position + 1 :]
        width = below[0]
    else:
        below = grid.widths[heading.position + 1 :]
        width = heading.width(grid)
    below = below[below > 0]
    even = float(np.mean((below == width) | (below == width + 1))) if len(below) else 0.0
    used = len(heading.match.places) if shape.is_ordinary or not shape.fits else 2
    if separator.startswith(" "):  # spaces also part the words of a header, so they must explain the rows too
        return shape.fits and even > 0.5, even > 0.5 and width > 1, used, even
    return shape.fits, width > 1 and bool((below > 1).any()), used, even


def _past_row_names(sheet: Sheet, text: str) -> Sheet:
    """R's `write.table` puts a name before each row and no header above the names."""
    grid = sheet.grid
    heading = sheet.shape.heading
    start = heading.position + 1
    if not heading.depth or not sheet.shape.is_ordinary:
        return sheet
    width = int(grid.widths[start - 1])
    body = start + np.flatnonzero(grid.widths[start:] > 1)
    if not len(body) or (grid.widths[body] != width + 1).any() or not grid.columns[width].filled()[body].any():
        return sheet
    names = grid.columns[0].take(body).values
    counting = all(name == str(number) for number, name in enumerate(names, 1))
    quoted = re.search(rf'"\n"{re.escape(str(names[0]))}"', text[:100_000])
    if len(names) < len(body) or not (counting or quoted):
        return sheet
    match = heading.match
    shifted = replace(
        match,
        headers=["", *match.headers[:width]],
        places={role: place + 1 for role, place in match.places.items()},
        rivals={role: tuple(place + 1 for place in places) for role, places in match.rivals.items()},
    )
    grid.widths[start - 1] += 1
    note = "The first field of each row is R's row name."
    return Sheet(grid, replace(sheet.shape, heading=replace(heading, match=shifted)), (*sheet.reading, note))
