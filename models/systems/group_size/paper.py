"""The scenarios of figures 1 and 3 in McLellan et al. 2010, at the paper's own values and with no fit."""

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Floats
from allee.models.systems.group_size.curve import possible
from allee.models.systems.group_size.predation import Community

LARGEST = 300
FIGURE_1 = {"A": (0, False), "B": (0, True), "C": (1000, False), "D": (1000, True)}
"""By panel, the number of solitary primary prey and whether predators follow the number of groups."""
FIGURE_3 = (1, 2, 5, 10)
"""Group sizes at 300 animals."""


def community(primary_prey: float, linear: bool) -> Community:
    """The paper's predators and solitary primary prey, under a `linear` numerical response or a constant one."""
    return Community(
        search_rate=(1.0, 1.0),
        handling_time=(5.0, 5.0),
        other_groups=(primary_prey,),
        predators=0.0 if linear else 1.0,  # the paper does not give its constant number
        predators_per_group=1 / 50 if linear else 0.0,
        area=1000,
        days=30,
    )


def straight_line(herd: ArrayLike, at_largest: float) -> Floats:
    """Group size from 1 for the last animal to `at_largest` at 300 animals."""
    return possible(1 + (at_largest - 1) * (np.asarray(herd) - 1) / (LARGEST - 1), herd)
