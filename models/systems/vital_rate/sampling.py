"""Other studies like this one: for the bootstrap, the check of fit and survey planning."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Misfit
from allee.models.shared.regression.families import NORMAL
from allee.models.systems.vital_rate.design import Design, design_of
from allee.models.systems.vital_rate.random_effects import OCCASION, between_levels
from allee.models.systems.vital_rate.rows import among
from allee.models.systems.vital_rate.sizes import SIZE

_WIDEST = 9.0  # the most that a variance is raised, past which simulated studies resemble no real one
_NUDGE = 1e-4


class Spread(NamedTuple):
    """A parameter that says how much some units, such as years or rows, differ.

    Attributes:
        power: What makes it a variance: 2 for an SD, and 1 for a dispersion.
        noise: The variance that a unit has from other sources, such as chance.
        coefficients: How many of those are estimated from the differences between its `units`.
    """

    name: str
    power: int
    noise: float
    units: int
    coefficients: int


def theta_of(values: Mapping[str, float], data: Dataset) -> Floats:
    """The parameters' `values` in the order that the kernel reads them."""
    return np.array([values[name] for name in design_of(data).names])


def widened(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """The estimates from which the bootstrap simulates."""
    theta = theta_of(values, data)
    return widen(values, [*spreads_of_levels(theta, data), *_spreads_of_rows(theta, data)])


def widen(values: Mapping[str, float], spreads: Sequence[Spread]) -> dict[str, float]:
    """The `values`, with each of the `spreads` raised for the error in estimating it.

    With k levels and p coefficients, maximum likelihood understates the variance of a level's mean by (k - p) / k, and
    a 95% interval needs Student's t and not the normal. Simulating with both put right gives the t interval.
    """
    found = dict(values)
    for spread in spreads:
        df = max(spread.units - spread.coefficients, 1)
        t_over_normal = special.stdtrit(df, 0.975) / special.ndtri(0.975)
        factor = min(spread.units / df * t_over_normal**2, _WIDEST)
        # It is a unit's whole variance that must rise, but only this part of it can.
        variance = (values[spread.name] ** spread.power + spread.noise) * factor - spread.noise
        found[spread.name] = max(variance, 0.0) ** (1 / spread.power)
    return found


def spreads_of_levels(theta: Floats, data: Dataset) -> list[Spread]:
    """The SD of each random effect. A level's noise is one over the information that its rows hold about the link."""
    design = design_of(data)
    regression = design.regression
    mean, variance = regression.moments(theta, data)
    by_link = (regression.moments(theta, data, _NUDGE)[0] - mean) / _NUDGE
    information = by_link**2 / np.maximum(variance, 1e-300)
    # Levels with few counts hold so little that allowing for all their noise would swamp the effect itself.
    least_information = 1e-300 if design.seen.is_estimated else 1.0
    terms = np.column_stack([data[name] for name in regression.terms])
    spreads = []
    for factor, name in design.sd_names.items():
        _, codes = np.unique(data.codes(factor), return_inverse=True)
        noise = 1 / max(np.bincount(codes, information).mean(), least_information)
        coefficients = 1 + int(between_levels(terms, codes).sum())
        spreads.append(Spread(name, 2, noise, codes.max() + 1, coefficients))
    return spreads


def _spreads_of_rows(theta: Floats, data: Dataset) -> list[Spread]:
    """The dispersion or the residual SD, if the family has one."""
    regression = design_of(data).regression
    family = regression.family
    coefficients = len(regression.terms)
    if not family.dispersed:
        return []
    if family.distribution == NORMAL:
        return [Spread("residual_sd", 2, np.median(data["effort"]) ** 2, len(data), coefficients)]
    if family.is_quasi:
        return [Spread("dispersion", 1, 0.0, len(data), coefficients)]
    counts = data["effort"] if family.has_trials else regression.moments(theta, data)[0]
    return [Spread("dispersion", 1, 1 / max(float(np.mean(counts)), 1.0), len(data), coefficients)]


def discrepancies(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """Features of the Pearson residuals that the check of fit compares: their scatter, and their bend against ln N."""
    design = design_of(data)
    residuals, sizes = _pearson_residuals(values, data)
    found: dict[str, float] = {"scatter of the rows": Misfit(np.abs(residuals).sum())}
    if not design.shape or "shapes" in data.extras:  # one of several weighed shapes need not fit alone
        return found
    log_size = np.log(sizes)
    if len(np.unique(log_size)) > 2:
        bend = log_size**2 - np.polyval(np.polyfit(log_size, log_size**2, 1), log_size)
        found["upward bend of the rate"] = float(residuals @ bend)
    return found


def _pearson_residuals(values: Mapping[str, float], data: Dataset) -> tuple[Floats, Floats]:
    """The residuals, which are above 0 where the rate is better than the fit, and the N of each, or else 1."""
    design = design_of(data)
    mean, variance = design.regression.moments(theta_of(values, data), data)
    excess = data["response"] - mean
    sizes = design.frame[SIZE].to_numpy() if SIZE in design.frame else np.ones(len(design.frame))
    if design.seen.counts_deaths:
        # One animal's death cuts its own time short, which no simulated count does. In a year's total that is slight.
        cell = _occasion_of_each_row(design)
        excess = -np.bincount(cell, excess).astype(float)
        variance = np.bincount(cell, variance).astype(float)
        sizes = np.bincount(cell, sizes) / np.bincount(cell)
    return excess / np.sqrt(np.maximum(variance, 1e-12)), sizes


@lru_cache(maxsize=8)
def _occasion_of_each_row(design: Design) -> Integers:
    """The number of each row's population and year."""
    columns = among(design.frame, "population", "year")
    return design.frame.groupby(columns or "intercept").ngroup().to_numpy()


def designs(data: Dataset, units: int) -> dict[str, Dataset]:
    """Studies with the effort of this many `units`: more populations or years like these, or larger samples."""
    found = {"As now": _with_units(data, units)}
    can_resize = not design_of(data).seen.is_binary and data["effort"].any()
    if can_resize and units != len(data.unit_starts):
        found["The same effort in larger or smaller samples"] = _with_samples_for(data, units)
    return found


def _with_units(data: Dataset, units: int) -> Dataset:
    """The same study with its units repeated or thinned. Where effects are crossed, a repeated row is in a new year."""
    resized = data.resized(units)
    factors = design_of(data).regression.factors
    if data.cluster is not None or not factors:
        return resized
    original = ((np.arange(units) + 0.5) * len(data.unit_starts) / units).astype(np.intp)
    repeat = np.arange(units) - np.searchsorted(original, original)  # 0 for a row's first copy
    renewed = [name for name in factors if name in ("year", OCCASION)] or factors
    return resized.with_columns({name: resized[name] + repeat * (data[name].max() + 1) for name in renewed})


def _with_samples_for(data: Dataset, units: int) -> Dataset:
    """The same rows, with their samples scaled to the effort of this many `units`."""
    family = design_of(data).regression.family
    now = len(data.unit_starts)
    if family.distribution == NORMAL:  # the effort is a standard error
        return data.with_columns({"effort": data["effort"] * (now / units) ** 0.5})
    effort = data["effort"] * units / now
    if family.has_trials:
        effort = np.maximum(np.round(effort), 1)
    return data.with_columns({"effort": effort})
