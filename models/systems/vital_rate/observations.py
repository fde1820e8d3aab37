"""From any of the tables to one form: a response, what it is out of, and the circumstances of each row."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from allee.data.cells.units import says_percent
from allee.data.errors import InputError
from allee.data.headers.matching import key, words
from allee.data.notes import Note
from allee.data.table import Exclusion, Table
from allee.models.description.settings import given
from allee.models.shared.regression.covariates import Term, covariate_cells, role_of, terms_of
from allee.models.systems.vital_rate.layouts import SURVIVORS, month_number
from allee.models.systems.vital_rate.settings import VitalRateSettings

Kind = Literal["survival", "success", "calves", "offspring", "estimate", "establishment"]
SIZE = "population_size"

_APRIL = 4
_FEWEST_ROWS = 3
_SURVIVAL = frozenset({*SURVIVORS, "survival", "survie"})
_OF_ONE_PARENT = ("litter", "clutch", "brood")
_OF_SHARES = ("binomial", "normal-logit")
_BAD_THINGS = frozenset({"mortality", "mortalities", "deaths", "dead", "died", "killed", "predation", "failure"})


@dataclass(frozen=True, eq=False)
class Observations:
    """Attributes:
    frame: `response` and its `effort` (trials, exposure or standard error); those of `population_size`, `population`,
        `year` and `month` that there are; a column for each of `terms`; and labels under `sd[HEADER]`.
    family: Its name in `regression.families`, without overdispersion.
    size_is: "denominator" or "outcome" where the population size is made of the same counts as the rate.
    may_be_totals: Whether offspring come with nothing to show how many parents had them.
    """

    frame: pd.DataFrame
    kind: Kind
    family: str
    monthly: bool = False
    terms: tuple[Term, ...] = ()
    size_is: str = ""
    excluded: tuple[Exclusion, ...] = ()
    notes: tuple[Note, ...] = ()
    may_be_totals: bool = False

    @property
    def has_slope(self) -> bool:
        return SIZE in self.frame and self.frame[SIZE].nunique() > 1

    @property
    def is_estimated(self) -> bool:
        return self.family.startswith("normal")

    @property
    def is_binary(self) -> bool:
        return self.family.startswith("binomial") and self.frame["effort"].max() == 1

    @property
    def null_slope(self) -> float:
        """With no Allee effect. Each of several independent founders adds the same to the hazard of establishing."""
        return 1.0 if self.kind == "establishment" else 0.0

    def labels(self, role: str) -> list[Any]:
        """The populations or the years, in order."""
        return sorted(self.frame[role].unique().tolist()) if role in self.frame else []


@dataclass
class _Rows:
    """The rows still in use, and the account of them so far."""

    table: Table
    frame: pd.DataFrame
    excluded: list[Exclusion] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def header(self, role: str) -> str:
        return self.table.headers.get(role, role)

    def leave_out(self, marked: pd.Series, reason: str) -> None:
        if marked.any():
            self.excluded.append(Exclusion(reason, tuple(self.frame.index[marked].tolist())))
            self.frame = self.frame[~marked].copy()
        if self.frame.empty:
            raise InputError(f"{self.table.source}: no row is left once those with {reason} are left out.")


def observations(table: Table, settings: VitalRateSettings) -> Observations:
    rows = _Rows(table, table.frame.copy())
    _date(rows, settings)
    _size(rows, settings.size_lag)
    terms = _covariates(rows, settings.covariate)
    groups = [SIZE, "population", "year", "month", *(f"sd[{header}]" for header in settings.random)]
    kept = [name for name in (*groups, *(term.name for term in terms)) if name in rows.frame]
    kind: Kind
    if table.layout == "classified groups":
        kept = [name for name in kept if name != "month"]
        kind, family = "calves", _classified(rows, kept, settings)
    elif table.layout == "offspring":
        kind, family = "offspring", "poisson"
        rows.frame = rows.frame.assign(response=rows.frame["offspring"], effort=rows.frame.get("exposure", 1.0))
        rows.leave_out(rows.frame["effort"] == 0, f"0 for {rows.header('exposure')}")
    elif "established" in rows.frame:
        kind, family = "establishment", "binomial-cloglog"
        rows.frame = rows.frame.assign(response=rows.frame["established"], effort=rows.frame.get("trials", 1.0))
        rows.leave_out(rows.frame["effort"] == 0, "no release")
    elif table.layout == "estimates":
        family = _estimates(rows)
        kind = "survival" if _says(rows, "estimate", _SURVIVAL) and family in _OF_SHARES else "estimate"
    else:
        survival = _says(rows, "successes", _SURVIVAL) or "successes" not in rows.frame
        kind, family = "survival" if survival else "success", _trials(rows)
    _require_a_rate(rows, family)
    if kind != "calves" and (idle := given(settings, ["female_share", "yearling_female_share"])):
        rows.notes.append(Note.of("vital_rate.no_classified_groups", names=idle))
    for role in ("successes", "offspring", "estimate"):
        if _says(rows, role, _BAD_THINGS):
            rows.notes.append(Note.of("vital_rate.higher_is_worse", header=rows.header(role)))
    if kind == "success" and _says(rows, SIZE, ("founders", "founder", "released", "release", "propagule")):
        rows.notes.append(Note.of("vital_rate.may_be_releases", header=rows.header("successes")))
    monthly, size_is = _is_monthly(rows, kind, family, settings.monthly), _size_is(rows.frame, kind, family)
    frame = rows.frame[["response", "effort", *kept]].reset_index(drop=True)
    totals = kind == "offspring" and "exposure" not in rows.frame and not _says(rows, "offspring", _OF_ONE_PARENT)
    return Observations(frame, kind, family, monthly, terms, size_is, tuple(rows.excluded), tuple(rows.notes), totals)


def _says(rows: _Rows, role: str, any_of: Any) -> bool:
    return role in rows.table.headers and not set(words(rows.header(role))).isdisjoint(any_of)


def _date(rows: _Rows, settings: VitalRateSettings) -> None:
    """A year is named by the calendar year in which it begins."""
    frame, start = rows.frame, settings.year_start
    if "month" in frame:
        frame["month"] = frame["month"].map({each: month_number(each) for each in frame["month"].unique()})
        rows.table.refuse(frame["month"].isna(), "month", "write the month as a number from 1 to 12, or as its name")
    if "month" not in frame or "year" not in frame:
        if start is not None:
            rows.notes.append(Note.of("vital_rate.no_months", names=["year_start"]))
        return
    if start is None:
        start = _APRIL if "cows" in frame or key(rows.header("trials")) == "starttotal" else 1
    if start > 1:
        frame["year"] -= frame["month"] < start
        rows.notes.append(Note.of("vital_rate.year_start", "info", month=start))


def _size(rows: _Rows, lag: int) -> None:
    frame, header = rows.frame, rows.header(SIZE)
    if SIZE in frame and frame[SIZE].isna().all():
        del frame[SIZE]
    if lag and (SIZE not in frame or "year" not in frame):
        raise InputError(f"{rows.table.source}: `--size-lag` needs columns of population sizes and of years.")
    if lag:
        keys = [name for name in ("population", "year") if name in frame]
        later = frame.groupby(keys, as_index=False)[SIZE].mean().assign(year=lambda sizes: sizes["year"] + lag)
        frame[SIZE] = frame[keys].merge(later, how="left")[SIZE].to_numpy()
    if SIZE in frame:
        rows.leave_out(frame[SIZE].isna(), f"no {header} for the earlier year" if lag else f"no value for {header}")
        rows.leave_out(rows.frame[SIZE] == 0, f"0 for {header}")


def _covariates(rows: _Rows, headers: tuple[str, ...]) -> tuple[Term, ...]:
    for header in headers:
        rows.frame[role_of(header)] = covariate_cells(rows.table, header)[rows.frame.index]
        rows.leave_out(rows.frame[role_of(header)].isna(), f"no value for {header}")
    terms = tuple(term for header in headers for term in terms_of(header, rows.frame[role_of(header)]))
    for term in terms:
        rows.frame[term.name] = term.values(rows.frame[role_of(term.header)])
    return terms


def _trials(rows: _Rows) -> str:
    frame = rows.frame
    if rows.table.layout.endswith("or not"):
        role = "successes" if "successes" in frame else "deaths"
        remedy = "write yes or no for one animal; or name the column that this is out of, with `--column trials=HEADER`"
        rows.table.refuse(~rows.table.frame[role].isin([0, 1]), role, remedy)
        frame["effort"] = 1.0
    else:
        frame["effort"] = frame["trials"] if "trials" in frame else frame["successes"] + frame["deaths"]
    if "successes" in frame:
        frame["response"] = frame["successes"]
    else:
        frame["response"] = frame["effort"] - frame["deaths"] - frame.get("uncertain_deaths", 0)
    if uncertain := int(np.sum(frame.get("uncertain_deaths", 0))):
        rows.notes.append(Note.of("vital_rate.uncertain_deaths", deaths=uncertain))
    rows.leave_out(frame["effort"] == 0, "no animal followed")
    return "binomial"


def _classified(rows: _Rows, circumstances: list[str], settings: VitalRateSettings) -> str:
    """Groups are summed, and then each share of animals of unknown sex is rounded, as bboutools does."""
    counts = [name for name in ("calves", "cows", "unknown_adults", "yearlings", "bulls") if name in rows.frame]

    def cows(sums: pd.DataFrame) -> pd.Series:
        unknown = np.round(settings.female_share * sums.get("unknown_adults", 0))
        return sums["cows"] + unknown + np.round(settings.yearling_female_share * sums.get("yearlings", 0))

    by = circumstances if "year" in circumstances else rows.frame.index
    rows.leave_out(cows(rows.frame.groupby(by)[counts].transform("sum")) == 0, "no cow in the whole survey")
    frame = rows.frame.groupby(by, as_index=False)[counts].sum() if "year" in circumstances else rows.frame
    rows.frame = frame.assign(response=frame["calves"], effort=cows(frame), counted=frame[counts].sum(axis=1))
    if (rows.frame["response"] <= rows.frame["effort"]).all():
        return "binomial"
    rows.notes.append(Note.of("vital_rate.twins", "info"))
    return "poisson"


def _estimates(rows: _Rows) -> str:
    """The link keeps the curve within what the estimates could be: from 0 to 1, above 0, or anywhere."""
    frame, scale = rows.frame, 0.01 if says_percent(rows.header("estimate")) else 1.0
    if scale == 1 and _says(rows, "estimate", _SURVIVAL) and frame["estimate"].median() > 1:
        remedy = (
            "survival is at most 1. For percentages put (%) in the header; for counts use `--column successes=HEADER`"
        )
        rows.table.refuse(rows.table.frame["estimate"] > 1, "estimate", remedy)
    frame["response"], errors = scale * frame["estimate"], frame.get("se", pd.Series(np.nan, frame.index))
    if "lower" in frame and "upper" in frame:
        errors = errors.fillna((frame["upper"] - frame["lower"]).abs() / 3.92)
    known, is_share = errors > 0, frame["response"].between(0, 1).all()
    if not known.any() and is_share and "trials" in frame and (frame["trials"] > 0).all():
        frame["response"], frame["effort"] = np.round(frame["response"] * frame["trials"]), frame["trials"]
        return "binomial"
    if not known.any() and frame["response"].isin([0, 1]).all():
        frame["effort"] = 1.0
        return "binomial"
    if not known.any():
        rows.notes.append(Note.of("vital_rate.no_errors"))
    elif not known.all():
        rows.notes.append(Note.of("vital_rate.errors_filled", rows=int((~known).sum())))
    frame["effort"] = scale * errors.where(known, errors[known].median() if known.any() else 0.0)
    return "normal-logit" if is_share else "normal-log" if (frame["response"] >= 0).all() else "normal"


def _require_a_rate(rows: _Rows, family: str) -> None:
    response, effort, source = rows.frame["response"], rows.frame["effort"], rows.table.source
    if family.startswith("normal"):
        if response.nunique() == 1 or (len(response) < _FEWEST_ROWS and not effort.any()):
            raise InputError(f"{source} has too few different estimates to fit. Add other years or populations.")
    elif not response.any() or (family != "poisson" and (response == effort).all()):
        total = effort.sum()
        found = (
            "There were no offspring or successes at all" if not response.any() else "Every one survived or succeeded"
        )
        raise InputError(
            f"{source}: {found}, out of {total:,.0f}, so nothing shows how the rate varies. If they were independent, "
            f"the other outcome has a chance below {1 - 0.05 ** (1 / total):.2g} each (95% limit). Check the columns, "
            "or add more data."
        )


def _is_monthly(rows: _Rows, kind: Kind, family: str, stated: bool | None) -> bool:
    frame = rows.frame
    if stated and family not in _OF_SHARES:
        raise InputError(f"{rows.table.source}: `--monthly` is for survival, and this table holds no proportion.")
    if "month" not in frame:
        return bool(stated)
    within = [name for name in ("population", "year") if name in frame]
    months = frame.groupby(within)["month"].nunique().median() if within else frame["month"].nunique()
    monthly = bool(kind == "survival" and months > 1) if stated is None else stated
    if monthly and frame["month"].nunique() < 12:
        rows.notes.append(Note.of("vital_rate.part_of_year", months=frame["month"].nunique()))
    elif monthly:
        rows.notes.append(Note.of("vital_rate.monthly", "info"))
    return monthly


def _size_is(frame: pd.DataFrame, kind: Kind, family: str) -> str:
    if SIZE not in frame or family.startswith("normal") or kind == "establishment":
        return ""

    def equals(counts: pd.Series) -> bool:
        return bool(np.isclose(frame[SIZE], counts).mean() >= 0.8)

    response, effort = frame["response"], frame["effort"]
    if equals(effort):
        return "denominator"
    outcomes = [response, response + effort, response + 2 * effort, frame.get("counted", response)]
    return "outcome" if any(map(equals, outcomes)) else ""
