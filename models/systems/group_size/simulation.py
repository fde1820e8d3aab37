"""Simulated surveys, and the variances at which the bootstrap simulates them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee.models.arrays import Floats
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


def simulate(family: Family, values: Mapping[str, float], data: Dataset, rng: np.random.Generator) -> dict[str, Floats]:
    first = np.flatnonzero(data["groups"])
    groups, centre = data["groups"][first], _centres(family, values, data, first)[0]
    if "survey_variance" in values:
        centre = centre + rng.normal(0, np.sqrt(values["survey_variance"]), len(first))
    if "herd_variance" in values:
        herd = _herd_numbers(data, first)
        centre = centre + rng.normal(0, np.sqrt(values["herd_variance"]), herd[-1] + 1)[herd]
    if family == "gaussian":
        variance = values["residual_sd"] ** 2
        spread = 2 * variance * rng.standard_gamma((groups - 1) / 2) if groups.max() > 1 else np.zeros(len(first))
        return {"group_size": centre + np.sqrt(variance / groups) * rng.standard_normal(len(first)), "spread": spread}
    means, dispersion = np.exp(np.minimum(centre, np.log(_LARGEST_MEAN))), values["dispersion"]
    if family == "gamma":
        survey = np.repeat(np.arange(len(first)), groups.astype(np.intp))
        sizes = means[survey] * dispersion * rng.standard_gamma(1 / dispersion, len(survey))
        return summaries(family, survey, np.maximum(sizes, 1e-100))
    sizes, tallies = np.zeros(len(data)), np.zeros(len(data))
    gaps = rng.standard_exponential(int(groups.sum()) + len(first))
    _draw_counts(means, dispersion, groups.astype(np.int64), np.append(first, len(data)), gaps, sizes, tallies)
    return {"group_size": sizes, "tally": tallies}


def plausible_variances(
    family: Family, values: Mapping[str, float], data: Dataset, rng: np.random.Generator
) -> dict[str, float]:
    """`values` with the variances drawn from those that could have given these estimates.

    From k independent means, the ML variance is the true one times χ²(k - 2) / k. Simulating at the estimate times
    k / χ²(k - 2) therefore gives ordinary regression its exact t intervals. With random effects, the same is done for
    the total variance of a survey's mean and then of a herd's.
    """
    drawn, first = dict(values), np.flatnonzero(data["groups"])
    _, one_group, by_mean = _centres(family, values, data, first)
    noise = one_group / data["groups"][first]
    apart = (surveys(data)[:, SIZE] - _means(values, data, first)) * by_mean
    count = float(len(first))
    if "herd_variance" in values:
        herd = _herd_numbers(data, first)
        precision = 1 / (noise + values.get("survey_variance", 0.0))
        herd_noise = 1 / np.bincount(herd, precision)
        herd_apart = np.bincount(herd, precision * apart) * herd_noise
        drawn["herd_variance"] = _level(values["herd_variance"], herd_noise, herd_apart, len(herd_noise), rng)
        apart = (apart - herd_apart[herd]) * np.sqrt(count / max(count - len(herd_noise), 1))
        count = _surveys_within(data.rows[first, X], herd, precision, values["herd_variance"])
    if "survey_variance" in values:
        drawn["survey_variance"] = _level(values["survey_variance"], noise, apart, count, rng)
    elif family == "gaussian":
        drawn["residual_sd"] *= _inflation(count, rng) ** 0.5
    elif family == "gamma":
        drawn["dispersion"] *= _inflation(count, rng)
    if family != "gaussian":
        drawn |= {name: min(drawn[name], max(_WIDEST, 4 * values[name])) for name in list(values)[2:]}
    return drawn


def _level(variance: float, noise: Floats, apart: Floats, count: float, rng: np.random.Generator) -> float:
    """A variance between clusters whose means lie `apart` from the curve, and also carry `noise`.

    Unequal clusters count as fewer equal ones. An estimate of 0 hides how far short of the noise the scatter fell.
    """
    weights = 1 / (variance + noise)
    total = weights.sum() / (weights @ weights)
    effective = count * total * weights.mean()
    seen = 1.0 if variance > 0 else min(np.sum((weights * apart) ** 2) / weights.sum(), 1.0)
    return float(max(0.0, variance + total * (seen * _inflation(effective, rng) - 1)))


def _inflation(count: float, rng: np.random.Generator) -> float:
    freedom = max(count - 2, 1.0)
    return (freedom + 2) / rng.chisquare(freedom) if freedom < _WELL_KNOWN else 1.0


def _surveys_within(x: Floats, herd: NDArray[np.intp], precision: Floats, herd_variance: float) -> float:
    """How many surveys the variance within herds rests on, as far as the slope depends on it (Satterthwaite)."""
    totals = np.bincount(herd, precision)
    centres, weights = np.bincount(herd, precision * x) / totals, 1 / (herd_variance + 1 / totals)
    within = precision @ (x - centres[herd]) ** 2
    share = within / (within + weights @ (centres - np.average(centres, weights=weights)) ** 2)
    return float(min(len(x), 2 + (len(x) - len(totals) - 1) / max(float(share), 1e-3) ** 2))


def _centres(family: Family, values: Mapping[str, float], data: Dataset, first: NDArray[np.intp]) -> Any:
    """On the scale of the random effects: the curve, the variance of one group's size, and the size of one animal."""
    means = _means(values, data, first)
    if family == "gaussian":
        return means, values["residual_sd"] ** 2 + LEAST_VARIANCE, 1.0
    return log_scales(means, values["dispersion"], family == "negative-binomial")


