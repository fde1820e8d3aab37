"""Whether errors and limits belong to their estimate: limits contain it, and an error is possible on its scale.

Afterwards they are on the scale of the estimate, so a model applies what the estimate's header says to all alike.
The exception is a relative error of an amount, such as "SE (%)" of a count, which is left for the model.
"""

import numpy as np
from numpy.typing import NDArray

from allee.data.cells.units import multiple_of, says_percent
from allee.data.guesses import guess, question
from allee.data.headers.hints import typical_ratio
from allee.data.headers.names import words
from allee.data.ledger.scales import shows_percent_signs
from allee.data.ledger.worksheet import Worksheet
from allee.data.notes import Note
from allee.data.roles import AMOUNTS, ERRORS, LIMITS, RATES, SET_BY_DESIGN
from allee.data.text import first_rows

_LARGEST_ERROR_OF_SHARE = 0.5  # the SD of a value between 0 and 1 cannot be greater
_LARGEST_CV = 3.0
_USUAL_CVS = (0.01, 1.0)
_LEAST_ERROR_IN_POINTS = 0.3  # errors of a percentage that are all below this look like those of a proportion
_ROUNDING = 0.011  # limits that were rounded may miss their estimate by this share of it


def account_for_pairings(sheet: Worksheet) -> None:
    """Bring errors and limits to the scale of their estimate, and set aside those that cannot be its own."""
    paired = [role for role in sheet.numeric_roles() if sheet.estimate_of(role) and role != "cv"]
    for role in paired:
        if role in LIMITS:
            continue
        if _is_relative(sheet, role):
            _check_relative_error(sheet, role)
        else:
            _share_percent(sheet, role)
            _share_multiple(sheet, role)
            _check_error(sheet, role)
    if limits := [role for role in paired if role in LIMITS]:
        _scale_limits(sheet, limits)
        _check_limits(sheet, limits)


def _is_relative(sheet: Worksheet, role: str) -> bool:
    """Whether the header gives the error of an amount as a share of it."""
    text = sheet.header(role)
    is_amount = sheet.match.column(sheet.estimate_of(role)).role in AMOUNTS
    return is_amount and (says_percent(text) or not {"cv", "coefficient"}.isdisjoint(words(text)))


def _check_relative_error(sheet: Worksheet, role: str) -> None:
    too_large = sheet.parsed[role].values > 100 * _LARGEST_CV
    if says_percent(sheet.header(role)) and too_large.any():
        _note_misfits(sheet, role, too_large)


def _whole_of_share(sheet: Worksheet, estimate: str) -> float | None:
    """What stands for "all" among the estimates: 100 or 1. None if they are not shares of a whole."""
    values = sheet.parsed[estimate].values
    whole = 100.0 if says_percent(sheet.header(estimate)) else 1.0
    is_amount = sheet.match.column(estimate).role in AMOUNTS
    return None if is_amount or np.any(values < 0) or np.any(values > whole) else whole


def _rescale(sheet: Worksheet, role: str, factor: float) -> None:
    sheet.parsed[role].values = sheet.parsed[role].values * factor
    estimate = sheet.header(sheet.estimate_of(role))
    sheet.say(f"{sheet.header(role)!r} is multiplied by {factor:g}, to be on the scale of {estimate!r}.")


def _share_percent(sheet: Worksheet, role: str) -> None:
    """An error is in percent just if its estimate is. Its own header may say so where the estimate's does not."""
    estimate = sheet.estimate_of(role)
    errors = sheet.parsed[role].values
    is_small = 0 < np.nanmax(errors, initial=0) < _LEAST_ERROR_IN_POINTS and not shows_percent_signs(sheet, role)
    if says_percent(sheet.header(estimate)):
        is_tiny_share = typical_ratio(errors, sheet.parsed[estimate].values) < _USUAL_CVS[0]
        if is_small and is_tiny_share and not sheet.is_named(role):
            header = sheet.match.header(role)
            sheet.note(guess("table.error_scale", header=header, estimate=sheet.header(estimate), role=role))
    elif says_percent(sheet.header(role)):
        if is_small or _whole_of_share(sheet, estimate) is None:
            raise question(
                f"{sheet.header(role)!r} says percent and {sheet.header(estimate)!r} does not, so its scale is open.",
                f"Give it in the unit of the estimate, with no % in its header, or do without by `--column {role}=`.",
            )
        _rescale(sheet, role, 0.01)


def _share_multiple(sheet: Worksheet, role: str) -> None:
    """Beside an estimate in thousands, an error takes whichever scale makes it nearer a tenth of the estimate."""
    estimate = sheet.estimate_of(role)
    factor, _ = multiple_of(sheet.header(estimate))
    if factor != 1 and multiple_of(sheet.header(role))[0] == 1:
        ratio = typical_ratio(sheet.parsed[role].values, sheet.parsed[estimate].values)
        if abs(np.log10(ratio * factor) + 1) < abs(np.log10(ratio) + 1):
            _rescale(sheet, role, factor)


