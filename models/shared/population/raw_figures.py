"""A population's growth by plain arithmetic on its studies' tables, beside the same growth from their fits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from allee.models.arrays import Flags, Floats
from allee.models.description.draws import Quantity
from allee.models.description.raw_figures import RawFigure
from allee.models.shared.population.counted import compared_counts
from allee.models.shared.population.growth import Herd
from allee.models.shared.population.parts import RATES, FittedRate, RateName

_TAIL = 0.005  # the chance of a false alarm on each side of each figure
_SLACK = 0.01  # a gap in the growth factor that nobody would act on
_FEWEST_STEPS = 3


@dataclass(frozen=True, eq=False)
class _Rate:
    """Survival or female recruitment over some years.

    Attributes:
        raw: Their pooled value in the table, whose standard error from the spread among them is `error`.
        fitted: The same by the fit, for each draw.
        mean: For each draw, the fit's mean over good and bad years, which a pooled value estimates.
    """

    raw: float
    error: float
    fitted: Floats
    mean: Floats


def raw_figures(herd: Herd, derived: Mapping[str, Quantity]) -> list[RawFigure]:
    """Growth by the rates if either was fitted, and by the counts if there are any."""
    figures = [_growth_by_rates(herd, derived)] if herd.parts.rates else []
    return figures + _growth_by_counts(herd, derived)


def raw_growth_by_year(herd: Herd) -> dict[float, float]:
    """The growth factor that the raw rates give, in each year in which every fitted rate was measured."""
    found = {}
    for year in herd.parts.years:
        survival, recruitment = (_raw_in_year(herd, name, year) for name in RATES)
        found[year] = survival * (1 + recruitment)
    return found


def _raw_in_year(herd: Herd, name: RateName, year: float) -> float:
    if name not in herd.rates:
        return float(np.median(herd.measured(name)))
    raw = herd.rates[name].raw
    return float(raw.rates[raw.years == year][0] * np.median(herd.in_females(name)))


def _growth_by_rates(herd: Herd, derived: Mapping[str, Quantity]) -> RawFigure:
    """Growth from the pooled rates of the years that are like those ahead, which is what the answer is about.

    Where no past years are like them, as when a rate follows the population's size, it is growth over all the years.
    """
    are_like = {name: rate.like_years_ahead() for name, rate in herd.rates.items()}
    has_like_years = all(chosen.any() for chosen in are_like.values())
    # With no years that the studies share, there is no past growth to fall back on.
    looks_ahead = has_like_years or not herd.parts.years
    survival, recruitment = (_pooled(herd, name, are_like.get(name) if looks_ahead else None) for name in RATES)
    fitted = survival.fitted * (1 + recruitment.fitted)
    # A mechanism, a slope on size or an action moves the quoted growth away from the measured rates, and rightly so.
    is_only_the_rates = not herd.effects and not herd.is_managed
    if looks_ahead and is_only_the_rates:
        fitted = derived["growth_factor"].values  # the very number that the report quotes

    centres = [float(np.median(fitted)), float(np.median(survival.mean * (1 + recruitment.mean)))]
    raw_variance = (survival.error * (1 + recruitment.raw)) ** 2 + (recruitment.error * survival.raw) ** 2
    reach = -ndtri(_TAIL) * math.sqrt(raw_variance + np.var(fitted)) + _SLACK
    label = "yearly growth factor over the years of the studies"
    if looks_ahead:
        label = "yearly growth factor at the measured rates"
        if herd.assumed:  # the rates have covariates, whose values in the years ahead are assumed
            label += ", in years like those ahead"
    # A typical one of several populations is not their pooled mean, and no past year may show what was stated.
    can_judge = not any(rate.is_typical_of_several for rate in herd.rates.values())
    can_judge &= has_like_years or not looks_ahead
    return RawFigure(
        label=label,
        raw=survival.raw * (1 + recruitment.raw),
        fitted=centres[0],
        arithmetic=f"survival of {survival.raw:.1%}, with {100 * recruitment.raw:.0f} young females to 100 survivors",
        agrees_within=(min(centres) - reach, max(centres) + reach) if can_judge else None,
    )


def _pooled(herd: Herd, name: RateName, like_ahead: Flags | None) -> _Rate:
    """One rate over the years that are `like_ahead`, against the fit's typical year; with None, over all its years."""
    if name not in herd.rates:
        stated = herd.measured(name)
        return _Rate(float(np.median(stated)), 0.0, stated, stated)
    rate = herd.rates[name]
    factor = herd.in_females(name)
    chosen = like_ahead if like_ahead is not None and like_ahead.any() else np.ones(len(rate.raw.years), dtype=bool)
    has_value = ~np.isnan(rate.raw.rates)  # resightings give none for a year with no search
    if (chosen & has_value).any():
        chosen = chosen & has_value
    values = rate.raw.rates[chosen] * np.median(factor)
    weights = np.nan_to_num(rate.raw.samples[chosen], nan=1.0)
    pooled = float(np.average(values, weights=weights))
    shares = weights / weights.sum()
    error = math.sqrt(np.sum((shares * (values - pooled)) ** 2) * len(values) / max(len(values) - 1, 1))
    if like_ahead is None:
        in_years = shares @ np.array([rate.in_year(year) for year in rate.raw.years[chosen]]) * factor
        return _Rate(pooled, error, in_years, in_years)
    typical = herd.measured(name)
    return _Rate(pooled, error, typical, typical * _mean_over_typical(rate))


def _mean_over_typical(rate: FittedRate) -> Floats:
    """A rate's mean over good and bad years as a multiple of its typical value, by Gauss-Hermite quadrature."""
    points, weights = np.polynomial.hermite_e.hermegauss(9)
    years = np.maximum(rate.in_random_years(points[:, None]), 1e-12)
    typical = years[len(points) // 2]  # the middle point is 0
    return weights @ years / weights.sum() / typical


def _growth_by_counts(herd: Herd, derived: Mapping[str, Quantity]) -> list[RawFigure]:
    """Growth between the counts of the years in which they are set against the rates, if there are enough."""
    census = herd.parts.census
    if census is None:
        return []
    years = census.years[compared_counts(herd.parts, census)]
    every = census.raw_changes
    changes = every.taken((every.first_years >= years[0]) & (every.last_years <= years[-1]))
    if len(changes) < _FEWEST_STEPS:
        return []
    fitted = np.log(derived["growth_factor_by_counts"].values)
    standard_error = math.sqrt(changes.yearly_sd**2 / changes.years.sum() + np.var(fitted))
    reach = -stdtrit(len(changes) - 1, _TAIL) * standard_error + _SLACK
    centre = float(np.median(fitted))
    figure = RawFigure(
        label=f"yearly growth factor by the counts from {years[0]:.0f} to {years[-1]:.0f}",
        raw=math.exp(changes.mean_growth),
        fitted=math.exp(centre),
        arithmetic=f"the geometric mean of {len(changes)} changes between counts",
        agrees_within=(math.exp(centre - reach), math.exp(centre + reach)),
    )
    return [figure]
