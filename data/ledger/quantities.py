"""Columns that hold another quantity than their role. They are converted or asked about, even if they were named."""

from dataclasses import replace

import numpy as np

from allee.data.cells.numerals import hold_to_range
from allee.data.cells.units import multiple_of, says_percent
from allee.data.guesses import guess, question
from allee.data.headers import vocabulary
from allee.data.headers.names import words
from allee.data.headers.quantities import base_of_logarithm, holds_years, says_logarithm
from allee.data.ledger.worksheet import Worksheet
from allee.data.notes import Note
from allee.data.roles import ERRORS, RATES
from allee.data.schema import Column

_LARGEST_LOGARITHM = 40.0  # a natural one: no amount comes near e to this power


def with_range_of_logarithms(column: Column, header: str) -> Column:
    """The column under which to parse the cells. The bounds of an amount do not hold for its logarithm."""
    if says_logarithm(header, column):
        return replace(column, minimum=None, above=None, maximum=None)
    return column


def account_for_quantities(sheet: Worksheet) -> None:
    """Undo logarithms, and refuse years as amounts and percentages as counts."""
    for role in sheet.numeric_roles():
        _refuse_years(sheet, role)
        _refuse_percent_as_count(sheet, role)
        if says_logarithm(sheet.header(role), sheet.match.column(role)):
            _undo_logarithm(sheet, role)
    if "stock" in sheet.parsed and "recruits" in sheet.parsed:
        _note_year_of_recruits(sheet)


def _refuse_years(sheet: Worksheet, role: str) -> None:
    header = sheet.match.header(role)
    if holds_years(header, sheet.match.column(role), sheet.parsed[role].values):
        raise question(
            f"{header!r} holds years, so it cannot be {role!r}.",
            f"Name the right column with `--column {role}=HEADER`.",
        )


def _refuse_percent_as_count(sheet: Worksheet, role: str) -> None:
    column = sheet.match.column(role)
    header = sheet.header(role)
    if column.kind != "count" or not says_percent(header) or says_percent(f"{column.role} {column.unit}"):
        return
    answers = ["Give the numbers themselves, under a header with no %."]
    if role in ("successes", "deaths"):
        answers.append("Or name it with `--column estimate=HEADER`, and its sample with `--column trials=HEADER`.")
    raise question(f"{header!r} is a percentage, and {role!r} is a count.", *answers)


def _undo_logarithm(sheet: Worksheet, role: str) -> None:
    column = sheet.match.column(role)
    header = sheet.header(role)
    parsed = sheet.parsed[role]
    base = base_of_logarithm(header)
    # The word may mean a record, as in "Count (field log)". Values too large for any logarithm show that it does.
    if base is None and np.any(parsed.values > _LARGEST_LOGARITHM):
        hold_to_range(parsed, column)
        return
    if base is None or not _is_plain_amount(sheet, role) or np.any(parsed.values * np.log(base) > _LARGEST_LOGARITHM):
        answers = ["Give the values themselves, with any errors on their scale, under a header that does not say log."]
        if base is None and _is_plain_amount(sheet, role):
            answers.append(f"Or, if it is the logarithm of {role!r} alone, head it 'ln {role}' or 'log10 {role}'.")
        raise question(f"{header!r} reads like a logarithm, and {role!r} is not one.", *answers)
    parsed.values = base**parsed.values
    hold_to_range(parsed, column)
    name = "e" if base == np.e else f"{base:g}"
    sheet.say(f"{header!r} is a logarithm, so {name} is raised to the power of each value.")


def _is_plain_amount(sheet: Worksheet, role: str) -> bool:
    """Whether a power is all that it takes: there is no error, multiple or rounding whose scale would be in doubt."""
    column = sheet.match.column(role)
    if column.kind != "number" or column.role in (*ERRORS, *RATES) or multiple_of(sheet.header(role))[0] != 1:
        return False
    precisions = [other for other in sheet.parsed if sheet.estimate_of(other) == role]
    return all(
        other not in ERRORS and says_logarithm(sheet.header(other), sheet.match.column(other)) for other in precisions
    )


def _note_year_of_recruits(sheet: Worksheet) -> None:
    """In a table by year of return, the recruits on a row may not be the young of the stock beside them."""
    if "year" in sheet.parsed:
        headers = [sheet.match.header("year")]
    else:
        headers = [] if "year" in sheet.options.columns else sheet.match.unused()
    for header in headers:
        said = words(header)
        if not vocabulary.YEARS.isdisjoint(said) and not vocabulary.OF_RECRUITS.isdisjoint(said):
            if sheet.is_named("year"):
                sheet.note(Note.of("table.year_of_recruits_named", header=header))
            else:
                sheet.note(guess("table.year_of_recruits", header=header))
