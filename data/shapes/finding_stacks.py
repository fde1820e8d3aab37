"""Finding years, herds or replicates that stand side by side in columns. `stacks.py` explains the terms.

For each row that could be the header, and each layout:

1. gather the headers into families (`headers/families.py`), or take the family that the user listed;
2. match the other columns to their roles;
3. see whether the family's cells and keys can give the roles that are still lacking;
4. leave it to `judging_stacks.py` whether that reading is sure, a guess or a question.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from allee.data.cells.numerals import loose_numbers
from allee.data.cells.parsed import is_missing
from allee.data.grid import Grid
from allee.data.headers.families import Family, Member, bare_member, families, family_of, split_headers
from allee.data.headers.locating import SEARCHED_ROWS, Heading, is_comment, is_figure
from allee.data.headers.lookup import find_header, find_headers
from allee.data.headers.matching import Match, match_layout
from allee.data.headers.names import OVER, fit, total_of
from allee.data.headers.two_rows import spread_over
from allee.data.schema import Column, Layout
from allee.data.shapes.judging_stacks import Proposal, judged, one_of
from allee.data.shapes.stacks import FROM_HEADERS, Stack, are_rising_amounts, stem_names, year_covariates

_MOST_ROWS_TRIED = 30  # not counting titles and comments; in a table of words, every row could be a header
_MOSTLY_WHOLE = 0.6  # columns of counts may have slips, which are refused later with their cells


@dataclass(frozen=True, eq=False)
class _Top:
    """The first rows of a sheet, as arrays of the shape (columns, rows).

    Attributes:
        numbers: Each cell's number, with NaN where there is none.
        filled: Whether the cell has any value.
    """

    grid: Grid
    numbers: NDArray[np.float64]
    filled: NDArray[np.bool_]

    @classmethod
    def of(cls, grid: Grid) -> "_Top":
        columns = [cells.take(np.arange(min(grid.height, 2 * SEARCHED_ROWS + 1))) for cells in grid.columns]
        numbers = np.array([loose_numbers(cells) for cells in columns])
        return cls(grid, numbers, np.array([~cells.where(is_missing) for cells in columns]))


@dataclass(frozen=True, eq=False)
class _HeaderRow:
    """A row that may be the header, with the cells under it. `depth` is 2 if it is joined to the row above."""

    top: _Top
    position: int
    depth: int
    headers: list[str]

    @property
    def below(self) -> slice:
        """The positions of the first rows under it."""
        return slice(self.position + 1, self.position + 1 + SEARCHED_ROWS)

    def numbers(self, place: int) -> NDArray[np.float64]:
        """The numbers on those rows in one column, with NaN where there is none."""
        return self.top.numbers[place, self.below]


@dataclass(frozen=True)
class _Stated:
    """What the user said with `--column`, sorted by kind.

    Attributes:
        lists: By role, the places of several columns to stack.
        singles: By role, one header.
        key: The role that the headers are said to give, or "".
    """

    lists: Mapping[str, list[int]]
    singles: Mapping[str, str]
    key: str


def find_stack(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str], at: Heading | None) -> Stack | None:
    """The first header with columns to stack, or None. `at` is the header, where that is known."""
    top = _Top.of(grid)
    rows = [_HeaderRow(top, at.position, at.depth, list(at.match.headers))] if at else _header_rows(top)
    # A numbered role has its several columns as it is.
    unnumbered = [layout for layout in layouts if not any(column.numbered for column in layout.columns)]
    for row in islice(rows, _MOST_ROWS_TRIED):
        if not np.isfinite(top.numbers[:, row.below]).any():
            break
        sorted_out = _sort_stated(stated, row.headers)
        stacks = [stack for layout in unnumbered if (stack := _stack_for(row, layout, sorted_out))]
        if stacks:
            return one_of(stacks)
    return None


def _header_rows(top: _Top) -> Iterator[_HeaderRow]:
    """The rows down to the first with figures, which may be years. Under a full header, that one is data."""
    grid = top.grid
    blank = [""] * len(grid.columns)
    above = blank
    figures_seen = False
    for position in range(min(grid.height, SEARCHED_ROWS)):
        row = grid.row(position)
        if is_comment(row):
            above = blank
            continue
        figures = [place for place, cell in enumerate(row) if is_figure(cell)]
        if len(figures) > 1:
            each_has_header = len({above[place] for place in figures} - {""}) == len(figures)
            if figures_seen or each_has_header:
                return
            figures_seen = True
        if sum(map(bool, row)) > 1:
            joined = spread_over(above, row)
            yield _HeaderRow(top, position, 2, joined) if joined else _HeaderRow(top, position, 1, row)
        above = row


def _sort_stated(stated: Mapping[str, str], headers: list[str]) -> _Stated:
    lists = {}
    singles = {}
    key = ""
    for role, text in stated.items():
        if find_header(text, headers):
            singles[role] = text
        elif len(places := find_headers(text, headers)) > 1:
            lists[role] = places
        elif text.lower() == FROM_HEADERS and not key:
            key = role
        else:
            singles[role] = text
    return _Stated(lists, singles, key)


# Step 1: the families


def _stack_for(row: _HeaderRow, layout: Layout, stated: _Stated) -> Stack | None:
    """The first family in this row that completes the layout."""
    members = split_headers(row.headers, layout, stated.singles)
    if stated.lists:
        return _stack_of(_listed_family(row.headers, layout, stated.lists, members), row, layout, stated)
    if _header_goes_on_below(row, members):
        return None
    numeric = {place: member for place, member in members.items() if _holds_numbers(row, place)}
    for family in families(numeric, layout):
        if stack := _stack_of(family, row, layout, stated):
            return stack
    return None


def _listed_family(
    headers: list[str], layout: Layout, lists: Mapping[str, list[int]], members: Mapping[int, Member]
) -> Family:
    """The columns that the user listed. The first list gives the keys, and any other pairs with it in order."""
    order = [column.role for column in layout.columns]
    first_role, *other_roles = sorted(lists, key=order.index)
    leading = {}
    for place in lists[first_role]:
        names_its_role = place in members and members[place].role == first_role
        leading[place] = members[place] if names_its_role else bare_member(headers[place])
    family = family_of(leading, layout)
    chosen = {place: member._replace(role=first_role) for place, member in family.members.items()}
    keys = [member.key for member in chosen.values()]
    for role in other_roles:
        # A list of another length gets no keys, and so is asked about as one that matches nothing.
        own_keys = keys if len(keys) == len(lists[role]) else [""] * len(lists[role])
        for place, key in zip(lists[role], own_keys, strict=True):
            chosen[place] = Member(headers[place], role, "", key)
    for place, member in members.items():  # "Alder SE" comes with "Alder" without being listed
        if member.role and member.role not in lists and member.key in keys:
            chosen.setdefault(place, member)
    return replace(family, members=chosen)


def _header_goes_on_below(row: _HeaderRow, members: Mapping[int, Member]) -> bool:
    """Whether the next row is the lower half of the header: it has words under cells that look merged."""
    next_row = row.top.grid.row(row.position + 1)
    merged = [place for place in members if row.headers[place + 1 : place + 2] == [""]]
    return sum(next_row[place][:1].isalpha() and not is_missing(next_row[place]) for place in merged) > 1


def _holds_numbers(row: _HeaderRow, place: int) -> bool:
    """Whether most of a column's values are numbers. An empty year belongs with the others, so it passes too."""
    filled = row.top.filled[place, row.below].sum()
    if not filled:
        return any(map(str.isdigit, row.headers[place]))
    return bool(2 * np.isfinite(row.numbers(place)).sum() >= filled)


