"""What the user holds or states binds every rival of a model, or else that rival is left out."""

from collections.abc import Mapping
from typing import Any

from allee.data.notes import Note
from allee.inference.options import Overrides
from allee.inference.result import FitResult
from allee.models.description.dataset import Dataset
from allee.models.description.model import Model
from allee.models.description.parameters import named, split_name
from allee.models.shared.held_values import bound_form


def rivals_of(fit: FitResult) -> tuple[dict[str, tuple[Model, Overrides]], list[Note]]:
    """The rivals to fit, each with its priors and held values, and notes on whatever cannot take effect."""
    priors, fixed, idle = fit.overrides.priors, fit.overrides.fixed, _idle_priors(fit)
    rivals, notes = {}, []
    left_out: dict[tuple[str, str], list[str]] = {}
    for label, rival in fit.model.rival_models(fit.data).items():
        model, obstacles = bound_form(rival, fit.model, fit.data, fit.table, fixed, priors)
        obstacles |= {name: reason for name in (*fixed, *priors) if (reason := model.why_unbound(name))}
        if barred := [(name, reason) for name, reason in obstacles.items() if name not in idle]:
            left_out.setdefault(barred[0], []).append(label)
        else:
            rivals[label] = model, Overrides({name: priors[name] for name in priors if name not in obstacles}, fixed)
    for (name, reason), labels in left_out.items():
        notes.append(Note.of("fit.rival_left_out", rivals=labels, name=name, value=fixed.get(name), obstacle=reason))
    if idle:
        notes.append(Note.of("fit.idle_priors", about="mle", names=idle))
    return rivals, notes


def _idle_priors(fit: FitResult) -> list[str]:
    """With no posterior, a prior does nothing, unless it frees a parameter that is held by default."""
    if fit.options.method != "mle":
        return []
    defaults = fit.likelihood.defaults
    return [name for name in fit.overrides.priors if all(defaults[i].fixed is None for i in named(defaults, name))]


def applicable(overrides: Mapping[str, Any], fit: FitResult, model: Model, data: Dataset) -> dict[str, Any]:
    """Those of a fit's priors or held values that name a parameter of another model, in the same unit."""
    own, other = (
        {name: p.unit for p in parameters for name in (p.name, split_name(p.name)[0])}
        for parameters in (fit.parameters, model.parameters(data))
    )
    return {name: value for name, value in overrides.items() if other.get(name) == own[name]}
