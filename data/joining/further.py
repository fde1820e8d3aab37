"""A further table that is given with `--join`: its name, its headers, and the options that are meant for it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from allee.data.conditions import Condition
from allee.data.errors import InputError
from allee.data.grid import Cells
from allee.data.headers.lookup import find_header
from allee.data.schema import Column, Layout
from allee.data.sources import open_sheet
from allee.data.table import ReadOptions
from allee.data.text import fold, listed

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

POPULATION = Column("population", "label", required=False)
YEAR = Column("year", "year", required=False)
KEYS = ("population", "year")


@dataclass(frozen=True, eq=False)
class Further:
    """A further table, opened only as far as its header.

    Attributes:
        source: The file or the DataFrame, without any sheet.
        given: How the user gave it, to be recorded.
        name: What an option calls it: its sheet, or else its file without the ending.
        title: What a message calls it.
        columns: The cells under each of its `headers`.
    """

    source: Source
    sheet: str | None
    given: str
    name: str
    title: str
    headers: Sequence[str]
    columns: Sequence[Cells]

    def has(self, header: str) -> bool:
        """Whether it has a column that the user could mean by `header`."""
        return bool(find_header(header, self.headers))

    def unprefixed(self, name: str) -> str | None:
        """What follows this table's name in an option such as "counts.year", or None if it does not begin so."""
        prefix = name[: len(self.name) + 1]
        if fold(prefix) != fold(f"{self.name}."):
            return None
        return name[len(prefix) :]

    def own_columns(self, stated: Mapping[str, str]) -> dict[str, str]:
        """The entries of `--column` that begin with this table's name, by their roles."""
        roles = {name: self.unprefixed(name) for name in stated}
        return {role: stated[name] for name, role in roles.items() if role}

    def own_conditions(self, conditions: Sequence[Condition]) -> list[Condition]:
        """The conditions of `--where` that begin with this table's name, without that name."""
        names = [self.unprefixed(condition.name) for condition in conditions]
        return [replace(condition, name=name) for condition, name in zip(conditions, names, strict=True) if name]


def open_further(given: Source, number: int, folder: Path, options: ReadOptions) -> Further:
    """Find the header of a further table.

    Args:
        given: A DataFrame, a path, or a path and a sheet as "book.xlsx:Counts".
        number: Its place among the further tables, from 1. A DataFrame is called "join1" and so on.
        folder: What a relative path starts from.
        options: The user's, of which the encoding holds for every file.
    """
    if isinstance(given, pd.DataFrame):
        name = f"join{number}"
        located = Further(given, None, "DataFrame", name, f"the DataFrame {name}", (), ())
    elif isinstance(given, str | os.PathLike):
        located = _in_a_file(os.fspath(given), folder)
    else:
        raise InputError(f"join takes paths or pandas DataFrames, not a {type(given).__name__}.")
    try:
        return _with_header(located, options)
    except InputError as error:
        raise InputError(f"{located.title}, given with `--join`: {error.text}") from None


def _in_a_file(given: str, folder: Path) -> Further:
    path = folder / Path(given).expanduser()
    file, _, sheet = given.rpartition(":")
    workbook = folder / Path(file).expanduser()
    if file and not path.exists() and workbook.is_file():
        return Further(workbook, sheet, given, sheet, f"the sheet {sheet!r} of {workbook.name}", (), ())
    return Further(path, None, given, path.stem, path.name, (), ())


def _with_header(further: Further, options: ReadOptions) -> Further:
    """The header is the row that names a year or a population, or the columns that the user said hold them."""
    layouts = [
        Layout("by year", (replace(YEAR, required=True), POPULATION)),
        Layout("by population", (replace(POPULATION, required=True), YEAR)),
    ]
    keys = {role: header for role, header in further.own_columns(options.columns).items() if role in KEYS and header}
    encoding = None if isinstance(further.source, pd.DataFrame) else options.encoding
    found = open_sheet(further.source, layouts, ReadOptions(keys, sheet=further.sheet, encoding=encoding))
    if len(found.fitting) > 1:
        raise InputError(
            f"Several sheets hold a table: {listed(found.fitting)}. Name one after the file, as "
            f"{further.given}:{found.fitting[0]}."
        )
    heading = found.shape.heading
    below = np.arange(heading.position + 1, found.grid.height)
    columns = [cells.take(below) for cells in found.grid.columns]
    return replace(further, sheet=found.name, headers=heading.match.headers, columns=columns)
