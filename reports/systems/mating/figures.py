"""Mating success against the number of males, the four figures of Molnár et al. 2008, and one of sensitivity."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv

from allee.inference.result import FitResult
from allee.inference.summaries.intervals import equal_tailed
from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.shared.formatting import number, sentence
from allee.models.systems.mating.dynamics import FEMALES, MALES, F, P, W
from allee.models.systems.mating.likelihood import counts_in
from allee.models.systems.mating.model import Mating
from allee.models.systems.mating.quantities import SENSITIVITIES
from allee.models.systems.mating.success import elasticities, inputs_of, success_with, trajectories
from allee.reports.plotting import BLUE, DASHES, GOLD, GREEN, GREY, ORANGE, PURPLE, as_percent, band, panels
from allee.reports.wording.phrases import best, stated

_DENSITIES = (  # each with its multiple of today's, its colour and its dash
    ("Twice", 2.0, GREEN, DASHES[4]),
    ("Today's", 1.0, BLUE, "-"),
    ("A half", 1 / 2, PURPLE, "--"),
    ("A third", 1 / 3, GOLD, "-."),
    ("A quarter", 1 / 4, ORANGE, ":"),
)
_DRAWS = 400
_FOR_GRIDS = slice(2, None, 5)  # the middle draw of every five
_SHORT_ROW = 5  # days
_POOLED_DAYS = 10
_FEWEST_FEMALES = 10  # in a period, for the share of them in pairs to be worth marking beside mating success


class Captures(NamedTuple):
    """The captures of each period. Every array has shape (periods,)."""

    first_day: Floats
    last_day: Floats
    solitary_males: Floats
    solitary_females: Floats
    pairs: Floats


class Curves:
    """The figures of one fit, each a method, and the draws that they share.

    Attributes:
        values: The draws of each parameter.
        inputs: The same as inputs of the pairing equations. Shape (draws, INPUTS).
        males_now: The number of mature males, as stated or estimated. `females_now` is that of free females.
        success: The estimate of mating success at those numbers.
        paths: The states of the pairing equations on each of `days`. Shape (draws, days, STATES).
        peak_day: The day on which there are most pairs.
    """

    def __init__(self, fit: FitResult, model: Mating) -> None:
        self.fit = fit
        self.model = model
        self.mass = fit.options.interval
        draws = fit.draws()
        picked = _spread_evenly(fit.derived[draws.source]["mating_success"].values)
        males, females = model.numbers(draws, fit.data)
        self.values = {name: values[picked] for name, values in draws.values.items()}
        self.inputs = inputs_of(self.values, males[picked], females[picked])
        self.males_now = self._number_now("males")
        self.females_now = self._number_now("females")
        self.success = best(fit, "mating_success").estimate
        last_day = max(model.season_days, fit.data["last_day"].max())
        self.days = last_day * np.linspace(0, 1, 60) ** 1.5  # closer together at first, when pairs form fast
        self.paths = trajectories(self.inputs, model.area, self.days)
        self.peak_day = float(self.days[np.argmax(np.median(self.paths[:, :, P], axis=0))])

    def males(self) -> Figure:
        """Mating success against the number of males, with today's number and what was seen at it."""
        figure, axes = panels(height=3.2)
        model = self.model
        most = self._most_males_shown()
        males = np.union1d(most * np.linspace(0, 1, 24) ** 1.5, [self.males_now])
        success = success_with(self.values, males[:, None], self.inputs[:, FEMALES], model.area, model.season_days)
        band(axes, males, success.T, self.mass)
        today = f"Today: {self.males_now:,.0f} males"
        axes.plot(self.males_now, self.success, "s", color=ORANGE, markersize=9, label=today)
        self._success_axis(axes, f"Target: {stated(model.target, 'proportion')}")
        self._mark_what_was_seen(axes)
        axes.set(xlabel="Mature males", xlim=(0, most))
        axes.legend(loc="best", fontsize=9)
        return figure

    def sex_ratio(self) -> Figure:
        """Mating success against males per female at five densities, as fitted and if mates were found faster."""
        figure, (upper, lower) = panels(2, height=6.2, sharex=True, height_ratios=[3, 2])
        total = self.males_now + self.females_now
        ratio_now = self.males_now / self.females_now
        ratios = max(3.0, 1.2 * ratio_now) * np.linspace(0.03, 1, 22) ** 2
        for axes, speed in ((upper, 1), (lower, 10)):
            for name, multiple, colour, dash in _DENSITIES:
                females = multiple * total / (1 + ratios)
                label = f"{name} ({number(1000 * multiple * total / self.model.area)})"
                band(axes, ratios, self._on_grid(females * ratios, females, speed), self.mass, colour, label, dash)
            self._success_axis(axes, "Target")
        upper.plot(ratio_now, self.success, "s", color="black", label="This population")
        upper.set_title("As fitted")
        lower.set(title="If mates were found ten times as fast", xlabel="Males per female", xlim=(0, ratios[-1]))
        handles, _ = upper.get_legend_handles_labels()
        figure.legend(handles=handles, title="Density (breeders per 1,000 km²)", loc="outside lower center", ncols=3)
        return figure

    def densities(self) -> Figure:
        """Contours of mating success over the densities of both sexes, shaded where the interval holds the target."""
        figure, axes = panels(height=4.8)
        numbers = 1.5 * max(self.males_now, self.females_now) * np.linspace(0.08, 1, 15) ** 1.5
        males, females = np.meshgrid(numbers, numbers)
        summary = equal_tailed(self._on_grid(males.ravel(), females.ravel()), self.mass)
        lower, median, upper = _straightened(summary).reshape(3, *males.shape)
        per_area = 1000 / self.model.area
        x = males * per_area
        y = females * per_area

        target = _straightened(self.model.target)
        shares = sorted({0.25, 0.5, 0.7, 0.8, 0.9, 0.99, self.model.target})
        labels = {float(_straightened(share)): f"{100 * share:g}%" for share in shares}
        levels = [level for level in labels if median.min() < level < median.max()]
        if levels:
            widths = [2.6 if level == target else 1.1 for level in levels]
            axes.clabel(axes.contour(x, y, median, levels, colors=BLUE, linewidths=widths), fmt=labels, fontsize=10)
        doubt = np.minimum(upper - target, target - lower)  # above 0 where the target lies within the interval
        if doubt.max() > 0:
            axes.contourf(x, y, doubt, [0, 100], colors=BLUE, alpha=0.15)

        axes.plot(self.males_now * per_area, self.females_now * per_area, "s", color=ORANGE, markersize=9)
        axes.set(xlabel="Males per 1,000 km²", ylabel="Females per 1,000 km²", xlim=(0, None), ylim=(0, None))
        return figure

    def pairing(self) -> Figure:
        """The share of each sex that is in a pair through the season, as fitted and as captured."""
        figure, axes = panels()
        seen = _by_period(self.fit.data)
        pairs = self.paths[:, :, P]
        band(axes, self.days, pairs / self.inputs[:, [MALES]], self.mass, BLUE, "Males", "-")
        self._mark_shares(axes, seen, seen.solitary_males, "o", BLUE, shift=-0.4)
        band(axes, self.days, pairs / self.inputs[:, [FEMALES]], self.mass, ORANGE, "Females", "--")
        self._mark_shares(axes, seen, seen.solitary_females, "s", ORANGE, shift=0.4)
        axes.set(ylabel="Share in a pair", ylim=(0, None))
        as_percent(axes)
        self._date_axis(axes)
        axes.legend(loc="upper right")
        return figure

    def season(self) -> Figure:
        """The numbers of solitary males, pairs, and unfertilised and fertilised females through the season."""
        figure, axes = panels()
        pairs = self.paths[:, :, P]
        unfertilised = self.paths[:, :, F] + self.paths[:, :, W]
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
        """Bars for how much each of four quantities moves success, at today's numbers and at a third of them."""
        figure, axes = panels(height=3.4)
        places = np.arange(len(SENSITIVITIES))
        for offset, divisor, label, colour, hatch in (
            (-0.2, 1, "Today's numbers", BLUE, ""),
            (0.2, 3, "A third of them", ORANGE, "//"),
        ):
            inputs = self.inputs.copy()
            inputs[:, [MALES, FEMALES]] /= divisor
            changes = elasticities(inputs, self.model.area, self.model.season_days)
            lower, median, upper = equal_tailed(changes, self.mass)
            look = {"color": colour, "hatch": hatch, "edgecolor": "white", "ecolor": GREY, "label": label}
            axes.barh(places + offset, median, 0.38, xerr=[median - lower, upper - median], **look)
        axes.set_yticks(places, map(sentence, SENSITIVITIES.values()))
        axes.axvline(0, color=GREY, linewidth=1)
        axes.invert_yaxis()
        axes.set_xlabel("Change in mating success (%) for a 1% rise")
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    def _number_now(self, sex: str) -> float:
        if sex in self.model.censuses:
            return best(self.fit, f"true_{sex}").estimate
        return getattr(self.model, sex)

    def _most_males_shown(self) -> float:
        """Well past today's males and those needed, unless those are so many as to crowd today's out of the figure."""
        needed = best(self.fit, "males_needed").estimate
        if not np.isfinite(needed):
            return 1.4 * (2 * self.males_now)
        furthest = min(1.5 * needed, 7 * max(self.males_now, self.females_now))
        return 1.4 * max(self.males_now, furthest)

    def _mark_what_was_seen(self, axes: Axes) -> None:
        """Mark the raw shares that mating success can hardly be below: females in pairs at once, and with litters."""
        seen = _by_period(self.fit.data)
        females = seen.solitary_females + seen.pairs
        enough = females >= min(_FEWEST_FEMALES, females.max())
        most_paired = np.max(seen.pairs[enough] / females[enough])
        axes.plot(self.males_now, most_paired, "^", color=GREY, label="Most seen in pairs at once")
        if self.model.litter_rate is not None:
            axes.plot(self.males_now, self.model.litter_rate, "o", color="black", markersize=4, label="Had litters")

    def _mark_shares(
        self, axes: Axes, seen: Captures, solitary: Floats, marker: str, colour: str, shift: float
    ) -> None:
        """Mark one sex's share in pairs in each period, with bars for its days and for its Jeffreys interval.

        `solitary` are that sex's captures outside pairs. `shift` moves its marks by some days, clear of the other's.
        """
        caught = seen.pairs + solitary > 0
        paired = seen.pairs[caught]
        alone = solitary[caught]
        share = paired / (paired + alone)
        tail = (1 - self.mass) / 2
        lower = betaincinv(paired + 0.5, alone + 0.5, tail)
        upper = betaincinv(paired + 0.5, alone + 0.5, 1 - tail)
        errors = np.maximum([share - lower, upper - share], 0)
        middle = (seen.first_day[caught] + seen.last_day[caught]) / 2
        half_span = seen.last_day[caught] - middle
        axes.errorbar(middle + shift, share, errors, half_span, marker, color=colour, elinewidth=1)

    def _on_grid(self, males: Floats, females: Floats, speed: float = 1.0) -> Floats:
        """Success at each pair of numbers, of shape (draws, pairs), if mates were found `speed` times as fast."""
        kept = _FOR_GRIDS if len(self.inputs) == _DRAWS else slice(None)
        values = {name: draws[kept, None] for name, draws in self.values.items()}
        values["pair_formation_rate"] = speed * values["pair_formation_rate"]
        return success_with(values, males, females, self.model.area, self.model.season_days)

    def _success_axis(self, axes: Axes, label: str) -> None:
        axes.axhline(self.model.target, color=GREY, linewidth=1, label=label)
        axes.set(ylabel="Females that mate", ylim=(0, 1.05), yticks=np.linspace(0, 1, 5))
        as_percent(axes)

    def _date_axis(self, axes: Axes) -> None:
        """About five dates, a multiple of five days apart."""
        ticks = np.arange(0, self.days[-1] + 1, max(1, 5 * np.ceil(self.days[-1] / 25)))
        axes.set_xticks(ticks, [self.model.season.label(day, "%b") for day in ticks])
        axes.set_xlim(0, self.days[-1] + 1)


def _spread_evenly(success: Floats) -> Integers:
    """The positions of some draws, at even steps in their rank of `success`, so that few give steady bands."""
    order = np.argsort(success)
    ranks = (np.arange(_DRAWS) + 0.5) * len(order) / _DRAWS
    return order[np.unique(ranks.astype(int))]


def _by_period(data: Dataset) -> Captures:
    """The captures in periods long enough to draw. Short rows are pooled over ten days, as by Molnár et al."""
    captured = data["census_of"] == 0
    first = data["first_day"][captured]
    last = data["last_day"][captured]
    counts = counts_in(data)[captured]
    shared_period = (first - first.min()) // _POOLED_DAYS
    own_period = 1000 + np.arange(len(first))  # past the number of any shared one
    period = np.where(last - first < _SHORT_ROW, shared_period, own_period)
    each = [period == label for label in np.unique(period)]
    rows = [[first[own].min(), last[own].max(), *counts[own].sum(axis=0)] for own in each]
    return Captures(*np.transpose(rows))


def _straightened(success: Floats | float) -> Floats:
    """Success on a scale on which it is nearly linear in density, so that contours on a coarse grid are smooth."""
    return -np.log1p(-np.minimum(success, 1 - 1e-9))