# Steps 2 and 3: the roles


def _stack_of(family: Family, row: _HeaderRow, layout: Layout, stated: _Stated) -> Stack | None:
    """The family as a stack, if its cells and its keys give the roles that the other columns lack."""
    if len(family.members) < 2:
        return None
    family = _with_role_as_stem(family, layout)
    match = _match_other_columns(family, row, layout, stated)
    if match is None:
        return None
    family_with_roles = _with_role_for_cells(family, row, match)
    if family_with_roles is None:
        return None
    given = {member.role for member in family_with_roles.members.values()}
    lacking = [role for role in match.missing if role not in given]
    if not _keys_can_give(lacking, family, match, stated) or not _has_every_needed_column(family_with_roles, layout):
        return None
    proposal = Proposal(
        heading=Heading(row.position, replace(match, missing=()), row.depth),
        family=_needed_roles_first(family_with_roles, layout),
        key=lacking[0] if lacking else stated.key,
        is_listed=bool(stated.lists),
        numbers=row.numbers,
        every_header=row.headers,
    )
    return judged(proposal)


def _with_role_as_stem(family: Family, layout: Layout) -> Family:
    """In "Prey 2", "Prey 4", "Prey 8" the role is that of the keys. In "Eaten 1", "Eaten 2" it is the cells'."""
    members = list(family.members.values())
    numeric_roles = [column.role for column in layout.columns if column.required and column.is_numeric]
    conditions = numeric_roles[:-1]  # a layout lists its result last
    if all(member.role in conditions for member in members) and are_rising_amounts(family.keys):
        bare = {place: member._replace(role="", name="") for place, member in family.members.items()}
        return Family("numbers", bare, members[0].name)
    return family


