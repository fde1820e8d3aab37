"""Columns that are given per something else, as "Calves (per 100 cows)" is. They are multiplied out, or asked about."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from allee.data.cells.numerals import hold_to_range
from allee.data.cells.units import in_brackets, measure
from allee.data.guesses import guess, question
from allee.data.headers import vocabulary
from allee.data.headers.matching import Match
from allee.data.headers.meaning import Per
from allee.data.headers.names import bare_key, key, words
from allee.data.ledger.worksheet import Worksheet
from allee.data.roles import RATES
from allee.data.text import column_option

_MOST_DECIMALS = 6


def with_ratios_as_numbers(sheet: Worksheet) -> Match:
    """The match under which to parse the cells. A count that is still to be multiplied out need not be whole."""
    match = sheet.match
    ratios = [match.column(role) for role in match.places if _divisors(sheet, role)]
    columns = [
        replace(column, kind="number") if column in ratios and column.kind == "count" else column
        for column in match.layout.columns
    ]
    return replace(match, layout=replace(match.layout, columns=tuple(columns)))


def multiply_out_ratios(sheet: Worksheet) -> None:
    """Turn each ratio back into the amount that the model needs, if the table has what it was divided by."""
    for role in list(sheet.parsed):
        divisors = _divisors(sheet, role)
        if not divisors:
            continue
        multipliers = [_multiplier(sheet, role, per) for per in divisors]
        known = [each for each in multipliers if each is not None]
        if len(known) == len(divisors):
            _multiply(sheet, role, np.prod([values for values, _ in known], axis=0), [name for _, name in known])
        else:
            _leave_as_ratio(sheet, role, divisors[[each is None for each in multipliers].index(True)])
        hold_to_range(sheet.parsed[role], sheet.match.column(role))


def _divisors(sheet: Worksheet, role: str) -> list[Per]:
    """Those of the header, but for "per trial" and the like, which only say what a row is."""
    if sheet.match.column(role).role in RATES:  # a rate per vial is no longer one per animal
        return list(sheet.meanings[role].divisors)
    places = sheet.match.places
    one_row = set(vocabulary.ONE_ROW)
    if "year" in places and "month" not in places and "duration" not in places:
        one_row |= {"year", "yr", "an", "annee"}
    return [per for per in sheet.meanings[role].divisors if per.amount != 1 or per.noun not in one_row]


def _multiplier(sheet: Worksheet, role: str, per: Per) -> tuple[NDArray[np.float64], str] | None:
    """What undoes the division on each row, and its description. None if no column in use gives it."""
    if sheet.match.column(role).role in RATES or sheet.parsed[role].values.dtype != float:
        return None
    if hours := measure(per.noun, "time"):
        other = "duration"
        hours_in_unit = _hours_in_unit(sheet) if other in sheet.parsed else None
        if hours_in_unit is None:
            return None
        divisor = per.amount * hours / hours_in_unit
    else:
        candidates = [other for other in sheet.numeric_roles() if other != role and _is_called(sheet, other, per.noun)]
        candidates = [other for other in candidates if not sheet.estimate_of(other)]
        if len(candidates) != 1 or _divisors(sheet, candidates[0]):
            return None
        other = candidates[0]
        divisor = per.amount
    name = repr(sheet.match.header(other)) + ("" if divisor == 1 else f" / {divisor:.6g}")
    return sheet.parsed[other].values / divisor, name


def _hours_in_unit(sheet: Worksheet) -> float | None:
    """How many hours 1 stands for among the durations as they were read. None if nothing gives their unit."""
    header = sheet.header("duration")
    units = [sheet.match.column("duration").unit, *in_brackets(header), *words(header)[-1:]]
    return next(filter(None, (measure(unit, "time") for unit in units)), None)


def _is_called(sheet: Worksheet, role: str, noun: str) -> bool:
    """Whether `noun`, in the singular or the plural, is the header or a name of the role."""
    # Its other names will not do: "Nests" and "Pairs" can serve one role, and are not the same thing.
    names = {bare_key(sheet.match.header(role)), key(sheet.match.column(role).role)}
    if role == "cows":
        names |= {"females", "adultfemales"}
    return key(noun) in names or key(f"{noun}s") in names


def _multiply(sheet: Worksheet, role: str, multiplier: NDArray[np.float64], names: list[str]) -> None:
    parsed = sheet.parsed[role]
    amounts = parsed.values * multiplier
    rounding = ""
    if sheet.match.column(role).kind != "number":
        _require_near_whole(sheet, role, amounts, multiplier)
        amounts = np.round(amounts)
        rounding = ", and rounded to whole numbers"
    parsed.values = amounts
    for other in sheet.parsed:
        if sheet.estimate_of(other) == role and other != "cv":
            sheet.parsed[other].values = sheet.parsed[other].values * multiplier
    sheet.say(f"{sheet.header(role)!r} is a ratio, so its values are multiplied by {' and by '.join(names)}{rounding}.")


def _require_near_whole(
    sheet: Worksheet, role: str, amounts: NDArray[np.float64], multiplier: NDArray[np.float64]
) -> None:
    """A ratio of these very counts gives them back, to within the rounding of its last digit."""
    ratios = sheet.parsed[role].values
    known = np.isfinite(amounts)
    decimals = 0
    while decimals < _MOST_DECIMALS and not np.allclose(np.round(ratios[known], decimals), ratios[known], 0, 1e-9):
        decimals += 1
    allowance = 10.0**-decimals * multiplier + 1e-9
    if np.any(np.abs(amounts - np.round(amounts))[known] > allowance[known]):
        raise question(
            f"{sheet.header(role)!r} is a ratio, and multiplying it out does not give whole numbers.",
            f"Give the numbers themselves, under the header {role!r}.",
        )


def _leave_as_ratio(sheet: Worksheet, role: str, per: Per) -> None:
    """The values may still be right: "per day" is, if every trial took a day, and "per nest" if each row is one."""
    column = sheet.match.column(role)
    header = sheet.match.header(role)
    values = sheet.parsed[role].values
    is_tally = column.kind == "count"
    if sheet.is_named(role) and not is_tally:
        return
    has_durations = "duration" in sheet.parsed and measure(per.noun, "time") is not None
    cannot_be_tally = is_tally and (per.amount != 1 or bool(np.any(values % 1 > 0)))
    if (has_durations or cannot_be_tally) and not sheet.is_named(role):
        answers = [f"Give the numbers themselves, under the header {role!r}."]
        if has_durations:
            answers.append(f"Or put the unit of {sheet.match.header('duration')!r} in its header, as '(h)'.")
        answers.append(f"If they are the numbers themselves, add {column_option(role, header)}.")
        raise question(f"{sheet.header(role)!r} is {per}, and no column says what to multiply it by.", *answers)
    sheet.note(guess("table.ratio_as_amount", header=sheet.header(role), per=str(per), role=role))
