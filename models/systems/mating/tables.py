"""The tables that the mating model reads: daily counts, counts pooled over several days, and one row a bear."""

from functools import partial

import numpy as np
import pandas as pd

from allee.data.schema import Column, Kind, Layout, Merge, Rule, Tie
from allee.models.arrays import Flags
from allee.models.systems.mating import captures, missing_mates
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
_PERIOD = (Column("start", "date", "The first day of the row."), Column("end", "date", "Its last day, included."))


def layouts(season: Season, initial_pairs: bool) -> tuple[Layout, ...]:
    """The layouts for this `season`. `initial_pairs` says whether the model allows pairs on day 0."""
    dates = ((season.start.month, season.start.day), season.reach)
    daily = Layout(
        "daily counts",
        (_DATE, *_COUNTS),
        rules=(_in_season(season, "date"), _pairs_possible(season, "date", initial_pairs)),
        example=_example(season),
        rows_repeat=False,
        season=dates,
        merge=Merge(("year", "date"), "added up"),
    )
    in_order = Rule(
        "end", partial(_is_backwards, season), "the end is before the start, or long after the season. Check both dates"
    )
    pooled = Layout(
        "pooled counts",
        (*_PERIOD, *_COUNTS),
        rules=(_in_season(season, "start"), in_order, _pairs_possible(season, "end", initial_pairs)),
        rows_repeat=False,
        season=dates,
        merge=Merge(("year", "start", "end"), "added up"),
    )
    bear_rules = (_in_season(season, "date"), Rule("young", _unknown_young, captures.YOUNG_REMEDY))
    mates = Tie(missing_mates.REASON, missing_mates.of_unknown_status)
    # A sheet of single bears shows its pairs by a label for each group, or by a mark on each paired bear.
    single_bears = [
        Layout("single bears", _bear_columns(required), bear_rules, season=dates, ties=(mates,))
        for required in ("group", "paired")
    ]
    return daily, pooled, *single_bears


def pairs_too_early(season: Season) -> str:
    """The remedy for a pair that was seen on day 0."""
    return (
        f"the model has no pairs on or before day 0 ({season.label(0)}), so this has probability 0. Give an earlier "
        "`--season-start`, or allow pairs on day 0 with `--variant initial-pairs`"
    )


def _in_season(season: Season, role: str) -> Rule:
    remedy = (
        f"this is before the season starts ({season.label(0)}). Check the date or give an earlier `--season-start`. If "
        "pairs had formed by the first capture, start on that day with `--variant initial-pairs`"
    )
    return Rule(role, lambda frame: season.day(frame[role]) < 0, remedy)


def _pairs_possible(season: Season, role: str, initial_pairs: bool) -> Rule:
    def has_impossible_pairs(frame: pd.DataFrame) -> pd.Series:
        return (season.day(frame[role]) == 0) & (frame["pairs"] > 0) & (not initial_pairs)

    return Rule("pairs", has_impossible_pairs, pairs_too_early(season))


def _is_backwards(season: Season, frame: pd.DataFrame) -> Flags:
    """Mark the rows that end before they start. One that starts before the season has its own rule."""
    first = season.day(frame["start"])
    ends_earlier = (season.day(frame["end"]) < first) | (season.year(frame["end"]) < season.year(frame["start"]))
    return (first >= 0) & ends_earlier


def _example(season: Season) -> dict[str, list]:
    day_0 = pd.Timestamp(2024, season.start.month, season.start.day)
    return {
        "date": [f"{day_0 + pd.Timedelta(days=day):%Y-%m-%d}" for day in (2, 5, 9, 14, 20, 27, 35, 44, 53, 60)],
        "solitary_males": [21, 17, 15, 16, 14, 18, 20, 19, 23, 22],
        "solitary_females": [18, 16, 14, 12, 15, 15, 17, 20, 19, 21],
        "pairs": [4, 7, 9, 10, 8, 7, 5, 3, 2, 2],
    }


def _bear_columns(required: str) -> tuple[Column, ...]:
    """The columns of a sheet of single bears, in which the role that is `required` shows the pairs."""

    def optional(role: str, kind: Kind, meaning: str, *synonyms: str) -> Column:
        return Column(role, kind, meaning, required=role == required, keep_missing=True, synonyms=synonyms)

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


def _unknown_young(frame: pd.DataFrame) -> Flags:
    """Mark the females whose label for their young is not understood, unless a column of ages settles it."""
    if "young" not in frame or "cub_age" in frame:
        return np.zeros(len(frame), dtype=bool)
    return (captures.age_of_young(frame["young"]).isna() & (frame["sex"] == "female")).to_numpy()
