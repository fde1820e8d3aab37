"""Number formats, rich text, errors and formulas with no saved result in an xlsx workbook."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from allee.data.formats.display import (
    BUILT_IN_FORMATS,
    PLAIN,
    Display,
    Look,
    NumberFormat,
    Place,
    number_format,
    rich_text,
)
from allee.data.grid import Unsaved
from allee.data.origins import place_of

_SET_APART = rb"[<:](?:vertAlign|strike)\b"
_SPECIAL = re.compile(rb"""[<:]f[ >/]|t=["']e["']|""" + _SET_APART)
_LOOKS: dict[str | None, Look] = {"superscript": "raised", "subscript": "lowered"}


@dataclass(eq=False)
class _Shared:
    """What the sheets of a workbook share. Cells refer to styles and strings by number, kept here as text.

    Attributes:
        formats: By style, the number formats that are not plain.
        struck: The styles whose font is struck through.
        strings: The shared strings that have raised, lowered or struck digits.
    """

    formats: dict[str, NumberFormat] = field(default_factory=dict)
    struck: set[str] = field(default_factory=set)
    strings: dict[str, str] = field(default_factory=dict)


def read_display(archive: zipfile.ZipFile, sheet: str) -> Display:
    """What the sheet with that name shows. One that holds only plain values is not parsed a second time."""
    parts = {name.lower(): name for name in archive.namelist()}
    book = ElementTree.fromstring(archive.read(parts["xl/workbook.xml"]))
    links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
    path = parts[_path_of(sheet, book, links)]
    shared = _Shared()
    if "xl/styles.xml" in parts:
        _read_styles(archive.read(parts["xl/styles.xml"]), shared)
    if "xl/sharedstrings.xml" in parts:
        shared.strings = _rich_strings(archive.read(parts["xl/sharedstrings.xml"]))
    with archive.open(path) as member:
        if not (shared.formats or shared.struck or shared.strings or _has_special_cells(member)):
            return Display()
    uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    with archive.open(path) as member:
        return _scan(member, shared, uncalculated)


def _path_of(sheet: str, book: Element, links: Element) -> str:
    """Where the sheet is in the archive, in lower case."""
    entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    link = next(value for name, value in entry.items() if name.endswith("}id"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link).lower()
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/").replace("xl/xl/", "xl/")


def _read_styles(xml: bytes, shared: _Shared) -> None:
    styles = ElementTree.fromstring(xml)
    formats = {str(number): each for number, each in BUILT_IN_FORMATS.items()}
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        formats[each.get("numFmtId", "")] = number_format(each.get("formatCode", ""))
    fonts = enumerate(styles.iterfind("{*}fonts/{*}font"))
    struck_fonts = {str(number) for number, font in fonts if _look(font) == "struck"}
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        shown = formats.get(style.get("numFmtId", ""), PLAIN)
        if shown != PLAIN:
            shared.formats[str(number)] = shown
        if style.get("fontId") in struck_fonts:
            shared.struck.add(str(number))


def _rich_strings(xml: bytes) -> dict[str, str]:
    if not re.search(_SET_APART, xml):
        return {}
    texts = map(_rich_string, ElementTree.fromstring(xml).iterfind("{*}si"))
    return {str(number): text for number, text in enumerate(texts) if text}


def _rich_string(string: Element) -> str:
    """The text of a string that is made of runs, if any of its digits are set apart. Otherwise ""."""
    runs = [(run.findtext("{*}t", ""), _look(run.find("{*}rPr"))) for run in string.iterfind("{*}r")]
    text = rich_text(runs)
    return "" if text == "".join(plain for plain, _ in runs) else text


def _look(font: Element | None) -> Look:
    if font is None:
        return "plain"
    strike = font.find("{*}strike")
    if strike is not None and strike.get("val", "1") in ("1", "true"):
        return "struck"
    height = font.find("{*}vertAlign")
    return "plain" if height is None else _LOOKS.get(height.get("val"), "plain")


def _has_special_cells(member: IO[bytes]) -> bool:
    tail = b""
    while block := member.read(1 << 20):
        if _SPECIAL.search(tail + block):
            return True
        tail = block[-12:]  # a tag may be cut in two
    return False


def _scan(member: IO[bytes], shared: _Shared, uncalculated: bool) -> Display:
    """Some programs that do not calculate store 0 for every formula, and mark the workbook as `uncalculated`."""
    display = Display()
    formulas_of_zero: dict[Place, str] = {}
    for place, cell in _cells(member):
        value = cell.findtext("{*}v", "")
        formula = cell.findtext("{*}f")
        style = cell.get("s", "0")
        if text := _text_shown(cell, value, formula, shared):
            display.texts[place] = text
        elif value and style in shared.formats:
            display.formats[place] = shared.formats[style]
        if style in shared.struck:
            display.struck.add(place)
        if formula is not None and value == "0":
            formulas_of_zero[place] = Unsaved(f"={formula}")
        elif formula is not None and value:
            uncalculated = False
    if uncalculated:
        display.texts |= formulas_of_zero
    return display


def _cells(member: IO[bytes]) -> Iterator[tuple[Place, Element]]:
    """Each cell with its place. A row or a cell that does not give its own follows the one before."""
    row = -1
    for _, element in ElementTree.iterparse(member):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789").upper()
            column = place_of(letters) if letters else column + 1
            yield (row, column), cell
        element.clear()


def _text_shown(cell: Element, value: str, formula: str | None, shared: _Shared) -> str:
    """What stands in for an error, for rich text or for a formula with no saved result. "" for any other cell."""
    kind = cell.get("t", "n")
    inline = cell.find("{*}is")
    if kind == "e" and value:
        return value
    if kind == "s" and value:
        return shared.strings.get(value, "")
    if inline is not None:
        return _rich_string(inline)
    gives_empty_text = kind == "str" and cell.find("{*}v") is not None
    if formula is not None and not value and not gives_empty_text:
        return Unsaved(f"={formula}")
    return ""
