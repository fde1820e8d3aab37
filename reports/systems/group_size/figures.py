"""Group size, predation and growth against herd size, and figures 1 and 3 of McLellan et al. 2010."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from allee.inference.result import FitResult
from allee.models.arrays import Floats
from allee.models.systems.group_size import paper
from allee.models.systems.group_size.findings import SURVEYS
from allee.models.systems.group_size.model import GroupSize
from allee.models.systems.group_size.quantities import growth_rate_of, herd_of
from allee.models.systems.group_size.tables import Clusters
from allee.reports.plotting import BLUE, COLOURS, DASHES, GREEN, GREY, ORANGE, as_percent, band, log_scale, panels
from allee.reports.wording.phrases import stated

_BAND_DRAWS = 2000
_MOST_POINTS = 1000
_MOST_BARS = 100  # surveys that get an interval each, or herds that get a line
_MARKERS = "os^DvP"
_RESPONSES = {False: "predators constant", True: "predators follow prey"}
_PAPER_SIZES = np.geomspace(1, paper.LARGEST, 70)


class Curves:
    """Draws a fit against herd size. Each public method gives a figure.

    Attributes:
        observed: The smallest and largest herd in the data.
        size: That of the herd in question, and `reference` that of the one it is compared with.
        sizes: The herd sizes along a curve, which reach a little beyond all of those.
    """

    def __init__(self, fit: FitResult, model: GroupSize) -> None:
        self.fit = fit
        self.model = model
        self.mass = fit.options.interval
        self.draws = fit.draws().thinned(_BAND_DRAWS)
        self.herd = herd_of(model, self.draws)
        self.observed = fit.data.extras["range"]
        self.size, self.reference = model.herd_sizes(fit.data)
        marked = (*self.observed, self.size, self.reference)
        self.sizes = np.geomspace(max(min(marked) / 3, 1), 1.5 * max(marked), 80)

    def predation(self) -> Figure:
        """The predation rate with the fitted groups and with those of the reference herd, and at each survey's own."""
        figure, axes = panels(height=3.4)
        constant = partial(self.herd.predation_rate, grouped_as=self.reference)
        self._band(axes, self.sizes, self.herd.predation_rate, BLUE, "Predicted")
        self._band(axes, self.sizes, constant, ORANGE, "If groups kept their size", "--")
        self._plot_rates_of_surveys(axes)
        if self.model.target is not None:
            axes.axhline(self.model.target, color=GREEN, linestyle="-.", linewidth=1.5, label="Target")
        axes.set(ylabel=f"Killed in {stated(self.model.period)} days", ylim=(0, None))
        as_percent(axes)
        return self._along_herd_size(figure, axes)

    def _plot_rates_of_surveys(self, axes: Axes) -> None:
        """Draw the predation rate that follows from each survey's observed mean group size, with no fitted curve."""
        surveys = self._surveys()
        sizes = surveys["population_size"].to_numpy()
        rates = self.herd.community.predation_rate(sizes[:, None], surveys["mean"].to_numpy()[:, None])
        size = 4 if len(surveys) <= _MOST_BARS else 2
        axes.plot(sizes, np.median(rates, axis=1), "o", color=BLUE, markersize=size, label="From surveys")

    def growth(self) -> Figure:
        """The herd's yearly growth rate."""
        figure, axes = panels()
        self._band(axes, self.sizes, growth_rate_of(self.model, self.draws), BLUE)
        axes.axhline(0, color="black", linewidth=1)
        axes.set(ylabel="Growth rate per year")
        return self._along_herd_size(figure, axes)

    def group_size(self) -> Figure:
        """The fitted curve of mean group size, with a point for each survey."""
        figure, axes = panels(height=3.4)
        low, high = self.observed
        self._band(axes, np.geomspace(low, high, 80), self.herd.group_size, GREY, "Fitted curve")
        _plot_surveys(axes, self._surveys(), Clusters.of(self.fit.data).by_herd)
        axes.set(xlabel="Herd size", ylabel="Mean group size", ylim=(0, None))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        figure.legend(loc="outside lower center", ncols=4)
        return figure

    def communities(self) -> Figure:
        """The paper's figure 1 with the fitted groups: the predation rate in four communities, alone and in groups."""
        figure, grid = panels(2, 2, height=5.8, sharex=True)
        groups = np.column_stack([self.herd.group_size(size) for size in _PAPER_SIZES])
        for axes, (letter, (prey, linear)) in zip(grid.flat, paper.FIGURE_1.items(), strict=True):
            rate = paper.community(prey, linear).predation_rate
            band(axes, _PAPER_SIZES, rate(_PAPER_SIZES, groups), self.mass, BLUE, "In groups")
            axes.plot(_PAPER_SIZES, rate(_PAPER_SIZES, 1.0), "--", color=ORANGE, label="Alone")
            others = f"{prey:,} other prey" if prey else "Single prey"
            title = f"{letter}. {others},\n{_RESPONSES[linear]}"
            axes.set(title=title, xlim=(0, paper.LARGEST), ylim=(0, 1.1 * axes.get_ylim()[1]))
            self._shade(axes, "")
            as_percent(axes)
        for axes in grid[1]:
            axes.set_xlabel("Herd size")
        figure.supylabel("Share killed in 30 days", fontsize=11)
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        return figure

    def _band(
        self, axes: Axes, sizes: Floats, at: Callable[[float], Floats], colour: str, label: str = "", dash: str = "-"
    ) -> None:
        """Draw a curve with its interval over `sizes`. `at` gives its draws at one herd size."""
        band(axes, sizes, np.column_stack([at(size) for size in sizes]), self.mass, colour, label, dash)

    def _along_herd_size(self, figure: Figure, axes: Axes) -> Figure:
        """Finish a figure: mark this herd, shade the sizes outside the data, and add the axis and the legend."""
        axes.axvline(self.size, color="black", linestyle=":", linewidth=1.5, label="This herd")
        axes.set(xlabel="Herd size", xlim=self.sizes[[0, -1]])
        self._shade(axes, "Outside the data")
        log_scale(axes)
        figure.legend(loc="outside lower center", ncols=3)
        return figure

    def _shade(self, axes: Axes, label: str) -> None:
        """Shade the herd sizes on either side of the data. The `label` goes into the legend once."""
        left, right = axes.get_xlim()
        low, high = self.observed
        for start, end in ((left, min(low, right)), (high, right)):
            if start < end:
                axes.axvspan(start, end, color="black", alpha=0.08, linewidth=0, label=label)
                label = ""

    def _surveys(self) -> pd.DataFrame:
        """Each survey's `population_size` and `mean` group size, thinned evenly if there are very many."""
        surveys = self.fit.findings.tables.get(SURVEYS)
        if surveys is None:
            surveys = self.fit.table.frame.rename(columns={"group_size": "mean"}).sort_values("population_size")
        return surveys.iloc[:: math.ceil(len(surveys) / _MOST_POINTS)]


