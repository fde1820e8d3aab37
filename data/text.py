"""Comparing text loosely, and listing things in messages."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from allee.data.origins import column_of, row_of
from allee.data.spelling import option


def label_key(label: str) -> str:
    """Two labels are the same if this is: case, accents, spacing and a final full stop make no difference."""
    return fold(label).rstrip(". ") or label


def fold(text: str) -> str:
    """`text` without its case, accents or odd spacing."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f\u200b\ufeff]", "", unicodedata.normalize("NFKD", text)).replace("’", "'")
    return " ".join(text.casefold().replace("_", " ").split())


def listed(names: Iterable[str], most: int = 30) -> str:
    """Quoted names with commas between, cut short if there are many."""
    quoted = [repr(name if len(name) <= 60 else name[:57] + "...") for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most:,} more" if len(quoted) > most else "")


def split_list(text: str) -> list[str]:
    """The members of a list that is typed with commas. One that holds a comma is put in double quotes."""
    return [member.strip() for member in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])]


def join_list(members: Iterable[str]) -> str:
    """The text that `split_list` takes apart again."""
    return ",".join('"' + each.replace('"', '""') + '"' if re.search('[,"]', each) else each for each in members)


def row_list(rows: Sequence[int], most: int = 8) -> str:
    """As "row 4" or "rows 4, 7, 9", cut short if there are many. Rows of a reshaped table are "cells C4, D4"."""
    return named_rows(first_rows(rows, most))


def first_rows(rows: Any, most: int = 8) -> dict[str, Any]:
    """Row numbers as a value of a note: the first few (in a reshaped table cells, as "C4") and their total."""
    numbers = [int(row) for row in rows[:most]]
    return {
        "first": [f"{column_of(row)}{row_of(row)}" if column_of(row) else row for row in numbers],
        "total": len(rows),
    }


def named_rows(rows: Mapping[str, Any]) -> str:
    """What `first_rows` gives, in words."""
    first = rows["first"]
    total = rows["total"]
    noun = "cell" if any(isinstance(name, str) for name in first) else "row"
    more = f" and {total - len(first):,} more" if total > len(first) else ""
    return f"{noun if total == 1 else noun + 's'} {', '.join(map(str, first))}{more}"


def column_option(role: str, header: str) -> str:
    """The option that gives `header` the `role`."""
    return option("column", f"{role}={header}")
