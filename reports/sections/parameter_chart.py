"""Figures that any model gets."""

import textwrap
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from allee.inference.result import FitResult
from allee.inference.summaries.intervals import quantiles
from allee.models.description.parameters import Parameter
from allee.models.shared.formatting import sentence
from allee.reports.plotting import BLUE, GREY, ORANGE, log_scale, panels
from allee.reports.rendering.blocks import Chart
from allee.reports.wording.phrases import unit_of

_MOST = 6


def common_charts(fit: FitResult) -> list[Chart]:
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
    columns = min(len(parameters), 2)
    rows = -(-len(parameters) // columns)
    figure, grid = panels(rows, columns, height=0.8 + 1.9 * rows, squeeze=False)
    samples = {source: fit.draws(source) for source in fit.sources if source != "mle"}
    for axes, parameter in zip(grid.flat, parameters, strict=False):
        ends = np.array([quantiles(draws[parameter.name], [0.003, 0.997]) for draws in samples.values()])
        low, high = ends.min(), ends.max()
        logged = parameter.support == "positive" and high > 5 * low
        edges = np.geomspace(low, high, 36) if logged else np.linspace(low, high if high > low else low + 1, 36)
        for source, draws in samples.items():
            shares = np.histogram(draws[parameter.name], edges)[0] / len(draws)
            look = (
                {"fill": True, "color": BLUE, "alpha": 0.45}
                if source == "posterior"
                else {"color": ORANGE, "linewidth": 1.5}
            )
            axes.stairs(shares, edges, label=sentence(source), **look)
        if fit.posterior:
            middles = (edges[1:] + edges[:-1]) / 2
            axes.plot(
                middles,
                np.exp(parameter.distribution.log_density(middles)) * np.diff(edges),
                ":",
                color=GREY,
                label="Prior",
            )
        unit = unit_of(parameter.unit)
        title = textwrap.fill(sentence(parameter.title), 34)  # matplotlib's own wrapping takes $...$ for mathematics
        axes.set_xlabel(title + (f"\n({unit})" if unit else ""), fontsize=10)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        if logged:
            log_scale(axes, narrow=True)
        else:
            axes.locator_params(axis="x", nbins=4)
    for axes in grid.flat[len(parameters) :]:
        axes.set_visible(False)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
