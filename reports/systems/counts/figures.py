"""Figures of a fit to yearly counts: past and future numbers, growth against size, and risk."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from allee.inference.summaries.intervals import equal_tailed
from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.systems.counts import projection
from allee.models.systems.counts.dynamics import EFFECTS, growth_curves
from allee.models.systems.counts.hindcast import HINDCAST
from allee.models.systems.counts.outlook import Outlook, outlook_of, past_log_sizes
from allee.models.systems.counts.quantities import CRITERION_E, criterion_years
from allee.models.systems.counts.raw_figures import FEWEST_FOR_THIRDS, mean_covariates
from allee.models.systems.counts.rows import COUNT, MINIMUM, YEAR, last_of_each_year, numbers_in
from allee.models.systems.counts.settings import WITH_EFFECT, WITHOUT_EFFECT
from allee.models.systems.counts.sheet import Sheet, sheets_of
from allee.reports.plotting import BLUE, COLOURS, DASHES, GREEN, GREY, ORANGE, as_percent, band, log_scale, panels
from allee.reports.rendering.blocks import Chart
from allee.reports.systems.counts.population import PopulationStory

_FUTURES = 4000
_BAND_DRAWS = 1000
_MOST_PANELS = 12
_LONGEST_TITLE = 24
_CENTRAL = 0.8
_DOTTED: dict[str, Any] = {"color": GREY, "linestyle": ":", "linewidth": 1.5}
_THRESHOLD: dict[str, Any] = {"color": "black", "linestyle": "-.", "linewidth": 1, "label": "Threshold"}


def charts(every: Sequence[PopulationStory]) -> list[Chart]:
    """The figures of the populations, `every` one ranked by risk. The first chart shows the answer."""
    shown = every[:_MOST_PANELS]
    which = f" These are the {len(shown)} populations at most risk." if len(every) > len(shown) else ""
    found = [_projection_chart(shown, which), _growth_chart(shown, which), _risk_chart(every[: len(COLOURS)])]
    assessed = [each for each in every if each.is_assessed]
    if len(every) > 1 and assessed:
        caption = "A bar for each population. Those that pass the dotted line are above the accepted risk."
        alt = "A bar for the risk to each population."
        found.insert(0, Chart("ranking", caption, alt, partial(_ranking, assessed)))
    return found


def _projection_chart(shown: Sequence[PopulationStory], which: str) -> Chart:
    first = shown[0]
    is_alone = len(shown) == 1
    release = _release_to_show(first) if is_alone else 0.0
    if release:
        caption = "Counts (points), and the forecast with and without a release. Shading holds four futures in five."
    elif is_alone and _is_gone(first):
        caption = "Counts (points), and the true number that they suggest (line)."
    else:
        caption = "Counts (points) and the forecast. Dark shading holds four futures in five."
    alt = "Counts and estimated numbers through time, then a fan of projected numbers."
    draw = partial(_multiples, shown, partial(_numbers, release=release), "Year", _size_label(first))
    return Chart("projection", caption + which, alt, draw)


def _growth_chart(shown: Sequence[PopulationStory], which: str) -> Chart:
    first = shown[0]
    lines = "Lines are the model with an Allee effect and without" if first.is_weighed else "The line is the model"
    adjusted = ", and adjusted to the conditions of the forecast" if first.model.covariate else ""
    caption = (
        f"An Allee effect shows as growth that drops towards the left. {lines}. Points are the changes between "
        f"counts, net of removals and releases{adjusted}; errors in counting tilt them down to the right.{which}"
    )
    draw_one = partial(_growth, sheets=sheets_of(first.fit.table, first.model))
    draw = partial(_multiples, shown, draw_one, _size_label(first), "Yearly growth (log scale)")
    return Chart("growth", caption, "Yearly growth against population size, observed and fitted.", draw)


def _risk_chart(shown: Sequence[PopulationStory]) -> Chart:
    caption = "How the risk builds over the years (above), and what a release does to it (below)."
    alt = "The risk of loss against years ahead, and against the number released."
    if shown[0].is_index:
        caption = "How the risk builds over the years."
        alt = "The risk of loss against years ahead."
    caption += " Squares mark the numerical thresholds of IUCN criterion E: a line that passes above one meets it."
    return Chart("risk", caption, alt, partial(_risk, shown))


def _size_label(one: PopulationStory) -> str:
    return one.fit.table.headers.get("count", "Index") if one.is_index else "Number of animals"


def _ranking(every: Sequence[PopulationStory]) -> Figure:
    """A bar for the risk to each population."""
    figure, axes = panels(height=min(1.2 + 0.35 * len(every), 3.5))
    tolerance = every[0].model.risk_tolerance
    colours = [ORANGE if each.risk > tolerance else BLUE for each in every]
    bars = axes.barh(range(len(every)), [each.risk for each in every], height=0.65, color=colours)
    if len(every) <= _MOST_PANELS:
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.bar_label(bars, [each.chance(each.risk) for each in every], padding=3, fontsize=9, bbox=backing)
        axes.set_yticks(range(len(every)), [_short(each.label) for each in every], fontsize=9)
    else:
        axes.set(yticks=[], ylabel="Populations, as in the table")
    axes.axvline(tolerance, **_DOTTED)
    axes.set(xlabel=f"Chance of {every[0].falling}", xlim=(0, 1.12), ylim=(len(every) - 0.5, -0.5))
    as_percent(axes, "x")
    return figure


def _multiples(
    every: Sequence[PopulationStory], draw: Callable[[Axes, PopulationStory, bool], None], across: str, up: str
) -> Figure:
    """A panel for each population, over one legend. `draw` takes axes, a population and whether they are narrow."""
    columns = min(len(every), 2 if len(every) <= 6 else 3)
    rows = math.ceil(len(every) / columns)
    figure, grid = panels(rows, columns, height=3.5 if len(every) == 1 else 1.3 + 1.7 * rows, squeeze=False)
    for axes, one in zip(grid.flat, every, strict=False):
        draw(axes, one, columns > 1)
        if columns > 1:
            axes.set_title(_short(one.label), fontsize=9)
            axes.tick_params(labelsize=8)
    for axes in grid.flat[len(every) :]:
        axes.remove()
    for axes in figure.axes[-columns:]:
        axes.set_xlabel(across)
    figure.supylabel(up, fontsize=11)
    marks = {label: mark for axes in figure.axes for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(marks.values(), marks, loc="outside lower center", ncols=3 if len(marks) > 4 else 4, fontsize=9)
    return figure


def _numbers(axes: Axes, one: PopulationStory, is_narrow: bool, release: float) -> None:
    """One population's counts, the true numbers behind them, and the forecast without and with any `release`."""
    level = one.model.quasi_extinction
    outlook = outlook_of(one.model, one.futures.thinned(_FUTURES), one.fit.data, one.n)
    ends_year = last_of_each_year(one.rows)
    band(axes, one.rows[ends_year, YEAR], _past(one, outlook)[:, ends_year], one.fit.options.interval, BLUE, "Estimate")
    top_of_fans = _draw_forecasts(axes, one, outlook, release)

    bottom = min(one.counts[one.counts > 0].min(), level) / 1.6
    top = max(one.counts.max(), level, min(top_of_fans, 20 * one.counts.max()))
    _draw_counts(axes, one, is_narrow, bottom)
    axes.axhline(level, label="Lost below this", **_DOTTED)
    if bottom < one.threshold < math.inf:
        axes.axhline(one.threshold, **_THRESHOLD)
    axes.set_ylim(bottom, 1.3 * top)
    axes.xaxis.set_major_locator(MaxNLocator(3 if is_narrow else 7, integer=True, steps=[1, 2, 4, 5, 10]))
    log_scale(axes, "y", is_narrow)


