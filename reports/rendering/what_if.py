"""The drawing of a what-if panel, in the coordinates of its SVG. The page's script only chooses among these shapes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from allee.reports.rendering.blocks import Sweep

WIDTH = 420
HEIGHT = 230

# The edges of the plot within it. As in any SVG, y runs downwards.
LEFT = 58
RIGHT = 396
TOP = 12
BOTTOM = 204


@dataclass(frozen=True)
class Drawing:
    """All the shapes of a what-if panel, for the page's template.

    Attributes:
        curves: For each position of the second slider, the paths of the "band" and of the "line".
        markers: For each setting of the sliders, as `Panel.cells` orders them, the marker's path.
        target: The y of the objective's dashed line.
        across: The x and the text of each tick on the horizontal axis, as `up` has the y and text on the vertical one.
    """

    curves: Sequence[dict[str, str]]
    markers: Sequence[str]
    target: float
    across: Sequence[tuple[float, str]]
    up: Sequence[tuple[float, str]]
    frame: tuple[int, int, int, int] = (LEFT, RIGHT, TOP, BOTTOM)
    size: tuple[int, int] = (WIDTH, HEIGHT)


class _Point(NamedTuple):
    """One point of a curve: its x, and the y of the outcome's lower limit, estimate and upper limit."""

    x: float
    lower: float
    estimate: float
    upper: float


def drawing(sweep: Sweep) -> Drawing:
    """Turn a panel's numbers into SVG paths and ticks. An outcome beyond the limits is drawn at the plot's edge."""
    first = sweep.values[0]
    last = sweep.values[-1]
    low, high = sweep.limits

    def x(value: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (value - first) / ((last - first) or 1), 1)

    def y(outcome: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (min(max(outcome, low), high) - low) / (high - low), 1)

    curves = []
    for curve in sweep.curves:
        points = [_Point(x(value), *map(y, ends)) for value, ends in zip(sweep.values, curve, strict=True)]
        curves.append(_band_and_line(points))
    markers = [_marker(x(value), y(curve[i][1])) for i, value in enumerate(sweep.values) for curve in sweep.curves]
    across = [(x(tick), sweep.across_text(tick)) for tick in _ticks(first, last, sweep.whole)]
    up = [(y(tick), sweep.up_text(tick)) for tick in _ticks(low, high, whole=False)]
    return Drawing(curves, markers, y(sweep.target), across, up)


def _band_and_line(points: Sequence[_Point]) -> dict[str, str]:
    """The paths of a curve's interval and of its estimate. Both break wherever the outcome has no value."""
    band = ""
    line = ""
    for has_values, group in groupby(points, lambda point: not math.isnan(sum(point))):
        if has_values:
            run = list(group)
            along_bottom = [(point.x, point.lower) for point in run]
            back_along_top = [(point.x, point.upper) for point in reversed(run)]
            band += _path(along_bottom + back_along_top) + "Z"
            line += _path([(point.x, point.estimate) for point in run])
    return {"band": band, "line": line}


def _path(points: Sequence[tuple[float, float]]) -> str:
    """The SVG path of straight lines through these points."""
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in points)


def _marker(x: float, y: float) -> str:
    """A dot on a stalk from the axis. Where the outcome has no value, there is none."""
    return "" if math.isnan(y) else f"M{x:g} {BOTTOM}V{y:g}m-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"


def _ticks(low: float, high: float, whole: bool) -> list[float]:
    """A few round values from `low` to `high`, which are integers if `whole`."""
    slack = 1e-9 * (high - low)
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    return [float(tick) for tick in ticks if low - slack <= tick <= high + slack]
