"""From histories to the few counts that the likelihood needs, for each interval and each class of like animals.

A *stratum* is the animals of one population that share their covariates. In each year they are in one of four states.
The last three have steps of their own only where the model tells them apart.
"""

from enum import IntEnum

import numpy as np
import pandas as pd

from allee.models.arrays import Flags, Integers
from allee.models.systems.recapture.histories import Histories


class State(IntEnum):
    """What an animal is at the start of an interval."""

    ADULT = 0
    YOUNG = 1  # marked as young just now
    NEWCOMER = 2  # marked as an adult just now
    MISSED = 3  # marked earlier, and not seen just now


def steps_of(
    histories: Histories, covariates: pd.DataFrame, searched: Flags, transients: bool, trap_response: bool
) -> pd.DataFrame:
    """A row for each step, with the `likelihood.COLUMNS`, its `year` and `state`, and the animals' `covariates`.

    The rows are in order of population, stratum and year. `searched` has shape (populations, years).
    """
    stratum, member = _strata(histories, covariates)
    sought = searched[histories.population[member]] & ~histories.unsought[member]
    counts = _counts(histories, stratum, transients, trap_response)
    after_a_miss = State.MISSED if trap_response else State.ADULT
    is_step = _possible_steps(counts["released"], sought, after_a_miss)

    strata, times, states = np.nonzero(is_step)
    rows = np.arange(len(strata))
    row_of_step = np.zeros((len(member), len(histories.years), len(State)), dtype=np.intp)
    row_of_step[strata, times, states] = rows
    steps = pd.DataFrame({name: values[is_step] for name, values in counts.items()})
    steps["population"] = histories.population[member][strata]
    steps["year"] = histories.years[times]
    steps["state"] = states
    steps["searched"] = sought[strata, times + 1].astype(float)
    # Where there is no next step its row is taken as 0, which lies behind, and so gives a distance of 0.
    steps["if_missed"] = np.maximum(row_of_step[strata, times + 1, after_a_miss] - rows, 0)
    steps["if_seen"] = np.maximum(row_of_step[strata, times + 1, State.ADULT] - rows, 0)
    arriving = np.bincount(rows + steps["if_seen"], steps["seen"] * (steps["if_seen"] > 0), len(steps))
    steps["marked"] = steps["released"] - arriving
    return steps.join(covariates.iloc[member[strata]].reset_index(drop=True))


def _strata(histories: Histories, covariates: pd.DataFrame) -> tuple[Integers, Integers]:
    """The stratum of each history, numbered in order of population, and the position of one history in each stratum."""
    keys = [histories.population, *(pd.factorize(covariates[role])[0] for role in covariates)]
    if histories.unsought.any():
        keys += list(np.packbits(histories.unsought, axis=1).T)
    _, member, stratum = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
    return stratum.ravel(), member


def _counts(histories: Histories, stratum: Integers, transients: bool, trap_response: bool) -> dict[str, np.ndarray]:
    """The numbers released, survived, seen and lost, each of shape (strata, intervals, states)."""
    shape = (stratum.max() + 1, len(histories.years) - 1, len(State))
    counts = {name: np.zeros(shape) for name in ("released", "survived", "seen", "lost")}
    for time in range(shape[1]):
        is_new = histories.first == time
        state = np.full(len(stratum), State.ADULT)
        if trap_response:
            state[~histories.seen[:, time]] = State.MISSED
        if transients:
            state[is_new] = State.NEWCOMER
        state[is_new & histories.is_young] = State.YOUNG

        released = histories.released[:, time]
        survived = (histories.first <= time) & (histories.last > time)
        members = {
            "released": released,
            "survived": survived,
            "seen": survived & histories.seen[:, time + 1],
            "lost": released & ~survived,
        }
        for name, is_member in members.items():
            totals = np.bincount(stratum * len(State) + state, histories.frequency * is_member, shape[0] * len(State))
            counts[name][:, time] = totals.reshape(shape[0], len(State))
    return counts


def _possible_steps(released: np.ndarray, sought: Flags, after_a_miss: State) -> Flags:
    """Which steps an animal could have taken before the last search, of the same shape as `released`.

    Steps that none did take are included, since simulated animals may. `sought` has shape (strata, years).
    """
    is_step = released > 0
    has_begun = np.logical_or.accumulate(is_step.any(axis=2), axis=1)
    is_step[:, 1:, State.ADULT] |= has_begun[:, :-1]
    is_step[:, 1:, after_a_miss] |= has_begun[:, :-1]
    search_follows = np.logical_or.accumulate(sought[:, :0:-1], axis=1)[:, ::-1]
    return is_step & search_follows[:, :, None]