def _draw_forecasts(axes: Axes, one: PopulationStory, outlook: Outlook, release: float) -> float:
    """Draw the fan of futures, and a second with any `release`. Return the top of their dark shading."""
    fans = []
    if not _is_gone(one):
        fans.append((outlook, ORANGE, "No release" if release else "Forecast", "--"))
    if release:
        fans.append((replace(outlook, released=release), GREEN, "With a release", "-"))
    years = one.rows[-1, YEAR] + np.arange(outlook.horizon + 1)
    top = 0.0
    for plan, colour, label, dash in fans:
        sizes = np.maximum(projection.sizes_ahead(plan, 1)[:, 0], plan.floor / 100)  # 0 has no place on a log scale
        if not release:
            lower, _, upper = equal_tailed(sizes, one.fit.options.interval)
            axes.fill_between(years, lower, upper, color=colour, alpha=0.08, linewidth=0)
        _, _, upper = band(axes, years, sizes, _CENTRAL, colour, label, dash)
        top = max(top, upper.max())
    return top


def _draw_counts(axes: Axes, one: PopulationStory, is_narrow: bool, bottom: float) -> None:
    """Draw the counts, with those of 0 at the `bottom` of the axes, and the intervals of any hindcast."""
    years = one.rows[:, YEAR]
    sizes = np.where(one.rows[:, COUNT] > 0, numbers_in(one.rows), np.nan)
    is_minimum = one.rows[:, MINIMUM] > 0
    axes.plot(years[~is_minimum], sizes[~is_minimum], "o", ms=2 if is_narrow else 3.5, color="black")
    if is_minimum.any():
        axes.plot(years[is_minimum], sizes[is_minimum], "^", color="black", mfc="none", label="Minimum count")
    empty_years = years[one.rows[:, COUNT] == 0]
    if len(empty_years):
        axes.plot(empty_years, np.full(len(empty_years), bottom), "v", color="black", clip_on=False, label="Count of 0")
    table = one.fit.findings.tables.get(HINDCAST)
    if table is not None:
        if one.label:
            table = table[table["population"] == one.label]
        lower = table["lower"].clip(lower=bottom)
        axes.vlines(table["year"], lower, table["upper"], color=GREY, alpha=0.5, linewidth=1, label="Earlier forecast")


