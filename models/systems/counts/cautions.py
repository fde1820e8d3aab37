"""Notes on a table of counts, on what was estimated from it, and on a projection."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from allee.data.notes import Note
from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.shared.regression.covariates import stated_design
from allee.models.systems.counts.conditions import yearly_values
from allee.models.systems.counts.dynamics import PROCESS, RATE, WANDERING, zero_growth
from allee.models.systems.counts.outlook import outlook_of
from allee.models.systems.counts.rows import (
    COUNT,
    DISCRETE,
    MINIMUM,
    RELEASED,
    REMOVED,
    YEAR,
    counted,
    counts_in,
    last_seen,
    year_now,
)
from allee.models.systems.counts.settings import WITH_EFFECT, CountsSettings
from allee.models.systems.counts.structure import each_rows, structure_of
from allee.models.systems.counts.variances import is_noiseless

_SHORT = 20  # years with a count
_RECENT = 5  # years
_SUDDEN = 20  # animals
_NEAR_THE_TOP = 0.7


def noted(code: str, labels: Sequence[str], applies: Sequence[Any], **values: Any) -> list[Note]:
    """One note for all the populations to which it applies, if there are any. A lone population has no name."""
    names = [label for label, marked in zip(labels, applies, strict=True) if marked and label]
    return [Note.of(code, populations=names, **values)] if any(applies) else []


def on_the_table(model: CountsSettings, data: Dataset) -> Iterator[Note]:
    structure, every = structure_of(data), each_rows(data)
    labels, surveys, has_moves = structure.labels, list(map(counted, every)), data.rows[:, [REMOVED, RELEASED]].any()
    is_mixed = bool(np.ptp(counted(data.rows)[:, DISCRETE]))
    yield Note.of("counts.likelihood", "info", error=structure.error, mixed=is_mixed, start=structure.start)
    if has_moves:
        yield Note.of("counts.moves_after" if model.moves == "after-count" else "counts.moves_before", "info")
    if any(population.has_minimums for population in structure.populations):
        yield Note.of("counts.minimum_share", "info")
    yield from data.extras["notes"]
    if model.moves == "before-count" and not has_moves:
        yield Note.of("counts.idle_moves")
    if structure.pooling == "complete" and len(labels) == 1:
        yield Note.of("counts.idle_pooling")
    if (data["count"] == 0).any() and structure.error in ("none", "estimated", "given"):
        yield Note.of("counts.zero_is_few", floor=structure.floor)
    code = "counts.repeats_disagree" if any(map(_disagree_within_years, every)) else "counts.repeats"
    yield from noted(code, labels, [pd.Series(rows[:, YEAR]).duplicated().any() for rows in surveys])
    yield from noted("counts.ends_in_minimum", labels, [rows[-1, MINIMUM] > 0 for rows in surveys])
    latest = max(map(year_now, every))
    stale = [year_now(rows) < latest - _RECENT for rows in every]
    yield from noted("counts.ends_early", labels, stale, years=_RECENT, latest=latest)
    yield from noted("counts.carried_forward", labels, [year_now(rows) > counted(rows)[-1, YEAR] for rows in every])
    yield from noted("counts.sudden_zero", labels, list(map(_has_sudden_zero, surveys)), before=_SUDDEN)
    if structure.pooling == "none":
        short = [len(np.unique(rows[:, YEAR])) < _SHORT for rows in surveys]
        yield from noted("counts.few_years", labels, short, about="mle", no_advice=True, years=_SHORT)


def on_the_estimates(model: CountsSettings, context: FitContext, verdicts: Mapping[str, str]) -> Iterator[Note]:
    """Each population under the fit's own form. A threshold is warned of only where the answer speaks of one."""
    data, structure, draws, best = context.data, structure_of(context.data), context.draws(), context.draws("mle")
    assert draws is not None
    found: list[dict[str, Any]] = []
    for n, rows in enumerate(each_rows(data)):
        own = outlook_of(model, best if best and draws.source == "bootstrap" else draws, data, n, WITH_EFFECT)
        at_best = outlook_of(model, best, data, n, WITH_EFFECT) if best else own
        verdict = verdicts.get(structure.named("allee_effect", n), verdicts["allee_effect"])
        has_threshold = structure.growth == "allee" and (len(draws.forms) < 2 or verdict == "supported")
        applies: dict[str, Any] = {}
        if structure.growth == "ricker" or has_threshold:
            applies["counts.no_capacity"] = np.median(own.inputs[:, RATE] + own.conditions.shift) <= 0
        if has_threshold:
            thresholds = zero_growth(own.inputs, own.conditions.shift)[:, 0]
            threshold, seen = np.quantile(thresholds, 0.5, method="lower"), counts_in(rows)
            applies["counts.threshold_below_counts"] = 0 < threshold < seen.min()
            applies["counts.threshold_above_counts"] = seen.max() < threshold < np.inf
            applies["counts.declines_at_every_size"] = threshold == np.inf
            applies["counts.never_above_threshold"] = seen[-1] < seen[0] and threshold > _NEAR_THE_TOP * seen.max()
        if is_noiseless(at_best.inputs, rows, structure.demographic):
            applies["counts.noiseless"] = True
        elif best:
            applies["counts.no_process_variance"] = at_best.inputs[0, [PROCESS, WANDERING]].sum() < 1e-6
        found.append(applies)
    if structure.growth == "gompertz" and context.draws("bootstrap"):
        yield Note.of("counts.gompertz_bias", about="mle")
    for code in dict.fromkeys(code for applies in found for code in applies):
        about = "mle" if code == "counts.no_process_variance" else ""
        no_advice = code in ("counts.no_process_variance", "counts.noiseless")
        yield from noted(code, structure.labels, [own.get(code) for own in found], about=about, no_advice=no_advice)


