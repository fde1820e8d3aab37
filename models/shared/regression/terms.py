"""One row's log-likelihood in each family, for compiled code. It is `constant_part` + `varying_part`.

Only the varying part depends on the linear predictor η, so only that is evaluated again for each random effect tried.
`families` says what a row's `size` and `dispersion` are in each distribution. To add one, number it there, and give it
a branch in both functions here.
"""

import math

import numpy as np

from allee.models.kernels import compiled, inlined
from allee.models.shared.densities import digamma, log_factorial
from allee.models.shared.regression.derivatives import Terms, log_ratios, mirrored
from allee.models.shared.regression.families import (
    BETA_BINOMIAL,
    BINOMIAL,
    FURTHEST,
    GAMMA,
    IDENTITY,
    LOG,
    LOGIT,
    LOGLOG,
    NORMAL,
    POISSON,
    QUASI_BINOMIAL,
    QUASI_POISSON,
    TRUNCATED,
)
from allee.models.shared.regression.rising_products import log_rising_product

_STIRLING_FROM = 1e4  # the gamma's shape, from which the terms of its constant would cancel


@inlined
def varying_part(distribution: int, link: int, eta: float, y: float, size: float, dispersion: float) -> Terms:
    """The part of the log-likelihood of the response `y` that depends on η, with its derivatives.

    For the gamma and the truncated counts, `y` is the mean of `size` observations.
    """
    if distribution == NORMAL and link == IDENTITY:
        return _normal(y - eta, dispersion)
    eta = min(max(eta, -FURTHEST), FURTHEST)
    if distribution == BINOMIAL and link == LOGIT:
        return _logit_binomial(eta, y, size)
    if distribution == BINOMIAL:
        return _cloglog_binomial(eta, y, size)
    if distribution == GAMMA:
        return _gamma(eta, y, size, dispersion)
    if distribution == TRUNCATED:
        return _truncated(eta, y, size, dispersion)
    if distribution in (NORMAL, BETA_BINOMIAL):
        return _through_the_mean(distribution, link, eta, y, size, dispersion)
    if distribution in (QUASI_BINOMIAL, QUASI_POISSON):
        return _quasi(distribution, eta, y, dispersion)
    log_mean = -eta if link == LOGLOG else eta
    of_count, _ = _negative_binomial(log_mean, size * np.exp(log_mean), y, dispersion)
    return mirrored(of_count) if link == LOGLOG else of_count


@compiled
def constant_part(distribution: int, y: float, size: float, dispersion: float) -> tuple[float, float]:
    """The part of the log-likelihood of `y` that does not depend on η, and its derivative by the dispersion.

    For the gamma and the truncated counts, it is that of `size` observations which all equal `y`.
    """
    if distribution == NORMAL:
        return -np.log(2 * np.pi * dispersion) / 2, -0.5 / dispersion
    if distribution == GAMMA:
        return _gamma_constant(y, size, dispersion)
    if distribution in (QUASI_BINOMIAL, QUASI_POISSON):
        return _quasi_constant(distribution, y, dispersion)
    has_trials = distribution in (BINOMIAL, BETA_BINOMIAL)
    rise = 0.0
    by_dispersion = 0.0
    if distribution != BINOMIAL and distribution != POISSON:
        rising = log_rising_product(1.0, dispersion, size if has_trials else y)
        rise = rising.value
        by_dispersion = rising.by_dispersion
    if has_trials:
        return log_factorial(size) - log_factorial(y) - log_factorial(size - y) - rise, -by_dispersion
    if distribution == TRUNCATED:
        return size * (rise - log_factorial(y)), size * by_dispersion
    return rise - log_factorial(y) + _x_log_y(y, size), by_dispersion


@inlined
def _normal(residual: float, variance: float) -> Terms:
    """The normal's terms, by its mean. Its dispersion is the `variance`."""
    precision = 1 / variance
    first = residual * precision
    return Terms(
        -residual * first / 2, first, -precision, 0.0, first * first / 2, -first * precision, precision * precision
    )


@inlined
def _logit_binomial(eta: float, y: float, trials: float) -> Terms:
    """The terms of `y` successes at log odds η. Working from the rarer outcome's odds avoids overflow."""
    odds = np.exp(-abs(eta))
    likelier = 1 / (1 + odds)
    rarer = odds / (1 + odds)
    if eta > 0:
        success = likelier
        failure = rarer
        linear = (y - trials) * eta
    else:
        success = rarer
        failure = likelier
        linear = y * eta
    value = linear - trials * np.log1p(odds)
    first = y * failure - (trials - y) * success
    second = -trials * success * failure
    return Terms(value, first, second, second * (failure - success), 0.0, 0.0, 0.0)