def _growth(axes: Axes, one: PopulationStory, is_narrow: bool, sheets: Mapping[str, Sheet]) -> None:
    """One population's fitted growth against its size, over the changes between its counts."""
    draws = one.fit.draws().thinned(_BAND_DRAWS)
    smallest = one.counts[one.counts > 0].min()
    # The axis reaches below the counts to show a threshold, but not without end.
    leftmost = max(min(smallest / 2, one.threshold / 1.5 or math.inf), smallest / 20)
    grid = np.geomspace(leftmost, 1.3 * one.counts.max(), 80)
    looks = {"either": (BLUE, "Model", "-")}
    if one.is_weighed:
        looks = {WITH_EFFECT: (ORANGE, "With an Allee effect", "--"), WITHOUT_EFFECT: (BLUE, "Without", "-")}
    in_view = [np.array([-0.05, 0.05])]
    for assume, look in looks.items():
        outlook = outlook_of(one.model, draws, one.fit.data, one.n, assume)
        curves = growth_curves(grid, outlook.forms, outlook.inputs) + outlook.conditions.shift[:, None]
        _, median, _ = band(axes, grid, curves, one.fit.options.interval, *look)
        in_view.append(median[grid >= smallest])
    outlook = outlook_of(one.model, draws, one.fit.data, one.n)
    in_view.append(_draw_changes(axes, one, outlook, sheets[one.label], is_narrow))

    axes.axhline(0, color=GREY, linewidth=1)
    axes.axvspan(leftmost, smallest, color=GREY, alpha=0.1, linewidth=0, label="Below any count")
    if leftmost < one.threshold < grid[-1]:
        axes.axvline(one.threshold, **_THRESHOLD)
    heights = np.concatenate(in_view)
    margin = np.ptp(heights) / 4
    axes.set(xlim=grid[[0, -1]], ylim=(heights.min() - margin, heights.max() + margin / 2))
    log_scale(axes, "x", is_narrow)


def _draw_changes(axes: Axes, one: PopulationStory, outlook: Outlook, sheet: Sheet, is_narrow: bool) -> Floats:
    """Draw each change between counts, and their means at the smallest and largest sizes. Return those drawn."""
    changes = sheet.changes(outlook.floor)
    effects = outlook.inputs[:, EFFECTS:].mean(axis=0)
    growth = changes.growth - mean_covariates(one.rows, changes) @ effects + outlook.conditions.shift.mean()
    has_no_zero = np.minimum(changes.starts, changes.ends) > outlook.floor
    size = 2 if is_narrow else 3.5
    axes.plot(changes.starts[has_no_zero], growth[has_no_zero], "o", ms=size, color="black", label="Observed")
    if len(changes) >= FEWEST_FOR_THIRDS:
        thirds = changes.thirds()
        means = [np.average(growth[third], weights=changes.years[third]) for third in thirds]
        lefts = [changes.starts[third].min() for third in thirds]
        rights = [changes.starts[third].max() for third in thirds]
        axes.hlines(means, lefts, rights, color=GREEN, linewidth=2.5, label="Mean of an outer third")
    return growth[has_no_zero]


