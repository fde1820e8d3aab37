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
from allee.models.systems.counts.conditions import past_values
from allee.models.systems.counts.dynamics import PROCESS, RATE, WANDERING, zero_growth
from allee.models.systems.counts.outlook import Outlook, outlook_of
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
from allee.models.systems.counts.structure import Structure, each_rows, structure_of
from allee.models.systems.counts.variances import is_noiseless

_SHORT = 20  # years with a count
_RECENT = 5  # years
_SUDDEN = 20  # animals
_NEAR_THE_TOP = 0.7  # a threshold, as a share of the largest count
_NO_VARIANCE = 1e-6


def noted(code: str, labels: Sequence[str], applies: Sequence[Any], **values: Any) -> list[Note]:
    """One note for all the populations to which it applies, if there are any. A lone population has no name."""
    names = [label for label, marked in zip(labels, applies, strict=True) if marked and label]
    return [Note.of(code, populations=names, **values)] if any(applies) else []


def on_the_table(model: CountsSettings, data: Dataset) -> Iterator[Note]:
    """Notes on how the table was read, and on what is odd in it."""
    yield from _on_the_likelihood(model, data)
    yield from _on_the_surveys(structure_of(data), each_rows(data))


def on_the_estimates(model: CountsSettings, context: FitContext, verdicts: Mapping[str, str]) -> Iterator[Note]:
    """Notes on what was estimated for each population, under the fit's own form of growth."""
    data = context.data
    structure = structure_of(data)
    draws = context.draws()
    assert draws is not None
    best = context.draws("mle")
    reported = best if best and draws.source == "bootstrap" else draws
    found = []
    for n in range(len(structure.labels)):
        outlook = outlook_of(model, reported, data, n, WITH_EFFECT)
        at_best = outlook_of(model, best, data, n, WITH_EFFECT) if best else outlook
        verdict = verdicts.get(structure.named("allee_effect", n), verdicts["allee_effect"])
        # A threshold is warned of only where the answer speaks of one.
        has_threshold = structure.growth == "allee" and (len(draws.forms) < 2 or verdict == "supported")
        found.append(_doubts_of_growth(outlook, has_threshold) | _doubts_of_noise(at_best, is_mle=best is not None))

    if structure.growth == "gompertz" and context.draws("bootstrap"):
        yield Note.of("counts.gompertz_bias", about="mle")
    for code in dict.fromkeys(code for doubts in found for code in doubts):
        applies = [doubts.get(code) for doubts in found]
        about = "mle" if code == "counts.no_process_variance" else ""
        no_advice = code in ("counts.no_process_variance", "counts.noiseless")
        yield from noted(code, structure.labels, applies, about=about, no_advice=no_advice)


def on_a_projection(model: CountsSettings, data: Dataset) -> Iterator[Note]:
    """Notes on forecasting from the data with the settings of `model`."""
    structure = structure_of(data)
    by_population = each_rows(data)
    if model.current_size is None:
        is_low = [counts_in(rows)[-1] < model.quasi_extinction and not last_seen(rows) for rows in by_population]
        yield from noted("counts.already_below", structure.labels, is_low, size=model.quasi_extinction)
    elif len(by_population) > 1:
        yield Note.of("counts.one_size_for_all")
    if not model.removed:
        had_removals = [rows[rows[:, YEAR] > rows[-1, YEAR] - _RECENT, REMOVED].any() for rows in by_population]
        yield from noted("counts.removals_stop", structure.labels, had_removals, years=_RECENT)
    yield from _on_stated_covariates(structure, by_population, model.stated_covariates)


def _on_the_likelihood(model: CountsSettings, data: Dataset) -> Iterator[Note]:
    structure = structure_of(data)
    has_moves = data.rows[:, [REMOVED, RELEASED]].any()
    is_mixed = bool(np.ptp(counted(data.rows)[:, DISCRETE]))
    yield Note.of("counts.likelihood", "info", error=structure.error, mixed=is_mixed, start=structure.start)
    if has_moves:
        yield Note.of("counts.moves_after" if model.moves == "after-count" else "counts.moves_before", "info")
    if any(population.has_minimums for population in structure.populations):
        yield Note.of("counts.minimum_share", "info")
    yield from data.extras["notes"]
    if model.moves == "before-count" and not has_moves:
        yield Note.of("counts.idle_moves")
    if structure.pooling == "complete" and len(structure.labels) == 1:
        yield Note.of("counts.idle_pooling")
    if (data["count"] == 0).any() and structure.error in ("none", "estimated", "given"):
        yield Note.of("counts.zero_is_few", floor=structure.floor)


