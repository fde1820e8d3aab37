"""Bears whose status cannot be told, because one that they were caught with is left out."""

import numpy as np
import pandas as pd

from allee.data.schema import YEARLESS
from allee.models.mating import captures

REASON = "caught with a bear that is left out or undated, so that its own status is not known"


def stranded(bears: pd.DataFrame, kept: np.ndarray) -> np.ndarray:
    """Mark the kept bears that would otherwise be counted wrongly, as a female is solitary once her mate is gone."""
    label, together = captures.company(bears)
    known = (bears["sex"] != "") & bears["date"].notna() & bears["age"].notna()
    lost = together & ~(kept & known) & _may_breed(bears)
    affected = _split_by_year(bears, label, together)
    if not lost.any() or not kept.any():
        return affected.to_numpy() & kept
    status = captures.classify(bears[kept]).reindex(bears.index)
    counted = status.isin(["paired", "solitary"]) & together

    with_all = captures.classify(bears[kept | known]).reindex(bears.index)
    changed = counted & (status != with_all) & (label != "")
    unsure = lost & ~known & ~kept
    party = bears.assign(label=label).groupby(["date", "label"]).ngroup().where(together & (label != ""))
    party = party.where(party >= 0)
    affected |= changed | (counted & party.isin(party[changed | unsure].dropna()))
    for row in bears.index[unsure & bears["date"].isna() & (label != "")]:
        affected |= counted & party.isin(_likely_parties(row, bears, label, party))

    spare = counted & (status == "solitary") & (label == "") & ~affected
    unlabelled = lost & (label == "")
    for row in [*bears.index[unlabelled & ~known], *_unmatched(bears[unlabelled & known])]:
        affected.iloc[_likely_mate(row, bears, spare & ~affected)] = True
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


def _likely_parties(row: int, bears: pd.DataFrame, label: pd.Series, party: pd.Series) -> pd.Series:
    """Labels may recur on other days. An undated bear goes with a namesake on the next row, or with them all."""
    namesakes = party.where(label == label[row])
    at = bears.index.get_loc(row)
    beside = namesakes.iloc[max(at - 1, 0) : at + 2].dropna()
    return beside if len(beside) else namesakes.dropna()


def _unmatched(bears: pd.DataFrame) -> pd.Index:
    """The rows that remain once each day's males and females among these are paired with one another."""
    females = (bears["sex"] == "female").groupby(bears["date"])
    pairs = np.minimum(females.transform("sum"), females.transform("size") - females.transform("sum"))
    return bears.index[bears.groupby(["date", "sex"]).cumcount() >= pairs]


def _likely_mate(row: int, bears: pd.DataFrame, spare: pd.Series) -> np.ndarray:
    """Where pairs are marked and not labelled: the position of the nearest marked bear that has no mate, if any."""
    sex, date = bears.loc[row, "sex"], bears.loc[row, "date"]
    positions = np.flatnonzero(spare & (bears["sex"] != sex) & ((bears["date"] == date) | pd.isna(date)))
    return positions[np.argsort(np.abs(positions - bears.index.get_loc(row)), kind="stable")[:1]]
