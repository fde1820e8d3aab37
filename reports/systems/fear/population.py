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
_SETTLING, _SHOWN = 400, 32
_LARGEST_LABELLED = 7


class Population:
    def __init__(self, fit: FitResult, model: Fear) -> None:
        self.fit, self.model, self.mass = fit, model, fit.options.interval
        self.inputs = mapping.inputs(model, design_of(fit.data), fit.draws().thinned(_BAND_DRAWS))
        self.central = np.median(self.inputs, axis=0, keepdims=True)

    def trajectories(self) -> Figure:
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
        figure, column = panels(3, height=7.4, sharex=True, sharey=True)
        factor = float(self.central[0, ricker.GROWTH_FACTOR])
        cases = {
            "No carry-over": ricker.without_carry_over(self.central),
            "Carry-over": ricker.without_fear(self.central),
            "Carry-over and fear": self.central,
        }
        flips = [float(ricker.first_instability(row)[0]) for row in cases.values()]
        rates = np.linspace(0.5, 1.3 * max([3.0, *(flip for flip in flips if flip < 20)]), 400)
        tops = []
        for axes, (title, row), flip in zip(column, cases.items(), flips, strict=True):
            inputs = np.repeat(row, len(rates), axis=0)
            inputs[:, ricker.GROWTH], inputs[:, ricker.GROWTH_FACTOR] = rates, 1.0
            inputs[:, ricker.START] = 0.7 * inputs[:, ricker.CAPACITY]
            paths = ricker.trajectories(inputs, _SETTLING)[:, -_SHOWN:]
            for season, colour in ((0, BLUE), (1, ORANGE)):
                look = {"color": colour, "markersize": 1, "markeredgewidth": 0, "rasterized": True}
                numbers = np.sort(paths[:, :, season])
                distinct = np.diff(numbers, prepend=-np.inf) > row[0, ricker.CAPACITY] / 500
                axes.plot(rates[np.nonzero(distinct)[0]], numbers[distinct], "o", **look)
            tops.append(min(np.nanmax(paths), 4 * row[0, ricker.CAPACITY]))
            if not math.isnan(flip):
                axes.axvline(flip, color=GREY, linestyle=":", linewidth=1.2)
            axes.set(title=title if math.isnan(flip) else f"{title}: cycles from {number(flip)}", ylabel="Number")
        column[-1].set(xlabel="Realised growth rate, after fear", xlim=rates[[0, -1]], ylim=(0, 1.05 * max(*tops, 1)))
        if factor > 0 and factor != 1:
            before = column[-1].secondary_xaxis(-0.42, functions=(lambda r: r / factor, lambda r: r * factor))
            before.set_xlabel("Growth rate before fear (last panel only)")
        handles = [legend_key(color=colour, marker="o", linestyle="none") for colour in (BLUE, ORANGE)]
        figure.legend(handles, ["After breeding", "After the non-breeding season"], loc="outside lower center", ncols=2)
        return figure

    def growth(self) -> Figure:
        figure, axes = panels(height=4.0)
        factors, own = np.linspace(0.1, 1.2, 23), tuple(self.central[0, [ricker.START, ricker.CAPACITY]].tolist())
        for (start, capacity), colour, dash in zip(
            dict.fromkeys([own, _SMALLEST]), (BLUE, ORANGE), ("-", "--"), strict=False
        ):
            inputs = np.repeat(ricker.without_fear(self.central), len(factors), axis=0)
            inputs[:, [ricker.START, ricker.CAPACITY]], inputs[:, ricker.GROWTH_FACTOR] = (start, capacity), factors
            risk = self.model.extinctions(inputs, self.fit.options.seed).with_fear / self.model.runs
            axes.plot(
                factors, risk, color=colour, linestyle=dash, label=f"Start {number(start)}, capacity {number(capacity)}"
            )
        axes.axvline(1, color=GREY, linewidth=1, label="No fear")
        if self.model.mapping == "rates":
            ends = np.quantile(self.inputs[:, ricker.GROWTH_FACTOR], [(1 - self.mass) / 2, (1 + self.mass) / 2])
            axes.axvspan(*ends, color=GREY, alpha=0.15, linewidth=0)
            axes.axvline(
                self.central[0, ricker.GROWTH_FACTOR], color=GREY, linestyle=":", label="Fitted factor of fear"
            )
        axes.set(xlabel="Factor on the growth rate", ylabel="Extinction risk", ylim=(0, None))
        as_percent(axes)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def extinction(self) -> Figure:
        figure, four = panels(2, 2, height=6.4, sharex=True, sharey=True)
        cells, runs = grid.stored(self.fit.findings.arrays), self.model.runs
        risk = {"cmap": "Oranges", "norm": LogNorm(1 / runs, 1)}
        for axes, name, title in zip(four[0], ("without_fear", "with_fear"), ("Without", "With"), strict=True):
            texts = [percent(share, 1 / runs).rstrip("%") for share in cells[name]]
            _heat(axes, cells, cells[name].where(cells[name] > 0), texts, f"{title} fear (%)", **risk)

        seen, points = (cells["without_fear"] > 0) | (cells["with_fear"] > 0), 100 * cells["difference"]
        texts = [f"{p:+.{1 if abs(p) < 9.95 else 0}f}" if died else "" for p, died in zip(points, seen, strict=True)]
        signed = {"cmap": "RdBu_r", "norm": SymLogNorm(1, vmin=-100, vmax=100)}
        _heat(four[1, 0], cells, points.where(seen), texts, "Added by fear (points)", **signed)

        resolved = cells["ratio"].notna()
        texts = [
            number(cell.ratio, 2) if is_number else grid.ratio_bound(cell.ratio_at_least, cell.ratio_at_most)
            for cell, is_number in zip(cells.itertuples(), resolved, strict=True)
        ]
        texts = [text.replace(grid.UNRESOLVED, "") for text in texts]
        ratio = {"cmap": "RdBu_r", "norm": LogNorm(0.1, 10)}
        _heat(four[1, 1], cells, cells["ratio"], texts, "With fear over without", **ratio)
        figure.supxlabel("Carrying capacity", fontsize=11)
        figure.supylabel("Starting number", fontsize=11)
        return figure


