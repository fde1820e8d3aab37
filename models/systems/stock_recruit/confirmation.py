"""A second test of a fall in counted recruits per spawner, which rests on the small stocks alone.

Large counts are so exact that they bend a curve to suit themselves. Where recruits meet a sharper ceiling than either
curve has, both then dip at the small stocks although nothing falls there. So a fall must also show among the pairs
below the fitted threshold. Every array has one value for each of those pairs.
"""

import math

import numpy as np
import pandas as pd
from scipy.special import xlogy

from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.systems.stock_recruit.curves import Shape
from allee.models.systems.stock_recruit.stocks import Stock

_CRITICAL_Z = 1.96  # the same 97.5% that each curve must reach
_FEWEST_PAIRS = 3
_SCORING_STEPS = 25
_LEAST_DISPERSION = 1e-9  # as good as Poisson, and safe to divide by


def small_stocks_show_a_fall(stock: Stock, pairs: pd.DataFrame, shape: Shape, draws: Draws) -> bool:
    """Whether recruits per spawner rise with the stock among the `pairs` below the threshold of the fitted `shape`.

    It is a one-sided likelihood-ratio test of a slope in 1/S, in a negative binomial regression with the scatter of
    the fit. A failure to find mates has about that form.
    """
    threshold = np.nanmedian(shape.threshold())
    below = pairs[(pairs["stock"] > 0) & (pairs["stock"] <= threshold)]
    sizes = below["stock"].to_numpy()
    counts = below["recruits"].to_numpy() / stock.unit
    if len(sizes) < _FEWEST_PAIRS or np.ptp(sizes) == 0 or not counts.any():
        return False

    fewness = stock.fewness(sizes)
    sd = np.median(draws[stock.named("recruitment_sd")])
    extra = np.median(draws[stock.named("extra_scatter")])
    dispersion = sd**2 + extra * fewness + _LEAST_DISPERSION
    ones = np.ones(len(sizes))
    level = _fitted_means(ones[:, None], sizes, counts, dispersion)
    sloped = _fitted_means(np.column_stack([ones, fewness]), sizes, counts, dispersion)

    per_spawner = sloped / sizes
    if per_spawner[sizes.argmin()] >= per_spawner[sizes.argmax()]:
        return False
    deviance = 2 * (_log_likelihood(counts, sloped, dispersion) - _log_likelihood(counts, level, dispersion))
    # A curve that fits badly misjudges the scatter too, so Pearson's measure of it is taken if that is larger.
    pearson = np.sum((counts - sloped) ** 2 / (sloped + dispersion * sloped**2)) / (len(sizes) - 2)
    return bool(deviance / max(pearson, 1.0) >= _CRITICAL_Z**2)


def _fitted_means(design: Floats, sizes: Floats, counts: Floats, dispersion: Floats) -> Floats:
    """The mean counts where the log of recruits per spawner is linear in the `design`, by Fisher scoring."""
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = math.log(counts.sum() / sizes.sum())
    for _ in range(_SCORING_STEPS):
        means = sizes * np.exp(design @ coefficients)
        root_weights = np.sqrt(means / (1 + dispersion * means))
        step = np.linalg.lstsq(design * root_weights[:, None], root_weights * (counts / means - 1), rcond=None)[0]
        coefficients += step / max(np.abs(step).max(), 1.0)  # a long step would overshoot
    return sizes * np.exp(design @ coefficients)


def _log_likelihood(counts: Floats, means: Floats, dispersion: Floats) -> float:
    """The negative binomial log-likelihood, but for terms that do not depend on the `means`."""
    return float(np.sum(xlogy(counts, means) - (counts + 1 / dispersion) * np.log1p(dispersion * means)))
