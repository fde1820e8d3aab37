"""The table of counts: its form, what is refused, and its rows in time order."""

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Layout
from allee.data.table import Exclusion, Table
from allee.data.wording import fold, listed
from allee.models.counts.filtering import COLUMNS

if TYPE_CHECKING:
    from allee.models.counts.model import Counts

FEWEST_COUNTS = 5
_LONGEST_GAP = 200
_LARGEST = 1e12
_LARGEST_CV = 2
_MOVES = ["removed", "released"]
_EXAMPLE = (21, 24, 22, 29, 31, 42, 44, 61, 66, 92, 95, 131, 128, 166, 171, 159, 197, 183, 204, 186)


def layout(observation_error: str) -> Layout:
    def optional(role: str, meaning: str) -> Column:
        return Column(role, "number", meaning, required=False, keep_missing=True, minimum=0, maximum=_LARGEST)

    errors = optional("se", "The standard error of the count."), optional("cv", "Or its CV, as 0.2 for 20%.")
    columns = (
        Column("year", "year", "The year of the survey. Repeat it for repeated surveys."),
        Column("count", "number", "The number counted or estimated.", keep_missing=True, minimum=0, maximum=_LARGEST),
        *(errors if observation_error in ("auto", "given") else ()),
        Column("population", "label", "The name of the population, if there are several.", required=False),
        *(optional(role, f"Animals {role} after that year's count; empty means none.") for role in _MOVES),
    )
    example = {"year": range(2001, 2001 + len(_EXAMPLE)), "count": _EXAMPLE}
    return Layout(
        "counts", columns, example={role: list(values) for role, values in example.items()}, rows_repeat=False
    )


def error_form(model: "Counts", table: Table) -> str:
    """The form of observation error, with "auto" settled by the table."""
    frame = table.frame
    if model.observation_error != "auto":
        return model.observation_error
    if frame.filter(["se", "cv"]).notna().any(axis=None):
        return "given"
    counts = frame["count"].dropna()
    return "negative-binomial" if (counts == 0).any() and (counts % 1 == 0).all() else "estimated"


def series(model: "Counts", table: Table, error: str) -> tuple[pd.DataFrame, tuple[str, ...], tuple[Exclusion, ...]]:
    """The rows as the filter reads them, the names of the populations, and the rows that say nothing."""
    frame = table.frame.reindex(columns=["year", "count", *_MOVES])
    frame[_MOVES] = frame[_MOVES].fillna(0.0)
    names = table.frame["population"] if "population" in table.frame else pd.Series("", frame.index)
    frame["population"], labels = pd.factorize(names)
    counted = frame["count"].notna()
    _check_lengths(model, table, frame[counted], list(labels))
    frame["known_error"] = _known_errors(table, frame) if error == "given" else 0.0
    frame["discrete"] = error in ("poisson", "negative-binomial")
    if model.observation_error == "auto" and model.pooling == "none":  # one population's zeros do not touch another
        frame["discrete"] &= (frame["count"] == 0).groupby(frame["population"]).transform("any")
    _check_rows(table, frame, error)

    began = frame["year"].where(counted).groupby(frame["population"]).transform("min")
    moves = frame[_MOVES].any(axis=1)
    reasons = {
        "no count; the model carries the population through that year": ~counted & ~moves,
        "before the first count": ~counted & moves & (frame["year"] < began),
    }
    excluded = tuple(Exclusion(why, tuple(frame.index[rows].tolist())) for why, rows in reasons.items() if rows.any())
    frame = frame[counted | (moves & (frame["year"] >= began))].assign(uncounted=~counted)
    frame = frame.sort_values(["population", "year", "uncounted"], kind="stable")
    gaps = frame.groupby("population")["year"].diff().reindex(table.frame.index)
    table.refuse(gaps > _LONGEST_GAP, "year", f"this is over {_LONGEST_GAP} years after the last survey; check it")
    totals = frame.groupby(["population", "year"])[_MOVES].transform("sum")
    frame[_MOVES] = totals.where(~frame.duplicated(["population", "year"], keep="last"), 0.0, axis=0)
    return frame[list(COLUMNS)], tuple(labels) if len(labels) > 1 else ("",), excluded


