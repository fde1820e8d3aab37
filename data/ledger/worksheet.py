"""A table while it is being read, as each part of the ledger sees it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allee.data.cells.numerals import loose_numbers
from allee.data.cells.parsed import Parsed
from allee.data.grid import Cells, Grid
from allee.data.headers.matching import Match
from allee.data.headers.meaning import Meaning
from allee.data.notes import Note
from allee.data.origins import Origins
from allee.data.roles import ERRORS, LIMITS
from allee.data.rows.selection import Selection
from allee.data.table import ReadOptions


@dataclass(eq=False)
class Worksheet:
    """The cells, one row an observation, and all that has been made of them so far.

    Attributes:
        grid: The cells, with a date that is in several columns put together in the last of them.
        grid_as_written: The same with each part of a date as it was, for `--where`.
        match: Which column serves which role.
        rows: The rows still in use, with the notes and sentences gathered so far.
        options: What the user said, including any roles that were turned off.
        origins: For a reshaped table, where its cells stand in the file.
        meanings: By role, what its header says.
        parsed: By role, its values on the rows in use.
        filtered: The headers that `--where` looks at.
        of_other_tables: The places of the columns that belong to another table on the sheet.
        taken_from: By role, the whole (1 or 100) from which its values were taken, if the sheet gives shares lost.
    """

    grid: Grid
    grid_as_written: Grid
    match: Match
    rows: Selection
    options: ReadOptions
    origins: Origins
    meanings: dict[str, Meaning] = field(default_factory=dict)
    parsed: dict[str, Parsed] = field(default_factory=dict)
    filtered: tuple[str, ...] = ()
    of_other_tables: list[int] = field(default_factory=list)
    taken_from: dict[str, int] = field(default_factory=dict)

    def frame(self) -> pd.DataFrame:
        """The values so far, by role, under the numbers of their rows."""
        index = pd.Index(self.rows.numbers[self.rows.positions], name="row")
        return pd.DataFrame({role: parsed.values for role, parsed in self.parsed.items()}, index=index)

    def is_named(self, role: str) -> bool:
        """Whether the user chose the column for this role, with `--column` or with a setting such as a covariate."""
        return bool(self.options.columns.get(role) or self.match.column(role).header)

    def header(self, role: str) -> str:
        """The header of a role, with any further words that the sheet gives its column."""
        return self.meanings[role].text

    def cells(self, place: int) -> Cells:
        """The column at `place`, on the rows in use."""
        return self.grid.columns[place].take(self.rows.positions)

    def numbers(self, place: int) -> NDArray[np.float64]:
        """Roughly the numbers in the column at `place`, on the rows in use. NaN where there is none."""
        return loose_numbers(self.cells(place))

    def numeric_roles(self) -> list[str]:
        """The roles that were read as amounts, and so neither years nor labels."""
        return [role for role in self.parsed if self.match.column(role).is_numeric]

    def estimate_of(self, role: str) -> str:
        """The role whose precision `role` gives: the last required number before it in the layout. "" if none."""
        column = self.match.column(role)
        if column.role not in (*ERRORS, *LIMITS):
            return ""
        before = self.match.layout.columns[: self.match.layout.columns.index(column)]
        estimates = [each for each in before if each.required and each.is_numeric and each.role not in ERRORS + LIMITS]
        if not estimates:
            return ""
        number = role.removeprefix(column.role)  # se_2 goes with eaten_2
        estimate = estimates[-1].role + number
        return estimate if estimate in self.match.places else ""

    def say(self, sentence: str) -> None:
        """Record a conversion, or another fact about how the sheet was read."""
        self.rows.reading.append(sentence)

    def note(self, note: Note) -> None:
        """Record a caution."""
        self.rows.notes.append(note)
