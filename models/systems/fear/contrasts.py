"""Tests of contrasts between fitted means that do not trust the model's variance.

Each contrast has two standard errors by the delta method: the model's own, and the sandwich (HC3) that lets every
vial have its own variance, with Satterthwaite's degrees of freedom. A claim must hold under both.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.systems.fear.design import Response, design_of, moments, observed, predictors

Means = Callable[[int, float], Floats]
"""The fitted mean of an arm at a density."""


@dataclass(frozen=True)
class Contrast:
    """`se` and `df` are the model's own. An `se` of 0 means that held values settle it: it is no evidence."""

    estimate: float
    se: float
    df: float
    robust_se: float
    robust_df: float

    @property
    def p_classical(self) -> float:
        return float(2 * stdtr(self.df, -abs(self.estimate) / self.se)) if self.se > 0 else 1.0

    def p(self, sign: int) -> float:
        """The one-sided P for the claim that the contrast has this sign: the larger under the two variances."""
        if not self.se > 0 or not self.robust_se > 0:
            return 1.0
        t = -sign * self.estimate / np.array([self.se, self.robust_se])
        return float(stdtr([self.df, self.robust_df], t).max())


class Contrasts:
    """For one response, about the maximum-likelihood `values`. Coefficients named in `held` do not vary."""

    def __init__(self, values: Mapping[str, float], data: Dataset, response: Response, held: Collection[str]) -> None:
        self.design, self.response = design_of(data), response
        self.beta = self.design.beta(values, response)
        self.free = np.array([name not in held for name in self.design.coefficients[response]])
        (mean, variance), known = moments(values, data, response), ~np.isnan(observed(data, response))
        sd = np.sqrt(np.maximum(variance, 1e-300))
        by_predictor = mean if self.design.is_logged(response) else 1.0
        weighted = (predictors(data) * (by_predictor / sd)[:, None])[known][:, self.free]
        self.influence = np.linalg.pinv(weighted, rcond=1e-13)
        freedom = 1 - np.sum(weighted * self.influence.T, axis=1)
        self.df = len(weighted) - int(self.free.sum())
        self.inflation = len(weighted) / self.df  # maximum likelihood divides by the number of vials
        residuals = ((observed(data, response) - mean) / sd)[known]
        self.squares = np.where(freedom > 1e-8, (residuals / np.maximum(freedom, 1e-8)) ** 2, self.inflation)

    def difference(self, first: int, second: int, density: float) -> Contrast:
        return self.of(lambda mean: mean(first, density) - mean(second, density))

    def excess(self, more: Callable[[Means], Floats], less: Callable[[Means], Floats]) -> Contrast:
        """A contrast that is positive where `more` exceeds `less`: their log ratio for counts, or their difference."""
        if self.design.is_logged(self.response):
            return self.of(lambda mean: np.log(more(mean) + 1e-300) - np.log(less(mean) + 1e-300))
        return self.of(lambda mean: more(mean) - less(mean))

    def of(self, function: Callable[[Means], Floats]) -> Contrast:
        steps = 1e-3 * np.sqrt(np.sum(self.influence**2, axis=1)) + 1e-300
        nudges = np.eye(len(self.beta))[self.free] * np.minimum(steps, 1e-3 * np.abs(self.beta).max() + 1e-9)[:, None]
        betas = self.beta + np.vstack([np.zeros(len(self.beta)), nudges, -nudges])
        found = function(lambda arm, d: self.design.mean(betas, self.response, self.design.matrix(arm, d))[:, 0])
        above, below = np.split(found[1:], 2)
        weights = ((above - below) / (2 * nudges.sum(axis=1)) @ self.influence) ** 2
        shares = weights * self.squares
        total = float(shares.sum())
        df = 3 / np.sum((shares / total) ** 2) - 2 if total > 0 else 1.0  # a normal residual has kurtosis 3
        return Contrast(
            float(found[0]), float(np.sqrt(weights.sum() * self.inflation)), self.df, total**0.5, min(df, self.df)
        )


def holm(p: Floats) -> Floats:
    """P values adjusted so that the chance of any false claim among them is at most the level that they are read at."""
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1.0)
    return adjusted
