"""A posterior in the groups that ArviZ expects."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import InputError
from allee.inference.posterior.variables import variables
from allee.inference.result import FitResult
from allee.inference.stack import datatree
from allee.models.description.parameters import split_name

_SAMPLE = ("chain", "draw")


@dataclass
class Group:
    """Variables as (dimensions, values), and the labels along those dimensions that are not simply numbered."""

    variables: dict[str, tuple[tuple[str, ...], NDArray[Any]]]
    coordinates: dict[str, NDArray[Any]] = field(default_factory=dict)

    def all_coordinates(self) -> dict[str, NDArray[Any]]:
        sizes = {
            dim: size for dims, values in self.variables.values() for dim, size in zip(dims, values.shape, strict=True)
        }
        return {dim: self.coordinates.get(dim, np.arange(size)) for dim, size in sizes.items()}


def to_datatree(fit: FitResult) -> Any:
    import xarray as xr

    if fit.posterior is None:
        raise InputError('This fit has no posterior, and so no DataTree. Fit with method="bayes" or "both".')
    groups = arviz_groups(fit)
    return datatree({name: xr.Dataset(group.variables, group.all_coordinates()) for name, group in groups.items()})


def arviz_groups(fit: FitResult) -> dict[str, Group]:
    """Derived quantities join the parameters in `posterior`, except those not finite in every draw: see `derived`."""
    posterior = fit.posterior
    if posterior is None:
        return {}
    shape = posterior.values.shape[:2]
    free = {parameter.name: i for i, parameter in enumerate(fit.parameters) if parameter.fixed is None}
    derived = {
        name: quantity.values.reshape(shape)
        for name, quantity in fit.derived["posterior"].items()
        if quantity.values.size == shape[0] * shape[1] and not quantity.probability
    }
    finite = {name: values for name, values in derived.items() if np.isfinite(values).all() and np.ptp(values) > 0}
    kept = {"draw": np.arange(0, shape[1], posterior.stride)}
    responses = list(posterior.predictive)
    unit = "cluster" if fit.data.cluster else "row"
    groups = {
        "posterior": _by_group({name: posterior.values[..., i] for name, i in free.items()} | finite),
        "derived": _by_group({name: values for name, values in derived.items() if name not in finite}),
        "sample_stats": Group({name: (_SAMPLE, values) for name, values in posterior.statistics.items()}),
        "log_prior": _by_group({name: posterior.log_prior[..., i] for name, i in free.items()}),
        "log_likelihood": Group({"observations": ((*_SAMPLE, unit), posterior.pointwise)}, kept),
        "posterior_predictive": Group(
            {name: ((*_SAMPLE, "row"), posterior.predictive[name]) for name in responses}, kept
        ),
        "prior": _by_group({name: posterior.prior[None, :, i] for name, i in free.items()}),
        "prior_predictive": Group(
            {name: ((*_SAMPLE, "row"), values) for name, values in posterior.prior_predictive.items()}
        ),
        "observed_data": Group({name: (("row",), fit.data[name]) for name in responses}),
        "constant_data": Group(
            {name: (("row",), fit.data[name]) for name in fit.data.names if name not in (*responses, "row")}
        ),
    }
    for variable in variables(fit.likelihood):  # PyMC would draw from its prior any that it did not find by name
        if not variable.labels:
            draws = posterior.values[..., variable.positions[0]]
            groups["posterior"].variables.setdefault(variable.name, (_SAMPLE, draws))
    return {name: group for name, group in groups.items() if group.variables}


def _by_group(draws: dict[str, NDArray[Any]]) -> Group:
    """`rate[a]` and `rate[b]` become one variable along a dimension, so that users' labels never become names."""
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
