"""Covariates in the years to come: what is assumed of them, and which of them a manager might change."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.decisions import Lever
from allee.models.shared.regression.covariates import ABOUT, Term, stated_design
from allee.models.systems.counts.projection import Conditions
from allee.models.systems.counts.rows import COVARIATES, YEAR
from allee.models.systems.counts.structure import Structure


def conditions_ahead(effects: Floats, structure: Structure, n: int, rows: Floats, at: Mapping[str, str]) -> Conditions:
    """A stated covariate stays at that value, and a treatment stays as it last was.

    Other numbers go on varying as they have, about their mean or a stated one, since their swings are part of the risk.
    `effects` has shape (draws, terms).
    """
    terms = structure.terms
    past, stated = yearly_values(rows), stated_design(terms, at) - structure.populations[n].centres
    varies = [term.is_number and at.get(term.header, ABOUT).startswith(ABOUT) for term in terms]
    steady = np.where(np.isnan(stated), usual_values(terms, rows), stated)
    apart = (past - past.mean(axis=0)) * varies
    variance = ((effects @ (apart.T @ apart)) * effects).sum(axis=1)
    lagged = ((effects @ (apart[1:].T @ apart[:-1])) * effects).sum(axis=1)
    spread, persistence = np.sqrt(np.maximum(variance, 0) / len(past)), lagged / np.maximum(variance, 1e-300)
    return Conditions(effects @ steady, effects @ apart[-1], spread, persistence)


def covariate_levers(structure: Structure, n: int, rows: Floats, at: Mapping[str, str]) -> Iterator[Lever]:
    """One for each yes or no, and for each number within the range that was seen. Labels have no order."""
    population, stated = structure.populations[n], stated_design(structure.terms, at)
    past, usual = yearly_values(rows) + population.centres, usual_values(structure.terms, rows) + population.centres
    for k, term in enumerate(structure.terms):
        if term.label or not population.spreads[k]:
            continue
        setting, now = f"at[{term.header}]", float(usual[k] if np.isnan(stated[k]) else stated[k])
        if term.is_number:
            low, high = (float(f"{end:.12g}") for end in (min(past[:, k].min(), now), max(past[:, k].max(), now)))
            label = f"average of {term.header} (if it can be managed)"
            yield Lever(setting, label, now, high if high > now else low, (low, high), either_way=True)
        else:
            label = f"use of {term.header} (0 for no, 1 for yes)"
            yield Lever(setting, label, now, 0.0 if now else 1.0, (0.0, 1.0), whole=True, either_way=True)


def yearly_values(rows: Floats) -> Floats:
    """One population's covariates, one row a year."""
    return rows[np.append(np.diff(rows[:, YEAR]) > 0, True), COVARIATES:]


def usual_values(terms: Sequence[Term], rows: Floats) -> Floats:
    """With nothing stated: the mean of a number, and the last state of a treatment."""
    past = yearly_values(rows)
    return np.where([term.is_number for term in terms], past.mean(axis=0), past[-1])
