"""Date columns, read together so that day and month are in one order throughout the table.

A cell's *ways* are the days that it could be, by the order in which it is read. It is an *open case* unless every
order gives the same day.
"""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from allee.data.cells.date_forms import FIRST_YEAR, LAST_YEAR, ORDERS, Day, date_readings
from allee.data.cells.parsed import Fault, Parsed, is_missing
from allee.data.grid import Cell, Cells, shown
from allee.data.guesses import guess
from allee.data.schema import YEARLESS

Season = tuple[tuple[int, int], int]
"""The (month, day) on which a season begins, and its length in days."""
Readings = Mapping[Cell, Mapping[str, Day]]
"""The ways of each distinct cell."""

_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_GROUNDS = {
    "stated": "as you stated",
    "month_names": "as is usual with month names",
    "fewer_years": "since year first would scatter them over many more years",
    "season": "the only order that puts them all in the season",
    "dates": "as the dates themselves show",
}
_NOT_A_DATE = Fault("write a real date, such as 2019-04-23")


def parse_dates(
    columns: Mapping[str, Cells], years: np.ndarray | None, stated: str | None, season: Season | None
) -> dict[str, Parsed]:
    """Read every date column of a table. Both `columns` and the result are by role.

    Args:
        years: By row, the year of dates that have none.
        stated: The order that the user gave, if any.
        season: When the model expects the dates to fall, which can settle their order.
    """
    readings = _readings(columns.values())
    open_cases = {value: ways for value, ways in readings.items() if ways and not _certain(ways)}
    orders, ground = ([stated], "stated") if stated else _settle(open_cases, season)
    reason = _GROUNDS[ground]
    with_years = any(day.year not in (0, YEARLESS) for ways in readings.values() for day in ways.values())
    parsed = {}
    for role, cells in columns.items():
        days = [_day(value, readings[value], orders, reason) for value in cells.values]
        parsed[role] = _assemble(cells, days, years, with_years)
        _refuse_half_converted(parsed[role], cells, open_cases)
    _ask_once(parsed.values(), _which_order(orders))
    first = next(iter(parsed.values()))
    first.reading += _account(readings, open_cases, orders[0], reason, years is not None)
    if ground == "fewer_years":
        first.notes.append(guess("table.year_taken_as_last"))
    return parsed


def _readings(columns: Iterable[Cells]) -> Readings:
    """The ways of every distinct cell in these columns."""
    return {value: date_readings(value) for cells in columns for value in cells.values}


def _certain(ways: Mapping[str, Day]) -> bool:
    """Whether a cell is the same day in every order."""
    return len(ways) == len(ORDERS) and len(set(ways.values())) == 1


def _settle(cases: Readings, season: Season | None) -> tuple[list[str], str]:
    """The orders that the open `cases` leave possible (one, if they settle it), and why, as a key of `_GROUNDS`."""
    orders = _distinct(_most_readable(cases), cases)
    if orders[0] == "dmy" and all(map(_names_month, cases)):  # 03-Apr-21, as spreadsheets write it
        return orders[:1], "month_names"
    if "ymd" in orders[1:] and _scatters_years(cases, orders[0]):
        orders.remove("ymd")
        if len(orders) == 1:
            return orders, "fewer_years"
    if len(orders) > 1 and season:
        inside = [order for order in orders if all(_in_season(day, season) for day in _days(cases, order))]
        if len(inside) == 1:
            return inside, "season"
    return orders, "dates"


def _days(cases: Readings, order: str) -> list[Day]:
    """The days that the cases are in this order, without those that are no date in it."""
    return [ways[order] for ways in cases.values() if order in ways]


def _most_readable(cases: Readings) -> list[str]:
    """The orders in which the most cases are dates."""
    counts = {order: len(_days(cases, order)) for order in ORDERS}
    return [order for order in ORDERS if counts[order] == max(counts.values())]


def _scatters_years(cases: Readings, other_order: str) -> bool:
    """Whether reading the year first gives far more years than another order, as it does if those are really days."""
    year_first = {day.year for day in _days(cases, "ymd")}
    otherwise = {day.year for day in _days(cases, other_order)}
    return len(year_first) >= max(4, 3 * len(otherwise))


def _names_month(cell: Cell) -> bool:
    """Whether a cell has a word between two numbers, as 03-Apr-21 does."""
    return re.search(r"\d[-/. ]*[^\W\d]{3,}\W*\d", shown(cell)) is not None


def _distinct(orders: Sequence[str], cases: Readings) -> list[str]:
    """The first of each set of orders that give the same dates."""
    first: dict[tuple[Day | None, ...], str] = {}
    for order in orders:
        first.setdefault(tuple(ways.get(order) for ways in cases.values()), order)
    return list(first.values())


def _in_season(day: Day, season: Season) -> bool:
    """Whether a day falls in the season, whatever its year. The season may run over New Year."""
    start, length = season
    needs_leap_year = (2, 29) in (start, (day.month, day.day))
    year = 2000 if needs_leap_year else 2001
    days_in_year = 366 if needs_leap_year else 365
    return (dt.date(year, day.month, day.day) - dt.date(year, *start)).days % days_in_year <= length


