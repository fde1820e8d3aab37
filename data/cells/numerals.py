"""Numbers, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from allee.data.cells.parsed import Fault, Parsed, is_missing
from allee.data.cells.percentages import scale_percentages, without_signs
from allee.data.cells.units import BRACKETED, is_unit, unit_factor
from allee.data.grid import Cell, Cells
from allee.data.guesses import guess
from allee.data.notes import Note
from allee.data.roles import IN_ANY_UNIT, NUMBERS_OF_ANIMALS
from allee.data.schema import Column

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_GAPS = " \xa0\u2009\u202f'’"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|[1-9]\d{{0,2}}(?:[{_GAPS}]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_PLAIN = {mark: str.maketrans({mark: ".", **dict.fromkeys(other + _GAPS)}) for mark, other in _OTHER.items()}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_ORDINARY = re.compile(r"\d{1,20}(?:\.(?:\d\d?|\d{4,}))?", re.ASCII)
_NOT_A_NUMBER = Fault("write one plain number, or leave the cell empty if it is not known")
_UNDECIDED = Fault("the mark could be for decimals or for thousands; say which with `--decimal .` or `--decimal ,`")


class DecimalClues(NamedTuple):
    """What there is to go on where 1,234 could be either of two numbers.

    Attributes:
        stated: The decimal mark, if the user gave it.
        shown: The `decimal_marks` of all the table's numbers.
        separator: What parts the fields of the file.
        of_animals: Whether the column holds numbers of animals, which seldom have three decimals.
    """

    stated: str | None
    shown: str
    separator: str
    of_animals: bool = False


def parse_numbers(cells: Cells, column: Column, header: str, clues: DecimalClues) -> Parsed:
    """Read a column of counts or numbers, in the column's unit and held to its range."""
    cells, signed = without_signs(cells)
    factor, unit = unit_factor(header, column)
    # An amount in the user's own unit may well have three decimals, if the table's other numbers have decimal points.
    of_animals = column.role in NUMBERS_OF_ANIMALS or (column.role in IN_ANY_UNIT and clues.shown != ".")
    clues = clues._replace(of_animals=of_animals and factor == 1)
    parsed = _with_decimal_mark(cells, header, clues, is_whole=column.kind != "number" and factor == 1)
    if factor != 1:
        parsed.refuse(np.abs(parsed.values) > 1e300, _NOT_A_NUMBER.remedy)
        parsed.values = parsed.values.clip(-1e300, 1e300) * factor
        parsed.reading.append(f"{header!r} is in {unit}, so its values are multiplied by {factor:.7g}.")
    elif not unit and is_unit(column.unit) and BRACKETED.search(header):
        parsed.notes.append(guess("table.unit_assumed", header=header, unit=column.unit))
    scale_percentages(parsed, signed, column, header)
    hold_to_range(parsed, column)
    return parsed


def _with_decimal_mark(cells: Cells, header: str, clues: DecimalClues, is_whole: bool) -> Parsed:
    """The numbers as they are written, with an account of the decimal mark that was taken."""
    texts = [value if value[:1].isdigit() else _bare(value) for value in cells.values if isinstance(value, str)]
    open_cases = list(filter(_EITHER.fullmatch, texts))
    own_marks = decimal_marks(texts)
    mark = clues.stated
    if open_cases and not mark:
        mark = _settle_mark(texts, own_marks, open_cases, is_whole, clues)
    parsed = Parsed.spread(cells, [to_number(value, mark, bool(clues.stated)) for value in cells.values], np.nan, float)
    if open_cases and mark:
        _account_for_open_case(
            parsed, header, open_cases[0], mark, is_sure=bool(clues.stated or is_whole or clues.shown)
        )
    _account_for_marks(parsed, header, own_marks)
    if is_whole and mark == "." and not clues.stated:
        marked = cells.where(set(open_cases).__contains__) & (parsed.values % 1 > 0)
        parsed.refuse(marked, "a count must be a whole number; if the point marks thousands, add `--decimal ,`")
    return parsed


def _account_for_marks(parsed: Parsed, header: str, marks: str) -> None:
    """Say so if a column's decimals are marked otherwise than by points alone."""
    if marks == ".,":
        parsed.notes.append(Note.of("table.mixed_decimal_marks", header=header))
    elif marks == ",":
        parsed.reading.append(f"In {header!r} the comma is the decimal mark.")


def _account_for_open_case(parsed: Parsed, header: str, text: str, mark: str, is_sure: bool) -> None:
    """Say how a value such as 1,234 was read, unless it has a point that was taken as a point."""
    if mark == "." and "." in text:
        return
    value = to_number(text, mark)
    if is_sure:
        parsed.reading.append(f"In {header!r}, {text!r} is read as {value:g}.")
    else:
        parsed.notes.append(guess("table.comma_as_thousands", header=header, cell=text, value=value))


