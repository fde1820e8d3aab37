"""The slope of a rate on ln N, with a test, once other explanations of it have been allowed for.

Each test is a likelihood ratio between two regressions, with and without the slope. Rows and occasions may scatter by
more than chance in both. The ratio is turned into Student's t, on the number of independent units behind the slope.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd
from scipy import special

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Optimum
from allee.models.shared.regression.covariates import independent
from allee.models.shared.regression.kernel import kernel
from allee.models.systems.vital_rate.collars.follow_up import MONTH_SHARES
from allee.models.systems.vital_rate.design import changes_within, design_of, population_means, regression_of
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.random_effects import between_levels
from allee.models.systems.vital_rate.rows import among
from allee.models.systems.vital_rate.sizes import SIZE

Maximise = Callable[[Dataset, Mapping[str, float]], Optimum]
"""Fits the regression in a `Dataset` by maximum likelihood, with some of its parameters held at given values."""
StandardError = Callable[[Dataset, Optimum], float]
"""Gives the standard error of the last coefficient of such a regression, at its maximum."""

_TESTED = "tested"
_YEARS_FOR_A_TREND = 4
_SIZES_AS_OCCASIONS = 5
_LONGEST_RUNS = 0.8  # the most that the product of two autocorrelations is taken to be


@dataclass(frozen=True)
class Slope:
    """A slope on ln N, less the slope that there would be with no Allee effect. It is NaN if the rows cannot show it.

    Attributes:
        t: Student's t on `df` degrees of freedom, from the likelihood ratio.
        largest_size: Among the rows that it was fitted to.
        from_seasons: For collars, the root mean square error that doubt about the seasons adds.
    """

    estimate: float = math.nan
    se: float = math.nan
    t: float = math.nan
    df: float = math.nan
    largest_size: float = math.nan
    from_seasons: float = 0.0

    @property
    def p(self) -> float:
        """The one-sided P, which is small if the rate is worse at small sizes."""
        return float(special.stdtr(self.df, -self.t))

    def limits(self, mass: float) -> tuple[float, float]:
        """The confidence interval at the level `mass`."""
        half = float(special.stdtrit(self.df, (1 + mass) / 2)) * self.se
        return self.estimate - half, self.estimate + half


class SlopeTests:
    """The slopes of one table. Each method takes a `frame` with some or all of its rows.

    Attributes:
        is_within: Whether populations changed in size, so that the evidence must come from those changes.
    """

    def __init__(
        self, seen: Observations, fixed: Mapping[str, float], maximise: Maximise, standard_error: StandardError
    ) -> None:
        self._seen = seen
        self._fixed = fixed
        self._maximise = maximise
        self._standard_error = standard_error
        self.is_within = changes_within(seen.frame)

    def overall(self, frame: pd.DataFrame) -> Slope:
        """The slope on ln N itself."""
        return self._slope(frame, np.log(frame[SIZE]), {})

    def within(self, frame: pd.DataFrame) -> Slope:
        """The slope on each population's changes about its own mean."""
        log_size = np.log(frame[SIZE])
        usual = population_means(frame, log_size)
        return self._slope(frame, log_size - usual, {"between": usual})

    def between(self, frame: pd.DataFrame) -> Slope:
        """The slope on the populations' means."""
        log_size = np.log(frame[SIZE])
        usual = population_means(frame, log_size)
        return self._slope(frame, usual, {"within": log_size - usual})

    def guarded(self, frame: pd.DataFrame) -> Slope:
        """The slope on what is left of ln N after each population's mean and its trend in time are taken out."""
        rest = np.log(frame[SIZE])
        others = {}
        if "year" in frame:
            others["trend"] = frame["year"]
        if self.is_within:
            others["between"] = population_means(frame, rest)
            rest = rest - others["between"]
        if self.is_within and "year" in frame and "population" in frame:
            others["own_trend"] = _own_trends(frame, rest)
            rest = rest - others["own_trend"]
        return self._slope(frame, rest, others)

    def _slope(self, frame: pd.DataFrame, tested: pd.Series, others: dict[str, pd.Series]) -> Slope:
        """The slope on the term `tested`, beside the covariates and some `others`."""
        data = self._regression(frame, tested, others)
        if data is None:
            return Slope()
        units, df = _replication(data, is_within="between" in others)
        if df < 1:
            return Slope()
        null = self._maximise(data, held_in(data, self._fixed) | {_TESTED: 0.0})
        best = self._maximise(data, held_in(data, self._fixed))
        theta = np.array([best.values[name] for name in design_of(data).names])
        estimate = best.values[_TESTED]
        ratio = max(2 * (best.loglik - null.loglik), 0.0)
        t = math.copysign(math.sqrt(df * math.expm1(min(ratio / units, 100))), estimate)  # exact in a linear model
        se = self._standard_error(data, best) * math.sqrt(units / df)
        stretch = math.sqrt(_inflation_by_runs(data, theta))
        slope = Slope(estimate, se * stretch, t / stretch, df, float(frame[SIZE].max()))
        return _allowing_for_seasons(slope, data, theta)

    def _regression(self, frame: pd.DataFrame, tested: pd.Series, others: dict[str, pd.Series]) -> Dataset | None:
        """The regression whose last term is `tested`, or None if the other terms explain that one."""
        seen = self._seen
        columns = {term.name: frame[term.name] for term in seen.terms} | others | {_TESTED: tested}
        # Rounding lets a term that is constant but for floating-point error be seen as constant.
        terms = {name: np.round(values.to_numpy() - values.mean(), 10) for name, values in columns.items()}
        kept = independent(terms)
        if _TESTED not in kept:
            return None
        log_size = np.log(frame[SIZE])
        frame = frame.assign(**terms, offset=seen.null_slope * (log_size - log_size.mean()))
        return regression_of(seen, frame, kept, overdispersion=True, occasions=occasion_columns(seen))


