"""The rate in each row, from any of the tables, as a `response` and the `effort` that it is out of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from allee.data.cells.units import says_percent
from allee.data.errors import InputError
from allee.data.notes import Note
from allee.models.systems.vital_rate.implied_samples import (
    samples_at_bounds,
    samples_from_errors,
    samples_from_limits,
    with_typical_samples,
)
from allee.models.systems.vital_rate.layouts import SURVIVORS
from allee.models.systems.vital_rate.rows import Rows, among
from allee.models.systems.vital_rate.sizes import SIZE

Kind = Literal["survival", "success", "calves", "young", "offspring", "estimate", "establishment"]

OF_SHARES = ("binomial", "normal-logit")
"""The families in which a rate can be survival."""
NORMAL_FAMILIES = ("normal", "normal-log", "normal-logit")

_FEWEST_ROWS = 3
_ERRORS_IN_95_LIMITS = 3.92
_SURVIVAL = frozenset({*SURVIVORS, "survival", "survie"})


@dataclass(frozen=True)
class Response:
    """What a table's rate is, and how it is fitted.

    Attributes:
        family: Its name in `regression.families`, without overdispersion.
        is_implied: Whether the table gave estimates, and the counts are those that their errors imply.
    """

    kind: Kind
    family: str
    is_implied: bool = False


def set_response(rows: Rows, circumstances: Sequence[str], cow_shares: Mapping[str, float]) -> Response:
    """Add the columns `response` and `effort`, in the way that the table's roles call for.

    Classified groups are added up within the same `circumstances`. `cow_shares` has the share of cows among each class
    of animals whose sex is unknown.
    """
    roles = set(rows.table.frame)
    if "cows" in roles:
        found = _calves_per_cow(rows, circumstances, cow_shares)
    elif "adults" in roles:
        found = _young_per_adult(rows)
    elif "offspring" in roles:
        found = _offspring(rows)
    elif "established" in roles:
        found = _releases(rows)
    elif "estimate" in roles:
        found = _estimates(rows)
    else:
        found = _successes(rows)
    if found.family in NORMAL_FAMILIES or found.is_implied:
        _require_different_estimates(rows)
    else:
        _require_both_outcomes(rows, found.family)
    return found


def _successes(rows: Rows) -> Response:
    """Successes or deaths, out of trials, of each other, or of one animal to a row."""
    frame = rows.frame
    if "trials" in frame:
        frame["effort"] = frame["trials"]
    elif "successes" in frame and "deaths" in frame:
        frame["effort"] = frame["successes"] + frame["deaths"]
    else:
        role = "successes" if "successes" in frame else "deaths"
        remedy = "write yes or no for one animal; or name the column that this is out of, with `--column trials=HEADER`"
        rows.table.refuse(~rows.table.frame[role].isin([0, 1]), role, remedy)
        frame["effort"] = 1.0
    if "successes" in frame:
        frame["response"] = frame["successes"]
    else:
        frame["response"] = frame["effort"] - frame["deaths"] - frame.get("uncertain_deaths", 0)
    uncertain = int(np.sum(frame.get("uncertain_deaths", 0)))
    if uncertain:
        rows.notes.append(Note.of("vital_rate.uncertain_deaths", deaths=uncertain))
    rows.leave_out(frame["effort"] == 0, "no animal followed", expected=True)
    is_survival = "successes" not in frame or rows.header_says("successes", _SURVIVAL)
    return Response("survival" if is_survival else "success", "binomial")


def _offspring(rows: Rows) -> Response:
    rows.frame = rows.frame.assign(response=rows.frame["offspring"], effort=rows.frame.get("exposure", 1.0))
    rows.leave_out(rows.frame["effort"] == 0, f"0 for {rows.header('exposure')}", expected=True)
    return Response("offspring", "poisson")


def _releases(rows: Rows) -> Response:
    rows.frame = rows.frame.assign(response=rows.frame["established"], effort=rows.frame.get("trials", 1.0))
    rows.leave_out(rows.frame["effort"] == 0, "no release", expected=True)
    return Response("establishment", "binomial-cloglog")


def _young_per_adult(rows: Rows) -> Response:
    rows.frame = rows.frame.assign(response=rows.frame["calves"], effort=rows.frame["adults"])
    rows.leave_out(rows.frame["effort"] == 0, f"0 for {rows.header('adults')}", expected=True)
    return Response("young", _family_of_young(rows))


def _calves_per_cow(rows: Rows, circumstances: Sequence[str], cow_shares: Mapping[str, float]) -> Response:
    """Calves out of cows. As in bboutools, groups are summed by year, then each class's share of cows is rounded."""
    classes = among(rows.frame, "calves", "cows", "unknown_adults", "yearlings", "bulls")

    def cows(sums: pd.DataFrame) -> pd.Series:
        return sums["cows"] + sum(np.round(share * sums.get(name, 0)) for name, share in cow_shares.items())

    surveys = list(circumstances) if "year" in circumstances else rows.frame.index
    in_survey = rows.frame.groupby(surveys)[classes].transform("sum")
    rows.leave_out(cows(in_survey) == 0, "no cow in the whole survey", expected=True)
    frame = rows.frame
    if "year" in circumstances:
        frame = frame.groupby(surveys, as_index=False)[classes].sum()
    rows.frame = frame.assign(response=frame["calves"], effort=cows(frame), counted=frame[classes].sum(axis=1))
    return Response("calves", _family_of_young(rows))


