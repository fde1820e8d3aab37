"""New experiments: simulated from the model, resampled from the data, or laid out differently."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Misfit
from allee.models.systems.fear.design import PREFIX, TITLE, design_of, moments, observed, predictors


def least_squares(data: Dataset) -> dict[str, float]:
    """The coefficients by ordinary least squares, of the logarithm for counts, as a start for the optimiser."""
    design = design_of(data)
    start: dict[str, float] = {}
    for response in design.responses:
        values = observed(data, response)
        if design.is_logged(response):
            values = np.log(values + 0.5 / data["females"])  # half an offspring keeps an empty vial finite
        known = ~np.isnan(values)
        beta = np.linalg.lstsq(predictors(data)[known], values[known], rcond=None)[0]
        start |= dict(zip(design.coefficients[response], beta.tolist(), strict=True))
    return start


def simulate(values: Mapping[str, float], data: Dataset, rng: np.random.Generator) -> dict[str, ArrayLike]:
    """New values of each response for the same vials, by the names of their columns."""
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
    design = design_of(data)
    found = dict(values)
    for response in design.responses:
        vials = np.count_nonzero(~np.isnan(observed(data, response)))
        factor = vials / (vials - len(design.coefficients[response]))
        if design.is_logged(response):
            # A count's squared coefficient of variation is the dispersion, plus 1/mean from Poisson chance.
            per_female, _ = moments(values, data, response)
            by_chance = 1 / max(float(np.median(per_female * data["females"])), 1.0)
            found["dispersion"] = factor**2 * (values["dispersion"] + by_chance) - by_chance
        else:
            found[f"{PREFIX[response]}residual_sd"] *= factor
    return found


def wild_resample(data: Dataset, rng: np.random.Generator) -> Dataset:
    """A wild bootstrap (Wu 1986): each vial keeps its place and its residual, which is multiplied by a random number.

    It holds when the scatter differs between densities, as that of a mean over 2 or 80 females does. Residuals are
    divided by 1 - leverage, which offsets the narrowness of percentile intervals in small experiments. One
    multiplier serves both responses of a vial, and so keeps their correlation. It is uniform with variance 1, since
    with ±1 the residual SD could not vary.
    """
    multiplier = rng.uniform(-math.sqrt(3), math.sqrt(3), len(data))
    return data.with_columns(
        {name: mean + multiplier * residual for name, (mean, residual) in _residuals(data).items()}
    )


@lru_cache(maxsize=4)  # every resample of a data set asks for the same ones
def _residuals(data: Dataset) -> dict[str, tuple[Floats, Floats]]:
    """By the column of each response, every vial's least-squares mean and its residual over 1 - leverage."""
    design = design_of(data)
    found = {}
    for response in design.responses:
        values = observed(data, response)
        known = ~np.isnan(values)
        basis, _ = np.linalg.qr(predictors(data)[known])
        unleveraged = 1 - np.sum(basis**2, axis=1)
        mean = np.full(len(data), np.nan)
        mean[known] = basis @ (basis.T @ values[known])
        plain = (values - mean)[known]
        pooled = math.sqrt(plain @ plain / unleveraged.sum())  # for a vial that the line must pass through
        residual = np.full(len(data), np.nan)
        residual[known] = np.where(unleveraged > 1e-8, plain / np.maximum(unleveraged, 1e-8), pooled)
        found[design.regressions[response].response] = mean, residual
    return found


def discrepancies(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """Features for the predictive check: the χ² of the cells' means about the curves, and the furthest vial."""
    found: dict[str, float] = {}
    for response in design_of(data).responses:
        known = ~np.isnan(observed(data, response))
        mean, variance = moments(values, data, response)
        residuals = ((observed(data, response) - mean) / np.sqrt(variance))[known]
        cell = data["cell"][known].astype(int)
        chi_square = np.sum(np.bincount(cell, residuals) ** 2 / np.maximum(np.bincount(cell), 1))
        found[f"misfit of mean {TITLE[response]} across densities"] = Misfit(chi_square)
        found[f"misfit of the most extreme {TITLE[response]}"] = Misfit(np.abs(residuals).max())
    return found


def designs(data: Dataset, vials: int) -> dict[str, Dataset]:
    """Layouts of this many `vials`: as now, with twice the share at the lowest density, and at the two ends only."""
    cells, sizes = np.unique(data["cell"], return_counts=True)
    members = [np.flatnonzero(data["cell"] == cell) for cell in cells]
    # Cells are in order of arm and then density, so an arm's first is its lowest and its last its highest.
    arm = np.array([data["arm"][rows[0]] for rows in members])
    is_lowest = np.diff(arm, prepend=-1) != 0
    is_end = is_lowest | (np.diff(arm, append=-1) != 0)

    weights = {"As now": sizes, "Twice the share at the lowest density": np.where(is_lowest, 2 * sizes, sizes)}
    if not design_of(data).hump and not is_end.all():
        weights["Lowest and highest densities only"] = np.where(is_end, sizes, 0)
    return {name: _with_counts(data, members, _share_out(vials, weight)) for name, weight in weights.items()}


def _share_out(vials: int, weights: Integers) -> Integers:
    """The number of `vials` for each cell, in proportion to its weight. A cell with any weight gets at least one."""
    spare = max(vials - np.count_nonzero(weights), 0)
    beyond_one = np.maximum(weights * vials / weights.sum() - 1, 0)
    # The running total is rounded, and not each share, so that they add up to the spare vials.
    running_total = np.round(spare * np.cumsum(beyond_one) / max(beyond_one.sum(), 1e-9))
    return (weights > 0) + np.diff(running_total, prepend=0).astype(int)


def _with_counts(data: Dataset, members: list[Integers], counts: Integers) -> Dataset:
    """The experiment with `counts` vials in each cell, spread evenly over the rows that are its `members` now."""
    picked = []
    for rows, count in zip(members, counts, strict=True):
        positions = (np.arange(count) + 0.5) * len(rows) / max(count, 1)
        picked.append(rows[positions.astype(int)])
    return data.of_units(np.sort(np.concatenate(picked)))
