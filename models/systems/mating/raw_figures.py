"""Shares among the captures, by arithmetic on the table and by the fit.

Mating success is never seen, so it has no raw figure. It follows from how fast pairs form, which the early captures
show, how long they last, which the late ones show, and the stated numbers of each sex.
"""

import math

import numpy as np
import pandas as pd
from scipy.special import bdtrik

from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.description.raw_figures import RawFigure
from allee.models.description.units import PROPORTION
from allee.models.systems.mating.likelihood import COUNTS

_FALSE_ALARMS = 0.04  # at most this share of sound fits
_TAIL = _FALSE_ALARMS / 6  # at each end of each of three figures


def raw_figures(tallies: pd.DataFrame, data: Dataset, expected: Floats) -> list[RawFigure]:
    """The share of females in pairs, early and late, and the share of males among all the captures.

    Args:
        tallies: The rows of the table, as `pooling.tallies` gives them.
        data: What the model was fitted to.
        expected: The counts that the fit expects in the rows of `data`. Shape (draws, rows, 3).
    """
    tallies = tallies.dropna(subset=list(COUNTS))
    seen = tallies[list(COUNTS)].to_numpy()
    seen_on = (tallies["first_day"] + tallies["last_day"]).to_numpy() / 2
    expected_on = (data["first_day"] + data["last_day"]) / 2
    halfway = np.average(seen_on, weights=seen.sum(axis=1))
    # Rounding must not put the only day of a table after its own average.
    is_early: Flags = seen_on <= halfway + 1e-9
    expected_early: Flags = expected_on <= halfway + 1e-9

    figures = [
        _females_in_pairs("earlier", seen[is_early], expected[:, expected_early]),
        _females_in_pairs("later", seen[~is_early], expected[:, ~expected_early]),
        _males(seen, expected),
    ]
    return [figure for figure in figures if figure is not None]


def _females_in_pairs(when: str, seen: Floats, expected: Floats) -> RawFigure | None:
    """The figure for some rows, or None if they hold no females. The last axis of each array has the three counts."""
    _, solitary, paired = seen.sum(axis=0)
    if solitary + paired == 0:
        return None
    _, expected_solitary, expected_paired = expected.sum(axis=1).T
    fitted = expected_paired / (expected_solitary + expected_paired)
    return _share(f"share of females in pairs in the {when} captures", paired, solitary + paired, fitted)


def _males(seen: Floats, expected: Floats) -> RawFigure:
    males, females, pairs = seen.sum(axis=0)
    expected_males, expected_females, expected_pairs = expected.sum(axis=1).T
    fitted = (expected_males + expected_pairs) / (expected_males + expected_females + 2 * expected_pairs)
    return _share("share of males among the breeders", males + pairs, males + females + 2 * pairs, fitted)


def _share(label: str, count: float, total: float, fitted: Floats) -> RawFigure:
    """A share of `count` in `total`, which agrees if it is a likely binomial draw at the `fitted` chance."""
    chance = float(np.clip(np.median(fitted), 1e-9, 1 - 1e-9))
    agrees_within = None
    if not math.isnan(chance):
        fewest = _least_likely_count(total, chance)
        most = total - _least_likely_count(total, 1 - chance)
        agrees_within = fewest / total, most / total
    return RawFigure(label, count / total, fitted, f"{count:,.0f} of {total:,.0f}", PROPORTION, agrees_within)


def _least_likely_count(total: float, chance: float) -> float:
    """The binomial quantile at `_TAIL`."""
    if (1 - chance) ** total >= _TAIL:
        return 0.0
    return math.ceil(bdtrik(_TAIL, total, chance))
