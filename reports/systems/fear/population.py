"""The population: the second and third figures of Elliott, Betini & Norris 2017, drawn from a fit, and two more."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.figure import Figure

from allee.inference.result import FitResult
from allee.models.arrays import Floats
from allee.models.shared.formatting import number, percent
from allee.models.systems.fear import grid, mapping, ricker
from allee.models.systems.fear.design import design_of
from allee.models.systems.fear.model import Fear
from allee.reports.plotting import BLUE, GREY, ORANGE, as_percent, band, legend_key, panels

_SMALLEST = (4.0, 10.0)  # the start and capacity of the paper's riskiest example
_BAND_DRAWS = 500
_SETTLING = 400  # generations that a bifurcation diagram runs for
_SHOWN = 32  # the last of those, which it draws
_LARGEST_LABELLED = 7  # cells along a side of the grid
_LUMINANCE = [0.3, 0.6, 0.1]  # of red, green and blue


class Population:
    """Draws the seasonal population of a fit. Each public method gives a figure.

    Attributes:
        inputs: The inputs of the seasonal model, of shape (draws, columns).
        central: Their medians, of shape (1, columns).
    """

    def __init__(self, fit: FitResult, model: Fear) -> None:
        self.fit = fit
        self.model = model
        self.mass = fit.options.interval
        self.inputs = mapping.inputs(model, design_of(fit.data), fit.draws().thinned(_BAND_DRAWS))
        self.central = np.median(self.inputs, axis=0, keepdims=True)

    def trajectories(self) -> Figure:
        """The number after each non-breeding season, with and without fear, if there were no noise."""
        figure, axes = panels(height=3.4)
        generations = np.arange(self.model.horizon + 1)
        for label, inputs, colour, dash in (
            ("Without fear", ricker.without_fear(self.inputs), BLUE, "-"),
            ("With fear", self.inputs, ORANGE, "--"),
        ):
            paths = ricker.trajectories(inputs, self.model.horizon)
            band(axes, generations, paths[:, :, 1], self.mass, colour, label, dash)
        axes.set(xlabel="Generation", ylabel="Number", ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def bifurcation(self) -> Figure:
        """Long-run numbers against the growth rate, in three panels: with no carry-over, with it, and with fear too."""
        figure, column = panels(3, height=7.4, sharex=True, sharey=True)
        cases = {
            "No carry-over": ricker.without_carry_over(self.central),
            "Carry-over": ricker.without_fear(self.central),
            "Carry-over and fear": self.central,
        }
        flips = [float(ricker.first_instability(row)[0]) for row in cases.values()]
        last_flip = max([3.0, *(flip for flip in flips if flip < 20)])  # NaN, and any far off the chart, are left out
        rates = np.linspace(0.5, 1.3 * last_flip, 400)
        highest = 1.0
        for axes, (title, row), flip in zip(column, cases.items(), flips, strict=True):
            highest = max(highest, _plot_long_run(axes, row, rates))
            if not math.isnan(flip):
                axes.axvline(flip, color=GREY, linestyle=":", linewidth=1.2)
                title = f"{title}: cycles from {number(flip)}"
            axes.set(title=title, ylabel="Number")
        column[-1].set(xlabel="Realised growth rate, after fear", xlim=rates[[0, -1]], ylim=(0, 1.05 * highest))

        factor = float(self.central[0, ricker.GROWTH_FACTOR])
        if factor > 0 and factor != 1:
            before = column[-1].secondary_xaxis(-0.42, functions=(lambda r: r / factor, lambda r: r * factor))
            before.set_xlabel("Growth rate before fear (last panel only)")
        handles = [legend_key(color=colour, marker="o", linestyle="none") for colour in (BLUE, ORANGE)]
        figure.legend(handles, ["After breeding", "After the non-breeding season"], loc="outside lower center", ncols=2)
        return figure

    def growth(self) -> Figure:
        """The risk of extinction against a factor on the growth rate, for this population and for a very small one."""
        figure, axes = panels(height=4.0)
        start, capacity = self.central[0, [ricker.START, ricker.CAPACITY]].tolist()
        self._plot_risk(axes, start, capacity, BLUE, "-")
        if (start, capacity) != _SMALLEST:
            self._plot_risk(axes, *_SMALLEST, ORANGE, "--")
        axes.axvline(1, color=GREY, linewidth=1, label="No fear")
        if self.model.mapping == "rates":
            ends = np.quantile(self.inputs[:, ricker.GROWTH_FACTOR], [(1 - self.mass) / 2, (1 + self.mass) / 2])
            axes.axvspan(*ends, color=GREY, alpha=0.15, linewidth=0)
            fitted = self.central[0, ricker.GROWTH_FACTOR]
            axes.axvline(fitted, color=GREY, linestyle=":", label="Fitted factor of fear")
        axes.set(xlabel="Factor on the growth rate", ylabel="Extinction risk", ylim=(0, None))
        as_percent(axes)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def _plot_risk(self, axes: Axes, start: float, capacity: float, colour: str, dash: str) -> None:
        """Draw one population's risk of extinction against a factor on its growth rate, and no other effect."""
        factors = np.linspace(0.1, 1.2, 23)
        inputs = np.repeat(ricker.without_fear(self.central), len(factors), axis=0)
        inputs[:, ricker.START] = start
        inputs[:, ricker.CAPACITY] = capacity
        inputs[:, ricker.GROWTH_FACTOR] = factors
        risk = self.model.extinctions(inputs, self.fit.options.seed).with_fear / self.model.runs
        label = f"Start {number(start)}, capacity {number(capacity)}"
        axes.plot(factors, risk, color=colour, linestyle=dash, label=label)

    def extinction(self) -> Figure:
        """The grid of extinction risk in four panels: without fear, with it, their difference and their ratio."""
        figure, four = panels(2, 2, height=6.4, sharex=True, sharey=True)
        cells = grid.stored(self.fit.findings.arrays)
        _map_risk(four[0, 0], cells, "without_fear", "Without fear", self.model.runs)
        _map_risk(four[0, 1], cells, "with_fear", "With fear", self.model.runs)
        _map_difference(four[1, 0], cells)
        _map_ratio(four[1, 1], cells)
        figure.supxlabel("Carrying capacity", fontsize=11)
        figure.supylabel("Starting number", fontsize=11)
        return figure


