"""What parsing a column gives, and which cells count as missing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from allee.data.grid import Cell, Cells, any_of
from allee.data.notes import Note
from allee.data.text import fold

UNSAVED = "this formula has no saved result; open the workbook in a spreadsheet program and save it, or type the value"

# Patterns for text that `fold` has put in lower case: a spreadsheet's error, what cannot be a label, and what can be a
# label but not a value.
_ERROR = r"#[¡¿]?[a-z][a-z/0 .]*[!?]|#n/[ad]|#nv|#getting data|err: ?\d{3}"
_NO_LABEL = rf"|{_ERROR}|n ?[/.]? ?a\.?( yet)?|<na>|nan|null|[-‐–—−]+|\."
_NO_VALUE = (
    r"nat|\?|\.{2,3}|n ?[/.]? ?d\.?|s[/.]o\.?|missing|unknown|unk|no data|no survey|no count|tbd|"
    r"not (available|applicable|recorded|surveyed|counted|measured)|manquante?|inconnue?|non disponible"
)
_MISSING_LABEL = re.compile(_NO_LABEL)
_MISSING = re.compile(f"{_NO_LABEL}|{_NO_VALUE}")


@dataclass(frozen=True)
class Fault:
    """What a cell's parser gives in place of a value that cannot be used. `remedy` tells the user how to mend it."""

    remedy: str


@dataclass(eq=False)
class Parsed:
    """One column after parsing.

    Attributes:
        values: One for each row.
        faults: For each remedy, a flag on every row that is refused with it.
        reading: Sentences that say how the column was read.
    """

    values: np.ndarray
    faults: dict[str, np.ndarray] = field(default_factory=dict)
    reading: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def spread(cls, cells: Cells, results: Sequence[Any], blank: Any, dtype: Any) -> "Parsed":
        """Spread one result (a value or a `Fault`) for each distinct cell over the rows."""
        faulty: dict[str, list[int]] = {}
        values = list(results)
        for code, result in enumerate(results):
            if isinstance(result, Fault):
                faulty.setdefault(result.remedy, []).append(code)
                values[code] = blank
        faults = {remedy: np.isin(cells.codes, codes) for remedy, codes in faulty.items()}
        return cls(np.array(values, dtype=dtype)[cells.codes], faults)

    def take(self, kept: np.ndarray) -> "Parsed":
        """A copy with only the rows that `kept` flags."""
        faults = {remedy: rows[kept] for remedy, rows in self.faults.items() if rows[kept].any()}
        return Parsed(self.values[kept], faults, self.reading, self.notes)

    def clear(self, rows: np.ndarray) -> None:
        """Make the marked rows missing, whatever they held."""
        self.values = np.where(rows, "" if self.values.dtype == object else np.nan, self.values)
        self.faults = {remedy: marked & ~rows for remedy, marked in self.faults.items()}

    def refused(self) -> np.ndarray:
        """A flag on each row that is refused, for any reason."""
        return any_of(self.faults.values(), len(self.values))

    def missing(self) -> np.ndarray:
        """A flag on each row that has no value."""
        return self.values == "" if self.values.dtype == object else pd.isna(self.values)

    def refuse(self, rows: np.ndarray, remedy: str) -> None:
        """Refuse the marked rows, unless they are refused already."""
        if rows.any():
            self.faults[remedy] = (rows & ~self.refused()) | self.faults.get(remedy, False)


def is_missing(cell: Cell) -> bool:
    """Whether a cell says that there is no value. "None" and "nil" do not: they may mean zero."""
    return isinstance(cell, str) and _MISSING.fullmatch(fold(cell)) is not None


def is_missing_label(text: str) -> bool:
    """Whether a text says that there is no label. Words such as "unknown" and "ND" do not: they can be names."""
    return _MISSING_LABEL.fullmatch(fold(text)) is not None


def is_error(cell: Cell) -> bool:
    """Whether a cell shows a spreadsheet's error, such as #DIV/0!, in any language."""
    return isinstance(cell, str) and cell[:1] in ("#", "E") and re.fullmatch(_ERROR, fold(cell)) is not None


def error_rows(cells: Cells, unless: str = "") -> np.ndarray:
    """Mark the rows that show an error other than `unless`."""
    likely = {value for value in cells.values if isinstance(value, str) and value.startswith(("#", "E"))}
    errors = set(filter(is_error, likely)) - {unless}
    return cells.where(errors.__contains__) if errors else np.zeros(len(cells.codes), bool)