@inlined
def _cloglog_binomial(eta: float, y: float, trials: float) -> Terms:
    """The terms of `y` successes, where each trial fails with a chance of exp(-exp(η))."""
    hazard = np.exp(eta)
    # The derivatives of the log of the chance of one success.
    first = hazard / np.expm1(hazard)
    second = first * (1 - hazard - first)
    third = second * (1 - hazard - first) - first * (hazard + second)
    # The failures' log-likelihood is minus this, and so are all its derivatives.
    failures = (trials - y) * hazard
    value = y * np.log(-np.expm1(-hazard)) - failures
    return Terms(value, y * first - failures, y * second - failures, y * third - failures, 0.0, 0.0, 0.0)


@inlined
def _gamma(eta: float, y: float, observations: float, dispersion: float) -> Terms:
    """The terms of `y`, the average of some gamma `observations` whose mean is exp(η)."""
    ratio = y * np.exp(-eta)
    shape = observations / dispersion
    value = shape * (np.log(ratio) - ratio + 1)
    first = shape * (ratio - 1)
    second = -shape * ratio
    return Terms(value, first, second, -second, -value / dispersion, -first / dispersion, -second / dispersion)


@inlined
def _gamma_constant(y: float, observations: float, dispersion: float) -> tuple[float, float]:
    shape = 1 / dispersion
    if shape < _STIRLING_FROM:
        value = shape * np.log(shape) - shape - math.lgamma(shape)
        by_shape = np.log(shape) - digamma(shape)
    else:  # Stirling's series
        value = np.log(shape / (2 * np.pi)) / 2 - dispersion / 12
        by_shape = dispersion / 2 + dispersion**2 / 12
    return observations * (value - np.log(y)), -observations * by_shape * shape**2


@compiled
def _quasi(distribution: int, eta: float, y: float, dispersion: float) -> Terms:
    """The terms of a share or a mean `y`: those of one binomial trial or one Poisson count, over the dispersion.

    With `_quasi_constant` it is the extended quasi-likelihood of Nelder & Pregibon (1987), less a term in `y` alone.
    """
    if distribution == QUASI_BINOMIAL:
        unit = _logit_binomial(eta, y, 1.0)
    else:
        mean = np.exp(eta)
        unit = Terms(y * eta - mean, y - mean, -mean, -mean, 0.0, 0.0, 0.0)
    value = unit.value / dispersion
    first = unit.first / dispersion
    second = unit.second / dispersion
    third = unit.third / dispersion
    return Terms(value, first, second, third, -value / dispersion, -first / dispersion, -second / dispersion)


@inlined
def _quasi_constant(distribution: int, y: float, dispersion: float) -> tuple[float, float]:
    """It takes away the value of a perfect fit, so that the two parts together hold the deviance."""
    perfect = _x_log_y(y, y)
    if distribution == QUASI_BINOMIAL:
        perfect += _x_log_y(1 - y, 1 - y)
    else:
        perfect -= y
    value = -perfect / dispersion - np.log(2 * np.pi * dispersion) / 2
    return value, perfect / dispersion**2 - 0.5 / dispersion


@inlined
def _negative_binomial(eta: float, mean: float, y: float, dispersion: float) -> tuple[Terms, Terms]:
    """The negative binomial's terms for the count `y`, and for a count of 0. A dispersion of 0 gives the Poisson."""
    extra = dispersion * mean  # the variance is mean × (1 + extra)
    ratio, excess = log_ratios(extra)
    damping = 1 / (1 + extra)
    damped = mean * damping
    third_over_second = damping * (1 - extra)
    second_at_zero = -damped * damping
    of_zero = Terms(
        value=-mean * ratio,
        first=-damped,
        second=second_at_zero,
        third=second_at_zero * third_over_second,
        by_dispersion=mean * mean * (damping - excess),
        first_by_dispersion=damped * damped,
        second_by_dispersion=-2 * damped * second_at_zero,
    )
    first = y * damping - damped
    second = second_at_zero * (1 + dispersion * y)
    of_count = Terms(
        value=y * (eta - extra * ratio) + of_zero.value,
        first=first,
        second=second,
        third=second * third_over_second,
        by_dispersion=of_zero.by_dispersion - y * damped,
        first_by_dispersion=-first * damped,
        second_by_dispersion=second_at_zero * y - 2 * damped * second,
    )
    return of_count, of_zero


