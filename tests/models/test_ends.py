"""The ends of a table, and how often the raw checks that use them cry wolf."""

import runpy

import numpy as np
import pytest
from support import ROOT

from allee.models.shared.ends import agreeing_range, ends_of


@pytest.mark.parametrize(
    ("values", "ends"),
    [
        (np.arange(100.0), [(0, 9), (90, 99)]),
        (np.arange(12.0), [(0, 2), (9, 11)]),
        ([1.0, 2, 3], [(1, 1), (3, 3)]),
        ([1.0, 5, 5, 5, 5, 5, 5, 9], [(1, 1), (9, 9)]),
        ([4.0, 4, 4], [(4, 4)]),
    ],
)
def test_the_ends_never_overlap(values, ends):
    assert ends_of(np.array(values), fewest=3) == ends


def test_the_range_is_bonferronis_with_a_tenth_to_spare():
    assert agreeing_range(10, 1, figures=5) == pytest.approx((10 - 1 - 3.0902, 10 + 1 + 3.0902), abs=1e-3)


@pytest.mark.slow
def test_suitable_models_seldom_disagree_with_their_tables():
    study = runpy.run_path(str(ROOT / "benchmarks" / "raw_means.py"))
    alarms = [study["false_alarms"](design, 20) for design in study["DESIGNS"]]
    assert sum(alarms) <= 0.05 * 20 * len(alarms)