def _check_error(sheet: Worksheet, role: str) -> None:
    estimate = sheet.estimate_of(role)
    errors = sheet.parsed[role].values
    values = sheet.parsed[estimate].values
    if whole := _whole_of_share(sheet, estimate):
        impossible = errors > _LARGEST_ERROR_OF_SHARE * whole
    else:
        # An estimate that can be negative may be near 0 whatever its error.
        impossible = (errors > _LARGEST_CV * values) & (values > 0) & ~np.any(values < 0)
    neighbour = _likelier_owner(sheet, role)
    if impossible.sum() > max(0.5 * np.sum(errors > 0), 2):
        _set_aside(sheet, [role], neighbour)
    elif whole and impossible.any():
        _note_misfits(sheet, role, impossible)
    elif neighbour and estimate != "count" and not sheet.is_named(role):  # `passed_over.py` judges those of counts
        sheet.note(guess("table.error_of_another", header=sheet.match.header(role), count=sheet.header(estimate)))


def _likelier_owner(sheet: Worksheet, role: str) -> str:
    """The header just before the errors, if it is not their estimate and they are of a usual size for it. Else ""."""
    match = sheet.match
    place = match.places[role] - 1
    not_estimates = {*ERRORS, *LIMITS, *SET_BY_DESIGN, "n", "trials", "year"} - {"population_size"}
    passed_over = [at for other, at in match.places.items() if match.column(other).role in not_estimates]
    if place < 0 or place == match.places[sheet.estimate_of(role)] or place in passed_over:
        return ""
    ratio = typical_ratio(sheet.numbers(place + 1), sheet.numbers(place))
    return match.headers[place] if _USUAL_CVS[0] <= ratio <= _USUAL_CVS[1] else ""


def _outside(sheet: Worksheet, limits: list[str], factor: float = 1.0) -> NDArray[np.bool_]:
    """Mark the rows whose estimate is outside its limits, once those are multiplied by `factor`."""
    values = sheet.parsed[sheet.estimate_of(limits[0])].values
    bounds = {role: sheet.parsed[role].values * factor for role in limits}
    lower = bounds.get("lower", np.full(len(values), np.nan))
    upper = bounds.get("upper", np.full(len(values), np.nan))
    swapped = lower > upper  # the two still span the same interval
    slack = _ROUNDING * np.abs(values)
    return (values < np.where(swapped, upper, lower) - slack) | (values > np.where(swapped, lower, upper) + slack)


def _scale_limits(sheet: Worksheet, limits: list[str]) -> None:
    """Limits take the percent or the thousands of their estimate's header, if only then do they contain it."""
    estimate = sheet.estimate_of(limits[0])
    factors = [multiple_of(sheet.header(estimate))[0]]
    if sheet.match.column(estimate).role in RATES:
        factors.append(100.0 if says_percent(sheet.header(estimate)) else 0.01)
    if len(limits) < 2 or not _outside(sheet, limits).any():
        return
    for factor in factors:
        if not _outside(sheet, limits, factor).any():
            for role in limits:
                _rescale(sheet, role, factor)
            return


def _check_limits(sheet: Worksheet, limits: list[str]) -> None:
    outside = _outside(sheet, limits)
    given = np.isfinite(sheet.parsed[limits[0]].values).sum()
    if outside.sum() > max(0.5 * given, 2):
        _set_aside(sheet, limits, "")
    elif outside.any():
        _note_misfits(sheet, limits[0], outside)


def _note_misfits(sheet: Worksheet, role: str, marked: NDArray[np.bool_]) -> None:
    estimate = sheet.header(sheet.estimate_of(role))
    rows = first_rows(sheet.rows.numbered(marked))
    sheet.note(guess("table.precision_misfits", header=sheet.match.header(role), estimate=estimate, rows=rows))


def _set_aside(sheet: Worksheet, roles: list[str], owner: str) -> None:
    """Do without columns that cannot be the precision of the estimate. `owner` is what they belong to, if known."""
    headers = [sheet.match.header(role) for role in roles]
    estimate = sheet.header(sheet.estimate_of(roles[0]))
    if any(sheet.is_named(role) or sheet.match.column(role).required for role in roles):
        raise question(
            f"The values under {' and '.join(map(repr, headers))} cannot be the precision of {estimate!r}.",
            f"Give them on the scale of the estimate, or name the right column with `--column {roles[0]}=HEADER`.",
        )
    for role in roles:
        del sheet.parsed[role]
    if owner:
        sheet.note(Note.of("table.error_set_aside", header=headers[0], estimate=estimate, owner=owner))
    else:
        sheet.note(guess("table.precision_unused", headers=headers, estimate=estimate, role=roles[0]))
