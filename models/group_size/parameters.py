"""The parameters of the group-size curve. Groups may be of two or two thousand, so priors are scaled to the data."""

import math

import numpy as np

from allee.models.dataset import Dataset
from allee.models.group_size.curve import Family, Shape
from allee.models.group_size.tables import HERD_SLOT, SIZE, SURVEY_SLOT, WEIGHT, X, surveys
from allee.models.parameters import Parameter

_SLOPE_UNITS = {"log": "animals per unit of ln N", "linear": "animals per animal", "power": "% per %"}


def curve_parameters(shape: Shape, mean: float = 4.0, centre: float = 0.0, spread: float = 1.0) -> list[Parameter]:
    """The intercept and the slope, for groups of about `mean` and a covariate with this centre and spread."""
    if shape == "power":
        level, reach, steepest = math.log(mean), 2.5, 1.0
        reason = "Weak: at an exponent of 1, group size would keep pace with the population."
    else:
        level, reach, steepest = mean, 2.5 * mean, 2.5 * mean / spread
        reason = "Weak: across the observed populations, group size may rise or fall by several times its mean."
    return [
        Parameter(
            "intercept",
            "ln animals" if shape == "power" else "animals",
            "real",
            f"Normal({level:.2g}, {math.hypot(reach, centre * steepest):.2g})",
            "Weak: centred on the mean group size, and wide enough for any slope that the slope's prior allows.",
        ),
        Parameter("slope", _SLOPE_UNITS[shape], "real", f"Normal(0, {steepest:.2g})", reason),
    ]


def parameters(family: Family, shape: Shape, data: Dataset) -> list[Parameter]:
    rows = surveys(data)
    mean = math.sqrt(np.average(rows[:, SIZE] ** 2, weights=rows[:, WEIGHT]))
    found = [*curve_parameters(shape, mean, rows[:, X].mean(), rows[:, X].std()), _scatter(family, mean)]
    scale, unit = (mean, "animals²") if family == "gaussian" else (1.0, "")
    for level, slot in (("survey", SURVEY_SLOT), ("herd", HERD_SLOT)):
        if data.constants[slot]:
            reason = f"At one population size, {level}s differ by about 15% of the mean, or from 1% to 170%."
            prior = f"LogNormal({2 * math.log(0.15 * scale):.2f}, 2.5)"
            label = f"variance between {level}s" + ("" if unit else " (log scale)")
            found.append(Parameter(f"{level}_variance", unit, "nonnegative", prior, reason, label))
    return found


def starts(shape: Shape, data: Dataset) -> list[dict[str, float]]:
    """The least-squares line through the surveys, and a level one."""
    rows = surveys(data)
    x = rows[:, X] - rows[:, X].mean()
    y = np.log(np.maximum(rows[:, SIZE], 0.01)) if shape == "power" else rows[:, SIZE]
    return [{"intercept": y.mean() - slope * rows[:, X].mean(), "slope": slope} for slope in (x @ y / (x @ x), 0.0)]


def _scatter(family: Family, mean: float) -> Parameter:
    if family == "negative-binomial":
        reason = "Weak: from nearly Poisson (0) to far more uneven groups than the geometric (1)."
        return Parameter("dispersion", "", "nonnegative", "LogNormal(-1, 2)", reason, search=(0, 1e4))
    if family == "gamma":
        reason = "Weak: rows scatter by about 25% of the mean, or from 1% to several times the mean."
        return Parameter("dispersion", "", "positive", "LogNormal(-2.77, 3)", reason)
    reason = "Weak: rows may scatter about the curve by as much as the mean group size, or more."
    return Parameter(
        "residual_sd", "animals", "positive", f"HalfCauchy({mean:.2g})", reason, "scatter of the rows (SD)"
    )
