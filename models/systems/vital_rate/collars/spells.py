"""Cutting records at the start of each year. A spell is the part of one record that lies in one year.

Time runs in whole days, and a spell is the interval (start, end]. So a death on the very day on which a year begins
belongs to the year that ends then, as in `survSplit` of R's survival package.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from allee.models.arrays import Floats, Integers

DAYS_IN_YEAR = 365.25
MONTHS = 12


@dataclass(frozen=True, eq=False)
class Spells:
    """The deaths and the time at risk of each spell.

    Attributes:
        frame: The `row` of the table that the spell is from, its `deaths` and `days`, and any `year`. With dates, also
            its `start` and `end` as days since 1970.
        monthly_days, monthly_deaths: Shape (spells, 12), from January. None if the table does not show the months.
    """

    frame: pd.DataFrame
    monthly_days: Floats | None = None
    monthly_deaths: Floats | None = None


def spells_from_dates(records: pd.DataFrame, year_start: int) -> Spells:
    """Cut `records`, which have a `start`, an `end` and `deaths`, into years that begin in the month `year_start`."""
    start = _day_numbers(records["start"])
    end = _day_numbers(records["end"])
    first_year = _year_of(start, year_start)
    years = _year_of(end - 1, year_start) - first_year + 1

    record = np.repeat(np.arange(len(records)), years)
    spells_before = np.cumsum(years) - years
    year = first_year[record] + np.arange(len(record)) - spells_before[record]
    own_start = np.maximum(start[record], first_day(year, year_start))
    own_end = np.minimum(end[record], first_day(year + 1, year_start))
    deaths = records["deaths"].to_numpy()[record] * (own_end == end[record])

    monthly_days = np.zeros((len(record), MONTHS))
    for month in range(year_start, year_start + MONTHS):
        overlap = np.minimum(own_end, first_day(year, month + 1)) - np.maximum(own_start, first_day(year, month))
        monthly_days[:, (month - 1) % MONTHS] = np.maximum(overlap, 0)
    columns = {"year": year.astype(float), "start": own_start, "end": own_end, "days": own_end - own_start}
    frame = pd.DataFrame({"row": records.index[record], "deaths": deaths, **columns})
    return Spells(frame, monthly_days, _in_months(deaths, _months_since_1970(own_end - 1) % MONTHS))


def spells_from_days(rows: pd.DataFrame) -> Spells:
    """Each of the `rows` as one spell. They have `deaths` and `days`, and may have a `year` and a `month` from 1."""
    frame = rows.filter(["deaths", "days", "year"]).reset_index(names="row")
    if "month" not in rows:
        return Spells(frame)
    month = rows["month"].to_numpy(dtype=int) - 1
    return Spells(frame, _in_months(frame["days"].to_numpy(), month), _in_months(frame["deaths"].to_numpy(), month))


def first_day(year: Integers, month: int) -> Integers:
    """The first day of a `month` of each `year`, as days since 1970. Months past 12 run on into the next year."""
    months = (year - 1970) * MONTHS + month - 1
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _day_numbers(dates: pd.Series) -> Integers:
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def _months_since_1970(days: Integers) -> Integers:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _year_of(days: Integers, year_start: int) -> Integers:
    """The year that holds each day, named by the calendar year in which it begins."""
    return 1970 + (_months_since_1970(days) - (year_start - 1)) // MONTHS


def _in_months(values: Floats, month: Integers) -> Floats:
    """Shape (values, 12), with each value in the column of its `month`, counted from 0."""
    spread = np.zeros((len(values), MONTHS))
    spread[np.arange(len(values)), month] = values
    return spread
