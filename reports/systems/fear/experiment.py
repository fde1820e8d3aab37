"""The experiment: each treatment against the control, and figure 1 of Elliott, Betini & Norris 2017 from a fit."""

from collections.abc import Sequence
from itertools import count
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
from allee.models.systems.fear.tables import levels, nearest
from allee.reports.plotting import COLOURS, DASHES, GREY, as_percent, band, legend_key, log_scale, panels
from allee.reports.systems.fear.costs import MEASURES

_MARKERS = "os^Dv<"
_BAND_DRAWS = 1000


def ratios(fit: FitResult, response: Response, arms: Sequence[int]) -> Figure:
    figure, axes = panels(height=3.4)
    design, means = design_of(fit.data), _means(fit, response)
    for arm in arms:
        _change(axes, fit, response, arm, _look(arm))
        seen = (means["y"][arm] / means["y"][0]).reindex(means["y"][arm].index)
        axes.plot(means["x"][arm], seen - 1, **_look(arm) | {"linestyle": "none"})
    _changes_axis(axes, f"{MEASURES[response]},\ncompared with the control")
    _density_axis(axes, design.densities)
    return _with_legend(figure, {design.labels[arm]: _look(arm) for arm in arms})


def each_treatment(fit: FitResult) -> Figure:
    design = design_of(fit.data)
    columns = min(len(design.treated), 3)
    rows = -(-len(design.treated) // columns)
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
    data, design, draws = fit.data, design_of(fit.data), fit.draws().thinned(_BAND_DRAWS)
    rows = len(design.responses)
    figure, grid = panels(rows, height=1.1 + 2.6 * rows + 0.1 * len(design.labels), sharex=True, squeeze=False)
    for axes, response in zip(grid.flat, design.responses, strict=True):
        means = _means(fit, response)
        for arm in range(len(design.labels)):
            look, own, tried = _look(arm), means.loc[arm], data["density"][data["arm"] == arm]
            x = np.geomspace(tried.min(), tried.max(), 40)
            curves = design.curve(draws, response, arm, x)
            band(axes, x, curves, fit.options.interval, look["color"], dash=look["linestyle"])
            shifted = own["x"] * _dodge(design, arm)
            axes.errorbar(shifted, own["y"], own["se"].fillna(0), **look | {"linestyle": "none"}, elinewidth=1)
        axes.set_ylabel(MEASURES[response])
        _mark_groups(axes, fit, response)
    _density_axis(grid[-1, 0], design.densities)
    return _with_legend(figure, {label: _look(arm) for arm, label in enumerate(design.labels)})


def letters(labels: Sequence[str], differing: Sequence[tuple[str, str]]) -> list[str]:
    """Letters for each label, such that two share one unless they differ. A group is split at each pair that does."""
    groups = {frozenset(labels)}
    for pair in differing:
        groups = {group - {left_out} if group >= set(pair) else group for group in groups for left_out in pair}
        groups = {group for group in groups if not any(group < other for other in groups)}
    ordered = sorted(groups, key=lambda group: sorted(map(labels.index, group)))
    names = (letter + "′" * again for again in count() for letter in ascii_lowercase)
    named = list(zip(ordered, names, strict=False))
    return ["".join(name for group, name in named if label in group) for label in labels]


def _mark_groups(axes: Axes, fit: FitResult, response: Response) -> None:
    """Letters stand in a column above each density, in the order and colours of the legend."""
    design, pairs = design_of(fit.data), fit.findings.tables[evidence.PAIRWISE]
    if len(design.labels) > len(COLOURS):
        return
    clear = pairs[(pairs["response"] == TITLE[response]) & (pairs["adjusted_p"] < evidence.LEVEL)]
    low, high = axes.get_ylim()
    axes.set_ylim(low, low + (high - low) / (1 - 0.06 * len(design.labels)))
    for density in design.densities:
        here = clear[clear["density"] == density]
        for arm, text in enumerate(letters(design.labels, list(zip(here["treatment"], here["against"], strict=True)))):
            place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
            axes.text(density, 1 - 0.06 * arm, text, color=_look(arm)["color"], fontsize=10, weight="bold", **place)


def _means(fit: FitResult, response: Response) -> pd.DataFrame:
    """By arm and level of density: the mean density `x`, and the mean response `y` with its `se`."""
    density = fit.data["density"]
    vials = {"arm": fit.data["arm"], "level": nearest(density, levels(density)), "x": density}
    cells = pd.DataFrame(vials | {"y": observed(fit.data, response)}).dropna().groupby(["arm", "level"])
    return cells.agg(x=("x", "mean"), y=("y", "mean"), se=("y", "sem"))


def _change(axes: Axes, fit: FitResult, response: Response, arm: int, look: dict[str, Any]) -> None:
    design = design_of(fit.data)
    x = np.geomspace(*design.ends, 40)
    changes = ratio(design, fit.draws().thinned(_BAND_DRAWS), response, arm, x) - 1
    band(axes, x, changes, fit.options.interval, look["color"], dash=look["linestyle"])
    axes.axhline(0, color=GREY, linewidth=1)


def _changes_axis(axes: Axes, label: str) -> None:
    low, high = axes.get_ylim()
    axes.set(ylabel=label, ylim=(max(low, -1.05), min(high, 2)))
    as_percent(axes)


def _density_axis(axes: Axes, ticks: Sequence[float], label: str = "Density (adults in a vial or plot)") -> None:
    log_scale(axes)
    axes.set_xticks(ticks, [f"{density:g}" for density in ticks])
    axes.set_xticks([], minor=True)
    axes.set_xlabel(label)


def _with_legend(figure: Figure, looks: dict[str, dict[str, Any]]) -> Figure:
    handles, names = [legend_key(**look) for look in looks.values()], [_shortened(name, 28) for name in looks]
    figure.legend(handles, names, loc="outside lower center", ncols=3 if max(map(len, names)) < 20 else 2)
    return figure


def _shortened(label: str, most: int) -> str:
    return label if len(label) <= most else label[: most - 1] + "…"


def _look(arm: int) -> dict[str, Any]:
    turn = (arm + arm // len(COLOURS)) % len(DASHES)
    return {"color": COLOURS[arm % len(COLOURS)], "linestyle": DASHES[turn], "marker": _MARKERS[turn], "markersize": 5}


def _dodge(design: Design, arm: int) -> float:
    """A factor that moves the treatments a little apart along the axis."""
    return (design.ends[1] / design.ends[0]) ** (0.04 * (arm / (len(design.labels) - 1) - 0.5))
