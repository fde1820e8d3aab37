"""Which animals were marked as young, from a column of words, of yes and no, or of ages."""

from collections.abc import Sequence

import pandas as pd

from allee.data.errors import InputError, unknown_name
from allee.data.headers.names import words
from allee.data.notes import Note
from allee.data.table import Table
from allee.data.text import label_key, listed

_WORDS_FOR_YOUNG = (
    "young juvenile juveniles juv j nestling nestlings chick chicks pullus pulli pull fledgling hatchling hy l local "
    "yoy calf cub coy pup fawn lamb kid jeune poussin"
)
_YOUNG = frozenset(_WORDS_FOR_YOUNG.split())
_ADULT = frozenset({"adult", "adults", "ad", "a", "ahy", "sy", "asy", "breeder", "adulte"})
_YES = frozenset({"yes", "y", "true", "1", "oui", "x"})
_NO = frozenset({"no", "n", "false", "0", "non", ""})


def young_labels(table: Table, labels: pd.Series, stated: Sequence[str]) -> tuple[set[str], list[Note]]:
    """Those of the `labels` at marking that mean young, and a note on how they were read. Unclear ones are refused."""
    header = table.headers["young"]
    by_key = {label_key(label): label for label in labels.unique()}
    if stated:
        for label in stated:
            if label_key(label) not in by_key:
                raise unknown_name(f"label of {header} in `--young`", label, filter(None, by_key.values()))
        return {by_key[label_key(label)] for label in stated}, []

    keys = set(by_key) - {""}
    if is_yes_or_no(header) and keys <= _YES | _NO:
        return {by_key[key] for key in keys & _YES}, []
    if keys <= _YOUNG | _ADULT:
        return {by_key[key] for key in keys & _YOUNG}, []
    if "0" in keys and all(map(str.isdecimal, keys)):
        return {by_key["0"]}, [Note.of("recapture.young_taken", "info", header=header, label="0")]
    if keys == {"1", "2"}:
        return {by_key["1"]}, [Note.of("recapture.young_taken", header=header, label="1")]
    raise InputError(
        f"{table.source}: it is not clear which animals were marked as young. At marking, {header!r} has "
        f"{listed(sorted(filter(None, by_key.values())))}. Name each that means young with `--young LABEL`. If all "
        "were adults, add `--column young=`."
    )


def is_yes_or_no(header: str) -> bool:
    """Whether the header names the young, so that 1 is yes and a blank is no. Under "age", 0 would be the younger."""
    return not _YOUNG.isdisjoint(words(header)) and "age" not in words(header)
