"""How far the rate by plain arithmetic may lie from the fitted one before the method no longer explains the difference.

Three things part them in a sound fit. The fit is for a typical year, and the average over good and bad years differs
from that on a curved link. The fit weighs years and populations more evenly than pooling does. And part of the table
scatters about the curve. `benchmarks/vital_rate_raw_numbers.py` counts the false alarms.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws
from allee.models.systems.vital_rate.averaging import over_years
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.observations import SEASONAL, Observations

_ERRORS = 3.0  # standard errors of the difference, which allows for a fit having three such figures
_SLACK = 0.5  # standard errors of the raw figure, for the priors and for taking a median of skewed draws
_IMMATERIAL = 0.04  # a difference in the link, which is at most one percentage point of a proportion
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Comparison:
    """The fitted side of one raw figure.

    Attributes:
        rows: Those of the design that the figure is for.
        links: Shape (draws, rows): their fitted links in a typical year.
        has_own_population: Whether the links include the effect of the rows' own population.
        is_whole_table: Whether the rows are all that were fitted. The fit then shares their luck.
    """

    data: Dataset
    draws: Draws
    rows: pd.DataFrame
    links: Floats
    has_own_population: bool
    is_whole_table: bool


def row_weights(seen: Observations, rows: pd.DataFrame) -> Floats:
    """What each row counts for in plain arithmetic: counts are pooled, and estimates are averaged. They add up to 1."""
    if seen.is_estimated or seen.is_implied:
        return np.full(len(rows), 1 / len(rows))
    return rows["effort"].to_numpy() / rows["effort"].sum()


def explained_range(comparison: Comparison) -> Floats:
    """The lowest and the highest raw rate that agree with the fit, for one row's period. For collars, a hazard."""
    design = design_of(comparison.data)
    seen = design.seen
    family = design.regression.family
    rows = comparison.rows
    weights = row_weights(seen, rows)
    link = np.median(comparison.links, axis=0)
    sds = _sds_left_out(comparison)

    typical = float(np.median(family.unit_mean(comparison.links) @ weights))
    variances = {factor: sd**2 for factor, sd in sds.items()}
    # Only slight seasons may part the two, since a yearly rate must allow for strong ones itself.
    variances["month"] = min(variances.get("month", 0.0), SEASONAL)
    averaged = over_years(family.unit_mean, link, np.sqrt(sum(variances.values())))
    average = typical + (averaged - family.unit_mean(link)) @ weights

    of_raw, of_difference = _variances(comparison, link, weights, sds)
    if comparison.is_whole_table:
        margin = _ERRORS * np.sqrt(of_difference) + _SLACK * np.sqrt(of_raw)
    else:
        # Half a count more, since a few rows' counts are too coarse and skewed to be taken as normal.
        half_a_count = 0.0 if seen.is_estimated else 0.5 * np.max(weights / rows["effort"])
        margin = _ERRORS * np.sqrt(of_raw) + half_a_count
    # No curve is exact, and a huge sample would show it.
    nearby = family.unit_mean(link + _IMMATERIAL * seen.link_unit)
    too_small_to_matter = abs((nearby - family.unit_mean(link)) @ weights)
    margin = max(margin, too_small_to_matter)
    ends = np.array([min(typical, average) - margin, max(typical, average) + margin])
    if seen.is_proportion and not seen.counts_deaths:
        return np.clip(ends, 0.0, 1.0)
    return ends if seen.family == "normal" else np.maximum(ends, 0.0)


def _sds_left_out(comparison: Comparison) -> dict[str, float]:
    """The median SD of each random effect that the fitted links leave out."""
    names = design_of(comparison.data).sd_names
    sds = {factor: float(np.median(comparison.draws[name])) for factor, name in names.items()}
    if comparison.has_own_population:
        sds.pop("population", None)
    return sds


def _variances(comparison: Comparison, link: Floats, weights: Floats, sds: dict[str, float]) -> tuple[float, float]:
    """The variance of the raw rate, and of its difference from a mean that is weighted as the fit's is.

    Both are by the delta method, from the fitted `link` and the arithmetic's `weights` in each row.
    """
    design = design_of(comparison.data)
    family = design.regression.family
    # The floor is for rows whose fitted rate is 0 or 1 to the last digit.
    by_link = np.maximum(np.abs(family.unit_mean(link + _NUDGE) - family.unit_mean(link)) / _NUDGE, 1e-30)
    of_rows = _row_variances(comparison, link)
    # What each row would count for in the fit if there were no random effects.
    fit_weights = by_link**2 / of_rows
    if not design.seen.is_estimated:
        fit_weights /= by_link
    fit_weights /= fit_weights.sum()

    of_raw = weights**2 @ of_rows
    of_difference = (weights - fit_weights) ** 2 @ of_rows
    for factor, sd in sds.items():
        level = pd.factorize(design.levels[factor][comparison.rows.index])[0]
        share = np.bincount(level, weights)
        by_effect = (sd * np.bincount(level, weights * by_link) / share) ** 2
        by_chance = np.bincount(level, weights**2 * of_rows) / share**2
        fit_share = _shares_of_levels(np.bincount(level, by_link**2 / of_rows).astype(float), sd)
        of_raw += share**2 @ by_effect
        of_difference += (share - fit_share) ** 2 @ (by_effect + by_chance)
    return float(of_raw), float(of_difference)


def _row_variances(comparison: Comparison, link: Floats) -> Floats:
    """The variance of each row's own rate about its fitted `link`, from chance and any scatter of single rows."""
    design = design_of(comparison.data)
    regression = design.regression
    data = comparison.data.with_rows(comparison.data.rows[comparison.rows.index])
    theta = np.median(comparison.draws.matrix(design.names), axis=0)
    _, variances = regression.moments(theta, data, link - regression.predictor(theta, data))
    if not design.seen.is_estimated:
        variances = variances / data["effort"] ** 2
    elif design.seen.family != "normal":
        # Near a bound, an error depends on its estimate. Weighing by it is a fault, and so must excuse no difference.
        variances = np.full(len(variances), variances.mean())
    return np.maximum(variances, 1e-30)


def _shares_of_levels(information: Floats, sd: float) -> Floats:
    """What each level of a random effect counts for in the fit, from its rows' `information` about the link."""
    weights = information / (1 + information * sd**2)
    return weights / weights.sum()
