"""From a table of counts to rows in order of time, with what cannot be used left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from allee.data.ledger.dropped import MANY_LOST
from allee.data.notes import Note
from allee.data.table import Exclusion, Table
from allee.models.arrays import Floats
from allee.models.shared.regression.covariates import Term, covariate_cells, role_of, terms_of
from allee.models.systems.counts.reading import refusals
from allee.models.systems.counts.reading.covariates import filled, with_every_year, with_joined_years
from allee.models.systems.counts.reading.errors import log_variances
from allee.models.systems.counts.reading.measure import Measure, measure_of
from allee.models.systems.counts.reading.refusals import ONE_YEAR
from allee.models.systems.counts.reading.surveys import read_surveys
from allee.models.systems.counts.reading.tables import MOVES
from allee.models.systems.counts.rows import COLUMNS, KNOWN_ERROR

_LONGEST_GAP = 200  # years


@dataclass(frozen=True)
class Reading:
    """The settings that say how a table is to be read: see `Counts`.

    Attributes:
        moves_first: Whether a year's removals and releases came before its count.
        zeros_touch_all: Whether a zero in one population makes the counts of every one negative binomial.
    """

    observation_error: str
    pooling: str
    covariates: tuple[str, ...]
    moves_first: bool
    confidence_level: float | None
    zeros_touch_all: bool
    measure: str


@dataclass(frozen=True, eq=False)
class Series:
    """A table as the filter reads it, but with its covariates as given.

    Attributes:
        rows: Of shape (rows, columns): those of `rows.COLUMNS`, and then one for each of `terms`.
        error: The form of observation error, with "auto" settled.
        labels: The name of each population that is fitted. A table with only one has the name "".
        shares: Minimum counts as shares of the estimates beside them.
        left_out: The names of the populations that cannot be fitted.
    """

    rows: Floats
    error: str
    measure: Measure
    labels: tuple[str, ...]
    terms: tuple[Term, ...]
    shares: tuple[float, ...]
    excluded: tuple[Exclusion, ...]
    left_out: tuple[str, ...]
    notes: tuple[Note, ...]


@lru_cache(maxsize=4)  # each stage of a fit, and each form of growth, prepares the same table
def read_series(table: Table, reading: Reading) -> Series:
    """Check a table of counts, leave out what cannot be used, and put the rest in order of population and year."""
    surveys = read_surveys(table, reading.confidence_level)
    notes = [*surveys.notes, *_on_blank_moves(table)]
    frame = _working_frame(table, surveys.frame, reading.covariates)

    left_out = refusals.unusable_populations(table, frame, reading.pooling, notes)
    used = ~frame["name"].isin(left_out)
    frame["population"], labels = pd.factorize(frame["name"].where(used))  # -1 for those left out
    frame["minimum"] = _minimums_beside_estimates(frame, notes)

    measure = measure_of(table, frame["count"][used], reading.measure)
    error = _error_form(reading.observation_error, frame[used], measure)
    frame["known_error"] = log_variances(table, frame, used, notes) if error == "given" else 0.0
    frame["discrete"] = _discrete_rows(frame, error, reading)
    refusals.check_counts(table, frame, used, error)
    refusals.check_moves(table, frame, used, error, reading.moves_first)
    refusals.check_covariates(table, frame, used, reading.covariates)

    frame, excluded = _without_unused_rows(frame, used, left_out, reading.covariates)
    frame = _in_order_of_time(table, frame)
    frame = _with_moves_placed(frame, reading.moves_first)
    if reading.covariates:
        frame = with_joined_years(with_every_year(frame), table, labels)
    terms, design = _covariate_design(frame, reading.covariates, notes)
    return Series(
        rows=np.column_stack([_as_numbers(frame), *design]),
        error=error,
        measure=measure,
        labels=tuple(labels),
        terms=tuple(terms),
        shares=surveys.shares,
        excluded=excluded,
        left_out=tuple(left_out),
        notes=(*notes, *measure.notes),
    )


def _on_blank_moves(table: Table) -> list[Note]:
    blanks = {role: table.frame.index[table.frame[role].isna()].tolist() for role in MOVES if role in table.frame}
    return [Note.of("counts.blank_moves", role=role, rows=rows) for role, rows in blanks.items() if rows]


def _working_frame(table: Table, surveys: pd.DataFrame, covariates: Sequence[str]) -> pd.DataFrame:
    """The `surveys` with each one's `row` in the sheet, year, moves, covariates and the `name` of its population."""
    given = table.frame.reset_index(drop=True)
    frame = surveys.reset_index(names="row")
    frame["year"] = given["year"]
    frame[MOVES] = given.reindex(columns=MOVES).fillna(0.0)
    has_several = "population" in given and given["population"].nunique() > 1
    frame["name"] = given["population"] if has_several else ""
    for header in covariates:
        frame[role_of(header)] = covariate_cells(table, header).reset_index(drop=True)
    return frame


