"""Numbers in sentences."""

import pytest
from hypothesis import given, settings, strategies as st

from allee.models.shared.formatting import chance, number, percent


@pytest.mark.parametrize(
    ("share", "draws", "expected"),
    [
        (0, 4000, "<0.1%"),
        (1, 4000, ">99.9%"),
        (0, 200, "<2%"),
        (0.008, 4000, "0.8%"),
        (0.853, 4000, "85%"),
        (0.005, 200, "<2%"),
    ],
)
def test_chances(share, draws, expected):
    assert chance(share, draws) == expected


@settings(derandomize=True, max_examples=300)
@given(st.floats(0, 1), st.integers(1, 10**7))
def test_finite_draws_never_give_certainty(share, draws):
    assert 0 < float(chance(share, draws).strip("<>%")) < 100


@settings(derandomize=True, max_examples=300)
@given(st.floats(0, 1, exclude_min=True, exclude_max=True))
def test_a_proportion_is_never_rounded_to_an_end(share):
    assert 0 < float(percent(share).strip("<>%")) < 100


@settings(derandomize=True, max_examples=300)
@given(st.floats(-1e12, 1e12))
def test_numbers_keep_three_digits(value):
    assert float(number(value).replace(",", "")) == pytest.approx(value, rel=0.0051, abs=1e-300)
