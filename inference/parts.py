"""Putting together the fits of independent parts, such as herds fitted apart, so that time grows linearly in them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee.inference.likelihood import Likelihood
from allee.models.arrays import Floats
from allee.models.description.draws import stream

_JOINED: dict[str, Callable[..., NDArray[Any]]] = {
    "diverging": np.any,
    "energy": np.sum,
    "lp": np.sum,
    "n_steps": np.sum,
    "tree_depth": np.max,
    "step_size": np.min,
    "acceptance_rate": np.min,
}
"""How each statistic of a sampler is combined over the parts: totals add up, and of the rest the worst is kept."""


def part_seed(seed: int, number: int) -> int:
    """The seed of the part with this `number`, from that of the whole fit."""
    return int(stream(seed, "part", number).integers(2**53))


def scattered(likelihood: Likelihood, arrays: Sequence[Floats]) -> Floats:
    """One array over all parameters, from one for each part whose last axis runs over its own."""
    whole = np.zeros((*arrays[0].shape[:-1], len(likelihood.names)))
    for part, array in zip(likelihood.parts, arrays, strict=True):
        whole[..., part.positions] = array
    return whole


def joined_statistics(each: Sequence[dict[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
    """The sampler's statistics for each joint draw, from those of `each` part. All have shape (chains, draws)."""
    return {name: join([one[name] for one in each], axis=0) for name, join in _JOINED.items() if name in each[0]}
