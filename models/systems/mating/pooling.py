"""From a table in any of its forms to the rows of the likelihood, with all years summed by calendar day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.table import Exclusion, Table
from allee.models.arrays import Flags, Floats
from allee.models.systems.mating import captures
from allee.models.systems.mating.likelihood import COUNTS, WEIGHTS
from allee.models.systems.mating.season import Season
from allee.models.systems.mating.tables import pairs_too_early

_MOST_DAYS = 366
_NO_YEAR = 0  # what `Season.year` gives for a date without one


class Pooled(NamedTuple):
    """A table, ready for the likelihood.

    Attributes:
        rows: For each span of days, `first_day`, `last_day`, `effort_at` and the three counts.
        weights: The daily shares of effort of one row after another. `effort_at` says where each row's begin.
        excluded: The rows of the table that were left out.
    """

    rows: pd.DataFrame
    weights: list[float]
    excluded: tuple[Exclusion, ...]


def pool(table: Table, season: Season, initial_pairs: bool) -> Pooled:
    """Sum the counts of each span of days. `initial_pairs` says whether the model allows pairs on day 0."""
    frame, excluded = tallies(table, season, initial_pairs)
    blank = frame[list(COUNTS)].isna()
    is_effort = blank.all(axis=1) & frame["effort"].notna()
    incomplete = frame.index[blank.any(axis=1) & ~is_effort]
    if len(incomplete):
        excluded += (Exclusion("a count is missing (write 0 for none seen)", tuple(map(int, incomplete))),)

    counted = frame[~blank.any(axis=1) & (frame[list(COUNTS)].sum(axis=1) > 0)]
    if not counted["pairs"].sum():
        raise InputError(
            f"{table.source} holds no pairs at all, so it cannot show how fast pairs form or how long they last: they "
            "might never form, or part too soon to be seen. Check the column that marks pairs, or add captures from "
            "the height of the season. To explore assumed rates instead, use `allee predict mating`."
        )
    effort_at, weights = _daily_weights(counted, frame[is_effort], table)
    spans = counted.assign(effort_at=effort_at).groupby(["first_day", "last_day", "effort_at"], as_index=False)
    return Pooled(spans[list(COUNTS)].sum(), weights, excluded)


def tallies(table: Table, season: Season, initial_pairs: bool) -> tuple[pd.DataFrame, tuple[Exclusion, ...]]:
    """Each row of the table as counts, and the single bears that do not count.

    The columns include the three counts and `effort`, which may be blank, `first_day`, `last_day` and `year`.
    """
    frame = table.frame
    excluded: tuple[Exclusion, ...] = ()
    if "sex" in frame:
        status = captures.classify(frame)
        if not initial_pairs:
            on_day_0 = season.day(frame["date"]) == 0
            table.refuse((status == captures.PAIRED) & on_day_0, "date", pairs_too_early(season))
        frame, excluded = captures.tally(frame, status)
    first = frame["date" if "date" in frame else "start"]
    last = frame["date" if "date" in frame else "end"]
    days = {"first_day": season.day(first), "last_day": season.day(last), "year": season.year(first)}
    return frame.assign(**days, effort=frame.get("effort", np.nan)), excluded


def _daily_weights(counted: pd.DataFrame, efforts: pd.DataFrame, table: Table) -> tuple[pd.Series, list[float]]:
    """Where each counted row's daily shares of effort will begin among the constants, or 0, and those shares."""
    effort_at = pd.Series(0.0, index=counted.index)
    weights: list[float] = []
    for row in counted[counted["last_day"] > counted["first_day"]].itertuples():
        daily, is_given = _effort_by_day(efforts, row.year)
        days = slice(int(row.first_day), int(row.last_day) + 1)
        if not is_given[days].any():
            continue
        if not is_given[days].all() or not daily[days].sum():
            remedy = "effort must be given for every day of this row (0 for no search), and not all 0"
            table.refuse(table.frame.index == row.Index, "start", remedy)
        effort_at[row.Index] = WEIGHTS + len(weights)
        weights += (daily[days] / daily[days].sum()).tolist()
    return effort_at, weights


def _effort_by_day(efforts: pd.DataFrame, year: float) -> tuple[Floats, Flags]:
    """The effort on each day of one year's season, and whether any was given for it. No year stands for every year."""
    if year != _NO_YEAR:
        efforts = efforts[efforts["year"].isin([year, _NO_YEAR])]
    daily = np.zeros(_MOST_DAYS)
    is_given = np.zeros(_MOST_DAYS, dtype=bool)
    for row in efforts.itertuples():
        days = slice(int(row.first_day), int(row.last_day) + 1)
        daily[days] += row.effort / (days.stop - days.start)
        is_given[days] = True
    return daily, is_given
