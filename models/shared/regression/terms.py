"""One row's log-likelihood in each family, for compiled code. It is `constant_part` + `varying_part`.

Only the varying part depends on the linear predictor η, so only that is evaluated again for each random effect tried.
"""

import math

import numpy as np

from allee.models.kernels import compiled, inlined
from allee.models.shared.densities import digamma, log_factorial
from allee.models.shared.regression.families import (
    BETA_BINOMIAL,
    BINOMIAL,
    FURTHEST,
    GAMMA,
    IDENTITY,
    LOG,
    LOGIT,
    NORMAL,
    POISSON,
    TRUNCATED,
)

Terms = tuple[float, float, float, float, float, float, float]
"""A value and its first three derivatives by η; then the derivatives by the dispersion of the first three of those."""

_STEPS_OUT = 16  # once a term of a rising product is this many steps from 0, the rest is an integral to within 1e-9


@inlined
def varying_part(distribution: int, link: int, eta: float, y: float, size: float, dispersion: float) -> Terms:
    """For the gamma and the truncated counts, `y` is the mean of `size` observations."""
    if distribution == NORMAL and link == IDENTITY:
        return _normal(y - eta, dispersion)
    eta = min(max(eta, -FURTHEST), FURTHEST)
    if distribution == BINOMIAL:
        return _logit_binomial(eta, y, size) if link == LOGIT else _cloglog_binomial(eta, y, size)
    if distribution == GAMMA:
        ratio, shape = y * np.exp(-eta), size / dispersion
        value, first, second = shape * (np.log(ratio) - ratio + 1), shape * (ratio - 1), -shape * ratio
        return value, first, second, -second, -value / dispersion, -first / dispersion, -second / dispersion
    if distribution == TRUNCATED:
        return _truncated(eta, y, size, dispersion)
    if distribution in (NORMAL, BETA_BINOMIAL):
        return _through_the_mean(distribution, link, eta, y, size, dispersion)
    return _counts(eta, size * np.exp(eta), y, dispersion)[0]


@compiled
def constant_part(distribution: int, y: float, size: float, dispersion: float) -> tuple[float, float]:
    """The rest of the log-likelihood, and its derivative by the dispersion.

    For the gamma and the truncated counts, it is that of `size` observations which all equal `y`.
    """
    if distribution == NORMAL:
        return -np.log(2 * np.pi * dispersion) / 2, -0.5 / dispersion
    if distribution == GAMMA:
        shape = 1 / dispersion
        if shape < 1e4:
            value, by_shape = shape * np.log(shape) - shape - math.lgamma(shape), np.log(shape) - digamma(shape)
        else:  # Stirling's series, since the terms would cancel
            value, by_shape = np.log(shape / (2 * np.pi)) / 2 - dispersion / 12, dispersion / 2 + dispersion**2 / 12
        return size * (value - np.log(y)), -size * by_shape * shape**2
    has_trials = distribution in (BINOMIAL, BETA_BINOMIAL)
    rise = by_dispersion = 0.0
    if distribution != BINOMIAL and distribution != POISSON:
        rise, _, _, _, by_dispersion, _, _ = _rising(1.0, dispersion, size if has_trials else y)
    if has_trials:
        return log_factorial(size) - log_factorial(y) - log_factorial(size - y) - rise, -by_dispersion
    if distribution == TRUNCATED:
        return size * (rise - log_factorial(y)), size * by_dispersion
    return rise - log_factorial(y) + (y * np.log(size) if y > 0 else 0.0), by_dispersion


@inlined
def _normal(residual: float, variance: float) -> Terms:
    precision = 1 / variance
    first = residual * precision
    return -residual * first / 2, first, -precision, 0.0, first * first / 2, -first * precision, precision * precision


@inlined
def _logit_binomial(eta: float, y: float, trials: float) -> Terms:
    odds = np.exp(-abs(eta))
    likelier, rarer = 1 / (1 + odds), odds / (1 + odds)
    p, q = (likelier, rarer) if eta > 0 else (rarer, likelier)
    value = (y - trials if eta > 0 else y) * eta - trials * np.log1p(odds)
    return value, y * q - (trials - y) * p, -trials * p * q, -trials * p * q * (q - p), 0.0, 0.0, 0.0


@inlined
def _cloglog_binomial(eta: float, y: float, trials: float) -> Terms:
    hazard = np.exp(eta)
    first, failures = hazard / np.expm1(hazard), (trials - y) * hazard
    second = first * (1 - hazard - first)
    third = second * (1 - hazard - first) - first * (hazard + second)
    value = y * np.log(-np.expm1(-hazard)) - failures
    return value, y * first - failures, y * second - failures, y * third - failures, 0.0, 0.0, 0.0


@inlined
def _counts(eta: float, mean: float, y: float, dispersion: float) -> tuple[Terms, Terms]:
    """The negative binomial's terms for the count `y`, and for a count of 0."""
    x = dispersion * mean
    ratio, excess = _log_ratios(x)
    damping = 1 / (1 + x)
    m, stretch = mean * damping, 1 + dispersion * y
    second, turn = -m * damping, damping * (1 - x)
    zero = (-mean * ratio, -m, second, second * turn, mean * mean * (damping - excess), m * m, -2 * m * second)
    first = y * damping - m
    value, by_dispersion = y * (eta - x * ratio) + zero[0], zero[4] - y * m
    curved = second * stretch
    return (value, first, curved, curved * turn, by_dispersion, -first * m, second * y - 2 * m * curved), zero


