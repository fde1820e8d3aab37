"""Columns that may hold a role though their headers do not say so for sure. Their values must fit it too."""

import re
from difflib import SequenceMatcher

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allee.data.cells.date_forms import date_readings
from allee.data.cells.labels import parse_flags, parse_sexes
from allee.data.cells.numerals import loose_numbers
from allee.data.cells.parsed import is_missing
from allee.data.cells.units import says_percent
from allee.data.grid import Cells, Grid, shown
from allee.data.headers.matching import Match
from allee.data.headers.names import OVER, key, total_of, words
from allee.data.headers.quantities import holds_years, is_known_quantity, says_gains, says_losses
from allee.data.headers.synonyms import EASILY_MISSED, doubtful_headers
from allee.data.headers.vocabulary import CUMULATIVE
from allee.data.roles import AMOUNTS, MOVES
from allee.data.schema import Column
from allee.data.text import label_key

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_RELATIVE = frozenset(
    {"rate", "ratio", "proportion", "share", "fraction", "per", "prob", "probability", "taux", "index"}
)
_NOT_A_TALLY = frozenset({"date", "year", "id", "effort", "quota", "season", "zone", "unit", "days", "hunters"})
_USUAL_CV = 0.15
_LEAST_CV = 0.002
_SAMPLED_ROWS = 2000
_FEWEST_TO_JUDGE = 4
_LARGEST_USUAL_RATE = 10


def likely_headers(
    role: str, match: Match, grid: Grid, positions: np.ndarray, frame: pd.DataFrame | None = None
) -> list[str]:
    """Spare headers that may hold `role`, on the rows at `positions`, whose roles hold `frame`."""
    step = len(positions) // _SAMPLED_ROWS + 1
    positions = positions[::step]
    frame = pd.DataFrame() if frame is None else frame[::step]
    counts = frame["count"].to_numpy() if "count" in frame else None
    likely = []
    for place in _spare_places(role, match):
        header = match.headers[place]
        if not _header_suggests(header, role, match):
            continue
        if role == "se" and error_of_another(place, match, grid, positions, frame):
            continue
        if could_hold(match.column(role), header, grid.columns[place].take(positions), counts):
            likely.append(header)
    return likely


def named_like(header: str, role: str, one_word_is_enough: bool) -> bool:
    """Whether the header is a doubtful synonym, a misspelling, or the role with a word added."""
    doubtful = set(map(key, doubtful_headers(role)))
    own_words = words(header)
    is_misspelt = len(role) > 2 and SequenceMatcher(None, key(header), key(role)).ratio() >= 0.8
    has_hint = one_word_is_enough and any(word in doubtful for word in own_words if len(word) > 1)
    before_brackets = re.sub(r"[(\[].*", "", header)
    return is_misspelt or has_hint or key(role) in own_words or key(before_brackets) in doubtful


def error_of_another(place: int, match: Match, grid: Grid, positions: np.ndarray, frame: pd.DataFrame) -> bool:
    """Whether the errors in a column are too small for the counts, or suit the column before them better."""
    if "count" not in frame or says_percent(match.headers[place]) or "cv" in words(match.headers[place]):
        return False
    errors = loose_numbers(grid.columns[place].take(positions))
    cv_of_counts = typical_ratio(errors, frame["count"].to_numpy())
    others = {at for role, at in match.places.items() if role != "sightability" and not match.column(role).header}
    if place and place - 1 not in others:
        cv_of_neighbour = typical_ratio(errors, loose_numbers(grid.columns[place - 1].take(positions)))
        # The neighbour's CV must be nearer the usual one by a factor of two.
        if abs(np.log(cv_of_neighbour / _USUAL_CV)) + np.log(2) < abs(np.log(cv_of_counts / _USUAL_CV)):
            return True
    return cv_of_counts < _LEAST_CV


def typical_ratio(errors: Floats, values: Floats) -> float:
    """The median of each error over its value, where both are above 0. NaN if they never are."""
    both = (errors > 0) & (values > 0)
    return float(np.median(errors[both] / values[both])) if both.any() else np.nan


