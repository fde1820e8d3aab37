"""The figures of a harvest projection. Risk is always that of a decline or a shortage of mates, as in the answer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from allee.inference.result import FitResult
from allee.models.arrays import Floats
from allee.models.runtime.tasks import run_tasks
from allee.models.shared.formatting import chance
from allee.models.systems.harvest.model import Harvest
from allee.models.systems.harvest.projection import BEARS, MATURE_MALES, SUCCESS
from allee.models.systems.harvest.runs import Runs
from allee.reports.plotting import BLUE, GREY, ORANGE, as_percent, band, panels
from allee.reports.wording.phrases import best

_SHARES = (0.5, 2 / 3, 0.8, 0.9, 1.0)
_LOOKS = {True: ("With mate finding", BLUE, "-"), False: ("Ignoring mate finding", ORANGE, "--")}
_PANELS = {BEARS: "Bears, cubs aside", MATURE_MALES: "Mature males", SUCCESS: "Females that mate"}


def risk_by_quota(fit: FitResult, model: Harvest) -> Figure:
    figure, axes = panels(height=3.2)
    runs, limit = model.runs(fit.draws(), fit.data), best(fit, "largest_quota_keeping_success").estimate
    marked = [model.quota, int(limit)] if np.isfinite(limit) else [model.quota]
    quotas = np.union1d(np.linspace(0, max(1.4 * max(marked), 10), 13).round().astype(int), marked)
    for finding in _findings(model):
        label, colour, dash = _LOOKS[finding]
        risks = _risks(runs, model, quotas, [model.male_share], finding)[0]
        axes.plot(quotas, risks, color=colour, linestyle=dash, label=label)
    axes.axhline(model.risk_tolerance, color=GREY, linewidth=1, label="Accepted risk")
    axes.plot(model.quota, runs.risk(model.policy), "s", color="black", markersize=8, label="This quota", clip_on=False)
    axes.set(xlabel="Quota (bears a year)", ylabel="Risk", xlim=(0, quotas[-1]), ylim=(-0.02, 1.04))
    as_percent(axes)
    axes.legend()
    return figure


def risk_grid(fit: FitResult, model: Harvest) -> Figure:
    runs, most = model.runs(fit.draws(), fit.data), (model.levers(fit.data)[0].shown or (0, 1))[1]
    quotas, findings = np.arange(1, 7) * max(int(float(f"{most / 6:.1g}")), 1), _findings(model)
    figure, grid = panels(len(findings), height=0.4 + 2.7 * len(findings), sharex=True, squeeze=False)
    for axes, finding in zip(grid[:, 0], findings, strict=True):
        risks = _risks(runs, model, quotas, _SHARES, finding)
        axes.imshow(risks, cmap="Oranges", vmin=0, vmax=1, origin="lower", aspect="auto")
        for (row, column), risk in np.ndenumerate(risks):
            weight = "bold" if risk <= model.risk_tolerance else "normal"
            look = {"color": "white" if risk > 0.65 else "black", "fontweight": weight, "in_layout": False}
            axes.text(column, row, chance(risk, len(runs.start)), ha="center", va="center", **look)
        axes.set_yticks(range(len(_SHARES)), [f"{share:.0%}" for share in _SHARES])
        axes.set(title=_LOOKS[finding][0], ylabel="Males in the harvest")
    axes.set_xticks(range(len(quotas)), [f"{quota:,}" for quota in quotas])
    axes.set_xlabel("Quota (bears a year)")
    return figure


def projection(fit: FitResult, model: Harvest, total_only: bool = False) -> Figure:
    columns = [BEARS] if total_only else list(_PANELS)
    figure, grid = panels(len(columns), height=1.3 + 1.9 * len(columns), sharex=True, squeeze=False)
    runs, years = model.runs(fit.draws(), fit.data), np.arange(model.horizon + 1)
    for axes, column in zip(grid[:, 0], columns, strict=True):
        for finding in _findings(model):
            label, colour, dash = _LOOKS[finding]
            paths = runs.paths(model.quota, model.male_share, finding)
            band(axes, years, paths[:, :, column], fit.options.interval, colour, label, dash)
        if column == BEARS:
            floor = model.floor * np.median(runs.start.sum(axis=1))
            axes.axhline(floor, color=GREY, linewidth=1, label="Least acceptable")
            figure.legend(loc="outside lower center", ncols=3, fontsize=9)
        if column == SUCCESS:
            axes.axhline(model.target, color=GREY, linewidth=1)
            as_percent(axes)
        axes.set(ylabel=_PANELS[column], ylim=(0, 1.04 if column == SUCCESS else None))
    axes.set(xlabel="Years from now", xlim=(0, model.horizon))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _findings(model: Harvest) -> list[bool]:
    return [True, False] if model.mate_finding else [False]


def _risks(runs: Runs, model: Harvest, quotas: np.ndarray, shares: Sequence[float], mate_finding: bool) -> Floats:
    """Shape (shares, quotas)."""
    policy = replace(model.policy, mate_finding=mate_finding)
    policies = [replace(policy, quota=int(quota), male_share=share) for share in shares for quota in quotas]
    return np.reshape(run_tasks(runs.risk, policies, "Risk at other quotas"), (len(shares), -1))
