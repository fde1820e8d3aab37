"""When in the season to make a given number of captures."""

import numpy as np

from allee.models.description.dataset import Dataset
from allee.models.systems.mating.likelihood import COUNTS

_PERIODS = 6
_WINDOWS = {"Evenly through the season": (0, 1), "First third of the season": (0, 1 / 3), "Last third": (2 / 3, 1)}


def designs(data: Dataset, season_days: float, effort: int) -> dict[str, Dataset]:
    """The total of a row stands in its first count, since simulation keeps only the total."""
    totals = np.sum([data[name] for name in COUNTS], axis=0)
    found = {"As now": data.with_columns(dict(zip(COUNTS, (_shared_out(effort, totals), 0, 0), strict=True)))}
    for name, window in _WINDOWS.items():
        edges = np.unique(np.round(season_days * np.linspace(*window, _PERIODS + 1)))
        if len(edges) > 1:
            periods = data.with_rows(np.zeros((len(edges) - 1, len(data.names))))
            days = {"first_day": edges[:-1] + 1, "last_day": edges[1:]}
            periods = periods.with_columns(days | {COUNTS[0]: _shared_out(effort, np.diff(edges))})
            found[name] = data.with_rows(np.vstack([periods.rows, data.rows[data["census_of"] > 0]]))
    return found


def _shared_out(total: int, weights: np.ndarray) -> np.ndarray:
    return np.diff(np.round(total * np.cumsum(weights) / np.sum(weights)), prepend=0)