def could_hold(column: Column, header: str, cells: Cells, counts: Floats | None = None) -> bool:
    """Whether most of the cells are values that the role can have, beside the `counts` on their rows if any."""
    filled = ~cells.where(is_missing)
    if not filled.any():
        return column.required
    if column.kind == "label":
        labels = {label_key(shown(cell)) for cell in cells.values if not is_missing(cell)}
        groups_rows = column.keep_missing or 2 * len(labels) <= filled.sum()
        return column.required or (len(labels) > 1 and groups_rows)
    if column.kind == "date":
        fits = cells.where(lambda cell: bool(date_readings(cell)))
    elif column.kind == "year":
        fits = cells.where(lambda cell: shown(cell)[:1].isdigit())
    elif column.kind == "sex":
        fits = ~parse_sexes(cells).refused()
    elif column.kind == "flag" or (column.kind == "any" and column.required):
        fits = ~parse_flags(cells).refused()
    elif _says_another_quantity(header, column):
        return False
    else:
        values = loose_numbers(cells)
        if holds_years(header, column, values) or is_implausible(column, header, values):
            return False
        fits = _in_range(values, column) & _suit_counts(values, counts, column.role, header)
    return bool(fits[filled].mean() >= 0.75)  # a few slips in a column do not hide what it is


def is_implausible(column: Column, header: str, values: Floats) -> bool:
    """Whether the values are legal but unlike the role's: constant counts, shares as counts, or herds as a rate."""
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_TO_JUDGE:
        return False
    if column.role == "count":
        return bool(np.ptp(known) == 0 or known.max() <= 1)
    says_rate = (
        says_percent(header) or says_gains(header) or says_losses(header) or not _RELATIVE.isdisjoint(words(header))
    )
    return column.higher_is_better and not says_rate and bool(np.median(known) > _LARGEST_USUAL_RATE)


def _spare_places(role: str, match: Match) -> list[int]:
    """The columns that serve no role. A role that is needed may also take that of an optional one."""
    keeping = [other for other in match.places if match.column(other).required or role not in match.missing]
    used = {place for other in keeping for place in match.served_by(other)}
    return [place for place, header in enumerate(match.headers) if header and place not in used]


def _header_suggests(header: str, role: str, match: Match) -> bool:
    is_one_class = OVER in header and not total_of(header)
    if is_one_class and role not in MOVES:
        return False
    if role == "count" and any(named_like(header, move, True) for move in MOVES):
        return False
    return named_like(header, role, one_word_is_enough=role in (*match.missing, *EASILY_MISSED))


def _says_another_quantity(header: str, column: Column) -> bool:
    """Whether the header is of a percentage, a rate or a running total, where the role is an amount."""
    role = column.role
    if is_known_quantity(column) and not CUMULATIVE.isdisjoint(words(header)):
        return True
    if role in ("successes", "offspring") and says_losses(header):
        return True
    if (role in AMOUNTS or column.kind == "count") and role != "se" and says_percent(header):
        return True
    return role in (*MOVES, "eaten") and not (_RELATIVE | _NOT_A_TALLY).isdisjoint(words(header))


def _in_range(values: Floats, column: Column) -> Flags:
    fits = np.isfinite(values)
    if column.kind == "count" or column.role in MOVES:
        fits &= (values >= 0) & (values % 1 == 0)
    if column.minimum is not None:
        fits &= values >= column.minimum
    if column.above is not None:
        fits &= values > column.above
    if column.maximum is not None:
        fits &= values <= column.maximum
    if column.role == "sightability":
        fits &= (values > 0) & (values <= 100)
    return fits


def _suit_counts(values: Floats, counts: Floats | None, role: str, header: str) -> Flags:
    """Limits lie on their own side of the count, and neither errors nor removals are far above every count."""
    if counts is not None and role in ("lower", "minimum"):
        return ~(values > counts)
    if counts is not None and role == "upper":
        return ~(values < counts)
    if counts is not None and role in ("se", "removed") and not says_percent(header):
        return ~(values > 5 * np.nanmax(counts, initial=1))
    return np.ones(len(values), bool)
