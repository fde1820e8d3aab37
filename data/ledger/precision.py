"""Errors and limits that the table gives and the model would lose, or take at another confidence level."""

import re

import numpy as np

from allee.data.cells.parsed import is_missing
from allee.data.guesses import guess
from allee.data.headers import vocabulary
from allee.data.headers.names import words
from allee.data.ledger.columns import unused_places
from allee.data.ledger.merged import leads_already
from allee.data.ledger.worksheet import Worksheet
from allee.data.roles import ERRORS, LIMITS

_LEVEL = re.compile(r"(?<![\d.])[5-9]\d(?![\d.])")
_PRECISION = (*ERRORS, *LIMITS)


def account_for_precision(sheet: Worksheet) -> None:
    """Note limits at a level that the model does not take, and precision that is left unused."""
    _note_other_level(sheet)
    roles = [column.role for column in sheet.match.layout.columns if column.role in _PRECISION and not column.numbered]
    is_settled = any(role in sheet.match.places or role in sheet.options.columns for role in _PRECISION)
    if roles and not is_settled and (estimate := sheet.estimate_of(roles[0])):
        _note_unused(sheet, estimate, roles)


def _note_other_level(sheet: Worksheet) -> None:
    for role in LIMITS:
        taken = sheet.match.column(role).confidence if role in sheet.parsed else None
        stated = _LEVEL.search(sheet.header(role)) if taken else None
        if stated and int(stated[0]) != taken:
            sheet.note(guess("table.other_level", header=sheet.header(role), stated=int(stated[0]), taken=taken))
            return


def _note_unused(sheet: Worksheet, estimate: str, roles: list[str]) -> None:
    """Note the columns that are surely the precision of the estimate. `roles` are those that could take them."""
    estimate_header = sheet.match.header(estimate)
    for place in unused_places(sheet):
        header = sheet.match.headers[place]
        if place in sheet.of_other_tables or sheet.cells(place).where(is_missing).all():
            continue
        role = _role_of_precision(header, estimate_header)
        if role not in roles or leads_already(sheet, header):
            continue
        if np.isfinite(sheet.numbers(place)).any():
            sheet.note(guess("table.precision_passed_over", header=header, estimate=estimate_header, role=role))
        elif role in LIMITS:
            sheet.note(guess("table.limits_in_one_column", header=header, estimate=estimate_header))


def _role_of_precision(header: str, estimate_header: str) -> str:
    """The role of a header such as "95% CI" or "SD of calves", beside that of the estimate. "" if it is another's."""
    of_estimate = set(words(estimate_header)) - vocabulary.BESIDE_PRECISION
    said = set(words(header))
    own = said - of_estimate
    of_precision = vocabulary.OF_ERRORS | vocabulary.OF_INTERVALS | vocabulary.BESIDE_PRECISION
    if any(not _LEVEL.fullmatch(word) for word in own - of_precision):
        return ""
    repeats_estimate = of_estimate <= said
    if own & vocabulary.OF_INTERVALS or (repeats_estimate and own & {"lower", "upper"}):
        return "upper" if own & {"upper", "high", "ucl", "uci"} else "lower"
    if repeats_estimate and own & vocabulary.OF_ERRORS:  # a bare "SD" may be that of anything
        return "cv" if "cv" in own else "se"
    return ""
