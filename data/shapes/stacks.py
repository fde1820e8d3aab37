"""A stack: columns that stand side by side, and are to be put one under another.

In a sheet headed `Year, Alder, Birch`, the columns Alder and Birch are a *family*. Their cells give the role `count`,
and their headers, the *keys*, give the role `population`. Stacked, each of their cells makes a row.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from allee.data.headers.families import Family
from allee.data.headers.locating import Heading, is_figure
from allee.data.headers.names import fit
from allee.data.schema import YEAR, Layout

FROM_HEADERS = "headers"
"""`--column group=headers` says that the headers of the stacked columns give the group."""


@dataclass(frozen=True, eq=False)
class Stack:
    """Columns to put one under another.

    Attributes:
        heading: Its match has the roles of the other columns.
        family: Every member has its role.
        key: The role that the headers give, or "" if they only tell replicates apart.
        question: What the user must say before this can be read, or "".
        guessed: Nothing but their look says what the headers are.
    """

    heading: Heading
    family: Family
    key: str
    question: str = ""
    guessed: bool = False

    @property
    def roles(self) -> list[str]:
        """Those that the cells give."""
        return list(dict.fromkeys(member.role for member in self.family.members.values()))


def stem_names(role: str, family: Family, layout: Layout) -> bool:
    """Whether the words that the family's headers share are a name of the role, as "Herd" is in "Herd A"."""
    return bool(family.stem) and any(fit(family.stem, column) for column in layout.columns if column.role == role)


def year_covariates(layout: Layout) -> list[str]:
    """The roles of covariates that are the year. Keys that are years serve them too."""
    return [column.role for column in layout.columns if column.header and fit(column.header, YEAR)]


def count_the_columns(keys: Sequence[str]) -> bool:
    """Whether the keys run 1, 2, 3 or, where the first column has another role, 2, 3, 4."""
    start = 2 if list(keys[:2]) == ["2", "3"] else 1
    return list(keys) == [str(start + step) for step in range(len(keys))]


def are_rising_amounts(keys: Sequence[str]) -> bool:
    """Whether the keys could be densities: numbers that rise, and do not just count the columns."""
    if not all(is_figure(key) and key.replace(",", "", 1).replace(".", "", 1).isdecimal() for key in keys):
        return False
    numbers = [float(key.replace(",", ".")) for key in keys if not {",", "."} <= set(key)]
    return all(earlier < later for earlier, later in pairwise(numbers)) and not count_the_columns(keys)
