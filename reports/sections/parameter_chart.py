"""Figures that any model gets."""

import math
import textwrap
from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from allee.inference.result import FitResult
from allee.inference.summaries.intervals import quantiles
from allee.models.arrays import Floats
from allee.models.description.draws import Source
from allee.models.description.parameters import Parameter
from allee.models.shared.formatting import sentence
from allee.reports.plotting import BLUE, GREY, ORANGE, log_scale, panels
from allee.reports.rendering.blocks import Chart
from allee.reports.wording.phrases import unit_of

_MOST = 6
_EDGES = 36
_SHOWN_QUANTILES = (0.003, 0.997)


def common_charts(fit: FitResult) -> list[Chart]:
    """The chart of the free parameters' draws, or none if the fit has no draws."""
    free = [parameter for parameter in fit.parameters if parameter.fixed is None and not parameter.latent]
    if not free or fit.sources == ["mle"]:
        return []
    caption = "The values of each parameter that the data leave plausible."
    if fit.posterior:
        caption += " Where the posterior is much narrower than the prior, the data have settled the value."
    if len(free) > _MOST:
        caption += f" The first {_MOST} of {len(free)} are shown."
    return [
        Chart(
            "parameters",
            caption,
            "A histogram of the draws of each parameter.",
            partial(_parameters, fit, free[:_MOST]),
        )
    ]


def _parameters(fit: FitResult, parameters: list[Parameter]) -> Figure:
    """A panel for each parameter, two to a row, under one legend."""
    columns = min(len(parameters), 2)
    rows = math.ceil(len(parameters) / columns)
    figure, grid = panels(rows, columns, height=0.8 + 1.9 * rows, squeeze=False)
    draws = {source: fit.draws(source) for source in fit.sources if source != "mle"}
    for axes, parameter in zip(grid.flat, parameters, strict=False):
        _histograms(axes, parameter, {source: each[parameter.name] for source, each in draws.items()})
    for axes in grid.flat[len(parameters) :]:
        axes.set_visible(False)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _histograms(axes: Axes, parameter: Parameter, values: Mapping[Source, Floats]) -> None:
    """One parameter's draws from each source on shared bins, and its prior if there is a posterior."""
    ends = np.array([quantiles(each, _SHOWN_QUANTILES) for each in values.values()])
    low = ends.min()
    high = ends.max()
    is_logged = parameter.support == "positive" and high > 5 * low
    if high == low:
        high = low + 1
    spaced = np.geomspace if is_logged else np.linspace
    edges = spaced(low, high, _EDGES)
    for source, each in values.items():
        shares = np.histogram(each, edges)[0] / len(each)
        if source == "posterior":
            axes.stairs(shares, edges, label=sentence(source), fill=True, color=BLUE, alpha=0.45)
        else:
            axes.stairs(shares, edges, label=sentence(source), color=ORANGE, linewidth=1.5)
    if "posterior" in values:
        middles = (edges[1:] + edges[:-1]) / 2
        prior_shares = np.exp(parameter.distribution.log_density(middles)) * np.diff(edges)
        axes.plot(middles, prior_shares, ":", color=GREY, label="Prior")
    _label(axes, parameter, is_logged)


def _label(axes: Axes, parameter: Parameter, is_logged: bool) -> None:
    """Name the horizontal axis, and remove the vertical one, whose shares mean nothing to a reader."""
    title = textwrap.fill(sentence(parameter.title), 34)  # matplotlib's own wrapping takes $...$ for mathematics
    if unit := unit_of(parameter.unit):
        title += f"\n({unit})"
    axes.set_xlabel(title, fontsize=10)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    if is_logged:
        log_scale(axes, narrow=True)
    else:
        axes.locator_params(axis="x", nbins=4)
