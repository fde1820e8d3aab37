"""The experiment: each treatment against the control, and figure 1 of Elliott, Betini & Norris 2017 from a fit."""

import math
from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from allee.inference.result import FitResult
from allee.models.systems.fear import evidence
from allee.models.systems.fear.design import TITLE, Design, Response, design_of, observed
from allee.models.systems.fear.effects import ratio
from allee.models.systems.fear.findings import shared_densities
from allee.models.systems.fear.tables import levels, nearest
from allee.reports.plotting import COLOURS, DASHES, GREY, as_percent, band, legend_key, log_scale, panels
from allee.reports.systems.fear.costs import MEASURES

_MARKERS = "os^Dv<"
_BAND_DRAWS = 1000
_POINTS = 40  # along a curve
_LETTER_HEIGHT = 0.06  # as a share of a panel


def ratios(fit: FitResult, response: Response, arms: Sequence[int]) -> Figure:
    """The change from the control in one response, against density: a curve and observed means for each arm."""
    figure, axes = panels(height=3.4)
    design = design_of(fit.data)
    means = _means(fit, response)
    for arm in arms:
        _change(axes, fit, response, arm, _look(arm))
        own = means.loc[arm]
        observed_ratios = own["y"] / means.loc[0, "y"].reindex(own.index)
        axes.plot(own["x"], observed_ratios - 1, **_look(arm) | {"linestyle": "none"})
    _changes_axis(axes, f"{MEASURES[response]},\ncompared with the control")
    _density_axis(axes, design.densities)
    return _with_legend(figure, {design.labels[arm]: _look(arm) for arm in arms})


