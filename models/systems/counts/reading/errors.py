"""The error of each count, from standard errors, CVs or confidence limits, as the variance of its logarithm."""

import re

import numpy as np
import pandas as pd
from scipy.special import ndtri

from allee.data.cells.units import says_percent
from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.data.text import fold
from allee.models.arrays import Floats

_LARGEST_CV = 2
_USUAL_LEVEL = 0.95
_LEVEL_IN_HEADER = re.compile(r"(?<!\d)([5-9]\d)(?![\d.])")
_NEIGHBOURS = 5  # surveys in a running line
_FEWEST_ERRORS = 8  # with fewer, how errors follow counts cannot be seen
_CLEAR = 2.5  # standard errors of a slope
_MATERIAL_BIAS = 0.03  # in ln N


def standard_errors(table: Table, confidence_level: float | None, notes: list[Note]) -> pd.Series:
    """Each row's standard error, or NaN: from the column of them, or else of CVs, or else from confidence limits."""
    errors = _stated_errors(table, "se", notes)
    errors = errors.where(errors.notna(), _stated_errors(table, "cv", notes))
    if "lower" in table.frame or "upper" in table.frame:
        return errors.where(errors.notna(), _from_limits(table, confidence_level, notes))
    if confidence_level is not None:
        raise InputError(
            f"A confidence level is given, but no confidence limits were read from {table.source}. Name them with "
            "`--column lower=HEADER` and `--column upper=HEADER`."
        )
    return errors


def relative_unit(table: Table, role: str) -> float:
    """The share of the count that 1 stands for in the column of errors, going by its header; 0 if it is in animals."""
    header = fold(table.headers.get(role, ""))
    if says_percent(header):
        return 0.01
    return float(role == "cv" or re.search(r"\bcv\b|coefficient", header) is not None)


def column_or_blanks(table: Table, role: str) -> pd.Series:
    """The values of a role, which are all NaN if the table lacks it."""
    return table.frame.reindex(columns=[role])[role]


def log_variances(table: Table, frame: pd.DataFrame, used: pd.Series, notes: list[Note]) -> pd.Series:
    """The variance of each log count, ln(1 + CV²), from the squared CVs in the `used` rows of `frame`.

    A zero count, or one with no standard error, takes the median of its population, or failing that of the table.
    """
    squared_cvs = frame["relative_variance"][used]
    if not table.earlier_rules:
        squared_cvs = _evened_by_population(frame[used], notes)
    variances = np.log1p(squared_cvs.reindex(frame.index))
    if variances.isna().all():
        raise InputError(
            f"{table.source} gives no standard errors. Add a column se or cv, name it with `--column se=HEADER`, or "
            "use `--observation-error estimated`."
        )
    lacking = used & (frame["count"] > 0) & variances.isna()
    if lacking.any():
        notes.append(Note.of("counts.blank_errors", rows=frame["row"][lacking].tolist()))
    own_median = variances.groupby(frame["population"]).transform("median")
    return variances.fillna(own_median).fillna(variances.median())


def _stated_errors(table: Table, role: str, notes: list[Note]) -> pd.Series:
    """The column "se" or "cv" as standard errors, in the unit of the counts."""
    values = column_or_blanks(table, role)
    share = relative_unit(table, role)
    if not share:
        return values
    if role in table.frame and share == 1:
        table.refuse(values > _LARGEST_CV, role, "write 20% as 0.2, or put (%) in the header")
    if role == "se":
        code = "counts.se_proportion" if share == 1 else "counts.se_percent"
        notes.append(Note.of(code, header=table.headers["se"]))
    return values * (table.frame["count"] * share)


def _from_limits(table: Table, level: float | None, notes: list[Note]) -> pd.Series:
    """Standard errors from confidence limits: as normal if they lie evenly about the count, and else as lognormal."""
    _check_limits(table)
    if level is None:
        level = _level_of_limits(table, notes)
    notes.append(Note.of("counts.errors_from_limits", "info", confidence=level))
    z = float(ndtri((1 + level) / 2))
    count = table.frame["count"].replace(0, np.nan)
    upper = column_or_blanks(table, "upper")
    # A lower limit of 0 has been cut off, so the upper one alone is used.
    lower = column_or_blanks(table, "lower").replace(0, np.nan)

    is_lognormal = (count - np.sqrt(lower * upper)).abs() < (count - (lower + upper) / 2).abs()
    lognormal = count * np.sqrt(np.expm1((np.log(upper / lower) / (2 * z)) ** 2))
    normal = pd.concat([upper - count, count - lower], axis=1).mean(axis=1) / z
    return lognormal.where(is_lognormal, normal)


