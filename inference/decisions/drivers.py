"""Which uncertainty drives a decision, and what it would be worth to resolve it.

Knowing a quantity is imitated by keeping, in turn, the draws in each tenth of its range (Strong and Oakley 2013). That
leaves a little of its uncertainty in place, so what knowing it is worth is slightly understated.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from allee.inference.decisions.least_action import Response
from allee.models.arrays import Floats, Integers

_BINS = 10


@dataclass(frozen=True)
class Driver:
    """An uncertain quantity, and how much it matters to a decision. Only the chief one has the last two figures.

    Attributes:
        share: Of the variance in the outcome's rank that this quantity explains alone. Correlated ones overlap.
        value_if_known: Where the first lever would have to be, on average, if the quantity were known.
        settled_if_known: The chance that doing nothing would then prove enough.
    """

    label: str
    share: float
    value_if_known: float = math.nan
    settled_if_known: float = math.nan


def drivers(uncertain: Mapping[str, Floats], outcome: Floats, response: Response | None) -> tuple[Driver, ...]:
    """Rank the `uncertain` quantities by how much of the `outcome` each explains, and say what the first is worth.

    Args:
        uncertain: The draws of each quantity, of shape (draws,), by its label. Several quantities from one study may
            be the columns of a matrix, and then count as their best linear predictor of the outcome.
        outcome: Of shape (draws,).
        response: To the lever on which the worth of knowing is measured, if there is one.
    """
    outcome_ranks = _ranks(outcome)
    tenths = {}
    for label, values in uncertain.items():
        if values.ndim == 2:
            values = _predictor(values, outcome_ranks)
        if np.ptp(values) > 0:
            tenths[label] = np.minimum((_ranks(values) * _BINS).astype(np.int64), _BINS - 1)
    ranked = [Driver(label, _share_explained(outcome_ranks, tenth)) for label, tenth in tenths.items()]
    ranked.sort(key=lambda driver: -driver.share)
    if ranked and ranked[0].share and response is not None:
        ranked[0] = _with_worth_of_knowing(ranked[0], tenths[ranked[0].label], response)
    return tuple(ranked)


def _share_explained(ranks: Floats, tenth: Integers) -> float:
    """The share of the variance in `ranks` that lies between the means of the tenths: the correlation ratio."""
    if not ranks.var() > 1e-12:
        return 0.0
    sums = np.bincount(tenth, ranks, _BINS)
    counts = np.bincount(tenth, minlength=_BINS)
    means = sums / np.maximum(counts, 1)
    return float(means[tenth].var() / ranks.var())


def _with_worth_of_knowing(driver: Driver, tenth: Integers, response: Response) -> Driver:
    """The driver, with the least action found afresh within each `tenth` of its range and then averaged."""
    groups, sizes = np.unique(tenth, return_counts=True)
    actions = [response.least_action((tenth == group).astype(float)) for group in groups]
    values = np.array([math.nan if action.status == "unreachable" else action.value for action in actions])
    is_met = np.array([action.status == "met" for action in actions])
    if response.least_action().status != "met":  # the action saved is the worth; a margin in hand saves no more
        values[is_met] = response.lever.now
    return replace(
        driver,
        value_if_known=float(np.average(values, weights=sizes)),
        settled_if_known=float(np.average(is_met, weights=sizes)),
    )


def _predictor(columns: Floats, ranks: Floats) -> Floats:
    """The least-squares prediction of `ranks` from the ranks of `columns`, which has shape (draws, quantities)."""
    centred = np.column_stack([_ranks(column) - 0.5 for column in columns.T])
    return centred @ np.linalg.lstsq(centred, ranks - 0.5, rcond=None)[0]


def _ranks(values: Floats) -> Floats:
    """The mid-rank of each value, from 0 to 1. Equal values share one."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / (2 * len(values))
