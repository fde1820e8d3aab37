"""How much field work an answer needs, and how best to spend it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.limits import check_limit
from allee.data.notes import Note
from allee.inference.earlier_keywords import earlier_keywords
from allee.inference.result import FitResult
from allee.inference.simulation.calibration import covered, failure_notes
from allee.inference.simulation.surveys import LOWER, TRUTH, UPPER, Surveys, run_surveys
from allee.inference.simulation.truth import headlines, true_values
from allee.inference.summaries.intervals import quantiles, wilson
from allee.models.arrays import Floats
from allee.models.description.settings import convert_settings, setting

_MULTIPLES = (0.5, 1, 2, 4)


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    effort: tuple[int, ...] = setting(
        "An amount of field work to try. By default a half, once, twice and four times that in the table.",
        default=(),
        minimum=2,
    )
    datasets: int = setting("Simulated surveys of each design and size.", default=100, minimum=10, maximum=1e5)
    bootstrap: int = setting("Bootstrap refits of each survey.", default=200, minimum=20)
    power: float = setting("The chance of a clear result that you want.", default=0.8, above=0, maximum=0.999)

    def __post_init__(self) -> None:
        convert_settings(self)


@earlier_keywords(warnings="notes")
@dataclass(frozen=True, eq=False, repr=False)
class SurveyPlan:
    """Attributes:
    unit: What effort counts, such as "captures".
    table: One row for each design, effort and quantity. `width` is the median width of the interval, and `power`
        the share of surveys whose interval lies wholly on the true side of `threshold`.
    """

    model: str
    unit: str
    interval: float
    power: float
    seed: int
    truth: Mapping[str, float]
    table: pd.DataFrame
    notes: tuple[Note, ...]

    def summary(self) -> pd.DataFrame:
        return self.table.copy()


def plan(fit: FitResult, options: PlanOptions, stated: Mapping[str, float], seed: int) -> SurveyPlan:
    fit = replace(fit, options=replace(fit.options, bootstrap=options.bootstrap, draws=250, seed=seed))
    truth, followed = true_values(fit, stated), headlines(fit)
    now, unit = fit.model.effort(fit.data)
    efforts = sorted(set(options.effort or (max(round(now * multiple), 2) for multiple in _MULTIPLES)))
    check_limit("rows", efforts[-1])
    method: Any = "posterior" if fit.model.why_no_mle(fit.data) else "mle"
    rows = []
    notes = [Note.of("simulation.truth_taken_as_known")]
    if fit.mle and (loose := [name for name in (*fit.mle.unbounded, *fit.mle.singular) if name not in stated]):
        notes.insert(0, Note.of("simulation.truth_arbitrary", names=loose))
    for effort in efforts:
        each = {label: one.model.designs(one.data, effort) for label, one in {"": fit, **fit.rivals}.items()}
        for design in each[""]:
            designs = {label: by_name[design] for label, by_name in each.items()}
            surveys = Surveys(fit, method, designs, truth, list(followed), f"plan {effort} {design}")
            found = run_surveys(surveys, options.datasets, f"Simulating {effort:,} {unit}: {design}")
            notes += failure_notes(len(found), options.datasets, effort=f"{effort:,} {unit}", design=design)
            for i, (name, threshold) in enumerate(followed.items()):
                facts = _measured(found[:, i], threshold, options.datasets, fit.options.interval)
                label = fit.estimates[fit.method][name].label
                rows.append({"design": design, "effort": effort, "quantity": name, "label": label, **facts})
    table = pd.DataFrame(rows)
    if not table["datasets"].any():
        raise InputError(
            "No simulated survey could be fitted. Try more effort (`--effort`) or other values (`--truth`)."
        )
    if table["too_narrow"].any():
        notes.append(Note.of("simulation.too_narrow"))
    return SurveyPlan(fit.model.name, unit, fit.options.interval, options.power, seed, truth, table, tuple(notes))


def _measured(found: Floats, threshold: float | None, requested: int, mass: float) -> dict[str, Any]:
    """A survey that could not be fitted shows nothing, and so counts against the power."""
    hits = covered(found)
    with np.errstate(invalid="ignore"):
        widths = np.where(np.isinf(found[:, UPPER]), np.inf, found[:, UPPER] - found[:, LOWER])
    power, ends = math.nan, (math.nan, math.nan)
    if threshold is not None:
        above = (found[:, TRUTH] > threshold) & (found[:, LOWER] > threshold)
        below = (found[:, TRUTH] < threshold) & (found[:, UPPER] < threshold)
        power, ends = float(np.sum(above | below) / requested), wilson(int(np.sum(above | below)), requested)
    return {
        "truth": float(quantiles(found[:, TRUTH], 0.5)[0]),
        "width": float(quantiles(widths, 0.5)[0]),
        "threshold": math.nan if threshold is None else threshold,
        "power": power,
        "power_lower": ends[0],
        "power_upper": ends[1],
        "coverage": hits.mean() if len(hits) else math.nan,
        "too_narrow": wilson(int(hits.sum()), len(hits))[1] < mass - 0.05,
        "datasets": len(found),
        "requested": requested,
    }
