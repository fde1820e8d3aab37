"""The counts year by year, and the changes between them, by arithmetic that could be done on the sheet.

Nothing here rests on the filter or on the rows that it reads, so that a fit can be held against it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.shared.population.changes import Changes
from allee.models.systems.counts.reading.surveys import read_surveys
from allee.models.systems.counts.settings import CountsSettings


@dataclass(frozen=True, eq=False)
class Sheet:
    """One population in each of the `years` that has a count, a removal or a release.

    Attributes:
        counts: The mean of that year's counts, each divided by its sightability. NaN if it has none but minimums.
        added_before: The animals released less those removed, where that came before the count.
        added_after: The same, where it came after.
    """

    years: Floats
    counts: Floats
    added_before: Floats
    added_after: Floats

    @property
    def last_count(self) -> tuple[float, float]:
        """The year of the last count, and that count."""
        last = np.flatnonzero(~np.isnan(self.counts))[-1]
        return float(self.years[last]), float(self.counts[last])

    def changes(self, floor: float) -> Changes:
        """The steps with a count at each end and no moves between. A count of 0 is taken as `floor`.

        A step from none to none says nothing of growth, and is left out.
        """
        starts = (self.counts + self.added_after)[:-1]
        ends = (self.counts - self.added_before)[1:]
        is_known = ~np.isnan(starts + ends) & ((starts > 0) | (ends > 0))
        every = Changes(self.years[:-1], self.years[1:], np.maximum(starts, floor), np.maximum(ends, floor))
        return every.taken(is_known)


def sheets_of(table: Table, model: CountsSettings) -> dict[str, Sheet]:
    """The sheet of each population in the table, by its name. A lone population has the name ""."""
    surveys = read_surveys(table, model.confidence_level).frame
    moves = table.frame.reindex(columns=["released", "removed"]).fillna(0.0)
    has_several = "population" in table.frame and table.frame["population"].nunique() > 1
    frame = pd.DataFrame(
        {
            "year": table.frame["year"].to_numpy(dtype=float),
            "size": (surveys["count"] / surveys["sightability"]).to_numpy(),
            "is_minimum": surveys["minimum"].to_numpy(dtype=bool),
            "added": (moves["released"] - moves["removed"]).to_numpy(),
            "name": table.frame["population"].to_numpy() if has_several else "",
        }
    )
    return {str(name): _sheet(rows, model.moves == "before-count") for name, rows in frame.groupby("name")}


def _sheet(rows: pd.DataFrame, moves_first: bool) -> Sheet:
    sizes = rows["size"]
    if (sizes[~rows["is_minimum"]] > 0).any():  # with nothing else, minimums are the counts
        sizes = sizes.mask(rows["is_minimum"])
    counts = sizes.groupby(rows["year"]).mean()
    added = rows["added"].groupby(rows["year"]).sum()
    is_kept = counts.notna() | (added != 0)
    years = counts.index[is_kept].to_numpy()
    moved = added[is_kept].to_numpy()
    none = np.zeros(len(years))
    if moves_first:
        return Sheet(years, counts[is_kept].to_numpy(), added_before=moved, added_after=none)
    return Sheet(years, counts[is_kept].to_numpy(), added_before=none, added_after=moved)
