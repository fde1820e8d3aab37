"""From a series of counts to a data set, with whatever was left to the table settled."""

import numpy as np

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.shared.regression.covariates import estimable, stated_design
from allee.models.systems.counts.conditions import yearly_values
from allee.models.systems.counts.parameters import Sizes
from allee.models.systems.counts.reading.tables import Reading, Series, read_series
from allee.models.systems.counts.rows import (
    COUNT,
    COVARIATES,
    MINIMUM,
    POPULATION,
    RELEASED,
    REMOVED,
    YEAR,
    counted,
    counts_in,
    numbers_in,
)
from allee.models.systems.counts.settings import USUAL_DEMOGRAPHIC_VARIANCE, CountsSettings
from allee.models.systems.counts.structure import Population, Structure

_SMALL = 10


def prepare(model: CountsSettings, table: Table) -> Dataset:
    is_weighed, start, demographic = model.growth == "weighed", str(model.start), model.demographic_variance
    zeros_touch_all = model.pooling == "complete" or (model.pooling == "partial" and not is_weighed)
    settings = model.observation_error, model.pooling, model.covariate, model.moves == "before-count"
    series = read_series(table, Reading(*settings, model.confidence_level, zeros_touch_all))
    stated_design(series.terms, model.stated_covariates)  # refuses a mistake in `at` before the fit is made
    rows = series.rows.copy()
    each = np.split(rows, np.flatnonzero(np.diff(rows[:, POPULATION])) + 1)
    if start == "auto":
        may_settle = model.growth == "gompertz" and not model.compare_growth and not model.covariate
        is_steady = may_settle and not rows[:, [REMOVED, RELEASED]].any() and not any(map(_has_trend, each))
        start = "stationary" if is_steady else "diffuse"
    if demographic is None:
        demographic = USUAL_DEMOGRAPHIC_VARIANCE if is_weighed and not is_index(rows) else 0.0
    structure = Structure(
        model.variant_name(),
        series.error,
        start,
        model.pooling,
        _populations(series, each, model.pooling),
        floor=min(1.0, float(rows[rows[:, COUNT] > 0, COUNT].min())) / 2,  # half an animal, or less for an index
        wandering=is_weighed if model.wandering is None else model.wandering,
        demographic=demographic,
        terms=series.terms,
        shares=series.shares,
    )
    notes = (*series.notes, *_on_constant_covariates(structure))
    return structure.dataset(rows, series.excluded, notes=notes, left_out=series.left_out)


def _populations(series: Series, each: list[Floats], pooling: str) -> tuple[Population, ...]:
    """This centres in place the covariates that are numbers, so that the priors hold whatever their zero is."""
    designs = [yearly_values(own[own[:, YEAR] < counted(own)[-1, YEAR]]) for own in each]  # those that a count shows
    if pooling != "none":
        designs = [np.vstack(designs)] * len(each)
    populations = []
    for label, own, design in zip(series.labels, each, designs, strict=True):
        centres = design.mean(axis=0) * [term.is_number for term in series.terms]
        spreads = design.std(axis=0) * estimable(design)
        own[:, COVARIATES:] -= centres
        facts = Sizes.of(counts_in(own)), bool(own[:, MINIMUM].any()), tuple(centres.tolist()), tuple(spreads.tolist())
        populations.append(Population(label, *facts))
    return tuple(populations)


def is_index(rows: Floats) -> bool:
    """Whether the counts are small and not whole, as an index or a density is and a number of animals is not."""
    counts = rows[rows[:, COUNT] > 0, COUNT]
    return bool(np.median(counts) < _SMALL and np.mean(counts % 1 != 0) > 0.5)


def _has_trend(rows: Floats) -> bool:
    """Whether a straight line through time explains most of the variance of the log counts."""
    seen = rows[rows[:, COUNT] > 0]
    years, logs = (values - values.mean() for values in (seen[:, YEAR], np.log(numbers_in(seen))))
    return bool((years @ logs) ** 2 > 0.5 * (years @ years) * (logs @ logs))


def _on_constant_covariates(structure: Structure) -> list[Note]:
    """An effect that no population can show is refused. One that only some cannot is left out for those."""
    notes = []
    for k, term in enumerate(structure.terms):
        lacking = [population.label for population in structure.populations if not population.spreads[k]]
        if len(lacking) == len(structure.populations):
            among = " If it differs only among populations, use `--pooling partial`." if len(lacking) > 1 else ""
            raise InputError(
                f"The effect of {term.subject} cannot be estimated: before the last count it never changes, or changes "
                f"only in step with the other covariates. Leave out `--covariate {term.header!r}`.{among}"
            )
        if lacking:
            notes.append(Note.of("counts.effect_left_out", populations=lacking, term=term.label or term.header))
    return notes