def _family_of_young(rows: Rows) -> str:
    """Young are a share of the adults, unless they outnumber them somewhere."""
    if (rows.frame["response"] <= rows.frame["effort"]).all():
        return "binomial"
    rows.notes.append(Note.of("vital_rate.twins", "info"))
    return "poisson"


def _estimates(rows: Rows) -> Response:
    """Rates that were already estimated. Wherever the table shows the samples behind them, they become counts again."""
    _put_on_scale(rows)
    frame = rows.frame
    is_share = bool(frame["estimate"].between(0, 1).all())
    kind: Kind = "survival" if is_share and rows.header_says("estimate", _SURVIVAL) else "estimate"
    errors = frame["se"].fillna((frame["upper"] - frame["lower"]).abs() / _ERRORS_IN_95_LIMITS)
    has_errors = bool((errors > 0).any())

    if has_errors and (frame["estimate"] >= 0).all() and not rows.table.earlier_rules:
        _imply_counts(rows, is_share)
        return Response(kind, "binomial" if is_share else "poisson", is_implied=True)
    if not has_errors and is_share and (frame["trials"] > 0).all():
        frame["response"] = np.round(frame["estimate"] * frame["trials"])
        frame["effort"] = frame["trials"]
        return Response(kind, "binomial")
    frame["response"] = frame["estimate"]
    if not has_errors and frame["estimate"].isin([0, 1]).all():
        frame["effort"] = 1.0
        return Response(kind, "binomial")
    frame["effort"] = _filled_errors(rows, errors)
    # The link keeps the curve within what the estimates could be.
    if is_share:
        return Response(kind, "normal-logit")
    return Response(kind, "normal-log" if (frame["estimate"] >= 0).all() else "normal")


def _put_on_scale(rows: Rows) -> None:
    """Turn percentages into shares, estimates and errors alike. A column of errors that the table lacks is all NaN."""
    frame = rows.frame
    scale = 0.01 if says_percent(rows.header("estimate")) else 1.0
    if scale == 1 and rows.header_says("estimate", _SURVIVAL) and frame["estimate"].median() > 1:
        remedy = (
            "survival is at most 1. For percentages put (%) in the header; for counts use `--column successes=HEADER`"
        )
        is_above = rows.table.frame["estimate"] > 1
        # The fault is the whole column's, so its first row stands for the rest.
        rows.table.refuse(is_above & (is_above.cumsum() == 1), "estimate", remedy)
    for role in ("estimate", "se", "lower", "upper"):
        frame[role] = scale * frame.get(role, np.nan)
    frame["trials"] = frame.get("trials", np.nan)


def _imply_counts(rows: Rows, is_share: bool) -> None:
    """Take each row's sample from the first that gives one: its error, its limits, its trials, or the other rows."""
    frame = rows.frame
    estimates, errors, lower, upper = frame[["estimate", "se", "lower", "upper"]].to_numpy(dtype=float).T
    samples = pd.Series(samples_from_errors(estimates, errors, is_share))
    if samples.isna().any() and not np.isnan(upper - lower).all():
        samples = samples.fillna(pd.Series(samples_from_limits(estimates, lower, upper, is_share)))
    if is_share:
        samples = samples.fillna(pd.Series(frame["trials"].where(frame["trials"] > 0).to_numpy()))
    samples = samples.fillna(pd.Series(samples_at_bounds(estimates, errors, is_share, samples.max())))
    rows.notes.append(Note.of("vital_rate.implied_samples", "info", typical=int(samples.isna().sum())))
    lacks_error = samples.isna().to_numpy() & ~(errors > 0) & ~(np.abs(upper - lower) > 0)
    if lacks_error.any():
        rows.notes.append(Note.of("vital_rate.errors_filled", rows=int(lacks_error.sum())))
    populations = frame.get("population", pd.Series("", frame.index))
    frame["effort"] = with_typical_samples(samples.to_numpy(), populations, frame.get(SIZE))
    frame["response"] = frame["estimate"] * frame["effort"]


def _filled_errors(rows: Rows, errors: pd.Series) -> pd.Series:
    """The standard `errors`, with their median for any that is 0 or missing. With none at all, they are 0."""
    is_known = errors > 0
    if not is_known.any():
        rows.notes.append(Note.of("vital_rate.no_errors"))
        return pd.Series(0.0, errors.index)
    if not is_known.all():
        rows.notes.append(Note.of("vital_rate.errors_filled", rows=int((~is_known).sum())))
    return errors.where(is_known, errors[is_known].median())


def _require_different_estimates(rows: Rows) -> None:
    """Estimates with no errors must be enough to show their own scatter."""
    frame = rows.frame
    if frame["estimate"].nunique() == 1 or (len(frame) < _FEWEST_ROWS and not frame["effort"].any()):
        raise InputError(f"{rows.table.source} has too few different estimates to fit. Add other years or populations.")


def _require_both_outcomes(rows: Rows, family: str) -> None:
    """Counts with only successes, or with none, put the link at infinity."""
    response = rows.frame["response"]
    effort = rows.frame["effort"]
    if not response.any():
        found = "There were no offspring or successes at all"
    elif family != "poisson" and (response == effort).all():
        found = "Every one survived or succeeded"
    else:
        return
    total = effort.sum()
    raise InputError(
        f"{rows.table.source}: {found}, out of {total:,.0f}, so nothing shows how the rate varies. If they were "
        f"independent, the other outcome has a chance below {1 - 0.05 ** (1 / total):.2g} each (95% limit). Check the "
        "columns, or add more data."
    )
