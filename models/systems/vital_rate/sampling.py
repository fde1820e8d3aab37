"""Other studies like this one: for the bootstrap, the check of fit and survey planning."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Misfit
from allee.models.shared.regression.families import NORMAL
from allee.models.systems.vital_rate.design import OCCASION, between_levels, design_of

_WIDEST = 9.0  # the most that a variance is raised, past which simulated studies resemble no real one


def theta_of(values: Mapping[str, float], data: Dataset) -> Floats:
    return np.array([values[name] for name in design_of(data).names])


def widened(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """The estimates from which the bootstrap simulates, with each spread raised for the error in estimating it.

    With k levels and p coefficients, maximum likelihood understates the variance of a level's mean by (k - p) / k, and
    a 95% interval needs Student's t and not the normal. Simulating with both put right gives the t interval.
    """
    design, theta = design_of(data), theta_of(values, data)
    regression, factors = design.regression, design.regression.factors
    mean, variance = regression.moments(theta, data)
    weights = ((regression.moments(theta, data, 1e-4)[0] - mean) / 1e-4) ** 2 / np.maximum(variance, 1e-300)
    terms = np.column_stack([data[name] for name in regression.terms])
    spreads = []  # the name, the power that makes it a variance, the variance from other sources, k and p
    for factor, name in zip(factors, design.names[len(theta) - len(factors) :], strict=True):
        codes = np.unique(data.codes(factor), return_inverse=True)[1]
        between = int(between_levels(terms, codes).sum())
        noise = 1 / max(np.bincount(codes, weights).mean(), 1e-300 if design.seen.is_estimated else 1.0)
        spreads.append((name, 2, noise, codes.max() + 1, 1 + between))
    if "dispersion" in values:
        chance = 1 / max(np.mean(data["effort"] if regression.family.has_trials else mean), 1.0)
        spreads.append(("dispersion", 1, chance, len(data), len(regression.terms)))
    if "residual_sd" in values:
        spreads.append(("residual_sd", 2, np.median(data["effort"]) ** 2, len(data), len(regression.terms)))
    found = dict(values)
    for name, power, noise, count, used in spreads:
        df = max(count - used, 1)
        raised = min(count / df * (special.stdtrit(df, 0.975) / special.ndtri(0.975)) ** 2, _WIDEST)
        found[name] = max((values[name] ** power + noise) * raised - noise, 0.0) ** (1 / power)
    return found


def discrepancies(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    regression = design_of(data).regression
    mean, variance = regression.moments(theta_of(values, data), data)
    residuals = (data["response"] - mean) / np.sqrt(np.maximum(variance, 1e-12))
    found: dict[str, float] = {"scatter of the rows": Misfit(np.abs(residuals).sum())}
    x = np.log(design_of(data).frame["population_size"].to_numpy()) if design_of(data).shape else np.zeros(1)
    if len(np.unique(x)) > 2 and "shapes" not in data.extras:  # one weighed shape need not fit alone
        found["upward bend of the rate"] = float(residuals @ (x**2 - np.polyval(np.polyfit(x, x**2, 1), x)))
    return found


def designs(data: Dataset, units: int) -> dict[str, Dataset]:
    """More populations or years like these, and the same ones with larger samples."""
    design, now = design_of(data), len(data.unit_starts)
    more = data.resized(units)
    if data.cluster is None and design.regression.factors:  # each repeat of a row is in another year
        picked = ((np.arange(units) + 0.5) * now / units).astype(np.intp)
        repeat, factors = np.arange(units) - np.searchsorted(picked, picked), design.regression.factors
        new = [name for name in factors if name in ("year", OCCASION)] or factors
        more = more.with_columns({name: more[name] + repeat * (data[name].max() + 1) for name in new})
    found, family, effort = {"As now": more}, design.regression.family, data["effort"]
    if family.distribution == NORMAL:
        larger = effort * (now / units) ** 0.5
    else:
        larger = np.maximum(np.round(effort * units / now), 1) if family.has_trials else effort * units / now
    if not design.seen.is_binary and effort.any() and units != now:
        found["The same effort in larger or smaller samples"] = data.with_columns({"effort": larger})
    return found
