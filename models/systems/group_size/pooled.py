"""The term that makes a Gaussian mixed model keep the slope of the pooled regression.

A mixed model reweights the rows, and so estimates another slope than least squares on all of them, as the paper does.
Its likelihood is the product of two factors: the density of the residuals, which alone speaks of the variances, and
the normal density of the generalised least-squares coefficients. Here the second factor is replaced by the density of
the ordinary least-squares coefficients under the same covariance. The maximum is then the pooled regression, and its
spread allows for the clusters. The two likelihoods are the same where every herd has the same design.

With Z = (1, x), r the residuals of the surveys' means, V their covariance and W their weights, each density comes from
a score and its covariance: Z'W r and Z'W V W Z for the ordinary coefficients, and Z'V⁻¹r and Z'V⁻¹Z for the
generalised. A *system* is such a pair in one array: the covariance's three entries, then the score's two.
"""

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined
from allee.models.systems.group_size.tables import UNIT, WEIGHT, X

_VARIANCE_1, _COVARIANCE, _VARIANCE_X, _SCORE_1, _SCORE_X = range(5)
"""The entries of a system."""
_W, _W_X, _INVERSE_1, _INVERSE_X, _INVERSE_R = range(5)
"""A herd's sums over its surveys: of W, W x, V⁻¹1, V⁻¹x and V⁻¹r."""


@compiled
def add_pooling(
    rows: Floats,
    herd_variance: float,
    precision: Floats,
    residual: Floats,
    pointwise: Floats,
    by_variance: Floats,
    gradient: Floats,
) -> float:
    """Add the log density of the ordinary coefficients, less that of the generalised ones, to the log-likelihood.

    Args:
        precision: That of each survey's mean, given its herd. Shape (surveys,), like the next three.
        residual: Each mean's distance from the curve.
        pointwise: The log-likelihoods, over which the term is spread evenly.
        by_variance: The derivatives by the variance of each mean, to which the term's are added.
        gradient: That by the parameters. The term's derivatives by the intercept and the slope are added.

    Returns:
        The term's derivative by `herd_variance`.
    """
    total_weight, centre, squares = _moments_of_x(rows)
    ordinary, general, herd_sums = _systems(rows, centre, herd_variance, precision, residual)
    ordinary_solution = _solve(ordinary, ordinary[_SCORE_1], ordinary[_SCORE_X])
    general_solution = _solve(general, general[_SCORE_1], general[_SCORE_X])

    distances = (
        ordinary_solution[0] * ordinary[_SCORE_1]
        + ordinary_solution[1] * ordinary[_SCORE_X]
        - general_solution[0] * general[_SCORE_1]
        - general_solution[1] * general[_SCORE_X]
    )
    log_determinants = np.log(_determinant(ordinary) * _determinant(general))
    term = np.log(total_weight * squares) - (distances + log_determinants) / 2
    for j in range(len(rows)):
        pointwise[j] += term / len(rows)

    by_intercept = total_weight * ordinary_solution[0] - general[_SCORE_1]
    gradient[0] += by_intercept
    gradient[1] += squares * ordinary_solution[1] - general[_SCORE_X] + centre * by_intercept

    by_herd_variance = 0.0
    start = 0
    while start < len(rows):
        end = herd_end(rows, start)
        sums = herd_sums[start]
        from_ordinary = _by_ordinary(ordinary, ordinary_solution, sums[_W], sums[_W_X])
        from_general = _by_general(general, general_solution, sums[_INVERSE_1], sums[_INVERSE_X], sums[_INVERSE_R])
        by_herd_variance += from_ordinary + from_general
        for j in range(start, end):
            x = rows[j, X] - centre
            weight = rows[j, WEIGHT]
            by_variance[j] += weight * weight * _by_ordinary(ordinary, ordinary_solution, 1.0, x)
            # 1, x and the residual, each less the part that the herd's effect takes up.
            own_1 = 1 - herd_variance * sums[_INVERSE_1]
            own_x = x - herd_variance * sums[_INVERSE_X]
            own_r = residual[j] - herd_variance * sums[_INVERSE_R]
            by_variance[j] += precision[j] * precision[j] * _by_general(general, general_solution, own_1, own_x, own_r)
        start = end
    return by_herd_variance


@inlined
def herd_end(rows: Floats, start: int) -> int:
    """The row after the last of the herd that begins at row `start`."""
    end = start + 1
    while end < len(rows) and rows[end, UNIT] == rows[start, UNIT]:
        end += 1
    return end


