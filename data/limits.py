"""How much may be asked for. Each limit is far above real use, and is checked before memory is set aside."""

from typing import Literal, NamedTuple

from allee.data.errors import InputError

LimitKind = Literal["draws", "resamples", "runs", "file_bytes", "unpacked_bytes", "rows", "columns", "cells"]


class Limit(NamedTuple):
    """The `most` allowed of something, with the words that its error uses for what is `counted` and what to do."""

    most: int
    counted: str
    remedy: str


_TRIM = "Keep only the rows and columns that the model needs"

LIMITS: dict[LimitKind, Limit] = {
    "draws": Limit(1_000_000, "posterior draws", "Ask for fewer; a few thousand are usually enough"),
    "resamples": Limit(1_000_000, "bootstrap resamples", "Ask for fewer; a few thousand are usually enough"),
    "runs": Limit(100_000_000, "simulation runs", "Ask for fewer; ten thousand are usually enough"),
    "file_bytes": Limit(500_000_000, "bytes in the file", _TRIM),
    "unpacked_bytes": Limit(1_000_000_000, "bytes in the unpacked workbook", "Save the one sheet as CSV"),
    "rows": Limit(5_000_000, "rows", _TRIM),
    "columns": Limit(16_384, "columns", _TRIM),
    "cells": Limit(50_000_000, "cells (rows × columns)", f"{_TRIM}, and clear stray cells far from the table"),
}


def check_limit(kind: LimitKind, value: int) -> None:
    """Raise an `InputError` if `value` is more than `LIMITS` allows."""
    most, counted, remedy = LIMITS[kind]
    if value > most:
        raise InputError(f"Too many {counted}: {value:,}, where the limit is {most:,}. {remedy}.")
