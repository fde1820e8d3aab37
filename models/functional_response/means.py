"""Trials given as means, each with its standard error and perhaps the number of trials n behind it.

A mean's distance from the curve, over its standard error, is Student's t with n - 1 degrees of freedom. That allows for
the standard error being an estimate, and asks nothing about how single trials scatter. Without n it is normal.
"""

import math

import numpy as np
from scipy.special import ndtri, stdtr

from allee.data.errors import InputError
from allee.data.table import Table
from allee.models.kernels import compiled
from allee.models.priors import Floats


def has_means(table: Table) -> bool:
    return any(role.partition("_")[0] in ("se", "sd") for role in table.frame)


def error_columns(table: Table, eaten: list[str]) -> dict[str, Floats]:
    """The standard errors of each of `eaten`, then the degrees of freedom, which are 0 where n is not given.

    A standard error of 0 would make its mean exact. It becomes 1/n, which is what it would have been had one trial
    differed by one prey, or without n the smallest of the others.
    """
    frame, columns = table.frame, {}
    trials = frame["n"].to_numpy() if "n" in frame else None
    for role in eaten:
        name, spread = role.replace("eaten", "se"), role.replace("eaten", "sd")
        errors = frame[name].to_numpy() if name in frame else frame[spread].to_numpy() / np.sqrt(frame["n"].to_numpy())
        if trials is None and not errors.any():
            raise InputError(
                f"Every standard error in the column {table.headers[name]!r} of {table.source} is 0. Give the real "
                "ones or, if each row is a single trial, remove the column."
            )
        columns[name] = np.where(errors > 0, errors, errors[errors > 0].min() if trials is None else 1 / trials)
    return columns | {"freedom": np.zeros(len(frame)) if trials is None else trials - 1}


@compiled
def log_density(mean: float, expected: float, error: float, freedom: float) -> tuple[float, float]:
    """Of one mean, and its derivative by what was expected."""
    t = (mean - expected) / error
    if freedom == 0:
        return -t * t / 2 - math.log(error) - math.log(2 * math.pi) / 2, t / error
    scale = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2) - math.log(math.pi * freedom) / 2
    value = scale - math.log(error) - (freedom + 1) / 2 * math.log1p(t * t / freedom)
    return value, (freedom + 1) * t / (freedom + t * t) / error


def deviations(errors: Floats, freedom: Floats, rng: np.random.Generator) -> Floats:
    """A new error of sampling for each mean, of shape (rows, kinds of prey)."""
    if not freedom.any():
        return errors * rng.standard_normal(errors.shape)
    return errors * rng.standard_t(freedom[:, None], errors.shape)


def normal_scores(t: Floats, freedom: Floats) -> Floats:
    """How far out each t is, as the normal deviate that is as rare."""
    if not freedom.any():
        return np.abs(t)
    return -ndtri(np.maximum(stdtr(freedom[:, None], -np.abs(t)), 1e-300))
