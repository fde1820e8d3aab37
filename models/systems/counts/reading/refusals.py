"""What cannot be fitted in a table of counts: populations that are left out, and rows that are refused.

`frame` is the working frame of `series.read_series`, which has the table's rows in the table's order.
"""

from collections.abc import Sequence

import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.data.text import listed
from allee.models.shared.regression.covariates import role_of
from allee.models.systems.counts.reading.covariates import doubtful_blanks
from allee.models.systems.counts.reading.tables import MOVES

FEWEST_COUNTS = 5
ONE_YEAR = ["population", "year"]
_FEWEST_POOLED_COUNTS = 2
_FEWEST_POOLED_POPULATIONS = 3


def unusable_populations(table: Table, frame: pd.DataFrame, pooling: str, notes: list[Note]) -> dict[str, str]:
    """The populations to leave out, each with the reason. It is an error if too few are left."""
    names = frame["name"].unique()
    surveys = frame[frame["count"].notna()].groupby("name")
    years = surveys["year"].nunique().reindex(names, fill_value=0)
    different_counts = surveys["count"].nunique().reindex(names, fill_value=0)
    largest = surveys["count"].max()
    source = f"{table.source}, {listed(names)}" if len(names) > 1 else table.source
    _require_one_usable(source, years, different_counts)

    is_pooled = pooling != "none" and len(names) > 1
    fewest = _FEWEST_POOLED_COUNTS if is_pooled else FEWEST_COUNTS
    reasons = {}
    for name in names:
        if years[name] < fewest:
            reasons[name] = f"too few years with a count ({years[name]}, where {fewest} are needed)"
            notes.append(Note.of("counts.left_out_short", population=name, years=int(years[name]), fewest=fewest))
        elif largest[name] == 0:
            reasons[name] = "every count is 0"
            notes.append(Note.of("counts.left_out_zero", population=name))
        elif different_counts[name] == 1 and not is_pooled:
            reasons[name] = "every count is the same"
            notes.append(Note.of("counts.left_out_constant", population=name))

    usable = len(names) - len(reasons)
    if pooling == "partial" and usable < _FEWEST_POOLED_POPULATIONS:
        raise InputError(
            f"Partial pooling needs at least three populations, and {table.source} has {usable} "
            "that can be fitted. Name their column with `--column population=HEADER`, or use `--pooling none`."
        )
    return reasons


def check_counts(table: Table, frame: pd.DataFrame, used: pd.Series, error: str) -> None:
    """Refuse counts that the form of observation `error` cannot give."""
    if error in ("poisson", "negative-binomial"):
        remedy = f"a {error} count must be a whole number; for estimates, use `--observation-error estimated`"
        table.refuse(used & frame["count"].notna() & (frame["count"] % 1 != 0), "count", remedy)
    exact = _exact_counts(frame, used, error)
    table.refuse(
        exact & frame.assign(exact=exact).duplicated([*ONE_YEAR, "exact"]),
        "year",
        "this year has two counts, so they cannot both be exact; use `--observation-error estimated`, or if they are "
        "of different populations, `--column population=HEADER`",
    )


def check_moves(table: Table, frame: pd.DataFrame, used: pd.Series, error: str, moves_first: bool) -> None:
    """Refuse removals and releases that seem to be given twice, or that an exact count rules out."""
    for role in MOVES:
        if role in table.frame:
            repeated = used & (frame[role] > 0) & frame.duplicated([*ONE_YEAR, role])
            table.refuse(repeated, role, "the rows of one year are added up, so give its total in one row only")
    exact = _exact_counts(frame, used, error)
    size = frame["count"] / frame["sightability"]
    if moves_first and "released" in table.frame:
        remedy = "more were released than the exact count, which includes them; see `--moves`"
        table.refuse(exact & (frame["released"] > size), "released", remedy)
    if not moves_first and "removed" in table.frame:
        remedy = "more were removed than the exact count; if they were removed before it, use `--moves before-count`"
        table.refuse(exact & (frame["removed"] > size), "removed", remedy)


def check_covariates(table: Table, frame: pd.DataFrame, used: pd.Series, headers: Sequence[str]) -> None:
    """Refuse blanks whose meaning is in doubt, and two values of a covariate for one year."""
    for header in headers:
        role = role_of(header)
        blank, remedy = doubtful_blanks(frame, header)
        table.refuse(blank, role, remedy)
        first_of_year = frame.groupby(ONE_YEAR)[role].transform("first")
        remedy = "another row of this year has a different value; a covariate has one value a year"
        table.refuse(used & frame[role].notna() & (frame[role] != first_of_year), role, remedy)


def _require_one_usable(source: str, years: pd.Series, different_counts: pd.Series) -> None:
    """Some population must have enough `years` with a count, and counts that differ."""
    if years.max() < FEWEST_COUNTS:
        raise InputError(
            f"{source}: too few counts. It takes counts in at least five different years to estimate growth and its "
            f"variation, and there are only {years.max()}."
        )
    if not (different_counts[years >= FEWEST_COUNTS] > 1).any():
        raise InputError(
            f"{source}: every count is the same. A constant series says nothing of how growth depends on numbers or "
            "how it varies. Check that the right column was read (`--column count=HEADER`), and that one estimate was "
            "not carried forward through years without a survey."
        )


def _exact_counts(frame: pd.DataFrame, used: pd.Series, error: str) -> pd.Series:
    """Which rows have a count that is taken to be the true number."""
    can_be_exact = error in ("none", "given")
    return used & frame["count"].notna() & (frame["known_error"] == 0) & ~frame["minimum"] & can_be_exact
