"""The rows of a table while they are being prepared, with an account of those left out and of what to tell the user."""

from collections.abc import Collection
from dataclasses import dataclass, field

import pandas as pd

from allee.data.errors import InputError
from allee.data.headers.names import words
from allee.data.notes import Note
from allee.data.table import Exclusion, Table


@dataclass
class Rows:
    """The rows still in use.

    Attributes:
        frame: Begins as a copy of the table's, and gains the model's own columns.
        kept: The table's rows that have not been left out. They stay listed even if `frame` is added up.
    """

    table: Table
    frame: pd.DataFrame
    kept: pd.Index
    excluded: list[Exclusion] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table) -> "Rows":
        return cls(table, table.frame.copy(), table.frame.index)

    def header(self, role: str) -> str:
        """What the user's file calls the column of this role."""
        return self.table.headers.get(role, role)

    def header_says(self, role: str, any_of: Collection[str]) -> bool:
        """Whether the table has this role, under a header with one of these words."""
        return role in self.table.headers and not set(words(self.header(role))).isdisjoint(any_of)

    def leave_out(self, marked: pd.Series, reason: str, expected: bool = False) -> None:
        """Drop the `marked` rows. `reason` follows "those with". They are `expected` if they go by design."""
        if marked.any():
            self.excluded.append(Exclusion(reason, tuple(self.frame.index[marked].tolist()), expected=expected))
            self.frame = self.frame[~marked].copy()
            self.kept = self.frame.index
        if self.frame.empty:
            raise InputError(f"{self.table.source}: no row is left once those with {reason} are left out.")


def among(frame: pd.DataFrame, *names: str) -> list[str]:
    """Those of the columns `names` that the frame has."""
    return [name for name in names if name in frame]
