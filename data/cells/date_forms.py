"""The ways in which one cell can be read as a date."""

import datetime as dt
import re
from typing import NamedTuple

from allee.data.grid import Cell, shown
from allee.data.text import fold

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR = 1700
LAST_YEAR = 2200

# In English and French, as `fold` leaves them: in lower case and without accents
MONTH_NAMES = (
    "january jan janvier janv",
    "february feb fevrier fevr fev",
    "march mar mars",
    "april apr avril avr",
    "may mai",
    "june jun juin",
    "july jul juillet juil juill",
    "august aug aout aou",
    "september sep sept septembre",
    "october oct octobre",
    "november nov novembre",
    "december dec decembre",
)
_MONTHS = {name: number for number, names in enumerate(MONTH_NAMES, 1) for name in names.split()}

# A time of day at the end of a date, with any zone: "t14:05:00z", ", 2:05 p.m.", " 14h05"
_TIME = re.compile(
    r"(t|,? )\d\d?[:h]\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|utc|gmt|[a-z][sd]t|[-+]\d\d(:?\d\d)?)?$"
)
# Words that add nothing to a date: weekdays, "of", "the", and the "rd" of "3rd"
_FILLER = re.compile(
    r"\b((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|(lun|mar|mercre|jeu|vendre|same)di|dimanche|of|the|le)\b"
    r"|(?<=\d)(st|nd|rd|th|er)\b"
)
_EXCEL_EPOCH = dt.date(1899, 12, 30)


class Day(NamedTuple):
    """A date whose year may be unknown (0). With `month` 0, `day` is the day of the year."""

    year: int
    month: int
    day: int


def date_readings(cell: Cell) -> dict[str, Day]:
    """The date that `cell` is under each of `ORDERS` in which it is one. The result is empty if it is no date."""
    if isinstance(cell, dt.date):
        return _in_any_order(Day(cell.year, cell.month, cell.day))
    text = _TIME.sub("", fold(shown(cell))).lstrip("'")
    if re.fullmatch(r"\d{1,3}(\.0)?", text, re.ASCII):  # a day of the year
        day = int(float(text))
        return dict.fromkeys(ORDERS, Day(0, 0, day)) if 1 <= day <= 366 else {}
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text, re.ASCII):  # Excel's count of days, with any time as a fraction
        return date_readings(_EXCEL_EPOCH + dt.timedelta(days=int(text[:5])))
    if re.fullmatch(r"(19|20)\d{6}", text, re.ASCII):  # 20190423
        return _in_any_order(Day(int(text[:4]), int(text[4:6]), int(text[6:])))

    parts = _parts(_FILLER.sub(" ", text))
    words = [part for part in parts if part.isalpha()]
    if len(parts) not in (2, 3) or len(words) > 1:
        return {}
    if words:
        return _with_month_name(parts, words[0])
    return _in_figures(parts)


def full_year(two_digits: int) -> int:
    """The latest year with these last digits that is not after next year."""
    return two_digits + (2000 if 2000 + two_digits <= dt.date.today().year + 1 else 1900)


def _parts(text: str) -> list[str]:
    """The numbers and words of a date, or none if the text has what no date has or is a negative or decimal number."""
    has_foreign_sign = re.search(r"[^-–/., \da-z']|\d{5}", text, re.ASCII)
    is_number = re.fullmatch(r"-.*|\d+[.,]\d+", text)
    if has_foreign_sign or is_number:
        return []
    return re.findall(r"\d+|[a-z]+", text)


def _in_figures(parts: list[str]) -> dict[str, Day]:
    """The readings of a date of two or three numbers. With two, it has no year."""
    if len(parts) == 2:
        first, second = parts
        month_first = _day("", first, second)
        return _real({"dmy": _day("", second, first), "mdy": month_first, "ymd": month_first})
    first, second, third = parts
    if len(first) == 4:
        return _in_any_order(_day(first, second, third))
    return _real({"dmy": _day(third, second, first), "mdy": _day(third, first, second), "ymd": _day(*parts)})


def _with_month_name(parts: list[str], name: str) -> dict[str, Day]:
    """The readings of a date whose `parts` are one or two numbers and the `name` of a month."""
    if name not in _MONTHS:
        return {}
    month = str(_MONTHS[name])
    numbers = [part for part in parts if part != name]
    first = numbers[0]
    second = numbers[1] if len(numbers) > 1 else ""
    if len(first) == 4:
        return _in_any_order(_day(first, month, second))
    day_first = _day(second, month, first)
    if parts[1] == name and len(first) == len(second) == 2:  # in 05-Apr-03, either number could be the year
        return _real({"dmy": day_first, "mdy": day_first, "ymd": _day(first, month, second)})
    return _in_any_order(day_first)


def _day(year: str, month: str, day: str) -> Day | None:
    """A `Day` from the digits of each part, or None if any has the wrong number of them. The year may be empty."""
    if len(year) not in (0, 2, 4) or year == "0000" or len(month) > 2 or len(day) not in (1, 2):
        return None
    if len(year) == 2:
        return Day(full_year(int(year)), int(month), int(day))
    return Day(int(year or 0), int(month), int(day))


def _in_any_order(day: Day | None) -> dict[str, Day]:
    """The readings of a date that is the same under every order."""
    return _real(dict.fromkeys(ORDERS, day))


def _real(readings: dict[str, Day | None]) -> dict[str, Day]:
    """Those readings that are days of the calendar."""
    return {order: day for order, day in readings.items() if day and _exists(day)}


def _exists(day: Day) -> bool:
    """Whether the calendar has this day, in the years that are accepted. With no year, 29 February counts."""
    try:
        return FIRST_YEAR <= dt.date(day.year or 2000, day.month, day.day).year <= LAST_YEAR
    except ValueError:
        return False