def _means(values: Mapping[str, float], data: Dataset, first: NDArray[np.intp]) -> Floats:
    return curve(values["intercept"], values["slope"], data.rows[first, X], bool(data.constants[POWER]))[0]


def _herd_numbers(data: Dataset, first: NDArray[np.intp]) -> NDArray[np.intp]:
    return np.cumsum(np.diff(data.rows[first, UNIT], prepend=-1) != 0) - 1


@compiled
def _draw_counts(means: Any, dispersion: float, groups: Any, edges: Any, gaps: Any, sizes: Any, tallies: Any) -> None:
    """Invert each survey's distribution at sorted uniform numbers, which are made from exponential `gaps`."""
    start = 0
    for j in range(len(means)):
        n, m, span = groups[j], means[j], 0.0
        for i in range(start, start + n + 1):
            span += gaps[i]
        ratio = m / (1 + dispersion * m)
        log_zero = negative_binomial(0.0, m, dispersion)[0]
        log_chance = log_zero + np.log(ratio / -np.expm1(log_zero))
        size, level, drawn = 1, 0.0, np.empty(n)
        while log_chance < -600 and size < _LARGEST_GROUP:  # sizes too unlikely for a float
            log_chance, size = log_chance + np.log(ratio * (1 + dispersion * size) / (size + 1)), size + 1
        chance = reached = np.exp(log_chance)
        for i in range(n):
            level += gaps[start + i] / span
            while reached < level and size < _LARGEST_GROUP:
                chance *= ratio * (1 + dispersion * size) / (size + 1)
                reached, size = reached + chance, size + 1
            drawn[i] = size
        _tally(drawn, sizes[edges[j] : edges[j + 1]], tallies[edges[j] : edges[j + 1]])
        start += n + 1


@compiled
def _tally(drawn: Any, sizes: Any, tallies: Any) -> None:
    """Count sorted sizes into the room there is. Draws far wider than the data are rounded until they fit."""
    step = 1.0
    while True:
        place = -1
        for size in drawn:
            rounded = max(1.0, step * np.rint(size / step))
            if place < 0 or rounded != sizes[place]:
                place += 1
                if place == len(sizes):
                    break
                sizes[place] = rounded
            tallies[place] += 1
        if place < len(sizes):
            return
        step *= 2
        for place in range(len(sizes)):
            sizes[place] = tallies[place] = 0.0
