"""What each row says of its survey: the error of the count, the share of animals seen, and whether it is a minimum."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from allee.data.notes import Level, Note
from allee.data.table import Table
from allee.data.text import fold
from allee.models.arrays import Floats
from allee.models.systems.counts.reading.errors import column_or_blanks, relative_unit, standard_errors

_MOST_SHARES = 20  # with more, the prior that they make would leave no room for methods to have changed


@dataclass(frozen=True, eq=False)
class Surveys:
    """The surveys of a table, row by row.

    Attributes:
        frame: The table's rows, with `count`, `sightability`, `minimum` and the squared CV as `relative_variance`.
        shares: Each minimum count as a share of the estimate beside it, where a row has both.
    """

    frame: pd.DataFrame
    shares: tuple[float, ...]
    notes: tuple[Note, ...]


def read_surveys(table: Table, confidence_level: float | None) -> Surveys:
    """Gather the columns that describe each survey, in whichever of their forms the table has them."""
    notes: list[Note] = []
    frame = table.frame.reindex(columns=["count"])
    errors = standard_errors(table, confidence_level, notes)
    frame["relative_variance"] = (errors / frame["count"].replace(0, np.nan)) ** 2
    sightability = _sightability(table, notes)

    frame["minimum"] = False
    shares = np.empty(0)
    if "minimum" in table.frame:
        frame["count"], is_minimum, shares = _with_minimum_counts(table, notes)
        frame["minimum"] = is_minimum & sightability.isna()  # a minimum with its sightability makes an estimate

    is_estimate = frame["count"].notna() & ~frame["minimum"]
    blank = is_estimate & sightability.isna()
    if _is_corrected_already(table):
        sightability = sightability.mask(table.frame["count"].notna(), 1.0)
    elif sightability.notna().any() and blank.any():
        notes.append(Note.of("counts.blank_sightability", rows=frame.index[blank].tolist()))
        sightability = sightability.fillna(sightability.mean())
    frame["sightability"] = sightability.where(is_estimate).fillna(1.0)
    return Surveys(frame, tuple(shares[-_MOST_SHARES:].tolist()), tuple(notes))


def _sightability(table: Table, notes: list[Note]) -> pd.Series:
    """The share of animals that each survey saw, as a proportion, or NaN."""
    shares = column_or_blanks(table, "sightability")
    if shares.isna().all():
        return shares
    shares = shares * (relative_unit(table, "sightability") or 1.0)
    remedy = "sightability is the share of animals seen, at most 1; write 80% as 0.8, or put (%) in the header"
    table.refuse(shares > 1, "sightability", remedy)
    code = "counts.sightability_unused" if _is_corrected_already(table) else "counts.sightability_used"
    level: Level = "info" if "sightability" in table.options.columns else "warning"
    notes.append(Note.of(code, level, counts=table.headers["count"], header=table.headers["sightability"]))
    return shares


def _is_corrected_already(table: Table) -> bool:
    """Whether the header of the counts says that they are estimates, and the user has not said otherwise."""
    says_so = re.search(r"estim|\b(corrected|adjusted|corrigee?s?)\b", fold(table.headers.get("count", "")))
    return bool(says_so) and "sightability" not in table.options.columns


def _with_minimum_counts(table: Table, notes: list[Note]) -> tuple[pd.Series, pd.Series, Floats]:
    """The counts with their gaps filled by minimum counts, which of them are minimums, and `Surveys.shares`.

    The column `minimum` holds either numbers, or yes and no for whether the count beside it is only a minimum.
    """
    count = table.frame["count"]
    minimum = table.frame["minimum"]
    if not pd.api.types.is_numeric_dtype(minimum):
        table.refuse(minimum != "", "minimum", "write the minimum count, or yes if the count in this row is one")
    is_yes_or_no = minimum.dropna().isin([0, 1]).all() and not (count.isna() & (minimum == 1)).any()
    if is_yes_or_no:
        return count, count.notna() & (minimum == 1), np.empty(0)

    table.refuse(minimum < 0, "minimum", "a count cannot be negative; leave the cell empty if it is not known")
    above = minimum > count
    if above.any():
        notes.append(Note.of("counts.minimum_above_estimate", rows=count.index[above].tolist()))
    shares = (minimum / count.replace(0, np.nan)).dropna().clip(upper=1.0)
    return count.where(count.notna(), minimum), count.isna() & minimum.notna(), shares.to_numpy()