def to_number(cell: Cell, mark: str | None = None, strict: bool = False) -> float | Fault:
    """One cell as a number, NaN if missing. `mark` decides 1,234 and 1.234; if `strict`, it is the only one."""
    if isinstance(cell, str):
        is_ordinary = not (strict and mark == ",") and _ORDINARY.fullmatch(cell)  # most are, and this is quick
        return float(cell) if is_ordinary else _text_to_number(cell, mark, strict)
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else _NOT_A_NUMBER
    return Fault("the spreadsheet has turned this into a date; format the cell as a number and type it again")


def _text_to_number(cell: str, mark: str | None, strict: bool) -> float | Fault:
    text = _bare(cell)
    if mark is None and _EITHER.fullmatch(text):
        return _UNDECIDED
    first = mark or "."
    for candidate in (first, _OTHER[first]):
        if _NUMBER[candidate].fullmatch(text):
            if strict and candidate != mark:
                return Fault(f"this has a decimal {_NAMES[candidate]}, against `--decimal {mark}`")
            number = float(text.translate(_PLAIN[candidate]))
            return number if math.isfinite(number) else _NOT_A_NUMBER
    return math.nan if is_missing(cell) else _NOT_A_NUMBER


def decimal_marks(values: Iterable[Cell]) -> str:
    """The marks that some value can only be using for decimals: "", ".", "," or ".,"."""
    texts = [value for value in values if isinstance(value, str)]
    return "".join(
        mark
        for mark, other in _OTHER.items()
        if any(mark in t and _NUMBER[mark].fullmatch(t) and not _NUMBER[other].fullmatch(t) for t in texts)
    )


def _settle_mark(
    texts: list[str], own_marks: str, open_cases: list[str], is_whole: bool, clues: DecimalClues
) -> str | None:
    """The decimal mark of a column that has values such as 1,234 (its `open_cases`), or None if the user must say."""
    if own_marks:
        return own_marks if len(own_marks) == 1 else None
    signs = {text[-4] for text in open_cases}
    if len(signs) > 1:
        return None
    sign = signs.pop()
    # 1.200 beside 880, with no other decimals in the column, is more likely to be 1200 than 1.2.
    beside_hundreds = any(re.fullmatch(r"\d{3}", text) for text in texts)
    if sign == "." and clues.separator == "," and "," not in clues.shown:
        return None if beside_hundreds and clues.of_animals and not is_whole else "."
    usual = "." if sign == "." and clues.separator != ";" else None
    if is_whole:
        return _mark_of_counts(texts, sign, usual, clues)
    return _mark_of_measures(sign, usual, beside_hundreds, clues)


def _mark_of_counts(texts: list[str], sign: str, usual: str | None, clues: DecimalClues) -> str | None:
    """12.000 can be twelve, but 1.234 cannot be a count unless it is 1234. `usual` is what the file's kind suggests."""
    if all(text.endswith(f"{sign}000") for text in texts if text[:1].isdigit()):
        return clues.shown if len(clues.shown) == 1 else usual
    # Files are separated by semicolons where the comma is taken for decimals.
    semicolons_alone = clues.separator == ";" and not clues.shown
    if sign == ",":
        return None if "," in clues.shown or semicolons_alone else "."
    return "," if clues.shown == "," or semicolons_alone else None


def _mark_of_measures(sign: str, usual: str | None, beside_hundreds: bool, clues: DecimalClues) -> str | None:
    """The mark that the table's other numbers show, or else the `usual` one for its kind of file."""
    if clues.shown == ".,":
        return None
    if clues.separator == "," and clues.shown != ",":
        return "."
    likely = clues.shown or usual
    return None if likely == sign and beside_hundreds else likely


def _bare(text: str) -> str:
    """Without the wrapping by which spreadsheets keep a number as text."""
    if text.startswith("'"):
        text = text[1:].removesuffix("'")
    elif text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.replace("−", "-")


def hold_to_range(parsed: Parsed, column: Column) -> None:
    """Refuse the values that the kind or the bounds of the column rule out."""
    values = parsed.values
    if column.kind == "count":
        nearest = np.round(values)
        parsed.refuse(values < 0, "a count cannot be negative; leave the cell empty if it is not known")
        parsed.refuse(np.abs(values - nearest) > 1e-9 + 1e-15 * np.abs(values), "a count must be a whole number")
        parsed.refuse(values > 2**53, "this is too large to be a count")
        parsed.values = values = nearest + 0.0
    if column.minimum is not None:
        parsed.refuse(values < column.minimum, f"must be at least {column.minimum:g}")
    if column.above is not None:
        parsed.refuse(values <= column.above, f"must be above {column.above:g}")
    if column.maximum is not None:
        parsed.refuse(values > column.maximum, f"must be at most {column.maximum:g}")


def loose_numbers(cells: Cells) -> np.ndarray:
    """Each row's number, near enough to judge what a column holds. NaN where there is none."""
    numbers = [to_number(value, ".") for value in without_signs(cells)[0].values]
    return np.array([number if isinstance(number, float) else np.nan for number in numbers])[cells.codes]
