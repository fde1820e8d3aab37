"""Columns that the user names by number, as a file with no header needs."""

import re
from collections.abc import Mapping, Sequence

from allee.data.cells.date_forms import date_readings
from allee.data.cells.parsed import is_missing
from allee.data.grid import Grid
from allee.data.headers.locating import SEARCHED_ROWS, Heading, is_comment
from allee.data.headers.lookup import find_headers
from allee.data.headers.matching import Match, best_match
from allee.data.schema import Layout

_NUMBERS = re.compile(r"[1-9]\d*( ?(,|\.\.) ?[1-9]\d*)*")


def by_number(grid: Grid, stated: Mapping[str, str], heading: Heading | None) -> dict[str, str] | None:
    """`stated` with each number as "column 2". None if it has no numbers, or they are headers of `heading`."""
    numbered = {role: text for role, text in stated.items() if _NUMBERS.fullmatch(text)}
    numbers = [int(number) for text in numbered.values() for number in re.findall(r"\d+", text)]
    if not numbers or max(numbers) > len(grid.columns):
        return None
    if heading and _are_headers(numbered, heading.match):
        return None
    return {**stated, **{role: re.sub(r"\d+", r"column \g<0>", text) for role, text in numbered.items()}}


def numbered_heading(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Heading:
    """The header above the first row of data if there is one, and otherwise "column 1", "column 2" and so on."""
    names = [f"column {place + 1}" for place in range(len(grid.columns))]
    header, first_data = _header_and_first_data(grid, _places_of_figures(names, layouts, stated))
    if header is None:
        return Heading(first_data - 1, best_match(names, layouts, stated), depth=0)
    headers = [text or name for text, name in zip(grid.row(header), names, strict=True)]
    return Heading(header, best_match(headers, layouts, stated))


def _are_headers(numbered: Mapping[str, str], match: Match) -> bool:
    """Whether the numbers are all in the row of `match`, and its other roles show that row to be a header."""
    if not all(find_headers(text, match.headers) for text in numbered.values()):
        return False
    others = [match.headers[place] for role, place in match.places.items() if role not in numbered]
    return bool(others) and not any(map(_is_value, others))


def _places_of_figures(names: list[str], layouts: Sequence[Layout], stated: Mapping[str, str]) -> list[int]:
    """The columns that the user gave to roles which hold numbers or dates."""
    kinds = {column.role: column.kind for layout in layouts for column in layout.columns}
    texts = [text for role, text in stated.items() if kinds.get(role) not in ("label", "sex", "flag")]
    return [place for text in texts for place in find_headers(text, names)]


def _header_and_first_data(grid: Grid, places: list[int]) -> tuple[int | None, int]:
    """The positions of the last row of words, if any, and of the first row after it with a figure at these places."""
    header = None
    for position in range(min(grid.height, SEARCHED_ROWS)):
        row = grid.row(position)
        if is_comment(row):
            continue
        texts = [row[place] for place in places] or list(filter(None, row))
        if any(map(_is_value, texts)):
            return header, position
        if not all(map(is_missing, texts)) and sum(map(bool, row)) > 1:
            header = position
    return header, 0


def _is_value(text: str) -> bool:
    return re.match(r"\W*\d", text) is not None or bool(date_readings(text))
