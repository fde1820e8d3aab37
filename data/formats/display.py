"""What a sheet shows where that differs from the values that calamine gives.

Calamine reads no number formats or fonts, and gives an error or a formula with no saved result as an empty cell, or as
0. One module for each kind of workbook finds those cells, and describes them with the types here.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from allee.data.grid import ColumnFormat, Percent
from allee.data.limits import check_limit

Place = tuple[int, int]
"""The row and the column of a cell, counted from 0."""

Look = Literal["plain", "raised", "lowered", "struck"]
"""How a run of text within a cell is set."""

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_STROKE = "\u0336"
_QUALIFYING_SIGN = re.compile(r"[<>≤≥~≈?*+±†‡]")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|([<>~+])')
_ABBREVIATED_MULTIPLES = ("k", "m")


@dataclass(frozen=True)
class NumberFormat:
    """What a number format does to a value, apart from rounding it.

    Attributes:
        percent: For a format with a percent sign, the factor from the value to the number shown. Otherwise 0.
        divisor: What the value is divided by, as it is by 1,000 in the format "#,##0,".
        before: Text that is shown before the number, and `after` after it.
        is_hidden: Whether nothing is shown at all.
    """

    percent: int = 0
    divisor: float = 1.0
    before: str = ""
    after: str = ""
    is_hidden: bool = False

    @property
    def text(self) -> str:
        """All that is shown beside the number."""
        return f"{self.before} {self.after}".strip()


PLAIN = NumberFormat()
BUILT_IN_FORMATS = {9: NumberFormat(percent=100), 10: NumberFormat(percent=100)}
"""Those of Excel's own formats, by number, that change what a value means."""


@dataclass(eq=False)
class Display:
    """The cells of one sheet that do not show their plain value.

    Attributes:
        texts: What to put in place of errors, formulas with no saved result, and text with raised or struck parts.
        formats: The number format of each cell whose format is not plain.
        struck: The cells that are struck through as a whole.
        merged: Merged ranges as ((top, left), (bottom, right)), ends included.
    """

    texts: dict[Place, str] = field(default_factory=dict)
    formats: dict[Place, NumberFormat] = field(default_factory=dict)
    struck: set[Place] = field(default_factory=set)
    merged: list[tuple[Place, Place]] = field(default_factory=list)

    def apply(self, rows: list[list[Any]]) -> dict[int, ColumnFormat]:
        """Make `rows` hold what the sheet shows. Returns, by place, what the format of a whole column says of it."""
        height = max([len(rows), *(row + 1 for row, _ in self.texts)])
        width = max([*map(len, rows[:1]), *(column + 1 for _, column in self.texts)], default=0)
        check_limit("cells", height * width)
        rows += [[] for _ in range(height - len(rows))]
        for cells in rows:
            cells += [""] * (width - len(cells))
        of_columns = self._apply_formats(rows, width)
        for (row, column), text in self.texts.items():
            rows[row][column] = text
        self._empty_merged_cells(rows, width)
        return of_columns

    def _apply_formats(self, rows: list[list[Any]], width: int) -> dict[int, ColumnFormat]:
        formats = {
            (row, column): each
            for (row, column), each in self.formats.items()
            if row < len(rows) and column < width and _is_number(rows[row][column])
        }
        usual = _usual_formats(formats, rows)
        for (row, column), each in formats.items():
            rows[row][column] = _as_shown(rows[row][column], each, is_usual=usual.get(column) == each)
        return {column: _column_format(each) for column, each in usual.items() if not each.percent}

    def _empty_merged_cells(self, rows: list[list[Any]], width: int) -> None:
        """What a merged range hides is not shown."""
        for (top, left), (bottom, right) in self.merged:
            for row in range(top, min(bottom + 1, len(rows))):
                hidden = range(left + 1 if row == top else left, min(right + 1, width))
                rows[row][hidden.start : hidden.stop] = [""] * len(hidden)


def number_format(code: str) -> NumberFormat:
    """What one of Excel's format codes does to a positive number."""
    # Colours and conditions stand in square brackets, and "_" and "*" pad with the sign that follows them.
    bare = re.sub(r'("[^"]*"|\\.)|\[[^\]]*\]|[_*].', lambda found: found[1] or "", code)
    first, *other_sections = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', bare)
    if other_sections and not first:
        return NumberFormat(is_hidden=True)
    pattern = _LITERAL.sub(lambda found: " " * len(found[0]), first)
    if "%" in first:
        return NumberFormat(percent=100 if "%" in pattern else 1)
    digits = list(re.finditer(r"[0#?]|General", pattern))
    if not digits:
        return PLAIN
    commas = re.match(",*", pattern[digits[-1].end() :])
    return NumberFormat(
        divisor=1000.0 ** len(commas[0] if commas else ""),
        before=_literal_text(first[: digits[0].start()]),
        after=_literal_text(first[digits[-1].end() :]),
    )


def rich_text(runs: Iterable[tuple[str, Look]]) -> str:
    """Text whose digits stay apart where they are set apart, so that 62 with a raised 1 is "62¹" and not 621."""
    pieces = []
    for text, look in runs:
        if look == "raised":
            text = text.translate(_RAISED)
        elif look == "lowered":
            text = text.translate(_LOWERED)
        elif look == "struck":
            text = re.sub(r"\d", rf"\g<0>{_STROKE}", text)
        pieces.append(text)
    return "".join(pieces)


def _literal_text(part: str) -> str:
    return "".join("".join(found) for found in _LITERAL.findall(part)).strip()


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _usual_formats(formats: dict[Place, NumberFormat], rows: list[list[Any]]) -> dict[int, NumberFormat]:
    """By column, the format that most of its numbers have, if that is not plain."""
    tally = Counter((column, each) for (_, column), each in formats.items())
    numbers = {column: sum(_is_number(row[column]) for row in rows) for column in {column for column, _ in tally}}
    return {column: each for (column, each), cells in tally.items() if 2 * cells > numbers[column]}


def _as_shown(value: float, shown: NumberFormat, is_usual: bool) -> Any:
    """The cell as if it had been typed. Words that a whole column shows are a unit, and go to its header instead."""
    if shown.is_hidden:
        return ""
    if shown.percent:
        return Percent(f"{value * shown.percent:.14g}%")
    has_words = any(map(str.isalpha, shown.text))
    if _QUALIFYING_SIGN.search(shown.text) or (not has_words and any(map(str.isdigit, shown.text))):
        return f"{shown.before}{value / shown.divisor:.14g}{shown.after}"
    if has_words and not is_usual and shown.divisor == 1:
        return f"{shown.before} {value:.14g} {shown.after}".strip()
    return value


def _column_format(shown: NumberFormat) -> ColumnFormat:
    if shown.divisor != 1 and shown.text.lower() in _ABBREVIATED_MULTIPLES:
        return ColumnFormat(divisor=shown.divisor, says_multiple=True)
    return ColumnFormat(shown.text if any(map(str.isalpha, shown.text)) else "", shown.divisor)
