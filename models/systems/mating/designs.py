"""When in the season to make a given number of captures."""

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.systems.mating.likelihood import counts_in

_PERIODS = 6
_WINDOWS = {"Evenly through the season": (0, 1), "First third of the season": (0, 1 / 3), "Last third": (2 / 3, 1)}


def designs(data: Dataset, season_days: float, effort: int) -> dict[str, Dataset]:
    """Ways to make `effort` captures, by name: on the days of `data`, and over each window of the season.

    The total of a row stands in its first count, since simulation keeps only the total.
    """
    totals = counts_in(data).sum(axis=1)
    as_now = data.with_columns({"solitary_males": _shared_out(effort, totals), "solitary_females": 0, "pairs": 0})
    found = {"As now": as_now}
    censuses = data.rows[data["census_of"] > 0]
    for name, (start, end) in _WINDOWS.items():
        edges = np.unique(np.round(season_days * np.linspace(start, end, _PERIODS + 1)))
        if len(edges) > 1:
            found[name] = data.with_rows(np.vstack([_periods(data, edges, effort), censuses]))
    return found


def _periods(data: Dataset, edges: Floats, effort: int) -> Floats:
    """Rows like those of `data`, one for the days between each two `edges`, with the same captures each day."""
    empty = data.with_rows(np.zeros((len(edges) - 1, len(data.names))))
    totals = _shared_out(effort, np.diff(edges))
    return empty.with_columns({"first_day": edges[:-1] + 1, "last_day": edges[1:], "solitary_males": totals}).rows


def _shared_out(total: int, weights: Floats) -> Floats:
    """Whole numbers in proportion to the `weights`. Rounding the running sum makes them add up to `total`."""
    return np.diff(np.round(total * np.cumsum(weights) / np.sum(weights)), prepend=0)
