"""The disc equation for any number of prey that live in groups.

A predator meets groups, not animals, and kills one animal at a meeting. With G[i] groups of prey i in an area A, it
kills prey i at the rate

    a[i] G[i] / A  /  (1 + Σ a[k] h[k] G[k] / A)    per day,

for search rates a in km² per predator per day and handling times h in days per kill. With one a and one h this is
equation 2 of McLellan et al. 2010.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from allee.models.arrays import Floats
from allee.models.systems.group_size.curve import Shape, covariate, curve, possible

PerDraw = float | Floats
"""One number for all draws, or an array with one for each."""


@dataclass(frozen=True, eq=False)
class Community:
    """The predators of a herd, and the other prey that they hunt.

    Attributes:
        search_rate: For the herd, and then each other prey. Likewise `handling_time`.
        other_groups: The number of groups of each other prey.
        predators: Their number under a constant (type 0) numerical response, and otherwise 0.
        predators_per_group: Their number per group of all prey under a linear (type I) response, and otherwise 0.
        area: The km² that they all share.
        days: The period over which a predation rate is counted.
    """

    search_rate: Sequence[PerDraw]
    handling_time: Sequence[PerDraw]
    other_groups: Sequence[PerDraw]
    predators: PerDraw
    predators_per_group: PerDraw
    area: float
    days: float

    def predation_rate(self, herd: PerDraw, group_size: PerDraw) -> Floats:
        """Animals of the herd killed in `days`, per animal in it."""
        groups = [herd / group_size, *self.other_groups]
        handling = sum(a * h * n for a, h, n in zip(self.search_rate, self.handling_time, groups, strict=True))
        predators = self.predators + self.predators_per_group * sum(groups)
        kills = predators * self.days * self.search_rate[0] * groups[0] / (self.area + handling)
        return np.asarray(kills / herd)

    def without_prey(self, share: PerDraw) -> "Community":
        """This community once a `share` of each other prey is removed."""
        return replace(self, other_groups=[groups * (1 - share) for groups in self.other_groups])


@dataclass(frozen=True, eq=False)
class Herd:
    """A herd's curve of group size, and the community that it lives in. Its methods give one value per draw."""

    shape: Shape
    intercept: PerDraw
    slope: PerDraw
    community: Community

    def fitted(self, size: PerDraw) -> Floats:
        """The curve itself, which may leave the sizes that a group can have."""
        mean, _ = curve(self.intercept, self.slope, covariate(self.shape, size), self.shape == "power")
        return mean

    def group_size(self, size: PerDraw) -> Floats:
        """The mean group size in a herd of `size`, kept between one animal and the whole herd."""
        return possible(self.fitted(size), size)

    def predation_rate(self, size: PerDraw, grouped_as: float | None = None) -> Floats:
        """The share of a herd of `size` that is killed in the community's `days`.

        With `grouped_as`, groups stay as they are in a herd of that size. They still cannot outnumber the herd, so
        that limit, which raises the risk for the last few animals whatever the slope, is not put down to the curve.
        """
        fitted = self.fitted(size if grouped_as is None else grouped_as)
        return self.community.predation_rate(size, possible(fitted, size))