@inlined
def _truncated(eta: float, y: float, observations: float, dispersion: float) -> Terms:
    """The terms of counts that are never 0: the negative binomial's, less ln(1 - P(0)), for each observation."""
    whole, zero = _negative_binomial(eta, np.exp(eta), y, dispersion)
    seen = -np.expm1(zero.value)
    # The first three derivatives of -ln(1 - P(0)) by ln P(0), for the chain rule.
    g1 = (1 - seen) / seen
    g2 = g1 * (1 + g1)
    g3 = g2 * (1 + 2 * g1)
    value = whole.value - np.log(seen)
    first = whole.first + g1 * zero.first
    second = whole.second + g2 * zero.first**2 + g1 * zero.second
    third = whole.third + g3 * zero.first**3 + 3 * g2 * zero.first * zero.second + g1 * zero.third
    by_dispersion = whole.by_dispersion + g1 * zero.by_dispersion
    first_by_dispersion = (
        whole.first_by_dispersion + g2 * zero.first * zero.by_dispersion + g1 * zero.first_by_dispersion
    )
    second_by_dispersion = (
        whole.second_by_dispersion
        + g3 * zero.first**2 * zero.by_dispersion
        + g2 * (2 * zero.first * zero.first_by_dispersion + zero.second * zero.by_dispersion)
        + g1 * zero.second_by_dispersion
    )
    n = observations
    return Terms(
        n * value,
        n * first,
        n * second,
        n * third,
        n * by_dispersion,
        n * first_by_dispersion,
        n * second_by_dispersion,
    )


@compiled
def _through_the_mean(distribution: int, link: int, eta: float, y: float, size: float, dispersion: float) -> Terms:
    """The terms of a normal or beta-binomial response under a link, by the chain rule from its terms in the mean."""
    mean, complement, m1, m2, m3 = _inverse_link(link, eta)
    if distribution == NORMAL:
        by_mean = _normal(y - mean, dispersion)
    else:
        by_mean = _beta_binomial(mean, complement, y, size, dispersion)
    return Terms(
        value=by_mean.value,
        first=by_mean.first * m1,
        second=by_mean.second * m1**2 + by_mean.first * m2,
        third=by_mean.third * m1**3 + 3 * by_mean.second * m1 * m2 + by_mean.first * m3,
        by_dispersion=by_mean.by_dispersion,
        first_by_dispersion=by_mean.first_by_dispersion * m1,
        second_by_dispersion=by_mean.second_by_dispersion * m1**2 + by_mean.first_by_dispersion * m2,
    )


@inlined
def _inverse_link(link: int, eta: float) -> tuple[float, float, float, float, float]:
    """The mean at η, 1 less the mean without loss of precision, and the mean's first three derivatives by η."""
    raised = np.exp(eta)
    if link == LOG:
        return raised, 1 - raised, raised, raised, raised
    if link == LOGIT:
        mean = raised / (1 + raised)
        complement = 1 / (1 + raised)
        slope = mean * complement
        return mean, complement, slope, slope * (complement - mean), slope * (1 - 6 * slope)
    complement = np.exp(-raised)
    slope = raised * complement
    # The floor keeps the cube of one over the complement finite.
    return -np.expm1(-raised), max(complement, 1e-90), slope, slope * (1 - raised), slope * (1 - 3 * raised + raised**2)


@inlined
def _beta_binomial(mean: float, complement: float, y: float, trials: float, dispersion: float) -> Terms:
    """The beta-binomial's terms, by its mean. The failures' are by the `complement`, so odd derivatives change sign."""
    hits = log_rising_product(mean, dispersion, y)
    misses = log_rising_product(complement, dispersion, trials - y)
    return Terms(
        value=hits.value + misses.value,
        first=hits.first - misses.first,
        second=hits.second + misses.second,
        third=hits.third - misses.third,
        by_dispersion=hits.by_dispersion + misses.by_dispersion,
        first_by_dispersion=hits.first_by_dispersion - misses.first_by_dispersion,
        second_by_dispersion=hits.second_by_dispersion + misses.second_by_dispersion,
    )


@inlined
def _x_log_y(x: float, y: float) -> float:
    """x ln y, which is 0 where x is."""
    return x * np.log(y) if x > 0 else 0.0
