"""Splitting a text file into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from allee.data.errors import InputError
from allee.data.grid import Grid, grid_from_rows
from allee.data.limits import check_limit

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", "  ": "runs of spaces", " ": "spaces"}
_BLOCK = 1 << 16


def split_text(text: str, separator: str, most_rows: int | None = None) -> Grid:
    """The cells of `text`, whose lines end in a line feed. With `most_rows`, a preview that checks nothing."""
    rows = _rows(text, separator)
    try:
        grid = grid_from_rows(islice(rows, most_rows), separator)
    except csv.Error:
        if most_rows:
            return grid_from_rows((line.split(separator) for line in islice(_lines(text), most_rows)), separator)
        raise InputError(
            'A cell is far too long. Most likely a quotation mark (") opens and never closes: remove it.'
        ) from None
    if most_rows is None and grid.height < text.count("\n") + (not text.endswith("\n")):
        _refuse_swallowed_rows(grid)
    return grid


def plain_lines(text: str) -> str:
    """`text` with one kind of line end, and without the `sep=` line that spreadsheets hide."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_limit("rows", text.count("\n"))
    hint = re.match(r'"?sep=."?\n', text)
    return text[hint.end() :] if hint else text


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines = _lines(text)
    for line in lines:  # a quotation mark in a leading comment opens nothing
        if line.strip() and not line.startswith("#"):
            lines = chain([line], lines)
            break
        yield line.split(separator)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    elif separator == "  ":
        lines, separator = (re.sub(r"\s{2,}", "\t", line.strip()) + "\n" for line in lines), "\t"
    yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    """Lines with their ends, without a second copy of the whole text."""

    def blocks() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            stop = text.find("\n", start + _BLOCK) + 1 or len(text)
            yield [line + "\n" for line in text[start:stop].removesuffix("\n").split("\n")]
            start = stop

    return chain.from_iterable(blocks())


def _refuse_swallowed_rows(grid: Grid) -> None:
    """A stray quotation mark takes the rows after it into one cell, where they would be lost unseen."""
    for index, column in enumerate(grid.columns):
        for code, value in enumerate(column.values):
            if isinstance(value, str) and _holds_row(value, grid.separator, index):
                row = int((column.codes == code).argmax()) + 1
                raise InputError(
                    f'A quotation mark (") on row {row}, in field {index + 1}, is not closed on that row, and takes in '
                    f"the rows below: {value[:60]!r}. Remove it or close it."
                )


def _holds_row(value: str, separator: str, index: int) -> bool:
    for line in value.split("\n"):
        fields = line.split(separator)
        if len(fields) > max(index, 1) and any(re.fullmatch(r'[-\d.,/ "]*\d"?', field) for field in fields):
            return True
    return False
