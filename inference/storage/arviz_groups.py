"""A posterior in the groups that ArviZ expects."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import InputError
from allee.inference.posterior.sampling import Posterior
from allee.inference.posterior.variables import variables
from allee.inference.result import FitResult
from allee.inference.stack import datatree
from allee.models.arrays import Floats
from allee.models.description.parameters import split_name

_SAMPLE = ("chain", "draw")
_ORDER = (
    "posterior",
    "derived",
    "sample_stats",
    "log_prior",
    "log_likelihood",
    "posterior_predictive",
    "prior",
    "prior_predictive",
    "observed_data",
    "constant_data",
)


@dataclass
class Group:
    """Variables as (dimensions, values), and the labels along those dimensions that are not simply numbered."""

    variables: dict[str, tuple[tuple[str, ...], NDArray[Any]]]
    coordinates: dict[str, NDArray[Any]] = field(default_factory=dict)

    def all_coordinates(self) -> dict[str, NDArray[Any]]:
        """The labels along every dimension, with numbers from 0 where none were given."""
        sizes = {
            dim: size for dims, values in self.variables.values() for dim, size in zip(dims, values.shape, strict=True)
        }
        return {dim: self.coordinates.get(dim, np.arange(size)) for dim, size in sizes.items()}


def to_datatree(fit: FitResult) -> Any:
    """A fit's posterior and all that goes with it, as the `xarray.DataTree` that ArviZ takes."""
    import xarray as xr

    if fit.posterior is None:
        raise InputError('This fit has no posterior, and so no DataTree. Fit with method="bayes" or "both".')
    groups = arviz_groups(fit)
    return datatree({name: xr.Dataset(group.variables, group.all_coordinates()) for name, group in groups.items()})


def arviz_groups(fit: FitResult) -> dict[str, Group]:
    """A fit's groups by ArviZ's names, without those that would be empty. A fit with no posterior has none."""
    if fit.posterior is None:
        return {}
    groups = _groups_of_draws(fit, fit.posterior) | _groups_of_data(fit, fit.posterior)
    return {name: groups[name] for name in _ORDER if groups[name].variables}


def _groups_of_draws(fit: FitResult, posterior: Posterior) -> dict[str, Group]:
    """The groups that hold parameters, derived quantities and the sampler's statistics.

    Derived quantities join the parameters in `posterior`. Those that are constant, or not finite in every draw, would
    break ArviZ's summaries, and go in `derived`.
    """
    free = {parameter.name: i for i, parameter in enumerate(fit.parameters) if parameter.fixed is None}

    def by_name(array: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return {name: array[..., i] for name, i in free.items()}

    ordinary, awkward = _derived_draws(fit, posterior.values.shape[:2])
    draws = _by_group(by_name(posterior.values) | ordinary)
    for variable in variables(fit.likelihood):  # PyMC would draw from its prior any that it did not find by name
        if not variable.labels:
            draws.variables.setdefault(variable.name, (_SAMPLE, posterior.values[..., variable.positions[0]]))
    return {
        "posterior": draws,
        "derived": _by_group(awkward),
        "sample_stats": _along(_SAMPLE, posterior.statistics),
        "log_prior": _by_group(by_name(posterior.log_prior)),
        "prior": _by_group(by_name(posterior.prior[None])),
    }


def _derived_draws(fit: FitResult, shape: tuple[int, ...]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The quantities with a value for each draw, in this `shape`: those that are finite and vary, and the rest."""
    ordinary = {}
    awkward = {}
    for name, quantity in fit.derived["posterior"].items():
        if quantity.probability or quantity.values.size != math.prod(shape):
            continue
        values = quantity.values.reshape(shape)
        if np.isfinite(values).all() and np.ptp(values) > 0:
            ordinary[name] = values
        else:
            awkward[name] = values
    return ordinary, awkward


def _groups_of_data(fit: FitResult, posterior: Posterior) -> dict[str, Group]:
    """The groups that have a value for each row: the data, what the model predicts of them, and their likelihood."""
    kept_draws = {"draw": np.arange(0, posterior.values.shape[1], posterior.stride)}
    responses = list(posterior.predictive)
    predictors = [name for name in fit.data.names if name not in (*responses, "row")]
    unit = "cluster" if fit.data.cluster else "row"
    return {
        "log_likelihood": _along((*_SAMPLE, unit), {"observations": posterior.pointwise}, **kept_draws),
        "posterior_predictive": _along((*_SAMPLE, "row"), posterior.predictive, **kept_draws),
        "prior_predictive": _along((*_SAMPLE, "row"), posterior.prior_predictive),
        "observed_data": _along(("row",), {name: fit.data[name] for name in responses}),
        "constant_data": _along(("row",), {name: fit.data[name] for name in predictors}),
    }


def _along(dimensions: tuple[str, ...], arrays: Mapping[str, NDArray[Any]], **coordinates: NDArray[Any]) -> Group:
    """A group whose variables all have the same dimensions."""
    return Group({name: (dimensions, values) for name, values in arrays.items()}, coordinates)


def _by_group(draws: dict[str, NDArray[Any]]) -> Group:
    """A group of these draws, in which `rate[a]` and `rate[b]` are one variable along a dimension of labels.

    So users' labels never become names in the file.
    """
    gathered: dict[str, dict[str | None, NDArray[Any]]] = {}
    for name, values in draws.items():
        base, label = split_name(name)
        gathered.setdefault(base, {})[label] = values
    group = Group({})
    for base, by_label in gathered.items():
        if None in by_label:
            group.variables[base] = (_SAMPLE, by_label.pop(None))
            base += "_each"
        if by_label:
            group.variables[base] = ((*_SAMPLE, f"{base}_group"), np.stack(list(by_label.values()), axis=-1))
            group.coordinates[f"{base}_group"] = np.array(list(by_label), dtype=object)
    return group
