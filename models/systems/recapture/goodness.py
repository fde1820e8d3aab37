"""Whether marked animals are alike in the ways that the model needs: tests of transients, trap response and groups.

Each sets two kinds of animal against each other in a 2 × 2 table for every year and stratum. The first two are those
of Test 3.SR and Test 2.CT (Pradel et al. 2005). They are pooled by the statistic of Mantel and Haenszel, which stays
valid where most tables have only a few animals.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from allee.models.arrays import Flags, Integers
from allee.models.systems.recapture.histories import Histories
from allee.models.systems.recapture.study import MarkingStudy

_LEAST_VARIANCE = 1.0  # below which the normal approximation is too rough to test anything


class Contrast(NamedTuple):
    """How often something happened to one kind of animal, against another kind.

    Attributes:
        z: Standard normal if the kinds are alike, and positive if it happened more to the first. NaN if too few tell.
        first, second: The share of each kind to which it happened, over all the tables.
    """

    z: float
    first: float
    second: float

    @property
    def p(self) -> float:
        """The two-sided P."""
        return float(2 * special.ndtr(-abs(self.z)))


def transients(study: MarkingStudy) -> Contrast:
    """Being seen again, for adults marked earlier against those marked just now. Transients make z positive."""
    histories = study.histories
    is_new, is_seen_later = _new_and_seen_later(histories)
    return _contrast(histories, _strata(study), _released_adults(histories), ~is_new, is_seen_later)


def trap_response(study: MarkingStudy) -> Contrast:
    """Being seen at the next search, for animals seen at this one against those missed, if both were seen again.

    Trap-happiness makes z positive, as do lasting differences between animals in how easily they are seen.
    """
    histories = study.histories
    is_new, is_seen_later = _new_and_seen_later(histories)
    sought = study.searched[histories.population] & ~histories.unsought
    is_marked = np.logical_or.accumulate(histories.seen, axis=1)
    compared = is_marked & is_seen_later & ~(is_new & histories.is_young[:, None])
    compared &= sought & np.roll(sought, -1, axis=1)
    return _contrast(histories, _strata(study), compared, histories.seen, np.roll(histories.seen, -1, axis=1))


def groups(study: MarkingStudy) -> dict[str, Contrast]:
    """Being seen again, for the adults of each group against all the others."""
    histories = study.histories
    labels = histories.animals["group"].to_numpy()
    _, is_seen_later = _new_and_seen_later(histories)
    compared = _released_adults(histories)
    strata = _strata(study)
    return {
        label: _contrast(histories, strata, compared, (labels == label)[:, None], is_seen_later)
        for label in pd.unique(labels)
    }


def _new_and_seen_later(histories: Histories) -> tuple[Flags, Flags]:
    """For each animal and year: whether it was marked in that year, and whether it was seen after it."""
    times = np.arange(len(histories.years))
    return times == histories.first[:, None], times < histories.last[:, None]


def _released_adults(histories: Histories) -> Flags:
    is_new, _ = _new_and_seen_later(histories)
    return histories.released & ~(is_new & histories.is_young[:, None])


def _strata(study: MarkingStudy) -> Integers:
    """A number for each combination of population and the animals' own covariates, which the model allows to differ."""
    keys = study.conditions.of_animals.assign(population=study.histories.population)
    return keys.groupby(list(keys.columns)).ngroup().to_numpy()


def _contrast(histories: Histories, strata: Integers, compared: Flags, is_first: Flags, happened: Flags) -> Contrast:
    """Pool the tables of the animals that are `compared`. The three flags broadcast to shape (histories, years)."""
    cells = np.broadcast_to(2 * is_first.astype(np.int8) + happened, compared.shape)
    size = 4 * (strata.max() + 1)
    by_year = [
        np.bincount(4 * strata + cells[:, time], histories.frequency * compared[:, time], size)
        for time in range(len(histories.years))
    ]
    tables = np.reshape(by_year, (-1, 2, 2))  # by whether it is of the first kind, and whether it happened
    kinds = tables.sum(axis=2)
    outcomes = tables.sum(axis=1)
    can_tell = (kinds > 0).all(axis=1) & (outcomes > 0).all(axis=1)
    tables = tables[can_tell]
    kinds = kinds[can_tell]
    outcomes = outcomes[can_tell]

    total = kinds.sum(axis=1)
    excess = np.sum(tables[:, 1, 1] - kinds[:, 1] * outcomes[:, 1] / total)
    variance = np.sum(kinds.prod(axis=1) * outcomes.prod(axis=1) / (total**2 * (total - 1)))
    if variance < _LEAST_VARIANCE:
        return Contrast(math.nan, math.nan, math.nan)
    second, first = tables[:, :, 1].sum(axis=0) / kinds.sum(axis=0)
    return Contrast(float(excess / math.sqrt(variance)), float(first), float(second))
