"""What each row says of its survey: the error of the count, the share of animals seen, and whether it is a minimum."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from allee.data.cells.units import says_percent
from allee.data.errors import InputError
from allee.data.notes import Level, Note
from allee.data.table import Table
from allee.data.text import fold

_LARGEST_CV = 2
_USUAL_LEVEL = 0.95
_MOST_PAIRS = 20


@dataclass(frozen=True, eq=False)
class Surveys:
    """Attributes:
    frame: The table's rows, with `count`, `sightability`, `minimum` and the squared CV as `relative_variance`.
    shares: Each minimum count as a share of the estimate beside it, where a row has both.
    """

    frame: pd.DataFrame
    shares: tuple[float, ...]
    notes: tuple[Note, ...]


def read_surveys(table: Table, confidence_level: float | None) -> Surveys:
    notes: list[Note] = []
    frame = table.frame.reindex(columns=["count"])
    errors = _standard_errors(table, confidence_level, notes)
    frame["relative_variance"] = (errors / frame["count"].replace(0, np.nan)) ** 2
    sightability = _sightability(table, notes)
    frame["minimum"], shares = False, np.empty(0)
    if "minimum" in table.frame:
        frame["count"], frame["minimum"], shares = _with_minimum_counts(table, notes)
        frame["minimum"] &= sightability.isna()  # a minimum with its sightability makes an estimate
    corrected = frame["count"].notna() & ~frame["minimum"]
    if _is_corrected_already(table):
        sightability = sightability.mask(table.frame["count"].notna(), 1.0)
    elif sightability.notna().any() and (blank := corrected & sightability.isna()).any():
        notes.append(Note.of("counts.blank_sightability", rows=frame.index[blank].tolist()))
        sightability = sightability.fillna(sightability.mean())
    frame["sightability"] = sightability.where(corrected).fillna(1.0)
    return Surveys(frame, tuple(shares[-_MOST_PAIRS:].tolist()), tuple(notes))


def relative_unit(table: Table, role: str) -> float:
    """The share of the count that 1 stands for in the column of errors, going by its header; 0 if it is in animals."""
    header = fold(table.headers.get(role, ""))
    if says_percent(header):
        return 0.01
    return float(role == "cv" or re.search(r"\bcv\b|coefficient", header) is not None)


def _standard_errors(table: Table, confidence_level: float | None, notes: list[Note]) -> pd.Series:
    """From the column of them, or else from that of CVs, or else from confidence limits. NaN where there is none."""
    frame = table.frame.reindex(columns=["count", "se", "cv"])
    errors = pd.Series(np.nan, frame.index)
    for role in ("se", "cv"):
        share = relative_unit(table, role)
        if role in table.frame and share == 1:
            table.refuse(frame[role] > _LARGEST_CV, role, "write 20% as 0.2, or put (%) in the header")
        if role == "se" and share:
            notes.append(
                Note.of("counts.se_proportion" if share == 1 else "counts.se_percent", header=table.headers["se"])
            )
        errors = errors.where(errors.notna(), frame[role] * (frame["count"] * share if share else 1.0))
    if "lower" in table.frame or "upper" in table.frame:
        return errors.where(errors.notna(), _from_limits(table, confidence_level, notes))
    if confidence_level is not None:
        raise InputError(
            f"A confidence level is given, but no confidence limits were read from {table.source}. Name them with "
            "`--column lower=HEADER` and `--column upper=HEADER`."
        )
    return errors


def _from_limits(table: Table, level: float | None, notes: list[Note]) -> pd.Series:
    """Limits that are nearer to even about the count are taken as normal, and others as lognormal.

    A lower limit of 0 has been cut off, so the upper one alone is used.
    """
    count, lower, upper = (table.frame.reindex(columns=[role])[role] for role in ("count", "lower", "upper"))
    for role, broken in (("lower", lower > count), ("upper", upper < count)):
        if role in table.frame:
            table.refuse(broken, role, "the count must lie between its lower and upper limits")
            remedy = "a limit needs its estimate in the column of counts; if the lower one is a count, enter it there"
            table.refuse(table.frame[role].notna() & count.isna() & _lacks_minimum(table), role, remedy)
    if level is None:
        stated = re.search(r"(?<!\d)([5-9]\d)(?![\d.])", table.headers.get("upper") or table.headers["lower"])
        level = int(stated[1]) / 100 if stated else _USUAL_LEVEL
        if not stated:
            notes.append(Note.of("counts.confidence_assumed", confidence=level))
    notes.append(Note.of("counts.errors_from_limits", "info", confidence=level))
    z, lower, count = float(ndtri((1 + level) / 2)), lower.replace(0, np.nan), count.replace(0, np.nan)
    is_lognormal = (count - np.sqrt(lower * upper)).abs() < (count - (lower + upper) / 2).abs()
    lognormal = count * np.sqrt(np.expm1((np.log(upper / lower) / (2 * z)) ** 2))
    return lognormal.where(is_lognormal, pd.concat([upper - count, count - lower], axis=1).mean(axis=1) / z)


def _lacks_minimum(table: Table) -> pd.Series:
    return table.frame.reindex(columns=["minimum"])["minimum"].isna()


def _sightability(table: Table, notes: list[Note]) -> pd.Series:
    shares = table.frame.reindex(columns=["sightability"])["sightability"]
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


def _with_minimum_counts(table: Table, notes: list[Note]) -> tuple[pd.Series, pd.Series, np.ndarray]:
    """The counts, which of them are minimums, and `Surveys.shares`. The column holds numbers, or yes and no."""
    count, minimum = table.frame["count"], table.frame["minimum"]
    if not pd.api.types.is_numeric_dtype(minimum):
        table.refuse(minimum != "", "minimum", "write the minimum count, or yes if the count in this row is one")
    if minimum.dropna().isin([0, 1]).all() and not (count.isna() & (minimum == 1)).any():
        return count, count.notna() & (minimum == 1), np.empty(0)
    table.refuse(minimum < 0, "minimum", "a count cannot be negative; leave the cell empty if it is not known")
    if (above := minimum > count).any():
        notes.append(Note.of("counts.minimum_above_estimate", rows=count.index[above].tolist()))
    shares = (minimum / count.replace(0, np.nan)).dropna().clip(upper=1.0)
    return count.where(count.notna(), minimum), count.isna() & minimum.notna(), shares.to_numpy()
