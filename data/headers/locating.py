"""Finding the header among the first rows of a sheet."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from allee.data.grid import Grid
from allee.data.headers.lookup import find_header
from allee.data.headers.matching import Match, best_match
from allee.data.headers.names import fit
from allee.data.headers.two_rows import joined_readings, needs_upper, split_columns
from allee.data.schema import Layout

SEARCHED_ROWS = 200
_FIGURE = re.compile(r"[-+.]?\d[-\d.,/: ]*")


@dataclass(frozen=True)
class Heading:
    """The row at `position`, taken as the header, alone or (`depth` 2) with the row above.

    A table with no header has `depth` 0, and its data begin on the next row.
    """

    position: int
    match: Match
    depth: int = 1

    def width(self, grid: Grid) -> int:
        """The number of fields in the header of a text file, which may have lost a comment mark."""
        return len(self.match.headers) - len(grid.columns) + int(grid.widths[self.position])


def find_heading(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Heading | None:
    """The header of the first table that fits, or else the row that comes nearest. None if the sheet is blank."""
    candidates: list[Heading] = []
    above: list[str] = []
    any_fits = False
    words_seen = False
    may_name_role = _test_for_roles(layouts, stated)
    for position in range(min(grid.height, SEARCHED_ROWS)):
        row = grid.row(position)
        has_figures = _has_figures(row)
        if has_figures and any_fits:
            break
        # Below a row of words, one with figures is data unless it names a role that is needed.
        is_data = all_figures(row) or (has_figures and words_seen and not _names_a_role(grid, position, may_name_role))
        if any(row) and not (candidates and is_data):
            below = [grid.row(position + 1)] if position + 1 < min(grid.height, SEARCHED_ROWS) else []
            for depth, headers in _readings(row, above, below, grid.separator):
                candidates.append(Heading(position, best_match(headers, layouts, stated), depth))
                any_fits = any_fits or not candidates[-1].match.missing
                words_seen = words_seen or _is_wordy(row)
        above = row if _is_wordy(row) else []
    return max(candidates, key=lambda heading: _preference(heading, grid.row(heading.position)), default=None)


def _names_a_role(grid: Grid, position: int, may_name_role: Callable[[str], bool]) -> bool:
    """Whether a cell of the row may be a role's header. One that recurs down its column is a label, as "dead" is."""
    row = grid.row(position)
    places = [place for place, text in enumerate(row) if may_name_role(text)]
    if not places:
        return False
    others = [other for other in map(grid.row, range(min(grid.height, SEARCHED_ROWS))) if _has_figures(other)]
    # A header may come again whole, as where files were joined.
    return any(all(other[place] != row[place] or other == row for other in others) for place in places)


def _test_for_roles(layouts: Sequence[Layout], stated: Mapping[str, str]) -> Callable[[str], bool]:
    """A test of whether a cell could be the header of a role that some layout needs, or that the user named."""
    needed = [column for layout in layouts for column in layout.columns if column.required]
    named = [*stated.values(), *(column.header for column in needed if column.header)]

    @cache
    def may_name_role(text: str) -> bool:
        if any(text and (find_header(name, [text]) or name.startswith("column ")) for name in named):
            return True
        return not is_figure(text) and any(fit(text, column) for column in needed)

    return may_name_role


def _preference(heading: Heading, row: list[str]) -> tuple[int, ...]:
    """Greater for a likelier header. Of those that fit equally, the simplest wins, and then the nearest to the data."""
    match = heading.match
    if not match.missing:
        return *match.merit, -len(match.rivals), -heading.depth, heading.position
    is_wordy = _is_wordy(row)
    return False, len(match.places) if is_wordy else 0, is_wordy, -heading.depth, sum(map(bool, row))


def _is_wordy(row: Sequence[str]) -> bool:
    """Whether the row looks like a header or a title: it has no figures, and is no comment."""
    return not (_has_figures(row) or is_comment(row))


def rows_below(grid: Grid, position: int) -> np.ndarray:
    """The positions of enough rows under a header to tell what its columns hold."""
    return np.arange(position + 1, min(grid.height, position + 1 + SEARCHED_ROWS))


def is_comment(row: Sequence[str]) -> bool:
    """Whether the row's first filled cell begins with `#`."""
    return next(filter(None, row), "").startswith("#")


def _readings(
    row: list[str], above: list[str], below: list[list[str]], separator: str
) -> Iterator[tuple[int, list[str]]]:
    """The ways in which a row may be the header: as it is, less a comment mark, or joined to the row above."""
    if not is_comment(row):
        is_upper = any(split_columns(row, lower) for lower in below if not _has_figures(lower))
        if not is_upper and not (any(above) and needs_upper(above, row)):
            yield 1, row
    elif not any(map(is_comment, below)):
        is_own_field = separator.startswith(" ") and row[0] == "#"
        yield 1, row[1:] if is_own_field else [row[0].lstrip("# ") or row[0], *row[1:]]
    if any(above) and not _has_figures(row):
        yield from ((2, headers) for headers in joined_readings(above, row))


def is_figure(text: str) -> bool:
    """Whether the text is a number, a date or a time in digits."""
    return _FIGURE.fullmatch(text) is not None


def _has_figures(row: Sequence[str]) -> bool:
    return any(map(is_figure, row))


def all_figures(row: Sequence[str]) -> bool:
    """Whether the row holds no words."""
    return all(map(is_figure, filter(None, row)))
