"""A regression of adult survival, put on the steps of a marking study to give the `Dataset` that the kernel reads."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.shared.regression.engine import Regression
from allee.models.systems.recapture.kernel import (
    COEFFICIENT,
    HALF_SATURATION,
    SD,
    constants_of,
    fill_effects_given_data,
    standard_effects,
)
from allee.models.systems.recapture.likelihood import COLUMNS, RESPONSES, SURVIVAL
from allee.models.systems.recapture.steps import State
from allee.models.systems.recapture.study import RATE_ROW, MarkingStudy
from allee.models.systems.recapture.terms import (
    StepTerm,
    detection_terms,
    first_year_terms,
    other_years_term,
    years_where,
)
from allee.models.systems.vital_rate.design import Design, design_of

_WIDEST_SD = 5.0  # on the logit scale, nearly every year is then all or nothing


@dataclass(frozen=True)
class SurvivalRegression(Regression):
    """The regression of adult survival, whose random effects are recovered from the histories.

    Attributes:
        sd_names: For each factor, the name of its SD.
        steps_of_levels: For each factor, the position of one step at each of its levels.
    """

    sd_names: Mapping[str, str] = field(default_factory=dict)
    steps_of_levels: Mapping[str, Integers] = field(default_factory=dict)

    def effects(
        self, thetas: Floats, data: Dataset, rng: np.random.Generator | None = None, only: Collection[str] = ()
    ) -> dict[str, Floats]:
        """As `Regression.effects`. `thetas` has all the parameters of the recapture model."""
        wanted = [factor for factor in self.factors if factor in (only or self.factors)]
        if not wanted:
            return {}
        standardised = effects_given_data(thetas, data, rng)
        return {
            factor: effects_on(self.steps_of_levels[factor], self.sd_names[factor], thetas, data, standardised)
            for factor in wanted
        }


def study_in(data: Dataset) -> MarkingStudy:
    return data.extras["study"]


def effects_given_data(thetas: Floats, data: Dataset, rng: np.random.Generator | None) -> Floats:
    """The standardised effects for each row of `thetas`: their modes, or with `rng` draws about the modes."""
    effects = standard_effects(len(thetas), data.rows, data.constants, rng)
    fill_effects_given_data(np.array(thetas, dtype=float, order="C"), data.rows, data.constants, effects)
    return effects


def effects_on(steps: Integers, sd_name: str, thetas: Floats, data: Dataset, standardised: Floats) -> Floats:
    """What the factor with this SD adds to the link of some `steps`, of shape (rows of `thetas`, steps)."""
    sds = thetas[:, design_of(data).names.index(sd_name)]
    return sds[:, None] * standardised[:, data.codes("population")[steps], data.codes(sd_name)[steps]]


def on_steps(study: MarkingStudy, regression: Dataset, constant: bool) -> Dataset:
    """The recapture model in which the adults' survival follows a vital rate's `regression`.

    With `constant`, there are no effects of years. The `Design` among the extras is the regression's, with all the
    parameters, so that whatever is derived from a vital rate can be derived from this.
    """
    design = design_of(regression)
    factors = [factor for factor in design.regression.factors if factor == "population" or not constant]
    row_of_step = pd.Index(design.frame[RATE_ROW]).get_indexer(study.steps[RATE_ROW])
    terms = [
        *_survival_terms(study, design, row_of_step),
        *_survival_effects(study, design, factors),
        *first_year_terms(study, constant),
        *detection_terms(study, constant),
    ]
    places, own, shared = _places_of_effects(terms, study.steps["population"].to_numpy())
    columns = {name: study.steps[name] for name in COLUMNS}
    columns |= {term.parameter.name: places.get(term.parameter.name, term.values) for term in terms}
    constants = constants_of(own, shared, [term.form for term in terms], [term.link for term in terms])

    parameters = [
        replace(term.parameter, search=(0, _WIDEST_SD)) if term.form == SD else term.parameter for term in terms
    ]
    whole = replace(
        design,
        levels=design.levels[factors],
        regression=_regression_with(factors, design, row_of_step),
        parameters=tuple(parameters),
        responses=RESPONSES,
    )
    extras = {"design": whole, "study": study, "regression": regression}
    return Dataset.of(columns, constants, ordered=True, excluded=study.histories.excluded, extras=extras)


def _survival_terms(study: MarkingStudy, design: Design, row_of_step: Integers) -> list[StepTerm]:
    """The regression's own terms. `row_of_step` is -1 for the steps that it has no row for."""
    parameters = {parameter.name: parameter for parameter in design.parameters}

    def by_step(column: str) -> Floats:
        return np.where(row_of_step >= 0, design.frame[column].to_numpy()[row_of_step], 0.0)

    terms = [StepTerm(parameters[name], COEFFICIENT, SURVIVAL, by_step(name)) for name in design.regression.terms]
    if design.regression.saturation:
        values = by_step(design.regression.saturation)
        terms.append(StepTerm(parameters["half_saturation"], HALF_SATURATION, SURVIVAL, values))
    is_left_out = (row_of_step < 0) & (study.steps["state"].to_numpy() != State.YOUNG)
    if is_left_out.any():
        terms.append(other_years_term(is_left_out))
    return terms


def _survival_effects(study: MarkingStudy, design: Design, factors: list[str]) -> list[StepTerm]:
    """The regression's random effects. That of a population acts on its young too, and those of years do not."""
    parameters = {parameter.name: parameter for parameter in design.parameters}
    years = years_where(study, study.steps["state"].to_numpy() != State.YOUNG)
    terms = []
    for factor in factors:
        levels = np.zeros(len(years)) if factor == "population" else years
        terms.append(StepTerm(parameters[design.sd_names[factor]], SD, SURVIVAL, levels, is_shared=factor == "year"))
    return terms


def _places_of_effects(terms: list[StepTerm], population: Integers) -> tuple[dict[str, Integers], int, int]:
    """By the name of each SD, each step's place among its population's effects; and how many are own and shared."""
    places = {}
    counts: list[int] = []
    for is_shared in (False, True):
        taken = sum(counts)
        for term in terms:
            if term.form != SD or term.is_shared != is_shared:
                continue
            levels = pd.Series(np.asarray(term.values, dtype=float))
            levels = levels.where(levels >= 0)
            ranks = levels.rank(method="dense") if is_shared else levels.groupby(population).rank(method="dense")
            places[term.parameter.name] = (ranks + taken - 1).fillna(-1).to_numpy(dtype=np.intp)
            taken += int(ranks.max())
        counts.append(taken - sum(counts))
    return places, counts[0], counts[1]


def _regression_with(factors: list[str], design: Design, row_of_step: Integers) -> SurvivalRegression:
    """The design's regression with only these `factors`, which knows the steps at each of their levels."""
    steps = np.flatnonzero(row_of_step >= 0)
    steps_of_levels = {}
    for factor in factors:
        levels = design.levels[factor].to_numpy()[row_of_step[steps]]
        steps_of_levels[factor] = steps[np.unique(levels, return_index=True)[1]]
    fields = {**vars(design.regression), "factors": tuple(factors)}
    return SurvivalRegression(**fields, sd_names=design.sd_names, steps_of_levels=steps_of_levels)
