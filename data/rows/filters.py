"""Which rows `--where` keeps. A condition is obeyed or refused, and never passed over."""

import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from allee.data.cells.numerals import to_number
from allee.data.cells.parsed import UNSAVED, Parsed, is_missing_label
from allee.data.conditions import SYNTAX, Condition, gathered, leading_operator, read_conditions
from allee.data.errors import InputError, unknown_name
from allee.data.grid import Cells, Grid, Unsaved, any_of, shown
from allee.data.headers.lookup import find_header
from allee.data.headers.matching import Match
from allee.data.headers.names import fit
from allee.data.notes import Note
from allee.data.rows.comparing import comparable, same_meaning
from allee.data.rows.selection import Selection
from allee.data.schema import Kind
from allee.data.table import ReadOptions
from allee.data.text import first_rows, label_key, listed, split_list

_COMPARISONS = {
    "<": (operator.lt, "below"),
    "<=": (operator.le, "at most"),
    ">": (operator.gt, "above"),
    ">=": (operator.ge, "at least"),
}


@dataclass(frozen=True, eq=False)
class Filter:
    """One condition, and what it makes of each row.

    Attributes:
        role: The role of the column that it looks at, or "".
        column: That column, over the whole grid.
        blank: Rows with no value there.
        faults: Rows that cannot be judged, by remedy.
    """

    condition: Condition
    header: str
    role: str
    column: Cells
    passes: np.ndarray
    blank: np.ndarray
    faults: Mapping[str, np.ndarray]

    @property
    def reason(self) -> str:
        """Why the rows that fail are left out."""
        sign = self.condition.operator
        values = " or ".join(value or "empty" for value in self.condition.values)
        if sign in _COMPARISONS:
            return f"{self.header} is not {_COMPARISONS[sign][1]} {values}"
        return f"{self.header} is not {values}" if sign == "=" else f"{self.header} is {values}"


@dataclass(frozen=True, eq=False)
class _Subject:
    """The column that a condition names, its `cells` on the rows in use, and their values if it has a role."""

    header: str
    role: str
    kind: Kind
    column: Cells
    cells: Cells
    parsed: Parsed | None


def find_filters(
    grid: Grid, match: Match, positions: np.ndarray, parsed: Mapping[str, Parsed], options: ReadOptions
) -> list[Filter]:
    """The conditions of `options.where`, each tried on every row at `positions`, whose roles hold `parsed`."""
    filters = []
    for stated in read_conditions(options.where, match.headers):
        subject = _subject(stated.name, grid, match, positions, parsed)
        if not len(positions):
            continue
        for condition in _resolved(stated, subject):
            if condition.operator in _COMPARISONS:
                filters += [_compare(replace(condition, values=(v,)), subject, grid, options) for v in condition.values]
            else:
                filters.append(_choose(condition, subject))
    return filters


def rows_kept(filters: list[Filter], rows: Selection) -> np.ndarray:
    """Mark the rows that pass every filter. A row that one cannot judge is a problem, unless another leaves it out."""
    length = len(rows.positions)
    fails = [~each.passes & ~any_of(each.faults.values(), length) for each in filters]
    kept = ~any_of(fails, length)
    if not kept.any():
        conditions = " and ".join(each.condition.option for each in filters)
        raise InputError(f"No row is left by {conditions}. Loosen it, or check the values.")
    for index, each in enumerate(filters):
        for remedy, marked in each.faults.items():
            rows.refuse(marked & kept, each.column, each.header, remedy)
        fails_another = any_of(fails[:index] + fails[index + 1 :], length)
        if (blank := each.blank & ~fails_another).any():
            code = "table.blanks_kept" if each.passes[blank].all() else "table.blanks_left_out"
            rows.notes.append(Note.of(code, header=each.header, rows=first_rows(rows.numbered(blank))))
        if each.passes.all():
            rows.reading.append(f"Every row meets the condition {each.condition}.")
    return kept


def _subject(name: str, grid: Grid, match: Match, positions: np.ndarray, parsed: Mapping[str, Parsed]) -> _Subject:
    places = find_header(name, match.headers)
    roles = [role for role in match.places if match.served_by(role) == places]
    if not places:
        roles = [role for role in match.places if _names_role(name, role, match)]
        places = [match.places[role] for role in roles[:1]]
    if not places:
        raise unknown_name("header in `--where`", name, filter(None, match.headers))
    if len(places) > 1:
        raise InputError(f"In `--where`, {name!r} could mean any of {len(places)} columns. Give each its own header.")
    header = match.headers[places[0]]
    column = grid.columns[places[0]]
    cells = column.take(positions)
    if stray := set(re.findall(r"[!<>=~^|&¬≠≤≥]|^-", name)) - set(header):
        raise InputError(f"`--where` cannot read the {min(stray)!r} in {name!r}. {SYNTAX}")
    if not roles:
        return _Subject(header, "", "any", column, cells, None)
    return _Subject(match.header(roles[0]), roles[0], match.column(roles[0]).kind, column, cells, parsed[roles[0]])


