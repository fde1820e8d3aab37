"""The parameters of the group-size curve. Groups may be of two or two thousand, so priors are scaled to the data."""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.parameters import Parameter
from allee.models.systems.group_size.curve import Family, Shape
from allee.models.systems.group_size.tables import GROUPS, HERD_SLOT, SIZE, SPREAD, SURVEY_SLOT, WEIGHT, X, surveys

_USUAL = 0.2  # how much the means of surveys may differ, however alike the few in the data are
_SLOPE_UNITS = {"log": "animals per unit of ln N", "linear": "animals per animal", "power": "% per %"}


def curve_parameters(shape: Shape, mean: float = 4.0, centre: float = 0.0, spread: float = 1.0) -> list[Parameter]:
    """The intercept and the slope, for groups of about `mean` and a covariate with this centre and spread."""
    if shape == "power":
        level = math.log(mean)
        level_sd = 2.5
        slope_sd = 1.0
        reason = "Weak: at an exponent of 1, group size would keep pace with the population."
    else:
        level = mean
        level_sd = 2.5 * mean
        slope_sd = 2.5 * mean / spread
        reason = "Weak: across the observed populations, group size may rise or fall by several times its mean."
    return [
        Parameter(
            "intercept",
            "ln animals" if shape == "power" else "animals",
            "real",
            f"Normal({level:.2g}, {math.hypot(level_sd, centre * slope_sd):.2g})",
            "Weak: centred on the mean group size, and wide enough for any slope that the slope's prior allows.",
        ),
        Parameter("slope", _SLOPE_UNITS[shape], "real", f"Normal(0, {slope_sd:.2g})", reason),
    ]


def parameters(family: Family, shape: Shape, data: Dataset) -> list[Parameter]:
    """The intercept, the slope and the scatter, then the variances between any surveys and herds that repeat."""
    rows = surveys(data)
    mean = math.sqrt(np.average(rows[:, SIZE] ** 2, weights=rows[:, WEIGHT]))  # the root mean square, never below 0
    found = curve_parameters(shape, mean, rows[:, X].mean(), rows[:, X].std())
    found.append(_scatter(family, rows, mean))
    if data.constants[SURVEY_SLOT]:
        found.append(_variance_between("survey", family, rows, mean))
    if data.constants[HERD_SLOT]:
        found.append(_variance_between("herd", family, rows, mean))
    return found


def _variance_between(level: str, family: Family, rows: Floats, mean: float) -> Parameter:
    """The variance of the effects of each "survey" or "herd". `rows` are surveys, with groups of about `mean`."""
    if family == "gaussian":
        scale = max(rows[:, SIZE].std(), _USUAL * mean)
        unit = "animals²"
    else:
        # The mean of counts cannot fall below 1, so it moves less than their log scale does.
        floor = 0 if family == "gamma" else 0.5
        scale = max(np.log(rows[:, SIZE] - floor).std(), _USUAL)
        unit = "log scale"
    prior = f"Gamma(0.5, {0.5 / scale**2:.2g})"  # the square of a half-normal with this scale
    reason = (
        f"A half-normal on the SD, as wide as the spread of all survey means and at least {_USUAL:.0%} of the mean."
    )
    return Parameter(f"{level}_variance", unit, "nonnegative", prior, reason, f"variance between {level}s")


def starts(shape: Shape, data: Dataset) -> list[dict[str, float]]:
    """Starting values for the search: the least-squares line through the surveys, and a level one."""
    rows = surveys(data)
    x = rows[:, X] - rows[:, X].mean()
    y = np.log(np.maximum(rows[:, SIZE], 0.01)) if shape == "power" else rows[:, SIZE]
    least_squares = x @ y / (x @ x)
    return [{"intercept": y.mean() - slope * rows[:, X].mean(), "slope": slope} for slope in (least_squares, 0.0)]


def _scatter(family: Family, rows: Floats, mean: float) -> Parameter:
    """The parameter of the scatter about the curve. `rows` are the surveys, whose groups are of about `mean`."""
    if family == "negative-binomial":
        reason = "Weak: from nearly Poisson (0) to far more uneven groups than the geometric (1)."
        return Parameter("dispersion", "", "nonnegative", "LogNormal(-1, 2)", reason, search=(0, 1e4))
    if family == "gamma":
        reason = "Weak: rows scatter by about 25% of the mean, or from 1% to several times the mean."
        return Parameter("dispersion", "", "positive", "LogNormal(-2.77, 3)", reason)
    spread = math.sqrt(rows[:, SIZE].var() + rows[:, SPREAD].sum() / rows[:, GROUPS].sum())
    prior = f"HalfNormal({2.5 * max(spread, 0.01 * mean):.2g})"
    reason = "Weak: the standard deviation about the curve may be several times that of all the rows."
    return Parameter("residual_sd", "animals", "positive", prior, reason, "scatter about the curve")