def _plot_surveys(axes: Axes, surveys: pd.DataFrame, by_herd: bool) -> None:
    """Draw each survey's mean and any interval. A few herds get a colour each, and more than that a joining line."""
    herds = list(surveys.groupby("population")) if by_herd else []
    series = herds if 0 < len(herds) <= len(COLOURS) else [("Surveys", surveys)]
    are_few = len(surveys) <= _MOST_BARS
    for (label, own), colour, marker in zip(series, COLOURS, _MARKERS, strict=False):
        legend = f" {str(label)[:24]}"  # the space keeps a name that begins with "_" in the legend
        axes.plot(
            own["population_size"], own["mean"], marker, color=colour, markersize=6 if are_few else 2, label=legend
        )
        if "lower" in own and are_few:
            axes.vlines(own["population_size"], own["lower"], own["upper"], color=colour, linewidth=1.2)
    if len(COLOURS) < len(herds) <= _MOST_BARS:
        for _, own in herds:
            axes.plot(own["population_size"], own["mean"], color=BLUE, linewidth=0.6)


def straight_lines() -> Figure:
    """The paper's figure 3, with no data: the predation rate where group size follows straight lines."""
    figure, grid = panels(1, 2, height=3.9)
    for axes, letter, linear in zip(grid, "AB", (False, True), strict=True):
        rate = paper.community(1000, linear).predation_rate
        for largest, colour, dash in zip(paper.FIGURE_3, COLOURS, DASHES, strict=False):
            rates = rate(_PAPER_SIZES, paper.straight_line(_PAPER_SIZES, largest))
            label = "Alone" if largest == 1 else f"Groups up to {largest}"
            axes.plot(_PAPER_SIZES, rates, color=colour, linestyle=dash, label=label)
        axes.set(title=f"{letter}. {_RESPONSES[linear].capitalize()}", xlabel="Herd size", ylim=(0, None))
        as_percent(axes)
    grid[0].set_ylabel("Share killed in 30 days")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
