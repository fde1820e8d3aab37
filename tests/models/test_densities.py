import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

from allee.models.shared import densities

DISPERSIONS = (0.0, 1e-10, 3e-7, 2e-5, 1e-3, 0.3, 8.0)


def assert_slopes(function, fixed, values):
    slopes = function(*fixed, *values)[1:]
    for i, value in enumerate(values):
        step = 1e-5 * value if value > 1e-3 else 1e-7
        at = [function(*fixed, *values[:i], value + k * step, *values[i + 1 :])[0] for k in range(3)]
        assert slopes[i] == pytest.approx((4 * at[1] - 3 * at[0] - at[2]) / (2 * step), rel=2e-4, abs=1e-4)


def test_normal_poisson_and_digamma_equal_scipy():
    assert densities.normal(1.3, 0.2, 0.7)[0] == pytest.approx(stats.norm.logpdf(1.3, 0.2, 0.7))
    assert_slopes(densities.normal, (1.3,), (0.2, 0.7))
    for y in (0.0, 3.0, 400.0):
        assert densities.poisson(y, 7.5)[0] == pytest.approx(stats.poisson.logpmf(y, 7.5))
        assert_slopes(densities.poisson, (y,), (7.5,))
    for x in np.geomspace(1e-4, 1e6, 30):
        assert densities.digamma(x) == pytest.approx(special.digamma(x), rel=1e-11)


@pytest.mark.parametrize("dispersion", DISPERSIONS)
@pytest.mark.parametrize("y", [0.0, 1.0, 12.0, 90.0])
def test_the_negative_binomial_passes_smoothly_into_the_poisson(y, dispersion):
    mean = 20.0
    if dispersion < 1e-3:  # SciPy loses digits here, so the product is taken term by term
        rise = sum(math.log1p(j * dispersion) for j in range(int(y)))
        fall = (y + 1 / dispersion) * math.log1p(dispersion * mean) if dispersion else mean
        expected = rise + y * math.log(mean) - fall - math.lgamma(y + 1)
    else:
        expected = stats.nbinom.logpmf(y, 1 / dispersion, 1 / (1 + dispersion * mean))
    assert densities.negative_binomial(y, mean, dispersion)[0] == pytest.approx(expected, abs=1e-9)
    assert_slopes(densities.negative_binomial, (y,), (mean, dispersion))


@pytest.mark.parametrize("dispersion", DISPERSIONS)
@pytest.mark.parametrize(("y", "n"), [(0, 5), (5, 5), (3, 40), (70, 100)])
def test_the_beta_binomial_equals_exact_fractions(y, n, dispersion):
    p, d = Fraction(3, 10), Fraction(dispersion)
    hits, misses, both = (math.prod(a + j * d for j in range(k)) for a, k in ((p, y), (1 - p, n - y), (1, n)))
    found = densities.beta_binomial(float(y), float(n), 0.3, dispersion)
    assert found[0] == pytest.approx(math.log(math.comb(n, y) * hits * misses / both), abs=1e-9)
    assert_slopes(densities.beta_binomial, (float(y), float(n)), (0.3, dispersion))


def test_certain_outcomes_have_a_log_density_of_zero_and_impossible_ones_no_finite_value():
    assert densities.beta_binomial(30.0, 30.0, 1.0, 0.2)[0] == pytest.approx(0, abs=1e-12)
    assert densities.negative_binomial(0.0, 0.0, 0.2)[0] == 0
    assert not np.isfinite(densities.beta_binomial(30.0, 40.0, 0.0, 0.2)[0])
    assert not np.isfinite(densities.poisson(2.0, 0.0)[0])