def held_in(data: Dataset, fixed: Mapping[str, float]) -> dict[str, float]:
    """Those of the user's held values that the regression in `data` has a parameter for."""
    return {name: fixed[name] for name in design_of(data).names if name in fixed}


def occasion_columns(seen: Observations) -> list[str]:
    """The columns that rows must share to be of one population at one time.

    There are none for releases, for vials at a few densities, or for plants that merely have as many neighbours.
    """
    shared = among(seen.frame, "population", "year", SIZE)
    has_few_sizes = len(seen.labels(SIZE)) < _SIZES_AS_OCCASIONS
    are_replicates = shared == [SIZE] and (has_few_sizes or seen.scale.is_of_neighbours)
    return [] if are_replicates or seen.kind == "establishment" else shared


def _allowing_for_seasons(slope: Slope, data: Dataset, theta: Floats) -> Slope:
    """For collars, the slope with the doubt that comes of watching small and large populations in different months."""
    design = design_of(data)
    follow_up = design.seen.follow_up
    if follow_up is None or follow_up.seasons is None or not math.isfinite(slope.se):
        return slope
    terms = np.column_stack([data[name] for name in design.regression.terms])
    expected_deaths, _ = design.regression.moments(theta, data)
    errors = follow_up.seasons.errors_of_slope(terms, design.frame[MONTH_SHARES].to_numpy(), expected_deaths)
    shift = float(errors.mean())
    se = math.hypot(slope.se, errors.std())
    t = (slope.t * slope.se + shift) / se
    return replace(slope, estimate=slope.estimate + shift, se=se, t=t, from_seasons=math.hypot(shift, errors.std()))


def _own_trends(frame: pd.DataFrame, changes: pd.Series) -> pd.Series:
    """Each population's least-squares line in time through its `changes` of ln N, or 0 if it has too few years."""
    time = frame["year"] - population_means(frame, frame["year"])
    line = time * population_means(frame, time * changes) / population_means(frame, time**2)
    years = frame.groupby("population")["year"].transform("nunique")
    return line.where(years >= _YEARS_FOR_A_TREND, 0.0)