def _risk(every: Sequence[PopulationStory]) -> Figure:
    """The risk against the years ahead and, for animals, against the number released."""
    first = every[0]
    outlooks = [outlook_of(first.model, one.futures, first.fit.data, one.n) for one in every]
    looks = [
        {"color": colour, "linestyle": dash, "clip_on": False} for colour, dash in zip(COLOURS, DASHES, strict=False)
    ]
    if first.is_index:
        figure, in_time = panels(height=3.5)
    else:
        figure, (in_time, by_release) = panels(2, height=6.2)
        _draw_risk_by_release(by_release, every, outlooks, looks)

    spans = criterion_years(first.model.generation_time)
    years = max(first.model.horizon, *spans.values())
    for outlook, look in zip(outlooks, looks, strict=False):
        in_time.plot(projection.risks(outlook, years, 1).mean(axis=0), **look)
    if len(every) > 1:
        figure.legend(list(in_time.lines), [each.label for each in every], loc="outside lower center", ncols=2)
    for category, span in spans.items():
        _mark_criterion(in_time, category, span, is_on_right=span > years / 2)
    in_time.set(xlabel="Years ahead", ylabel=f"Chance of falling below {first.level}", xlim=(0, years), ylim=(0, 1))
    as_percent(in_time)
    return figure


def _draw_risk_by_release(
    axes: Axes, every: Sequence[PopulationStory], outlooks: Sequence[Outlook], looks: Sequence[Mapping[str, Any]]
) -> None:
    model = every[0].model
    needed = [each.release_needed for each in every if 0 < each.release_needed < math.inf]
    release_lever = model.levers(every[0].fit.data)[0]
    most = max(needed or release_lever.shown or ())
    releases = np.unique(np.round(np.linspace(0, 1.5 * most, 16)))
    for outlook, look in zip(outlooks, looks, strict=False):
        axes.plot(releases, [projection.risk_after(outlook, size) for size in releases], **look)
    axes.axhline(model.risk_tolerance, label="Accepted risk", **_DOTTED)
    axes.legend()
    when = f"each year for {model.release_years} years" if model.release_years > 1 else "now"
    axes.set(xlabel=f"Number released {when}", ylabel=f"Risk within {model.horizon} years")
    axes.set(xlim=(0, releases[-1]), ylim=(0, None))
    as_percent(axes)


def _mark_criterion(axes: Axes, category: str, years: int, is_on_right: bool) -> None:
    """Mark one category's threshold of risk, with its name on the side that has room."""
    point = (years, CRITERION_E[category][0])
    axes.plot(*point, "s", color=GREY, ms=5, clip_on=False)
    offset, side = (-7, "right") if is_on_right else (7, "left")
    name = category.replace("_", " ").title()
    axes.annotate(name, point, (offset, 0), fontsize=9, color=GREY, textcoords="offset points", ha=side, va="center")


def _release_to_show(one: PopulationStory) -> float:
    """The release that is needed, where nothing else is planned and advice can be given. Otherwise 0."""
    is_advised = one.fit.can_advise and one.is_assessed and not one.model.released and not one.model.removed
    return one.release_needed if is_advised and math.isfinite(one.release_needed) else 0.0


def _is_gone(one: PopulationStory) -> bool:
    return bool(one.last_seen) and not one.model.released


def _short(label: str) -> str:
    return label if len(label) <= _LONGEST_TITLE else f"{label[: _LONGEST_TITLE - 1]}…"


def _past(one: PopulationStory, outlook: Outlook) -> Floats:
    """The true number in each row given all the counts, of shape (draws, rows)."""
    means, sds = past_log_sizes(outlook, one.futures.source, max(len(outlook) // _BAND_DRAWS, 1))
    with np.errstate(all="ignore"):
        return np.exp(means + sds * stream(outlook.seed, "past").standard_normal((len(means), 1)))
