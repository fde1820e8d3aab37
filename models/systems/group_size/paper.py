"""The scenarios of figures 1 and 3 in McLellan et al. 2010, at the paper's own values and with no fit."""

from typing import Any

import numpy as np

from allee.models.arrays import Floats
from allee.models.systems.group_size.curve import possible
from allee.models.systems.group_size.predation import Community

LARGEST = 300
FIGURE_1 = {"A": (0, False), "B": (0, True), "C": (1000, False), "D": (1000, True)}
"""By panel, the number of solitary primary prey and whether predators follow the number of groups."""
FIGURE_3 = (1, 2, 5, 10)
"""Group sizes at 300 animals."""


def community(primary_prey: float, linear: bool) -> Community:
    """The paper does not give its constant number of predators. Here it is one."""
    return Community(
        (1.0, 1.0), (5.0, 5.0), (primary_prey,), 0.0 if linear else 1.0, 1 / 50 if linear else 0.0, 1000, 30
    )


def straight_line(herd: Any, at_largest: float) -> Floats:
    """Group size from 1 for the last animal to `at_largest` at 300 animals."""
    return possible(1 + (at_largest - 1) * (np.asarray(herd) - 1) / (LARGEST - 1), herd)
