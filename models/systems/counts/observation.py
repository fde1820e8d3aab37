"""What one count says about the true number.

Each update takes the belief ln N ~ Normal(mean, variance) and the observation variance `error`. It returns three
rows: the log-likelihood of the count, the new mean and the new variance. Each row is the value, then its derivatives
by `mean`, `variance` and `error`. A name such as `z_by_error` is the derivative of z by the error.
"""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined
from allee.models.shared.densities import negative_binomial
from allee.models.systems.counts.dynamics import ERROR, SHARE
from allee.models.systems.counts.rows import KNOWN_ERROR, MINIMUM, SIGHTABILITY

Row = tuple[float, float, float, float]
Update = tuple[Row, Row, Row]

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_LEAST_VARIANCE = 1e-12
_FAR_TAIL = -20  # standard deviations


@inlined
def survey_of(inputs: Floats, rows: Floats, i: int) -> tuple[float, float]:
    """The log of the share of the animals that the survey in row `i` finds, and the variance of its error.

    A minimum count finds a share that varies. The standard deviation of its log is half the log's distance from 0, so
    that it seldom claims more animals than there are.
    """
    offset = 0.0 if rows[i, SIGHTABILITY] == 1 else math.log(rows[i, SIGHTABILITY])
    error = inputs[ERROR] + rows[i, KNOWN_ERROR]
    if rows[i, MINIMUM]:
        shortfall = math.log(inputs[SHARE])
        return offset + shortfall, error + shortfall * shortfall / 4
    return offset, error


@inlined
def lognormal_update(count: float, floor: float, mean: float, variance: float, error: float) -> Update:
    """Kalman's update for ln(count) ~ Normal(ln N, error). A zero is a count somewhere below `floor`.

    With l the log-likelihood as a function of the mean, the mean gains variance l' and the variance gains
    variance² l''. That holds for both kinds of count. Below, `first`, `second` and `third` are l', l'' and the next
    derivative, and the total is variance + error.
    """
    precision = 1 / (variance + error)
    if count > 0:
        log_count = math.log(count)
        first = (log_count - mean) * precision
        second = -precision
        third = 0.0
        # The last term makes it the density of the count, and not of its log.
        loglik = (math.log(precision) - first * (log_count - mean)) / 2 - _LOG_ROOT_2PI - log_count
        first_by_total = -first * precision
        second_by_total = precision * precision
    else:
        root = math.sqrt(precision)
        z = (math.log(floor) - mean) * root
        loglik, hazard = _lower_tail(z)
        shrink = hazard * (hazard + z)  # the share of its variance that a normal loses when it is cut off at z
        shrink_by_z = hazard * (1 - shrink) - shrink * (hazard + z)
        first = -hazard * root
        second = -shrink * precision
        third = shrink_by_z * precision * root
        first_by_total = (hazard - shrink * z) * precision * root / 2
        second_by_total = (shrink + shrink_by_z * z / 2) * precision * precision
    by_total = (second + first * first) / 2
    square = variance * variance
    return (
        (loglik, first, by_total, by_total),
        (mean + variance * first, 1 + variance * second, first + variance * first_by_total, variance * first_by_total),
        (
            max(variance + square * second, 0.0),
            square * third,
            1 + 2 * variance * second + square * second_by_total,
            square * second_by_total,
        ),
    )


@compiled
def count_update(count: float, mean: float, variance: float, error: float) -> Update:
    """The update for a negative binomial count with mean N and variance N + error N², which at 0 is Poisson.

    The integral over ln N is by adaptive Gauss-Hermite quadrature (Liu and Pierce 1994): the nodes lie at
    mode + width × t. The derivatives follow the nodes as they move, so they are those of the value returned.
    """
    variance += _LEAST_VARIANCE
    mode = _mode(count, mean, variance, error)
    size = math.exp(mode)
    dispersion = 1 + error * size  # the count's variance over its mean
    slope = (count - size) / dispersion  # of the count's log density in ln N, at the mode
    curvature = size * (1 + error * count) / (dispersion * dispersion)
    narrowing = 1 + variance * curvature  # the old variance over the new, were the density normal
    width = math.sqrt(variance / narrowing)
    at_mode, _, at_mode_by_error = negative_binomial(count, size, error)

    sums = _node_sums(count, size, error, slope, width, narrowing)
    total = sums[0, 0]
    centre = sums[1, 0] / total  # the mean of t
    square = sums[2, 0] / total
    scatter = square - centre * centre

    # Each pass finds the changes, d_z, that come of a unit change in the mean, the variance or the error.
    d = np.empty((3, 3))
    for k in range(3):
        d_mean = 1.0 * (k == 0)
        d_variance = 1.0 * (k == 1)
        d_error = 1.0 * (k == 2)
        d_mode = (d_mean + slope * (d_variance - variance * size / dispersion * d_error)) / narrowing
        d_slope = -size * slope / dispersion * d_error - curvature * d_mode
        log_curvature_by_error = count / (1 + error * count) - 2 * size / dispersion
        d_log_curvature = (2 / dispersion - 1) * d_mode + log_curvature_by_error * d_error
        d_log_narrowing = curvature * (d_variance + variance * d_log_curvature) / narrowing
        d_width = width * (d_variance / variance - d_log_narrowing) / 2
        for power in range(3):  # for now, the change in the sum of weight × t^power, over the total
            d[power, k] = (
                sums[power, 1] * d_mode
                + sums[power + 1, 1] * d_width
                + sums[power, 2] * d_error
                - sums[power + 1, 0] * width * d_slope
                + sums[power + 2, 0] * d_log_narrowing / (2 * narrowing)
            ) / total
        d_centre = d[1, k] - centre * d[0, k]
        d_square = d[2, k] - square * d[0, k]
        d[0, k] += slope * (d_mode - slope * d_variance / 2 - variance * d_slope) - d_log_narrowing / 2
        d[0, k] += at_mode_by_error * d_error
        d[1, k] = d_mode + d_width * centre + width * d_centre
        d[2, k] = width * (2 * d_width * scatter + width * (d_square - 2 * centre * d_centre))
    loglik = at_mode + math.log(total) - (variance * slope * slope + math.log(narrowing)) / 2
    return (
        (loglik, d[0, 0], d[0, 1], d[0, 2]),
        (mode + width * centre, d[1, 0], d[1, 1], d[1, 2]),
        (width * width * scatter, d[2, 0], d[2, 1], d[2, 2]),
    )


