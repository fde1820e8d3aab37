"""Which family of scatter suits one stock's pairs, and how its recruits become counts.

Chance in births lowers the mean of ln R wherever R is small, which a lognormal fit takes for depensation. So small
whole numbers are fitted as counts. `benchmarks/stock_recruit_counts.py` measures how well the rules here guard
against that. Every array has one value for each pair.
"""

from typing import Literal

import numpy as np
from scipy.special import fdtrc

from allee.models.arrays import Flags, Floats

Family = Literal["lognormal", "negative-binomial"]

_TINY = 10
_SMALL = 20
_SEVERAL = 3
_MODEST = 100  # above this in both stock and recruits, uneven scatter is not put down to chance among parents
_UNEVEN_P = 0.01
_LEAST_MEAN_COUNT = 20  # so that rounding a measured amount to whole units loses next to nothing


def default_family(stock: Floats, recruits: Floats) -> Family:
    """Negative binomial if there is a 0, or if recruits are whole numbers in which chance shows; else lognormal."""
    if (stock == 0).any() or (recruits == 0).any() or stand_in_for_zero(recruits):
        return "negative-binomial"
    if not is_whole(recruits).all():
        return "lognormal"
    are_modest = min(stock.min(), recruits.min()) < _MODEST
    if _are_small(stock, recruits) or (are_modest and scatter_is_uneven(stock, recruits)):
        return "negative-binomial"
    return "lognormal"


def is_whole(values: Floats) -> Flags:
    """Whether each value is a whole number."""
    return values == np.floor(values)


def stand_in_for_zero(recruits: Floats) -> float:
    """The fraction that was put in place of each 0, or added to every count, so that logs could be taken. Or else 0."""
    least = float(recruits.min())
    if not 0 < least < 1:
        return 0.0
    replaced_zeros = (is_whole(recruits) | (recruits == least)).all()
    added_to_all = np.allclose(recruits - np.floor(recruits), least, rtol=1e-6, atol=0)
    return least if replaced_zeros or added_to_all else 0.0


def as_counts(recruits: Floats) -> tuple[Floats, float]:
    """The recruits as whole numbers of a unit, and that unit. It is 1 for counts.

    An amount that was measured, such as an index or a density, is counted in units of the least that was detected.
    """
    if is_whole(recruits).all() or stand_in_for_zero(recruits):
        return np.floor(recruits), 1.0
    unit = float(min(recruits[recruits > 0].min(), recruits.mean() / _LEAST_MEAN_COUNT))
    return np.round(recruits / unit), unit


def scatter_is_uneven(stock: Floats, recruits: Floats) -> bool:
    """Whether ln R scatters more at the smallest third of the stocks than at the rest. All values are above 0.

    It is a one-sided F test, on the residuals of a Saila-Lorda curve fitted by least squares.
    """
    relative = stock / stock.mean()
    design = np.column_stack([np.ones(len(stock)), np.log(relative), relative])
    coefficients = np.linalg.lstsq(design, np.log(recruits), rcond=None)[0]
    squares = (np.log(recruits) - design @ coefficients) ** 2
    is_small = stock <= np.quantile(stock, 1 / 3)
    at_small = squares[is_small]
    at_rest = squares[~is_small]
    if len(at_rest) < _SEVERAL or not at_rest.any():
        return False
    # The curve takes about one degree of freedom from the small stocks, and two from the rest.
    small_df = len(at_small) - 1
    rest_df = len(at_rest) - 2
    ratio = (at_small.sum() / small_df) / (at_rest.sum() / rest_df)
    return bool(fdtrc(small_df, rest_df, ratio) < _UNEVEN_P)


def _are_small(stock: Floats, recruits: Floats) -> bool:
    """Whether any year's recruits are tiny, or several years have small recruits or a tiny whole stock."""
    has_few_spawners = (stock < _TINY) & is_whole(stock).all()
    small_pairs = np.count_nonzero(has_few_spawners | (recruits < _SMALL))
    return bool(recruits.min() < _TINY or small_pairs >= _SEVERAL)
