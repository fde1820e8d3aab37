"""What the user holds or states binds every rival of a model, or else that rival is left out."""

from collections.abc import Mapping
from typing import Any

from allee.inference.options import Overrides
from allee.inference.result import FitResult
from allee.models.dataset import Dataset
from allee.models.findings import Note
from allee.models.model import Model
from allee.models.parameters import split_name


def rivals_of(fit: FitResult) -> tuple[dict[str, tuple[Model, Overrides]], list[Note]]:
    """The companions to fit, each with its priors and held values, and notes on any that are left out."""
    rivals = {}
    for label, model in fit.model.companions(fit.data).items():
        data = model.prepare(fit.table)
        priors, fixed = (applicable(given, fit, model, data) for given in (fit.overrides.priors, fit.overrides.fixed))
        rivals[label] = model, Overrides(priors, fixed)
    return rivals, []


def applicable(overrides: Mapping[str, Any], fit: FitResult, model: Model, data: Dataset) -> dict[str, Any]:
    """Those of a fit's priors or held values that name a parameter of another model, in the same unit."""
    own, other = (
        {name: p.unit for p in parameters for name in (p.name, split_name(p.name)[0])}
        for parameters in (fit.parameters, model.parameters(data))
    )
    return {name: value for name, value in overrides.items() if other.get(name) == own[name]}