@inlined
def _node_sums(count: float, size: float, error: float, slope: float, width: float, narrowing: float) -> Floats:
    """The sums of the quadrature in `count_update`, of shape (5, 3), where `size` is N at the mode.

    Row p has the sum of weight × t^p, and the same times the log weight's derivatives by ln N and by the error.
    """
    # Apart from N^count, the density depends on N only through the log of the chance of a zero.
    zero_at_mode, _, zero_at_mode_by_error = negative_binomial(0.0, size, error)
    sums = np.zeros((5, 3))
    for j in range(len(_NODES)):
        t = _NODES[j]
        size_at_node = size * math.exp(width * t)
        zero, _, zero_by_error = negative_binomial(0.0, size_at_node, error)
        rise = (count - slope) * width * t + (1 + error * count) * (zero - zero_at_mode)
        by_error = count * (zero - zero_at_mode) + (1 + error * count) * (zero_by_error - zero_at_mode_by_error)
        by_node = (count - size_at_node) / (1 + error * size_at_node) - slope
        weight = _WEIGHTS[j] * math.exp(rise + (1 - 1 / narrowing) * t * t / 2)
        for power in range(5):
            sums[power, 0] += weight
            sums[power, 1] += weight * by_node
            sums[power, 2] += weight * by_error
            weight *= t
    return sums


@compiled
def count_moments(count: float, mean: float, variance: float, error: float) -> Update:
    """The same update as `count_update`, with the same names, but with 0 for every derivative and in half the time."""
    variance += _LEAST_VARIANCE
    mode = _mode(count, mean, variance, error)
    size = math.exp(mode)
    dispersion = 1 + error * size
    slope = (count - size) / dispersion
    narrowing = 1 + variance * size * (1 + error * count) / (dispersion * dispersion)
    width = math.sqrt(variance / narrowing)
    flattening = (1 - 1 / narrowing) / 2  # the part of the rule's own normal weight that the belief lacks
    total = first = second = 0.0  # the sums of weight, weight × t and weight × t²
    for j in range(len(_NODES)):
        t = _NODES[j]
        more = size * (math.exp(width * t) - 1) / dispersion
        fall = math.log1p(error * more) / error if error > 0 else more  # in the log of the chance of a zero
        weight = _WEIGHTS[j] * math.exp((count - slope) * width * t - (1 + error * count) * fall + flattening * t * t)
        total += weight
        first += weight * t
        second += weight * t * t
    loglik = negative_binomial(count, size, error)[0] + math.log(total / math.sqrt(narrowing)) - variance * slope**2 / 2
    centre = first / total
    return (
        (loglik, 0.0, 0.0, 0.0),
        (mode + width * centre, 0.0, 0.0, 0.0),
        (width * width * (second / total - centre * centre), 0.0, 0.0, 0.0),
    )


@compiled
def _mode(count: float, mean: float, variance: float, error: float) -> float:
    """The likeliest ln N given the belief and a negative binomial count, by Newton's method within a bracket."""
    x = mean
    low = -math.inf
    high = math.inf
    for _ in range(200):
        size = math.exp(x)
        dispersion = 1 + error * size
        excess = x - mean - variance * (count - size) / dispersion  # 0 at the mode
        step = -excess / (1 + variance * size * (1 + error * count) / (dispersion * dispersion))
        if not abs(step) > 1e-8:  # a NaN ends the search too
            return x + step
        if step > 0:
            low = x
        else:
            high = x
        if abs(x - mean) < 20:  # a full step could overshoot far up the exponential, whence the way back is slow
            step = min(max(step, -2.0), 2.0)
        x += step
        if not low < x < high:
            x = (low + high) / 2
    return math.nan


@compiled
def _lower_tail(z: float) -> tuple[float, float]:
    """The log of the normal distribution function, ln Φ(z), and the hazard φ(z)/Φ(z)."""
    log_density = -z * z / 2 - _LOG_ROOT_2PI
    if z > _FAR_TAIL:
        log_tail = math.log(math.erfc(-z / math.sqrt(2)) / 2)
        return log_tail, math.exp(log_density - log_tail)
    # Far out Φ would round to 0, so the hazard comes from Laplace's continued fraction.
    hazard = -z
    for k in range(10, 0, -1):
        hazard = -z + k / hazard
    return log_density - math.log(hazard), hazard
