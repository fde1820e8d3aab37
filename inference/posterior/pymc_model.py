"""A likelihood and its priors as a `pymc.Model`."""

from typing import Any

import numpy as np

from allee.inference.likelihood import Likelihood
from allee.inference.posterior.observations import Call, Observations
from allee.inference.posterior.variables import Variable, variables
from allee.inference.stack import quiet_imports
from allee.models.arrays import Floats
from allee.models.description.priors import Prior

with quiet_imports():
    import pymc as pm
import pytensor
import pytensor.tensor as pt


def build_model(likelihood: Likelihood, estimate: Floats) -> Any:
    """The priors as free variables, and the responses as the observed variable `observations`.

    The numbers in the priors are constants. PyMC takes a shared variable for one that may have changed, and its
    posterior predictive would then draw the parameters from their priors.
    """
    observations = Observations(likelihood, estimate)
    values = observations.values
    units = len(likelihood.data.unit_starts)

    def simulate(theta: Any, handle: Any, size: Any) -> Any:
        seed = pm.Uniform.dist(shape=(2,))
        return Call(observations, "simulate")(handle, theta, seed).reshape(values.shape)

    def logp(value: Any, theta: Any, handle: Any) -> Any:
        return pt.specify_shape(Call(observations, "pointwise")(handle, theta, value.ravel()), units)

    coords: dict[str, Any] = {"row": np.arange(len(values))}
    if values.ndim == 2:
        coords["response"] = observations.responses
    with pm.Model(coords=coords) as model:
        pm.CustomDist(
            "observations",
            _add_priors(model, likelihood),
            pytensor.shared(np.array(observations.handle), name="handle"),
            dist=simulate,
            logp=logp,
            signature=f"(parameter),()->({','.join(coords)})",
            observed=pt.constant(values),  # in an array, PyMC would impute the NaNs that the likelihood handles
            dims=tuple(coords),
        )
    return model


def _add_priors(model: Any, likelihood: Likelihood) -> Any:
    """Add the free parameters to the open model, and give the vector of all parameters."""
    theta = pt.constant(likelihood.held(np.zeros(len(likelihood.names))), "held")
    parts = []
    order: list[int] = []
    for variable in variables(likelihood):
        priors = [likelihood.parameters[i].distribution for i in variable.positions]
        if variable.labels:
            model.add_coord(f"{variable.name}_group", variable.labels)
        parts.append(pt.atleast_1d(_random_variable(variable, priors)))
        order += variable.positions
    return theta[np.array(order)].set(pt.concatenate(parts)) if parts else theta


def _random_variable(variable: Variable, priors: list[Prior]) -> Any:
    """Add one PyMC variable to the open model, with the prior of each of its groups, truncated if that is cut."""

    def argument(name: str, values: list[float]) -> Any:
        array = np.array(values if variable.labels else values[0], dtype=float)
        return pt.constant(array, f"{variable.name}_{name}")

    first = priors[0]  # the groups of one variable share a family and its cuts
    dims = f"{variable.name}_group" if variable.labels else None
    if first.family == "Uniform":
        lower = argument("lower", [prior.support[0] for prior in priors])
        upper = argument("upper", [prior.support[1] for prior in priors])
        return pm.Uniform(variable.name, lower, upper, dims=dims)
    arguments = {
        name: argument(name, [prior.named_arguments[name] for prior in priors]) for name in first.named_arguments
    }
    if not first.is_cut:
        return getattr(pm, first.family)(variable.name, **arguments, dims=dims)
    lower, upper = (np.float64(end) if np.isfinite(end) else None for end in first.support)
    return pm.Truncated(variable.name, getattr(pm, first.family).dist(**arguments), lower=lower, upper=upper, dims=dims)
