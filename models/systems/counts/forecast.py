"""The tables of a forecast: numbers year by year, the weights of the forms, and how sure the advised release is."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws
from allee.models.description.findings import Findings
from allee.models.runtime.tasks import run_tasks
from allee.models.systems.counts import projection
from allee.models.systems.counts.outlook import Outlook, largest_release, outlook_of, weights_of
from allee.models.systems.counts.rows import year_now
from allee.models.systems.counts.settings import CountsSettings
from allee.models.systems.counts.structure import Structure, structure_of

WEIGHTS = "forms of growth"
FORECAST = "forecast"
RELEASE = "release needed, within simulation error"
_CENTRAL = 0.8


def forecasts(model: CountsSettings, context: FitContext) -> Findings:
    """The tables of the forecast, each with the rows of every population."""
    structure = structure_of(context.data)
    draws = context.draws()
    assert draws is not None
    populations = range(len(structure.labels))
    forecast_one = partial(_tables_of, model, context.data, model.draws_to_weigh(draws), context.interval)
    each = run_tasks(forecast_one, populations, "Forecasting")

    tables = {}
    if len(draws.forms) > 1:
        weights = {n: pd.DataFrame(weights_of(draws, n).items(), columns=["form", "weight"]) for n in populations}
        tables[WEIGHTS] = stacked(structure, weights)
    for title in each[0]:
        tables[title] = stacked(structure, {n: each[n][title] for n in populations})
    return Findings(tables=tables)


def stacked(structure: Structure, tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    """The `tables` of the populations, by their numbers, as one. Their names come first if they have any."""
    whole = pd.concat(tables.values(), ignore_index=True)
    if structure.labels[0]:
        whole.insert(0, "population", [structure.labels[n] for n in tables for _ in range(len(tables[n]))])
    return whole


def _tables_of(model: CountsSettings, data: Dataset, draws: Draws, mass: float, n: int) -> dict[str, pd.DataFrame]:
    outlook = outlook_of(model, draws, data, n)
    tables = {FORECAST: _forecast_table(outlook, mass)}
    if not draws.is_point and not outlook.structure.is_index:
        tables[RELEASE] = _release_range(outlook, len(np.unique(draws.index)))
    return tables


def _forecast_table(outlook: Outlook, mass: float) -> pd.DataFrame:
    """The true number in each year, with 80% and `mass` intervals, and the chance of having fallen too low by then."""
    assert outlook.rows is not None
    sizes = projection.sizes_ahead(outlook, 1)[:, 0]
    levels = {
        "median": 0.5,
        "lower": (1 - mass) / 2,
        "upper": (1 + mass) / 2,
        "lower_80": (1 - _CENTRAL) / 2,
        "upper_80": (1 + _CENTRAL) / 2,
    }
    quantiles = np.quantile(sizes, list(levels.values()), axis=0)
    lost = np.minimum.accumulate(sizes, axis=1) < outlook.quasi_extinction
    return pd.DataFrame(
        {
            "year": year_now(outlook.rows) + np.arange(sizes.shape[1]),
            **dict(zip(levels, quantiles, strict=True)),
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
