"""Figures of a fit to yearly counts: past and future numbers, growth against size, and risk."""

import math
from collections.abc import Callable, Sequence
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
from allee.models.systems.counts.forecast import HINDCAST
from allee.models.systems.counts.outlook import Outlook, outlook_of, past_log_sizes
from allee.models.systems.counts.quantities import CRITERION_E, criterion_years
from allee.models.systems.counts.rows import COUNT, COVARIATES, MINIMUM, RELEASED, REMOVED, YEAR, numbers_in
from allee.models.systems.counts.settings import WITH_EFFECT, WITHOUT_EFFECT
from allee.reports.plotting import BLUE, COLOURS, DASHES, GREEN, GREY, ORANGE, as_percent, band, log_scale, panels
from allee.reports.rendering.blocks import Chart
from allee.reports.systems.counts.population import PopulationStory

_FUTURES = 4000
_BAND_DRAWS = 1000
_MOST_PANELS = 12
_DOTTED: dict[str, Any] = {"color": GREY, "linestyle": ":", "linewidth": 1.5}
_THRESHOLD: dict[str, Any] = {"color": "black", "linestyle": "-.", "linewidth": 1, "label": "Threshold"}


def charts(every: Sequence[PopulationStory]) -> list[Chart]:
    """`every` is ranked by risk. The first chart shows the answer."""
    first, shown, is_alone = every[0], every[:_MOST_PANELS], len(every) == 1
    which = f" These are the {len(shown)} populations at most risk." if len(every) > len(shown) else ""
    release = _release_to_show(first) if is_alone else 0.0
    numbers = "Counts (points) and the forecast. Dark shading holds four futures in five."
    if release:
        numbers = "Counts (points), and the forecast with and without a release. Shading holds four futures in five."
    elif is_alone and _is_gone(first):
        numbers = "Counts (points), and the true number that they suggest (line)."
    lines = "Lines are the model with an Allee effect and without" if first.is_weighed else "The line is the model"
    adjusted = ", and adjusted to the conditions of the forecast" if first.model.covariate else ""
    found = [
        Chart(
            "projection",
            numbers + which,
            "Counts and estimated numbers through time, then a fan of projected numbers.",
            partial(_multiples, shown, partial(_numbers, release=release), "Year", "Number of animals"),
        ),
        Chart(
            "growth",
            f"An Allee effect shows as growth that drops towards the left. {lines}. Points are the changes between "
            f"counts, net of removals and releases{adjusted}; errors in counting tilt them down to the right.{which}",
            "Yearly growth against population size, observed and fitted.",
            partial(_multiples, shown, _growth, "Number of animals", "Yearly growth (log scale)"),
        ),
        Chart(
            "risk",
            "How the risk builds over the years (above), and what a release does to it (below). Squares mark the "
            "numerical thresholds of IUCN criterion E: a line that passes above one meets it.",
            "The risk of loss against years ahead, and against the number released.",
            partial(_risk, every[: len(COLOURS)]),
        ),
    ]
    assessed = [each for each in every if each.is_assessed]
    if is_alone or not assessed:
        return found
    caption = "A bar for each population. Those that pass the dotted line are above the accepted risk."
    return [Chart("ranking", caption, "A bar for the risk to each population.", partial(_ranking, assessed)), *found]