def _check_lengths(model: "Counts", table: Table, counted: pd.DataFrame, labels: list[str]) -> None:
    groups = counted.groupby("population")
    years = groups["year"].nunique().reindex(range(len(labels)), fill_value=0).to_numpy()
    varies = groups["count"].nunique().reindex(range(len(labels)), fill_value=0).to_numpy() > 1
    several, pooled = len(labels) > 1, model.pooling != "none"

    def named(marked: np.ndarray) -> str:
        return f"{table.source}, {listed(np.array(labels, dtype=object)[marked])}" if several else table.source

    if model.pooling == "partial" and len(labels) < 3:
        raise InputError(
            f"Partial pooling needs at least three populations, and {table.source} has {len(labels)}. Name their "
            "column with --column population=HEADER, or use --pooling none."
        )
    if pooled and several and (years < 2).any():
        raise InputError(f"{named(years < 2)}: a population needs counts in at least two years, even when pooled.")
    short = years < FEWEST_COUNTS
    if short.all() if pooled else short.any():
        remedy = " Leave out such populations, or let them borrow from the others with --pooling partial."
        raise InputError(
            f"{named(short)}: too few counts. It takes counts in at least five different years to estimate growth "
            f"and its variation, and there are only {years[short].max()}.{remedy * (not short.all())}"
        )
    if not varies.any() if pooled else not varies.all():
        raise InputError(
            f"{named(~varies)}: every count is the same. A constant series says nothing of how growth depends on "
            "numbers or how it varies. Check that the right column was read (--column count=HEADER), and that one "
            "estimate was not carried forward through years without a survey."
        )
    if (empty := (groups["count"].max() == 0).to_numpy()).any():
        raise InputError(f"{named(empty)}: every count is 0, so there is nothing to fit. Leave that population out.")


def standard_errors(table: Table) -> pd.Series:
    """From the column of them, or else from that of CVs. NaN where there is neither."""
    frame = table.frame.reindex(columns=["count", "se", "cv"])
    se, cv = (
        frame[role] * (frame["count"] * share if (share := relative_unit(table, role)) else 1.0)
        for role in ("se", "cv")
    )
    return se.fillna(cv)


def relative_unit(table: Table, role: str) -> float:
    """The share of the count that 1 stands for in the column of errors, going by its header; 0 if it is in animals."""
    header = fold(table.headers.get(role, "")).replace("_", " ")
    header = re.sub(r"\d ?(%|pct|percent|pourcent)", "", header)  # the 95% of an interval is no unit
    if re.search(r"%|\b(pct|percent|pourcent)", header):
        return 0.01
    return float(role == "cv" or re.search(r"\bcv\b|coefficient", header) is not None)


def _known_errors(table: Table, frame: pd.DataFrame) -> pd.Series:
    """ln(1 + CV²). A zero count, or one with no standard error, takes the median of its population or the table."""
    for role in ("se", "cv"):
        if role in table.frame and relative_unit(table, role) == 1:
            table.refuse(table.frame[role] > _LARGEST_CV, role, "write 20% as 0.2, or put (%) in the header")
    errors = np.log1p((standard_errors(table) / frame["count"].where(frame["count"] > 0)) ** 2)
    if errors.isna().all():
        raise InputError(
            f"{table.source} gives no standard errors. Add a column se or cv, name it with --column se=HEADER, or use "
            "--observation-error estimated."
        )
    return errors.fillna(errors.groupby(frame["population"]).transform("median")).fillna(errors.median())


def _check_rows(table: Table, frame: pd.DataFrame, error: str) -> None:
    counted = frame["count"].notna()
    if error in ("poisson", "negative-binomial"):
        remedy = f"a {error} count must be a whole number; for estimates, use --observation-error estimated"
        table.refuse(counted & (frame["count"] % 1 != 0), "count", remedy)
    exact = counted & (frame["known_error"] == 0) & (error in ("none", "given"))
    table.refuse(
        exact & frame.assign(exact=exact).duplicated(["population", "year", "exact"]),
        "year",
        "this year has two counts, so they cannot both be exact; use --observation-error estimated, or if they are "
        "of different populations, --column population=HEADER",
    )
    for role in _MOVES:
        if role in table.frame:
            repeated = (frame[role] > 0) & frame.duplicated(["population", "year", role])
            table.refuse(repeated, role, "the rows of one year are added up, so give its total in one row only")
    if "removed" in table.frame:
        remedy = "more were removed than the exact count; removals follow the count in their row"
        table.refuse(exact & (frame["removed"] > frame["count"]), "removed", remedy)
