"""What the recapture model adds to the regression of adult survival: detection, the young, and their priors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.data.errors import InputError
from allee.models.arrays import Flags
from allee.models.description.parameters import Parameter
from allee.models.description.units import PROPORTION
from allee.models.shared.regression.covariates import independent, role_of, terms_of
from allee.models.systems.recapture.kernel import COEFFICIENT, PROBABILITY, SD
from allee.models.systems.recapture.likelihood import DETECTION, SURVIVAL
from allee.models.systems.recapture.steps import State
from allee.models.systems.recapture.study import MarkingStudy

LOG_ODDS = "log odds"
OTHER_YEARS = "survival_in_other_years"

_LARGE_EFFECT = 2.0


@dataclass(frozen=True, eq=False)
class StepTerm:
    """A parameter, and how it acts on each step.

    Attributes:
        form, link: As `kernel` and `likelihood` name them.
        values: One for each step. Those of an SD are the levels of its effects, from 0, and -1 where there is none.
        is_shared: For an SD, whether all populations have the same effects.
    """

    parameter: Parameter
    form: int
    link: int
    values: ArrayLike
    is_shared: bool = False


def detection_terms(study: MarkingStudy, constant: bool) -> list[StepTerm]:
    """The chance of seeing an animal that is alive: of adults and of the young, with its covariates and effects."""
    steps = study.steps
    is_searched = steps["searched"].to_numpy() > 0
    is_young = steps["state"].to_numpy() == State.YOUNG
    terms = [_probability("detection", "chance of seeing a living adult in a year", DETECTION, ~is_young)]
    if (is_young & is_searched).any():
        label = "chance of seeing a young one that is alive a year after its marking"
        terms.append(_probability("young_detection", label, DETECTION, is_young))
    else:
        terms = [replace(terms[0], values=np.ones(len(steps)))]
    if study.settings.trap_response:
        was_missed = steps["state"].to_numpy() == State.MISSED
        label = "gain in detection from being seen the year before"
        terms.append(StepTerm(_either_way("trap_response", label), COEFFICIENT, DETECTION, -1.0 * was_missed))
    terms += _covariate_terms(study, study.settings.detection_covariate, "detection", DETECTION, is_searched)

    if len(study.histories.populations) > 1:
        parameter = _sd("detection_population_sd", "SD of detection between populations")
        terms.append(StepTerm(parameter, SD, DETECTION, np.zeros(len(steps))))
    if not constant:
        parameter = _sd("detection_year_sd", "SD of detection between years")
        terms.append(StepTerm(parameter, SD, DETECTION, years_where(study, is_searched)))
    return terms


def first_year_terms(study: MarkingStudy, constant: bool) -> list[StepTerm]:
    """Survival in the year after marking: of the young, and of adults that may be passing through."""
    state = study.steps["state"].to_numpy()
    terms = []
    if study.settings.transients:
        if not (state == State.NEWCOMER).any():
            raise InputError("`--transients` is for animals marked as adults, and there are none. Leave it out.")
        label = "change in survival in the year after an adult is marked"
        terms.append(StepTerm(_either_way("newcomer_effect", label), COEFFICIENT, SURVIVAL, state == State.NEWCOMER))
    is_young = state == State.YOUNG
    if not is_young.any():
        return terms
    terms.append(_probability("young_survival", "survival of the young in their first year", SURVIVAL, is_young))
    terms += _covariate_terms(study, study.settings.young_covariate, "young", SURVIVAL, is_young)
    if not constant and is_young.sum() > 1:
        parameter = _sd("young_year_sd", "SD of the survival of the young between years")
        terms.append(StepTerm(parameter, SD, SURVIVAL, years_where(study, is_young)))
    return terms


def other_years_term(applies: Flags) -> StepTerm:
    """Adults' survival in the years that the regression leaves out. Animals lived through those years all the same."""
    return _probability(OTHER_YEARS, "survival in the years that lack a size or a covariate", SURVIVAL, applies)


def years_where(study: MarkingStudy, applies: Flags) -> np.ndarray:
    """The levels of an effect of years that `applies` to some steps only."""
    return np.where(applies, study.steps["year"] - study.histories.years[0], -1)


def _covariate_terms(
    study: MarkingStudy, headers: Sequence[str], subject: str, link: int, applies: Flags
) -> list[StepTerm]:
    """The effects of some covariates on the steps to which they apply. Numbers are measured from their mean."""
    found = []
    for header in headers:
        cells = _cells(study, header, link)[applies]
        if cells.isna().any():
            year = study.steps.loc[cells.isna().idxmax(), "year"] + (link == DETECTION)
            raise InputError(f"The covariate {header!r} has no value for {year}, which `--{subject}-covariate` needs.")
        for term in terms_of(header, cells):
            own = term.values(cells)
            if not independent({term.name: own}):
                raise InputError(
                    f"{header!r} never varies, so it can show no effect. Leave `--{subject}-covariate` out."
                )
            values = np.zeros(len(applies))
            values[applies] = own - own.mean() if term.is_number else own
            parameter = term.parameter(_LARGE_EFFECT, float(own.std()), LOG_ODDS)
            acts_on = "detection" if link == DETECTION else "the survival of the young"
            parameter = replace(parameter, name=f"{subject}_{term.name}", label=f"{parameter.label} on {acts_on}")
            found.append(StepTerm(parameter, COEFFICIENT, link, values))
    columns = {each.parameter.name: np.asarray(each.values)[applies] for each in found}
    if len(independent(columns)) < len(columns):
        raise InputError(
            f"One `--{subject}-covariate` follows from the others, so it can show no effect. Leave it out."
        )
    return found


def _cells(study: MarkingStudy, header: str, link: int) -> pd.Series:
    """A covariate's value for each step. A yearly one is taken at its start for survival, and end for detection."""
    steps = study.steps
    role = role_of(header)
    if role in steps:
        return steps[role]
    when = steps[["population"]].assign(year=steps["year"] + (link == DETECTION))
    return when.join(study.conditions.of_years[role], on=["population", "year"])[role]


def _probability(name: str, label: str, link: int, applies: Flags) -> StepTerm:
    parameter = Parameter(name, PROPORTION, "proportion", "Beta(1, 1)", "Flat: any chance is as likely.", label)
    return StepTerm(parameter, PROBABILITY, link, applies)


def _either_way(name: str, label: str) -> Parameter:
    return Parameter(name, LOG_ODDS, "real", "Normal(0, 1.5)", "Either way, and seldom more than twentyfold.", label)


def _sd(name: str, label: str) -> Parameter:
    reason = "Weak: from no difference to a several-fold one."
    return Parameter(name, LOG_ODDS, "nonnegative", "Exponential(1)", reason, label)
