"""What simulated surveys take to be true, and which quantities they follow."""

from collections.abc import Mapping

import numpy as np

from allee.inference.result import FitResult
from allee.models.description.parameters import named


def true_values(fit: FitResult, stated: Mapping[str, float]) -> dict[str, float]:
    """The true parameters: the fit's estimates, but for those `stated`.

    Random effects have none, since each survey draws its own.
    """
    centre = fit.mle.values if fit.mle else np.median(fit.draws().matrix(), axis=0)
    values = {p.name: float(value) for p, value in zip(fit.parameters, centre, strict=True) if not p.latent}
    for name, value in stated.items():
        values |= {fit.parameters[i].name: fit.parameters[i].checked(value) for i in named(fit.parameters, name)}
    return values


def headlines(fit: FitResult) -> Mapping[str, float | None]:
    """The quantities to follow, each with the value that a survey sets out to exclude, or None.

    They are the model's own choice, or else its objective and derived quantities, or else its parameters.
    """
    chosen = fit.model.headlines(fit.data)
    if chosen:
        return chosen
    derived = [name for name, found in fit.estimates[fit.method].items() if found.role == "derived" and not found.minor]
    objective = fit.model.objective(fit.data)
    usual = {objective.quantity: objective.target} if objective else {}
    others = {name: None for name in derived or free_names(fit) if name not in usual}
    return {**usual, **others}


def free_names(fit: FitResult) -> list[str]:
    """The parameters that are estimated, without the random effects."""
    return [parameter.name for parameter in fit.parameters if parameter.fixed is None and not parameter.latent]
