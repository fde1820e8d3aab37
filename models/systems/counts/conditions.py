"""Covariates in the years to come: what is assumed of them, and which of them a manager might change.

`n` is the number of one population of the `structure`, and `rows` are its own, in which covariates are centred.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.decisions import Lever
from allee.models.shared.regression.covariates import ABOUT, Assumed, assumed_states, stated_design, usual_values
from allee.models.systems.counts.projection import Conditions
from allee.models.systems.counts.rows import yearly_values
from allee.models.systems.counts.structure import Structure


def conditions_ahead(effects: Floats, structure: Structure, n: int, rows: Floats, at: Mapping[str, str]) -> Conditions:
    """What the covariates will add to yearly growth, given their `effects`, of shape (draws, terms).

    A stated covariate stays at that value, and a treatment stays as it last was. Other numbers go on varying as they
    have, about their mean or a stated one, since their swings are part of the risk.
    """
    terms = structure.terms
    past = yearly_values(rows)
    stated = stated_design(terms, at) - structure.populations[n].centres
    steady = np.where(np.isnan(stated), usual_values(terms, past), stated)

    # The summed effect of those that vary is taken as autoregressive, with the variance and persistence that it had.
    varies = [term.is_number and at.get(term.header, ABOUT).startswith(ABOUT) for term in terms]
    swings = (past - past.mean(axis=0)) * varies
    sum_of_squares = ((effects @ (swings.T @ swings)) * effects).sum(axis=1)
    lagged_products = ((effects @ (swings[1:].T @ swings[:-1])) * effects).sum(axis=1)
    return Conditions(
        shift=effects @ steady,
        swing=effects @ swings[-1],
        spread=np.sqrt(np.maximum(sum_of_squares, 0) / len(past)),
        persistence=lagged_products / np.maximum(sum_of_squares, 1e-300),
    )


def past_values(structure: Structure, n: int, rows: Floats) -> Floats:
    """The covariates as the table gives them, of shape (years, terms)."""
    return yearly_values(rows) + structure.populations[n].centres


def assumed_ahead(structure: Structure, n: int, rows: Floats, at: Mapping[str, str]) -> list[Assumed]:
    """The state of each covariate in the years to come, for a report to tell."""
    return assumed_states(structure.terms, past_values(structure, n, rows), at)


def covariate_levers(structure: Structure, n: int, rows: Floats, at: Mapping[str, str]) -> Iterator[Lever]:
    """A lever for each yes or no, and for each number within the range that was seen. Labels have no order."""
    population = structure.populations[n]
    past = past_values(structure, n, rows)
    usual = usual_values(structure.terms, yearly_values(rows)) + population.centres
    stated = stated_design(structure.terms, at)
    for k, term in enumerate(structure.terms):
        if term.label or not population.spreads[k]:
            continue
        setting = f"at[{term.header}]"
        now = float(usual[k] if np.isnan(stated[k]) else stated[k])
        if term.is_number:
            # Twelve digits hide the rounding that centring left.
            low = float(f"{min(past[:, k].min(), now):.12g}")
            high = float(f"{max(past[:, k].max(), now):.12g}")
            label = f"average of {term.header} (if it can be managed)"
            yield Lever(setting, label, now, high if high > now else low, (low, high), either_way=True)
        else:
            label = f"use of {term.header} (0 for no, 1 for yes)"
            yield Lever(setting, label, now, 0.0 if now else 1.0, (0.0, 1.0), whole=True, either_way=True)