def _replication(data: Dataset, is_within: bool) -> tuple[int, int]:
    """The number of independent units behind the tested term, and its degrees of freedom.

    The units are the levels of the coarsest random effect that holds most of the term's variation, or else the rows.
    """
    design = design_of(data)
    names = design.regression.terms[1:]
    terms = np.column_stack([data[name] for name in names])
    units = len(data)
    fitted = set(names)  # the terms that use up a unit each
    for factor in design.regression.factors:
        codes = data.codes(factor)
        between = set(compress(names, between_levels(terms, codes)))
        if _TESTED in between and codes.max() + 1 < units:
            units = int(codes.max()) + 1
            fitted = between
    if is_within and "population" in design.levels and "between" in fitted:
        # Each population's own level takes a unit, and includes any slope between populations.
        units -= int(data["population"].max())
        fitted.remove("between")
    return units, units - 1 - len(fitted)


def _inflation_by_runs(data: Dataset, theta: Floats) -> float:
    """The factor on a slope's variance, where sizes and residuals both carry over between years (Bartlett 1935)."""
    design = design_of(data)
    frame = design.frame
    if "year" not in frame:
        return 1.0
    populations = pd.factorize(frame["population"])[0] if "population" in frame else np.zeros(len(frame))
    # A cell is one population in one year. They come sorted by population, and then by year.
    cells, cell_of_row = np.unique(np.column_stack([populations, frame["year"]]), axis=0, return_inverse=True)
    population = cells[:, 0].astype(np.intp)
    is_next_year = (np.diff(cells, axis=0) == [0, 1]).all(axis=1)
    if is_next_year.sum() < _YEARS_FOR_A_TREND:
        return 1.0

    def autocorrelation(values: Floats) -> float:
        means = np.bincount(cell_of_row, values) / np.bincount(cell_of_row)
        means -= (np.bincount(population, means) / np.bincount(population))[population]
        return float(np.mean((means[1:] * means[:-1])[is_next_year]) / max(np.mean(means**2), 1e-300))

    mean, variance = design.regression.moments(theta, data)
    of_residuals = autocorrelation((data["response"] - mean) / np.sqrt(np.maximum(variance, 1e-12)))
    # Fitting a mean and a trend to each population biases that downwards.
    of_residuals += (2 + 4 * of_residuals) * (population.max() + 1) / len(cells)
    product = min(max(of_residuals, 0.0) * max(autocorrelation(data[_TESTED]), 0.0), _LONGEST_RUNS)
    return (1 + product) / (1 - product)


def regression_error(data: Dataset, best: Optimum) -> float:
    """The standard error of the last coefficient, from the observed information about the coefficients alone.

    The information comes from forward differences of the gradient at the maximum, `best`.
    """
    theta = np.array([best.values[name] for name in design_of(data).names])
    terms = design_of(data).regression.terms
    at_maximum = _gradient(data, theta)
    information = np.empty((len(terms), len(terms)))
    for k, name in enumerate(terms):
        step = 1e-4 / max(data[name].std(), 1.0)
        nudged = theta.copy()
        nudged[k] += step
        information[k] = (at_maximum - _gradient(data, nudged))[: len(terms)] / step
    explained = information[-1, :-1] @ np.linalg.pinv(information[:-1, :-1]) @ information[:-1, -1]
    left = information[-1, -1] - explained
    return 1 / math.sqrt(left) if left > 0 else math.inf


def _gradient(data: Dataset, theta: Floats) -> Floats:
    """The gradient of the log-likelihood at `theta`."""
    gradient = np.zeros(len(theta))
    kernel(theta, np.ones(len(theta), dtype=bool), data.rows, data.constants, np.zeros(len(data)), gradient)
    return gradient
