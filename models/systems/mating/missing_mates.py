"""Bears whose status cannot be told, because one that they were caught with is left out."""

import numpy as np
import pandas as pd

from allee.data.schema import YEARLESS
from allee.models.arrays import Flags, Integers
from allee.models.systems.mating import captures

REASON = "caught with a bear that is left out or undated, so that its own status is not known"


def of_unknown_status(bears: pd.DataFrame, kept: Flags) -> Flags:
    """Mark the `kept` bears that would otherwise be counted wrongly, as a female is solitary once her mate is gone."""
    label, together = captures.groups(bears)
    complete = (bears["sex"] != "") & bears["date"].notna() & bears["age"].notna()
    missing = together & ~(kept & complete) & _may_breed(bears)
    affected = _split_by_year(bears, label, together)
    if not missing.any() or not kept.any():
        return affected.to_numpy() & kept

    status = captures.classify(bears[kept]).reindex(bears.index)
    counted = captures.is_counted(status) & together
    status_with_all = captures.classify(bears[kept | complete]).reindex(bears.index)
    changed = counted & (status != status_with_all) & (label != "")
    incomplete = missing & ~complete & ~kept
    affected |= changed | (counted & _in_broken_group(bears, changed, incomplete))

    # Where pairs are only marked, each missing bear takes one marked bear that is left without a mate.
    without_mate = counted & (status == captures.SOLITARY) & (label == "")
    unlabelled = missing & (label == "")
    whole_records = bears[unlabelled & complete]
    unmatched = whole_records.index[~captures.has_partner(whole_records, within="date")]
    for row in [*bears.index[unlabelled & ~complete], *unmatched]:
        affected.iloc[_likely_mate(row, bears, without_mate & ~affected)] = True
    return affected.to_numpy() & kept


def _in_broken_group(bears: pd.DataFrame, changed: pd.Series, incomplete: pd.Series) -> pd.Series:
    """Mark every member of a labelled group in which a bear's status has `changed`, or its record is `incomplete`."""
    label, together = captures.groups(bears)
    group = captures.group_numbers(bears, label).where(together & (label != ""))
    group = group.where(group >= 0)  # an undated bear is in no group
    is_broken = group.isin(group[changed | incomplete].dropna())
    for row in bears.index[incomplete & bears["date"].isna() & (label != "")]:
        is_broken |= group.isin(_likely_groups(row, label, group))
    return is_broken


def _may_breed(bears: pd.DataFrame) -> pd.Series:
    """Mark the bears that are not known to be immature, or to have cubs."""
    mature_at = bears["sex"].map(captures.MATURE_AGE).fillna(min(captures.MATURE_AGE.values()))
    return ~(bears["age"] < mature_at) & ~captures.with_cubs(bears)


def _split_by_year(bears: pd.DataFrame, label: pd.Series, together: pd.Series) -> pd.Series:
    """Mark the groups in which only some bears have a year, so that their dates differ although their day does not."""
    dates = bears["date"].dt
    yearless = together & (dates.year == YEARLESS)
    if not yearless.any():
        return yearless
    day = [dates.month, dates.day, label]
    has_yearless = yearless.groupby(day, dropna=False).transform("any")
    has_dated = (together & ~yearless).groupby(day, dropna=False).transform("any")
    return together & has_yearless & has_dated


def _likely_groups(row: int, label: pd.Series, group: pd.Series) -> pd.Series:
    """The numbers of the groups that the undated bear in `row` may belong to.

    Labels may recur on other days. It goes with its label on an adjacent row, or else with that label on every row.
    """
    same_label = group.where(label == label[row])
    at = label.index.get_loc(row)
    adjacent = same_label.iloc[max(at - 1, 0) : at + 2].dropna()
    return adjacent if len(adjacent) else same_label.dropna()


def _likely_mate(row: int, bears: pd.DataFrame, candidates: pd.Series) -> Integers:
    """The position of the nearest candidate of the other sex on that day, if there is one."""
    date = bears.loc[row, "date"]
    on_that_day = (bears["date"] == date) | pd.isna(date)
    of_other_sex = bears["sex"] != bears.loc[row, "sex"]
    positions = np.flatnonzero(candidates & of_other_sex & on_that_day)
    distances = np.abs(positions - bears.index.get_loc(row))
    return positions[np.argsort(distances, kind="stable")[:1]]
