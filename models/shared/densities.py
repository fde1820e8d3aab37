"""Log densities for kernels, with all constants. Each returns its value, then its derivative by each parameter."""

import math

import numpy as np

from allee.models.kernels import compiled

_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(256)])
_SUMMED = 16  # up to this count, a ratio of gamma functions is quicker and more exact as a sum
_STIRLING = 1e4


@compiled
def normal(y: float, mean: float, sd: float) -> tuple[float, float, float]:
    z = (y - mean) / sd
    return -z * z / 2 - math.log(sd) - math.log(2 * math.pi) / 2, z / sd, (z * z - 1) / sd


@compiled
def poisson(y: float, mean: float) -> tuple[float, float]:
    if y == 0:
        return -mean, -1.0
    return y * math.log(mean) - mean - log_factorial(y), y / mean - 1


@compiled
def negative_binomial(y: float, mean: float, dispersion: float) -> tuple[float, float, float]:
    """The variance is mean + dispersion × mean², so that a dispersion of 0 is the Poisson."""
    x = dispersion * mean
    ratio = 1 - x / 2 + x * x / 3 if x < 1e-5 else math.log1p(x) / x
    slope = -0.5 + 2 * x / 3 - 0.75 * x * x if x < 1e-4 else (1 / (1 + x) - ratio) / x
    if y == 0:
        return -mean * ratio, -1 / (1 + x), -mean * mean * slope
    rise, _, by_dispersion = _rising(1.0, dispersion, y)
    value = rise + y * (math.log(mean) - math.log1p(x)) - mean * ratio - log_factorial(y)
    return value, (y / mean - 1) / (1 + x), by_dispersion - y * mean / (1 + x) - mean * mean * slope


@compiled
def beta_binomial(y: float, n: float, p: float, dispersion: float) -> tuple[float, float, float]:
    """`dispersion` is 1/(α + β), so that 0 is the binomial. The variance is n p (1 - p) (1 + n d)/(1 + d)."""
    hits, misses, both = _rising(p, dispersion, y), _rising(1 - p, dispersion, n - y), _rising(1.0, dispersion, n)
    ways = log_factorial(n) - log_factorial(y) - log_factorial(n - y)
    return ways + hits[0] + misses[0] - both[0], hits[1] - misses[1], hits[2] + misses[2] - both[2]


@compiled
def log_factorial(n: float) -> float:
    return _LOG_FACTORIALS[int(n)] if 0 <= n < len(_LOG_FACTORIALS) and n == int(n) else math.lgamma(n + 1)


@compiled
def digamma(x: float) -> float:
    """For x above 0, by the recurrence up to 10 and the asymptotic series from there."""
    if not x > 0:
        return math.nan
    total = 0.0
    while x < 10:
        total, x = total - 1 / x, x + 1
    u = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))


@compiled
def _rising(start: float, step: float, count: float) -> tuple[float, float, float]:
    """The sum of ln(start + j step) for j below `count`, and its derivatives by `start` and `step`."""
    if count == 0:
        return 0.0, 0.0, 0.0
    if count <= _SUMMED and count == int(count):
        value = by_start = by_step = 0.0
        for j in range(int(count)):
            term = start + j * step
            value, by_start, by_step = value + math.log(term), by_start + 1 / term, by_step + j / term
        return value, by_start, by_step
    d = step / start
    if count * d < 1e-4:  # a series in d, since the gamma functions would cancel
        first, second = count * (count - 1) / 2, count * (count - 1) * (2 * count - 1) / 6
        by_d = first - d * second + d * d * first * first
        value = d * first - d * d * second / 2 + d**3 * first * first / 3
    elif d * _STIRLING < 1:  # Stirling's series, with the large terms cancelled by hand
        x = count * d
        value = (1 / d + count - 0.5) * math.log1p(x) - count - d * x / (12 * (1 + x))
        by_d = (x - math.log1p(x)) / (d * d) - count / (2 * (1 + x)) - x * (2 + x) / (12 * (1 + x) ** 2)
    else:
        value = math.lgamma(1 / d + count) - math.lgamma(1 / d) + count * math.log(d)
        by_d = count / d - (digamma(1 / d + count) - digamma(1 / d)) / (d * d)
    return count * math.log(start) + value, (count - d * by_d) / start, by_d / start
