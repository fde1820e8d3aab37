"""A check of the forecast against the last counts, from a fit that has not seen them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.draws import stream
from allee.models.description.findings import Findings
from allee.models.systems.counts import projection
from allee.models.systems.counts.cautions import noted
from allee.models.systems.counts.dynamics import SHARE
from allee.models.systems.counts.forecast import stacked
from allee.models.systems.counts.outlook import Outlook, outlook_of
from allee.models.systems.counts.rows import COUNT, COVARIATES, DISCRETE, MINIMUM, RELEASED, REMOVED, YEAR
from allee.models.systems.counts.settings import CountsSettings
from allee.models.systems.counts.simulation import follow, steps_in, surveyed
from allee.models.systems.counts.structure import Structure, each_rows, structure_of

HINDCAST = "hindcast"
HELD = "held"
MISSED = "missed"
_FUTURES = 4000
_UNUSUAL = 0.05  # a share of the futures


def hindcasts(model: CountsSettings, context: FitContext) -> Findings:
    """Fit the table without its last `model.hindcast` years, and see whether each population's forecast held."""
    years = model.hindcast
    if not years:
        return Findings()
    structure = structure_of(context.data)
    early_model = replace(model, hindcast=None, at=(), current_size=None, compare_growth=False)  # type: ignore[type-var]
    early_table = _without_last_years(context.table, years)
    try:
        early_data = early_model.prepare(early_table)
        draws = context.refit(early_model, early_table)
    except InputError as error:
        return Findings(notes=(Note.of("counts.hindcast_impossible", years=years, error=str(error)),))
    if draws is None:
        return Findings(notes=(Note.of("counts.hindcast_unreliable", years=years),))

    futures = draws.as_futures(_FUTURES)
    tables = {}
    outcomes = {}
    for early_number, label in enumerate(structure_of(early_data).labels):
        if label not in structure.labels:
            continue
        n = structure.labels.index(label)
        outlook = outlook_of(early_model, futures, early_data, early_number)
        table, held = _hindcast(outlook, structure, n, each_rows(context.data)[n], context.interval)
        if len(table):
            tables[n] = table
            outcomes[n] = HELD if held else MISSED

    each = [outcomes.get(n) for n in range(len(structure.labels))]
    return Findings(
        verdicts={structure.named("hindcast", n): outcome for n, outcome in outcomes.items()},
        tables={HINDCAST: stacked(structure, tables)} if tables else {},
        notes=(
            *noted("counts.hindcast_missed", structure.labels, [outcome == MISSED for outcome in each], years=years),
            *noted("counts.hindcast_few_counts", structure.labels, [outcome is None for outcome in each]),
        ),
    )


def _without_last_years(table: Table, years: int) -> Table:
    """The table with each population cut off so many `years` before its last count."""
    frame = table.frame.reset_index(drop=True)
    survey_years = frame["year"].where(frame.filter(["count", "minimum"]).notna().any(axis=1))
    last = survey_years.groupby(frame["population"]).transform("max") if "population" in frame else survey_years.max()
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
    rng = stream(early.seed, "hindcast", early.label)
    expected, errors = _expected_along(early, path, rng)

    # A minimum count cannot be judged by a fit that has seen none.
    can_judge = (path[:, MINIMUM] == 0) | early.structure.populations[early.population].has_minimums
    judged = ~np.isnan(path[:, COUNT]) & can_judge
    judged[0] = False
    real = path[judged]
    is_discrete = np.broadcast_to(real[:, DISCRETE] > 0, (len(early), len(real)))
    counts = surveyed(expected[:, judged], errors[:, judged], is_discrete, whole.floor, rng)
    if whole.counts_whole_animals(rows):
        counts = np.round(counts)

    lower, median, upper = np.quantile(counts, [(1 - mass) / 2, 0.5, (1 + mass) / 2], axis=0)
    inside = (lower <= real[:, COUNT]) & (real[:, COUNT] <= upper)
    # Misses come in runs, so their number is judged against that in whole futures, and not as if they were independent.
    misses_of_futures = ((counts < lower) | (counts > upper)).sum(axis=1)
    held = np.mean(misses_of_futures >= np.sum(~inside)) >= _UNUSUAL
    columns = {"year": real[:, YEAR], "count": real[:, COUNT], "median": median, "lower": lower, "upper": upper}
    return pd.DataFrame(columns | {"inside": inside}), bool(held)


def _expected_along(early: Outlook, path: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """In one future for each draw, the count expected in each row of `path` and its error: each (draws, rows)."""
    inputs = early.inputs.copy()
    inputs[inputs[:, SHARE] == 0, SHARE] = 1.0  # a fit that saw no minimum count has no share, and 0 has no log
    states = projection.starting_states(early, rng.standard_normal((len(early), 1)))[..., 0]
    simulated = np.empty((len(early), 2, len(path)))
    for i, noise in enumerate(rng.standard_normal((len(early), steps_in(path)))):
        follow(tuple(states[:, i]), early.forms[i], inputs[i], path, early.structure.constants, noise, simulated[i])
    return simulated[:, 0], simulated[:, 1]


def _on_scale_of(early: Outlook, whole: Structure, population: int, rows: Floats) -> Floats:
    """The rows with the covariates of the earlier fit, centred as there. A label that it never saw has no effect."""
    as_given = rows[:, COVARIATES:] + whole.populations[population].centres
    by_name = {term.name: values for term, values in zip(whole.terms, as_given.T, strict=True)}
    centres = early.structure.populations[early.population].centres
    columns = [
        by_name.get(term.name, np.zeros(len(rows))) - centre
        for term, centre in zip(early.structure.terms, centres, strict=True)
    ]
    return np.column_stack([rows[:, :COVARIATES], *columns])