def _plot_long_run(axes: Axes, row: Floats, rates: Floats) -> float:
    """Draw the numbers that one population, of shape (1, columns), settles into at each realised growth rate.

    Returns the highest number that is worth showing.
    """
    capacity = row[0, ricker.CAPACITY]
    inputs = np.repeat(row, len(rates), axis=0)
    inputs[:, ricker.GROWTH] = rates
    inputs[:, ricker.GROWTH_FACTOR] = 1.0
    inputs[:, ricker.START] = 0.7 * capacity
    paths = ricker.trajectories(inputs, _SETTLING)[:, -_SHOWN:]
    for season, colour in enumerate((BLUE, ORANGE)):
        numbers = np.sort(paths[:, :, season])
        is_distinct = np.diff(numbers, prepend=-np.inf) > capacity / 500  # points that would overlap are drawn once
        which_rate, _ = np.nonzero(is_distinct)
        axes.plot(
            rates[which_rate], numbers[is_distinct], "o", color=colour, markersize=1, markeredgewidth=0, rasterized=True
        )
    return min(np.nanmax(paths), 4 * capacity)


def _map_risk(axes: Axes, cells: pd.DataFrame, column: str, title: str, runs: int) -> None:
    """A heat map of the risk in one `column` of the grid's `cells`."""
    texts = [percent(risk, 1 / runs).rstrip("%") for risk in cells[column]]
    unit = "%" if _is_labelled(cells) else "proportion"  # the cells bear percentages, but a colour bar does not
    risks = cells[column].where(cells[column] > 0)
    _heat_map(axes, cells, risks, texts, f"{title} ({unit})", cmap="Oranges", norm=LogNorm(1 / runs, 1))


def _map_difference(axes: Axes, cells: pd.DataFrame) -> None:
    """A heat map of the percentage points that fear adds to the risk. It is blank where no run died out."""
    any_died = (cells["without_fear"] > 0) | (cells["with_fear"] > 0)
    points = (100 * cells["difference"]).where(any_died)
    norm = SymLogNorm(1, vmin=-100, vmax=100)
    _heat_map(axes, cells, points, list(map(_signed, points)), "Added by fear (points)", cmap="RdBu_r", norm=norm)


def _signed(points: float) -> str:
    """A difference with its sign, and with a decimal if it is below 10. NaN is blank."""
    if math.isnan(points):
        return ""
    decimals = 1 if abs(points) < 9.95 else 0
    return f"{points:+.{decimals}f}"


def _map_ratio(axes: Axes, cells: pd.DataFrame) -> None:
    """A heat map of the risk with fear over that without. A cell with too few extinctions has a bound, or a blank."""
    texts = []
    for cell in cells.itertuples():
        if math.isnan(cell.ratio):
            texts.append(grid.ratio_bound(cell.ratio_at_least, cell.ratio_at_most))
        else:
            texts.append(number(cell.ratio, 2))
    _heat_map(axes, cells, cells["ratio"], texts, "With fear over without", cmap="RdBu_r", norm=LogNorm(0.1, 10))


def _is_labelled(cells: pd.DataFrame) -> bool:
    """Whether the grid is small enough for each cell to bear its value."""
    return cells["initial_size"].nunique() <= _LARGEST_LABELLED


def _heat_map(
    axes: Axes, cells: pd.DataFrame, values: pd.Series, texts: Sequence[str], title: str, **look: Any
) -> None:
    """Colour the grid's `cells` by `values`, with grey for NaN. Add `texts` if there is room, or a colour bar."""
    starts = cells["initial_size"].unique()
    capacities = cells["carrying_capacity"].unique()
    table = np.ma.masked_invalid(values.to_numpy().reshape(len(starts), len(capacities)))
    axes.set_facecolor("#E6E6E6")
    mesh = axes.pcolormesh(np.arange(len(capacities)), np.arange(len(starts)), table, **look)
    if _is_labelled(cells):
        shades = mesh.to_rgba(table)
        for (row, column), text in zip(np.ndindex(table.shape), texts, strict=True):
            *rgb, opacity = shades[row, column]
            colour = "white" if opacity > 0 and np.dot(rgb, _LUMINANCE) < 0.5 else "black"
            axes.text(column, row, text, ha="center", va="center", fontsize=8.5, color=colour, in_layout=False)
        ticks = np.arange(len(starts))
    else:
        axes.figure.colorbar(mesh, ax=axes, format="%g")
        ticks = np.arange(0, len(starts), math.ceil(len(starts) / 4))
    axes.set_xticks(ticks, [number(capacity) for capacity in capacities[ticks]], fontsize=9)
    axes.set_yticks(ticks, [number(start) for start in starts[ticks]], fontsize=9)
    axes.set_title(title)
