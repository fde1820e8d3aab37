"""The disc equation for any number of prey that live in groups.

A predator meets groups, not animals, and kills one animal at a meeting. With G[i] groups of prey i in an area A, it
kills prey i at the rate

    a[i] G[i] / A  /  (1 + Σ a[k] h[k] G[k] / A)    per day,

for search rates a in km² per predator per day and handling times h in days per kill. With one a and one h this is
equation 2 of McLellan et al. 2010.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from allee.models.arrays import Floats
from allee.models.systems.group_size.curve import Shape, covariate, curve, possible


@dataclass(frozen=True, eq=False)
class Community:
    """The predators and the other prey. Values are numbers, or arrays with one per draw.

    Attributes:
        search_rate: For the herd, and then each other prey. Likewise `handling_time`.
        other_groups: The number of groups of each other prey.
        predators: Their number under a constant (type 0) numerical response, and otherwise 0.
        predators_per_group: Their number per group of all prey under a linear (type I) response, and otherwise 0.
    """

    search_rate: Sequence[Any]
    handling_time: Sequence[Any]
    other_groups: Sequence[Any]
    predators: Any
    predators_per_group: Any
    area: float
    days: float

    def predation_rate(self, herd: Any, group_size: Any) -> Floats:
        """Animals of the herd killed in `days`, per animal in it."""
        groups = [herd / group_size, *self.other_groups]
        handling = sum(a * h * n for a, h, n in zip(self.search_rate, self.handling_time, groups, strict=True))
        predators = self.predators + self.predators_per_group * sum(groups)
        return predators * self.days * self.search_rate[0] * groups[0] / (self.area + handling) / herd

    def without_prey(self, share: Any) -> "Community":
        return replace(self, other_groups=[groups * (1 - share) for groups in self.other_groups])


@dataclass(frozen=True, eq=False)
class Herd:
    """A herd's curve of group size, and the community that it lives in. Its methods give one value per draw."""

    shape: Shape
    intercept: Any
    slope: Any
    community: Community

    def fitted(self, size: Any) -> Floats:
        """The curve itself, which may leave the sizes that a group can have."""
        return curve(self.intercept, self.slope, covariate(self.shape, size), self.shape == "power")[0]

    def group_size(self, size: Any) -> Floats:
        return possible(self.fitted(size), size)

    def predation_rate(self, size: Any, grouped_as: float | None = None) -> Floats:
        """The share of a herd of `size` that is killed in the community's `days`.

        With `grouped_as`, groups stay as they are in a herd of that size. They still cannot outnumber the herd, so
        that limit, which raises the risk for the last few animals whatever the slope, is not put down to the curve.
        """
        fitted = self.fitted(size if grouped_as is None else grouped_as)
        return self.community.predation_rate(size, possible(fitted, size))
