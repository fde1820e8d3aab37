"""The rate against population size, through the years and among populations, and its slopes."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.shared.formatting import sentence
from allee.models.systems.vital_rate.evidence import SLOPES
from allee.models.systems.vital_rate.observations import SIZE
from allee.models.systems.vital_rate.quantities import Answer, year_label
from allee.reports.plotting import BLUE, GREEN, GREY, band, log_scale, panels
from allee.reports.wording.phrases import best

_MOST_POINTS, _BINS = 150, 12
_FEWEST_TRIALS = 5


def _percent(rate: float, _: float) -> str:
    return f"{100 * rate:.4g}%"


def against_size(fit: FitResult, answer: Answer) -> Figure:
    figure, axes = panels(height=3.3)
    sizes = np.geomspace(min(answer.observed[0], answer.compared[0]), max(answer.observed[1], answer.compared[1]), 80)
    points, own = _observed(answer), answer.rates.population
    focal = points["population"] == own if "population" in points and len(answer.rates.populations) > 1 else None
    axes.plot(points[SIZE], points["rate"], "o", color=GREY, alpha=0.45, markersize=4, markeredgewidth=0, label="Seen")
    if focal is not None and focal.any():
        axes.plot(points[SIZE][focal], points["rate"][focal], "o", color=BLUE, markersize=5, label=own.lstrip("_")[:24])
    band(axes, sizes, answer.rates.at(sizes), fit.options.interval, label="Fitted")
    if answer.target is not None:
        axes.axhline(answer.target, color=GREEN, linestyle="-.", linewidth=1.5, label="Target")
    axes.set(xlabel="Number released" if answer.is_release else "Population size", ylabel=_title(answer))
    if sizes[-1] > 5 * sizes[0]:
        log_scale(axes)
    _scale(axes, answer)
    figure.legend(loc="outside right center")
    return figure


def by_year(fit: FitResult, answer: Answer, populations: Sequence[str]) -> Figure:
    """One panel, for a table with one population, or a small one for each of `populations`."""
    columns = min(len(populations), 3) or 1
    rows = -(-len(populations) // columns) or 1
    figure, grid = panels(rows, columns, 3.3 if rows == 1 else 1.7 * rows, sharex=True, sharey=True, squeeze=False)
    estimates = fit.estimates[fit.method]
    for axes, population in zip(grid.flat, populations or [""], strict=False):
        names = {year: f"yearly_rate[{year_label(population, year)}]" for year in answer.seen.labels("year")}
        found = {year: estimates[name] for year, name in names.items() if name in estimates}
        axes.vlines(list(found), *np.transpose([(each.lower, each.upper) for each in found.values()]), BLUE, alpha=0.4)
        axes.plot(list(found), [each.estimate for each in found.values()], "o", color=BLUE, markersize=4)
        if answer.target is not None:
            axes.axhline(answer.target, color=GREEN, linestyle="-.", linewidth=1.5)
        axes.set_title(population[:22])
        axes.xaxis.set_major_locator(MaxNLocator(8 // columns + 1, integer=True))
        _scale(axes, answer)
    for axes in grid.flat[max(len(populations), 1) :]:
        axes.set_visible(False)
    figure.supylabel(_title(answer), fontsize=11)
    return figure


def ranked(answer: Answer, found: dict[str, Estimate]) -> Figure:
    figure, axes = panels(height=min(1.3 + 0.25 * len(found), 3.5))
    _intervals(axes, list(found), [(each.estimate, each.lower, each.upper) for each in found.values()])
    axes.set(xlabel=sentence(answer.name))
    if answer.unit:
        axes.xaxis.set_major_formatter(_percent)
    return figure


def overall(fit: FitResult, answer: Answer) -> Figure:
    return ranked(answer, {"All records": best(fit, "rate")})


def slopes(fit: FitResult, answer: Answer) -> Figure:
    table = fit.findings.tables[SLOPES]
    figure, axes = panels(height=1.3 + 0.35 * len(table))
    _intervals(axes, list(map(sentence, table["slope"])), table[["estimate", "lower", "upper"]].to_numpy().tolist())
    axes.axvline(answer.seen.null_slope, color="black", linewidth=1)
    axes.set(xlabel="How steeply the rate rises with size")
    return figure


def _intervals(axes: Axes, labels: Sequence[str], values: Sequence[Sequence[float]]) -> None:
    centre, lower, upper = np.transpose(values)
    places = np.arange(len(labels))
    axes.hlines(places, lower, upper, BLUE)
    axes.plot(centre, places, "o", color=BLUE)
    axes.set_yticks(places, [label[:28] for label in labels])
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _observed(answer: Answer) -> pd.DataFrame:
    """The rate at each size in each population and year, or in bands of size where those are many or tiny."""
    seen, frame = answer.seen, answer.seen.frame
    frame = frame.assign(effort=1.0) if seen.is_estimated else frame
    points = frame.groupby([name for name in ("population", "year", SIZE) if name in frame], as_index=False)[
        ["response", "effort"]
    ].sum()
    if len(points) > _MOST_POINTS or (seen.is_binary and points["effort"].median() < _FEWEST_TRIALS):
        bins = pd.qcut(frame[SIZE].rank(), min(_BINS, len(frame) // 10 + 2), labels=False, duplicates="drop")
        points = frame.groupby(bins).agg({SIZE: "median", "response": "sum", "effort": "sum"})
    return points.assign(rate=(points["response"] / points["effort"]) ** (12 if seen.monthly else 1))


def _title(answer: Answer) -> str:
    return textwrap.fill(sentence(answer.name.removeprefix("the ").removeprefix("number of ")), 32)


def _scale(axes: Axes, answer: Answer) -> None:
    if answer.unit:
        axes.yaxis.set_major_formatter(_percent)
