"""Finding the columns that a user names, as in `--column count=Wolves` or `--column count=Alder..Larch`."""

import re
from collections.abc import Callable, Sequence

from allee.data.headers.names import OVER, bare_key, key, total_of
from allee.data.text import fold, split_list

_LIST_OF_NUMBERS = re.compile(r"\d(,|\.\.) ?\d")


def find_header(name: str, headers: Sequence[str]) -> list[int]:
    """The places of the headers that the user means by `name`: those that match exactly if any does, else loosely."""
    spellings: list[Callable[[str], str]] = [str.strip, fold]
    if not _LIST_OF_NUMBERS.search(name):  # 1,2 is a list, and not the header 12
        spellings += [key, bare_key]
    for spelt in spellings:
        if found := _places_of(spelt(name), list(map(spelt, headers))):
            return found
    return _by_half(name, headers) or _by_number(name, headers)


def find_headers(text: str, headers: Sequence[str]) -> list[int]:
    """The places that `text` names: one header, or a list such as "A,B,D..G". Nothing if any is not there."""
    if found := find_header(text, headers):
        return found
    places: list[int] = []
    for member in split_list(text):
        found = find_header(member, headers)
        if len(found) > 1:
            return []
        found = found or _run_of_columns(member, headers)
        if not found:
            return []
        places += found
    return list(dict.fromkeys(places))


def _places_of(wanted: str, texts: Sequence[str]) -> list[int]:
    return [place for place, text in enumerate(texts) if wanted and text == wanted]


def _by_half(name: str, headers: Sequence[str]) -> list[int]:
    """The places of the headers in two rows that `name` means by one half, as "Males" means "Count / Males".

    The upper half serves only where the lower is a total: "Count" means "Count / Total", and never a part of it.
    """
    over_totals = [key(total_of(header)) for header in headers]  # "" where the lower half is no total
    lowers = [key(header.rpartition(OVER)[2]) for header in headers]
    return _places_of(key(name), over_totals) or _places_of(key(name), lowers)


def _by_number(name: str, headers: Sequence[str]) -> list[int]:
    """The column that is called "column 2", or else the second."""
    if name.isdecimal() and f"column {name}" in headers:
        return [list(headers).index(f"column {name}")]
    number = re.fullmatch(r"column ([1-9]\d*)", name.strip())
    if number and int(number[1]) <= len(headers):
        return [int(number[1]) - 1]
    return []


def _run_of_columns(text: str, headers: Sequence[str]) -> list[int]:
    """The places from the first header of "D..G" to the last."""
    first, _, last = text.partition("..")
    starts = find_header(first, headers)
    ends = find_header(last, headers)
    return list(range(starts[0], ends[-1] + 1)) if starts and ends else []
