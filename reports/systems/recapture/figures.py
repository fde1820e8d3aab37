"""Detection through the years. The figures of survival are those of any rate."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from allee.inference.result import FitResult
from allee.models.systems.recapture.design import study_in
from allee.models.systems.recapture.returns import returns_by_year
from allee.models.systems.vital_rate.quantities import year_label
from allee.reports.plotting import BLUE, GREY, panels

_MOST_PANELS = 12
_FEWEST_KNOWN = 3


def detection_by_year(fit: FitResult) -> Figure:
    """The adults' detection in each year, fitted and by arithmetic, with a panel for each of the first populations."""
    study = study_in(fit.data)
    histories = study.histories
    returns = returns_by_year(histories, study.searched, without_newcomers=False)
    names = histories.populations[:_MOST_PANELS] if len(histories.populations) > 1 else [""]
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure, grid = panels(rows, columns, 3.3 if rows == 1 else 1.7 * rows, sharex=True, sharey=True, squeeze=False)
    for position, (axes, name) in enumerate(zip(grid.flat, names, strict=False)):
        _draw_population(axes, fit, name, returns.loc[position])
        axes.xaxis.set_major_locator(MaxNLocator(8 // columns + 1, integer=True))
    for axes in grid.flat[len(names) :]:
        axes.set_visible(False)
    figure.supylabel("Chance of being seen", fontsize=11)
    return figure


def _draw_population(axes: Axes, fit: FitResult, name: str, returns: pd.DataFrame) -> None:
    """`returns` are by the year in which an interval begins, and the search is at its end."""
    estimates = fit.estimates[fit.method]
    points = []
    for year in returns.index + 1:
        found = estimates.get(f"yearly_detection[{year_label(name, year)}]")
        if found:
            points.append((year, found.estimate, found.lower, found.upper))
    years, centre, lower, upper = np.reshape(points, (-1, 4)).T
    axes.vlines(years, lower, upper, BLUE, alpha=0.4)
    axes.plot(years, centre, "o", color=BLUE, markersize=4)
    known = returns[returns["known"] >= _FEWEST_KNOWN]
    axes.plot(known.index + 1, known["known_seen"] / known["known"], "x", color=GREY, markersize=4)
    axes.set(title=name[:22], ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
