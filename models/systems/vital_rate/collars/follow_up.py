"""What is known of a table of collars besides the rows that are fitted."""

from dataclasses import dataclass

import pandas as pd

from allee.models.systems.vital_rate.collars.seasons import Seasons

SEASON_WEIGHT = "season_weight"
"""The column of each row's effort over its true years at risk. It is above 1 for a dangerous part of the year."""
MONTH_SHARES = [f"share_of_month[{month}]" for month in range(1, 13)]
"""The columns of the share of each row's effort that fell in each month, where the table shows the months."""


@dataclass(frozen=True, eq=False)
class FollowUp:
    """How the animals were followed.

    Attributes:
        seasons: None if the table does not show the months.
        kaplan_meier: None if it has no dates.
        records: The `events` (deaths) and `sample` (years at risk) of each record as it stands in the table, before it
            is cut into years. None if only some years of a record are fitted.
    """

    seasons: Seasons | None
    kaplan_meier: pd.DataFrame | None
    records: pd.DataFrame | None