def _check_limits(table: Table) -> None:
    count = table.frame["count"]
    has_no_count = count.isna() & column_or_blanks(table, "minimum").isna()
    outside = {"lower": column_or_blanks(table, "lower") > count, "upper": column_or_blanks(table, "upper") < count}
    for role, is_outside in outside.items():
        if role in table.frame:
            table.refuse(is_outside, role, "the count must lie between its lower and upper limits")
            remedy = "a limit needs its estimate in the column of counts; if the lower one is a count, enter it there"
            table.refuse(table.frame[role].notna() & has_no_count, role, remedy)


def _level_of_limits(table: Table, notes: list[Note]) -> float:
    """The confidence level that the header of the limits states, or else the usual one."""
    stated = _LEVEL_IN_HEADER.search(table.headers.get("upper") or table.headers["lower"])
    if stated:
        return int(stated[1]) / 100
    notes.append(Note.of("counts.confidence_assumed", confidence=_USUAL_LEVEL))
    return _USUAL_LEVEL


def _evened_by_population(frame: pd.DataFrame, notes: list[Note]) -> pd.Series:
    """The squared CVs of `frame`, evened in each population where they would otherwise bias its numbers."""
    squared_cvs = frame["relative_variance"].copy()
    names = []
    estimates = frame[(squared_cvs > 0) & ~frame["minimum"]]
    for name, own in estimates.groupby("name", sort=False):
        log_sizes = np.log(own["count"] / own["sightability"]).to_numpy()
        evened = _evened(own["year"].to_numpy(dtype=float), log_sizes, own["relative_variance"].to_numpy())
        if evened is not None:
            squared_cvs[own.index] = evened
            names.append(name)
    if names:
        notes.append(Note.of("counts.errors_evened", populations=[name for name in names if name]))
    return squared_cvs


def _evened(years: Floats, log_sizes: Floats, squared_cvs: Floats) -> Floats | None:
    """The squared CVs that the surveys would have had without their own errors, or None if that hardly matters.

    A CV that follows its own estimate makes the weights favour one side. With a steady standard error, for instance, a
    count that is too high has a small CV and so a large weight. The cure is to regress ln CV on each count's departure
    from its neighbours, and to take that part out. What is left still tells a careful survey from a rough one.
    """
    count = len(years)
    if count < _FEWEST_ERRORS:
        return None
    departures = log_sizes - _running_line(years, log_sizes)
    centred = departures - departures.mean()
    sum_of_squares = centred @ centred
    if sum_of_squares < 1e-12:
        return None
    # The same smoothing takes any drift out of the CVs, such as that of a population that is falling.
    log_cvs = np.log(squared_cvs) / 2
    wobbles = log_cvs - _running_line(years, log_cvs)
    slope = centred @ wobbles / sum_of_squares
    slope_error = np.sqrt(np.var(wobbles - slope * centred, ddof=2) / sum_of_squares)

    # Weights that go as exp(-2 slope e) move the mean of errors e by -2 slope Var(e).
    error_variance = min(np.var(departures), np.median(np.log1p(squared_cvs)))
    if abs(slope) < _CLEAR * slope_error or abs(2 * slope * error_variance) < _MATERIAL_BIAS:
        return None
    return squared_cvs * np.exp(-2 * np.clip(slope, -1, 1) * departures)


def _running_line(years: Floats, values: Floats) -> Floats:
    """At each survey, the height of the least-squares line through the `values` of those nearest in time."""
    heights = np.empty(len(years))
    for i, year in enumerate(years):
        nearest = np.argsort(np.abs(years - year), kind="stable")[:_NEIGHBOURS]
        offsets = years[nearest] - years[nearest].mean()
        slope = offsets @ values[nearest] / max(offsets @ offsets, 1e-12)
        heights[i] = values[nearest].mean() + slope * (year - years[nearest].mean())
    return heights
