"""The survival of adults by arithmetic on their histories, with no model.

    survival = (the share of those let go that were seen the next year) / detection

Detection is the share that were seen among the animals known to be alive, because they were seen both before and after
(Manly & Parr 1968).
"""

import numpy as np
import pandas as pd

from allee.models.arrays import Flags
from allee.models.systems.recapture.histories import Histories

_FEWEST_KNOWN = 10


def returns_by_year(histories: Histories, searched: Flags, without_newcomers: bool) -> pd.DataFrame:
    """The counts of each population and interval, indexed by the position of the one and the first year of the other.

    | column | holds |
    |---|---|
    | released | adults let go, if there was a search in the next year; otherwise 0 |
    | returned | those of them that were seen in that year |
    | known, known_seen | adults known to be alive in that year, and those of them that were seen |
    | has_own_detection | whether those are enough. If not, `detection` is that of all years together |
    | survivors | `returned` over `detection`, which chance can put above `released`. NaN if there is no detection |
    """
    times = np.arange(len(histories.years))
    is_new = times == histories.first[:, None]
    is_adult = (times >= histories.first[:, None]) & ~(is_new & histories.is_young[:, None])
    seen_next = np.roll(histories.seen, -1, axis=1)
    sought_next = ~np.roll(histories.unsought, -1, axis=1)
    released = histories.released & is_adult & sought_next
    if without_newcomers:
        released &= ~is_new
    known = is_adult & (times + 1 < histories.last[:, None]) & sought_next
    members = {"released": released, "returned": released & seen_next, "known": known, "known_seen": known & seen_next}

    # A year in which nobody at all was seen is passed over, even if the user has said that it had a search.
    had_search = (searched & (histories.totals(histories.seen) > 0))[:, 1:]
    index = pd.MultiIndex.from_product([range(len(histories.populations)), histories.years[:-1]])
    counts = {name: (histories.totals(marks)[:, :-1] * had_search).ravel() for name, marks in members.items()}
    table = pd.DataFrame(counts, index.set_names(["population", "year"]))

    of_population = table.groupby("population")[["known", "known_seen"]].transform("sum")
    overall = table["known_seen"].sum() / max(table["known"].sum(), 1.0)
    pooled = (of_population["known_seen"] / of_population["known"]).where(of_population["known"] >= _FEWEST_KNOWN)
    table["has_own_detection"] = table["known_seen"] >= _FEWEST_KNOWN
    detection = (table["known_seen"] / table["known"]).where(table["has_own_detection"], pooled.fillna(overall))
    table["detection"] = detection.where(detection > 0)
    table["survivors"] = table["returned"] / table["detection"]
    return table
