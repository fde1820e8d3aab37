"""Where a curve of growth crosses zero, for all draws at once.

`grows` takes one size, or one size for each draw, and says for each draw whether the population grows there.
"""

from collections.abc import Callable

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.shared.roots import bisect_each, least_each

Grows = Callable[[float | Floats], Flags]


def settling(grows: Grows, now: float, steps: int) -> Floats:
    """For each draw, the size at which a population that is declining would stop. NaN if it grows, or is lost."""
    # The search finds a least value, so it is given the sizes with their signs turned, from `now` down to 1.
    found = -least_each(lambda size: grows(-size), -np.geomspace(now, 1, steps))
    return np.where(np.isfinite(found) & ~grows(now), found, np.nan)


def threshold(grows: Grows, sizes: Floats, now: float) -> Floats:
    """For each draw, the size below which a population declines and above which it grows, sought among `sizes`.

    Of several, it is the one that a declining population must next climb past, or else the nearest below `now`. It is
    infinite if the population declines at every size, and 0 if no decline ends as it grows.
    """
    sizes = np.union1d(sizes, [now])
    here = int(np.searchsorted(sizes, now))
    is_growing = np.array([grows(size) for size in sizes])  # (sizes, draws)
    turns_to_growth = is_growing[1:] & ~is_growing[:-1]  # in the gap after each size
    gaps = np.arange(len(sizes) - 1)[:, None]

    next_above = np.where(turns_to_growth & (gaps >= here) & ~is_growing[here], gaps, len(sizes)).min(axis=0)
    next_below = np.where(turns_to_growth & (gaps < here), gaps, -1).max(axis=0)
    gap = np.where(next_above < len(sizes), next_above, next_below)  # -1 where there is none
    found = bisect_each(grows, sizes[gap], sizes[gap + 1])
    without_one = np.where(is_growing.any(axis=0), 0.0, np.inf)
    return np.where(gap >= 0, found, without_one)
