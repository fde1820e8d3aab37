"""What a row that is left out means for the rows that stay."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from allee.data.cells.parsed import Parsed
from allee.data.grid import any_of
from allee.data.guesses import guess
from allee.data.headers.matching import Match
from allee.data.headers.names import fit, key
from allee.data.headers.synonyms import doubtful_headers
from allee.data.notes import Note
from allee.data.roles import MOVES
from allee.data.rows.filters import Filter
from allee.data.rows.selection import Selection
from allee.data.schema import Column
from allee.data.text import first_rows

_POPULATION = Column("population", "label")


def moving_animals(parsed: Mapping[str, Parsed], length: int) -> np.ndarray:
    """Mark the rows on which animals were removed or released."""
    moves = [parsed[role].values > 0 for role in MOVES if role in parsed and parsed[role].values.dtype == float]
    return any_of(moves, length)


def kept_without_counts(
    parsed: Mapping[str, Parsed], match: Match, filters: Sequence[Filter], kept: np.ndarray, rows: Selection
) -> np.ndarray:
    """Mark the rows that `--where` leaves out from the midst of a series, and whose removals must still be applied.

    Without them, the fall to the next count would pass for a natural one. A year's covariates stay likewise.
    """
    is_series = "year" in parsed and any(column.role in MOVES for column in match.layout.columns)
    if not is_series or not all(match.column(role).keep_missing for role in survey_roles(match)):
        return np.zeros(len(kept), bool)
    names = parsed["population"].values if "population" in parsed else ""
    frame = pd.DataFrame({"year": parsed["year"].values, "population": names})
    covariates = [role for role in parsed if match.column(role).header]
    moving = moving_animals(parsed, len(kept))
    described = any_of((~parsed[role].missing() for role in covariates), len(kept))

    needed = (moving | (described & ~_in_same_year(frame, kept))) & ~kept
    needed &= _within_series(frame, kept) & _of_same_animals(filters, len(kept))
    doubtful = _perhaps_another_series(frame, filters, kept) | _in_same_year(frame, kept & moving)
    staying = needed & ~doubtful
    going = needed & doubtful & moving

    of_moves = [match.header(role) for role in MOVES if role in parsed]
    if staying.any():
        headers = of_moves + list(map(match.header, covariates))
        rows.notes.append(Note.of("table.moves_kept", rows=first_rows(rows.numbered(staying)), headers=headers))
    if going.any():
        rows.notes.append(guess("table.moves_left_out", rows=first_rows(rows.numbered(going)), headers=of_moves))
    return staying


def _within_series(frame: pd.DataFrame, kept: np.ndarray) -> np.ndarray:
    """Mark the rows from the first kept year of their population to the last."""
    years = frame["year"].where(kept).groupby(frame["population"])
    return frame["year"].between(years.transform("min"), years.transform("max")).to_numpy()


def _of_same_animals(filters: Sequence[Filter], length: int) -> np.ndarray:
    """Mark the rows that no condition on the place or the sex leaves out."""
    of_another_sex = any_of((~each.passes for each in filters if key(each.header) in ("sex", "sexe")), length)
    return ~of_another_place(filters, length) & ~of_another_sex


def _perhaps_another_series(frame: pd.DataFrame, filters: Sequence[Filter], kept: np.ndarray) -> np.ndarray:
    """Mark the rows that fail a condition on an unused column which parts rows of one year, and so may part series."""
    beside_kept = _in_same_year(frame, kept)
    parting = [each for each in filters if not each.role and (beside_kept & ~each.passes).any()]
    return any_of((~each.passes for each in parting), len(kept))


def of_another_place(filters: Sequence[Filter], length: int) -> np.ndarray:
    """Mark the rows that a condition on the population or the site leaves out. They have no bearing on the rest."""
    places = set(map(key, doubtful_headers("population")))
    failing = (~each.passes for each in filters if key(each.header) in places or fit(each.header, _POPULATION))
    return any_of(failing, length)


def survey_roles(match: Match) -> list[str]:
    """The roles that hold a survey's result, as against its year, its population, its removals and its covariates."""
    columns = {role: match.column(role) for role in match.places if role not in MOVES}
    return [role for role, column in columns.items() if column.kind in ("count", "number", "any") and not column.header]


def leave_out_dependants(frame: pd.DataFrame, every: pd.DataFrame, match: Match, rows: Selection) -> pd.DataFrame:
    """`frame` without the rows that the layout ties to one that was left out. `every` holds all the rows of data."""
    for tie in match.layout.ties:
        whole = pd.concat([frame, every.loc[~every.index.isin(frame.index), frame.columns]]).reindex(every.index)
        marked = pd.Series(np.asarray(tie.affected(whole, whole.index.isin(frame.index)), bool), whole.index)
        affected = marked[frame.index].to_numpy()
        rows.leave_out(affected, tie.reason)
        frame = frame[~affected]
    return frame


def _in_same_year(frame: pd.DataFrame, marked: np.ndarray) -> np.ndarray:
    """Mark the rows that share a population and a year with one of those marked."""
    shared = pd.Series(marked).groupby([frame["population"], frame["year"]], dropna=False).transform("any")
    return shared.to_numpy(dtype=bool)
