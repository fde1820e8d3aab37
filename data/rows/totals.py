"""Rows that sum up other rows, and would count the same animals twice."""

import re
from dataclasses import dataclass

import numpy as np

from allee.data.cells.numerals import to_number
from allee.data.grid import Cell, Grid
from allee.data.headers.matching import Match
from allee.data.schema import Kind
from allee.data.text import fold

_WORD = r"((grand|sub|sous)[- ]?)?(totals?|totaux)( general)?|sum|somme|mean|average|avg|moyenne|median|overall"
_SPREAD = r"sd|se|min|max|(st|std|standard)\.? ?(dev|err)\w*\.?|ecart.type"
_EXACT = re.compile(rf"({_WORD}) ?(\(.*\))? ?[:=]?")
_LOOSE = re.compile(rf"({_WORD})\b.*|.* totals?:?|all|(all|whole|entire) \w+|tous|ensemble|{_SPREAD}")
_FOOT = 6  # the most rows of totals at the foot of a table


@dataclass(eq=False)
class Totals:
    """Marks on the rows that were looked at.

    Attributes:
        certain: The rows to leave out.
        doubtful: Rows that may be totals, and are used.
        by_its_sum: Whether the last row is left out because it is the sum of the others.
    """

    certain: np.ndarray
    doubtful: np.ndarray
    by_its_sum: bool = False


def find_totals(grid: Grid, match: Match, positions: np.ndarray) -> Totals:
    """The totals among the rows at `positions`, going by their words and then by the sum of the last."""
    kinds = {place: match.column(role).kind for role, place in match.places.items()}
    figures = [place for place, kind in kinds.items() if kind in ("count", "number")]
    totals = Totals(np.zeros(len(positions), bool), np.zeros(len(positions), bool))
    # A word such as "Total" stands in a column that is read, or to the left of the first figures.
    for place in {*range(min(figures, default=0) + 1), *kinds}:
        _mark_by_words(grid, place, kinds.get(place), positions, totals)
    totals.doubtful &= ~totals.certain
    if len(positions) > 2 and not totals.certain[-1] and _last_is_sum(grid, figures, positions[~totals.certain]):
        _mark_last_row(totals, has_several_figures=len(figures) > 1)
    return totals


def _mark_by_words(grid: Grid, place: int, kind: Kind | None, positions: np.ndarray, totals: Totals) -> None:
    """Mark the rows that one column calls totals. `kind` is that of its role, if it has one."""
    cells = grid.columns[place]
    loose = cells.where(lambda cell: _says(_LOOSE, cell))[positions]
    if not loose.any():
        return
    exact = cells.where(lambda cell: _says(_EXACT, cell))[positions]
    at_foot = np.logical_and.accumulate(loose[::-1])[::-1]
    at_foot[:-_FOOT] = False
    only_at_foot = bool((at_foot == loose).all())
    if kind not in (None, "label", "any"):  # a word could not be data there
        totals.certain |= exact | at_foot
    elif exact.any() and only_at_foot and not at_foot.all():
        if kind or all(_leads(grid, place, position) for position in positions[at_foot & exact]):
            totals.certain |= at_foot
        else:
            totals.doubtful |= at_foot
    elif not loose.all():
        totals.doubtful |= exact | (at_foot & only_at_foot)


def _mark_last_row(totals: Totals, has_several_figures: bool) -> None:
    """The last row is the sum of the others. In a short table with one column of figures, that may be chance."""
    is_long = len(totals.certain) > 6
    if totals.doubtful[-1] or (has_several_figures and is_long):
        totals.certain[-1] = True
        totals.doubtful[-1] = False
        totals.by_its_sum = True
    elif has_several_figures or is_long:
        totals.doubtful[-1] = True


def _says(pattern: re.Pattern[str], cell: Cell) -> bool:
    return isinstance(cell, str) and not cell[-1:].isdigit() and pattern.fullmatch(fold(cell)) is not None


def _leads(grid: Grid, place: int, position: int) -> bool:
    """Whether the word opens its row and is not an ordinary value, as "average" is after "good"."""
    row = grid.row(position)
    above = grid.row(position - 1)[place]
    ordinary = "tot" not in fold(row[place]) and above.isalpha() and not _says(_LOOSE, above)
    return not any(row[:place]) and not ordinary


def _last_is_sum(grid: Grid, figures: list[int], positions: np.ndarray) -> bool:
    for place in figures:
        last = _number(grid.columns[place][positions[-1]])
        if last <= 0 or any(_number(grid.columns[place][position]) >= last for position in positions[:-1][:100]):
            return False
        cells = grid.columns[place].take(positions[:-1])
        if not np.isclose(np.dot([_number(value) for value in cells.values], cells.tally()), last, rtol=1e-6):
            return False
    return bool(figures)


def _number(cell: Cell) -> float:
    number = to_number(cell, ".")
    return number if isinstance(number, float) and not np.isnan(number) else 0.0