def _on_the_surveys(structure: Structure, by_population: Sequence[Floats]) -> Iterator[Note]:
    labels = structure.labels
    surveys = [counted(rows) for rows in by_population]
    one = 2 * structure.floor if structure.is_index else 1.0  # the least that can be counted
    repeats_disagree = any(_disagree_within_years(rows, one) for rows in by_population)
    has_repeats = [pd.Series(rows[:, YEAR]).duplicated().any() for rows in surveys]
    yield from noted("counts.repeats_disagree" if repeats_disagree else "counts.repeats", labels, has_repeats)
    yield from noted("counts.ends_in_minimum", labels, [rows[-1, MINIMUM] > 0 for rows in surveys])

    latest = max(map(year_now, by_population))
    ends_early = [year_now(rows) < latest - _RECENT for rows in by_population]
    yield from noted("counts.ends_early", labels, ends_early, years=_RECENT, latest=latest)
    goes_on = [year_now(rows) > counted(rows)[-1, YEAR] for rows in by_population]
    yield from noted("counts.carried_forward", labels, goes_on)

    sudden = _SUDDEN * one
    has_sudden_zero = [_has_sudden_zero(rows, sudden) for rows in surveys]
    yield from noted("counts.sudden_zero", labels, has_sudden_zero, before=sudden if structure.is_index else _SUDDEN)
    if structure.pooling == "none":
        is_short = [len(np.unique(rows[:, YEAR])) < _SHORT for rows in surveys]
        yield from noted("counts.few_years", labels, is_short, about="mle", no_advice=True, years=_SHORT)


def _doubts_of_growth(outlook: Outlook, has_threshold: bool) -> dict[str, bool]:
    """By the code of each note on one population's curve of growth, whether it applies."""
    assert outlook.rows is not None
    shift = outlook.conditions.shift
    doubts = {}
    if outlook.structure.growth == "ricker" or has_threshold:
        doubts["counts.no_capacity"] = bool(np.median(outlook.inputs[:, RATE] + shift) <= 0)
    if has_threshold:
        threshold = np.quantile(zero_growth(outlook.inputs, shift)[:, 0], 0.5, method="lower")
        counts = counts_in(outlook.rows)
        doubts["counts.threshold_below_counts"] = 0 < threshold < counts.min()
        doubts["counts.threshold_above_counts"] = counts.max() < threshold < np.inf
        doubts["counts.declines_at_every_size"] = threshold == np.inf
        doubts["counts.never_above_threshold"] = counts[-1] < counts[0] and threshold > _NEAR_THE_TOP * counts.max()
    return doubts


def _doubts_of_noise(outlook: Outlook, is_mle: bool) -> dict[str, bool]:
    """By the code of each note on one population's variances, whether it applies."""
    assert outlook.rows is not None
    if is_noiseless(outlook.inputs, outlook.rows, outlook.demographic):
        return {"counts.noiseless": True}
    if is_mle:
        return {"counts.no_process_variance": outlook.inputs[0, [PROCESS, WANDERING]].sum() < _NO_VARIANCE}
    return {}


def _on_stated_covariates(
    structure: Structure, by_population: Sequence[Floats], at: Mapping[str, str]
) -> Iterator[Note]:
    """Notes on values in `at` whose effect could not be estimated, or which lie outside those that were seen."""
    past = [past_values(structure, n, rows) for n, rows in enumerate(by_population)]
    if structure.pooling != "none":
        past = [np.vstack(past)] * len(past)
    for k, (term, value) in enumerate(zip(structure.terms, stated_design(structure.terms, at), strict=True)):
        if np.isnan(value):
            continue
        has_effect = np.array([population.spreads[k] > 0 for population in structure.populations])
        was_seen = np.array([values[:, k].min() - 1e-9 <= value <= values[:, k].max() + 1e-9 for values in past])
        stated = {"header": term.header, "value": at[term.header]}
        yield from noted("counts.stated_without_effect", structure.labels, (~has_effect).tolist(), **stated)
        yield from noted("counts.stated_beyond_data", structure.labels, (has_effect & ~was_seen).tolist(), **stated)


def _disagree_within_years(rows: Floats, one: float) -> bool:
    """Whether two counts of one year differ more than tenfold, with `one` added to the lower in case it is 0."""
    by_year = pd.Series(rows[:, COUNT]).groupby(rows[:, YEAR])
    return bool((by_year.max() > 10 * (by_year.min() + one)).any())


def _has_sudden_zero(surveys: Floats, before: float) -> bool:
    """Whether a count of 0 follows a year that left at least `before`."""
    left = surveys[:-1, COUNT] - surveys[:-1, REMOVED] + surveys[:-1, RELEASED]
    return bool(np.any((surveys[1:, COUNT] == 0) & (left >= before)))
