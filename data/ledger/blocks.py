"""What a sheet holds besides the table that is read: other tables, titles, footnotes and words above the header."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from allee.data.cells.numerals import loose_numbers
from allee.data.cells.units import in_brackets
from allee.data.errors import InputError
from allee.data.grid import Grid, any_of
from allee.data.guesses import guess, question
from allee.data.headers.locating import SEARCHED_ROWS, Heading, is_comment, is_figure
from allee.data.headers.matching import Match
from allee.data.headers.names import key
from allee.data.notes import Note
from allee.data.origins import letters
from allee.data.rows.selection import Selection
from allee.data.text import first_rows, fold, listed

Flags = NDArray[np.bool_]

_FEWEST_ROWS = 3
"""Fewer rows of numbers than this are not taken for a table."""
_ROWS_SEEN = 5000
_CHANGES_SCALE = re.compile(
    r"\b(in thousands|in millions|in hundreds|en milliers|cumulative|per 1,?000?|log.?transformed)\b|[x×] ?1,?000|'000"
)


def words_above(grid: Grid, heading: Heading) -> dict[str, str]:
    """By role, the text just above its header, as "Wolves" is above "Removed". A title at the left is not such text."""
    match = heading.match
    if not heading.depth or not heading.position:
        return {}
    above = grid.row(heading.position - 1)
    if not _stands_over_columns(above, match.headers):
        return {}
    for (top, left), (_, right) in grid.merged:
        if top == heading.position - 1 and left < len(above):
            above[left : right + 1] = [above[left]] * len(above[left : right + 1])
    texts = {role: above[place] for role, place in match.places.items() if match.column(role).is_numeric}
    return {role: text for role, text in texts.items() if key(text) not in key(match.header(role))}


def other_tables(grid: Grid, heading: Heading, named: Collection[str], rows: Selection) -> list[int]:
    """The places of the columns that belong to another table beside this one. It asks if another may be meant.

    Args:
        grid: The sheet as it stands in the file.
        heading: The header of the table that fits.
        named: The roles whose columns the user named, which says which table is meant.
        rows: It is given the notes and sentences.
    """
    match = heading.match
    runs = _runs_of_columns(grid)
    if len(runs) == 1 and heading.position < _FEWEST_ROWS:
        return []
    first_rows_of_sheet = np.arange(min(grid.height, _ROWS_SEEN))
    has_number = np.array([np.isfinite(loose_numbers(cells.take(first_rows_of_sheet))) for cells in grid.columns])
    used = set(match.places.values())
    own_rows = _rows_with_numbers(has_number, used)
    own_rows[: heading.position + 1] = False
    beside = list(_foreign_blocks(runs, has_number, used, heading.position, own_rows))
    if not any(role in named for role in _needed_numbers(match)):
        _require_longest(grid, heading, has_number, beside, max(int(own_rows.sum()), _FEWEST_ROWS))
    rows.reading += [f"Another table, in {_span(places)}, is not read." for places in beside]
    rows.notes += _roles_from_another_table(heading, runs, has_number, named)
    return [place for places in beside for place in places]


def remarks_on_scale(grid: Grid, heading: Heading, rows: Selection, headers: Collection[str]) -> Iterator[Note]:
    """A guess for each title or footnote that gives the numbers another scale than the `headers` in use do."""
    said = fold(" ".join(headers))
    for position in (*range(min(heading.position + 1 - heading.depth, SEARCHED_ROWS)), *rows.footnotes):
        row = grid.row(position)
        found = _CHANGES_SCALE.search(fold(" ".join(row)))
        if found and not is_comment(row) and found[0].split()[-1] not in said:
            yield guess("table.remark_on_scale", words=found[0], rows=first_rows([position + 1]))


def numbers_above(grid: Grid, heading: Heading) -> Iterator[Note]:
    """A note if rows above the header look like data."""
    match = heading.match
    places = [place for role, place in match.places.items() if match.column(role).kind in ("count", "number", "year")]
    numbers = []
    for position in range(heading.position if places else 0):
        row = grid.row(position)
        if not is_comment(row) and all(re.fullmatch(r"\d[\d., ]*", row[place]) for place in places):
            numbers.append(position + 1)
    if numbers:
        yield guess("table.numbers_above_header", rows=first_rows(numbers))


def tables_below(
    grid: Grid, heading: Heading, rows: Selection, rows_alike: Callable[[], NDArray[np.intp]]
) -> Iterator[Note]:
    """A guess if the rows in use run on into a second table, whose rows could not be told from those of the first.

    Args:
        grid: The sheet as it stands in the file.
        heading: The header of the first table.
        rows: The rows in use.
        rows_alike: Gives each of those a number, which is the same for rows that are alike to the model.
    """
    for position in rows.repeated_headers[:SEARCHED_ROWS]:
        is_among_data = rows.positions[0] < position < rows.positions[-1]
        if is_among_data and _qualifiers(grid.row(position), heading) != _qualifiers(heading.match.headers, heading):
            yield guess("table.second_table", rows=first_rows([position + 1]))
            return
    is_break = ~any_of((cells.filled() for cells in grid.columns), grid.height)
    is_break[rows.repeated_headers] = True
    blocks = np.cumsum(is_break)[rows.positions]
    starts = np.flatnonzero(np.diff(blocks)) + 1
    if not len(starts):
        return
    keys = rows_alike()
    # Blank rows between the years of a table are only for the eye. A second table goes over the same ground again.
    for start in starts[:SEARCHED_ROWS].tolist():
        later = keys[blocks == blocks[start]]
        if len(set(later)) >= _FEWEST_ROWS and np.isin(later, keys[:start]).mean() > 0.5:
            yield guess("table.second_table", rows=first_rows([rows.numbers[rows.positions[start]]]))
            return


def _stands_over_columns(row: list[str], headers: Sequence[str]) -> bool:
    """Whether the row just above the headers speaks of single columns, and is not a title, a comment or data."""
    filled = [place for place, text in enumerate(row) if text]
    if not filled or is_comment(row) or any(map(is_figure, row)):
        return False
    first_header = next(place for place, header in enumerate(headers) if header)
    is_title = filled[0] <= first_header and (len(filled) == 1 or row[filled[0]].endswith(":"))
    return not is_title


def _qualifiers(headers: Sequence[str], heading: Heading) -> list[str]:
    """What a row of headers says in brackets of each column in use."""
    return [key(" ".join(in_brackets(headers[place]))) for place in heading.match.places.values()]


def _runs_of_columns(grid: Grid) -> list[list[int]]:
    """The places of the columns that hold anything, in runs that empty columns part."""
    runs: list[list[int]] = []
    for place, cells in enumerate(grid.columns):
        # A title may run over the gap, so one filled cell does not close it.
        if cells.filled().sum() <= 1 < grid.height - 1:
            continue
        if runs and runs[-1][-1] == place - 1:
            runs[-1].append(place)
        else:
            runs.append([place])
    return runs


def _rows_with_numbers(has_number: Flags, places: Collection[int]) -> Flags:
    """Mark the rows with a number in any of these columns. `has_number` has the shape (columns, rows)."""
    return np.asarray(has_number[list(places)].any(axis=0))


def _needed_numbers(match: Match) -> list[str]:
    return [role for role in match.places if match.column(role).required and match.column(role).is_numeric]


def _span(places: list[int]) -> str:
    return f"columns {letters(places[0])} to {letters(places[-1])}" if places[1:] else f"column {letters(places[0])}"


def _foreign_blocks(
    runs: list[list[int]], has_number: Flags, used: set[int], header: int, own_rows: Flags
) -> Iterator[list[int]]:
    """Sets of unused columns whose numbers do not stand on the rows of the table, and so are not a part of it."""
    for run in runs:
        if used.isdisjoint(run):
            rows = _rows_with_numbers(has_number, run)
            if rows.sum() >= _FEWEST_ROWS and not np.array_equal(rows, own_rows):
                yield run
            continue
        # With no gap between them, another table shows by numbers that run on past the header of this one.
        passing = [at for at in run if at not in used and has_number[at, header] and has_number[at, :header].any()]
        if passing:
            yield passing


def _require_longest(grid: Grid, heading: Heading, has_number: Flags, beside: list[list[int]], length: int) -> None:
    """A table that fits is clearly the one that is meant only if no other is as long. It may be a summary."""
    for places in beside:
        columns_of_numbers = np.sum(has_number[places].sum(axis=1) >= _FEWEST_ROWS)
        is_wide_enough = columns_of_numbers >= max(len(_needed_numbers(heading.match)), 2)
        if is_wide_enough and _rows_with_numbers(has_number, places).sum() >= length:
            raise _which_table(grid, heading, places, _span(places))
    above = np.flatnonzero(has_number[:, : heading.position].sum(axis=0) >= 2)
    if len(above) >= length and not beside:
        places = np.flatnonzero(has_number[:, above[0]]).tolist()
        raise _which_table(grid, heading, places, f"rows {above[0] + 1} to {above[-1] + 1}")


def _roles_from_another_table(
    heading: Heading, runs: list[list[int]], has_number: Flags, named: Collection[str]
) -> Iterator[Note]:
    """A guess for each role whose column stands apart from the first one that is needed, and ends on another row."""
    match = heading.match
    first = next((place for role, place in match.places.items() if match.column(role).required), None)
    home = next((run for run in runs if first in run), None)
    for role, place in match.places.items():
        run = next((run for run in runs if place in run), None)
        if home is None or run is None or run is home or role in named:
            continue
        ends = [np.flatnonzero(_rows_with_numbers(has_number, each))[-1:].tolist() for each in (home, run)]
        if all(ends) and ends[0] != ends[1]:
            yield guess("table.column_apart", header=match.header(role), role=role)


def _which_table(grid: Grid, heading: Heading, places: list[int], span: str) -> InputError:
    match = heading.match
    rows = ([grid.row(position)[place] for place in places] for position in range(min(grid.height, SEARCHED_ROWS)))
    its_headers = next((row for row in rows if all(row) and not any(map(is_figure, row))), [])
    headed = f", headed {listed(its_headers)}," if its_headers else ""
    options = " and ".join(f"`--column {role}=HEADER`" for role in _needed_numbers(match))
    return question(
        f"The sheet holds two tables. The one under {listed(map(match.header, match.places))} on row "
        f"{heading.position + 1} has the headers that are needed, but the one in {span}{headed} is at least as long.",
        f"Name the columns of the one that is meant, with {options}.",
    )
