"""Whether the values of a column fit the scale that its header claims: percent, thousands or plain numbers."""

import re

import numpy as np
from numpy.typing import NDArray

from allee.data.cells.numerals import decimal_marks
from allee.data.cells.percentages import without_signs
from allee.data.cells.units import multiple_of, says_percent
from allee.data.grid import shown
from allee.data.guesses import guess, question
from allee.data.headers.names import words
from allee.data.headers.quantities import says_logarithm
from allee.data.ledger.worksheet import Worksheet
from allee.data.roles import AMOUNTS, IN_ANY_UNIT, MOVES, NUMBERS_OF_ANIMALS, RATES
from allee.data.text import column_option

_GAP = 30
"""Two sets of values with nothing between them, and this many times apart, look like two units."""
_THREE_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def account_for_scales(sheet: Worksheet) -> None:
    """Check each column of numbers. Errors and limits are left to `pairings.py`, which has their estimates at hand."""
    for role in sheet.numeric_roles():
        _apply_multiple_once(sheet, role)
        values = sheet.parsed[role].values
        positive = values[values > 0]
        if not len(positive) or sheet.estimate_of(role):
            continue
        _check_percent(sheet, role, positive)
        _check_multiple(sheet, role, positive)
        if sheet.match.column(role).role in (*NUMBERS_OF_ANIMALS, *RATES, *IN_ANY_UNIT):
            _check_one_scale(sheet, role, positive)
            _check_points_as_thousands(sheet, role)


def shows_percent_signs(sheet: Worksheet, role: str) -> bool:
    """Whether cells of the role have a % of their own, which leaves no doubt of their scale."""
    return bool(without_signs(sheet.cells(sheet.match.places[role]))[1].any())


def _apply_multiple_once(sheet: Worksheet, role: str) -> None:
    """A format may show 120,000 as 120. Under "(thousands)" it is the 120 that the header speaks of."""
    shown_as = sheet.rows.formats.get(role)
    if shown_as is None or shown_as.divisor == 1:
        return
    header = sheet.header(role)
    if multiple_of(header)[0] != 1:
        sheet.parsed[role].values = sheet.parsed[role].values / shown_as.divisor
        sheet.say(f"The format of {header!r} divides by {shown_as.divisor:,.0f}, and its values are read as shown.")
    elif not (shown_as.says_multiple or sheet.is_named(role)):
        sheet.note(guess("table.shown_divided", header=header, divisor=shown_as.divisor, role=role))


def _check_percent(sheet: Worksheet, role: str, positive: NDArray[np.float64]) -> None:
    text = sheet.header(role)
    if not says_percent(text):
        if "proportion" in words(text) and positive.max() > 1 and not sheet.is_named(role):
            sheet.note(guess("table.beyond_scale", header=text, scale="a proportion", value=float(positive.max())))
        return
    if role in AMOUNTS or positive.max() > 1 or shows_percent_signs(sheet, role):
        return
    if sheet.is_named(role):
        sheet.note(guess("table.small_percentages", header=text, value=float(positive.max())))
        return
    largest = positive.max()
    raise question(
        f"{text!r} says percent, but none is above 1, so {largest:g} could be {100 * largest:g}% or {largest:g}%.",
        "If they are proportions, take the % out of the header.",
        f"If they are percentages, write % in each cell, or add {column_option(role, sheet.match.header(role))}.",
    )


def _check_multiple(sheet: Worksheet, role: str, positive: NDArray[np.float64]) -> None:
    """Thousands that are typed in full would be multiplied twice, and removals may share the unit of the counts."""
    factor, unit = multiple_of(sheet.header(role))
    if factor == 1 or sheet.match.column(role).role not in NUMBERS_OF_ANIMALS:
        return
    as_written = float(np.median(positive)) / factor
    if as_written >= max(factor, 1000) and not sheet.is_named(role):
        sheet.note(guess("table.beyond_scale", header=sheet.header(role), scale=f"in {unit}", value=as_written))
    if role != "count":
        return
    for other in (*MOVES, "minimum"):
        if other not in sheet.numeric_roles() or sheet.is_named(other) or multiple_of(sheet.header(other))[0] != 1:
            continue
        if 0 < np.nanmax(sheet.parsed[other].values, initial=0) <= positive.max() / factor:
            sheet.note(
                guess("table.scale_not_shared", header=sheet.match.header(other), other=sheet.header(role), role=other)
            )


def _check_one_scale(sheet: Worksheet, role: str, positive: NDArray[np.float64]) -> None:
    """Fractions far below all the other values, as 0.9 is beside 85 or 1.2 beside 880, may be in another unit."""
    if sheet.is_named(role) or ("population" in sheet.parsed and len(set(sheet.parsed["population"].values)) > 1):
        return
    ordered = np.sort(positive)
    steps = ordered[1:] / ordered[:-1]
    if len(ordered) < 4 or steps.max() < _GAP:
        return
    last_low = int(steps.argmax())
    low = ordered[: last_low + 1]
    is_lone_outlier = last_low == len(steps) - 1  # which has a note of its own
    if np.mean(low % 1 > 0) > 0.5 and not is_lone_outlier:
        high = float(ordered[last_low + 1])
        sheet.note(guess("table.two_scales", header=sheet.match.header(role), low=float(low[-1]), high=high, role=role))


def _has_points_elsewhere(sheet: Worksheet, role: str) -> bool:
    """Whether the role may be in any unit, and the table's other numbers show that a point marks decimals."""
    cells = (cell for other in sheet.numeric_roles() for cell in sheet.cells(sheet.match.places[other]).values)
    return role in IN_ANY_UNIT and decimal_marks(cells) == "."


def _check_points_as_thousands(sheet: Worksheet, role: str) -> None:
    """Numbers of animals seldom have exactly three decimals, so 1.200 may well be twelve hundred."""
    if sheet.options.decimal or sheet.match.column(role).role not in ("count", "population_size", *IN_ANY_UNIT):
        return
    if multiple_of(sheet.header(role))[0] != 1 or np.nanmax(sheet.parsed[role].values) >= 1000:
        return
    if says_logarithm(sheet.header(role), sheet.match.column(role)) or _has_points_elsewhere(sheet, role):
        return
    dotted = [
        cell for cell in sheet.cells(sheet.match.places[role]).values if isinstance(cell, str) and "." in cell[1:]
    ]
    is_padded = all(shown(cell).endswith(".000") for cell in dotted)
    if not is_padded and all(map(_THREE_DECIMALS.fullmatch, dotted)):
        sheet.note(guess("table.point_as_decimal", header=sheet.match.header(role), cell=dotted[0]))