def each_treatment(fit: FitResult) -> Figure:
    """The change from the control in every response, against density, with a panel for each treatment."""
    design = design_of(fit.data)
    columns = min(len(design.treated), 3)
    rows = math.ceil(len(design.treated) / columns)
    figure, grid = panels(rows, columns, height=1.0 + 2.0 * rows, sharey=True, squeeze=False)
    looks = {MEASURES[response]: _look(i) | {"marker": ""} for i, response in enumerate(design.responses)}
    for axes, arm in zip(grid.flat, design.treated, strict=False):
        for response in design.responses:
            _change(axes, fit, response, arm, looks[MEASURES[response]])
        axes.set_title(_shortened(design.labels[arm], 60 // columns))
        _density_axis(axes, design.ends, "Density")
    for axes in grid.flat[len(design.treated) :]:
        axes.remove()
    _changes_axis(grid[0, 0], "Change")
    return _with_legend(figure, looks)


def responses(fit: FitResult) -> Figure:
    """A panel for each response, with every arm's fitted curve and its observed means."""
    data = fit.data
    design = design_of(data)
    draws = fit.draws().thinned(_BAND_DRAWS)
    rows = len(design.responses)
    figure, grid = panels(rows, height=1.1 + 2.6 * rows + 0.1 * len(design.labels), sharex=True, squeeze=False)
    for axes, response in zip(grid.flat, design.responses, strict=True):
        means = _means(fit, response)
        for arm in range(len(design.labels)):
            look = _look(arm)
            tried = data["density"][data["arm"] == arm]
            x = np.geomspace(tried.min(), tried.max(), _POINTS)
            curves = design.curve(draws, response, arm, x)
            band(axes, x, curves, fit.options.interval, look["color"], dash=look["linestyle"])
            own = means.loc[arm]
            shifted = own["x"] * _dodge(design, arm)
            axes.errorbar(shifted, own["y"], own["se"].fillna(0), **look | {"linestyle": "none"}, elinewidth=1)
        axes.set_ylabel(MEASURES[response])
        _mark_groups(axes, fit, response)
    _density_axis(grid[-1, 0], design.densities)
    return _with_legend(figure, {label: _look(arm) for arm, label in enumerate(design.labels)})


def letters(labels: Sequence[str], differing: Sequence[tuple[str, str]]) -> list[str]:
    """Letters for each label, such that two labels share one unless they are among the pairs `differing`.

    Each letter stands for a group of labels. This is the insert-and-absorb method of Piepho (2004).
    """
    groups = {frozenset(labels)}
    for first, second in differing:
        to_split = {group for group in groups if {first, second} <= group}
        groups -= to_split
        for group in to_split:
            groups |= {group - {first}, group - {second}}
        groups = {group for group in groups if not any(group < other for other in groups)}  # absorb subsets
    ordered = sorted(groups, key=lambda group: sorted(map(labels.index, group)))
    named = [(group, _letter(position)) for position, group in enumerate(ordered)]
    return ["".join(letter for group, letter in named if label in group) for label in labels]


def _letter(position: int) -> str:
    """The letters a to z, and then a′ to z′, and so on."""
    primes, letter = divmod(position, len(ascii_lowercase))
    return ascii_lowercase[letter] + "′" * primes


def _mark_groups(axes: Axes, fit: FitResult, response: Response) -> None:
    """Write each arm's letters in a column above each density, in the order and colours of the legend."""
    design = design_of(fit.data)
    pairs = fit.findings.tables[evidence.PAIRWISE]
    if len(design.labels) > len(COLOURS):
        return
    clear = pairs[(pairs["response"] == TITLE[response]) & (pairs["adjusted_p"] < evidence.LEVEL)]
    low, high = axes.get_ylim()
    axes.set_ylim(low, low + (high - low) / (1 - _LETTER_HEIGHT * len(design.labels)))  # room for the letters
    style: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top", "weight": "bold"}
    for density in design.densities:
        here = clear[clear["density"] == density]
        differing = list(zip(here["treatment"], here["against"], strict=True))
        for arm, text in enumerate(letters(design.labels, differing)):
            axes.text(density, 1 - _LETTER_HEIGHT * arm, text, color=_look(arm)["color"], fontsize=10, **style)


def _means(fit: FitResult, response: Response) -> pd.DataFrame:
    """The observed means by arm and level of density: the density `x`, and the response `y` with its `se`."""
    density = fit.data["density"]
    vials = {"arm": fit.data["arm"], "level": nearest(density, levels(density)), "x": density}
    cells = pd.DataFrame(vials | {"y": observed(fit.data, response)}).dropna().groupby(["arm", "level"])
    return cells.agg(x=("x", "mean"), y=("y", "mean"), se=("y", "sem"))


def _change(axes: Axes, fit: FitResult, response: Response, arm: int, look: dict[str, Any]) -> None:
    """Draw an arm's fitted change from the control, over the densities at which both were tried, and a line at none."""
    design = design_of(fit.data)
    low, high = np.clip(shared_densities(fit.data, arm), *design.ends)
    x = np.geomspace(low, high, _POINTS) if low < high else np.empty(0)
    changes = ratio(design, fit.draws().thinned(_BAND_DRAWS), response, arm, x) - 1
    band(axes, x, changes, fit.options.interval, look["color"], dash=look["linestyle"])
    axes.axhline(0, color=GREY, linewidth=1)


def _changes_axis(axes: Axes, label: str) -> None:
    """Label the changes as percentages, and keep a wide band from stretching the axis past -100% or +200%."""
    low, high = axes.get_ylim()
    axes.set(ylabel=label, ylim=(max(low, -1.05), min(high, 2)))
    as_percent(axes)


def _density_axis(axes: Axes, ticks: Sequence[float], label: str = "Density (adults in a vial or plot)") -> None:
    """Put density on a logarithmic axis, marked only at `ticks`."""
    log_scale(axes)
    axes.set_xticks(ticks, [f"{density:g}" for density in ticks])
    axes.set_xticks([], minor=True)
    axes.set_xlabel(label)


def _with_legend(figure: Figure, looks: dict[str, dict[str, Any]]) -> Figure:
    """Add a legend below `figure`, with a line in each of `looks` beside its name."""
    handles = [legend_key(**look) for look in looks.values()]
    names = [_shortened(name, 28) for name in looks]
    figure.legend(handles, names, loc="outside lower center", ncols=3 if max(map(len, names)) < 20 else 2)
    return figure


def _shortened(label: str, most: int) -> str:
    return label if len(label) <= most else label[: most - 1] + "…"


def _look(arm: int) -> dict[str, Any]:
    """An arm's colour, dashes and marker. Each time the colours come round again, the other two shift by one."""
    turn = (arm + arm // len(COLOURS)) % len(DASHES)
    return {"color": COLOURS[arm % len(COLOURS)], "linestyle": DASHES[turn], "marker": _MARKERS[turn], "markersize": 5}


def _dodge(design: Design, arm: int) -> float:
    """The factor on density that moves an arm's points a little aside from the others'."""
    return (design.ends[1] / design.ends[0]) ** (0.04 * (arm / (len(design.labels) - 1) - 0.5))
