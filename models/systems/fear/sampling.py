"""New experiments: simulated from the model, resampled from the data, or laid out differently."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Misfit
from allee.models.systems.fear.design import PREFIX, TITLE, design_of, moments, observed, predictors


def least_squares(data: Dataset) -> dict[str, float]:
    """The coefficients by ordinary least squares, of the logarithm for counts, as a start for the optimiser."""
    design = design_of(data)
    start: dict[str, float] = {}
    for response in design.responses:
        values = observed(data, response)
        values = np.log(values + 0.5 / data["females"]) if design.is_logged(response) else values
        known = ~np.isnan(values)
        beta = np.linalg.lstsq(predictors(data)[known], values[known], rcond=None)[0]
        start |= dict(zip(design.coefficients[response], beta.tolist(), strict=True))
    return start


def simulate(values: Mapping[str, float], data: Dataset, rng: np.random.Generator) -> dict[str, ArrayLike]:
    design = design_of(data)
    return {
        regression.response: regression.simulate(design.theta(values, response), data, rng)
        for response, regression in design.regressions.items()
    }


def widened(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """The estimates from which the parametric bootstrap simulates, with each variance times (n / (n - p))².

    Maximum likelihood understates a variance by (n - p) / n, and each refit does so again. For counts, the factor is
    on the variance of the vial with the median mean.
    """
    design, found = design_of(data), dict(values)
    for response in design.responses:
        vials = np.count_nonzero(~np.isnan(observed(data, response)))
        factor = vials / (vials - len(design.coefficients[response]))
        if design.is_logged(response):
            chance = 1 / max(float(np.median(moments(values, data, response)[0] * data["females"])), 1.0)
            found["dispersion"] = factor**2 * (values["dispersion"] + chance) - chance
        else:
            found[f"{PREFIX[response]}residual_sd"] *= factor
    return found


def wild_resample(data: Dataset, rng: np.random.Generator) -> Dataset:
    """A wild bootstrap: each vial keeps its place and its own residual, which is multiplied by a random number.

    It holds when the scatter differs between densities, as that of a mean over 2 or 80 females does. Residuals are
    divided by 1 - leverage, which offsets the narrowness of percentile intervals in small experiments. One
    multiplier serves both responses of a vial, and so keeps their correlation. It is uniform with variance 1, since
    with ±1 the residual SD could not vary.
    """
    multiplier = rng.uniform(-math.sqrt(3), math.sqrt(3), len(data))
    return data.with_columns(
        {name: mean + multiplier * residual for name, (mean, residual) in _residuals(data).items()}
    )


@lru_cache(maxsize=4)
def _residuals(data: Dataset) -> dict[str, tuple[Floats, Floats]]:
    found = {}
    for response in design_of(data).responses:
        values = observed(data, response)
        known = ~np.isnan(values)
        basis = np.linalg.qr(predictors(data)[known])[0]
        mean, residual = np.full((2, len(data)), np.nan)
        mean[known], freedom = basis @ (basis.T @ values[known]), 1 - np.sum(basis**2, axis=1)
        own = (values - mean)[known]
        pooled = math.sqrt(own @ own / freedom.sum())  # for a vial that the line must pass through
        residual[known] = np.where(freedom > 1e-8, own / np.maximum(freedom, 1e-8), pooled)
        found[design_of(data).regressions[response].response] = mean, residual
    return found


def discrepancies(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    found: dict[str, float] = {}
    cell = data["cell"].astype(int)
    for response in design_of(data).responses:
        (mean, variance), known = moments(values, data, response), ~np.isnan(observed(data, response))
        scaled = ((observed(data, response) - mean) / np.sqrt(variance))[known]
        totals, sizes = np.bincount(cell[known], scaled), np.bincount(cell[known])
        found[f"misfit of mean {TITLE[response]} across densities"] = Misfit(np.sum(totals**2 / np.maximum(sizes, 1)))
        found[f"misfit of the most extreme {TITLE[response]}"] = Misfit(np.abs(scaled).max())
    return found


def designs(data: Dataset, vials: int) -> dict[str, Dataset]:
    """The present design, one with twice the share of vials at the lowest density, and one with the two ends only.

    Every treatment and density keeps its share, and at least one vial.
    """
    cells, sizes = np.unique(data["cell"], return_counts=True)
    members = [np.flatnonzero(data["cell"] == cell) for cell in cells]
    arm = np.array([data["arm"][rows[0]] for rows in members])
    lowest, highest = np.diff(arm, prepend=-1) != 0, np.diff(arm, append=-1) != 0
    weights = {"As now": sizes, "Twice the share at the lowest density": np.where(lowest, 2 * sizes, sizes)}
    if not design_of(data).hump and not (lowest | highest).all():
        weights["Lowest and highest densities only"] = np.where(lowest | highest, sizes, 0)
    found = {}
    for name, weight in weights.items():
        spare = max(vials - np.count_nonzero(weight), 0)
        extra = np.maximum(weight * vials / weight.sum() - 1, 0)
        counts = (weight > 0) + np.diff(np.round(spare * np.cumsum(extra) / max(extra.sum(), 1e-9)), prepend=0)
        picked = [
            rows[((np.arange(count) + 0.5) * len(rows) / max(count, 1)).astype(int)]
            for rows, count in zip(members, counts.astype(int), strict=True)
        ]
        found[name] = data.of_units(np.sort(np.concatenate(picked)))
    return found
