"""Number formats, rich text, errors, formulas with no saved result and merged cells in an ods workbook.

Each cell keeps the text that it shows, so its format is worked out from that.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from allee.data.cells.parsed import is_error
from allee.data.formats.display import PLAIN, Display, Look, NumberFormat, rich_text
from allee.data.grid import Unsaved
from allee.data.limits import check_limit

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER_SHOWN = re.compile(r"(\D*?)[-−(]?([.,]?\d(?:[\d.,'\s]*\d)?)(?:[eE][-+]?\d+)?\)?(.*)")


def read_displays(archive: zipfile.ZipFile) -> dict[str, Display]:
    """What every sheet shows, by its name."""
    displays = {}
    looks: dict[str, Look] = {}
    display = Display()
    row = 0
    with archive.open("content.xml") as member:
        for _, element in ElementTree.iterparse(member):  # each element comes as it ends, and the styles come first
            if element.tag == f"{_STYLE}style":
                looks[element.get(f"{_STYLE}name", "")] = _look(element)
            elif element.tag == f"{_TABLE}table":
                displays[element.get(f"{_TABLE}name", "")] = display
                display = Display()
                row = 0
            elif element.tag == f"{_TABLE}table-row":
                rows = range(row, row + _number(element, "rows-repeated"))
                _scan_row(element, rows, looks, display)
                row = rows.stop
                element.clear()
    return displays


def _look(style: Element) -> Look:
    font = style.find(f"{_STYLE}text-properties")
    if font is None:
        return "plain"
    if font.get(f"{_STYLE}text-line-through-style", "none") != "none":
        return "struck"
    height = font.get(f"{_STYLE}text-position", "0")  # such as "super 58%" or "-33% 58%"
    if height.startswith(("sub", "-")):
        return "lowered"
    return "plain" if height.startswith("0") else "raised"


def _scan_row(element: Element, rows: range, looks: Mapping[str, Look], display: Display) -> None:
    columns = range(0)
    for cell in element:
        columns = range(columns.stop, columns.stop + _number(cell, "columns-repeated"))
        down = _number(cell, "rows-spanned")
        across = _number(cell, "columns-spanned")
        if down > 1 or across > 1:
            display.merged.append(((rows.start, columns.start), (rows.start + down - 1, columns.start + across - 1)))
        lines = cell.findall(f"{_TEXT}p")
        text = _text_shown(cell, lines, looks)
        shown = _format(cell, _plain_text(lines))
        is_struck = bool(lines) and looks.get(cell.get(f"{_TABLE}style-name", "")) == "struck"
        if text or shown != PLAIN or is_struck:
            check_limit("cells", rows.stop * columns.stop)
        if text:
            display.texts |= dict.fromkeys(product(rows, columns), text)
        elif shown != PLAIN:
            display.formats |= dict.fromkeys(product(rows, columns), shown)
        if is_struck:
            display.struck.update(product(rows, columns))


def _plain_text(lines: list[Element]) -> str:
    return " ".join("".join(line.itertext()).strip() for line in lines)


def _text_shown(cell: Element, lines: list[Element], looks: Mapping[str, Look]) -> str:
    """What stands in for an error, for rich text or for a formula with no saved result. "" for any other cell."""
    text = _plain_text(lines)
    if is_error(text):
        return text
    formula = cell.get(f"{_TABLE}formula")
    if formula and not lines and not any(name.endswith(("}value", "-value")) for name in cell.attrib):
        return Unsaved("=" + formula.partition("=")[2])
    rich = " ".join(rich_text(_runs(line, looks)).strip() for line in lines)
    return "" if rich == text else rich


def _runs(line: Element, looks: Mapping[str, Look]) -> Iterator[tuple[str, Look]]:
    yield line.text or "", "plain"
    for span in line:
        yield "".join(span.itertext()), looks.get(span.get(f"{_TEXT}style-name", ""), "plain")
        yield span.tail or "", "plain"


def _format(cell: Element, text: str) -> NumberFormat:
    """The format that turns the cell's value into the `text` that it shows."""
    kind = cell.get(f"{_OFFICE}value-type")
    if kind == "percentage":
        return NumberFormat(percent=100)
    parts = _NUMBER_SHOWN.fullmatch(text)
    if kind != "float" or not parts:
        return PLAIN
    value = abs(float(cell.get(f"{_OFFICE}value", 0)))
    # Which mark is the decimal one is not known, so the last is tried as one, and so is none.
    digits = re.sub(r"[^\d.]", "", parts[2].replace(",", "."))
    with_decimals = float(digits.replace(".", "", digits.count(".") - 1))
    if text.endswith("%"):
        return NumberFormat(percent=100 if abs(with_decimals - 100 * value) < abs(with_decimals - value) else 1)
    readings = (with_decimals, float(digits.replace(".", "")))
    misses = {divisor: min(abs(each - value / divisor) for each in readings) for divisor in (1.0, 1e3, 1e6)}
    is_scaled = misses[1.0] > 0.5 and min(misses.values()) <= 0.5 and "e" not in text.lower()
    divisor = min(misses, key=misses.__getitem__) if is_scaled else 1.0
    return NumberFormat(divisor=divisor, before=parts[1].strip(), after=parts[3].strip())


def _number(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
