"""The figures of a harvest projection. Risk is always that of a decline or a shortage of mates, as in the answer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from allee.inference.result import FitResult
from allee.models.arrays import Floats, Integers
from allee.models.runtime.tasks import run_tasks
from allee.models.shared.formatting import chance
from allee.models.systems.harvest.model import Harvest
from allee.models.systems.harvest.projection import BEARS, MATURE_MALES, SUCCESS
from allee.models.systems.harvest.runs import Runs
from allee.reports.plotting import BLUE, GREY, ORANGE, as_percent, band, panels
from allee.reports.systems.harvest.outcomes import safe_quota

_SHARES = (0.5, 2 / 3, 0.8, 0.9, 1.0)
_PANELS = {BEARS: "Bears, cubs aside", MATURE_MALES: "Mature males", SUCCESS: "Females that mate"}


class View(NamedTuple):
    """A projection with mate finding or without it, and how that one is drawn."""

    mate_finding: bool
    label: str
    colour: str
    dash: str


_WITH_MATES = View(True, "With mate finding", BLUE, "-")
_IGNORING_MATES = View(False, "Ignoring mate finding", ORANGE, "--")


def risk_by_quota(fit: FitResult, model: Harvest) -> Figure:
    """The risk at each quota, at this share of males, with this quota and the accepted risk marked."""
    figure, axes = panels(height=3.2)
    runs = model.runs(fit.draws(), fit.data)
    # The line passes exactly through the quotas that the text speaks of.
    quoted = [model.quota]
    if np.isfinite(safe_quota(fit)):
        quoted.append(int(safe_quota(fit)))
    evenly = np.linspace(0, max(1.4 * max(quoted), 10), 13).round().astype(int)
    quotas = np.union1d(evenly, quoted)
    for view in _views(model):
        [risks] = _risks(runs, model, quotas, [model.male_share], view)
        axes.plot(quotas, risks, color=view.colour, linestyle=view.dash, label=view.label)
    axes.axhline(model.risk_tolerance, color=GREY, linewidth=1, label="Accepted risk")
    axes.plot(model.quota, runs.risk(model.policy), "s", color="black", markersize=8, label="This quota", clip_on=False)
    axes.set(xlabel="Quota (bears a year)", ylabel="Risk", xlim=(0, quotas[-1]), ylim=(-0.02, 1.04))
    as_percent(axes)
    axes.legend()
    return figure


def risk_grid(fit: FitResult, model: Harvest) -> Figure:
    """A shaded table of the risk at six round quotas and five shares of males, for each view."""
    runs = model.runs(fit.draws(), fit.data)
    _, most_shown = model.levers(fit.data)[0].shown or (0, 1)
    round_step = int(float(f"{most_shown / 6:.1g}"))
    quotas = np.arange(1, 7) * max(round_step, 1)
    views = _views(model)
    figure, grid = panels(len(views), height=0.4 + 2.7 * len(views), sharex=True, squeeze=False)
    for axes, view in zip(grid[:, 0], views, strict=True):
        _draw_cells(axes, _risks(runs, model, quotas, _SHARES, view), model.risk_tolerance, len(runs.start))
        axes.set_yticks(range(len(_SHARES)), [f"{share:.0%}" for share in _SHARES])
        axes.set(title=view.label, ylabel="Males in the harvest")
    lowest = grid[-1, 0]
    lowest.set_xticks(range(len(quotas)), [f"{quota:,}" for quota in quotas])
    lowest.set_xlabel("Quota (bears a year)")
    return figure


def projection(fit: FitResult, model: Harvest, total_only: bool = False) -> Figure:
    """All bears year by year at this quota and, unless `total_only`, the mature males and mating success."""
    columns = [BEARS] if total_only else list(_PANELS)
    figure, grid = panels(len(columns), height=1.3 + 1.9 * len(columns), sharex=True, squeeze=False)
    runs = model.runs(fit.draws(), fit.data)
    years = np.arange(model.horizon + 1)
    for axes, column in zip(grid[:, 0], columns, strict=True):
        for view in _views(model):
            paths = runs.paths(model.quota, model.male_share, view.mate_finding)
            band(axes, years, paths[:, :, column], fit.options.interval, view.colour, view.label, view.dash)
        axes.set(ylabel=_PANELS[column], ylim=(0, None))
        if column == BEARS:
            floor = model.floor * np.median(runs.start.sum(axis=1))
            axes.axhline(floor, color=GREY, linewidth=1, label="Least acceptable")
            figure.legend(loc="outside lower center", ncols=3, fontsize=9)
        if column == SUCCESS:
            axes.axhline(model.target, color=GREY, linewidth=1)
            axes.set_ylim(0, 1.04)
            as_percent(axes)
    lowest = grid[-1, 0]
    lowest.set(xlabel="Years from now", xlim=(0, model.horizon))
    lowest.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _views(model: Harvest) -> list[View]:
    return [_WITH_MATES, _IGNORING_MATES] if model.mate_finding else [_IGNORING_MATES]


def _draw_cells(axes: Axes, risks: Floats, tolerance: float, draws: int) -> None:
    """Shade a cell for each of the `risks` and write it there, in bold if it is within the tolerance."""
    axes.imshow(risks, cmap="Oranges", vmin=0, vmax=1, origin="lower", aspect="auto")
    for (row, column), risk in np.ndenumerate(risks):
        axes.text(
            column,
            row,
            chance(risk, draws),
            ha="center",
            va="center",
            color="white" if risk > 0.65 else "black",
            fontweight="bold" if risk <= tolerance else "normal",
            in_layout=False,
        )


def _risks(runs: Runs, model: Harvest, quotas: Integers, shares: Sequence[float], view: View) -> Floats:
    """The risk at each share of males and each quota. Shape (shares, quotas)."""
    policy = replace(model.policy, mate_finding=view.mate_finding)
    policies = [replace(policy, quota=int(quota), male_share=share) for share in shares for quota in quotas]
    return np.reshape(run_tasks(runs.risk, policies, "Risk at other quotas"), (len(shares), -1))
