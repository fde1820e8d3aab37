"""The forecast year by year, and a check of it against the last counts, from a fit that has not seen them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, stream
from allee.models.description.findings import Findings
from allee.models.runtime.tasks import run_tasks
from allee.models.systems.counts import projection
from allee.models.systems.counts.cautions import noted
from allee.models.systems.counts.dynamics import SHARE
from allee.models.systems.counts.outlook import Outlook, largest_release, outlook_of, weights_of
from allee.models.systems.counts.rows import (
    COUNT,
    COVARIATES,
    DISCRETE,
    MINIMUM,
    RELEASED,
    REMOVED,
    YEAR,
    counted,
    year_now,
)
from allee.models.systems.counts.settings import CountsSettings
from allee.models.systems.counts.simulation import follow, steps_in, surveyed
from allee.models.systems.counts.structure import Structure, each_rows, structure_of

WEIGHTS, FORECAST, HINDCAST = "forms of growth", "forecast", "hindcast"
RELEASE = "release needed, within simulation error"
_HINDCAST_FUTURES = 4000
_CENTRAL = 0.8
_UNUSUAL = 0.05


def forecasts(model: CountsSettings, context: FitContext) -> Findings:
    structure, draws = structure_of(context.data), context.draws()
    assert draws is not None
    populations, futures = range(len(structure.labels)), model.draws_to_weigh(draws)
    each = run_tasks(partial(_forecast, model, context.data, futures, context.interval), populations, "Forecasting")
    tables = {FORECAST: _stacked(structure, dict(enumerate(years for years, _ in each)))}
    if len(draws.forms) > 1:
        shares = {n: pd.DataFrame(weights_of(draws, n).items(), columns=["form", "weight"]) for n in populations}
        tables = {WEIGHTS: _stacked(structure, shares), **tables}
    if not draws.is_point:
        tables[RELEASE] = _stacked(structure, dict(enumerate(release for _, release in each)))
    return Findings(tables=tables)


def hindcasts(model: CountsSettings, context: FitContext) -> Findings:
    if not (years := model.hindcast):
        return Findings()
    earlier = replace(model, hindcast=None, at=(), current_size=None, compare_growth=False)  # type: ignore[type-var]
    structure, table = structure_of(context.data), _without_last_years(context.table, years)
    try:
        early, draws = earlier.prepare(table), context.refit(earlier, table)
    except InputError as error:
        return Findings(notes=(Note.of("counts.hindcast_impossible", years=years, error=str(error)),))
    if draws is None:
        return Findings(notes=(Note.of("counts.hindcast_unreliable", years=years),))
    checks, outcomes, futures = {}, {}, draws.as_futures(_HINDCAST_FUTURES)
    for k, label in enumerate(structure_of(early).labels):
        if label in structure.labels:
            n, outlook = structure.labels.index(label), outlook_of(earlier, futures, early, k)
            check, held = _hindcast(outlook, structure, n, each_rows(context.data)[n], context.interval)
            if len(check):
                checks[n], outcomes[n] = check, "held" if held else "missed"
    each = [outcomes.get(n) for n in range(len(structure.labels))]
    return Findings(
        verdicts={structure.named("hindcast", n): outcome for n, outcome in outcomes.items()},
        tables={HINDCAST: _stacked(structure, checks)} if checks else {},
        notes=(
            *noted("counts.hindcast_missed", structure.labels, [outcome == "missed" for outcome in each], years=years),
            *noted("counts.hindcast_few_counts", structure.labels, [outcome is None for outcome in each]),
        ),
    )


def _stacked(structure: Structure, tables: dict[int, pd.DataFrame]) -> pd.DataFrame:
    """The tables of the populations as one, with their names first if they have any."""
    stacked = pd.concat(tables.values(), ignore_index=True)
    if structure.labels[0]:
        stacked.insert(0, "population", [structure.labels[n] for n in tables for _ in range(len(tables[n]))])
    return stacked


def _forecast(model: CountsSettings, data: Dataset, draws: Draws, mass: float, n: int) -> tuple[pd.DataFrame, ...]:
    outlook = outlook_of(model, draws, data, n)
    return _forecast_table(outlook, mass), _release_range(outlook, len(np.unique(draws.index)))


def _forecast_table(outlook: Outlook, mass: float) -> pd.DataFrame:
    """The true number in each year, with 80% and `mass` intervals, and the chance of having fallen too low by then."""
    assert outlook.rows is not None
    sizes = projection.sizes_ahead(outlook, 1)[:, 0]
    lower, low, median, high, upper = np.quantile(sizes, _levels(mass), axis=0)
    lost = np.minimum.accumulate(sizes, axis=1) < outlook.quasi_extinction
    return pd.DataFrame(
        {
            "year": year_now(outlook.rows) + np.arange(sizes.shape[1]),
            **{"median": median, "lower": lower, "upper": upper, "lower_80": low, "upper_80": high},
            "extinction_probability": lost.mean(axis=0),
        }
    )


def _release_range(outlook: Outlook, draws: int) -> pd.DataFrame:
    """The releases that give a risk within two standard errors of the tolerance, which another seed might advise.

    The error lies between that of so many `draws` and that of the futures made from them.
    """
    tolerance = outlook.model.risk_tolerance
    largest = largest_release(outlook.model, outlook.structure, outlook.population)
    error = 2 * np.sqrt(tolerance * (1 - tolerance) / np.sqrt(draws * len(outlook)))
    fewest = projection.release_needed(outlook, largest, tolerance + error)
    most = projection.release_needed(outlook, largest, tolerance - error) if fewest < np.inf else fewest
    return pd.DataFrame({"fewest": [fewest], "most": [most]})


def _without_last_years(table: Table, years: int) -> Table:
    """Each population without what came after `years` before its last count."""
    frame = table.frame.reset_index(drop=True)
    surveys = frame["year"].where(frame.filter(["count", "minimum"]).notna().any(axis=1))
    last = surveys.groupby(frame["population"]).transform("max") if "population" in frame else surveys.max()
    return replace(table, frame=table.frame[(frame["year"] <= last - years).to_numpy()])


def _hindcast(
    early: Outlook, whole: Structure, population: int, rows: Floats, mass: float
) -> tuple[pd.DataFrame, bool]:
    """Forecast the later of one population's `rows`, with the removals, releases and covariates that did occur.

    It gives each count beside its forecast, and whether enough futures have as many counts outside their intervals.
    """
    assert early.rows is not None
    later = _on_scale_of(early, whole, population, rows[rows[:, YEAR] > early.rows[-1, YEAR]])
    path = np.vstack([early.rows[-1], later])
    path[0, [REMOVED, RELEASED]] = 0.0  # the outlook has made these
    rng, inputs = stream(early.seed, "hindcast", early.label), early.inputs.copy()
    states = projection.starting_states(early, rng.standard_normal((len(early), 1)))[..., 0]
    inputs[inputs[:, SHARE] == 0, SHARE] = 1.0
    simulated = np.empty((len(early), 2, len(path)))
    for i, noise in enumerate(rng.standard_normal((len(early), steps_in(path)))):
        follow(tuple(states[:, i]), early.forms[i], inputs[i], path, early.structure.constants, noise, simulated[i])

    # A minimum count cannot be judged by a fit that has seen none.
    can_judge = (path[:, MINIMUM] == 0) | early.structure.populations[early.population].has_minimums
    judged = ~np.isnan(path[:, COUNT]) & can_judge & (np.arange(len(path)) > 0)
    expected, errors, real = simulated[:, 0, judged], simulated[:, 1, judged], path[judged]
    counts = surveyed(expected, errors, np.broadcast_to(real[:, DISCRETE] > 0, errors.shape), whole.floor, rng)
    if (counted(rows)[:, COUNT] % 1 == 0).all():
        counts = np.round(counts)
    lower, _, median, _, upper = np.quantile(counts, _levels(mass), axis=0)
    inside = (lower <= real[:, COUNT]) & (real[:, COUNT] <= upper)
    outside = ((counts < lower) | (counts > upper)).sum(axis=1)
    columns = {"year": real[:, YEAR], "count": real[:, COUNT], "median": median, "lower": lower, "upper": upper}
    return pd.DataFrame(columns | {"inside": inside}), bool(np.mean(outside >= np.sum(~inside)) >= _UNUSUAL)


def _on_scale_of(early: Outlook, whole: Structure, population: int, rows: Floats) -> Floats:
    """The rows with the covariates of the earlier fit, centred as there. A label that it never saw has no effect."""
    given = rows[:, COVARIATES:] + whole.populations[population].centres
    by_name = {term.name: values for term, values in zip(whole.terms, given.T, strict=True)}
    terms, centres = early.structure.terms, early.structure.populations[early.population].centres
    own = [by_name.get(term.name, np.zeros(len(rows))) - centre for term, centre in zip(terms, centres, strict=True)]
    return np.column_stack([rows[:, :COVARIATES], *own])


def _levels(mass: float) -> list[float]:
    return [(1 - mass) / 2, (1 - _CENTRAL) / 2, 0.5, (1 + _CENTRAL) / 2, (1 + mass) / 2]
