"""How the free parameters are gathered into PyMC's variables."""

from dataclasses import dataclass

import numpy as np

from allee.inference.likelihood import Likelihood
from allee.models.description.parameters import split_name


@dataclass(frozen=True)
class Variable:
    """One PyMC variable: a single parameter, or the groups of one that share a form of prior."""

    name: str
    positions: tuple[int, ...]
    labels: tuple[str, ...] | None


def variables(likelihood: Likelihood) -> list[Variable]:
    """The free parameters as PyMC variables, in the order of the model's unconstrained vector."""
    groups: dict[str, list[int]] = {}
    for i in np.flatnonzero(likelihood.free):
        groups.setdefault(split_name(likelihood.names[i])[0], []).append(int(i))
    result = []
    for base, positions in groups.items():
        priors = [likelihood.parameters[i].distribution for i in positions]
        labels = tuple(split_name(likelihood.names[i])[1] or "" for i in positions)
        forms_of_prior = {(prior.family, prior.lower, prior.upper) for prior in priors}
        if all(labels) and len(forms_of_prior) == 1:
            result.append(Variable(base, tuple(positions), labels))
            continue
        # Groups are then numbered, since a user's label may be no valid name.
        for n, position in enumerate(positions):
            name = f"{base}_group{n + 1}" if labels[n] else base
            result.append(Variable(name, (position,), None))
    return result
