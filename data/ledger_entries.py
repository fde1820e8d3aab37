"""What the ledger of a table holds. It is plain data, and is saved with a fit."""

from dataclasses import dataclass
from typing import Literal

Use = Literal["read", "filter", "empty", "rival", "other table", "no role"]
"""What became of a column: it was "read" for a role, served only a `--where` "filter", is "empty", is a "rival" of the
column that was read for a role, belongs to an "other table" on the sheet, or has "no role" in the model."""


@dataclass(frozen=True)
class ColumnEntry:
    """One column of the sheet.

    Attributes:
        header: Its header, with any words from a row of units, a cell above it or its number format.
        roles: Those that it serves or, for a rival, could have served.
        named: Whether the user named it, so that its header did not have to be understood.
        unknown_words: The words of its header that the reader could not account for.
        is_observation: Whether it holds numbers that every row needs. A row with none of them holds no evidence.
    """

    header: str
    use: Use
    roles: tuple[str, ...] = ()
    named: bool = False
    unknown_words: tuple[str, ...] = ()
    is_observation: bool = False


@dataclass(frozen=True)
class MergeEntry:
    """Rows that the model takes together.

    Attributes:
        headers: The columns in which the rows of a group agree.
        treatment: What the model does with a group, as `Merge.treatment` has it.
        rows: How many rows are in groups of two or more.
        groups: How many such groups there are.
    """

    headers: tuple[str, ...]
    treatment: str
    rows: int
    groups: int


@dataclass(frozen=True)
class Ledger:
    """The columns and merged rows of a table. Its conversions are in `Table.reading`, and its lost rows in `excluded`.

    Attributes:
        lost_rows: How many rows with an observation the reader left out, though the user did not filter them.
        months_a_year: In how many months a typical year of a population has rows, before any were left out. It is 0
            for a table with no months.
    """

    columns: tuple[ColumnEntry, ...] = ()
    merges: tuple[MergeEntry, ...] = ()
    lost_rows: int = 0
    months_a_year: float = 0.0
