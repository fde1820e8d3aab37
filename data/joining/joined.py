"""Reading a table together with the further ones that `--join` names.

Each table is read by the usual reader, and so has its own ledger. The steps here decide which table gives which role,
share out the user's options, and add the further tables' values to the main one's rows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from allee.data.conditions import Condition, read_conditions, recorded
from allee.data.errors import InputError
from allee.data.headers.lookup import find_header
from allee.data.headers.names import fit
from allee.data.joining import matching, treatments
from allee.data.joining.further import KEYS, POPULATION, YEAR, Further, Source, open_further
from allee.data.joining.values import SIZE, Request, Values, as_found_in_further, read_values
from allee.data.ledger_entries import ColumnEntry
from allee.data.reader import checked_options, read_table
from allee.data.schema import Column, Layout
from allee.data.sources import open_sheet
from allee.data.table import ReadOptions, Table
from allee.data.text import listed


def read_joined(source: Source, layouts: Sequence[Layout], options: ReadOptions, folder: Path = Path()) -> Table:
    """Read a table as `read_table` does, with sizes, covariates and treatments from those in `options.join`.

    A role is taken from a further table only if the main one lacks it. Rows are matched on population and year, and
    are never multiplied. Relative paths in `options.join` start from `folder`.
    """
    if not options.join:
        return read_table(source, layouts, options)
    options = checked_options(options)
    further = [open_further(given, number, folder, options) for number, given in enumerate(options.join, 1)]
    joinable = _joinable(layouts, options.columns, further)
    headers = _main_headers(source, layouts, joinable, options, further)
    conditions = read_conditions(options.where, headers)
    requests = [_request(table, joinable, options.columns, conditions, headers) for table in further]
    _require_one_source_each(requests)

    values = [read_values(request, options) for request in requests]
    for_main = [condition for condition in conditions if _is_for_main(condition, headers, further)]
    main = _read_main(source, layouts, replace(options, where=recorded(for_main)), values)

    layout = next(layout for layout in layouts if layout.name == main.layout)
    joined = _with_values(main, values, layout)
    where = {**main.options.where, **recorded(each for each in conditions if each not in for_main)}  # type: ignore[dict-item]
    return replace(joined, options=replace(options, where=where, join=tuple(table.given for table in further)))


def tables_to_join(given: Source | Sequence[Source] | None) -> tuple[Source, ...]:
    """The argument `join`, which may be one table or several, as a tuple."""
    if given is None:
        return ()
    if isinstance(given, list | tuple):
        return tuple(given)
    return (given,)  # type: ignore[return-value]


def _joinable(layouts: Sequence[Layout], stated: Mapping[str, str], further: Sequence[Further]) -> list[Column]:
    """The model's columns that a further table may give: the size, those that settings name, and any the user names."""
    named = {role for table in further for role in table.own_columns(stated)}
    columns: dict[str, Column] = {}
    for layout in layouts:
        for column in layout.columns:
            may_join = column.header or column.role == SIZE or column.role in named
            if may_join and column.role not in KEYS and stated.get(column.role) != "":
                columns.setdefault(column.role, column)
    return list(columns.values())


def _main_headers(
    source: Source,
    layouts: Sequence[Layout],
    joinable: Sequence[Column],
    options: ReadOptions,
    further: Sequence[Further],
) -> Sequence[str]:
    """The headers of the main table, found without the help of any column that may be in another."""
    roles = [column.role for column in joinable]
    stated = {role: header for role, header in _main_columns(options.columns, roles, further).items() if header}
    try:
        found = open_sheet(
            source, [_main_layout(each, roles, set()) for each in layouts], replace(options, columns=stated)
        )
    except InputError as error:
        name = "DataFrame" if isinstance(source, pd.DataFrame) else source
        raise InputError(f"{name}: {error.text}") from None
    return found.shape.heading.match.headers


def _request(
    further: Further,
    joinable: Sequence[Column],
    stated: Mapping[str, str],
    conditions: Sequence[Condition],
    main_headers: Sequence[str],
) -> Request:
    """What one further table is to give. It is an error if that is nothing."""
    own = further.own_columns(stated)
    names = treatments.names_listed(further, own.get(treatments.NAME.role, ""))
    columns = []
    in_list = []
    for column in joinable:
        header = column.header or stated.get(column.role, "")
        if column.role in own:
            columns.append(column)
        elif _is_in(main_headers, column, header):
            continue
        elif _is_in(further.headers, as_found_in_further(column), header):
            columns.append(column)
        elif column.header and treatments.is_listed(column.header, names):
            in_list.append(column)
    if not columns and not in_list:
        raise _nothing_to_take(further, joinable, names)
    roles = [*KEYS, *(column.role for column in columns)]
    shared = {role: header for role, header in stated.items() if role in roles and further.has(header)}
    return Request(further, columns, in_list, shared | own, _conditions_for(further, conditions, main_headers))


def _is_in(headers: Sequence[str], column: Column, named: str) -> bool:
    """Whether the headers include the one that was `named` for a column or, if none was, any name of its role."""
    if named:
        return bool(find_header(named, headers))
    return any(fit(header, column) for header in headers)


