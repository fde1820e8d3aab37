"""What a scenario changes: settings, stated parameters, and settings given as draws from elsewhere."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from allee.data.errors import InputError, unknown_name
from allee.models.arrays import Floats
from allee.models.description.draws import setting_key
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter, split_name, stands_for
from allee.models.description.settings import Setting, Uncertain, settings_of

_FEWEST_DRAWS = 20  # a shorter array for a setting with several values is those values


def split_changes(
    model: Model, parameters: tuple[Parameter, ...], changes: Mapping[str, Any]
) -> tuple[Model, dict[str, Any], dict[str, Floats]]:
    """Sort a scenario's `changes` into those of settings and those of parameters, and refuse a name that is neither.

    A name such as `at[wolves]` changes one item of a setting, for a model whose `scenario` knows how.

    Returns:
        The model with its settings changed, the stated parameters, and the draws that stand in for settings.
    """
    settings = settings_of(type(model))
    parameter_names = [parameter.name for parameter in parameters if not parameter.latent]
    changed_settings = {}
    changed_items = {}
    stated = {}
    supplied: dict[str, Floats] = {}
    for name, value in changes.items():
        if name in settings:
            changed_settings[name] = _without_draws(settings[name], value, supplied)
        elif "[" in name and split_name(name)[0] in settings:
            changed_items[name] = value
        elif any(stands_for(name, parameter) for parameter in parameter_names):
            stated[name] = value
        else:
            changeable = [entry.name for entry in settings.values() if not entry.structural]
            raise unknown_name("setting or parameter", name, [*changeable, *parameter_names])
    return model.scenario(**changed_settings, **changed_items), stated, supplied


def _without_draws(entry: Setting, value: Any, supplied: dict[str, Floats]) -> Any:
    """The new `value` of a setting, with each array of draws moved into `supplied` and its median left in its place.

    Only an `Uncertain` setting, or a tuple of them, can take draws. Any other value is returned as it is.
    """
    if entry.kind == Uncertain and _is_draws(value):
        return _supply(entry, None, value, supplied)
    if get_args(entry.kind) == (Uncertain, ...):
        if _is_draws(value):
            return [_supply(entry, 0, value, supplied)]
        if isinstance(value, list | tuple):
            return [_supply(entry, i, item, supplied) if _is_draws(item) else item for i, item in enumerate(value)]
    return value


def _is_draws(value: Any) -> bool:
    """Whether a value is an array or a series that is long enough to be taken for draws."""
    return hasattr(value, "dtype") and np.ndim(value) == 1 and len(value) >= _FEWEST_DRAWS


def _supply(entry: Setting, position: int | None, values: ArrayLike, supplied: dict[str, Floats]) -> float:
    """Check the draws of a setting, or of its item at `position`, put them in `supplied`, and return their median."""
    draws = np.asarray(values, dtype=float)
    lower, upper = entry.bounds
    if not np.all(np.isfinite(draws) & (draws >= lower) & (draws <= upper)):
        raise InputError(f"Every draw of {entry.name} must be a finite number from {lower:g} to {upper:g}.")
    supplied[setting_key(entry.name, position)] = draws
    return float(np.median(draws))
