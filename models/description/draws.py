"""What goes into a forward model, and what comes out."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Findings
from allee.models.description.forms import FormDraws
from allee.models.description.settings import Setting, distribution, settings_of
from allee.models.description.units import is_whole_by_default

Source = Literal["mle", "bootstrap", "posterior", "stated"]


def stream(seed: int, *path: str | int) -> np.random.Generator:
    """The random numbers for one named purpose. They depend on nothing else, and so not on the number of cores."""
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in path]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@lru_cache(maxsize=64)
def _quantiles(value: str, entry: Setting, levels: bytes) -> Floats:
    """The quantiles of an uncertain setting at `levels`, which are the bytes of an array so that they can be a key.

    They are cached, since every scenario of a decision asks for the same ones.
    """
    return distribution(value, entry).quantile(np.frombuffer(levels))


def evenly(count: int, wanted: int) -> NDArray[np.intp]:
    """`wanted` positions spread over `count`."""
    return np.linspace(0, count - 1, wanted).astype(np.intp)


def setting_key(name: str, position: int | None) -> str:
    """The name under which a setting's draws are kept: "survival", or "survival[2]" for the second item of a tuple."""
    return name if position is None else f"{name}[{position + 1}]"


@dataclass(frozen=True, eq=False)
class Draws:
    """Joint draws of all parameters: `draws["name"][i]` belongs with the i-th value of every other name.

    The source "mle" is the single best estimate, at which uncertain settings take their medians.

    Attributes:
        index: The number of each draw or resample. Rivals refitted to one resample share its number.
        loglik: For "mle" and "bootstrap", the maximised log-likelihood behind each draw.
        rivals: The model's rivals, each with its own draws from the same source.
        findings: What `Model.examine` found.
        supplied: Draws from elsewhere, such as another fit, that stand in for `Uncertain` settings.
        assumptions: The uncertain settings drawn so far, which `assumed` records.
        forms: The forms of the model that are weighed, this one first. Thinning leaves their draws as they are.
    """

    values: Mapping[str, Floats]
    source: Source
    seed: int
    index: NDArray[np.intp]
    loglik: Floats | None = None
    rivals: Mapping[str, "Rival"] = field(default_factory=dict)
    findings: Findings | None = None
    supplied: Mapping[str, Floats] = field(default_factory=dict)
    assumptions: dict[str, Floats] = field(default_factory=dict)
    forms: Mapping[str, FormDraws] = field(default_factory=dict)

    @property
    def companions(self) -> Mapping[str, "Rival"]:
        """The first name of `rivals`."""
        return self.rivals

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    @property
    def is_point(self) -> bool:
        """Whether this is one set of values, with no uncertainty to carry."""
        return self.source == "mle" or (self.source == "stated" and len(self) == 1)

    def matrix(self, names: Sequence[str] | None = None) -> Floats:
        """Shape (draws, parameters), as kernels want them: all the parameters, or those in `names`."""
        return np.column_stack([self.values[name] for name in names or self.values])

    def rng(self, *purpose: str | int) -> np.random.Generator:
        """Random numbers for a named `purpose`, the same in every scenario, so that only their settings differ."""
        return stream(self.seed, "propagation", *purpose)

    def assumed(self, owner: Any, name: str, position: int | None = None) -> Floats:
        """One value per draw of a setting that may be a distribution.

        Args:
            owner: The model that has the setting.
            name: The name of the setting.
            position: Which item, if the setting is a tuple.
        """
        value = getattr(owner, name)
        if position is not None:
            value = value[position]
        key = setting_key(name, position)
        if key in self.supplied and not self.is_point:
            order = self.rng("supplied").permutation(len(self.supplied[key]))  # one order, so joint draws stay joint
            self.assumptions[key] = self.supplied[key][order[self.index % len(order)]]
        elif isinstance(value, str):
            entry = settings_of(type(owner))[name]
            self.assumptions[key] = _quantiles(value, entry, self.uniform(key).tobytes()).copy()
        else:
            return np.full(len(self), float(value))
        return self.assumptions[key]

    def uniform(self, purpose: str) -> Floats:
        """One uniform number per draw for a named `purpose`, kept through thinning; 0.5 for a point."""
        if self.is_point:
            return np.full(len(self), 0.5)
        return self.rng(purpose).random(self.index.max(initial=0) + 1)[self.index]

    def thinned(self, most: int) -> "Draws":
        """At most `most` draws, evenly spaced."""
        if len(self) <= most:
            return self
        return self.taken(evenly(len(self), most))

    def repeated(self, most: int) -> "Draws":
        """Each draw as many times in a row as gives at most `most` in all."""
        return self.taken(np.repeat(np.arange(len(self)), max(most // len(self), 1)))

    def as_futures(self, most: int) -> "Draws":
        """One draw for each of at most `most` simulated futures: thinned if there are more, and repeated if fewer."""
        return self.thinned(most).repeated(most)

    def taken(self, keep: NDArray[np.intp]) -> "Draws":
        """The draws at the positions in `keep`."""
        return replace(
            self,
            values={name: values[keep] for name, values in self.values.items()},
            index=self.index[keep],
            loglik=None if self.loglik is None else self.loglik[keep],
            assumptions={},
        )


@dataclass(frozen=True, eq=False)
class Rival:
    """A rival `allee.Model`, fitted to the same table.

    `weight` is its share of the support; the main model has the rest. It is
    `settled` if its refits can measure its uncertainty.
    """

    model: Any
    data: Dataset
    draws: Draws
    weight: float
    reliable: bool
    settled: bool


@dataclass(frozen=True, eq=False)
class Quantity:
    """A derived quantity, with one value per draw.

    No draw is ever dropped. Infinity means that no amount suffices, and counts in the interval. NaN means that the
    quantity does not exist in that draw; the interval is then for the draws in which it does, and says so.
    A single value from many draws is an answer that allows for them all, and has no interval.

    Attributes:
        unit: "proportion" is shown to readers as a percentage.
        probability: The values are 0 or 1, or chances, and the answer is their mean over the draws.
        if_infinite: What infinity means, as a clause: "no number of males reaches the target".
        if_missing: What NaN means, as a clause: "there is no threshold".
        resolution: For a share of simulated runs, one over their number. A share of 0 is shown as a bound.
        observed: The values that stay within what the data cover. An estimate outside them, other than 0, is warned of.
        minor: Keep it out of the main table and the warnings. It is still saved and listed in full output.
        whole: Whether it counts things that come whole, so that a manager reads 13 and not 13.3. By default, true
            if the unit is a usual one for animals, such as "animals", "females" or "pairs".
    """

    values: Floats
    unit: str = ""
    label: str = ""
    probability: bool = False
    if_infinite: str = "it has no finite value"
    if_missing: str = "it does not exist"
    resolution: float = 0.0
    minor: bool = False
    observed: tuple[float, float] | None = None
    whole: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values, dtype=float))
        if self.whole is None:
            object.__setattr__(self, "whole", is_whole_by_default(self.unit))
