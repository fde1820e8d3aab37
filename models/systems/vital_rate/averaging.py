"""The rate on average over good and bad years, for fits in which a typical year would mislead.

A typical year is the median one. On a curved link, bad years fall further below it than good years rise above. Mostly
that matters little. But a herd that loses no animal in most years and half in a few has a typical survival of 95% and
an average of 87%, and it is the average that it lives with.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.description.findings import Findings
from allee.models.systems.vital_rate.rates import Rates

_AVERAGED = "averaged_over_years"  # the key of the findings
_NODES, _WEIGHTS = hermegauss(15)
# The gap between the two from which the average is quoted: for a proportion, and as a share of any other rate.
_GAP = 0.015
_RELATIVE_GAP = 0.1


def over_years(rate_of: Callable[[Floats], Floats], link: Floats, sd: Floats | float) -> Floats:
    """The mean of `rate_of(link + effect)` over normal effects with this `sd`, by Gauss-Hermite quadrature.

    The draws are the first axis of `link`, and `sd` is one number or one for each draw.
    """
    sd = np.reshape(sd, (-1,) + (1,) * (link.ndim - 1))
    total = np.zeros(link.shape)
    for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
        total += weight * rate_of(link + sd * node)
    return total


def choice_of_year(rates: Rates) -> Findings:
    """Findings that have the average quoted, if three draws in four put it well away from a typical year.

    The choice is kept with the fit, so that every method and prediction quotes the same thing.
    """
    typical = rates.at()
    gap = np.abs(over_years(rates.from_link, rates.link(), rates.year_sd) - typical)
    matters = gap > (_GAP if rates.is_proportion else _RELATIVE_GAP * np.abs(typical))
    if matters.mean() < 0.75:
        return Findings()
    return Findings(arrays={_AVERAGED: np.ones(1)})


def is_averaged(draws: Draws) -> bool:
    """Whether the fit behind these draws quotes the average over years."""
    return draws.findings is not None and _AVERAGED in draws.findings.arrays
