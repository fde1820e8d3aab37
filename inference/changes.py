"""What a scenario changes: settings, stated parameters, and settings given as draws from elsewhere."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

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
    """The model with its settings changed, the stated parameters, and the draws that stand in for settings.

    A name such as `at[wolves]` changes one item of a setting, for a model whose `scenario` knows how.
    """
    settings = settings_of(type(model))
    names = [parameter.name for parameter in parameters if not parameter.latent]
    items = {name: changes[name] for name in changes if "[" in name and split_name(name)[0] in settings}
    changes = {name: value for name, value in changes.items() if name not in items}
    for name in changes.keys() - settings.keys():
        if any(stands_for(name, parameter) for parameter in names):
            continue
        changeable = [entry.name for entry in settings.values() if not entry.structural]
        raise unknown_name("setting or parameter", name, [*changeable, *names])
    supplied: dict[str, Floats] = {}
    own = {name: _central(settings[name], value, supplied) for name, value in changes.items() if name in settings}
    stated = {name: value for name, value in changes.items() if name not in settings}
    return model.scenario(**own, **items), stated, supplied


def _central(entry: Setting, value: Any, supplied: dict[str, Floats], position: int | None = None) -> Any:
    """`value` with each array of draws moved into `supplied`, and its median left in its place."""
    is_draws = np.ndim(value) == 1 and len(value) >= _FEWEST_DRAWS if hasattr(value, "dtype") else False
    if position is None and get_args(entry.kind) == (Uncertain, ...) and (is_draws or isinstance(value, list | tuple)):
        return [_central(entry, item, supplied, i) for i, item in enumerate([value] if is_draws else value)]
    if not is_draws or (position is None and entry.kind != Uncertain):
        return value
    draws, (lower, upper) = np.asarray(value, dtype=float), entry.bounds
    if not np.all(np.isfinite(draws) & (draws >= lower) & (draws <= upper)):
        raise InputError(f"Every draw of {entry.name} must be a finite number from {lower:g} to {upper:g}.")
    supplied[setting_key(entry.name, position)] = draws
    return float(np.median(draws))
