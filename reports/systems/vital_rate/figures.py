"""The rate against population size, through the years and among populations, and its slopes.

Wherever it can, a figure shows the table's own values beside the fitted ones.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.arrays import Floats
from allee.models.shared.formatting import sentence
from allee.models.systems.vital_rate.collars.kaplan_meier import KAPLAN_MEIER
from allee.models.systems.vital_rate.evidence import SLOPES
from allee.models.systems.vital_rate.quantities import Answer, year_label
from allee.models.systems.vital_rate.raw_figures import raw_by_year, tallies_of
from allee.models.systems.vital_rate.rows import among
from allee.models.systems.vital_rate.sizes import SIZE
from allee.models.systems.vital_rate.spans import of_population
from allee.reports.plotting import BLUE, GREEN, GREY, band, log_scale, panels
from allee.reports.wording.phrases import best

_MOST_POINTS = 150
_BINS = 12
_FEWEST_TRIALS = 5
_POINTS_ON_CURVE = 80
_LOG_AXIS_FROM = 5  # the ratio of the largest size to the smallest


def against_size(fit: FitResult, answer: Answer) -> Figure:
    """The fitted curve, as far as the data support it, among the rates that were seen."""
    figure, axes = panels(height=3.3)
    points = _seen_by_size(fit, answer)
    axes.plot(points[SIZE], points["rate"], "o", color=GREY, alpha=0.45, markersize=4, markeredgewidth=0, label="Seen")
    population = answer.rates.population or answer.span.population
    if population and "population" in points and len(answer.rates.populations) > 1:
        own = of_population(points, population)
        # Matplotlib leaves out of a legend any label that begins with an underscore.
        axes.plot(own[SIZE], own["rate"], "o", color=BLUE, markersize=5, label=population.lstrip("_")[:24])
    ends = answer.scale.to_size([*answer.reach, *answer.compared])
    sizes = answer.scale.to_stated(np.geomspace(ends.min(), ends.max(), _POINTS_ON_CURVE))
    band(axes, sizes, answer.rate_at(sizes), fit.options.interval, label="Fitted")
    _mark_target(axes, answer)
    axes.set(ylabel=_title(answer))
    _size_axis(axes, answer, [*answer.observed, *answer.compared])
    if answer.unit:
        axes.yaxis.set_major_formatter(_percent)
    figure.legend(loc="outside right center")
    return figure


def by_year(fit: FitResult, answer: Answer, populations: Sequence[str]) -> Figure:
    """The rate in each year: one panel for a table with one population, or a small one for each of `populations`."""
    populations = populations or [""]
    columns = min(len(populations), 3)
    rows = math.ceil(len(populations) / columns)
    figure, grid = panels(rows, columns, 3.3 if rows == 1 else 1.7 * rows, sharex=True, sharey=True, squeeze=False)
    for axes, population in zip(grid.flat, populations, strict=False):
        _draw_years(axes, fit, answer, population)
        axes.xaxis.set_major_locator(MaxNLocator(8 // columns + 1, integer=True))
    for axes in grid.flat[len(populations) :]:
        axes.set_visible(False)
    figure.supylabel(_title(answer), fontsize=11)
    return figure


def ranked(fit: FitResult, answer: Answer, populations: Mapping[str, Estimate]) -> Figure:
    """The rate of each of the `populations`, in their order."""
    tallies = tallies_of(fit.table, answer.seen)
    return _rates_in_rows(answer, populations, [_pooled(of_population(tallies, name), answer) for name in populations])


def overall(fit: FitResult, answer: Answer) -> Figure:
    """The one rate of a table that has no sizes, populations or years."""
    raw = _pooled(tallies_of(fit.table, answer.seen), answer)
    return _rates_in_rows(answer, {"All records": best(fit, "rate")}, [raw])


def slopes(fit: FitResult, answer: Answer) -> Figure:
    """Each slope behind the verdict, against the slope of no Allee effect."""
    table = fit.findings.tables[SLOPES]
    figure, axes = panels(height=1.3 + 0.35 * len(table))
    _draw_intervals(axes, list(map(sentence, table["slope"])), table[["estimate", "lower", "upper"]].to_numpy())
    axes.axvline(answer.seen.null_slope, color="black", linewidth=1)
    rise = "as neighbours come closer" if answer.scale.is_distance else "with size"
    axes.set(xlabel=f"How steeply the rate rises {rise}")
    return figure


def _draw_years(axes: Axes, fit: FitResult, answer: Answer, population: str) -> None:
    raw = raw_by_year(fit.table, fit.data, population)
    estimates = fit.estimates[fit.method]
    yearly = [estimates[f"yearly_rate[{year_label(population, year)}]"] for year in raw["year"]]
    centre, lower, upper = _columns(yearly).T
    axes.vlines(raw["year"], lower, upper, BLUE, alpha=0.4)
    axes.plot(raw["year"], centre, "o", color=BLUE, markersize=4)
    axes.plot(raw["year"], raw["rate"], "x", color=GREY, markersize=4)
    if KAPLAN_MEIER in fit.findings.tables:
        by_hand = of_population(fit.findings.tables[KAPLAN_MEIER], population)
        axes.plot(by_hand["year"], by_hand["estimate"], "o", color=GREY, markerfacecolor="none", markersize=6)
    _mark_target(axes, answer)
    axes.set_title(population[:22])
    if answer.unit:
        axes.yaxis.set_major_formatter(_percent)


def _rates_in_rows(answer: Answer, estimates: Mapping[str, Estimate], raw: Sequence[float]) -> Figure:
    figure, axes = panels(height=min(1.3 + 0.25 * len(estimates), 3.5))
    _draw_intervals(axes, list(estimates), _columns(list(estimates.values())))
    axes.plot(raw, range(len(raw)), "x", color=GREY)
    axes.set(xlabel=sentence(answer.name))
    if answer.unit:
        axes.xaxis.set_major_formatter(_percent)
    return figure


def _draw_intervals(axes: Axes, labels: Sequence[str], values: Floats) -> None:
    """A point with its interval for each label, from the top down. `values` has the three columns of `_columns`."""
    centre, lower, upper = values.T
    places = np.arange(len(labels))
    axes.hlines(places, lower, upper, BLUE)
    axes.plot(centre, places, "o", color=BLUE)
    axes.set_yticks(places, [label[:28] for label in labels])
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _columns(estimates: Sequence[Estimate]) -> Floats:
    """Shape (estimates, 3): each one's best value, and the lower and upper ends of its interval."""
    return np.array([(each.estimate, each.lower, each.upper) for each in estimates])


