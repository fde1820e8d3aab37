"""What the user holds or states binds every rival of a model, or else that rival is left out."""

from collections.abc import Mapping, Sequence
from typing import Any

from allee.data.notes import Note
from allee.inference.options import Overrides
from allee.inference.result import FitResult
from allee.models.description.dataset import Dataset
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter, named, split_name
from allee.models.shared.held_values import bound_form


def rivals_of(fit: FitResult) -> tuple[dict[str, tuple[Model, Overrides]], list[Note]]:
    """The rivals to fit, each with its priors and held values, and notes on whatever cannot take effect."""
    priors = fit.overrides.priors
    fixed = fit.overrides.fixed
    idle = _idle_priors(fit)
    rivals = {}
    left_out: dict[tuple[str, str], list[str]] = {}  # the rivals that each parameter bars, for each reason
    for label, rival in fit.model.rival_models(fit.data).items():
        model, obstacles = _bound(rival, fit)
        barring = [(name, reason) for name, reason in obstacles.items() if name not in idle]
        if barring:
            left_out.setdefault(barring[0], []).append(label)
        else:
            its_priors = {name: prior for name, prior in priors.items() if name not in obstacles}
            rivals[label] = (model, Overrides(its_priors, fixed))
    notes = [
        Note.of("fit.rival_left_out", rivals=labels, name=name, value=fixed.get(name), obstacle=reason)
        for (name, reason), labels in left_out.items()
    ]
    if idle:
        notes.append(Note.of("fit.idle_priors", about="mle", names=idle))
    return rivals, notes


def _bound(rival: Model, fit: FitResult) -> tuple[Model, dict[str, str]]:
    """The rival in the form that best takes the fit's priors and held values, and why any of them cannot bind it."""
    priors = fit.overrides.priors
    fixed = fit.overrides.fixed
    model, obstacles = bound_form(rival, fit.model, fit.data, fit.table, fixed, priors)
    for name in (*fixed, *priors):
        if reason := model.why_unbound(name):
            obstacles[name] = reason
    return model, obstacles


def _idle_priors(fit: FitResult) -> list[str]:
    """The user's priors that do nothing: with no posterior, all but those that free a parameter held by default."""
    if fit.options.method != "mle":
        return []
    defaults = fit.likelihood.defaults
    return [name for name in fit.overrides.priors if all(defaults[i].fixed is None for i in named(defaults, name))]


def applicable(overrides: Mapping[str, Any], fit: FitResult, model: Model, data: Dataset) -> dict[str, Any]:
    """Those of a fit's priors or held values that name a parameter of another model, in the same unit."""
    own = _units(fit.parameters)
    other = _units(model.parameters(data))
    return {name: value for name, value in overrides.items() if other.get(name) == own[name]}


def _units(parameters: Sequence[Parameter]) -> dict[str, str]:
    """The unit of each name that a user may give: `rate[north]`, and also `rate` for all its groups."""
    units = {}
    for parameter in parameters:
        units[parameter.name] = parameter.unit
        units[split_name(parameter.name)[0]] = parameter.unit
    return units