def _ranking(every: Sequence[PopulationStory]) -> Figure:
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
    """A panel for each population, over one legend."""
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
    rows, level, mass = one.rows, one.model.quasi_extinction, one.fit.options.interval
    outlook = outlook_of(one.model, one.futures.thinned(_FUTURES), one.fit.data, one.n)
    last, highest = np.append(np.diff(rows[:, YEAR]) > 0, True), max(one.counts.max(), level)
    band(axes, rows[last, YEAR], _past(one, outlook)[:, last], mass, BLUE, "Estimate")
    years = rows[-1, YEAR] + np.arange(outlook.horizon + 1)
    fans = [] if _is_gone(one) else [(outlook, ORANGE, "No release" if release else "Forecast", "--")]
    if release:
        fans.append((replace(outlook, released=release), GREEN, "With a release", "-"))
    for plan, colour, label, dash in fans:
        future = np.maximum(projection.sizes_ahead(plan, 1)[:, 0], plan.floor / 100)
        if not release:
            axes.fill_between(years, *equal_tailed(future, mass)[::2], color=colour, alpha=0.08, linewidth=0)
        highest = max(highest, min(band(axes, years, future, 0.8, colour, label, dash)[2].max(), 20 * one.counts.max()))

    bottom = min(one.counts[one.counts > 0].min(), level) / 1.6
    seen, is_minimum = np.where(rows[:, COUNT] > 0, numbers_in(rows), np.nan), rows[:, MINIMUM] > 0
    axes.plot(rows[~is_minimum, YEAR], seen[~is_minimum], "o", ms=2 if is_narrow else 3.5, color="black")
    if is_minimum.any():
        axes.plot(rows[is_minimum, YEAR], seen[is_minimum], "^", color="black", mfc="none", label="Minimum count")
    if len(zeros := rows[rows[:, COUNT] == 0, YEAR]):
        axes.plot(zeros, np.full(len(zeros), bottom), "v", color="black", clip_on=False, label="Count of 0")
    if (table := one.fit.findings.tables.get(HINDCAST)) is not None:
        table = table[table["population"] == one.label] if one.label else table
        ends = table["lower"].clip(lower=bottom), table["upper"]
        axes.vlines(table["year"], *ends, color=GREY, alpha=0.5, linewidth=1, label="Earlier forecast")
    axes.axhline(level, label="Lost below this", **_DOTTED)
    if bottom < one.threshold < math.inf:
        axes.axhline(one.threshold, **_THRESHOLD)
    axes.set_ylim(bottom, 1.3 * highest)
    axes.xaxis.set_major_locator(MaxNLocator(3 if is_narrow else 7, integer=True, steps=[1, 2, 4, 5, 10]))
    log_scale(axes, "y", is_narrow)


def _growth(axes: Axes, one: PopulationStory, is_narrow: bool) -> None:
    draws, smallest = one.fit.draws().thinned(_BAND_DRAWS), one.counts[one.counts > 0].min()
    lowest = max(min(smallest / 2, one.threshold / 1.5 or math.inf), smallest / 20)
    grid, medians = np.geomspace(lowest, 1.3 * one.counts.max(), 80), []
    cases = {WITH_EFFECT: (ORANGE, "With an Allee effect", "--"), WITHOUT_EFFECT: (BLUE, "Without", "-")}
    for assume, look in (cases if one.is_weighed else {"either": (BLUE, "Model", "-")}).items():
        outlook = outlook_of(one.model, draws, one.fit.data, one.n, assume)
        curves = growth_curves(grid, outlook.forms, outlook.inputs) + outlook.conditions.shift[:, None]
        medians.append(band(axes, grid, curves, one.fit.options.interval, *look)[1][grid >= smallest])
    outlook = outlook_of(one.model, draws, one.fit.data, one.n)
    explained = one.rows[:, COVARIATES:] @ outlook.inputs[:, EFFECTS:].mean(axis=0) - outlook.conditions.shift.mean()
    sizes, changes = _changes(one.rows, explained)
    axes.plot(sizes, changes, "o", ms=2 if is_narrow else 3.5, color="black", label="Observed")
    axes.axhline(0, color=GREY, linewidth=1)
    axes.axvspan(lowest, smallest, color=GREY, alpha=0.1, linewidth=0, label="Below any count")
    if lowest < one.threshold < grid[-1]:
        axes.axvline(one.threshold, **_THRESHOLD)
    shown = np.concatenate([changes, *medians, [-0.05, 0.05]])
    margin = np.ptp(shown) / 4
    axes.set(xlim=grid[[0, -1]], ylim=(shown.min() - margin, shown.max() + margin / 2))
    log_scale(axes, "x", is_narrow)


