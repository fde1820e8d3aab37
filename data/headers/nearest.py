"""The layout that a table comes nearest to when it fits none, judged by its headers and its values together."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from allee.data.cells.numerals import loose_numbers
from allee.data.cells.units import says_percent
from allee.data.grid import Grid
from allee.data.headers.hints import could_hold, likely_headers, named_like
from allee.data.headers.matching import Match, match_layout
from allee.data.headers.meaning import name_words
from allee.data.headers.names import words
from allee.data.headers.vocabulary import FILLERS, OF_ERRORS
from allee.data.roles import ERRORS, LIMITS, RATES
from allee.data.schema import Column, Layout

# How much a spare column speaks for a missing role
_CANNOT_HOLD = -2.0
_COULD_HOLD = -1.0
_LOOKS_LIKE = -0.5
_NAMED_LIKE = -0.25

_MOST_COLUMNS = 60
_SHORTEST_ABBREVIATION = 3


def nearest_match(
    match: Match, layouts: Sequence[Layout], stated: Mapping[str, str], grid: Grid, positions: NDArray[np.intp]
) -> Match:
    """How the headers of `match` fit the layout that the rows at `positions` are most likely meant for."""
    if len(layouts) == 1 or not len(positions):
        return match
    others = [match_layout(match.headers, layout, stated) for layout in layouts if layout is not match.layout]
    return max([match, *others], key=lambda each: nearness(each, grid, positions))


def suggested_headers(match: Match, grid: Grid, positions: NDArray[np.intp]) -> dict[str, str]:
    """By role, the one spare header that seems to hold it. This is for the missing roles, and for their precision."""
    suggested: dict[str, str] = {}
    of_precision = (*ERRORS, *LIMITS, "trials")
    errors = [c.role for c in match.layout.columns if c.role in of_precision and c.role not in match.places]
    for role in dict.fromkeys([*match.missing, *(role for role in errors if not _is_numbered(role, match))]):
        headers = likely_headers(role, match, grid, positions)
        if not headers and role in match.missing:
            evidence = _evidence(role, match, grid, positions)
            best = max(evidence.values(), default=_CANNOT_HOLD)
            headers = [header for header, weight in evidence.items() if weight == best > _COULD_HOLD]
        if len(headers) == 1 and headers[0] not in suggested.values():
            suggested[role] = headers[0]
    return suggested


def _is_numbered(role: str, match: Match) -> bool:
    return any(column.numbered for column in match.layout.columns if column.role == role)


def nearness(match: Match, grid: Grid, positions: NDArray[np.intp]) -> float:
    """One for each role that has its header, less something for each that has none: least if a column suits it."""
    lacking = [max(_evidence(role, match, grid, positions).values(), default=_CANNOT_HOLD) for role in match.missing]
    required = [role for role in match.places if match.column(role).required and role != "population_size"]
    # A needed role that is there says much more of the layout than a year, a population or its size does.
    return 1.5 * len(required) + 0.5 * (len(match.places) - len(required)) + sum(lacking)


def _evidence(role: str, match: Match, grid: Grid, positions: NDArray[np.intp]) -> dict[str, float]:
    """For each spare header whose values could be those of the role, how much it speaks for that."""
    column = match.column(role)
    evidence = {}
    for place, header in enumerate(match.headers[: min(len(grid.columns), _MOST_COLUMNS)]):
        if not header or place in match.places.values():
            continue
        cells = grid.columns[place].take(positions)
        if not could_hold(column, header, cells):
            continue
        if named_like(header, role, True) or _shares_a_word(header, column):
            evidence[header] = _NAMED_LIKE
        elif (
            column.role in RATES
            and OF_ERRORS.isdisjoint(words(header))
            and (says_percent(header) or _are_shares(loose_numbers(cells)))
        ):
            evidence[header] = _LOOKS_LIKE
        else:
            evidence[header] = _COULD_HOLD
    return evidence


def _shares_a_word(header: str, column: Column) -> bool:
    """Whether a word of the header is in a name of the role, or begins one, as "surv" does."""
    own = name_words(column) - (FILLERS - {column.role})
    long_words = [word for word in words(header) if len(word) >= _SHORTEST_ABBREVIATION]
    return any(name.startswith(word) for word in long_words for name in own)


def _are_shares(values: NDArray[np.float64]) -> bool:
    known = values[np.isfinite(values)]
    return bool(np.all((known >= 0) & (known <= 1)) and np.any(known % 1 > 0))
