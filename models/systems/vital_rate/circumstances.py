"""When each row's rate was measured, at what population size and under which covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.headers.names import key
from allee.data.notes import Note
from allee.data.table import Table
from allee.models.shared.regression.covariates import Term, covariate_cells, role_of, terms_of
from allee.models.systems.vital_rate.layouts import DISTANCE, SHIFTED_YEARS, month_number
from allee.models.systems.vital_rate.rows import Rows, among
from allee.models.systems.vital_rate.sizes import SIZE, SizeScale

_APRIL = 4
_OF_DISTANCE = ("distance", "dist", "isolation", "spacing", "nearest", "nnd")


def set_years(rows: Rows, year_start: int | None) -> None:
    """Turn months into numbers, and name each row's year by the calendar year in which it begins.

    The rows also get a `time`, which puts them in order: the year, and a fraction for the month.
    """
    frame = rows.frame
    if "month" in frame:
        frame["month"] = frame["month"].map({each: month_number(each) for each in frame["month"].unique()})
        rows.table.refuse(frame["month"].isna(), "month", "write the month as a number from 1 to 12, or as its name")
    if "month" not in frame or "year" not in frame:
        frame["time"] = frame.get("year", 0.0)
        if year_start is not None:
            rows.notes.append(Note.of("vital_rate.no_months", names=["year_start"]))
        return
    if year_start is None:
        year_start = _APRIL if "cows" in frame or has_bboutools_collars(rows.table) else 1
    if year_start > 1:
        is_shifted_already = key(rows.header("year")) in map(key, SHIFTED_YEARS) and not rows.table.earlier_rules
        if not is_shifted_already:
            frame["year"] -= frame["month"] < year_start
        rows.notes.append(Note.of("vital_rate.year_start", "info", month=year_start))
    frame["time"] = frame["year"] + (frame["month"] - year_start) % 12 / 12


def has_bboutools_collars(table: Table) -> bool:
    """Whether the table is the collars of bboutools, whose `StartTotal` are those at the start of a month."""
    return key(table.headers.get("trials", "")) == "starttotal"


def set_sizes(rows: Rows, may_be_zero: bool = True) -> SizeScale:
    """Put N in the column SIZE, from the table's sizes or distances. Without either, there is no such column.

    Unless a size `may_be_zero`, one that is stays 0, and `pair_with_sizes` leaves its row out.
    """
    frame = rows.frame
    if SIZE in frame and frame[SIZE].isna().all():
        del frame[SIZE]
    is_distance = _uses_distance(rows)
    if is_distance:
        remedy = "write the distance to the nearest neighbour as a number, 0 or more"
        distances = pd.to_numeric(frame[DISTANCE].where(frame[DISTANCE] != ""), errors="coerce")
        is_blank = frame[DISTANCE].isna() | (frame[DISTANCE] == "")
        rows.table.refuse(~is_blank & ~(distances >= 0), DISTANCE, remedy)
        frame[SIZE] = distances
    elif rows.header_says(SIZE, _OF_DISTANCE):
        rows.notes.append(Note.of("vital_rate.size_is_distance", leads=True, header=rows.header(SIZE)))
    # A release of no animals is no release.
    if SIZE not in frame or "established" in frame or rows.table.earlier_rules:
        return SizeScale()
    if not (may_be_zero or is_distance):
        return SizeScale()
    scale = SizeScale.of(frame[SIZE], is_distance)
    frame[SIZE] = scale.to_size(frame[SIZE])
    if scale.shift:
        header = rows.header(DISTANCE if is_distance else SIZE)
        rows.notes.append(Note.of("vital_rate.zeros_kept", "info", header=header, shift=scale.shift))
    return scale


def _uses_distance(rows: Rows) -> bool:
    """Whether distances stand in for sizes: if the user names them, or if they are numbers and there is no size."""
    if DISTANCE not in rows.frame:
        return False
    named = rows.table.options.columns
    if named.get(DISTANCE) and named.get(SIZE):
        raise InputError(
            f"{rows.table.source}: name either `--column population_size=HEADER` or `--column distance=HEADER`, and "
            "not both. The other can be a `--covariate`."
        )
    distances = rows.frame[DISTANCE]
    are_numbers = pd.api.types.is_numeric_dtype(distances) and distances.min() >= 0
    is_used = bool(named.get(DISTANCE)) or (are_numbers and SIZE not in rows.frame)
    if is_used and not named.get(DISTANCE):
        rows.notes.append(Note.of("vital_rate.distance_taken", header=rows.header(DISTANCE)))
    elif not is_used:
        rows.notes.append(Note.of("vital_rate.distance_unused", "info", header=rows.header(DISTANCE)))
    return is_used


def pair_with_sizes(rows: Rows, scale: SizeScale, lag: int) -> None:
    """Give each row its population's size `lag` years earlier, and leave out the rows that then have none."""
    frame = rows.frame
    header = rows.header(DISTANCE if scale.is_distance else SIZE)
    if lag and (SIZE not in frame or "year" not in frame):
        raise InputError(f"{rows.table.source}: `--size-lag` needs columns of population sizes and of years.")
    if SIZE not in frame:
        return
    if lag:
        keys = among(frame, "population", "year")
        earlier = _sizes_by_year(rows, scale).groupby(keys, as_index=False)[SIZE].mean()
        earlier["year"] += lag
        frame[SIZE] = frame[keys].merge(earlier, how="left")[SIZE].to_numpy()
        rows.leave_out(frame[SIZE].isna(), f"no {header} for the earlier year", expected=True)
    else:
        rows.leave_out(frame[SIZE].isna(), f"no value for {header}")
    rows.leave_out(rows.frame[SIZE] == 0, f"0 for {header}")


def _sizes_by_year(rows: Rows, scale: SizeScale) -> pd.DataFrame:
    """Rows with a population, a year and a size. A joined table also has the sizes of years with no rate."""
    joined = rows.table.yearly
    if joined is None or SIZE not in joined:
        return rows.frame
    return joined.assign(**{SIZE: scale.to_size(joined[SIZE])})


def add_covariates(rows: Rows, headers: Sequence[str]) -> tuple[Term, ...]:
    """Add a column for each term of the covariates, and leave out the rows that lack one."""
    for header in headers:
        rows.frame[role_of(header)] = covariate_cells(rows.table, header)[rows.frame.index]
        rows.leave_out(rows.frame[role_of(header)].isna(), f"no value for {header}")
    terms = tuple(term for header in headers for term in terms_of(header, rows.frame[role_of(header)]))
    for term in terms:
        rows.frame[term.name] = term.values(rows.frame[role_of(term.header)])
    return terms


def history_of(table: Table, dated: pd.DataFrame, terms: Sequence[Term]) -> pd.DataFrame:
    """Each row's population, year, own size and covariates, in order of time and then of the file.

    It has the rows that are not fitted too, since the latest count or treatment is often in one of those. `dated` holds
    all the table's rows, after `set_years` and `set_sizes`. A value that is not known, or has no fitted effect, is NaN.
    """
    history = dated[among(dated, "population", "year", SIZE)].copy()
    for term in terms:
        cells = covariate_cells(table, term.header)[dated.index]
        is_known = cells.notna()
        if term.label:
            is_known = cells.isin([term.reference, *(each.label for each in terms if each.header == term.header)])
        history[term.name] = np.where(is_known, term.values(cells), np.nan)
    return history.iloc[np.argsort(dated["time"].to_numpy(), kind="stable")]
