"""The figures of the section on the options."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from allee.reports.plotting import BLUE, GREEN, GREY, ORANGE, as_percent, panels
from allee.reports.rendering.blocks import Slider, Sweep


class Bar(NamedTuple):
    """One option in the bar chart. `text` is its `chance` in words, which is printed beside the bar."""

    name: str
    chance: float
    text: str
    is_enough: bool


def option_bars(bars: Sequence[Bar], measure: str, limit: float) -> Figure:
    """A horizontal bar for each option, on an axis named `measure`, with a dashed line at the `limit`."""
    names = [textwrap.fill(bar.name, 28, max_lines=4, placeholder=" …") for bar in bars]
    lines = max(name.count("\n") + 1 for name in names)
    figure, axes = panels(height=1.0 + len(bars) * max(0.42, 0.19 * lines))
    for row, bar in enumerate(bars):
        axes.barh(row, bar.chance, height=0.6, color=BLUE if bar.is_enough else ORANGE)
        axes.text(1.02, row, bar.text, transform=axes.get_yaxis_transform(), va="center", fontsize=10)
    axes.axvline(limit, color=GREY, linestyle="--", linewidth=1.5)
    axes.set_yticks(range(len(bars)), names, fontsize=10)
    axes.tick_params(axis="y", length=0)
    axes.set(xlabel=measure, xlim=(0, 1), xticks=(0, 0.5, 1), ylim=(len(bars) - 0.5, -0.5))
    as_percent(axes, "x")
    return figure


def what_if_curves(sweep: Sweep, sliders: Sequence[Slider]) -> Figure:
    """The what-if panel as a still figure: the curve as things are, and at two other settings of any second slider."""
    figure, axes = panels(height=3.6)
    first = sliders[0]
    second = sliders[1] if len(sliders) > 1 else None
    now = second.start if second else 0
    shown = _positions_shown(now, last=len(sweep.curves) - 1)
    for position, colour, dash in zip(shown, (BLUE, ORANGE, GREEN), ("-", "-.", ":"), strict=False):
        lower, estimate, upper = np.clip(sweep.curves[position], *sweep.limits).T
        label = second.positions[position] if second else ""
        if position == now:
            axes.fill_between(sweep.values, lower, upper, color=colour, alpha=0.18, linewidth=0)
            axes.plot(sweep.values[first.start], estimate[first.start], "o", color="black", zorder=3, clip_on=False)
            label += " (as now)"
        axes.plot(sweep.values, estimate, color=colour, linestyle=dash, label=label)
    axes.axhline(sweep.target, color=GREY, linestyle="--", linewidth=1.5)
    axes.set(title=textwrap.fill(sweep.title, 65), xlabel=first.label, ylim=sweep.limits)
    axes.locator_params(axis="x", integer=sweep.whole)
    axes.xaxis.set_major_formatter(lambda value, _: sweep.across_text(value))
    axes.yaxis.set_major_formatter(lambda value, _: sweep.up_text(value))
    if second:
        figure.legend(loc="outside lower center", ncols=3, title=second.label)
    return figure


def _positions_shown(now: int, last: int) -> list[int]:
    """Up to three positions of a slider: `now` and both ends or, if it is at an end, the middle and the other end."""
    if 0 < now < last:
        return [now, 0, last]
    return list(dict.fromkeys([now, last // 2, last - now]))
