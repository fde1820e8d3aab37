"""The files that a tab works on: uploads under safe names, the bundled examples, and mended copies of tables."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

from allee.app.draft import Cell, Draft, draft_of
from allee.data.errors import InputError
from allee.data.grid import Grid, Percent, Unsaved
from allee.data.origins import place_of
from allee.data.schema import Layout
from allee.data.sources import Sheet
from allee.data.writing.files import write_file
from allee.data.writing.spreadsheets import write_sheets
from allee.data.writing.templates import write_template
from allee.examples import example
from allee.models.catalogue import BUNDLED, find_model

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # names that Windows reserves
_LONGEST_STEM = 60


def safe_name(name: str) -> str:
    """A name that stays in its folder and is legal on every system, as near as may be to the user's own."""
    name = re.split(r"[/\\]", name)[-1]  # without any folders
    name = re.sub(r'[<>:"|?*\x00-\x1f]', "_", name)
    name = name.lstrip("~. ").rstrip(". ")
    if _DEVICES.match(name):
        name = f"_{name}"
    path = Path(name or "table")
    if path.suffix.lower() in (".toml", ".py"):
        raise InputError(f"{path} is a study file or a program. Give the table itself, or a saved fit.")
    return path.stem[:_LONGEST_STEM] + path.suffix[:10]


def is_saved_fit(path: Path) -> bool:
    """Whether a file begins as a saved fit does, with the signature of HDF5."""
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def usual_layouts(model: str) -> Sequence[Layout]:
    """The forms of table that a model reads before any setting is given."""
    kind = find_model(model)
    return kind(**kind.example_settings()).layouts()


def example_draft(model: str, folder: Path) -> Draft:
    """The draft of a model's example: the first fit of its bundled study, or its bundled table, or its template."""
    about = BUNDLED[model]
    if about.has_demo:
        study = tomllib.loads(example(f"{model}.toml").read_text(encoding="utf-8"))
        entry = {"seed": study["seed"], **next(iter(study["fits"].values()))}
        return draft_of(entry, study["title"], example(entry["data"]))
    if about.example_table:
        table = example(about.example_table)
    else:
        table = write_template(usual_layouts(model)[0], folder / f"{model}_made_up.csv")
    return draft_of({"model": model, "seed": 1, "settings": find_model(model).example_settings()}, "", table)


def write_mended(source: Path, sheet: Sheet, edits: Mapping[Cell, str], folder: Path) -> Path:
    """Write into `folder` a copy of one sheet with some cells retyped. All else reads as it did, on the same rows."""
    grid = sheet.grid
    changes = {_anchor(grid, row - 1, place_of(column)): text for (row, column), text in edits.items()}
    stem = f"{source.stem.removesuffix('-mended')}-mended"
    if grid.separator:
        return write_file(folder / f"{stem}{source.suffix}", _as_text(sheet, changes).encode("utf-8-sig"))
    return _write_workbook(sheet, changes, folder / f"{stem}.xlsx")


def _anchor(grid: Grid, position: int, place: int) -> tuple[int, int]:
    """The row and column, from 0, that hold a cell's value. For a merged range that is its first cell."""
    for (top, left), (bottom, right) in grid.merged:
        if top <= position <= bottom and left <= place <= right:
            return top, left
    return position, place


def _as_text(sheet: Sheet, changes: Mapping[tuple[int, int], str]) -> str:
    """The sheet as delimited text, with new text in the cells that `changes` gives by row and column from 0."""
    grid = sheet.grid
    heading = sheet.shape.heading
    rows = [grid.row(position) for position in range(grid.height)]
    widths = grid.widths.tolist()
    if _lacks_header_of_row_names(sheet):
        rows[heading.position].insert(0, "")
    for (position, place), text in changes.items():
        rows[position][place] = text
    for position in {position for position, _ in changes}:
        filled = [place + 1 for place, text in enumerate(rows[position]) if text]
        widths[position] = max([widths[heading.position], *filled])
        if grid.separator.startswith(" "):  # between spaces, an empty cell would vanish
            rows[position] = [text or "NA" for text in rows[position]]
    return "".join(_line(row[:width], grid.separator) for row, width in zip(rows, widths, strict=True))


def _lacks_header_of_row_names(sheet: Sheet) -> bool:
    """Whether the header was read as starting one column in, as R writes it above its row names."""
    heading = sheet.shape.heading
    if heading.depth != 1 or not sheet.shape.is_ordinary:
        return False
    return bool(sheet.grid.row(heading.position)[0]) and not heading.match.headers[0]


def _line(cells: Sequence[str], separator: str) -> str:
    """One row as a line of delimited text. A blank row or a comment gets no quotes."""
    if not any(cells) or cells[0].startswith("# "):
        return separator.join(cells) + "\r\n"
    return separator.join(_quoted(cell, separator) for cell in cells) + "\r\n"


def _quoted(cell: str, separator: str) -> str:
    """A cell in quotes if it needs them to be read back as one cell."""
    if any(mark in cell for mark in (separator, '"', "\n")) or (not cell and separator.startswith(" ")):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def _write_workbook(sheet: Sheet, changes: Mapping[tuple[int, int], str], path: Path) -> Path:
    """Write the sheet with its `changes` as a workbook.

    Percentages, merged ranges and formulas with no result bear on how a sheet is read, so they are kept.
    """
    from openpyxl import load_workbook

    grid = sheet.grid
    rows: list[list[object]] = [[column[position] for column in grid.columns] for position in range(grid.height)]
    for (position, place), text in changes.items():
        is_plain_integer = re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text)  # a workbook keeps 15 digits
        rows[position][place] = int(text) if is_plain_integer else text
    filled = ([None if value == "" else value for value in row] for row in rows)
    book = load_workbook(write_sheets({sheet.name or "Sheet": filled}, path, sheet.shape.heading.position + 1))
    written = book.worksheets[0]
    for number, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            if isinstance(value, Percent):
                written.cell(number, place, value.points / 100).number_format = "0.0#%"
            elif isinstance(value, Unsaved):
                written.cell(number, place, str(value))
    for (top, left), (bottom, right) in grid.merged:
        written.merge_cells(start_row=top + 1, start_column=left + 1, end_row=bottom + 1, end_column=right + 1)
    book.save(path)
    return path
