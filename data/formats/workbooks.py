"""Reading the sheets of xlsx, xls and ods files."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any
from xml.parsers import expat

from allee.data.errors import InputError, unknown_name
from allee.data.formats import display_ods, display_xls, display_xlsx
from allee.data.formats.display import Display
from allee.data.grid import Grid, grid_from_rows
from allee.data.limits import check_limit
from allee.data.origins import place_of
from allee.data.text import fold

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FILLED_CELL = re.compile(rb"""[<:]c (?:[^>]*? )??r=["']([A-Z]{1,9})(\d{1,12})["'][^>]*(?<!/)>""")


def is_workbook(raw: bytes) -> bool:
    """Whether the content is a workbook, whatever the file is called."""
    return raw.startswith(_SIGNATURES)


def read_sheets(raw: bytes, sheet: str | None) -> tuple[list[str], dict[str, Grid]]:
    """The names of the visible sheets, and by name the cells of `sheet`, or else of them all."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_explained():
        if raw.startswith(b"PK"):
            _check_archive(raw)
        else:
            _check_xls(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    names = visible = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]
    if sheet is not None:
        every = [about.name for about in sheets]
        names = [sheet] if sheet in every else [name for name in every if fold(name) == fold(str(sheet))]
        if not names:
            raise unknown_name("sheet", str(sheet), every)
    with _damage_explained():
        displays = _displays(raw, names, book.sheet_names)
        return visible, {name: _grid(book.get_sheet_by_name(name), displays[name]) for name in names}


def _displays(raw: bytes, names: Sequence[str], every: Sequence[str]) -> dict[str, Display]:
    try:
        if not raw.startswith(b"PK"):
            return {name: display_xls.read_display(raw, every.index(name)) for name in names}
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if "content.xml" not in archive.namelist():
                return {name: display_xlsx.read_display(archive, name) for name in names}
            displays = display_ods.read_displays(archive)
            return {name: displays[name] for name in names}
    except (LookupError, StopIteration, SyntaxError, struct.error):
        raise ValueError("its formats and formulas cannot be read") from None


def _grid(sheet: Any, display: Display) -> Grid:
    if sheet.end is None:
        return grid_from_rows([])
    check_limit("cells", (sheet.end[0] + 1) * (sheet.end[1] + 1))
    rows = sheet.to_python(skip_empty_area=False)
    display.merged += sheet.merged_cell_ranges or ()
    formats = display.apply(rows)
    # True would otherwise be taken for 1
    grid = grid_from_rows([str(cell) if cell.__class__ is bool else cell for cell in row] for row in rows)
    return replace(grid, merged=display.merged, formats=formats, struck=display.struck)


@contextmanager
def _damage_explained() -> Iterator[None]:
    from python_calamine import CalamineError, PasswordError

    try:
        yield
    except PasswordError:
        raise InputError("The workbook has a password. Save a copy without one.") from None
    except BaseException as error:
        damage = (CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, RuntimeError, OSError)
        panic = type(error).__name__ == "PanicException"  # raised by the compiled reader, and not importable
        if isinstance(error, InputError) or not (panic or isinstance(error, (*damage, ValueError))):
            raise
        raise InputError(
            f"This is not a workbook that can be read, or it is damaged ({error}). "
            "Open it in a spreadsheet program and save it as xlsx or CSV."
        ) from None


def _check_xls(raw: bytes) -> None:
    """The compiled reader prints a trace of its own for a file that ends before its tables of contents do."""
    head = raw[:512].ljust(512, b"\0")
    size = 1 << min(head[30], 12)
    directory = int.from_bytes(head[48:52], "little")
    last_table = max((sector for sector in struct.unpack("<109I", head[76:]) if sector < 0xFFFFFFFA), default=0)
    if len(raw) < max((last_table + 2) * size, (directory + 1) * size + 256):
        raise EOFError("it is cut short")


def _check_archive(raw: bytes) -> None:
    """A sheet is loaded as a full rectangle, so a small file can ask for any amount of memory. Measure it first."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_limit("unpacked_bytes", sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if name == "xl/workbook.bin":
                raise InputError("Binary workbooks (xlsb) are not read. Save it as xlsx or CSV.")
            if name == "content.xml" or re.search(r"sheets/[^/]+\.xml$", name):
                measure = _measure_ods if name == "content.xml" else _measure_xlsx
                with archive.open(name) as member:
                    measure(member)


def _measure_xlsx(member: IO[bytes]) -> None:
    height = width = 0
    tail = b""
    while block := member.read(1 << 20):
        if found := _FILLED_CELL.findall(tail + block):
            letters, rows = zip(*found, strict=True)
            last = max(set(letters), key=lambda name: (len(name), name))
            width = max(width, place_of(last.decode()) + 1)
            height = max(height, *map(int, set(rows)))
            check_limit("cells", height * width)
        tail = block[-200:]


def _measure_ods(member: IO[bytes]) -> None:
    row = column = width = cells = earlier = 0

    def visit(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, width, cells, earlier
        if tag == "table:table":
            earlier += cells  # all sheets of an ods file are loaded at once
            row = width = cells = 0
        elif tag == "table:table-row":
            row += int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                width = max(width, column)
                cells = row * width
                check_limit("cells", earlier + cells)

    parser = expat.ParserCreate()
    parser.StartElementHandler = visit
    parser.ParseFile(member)