def _seen_by_size(fit: FitResult, answer: Answer) -> pd.DataFrame:
    """The table's rate at each size in each population and year, or in bands of size where those are many or tiny."""
    seen = answer.seen
    tallies = tallies_of(fit.table, seen)
    points = tallies.groupby(among(tallies, "population", "year", SIZE), as_index=False)[["events", "sample"]].sum()
    if len(points) > _MOST_POINTS or (seen.is_binary and points["sample"].median() < _FEWEST_TRIALS):
        bands = pd.qcut(tallies[SIZE].rank(), min(_BINS, len(tallies) // 10 + 2), labels=False, duplicates="drop")
        points = tallies.groupby(bands).agg({SIZE: "median", "events": "sum", "sample": "sum"})
    points["rate"] = seen.rate_from(points["events"] / points["sample"])
    points[SIZE] = answer.scale.to_stated(points[SIZE])
    return points


def _pooled(tallies: pd.DataFrame, answer: Answer) -> float:
    return answer.seen.rate_from(float(tallies["events"].sum() / tallies["sample"].sum()))


def _size_axis(axes: Axes, answer: Answer, sizes: Sequence[float]) -> None:
    """Label the axis of `sizes`, and give it a log scale if they are far apart. Such a scale is linear next to 0."""
    if answer.scale.is_distance:
        axes.set(xlabel="Distance to the nearest neighbour")
    elif answer.is_release:
        axes.set(xlabel="Number released")
    else:
        axes.set(xlabel="Population size")
    shift = answer.scale.shift
    if max(sizes) + shift <= _LOG_AXIS_FROM * (min(sizes) + shift):
        return
    if shift:
        axes.set_xscale("symlog", linthresh=shift, linscale=0.3)
        axes.set_xlim(-0.2 * shift, 1.2 * max(sizes))
        axes.xaxis.set_major_formatter("{x:,g}")
    else:
        log_scale(axes)


def _mark_target(axes: Axes, answer: Answer) -> None:
    if answer.target is not None:
        axes.axhline(answer.target, color=GREEN, linestyle="-.", linewidth=1.5, label="Target")


def _title(answer: Answer) -> str:
    return textwrap.fill(sentence(answer.name.removeprefix("the ").removeprefix("number of ")), 32)


def _percent(rate: float, _position: float) -> str:
    return f"{100 * rate:.4g}%"
