"""The forecast year by year, and a check of it against the last counts, from a fit that has not seen them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from allee.data.table import Table
from allee.models.counts import projection
from allee.models.counts.dynamics import SHARE
from allee.models.counts.outlook import Outlook
from allee.models.counts.quantities import largest_release
from allee.models.counts.rows import COUNT, COVARIATES, DISCRETE, MINIMUM, RELEASED, REMOVED, YEAR, counted, year_now
from allee.models.counts.simulation import follow, steps_in, surveyed
from allee.models.counts.structure import Structure
from allee.models.draws import stream
from allee.models.priors import Floats

_CENTRAL = 0.8
_UNUSUAL = 0.05


def forecast_table(outlook: Outlook, mass: float) -> pd.DataFrame:
    """The true number in each year, with 80% and `mass` intervals, and the chance of having fallen too low by then."""
    assert outlook.rows is not None
    sizes = projection.sizes_ahead(outlook, 1)[:, 0]
    lower, low, median, high, upper = np.quantile(sizes, _levels(mass), axis=0)
    lost = np.minimum.accumulate(sizes, axis=1) < outlook.plan.quasi_extinction
    return pd.DataFrame(
        {
            "year": year_now(outlook.rows) + np.arange(sizes.shape[1]),
            **{"median": median, "lower": lower, "upper": upper, "lower_80": low, "upper_80": high},
            "extinction_probability": lost.mean(axis=0),
        }
    )


def release_range(outlook: Outlook, draws: int) -> pd.DataFrame:
    """The releases that give a risk within two standard errors of the tolerance, which another seed might advise.

    The error lies between that of so many `draws` and that of the futures made from them.
    """
    tolerance = outlook.plan.risk_tolerance
    largest = largest_release(outlook.plan, outlook.structure, outlook.population)
    error = 2 * np.sqrt(tolerance * (1 - tolerance) / np.sqrt(draws * len(outlook)))
    fewest = projection.release_needed(outlook, 1, largest, tolerance + error)
    most = projection.release_needed(outlook, 1, largest, tolerance - error) if fewest < np.inf else fewest
    return pd.DataFrame({"fewest": [fewest], "most": [most]})


def without_last_years(table: Table, years: int) -> Table:
    """Each population without what came after `years` before its last count."""
    frame = table.frame.reset_index(drop=True)
    surveys = frame["year"].where(frame.filter(["count", "minimum"]).notna().any(axis=1))
    last = surveys.groupby(frame["population"]).transform("max") if "population" in frame else surveys.max()
    return replace(table, frame=table.frame[(frame["year"] <= last - years).to_numpy()])


@dataclass(frozen=True, eq=False)
class Hindcast:
    """Attributes:
    table: Each count that was held back, beside its forecast.
    surprise: The share of simulated futures that have at least as many counts outside their intervals.
    """

    table: pd.DataFrame
    surprise: float

    @property
    def held(self) -> bool:
        return self.surprise >= _UNUSUAL


def hindcast(early: Outlook, whole: Structure, population: int, rows: Floats, mass: float) -> Hindcast:
    """Forecast the later of one population's `rows`, with the removals, releases and covariates that did occur."""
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
    return Hindcast(pd.DataFrame(columns | {"inside": inside}), float(np.mean(outside >= np.sum(~inside))))


def _on_scale_of(early: Outlook, whole: Structure, population: int, rows: Floats) -> Floats:
    """The rows with the covariates of the earlier fit, centred as there. A label that it never saw has no effect."""
    given = rows[:, COVARIATES:] + whole.populations[population].centres
    by_name = {term.name: values for term, values in zip(whole.terms, given.T, strict=True)}
    terms, centres = early.structure.terms, early.structure.populations[early.population].centres
    own = [by_name.get(term.name, np.zeros(len(rows))) - centre for term, centre in zip(terms, centres, strict=True)]
    return np.column_stack([rows[:, :COVARIATES], *own])


def _levels(mass: float) -> list[float]:
    return [(1 - mass) / 2, (1 - _CENTRAL) / 2, 0.5, (1 + _CENTRAL) / 2, (1 + mass) / 2]
