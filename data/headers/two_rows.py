"""Headers that take two rows, where a cell of the upper one is merged over several columns.

Each function is given the two rows as text, one cell a column. A merged cell has its text in its first column only:

    upper:  ""      "Count"  ""         ""
    lower:  "Year"  "Males"  "Females"  "Total"

Here the last three columns are *split* by class of animal, and are headed "Count / Males" and so on.
"""

from collections.abc import Iterator

from allee.data.headers.names import OVER, TOTALS, key, words

SEXES = frozenset({"m", "f", "male", "males", "female", "females", "femelle", "femelles", "bulls", "cows"})
_UNSEXED = frozenset({"u", "unk", "unknown", "unsexed", "inconnu", "unclassified"})
_AGES = frozenset(
    {"adults", "adultes", "calves", "young", "juveniles", "cubs", "pups", "yearlings", "subadults"}
    | {"jeunes", "faons", "veaux"}
)
_CLASSES = SEXES | _UNSEXED | _AGES


def joined_readings(upper: list[str], lower: list[str]) -> Iterator[list[str]]:
    """Each row of headers that the two rows may give together. The caller keeps the one that fits its layout best."""
    split = split_columns(upper, lower)
    is_title = sum(map(bool, upper)) < 2 and not split
    if is_title:
        return
    # The upper row may only fill the gaps in the lower, or each header may begin in it: "Solitary" over "males".
    gaps_filled = [below or above for above, below in zip(upper, lower, strict=True)]
    spread = _spread_to_next_heading(upper, lower, split)
    run_together = [f"{above} {below}".strip() for above, below in zip(spread, lower, strict=True)]
    for headers in (gaps_filled, run_together):
        yield [split.get(place, header) for place, header in enumerate(headers)]
        if split and not needs_upper(upper, lower):
            yield headers


def needs_upper(upper: list[str], lower: list[str]) -> bool:
    """Whether the lower row has headers such as "Females", which mean nothing without the one merged over them."""
    return any(key(lower[place]) in _CLASSES for place in split_columns(upper, lower))


def split_columns(upper: list[str], lower: list[str]) -> dict[int, str]:
    """By place, the headers of columns that split one quantity by sex or age, as "Count / Males", "Count / Total"."""
    headers: dict[int, str] = {}
    for run in _runs_of_classes(upper, lower):
        quantities = {upper[place] for place in run} - {""}
        if len(quantities) == 1 and len(run) > 1 and any(is_class(lower[place]) for place in run):
            quantity = quantities.pop()
            headers |= {place: f"{quantity}{OVER}{lower[place]}" for place in run}
    return headers


def spread_over(upper: list[str], lower: list[str]) -> list[str] | None:
    """Each header as "upper / lower", for columns that may be stacked, such as "Alder / Count" and "Alder / SE".

    Returns None unless some upper cell stands over several columns and is not just a title.
    """
    first = next((place for place, cell in enumerate(lower) if cell or upper[place]), 0)
    if not any(upper[first + 1 :]):
        return None
    spread = list(upper)
    for place in range(first + 2, len(lower)):  # the first column names the rows, and its upper cell does not spread
        if not upper[place] and lower[place] and lower[place - 1]:
            spread[place] = spread[place - 1]
    texts = [text for text in spread if text]
    if len(set(texts)) == len(texts):
        return None
    if lower[first]:
        spread[first] = ""
    return [_one_over_other(above, below) for above, below in zip(spread, lower, strict=True)]


def is_class(text: str) -> bool:
    """Whether `text` names a sex or an age class, as "Adult males" and "♀" do. One letter counts only by itself."""
    return key(text) in _CLASSES or any(len(word) > 1 and word in _CLASSES for word in words(text))


def _spread_to_next_heading(upper: list[str], lower: list[str], split: dict[int, str]) -> list[str]:
    """The upper row with each cell repeated to its right, up to a gap in the lower row or the end of a split."""
    spread = list(upper)
    for place in range(1, len(lower)):
        continues = lower[place] and lower[place - 1] and place - 1 not in split
        if continues and not upper[place]:
            spread[place] = spread[place - 1]
    return spread


def _one_over_other(above: str, below: str) -> str:
    if above and below and above != below:
        return f"{above}{OVER}{below}"
    return above or below


def _runs_of_classes(upper: list[str], lower: list[str]) -> list[list[int]]:
    """The places of neighbouring columns that are named for classes of animal or their total, in runs."""
    runs: list[list[int]] = []
    for place, cell in enumerate(lower):
        if not (is_class(cell) or key(cell) in TOTALS):
            continue
        if runs and _continues(runs[-1], place, upper, lower):
            runs[-1].append(place)
        else:
            runs.append([place])
    return runs


def _continues(run: list[int], place: int, upper: list[str], lower: list[str]) -> bool:
    """Whether the column at `place` is next to the run, under the same upper cell, and of a class that it lacks."""
    has_other_upper = upper[place] and any(upper[earlier] not in ("", upper[place]) for earlier in run)
    repeats_class = any(lower[earlier] == lower[place] for earlier in run)
    return run[-1] == place - 1 and not has_other_upper and not repeats_class
