"""Which answer a harvest calls for. Each is decided here from the numbers, and worded in `story.py`."""

import math
from enum import Enum, auto

import numpy as np

from allee.inference.result import FitResult
from allee.models.arrays import Flags
from allee.models.systems.harvest.model import Harvest
from allee.models.systems.harvest.runs import is_within
from allee.reports.wording.phrases import best

_SLIGHT_RISK = 0.05
_NEAR = 0.01  # numbers within 1% of each other are spoken of as the same


class Sustainable(Enum):
    """Whether the quota can be sustained. The first two are within the risk that is accepted."""

    YES = auto()
    PROBABLY = auto()
    NOT_SAFELY = auto()
    PROBABLY_NOT = auto()
    NO = auto()


class Ending(Enum):
    """Where the number of bears ends, on the best estimate."""

    AT_CEILING = auto()
    LOST = auto()
    UNCHANGED = auto()
    CHANGED = auto()


def has_risk(fit: FitResult) -> bool:
    """Whether the fit measured its uncertainty well enough to give a risk."""
    return fit.can_advise and fit.sources != ["mle"]


def failures(fit: FitResult) -> Flags:
    """Whether each simulated future has a decline or a shortage of mates."""
    derived = fit.derived[fit.draws().source]
    return (derived["probability_of_decline"].values == 1) | np.isfinite(derived["years_to_low_success"].values)


def sustainable(risk: float, model: Harvest) -> Sustainable:
    """The answer at this `risk` of a decline or a shortage of mates."""
    if is_within(risk, model.risk_tolerance):
        return Sustainable.YES if risk <= _SLIGHT_RISK else Sustainable.PROBABLY
    if risk >= 1 - _SLIGHT_RISK:
        return Sustainable.NO
    return Sustainable.PROBABLY_NOT if risk > 0.5 else Sustainable.NOT_SAFELY


def ending(fit: FitResult, model: Harvest) -> Ending:
    ratio = best(fit, "population_ratio").estimate
    if ratio >= (1 - _NEAR) * model.ceiling:
        return Ending.AT_CEILING
    if ratio < _NEAR:
        return Ending.LOST
    if abs(ratio - 1) < _NEAR:
        return Ending.UNCHANGED
    return Ending.CHANGED


def mates_run_short(fit: FitResult) -> bool:
    """Whether, on the best estimate, some year has mating success below the target."""
    return math.isfinite(best(fit, "years_to_low_success").estimate)


def safe_quota(fit: FitResult) -> float:
    """The largest quota that avoids both a decline and a shortage of mates: NaN if none does, and inf if all do."""
    return best(fit, "largest_quota_keeping_success").estimate


def allow_the_same(first: float, second: float) -> bool:
    """Whether two largest quotas allow the same harvest. NaN, where no quota is safe, allows none, as 0 does."""
    return bool(np.nan_to_num(first) == np.nan_to_num(second))