def _heat(axes: Axes, cells: pd.DataFrame, values: pd.Series, texts: Sequence[str], title: str, **look: Any) -> None:
    """Each cell bears its value where there is room, and otherwise there is a colour bar. Grey is no value."""
    starts, capacities = cells["initial_size"].unique(), cells["carrying_capacity"].unique()
    table: Floats = values.to_numpy().reshape(len(starts), len(capacities))
    axes.set_facecolor("#E6E6E6")
    mesh = axes.pcolormesh(np.arange(len(capacities)), np.arange(len(starts)), np.ma.masked_invalid(table), **look)
    if len(starts) <= _LARGEST_LABELLED:
        shades = mesh.to_rgba(np.ma.masked_invalid(table))
        for (row, place), text in zip(np.ndindex(table.shape), texts, strict=True):
            is_dark = shades[row, place, 3] > 0 and shades[row, place, :3] @ [0.3, 0.6, 0.1] < 0.5
            colour = "white" if is_dark else "black"
            axes.text(place, row, text, ha="center", va="center", fontsize=8.5, color=colour, in_layout=False)
    else:
        axes.figure.colorbar(mesh, ax=axes, format="%g")
        title = title.replace("(%)", "(proportion)")
    shown = np.arange(0, len(starts), 1 if len(starts) <= _LARGEST_LABELLED else -(-len(starts) // 4))
    axes.set_xticks(shown, [number(capacity) for capacity in capacities[shown]], fontsize=9)
    axes.set_yticks(shown, [number(start) for start in starts[shown]], fontsize=9)
    axes.set_title(title)
