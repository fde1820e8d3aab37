"""Tests of contrasts between fitted means that do not trust the model's variance.

Each contrast has two standard errors by the delta method: the model's own, and the sandwich that lets every
vial have its own variance (HC3; MacKinnon & White 1985), with the degrees of freedom of Satterthwaite (1946). A claim
must hold under both.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.systems.fear.design import Response, design_of, moments, observed, predictors

Means = Callable[[int, float], Floats]
"""The fitted mean of an arm at a density, for each of several sets of coefficients."""


@dataclass(frozen=True)
class Contrast:
    """A function of the fitted means, with its two standard errors and their degrees of freedom.

    `se` and `df` are the model's own. An `se` of 0 means that held values settle it: it is no evidence.
    """

    estimate: float
    se: float
    df: float
    robust_se: float
    robust_df: float

    @property
    def p_classical(self) -> float:
        """The two-sided P of the ordinary t test, under the model's own variance."""
        if not self.se > 0:
            return 1.0
        return float(2 * stdtr(self.df, -abs(self.estimate) / self.se))

    def p(self, sign: int) -> float:
        """The one-sided P for the claim that the contrast has this sign: the larger under the two variances."""
        if not self.se > 0 or not self.robust_se > 0:
            return 1.0
        t = -sign * self.estimate / np.array([self.se, self.robust_se])
        return float(stdtr([self.df, self.robust_df], t).max())


class Contrasts:
    """Works out contrasts of one response, about the maximum-likelihood `values`. Coefficients in `held` do not vary.

    Attributes:
        beta: The coefficients, and `free` flags those that vary.
        influence: How each free coefficient moves with each vial's standardised residual. Shape (free, vials).
        inflation: The factor that corrects the model's variance, since maximum likelihood divides by all the vials.
        squares: Each vial's squared standardised residual, over (1 - leverage)².
    """

    def __init__(self, values: Mapping[str, float], data: Dataset, response: Response, held: Collection[str]) -> None:
        self.design = design_of(data)
        self.response = response
        self.beta = self.design.beta(values, response)
        self.free = np.array([name not in held for name in self.design.coefficients[response]])

        known = ~np.isnan(observed(data, response))
        mean, variance = moments(values, data, response)
        sd = np.sqrt(np.maximum(variance, 1e-300))
        mean_by_predictor = mean if self.design.is_logged(response) else 1.0
        weighted = (predictors(data) * (mean_by_predictor / sd)[:, None])[known][:, self.free]
        self.influence = np.linalg.pinv(weighted, rcond=1e-13)
        self.df = len(weighted) - int(self.free.sum())
        self.inflation = len(weighted) / self.df

        residuals = ((observed(data, response) - mean) / sd)[known]
        unleveraged = 1 - np.sum(weighted * self.influence.T, axis=1)
        # A vial that the curve must pass through has no residual of its own, and takes the model's variance.
        self.squares = np.where(unleveraged > 1e-8, (residuals / np.maximum(unleveraged, 1e-8)) ** 2, self.inflation)

    def difference(self, first: int, second: int, density: float) -> Contrast:
        """The mean of the arm `first` less that of `second`, at one density."""
        return self.of(lambda mean: mean(first, density) - mean(second, density))

    def excess(self, more: Callable[[Means], Floats], less: Callable[[Means], Floats]) -> Contrast:
        """A contrast that is positive where `more` exceeds `less`: their log ratio for counts, or their difference."""
        if self.design.is_logged(self.response):
            return self.of(lambda mean: np.log(more(mean) + 1e-300) - np.log(less(mean) + 1e-300))
        return self.of(lambda mean: more(mean) - less(mean))

    def of(self, function: Callable[[Means], Floats]) -> Contrast:
        """The contrast that `function` makes of the fitted means."""
        estimate, gradient = self._with_gradient(function)
        model_shares = (gradient @ self.influence) ** 2  # each vial's part of the variance, under the model
        robust_shares = model_shares * self.squares
        robust_variance = float(robust_shares.sum())
        robust_df = 1.0
        if robust_variance > 0:
            robust_df = 3 / np.sum((robust_shares / robust_variance) ** 2) - 2  # a normal residual has kurtosis 3
        se = float(np.sqrt(model_shares.sum() * self.inflation))
        return Contrast(estimate, se, self.df, robust_variance**0.5, min(robust_df, self.df))

    def _with_gradient(self, function: Callable[[Means], Floats]) -> tuple[float, Floats]:
        """The value of `function`, and its derivatives by the free coefficients from central differences."""
        # A step is a thousandth of a standard error, but no more than that of the largest coefficient.
        steps = 1e-3 * np.sqrt(np.sum(self.influence**2, axis=1)) + 1e-300
        steps = np.minimum(steps, 1e-3 * np.abs(self.beta).max() + 1e-9)
        nudges = np.eye(len(self.beta))[self.free] * steps[:, None]
        betas = self.beta + np.vstack([np.zeros(len(self.beta)), nudges, -nudges])

        def means(arm: int, density: float) -> Floats:
            return self.design.mean(betas, self.response, self.design.matrix(arm, density))[:, 0]

        values = function(means)
        above, below = np.split(values[1:], 2)
        return float(values[0]), (above - below) / (2 * steps)


def holm(p: Floats) -> Floats:
    """Adjust P values by Holm's (1979) method, so that the chance of any false claim is at most the level read."""
    order = np.argsort(p, kind="stable")
    still_to_test = np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * still_to_test), 1.0)
    return adjusted
