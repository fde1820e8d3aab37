"""Marking studies and their likelihoods, made one animal at a time and without the model's code."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import allee
from allee.data.reader import read_table
from allee.inference.likelihood import Likelihood


def lives(seed, years=7, marked=40, survival=0.6, detection=0.6, transients=0.0, trap=0.0, young=None):
    """A matrix of who was seen when. Rates may be one for each year, and `young` is the first year's survival."""
    rng = np.random.default_rng(seed)
    survival, detection = np.broadcast_to(survival, years), np.broadcast_to(detection, years)
    seen = np.zeros((years * marked, years), dtype=int)
    for animal, history in enumerate(seen):
        first = animal // marked
        history[first] = 1
        if rng.random() < transients:
            continue
        for year in range(first + 1, years):
            if rng.random() > (young if young and year == first + 1 else survival[year - 1]):
                break
            history[year] = rng.random() < expit(logit(detection[year]) - trap * (1 - history[year - 1]))
    return seen


def as_text(seen, **columns):
    return pd.DataFrame({"history": ["".join(map(str, row)) for row in seen], **columns})


def as_sightings(seen, first_year=2001, **by_year):
    animal, time = np.nonzero(seen)
    yearly = {name: np.asarray(values)[time] for name, values in by_year.items()}
    return pd.DataFrame({"animal": [f"A{n}" for n in animal], "year": first_year + time, **yearly})


def chance_of(history, survival, detection):
    """By the forward algorithm. The rates are functions of the interval, that of marking, and the history."""
    first = history.index("1")
    alive, dead = 1.0, 0.0
    for time in range(first, len(history) - 1):
        lived = survival(time, first, history)
        found = detection(time, first, history)
        if history[time + 1] == "1":
            alive, dead = alive * lived * found, 0.0
        else:
            alive, dead = alive * lived * (1 - found), dead + alive * (1 - lived)
    return alive + dead


def likelihood_of(table, yearly=None, **settings):
    model = allee.Recapture(**settings)
    read = read_table(table, model.layouts())
    return Likelihood.of(model, model.prepare(read if yearly is None else replace(read, yearly=yearly)))


def total(likelihood, **values):
    assert set(values) == set(likelihood.names)
    return likelihood.pointwise(np.array([values[name] for name in likelihood.names], dtype=float)).sum()


def quick(table, columns=None, fixed=None, **settings):
    return allee.fit(
        allee.Recapture(**settings), table, method="mle", bootstrap=0, seed=1, columns=columns, fixed=fixed
    )


def estimate(fit, name):
    return fit.estimates[fit.method][name].estimate


def codes(fit):
    return {note.code for note in fit.notes}
