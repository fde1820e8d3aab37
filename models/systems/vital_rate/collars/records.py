"""Checking the rows of a table of collars. Each slip is named by its row, and all of them at once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from allee.data.errors import Problem, TableError
from allee.data.headers.names import key
from allee.data.notes import Note
from allee.data.schema import YEARLESS
from allee.data.table import located
from allee.data.text import first_rows, row_list
from allee.models.systems.vital_rate.collars.fates import deaths_from_codes
from allee.models.systems.vital_rate.rows import Rows, among

_DAY = pd.Timedelta(days=1)
_MAY_NUMBER_COLLARS = ("id", "identifiant")
_IF_NOT_ONE_ANIMAL = "If they are different animals, give each its own name, or add `--column animal=`"


def check_dated_records(rows: Rows, died: Sequence[str], alive: Sequence[str]) -> None:
    """Give each record its `deaths`, 0 or 1, and its `days` at risk. Those with no time at risk are left out.

    An animal is at risk from the end of its first day to the end of its last, so its days are the end less the start.
    """
    frame = rows.frame
    frame["deaths"] = deaths_from_codes(rows, "fate" if "fate" in frame else "deaths", died, alive)
    previous = _previous_records(frame)
    problems = _slips_in_dates(rows) or _slips_between_records(rows, previous)
    if problems:
        raise TableError(rows.table.source, located(problems, rows.table.origins))
    # Where records are cut at each new year, a death on its first day looks like one at capture, and is not.
    carries_on = (frame["start"] - previous["end"] <= _DAY) & (previous["deaths"] == 0)
    frame.loc[carries_on & (frame["deaths"] == 1) & (frame["end"] == frame["start"]), "start"] -= _DAY
    frame["days"] = (frame["end"] - frame["start"]) / _DAY
    _leave_out_those_never_at_risk(rows)


def check_days_at_risk(rows: Rows, died: Sequence[str], alive: Sequence[str]) -> None:
    """Make `deaths` a count in a table of deaths and days. Rows with no time at risk are left out."""
    frame = rows.frame
    if died or alive or not pd.api.types.is_numeric_dtype(frame["deaths"]):
        frame["deaths"] = deaths_from_codes(rows, "deaths", died, alive)
    is_count = (frame["deaths"] >= 0) & (frame["deaths"] % 1 == 0)
    rows.table.refuse(~is_count, "deaths", "write the number that died, or yes or no for one animal")
    _leave_out_those_never_at_risk(rows)


def _leave_out_those_never_at_risk(rows: Rows) -> None:
    at_once = (rows.frame["days"] == 0) & (rows.frame["deaths"] > 0)
    if at_once.any():
        rows.notes.append(Note.of("vital_rate.deaths_at_capture", rows=first_rows(rows.frame.index[at_once])))
    rows.leave_out(rows.frame["days"] == 0, "no time at risk", expected=True)


def _slips_in_dates(rows: Rows) -> list[Problem]:
    """Records that have no end, no year, or an end before their start."""
    frame = rows.frame
    no_end = "write the day on which it died or, if it still lives, the last day on which that was known"
    backwards = (
        f"this is before {rows.header('start')!r}. Mend the date, or leave the row out with `--where`. If day and "
        "month are swapped, give `--date-order`"
    )
    no_year = "write the date with its year, as 2019-04-23. For days at risk, name them with `--column days=HEADER`"
    return [
        *_problems(rows, frame["start"].dt.year == YEARLESS, "start", no_year),
        *_problems(rows, frame["end"].isna(), "end", no_end),
        *_problems(rows, frame["end"] < frame["start"], "end", backwards),
    ]


def _previous_records(frame: pd.DataFrame) -> pd.DataFrame:
    """For each record, what came before it for the same animal. All is missing for an animal's first record.

    The columns are the `row`, `end` and `deaths` of the earlier record that ran longest, and the `row_of_death` of any
    earlier record that ended in one. Numbers are reused between populations, so an animal is known by both.
    """
    named = frame[frame["animal"] != ""] if "animal" in frame else frame.iloc[:0].assign(animal="")
    records = named.sort_values(["start", "end", "deaths"], kind="stable")
    animal = records.groupby(among(records, "population", "animal")).ngroup()
    own = records[["end", "deaths"]].assign(row=records.index.astype(float))
    runs_longest = own["end"] == own["end"].groupby(animal).cummax()
    so_far = own[runs_longest].reindex(own.index).assign(row_of_death=own["row"].where(own["deaths"] == 1))
    return so_far.groupby(animal).ffill().groupby(animal).shift().reindex(frame.index)


def _slips_between_records(rows: Rows, previous: pd.DataFrame) -> list[Problem]:
    """Records of one animal that overlap, or that follow its death."""
    frame = rows.frame
    overlaps = (frame["start"] < previous["end"]) & (frame["end"] > frame["start"])
    follows_death = previous["row_of_death"].notna()
    if follows_death.any() and _may_number_collars(rows):
        after = first_rows(frame.index[follows_death])
        rows.notes.append(Note.of("vital_rate.numbers_reused", header=rows.header("animal"), rows=after))
        follows_death[:] = False

    problems = []
    for row in frame.index[overlaps | follows_death]:
        if follows_death[row]:
            again = "dies a second time here" if frame.at[row, "deaths"] else "is followed here after its death"
            slip = f"this animal died on {row_list([int(previous.at[row, 'row_of_death'])])}, and {again}"
        else:
            slip = f"this record overlaps the same animal's on {row_list([int(previous.at[row, 'row'])])}"
        remedy = f"{slip}. Mend the dates or the fates. {_IF_NOT_ONE_ANIMAL}"
        problems.append(Problem(row, rows.header("animal"), frame.at[row, "animal"], remedy))
    return problems


def _may_number_collars(rows: Rows) -> bool:
    """Whether nothing says that the numbers are those of animals. A collar goes on to another animal after a death."""
    return key(rows.header("animal")) in _MAY_NUMBER_COLLARS and not rows.table.options.columns.get("animal")


def _problems(rows: Rows, marked: pd.Series, role: str, remedy: str) -> list[Problem]:
    """A problem for each of the `marked` rows, which shows its date in the column `role`."""
    dates = rows.frame.loc[marked, role]
    shown = np.where(dates.dt.year == YEARLESS, dates.dt.strftime("%d %B"), dates.dt.strftime("%Y-%m-%d").fillna(""))
    return [Problem(row, rows.header(role), str(text), remedy) for row, text in zip(dates.index, shown, strict=True)]
