"""The covariates of a rate in the years to come, where the user states none."""

import numpy as np
import pandas as pd

from allee.models.arrays import Floats
from allee.models.systems.vital_rate.design import Design
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.spans import of_population


def usual_conditions(design: Design, population: str) -> Floats:
    """Each term's usual value, of shape (terms,): the last known state of a yes/no or label, and the mean of a number.

    With no `population` named, the state is the one in which most populations were last seen.
    """
    seen = design.seen
    names = [term.name for term in seen.terms]
    if not names:
        return np.empty(0)
    means = of_population(design.frame, population)[names].mean()
    states = [term.name for term in seen.terms if not term.is_number]
    if states and not seen.earlier_rules:
        means[states] = _last_states(seen, population, states)
    return means.to_numpy()


def _last_states(seen: Observations, population: str, names: list[str]) -> pd.Series:
    """The last known values of the terms `names`: of one population, or the commonest and then latest of several."""
    history = of_population(seen.history, population)
    if population or "population" not in history:
        return history[names].ffill().iloc[-1]
    history = history[history["population"].isin(seen.labels("population"))]
    carried = history.groupby("population")[names].ffill()
    last = carried[~history["population"].duplicated(keep="last")]
    shared_by = last.groupby(names)[names[0]].transform("size")
    return last[shared_by == shared_by.max()].iloc[-1]
