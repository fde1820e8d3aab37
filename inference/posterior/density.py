"""The log density of a likelihood's PyMC model, with its gradient, on the scale that NUTS moves on.

PyMC compiles the log density of each family of prior, as a function of a value and the family's arguments. Any model's
priors are a sum of those, so nothing is compiled anew for another model, table or number of groups.
"""

import math
import threading
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.core.types.function_type import CompileResultWAP
from scipy.special import expit, logit

from allee.inference.likelihood import Likelihood
from allee.inference.posterior.addresses import caller
from allee.inference.posterior.pymc_model import pm, pt, pytensor
from allee.inference.stack import quiet_compiling
from allee.models.arrays import Floats
from allee.models.description.priors import Prior
from allee.models.kernels import compiled
from allee.models.runtime.progress import progress

# A row of `Density.priors`: the support, the log of the weight within it, and the family's arguments.
_LOWER, _UPPER, _LOG_KEPT, _ARGUMENTS = range(4)
PRIOR_COLUMNS = _ARGUMENTS + 3
# A row of `Density.links`: the position, its scale, its family's compiled function, and how that takes its inputs.
POSITION, _IS_SQUARE, _ADDRESS, _IS_PACKED, LINK_COLUMNS = range(5)

_INPUTS, _OUTPUTS = types.UniTuple(types.float64, 4), types.UniTuple(types.float64, 2)
_call, _call_packed = caller(_OUTPUTS(*_INPUTS)), caller(_OUTPUTS(_INPUTS))  # PyTensor 3 takes *inputs
_compiling = threading.Lock()


class Density:
    """A point has one number for each free parameter, on PyMC's default scale for its prior, unless `_is_square`.

    Attributes:
        priors: The numbers of each free parameter's prior, for `log_prior`.
        links: Its whole numbers.
        held: Every parameter, with the held ones at their values.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.positions = likelihood, np.flatnonzero(likelihood.free)
        self.distributions = [likelihood.parameters[i].distribution for i in self.positions]
        self.held = likelihood.held(np.zeros(len(likelihood.names)))
        self.priors = np.array([_numbers(prior) for prior in self.distributions])
        with _compiling, quiet_compiling(), progress("Building the PyMC model"):
            functions = [_compiled(prior.family, tuple(prior.named_arguments)) for prior in self.distributions]
        links = [
            (i, _is_square(prior), CompileResultWAP(code).__wrapper_address__(), len(code.signature.args) == 1)
            for i, prior, code in zip(self.positions, self.distributions, functions, strict=True)
        ]
        self.links = np.array(links, dtype=np.int64)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        theta, stretch, gradient = self.held.copy(), np.zeros(len(point)), np.zeros(len(point))
        prior = log_prior(self.priors, self.links, np.array(point), theta, stretch, gradient)
        if not abs(prior) < np.inf:
            return -np.inf, np.zeros(len(point))
        loglik, by_theta = self.likelihood.with_gradient(theta, rough=True)
        if not abs(loglik) < np.inf:
            return -np.inf, np.zeros(len(point))
        return prior + loglik, gradient + by_theta[self.positions] * stretch

    def natural(self, points: Floats) -> Floats:
        """Every parameter, for points along the last axis."""
        theta = np.tile(self.held, (*points.shape[:-1], 1))
        for k, (lower, upper) in enumerate(self.priors[:, :_LOG_KEPT]):
            i, u = self.positions[k], points[..., k]
            if self.links[k, _IS_SQUARE]:
                theta[..., i] = u * u
            elif np.isfinite(lower):
                theta[..., i] = lower + ((upper - lower) * expit(u) if np.isfinite(upper) else np.exp(u))
            else:
                theta[..., i] = upper - np.exp(u) if np.isfinite(upper) else u
        return theta

    def at_quantiles(self, levels: Floats) -> Floats:
        """The points at which the priors have these cumulative probabilities, a row each."""
        points = np.zeros(levels.shape)
        for k, prior in enumerate(self.distributions):
            (lower, upper), x = prior.support, prior.quantile(levels[:, k])
            with np.errstate(all="ignore"):
                if self.links[k, _IS_SQUARE]:
                    points[:, k] = np.sqrt(x)
                elif np.isfinite(lower):
                    points[:, k] = logit((x - lower) / (upper - lower)) if np.isfinite(upper) else np.log(x - lower)
                else:
                    points[:, k] = np.log(upper - x) if np.isfinite(upper) else x
        return points


@compiled
def log_prior(priors: Any, links: Any, point: Any, theta: Any, stretch: Any, gradient: Any) -> float:
    """The priors' log density at a point. Fills its `gradient`, the free `theta`, and their derivatives `stretch`."""
    total = 0.0
    for k in range(len(point)):
        lower, upper, u = priors[k, _LOWER], priors[k, _UPPER], point[k]
        x, stretch[k], log_stretch, bend = u, 1.0, 0.0, 0.0
        if links[k, _IS_SQUARE]:
            x, stretch[k], log_stretch, bend = u * u, 2 * u, math.log(abs(u)), 1 / u
        elif lower > -math.inf and upper < math.inf:
            below, above = 1 / (1 + math.exp(-u)), 1 / (1 + math.exp(u))
            x, stretch[k] = lower + (upper - lower) * below, (upper - lower) * below * above
            log_stretch, bend = math.log(stretch[k]), above - below
        elif lower > -math.inf or upper < math.inf:
            stretch[k] = math.exp(u) if lower > -math.inf else -math.exp(u)
            x, log_stretch, bend = (lower if lower > -math.inf else upper) + stretch[k], u, 1.0
        if not lower < x < upper:  # rounded to an end, where PyMC's code might divide by 0
            return -math.inf
        inputs = x, priors[k, _ARGUMENTS], priors[k, _ARGUMENTS + 1], priors[k, _ARGUMENTS + 2]
        if links[k, _IS_PACKED]:
            value, by_x = _call_packed(links[k, _ADDRESS], (inputs,))
        else:
            value, by_x = _call(links[k, _ADDRESS], inputs)
        total += value + log_stretch - priors[k, _LOG_KEPT]
        theta[links[k, POSITION]], gradient[k] = x, by_x * stretch[k] + bend
    return total