def _match_other_columns(family: Family, row: _HeaderRow, layout: Layout, stated: _Stated) -> Match | None:
    """The roles of the columns that stay. None if they leave the family no place, or lack one that the user named."""
    named = {member.role for member in family.members.values()} - {""}
    singles = {role: text for role, text in stated.singles.items() if role not in named}
    match = match_layout(_other_headers(family, row, layout), layout, singles)
    if not stated.lists and not named.isdisjoint(match.places):
        return None
    given = named | set(year_covariates(layout) if family.kind == "years" else ())
    missing = tuple(role for role in match.missing if role not in given)
    if any(role in singles for role in missing):
        return None
    return replace(match, places={role: at for role, at in match.places.items() if role not in named}, missing=missing)


def _other_headers(family: Family, row: _HeaderRow, layout: Layout) -> list[str]:
    """The row of headers, with "" for the family, for its total, and for a corner that only labels its keys."""
    uppers = {member.header.rpartition(OVER)[0] for member in family.members.values()} - {""}
    kinds_of_keys = {"years": ("year",), "numbers": ("count", "number")}.get(family.kind, ())
    roles_of_keys = [column for column in layout.columns if column.kind in kinds_of_keys]
    headers = list(row.headers)
    for place, header in enumerate(row.headers):
        # "Year" may head a column of the names of herds, to say what the headers to its right are.
        is_corner = any(fit(header, column) for column in roles_of_keys) and np.isnan(row.numbers(place)).all()
        if place in family.members or total_of(header) in uppers or is_corner:
            headers[place] = ""
    return headers


def _with_role_for_cells(family: Family, row: _HeaderRow, match: Match) -> Family | None:
    """The family with a role for each member: if its header names none, the last lacking number. None if it cannot."""
    unnamed = [place for place, member in family.members.items() if not member.role]
    if not unnamed:
        gives_needed_role = any(match.column(member.role).required for member in family.members.values())
        return family if gives_needed_role else None
    lacking = [role for role in match.missing if match.column(role).is_numeric]
    if not lacking:
        return None
    role = lacking[-1]
    if match.column(role).kind == "count" and not _are_whole(np.concatenate([row.numbers(at) for at in unnamed])):
        return None
    members = {place: member._replace(role=member.role or role) for place, member in family.members.items()}
    return replace(family, members=members)


def _are_whole(values: NDArray[np.float64]) -> bool:
    known = values[np.isfinite(values)]
    return not len(known) or bool(np.mean(known % 1 == 0) > _MOSTLY_WHOLE)


def _keys_can_give(lacking: list[str], family: Family, match: Match, stated: _Stated) -> bool:
    """Whether the keys make up for the roles that no column has. They can give one at most."""
    if not lacking:
        is_numbered_name = family.kind == "numbers" and bool(family.stem)  # "Unit 5" is left to the family of names
        return bool(stated.lists) or not is_numbered_name
    column = match.column(lacking[0])
    return len(lacking) == 1 and not column.header and _keys_suit(column, family, match.layout, stated)


def _keys_suit(column: Column, family: Family, layout: Layout, stated: _Stated) -> bool:
    """Whether the keys of a family, such as 2001 in "Count 2001", could be the values of this column's role.

    A family's kind says what its keys are: "years", other "numbers", "replicates" such as rep1, or "names".
    """
    is_listed = bool(stated.lists)  # the user named the columns to stack
    is_named = stem_names(column.role, family, layout)  # their shared words name this role
    if column.kind == "label":
        return is_listed or family.kind == "names" or is_named
    # The user chose the role, or listed columns that are headed by bare keys. Any keys with figures will then do.
    if column.role == stated.key or (is_listed and family.kind != "replicates" and not family.stem):
        return all(any(map(str.isdigit, key)) for key in family.keys)
    if family.kind != "numbers":
        return column.kind == "year" and family.kind == "years"
    if column.kind == "year":  # numbers such as 1, 2, 3 are years only if the headers say so
        return is_named
    # They are amounts, such as densities, only if they rise and do not just count the columns.
    return column.is_numeric and (is_named or not family.stem) and are_rising_amounts(family.keys)


def _needed_roles(layout: Layout) -> list[str]:
    return [column.role for column in layout.columns if column.required and not column.header]


def _has_every_needed_column(family: Family, layout: Layout) -> bool:
    """Whether the needed roles that the cells give all come for the same keys."""
    keys_by_role: dict[str, set[str]] = {}
    for member in family.members.values():
        if member.role in _needed_roles(layout):
            keys_by_role.setdefault(member.role, set()).add(member.key)
    return len({frozenset(keys) for keys in keys_by_role.values()}) <= 1


def _needed_roles_first(family: Family, layout: Layout) -> Family:
    """The role of the first member leads: each of its columns makes rows, and the others are paired with them."""
    needed = _needed_roles(layout)
    return replace(family, members=dict(sorted(family.members.items(), key=lambda entry: entry[1].role not in needed)))
