"""Simulated surveys, and the variances at which the bootstrap simulates them.

`first` is always the first row of each survey in the `Dataset`, of shape (surveys,).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.kernels import compiled
from allee.models.shared.densities import negative_binomial
from allee.models.systems.group_size.curve import LEAST_VARIANCE, Family, curve
from allee.models.systems.group_size.mixed import log_scales
from allee.models.systems.group_size.tables import POWER, SIZE, UNIT, X, summaries, surveys

_LARGEST_MEAN = 2e4
_LARGEST_GROUP = 1_000_000
_WELL_KNOWN = 200  # degrees of freedom from which the error in a variance moves coverage by under 0.3 points
_WIDEST = 1.0  # a variance on the log scale past which simulated surveys no longer resemble any real ones


class _Scale(NamedTuple):
    """Each survey on the scale on which the random effects act: group size for the Gaussian, and otherwise its log.

    Attributes:
        curve: The curve's value.
        group_variance: The variance of one group's size.
        per_animal: How far one more animal in the mean group moves the curve.
    """

    curve: Floats
    group_variance: Floats | float
    per_animal: Floats | float


def simulate(family: Family, values: Mapping[str, float], data: Dataset, rng: np.random.Generator) -> dict[str, Floats]:
    """New group sizes for the same surveys, as the columns of the `Dataset` that hold them."""
    first = np.flatnonzero(data["groups"])
    groups = data["groups"][first]
    centres = _on_scale_of_effects(family, values, data, first).curve
    if "survey_variance" in values:
        centres = centres + rng.normal(0, np.sqrt(values["survey_variance"]), len(first))
    if "herd_variance" in values:
        herd = _herd_numbers(data, first)
        centres = centres + rng.normal(0, np.sqrt(values["herd_variance"]), herd[-1] + 1)[herd]
    if family == "gaussian":
        return _gaussian_surveys(centres, values["residual_sd"] ** 2, groups, rng)

    means = np.exp(np.minimum(centres, np.log(_LARGEST_MEAN)))
    dispersion = values["dispersion"]
    if family == "gamma":
        survey = np.repeat(np.arange(len(first)), groups.astype(np.intp))
        sizes = means[survey] * dispersion * rng.standard_gamma(1 / dispersion, len(survey))
        return summaries(family, survey, np.maximum(sizes, 1e-100))
    sizes = np.zeros(len(data))
    tallies = np.zeros(len(data))
    gaps = rng.standard_exponential(int(groups.sum()) + len(first))
    _draw_counts(means, dispersion, groups.astype(np.int64), np.append(first, len(data)), gaps, sizes, tallies)
    return {"group_size": sizes, "tally": tallies}


def _gaussian_surveys(centres: Floats, variance: float, groups: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    """Each survey's mean and sum of squares, drawn directly: normal, and `variance` × χ²(groups - 1)."""
    spread = np.zeros(len(groups))
    if groups.max() > 1:
        spread = 2 * variance * rng.standard_gamma((groups - 1) / 2)
    means = centres + np.sqrt(variance / groups) * rng.standard_normal(len(groups))
    return {"group_size": means, "spread": spread}


def plausible_variances(
    family: Family, values: Mapping[str, float], data: Dataset, rng: np.random.Generator
) -> dict[str, float]:
    """`values` with the variances drawn from those that could have given these estimates.

    From k independent means, the ML variance is the true one times χ²(k - 2) / k. Simulating at the estimate times
    k / χ²(k - 2) therefore gives ordinary regression its exact t intervals. With random effects, the same is done for
    the total variance of a herd's mean and then of a survey's.
    """
    drawn = dict(values)
    first = np.flatnonzero(data["groups"])
    scale = _on_scale_of_effects(family, values, data, first)
    noise = scale.group_variance / data["groups"][first]
    residuals = (surveys(data)[:, SIZE] - _means(values, data, first)) * scale.per_animal
    count = float(len(first))

    if "herd_variance" in values:
        herd = _herd_numbers(data, first)
        precision = 1 / (noise + values.get("survey_variance", 0.0))
        herd_noise = 1 / np.bincount(herd, precision)
        herd_residuals = np.bincount(herd, precision * residuals) * herd_noise
        herds = len(herd_noise)
        drawn["herd_variance"] = _draw_variance(values["herd_variance"], herd_noise, herd_residuals, herds, rng)
        # What is left is the scatter within herds, widened for the herd means that were taken out.
        residuals = (residuals - herd_residuals[herd]) * np.sqrt(count / max(count - herds, 1))
        count = _surveys_within(data.rows[first, X], herd, precision, values["herd_variance"])

    if "survey_variance" in values:
        drawn["survey_variance"] = _draw_variance(values["survey_variance"], noise, residuals, count, rng)
    elif family == "gaussian":
        drawn["residual_sd"] *= _inflation(count, rng) ** 0.5
    elif family == "gamma":
        drawn["dispersion"] *= _inflation(count, rng)

    if family != "gaussian":
        for name in values.keys() - {"intercept", "slope"}:
            drawn[name] = min(drawn[name], max(_WIDEST, 4 * values[name]))
    return drawn


