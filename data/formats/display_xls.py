"""Number formats, rich text, errors and formulas with no saved result in an xls workbook.

The records (Microsoft's BIFF) are read here because xlrd does not tell a formula from its result.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from allee.data.formats.compound_files import word_at, workbook_stream
from allee.data.formats.display import BUILT_IN_FORMATS, PLAIN, Display, Look, NumberFormat, number_format, rich_text
from allee.data.grid import Unsaved

# The kinds of record
_BEGIN = 0x809
_END = 0x0A
_SHEET = 0x85
_FONT = 0x31
_FORMAT = 0x41E
_STYLE = 0xE0
_STRINGS = 0xFC
_CONTINUED = 0x3C
_STRING = 0xFD
_NUMBER = 0x203
_SHORT_NUMBER = 0x27E
_SHORT_NUMBERS = 0xBD
_ERROR = 0x205
_FORMULA = 0x06

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_HEIGHTS: dict[int, Look] = {1: "raised", 2: "lowered"}
_RESULT_IS_ERROR = b"\x02\xff\xff"
_RESULT_IS_EMPTY = b"\x03\xff\xff"
_EMPTY_TEXT = b"\x17\x00"
_SHARED_FORMULA = b"\x01"
_EXCEL_97 = b"\x00\x06"


@dataclass(eq=False)
class _Shared:
    """What the sheets of a workbook share.

    Attributes:
        starts: Where each sheet's records begin.
        styles: The number format of each style, and the look of its font.
        strings: By number, the shared strings that have raised, lowered or struck digits.
    """

    starts: list[int] = field(default_factory=list)
    styles: list[tuple[NumberFormat, Look]] = field(default_factory=list)
    strings: dict[int, str] = field(default_factory=dict)


def read_display(raw: bytes, index: int) -> Display:
    """What the sheet at `index` shows, among all those of the workbook."""
    stream = workbook_stream(raw)
    shared = _read_shared(stream)
    styles = dict(enumerate(shared.styles))
    display = Display()
    for kind, body in _records(stream, shared.starts[index]):
        row = word_at(body, 0)
        column = word_at(body, 2)
        if text := _failure(kind, body) or _rich_string(kind, body, shared):
            display.texts[row, column] = text
        elif kind in (_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FORMULA):
            # One record may hold a run of cells, with six bytes for each.
            for step in range((len(body) - 6) // 6 if kind == _SHORT_NUMBERS else 1):
                shown, look = styles.get(word_at(body, 4 + 6 * step), (PLAIN, "plain"))
                if shown != PLAIN:
                    display.formats[row, column + step] = shown
                if look == "struck":
                    display.struck.add((row, column + step))
    return display


def _read_shared(stream: bytes) -> _Shared:
    shared = _Shared()
    formats = dict(BUILT_IN_FORMATS)
    fonts: dict[int, Look] = {}
    string_records: list[bytes] = []
    last_kind = 0
    for kind, body in _records(stream, 0):
        if kind == _FONT:
            number = len(fonts) + (len(fonts) >= 4)  # no font has the number 4
            fonts[number] = "struck" if word_at(body, 2) & 8 else _HEIGHTS.get(word_at(body, 8), "plain")
        elif kind == _FORMAT:
            formats[word_at(body, 0)] = number_format(_format_code(body, stream[4:6] == _EXCEL_97))
        elif kind == _STYLE:
            shared.styles.append((formats.get(word_at(body, 2), PLAIN), fonts.get(word_at(body, 0), "plain")))
        elif kind == _SHEET:
            shared.starts.append(int.from_bytes(body[:4], "little"))
        elif kind == _STRINGS or (kind == _CONTINUED and last_kind == _STRINGS):
            string_records.append(body)
        if kind != _CONTINUED:
            last_kind = kind
    if string_records and set(fonts.values()) != {"plain"}:
        shared.strings = _rich_strings(_StringTable(string_records), fonts)
    return shared


def _format_code(body: bytes, is_excel_97: bool) -> str:
    if not is_excel_97:
        return body[3:].decode("latin-1")
    return body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1", "replace")


class _StringTable:
    """Reads on through the records of the shared strings. A string may be cut at the end of any of them."""

    def __init__(self, records: list[bytes]) -> None:
        self.content = b"".join(records)
        self.offset = 0
        self.ends = [len(records[0])]
        for record in records[1:]:
            self.ends.append(self.ends[-1] + len(record))
        self.record = 0

    def number(self, size: int) -> int:
        """The next `size` bytes, as a number."""
        self.offset += size
        return int.from_bytes(self.content[self.offset - size : self.offset], "little")

    def text(self, length: int, is_wide: bool) -> str:
        """The next `length` characters. Where they run into another record, it first says how wide they are there."""
        text = ""
        while length:
            while self.ends[self.record] < self.offset:
                self.record += 1
            if self.offset == self.ends[self.record]:
                is_wide = bool(self.number(1) & 1)
                self.record += 1
            width = 2 if is_wide else 1
            taken = min(length, max((self.ends[self.record] - self.offset) // width, 1))
            piece = self.content[self.offset : self.offset + taken * width]
            text += piece.decode("utf-16-le" if is_wide else "latin-1", "replace")
            self.offset += taken * width
            length -= taken
        return text


def _rich_strings(table: _StringTable, fonts: dict[int, Look]) -> dict[int, str]:
    strings = {}
    table.number(4)  # how often they are used
    for number in range(min(table.number(4), len(table.content))):
        length = table.number(2)
        flags = table.number(1)
        run_count = table.number(2) if flags & 8 else 0
        phonetic_bytes = table.number(4) if flags & 4 else 0
        text = table.text(length, is_wide=bool(flags & 1))
        # A run is where it begins and its font.
        runs = [(0, -1), *((table.number(2), table.number(2)) for _ in range(run_count)), (len(text), -1)]
        table.offset += phonetic_bytes
        rich = rich_text((text[start:end], fonts.get(font, "plain")) for (start, font), (end, _) in pairwise(runs))
        if rich != text:
            strings[number] = rich
    return strings


def _rich_string(kind: int, body: bytes, shared: _Shared) -> str:
    return shared.strings.get(int.from_bytes(body[6:10], "little"), "") if kind == _STRING else ""


def _failure(kind: int, body: bytes) -> str:
    """The error that a cell shows. An empty result is unsaved unless the formula may well give empty text."""
    if kind == _ERROR and body[7]:
        return _ERRORS.get(body[6], "#VALUE!")
    if kind != _FORMULA:
        return ""
    result = body[6:7] + body[12:14]
    formula = body[22:]
    if result == _RESULT_IS_ERROR:
        return _ERRORS.get(body[8], "#VALUE!")
    if result == _RESULT_IS_EMPTY and _EMPTY_TEXT not in formula and not formula.startswith(_SHARED_FORMULA):
        return Unsaved("=…")
    return ""


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins at `start`, without those of charts within it."""
    depth = 0
    while start + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, start)
        if kind == _BEGIN:
            depth += 1
        elif kind == _END:
            depth -= 1
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[start + 4 : start + 4 + length]
        start += 4 + length
