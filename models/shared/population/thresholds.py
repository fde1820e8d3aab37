"""Searches along a curve of growth, for all draws at once. A condition takes one size, or one size for each draw."""

from collections.abc import Callable
from typing import Any

import numpy as np

from allee.models.arrays import Floats

_HALVINGS = 32


def crossing(holds: Callable[[Any], Any], failing: Floats, holding: Floats) -> Floats:
    """For each draw, where `holds` turns true between a value at which it does not and one at which it does."""
    for _ in range(_HALVINGS):
        middle = (failing + holding) / 2
        good = holds(middle)
        failing, holding = np.where(good, failing, middle), np.where(good, middle, holding)
    return holding


def least(holds: Callable[[Any], Any], steps: Floats) -> Floats:
    """For each draw, the first value along `steps` at which `holds`, or infinity. It need not go on holding."""
    held = np.array([holds(step) for step in steps])
    first = held.argmax(axis=0)
    return np.where(held.any(axis=0), crossing(holds, steps[np.maximum(first - 1, 0)], steps[first]), np.inf)


def settling(grows: Callable[[Any], Any], now: float, steps: int) -> Floats:
    """For each draw, the size at which a population that is declining would stop. NaN if it grows, or is lost."""
    found = -least(lambda size: grows(-size), -np.geomspace(now, 1, steps))
    return np.where(np.isfinite(found) & ~grows(now), found, np.nan)


def threshold(grows: Callable[[Any], Any], sizes: Floats, now: float) -> Floats:
    """For each draw, the size below which a population declines and above which it grows.

    Of several, it is the one that a declining population must next climb past, or else the nearest below `now`. It is
    infinite if the population declines at every size, and 0 if no decline ends as it grows.
    """
    sizes = np.union1d(sizes, [now])
    growing, here = np.array([grows(size) for size in sizes]), int(np.searchsorted(sizes, now))
    turns, places = growing[1:] & ~growing[:-1], np.arange(len(sizes) - 1)[:, None]
    above = np.where(turns & (places >= here) & ~growing[here], places, len(sizes)).min(axis=0)
    below = np.where(turns & (places < here), places, -1).max(axis=0)
    place = np.where(above < len(sizes), above, below)
    found = crossing(grows, sizes[place], sizes[place + 1])
    return np.where(place >= 0, found, np.where(growing.any(axis=0), 0.0, np.inf))
