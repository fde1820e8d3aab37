"""Reading from a further table one value of each wanted role, for each population and year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from allee.data.conditions import Condition, recorded
from allee.data.errors import InputError
from allee.data.headers.lookup import find_header
from allee.data.headers.synonyms import shared_synonyms
from allee.data.joining import treatments
from allee.data.joining.further import KEYS, POPULATION, YEAR, Further
from allee.data.reader import read_table
from allee.data.schema import Column, Layout, Merge
from allee.data.table import ReadOptions, Table

SIZE = "population_size"
_SURVEYS = Merge(KEYS, "averaged as repeated surveys of the same animals", is_average=True)


@dataclass(frozen=True)
class Request:
    """What is to be taken from one further table.

    Attributes:
        columns: The model's columns that it has under headers of their own.
        listed: The model's covariates that are names in its list of treatments.
        stated: By role, the headers that the user named in it.
        conditions: Those of `--where` that apply to it.
    """

    further: Further
    columns: Sequence[Column]
    listed: Sequence[Column]
    stated: Mapping[str, str]
    conditions: Sequence[Condition]

    @property
    def roles(self) -> list[str]:
        return [column.role for column in (*self.columns, *self.listed)]


@dataclass(frozen=True, eq=False)
class Values:
    """What a further table gave.

    Attributes:
        frame: A column for each of the `keys` and each role, with one row for each combination of the keys.
        keys: Those of "population" and "year" that the table has.
        headers: The header of each role.
        absent_means_no: The treatments that were not done wherever the list has no row.
        table: The table as it was read, for its notes and its ledger.
    """

    further: Further
    frame: pd.DataFrame
    keys: list[str]
    headers: Mapping[str, str]
    absent_means_no: Sequence[str]
    table: Table


def as_found_in_further(column: Column) -> Column:
    """A model's column as a further table may head it. There, a count is the size of the population."""
    column = replace(column, required=True, keep_missing=True)
    if column.role != SIZE:
        return column
    counts = ("count", *shared_synonyms(Column("count", "number")), "pairs", "breeding pairs")
    # A count of 0 is real, and matters only if a row is matched with it.
    return replace(column, synonyms=(*column.synonyms, *counts), minimum=0, above=None)


def read_values(request: Request, options: ReadOptions) -> Values:
    """Read a further table as any other is read, and reduce it to one row for each population and year."""
    table = _read(request, options)
    keys = [key for key in KEYS if key in table.frame]
    if not keys:
        raise InputError(
            f"{request.further.title} has no column of years or of populations to be matched on. Name one, as "
            f"`--column {request.further.name}.year=HEADER`."
        )
    by_role = {column.role: _one_value_each(table, column.role, keys) for column in request.columns}
    headers = {column.role: table.headers[column.role] for column in request.columns}
    absent_means_no: list[str] = []
    if request.listed:
        # Rows that `--where` leaves out, as for a treatment too slight to count, say that it was not done.
        whole_list = _read(replace(request, conditions=_on_keys(request.conditions, table)), options).frame
        for column in request.listed:
            by_role[column.role] = treatments.yes_or_no(table.frame, whole_list, column.header, keys)
            headers[column.role] = column.header
        if treatments.lists_only_treated(whole_list):
            absent_means_no = [column.role for column in request.listed]
    frame = pd.DataFrame(by_role).reset_index()
    return Values(request.further, frame, keys, headers, absent_means_no, table)


def _on_keys(conditions: Sequence[Condition], table: Table) -> list[Condition]:
    """Those of the conditions that choose populations or years."""
    names = [*KEYS, *(table.headers[key] for key in KEYS if key in table.headers)]
    return [condition for condition in conditions if find_header(condition.name, names)]


def _read(request: Request, options: ReadOptions) -> Table:
    """The further table under a layout of its keys and whatever is wanted of it."""
    further = request.further
    columns = [POPULATION, YEAR, *map(as_found_in_further, request.columns)]
    if request.listed:
        columns += [treatments.NAME, treatments.APPLIED]
    # Naming the merge has the reader check that no column, such as a class of animal, tells such rows apart.
    merge = _SURVEYS if request.roles == [SIZE] else None
    layout = Layout("joined", tuple(columns), merge=merge)
    is_file = not isinstance(further.source, pd.DataFrame)
    own_options = ReadOptions(
        columns=request.stated,
        where=recorded(request.conditions),
        sheet=further.sheet,
        decimal=options.decimal,
        encoding=options.encoding if is_file else None,
    )
    return read_table(further.source, [layout], own_options)


def _one_value_each(table: Table, role: str, keys: list[str]) -> pd.Series:
    """A role's value for each of the keys. Repeated counts are averaged, and any other repeats must agree."""
    frame = table.frame
    cells = frame[role]
    if not pd.api.types.is_numeric_dtype(cells):
        cells = cells.where(cells != "")
    by_key = cells.groupby([frame[key] for key in keys])
    if role == SIZE:
        return by_key.mean()
    shared = " and ".join(repr(table.headers[key]) for key in keys)
    remedy = (
        f"another row with the same {shared} has a different value, and a join takes one. Give one row for each, or "
        "choose among them with `--where`"
    )
    table.refuse(by_key.transform("nunique") > 1, role, remedy)
    return by_key.first()