def _names_role(name: str, role: str, match: Match) -> bool:
    found = fit(name, match.column(role))
    return name == role or (found is not None and found[1] == role)


def _resolved(condition: Condition, subject: _Subject) -> list[Condition]:
    """A value that a row holds means itself. Only otherwise is it taken for a list, or for an operator and a value."""
    found = gathered(each for value in condition.values for each in _meanings(condition, value, subject))
    if len(found) > 1 and any(each.operator == "=" for each in found):
        raise InputError(f"{condition.option} mixes values to keep with other conditions. Give each by itself.")
    return found


def _meanings(condition: Condition, value: str, subject: _Subject) -> Iterator[Condition]:
    sign = condition.operator
    if sign in _COMPARISONS or _holding(value, subject).any():
        if sign not in _COMPARISONS and _is_number_or_list(value, subject):
            raise InputError(
                f"In {condition.option}, {value!r} could be one number or a list. Write a number with a decimal "
                "point and no thousands mark, or give one `--where` for each value."
            )
        yield Condition(condition.name, sign, (value,))
        return
    leading, rest = leading_operator(value)
    if leading and (condition.implied or leading == sign == "="):
        yield from _meanings(Condition(condition.name, leading, (rest,)), rest, subject)
        return
    members = split_list(value) or [value]
    if absent := [member for member in members if not _holding(member, subject).any()]:
        purpose = "as `--where` asks" if sign == "=" else "so `--where` would leave out nothing for it"
        advice = f" {SYNTAX}" if leading else ""
        raise InputError(
            f"No row has {subject.header}={absent[0]}, {purpose}. "
            f"Values found: {listed(dict.fromkeys(map(shown, subject.cells.values)))}.{advice}"
        )
    yield Condition(condition.name, sign, tuple(members))


def _is_number_or_list(value: str, subject: _Subject) -> bool:
    """Whether rows hold both 2.4 and each of 2 and 4, and none spells the value as it was typed."""
    members = split_list(value)
    if len(members) < 2 or value in map(shown, subject.cells.values) or not isinstance(to_number(value, "."), float):
        return False
    return all(_holding(member, subject).any() for member in members)


def _holding(value: str, subject: _Subject) -> np.ndarray:
    """Mark the rows that hold `value`, however they spell it."""
    text = label_key(value)
    number = to_number(value, ".")
    cells = subject.cells
    holding = cells.where(lambda cell: label_key(shown(cell)) == text)
    if isinstance(number, float) and not re.match(r"0\d", text):  # 2019 is 2019.0, but plot 1.1 is not plot 1.10
        equal = cells.where(lambda cell: to_number(cell, ".") == number)
        if number.is_integer() or not holding.any():
            holding |= equal
    return holding | same_meaning(value, subject.kind, subject.parsed) if subject.parsed else holding


def _choose(condition: Condition, subject: _Subject) -> Filter:
    named = np.any([_holding(value, subject) for value in condition.values], axis=0)
    blank = subject.cells.where(lambda cell: is_missing_label(shown(cell))) & ~named
    unsaved = subject.cells.where(lambda cell: isinstance(cell, Unsaved))
    passes = named if condition.operator == "=" else ~named
    if "" in condition.values:
        blank[:] = False
    return Filter(condition, subject.header, subject.role, subject.column, passes, blank, {UNSAVED: unsaved})


def _compare(condition: Condition, subject: _Subject, grid: Grid, options: ReadOptions) -> Filter:
    try:
        column, bound = comparable(
            condition.values[0], subject.header, subject.kind, subject.cells, subject.parsed, grid.separator, options
        )
    except InputError as error:
        raise InputError(f"{condition.option}: {error.text}") from None
    passes = _COMPARISONS[condition.operator][0](column.values, bound)
    faults = {f"`--where` compares this column: {remedy}": marked for remedy, marked in column.faults.items()}
    blank = column.missing() & ~column.refused()
    return Filter(condition, subject.header, subject.role, subject.column, passes, blank, faults)