def _risk(every: Sequence[PopulationStory]) -> Figure:
    fit, model = every[0].fit, every[0].model
    figure, (in_time, by_release) = panels(2, height=6.2)
    spans, needed = criterion_years(model.generation_time), [each.best("release_needed").estimate for each in every]
    years, usual = max(model.horizon, *spans.values()), max(model.levers(fit.data)[0].shown or ())
    most = max([size for size in needed if 0 < size < math.inf] or [usual])
    releases = np.unique(np.round(np.linspace(0, 1.5 * most, 16)))
    for one, colour, dash in zip(every, COLOURS, DASHES, strict=False):
        outlook = outlook_of(model, one.futures, fit.data, one.n)
        look: dict[str, Any] = {"color": colour, "linestyle": dash, "clip_on": False}
        in_time.plot(projection.risks(outlook, years, 1).mean(axis=0), **look)
        by_release.plot(releases, [projection.risk_after(outlook, size) for size in releases], **look)
    if len(every) > 1:
        figure.legend(list(in_time.lines), [each.label for each in every], loc="outside lower center", ncols=2)
    for name, span in spans.items():
        point, (offset, side) = (span, CRITERION_E[name][0]), (-7, "right") if span > years / 2 else (7, "left")
        in_time.plot(*point, "s", color=GREY, ms=5, clip_on=False)
        place: dict[str, Any] = {"textcoords": "offset points", "ha": side, "va": "center"}
        in_time.annotate(name.replace("_", " ").title(), point, (offset, 0), fontsize=9, color=GREY, **place)
    by_release.axhline(model.risk_tolerance, label="Accepted risk", **_DOTTED)
    by_release.legend()
    when = f"each year for {model.release_years} years" if model.release_years > 1 else "now"
    in_time.set(xlabel="Years ahead", ylabel=f"Chance of falling below {every[0].level}", xlim=(0, years), ylim=(0, 1))
    by_release.set(xlabel=f"Number released {when}", ylabel=f"Risk within {model.horizon} years")
    by_release.set(xlim=(0, releases[-1]), ylim=(0, None))
    as_percent(in_time)
    as_percent(by_release)
    return figure


def _release_to_show(one: PopulationStory) -> float:
    """The release that is needed, where nothing else is planned and advice can be given. Otherwise 0."""
    needed = one.best("release_needed").estimate
    is_advised = one.fit.can_advise and one.is_assessed and not one.model.released and not one.model.removed
    return needed if is_advised and math.isfinite(needed) else 0.0


def _is_gone(one: PopulationStory) -> bool:
    return bool(one.last_seen) and not one.model.released


def _short(label: str) -> str:
    return label if len(label) <= 24 else f"{label[:23]}…"


def _past(one: PopulationStory, outlook: Outlook) -> Floats:
    """The true number in each row given all the counts, of shape (draws, rows)."""
    means, sds = past_log_sizes(outlook, one.futures.source, max(len(outlook) // _BAND_DRAWS, 1))
    with np.errstate(all="ignore"):
        return np.exp(means + sds * stream(outlook.seed, "past").standard_normal((len(means), 1)))


def _changes(rows: Floats, explained: Floats) -> tuple[Floats, Floats]:
    """The number left after each year's survey, and its growth per year to the next, where nothing came between.

    `explained` is what to take from yearly growth after each row.
    """
    so_far = np.append(0.0, np.cumsum(explained[:-1] * np.diff(rows[:, YEAR])))
    kept = ~np.isnan(rows[:, COUNT]) | rows[:, [REMOVED, RELEASED]].any(axis=1)
    rows = rows[kept]
    years, year = np.unique(rows[:, YEAR], return_inverse=True)
    seen = ~np.isnan(rows[:, COUNT]) & (rows[:, MINIMUM] == 0)
    added, before_count = rows[:, RELEASED] - rows[:, REMOVED], np.append(np.diff(rows[:, YEAR]) == 0, False)
    with np.errstate(all="ignore"):
        counts = np.bincount(year, np.where(seen, numbers_in(rows), 0.0)) / np.bincount(year, seen)
        left = (counts + np.bincount(year, added * ~before_count))[:-1]
        changes = np.log((counts - np.bincount(year, added * before_count))[1:] / left) / np.diff(years)
    changes -= np.diff(np.bincount(year, so_far[kept]) / np.bincount(year)) / np.diff(years)
    known = np.isfinite(changes) & (left > 0)
    return left[known], changes[known]
