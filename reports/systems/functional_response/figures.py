"""Figures of fitted functional and aggregative responses, with their captions."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from allee.inference.result import FitResult
from allee.inference.summaries.intervals import equal_tailed
from allee.models.arrays import Floats
from allee.models.shared.formatting import number, sentence
from allee.models.systems.functional_response import dynamics
from allee.models.systems.functional_response.aggregation import CURVE, predators
from allee.models.systems.functional_response.curves import Curves, centre
from allee.models.systems.functional_response.design import eaten, of_group, offered, standard_errors
from allee.models.systems.functional_response.likelihood import DURATION, GROUP, PREDATORS, PREY, expected
from allee.models.systems.functional_response.settings import Settings
from allee.reports.plotting import BLUE, COLOURS, DASHES, GREY, ORANGE, as_percent, band, log_scale, panels
from allee.reports.rendering.blocks import Chart
from allee.reports.systems.functional_response.notes import TYPES
from allee.reports.systems.functional_response.phrases import shading

_DRAWS = 1000
_POINTS = 60
_HEIGHT = 3.2
_MOST_TRIALS = 1500
_MOST_MEANS = 12


class Figures:
    def __init__(self, fit: FitResult, model: Settings) -> None:
        self.fit, self.model, self.mass = fit, model, fit.options.interval
        self.curves = Curves.of(model, fit.draws().thinned(_DRAWS), fit.data)
        self.best = Curves.of(model, fit.draws("mle"), fit.data) if fit.method == "mle" else self.curves
        self.design = self.curves.design
        self.group, self.kind = model.focus(self.design)
        self.low, self.high = model.densities(self.design)
        self.grid = np.geomspace(self.low, self.high, _POINTS)
        self.density = f"Density of prey {self.kind + 1}" if self.design.kinds > 1 else "Density of prey"

    def charts(self) -> list[Chart]:
        """The prey's growth leads where it is known, and otherwise their risk."""
        shaded, charts = shading(self.fit), []
        if self.model.has_population:
            caption = f"The prey increase where a curve is above zero, and decline where it is below.{shaded}"
            charts.append(Chart("growth", caption, "The prey's growth against their density.", self._growth))
        caption = f"Scarce prey are worse off if the curve is highest at the left. A dip there is a refuge.{shaded}"
        charts.append(Chart("risk", caption, "The risk to each prey against the density of prey.", self._risk))
        spread = "one standard error either way" if self.design.means else "single trials in grey"
        key = f"Dots are means, with {spread}, and the curve is {TYPES[self.model.response]}.{shaded}"
        if self.design.kinds > 1 or np.ptp(self.fit.data.rows[:, [PREDATORS, DURATION]], axis=0).any():
            key += " Trials are adjusted to the typical number of predators, duration and density of other prey."
        for name, what, share in (("trials", "The number eaten", False), ("share", "The number eaten per prey", True)):
            alt = f"{what} in the trials, against the density offered."
            charts.append(Chart(name, f"{alt} {key}", alt, partial(self._trials, share)))
        if len(self.curves.rivals) > 1:
            whose = f" for “{self.group}”" if self.group else ""
            caption = f"The risk{whose} under each shape of curve, with the weight that it has in the answer."
            charts.append(Chart("types", caption, "The rate at which each prey is killed, by type.", self._types))
        return charts

    def _growth(self) -> Figure:
        figure, axes = panels(height=_HEIGHT)
        field = self.curves.field()
        lowest, capacity, now = np.median(field[:, [dynamics.EXTINCT, dynamics.CAPACITY, dynamics.START]], axis=0)
        grid = np.geomspace(lowest, capacity, 2 * _POINTS)

        def growth(curves: Curves, share: float) -> Floats:
            field = curves.field()
            field[:, dynamics.PREDATORS] *= share
            return dynamics.growths(field, grid)

        typical = self._band(axes, grid, partial(growth, share=1), BLUE, "With these predators")
        self._band(axes, grid, partial(growth, share=0.5), ORANGE, "With half as many", "--")
        reach = 2 * max(np.median(field[:, dynamics.GROWTH]), -typical.min())  # a band can dwarf its curve
        axes.set_ylim(max(axes.get_ylim()[0], -reach), min(axes.get_ylim()[1], reach))
        axes.axhline(0, color="black", linewidth=0.8)
        if self.model.current_density is not None:
            label = "Density after the release" if self.model.released else "Density now"
            axes.axvline(now, color=GREY, linestyle=":", label=label)
        if lowest < self.design.lowest[self.kind] < capacity:
            axes.axvspan(lowest, self.design.lowest[self.kind], color=GREY, alpha=0.1, lw=0, label="Below the trials")
        axes.set(xlabel=self.density, ylabel="Growth per unit of time")
        as_percent(axes)
        log_scale(axes)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def _risk(self) -> Figure:
        figure, axes = panels(height=_HEIGHT)

        def relative(curves: Curves, group: str) -> Floats:
            risks = curves.risks(self.grid, group)
            return risks / risks[:, [-1]]

        typical = self._band(axes, self.grid, partial(relative, group=self.group), BLUE, self.group)
        others = [group for group in self.design.groups if group != self.group]
        for n, group in enumerate(others, 1):
            style = {"color": COLOURS[n], "ls": DASHES[n], "label": group} if len(others) < 5 else {"color": GREY}
            line = np.median(relative(self.best, group), axis=0)
            axes.plot(self.grid, line, linewidth=1.2, **style)
            typical = np.maximum(typical, line)
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set_ylim(0, max(min(axes.get_ylim()[1], 3 * typical.max()), 1.5))
        axes.set(xlabel=self.density, ylabel=f"Risk to each prey\n(1 at a density of {number(self.high)})")
        log_scale(axes)
        if others:
            figure.legend(loc="outside lower center", ncols=3)
        return figure

    def _types(self) -> Figure:
        figure, axes = panels(height=4)
        for (response, weight), colour, dash in zip(self.curves.weights.items(), COLOURS, DASHES, strict=False):
            risks = np.median(self.curves.only(response).risks(self.grid), axis=0)
            axes.plot(self.grid, risks, color=colour, ls=dash, label=f"{sentence(TYPES[response])} ({weight:.0%})")
        axes.set(xlabel=self.density, ylabel="Kills per prey per unit of time", ylim=(0, None))
        log_scale(axes)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def _trials(self, share: bool) -> Figure:
        """A panel for each group."""
        groups = self.design.groups
        columns = min(len(groups), 3)
        rows = -(-len(groups) // columns)
        figure, cells = panels(rows, columns, max(_HEIGHT, 1.8 * rows), sharey=True, squeeze=False)
        for axes, group in zip(cells.flat, groups, strict=False):
            self._one_group(axes, group, share)
            axes.set_title(group)
            log_scale(axes, narrow=columns > 1)
        for axes in cells.flat[len(groups) :]:
            axes.remove()
        cells[0, 0].set_ylim(0, None)
        if share and self.model.depleted:
            as_percent(cells[0, 0])
        figure.supxlabel(self.density, fontsize=11)
        figure.supylabel("Eaten per prey offered" if share else "Prey eaten in a trial", fontsize=11)
        return figure

    def _one_group(self, axes: Axes, group: str, share: bool) -> None:
        kind, constants, own = self.kind, self.fit.data.constants, of_group(self.fit.data, group)
        grid = np.geomspace(self.design.lowest[kind] / 1.1, self.design.highest[kind] * 1.1, _POINTS)
        rows = self._standard(grid, group)
        kills = np.array([expected(draw, rows, constants)[:, kind] for draw in self.curves.draws.matrix()])
        band(axes, grid, kills / grid if share else kills, self.mass)

        own = own.with_rows(own.rows[offered(own)[:, kind] > 0])
        prey, theta = offered(own)[:, kind], centre(self.curves.draws)
        standard, actual = (expected(theta, r, constants)[:, kind] for r in (self._standard(prey, group), own.rows))
        scale = standard / actual / (prey if share else 1)
        if self.design.means:
            axes.errorbar(prey, eaten(own)[:, kind] * scale, standard_errors(own)[:, kind] * scale, fmt="o", color=BLUE)
        else:
            _points(axes, prey, eaten(own)[:, kind] * scale)

    def _standard(self, prey: Floats, group: str) -> Floats:
        """Rows for trials at these densities, with the median predators, duration and other prey."""
        design, rows = self.design, np.zeros((len(prey), self.fit.data.rows.shape[1]))
        rows[:, GROUP], rows[:, PREDATORS] = design.groups.index(group), design.predators
        rows[:, DURATION] = np.median(self.fit.data["duration"])
        rows[:, PREY : PREY + design.kinds] = self.model.prey_densities or design.typical
        rows[:, PREY + self.kind] = prey
        return rows

    def _band(
        self, axes: Axes, x: Floats, curve: Callable[[Curves], Floats], colour: str, label: str, dash: str = "-"
    ) -> Floats:
        """The interval over all draws, about the line that the text calls the best estimate. Returns that line."""
        lower, _, upper = equal_tailed(curve(self.curves), self.mass)
        axes.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
        line = np.median(curve(self.best), axis=0)
        axes.plot(x, line, color=colour, linestyle=dash, label=label)
        return line


def aggregation(fit: FitResult) -> Chart:
    def draw() -> Figure:
        figure, axes = panels(height=_HEIGHT)
        low, high = fit.data.extras["range"]
        grid = np.geomspace(low, high, _POINTS)
        band(axes, grid, predators(fit.draws().thinned(_DRAWS).matrix(CURVE), grid), fit.options.interval)
        _points(axes, fit.data["prey"], fit.data["predators"] / fit.data["area"])
        axes.set(xlabel="Density of prey", ylabel="Density of predators", xlim=(0, None), ylim=(0, None))
        return figure

    caption = "Predators leave scarce prey if the curve drops at the left. Dots are means, with single counts in grey."
    return Chart("aggregation", caption + shading(fit), "Predators against the density of prey.", draw)


def _points(axes: Axes, x: Floats, y: Floats) -> None:
    """Single observations in grey, and their means at each density or, if those are many, in classes of it."""
    step = -(-len(x) // _MOST_TRIALS)
    axes.plot(x[::step], y[::step], "o", color=GREY, alpha=0.25, markersize=3, markeredgewidth=0)
    levels, classes = np.unique(x, return_inverse=True)
    if len(levels) > _MOST_MEANS:
        classes = classes * (_MOST_MEANS * 2 // 3) // len(levels)
    sizes = np.bincount(classes)
    means = np.bincount(classes, x) / sizes, np.bincount(classes, y) / sizes
    axes.plot(*means, "o", color=BLUE, markeredgecolor="white", markersize=7)
