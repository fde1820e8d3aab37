"""Columns that the user names by number, as a file with no header needs."""

import re
from collections.abc import Mapping, Sequence

from allee.data.cells.date_forms import date_readings
from allee.data.cells.parsed import is_missing
from allee.data.grid import Grid
from allee.data.headers.locating import SEARCHED_ROWS, Heading, is_comment
from allee.data.headers.lookup import find_headers
from allee.data.headers.matching import best_match
from allee.data.schema import Layout

_NUMBERS = re.compile(r"[1-9]\d*( ?(,|\.\.) ?[1-9]\d*)*")


def by_number(grid: Grid, stated: Mapping[str, str], heading: Heading | None) -> dict[str, str] | None:
    """`stated` with each number as "column 2". None if it has no numbers, or they are headers of `heading`."""
    numbered = {role: text for role, text in stated.items() if _NUMBERS.fullmatch(text)}
    numbers = [int(number) for text in numbered.values() for number in re.findall(r"\d+", text)]
    if not numbers or max(numbers) > len(grid.columns):
        return None
    if heading and all(find_headers(text, heading.match.headers) for text in numbered.values()):
        named = [place for role, place in heading.match.places.items() if role not in numbered]
        if named and not any(_is_value(heading.match.headers[place]) for place in named):
            return None
    return {**stated, **{role: re.sub(r"\d+", r"column \g<0>", text) for role, text in numbered.items()}}


def numbered_heading(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Heading:
    """The header above the first row of data if there is one, and otherwise "column 1", "column 2" and so on."""
    names = [f"column {place + 1}" for place in range(len(grid.columns))]
    kinds = {column.role: column.kind for layout in layouts for column in layout.columns}
    typed = [
        place
        for role, text in stated.items()
        if kinds.get(role) not in ("label", "sex", "flag")
        for place in find_headers(text, names)
    ]
    header: tuple[int, list[str]] | None = None
    for position in range(min(grid.height, SEARCHED_ROWS)):
        row = grid.row(position)
        if is_comment(row):
            continue
        texts = [row[place] for place in typed] or list(filter(None, row))
        if any(map(_is_value, texts)):
            break
        if not all(map(is_missing, texts)) and sum(map(bool, row)) > 1:
            header = position, row
    else:
        position = 0
    if header:
        return Heading(header[0], best_match([a or b for a, b in zip(header[1], names, strict=True)], layouts, stated))
    return Heading(position - 1, best_match(names, layouts, stated), depth=0)


def _is_value(text: str) -> bool:
    return re.match(r"\W*\d", text) is not None or bool(date_readings(text))