def _day(cell: Cell, ways: Mapping[str, Day], orders: Sequence[str], reason: str) -> Day | Fault | None:
    """The day that a cell is under the `orders` still possible, or None if it is empty, or else its `Fault`.

    `reason` says why those orders were taken.
    """
    if not ways:
        return None if is_missing(cell) else _NOT_A_DATE
    if len({ways.get(order) for order in orders}) > 1:
        if all(order in ways for order in orders):
            return _which_order(orders)
        return Fault("the dates are not all in one order; write them as 2019-04-23, or give `--date-order`")
    return ways.get(orders[0]) or Fault(
        f"this is no date when read {_WORDS[orders[0]]}, {reason}; write it as 2019-04-23"
    )


def _which_order(orders: Sequence[str]) -> Fault:
    """The fault that asks the user to choose among these orders."""
    choices = " or ".join(f"`--date-order {order}` ({_WORDS[order]})" for order in orders)
    return Fault(f"this and the other dates can be read in more than one order; say which with {choices}")


def _assemble(cells: Cells, days: Sequence[Day | Fault | None], years: np.ndarray | None, with_years: bool) -> Parsed:
    """A column of timestamps, from the day of each distinct cell.

    A day with no year takes that of its row in `years`. If it still has none, it is placed in the year `YEARLESS`, and
    is refused if the table has other dates `with_years`.
    """
    parsed = Parsed.spread(cells, [day or (0, 0, 0) for day in days], (0, 0, 0), np.int32)
    year, month, day = parsed.values.reshape(-1, 3).T
    present = day > 0
    if years is not None:
        usable = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
        year = np.where((year == 0) & usable, np.nan_to_num(years * usable), year).astype(np.int32)
    yearless = present & (year == 0)
    year = np.where(year == 0, YEARLESS, year)
    # NumPy counts months from 1970. A day of the year has month 0, and is counted from January.
    months = ((year - 1970) * 12 + np.maximum(month, 1) - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    months_allowed = np.where(month == 0, 12, 1).astype("timedelta64[M]")
    overrun = present & (dates.astype("datetime64[M]") >= months + months_allowed)  # 29 February, or day 366
    parsed.values = np.where(present, dates, np.datetime64("NaT", "D")).astype("datetime64[ns]")
    parsed.refuse(overrun, "only a leap year has this day; write the full date")
    if with_years:
        parsed.refuse(yearless, "other dates in the table have a year; write this one in full too")
    return parsed


def _ask_once(columns: Iterable[Parsed], question: Fault) -> None:
    """Keep the fault `question` on its first row alone. An open order is one question for the whole table."""
    marks = [column.faults[question.remedy] for column in columns if question.remedy in column.faults]
    if marks:
        first = marks[0].argmax()
        for rows in marks:
            rows[:] = False
        marks[0][first] = True


def _refuse_half_converted(parsed: Parsed, cells: Cells, open_cases: Readings) -> None:
    """Refuse the dates that a spreadsheet may have converted with day and month swapped.

    One that is set to the other order converts 03/04 wrongly, and leaves 13/04 as text because it cannot.
    """
    converted = [value for value in cells.values if isinstance(value, dt.date)]
    left = [value for value in cells.values if value in open_cases and not _names_month(value)]
    unconvertible = all(not {"dmy", "mdy"} <= open_cases[value].keys() for value in left)
    if left and unconvertible and all(date.day <= 12 for date in converted):
        parsed.refuse(
            cells.where(lambda value: isinstance(value, dt.date) and value.day != value.month),
            "the spreadsheet converted this date but left others as text, so it may have swapped day and month; "
            "check them, and write all as 2019-04-23",
        )


def _account(readings: Readings, open_cases: Readings, order: str, reason: str, has_years: bool) -> list[str]:
    """The sentences that tell the user how the dates were read. `has_years` says that there is a year column."""
    days = {value: ways[order] for value, ways in readings.items() if order in ways}
    account = []
    example = next((value for value in open_cases if value in days), None)
    if example:
        month = dt.date(2000, days[example].month, 1).strftime("%B")
        meant = f"{days[example].day} {month} {days[example].year or ''}".strip()
        account.append(f"Dates are read {_WORDS[order]}, {reason}: {shown(example)!r} is {meant}.")
    elif days:
        account.append("The dates can be read in only one order.")
    if any(re.fullmatch(r"\d{5}([.,]\d+)?", shown(value)) for value in days):
        account.append("Five-digit dates are read as Excel's day numbers, counted from 1900.")
    if any(day.month == 0 for day in days.values()):
        account.append("Dates from 1 to 366 are read as days of the year, with 1 January as day 1.")
    if any(day.year == 0 for day in days.values()):
        source = "take it from the year column" if has_years else "are placed in a year of 365 days"
        account.append(f"Dates without a year {source}.")
    return account
