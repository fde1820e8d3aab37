"""Which records end in a death. Every agency has its own codes, and one that is not known is never guessed at."""

from collections.abc import Mapping, Sequence

import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.spelling import option
from allee.data.text import label_key, row_list
from allee.models.systems.vital_rate.rows import Rows

BLANK = "blank"
"""What the user calls an empty cell in `--died` and `--alive`."""

_PLAIN_WORDS = {
    **dict.fromkeys(("dead", "died", "death", "mortality", "killed", "mort", "morte", "decede", "decedee"), True),
    **dict.fromkeys(("alive", "live", "living", "survived", "censored", "censor", "vivant", "vivante"), False),
}
_YES_OR_NO = {"1": True, "0": False}
_MOST_CODES_LISTED = 60


def deaths_from_codes(rows: Rows, role: str, died: Sequence[str], alive: Sequence[str]) -> pd.Series:
    """For each row, 1 if its code in the column `role` is a death, and 0 if the animal was alive.

    `died` and `alive` are the codes that the user has explained.
    """
    codes = _as_codes(rows.frame[role])
    found = codes.value_counts().index.tolist()
    stated = {label_key(code or BLANK): True for code in died} | {label_key(code or BLANK): False for code in alive}
    meanings = _PLAIN_WORDS | stated
    # Under a header such as "died", 1 is yes. Under "status" it may as well mean alive, and so may 1 beside a 2.
    if role == "deaths" and set(found) <= set(_YES_OR_NO) and stated.keys().isdisjoint(_YES_OR_NO):
        meanings |= _YES_OR_NO
    is_death = {code: meanings.get(label_key(code)) for code in found}
    if None in is_death.values():
        raise _question(rows, role, codes, is_death)

    absent = [code for code in (*died, *alive) if label_key(code or BLANK) not in map(label_key, found)]
    if absent:
        rows.notes.append(Note.of("vital_rate.codes_absent", "info", codes=absent, header=rows.header(role)))
    rows.notes.append(
        Note.of(
            "vital_rate.fates",
            "info",
            header=rows.header(role),
            died=[code for code in found if is_death[code]],
            alive=[code for code in found if not is_death[code]],
        )
    )
    return codes.map(is_death).astype(float)


def require_one_meaning(died: Sequence[str], alive: Sequence[str]) -> None:
    """Refuse a code that is said to be both."""
    for code in died:
        if label_key(code or BLANK) in [label_key(other or BLANK) for other in alive]:
            raise InputError(f"The fate {code!r} is in both died (`--died`) and alive (`--alive`). Give it once.")


def _as_codes(cells: pd.Series) -> pd.Series:
    """A column of labels or numbers as text, with BLANK for an empty cell."""
    if pd.api.types.is_numeric_dtype(cells):
        cells = cells.map({value: f"{value:g}" for value in cells.dropna().unique()}).astype(object).fillna("")
    return cells.where(cells != "", BLANK)


def _question(rows: Rows, role: str, codes: pd.Series, is_death: Mapping[str, bool | None]) -> InputError:
    """The error that lists every code, with its rows and what is known of it. The unknown ones come first."""
    header = rows.header(role)
    unknown = [code for code, meaning in is_death.items() if meaning is None]
    in_order = [*unknown, *(code for code in is_death if code not in unknown)]
    words = {None: "not known", True: "died", False: "alive"}
    lines = [f"{rows.table.source}: which fates under {header!r} are deaths? Its codes are:"]
    for code in in_order[:_MOST_CODES_LISTED]:
        lines.append(f"  {code!r}: {words[is_death[code]]} ({row_list(codes.index[codes == code], most=3)})")
    if len(in_order) > _MOST_CODES_LISTED:
        lines.append(f"  and {len(in_order) - _MOST_CODES_LISTED:,} more. Check that this is the column of fates.")
    example = unknown[0]
    left_out = option("where", f"{header}!={'' if example == BLANK else example}")
    lines.append(
        f"Explain each that is not known: {option('died', example)} for a death, or {option('alive', example)} for an "
        f"animal that was alive when last heard, as when a collar fails. Both can be repeated. {left_out} leaves its "
        "rows out, as is usual for deaths caused by capture."
    )
    return InputError("\n".join(lines))
