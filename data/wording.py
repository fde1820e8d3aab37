"""Comparing text loosely, and listing things in messages."""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Sequence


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


def row_list(rows: Sequence[int], most: int = 8) -> str:
    """As "row 4" or "rows 4, 7, 9", cut short if there are many."""
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"row{'s' * (len(rows) != 1)} {', '.join(map(str, rows[:most]))}{more}"


def column_option(role: str, header: str) -> str:
    """The option that gives `header` the `role`, as it is typed."""
    pair = f"{role}={header}"
    return f"--column {pair}" if shlex.quote(pair) == pair else f'--column "{pair}"'
