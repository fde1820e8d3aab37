"""Growth against size with and without each mechanism, the forecast, and growth year by year."""

import textwrap
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from allee.inference.joining import Joined
from allee.models.shared.population.findings import FORECAST
from allee.models.shared.population.growth import Herd
from allee.reports.plotting import BLUE, COLOURS, DASHES, GREY, ORANGE, band, log_scale, panels
from allee.reports.rendering.blocks import Chart
from allee.reports.wording.phrases import best

_POINTS = 80


def charts(fit: Joined, herd: Herd) -> list[Chart]:
    """Where nothing depends on size, the forecast leads."""
    mass = f"{100 * fit.options.interval:g}%"
    found = [
        Chart(
            "forecast",
            f"Numbers with no new action. The band holds {mass} of the futures.",
            "The number of animals in each year ahead, with its interval and the level that counts as lost.",
            partial(_forecast, fit, herd),
        )
    ]
    if herd.parts.effects:
        caption = f"Yearly growth at each size, with its {mass} interval. Below zero, numbers fall."
        alt = "Yearly growth against population size, as things are and without each mechanism."
        found.insert(0, Chart("growth", caption, alt, partial(_growth, fit, herd)))
    if herd.parts.years:
        caption = f"The growth that each year's survival and recruitment imply, with {mass} intervals."
        found.append(Chart("years", caption, "Yearly growth in each year of the studies.", partial(_years, fit, herd)))
    return found


def _growth(fit: Joined, herd: Herd) -> Figure:
    figure, axes = panels(height=3.5)
    now, settings, threshold = float(np.median(herd.size)), herd.settings, best(fit, "allee_threshold").estimate
    marked = [now, threshold] if 0 < threshold < np.inf else [now]
    smallest = max(min(settings.quasi_extinction, min(marked) / 2), 1)
    largest = min(max(settings.size_when_large, 2 * max(marked)), settings.largest_size)
    sizes = np.geomspace(smallest, largest, _POINTS)

    def change(case: Herd) -> np.ndarray:
        return np.broadcast_to(case.growth(sizes[:, None]), (_POINTS, herd.parts.count)).T - 1

    band(axes, sizes, change(herd), fit.options.interval, BLUE, "As things are")
    for k, effect in enumerate(herd.parts.effects):
        style = {"color": COLOURS[1 + k % (len(COLOURS) - 1)], "linestyle": DASHES[1 + k % (len(DASHES) - 1)]}
        label = textwrap.shorten(f"Without {effect.name}", 44, placeholder="…")
        axes.plot(sizes, np.median(change(herd.without(effect.name)), axis=0), linewidth=1.5, label=label, **style)
    axes.axhline(0, color="black", linewidth=1)
    today = float(np.median(herd.growth(herd.size))) - 1
    axes.plot(now, today, "o", color="black", zorder=3)
    axes.annotate("Now", (now, today), xytext=(5, -14), textcoords="offset points")
    axes.set(xlabel="Number of animals", ylabel="Growth in a year", xlim=(smallest, largest))
    log_scale(axes)
    axes.yaxis.set_major_formatter(_signed)
    figure.legend(loc="outside lower center", ncols=2, fontsize=9)
    return figure


def _forecast(fit: Joined, herd: Herd) -> Figure:
    figure, axes = panels(height=3.4)
    table = fit.findings.tables[FORECAST]
    axes.fill_between(table["years_ahead"], table["lower"], table["upper"], color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(table["years_ahead"], table["median"], color=BLUE, label="Middle future")
    axes.axhline(herd.settings.quasi_extinction, color=ORANGE, linestyle="--", linewidth=1.5, label="Counts as lost")
    top = max(min(table["upper"].max(), 4 * table["median"].max()), herd.settings.quasi_extinction)
    axes.set(xlabel="Years from now", ylabel="Number of animals", xlim=(0, len(table) - 1), ylim=(0, 1.05 * top))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _years(fit: Joined, herd: Herd) -> Figure:
    figure, axes = panels(height=3.4)
    years = herd.parts.years
    found = [best(fit, f"yearly_growth[{year:g}]") for year in years]
    lower, middle, upper = np.array([(each.lower, each.estimate, each.upper) for each in found]).T - 1
    axes.vlines(years, lower, upper, color=BLUE, linewidth=1.5)
    axes.plot(years, middle, "o", color=BLUE)
    axes.axhline(0, color=GREY, linewidth=1)
    axes.set(xlabel="Year", ylabel="Growth in the year")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter(lambda year, _: f"{year:.0f}")
    axes.yaxis.set_major_formatter(_signed)
    return figure


def _signed(share: float, _: int) -> str:
    return f"{100 * share:+.4g}%".replace("-", "−") if abs(share) > 1e-9 else "0"
