"""The tables that the mating model reads, and their pooling into rows of the likelihood."""

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Layout, Rule, Tie
from allee.data.table import Exclusion, Table
from allee.models.systems.mating import captures, missing_mates
from allee.models.systems.mating.likelihood import COUNTS, WEIGHTS
from allee.models.systems.mating.season import Season

_DATE = Column("date", "date", "The day of the captures.")
_YEAR = Column("year", "year", "The year, where dates have none.", required=False, keep_missing=True)
_COUNTS = (
    Column("solitary_males", "count", "Mature males that were not in a pair.", keep_missing=True),
    Column("solitary_females", "count", "Mature females, without cubs or yearlings, not in a pair.", keep_missing=True),
    Column("pairs", "count", "Breeding pairs; a pair counts once.", keep_missing=True),
    Column(
        "effort",
        "number",
        "Search effort. Rows with an effort and no counts weight the days within a pooled row.",
        required=False,
        keep_missing=True,
        minimum=0,
    ),
    _YEAR,
)
_PAIRS_TOO_EARLY = (
    "the model has no pairs on or before day 0 ({start}), so this has probability 0. Give an earlier "
    "`--season-start`, or allow pairs on day 0 with `--variant initial-pairs`"
)


def layouts(season: Season, initial_pairs: bool) -> tuple[Layout, ...]:
    """Daily counts, counts pooled over several days, and one row a bear with either groups or a paired mark."""
    start = season.label(0)

    def in_season(role: str) -> Rule:
        remedy = (
            f"this is before the season starts ({start}). Check the date or give an earlier `--season-start`. If "
            "pairs had formed by the first capture, start on that day with `--variant initial-pairs`"
        )
        return Rule(role, lambda frame: season.day(frame[role]) < 0, remedy)

    def pairs_possible(role: str) -> Rule:
        early = _PAIRS_TOO_EARLY.format(start=start)
        return Rule(
            "pairs", lambda frame: (season.day(frame[role]) == 0) & (frame["pairs"] > 0) & (not initial_pairs), early
        )

    def backwards(frame: pd.DataFrame) -> np.ndarray:
        first, last = season.day(frame["start"]), season.day(frame["end"])
        return (first >= 0) & ((last < first) | (season.year(frame["end"]) < season.year(frame["start"])))

    dates = ((season.start.month, season.start.day), season.reach)
    day_0 = pd.Timestamp(2024, season.start.month, season.start.day)
    example: dict[str, list] = {
        "date": [f"{day_0 + pd.Timedelta(days=day):%Y-%m-%d}" for day in (2, 5, 9, 14, 20, 27, 35, 44, 53, 60)],
        "solitary_males": [21, 17, 15, 16, 14, 18, 20, 19, 23, 22],
        "solitary_females": [18, 16, 14, 12, 15, 15, 17, 20, 19, 21],
        "pairs": [4, 7, 9, 10, 8, 7, 5, 3, 2, 2],
    }
    period = (Column("start", "date", "The first day of the row."), Column("end", "date", "Its last day, included."))
    order = Rule("end", backwards, "the end is before the start, or long after the season. Check both dates")
    young = Rule("young", _unknown_young, captures.YOUNG_REMEDY)
    mates = Tie(missing_mates.REASON, missing_mates.of_unknown_status)
    return (
        Layout("daily counts", (_DATE, *_COUNTS), (in_season("date"), pairs_possible("date")), example, False, dates),
        Layout(
            "pooled counts", (*period, *_COUNTS), (in_season("start"), order, pairs_possible("end")), {}, False, dates
        ),
        *(
            Layout("single bears", _bear_columns(key), (in_season("date"), young), season=dates, ties=(mates,))
            for key in ("group", "paired")
        ),
    )