def _minimums_beside_estimates(frame: pd.DataFrame, notes: list[Note]) -> pd.Series:
    """Which rows are minimum counts of populations that have other counts too. Alone, they are ordinary counts."""
    is_estimate = (frame["count"] > 0) & ~frame["minimum"]
    has_estimates = is_estimate.groupby(frame["population"]).transform("any")
    alone = frame["minimum"] & ~has_estimates & (frame["population"] >= 0)
    if alone.any():
        names = [name for name in frame["name"][alone].unique() if name]
        notes.append(Note.of("counts.only_minimums", populations=names))
    return frame["minimum"] & has_estimates


def _error_form(observation_error: str, frame: pd.DataFrame, measure: Measure) -> str:
    """The setting `observation_error`, with "auto" settled by what the table holds."""
    if observation_error != "auto":
        return observation_error
    if frame["relative_variance"].notna().any():
        return "given"
    counts = frame["count"].dropna()
    # An index is whole only by the choice of its unit, so it never has the error of counting single animals.
    if (counts == 0).any() and (counts % 1 == 0).all() and not measure.is_index:
        return "negative-binomial"
    return "estimated"


def _discrete_rows(frame: pd.DataFrame, error: str, reading: Reading) -> pd.Series:
    """Which rows have Poisson or negative binomial counts. The others have lognormal ones."""
    discrete = pd.Series(error in ("poisson", "negative-binomial"), frame.index)
    if reading.observation_error == "auto" and not reading.zeros_touch_all:
        discrete &= (frame["count"] == 0).groupby(frame["population"]).transform("any")
    return discrete


def _without_unused_rows(
    frame: pd.DataFrame, used: pd.Series, left_out: Mapping[str, str], covariates: Sequence[str]
) -> tuple[pd.DataFrame, tuple[Exclusion, ...]]:
    """`frame` without the populations that are `left_out` and the rows that say nothing, and the reason for each."""
    uncounted = frame["count"].isna()
    has_moves = frame[MOVES].any(axis=1)
    has_covariates = frame[[role_of(header) for header in covariates]].notna().any(axis=1)
    says_more = has_moves | has_covariates
    first_counted = frame["year"].mask(uncounted).groupby(frame["population"]).transform("min")

    by_reason = {f"{name}: {reason}": frame["name"] == name for name, reason in left_out.items()}
    by_reason["no count; the model carries the population through that year"] = used & uncounted & ~says_more
    by_reason["before the first count"] = used & uncounted & says_more & (frame["year"] < first_counted)
    # Each population that is left out has a caution of its own, which is enough unless they are much of the table.
    are_few = bool((~used & ~uncounted).sum() <= MANY_LOST * (~uncounted).sum())
    excluded = [
        Exclusion(why, tuple(frame["row"][rows].tolist()), expected=are_few)
        for why, rows in by_reason.items()
        if rows.any()
    ]
    return frame[~pd.concat(by_reason, axis=1).any(axis=1)], tuple(excluded)


def _in_order_of_time(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Sort by population and year, with each year's counts first. A gap so long that it must be a slip is refused."""
    frame = frame.assign(uncounted=frame["count"].isna())
    frame = frame.sort_values([*ONE_YEAR, "uncounted"], kind="stable")
    gaps = frame.groupby("population")["year"].diff().reindex(range(len(table.frame)))
    table.refuse(gaps > _LONGEST_GAP, "year", f"this is over {_LONGEST_GAP} years after the last survey; check it")
    return frame


def _with_moves_placed(frame: pd.DataFrame, moves_first: bool) -> pd.DataFrame:
    """A year's removals and releases go in its last row, or in an uncounted row of their own before its first."""
    totals = frame.groupby(ONE_YEAR)[MOVES].transform("sum")
    if not moves_first:
        is_last = ~frame.duplicated(ONE_YEAR, keep="last")
        return frame.assign(**totals.where(is_last, 0.0, axis=0)).reset_index(drop=True)
    # Moves before a population's very first count are already in that count.
    is_first = ~frame.duplicated(ONE_YEAR) & frame.duplicated("population") & totals.any(axis=1)
    moves = frame[is_first].assign(count=np.nan, minimum=False, **totals[is_first])
    unmoved = frame.assign(removed=0.0, released=0.0)[~(is_first & frame["uncounted"])]
    return pd.concat([moves, unmoved]).sort_values(ONE_YEAR, kind="stable", ignore_index=True)


def _covariate_design(
    frame: pd.DataFrame, headers: Sequence[str], notes: list[Note]
) -> tuple[list[Term], list[Floats]]:
    """The terms of the covariates, and each term's value in every row."""
    terms: list[Term] = []
    design: list[Floats] = []
    for header in headers:
        own_terms = terms_of(header, frame[role_of(header)])
        cells, on_gaps = filled(frame, own_terms[0])
        terms += own_terms
        design += [term.values(cells) for term in own_terms]
        notes += on_gaps
    return terms, design


def _as_numbers(frame: pd.DataFrame) -> Floats:
    """The `COLUMNS` of `frame`. A row that was added for a year with no survey has no error, moves or correction."""
    blanks = dict.fromkeys(COLUMNS[KNOWN_ERROR:], 0.0) | {"sightability": 1.0}
    return frame[list(COLUMNS)].astype(float).fillna(blanks).to_numpy()
