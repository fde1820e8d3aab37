"""The paper's regression table and survey means, and tests of the slope that count clusters and not rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import fdtrc, ndtr, stdtr, stdtrit

from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.description.findings import HypothesisTest

FEWEST_GROUPS = 5
_BLOCK_CELLS = 2_000_000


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
        """One minus the one-sided P against a slope of 0 or less."""
        return float(stdtr(self.freedom, self.t))

    def interval(self, mass: float) -> tuple[float, float]:
        reach = float(stdtrit(self.freedom, (1 + mass) / 2)) * self.se
        return self.slope - reach, self.slope + reach

    def test(self, method: str) -> HypothesisTest:
        return HypothesisTest(self.t**2, (1, self.freedom), float(fdtrc(1, self.freedom, self.t**2)), method)


def ordinary(x: Floats, y: Floats) -> tuple[Line, pd.DataFrame]:
    """Least squares with every row taken as independent, and its table."""
    n = len(x)
    slope, information, squares = _weighted(x, y, np.ones(n), np.zeros(n, dtype=np.intp))
    line = Line(slope, np.sqrt(squares / (n - 2) / information), n - 2)
    test = line.test("")
    row = {
        "rows": n,
        "intercept": y.mean() - slope * x.mean(),
        "intercept_standard_error": line.se * np.sqrt(np.mean(x**2)),
        "slope": slope,
        "slope_standard_error": line.se,
        "R²": 1 - squares / (n * y.var()),
        "F": test.statistic,
        "P": test.p,
    }
    return line, pd.DataFrame([row])


def among_means(x: Floats, means: Floats, noise: Floats, herd: NDArray[np.intp] | None = None) -> Line | None:
    """The slope through means with known sampling variances, with one intercept or one for each herd.

    The variance between the means is that at which the weighted squares equal their degrees of freedom. If sampling
    alone explains the scatter, it is 0, and the standard error is not let fall below what sampling gives.
    """
    herd = np.zeros(len(x), dtype=np.intp) if herd is None else herd
    freedom = len(x) - int(herd.max()) - 2
    if freedom < 1 or np.ptp(x - (np.bincount(herd, x) / np.bincount(herd))[herd]) < 1e-9:
        return None
    low, high = 0.0, len(x) * means.var() / freedom + 1e-30
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _weighted(x, means, 1 / (noise + middle), herd)[2] > freedom else (low, middle)
    slope, information, _ = _weighted(x, means, 1 / (noise + high), herd)
    return Line(slope, information**-0.5, freedom)


def mean_intervals(sizes: list[Floats], resamples: int, mass: float, seed: int) -> Floats:
    """Bootstrap intervals for the mean of each survey's groups, of shape (surveys, 2), or NaN where too few.

    Plain percentiles are too narrow for a small sample, so they are taken as far out as Student's t would go.
    """
    ends = np.full((len(sizes), 2), np.nan)
    for j, sample in enumerate(sizes):
        n = len(sample)
        if resamples and n >= FEWEST_GROUPS:
            tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, (1 - mass) / 2))
            ends[j] = np.quantile(
                _resampled_means(sample, resamples, stream(seed, "survey means", j)), [tail, 1 - tail]
            )
    return ends


def _resampled_means(sample: Floats, resamples: int, rng: np.random.Generator) -> Floats:
    n, (values, tallies) = len(sample), np.unique(sample, return_counts=True)
    if 15 * len(values) < n:  # a binomial number costs about as much as 15 picks
        return rng.multinomial(n, tallies / n, resamples) @ values / n
    block = max(_BLOCK_CELLS // n, 1)
    counts = [min(block, resamples - done) for done in range(0, resamples, block)]
    return np.concatenate([sample[rng.integers(n, size=(count, n))].mean(axis=1) for count in counts])


def _weighted(x: Floats, y: Floats, weights: Floats, herd: NDArray[np.intp]) -> tuple[float, float, float]:
    """The slope, the weighted squares of x, and those of the residuals, all about each herd's own means."""
    totals = np.bincount(herd, weights)
    x, y = (values - (np.bincount(herd, weights * values) / totals)[herd] for values in (x, y))
    information = float(weights @ x**2)
    slope = float(weights @ (x * y)) / information
    return slope, information, float(weights @ (y - slope * x) ** 2)
