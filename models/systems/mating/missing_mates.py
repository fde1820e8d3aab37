"""Bears whose status cannot be told, because one that they were caught with is left out."""

import numpy as np
import pandas as pd

from allee.data.schema import YEARLESS
from allee.models.systems.mating import captures

REASON = "caught with a bear that is left out or undated, so that its own status is not known"


def of_unknown_status(bears: pd.DataFrame, kept: np.ndarray) -> np.ndarray:
    """Mark the kept bears that would otherwise be counted wrongly, as a female is solitary once her mate is gone."""
    label, together = captures.groups(bears)
    complete = (bears["sex"] != "") & bears["date"].notna() & bears["age"].notna()
    missing = together & ~(kept & complete) & _may_breed(bears)
    affected = _split_by_year(bears, label, together)
    if not missing.any() or not kept.any():
        return affected.to_numpy() & kept
    status = captures.classify(bears[kept]).reindex(bears.index)
    counted = status.isin(["paired", "solitary"]) & together

    # A labelled group goes whole, if a member's record is incomplete or its absence changes another's status.
    status_with_all = captures.classify(bears[kept | complete]).reindex(bears.index)
    changed = counted & (status != status_with_all) & (label != "")
    incomplete = missing & ~complete & ~kept
    group = bears.assign(label=label).groupby(["date", "label"]).ngroup().where(together & (label != ""))
    group = group.where(group >= 0)
    affected |= changed | (counted & group.isin(group[changed | incomplete].dropna()))
    for row in bears.index[incomplete & bears["date"].isna() & (label != "")]:
        affected |= counted & group.isin(_likely_groups(row, label, group))

    # Where pairs are only marked, each missing bear takes one marked bear that is left without a mate.
    without_mate = counted & (status == "solitary") & (label == "")
    unlabelled = missing & (label == "")
    for row in [*bears.index[unlabelled & ~complete], *_unmatched(bears[unlabelled & complete])]:
        affected.iloc[_likely_mate(row, bears, without_mate & ~affected)] = True
    return affected.to_numpy() & kept


def _may_breed(bears: pd.DataFrame) -> pd.Series:
    mature_at = bears["sex"].map(captures.MATURE_AGE).fillna(min(captures.MATURE_AGE.values()))
    return ~(bears["age"] < mature_at) & ~captures.with_cubs(bears)


def _split_by_year(bears: pd.DataFrame, label: pd.Series, together: pd.Series) -> pd.Series:
    """A bear whose year is missing has another date than the rest of its group."""
    dates = bears["date"].dt
    yearless = together & (dates.year == YEARLESS)
    if not yearless.any():
        return yearless
    day = [dates.month, dates.day, label]
    mixed = [marked.groupby(day, dropna=False).transform("any") for marked in (yearless, together & ~yearless)]
    return together & mixed[0] & mixed[1]


def _likely_groups(row: int, label: pd.Series, group: pd.Series) -> pd.Series:
    """Labels may recur on other days. An undated bear goes with its label on an adjacent row, or else on every row."""
    same_label = group.where(label == label[row])
    at = label.index.get_loc(row)
    adjacent = same_label.iloc[max(at - 1, 0) : at + 2].dropna()
    return adjacent if len(adjacent) else same_label.dropna()


def _unmatched(bears: pd.DataFrame) -> pd.Index:
    """The rows that remain once each day's males and females among these are paired with one another."""
    females = (bears["sex"] == "female").groupby(bears["date"])
    pairs = np.minimum(females.transform("sum"), females.transform("size") - females.transform("sum"))
    return bears.index[bears.groupby(["date", "sex"]).cumcount() >= pairs]


def _likely_mate(row: int, bears: pd.DataFrame, candidates: pd.Series) -> np.ndarray:
    """The position of the nearest candidate of the other sex on that day, if there is one."""
    sex, date = bears.loc[row, "sex"], bears.loc[row, "date"]
    positions = np.flatnonzero(candidates & (bears["sex"] != sex) & ((bears["date"] == date) | pd.isna(date)))
    return positions[np.argsort(np.abs(positions - bears.index.get_loc(row)), kind="stable")[:1]]
