"""Dates as days of the mating season."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import YEARLESS
from allee.models.arrays import Floats

_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


@dataclass(frozen=True)
class Season:
    """A mating season: its day 0 in a year that is no leap year, and its length in days.

    Years are pooled by calendar day, so 29 February counts as the 28th and moves no later day.
    """

    start: date
    days: float

    @classmethod
    def of(cls, start: str, days: float) -> "Season":
        """The season whose `start` is written as MM-DD."""
        refusal = InputError(
            f"season_start (`--season-start`) is {start!r}. Write the month and day as MM-DD: 04-02 is 2 April."
        )
        match = re.fullmatch(r"\s*(\d{1,2})-(\d{1,2})\s*", start)
        if not match:
            raise refusal
        try:
            return cls(date(YEARLESS, month=int(match[1]), day=int(match[2])), days)
        except ValueError:
            raise refusal from None

    @property
    def reach(self) -> int:
        """The last day that counts as late in this season, and not as early in the next.

        It is half a year, or two months past the end of a season that is longer.
        """
        return int(min(max(182, self.days + 60), 364))

    def day(self, dates: pd.Series) -> Floats:
        """Days since day 0; negative before it."""
        month = dates.dt.month.to_numpy(dtype=int)
        day = dates.dt.day.to_numpy(dtype=int)
        is_leap_day = (month == 2) & (day == 29)
        in_year = _MONTH_STARTS[month - 1] + day - is_leap_day
        since = (in_year - self.start.timetuple().tm_yday) % 365
        return np.where(since > self.reach, since - 365, since).astype(float)

    def year(self, dates: pd.Series) -> Floats:
        """The year in which each date's season began, or 0 for a date that was given without one."""
        years = dates.dt.year.to_numpy(dtype=float)
        began_last_year = self.start.timetuple().tm_yday + self.day(dates) > 365
        return np.where(years == YEARLESS, 0.0, years - began_last_year)

    def label(self, day: float, month: str = "%B") -> str:
        """A day of the season as a date, such as "2 April". `month` is a format of `strftime`."""
        moment = self.start + timedelta(days=round(day))
        return f"{moment.day} {moment.strftime(month)}"
