"""The input file of program MARK: on each line a history, its frequency in each group, any covariates and a semicolon.

The file does not say which numbers are frequencies, since MARK asks for that. It is taken from a comment such as
/* 2 groups */, or else from the numbers themselves.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import InputError
from allee.data.grid import Grid, grid_from_rows
from allee.data.text import listed

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_FIRST_RECORD = re.compile(r"\s*[01.]{3,}([ \t]+-?[\d.]+)+\s*;[ \t]*\n")
_START = 20_000  # characters, within which the first history is looked for
_NUMBER_OF_GROUPS = re.compile(r"\b(\d+) +groups?\b", re.IGNORECASE)
_NAME_OF_GROUP = re.compile(r"\bgroup *(\d+) *[=:] *(.+?)(?=[ ,;]*(?:\bgroup *\d|\*/|\n))", re.IGNORECASE)


class _Record(NamedTuple):
    line: int
    history: str
    numbers: list[float]


def is_inp(path: Path, text: str) -> bool:
    """Whether a text file is named as MARK's are, or begins as they do."""
    return path.suffix.lower() == ".inp" or bool(_FIRST_RECORD.match(_COMMENT.sub(" ", text[:_START])))


def read_inp(text: str) -> tuple[Grid, str]:
    """The cells of a table with a history and frequency, and any group and covariates; and how the file was read."""
    comments = "\n".join(_COMMENT.findall(text))
    records = _records(text)
    numbers = np.array([record.numbers for record in records])
    groups = _count_groups(comments, numbers)
    stated_names = {int(number): name for number, name in _NAME_OF_GROUP.findall(comments)}
    names = [stated_names.get(number, f"group {number}") for number in range(1, groups + 1)]
    covariates = [f"covariate_{number}" for number in range(1, numbers.shape[1] - groups + 1)]

    rows: list[list[str | float]] = [["history", "frequency", "group" if groups > 1 else "", *covariates]]
    for record in records:
        rows += [[]] * (record.line - len(rows) - 1)  # so that a row has the number of its line, where it can
        for name, frequency in zip(names, record.numbers, strict=False):
            if frequency:
                rows.append([record.history, frequency, name if groups > 1 else "", *record.numbers[groups:]])

    reading = "Read as an input file of program MARK"
    if groups > 1:
        reading += f", with {groups} groups under the header 'group': {listed(names)}"
    if covariates:
        reading += f". The numbers after the frequencies are taken as the columns {listed(covariates)}"
    if numbers.shape[1] > 1 and not _NUMBER_OF_GROUPS.search(comments):
        reading += f". If the number of groups is not {groups}, put it in a comment, such as /* 3 groups */"
    return grid_from_rows(rows), f"{reading}."


def _records(text: str) -> list[_Record]:
    """Each history with its numbers, from text whose lines end in a line feed."""
    bare = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    if "/*" in bare:
        line = bare.count("\n", 0, bare.index("/*")) + 1
        raise InputError(f"The comment that opens on line {line} never closes. End it with */.")
    records = []
    line = 1
    for part in bare.split(";"):
        leading_space = part[: len(part) - len(part.lstrip())]
        if part.strip():
            records.append(_record(line + leading_space.count("\n"), part.split()))
        line += part.count("\n")
    if not records:
        raise InputError("There is no history in it. Each line needs a history, a frequency and a semicolon.")
    lengths = [len(record.numbers) for record in records]
    usual = int(np.bincount(lengths).argmax())
    for record in records:
        if len(record.numbers) != usual:
            raise InputError(
                f"Line {record.line} has {len(record.numbers)} numbers after its history, where the others have "
                f"{usual}. Give every history a frequency for each group, and end it with a semicolon."
            )
    return records


def _record(line: int, fields: list[str]) -> _Record:
    history, *rest = fields
    try:
        numbers = [float(field) for field in rest]
    except ValueError:
        numbers = []
    if not numbers or not np.isfinite(numbers).all():
        raise InputError(
            f"Line {line} is not a history followed by numbers: {' '.join(fields)[:60]!r}. Write it as 0110100 1; and "
            "put any other text between /* and */."
        )
    return _Record(line, history, numbers)


def _count_groups(comments: str, numbers: NDArray[np.float64]) -> int:
    """How many of the leading columns of `numbers`, of shape (histories, columns), are frequencies."""
    columns = numbers.shape[1]
    stated = _NUMBER_OF_GROUPS.search(comments)
    if stated and not 1 <= int(stated[1]) <= columns:
        raise InputError(f"A comment says {stated[0]!r}, but each history has {columns} numbers. Correct the comment.")
    if stated:
        return int(stated[1])
    # With a line for each animal, the frequencies are the first columns to add up to 1 on every line.
    is_one_animal = (np.abs(numbers).cumsum(axis=1) == 1).all(axis=0)
    if is_one_animal.any():
        return int(is_one_animal.argmax()) + 1
    is_whole = (numbers % 1 == 0).all(axis=0)
    return columns if is_whole.all() else max(int(is_whole.argmin()), 1)
