"""A table once it has been read: clean values by role, and an account of how they were got."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from allee.data.conditions import Where
from allee.data.errors import Problem, TableError
from allee.data.ledger_entries import Ledger
from allee.data.notes import Note
from allee.data.origins import Origins, column_of, locate, row_of


@dataclass(frozen=True)
class ReadOptions:
    """What the user can say about a file.

    Attributes:
        columns: Role to header, where the header is not recognised by itself. "" keeps a role from being read.
        where: Only rows that meet every condition are used. A `Table` records them as a dictionary.
        sheet: The sheet of a workbook.
        date_order: Whether 04/05 is 4 May ("dmy") or 5 April ("mdy"), where the file leaves it open.
        decimal: The decimal mark, where the file leaves it open.
        encoding: The text encoding, where the file leaves it open.
        join: Further tables with sizes, covariates or treatments, for `read_joined`. A `Table` records their names.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    where: Where = field(default_factory=dict)
    sheet: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    join: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Exclusion:
    """Rows that were left out for one reason, numbered as the spreadsheet shows them.

    Give it values of the frame's index. Of a reshaped table it keeps their rows, and names their `cells`, as "C4".

    Attributes:
        expected: Whether the user or the design of the study asks for it, as with a filter or the first year of a lag.
            Other rows that are left out lead the cautions if they are many, or unlike those that are kept.
    """

    reason: str
    rows: tuple[int, ...]
    cells: tuple[str, ...] = ()
    expected: bool = False

    def __post_init__(self) -> None:
        if self.rows and column_of(self.rows[0]):
            object.__setattr__(self, "cells", tuple(f"{column_of(row)}{row_of(row)}" for row in self.rows))
            object.__setattr__(self, "rows", tuple(map(row_of, self.rows)))


@dataclass(frozen=True, eq=False)
class Table:
    """The rows a model will see.

    Attributes:
        frame: One column a role, typed as `Column` describes. The index is the row number in the spreadsheet,
            and in a reshaped table holds the column too. `refuse`, `Exclusion` and `row_list` put it in words.
        layout: The name of the layout that the file matched.
        source: The path as it was given, or "DataFrame".
        headers: The header that served each role.
        reading: Sentences on how the file was read: sheet, separator, date order.
        notes: On what is legal but implausible.
        provenance: The file's leading `#` lines, which say where the data came from.
        simulated: Whether the file's name or provenance says that it is simulated or made up.
        origins: For a reshaped table, where its cells stand in the file.
        ledger: What each column was taken for, and which rows are taken together.
        earlier_rules: Whether it is from a fit saved before format 4, and so must be prepared as it was then.
        yearly: The values from joined tables in every year, also those with no row: a column for `year`, for any
            `population`, and for each role.
    """

    frame: pd.DataFrame
    layout: str
    source: str = "DataFrame"
    headers: Mapping[str, str] = field(default_factory=dict)
    options: ReadOptions = field(default_factory=ReadOptions)
    excluded: tuple[Exclusion, ...] = ()
    reading: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    provenance: str = ""
    simulated: bool = False
    origins: Origins = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)
    earlier_rules: bool = False
    yearly: pd.DataFrame | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes, as sentences."""
        return tuple(map(str, self.notes))

    def refuse(self, broken: Any, role: str, remedy: str) -> None:
        """Raise a `TableError` for some rows, if there are any.

        Args:
            broken: For each row, whether to refuse it.
            role: The column whose cells the message shows.
            remedy: What the user should do, as a sentence.
        """
        cells = self.frame.loc[np.asarray(broken, dtype=bool), role]
        if len(cells):
            header = self.headers.get(role, role)
            problems = [Problem(row, header, _shown(cell), remedy) for row, cell in cells.items()]
            raise TableError(self.source, located(problems, self.origins))

    def digest(self) -> str:
        """SHA-256 of the values in use, which does not depend on the form of the file."""
        frames = [self.frame] if self.yearly is None else [self.frame, self.yearly]
        digest = hashlib.sha256()
        for frame in frames:
            for role in sorted(frame.columns):
                digest.update(role.encode())
                digest.update(_as_bytes(frame[role].to_numpy()))
        return digest.hexdigest()


def located(problems: Iterable[Problem], origins: Origins) -> list[Problem]:
    """Each problem once, at its row and under its header in the user's file."""
    moved = (Problem(*locate(each.row, each.column, origins), each.value, each.remedy) for each in problems)
    return list(dict.fromkeys(moved))


def _as_bytes(values: np.ndarray) -> bytes:
    """A column as bytes that are the same on every machine, with one form of NaN and of 0."""
    if values.dtype.kind == "M":
        return values.astype("datetime64[D]").astype("<i8").tobytes()
    if values.dtype.kind in "fiub":
        return np.where(pd.isna(values), np.inf, values + 0.0).astype("<f8").tobytes()
    return "\0".join(values).encode()


def _shown(cell: Any) -> str:
    if isinstance(cell, pd.Timestamp):
        return f"{cell.day} {cell.month_name()}"
    return f"{cell:g}" if isinstance(cell, float) else str(cell)
