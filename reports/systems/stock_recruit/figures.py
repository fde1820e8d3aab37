"""Recruits, or recruits per spawner, against stock: one panel for each stock."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from allee.inference.result import FitResult
from allee.models.arrays import Floats
from allee.models.systems.stock_recruit.raw_figures import pools_of
from allee.models.systems.stock_recruit.stocks import Stock, pairs_by_stock
from allee.reports.plotting import BLUE, GREY, ORANGE, band, log_scale, panels
from allee.reports.systems.stock_recruit.outcomes import model_of

MOST_PANELS = 6
_PANELS_IN_A_ROW = 3
_CURVE_STYLES = ((BLUE, "-"), (ORANGE, "--"))


def against_stock(fit: FitResult, ranked: list[Stock], per_spawner: bool) -> Figure:
    """The fitted curves and the table's own values, for the first few of the `ranked` stocks."""
    shown = ranked[:MOST_PANELS]
    rows = 1 if len(shown) <= _PANELS_IN_A_ROW else 2
    columns = math.ceil(len(shown) / rows)
    figure, grid = panels(rows, columns, 3.5, squeeze=False)
    pairs = pairs_by_stock(fit.table, fit.data, model_of(fit).lag)
    for axes, stock in zip(grid.flat, shown, strict=False):
        _draw_curves(axes, fit, stock, per_spawner)
        _draw_observed(axes, pairs[stock], per_spawner, narrow=len(shown) > 1)
        axes.set_title(stock.label[:24])
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    figure.supxlabel("Stock", fontsize=11)
    figure.supylabel("Recruits per spawner" if per_spawner else "Recruits", fontsize=11)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=2 if per_spawner else 3)
    return figure


def _draw_curves(axes: Axes, fit: FitResult, stock: Stock, per_spawner: bool) -> None:
    """The fit's own curve, and the other if its fit is reliable, each within its interval."""
    sizes = np.geomspace(stock.smallest, stock.largest, 50)
    rivals = [rival for rival in fit.rivals.values() if rival.is_reliable(rival.method)]
    for each, (colour, dash) in zip([fit, *rivals], _CURVE_STYLES, strict=False):
        model = model_of(each)
        draws = each.draws().thinned(1000)
        level = draws[stock.named("typical_recruits")][:, None]
        curve = level * model.shape_of(stock, draws).relative_recruits(sizes, stock.typical)
        if stock.is_counted:
            curve += draws[stock.named("outside_recruits")][:, None]
        if per_spawner:
            curve /= sizes
        band(axes, sizes, curve, fit.options.interval, colour, f"{model.variant_name().title()} curve", dash)


def _draw_observed(axes: Axes, pairs: pd.DataFrame, per_spawner: bool, narrow: bool) -> None:
    """Each pair as a point and, per spawner, the pooled figures that the fit is checked against."""
    if per_spawner:
        pairs = pairs[pairs["stock"] > 0]
    sizes = pairs["stock"].to_numpy()
    values = pairs["recruits"].to_numpy()
    if per_spawner:
        values = values / sizes
    axes.plot(sizes, values, "o", color=GREY, markersize=4, label="Observed", clip_on=False)
    if per_spawner:
        pools = pools_of(pairs)
        middles = [pool.sizes.mean() for pool in pools]
        pooled = [pool.per_spawner for pool in pools]
        label = "Pooled: smallest and largest thirds"
        axes.plot(middles, pooled, "D", color="black", markerfacecolor="white", markersize=7, label=label)
    _scale_by_ratio(axes, "x", sizes, narrow)
    _scale_by_ratio(axes, "y", values, narrow)


def _scale_by_ratio(axes: Axes, axis: Literal["x", "y"], values: Floats, narrow: bool) -> None:
    """A logarithmic axis which, if any of the `values` is 0, turns linear below the others so as to show it."""
    if values.min() > 0:
        log_scale(axes, axis, narrow)
        return
    linear_below = 10.0 ** np.floor(np.log10(values[values > 0].min()))
    axes.set(**{f"{axis}lim": (0, 1.3 * values.max())})
    getattr(axes, f"set_{axis}scale")("symlog", linthresh=linear_below, linscale=0.4)
    getattr(axes, f"{axis}axis").set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
