"""How a model states the tables it reads."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

Kind = Literal["count", "number", "year", "date", "label", "sex", "flag", "any"]

YEARLESS = 1801
"""The year given to dates that were written without one. It is not a leap year."""


@dataclass(frozen=True)
class Column:
    """One column, named by the role it plays.

    `kind` sets what the role holds once read:

    | kind | values | missing |
    |---|---|---|
    | count | whole numbers from 0, as floats | NaN |
    | number | finite floats | NaN |
    | year | floats; 2019/20 is 2019 | NaN |
    | date | datetime64 | NaT |
    | label | text | "" |
    | sex | "male" or "female" | "" |
    | flag | 1.0 for yes, 0.0 for no | NaN |
    | any | those of a number, a flag or a label, whichever the cells hold | NaN or "" |

    Attributes:
        required: Whether the header must be there. A role whose header is absent is absent from the table.
        keep_missing: Keep rows in which this value is missing. Otherwise they are left out, and counted.
        synonyms: Other headers for the role. Case, spacing, accents and bracketed units do not matter.
        above: Values must exceed this; `minimum` and `maximum` include their ends.
        numbered: The role comes as `role_1`, `role_2`, ..., as many as the file has.
        header: The one header that serves the role, where a setting names it. It may serve another role too.
        understood: Further words that its header may have, since they change nothing or the model deals with them.
            Any other is reported. An entry such as "per km2" allows the values to be per any amount of that.
        higher_is_better: Whether the role is such a rate. A share that died or failed is then taken from 1.
        confidence: For a limit, the level in percent at which the model takes it, whatever its header says.
    """

    role: str
    kind: Kind
    meaning: str = ""
    unit: str = ""
    required: bool = True
    keep_missing: bool = False
    synonyms: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    numbered: bool = False
    header: str = ""
    understood: tuple[str, ...] = ()
    higher_is_better: bool = False
    confidence: int | None = None

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("count", "number")

    def serves(self, role: str) -> bool:
        """Whether `role` is this column's own or, if it is numbered, one of `role_1`, `role_2` and so on."""
        if self.numbered:
            return re.fullmatch(rf"{re.escape(self.role)}_[1-9]\d?", role) is not None
        return role == self.role


YEAR = Column("year", "year")
"""A plain column of years, against which a header or a value can be tried."""


@dataclass(frozen=True)
class Rule:
    """A check across columns. `broken` takes the rows that parsed, by role, and marks those to refuse."""

    role: str
    broken: Callable[[pd.DataFrame], Any]
    remedy: str


@dataclass(frozen=True)
class Tie:
    """Rows that mean something only together, as the two animals of a pair do.

    `affected` takes all the rows of data, by role, and a mask of those still in use. It marks those that must go too.
    """

    reason: str
    affected: Callable[[pd.DataFrame, Any], Any]


@dataclass(frozen=True)
class Merge:
    """Rows that the model takes together. The reader checks that no column which it does not use tells them apart.

    Attributes:
        roles: The rows of a group agree in those of these that the table has. The table must have the last.
        treatment: What is done with a group, in words that follow "are", such as "added up".
        is_average: Whether each row is taken to measure the whole, so that parts of a total would be badly misread.
    """

    roles: tuple[str, ...]
    treatment: str
    is_average: bool = False


@dataclass(frozen=True)
class Layout:
    """One form of table that a model accepts.

    Attributes:
        example: A few made-up rows, by role, that fit as they are. Templates are written from them.
        rows_repeat: Whether identical rows are ordinary, as in replicated trials, and so need no warning.
        season: For dates, the (month, day) on which they begin and the most days that they may run on. It
            settles day against month where the column alone cannot.
        merge: Which rows the model takes together, if any.
        joins_by_year: Whether a row spans several years, as an animal's history does. Joined values then go only in
            `Table.yearly`, for the model to match.
        gives_way_to: The names of layouts that are taken instead whenever they fit, even if they use fewer columns.
        assumes_january: Whether the model puts any dates into years that begin in January, for want of another month.
    """

    name: str
    columns: tuple[Column, ...]
    rules: tuple[Rule, ...] = ()
    example: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    rows_repeat: bool = True
    season: tuple[tuple[int, int], int] | None = None
    ties: tuple[Tie, ...] = ()
    merge: Merge | None = None
    joins_by_year: bool = False
    gives_way_to: tuple[str, ...] = ()
    assumes_january: bool = False
