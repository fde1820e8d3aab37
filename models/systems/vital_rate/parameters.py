"""The parameters of a rate's regression, with their default priors and the reasons for them."""

import math

import numpy as np
import pandas as pd

from allee.models.description.parameters import Parameter
from allee.models.shared.regression.engine import Regression
from allee.models.shared.regression.families import FAMILIES, Family
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.random_effects import OCCASION
from allee.models.systems.vital_rate.sizes import SIZE

OF_SIZE = ("slope", "crowding", "half_saturation", "at_zero")
"""The parameters of the curve against size."""

_STEEP = 1.5  # a slope on ln N that about triples the odds for each doubling of size
_LINK_UNITS = {
    "binomial": "log odds",
    "normal-logit": "log odds",
    "binomial-cloglog": "ln hazard",
    "poisson": "ln rate",
    "poisson-loglog": "-ln hazard",
    "normal-log": "ln rate",
    "normal": "",
}
_LABELS = {"trend": "trend for each year", "crowding": "cost of crowding, for each animal"}


def parameters_of(
    seen: Observations, frame: pd.DataFrame, regression: Regression, may_fall: bool
) -> tuple[Parameter, ...]:
    """The parameters in the order that the kernel reads them. `frame` has a column for each of the regression's terms.

    With `may_fall`, the half-saturation may be negative.
    """
    coefficients = [_coefficient(seen, name, frame[name]) for name in regression.terms[1:]]
    found = [_intercept(seen, frame, coefficients), *coefficients]
    if regression.saturation:
        found.append(_half_saturation(seen.frame[SIZE], may_fall))
    if regression.family.dispersed:
        found.append(_scatter(seen, regression.family))
    found += [_random_sd(seen, factor) for factor in regression.factors]
    return tuple(found)


def typical_link(seen: Observations) -> float:
    """The link of the rate over all the rows."""
    response = seen.frame["response"]
    if seen.is_estimated:
        rate = response.mean()
    else:
        rate = response.sum() / seen.frame["effort"].sum()
    if seen.counts_deaths:
        return -math.log(rate)
    return float(FAMILIES[seen.family].linked(rate))


def _intercept(seen: Observations, frame: pd.DataFrame, coefficients: list[Parameter]) -> Parameter:
    """The link where N is 1 and every other term is 0. That may be far from the data, so the prior widens to match."""
    log_size = float(np.log(seen.frame[SIZE]).mean()) if seen.has_slope else 0.0
    from_terms = [
        frame[each.name].mean() * each.distribution.arguments[1] for each in coefficients if each.name not in OF_SIZE
    ]
    centre = typical_link(seen) - seen.null_slope * log_size
    sd = math.hypot(2.5 * seen.link_unit, _STEEP * seen.link_unit * log_size, *from_terms)
    reason = "Weak: centred on the rate over all rows, and wide enough for any effect that the other priors allow."
    return Parameter("intercept", _LINK_UNITS[seen.family], "real", f"Normal({centre:.3g}, {sd:.3g})", reason)


def _coefficient(seen: Observations, name: str, values: pd.Series) -> Parameter:
    """The coefficient of the term `name`, whose column has these `values`."""
    unit = _LINK_UNITS[seen.family]
    large = seen.link_unit
    spread = float(values.std())
    for term in seen.terms:
        if term.name == name:
            return term.parameter(2 * large, spread, unit)
    if name in ("slope", "extra_slope_between"):
        centre = seen.null_slope
        label = "slope on -ln distance" if seen.scale.is_distance else "slope on ln population size"
        if name == "extra_slope_between":
            centre = 0.0
            label = "extra slope between populations"
        reason = "Centred on no Allee effect. One SD is about a threefold change for each doubling of size."
        return Parameter(name, unit, "real", f"Normal({centre:g}, {_STEEP * large:.3g})", reason, label)
    if name == "at_zero":
        reason = "Weak, and either way: with no neighbour at all, the rate may be on the curve or far from it."
        return Parameter(name, unit, "real", f"Normal(0, {2.5 * large:.3g})", reason, "further change at a size of 0")
    reason = "Either way, and seldom more than a sevenfold change for one standard deviation."
    return Parameter(name, unit, "real", f"Normal(0, {large / spread:.3g})", reason, _LABELS.get(name, name))


def _half_saturation(sizes: pd.Series, may_fall: bool) -> Parameter:
    """The size at which the saturating curve is at half its ceiling."""
    small = 2 * sizes.min()
    furthest = 100 * float(sizes.max())  # past this, the curve is a straight line through all the sizes
    label = "size at half the ceiling"
    reason = "Weak: the rate at the smallest size may be at its ceiling, or a small part of it."
    if may_fall:
        prior = f"StudentT(2, 0, {small:.3g})"
        return Parameter("half_saturation", "", "real", prior, reason, label, search=(-furthest, furthest))
    prior = f"HalfCauchy({small:.3g})"
    return Parameter("half_saturation", "", "nonnegative", prior, reason, label, search=(0, furthest))


def _scatter(seen: Observations, family: Family) -> Parameter:
    """How much single rows vary: the dispersion of counts or of a quasi family, or the residual SD of estimates."""
    if not seen.is_estimated:
        reason = "Weak: from chance alone to rows that differ as much as their mean."
        return Parameter("dispersion", "", "nonnegative", f"Exponential({2 if family.has_trials else 1})", reason)
    estimates = seen.frame["response"]
    reason = "Weak: up to the scatter of all the rows."
    if family.is_quasi:
        _, unit_variance = family.moments(np.array([typical_link(seen)]), 1.0, 1.0)
        prior = f"HalfNormal({2 * estimates.var() / unit_variance[0]:.3g})"
        return Parameter("dispersion", "", "positive", prior, reason)
    prior = f"HalfNormal({2 * estimates.std():.3g})"
    label = "scatter beyond the standard errors"
    return Parameter("residual_sd", "", "positive" if seen.lacks_errors else "nonnegative", prior, reason, label)


def _random_sd(seen: Observations, factor: str) -> Parameter:
    """The SD of a random effect. That of a column which the user named is called as its factor is, `sd[HEADER]`."""
    name = f"{factor}_sd"
    if factor == OCCASION:
        label = "SD between years, within a population"
    elif factor in ("population", "year", "month"):
        label = f"SD between {factor}s"
    else:
        name = factor
        label = f"SD between labels of {factor.removeprefix('sd[').removesuffix(']')}"
    reason = "Weak: from no difference to a several-fold one."
    prior = f"Exponential({1 / seen.link_unit:.3g})"
    return Parameter(name, _LINK_UNITS[seen.family], "nonnegative", prior, reason, label)
