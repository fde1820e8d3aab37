"""A log-likelihood with the derivatives that integrating out random effects needs."""

from typing import NamedTuple

import numpy as np

from allee.models.kernels import inlined

_SERIES_BELOW = 1e-3


class Terms(NamedTuple):
    """A value and its first three derivatives, usually by η; then the derivatives by the dispersion of three of those.

    Laplace's approximation holds the second derivative, so its gradient needs the third.
    """

    value: float
    first: float
    second: float
    third: float
    by_dispersion: float
    first_by_dispersion: float
    second_by_dispersion: float


@inlined
def mirrored(terms: Terms) -> Terms:
    """The same terms with their derivatives taken by -η: those of odd order change sign."""
    return Terms(
        terms.value,
        -terms.first,
        terms.second,
        -terms.third,
        terms.by_dispersion,
        -terms.first_by_dispersion,
        terms.second_by_dispersion,
    )


@inlined
def log_ratios(x: float) -> tuple[float, float]:
    """ln(1 + x) / x and (x - ln(1 + x)) / x². Taylor's series keeps their precision down to an x of 0."""
    if x < _SERIES_BELOW:
        excess = 1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5))
        return 1 - x * excess, excess
    ratio = np.log1p(x) / x
    return ratio, (1 - ratio) / x
