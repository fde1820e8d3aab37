"""The paper's regression table and survey means, and tests of the slope that count clusters and not rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtr, stdtr, stdtrit

from allee.models.arrays import Floats, Integers
from allee.models.description.draws import stream
from allee.models.description.findings import HypothesisTest
from allee.models.shared.roots import bisect

FEWEST_GROUPS = 5
"""The fewest groups for which a survey's mean gets an interval."""
_BLOCK_CELLS = 2_000_000  # resampled groups that are held in memory at once
_HALVINGS = 50


@dataclass(frozen=True)
class Line:
    """A fitted slope, with its standard error on `freedom` degrees of freedom."""

    slope: float
    se: float
    freedom: int

    @property
    def t(self) -> float:
        return self.slope / max(self.se, 1e-100)

    @property
    def rising(self) -> float:
        """How sure it is that the slope is positive: one minus the one-sided P against a slope of 0 or less."""
        return float(stdtr(self.freedom, self.t))

    def interval(self, mass: float) -> tuple[float, float]:
        """Student's interval for the slope, which holds it with the chance `mass`."""
        reach = float(stdtrit(self.freedom, (1 + mass) / 2)) * self.se
        return self.slope - reach, self.slope + reach

    def test(self, method: str) -> HypothesisTest:
        """The F test against a slope of 0, described as `method`."""
        return HypothesisTest(self.t**2, (1, self.freedom), float(fdtrc(1, self.freedom, self.t**2)), method)


class _LeastSquares(NamedTuple):
    """A weighted slope, with the weighted sums of squares of x and of the residuals."""

    slope: float
    information: float
    squares: float


def ordinary(x: Floats, y: Floats) -> tuple[Line, pd.DataFrame]:
    """The least-squares line with every row taken as independent, and its regression table."""
    n = len(x)
    fit = _least_squares(x, y, np.ones(n), np.zeros(n, dtype=np.intp))
    line = Line(fit.slope, np.sqrt(fit.squares / (n - 2) / fit.information), n - 2)
    test = line.test("")
    row = {
        "rows": n,
        "intercept": y.mean() - line.slope * x.mean(),
        "intercept_standard_error": line.se * np.sqrt(np.mean(x**2)),
        "slope": line.slope,
        "slope_standard_error": line.se,
        "R²": 1 - fit.squares / (n * y.var()),
        "F": test.statistic,
        "P": test.p,
    }
    return line, pd.DataFrame([row])


def among_means(x: Floats, means: Floats, noise: Floats, herd: Integers | None = None) -> Line | None:
    """The slope through `means` whose sampling variances are `noise`, or None if they cannot give one.

    There is one intercept or, if `herd` numbers them, one for each herd. All arrays have shape (means,).

    The variance between the means is that at which the weighted squares equal their degrees of freedom (Paule & Mandel
    1982). If sampling alone explains the scatter, it is 0, and the standard error is then what sampling gives.
    """
    if herd is None:
        herd = np.zeros(len(x), dtype=np.intp)
    intercepts = int(herd.max()) + 1
    freedom = len(x) - intercepts - 1
    if freedom < 1 or np.ptp(_centred(x, np.ones(len(x)), herd)) < 1e-9:
        return None

    def fit_at(between: float) -> _LeastSquares:
        return _least_squares(x, means, 1 / (noise + between), herd)

    most = len(x) * means.var() / freedom + 1e-30  # enough to explain all the scatter by itself
    _, between = bisect(lambda between: not fit_at(between).squares > freedom, 0.0, most, _HALVINGS)
    fit = fit_at(between)
    return Line(fit.slope, fit.information**-0.5, freedom)


def mean_intervals(sizes: list[Floats], resamples: int, mass: float, seed: int) -> Floats:
    """Bootstrap intervals for the mean of each survey's groups, of shape (surveys, 2), or NaN where too few.

    Plain percentiles are too narrow for a small sample, so they are taken as far out as Student's t would go. That is
    the expanded percentile interval (Hesterberg 2015).
    """
    ends = np.full((len(sizes), 2), np.nan)
    for survey, sample in enumerate(sizes):
        n = len(sample)
        if resamples and n >= FEWEST_GROUPS:
            tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, (1 - mass) / 2))
            means = _resampled_means(sample, resamples, stream(seed, "survey means", survey))
            ends[survey] = np.quantile(means, [tail, 1 - tail])
    return ends


def _resampled_means(sample: Floats, resamples: int, rng: np.random.Generator) -> Floats:
    """The means of resamples of `sample`, drawn as tallies where it has few distinct values. Shape (resamples,)."""
    n = len(sample)
    values, tallies = np.unique(sample, return_counts=True)
    if 15 * len(values) < n:  # a binomial number costs about as much as 15 picks
        return rng.multinomial(n, tallies / n, resamples) @ values / n
    block = max(_BLOCK_CELLS // n, 1)
    counts = [min(block, resamples - done) for done in range(0, resamples, block)]
    return np.concatenate([sample[rng.integers(n, size=(count, n))].mean(axis=1) for count in counts])


def _least_squares(x: Floats, y: Floats, weights: Floats, herd: Integers) -> _LeastSquares:
    """The weighted regression of `y` on `x`, with an intercept for each herd."""
    x = _centred(x, weights, herd)
    y = _centred(y, weights, herd)
    information = float(weights @ x**2)
    slope = float(weights @ (x * y)) / information
    return _LeastSquares(slope, information, float(weights @ (y - slope * x) ** 2))


def _centred(values: Floats, weights: Floats, herd: Integers) -> Floats:
    """Each of `values` less the weighted mean of its herd."""
    means = np.bincount(herd, weights * values) / np.bincount(herd, weights)
    return values - means[herd]
