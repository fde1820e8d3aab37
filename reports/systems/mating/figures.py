"""Mating success against the number of males, the four figures of Molnár et al. 2008, and one of sensitivity."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv

from allee.inference.result import FitResult
from allee.inference.summaries.intervals import equal_tailed
from allee.models.arrays import Floats
from allee.models.shared.formatting import number, sentence
from allee.models.systems.mating.dynamics import FEMALES, MALES, F, P, W
from allee.models.systems.mating.model import Mating, captures
from allee.models.systems.mating.quantities import SENSITIVITIES
from allee.models.systems.mating.success import elasticities, inputs_of, success_with, trajectories
from allee.reports.plotting import BLUE, DASHES, GOLD, GREEN, GREY, ORANGE, PURPLE, as_percent, band, panels
from allee.reports.wording.phrases import best, stated

_DENSITIES = (
    ("Twice", 2.0, GREEN, DASHES[4]),
    ("Today's", 1.0, BLUE, "-"),
    ("A half", 1 / 2, PURPLE, "--"),
    ("A third", 1 / 3, GOLD, "-."),
    ("A quarter", 1 / 4, ORANGE, ":"),
)
_DRAWS = 400
_FOR_GRIDS = slice(2, None, 5)  # the middle draw of every five


class Curves:
    """Each figure is a method. The draws are spread evenly over today's success, so that few give steady bands."""

    def __init__(self, fit: FitResult, model: Mating) -> None:
        self.fit, self.model, self.mass = fit, model, fit.options.interval
        draws = fit.draws()
        order = np.argsort(fit.derived[draws.source]["mating_success"].values)
        picked = order[np.unique(((np.arange(_DRAWS) + 0.5) * len(order) / _DRAWS).astype(int))]
        self.values = {name: values[picked] for name, values in draws.values.items()}
        self.inputs = inputs_of(self.values, *(numbers[picked] for numbers in model.numbers(draws, fit.data)))
        self.today = [
            best(fit, f"true_{sex}").estimate if sex in model.censuses else getattr(model, sex)
            for sex in ("males", "females")
        ]
        self.success = best(fit, "mating_success").estimate
        self.days = max(model.season_days, fit.data["last_day"].max()) * np.linspace(0, 1, 60) ** 1.5
        self.paths = trajectories(self.inputs, model.area, self.days)
        self.peak_day = float(self.days[np.argmax(np.median(self.paths[:, :, P], axis=0))])

    def males(self) -> Figure:
        figure, axes = panels(height=3.2)
        model, now, needed = self.model, self.today[0], best(self.fit, "males_needed").estimate
        most = 1.4 * (max(now, min(1.5 * needed, 7 * max(self.today))) if np.isfinite(needed) else 2 * now)
        males = np.union1d(most * np.linspace(0, 1, 24) ** 1.5, [now])
        success = success_with(self.values, males[:, None], self.inputs[:, FEMALES], model.area, model.season_days)
        band(axes, males, success.T, self.mass)
        axes.plot(now, self.success, "s", color=ORANGE, markersize=9, label=f"Today: {now:,.0f} males")
        self._success_axis(axes, f"Target: {stated(model.target, 'proportion')}")
        axes.set(xlabel="Mature males", xlim=(0, most))
        axes.legend(loc="lower right" if np.median(success[-1]) > 0.5 else "center left")
        return figure

    def sex_ratio(self) -> Figure:
        figure, both = panels(2, height=6.2, sharex=True, height_ratios=[3, 2])
        total, now = sum(self.today), self.today[0] / self.today[1]
        ratios = max(3.0, 1.2 * now) * np.linspace(0.03, 1, 22) ** 2
        for axes, speed in zip(both, (1, 10), strict=True):
            for name, factor, colour, dash in _DENSITIES:
                females = factor * total / (1 + ratios)
                label = f"{name} ({number(1000 * factor * total / self.model.area)})"
                band(axes, ratios, self._on_grid(females * ratios, females, speed), self.mass, colour, label, dash)
            self._success_axis(axes, "Target")
        both[0].plot(now, self.success, "s", color="black", label="This population")
        both[0].set_title("As fitted")
        both[1].set(title="If mates were found ten times as fast", xlabel="Males per female", xlim=(0, ratios[-1]))
        handles = both[0].get_legend_handles_labels()[0]
        figure.legend(handles=handles, title="Density (breeders per 1,000 km²)", loc="outside lower center", ncols=3)
        return figure

    def densities(self) -> Figure:
        figure, axes = panels(height=4.8)
        per_area, target = 1000 / self.model.area, _straightened(self.model.target)
        numbers = 1.5 * max(self.today) * np.linspace(0.08, 1, 15) ** 1.5
        males, females = np.meshgrid(numbers, numbers)
        summary = equal_tailed(self._on_grid(males.ravel(), females.ravel()), self.mass)
        lower, median, upper = _straightened(summary).reshape(3, *males.shape)
        x, y = males * per_area, females * per_area
        shares = sorted({0.25, 0.5, 0.7, 0.8, 0.9, 0.99, self.model.target})
        levels = {float(_straightened(share)): f"{100 * share:g}%" for share in shares}
        if shown := [level for level in levels if median.min() < level < median.max()]:
            widths = [2.6 if level == target else 1.1 for level in shown]
            axes.clabel(axes.contour(x, y, median, shown, colors=BLUE, linewidths=widths), fmt=levels, fontsize=10)
        doubt = np.minimum(upper - target, target - lower)
        if doubt.max() > 0:
            axes.contourf(x, y, doubt, [0, 100], colors=BLUE, alpha=0.15)
        axes.plot(self.today[0] * per_area, self.today[1] * per_area, "s", color=ORANGE, markersize=9)
        axes.set(xlabel="Males per 1,000 km²", ylabel="Females per 1,000 km²", xlim=(0, None), ylim=(0, None))
        return figure

    def pairing(self) -> Figure:
        figure, axes = panels()
        spans, counts = self._observed()
        tail = (1 - self.mass) / 2
        for sex, column, solitary, colour, marker, dash, shift in (
            ("Males", MALES, 0, BLUE, "o", "-", -0.4),
            ("Females", FEMALES, 1, ORANGE, "s", "--", 0.4),
        ):
            band(axes, self.days, self.paths[:, :, P] / self.inputs[:, [column]], self.mass, colour, sex, dash)
            seen = counts[:, 2] + counts[:, solitary] > 0
            paired, alone, (first, last) = counts[seen, 2], counts[seen, solitary], spans[seen].T
            share, middle = paired / (paired + alone), (first + last) / 2
            ends = [betaincinv(paired + 0.5, alone + 0.5, level) for level in (tail, 1 - tail)]  # Jeffreys
            errors = np.maximum([share - ends[0], ends[1] - share], 0)
            axes.errorbar(middle + shift, share, errors, last - middle, marker, color=colour, elinewidth=1)
        axes.set(ylabel="Share in a pair", ylim=(0, None))
        as_percent(axes)
        self._date_axis(axes)
        axes.legend(loc="upper right")
        return figure

    def season(self) -> Figure:
        figure, axes = panels()
        pairs, unfertilised = self.paths[:, :, P], self.paths[:, :, F] + self.paths[:, :, W]
        for label, values, colour, dash in (
            ("Solitary males", self.inputs[:, [MALES]] - pairs, BLUE, "-."),
            ("Pairs", pairs, PURPLE, "--"),
            ("Unfertilised females", unfertilised, ORANGE, "-"),
            ("Fertilised females, solitary", self.inputs[:, [FEMALES]] - unfertilised - pairs, GREEN, ":"),
        ):
            band(axes, self.days, values, self.mass, colour, label, dash)
        axes.set(ylabel="Number", ylim=(0, None))
        self._date_axis(axes)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def sensitivity(self) -> Figure:
        figure, axes = panels(height=3.4)
        for offset, divisor, label, colour, hatch in (
            (-0.2, 1, "Today's numbers", BLUE, ""),
            (0.2, 3, "A third of them", ORANGE, "//"),
        ):
            inputs = self.inputs.copy()
            inputs[:, [MALES, FEMALES]] /= divisor
            lower, median, upper = equal_tailed(
                elasticities(inputs, self.model.area, self.model.season_days), self.mass
            )
            look = {"color": colour, "hatch": hatch, "edgecolor": "white", "ecolor": GREY, "label": label}
            axes.barh(np.arange(4) + offset, median, 0.38, xerr=[median - lower, upper - median], **look)
        axes.set_yticks(range(4), map(sentence, SENSITIVITIES.values()))
        axes.axvline(0, color=GREY, linewidth=1)
        axes.invert_yaxis()
        axes.set_xlabel("Change in mating success (%) for a 1% rise")
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def _on_grid(self, males: Floats, females: Floats, speed: float = 1.0) -> Floats:
        """Success at each pair of numbers, of shape (draws, pairs), if mates were found `speed` times as fast."""
        kept = _FOR_GRIDS if len(self.inputs) == _DRAWS else slice(None)
        values = {name: draws[kept, None] for name, draws in self.values.items()}
        values["pair_formation_rate"] = speed * values["pair_formation_rate"]
        return success_with(values, males, females, self.model.area, self.model.season_days)

    def _observed(self) -> tuple[Floats, Floats]:
        """Each period's first and last day, and its counts. Short rows are pooled over ten days, as in the paper."""
        data = self.fit.data
        kept = data["census_of"] == 0
        first, last, counts = data["first_day"][kept], data["last_day"][kept], captures(data)[kept]
        period = np.where(last - first < 5, (first - first.min()) // 10, 1000 + np.arange(len(first)))
        groups = [period == label for label in np.unique(period)]
        spans = np.array([[first[rows].min(), last[rows].max()] for rows in groups])
        return spans, np.array([counts[rows].sum(axis=0) for rows in groups])

    def _success_axis(self, axes: Axes, label: str) -> None:
        axes.axhline(self.model.target, color=GREY, linewidth=1, label=label)
        axes.set(ylabel="Females that mate", ylim=(0, 1.05), yticks=np.linspace(0, 1, 5))
        as_percent(axes)

    def _date_axis(self, axes: Axes) -> None:
        ticks = np.arange(0, self.days[-1] + 1, max(1, 5 * np.ceil(self.days[-1] / 25)))
        axes.set_xticks(ticks, [self.model.season.label(day, "%b") for day in ticks])
        axes.set_xlim(0, self.days[-1] + 1)


def _straightened(success: Any) -> Any:
    """A scale on which success is nearly linear in density, so that contours on a coarse grid are smooth."""
    return -np.log1p(-np.minimum(success, 1 - 1e-9))
