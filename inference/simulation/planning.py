"""How much field work an answer needs, and how best to spend it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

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
from allee.models.description.dataset import Dataset
from allee.models.description.settings import convert_settings, setting

_MULTIPLES = (0.5, 1, 2, 4)  # of the table's effort
_DRAWS = 250  # in each chain, for a model with no maximum likelihood
_MARGIN = 0.05  # by which a coverage may fall short


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    """The surveys that a plan tries, and the power that it looks for."""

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
    """What surveys of each size and design would show.

    Attributes:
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
    """Simulate surveys of each size and design, from the estimates of a `fit` but for the values that are `stated`."""
    fit = replace(fit, options=replace(fit.options, bootstrap=options.bootstrap, draws=_DRAWS, seed=seed))
    truth = true_values(fit, stated)
    thresholds = headlines(fit)
    effort_now, unit = fit.model.effort(fit.data)
    efforts = sorted(set(options.effort or (max(round(effort_now * multiple), 2) for multiple in _MULTIPLES)))
    check_limit("rows", efforts[-1])
    method: Literal["mle", "posterior"] = "posterior" if fit.model.why_no_mle(fit.data) else "mle"

    rows = []
    notes = _on_the_truth(fit, stated)
    for effort in efforts:
        for design, datasets in _designs(fit, effort).items():
            surveys = Surveys(fit, method, datasets, truth, list(thresholds), f"plan {effort} {design}")
            found = run_surveys(surveys, options.datasets, f"Simulating {effort:,} {unit}: {design}")
            notes += failure_notes(len(found), options.datasets, effort=f"{effort:,} {unit}", design=design)
            for i, (name, threshold) in enumerate(thresholds.items()):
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


def _on_the_truth(fit: FitResult, stated: Mapping[str, float]) -> list[Note]:
    """Notes on the values that the plan takes to be true, first any that the table left open."""
    notes = []
    if fit.mle:
        arbitrary = [name for name in (*fit.mle.unbounded, *fit.mle.singular) if name not in stated]
        if arbitrary:
            notes.append(Note.of("simulation.truth_arbitrary", names=arbitrary))
    return [*notes, Note.of("simulation.truth_taken_as_known")]


def _designs(fit: FitResult, effort: int) -> dict[str, dict[str, Dataset]]:
    """By the name of each way to spend `effort`, the data of the model and its rivals, as `Surveys.designs`."""
    by_model = {label: each.model.designs(each.data, effort) for label, each in {"": fit, **fit.rivals}.items()}
    return {design: {label: designs[design] for label, designs in by_model.items()} for design in by_model[""]}


def _measured(found: Floats, threshold: float | None, requested: int, mass: float) -> dict[str, Any]:
    """The width, power and coverage of one quantity's intervals, from what was `found` of it in each survey."""
    hits = covered(found)
    with np.errstate(invalid="ignore"):
        widths = np.where(np.isinf(found[:, UPPER]), np.inf, found[:, UPPER] - found[:, LOWER])
    power = power_lower = power_upper = math.nan
    if threshold is not None:
        above = (found[:, TRUTH] > threshold) & (found[:, LOWER] > threshold)
        below = (found[:, TRUTH] < threshold) & (found[:, UPPER] < threshold)
        clear = int(np.sum(above | below))
        # A survey that could not be fitted shows nothing, and so counts against the power.
        power = clear / requested
        power_lower, power_upper = wilson(clear, requested)
    _, most_coverage = wilson(int(hits.sum()), len(hits))
    return {
        "truth": float(quantiles(found[:, TRUTH], 0.5)[0]),
        "width": float(quantiles(widths, 0.5)[0]),
        "threshold": math.nan if threshold is None else threshold,
        "power": power,
        "power_lower": power_lower,
        "power_upper": power_upper,
        "coverage": hits.mean() if len(hits) else math.nan,
        "too_narrow": most_coverage < mass - _MARGIN,
        "datasets": len(found),
        "requested": requested,
    }
