"""The shared searches, against closed forms, SciPy and brute force."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from allee.models.kernels import compiled
from allee.models.shared import roots
from allee.models.shared.roots import compiled_bisect, compiled_false_position


@compiled
def _gap(x, power, target):
    return x**power - target


@compiled
def _is_above(x, power, target):
    return _gap(x, power, target) > 0


@compiled
def _roots_by_both_methods(power, target):
    _, above = compiled_bisect(_is_above, 0.0, 10.0, 50, (power, target))
    at_ten = _gap(10.0, power, target)
    return above, compiled_false_position(_gap, 0.0, -target, 10.0, at_ten, 1e-12, (power, target))


@pytest.mark.parametrize("side", [1, -1])
def test_bisection_keeps_the_root_between_a_failing_and_a_holding_end(side):
    failing, holding = roots.bisect(lambda x: x * x > 2, 0.0, 2.0 * side, 30)
    assert failing**2 <= 2 < holding**2
    assert holding - failing == approx(side * 2 / 2**30)


def test_false_position_agrees_with_scipy_in_few_tries_where_the_plain_method_stalls():
    tried = []

    def gap(x):
        tried.append(x)
        return x**10 - 1

    found = roots.false_position(gap, 0.0, -1.0, 1.3, 1.3**10 - 1, 1e-12)
    assert len(tried) < 20
    assert found == approx(brentq(gap, 0, 1.3), abs=1e-11)


def test_compiled_callers_find_the_root_and_are_kept_between_runs():
    assert _roots_by_both_methods(3.0, 5.0) == approx((5 ** (1 / 3),) * 2, abs=1e-11)
    (signature,) = _roots_by_both_methods.signatures
    assert _roots_by_both_methods._cache.load_overload(signature, _roots_by_both_methods.targetctx) is not None


def test_each_draw_gets_the_start_of_its_own_window_or_infinity():
    starts = np.array([-1.0, 0.3, 2.7, 8.1, 11.0])
    found = roots.least_each(lambda x: (x >= starts) & (x < starts + 1.5), np.arange(11.0))
    assert found == approx([0.0, 0.3, 2.7, 8.1, math.inf], abs=1e-9)


@pytest.mark.parametrize("needed", [0, 1, 2, 17, 64, 65, 999, 1000])
def test_the_least_whole_number_is_exact(needed):
    assert roots.least_whole(lambda count: count >= needed, [0, 64, 1000]) == needed


def test_the_least_whole_number_is_found_though_more_fails_again():
    assert roots.least_whole(lambda count: 37 <= count < 90, [0, 16, 64, 256]) == 37
    assert roots.least_whole(lambda count: count > 256, [0, 16, 64, 256]) is None


def test_a_rough_whole_number_is_enough_and_within_its_part():
    needs = range(1, 100_000, 997)
    found = [roots.least_whole(needed.__le__, [0, 100_000], one_part_in=200) for needed in needs]
    assert all(needed <= rough <= needed + rough // 200 for needed, rough in zip(needs, found, strict=True))
    assert found != list(needs)


def test_rounded_bisection_ends_on_neighbours():
    def midpoint(failing, holding):
        return round((failing + holding) / 2, 2)

    assert roots.bisect_rounded(lambda x: x < math.pi, 10.0, 0.0, midpoint) == (3.15, 3.14)
