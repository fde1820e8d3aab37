"""Figures of fitted functional and aggregative responses, with their captions."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from allee.inference.result import FitResult
from allee.inference.summaries.intervals import equal_tailed
from allee.models.arrays import Floats, Integers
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
_POINTS = 60  # along a curve
_HEIGHT = 3.2
_MOST_TRIALS = 1500
_MOST_MEANS = 12  # densities that get a mean each
_CLASSES_IF_MORE = 8
_MOST_NAMED_GROUPS = 5


class Figures:
    """Draws a fitted functional response. `charts` lists the figures.

    Attributes:
        curves: The draws that give the intervals.
        best: Those that give the line: the maximum-likelihood estimate if the answer rests on that, or else the same.
        group: The focal group, and `kind` the focal prey.
        grid: Densities from the low to the `high` one of the risk ratio.
        density: The label of the axis of density.
    """

    def __init__(self, fit: FitResult, model: Settings) -> None:
        self.fit = fit
        self.model = model
        self.mass = fit.options.interval
        self.curves = Curves.of(model, fit.draws().thinned(_DRAWS), fit.data)
        self.best = Curves.of(model, fit.draws("mle"), fit.data) if fit.method == "mle" else self.curves
        self.design = self.curves.design
        self.group, self.kind = model.focus(self.design)
        _, self.high = model.densities(self.design)
        self.grid = self._grid_of(self.group)
        self.density = f"Density of prey {self.kind + 1}" if self.design.kinds > 1 else "Density of prey"

    def charts(self) -> list[Chart]:
        """Every figure with its caption. The prey's growth leads where it is known, and otherwise their risk."""
        shaded = shading(self.fit)
        dots = " Dots are from the trials." if self._trials_give_risk else ""
        charts = []
        if self.model.has_population:
            caption = f"The prey increase where a curve is above zero.{dots}{shaded}"
            charts.append(Chart("growth", caption, "The prey's growth against their density.", self._growth))
        caption = (
            f"Scarce prey are worse off if the curve is highest at the left. A dip there is a refuge.{dots}{shaded}"
        )
        charts.append(Chart("risk", caption, "The risk to each prey against the density of prey.", self._risk))

        spread = "one standard error either way" if self.design.means else "single trials in grey"
        key = f"Dots are means, with {spread}, and the curve is {TYPES[self.model.response]}.{shaded}"
        if self.design.kinds > 1 or np.ptp(self.fit.data.rows[:, [PREDATORS, DURATION]], axis=0).any():
            key += " Trials are adjusted to the typical number of predators, duration and density of other prey."
        for name, what, per_prey in (
            ("trials", "The number eaten", False),
            ("share", "The number eaten per prey", True),
        ):
            alt = f"{what} in the trials, against the density offered."
            charts.append(Chart(name, f"{alt} {key}", alt, partial(self._trials, per_prey)))

        if len(self.curves.rivals) > 1:
            whose = f" for “{self.group}”" if self.group else ""
            caption = f"The risk{whose} under each shape of curve, with the weight that it has in the answer."
            charts.append(Chart("types", caption, "The rate at which each prey is killed, by type.", self._types))
        return charts

    def _growth(self) -> Figure:
        """The prey's growth per head against their density, with today's predators and with half as many."""
        figure, axes = panels(height=_HEIGHT)
        medians = np.median(self.curves.field(), axis=0)
        lowest, capacity, now, growth_rate = medians[
            [dynamics.EXTINCT, dynamics.CAPACITY, dynamics.START, dynamics.GROWTH]
        ]
        grid = np.geomspace(lowest, capacity, 2 * _POINTS)

        def growth(curves: Curves, share: float) -> Floats:
            field = curves.field()
            field[:, dynamics.PREDATORS] *= share
            return dynamics.growths(field, grid)

        typical = self._band(axes, grid, partial(growth, share=1), BLUE, "With these predators")
        self._band(axes, grid, partial(growth, share=0.5), ORANGE, "With half as many", "--")
        if self._trials_give_risk:
            densities, risks = self._risks_in_trials()
            shown = (densities >= lowest) & (densities <= capacity)
            _dots(axes, densities[shown], (growth_rate * (1 - densities / capacity) - risks)[shown])
        reach = 2 * max(growth_rate, -typical.min())  # a band can dwarf its curve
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
        """The risk relative to that at the high density: a band for the focal group, and lines for others."""
        figure, axes = panels(height=_HEIGHT)
        line = self._band(axes, self.grid, partial(self._relative_risk, group=self.group), BLUE, self.group)
        highest = line.max()
        others = [group for group in self.design.groups if group != self.group]
        for n, group in enumerate(others, 1):
            style: dict[str, Any] = {"color": GREY}
            if len(self.design.groups) <= _MOST_NAMED_GROUPS:
                style = {"color": COLOURS[n], "ls": DASHES[n], "label": group}
            line = np.median(self._relative_risk(self.best, group), axis=0)
            axes.plot(self._grid_of(group), line, linewidth=1.2, **style)
            highest = max(highest, line.max())
        if self._trials_give_risk:
            densities, risks = self._risks_in_trials()
            _dots(axes, densities, risks / np.median(self.best.risks([self.high])))
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set_ylim(0, max(min(axes.get_ylim()[1], 3 * highest), 1.5))  # a band can dwarf its curve

        where = f"a density of {number(self.high)}"
        if any(self._grid_of(group)[-1] != self.high for group in others):
            where = "the highest density"
        axes.set(xlabel=self.density, ylabel=f"Risk to each prey\n(1 at {where})")
        log_scale(axes)
        if others:
            figure.legend(loc="outside lower center", ncols=3)
        return figure

    def _grid_of(self, group: str) -> Floats:
        """Densities from the low to the high one of a group's risk ratio."""
        return np.geomspace(*self.model.densities(self.design, group=group), _POINTS)

    def _relative_risk(self, curves: Curves, group: str) -> Floats:
        """The risk along a group's grid over that at its end, of shape (draws, densities)."""
        risks = curves.risks(self._grid_of(group), group)
        return risks / risks[:, [-1]]

    @property
    def _trials_give_risk(self) -> bool:
        """Whether kills per prey and predator measure the risk, with no allowance for other prey or predators."""
        return self.design.kinds == 1 and not self.model.interference

    def _risks_in_trials(self) -> tuple[Floats, Floats]:
        """Densities, and the rate at which the focal group killed each prey there, scaled to the field's predators.

        The rate is kills over prey × predators × time. Prey that are depleted count at their mean number during the
        trial, which for a steady rate is the logarithmic mean of the start and the end. Classes that were all eaten
        have no rate, and are left out.
        """
        trials = of_group(self.fit.data, self.group)
        trials = trials.with_rows(trials.rows[trials["prey"] > 0])
        classes = _classes(trials["prey"])
        rows = np.bincount(classes)
        prey = np.bincount(classes, trials["prey"]) / rows
        kills = np.bincount(classes, trials["eaten"]) / rows
        exposure = np.bincount(classes, trials["prey"] * trials["predators"] * trials["duration"]) / rows
        risks = kills / exposure
        if self.model.depleted:
            share_eaten = np.maximum(kills / prey, 1e-9)
            some_left = share_eaten < 1
            mean_share_present = share_eaten[some_left] / -np.log1p(-share_eaten[some_left])
            prey = prey[some_left] * mean_share_present
            risks = risks[some_left] / mean_share_present
        gathering = self.best.field()[:, dynamics.PREDATORS : dynamics.GROWTH].copy()  # the columns of `CURVE`
        gathering[:, 0] = np.maximum(gathering[:, 0], 1e-12)  # as in `Curves.risks`
        return prey, risks * np.median(predators(gathering, prey), axis=0)

    def _types(self) -> Figure:
        """The risk to each prey under each type of response alone."""
        figure, axes = panels(height=4)
        for (response, weight), colour, dash in zip(self.curves.weights.items(), COLOURS, DASHES, strict=False):
            risks = np.median(self.curves.only(response).risks(self.grid), axis=0)
            axes.plot(self.grid, risks, color=colour, ls=dash, label=f"{sentence(TYPES[response])} ({weight:.0%})")
        axes.set(xlabel=self.density, ylabel="Kills per prey per unit of time", ylim=(0, None))
        log_scale(axes)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def _trials(self, per_prey: bool) -> Figure:
        """The number eaten in the trials, or that `per_prey` offered, with the fitted curve. Each group has a panel."""
        groups = self.design.groups
        columns = min(len(groups), 3)
        rows = math.ceil(len(groups) / columns)
        figure, cells = panels(rows, columns, max(_HEIGHT, 1.8 * rows), sharey=True, squeeze=False)
        for axes, group in zip(cells.flat, groups, strict=False):
            self._one_group(axes, group, per_prey)
            axes.set_title(group)
            log_scale(axes, narrow=columns > 1)
        for axes in cells.flat[len(groups) :]:
            axes.remove()
        cells[0, 0].set_ylim(0, None)
        if per_prey and self.model.depleted:
            as_percent(cells[0, 0])
        figure.supxlabel(self.density, fontsize=11)
        figure.supylabel("Eaten per prey offered" if per_prey else "Prey eaten in a trial", fontsize=11)
        return figure

    def _one_group(self, axes: Axes, group: str, per_prey: bool) -> None:
        """Draw one group's curve for a standard trial, and its trials adjusted to that standard."""
        kind = self.kind
        constants = self.fit.data.constants
        low, high = self.design.comparable_span(group, kind)
        grid = np.geomspace(low / 1.1, high * 1.1, _POINTS)
        rows = self._standard_trials(grid, group)
        kills = np.array([expected(draw, rows, constants)[:, kind] for draw in self.curves.draws.matrix()])
        band(axes, grid, kills / grid if per_prey else kills, self.mass)

        trials = of_group(self.fit.data, group)
        trials = trials.with_rows(trials.rows[offered(trials)[:, kind] > 0])
        prey = offered(trials)[:, kind]
        theta = centre(self.curves.draws)
        if_standard = expected(theta, self._standard_trials(prey, group), constants)[:, kind]
        scale = if_standard / expected(theta, trials.rows, constants)[:, kind]
        if per_prey:
            scale /= prey
        adjusted = eaten(trials)[:, kind] * scale
        if self.design.means:
            axes.errorbar(prey, adjusted, standard_errors(trials)[:, kind] * scale, fmt="o", color=BLUE)
        else:
            _points(axes, prey, adjusted)

    def _standard_trials(self, prey: Floats, group: str) -> Floats:
        """Rows for trials at these densities, with the median predators, duration and other prey."""
        design = self.design
        rows = np.zeros((len(prey), self.fit.data.rows.shape[1]))
        rows[:, GROUP] = design.groups.index(group)
        rows[:, PREDATORS] = design.predators
        rows[:, DURATION] = np.median(self.fit.data["duration"])
        rows[:, PREY : PREY + design.kinds] = self.model.prey_densities or design.typical
        rows[:, PREY + self.kind] = prey
        return rows

    def _band(
        self, axes: Axes, x: Floats, curve: Callable[[Curves], Floats], colour: str, label: str, dash: str = "-"
    ) -> Floats:
        """Draw the interval of `curve` over all draws, about the line of the best estimate. Returns that line."""
        lower, _, upper = equal_tailed(curve(self.curves), self.mass)
        axes.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
        line = np.median(curve(self.best), axis=0)
        axes.plot(x, line, color=colour, linestyle=dash, label=label)
        return line


def aggregation(fit: FitResult) -> Chart:
    """The figure of an aggregative response: the predators counted and the fitted curve, against prey density."""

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
    """Draw single observations in grey, and their means in each class of `x`."""
    step = math.ceil(len(x) / _MOST_TRIALS)
    axes.plot(x[::step], y[::step], "o", color=GREY, alpha=0.25, markersize=3, markeredgewidth=0)
    classes = _classes(x)
    sizes = np.bincount(classes)
    _dots(axes, np.bincount(classes, x) / sizes, np.bincount(classes, y) / sizes)


def _dots(axes: Axes, x: Floats, y: Floats) -> None:
    axes.plot(x, y, "o", color=BLUE, markeredgecolor="white", markersize=7)


def _classes(densities: Floats) -> Integers:
    """The class of each density, from 0. Each distinct one is a class or, if they are many, neighbours share one."""
    levels, classes = np.unique(densities, return_inverse=True)
    if len(levels) > _MOST_MEANS:
        return classes * _CLASSES_IF_MORE // len(levels)
    return classes
