"""Log densities for kernels, with all constants. Each returns its value, then its derivative by each parameter."""

import math

import numpy as np

from allee.models.kernels import compiled, inlined

_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(256)])
_SUMMED = 16  # up to this count, a ratio of gamma functions is quicker and more exact as a sum
_STIRLING = 1e4  # past this argument, a difference of two log gammas loses too many digits


@compiled
def normal(y: float, mean: float, sd: float) -> tuple[float, float, float]:
    """The normal log density of `y`, and its derivatives by the mean and the SD."""
    z = (y - mean) / sd
    return -z * z / 2 - math.log(sd) - math.log(2 * math.pi) / 2, z / sd, (z * z - 1) / sd


@compiled
def poisson(y: float, mean: float) -> tuple[float, float]:
    """The Poisson log probability of `y`, and its derivative by the mean."""
    if y == 0:
        return -mean, -1.0
    return y * math.log(mean) - mean - log_factorial(y), y / mean - 1


@compiled
def negative_binomial(y: float, mean: float, dispersion: float) -> tuple[float, float, float]:
    """The negative binomial log probability of `y`, and its derivatives by the mean and the dispersion.

    The variance is mean + dispersion × mean², so that a dispersion of 0 is the Poisson.
    """
    excess = dispersion * mean
    ratio, ratio_slope = _log1p_over(excess)
    if y == 0:
        return -mean * ratio, -1 / (1 + excess), -mean * mean * ratio_slope
    rise, _, rise_by_dispersion = _rising(1.0, dispersion, y)
    value = rise + y * (math.log(mean) - math.log1p(excess)) - mean * ratio - log_factorial(y)
    by_mean = (y / mean - 1) / (1 + excess)
    by_dispersion = rise_by_dispersion - y * mean / (1 + excess) - mean * mean * ratio_slope
    return value, by_mean, by_dispersion


@compiled
def beta_binomial(y: float, n: float, p: float, dispersion: float) -> tuple[float, float, float]:
    """The beta-binomial log probability of `y` in `n` trials, and its derivatives by `p` and the dispersion.

    The dispersion d is 1/(α + β), so that 0 is the binomial. The variance is n p (1 - p) (1 + n d)/(1 + d).
    """
    hits, hits_by_p, hits_by_dispersion = _rising(p, dispersion, y)
    misses, misses_by_q, misses_by_dispersion = _rising(1 - p, dispersion, n - y)
    trials, _, trials_by_dispersion = _rising(1.0, dispersion, n)
    ways = log_factorial(n) - log_factorial(y) - log_factorial(n - y)
    by_dispersion = hits_by_dispersion + misses_by_dispersion - trials_by_dispersion
    return ways + hits + misses - trials, hits_by_p - misses_by_q, by_dispersion


@compiled
def log_factorial(n: float) -> float:
    """The log of n!, from a table for small whole numbers and otherwise from the gamma function."""
    if 0 <= n < len(_LOG_FACTORIALS) and n == int(n):
        return _LOG_FACTORIALS[int(n)]
    return math.lgamma(n + 1)


@compiled
def digamma(x: float) -> float:
    """The derivative of the log of the gamma function, for x above 0.

    It takes the recurrence up to 10, and the asymptotic series from there (Abramowitz and Stegun, 6.3.5 and 6.3.18).
    """
    if not x > 0:
        return math.nan
    total = 0.0
    while x < 10:
        total -= 1 / x
        x += 1
    u = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))


@inlined
def _log1p_over(x: float) -> tuple[float, float]:
    """The ratio ln(1 + x)/x and its derivative. Near 0 each is a Taylor series, since the quotient would be 0/0."""
    ratio = 1 - x / 2 + x * x / 3 if x < 1e-5 else math.log1p(x) / x
    if x < 1e-4:
        return ratio, -0.5 + 2 * x / 3 - 0.75 * x * x
    return ratio, (1 / (1 + x) - ratio) / x


@compiled
def _rising(start: float, step: float, count: float) -> tuple[float, float, float]:
    """The sum of ln(start + j step) for j below `count`, and its derivatives by `start` and `step`.

    It is the log of a rising factorial, written so that it stays exact as the step goes to 0.
    """
    if count == 0:
        return 0.0, 0.0, 0.0
    if count <= _SUMMED and count == int(count):
        value = by_start = by_step = 0.0
        for j in range(int(count)):
            term = start + j * step
            value += math.log(term)
            by_start += 1 / term
            by_step += j / term
        return value, by_start, by_step
    relative_step = step / start
    value, slope = _rising_from_one(relative_step, count)
    return count * math.log(start) + value, (count - relative_step * slope) / start, slope / start


@inlined
def _rising_from_one(d: float, count: float) -> tuple[float, float]:
    """The sum of ln(1 + j d) for j below `count`, and its derivative by d, in whichever form keeps its digits."""
    if count * d < 1e-4:  # a series in d, since the gamma functions would cancel
        sum_of_j = count * (count - 1) / 2
        sum_of_squares = count * (count - 1) * (2 * count - 1) / 6
        value = d * sum_of_j - d * d * sum_of_squares / 2 + d**3 * sum_of_j * sum_of_j / 3
        return value, sum_of_j - d * sum_of_squares + d * d * sum_of_j * sum_of_j
    if d * _STIRLING < 1:  # Stirling's series, with the large terms cancelled by hand
        x = count * d
        value = (1 / d + count - 0.5) * math.log1p(x) - count - d * x / (12 * (1 + x))
        return value, (x - math.log1p(x)) / (d * d) - count / (2 * (1 + x)) - x * (2 + x) / (12 * (1 + x) ** 2)
    value = math.lgamma(1 / d + count) - math.lgamma(1 / d) + count * math.log(d)
    return value, count / d - (digamma(1 / d + count) - digamma(1 / d)) / (d * d)