@inlined
def _truncated(eta: float, y: float, n: float, dispersion: float) -> Terms:
    """The negative binomial's terms less ln(1 - P(0)), by the chain rule through z = ln P(0)."""
    whole, z = _counts(eta, np.exp(eta), y, dispersion)
    seen = -np.expm1(z[0])
    g1 = (1 - seen) / seen
    g2 = g1 * (1 + g1)
    g3 = g2 * (1 + 2 * g1)
    return (
        n * (whole[0] - np.log(seen)),
        n * (whole[1] + g1 * z[1]),
        n * (whole[2] + g2 * z[1] ** 2 + g1 * z[2]),
        n * (whole[3] + g3 * z[1] ** 3 + 3 * g2 * z[1] * z[2] + g1 * z[3]),
        n * (whole[4] + g1 * z[4]),
        n * (whole[5] + g2 * z[1] * z[4] + g1 * z[5]),
        n * (whole[6] + g3 * z[1] ** 2 * z[4] + g2 * (2 * z[1] * z[5] + z[2] * z[4]) + g1 * z[6]),
    )


@compiled
def _through_the_mean(distribution: int, link: int, eta: float, y: float, size: float, dispersion: float) -> Terms:
    """By the chain rule, from terms `g` in the mean and the mean's own derivatives m1, m2 and m3."""
    raised = np.exp(eta)
    if link == LOG:
        mean, rest, m1, m2, m3 = raised, 1 - raised, raised, raised, raised
    elif link == LOGIT:
        mean, rest = raised / (1 + raised), 1 / (1 + raised)
        m1 = mean * rest
        m2, m3 = m1 * (rest - mean), m1 * (1 - 6 * m1)
    else:
        mean, rest = -np.expm1(-raised), max(np.exp(-raised), 1e-90)
        m1 = raised * np.exp(-raised)
        m2, m3 = m1 * (1 - raised), m1 * (1 - 3 * raised + raised**2)
    if distribution == NORMAL:
        g = _normal(y - mean, dispersion)
    else:
        a, b = _rising(mean, dispersion, y), _rising(rest, dispersion, size - y)
        g = a[0] + b[0], a[1] - b[1], a[2] + b[2], a[3] - b[3], a[4] + b[4], a[5] - b[5], a[6] + b[6]
    third = g[3] * m1**3 + 3 * g[2] * m1 * m2 + g[1] * m3
    return g[0], g[1] * m1, g[2] * m1**2 + g[1] * m2, third, g[4], g[5] * m1, g[6] * m1**2 + g[5] * m2


@inlined
def _rising(start: float, step: float, count: float) -> Terms:
    """The sum of ln(start + j step) for j below `count`, as terms in `start` with `step` for the dispersion.

    Past the first few, the sum is an integral with the Euler-Maclaurin corrections, which also holds for a step of 0.
    """
    product, s1, s2, s3, t1, t2, t3 = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0  # s sums term^-k, and t sums j term^-k
    summed = count if count <= 2 else min(count, max(np.ceil(_STEPS_OUT - start / step), 0.0))
    for j in range(int(summed)):
        term = start + j * step
        product, r = product * term, 1 / term
        s1, s2, s3, t1, t2, t3 = s1 + r, s2 + r * r, s3 + r**3, t1 + j * r, t2 + j * r * r, t3 + j * r**3
    value = np.log(product) if summed > 0 else 0.0
    if count > summed:
        c, a, b = count - summed, start + summed * step, start + count * step
        x = c * step / a
        ratio, excess = _log_ratios(x)
        i1, i2, i3 = c * ratio / a, c / (a * b), c * (1 / a + 1 / b) / (2 * a * b)
        value += c * (np.log(a) + x * (ratio - excess)) - x * ratio / 2
        s1, s2, s3 = s1 + i1, s2 + i2, s3 + i3
        t1 += summed * i1 + c * c * excess / a
        t2 += summed * i2 + (c / a) ** 2 * (a / b - excess)
        t3 += summed * i3 + (c / b) ** 2 / (2 * a)
        for end, r, sign in ((count, 1 / b, 1.0), (summed, 1 / a, -1.0)):
            h = step * r
            e1 = -sign * r * (1 / 2 + h / 12 - h**3 / 120)
            e2 = -sign * r * r * (1 / 2 + h / 6 - h**3 / 30)
            e3 = -sign * r**3 * (1 / 2 + h / 4 - h**3 / 12)
            value, s1, s2, s3 = value + sign * (h / 12 - h**3 / 360), s1 + e1, s2 + e2, s3 + e3
            t1 += end * e1 + sign * r * (1 / 12 - h * h / 120)
            t2 += end * e2 + sign * r * r * (1 / 12 - h * h / 40)
            t3 += end * e3 + sign * r**3 * (1 / 12 - h * h / 20)
    return value, s1, -s2, 2 * s3, t1, -t2, 2 * t3


@inlined
def _log_ratios(x: float) -> tuple[float, float]:
    """ln(1 + x) / x and (x - ln(1 + x)) / x², which hold their precision down to an x of 0."""
    if x < 1e-3:
        excess = 1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5))
        return 1 - x * excess, excess
    ratio = np.log1p(x) / x
    return ratio, (1 - ratio) / x
