"""Growth against size with and without each mechanism, the forecast, and growth year by year."""

import textwrap
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from allee.inference.joining import Joined
from allee.models.arrays import Floats
from allee.models.shared.population.findings import FORECAST
from allee.models.shared.population.growth import Herd
from allee.models.shared.population.raw_figures import raw_growth_by_year
from allee.reports.plotting import BLUE, COLOURS, DASHES, GREY, ORANGE, band, log_scale, panels
from allee.reports.rendering.blocks import Chart
from allee.reports.wording.phrases import best

_POINTS = 80


def charts(fit: Joined, herd: Herd) -> list[Chart]:
    """The population's figures. That of growth leads, or the forecast where nothing depends on size."""
    counts = "Counts (points), and numbers" if herd.parts.census else "Numbers"
    mass = f"{100 * fit.options.interval:g}%"
    found = [
        Chart(
            "forecast",
            f"{counts} with no new action. The band holds {mass} of the futures.",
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
    """Yearly growth against size: as things are, without each mechanism, and as the tables have it."""
    figure, axes = panels(height=3.5)
    settings = herd.settings
    now = float(np.median(herd.size))
    threshold = best(fit, "allee_threshold").estimate
    marked = [now, threshold] if 0 < threshold < np.inf else [now]
    smallest = max(min(settings.quasi_extinction, min(marked) / 2), 1)
    largest = min(max(settings.size_when_large, 2 * max(marked)), settings.largest_size)
    sizes = np.geomspace(smallest, largest, _POINTS)

    def change(case: Herd) -> Floats:
        return np.broadcast_to(case.growth(sizes[:, None]), (_POINTS, herd.parts.count)).T - 1

    band(axes, sizes, change(herd), fit.options.interval, BLUE, "As things are")
    for k, effect in enumerate(herd.parts.effects):
        style = {"color": COLOURS[1 + k % (len(COLOURS) - 1)], "linestyle": DASHES[1 + k % (len(DASHES) - 1)]}
        label = textwrap.shorten(f"Without {effect.name}", 44, placeholder="…")
        axes.plot(sizes, np.median(change(herd.without(effect.name)), axis=0), linewidth=1.5, label=label, **style)
    _draw_raw_growth(axes, herd, smallest, largest)
    axes.axhline(0, color="black", linewidth=1)
    today = float(np.median(herd.growth(herd.size))) - 1
    axes.plot(now, today, "o", color="black", zorder=3)
    axes.annotate("Now", (now, today), xytext=(5, -14), textcoords="offset points")
    axes.set(xlabel="Number of animals", ylabel="Growth in a year", xlim=(smallest, largest))
    log_scale(axes)
    axes.yaxis.set_major_formatter(_signed)
    figure.legend(loc="outside lower center", ncols=2, fontsize=9)
    return figure


def _draw_raw_growth(axes: Axes, herd: Herd, smallest: float, largest: float) -> None:
    """Draw each year's growth by the raw rates, where its size is known. Failing any, draw that between counts."""
    by_year = raw_growth_by_year(herd)
    sizes = np.array([_size_in(herd, year) for year in by_year])
    growth = np.array(list(by_year.values()))
    label = "Each year's raw rates"
    if not np.isfinite(sizes).any() and herd.parts.census:
        changes = herd.parts.census.raw_changes
        sizes = changes.starts
        growth = np.exp(changes.growth)
        label = "Changes between counts"
    is_shown = (smallest <= sizes) & (sizes <= largest)
    if is_shown.any():
        axes.plot(sizes[is_shown], growth[is_shown] - 1, "o", ms=3, color=GREY, mfc="none", label=label)


def _size_in(herd: Herd, year: float) -> float:
    """The population's size in a past `year`: by a rate's table, as stated, or by the counts. Else NaN."""
    for name, rate in herd.rates.items():
        in_table = rate.raw.sizes[rate.raw.years == year][0]
        if np.isfinite(in_table):
            return float(in_table)
        stated = getattr(herd.settings, f"{name}_measured_at")
        if len(stated) == len(rate.years):
            return stated[rate.years.index(year)]
    census = herd.parts.census
    if census and census.years[0] <= year <= census.years[-1]:
        return float(np.median(census.sizes_in([year])))
    return np.nan


def _forecast(fit: Joined, herd: Herd) -> Figure:
    """The number of animals in the years ahead, after any counts."""
    figure, axes = panels(height=3.4)
    table = fit.findings.tables[FORECAST]
    axes.fill_between(table["years_ahead"], table["lower"], table["upper"], color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(table["years_ahead"], table["median"], color=BLUE, label="Middle future")
    axes.axhline(herd.settings.quasi_extinction, color=ORANGE, linestyle="--", linewidth=1.5, label="Lost below this")
    top = max(min(table["upper"].max(), 4 * table["median"].max()), herd.settings.quasi_extinction)
    first_year = 0.0
    census = herd.parts.census
    if census:
        years_ago = census.years - census.years[-1]
        axes.plot(years_ago, census.raw_counts, "o", ms=3, color="black", clip_on=False, label="Counts")
        first_year = years_ago[0]
        # A population that grows without limit would otherwise flatten its counts out of sight.
        highest_count = np.nanmax(census.raw_counts)
        top = max(min(top, 4 * max(highest_count, table["median"].iloc[0])), highest_count)
    axes.set(
        xlabel="Years from now", ylabel="Number of animals", xlim=(first_year, len(table) - 1), ylim=(0, 1.05 * top)
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _years(fit: Joined, herd: Herd) -> Figure:
    """Growth in each year of the studies, by the fits and by the raw rates."""
    figure, axes = panels(height=3.4)
    years = herd.parts.years
    found = [best(fit, f"yearly_growth[{year:g}]") for year in years]
    lower, middle, upper = np.array([(each.lower, each.estimate, each.upper) for each in found]).T - 1
    axes.vlines(years, lower, upper, color=BLUE, linewidth=1.5)
    axes.plot(years, middle, "o", color=BLUE, label="Fitted")
    raw = np.array(list(raw_growth_by_year(herd).values()))
    axes.plot(years, raw - 1, "x", ms=5, color="black", label="From the raw rates")
    figure.legend(loc="outside lower center", ncols=2)
    axes.axhline(0, color=GREY, linewidth=1)
    axes.set(xlabel="Year", ylabel="Growth in the year")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter(lambda year, _: f"{year:.0f}")
    axes.yaxis.set_major_formatter(_signed)
    return figure


def _signed(share: float, _: int) -> str:
    """A tick's label, as '+5%'."""
    return f"{100 * share:+.4g}%".replace("-", "−") if abs(share) > 1e-9 else "0"
