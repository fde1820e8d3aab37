"""The design of a set of feeding trials, and access to the columns of their `Dataset`."""

from dataclasses import dataclass

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.systems.functional_response.likelihood import EATEN, EFFECTIVE_TRIALS, ERRORS, OFFERED, PREY

REACH = 1.5
"""The factor by which a density that is compared may lie beyond those offered to a group."""


@dataclass(frozen=True)
class Design:
    """What the trials offered. It names the parameters, scales their priors and gives the densities of the answer.

    Attributes:
        groups: Their labels, in the order of the table. An ungrouped table has one, which is empty.
        lowest: The lowest density above 0 of each kind of prey; likewise `typical`, the median, and `highest`.
        predators: The median number in a trial.
        exposure: The median of predators × duration.
        pooled: A parameter that all groups share, to test whether they differ in it.
        means: Whether each row is a mean of trials, with its standard error.
        spans: For each group and then each kind of prey, the lowest density above 0 and the highest.
        shares_ends: Whether all groups are compared at the ends of the table, as in fits saved before format 4.
    """

    groups: tuple[str, ...] = ("",)
    lowest: tuple[float, ...] = (1.0,)
    typical: tuple[float, ...] = (10.0,)
    highest: tuple[float, ...] = (100.0,)
    predators: float = 1.0
    exposure: float = 1.0
    pooled: str = ""
    means: bool = False
    spans: tuple[tuple[tuple[float, float], ...], ...] = ()
    shares_ends: bool = False

    @classmethod
    def without_trials(cls, names: list[str]) -> "Design":
        """The design for stated values: as many kinds of prey as there are numbered attack rates among `names`."""
        numbered = sum(name.removeprefix("attack_rate_").isdigit() for name in names)
        kinds = max(numbered, 1)
        return cls(lowest=cls.lowest * kinds, typical=cls.typical * kinds, highest=cls.highest * kinds)

    @property
    def kinds(self) -> int:
        """The number of kinds of prey."""
        return len(self.typical)

    def span(self, group: str, kind: int) -> tuple[float, float]:
        """The lowest and highest densities of one kind of prey that were offered to one group."""
        if len(self.groups) == 1:
            return self.lowest[kind], self.highest[kind]
        return self.spans[self.groups.index(group)][kind]

    def comparable_span(self, group: str, kind: int) -> tuple[float, float]:
        """The ends of the whole table, so that groups can be compared, but a group's own where it falls far short."""
        if self.shares_ends:
            return self.lowest[kind], self.highest[kind]
        low, high = self.span(group, kind)
        if low <= REACH * self.lowest[kind]:
            low = self.lowest[kind]
        if REACH * high >= self.highest[kind]:
            high = self.highest[kind]
        return low, high

    def numbered(self, base: str, kind: int) -> str:
        """A name for one kind of prey: `attack_rate`, or `attack_rate_1` for the first of several."""
        return base if self.kinds == 1 else f"{base}_{kind + 1}"

    def grouped(self, name: str, group: str) -> str:
        """A name for one group: `attack_rate[large]`, unless there are no groups or they share that parameter."""
        if group and name != self.pooled:
            return f"{name}[{group}]"
        return name


def design_of(data: Dataset) -> Design:
    return data.extras["design"]


def of_group(data: Dataset, group: str) -> Dataset:
    """The trials of the group with this label."""
    code = design_of(data).groups.index(group)
    return data.with_rows(data.rows[data["group"] == code])


def predators_vary(data: Dataset) -> bool:
    """Whether the number of predators varies, so that interference could show. One or fewer has no neighbours."""
    return bool(np.ptp(np.maximum(data["predators"], 1)))


def offered(data: Dataset) -> Floats:
    """The density of prey at the start, of shape (rows, kinds of prey)."""
    return data.rows[:, _block(data, OFFERED)]


def eaten(data: Dataset) -> Floats:
    """The number of prey eaten, or its mean, of shape (rows, kinds of prey)."""
    return data.rows[:, _block(data, EATEN)]


def standard_errors(data: Dataset) -> Floats:
    """The standard error of each mean, of shape (rows, kinds of prey). Only a table of means has them."""
    return data.rows[:, _block(data, ERRORS)]


def effective_trials(data: Dataset) -> Floats:
    """The weight of each mean, of shape (rows, kinds of prey). Only a table of means has them."""
    return data.rows[:, _block(data, EFFECTIVE_TRIALS)]


def as_eaten(data: Dataset, values: np.ndarray) -> dict[str, Floats]:
    """New numbers eaten, of shape (rows, kinds of prey), by the names of their columns."""
    return dict(zip(data.names[_block(data, EATEN)], values.T, strict=True))


def _block(data: Dataset, block: int) -> slice:
    """The columns of a block, which has one for each kind of prey."""
    kinds = design_of(data).kinds
    return slice(PREY + block * kinds, PREY + (block + 1) * kinds)
