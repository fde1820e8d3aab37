"""The log of a rising product, start × (start + step) × (start + 2 step) × ..., with its derivatives.

The beta-binomial and the negative binomial are made of these, with their dispersion as the step. Log-gamma functions
would give the same, but cancel as the step nears 0, where a fit with no overdispersion ends. So the factors near 0 are
multiplied out, and the sum of the other factors' logs is taken as an integral, by the Euler-Maclaurin formula.
"""

from typing import NamedTuple

import numpy as np

from allee.models.kernels import compiled, inlined
from allee.models.shared.regression.derivatives import Terms, log_ratios

_STEPS_OUT = 16  # once a factor is this many steps from 0, the rest is an integral to within 1e-9


class _Sums(NamedTuple):
    """Sums over the factors f = start + j × step: `log` of ln f, `s1` to `s3` of 1 / fᵏ, and `t1` to `t3` of j / fᵏ."""

    log: float
    s1: float
    s2: float
    s3: float
    t1: float
    t2: float
    t3: float


@inlined
def log_rising_product(start: float, step: float, count: float) -> Terms:
    """The sum of ln(start + j × step) for j below `count`, as terms in `start` with `step` for the dispersion.

    A `count` that is not whole gives the same continuation as the gamma function does.
    """
    if count != np.floor(count):
        sums = _fractional(start, step, count)
    else:
        multiplied = count if count <= 2 else min(count, _factors_near_zero(start, step))
        sums = _multiplied_out(start, step, 0.0, multiplied)
        if count > multiplied:
            sums = _with_integral(sums, start, step, multiplied, count)
    return Terms(sums.log, sums.s1, -sums.s2, 2 * sums.s3, sums.t1, -sums.t2, 2 * sums.t3)


@inlined
def _factors_near_zero(start: float, step: float) -> float:
    """How many of the first factors are too near 0 for the integral. With a step of 0 there are none."""
    return max(np.ceil(_STEPS_OUT - start / step), 0.0)


@compiled
def _fractional(start: float, step: float, count: float) -> _Sums:
    """The sums for a `count` that is not whole: the product is run on far enough to integrate, and then cut back."""
    near = _factors_near_zero(start, step)
    longer = _with_integral(_multiplied_out(start, step, 0.0, near), start, step, near, near + count)
    surplus = _multiplied_out(start, step, count, near)
    return _Sums(
        longer.log - surplus.log,
        longer.s1 - surplus.s1,
        longer.s2 - surplus.s2,
        longer.s3 - surplus.s3,
        longer.t1 - surplus.t1,
        longer.t2 - surplus.t2,
        longer.t3 - surplus.t3,
    )


@inlined
def _multiplied_out(start: float, step: float, first: float, count: float) -> _Sums:
    """The sums over `count` factors from j = `first`, one factor at a time."""
    product = 1.0
    s1 = s2 = s3 = t1 = t2 = t3 = 0.0
    for taken in range(int(count)):
        j = first + taken
        factor = start + j * step
        product *= factor
        inverse = 1 / factor
        s1 += inverse
        s2 += inverse * inverse
        s3 += inverse**3
        t1 += j * inverse
        t2 += j * inverse * inverse
        t3 += j * inverse**3
    log = np.log(product) if count > 0 else 0.0
    return _Sums(log, s1, s2, s3, t1, t2, t3)


@inlined
def _with_integral(sums: _Sums, start: float, step: float, first: float, end: float) -> _Sums:
    """The `sums` with the factors from j = `first` to below `end` added, as an integral with end corrections."""
    count = end - first
    low = start + first * step
    high = start + end * step
    growth = count * step / low
    ratio, excess = log_ratios(growth)
    # The integrals over j of 1 / factor, and of its square and its cube.
    i1 = count * ratio / low
    i2 = count / (low * high)
    i3 = count * (1 / low + 1 / high) / (2 * low * high)
    sums = _Sums(
        sums.log + (count * (np.log(low) + growth * (ratio - excess)) - growth * ratio / 2),
        sums.s1 + i1,
        sums.s2 + i2,
        sums.s3 + i3,
        sums.t1 + (first * i1 + count * count * excess / low),
        sums.t2 + (first * i2 + (count / low) ** 2 * (low / high - excess)),
        sums.t3 + (first * i3 + (count / high) ** 2 / (2 * low)),
    )
    sums = _with_end_correction(sums, step, end, 1 / high, 1.0)
    return _with_end_correction(sums, step, first, 1 / low, -1.0)


@inlined
def _with_end_correction(sums: _Sums, step: float, j: float, inverse: float, sign: float) -> _Sums:
    """The `sums` with the Euler-Maclaurin terms of one end: the upper with a `sign` of 1, or the lower with -1.

    `inverse` is one over the factor at that end, whose number is `j`.
    """
    h = step * inverse
    e1 = -sign * inverse * (1 / 2 + h / 12 - h**3 / 120)
    e2 = -sign * inverse * inverse * (1 / 2 + h / 6 - h**3 / 30)
    e3 = -sign * inverse**3 * (1 / 2 + h / 4 - h**3 / 12)
    return _Sums(
        sums.log + sign * (h / 12 - h**3 / 360),
        sums.s1 + e1,
        sums.s2 + e2,
        sums.s3 + e3,
        sums.t1 + (j * e1 + sign * inverse * (1 / 12 - h * h / 120)),
        sums.t2 + (j * e2 + sign * inverse * inverse * (1 / 12 - h * h / 40)),
        sums.t3 + (j * e3 + sign * inverse**3 * (1 / 12 - h * h / 20)),
    )
