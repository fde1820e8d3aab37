"""Putting columns that stand side by side one under another."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from allee.data.cells.numerals import loose_numbers
from allee.data.cells.parsed import is_error, is_missing, is_missing_label
from allee.data.cells.units import BRACKETED, says_percent, unit_factor
from allee.data.errors import InputError
from allee.data.grid import Cells, Grid, shown
from allee.data.guesses import guess
from allee.data.headers.families import names_a_quantity
from allee.data.headers.matching import Match
from allee.data.headers.names import key, words
from allee.data.headers.synonyms import doubtful_headers
from allee.data.limits import check_limit
from allee.data.notes import Note
from allee.data.origins import Origins, cell_number, letters, row_of
from allee.data.roles import BLANKS, MOVES, NEAR_ZERO, is_tally
from allee.data.rows.selection import Selection
from allee.data.shapes.stacks import Stack, stem_names, year_covariates
from allee.data.spelling import option
from allee.data.text import first_rows, label_key, listed, row_list


def wide_match(stack: Stack) -> Match:
    """The table as it stands, with a role for each stacked column, so that its rows are judged as a whole."""
    match = stack.heading.match
    members = stack.family.members
    columns = [replace(match.column(each.role), role=f"{each.role} {place}") for place, each in members.items()]
    return replace(
        match,
        layout=replace(match.layout, columns=(*match.layout.columns, *columns)),
        headers=[members[place].header if place in members else header for place, header in enumerate(match.headers)],
        places={**match.places, **{column.role: place for column, place in zip(columns, members, strict=True)}},
    )


@dataclass(frozen=True, eq=False)
class _LongRows:
    """Where each row of the long table comes from.

    Attributes:
        sources: For each role that the cells give, one place for each column of the first role, or -1 if it has none.
        which: For each row, the number of its column among those.
        positions: For each row, its position in the sheet.
    """

    sources: Mapping[str, list[int]]
    which: np.ndarray
    positions: np.ndarray

    @property
    def leads(self) -> list[int]:
        """The places of the columns of the first role."""
        return next(iter(self.sources.values()))


@dataclass(eq=False)
class _LongTable:
    """The long table while it is put together, a column at a time."""

    columns: list[Cells] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    places: dict[str, int] = field(default_factory=dict)
    origins: dict[str, dict[str, tuple[int, str]]] = field(default_factory=dict)

    def add(self, header: str, cells: Cells, roles: Iterable[str]) -> None:
        self.places |= dict.fromkeys(roles, len(self.columns))
        self.columns.append(cells)
        self.headers.append(header)


def stacked(grid: Grid, stack: Stack, rows: Selection) -> tuple[Grid, Match, Origins]:
    """The long table, one row for each stacked cell that holds a value. `rows` is moved on to its rows."""
    match = _with_series_names(grid, stack, rows)
    sources = _sources(stack)
    chosen = _cells_in_use(grid, match, stack, sources, rows.positions)
    if stack.key and match.column(stack.key).kind == "label":  # all of one herd's rows, and then the next one's
        which, row_numbers = np.nonzero(chosen)
    else:
        row_numbers, which = np.nonzero(chosen.T)
    long_rows = _LongRows(sources, which, rows.positions[row_numbers])
    length = len(which)
    check_limit("cells", length * (len(grid.columns) - len(stack.family.members) + len(sources) + 1))

    table = _LongTable()
    _add_staying_columns(table, grid, match, stack, long_rows)
    _add_stacked_columns(table, grid, stack, long_rows)
    _add_keys(table, match, stack, long_rows)

    rows.reading.append(_account(stack, length, int((~chosen).sum())))
    rows.notes += _assumptions(stack)
    rows.notes += _possible_zeros(grid, stack, rows.positions)
    _carry_words_over(stack, rows)
    rows.positions = np.arange(length)
    rows.numbers = cell_number(long_rows.positions + 1, np.array(long_rows.leads)[which])
    places = {column.role: table.places[column.role] for column in match.layout.columns if column.role in table.places}
    long_grid = Grid(table.columns, np.full(length, len(table.columns), np.int32), grid.separator)
    return long_grid, replace(match, headers=table.headers, places=places), table.origins


def _add_staying_columns(table: _LongTable, grid: Grid, match: Match, stack: Stack, long_rows: _LongRows) -> None:
    """The columns that are not stacked, with each cell repeated for the rows that its own row makes."""
    for place, column in enumerate(grid.columns):
        if place in stack.family.members:
            continue
        roles = [role for role, at in match.places.items() if at == place]
        cells = Cells(column.codes[long_rows.positions], column.values)
        if any(role in MOVES for role in roles):  # replicates share their row's removals, which must count once
            cells = Cells(np.where(long_rows.which, len(cells.values), cells.codes), [*cells.values, 0.0])
        table.add(match.headers[place], cells, roles)


def _add_stacked_columns(table: _LongTable, grid: Grid, stack: Stack, long_rows: _LongRows) -> None:
    members = stack.family.members
    for role, places in long_rows.sources.items():
        header = _long_header(role, stack, table.headers)
        table.add(header, _gathered(grid, places, long_rows.which, long_rows.positions), [role])
        pairs = zip(long_rows.leads, places, strict=True)
        table.origins[header] = {letters(lead): (0, members[place].header) for lead, place in pairs if place >= 0}


def _add_keys(table: _LongTable, match: Match, stack: Stack, long_rows: _LongRows) -> None:
    """A column for what the headers give. Where that is no role, `--where` can still choose by it."""
    header = stack.key or ("year" if stack.family.kind == "years" else "replicate")
    if not stack.key and header in map(key, table.headers):
        return
    roles = [stack.key] if stack.key else []
    if header == "year":
        roles += year_covariates(match.layout)
    members = stack.family.members
    table.add(header, Cells(long_rows.which.astype(np.int32), [members[lead].key for lead in long_rows.leads]), roles)
    table.origins[header] = {letters(at): (stack.heading.position + 1, members[at].header) for at in long_rows.leads}


def _carry_words_over(stack: Stack, rows: Selection) -> None:
    """Give each stacked role what the sheet says of its columns, in a row of units or in their shared words.

    The ledger later reads those words as part of the role's header, and so converts them or reports them.
    """
    for role in stack.roles:
        wide_roles = [f"{role} {place}" for place, member in stack.family.members.items() if member.role == role]
        said = [rows.further_words.pop(each, []) for each in wide_roles]
        # Two units differ if they need different factors. A column that states none is taken to be like the rest.
        units = {unit_factor(f"({' '.join(each)})", stack.heading.match.column(role))[0] for each in said if each}
        if len(units) > 1:
            raise InputError(f"The columns of {role!r} are not all in one unit. Convert them, and head them alike.")
        rows.further_words[role] = list(dict.fromkeys(text for each in said for text in each))
        # A workbook's number format may show values divided, as by 1,000. That is heeded only if every stacked column
        # has a format, and the first then stands for all.
        if all(each in rows.formats for each in wide_roles):
            rows.formats[role] = rows.formats[wide_roles[0]]
    family = stack.family
    # The stem is the text that the stacked headers share. It says nothing of the values if it is one letter, as in
    # "X2001", or only names what the columns are, as in "Year 2001".
    is_mere_prefix = len(family.stem) < 2 or stem_names(stack.key, family, stack.heading.match.layout)
    if family.kind in ("years", "replicates") and not is_mere_prefix:
        rows.add_words({stack.roles[0]: family.stem})


def _possible_zeros(grid: Grid, stack: Stack, positions: np.ndarray) -> list[Note]:
    """A guess if empty cells make no row among small tallies that hold no 0."""
    column = stack.heading.match.column(stack.roles[0])
    cells = {place: grid.columns[place].take(positions) for place in stack.family.leading}
    values = np.concatenate([loose_numbers(each) for each in cells.values()])
    least = np.nanmin(values, initial=np.inf)
    if not is_tally(column) or not 0 < least <= NEAR_ZERO:
        return []
    blanks = [cell_number(positions[each.where(BLANKS.__contains__)] + 1, place) for place, each in cells.items()]
    numbers = np.concatenate(blanks)
    return [guess("table.blanks_may_be_zeros", header=column.role, rows=first_rows(numbers))] if len(numbers) else []


def _places_that_may_name_quantities(grid: Grid, match: Match, stack: Stack, names_repeat: bool) -> set[int]:
    """The columns of the long table whose labels may say what each row measures, such as "count" and "SE"."""
    if names_repeat:  # something else tells a population's rows apart, and it may be in any column with no other role
        with_other_role = {place for role, place in match.places.items() if role != "population"}
        return set(range(len(grid.columns))) - with_other_role
    if "population" in stack.heading.match.places:  # the header says that they are populations, one to a row
        return set()
    return {match.places["population"]}  # the reader only guessed that this column holds their names


def require_one_row_a_series(grid: Grid, match: Match, stack: Stack, rows: Selection) -> None:
    """Where years stand in columns, refuse rows that could be different populations or different quantities.

    It is called once `--where` has been applied. `grid`, `match` and `rows` are those of the stacked, long table, and
    `stack.heading.match` is that of the sheet as it was written.
    """
    if not _rows_are_series(stack):
        return
    numbers, first = np.unique(row_of(rows.numbers[rows.positions]), return_index=True)
    positions = rows.positions[first]
    if len(numbers) < 2:
        return
    if "population" not in match.places:
        raise InputError(
            f"With years in columns, each row is a series, and no one column tells {row_list(numbers.tolist())} apart. "
            "Name it with `--column population=HEADER`, or choose a row with `--where`. If they are repeated surveys "
            "of one population, add `--column population=`."
        )
    names = grid.columns[match.places["population"]].take(positions)
    repeated = len({label_key(shown(name)) for name in names.values}) < len(numbers)
    for place in _places_that_may_name_quantities(grid, match, stack, repeated):
        values = [shown(value) for value in grid.columns[place].take(positions).values]
        if len(values) > 1 and any(_is_quantity(value, match) for value in values):
            choice = option("where", f"{match.headers[place]}=NAME")
            raise InputError(
                f"The rows may hold different quantities: {listed(values, 8)}. Choose those that hold "
                f"{stack.roles[0]!r} with {choice} or, for one population, name its row with "
                f"`--column {stack.roles[0]}=NAME`. If each row is a population, name the column that tells them "
                "apart with `--column population=HEADER`."
            )
    if repeated:
        rows.notes.append(guess("table.repeated_series", header=match.header("population")))


def _is_quantity(label: str, match: Match) -> bool:
    return len(label) > 1 and len(words(label)) < 3 and names_a_quantity(label, match.layout, whole=False)


def _rows_are_series(stack: Stack) -> bool:
    return stack.key == "year" and any(column.role == "population" for column in stack.heading.match.layout.columns)


def _with_series_names(grid: Grid, stack: Stack, rows: Selection) -> Match:
    """Where years stand in columns and no header is that of the population, any column that differs on every row is."""
    match = stack.heading.match
    if not _rows_are_series(stack) or "population" in match.places:
        return match
    ranks = {}
    for place in set(range(len(grid.columns))) - {*stack.family.members, *match.places.values()}:
        texts = [shown(value) for value in grid.columns[place].take(rows.positions).values]
        if len(set(map(label_key, texts))) == len(rows.positions) and not any(map(is_missing_label, texts)):
            own = set(words(match.headers[place]))
            named = not own.isdisjoint({*map(key, doubtful_headers("population")), "name", "nom", "binomial"})
            if "id" in own or any(any(map(str.isalpha, text)) for text in texts) or not place:
                ranks[place] = (max(map(len, texts), default=0) > 40, not named, "id" not in own, place)
    if not ranks:
        return match
    place = min(ranks, key=ranks.__getitem__)
    headers = [header or "population" if at == place else header for at, header in enumerate(match.headers)]
    rows.reading.append(f"Each row is one population, named by its cell in column {letters(place)}.")
    return replace(match, headers=headers, places={**match.places, "population": place})


def _sources(stack: Stack) -> dict[str, list[int]]:
    """For each role, the place that goes with each column of the first role, or -1 if there is none."""
    members = stack.family.members
    leads = [place for place, member in members.items() if member.role == stack.roles[0]]
    sources = {stack.roles[0]: leads}
    for role in stack.roles[1:]:
        waiting: dict[str, list[int]] = {}
        for place, member in members.items():
            if member.role == role:
                waiting.setdefault(member.key, []).append(place)
        sources[role] = [(waiting.get(members[lead].key) or [-1]).pop(0) for lead in leads]
        if spare := [members[place].header for places in waiting.values() for place in places]:
            raise InputError(f"There are more columns of {role!r} than of {stack.roles[0]!r}: {listed(spare)}.")
    return sources


def _cells_in_use(
    grid: Grid, match: Match, stack: Stack, sources: Mapping[str, list[int]], positions: np.ndarray
) -> np.ndarray:
    """Mark, by stacked column and row, what becomes a row. An empty cell does so only for what stands beside it."""

    def filled(place: int) -> np.ndarray:
        if place < 0:
            return np.zeros(len(positions), bool)
        return grid.columns[place].where(lambda cell: is_error(cell) or not is_missing(cell))[positions]

    chosen = np.any([[filled(place) for place in own] for own in sources.values()], axis=0)
    for role, place in match.places.items():
        if role in MOVES:
            chosen[0] |= filled(place)
        elif match.column(role).header and match.column(stack.roles[0]).keep_missing:
            chosen |= filled(place)
    return chosen


def _gathered(grid: Grid, places: list[int], which: np.ndarray, positions: np.ndarray) -> Cells:
    codes = np.zeros(len(positions), np.int32)
    values: list = [""]
    for index, place in enumerate(places):
        if place >= 0:
            own = which == index
            cells = grid.columns[place].take(positions[own])
            codes[own] = cells.codes + len(values)
            values += cells.values
    return Cells(codes, values)


def _long_header(role: str, stack: Stack, taken: list[str]) -> str:
    """The name that the columns share, with their unit."""
    column = stack.heading.match.column(role)
    own = [member for member in stack.family.members.values() if member.role == role]
    texts = [member.name or member.header for member in own]
    units = {(unit_factor(text, column)[0], says_percent(text)) for text in texts}
    if len(units) > 1:
        raise InputError(f"The columns {listed(texts, 8)} are not all in one unit. Convert them, and head them alike.")
    header = own[0].name or role
    if not own[0].name and units != {(1.0, False)}:
        if says_percent(texts[0]):
            header += " (%)"
        elif bracketed := BRACKETED.search(texts[0]):
            header += f" {bracketed[0]}"
        else:
            header += f" ({words(texts[0])[-1]})"
    return f"stacked {header}" if header in taken else header


def _account(stack: Stack, length: int, empty: int) -> str:
    headers = [member.header for _, member in sorted(stack.family.members.items())]
    names = listed(headers) if len(headers) < 7 else f"from {headers[0]!r} to {headers[-1]!r}"
    meaning = f"their headers give {stack.key!r}" if stack.key else "they are taken as replicates"
    passed = f" Empty cells ({empty:,}) make no row." if empty else ""
    return (
        f"The {len(headers)} columns {names} are stacked into {length:,} rows: their cells give "
        f"{listed(stack.roles)}, and {meaning}.{passed}"
    )


def _assumptions(stack: Stack) -> list[Note]:
    """A note if the columns could as well be different quantities, or the parts of one total."""
    role = stack.roles[0]
    members = list(stack.family.leading.values())
    headers = [member.header for member in members]
    if stack.guessed:
        return [guess("table.columns_guessed", headers=headers, role=role, key=stack.key)]
    if stack.family.kind == "replicates" and (members[0].name or "count" in stack.roles):
        return [Note.of("table.replicates_assumed", headers=headers, role=role, key=stack.key)]
    return []
