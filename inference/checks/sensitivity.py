"""How far an answer depends on the priors, by power-scaling (Kallioinen et al. 2024)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from allee.data.notes import Note
from allee.inference.checks.convergence import finite_stand_in
from allee.inference.stack import array_statistics
from allee.inference.summaries.estimates import Estimate
from allee.models.arrays import Floats
from allee.models.description.parameters import Parameter

NOTABLE = 0.05
_STRONG = 0.2
_POWERS = (0.99, 1.01)


def prior_sensitivity(quantities: Mapping[str, Floats], log_prior: Floats) -> dict[str, float]:
    """How much each posterior moves when the priors are raised to a power near 1. Arrays are (chains, draws)."""
    statistics = array_statistics()
    if np.ptp(log_prior) < 1e-9:  # a flat prior is the same at every power
        return dict.fromkeys(quantities, 0.0)
    lower, upper = (power_weights(log_prior, power) for power in _POWERS)
    with np.errstate(all="ignore"):
        return {
            name: float(statistics.power_scale_sense(finite_stand_in(values), lower, upper, *_POWERS))
            for name, values in quantities.items()
        }


def power_weights(log_prior: Floats, power: float) -> Floats:
    """Importance weights that turn the posterior into the one under the priors raised to `power`."""
    log_weights = (power - 1) * log_prior
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def unbounded_log_prior(parameters: Sequence[Parameter], thetas: Floats) -> Floats:
    """The priors' log density on the log or logit scale, where a power widens a prior without shifting it."""
    total = np.zeros(len(thetas))
    for parameter, values in zip(parameters, thetas.T, strict=True):
        if parameter.fixed is None and not parameter.latent:
            prior = parameter.distribution
            total += prior.log_density(values)
            # The log Jacobian of either scale is, but for a constant, the log of the distance from each bound.
            distances = [abs(values - end) for end in prior.support if np.isfinite(end)]
            total += sum(np.log(np.maximum(distance, 1e-300)) for distance in distances)
    return total


def sensitivity_notes(estimates: Mapping[str, Estimate]) -> list[Note]:
    """One caution for the estimates that the priors sway strongly, and one for those that they sway notably."""
    sensitivity = {found.label: found.prior_sensitivity or 0.0 for found in estimates.values() if not found.minor}
    strong = {label: value for label, value in sensitivity.items() if value >= _STRONG}
    notable = {label: value for label, value in sensitivity.items() if NOTABLE <= value < _STRONG}
    notes = []
    if strong:
        derived = [found.label for found in estimates.values() if found.role == "derived"]
        results = [label for label in derived if label in strong]
        notes.append(Note.of("fit.priors_strong", about="posterior", results=results, **_note_values(strong)))
    if notable:
        notes.append(Note.of("fit.priors_notable", about="posterior", **_note_values(notable)))
    return notes


def _note_values(sensitivity: Mapping[str, float]) -> dict[str, Any]:
    return {"labels": list(sensitivity), "largest": max(sensitivity.values()), "limit": NOTABLE}