def _is_square(prior: Prior) -> bool:
    """Whether it is the prior of a variance whose SD is half-normal. NUTS then moves on that SD, with either sign.

    On the log scale such a variance has a long flat tail towards 0 and a wall on the other side. Steps that suit the
    tail diverge at the wall, and the chains would have to be run again.
    """
    return prior.family == "Gamma" and prior.arguments[0] == 0.5 and not prior.is_cut


def _numbers(prior: Prior) -> list[float]:
    return [*prior.support, math.log(prior.weight_kept), *prior.arguments, 0.0, 0.0][:PRIOR_COLUMNS]


@cache
def _compiled(family: str, names: tuple[str, ...]) -> Any:
    """Machine code that takes a value and three arguments, and gives the log density and its derivative."""
    inputs = [pytensor.scalar.float64(name) for name in ("value", "first", "second", "third")]
    value, *arguments = map(pt.tensor_from_scalar, inputs)
    log_density = pm.logp(getattr(pm, family).dist(**dict(zip(names, arguments, strict=False))), value)
    outputs = [pt.scalar_from_tensor(each) for each in (log_density, pytensor.grad(log_density, value))]
    with pytensor.config.change_flags(cxx=""):  # or it would compile C++ to fold a constant
        function = pm.compile(inputs, outputs, mode="NUMBA", on_unused_input="ignore").vm.jit_fn
    function(0.5, 0.25, 1.0, 1.0)
    [result] = function.overloads.values()
    if result.signature not in (_OUTPUTS(*_INPUTS), _OUTPUTS(_INPUTS)):  # calling it by its address would crash
        raise TypeError(f"PyTensor {pytensor.__version__} compiled {family} as {result.signature}. Upgrade allee.")
    return result
