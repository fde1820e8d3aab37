"""Which rows below the header are data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from allee.data.cells.date_forms import date_readings
from allee.data.cells.parsed import error_rows, is_missing
from allee.data.cells.units import BRACKETED, is_unit
from allee.data.errors import Problem
from allee.data.grid import Cell, Cells, ColumnFormat, Grid, any_of, shown
from allee.data.headers.locating import Heading
from allee.data.headers.matching import Match
from allee.data.headers.names import fit, key
from allee.data.notes import Note
from allee.data.rows.totals import find_totals
from allee.data.table import Exclusion
from allee.data.text import first_rows, fold

_UNIT_WORDS = re.compile(
    r"n|no|nb|number|count|nombre|ind|individuals|animals|units?|thousands|milliers|x1000|mf|[ymdaj]{4,8}|percent"
)
_MOST_FOOTNOTES = 50


@dataclass(eq=False)
class Selection:
    """The positions still in use, and what became of the others.

    Attributes:
        numbers: The number by which the row at each position of the grid is known.
        further_words: By role, what the sheet says of its column outside the header, as in a row of units.
        formats: By role, the number format of its column, if that says anything.
        suspects: By the code of a guess, the numbers of the rows that it concerns. It is made if any stays in use.
        footnotes: The positions of the notes below the table.
        repeated_headers: The positions at which the header comes again.
    """

    positions: np.ndarray
    numbers: np.ndarray
    further_words: dict[str, list[str]] = field(default_factory=dict)
    formats: dict[str, ColumnFormat] = field(default_factory=dict)
    suspects: dict[str, np.ndarray] = field(default_factory=dict)
    footnotes: list[int] = field(default_factory=list)
    repeated_headers: list[int] = field(default_factory=list)
    excluded: list[Exclusion] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)

    def numbered(self, marked: np.ndarray) -> np.ndarray:
        """The numbers of the marked rows of those in use."""
        return self.numbers[self.positions[marked]]

    def refuse(self, marked: np.ndarray, cells: Cells, header: str, remedy: str) -> None:
        """Record a problem for the marked rows of those in use. `cells` is their column, over the whole grid."""
        for position in self.positions[marked].tolist():
            self.problems.append(Problem(int(self.numbers[position]), header, shown(cells[position])[:200], remedy))

    def leave_out(self, marked: np.ndarray, reason: str, expected: bool = False) -> list[int]:
        """Drop the marked rows of those in use, count them, and give their positions. See `Exclusion.expected`."""
        dropped = self.positions[marked].tolist()
        if dropped:
            self.excluded.append(Exclusion(reason, tuple(self.numbered(marked).tolist()), expected=expected))
            self.positions = self.positions[~marked]
        return dropped

    def add_words(self, by_role: Mapping[str, str]) -> None:
        """Record words that belong with the headers of these roles."""
        for role, text in by_role.items():
            if text:
                self.further_words.setdefault(role, []).append(text)


def select_rows(grid: Grid, heading: Heading, numbers: np.ndarray | None = None) -> Selection:
    """The rows that are data. Blank rows, and those of nothing but errors, are passed over without a word.

    Args:
        grid: The sheet.
        heading: Its header.
        numbers: The number by which each row is known, if that is not its row in the spreadsheet.
    """
    match = heading.match
    is_filled = any_of((column.filled() & ~error_rows(column) for column in grid.columns), grid.height)
    is_filled[: heading.position + 1] = False
    rows = Selection(np.flatnonzero(is_filled), np.arange(1, grid.height + 1) if numbers is None else numbers)
    rows.leave_out(grid.columns[0].where(_opens_comment)[rows.positions], "a comment", expected=True)
    units = _units(grid.row(rows.positions[0]), match) if len(rows.positions) else {}
    if units:
        rows.add_words(units)
        rows.leave_out(rows.positions == rows.positions[0], "units under the header", expected=True)
    is_header = _repeated_header(grid, match, rows.positions)
    rows.repeated_headers = rows.leave_out(is_header, "the header again", expected=True)
    rows.footnotes = rows.leave_out(_footnotes(grid, match, rows.positions), "a note below the table", expected=True)
    _leave_out_totals(grid, match, rows)
    _record_formats(grid, match, rows)
    if grid.separator:
        _check_widths(grid, heading, rows)
    return rows


def _opens_comment(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell == "#" or cell[:2] in ("# ", "##"))


def _leave_out_totals(grid: Grid, match: Match, rows: Selection) -> None:
    totals = find_totals(grid, match, rows.positions)
    rows.suspects["table.possible_total"] = rows.numbered(totals.doubtful)
    if totals.by_its_sum:
        rows.notes.append(Note.of("table.total_left_out", rows=first_rows(rows.numbers[rows.positions[-1:]])))
    rows.leave_out(totals.certain, "a totals row", expected=True)


def _record_formats(grid: Grid, match: Match, rows: Selection) -> None:
    """What a workbook says of the columns in use by the way that it shows them."""
    rows.formats = {role: grid.formats[place] for role, place in match.places.items() if place in grid.formats}
    rows.add_words({role: each.words for role, each in rows.formats.items()})
    used = set(match.places.values())
    struck = [position for position, place in grid.struck if place in used]
    rows.suspects["table.struck_out"] = rows.numbered(np.isin(rows.positions, struck))


def _typed(match: Match) -> dict[str, int]:
    return {role: place for role, place in match.places.items() if match.column(role).kind not in ("label", "any")}


def _units(row: list[str], match: Match) -> dict[str, str]:
    """The unit of each role, if the row holds units and nothing that could be a value."""
    cells = {role: row[place] for role, place in _typed(match).items() if not is_missing(row[place])}
    all_units = all(
        is_unit(text)
        or _UNIT_WORDS.fullmatch(key(text))
        or fold(text) == fold(match.column(role).unit)
        or fold(text).startswith("per ")
        or (BRACKETED.fullmatch(text) and re.search(r"[^\W\d]|%", text))
        for role, text in cells.items()
    )
    worded = any(match.column(role).kind not in ("flag", "sex") for role in cells)
    return {role: text.strip("()[]") for role, text in cells.items()} if all_units and worded else {}


def _repeated_header(grid: Grid, match: Match, positions: np.ndarray) -> np.ndarray:
    """Rows that name every role in its place, as where files were joined or the header is in two languages."""
    marked = np.ones(len(positions), bool)
    for role, place in (_typed(match) or match.places).items():
        column = match.column(role)
        header = match.headers[place]
        candidates = np.flatnonzero(marked)
        cells = grid.columns[place].take(positions[candidates])
        words = {value for value in cells.values if isinstance(value, str) and value[:1].isalpha()}
        marked[candidates] = cells.where({header, *(word for word in words if fit(word, column))}.__contains__)
    return marked


def _footnotes(grid: Grid, match: Match, positions: np.ndarray) -> np.ndarray:
    """Rows at the foot that hold words and nothing that could be a value."""
    marked = np.zeros(len(positions), bool)
    typed = _typed(match).values()
    if len(match.places) < 2 or not typed:
        return marked
    for index in range(len(positions) - 1, max(0, len(positions) - _MOST_FOOTNOTES), -1):
        row = grid.row(positions[index])
        texts = [text for text in row if text]
        alone = len(texts) == 1 and not date_readings(texts[0])
        prose = not any(re.search(r"\d", row[place]) or (row[place] and is_missing(row[place])) for place in typed)
        labelled = re.match(r"(notes?|sources?|nb|remarques?) ?:|\*+ ?[a-z]", fold(texts[0]))
        if not (re.search(r"[^\W\d]{2}", texts[0]) and (alone or labelled or (prose and len(texts[0].split()) > 3))):
            break
        marked[index] = True
    return marked


def _check_widths(grid: Grid, heading: Heading, rows: Selection) -> None:
    """A row with too many fields or too few may have its values under the wrong headers."""
    match = heading.match
    if heading.depth:
        width = heading.width(grid)
    else:
        width = int(np.bincount(grid.widths[rows.positions], minlength=1).argmax())
    width = max(width, max(match.places.values(), default=0) + 1)
    widths = grid.widths[rows.positions]
    if grid.separator.startswith(" "):
        shifted = widths != width
        remedy = (
            f"the row does not have {width} fields as the header does; write NA in gaps, and quote text with spaces"
        )
    else:
        shifted = _overflowing(grid, match, rows.positions, width)
        remedy = (
            f"the row has more fields than the header's {width}; put quotation marks round any value that contains "
            f"{grid.separator!r}, or add the missing header"
        )
        short = widths < width
        if short.any() and not short.all():
            rows.notes.append(Note.of("table.short_rows", rows=first_rows(rows.positions[short] + 1)))
    for position in rows.positions[shifted].tolist():
        text = grid.separator.join(grid.row(position)[: grid.widths[position]])
        rows.problems.append(Problem(position + 1, "(whole row)", text[:80], remedy))
    rows.positions = rows.positions[~shifted]


def _overflowing(grid: Grid, match: Match, positions: np.ndarray, width: int) -> np.ndarray:
    widths = grid.widths[positions]
    long = widths > width
    if not long.any():
        return long
    last_role = max(match.places, key=match.places.__getitem__)
    after = match.places[last_role] + 1
    beyond = np.any([column.filled()[positions] for column in grid.columns[width:]], axis=0)
    trailing = np.any([column.filled()[positions] for column in grid.columns[after:]], axis=0)
    # Words just after the last column in use are a note, whose own separators have moved nothing.
    note = grid.columns[after].where(lambda cell: re.match(r"[^\W\d]", shown(cell)) and not is_missing(cell))[positions]
    if match.column(last_role).kind == "label" and after == width:
        note[:] = False
    uneven = widths > np.median(widths)
    return long & (beyond | (uneven & trailing)) & ~note
