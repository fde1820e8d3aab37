"""Years: 2019, the season 2019/20, two digits, or a plain index 1, 2, 3."""

import datetime as dt
import re

import numpy as np

from allee.data.cells.date_forms import full_year
from allee.data.cells.numerals import hold_to_range, to_number
from allee.data.cells.parsed import Fault, Parsed
from allee.data.grid import Cell, Cells, shown
from allee.data.schema import Column

# Numbers in this range are taken for calendar years
_EARLIEST = 1500
_LATEST = 2200

_SEASON = re.compile(r"(\d{4}|\d\d) ?[-–—/] ?(\d{4}|\d\d?)", re.ASCII)
_NOT_A_YEAR = Fault("write one year, such as 2019 or 2019/20")


def parse_years(cells: Cells, column: Column, header: str) -> Parsed:
    """Read a column of years. A season counts as the year in which it begins."""
    parsed = Parsed.spread(cells, [_year(value) for value in cells.values], np.nan, float)
    years = parsed.values
    distinct = np.unique(years[~np.isnan(years)])
    texts = [shown(value) for value in cells.values]
    if _have_two_digits(distinct, texts):
        years = years + np.where(years + 2000 <= dt.date.today().year + 1, 2000, 1900)
        parsed.values = years
        parsed.reading.append(f"{header!r} has two-digit years, from {np.nanmin(years):g} to {np.nanmax(years):g}.")
    elif _longest_gap(distinct) > 100 and _EARLIEST <= np.nanmedian(years) <= _LATEST:  # a slip, as in 2018, 219, 2020
        parsed.refuse((years < _EARLIEST) | (years > _LATEST), "write the year with four digits, as in the other rows")

    season = first_season(cells)
    if season:
        parsed.reading.append(f"In {header!r} a season such as {season} counts as the year in which it begins.")
    if any(isinstance(value, dt.date) for value in cells.values):
        parsed.reading.append(f"Of the dates in {header!r}, only the year is used.")
    hold_to_range(parsed, column)
    return parsed


def first_season(cells: Cells) -> str:
    """The first year in a column that is written as a season, such as 2019/20, or "" if there is none."""
    return next((text for text in map(shown, cells.values) if _SEASON.fullmatch(text)), "")


def _have_two_digits(distinct: np.ndarray, texts: list[str]) -> bool:
    """Whether the `distinct` years, in order, are calendar years cut to two digits, and not an index 1, 2, 3.

    The signs are a leap across the century, as in 98, 99, 0, or `texts` such as 05 and '98.
    """
    if not len(distinct) or distinct[0] < 0 or distinct[-1] >= 100 or (distinct % 1 != 0).any():
        return False
    return _longest_gap(distinct) > 50 or any(re.fullmatch(r"'\d\d|0\d", text) for text in texts)


def _longest_gap(distinct: np.ndarray) -> float:
    """The most years between neighbours in a sorted array, or 0 if it has fewer than two."""
    return float(np.diff(distinct).max(initial=0))


def _year(cell: Cell) -> float | Fault:
    """The year that one cell gives. It is NaN if the cell is empty, and a `Fault` if it holds anything else."""
    if isinstance(cell, dt.date):
        # a year typed into a cell formatted as a date is shown as a day of 1905
        return _NOT_A_YEAR if cell.year == 1905 else float(cell.year)
    if isinstance(cell, str):
        season = _SEASON.fullmatch(cell)
        if season:
            first, second = season.groups()
            year = int(first) if len(first) == 4 else full_year(int(first))
            return float(year) if str(year + 1).endswith(second) else _NOT_A_YEAR
        cell = re.sub(r"^([12])[.,](\d{3})$", r"\1\2", cell)  # 2,019, from a format with a thousands mark
    number = to_number(cell)
    return _NOT_A_YEAR if isinstance(number, Fault) or number < 0 else number
