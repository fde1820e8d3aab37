"""The table of counts: its form, what is refused or left out, and its rows in time order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.schema import Column, Layout
from allee.data.table import Exclusion, Table
from allee.data.text import listed
from allee.models.arrays import Floats
from allee.models.shared.regression.covariates import Term, covariate_cells, covariate_columns, role_of, terms_of
from allee.models.systems.counts.reading.covariates import doubtful_blanks, filled, with_every_year
from allee.models.systems.counts.reading.surveys import read_surveys
from allee.models.systems.counts.rows import COLUMNS

FEWEST_COUNTS = 5
_LONGEST_GAP = 200
_LARGEST = 1e12
_MOVES = ["removed", "released"]
_EXAMPLE = (21, 24, 22, 29, 31, 42, 44, 61, 66, 92, 95, 131, 128, 166, 171, 159, 197, 183, 204, 186)
_SIGHTABILITY = ("detection probability", "detectability", "sightability %", "taux de visibilité", "visibilité")
_MINIMUM = ("minimum count", "min count", "minimum number alive", "minimum known alive", "mna", "décompte minimum")


@dataclass(frozen=True)
class Reading:
    """The settings that say how a table is to be read: see `Counts`.

    With `zeros_touch_all`, a zero in one population makes the counts of every one negative binomial.
    """

    observation_error: str
    pooling: str
    covariates: tuple[str, ...]
    moves_first: bool
    confidence_level: float | None
    zeros_touch_all: bool


@dataclass(frozen=True, eq=False)
class Series:
    """A table as the filter reads it, but with its covariates as given.

    Attributes:
        error: The form of observation error, with "auto" settled.
        labels: The name of each population that is fitted. A table with only one has the name "".
        shares: Minimum counts as shares of the estimates beside them.
        left_out: The names of the populations that cannot be fitted.
    """

    rows: Floats
    error: str
    labels: tuple[str, ...]
    terms: tuple[Term, ...]
    shares: tuple[float, ...]
    excluded: tuple[Exclusion, ...]
    left_out: tuple[str, ...]
    notes: tuple[Note, ...]


def layout(observation_error: str, covariates: Sequence[str] = ()) -> Layout:
    def optional(role: str, meaning: str, synonyms: tuple[str, ...] = ()) -> Column:
        limits = {"above": 0, "maximum": 100} if role == "sightability" else {"minimum": 0, "maximum": _LARGEST}
        return Column(role, "number", meaning, required=False, keep_missing=True, synonyms=synonyms, **limits)  # type: ignore[arg-type]

    errors = (
        optional("se", "The standard error of the count."),
        optional("cv", "Or its CV, as 0.2 for 20%.", ("cv %", "coefficient of variation %")),
        optional("lower", "Or its lower confidence limit.", _limit_headers("lower", "l", "inférieure")),
        optional("upper", "And its upper confidence limit.", _limit_headers("upper", "u", "supérieure")),
    )
    minimum = "A minimum count, for a year with no estimate; or yes where the count is only a minimum."
    columns = (
        Column("year", "year", "The year of the survey. Repeat it for repeated surveys."),
        Column("count", "number", "The number counted or estimated.", keep_missing=True, minimum=0, maximum=_LARGEST),
        *(errors if observation_error in ("auto", "given") else ()),
        optional("sightability", "The share of animals seen, if the count does not allow for it.", _SIGHTABILITY),
        Column("minimum", "any", minimum, required=False, keep_missing=True, synonyms=_MINIMUM),
        Column("population", "label", "The name of the population, if there are several.", required=False),
        *(optional(role, f"Animals {role} after that year's count; empty means none.") for role in _MOVES),
        *covariate_columns(covariates, "Acts on growth from that year to the next."),
    )
    example = {"year": range(2001, 2001 + len(_EXAMPLE)), "count": _EXAMPLE}
    return Layout(
        "counts", columns, example={role: list(values) for role, values in example.items()}, rows_repeat=False
    )


def _limit_headers(side: str, letter: str, french: str) -> tuple[str, ...]:
    kinds = ("", "ci", "cl", "cri", "limit", "bound", "confidence limit", "confidence interval")
    names = [*(f"{side} {kind}" for kind in kinds), f"{letter}cl", f"{letter}ci", f"limite {french}", f"borne {french}"]
    return tuple(f"{name} {level}" for name in names for level in ("", "80", "90", "95", "80%", "90%", "95%"))


@lru_cache(maxsize=4)
def read_series(table: Table, reading: Reading) -> Series:
    """Kept, since each stage of a fit and each form of growth prepares the same table."""
    surveys = read_surveys(table, reading.confidence_level)
    frame, notes = surveys.frame.reset_index(names="row"), [*surveys.notes, *_on_blank_moves(table)]
    given = table.frame.reset_index(drop=True)
    frame["year"], frame[_MOVES] = given["year"], given.reindex(columns=_MOVES).fillna(0.0)
    frame["name"] = given["population"] if "population" in given and given["population"].nunique() > 1 else ""
    for header in reading.covariates:
        frame[role_of(header)] = covariate_cells(table, header).reset_index(drop=True)

    left_out = _unusable(table, frame, reading.pooling, notes)
    used = ~frame["name"].isin(left_out)
    frame["population"], labels = pd.factorize(frame["name"].where(used))
    frame["minimum"] = _beside_estimates(frame, notes)
    error = _error_form(reading.observation_error, frame[used])
    frame["known_error"] = _known_errors(table, frame, used, notes) if error == "given" else 0.0
    frame["discrete"] = error in ("poisson", "negative-binomial")
    if reading.observation_error == "auto" and not reading.zeros_touch_all:
        frame["discrete"] &= (frame["count"] == 0).groupby(frame["population"]).transform("any")
    _check_rows(table, frame, used, error, reading)

    reasons = {f"{name}: {why}": frame["name"] == name for name, why in left_out.items()}
    reasons |= {why: used & rows for why, rows in _silent_rows(frame, reading).items()}
    excluded = tuple(Exclusion(why, tuple(frame["row"][rows].tolist())) for why, rows in reasons.items() if rows.any())
    frame = frame[~pd.concat(reasons, axis=1).any(axis=1)]
    frame = frame.assign(uncounted=frame["count"].isna()).sort_values(
        ["population", "year", "uncounted"], kind="stable"
    )
    gaps = frame.groupby("population")["year"].diff().reindex(given.index)
    table.refuse(gaps > _LONGEST_GAP, "year", f"this is over {_LONGEST_GAP} years after the last survey; check it")

    frame = _with_moves_placed(frame, reading.moves_first)
    terms: list[Term] = []
    design: list[Floats] = []
    if reading.covariates:
        frame = with_every_year(frame)
    for header in reading.covariates:
        own = terms_of(header, frame[role_of(header)])
        cells, on_gaps = filled(frame, own[0])
        terms, design, notes = [*terms, *own], [*design, *(term.values(cells) for term in own)], [*notes, *on_gaps]
    numbers = frame[list(COLUMNS)].astype(float).fillna(dict.fromkeys(COLUMNS[3:], 0.0) | {"sightability": 1.0})
    rows = np.column_stack([numbers.to_numpy(), *design])
    return Series(rows, error, tuple(labels), tuple(terms), surveys.shares, excluded, tuple(left_out), tuple(notes))


def _on_blank_moves(table: Table) -> list[Note]:
    blanks = {role: table.frame.index[table.frame[role].isna()].tolist() for role in _MOVES if role in table.frame}
    return [Note.of("counts.blank_moves", role=role, rows=rows) for role, rows in blanks.items() if rows]


def _unusable(table: Table, frame: pd.DataFrame, pooling: str, notes: list[Note]) -> dict[str, str]:
    """The populations to leave out, each with the reason. It is an error if too few are left."""
    names = frame["name"].unique()
    groups = frame[frame["count"].notna()].groupby("name")
    years, values = (groups[role].nunique().reindex(names, fill_value=0) for role in ("year", "count"))
    pooled = pooling != "none" and len(names) > 1
    source = f"{table.source}, {listed(names)}" if len(names) > 1 else table.source
    if years.max() < FEWEST_COUNTS:
        raise InputError(
            f"{source}: too few counts. It takes counts in at least five different years to estimate growth and its "
            f"variation, and there are only {years.max()}."
        )
    if not (values[years >= FEWEST_COUNTS] > 1).any():
        raise InputError(
            f"{source}: every count is the same. A constant series says nothing of how growth depends on numbers or "
            "how it varies. Check that the right column was read (`--column count=HEADER`), and that one estimate was "
            "not carried forward through years without a survey."
        )
    fewest, largest, reasons = 2 if pooled else FEWEST_COUNTS, groups["count"].max(), {}
    for name in names:
        if years[name] < fewest:
            reasons[name] = f"too few years with a count ({years[name]}, where {fewest} are needed)"
            notes.append(Note.of("counts.left_out_short", population=name, years=int(years[name]), fewest=fewest))
        elif largest[name] == 0:
            reasons[name] = "every count is 0"
            notes.append(Note.of("counts.left_out_zero", population=name))
        elif values[name] == 1 and not pooled:
            reasons[name] = "every count is the same"
            notes.append(Note.of("counts.left_out_constant", population=name))
    if pooling == "partial" and len(names) - len(reasons) < 3:
        raise InputError(
            f"Partial pooling needs at least three populations, and {table.source} has {len(names) - len(reasons)} "
            "that can be fitted. Name their column with `--column population=HEADER`, or use `--pooling none`."
        )
    return reasons


def _beside_estimates(frame: pd.DataFrame, notes: list[Note]) -> pd.Series:
    """The minimum counts of populations that have other counts too. Alone, they are an index like any other."""
    has_estimates = ((frame["count"] > 0) & ~frame["minimum"]).groupby(frame["population"]).transform("any")
    if (alone := frame["minimum"] & ~has_estimates & (frame["population"] >= 0)).any():
        names = [name for name in frame["name"][alone].unique() if name]
        notes.append(Note.of("counts.only_minimums", populations=names))
    return frame["minimum"] & has_estimates


def _error_form(observation_error: str, frame: pd.DataFrame) -> str:
    if observation_error != "auto":
        return observation_error
    if frame["relative_variance"].notna().any():
        return "given"
    counts = frame["count"].dropna()
    return "negative-binomial" if (counts == 0).any() and (counts % 1 == 0).all() else "estimated"


def _known_errors(table: Table, frame: pd.DataFrame, used: pd.Series, notes: list[Note]) -> pd.Series:
    """ln(1 + CV²). A zero count, or one with no standard error, takes the median of its population or the table."""
    errors = np.log1p(frame["relative_variance"].where(used))
    if errors.isna().all():
        raise InputError(
            f"{table.source} gives no standard errors. Add a column se or cv, name it with `--column se=HEADER`, or "
            "use `--observation-error estimated`."
        )
    if (lacking := used & (frame["count"] > 0) & errors.isna()).any():
        notes.append(Note.of("counts.blank_errors", rows=frame["row"][lacking].tolist()))
    return errors.fillna(errors.groupby(frame["population"]).transform("median")).fillna(errors.median())


def _check_rows(table: Table, frame: pd.DataFrame, used: pd.Series, error: str, reading: Reading) -> None:
    counted, one_year = used & frame["count"].notna(), ["population", "year"]
    if error in ("poisson", "negative-binomial"):
        remedy = f"a {error} count must be a whole number; for estimates, use `--observation-error estimated`"
        table.refuse(counted & (frame["count"] % 1 != 0), "count", remedy)
    exact = counted & (frame["known_error"] == 0) & ~frame["minimum"] & (error in ("none", "given"))
    table.refuse(
        exact & frame.assign(exact=exact).duplicated([*one_year, "exact"]),
        "year",
        "this year has two counts, so they cannot both be exact; use `--observation-error estimated`, or if they are "
        "of different populations, `--column population=HEADER`",
    )
    for role in _MOVES:
        if role in table.frame:
            repeated = used & (frame[role] > 0) & frame.duplicated([*one_year, role])
            table.refuse(repeated, role, "the rows of one year are added up, so give its total in one row only")
    size = frame["count"] / frame["sightability"]
    if reading.moves_first and "released" in table.frame:
        remedy = "more were released than the exact count, which includes them; see `--moves`"
        table.refuse(exact & (frame["released"] > size), "released", remedy)
    if not reading.moves_first and "removed" in table.frame:
        remedy = "more were removed than the exact count; if they were removed before it, use `--moves before-count`"
        table.refuse(exact & (frame["removed"] > size), "removed", remedy)
    for header in reading.covariates:
        role, (blank, remedy) = role_of(header), doubtful_blanks(frame, header)
        table.refuse(blank, role, remedy)
        first = frame.groupby(one_year)[role].transform("first")
        remedy = "another row of this year has a different value; a covariate has one value a year"
        table.refuse(used & frame[role].notna() & (frame[role] != first), role, remedy)


def _silent_rows(frame: pd.DataFrame, reading: Reading) -> dict[str, pd.Series]:
    """By reason, the rows that the model has no use for."""
    uncounted, moves = frame["count"].isna(), frame[_MOVES].any(axis=1)
    began = frame["year"].mask(uncounted).groupby(frame["population"]).transform("min")
    conditions = frame[[role_of(header) for header in reading.covariates]].notna().any(axis=1)
    early = uncounted & (moves | conditions) & (frame["year"] < began)
    return {
        "no count; the model carries the population through that year": uncounted & ~moves & ~conditions,
        "before the first count": early,
    }


def _with_moves_placed(frame: pd.DataFrame, moves_first: bool) -> pd.DataFrame:
    """A year's removals and releases go in its last row, or in an uncounted row of their own before its first."""
    one_year = ["population", "year"]
    totals = frame.groupby(one_year)[_MOVES].transform("sum")
    if not moves_first:
        last = ~frame.duplicated(one_year, keep="last")
        return frame.assign(**totals.where(last, 0.0, axis=0)).reset_index(drop=True)
    first = ~frame.duplicated(one_year) & frame.duplicated("population") & totals.any(axis=1)
    moves = frame[first].assign(count=np.nan, minimum=False, **totals[first])
    unmoved = frame.assign(removed=0.0, released=0.0)[~(first & frame["uncounted"])]
    return pd.concat([moves, unmoved]).sort_values(one_year, kind="stable", ignore_index=True)
