"""Recruits, or recruits per spawner, against stock: one panel for each stock."""

import numpy as np
from matplotlib.figure import Figure

from allee.inference.result import FitResult
from allee.models.systems.stock_recruit.curves import log_changes
from allee.models.systems.stock_recruit.model import StockRecruit
from allee.models.systems.stock_recruit.tables import Stock
from allee.reports.plotting import BLUE, GREY, ORANGE, band, log_scale, panels

MOST = 6


def against_stock(fit: FitResult, ranked: list[Stock], per_spawner: bool) -> Figure:
    shown = ranked[:MOST]
    figure, grid = panels(1 + (len(shown) > 3), 2 if len(shown) == 4 else min(len(shown), 3), 3.5, squeeze=False)
    fits = [each for each in (fit, *fit.rivals.values()) if each is fit or each.is_reliable(each.method)]
    for axes, stock in zip(grid.flat, shown, strict=False):
        sizes, own = (
            np.geomspace(stock.smallest, stock.largest, 50),
            fit.data["population"] == fit.data.extras["stocks"].index(stock),
        )
        for each, colour, dash in zip(fits, (BLUE, ORANGE), ("-", "--"), strict=False):
            model, draws = each.model, each.draws().thinned(1000)
            assert isinstance(model, StockRecruit)
            level, c, bend = (draws[stock.named(name)][:, None] for name in ("typical_recruits", *model.shape_names))
            recruits = level * np.exp(log_changes(model.is_sigmoid, c, bend, sizes, stock.typical))
            label = f"{model.variant_name().title()} curve"
            band(axes, sizes, recruits / sizes if per_spawner else recruits, fit.options.interval, colour, label, dash)
        seen, recruits = fit.data["stock"][own], np.exp(fit.data["log_recruits"][own])
        axes.plot(seen, recruits / seen if per_spawner else recruits, "o", color=GREY, markersize=4, label="Observed")
        axes.set_title(stock.label[:24])
        log_scale(axes, "x", narrow=len(shown) > 1)
        log_scale(axes, "y", narrow=len(shown) > 1)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    figure.supxlabel("Stock", fontsize=11)
    figure.supylabel("Recruits per spawner" if per_spawner else "Recruits", fontsize=11)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=3)
    return figure