def _draw_variance(variance: float, noise: Floats, residuals: Floats, count: float, rng: np.random.Generator) -> float:
    """Draw a variance between `count` clusters from those that could have given the estimate `variance`.

    The clusters' means lie `residuals` from the curve, and have the sampling variances `noise`.
    """
    weights = 1 / (variance + noise)
    total_variance = weights.sum() / (weights @ weights)  # of a typical cluster's mean
    effective_count = count * total_variance * weights.mean()  # unequal clusters count as fewer equal ones
    share_seen = 1.0
    if not variance > 0:  # an estimate of 0 hides how far short of the noise the scatter fell
        share_seen = min(np.sum((weights * residuals) ** 2) / weights.sum(), 1.0)
    return float(max(0.0, variance + total_variance * (share_seen * _inflation(effective_count, rng) - 1)))


def _inflation(count: float, rng: np.random.Generator) -> float:
    """Draw k / χ²(k - 2), for k = `count` independent means. It is 1 if they are so many that it hardly matters."""
    freedom = max(count - 2, 1.0)
    if freedom >= _WELL_KNOWN:
        return 1.0
    return (freedom + 2) / rng.chisquare(freedom)


def _surveys_within(x: Floats, herd: Integers, precision: Floats, herd_variance: float) -> float:
    """How many surveys the variance within herds rests on, as far as the slope depends on it (Satterthwaite 1946).

    Each survey has its covariate `x`, the number of its `herd`, and the `precision` of its mean given that herd.
    """
    herd_precision = np.bincount(herd, precision)
    herd_x = np.bincount(herd, precision * x) / herd_precision
    herd_weights = 1 / (herd_variance + 1 / herd_precision)
    # The information on the slope, from within herds and from between them.
    within = precision @ (x - herd_x[herd]) ** 2
    between = herd_weights @ (herd_x - np.average(herd_x, weights=herd_weights)) ** 2
    share_within = max(float(within / (within + between)), 1e-3)
    freedom = len(x) - len(herd_precision) - 1
    return float(min(len(x), 2 + freedom / share_within**2))


def _on_scale_of_effects(family: Family, values: Mapping[str, float], data: Dataset, first: Integers) -> _Scale:
    means = _means(values, data, first)
    if family == "gaussian":
        return _Scale(means, values["residual_sd"] ** 2 + LEAST_VARIANCE, 1.0)
    return _Scale(*log_scales(means, values["dispersion"], family == "negative-binomial"))


def _means(values: Mapping[str, float], data: Dataset, first: Integers) -> Floats:
    """The curve's mean group size for each survey."""
    means, _ = curve(values["intercept"], values["slope"], data.rows[first, X], bool(data.constants[POWER]))
    return means


def _herd_numbers(data: Dataset, first: Integers) -> Integers:
    """The number, from 0, of each survey's herd."""
    return np.cumsum(np.diff(data.rows[first, UNIT], prepend=-1) != 0) - 1


@compiled
def _draw_counts(
    means: Floats, dispersion: float, groups: Integers, edges: Integers, gaps: Floats, sizes: Floats, tallies: Floats
) -> None:
    """Draw each survey's groups, and tally them in its own rows of `sizes` and `tallies`.

    Args:
        means: Each survey's mean before zeros are removed. `groups` is how many it has.
        edges: The first row of each survey, and then the number of rows.
        gaps: Standard exponential numbers: for each survey in turn, one more than it has groups.
    """
    start = 0
    for j in range(len(means)):
        end = start + groups[j] + 1
        drawn = _sorted_counts(means[j], dispersion, gaps[start:end])
        _tally(drawn, sizes[edges[j] : edges[j + 1]], tallies[edges[j] : edges[j + 1]])
        start = end


@compiled
def _sorted_counts(mean: float, dispersion: float, gaps: Floats) -> Floats:
    """Zero-truncated negative binomial counts in rising order, one fewer than there are exponential `gaps`.

    The running sums of the gaps, over their total, are sorted uniform numbers. One walk up the distribution inverts
    it at them all.
    """
    total = 0.0
    for gap in gaps:
        total += gap
    # The chance of size + 1 is that of size, times ratio × (1 + dispersion × size) / (size + 1).
    ratio = mean / (1 + dispersion * mean)
    log_zero, _, _ = negative_binomial(0.0, mean, dispersion)
    size = 1
    log_chance = log_zero + np.log(ratio / -np.expm1(log_zero))
    while log_chance < -600 and size < _LARGEST_GROUP:  # sizes too unlikely for a float
        log_chance += np.log(ratio * (1 + dispersion * size) / (size + 1))
        size += 1

    chance = cumulative = np.exp(log_chance)
    uniform = 0.0
    drawn = np.empty(len(gaps) - 1)
    for i in range(len(drawn)):
        uniform += gaps[i] / total
        while cumulative < uniform and size < _LARGEST_GROUP:
            chance *= ratio * (1 + dispersion * size) / (size + 1)
            cumulative += chance
            size += 1
        drawn[i] = size
    return drawn


@compiled
def _tally(drawn: Floats, sizes: Floats, tallies: Floats) -> None:
    """Count the sorted sizes `drawn` into `sizes` and `tallies`. If too many differ, round them until they fit."""
    step = 1.0
    while not _tally_rounded(drawn, step, sizes, tallies):
        step *= 2
        for row in range(len(sizes)):
            sizes[row] = 0.0
            tallies[row] = 0.0


@compiled
def _tally_rounded(drawn: Floats, step: float, sizes: Floats, tallies: Floats) -> bool:
    """Count the sizes `drawn`, rounded to multiples of `step`. Returns whether there was room for them all."""
    row = -1
    for size in drawn:
        rounded = max(1.0, step * np.rint(size / step))
        if row < 0 or rounded != sizes[row]:
            row += 1
            if row == len(sizes):
                return False
            sizes[row] = rounded
        tallies[row] += 1
    return True