def pool(table: Table, season: Season, initial_pairs: bool) -> tuple[pd.DataFrame, list[float], tuple[Exclusion, ...]]:
    """Rows of the likelihood, with all years summed by calendar day; their daily weights; and the rows left out."""
    frame = table.frame
    excluded: tuple[Exclusion, ...] = ()
    if "sex" in frame:
        status = captures.classify(frame)
        early = (status == "paired") & (season.day(frame["date"]) == 0) & (not initial_pairs)
        table.refuse(early, "date", _PAIRS_TOO_EARLY.format(start=season.label(0)))
        frame, excluded = captures.tally(frame, status)
    first, last = (frame["date"], frame["date"]) if "date" in frame else (frame["start"], frame["end"])
    frame = frame.assign(first_day=season.day(first), last_day=season.day(last), year=season.year(first), effort_at=0.0)

    blank = frame[list(COUNTS)].isna()
    is_effort = blank.all(axis=1) & (frame["effort"].notna() if "effort" in frame else False)
    if (incomplete := blank.any(axis=1) & ~is_effort).any():
        excluded += (Exclusion("a count is missing (write 0 for none seen)", tuple(map(int, frame.index[incomplete]))),)
    counted = frame[~blank.any(axis=1) & (frame[list(COUNTS)].sum(axis=1) > 0)].copy()
    if not counted["pairs"].sum():
        raise InputError(
            f"{table.source} holds no pairs at all, so it cannot show how fast pairs form or how long they last: they "
            "might never form, or part too soon to be seen. Check the column that marks pairs, or add captures from "
            "the height of the season. To explore assumed rates instead, use `allee predict mating`."
        )
    weights = _daily_weights(counted, frame[is_effort], table)
    rows = counted.groupby(["first_day", "last_day", "effort_at"], as_index=False)[list(COUNTS)].sum()
    return rows, weights, excluded


def _daily_weights(counted: pd.DataFrame, efforts: pd.DataFrame, table: Table) -> list[float]:
    """Give each pooled row the daily efforts of its year, and note in `effort_at` where they are kept."""
    weights: list[float] = []
    for row in counted[counted["last_day"] > counted["first_day"]].itertuples():
        daily, given = np.zeros(366), np.zeros(366, dtype=bool)
        for effort in efforts[(efforts["year"] == row.year) | (efforts["year"] == 0) | (row.year == 0)].itertuples():
            span = slice(int(effort.first_day), int(effort.last_day) + 1)
            daily[span] += effort.effort / (span.stop - span.start)
            given[span] = True
        own = slice(int(row.first_day), int(row.last_day) + 1)
        if given[own].any():
            if not given[own].all() or not daily[own].sum():
                remedy = "effort must be given for every day of this row (0 for no search), and not all 0"
                table.refuse(table.frame.index == row.Index, "start", remedy)
            counted.loc[row.Index, "effort_at"] = WEIGHTS + len(weights)
            weights += (daily[own] / daily[own].sum()).tolist()
    return weights


def _bear_columns(required: str) -> tuple[Column, ...]:
    def optional(role: str, kind: str, meaning: str, *synonyms: str) -> Column:
        return Column(role, kind, meaning, required=role == required, keep_missing=True, synonyms=synonyms)  # type: ignore[arg-type]

    return (
        _DATE,
        Column("sex", "sex", "Male or female."),
        Column("age", "number", "Age in years.", "years", keep_missing=True, minimum=0, maximum=100),
        optional("group", "label", "A label shared by bears caught together; blank for a bear alone.", "pair id"),
        optional("paired", "flag", "Whether the bear behaved as one of a breeding pair.", "in pair", "en couple"),
        optional("young", "label", "A female's young: none, COY, yearling or 2-year-old."),
        optional(
            "cub_age", "number", "Or their age: 0, 1 or 2, and blank for none.", "age of young", "age des oursons"
        ),
        _YEAR,
    )


def _unknown_young(frame: pd.DataFrame) -> np.ndarray:
    if "young" not in frame or "cub_age" in frame:
        return np.zeros(len(frame), dtype=bool)
    return (captures.age_of_young(frame["young"]).isna() & (frame["sex"] == "female")).to_numpy()
