"""Each year's survival by the Kaplan-Meier method with staggered entry (Pollock et al. 1989), as field reports give it.

It takes nothing from the model, and nothing from other years. Its standard error is Greenwood's.
"""

import numpy as np
import pandas as pd

from allee.models.arrays import Floats, Integers
from allee.models.systems.vital_rate.collars.spells import first_day

KAPLAN_MEIER = "kaplan_meier"
"""The key of the table among a fit's findings."""

_COLUMNS = ["population", "year", "estimate", "se", "records", "deaths", "days", "share_of_year"]


def kaplan_meier(spells: pd.DataFrame, year_start: int) -> pd.DataFrame:
    """A row for each population and year of the `spells`, which are those of `spells_from_dates` with a `population`.

    `share_of_year` is the share of its days on which any animal was at risk. The estimate takes the others to be safe.
    """
    start, end, deaths = (spells[name].to_numpy() for name in ("start", "end", "deaths"))
    found = []
    for (population, year), own in spells.groupby(["population", "year"]).indices.items():
        opens, closes = first_day(np.array([int(year), int(year) + 1]), year_start)
        at_risk, died = _by_day(start[own] - opens, end[own] - opens, deaths[own], closes - opens)
        estimate, se = _product_limit(at_risk[died > 0], died[died > 0])
        found.append(
            (population, int(year), estimate, se, len(own), int(died.sum()), at_risk.sum(), np.mean(at_risk > 0))
        )
    return pd.DataFrame(found, columns=_COLUMNS).sort_values(["population", "year"], ignore_index=True)


def _by_day(start: Integers, end: Integers, deaths: Floats, days: int) -> tuple[Integers, Floats]:
    """The number at risk and the number that died, on each of a year's `days`. Times count from its beginning."""
    entered_less_left = np.bincount(start, minlength=days + 1) - np.bincount(end, minlength=days + 1)
    return np.cumsum(entered_less_left)[:days], np.bincount(end - 1, deaths, minlength=days).astype(float)


def _product_limit(at_risk: Integers, died: Floats) -> tuple[float, float]:
    """Survival and its standard error, from the days that had a death. The error is NaN if none at risk survived."""
    survivors = at_risk - died
    if not survivors.all():
        return 0.0, np.nan
    estimate = float(np.prod(survivors / at_risk))
    return estimate, estimate * float(np.sqrt(np.sum(died / (at_risk * survivors))))
