"""Columns of text: labels, sex, and yes or no."""

from unicodedata import normalize

import numpy as np

from allee.data.cells.parsed import Fault, Parsed, is_missing, is_missing_label
from allee.data.grid import Cells, shown
from allee.data.notes import Note
from allee.data.text import fold, label_key

_SEXES = {
    **dict.fromkeys(("m", "male", "males", "masculin", "♂"), "male"),
    **dict.fromkeys(("f", "female", "females", "fem", "femelle", "femelles", "feminin", "♀"), "female"),
    **dict.fromkeys(("u", "undetermined", "indetermine"), ""),
}
_FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "oui", "o", "vrai", "x", "present", "✓", "✔"), 1.0),
    **dict.fromkeys(("no", "n", "false", "f", "0", "0.0", "non", "faux", "none", "absent", "aucun"), 0.0),
}


def parse_labels(cells: Cells, header: str) -> Parsed:
    """Read labels. Those that differ only in case, spacing or accents take their commonest spelling."""
    texts = [normalize("NFC", " ".join(shown(value).split())) for value in cells.values]
    has_signs = "+" in texts  # then a dash is the other sign
    texts = ["" if is_missing_label(text) and not (has_signs and text in "-−–") else text for text in texts]
    keys = [label_key(text) for text in texts]
    spellings: dict[str, dict[str, int]] = {}  # for each label, the number of rows with each spelling of it
    for key, text, rows in zip(keys, texts, cells.tally().tolist(), strict=True):
        tally = spellings.setdefault(key, {})
        tally[text] = tally.get(text, 0) + rows
    usual = {key: max(tally, key=tally.__getitem__) for key, tally in spellings.items()}
    parsed = Parsed.spread(cells, [usual[key] for key in keys], "", object)
    merged = [list(tally) for tally in spellings.values() if len(tally) > 1]
    if merged:
        parsed.notes.append(Note.of("table.labels_merged", header=header, spellings=merged[:5], total=len(merged)))
    return parsed


def parse_sexes(cells: Cells) -> Parsed:
    """Read sexes. Codes such as 1 and 2 are refused, since their meaning differs between projects."""
    fault = Fault("write M or F, or leave the cell empty if it is not known")
    results = ["" if is_missing(value) else _SEXES.get(fold(shown(value)).rstrip("."), fault) for value in cells.values]
    return Parsed.spread(cells, results, "", object)


def parse_flags(cells: Cells) -> Parsed:
    """Read yes and no."""
    fault = Fault("write yes or no, or leave the cell empty if it is not known")
    results = [np.nan if is_missing(value) else _FLAGS.get(fold(shown(value)), fault) for value in cells.values]
    return Parsed.spread(cells, results, np.nan, float)
