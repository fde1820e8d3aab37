"""What a manager wants of a population, and can do about it."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import InputError, unknown_name
from allee.models.arrays import Floats


@dataclass(frozen=True)
class Objective:
    """A derived quantity should be at least, or at most, `target`. A draw in which it has no value fails.

    With `also`, a draw must meet that second objective too.
    """

    quantity: str
    goal: Literal["at_least", "at_most"]
    target: float
    also: "Objective | None" = None

    def __post_init__(self) -> None:
        if self.goal not in ("at_least", "at_most"):
            raise unknown_name("goal", self.goal, ("at_least", "at_most"))
        if isinstance(self.target, bool) or not isinstance(self.target, Real) or not np.isfinite(self.target):
            raise InputError(f"The target of an objective must be a number, not {self.target!r}.")

    @property
    def parts(self) -> tuple["Objective", ...]:
        return (self, *self.also.parts) if self.also else (self,)

    def met(self, outcome: Floats) -> NDArray[np.bool_]:
        """Whether each `outcome` of this objective's own quantity reaches the target."""
        return outcome >= self.target if self.goal == "at_least" else outcome <= self.target


@dataclass(frozen=True)
class Lever:
    """A numeric setting that a manager can move.

    Attributes:
        label: A noun phrase that fits "bring the ... to 300".
        now: Its value when nothing is done.
        furthest: The strongest action worth considering, on either side of `now`.
        shown: Its range in the what-if panel, which shows the first two levers that have one. Where it reaches past
            `now` on the other side, it is also searched for the margin that the population has in hand.
        whole: Whether it counts animals.
        either_way: Whether a move to either side may help. Both are then searched, and no margin is claimed.
    """

    setting: str
    label: str
    now: float
    furthest: float
    shown: tuple[float, float] | None = None
    whole: bool = False
    unit: str = ""
    either_way: bool = False

    def changes(self, value: float) -> dict[str, float]:
        """The scenario in which it stands at `value`."""
        return {self.setting: value}
