"""Empty cells in a column of tallies. Where nobody wrote a 0, they probably stand for one."""

import numpy as np
from numpy.typing import NDArray

from allee.data.grid import any_of
from allee.data.guesses import guess
from allee.data.ledger.worksheet import Worksheet
from allee.data.roles import BLANKS, NEAR_ZERO, is_tally
from allee.data.text import first_rows


def account_for_blanks(sheet: Worksheet) -> None:
    """Read such blanks as 0 where the rest of the row shows that someone looked. Say so, or that they may be 0."""
    tallies = [role for role in sheet.parsed if _never_says_none(sheet, role)]
    # Judged before any is filled, so that one column's zeros are not the evidence for another's.
    observed = {role: _was_observed(sheet, role) for role in tallies}
    for role in tallies:
        parsed = sheet.parsed[role]
        blank = sheet.cells(sheet.match.places[role]).where(BLANKS.__contains__) & parsed.missing()
        known = parsed.values[~parsed.missing()]
        is_near_zero = known.min() <= NEAR_ZERO
        header = sheet.match.header(role)
        on_observed_rows = blank & observed[role]
        if on_observed_rows.any() and is_near_zero:
            parsed.values = np.where(on_observed_rows, 0.0, parsed.values)
            rows = first_rows(sheet.rows.numbered(on_observed_rows))
            sheet.note(guess("table.blanks_as_zeros", header=header, rows=rows))
            continue
        could_be_lone_zeros = is_near_zero and np.all(known % 1 == 0) and "effort" not in sheet.parsed
        doubtful = blank if could_be_lone_zeros else on_observed_rows
        if doubtful.any():
            rows = first_rows(sheet.rows.numbered(doubtful))
            sheet.note(guess("table.blanks_may_be_zeros", header=header, rows=rows))


def _never_says_none(sheet: Worksheet, role: str) -> bool:
    parsed = sheet.parsed[role]
    if not is_tally(sheet.match.column(role)) or parsed.values.dtype != float:
        return False
    missing = parsed.missing()
    return bool(missing.any() and not missing.all() and np.all(parsed.values[~missing] > 0))


def _was_observed(sheet: Worksheet, role: str) -> NDArray[np.bool_]:
    """Mark the rows that have another count, or another number that is only written down with an observation."""
    witnesses = []
    for other in sheet.numeric_roles():
        column = sheet.match.column(other)
        if other != role and (column.kind == "count" or not column.keep_missing):
            witnesses.append(~sheet.parsed[other].missing())
    return any_of(witnesses, len(sheet.rows.positions))
