"""A picture of a table's own values, before any model has touched them."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from allee.data.roles import OUT_OF
from allee.data.schema import Layout
from allee.data.table import Table

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_SIZES = ("population_size", "density", "prey", "prey_1")  # the roles that measure abundance
_MOST_POINTS = 20_000
_MARKERS = "os^Dv<"


@dataclass(frozen=True)
class Plot:
    """A scatter plot of two columns of a table. Two plots are equal if they would look the same.

    Attributes:
        x: The role on the horizontal axis, as `y` is that on the vertical one.
        headers: The header of each role that can be drawn.
        stamp: Words printed on the figure.
        digest: Of the table.
        image: The picture, as a data address.
    """

    x: str
    y: str
    headers: Mapping[str, str]
    stamp: str
    digest: str
    image: str = field(default="", compare=False)


def plot_of(table: Table, layout: Layout, chosen: Mapping[str, str], earlier: Plot | None) -> Plot | None:
    """Draw a table, or return None if it has fewer than two columns of numbers or dates.

    `chosen` may have a role under "x" and under "y". The `earlier` plot is returned if this one would be the same.
    """
    from allee.reports.plotting import drawn, rendered

    frame = table.frame
    headers = {role: table.headers.get(role, role) for role in frame if frame[role].dtype.kind in "fiuM"}
    if len(headers) < 2:
        return None
    shares = {f"{part} / {whole}": (part, whole) for part, whole in OUT_OF if part in headers and whole in headers}
    for name, (part, whole) in shares.items():  # the bare count would rise with abundance, and mimic an Allee effect
        frame = frame.assign(**{name: frame[part] / frame[whole].where(frame[whole] > 0)})
        headers[name] = f"{headers[part]} / {headers[whole]}"

    x, y = _axes(layout, list(headers), list(shares), chosen)
    plot = Plot(x, y, headers, _stamp(table), table.digest())
    if plot == earlier:
        return earlier
    figure = drawn(partial(_draw, frame, plot, over_time=x in _times(layout)), plot.stamp)
    return replace(plot, image="data:image/png;base64," + base64.b64encode(rendered(figure)).decode())


def _axes(layout: Layout, drawable: Sequence[str], shares: Sequence[str], chosen: Mapping[str, str]) -> tuple[str, str]:
    """The roles for x and y: those `chosen`, or else a share or the first response against time or abundance."""

    def first_drawable(*roles: str) -> str:
        return next(role for role in (*roles, *drawable) if role in drawable)

    times = _times(layout)
    needed = [f"{column.role}_1" if column.numbered else column.role for column in layout.columns if column.required]
    x = first_drawable(chosen.get("x", ""), *times, *_SIZES, *needed)
    responses = [role for role in (*needed, *drawable) if role != x and role not in times]
    y = first_drawable(chosen.get("y", ""), *shares, *responses)
    return x, y


def _times(layout: Layout) -> list[str]:
    """The roles of the years and dates that a layout needs."""
    return [column.role for column in layout.columns if column.required and column.kind in ("year", "date")]


def _stamp(table: Table) -> str:
    """The words on the figure that say if its data are simulated, or only some of the rows."""
    marks = []
    if table.simulated:
        marks.append("SIMULATED DATA")
    if len(table.frame) > _MOST_POINTS:
        marks.append(f"{_MOST_POINTS:,} rows, evenly spaced")
    return " · ".join(marks)


def _draw(frame: pd.DataFrame, plot: Plot, over_time: bool) -> "Figure":
    """The figure. A group's points are joined by a line if they run `over_time`, with one for each time."""
    from allee.reports.plotting import COLOURS, panels

    if len(frame) > _MOST_POINTS:
        frame = frame.iloc[[i * len(frame) // _MOST_POINTS for i in range(_MOST_POINTS)]]
    groups = _groups(frame, plot, most=len(COLOURS))
    figure, axes = panels(height=2.7)
    lines = []
    for i, (_, rows) in enumerate(groups):
        rows = rows.sort_values(plot.x)
        is_joined = over_time and rows[plot.x].is_unique
        style = {"linestyle": "-" if is_joined else "", "linewidth": 1, "markersize": 4.5, "alpha": 0.8}
        lines += axes.plot(rows[plot.x], rows[plot.y], color=COLOURS[i], marker=_MARKERS[i], **style)
    if len(lines) > 1:
        axes.legend(lines, [str(name)[:24] or "(blank)" for name, _ in groups], loc="upper left", bbox_to_anchor=(1, 1))
    _label_axis(axes.xaxis, frame[plot.x], plot.headers[plot.x])
    _label_axis(axes.yaxis, frame[plot.y], plot.headers[plot.y])
    is_amount = frame[plot.y].dtype.kind != "M" and plot.y != "year"
    if is_amount and frame[plot.y].min() > 0:  # an axis from 0 does not exaggerate small changes
        axes.set_ylim(0, 1.08 * frame[plot.y].max())
    return figure


def _groups(frame: pd.DataFrame, plot: Plot, most: int) -> list[tuple[object, pd.DataFrame]]:
    """The rows by the first column of labels that varies. All are one group if none does, or if it has over `most`."""
    labels = [role for role in frame if role not in plot.headers and frame[role].nunique() > 1]
    if labels and frame[labels[0]].nunique() <= most:
        return list(frame.groupby(labels[0], sort=False))
    return [("", frame)]


def _label_axis(axis: "Axis", values: pd.Series, header: str) -> None:
    """Give an axis its title, and ticks that suit dates or numbers."""
    from matplotlib.dates import DateFormatter
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axis.set_label_text(header[:60])
    if values.dtype.kind == "M":
        axis.set_major_formatter(DateFormatter("%d %b" if values.dt.year.nunique() == 1 else "%b %Y"))
        axis.set_major_locator(MaxNLocator(6, integer=True))
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=bool((values % 1 == 0).all())))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
