"""What the trials offered, apart from what was eaten."""

from dataclasses import dataclass

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.systems.functional_response.likelihood import PREY


@dataclass(frozen=True)
class Design:
    """It names the parameters, scales the default priors and gives the default densities of the answer.

    Attributes:
        groups: Their labels, in the order of the table. An ungrouped table has one, which is empty.
        lowest: The lowest density above 0 of each kind of prey; likewise `typical`, the median, and `highest`.
        predators: The median number in a trial.
        exposure: The median of predators × duration.
        pooled: A parameter that all groups share, to test whether they differ in it.
        means: Whether each row is a mean of trials, with its standard error.
    """

    groups: tuple[str, ...] = ("",)
    lowest: tuple[float, ...] = (1.0,)
    typical: tuple[float, ...] = (10.0,)
    highest: tuple[float, ...] = (100.0,)
    predators: float = 1.0
    exposure: float = 1.0
    pooled: str = ""
    means: bool = False

    @classmethod
    def without_trials(cls, names: list[str]) -> "Design":
        """For stated values: as many kinds of prey as there are numbered attack rates among `names`."""
        kinds = max(sum(name.removeprefix("attack_rate_").isdigit() for name in names), 1)
        return cls(lowest=cls.lowest * kinds, typical=cls.typical * kinds, highest=cls.highest * kinds)

    @property
    def kinds(self) -> int:
        return len(self.typical)

    def numbered(self, base: str, kind: int) -> str:
        """`attack_rate`, or `attack_rate_1` for the first of several prey."""
        return base if self.kinds == 1 else f"{base}_{kind + 1}"

    def grouped(self, name: str, group: str) -> str:
        return f"{name}[{group}]" if group and name != self.pooled else name


def design_of(data: Dataset) -> Design:
    return data.extras["design"]


def of_group(data: Dataset, group: str) -> Dataset:
    return data.with_rows(data.rows[data["group"] == design_of(data).groups.index(group)])


def predators_vary(data: Dataset) -> bool:
    """Whether interference could show. One predator or fewer has no neighbours."""
    return bool(np.ptp(np.maximum(data["predators"], 1)))


def offered(data: Dataset) -> Floats:
    """Shape (rows, kinds of prey)."""
    return data.rows[:, PREY : PREY + design_of(data).kinds]


def eaten(data: Dataset) -> Floats:
    """Shape (rows, kinds of prey)."""
    kinds = design_of(data).kinds
    return data.rows[:, PREY + kinds : PREY + 2 * kinds]


def standard_errors(data: Dataset) -> Floats:
    """Of means, with shape (rows, kinds of prey)."""
    return data.rows[:, PREY + 2 * design_of(data).kinds : -1]