def _nothing_to_take(further: Further, joinable: Sequence[Column], treatments_listed: list[str]) -> InputError:
    remedies = ["Name a covariate in it with `--covariate HEADER`."]
    if treatments_listed:
        remedies = [f"It lists the treatments {listed(treatments_listed, 12)}: name one with `--covariate NAME`."]
    if any(column.role == SIZE for column in joinable):
        remedies.append(f"If it holds the sizes, add `--column {further.name}.{SIZE}=HEADER`.")
    return InputError(
        f"Nothing is taken from {further.title}, since it has no size or covariate that the model needs and the main "
        f"table lacks. Its columns are {listed(further.headers, 12)}. {' '.join(remedies)}"
    )


def _require_one_source_each(requests: Sequence[Request]) -> None:
    givers: dict[str, Further] = {}
    for request in requests:
        for role in request.roles:
            first = givers.setdefault(role, request.further)
            if first is not request.further:
                raise InputError(
                    f"Both {first.title} and {request.further.title} could give {role}. Leave one out of `--join`, or "
                    "rename its column."
                )


def _conditions_for(further: Further, conditions: Sequence[Condition], main_headers: Sequence[str]) -> list[Condition]:
    """The conditions that begin with a table's name, and those on any other of its columns.

    One on the main table's populations or years is left to the matching, so that a size from the year before is kept.
    """
    shared = []
    for condition in conditions:
        is_on_key = any(fit(condition.name, key) for key in (POPULATION, YEAR))
        if further.has(condition.name) and not (is_on_key and _names_a_column(condition, main_headers)):
            shared.append(condition)
    return [*shared, *further.own_conditions(conditions)]


def _is_for_main(condition: Condition, main_headers: Sequence[str], further: Sequence[Further]) -> bool:
    """A condition that no table can take also goes to the main one, whose reader refuses it by name."""
    if _names_a_column(condition, main_headers):
        return True
    return not any(table.has(condition.name) or table.unprefixed(condition.name) for table in further)


def _names_a_column(condition: Condition, headers: Sequence[str]) -> bool:
    """Whether a condition is on one of the headers, by its own name or as a population or a year."""
    keys = [key for key in (POPULATION, YEAR) if key.role == condition.name]
    return bool(find_header(condition.name, headers)) or any(_is_in(headers, key, "") for key in keys)


def _read_main(source: Source, layouts: Sequence[Layout], options: ReadOptions, values: Sequence[Values]) -> Table:
    """The main table, without the roles that the further tables' `values` give, and with the keys to match them on."""
    taken = [role for each in values for role in each.headers]
    keys = {key for each in values for key in each.keys}
    columns = _main_columns(options.columns, taken, [each.further for each in values])
    reduced = [_main_layout(layout, taken, keys) for layout in _having(layouts, taken)]
    return read_table(source, reduced, replace(options, columns=columns))


def _main_columns(stated: Mapping[str, str], taken: Sequence[str], further: Sequence[Further]) -> dict[str, str]:
    """The entries of `--column` that are for the main table."""
    return {
        name: header
        for name, header in stated.items()
        if name not in taken and not any(table.unprefixed(name) for table in further)
    }


def _having(layouts: Sequence[Layout], roles: Sequence[str]) -> list[Layout]:
    """The layouts that can use all of these roles."""
    return [layout for layout in layouts if set(roles) <= {column.role for column in layout.columns}]


def _main_layout(layout: Layout, taken: Sequence[str], keys: set[str]) -> Layout:
    """A layout without the roles that are `taken` from elsewhere, and with any `keys` that the model has no use for."""
    columns = [column for column in layout.columns if column.role not in taken]
    if not layout.joins_by_year:
        own = {column.role for column in columns}
        columns += [key for key in (POPULATION, YEAR) if key.role in keys - own]
    # A rule may compare a column with one that is yet to be joined. All are applied once that is done.
    is_incomplete = any(column.required and column.role in taken for column in layout.columns)
    return replace(layout, columns=tuple(columns), rules=() if is_incomplete else layout.rules)


def _with_values(main: Table, further_values: Sequence[Values], layout: Layout) -> Table:
    """The main table with every further table's values, sentences and notes."""
    by_rows = not layout.joins_by_year
    further_values = [matching.aligned(values, main, layout.joins_by_year) for values in further_values]
    table = replace(main, yearly=matching.by_year(further_values, main))
    for values in further_values:
        sentences, notes = matching.account(values, main, by_rows)
        notes += matching.notes_on_seasons(values, main, layout)
        entries = [
            ColumnEntry(f"{header}, in {values.further.title}", "read", (role,), named=role != SIZE)
            for role, header in values.headers.items()
        ]
        table = replace(
            table,
            headers={**table.headers, **values.headers},
            reading=(*table.reading, *sentences, *matching.rows_left_out(values)),
            notes=(*table.notes, *values.table.notes, *notes),
            simulated=table.simulated or values.table.simulated,
            ledger=replace(table.ledger, columns=(*table.ledger.columns, *entries)),
        )
        if by_rows:
            table = matching.with_rows_matched(table, values, layout)
    for rule in layout.rules:
        if rule.role in table.frame:
            table.refuse(rule.broken(table.frame), rule.role, rule.remedy)
    # A key that was read only for the matching is no part of what the model is given.
    spare = [key for key in KEYS if key in table.frame and not any(each.role == key for each in layout.columns)]
    notes_in_order = sorted(dict.fromkeys(table.notes), key=lambda note: not note.leads)
    return replace(table, frame=table.frame.drop(columns=spare), notes=tuple(notes_in_order))
