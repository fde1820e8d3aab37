"""Recruits per spawner at the smallest and the largest stocks, by arithmetic on the table and by the fitted curve.

The raw figure is all the recruits over all the spawners. It takes no logarithm and weighs no year by the fit, so it
shows a curve that is too low, or too high, where the verdict and the advice are decided.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.description.raw_figures import RawFigure
from allee.models.shared.formatting import number
from allee.models.systems.stock_recruit.curves import Shape
from allee.models.systems.stock_recruit.stocks import Stock

_FALSE_ALARMS = 0.04  # at most this share of sound fits, divided among all the figures of all the stocks


@dataclass(frozen=True, eq=False)
class Pool:
    """Some pairs taken together: those at the "smallest" or the "largest" stocks."""

    end: str
    sizes: Floats
    recruits: float

    @property
    def per_spawner(self) -> float:
        return self.recruits / self.sizes.sum()


def pools_of(pairs: pd.DataFrame) -> list[Pool]:
    """The third of one stock's `pairs` with the fewest spawners, and the third with the most. Ties stay together."""
    spawned = pairs[pairs["stock"] > 0]
    sizes = spawned["stock"].to_numpy()
    recruits = spawned["recruits"].to_numpy()
    low, high = np.quantile(sizes, [1 / 3, 2 / 3])
    ends = {"smallest": sizes <= low, "largest": sizes >= high}
    return [Pool(end, sizes[chosen], float(recruits[chosen].sum())) for end, chosen in ends.items()]


def raw_figures(stock: Stock, pairs: pd.DataFrame, shape: Shape, draws: Draws, stocks: int) -> list[RawFigure]:
    """The two figures of one stock, in a table of this many `stocks`. `shape` is that of its curve in the `draws`."""
    pools = pools_of(pairs)
    tail = _FALSE_ALARMS / (2 * len(pools) * stocks)
    per = _readable_multiple(pools)
    spawners = "spawner" if per == 1 else f"{_amount(per)} spawners"
    figures = []
    for pool in pools:
        means = _mean_recruits(stock, shape, draws, pool.sizes)
        lowest, highest = _likely_totals(stock, draws, pool.sizes, np.median(means, axis=0), tail)
        scale = per / pool.sizes.sum()
        figure = RawFigure(
            f"number of recruits per {spawners} at the {pool.end} stocks",
            raw=pool.recruits * scale,
            fitted=means.sum(axis=1) * scale,
            arithmetic=f"{_amount(pool.recruits)} from {_amount(pool.sizes.sum())}, at stocks of {_span(pool.sizes)}",
            agrees_within=(lowest * scale, highest * scale),
            population=stock.label,
        )
        figures.append(figure)
    return figures


def _mean_recruits(stock: Stock, shape: Shape, draws: Draws, sizes: Floats) -> Floats:
    """The mean recruits at each of `sizes`, over good and poor years. Shape (draws, sizes)."""
    on_curve = draws[stock.named("typical_recruits")][:, None] * shape.relative_recruits(sizes, stock.typical)
    if stock.is_counted:
        return on_curve + draws[stock.named("outside_recruits")][:, None]
    # A lognormal curve is the median, and the mean lies above it.
    return on_curve * np.exp(draws[stock.named("recruitment_sd")][:, None] ** 2 / 2)


def _likely_totals(stock: Stock, draws: Draws, sizes: Floats, means: Floats, tail: float) -> tuple[float, float]:
    """The range of the total recruits at these `sizes` and `means`, leaving a chance of `tail` at each end."""
    total = means.sum()
    relative_variance = _variance_of_total(stock, draws, sizes, means) / total**2
    # The total is taken as lognormal with that mean and variance (the Fenton-Wilkinson approximation).
    log_sd = math.sqrt(math.log1p(relative_variance))
    median = total * math.exp(-(log_sd**2) / 2)
    reach = math.exp(-ndtri(tail) * log_sd)
    if not stock.is_counted:
        return median / reach, median * reach
    # Counts come in steps, and reach further towards 0, as a gamma does.
    lowest = total * relative_variance * gammaincinv(1 / relative_variance, tail)
    return max(lowest - stock.unit, 0.0), median * reach + stock.unit


def _variance_of_total(stock: Stock, draws: Draws, sizes: Floats, means: Floats) -> float:
    """The variance of the total recruits of years with these `sizes` and `means`, were they all in one run."""

    def typical(name: str) -> float:
        return float(np.median(draws[stock.named(name)]))

    rho = max(typical("recruitment_autocorrelation"), 0.0)
    # Runs multiply the variance of a long sum by (1 + ρ)/(1 − ρ), but never past that of years that are all alike.
    squares = min(means @ means * (1 + rho) / (1 - rho), means.sum() ** 2)
    sd = typical("recruitment_sd")
    if stock.is_counted:
        of_parents = typical("extra_scatter") * stock.fewness(sizes) @ means**2
        return stock.unit * means.sum() + of_parents + sd**2 * squares
    return np.expm1(sd**2) * squares


def _readable_multiple(pools: list[Pool]) -> int:
    """How many spawners to give the recruits of: 1, or more where the units make recruits per spawner tiny."""
    least = min((pool.per_spawner for pool in pools if pool.recruits), default=1.0)
    return 1 if least >= 0.2 else 1000 ** math.ceil(-math.log(least, 1000))


def _amount(value: float) -> str:
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if value >= size:
            return f"{number(value / size)} {name}"
    return number(value)


def _span(sizes: Floats) -> str:
    if sizes.min() == sizes.max():
        return _amount(sizes.min())
    return f"{_amount(sizes.min())} to {_amount(sizes.max())}"
