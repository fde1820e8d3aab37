"""What one count says about the true number.

Each update takes the belief ln N ~ Normal(mean, variance) and the observation variance `error`. It returns three
rows: the log-likelihood of the count, the new mean and the new variance. Each row is the value, then its derivatives
by `mean`, `variance` and `error`.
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
    variance² l''. That holds for both kinds of count.
    """
    precision = 1 / (variance + error)
    if count > 0:
        seen = math.log(count)
        first, second = (seen - mean) * precision, -precision
        loglik = (math.log(precision) - first * (seen - mean)) / 2 - _LOG_ROOT_2PI - seen
        first_by_total, third, second_by_total = -first * precision, 0.0, precision * precision
    else:
        root = math.sqrt(precision)
        z = (math.log(floor) - mean) * root
        loglik, hazard = _lower_tail(z)
        shrink = hazard * (hazard + z)
        shrink_by_z = hazard * (1 - shrink) - shrink * (hazard + z)
        first, second, third = -hazard * root, -shrink * precision, shrink_by_z * precision * root
        first_by_total = (hazard - shrink * z) * precision * root / 2
        second_by_total = (shrink + shrink_by_z * z / 2) * precision * precision
    by_total, square = (second + first * first) / 2, variance * variance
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

    The integral over ln N is by Gauss-Hermite quadrature about its mode. The derivatives follow the nodes as they
    move, so they are those of the value returned.
    """
    variance += 1e-12
    mode = _mode(count, mean, variance, error)
    size = math.exp(mode)
    spread = 1 + error * size
    pull, curvature = (count - size) / spread, size * (1 + error * count) / (spread * spread)
    narrowing = 1 + variance * curvature
    width = math.sqrt(variance / narrowing)
    at_mode, _, mode_by_error = negative_binomial(count, size, error)

    empty, _, empty_by_error = negative_binomial(0.0, size, error)

    sums = np.zeros((5, 3))  # of weight × node^row, times 1 and the log weight's derivatives by the node and by error
    for j in range(len(_NODES)):
        t = _NODES[j]
        there = size * math.exp(width * t)
        zero, _, zero_by_error = negative_binomial(0.0, there, error)  # all that the density needs, beside N^count
        rise = (count - pull) * width * t + (1 + error * count) * (zero - empty)
        by_error = count * (zero - empty) + (1 + error * count) * (zero_by_error - empty_by_error)
        by_node = (count - there) / (1 + error * there) - pull
        weight = _WEIGHTS[j] * math.exp(rise + (1 - 1 / narrowing) * t * t / 2)
        for power in range(5):
            sums[power, 0] += weight
            sums[power, 1] += weight * by_node
            sums[power, 2] += weight * by_error
            weight *= t
    total = sums[0, 0]
    centre, square = sums[1, 0] / total, sums[2, 0] / total
    scatter = square - centre * centre

    d = np.empty((3, 3))
    for k in range(3):
        d_mean, d_variance, d_error = 1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)
        d_mode = (d_mean + pull * (d_variance - variance * size / spread * d_error)) / narrowing
        d_pull = -size * pull / spread * d_error - curvature * d_mode
        d_log_curvature = (2 / spread - 1) * d_mode + (count / (1 + error * count) - 2 * size / spread) * d_error
        d_log_narrowing = curvature * (d_variance + variance * d_log_curvature) / narrowing
        d_width = width * (d_variance / variance - d_log_narrowing) / 2
        for power in range(3):
            d[power, k] = (
                sums[power, 1] * d_mode
                + sums[power + 1, 1] * d_width
                + sums[power, 2] * d_error
                - sums[power + 1, 0] * width * d_pull
                + sums[power + 2, 0] * d_log_narrowing / (2 * narrowing)
            ) / total
        d_centre, d_square = d[1, k] - centre * d[0, k], d[2, k] - square * d[0, k]
        d[0, k] += pull * (d_mode - pull * d_variance / 2 - variance * d_pull) - d_log_narrowing / 2
        d[0, k] += mode_by_error * d_error
        d[1, k] = d_mode + d_width * centre + width * d_centre
        d[2, k] = width * (2 * d_width * scatter + width * (d_square - 2 * centre * d_centre))
    return (
        (at_mode + math.log(total) - (variance * pull * pull + math.log(narrowing)) / 2, d[0, 0], d[0, 1], d[0, 2]),
        (mode + width * centre, d[1, 0], d[1, 1], d[1, 2]),
        (width * width * scatter, d[2, 0], d[2, 1], d[2, 2]),
    )


@compiled
def count_moments(count: float, mean: float, variance: float, error: float) -> Update:
    """`count_update` with 0 for every derivative, in half the time."""
    variance += 1e-12
    mode = _mode(count, mean, variance, error)
    size = math.exp(mode)
    spread = 1 + error * size
    pull, narrowing = (count - size) / spread, 1 + variance * size * (1 + error * count) / (spread * spread)
    width, flatter = math.sqrt(variance / narrowing), (1 - 1 / narrowing) / 2
    total = first = second = 0.0
    for j in range(len(_NODES)):
        t = _NODES[j]
        more = size * (math.exp(width * t) - 1) / spread
        fall = math.log1p(error * more) / error if error > 0 else more  # in the log of the chance of a zero
        weight = _WEIGHTS[j] * math.exp((count - pull) * width * t - (1 + error * count) * fall + flatter * t * t)
        total, first, second = total + weight, first + weight * t, second + weight * t * t
    loglik = negative_binomial(count, size, error)[0] + math.log(total / math.sqrt(narrowing)) - variance * pull**2 / 2
    centre = first / total
    return (
        (loglik, 0.0, 0.0, 0.0),
        (mode + width * centre, 0.0, 0.0, 0.0),
        (width * width * (second / total - centre * centre), 0.0, 0.0, 0.0),
    )


@compiled
def _mode(count: float, mean: float, variance: float, error: float) -> float:
    """The likeliest ln N, by Newton's method within a bracket."""
    x, low, high = mean, -math.inf, math.inf
    for _ in range(200):
        size = math.exp(x)
        spread = 1 + error * size
        excess = x - mean - variance * (count - size) / spread
        step = -excess / (1 + variance * size * (1 + error * count) / (spread * spread))
        if not abs(step) > 1e-8:
            return x + step
        low, high = (x, high) if step > 0 else (low, x)
        x += min(max(step, -2.0), 2.0) if abs(x - mean) < 20 else step
        if not low < x < high:
            x = (low + high) / 2
    return math.nan


@compiled
def _lower_tail(z: float) -> tuple[float, float]:
    """ln Φ(z) and φ(z)/Φ(z). Far out, by Laplace's continued fraction."""
    log_density = -z * z / 2 - _LOG_ROOT_2PI
    if z > -20:
        log_tail = math.log(math.erfc(-z / math.sqrt(2)) / 2)
        return log_tail, math.exp(log_density - log_tail)
    hazard = -z
    for k in range(10, 0, -1):
        hazard = -z + k / hazard
    return log_density - math.log(hazard), hazard