@inlined
def _moments_of_x(rows: Floats) -> tuple[float, float, float]:
    """The total weight, the weighted mean of x, and the weighted sum of squares about that mean."""
    total_weight = 0.0
    centre = 0.0
    for j in range(len(rows)):
        total_weight += rows[j, WEIGHT]
        centre += rows[j, WEIGHT] * rows[j, X]
    centre /= total_weight
    squares = 0.0
    for j in range(len(rows)):
        x = rows[j, X] - centre
        squares += rows[j, WEIGHT] * x * x
    return total_weight, centre, squares


@inlined
def _systems(
    rows: Floats, centre: float, herd_variance: float, precision: Floats, residual: Floats
) -> tuple[Floats, Floats, Floats]:
    """The ordinary and the generalised system, with x about its `centre`, and each herd's sums in its first row."""
    ordinary = np.zeros(5)
    general = np.zeros(5)
    herd_sums = np.zeros((len(rows), 5))
    start = 0
    while start < len(rows):
        end = herd_end(rows, start)
        sums = herd_sums[start]
        # The diagonal of V: each survey alone.
        for j in range(start, end):
            x = rows[j, X] - centre
            weight = rows[j, WEIGHT]
            _add(ordinary, weight * weight / precision[j], weight * residual[j], 1.0, x)
            _add(general, precision[j], precision[j] * residual[j], 1.0, x)
            sums[_W] += weight
            sums[_W_X] += weight * x
            sums[_INVERSE_1] += precision[j]
            sums[_INVERSE_X] += precision[j] * x
            sums[_INVERSE_R] += precision[j] * residual[j]
        # What the herd's effect adds to V, and by the Sherman-Morrison formula takes from its inverse.
        shrinkage = 1 / (1 + herd_variance * sums[_INVERSE_1])
        correction = -herd_variance * shrinkage
        _add(ordinary, herd_variance, 0.0, sums[_W], sums[_W_X])
        _add(general, correction, correction * sums[_INVERSE_R], sums[_INVERSE_1], sums[_INVERSE_X])
        sums[_INVERSE_1] *= shrinkage
        sums[_INVERSE_X] *= shrinkage
        sums[_INVERSE_R] *= shrinkage
        start = end
    return ordinary, general, herd_sums


@compiled
def _add(system: Floats, variance: float, score: float, first: float, second: float) -> None:
    """For the vector z = (first, second), add `variance` × z z' to the covariance and `score` × z to the score."""
    system[_VARIANCE_1] += variance * first * first
    system[_COVARIANCE] += variance * first * second
    system[_VARIANCE_X] += variance * second * second
    system[_SCORE_1] += score * first
    system[_SCORE_X] += score * second


@compiled
def _determinant(system: Floats) -> float:
    """The determinant of a system's covariance."""
    return system[_VARIANCE_1] * system[_VARIANCE_X] - system[_COVARIANCE] ** 2


@compiled
def _solve(system: Floats, first: float, second: float) -> tuple[float, float]:
    """The inverse of a system's covariance times the vector (first, second), by Cramer's rule."""
    determinant = _determinant(system)
    return (
        (system[_VARIANCE_X] * first - system[_COVARIANCE] * second) / determinant,
        (system[_VARIANCE_1] * second - system[_COVARIANCE] * first) / determinant,
    )


@compiled
def _by_ordinary(system: Floats, solution: tuple[float, float], first: float, second: float) -> float:
    """The derivative of the ordinary log density by a variance that adds z z' to its covariance.

    z is (`first`, `second`), and `solution` is the inverse of that covariance times the score.
    """
    inverse_z = _solve(system, first, second)
    return ((solution[0] * first + solution[1] * second) ** 2 - inverse_z[0] * first - inverse_z[1] * second) / 2


@compiled
def _by_general(system: Floats, solution: tuple[float, float], first: float, second: float, residual: float) -> float:
    """The derivative of minus the generalised log density by a variance that adds u u' to V.

    `first`, `second` and `residual` are u'V⁻¹ times 1, x and r. `solution` is the inverse covariance times the score.
    """
    inverse_z = _solve(system, first, second)
    unexplained = residual - solution[0] * first - solution[1] * second
    return (unexplained**2 - residual**2 + inverse_z[0] * first + inverse_z[1] * second) / 2
