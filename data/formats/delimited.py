"""Splitting a text file into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from allee.data.errors import InputError
from allee.data.grid import Grid, grid_from_rows
from allee.data.limits import check_limit

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", "  ": "runs of spaces", " ": "spaces"}
_FIGURE = re.compile(r'[-\d.,/ "]*\d"?')  # a number or a date
_BLOCK = 1 << 16  # characters that are split into lines at a time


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
    if most_rows is None and grid.height < text.count("\n", 0, -1) + 1:  # some cell runs over several lines
        _refuse_swallowed_rows(text, separator)
    return grid


def plain_lines(text: str) -> str:
    """`text` with one kind of line end, and without the `sep=` line that spreadsheets hide."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_limit("rows", text.count("\n"))
    hint = re.match(r'"?sep=."?\n', text)
    return text[hint.end() :] if hint else text


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    """The cells of each row. Quotes are read as in CSV, but for those in any comments above the table."""
    lines = _lines(text)
    for line in lines:  # a quotation mark in a leading comment opens nothing
        if line.strip() and not line.startswith("#"):
            lines = chain([line], lines)  # put back the first line of the table itself
            break
        yield line.split(separator)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    elif separator == "  ":
        lines = (re.sub(r"\s{2,}", "\t", line.strip()) + "\n" for line in lines)
        separator = "\t"  # the csv module splits at one character only
    yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    """The lines of `text` with their ends, made a block at a time so that there is no second copy of it all."""

    def blocks() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            stop = text.find("\n", start + _BLOCK) + 1 or len(text)
            yield [line + "\n" for line in text[start:stop].removesuffix("\n").split("\n")]
            start = stop

    return chain.from_iterable(blocks())


def _refuse_swallowed_rows(text: str, separator: str) -> None:
    """Refuse a table in which a stray quotation mark has taken rows into one cell, where they would be lost unseen."""
    mark = separator.replace("  ", "\t")
    for number, row in enumerate(_rows(text, separator), 1):
        for place, cell in enumerate(row):
            if "\n" in cell and any(_like_row(line.split(mark), row[:place]) for line in cell.split("\n")):
                raise InputError(
                    f'A quotation mark (") on row {number}, in field {place + 1}, is not closed on that row, and '
                    f"takes in the rows below: {cell[:60]!r}. Remove it or close it."
                )


def _like_row(fields: list[str], before: list[str]) -> bool:
    """Whether the `fields` of a line within a cell look like a row of the table, and not like a remark.

    They do if they have figures where there are figures in the cells `before` that one, in its own row.
    """
    if len(fields) < max(2, len(before)):
        return False
    is_figure = [_FIGURE.fullmatch(field) is not None for field in fields]
    reaches_the_cell = len(fields) > len(before)
    agreements = [figure for figure, cell in zip(is_figure, before, strict=False) if _FIGURE.fullmatch(cell)]
    if not agreements:  # the row has no figure to compare with
        return any(is_figure) and reaches_the_cell
    most_agree = 2 * sum(agreements) > len(agreements)
    return most_agree or (any(agreements) and reaches_the_cell)