def on_a_projection(model: CountsSettings, data: Dataset) -> Iterator[Note]:
    structure, every, at = structure_of(data), each_rows(data), model.stated_covariates
    if model.current_size is None:
        low = [counts_in(rows)[-1] < model.quasi_extinction and not last_seen(rows) for rows in every]
        yield from noted("counts.already_below", structure.labels, low, size=model.quasi_extinction)
    elif len(every) > 1:
        yield Note.of("counts.one_size_for_all")
    if not model.removed:
        recent = [rows[rows[:, YEAR] > rows[-1, YEAR] - _RECENT, REMOVED].any() for rows in every]
        yield from noted("counts.removals_stop", structure.labels, recent, years=_RECENT)
    past = [yearly_values(rows) + own.centres for rows, own in zip(every, structure.populations, strict=True)]
    if structure.pooling != "none":
        past = [np.vstack(past)] * len(past)
    for k, (term, value) in enumerate(zip(structure.terms, stated_design(structure.terms, at), strict=True)):
        if np.isnan(value):
            continue
        known = np.array([own.spreads[k] > 0 for own in structure.populations])
        seen = np.array([own[:, k].min() - 1e-9 <= value <= own[:, k].max() + 1e-9 for own in past])
        stated = {"header": term.header, "value": at[term.header]}
        yield from noted("counts.stated_without_effect", structure.labels, (~known).tolist(), **stated)
        yield from noted("counts.stated_beyond_data", structure.labels, (known & ~seen).tolist(), **stated)


def _disagree_within_years(rows: Floats) -> bool:
    by_year = pd.Series(rows[:, COUNT]).groupby(rows[:, YEAR])
    return bool((by_year.max() > 10 * (by_year.min() + 1)).any())


def _has_sudden_zero(surveys: Floats) -> bool:
    left = surveys[:-1, COUNT] - surveys[:-1, REMOVED] + surveys[:-1, RELEASED]
    return bool(np.any((surveys[1:, COUNT] == 0) & (left >= _SUDDEN)))
