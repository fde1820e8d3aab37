"""Why the data cannot tell, and which advice a fit calls for. Each is decided here, and worded in `story.py`."""

from enum import Enum, auto

import pandas as pd

from allee.inference.result import FitResult
from allee.models.systems.mating.model import Mating
from allee.reports.sections.recommendation import Course
from allee.reports.wording.phrases import best

_NARROW = 0.02  # an interval of mating success this narrow leaves little to learn


class Doubt(Enum):
    """What keeps the data from telling whether mating success is below the target."""

    PAIR_FORMATION_RATE = auto()
    PAIR_DURATION = auto()
    MALES = auto()
    FEMALES = auto()
    MALE_MATING_ABILITY = auto()
    PAIRING = auto()
    BORDERLINE = auto()
    UNMEASURED = auto()


class Advice(Enum):
    """What to do about the number of males."""

    ADD_MALES = auto()
    NO_NUMBER_SUFFICES = auto()
    KEEP_AT_LEAST = auto()
    NONE_NEEDED = auto()


_DOUBT_OF_PARAMETER = {
    "pair_formation_rate": Doubt.PAIR_FORMATION_RATE,
    "pair_duration": Doubt.PAIR_DURATION,
    "true_males": Doubt.MALES,
    "true_females": Doubt.FEMALES,
    "male_mating_ability": Doubt.MALE_MATING_ABILITY,
}


def doubt_of(fit: FitResult) -> Doubt | None:
    """The chief doubt, or None if the fit has a verdict."""
    if fit.findings.verdicts["allee_effect"] != "cannot tell":
        return None
    success = best(fit, "mating_success")
    if fit.method == "mle" and fit.mle and (fit.mle.unbounded or fit.mle.singular):
        return Doubt.PAIRING
    if not fit.can_advise or not success.draws:
        return Doubt.UNMEASURED
    if success.upper - success.lower < _NARROW:
        return Doubt.BORDERLINE
    return _DOUBT_OF_PARAMETER.get(_moves_success_most(fit), Doubt.PAIRING)


def advice_for(model: Mating, course: Course) -> Advice:
    """The advice on a decision whose objective is a mating success."""
    if course.action is None:
        return Advice.NONE_NEEDED
    if course.status == "needed":
        return Advice.ADD_MALES
    if course.status == "unreachable":
        return Advice.NO_NUMBER_SUFFICES
    if model.males_se and course.action.value >= model.males:
        return Advice.NONE_NEEDED  # an uncertain number is no known margin
    return Advice.KEEP_AT_LEAST


def _moves_success_most(fit: FitResult) -> str:
    """The free parameter whose draws have the strongest rank correlation with mating success."""
    draws = fit.draws()
    free = pd.DataFrame({each.name: draws[each.name] for each in fit.parameters if each.fixed is None})
    success = pd.Series(fit.derived[draws.source]["mating_success"].values)
    return str(free.rank().corrwith(success.rank()).abs().idxmax())
