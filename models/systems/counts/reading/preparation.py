"""From a series of counts to a data set, with whatever was left to the table settled."""

import numpy as np

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.shared.regression.covariates import estimable, stated_design
from allee.models.systems.counts.parameters import Sizes
from allee.models.systems.counts.reading.series import Reading, Series, read_series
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
    yearly_values,
)
from allee.models.systems.counts.settings import USUAL_DEMOGRAPHIC_VARIANCE, CountsSettings
from allee.models.systems.counts.structure import NEXT_TO_NOTHING, Population, Structure


def prepare(model: CountsSettings, table: Table) -> Dataset:
    """The data set of a table of counts, with the `Structure` of its fit among the extras."""
    series = read_series(table, _reading(model))
    stated_design(series.terms, model.stated_covariates)  # refuses a mistake in `at` before the fit is made
    _require_level_of_index(model, table, series)

    rows = series.rows.copy()
    by_population = np.split(rows, np.flatnonzero(np.diff(rows[:, POPULATION])) + 1)  # views of `rows`
    populations = _populations(series, by_population, model.pooling)
    # Covariates are centred, so that the priors hold whatever their zero is.
    for own_rows, population in zip(by_population, populations, strict=True):
        own_rows[:, COVARIATES:] -= population.centres

    is_index = series.measure.is_index
    structure = Structure(
        growth=model.variant_name(),
        error=series.error,
        start=_start(model, by_population),
        pooling=model.pooling,
        populations=populations,
        floor=_floor(rows[:, COUNT], is_index and not table.earlier_rules),
        wandering=model.growth == "weighed" if model.wandering is None else model.wandering,
        demographic=_demographic_variance(model, is_index),
        terms=series.terms,
        shares=series.shares,
        is_index=is_index,
    )
    notes = (*series.notes, *_on_constant_covariates(structure))
    return structure.dataset(rows, series.excluded, notes=notes, left_out=series.left_out)


def _reading(model: CountsSettings) -> Reading:
    shares_one_error = model.pooling == "complete" or (model.pooling == "partial" and model.growth != "weighed")
    return Reading(
        observation_error=model.observation_error,
        pooling=model.pooling,
        covariates=model.covariate,
        moves_first=model.moves == "before-count",
        confidence_level=model.confidence_level,
        zeros_touch_all=shares_one_error,
        measure=model.measure,
    )


def _require_level_of_index(model: CountsSettings, table: Table, series: Series) -> None:
    """Ask what level of an index counts as lost, since the usual ten animals would mean ten of whatever its unit is."""
    if not series.measure.is_index or series.measure.is_guess or model.states_level:
        return
    counts = counts_in(series.rows)
    header = table.headers.get("count", "count")
    otherwise = " If it does count animals, add `--measure animals`." if model.measure == "auto" else ""
    raise InputError(
        f"{table.source}: the column {header!r} is not a number of animals, so what level of it counts as lost? Give "
        f"that in its own unit, with `--quasi-extinction LEVEL`. It runs from {counts.min():,.6g} to "
        f"{counts.max():,.6g}.{otherwise}"
    )


def _populations(series: Series, by_population: list[Floats], pooling: str) -> tuple[Population, ...]:
    """What the priors need to know of each population: its sizes, and the centre and spread of its covariates."""
    # A covariate acts on the next step, so only the years before the last count can show its effect.
    designs = [yearly_values(rows[rows[:, YEAR] < counted(rows)[-1, YEAR]]) for rows in by_population]
    if pooling != "none":
        designs = [np.vstack(designs)] * len(by_population)
    populations = []
    for label, rows, design in zip(series.labels, by_population, designs, strict=True):
        centres = design.mean(axis=0) * [term.is_number for term in series.terms]
        spreads = design.std(axis=0) * estimable(design)
        population = Population(
            label=label,
            sizes=Sizes.of(counts_in(rows), series.measure.is_index),
            has_minimums=bool(rows[:, MINIMUM].any()),
            centres=tuple(centres.tolist()),
            spreads=tuple(spreads.tolist()),
        )
        populations.append(population)
    return tuple(populations)


def _start(model: CountsSettings, by_population: list[Floats]) -> str:
    """The setting `start`, with "auto" settled: stationary only where numbers may have been settled all along."""
    if model.start != "auto":
        return model.start
    if model.growth != "gompertz" or model.compare_growth or model.covariate:
        return "diffuse"
    is_disturbed = any(rows[:, [REMOVED, RELEASED]].any() or _has_trend(rows) for rows in by_population)
    return "diffuse" if is_disturbed else "stationary"


def _has_trend(rows: Floats) -> bool:
    """Whether a straight line through time explains most of the variance of the log counts."""
    seen = rows[rows[:, COUNT] > 0]
    years = seen[:, YEAR] - seen[:, YEAR].mean()
    logs = np.log(numbers_in(seen))
    logs -= logs.mean()
    return bool((years @ logs) ** 2 > 0.5 * (years @ years) * (logs @ logs))


def _floor(counts: Floats, is_index: bool) -> float:
    """The size below which a count is 0 and nothing is left. That of an index is in proportion to its values."""
    lowest = float(counts[counts > 0].min())
    if not is_index:
        return min(1.0, lowest) / 2
    if (counts == 0).any():
        return lowest / 2  # the zeros show how little can be detected
    return lowest * NEXT_TO_NOTHING


def _demographic_variance(model: CountsSettings, is_index: bool) -> float:
    if model.demographic_variance is not None:
        return model.demographic_variance
    return USUAL_DEMOGRAPHIC_VARIANCE if model.growth == "weighed" and not is_index else 0.0


def _on_constant_covariates(structure: Structure) -> list[Note]:
    """Notes on the effects that some populations cannot show. An effect that none can show is refused."""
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
