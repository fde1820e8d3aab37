"""The log density of a likelihood's PyMC model, with its gradient, on the scale that NUTS moves on.

PyMC compiles the log density of each family of prior, as a function of a value and the family's arguments. Any model's
priors are a sum of those, so nothing is compiled anew for another model, table or number of groups.

NUTS needs a scale with no bounds. A *point* has one number on that scale for each free parameter, and `theta` has
every parameter on its natural scale. The scale is PyMC's default (the log of the distance from one bound, or the logit
between two), except where `moves_on_square_root` says otherwise.
"""

import math
import threading

import numpy as np
from numba.core.types.function_type import CompileResultWAP
from scipy.special import expit, logit

from allee.inference.likelihood import Likelihood
from allee.inference.posterior.addresses import caller
from allee.inference.posterior.prior_code import PACKED_INPUTS, SEPARATE_INPUTS, prior_code
from allee.inference.posterior.scales import moves_on_square_root
from allee.models.arrays import Floats, Integers
from allee.models.description.priors import Prior
from allee.models.kernels import compiled, inlined
from allee.models.runtime.progress import progress

# The columns of `Density.priors`: the support, the log of the weight within it, and the family's three arguments.
_LOWER, _UPPER, _LOG_KEPT, _ARGUMENTS = range(4)
PRIOR_COLUMNS = _ARGUMENTS + 3
# The columns of `Density.links`: the position in `theta`, the scale, the address of the family's compiled function,
# and how that takes its inputs.
POSITION, _IS_SQUARE, _ADDRESS, _IS_PACKED, LINK_COLUMNS = range(5)

_call = caller(SEPARATE_INPUTS)
_call_packed = caller(PACKED_INPUTS)
_compiling = threading.Lock()


class Density:
    """The posterior of a likelihood. Call it with a point, for the log density there and its gradient.

    Attributes:
        positions: Where each free parameter stands in `theta`.
        priors: The numbers of each free parameter's prior, of shape (free, PRIOR_COLUMNS).
        links: Its whole numbers, of shape (free, LINK_COLUMNS).
        held: A `theta` with the held parameters at their values, and 0 for the free ones.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.positions = np.flatnonzero(likelihood.free)
        self.distributions = [likelihood.parameters[i].distribution for i in self.positions]
        self.held = likelihood.held(np.zeros(len(likelihood.names)))
        self.priors = np.array([_prior_row(prior) for prior in self.distributions])
        with _compiling, progress("Building the PyMC model"):
            links = list(map(_link_row, self.positions.tolist(), self.distributions))
        self.links = np.array(links, dtype=np.int64)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        theta = self.held.copy()
        stretch = np.zeros(len(point))
        gradient = np.zeros(len(point))
        prior = log_prior(self.priors, self.links, np.array(point), theta, stretch, gradient)
        if not math.isfinite(prior):
            return -np.inf, np.zeros(len(point))
        loglik, by_theta = self.likelihood.with_gradient(theta, rough=True)
        if not math.isfinite(loglik):
            return -np.inf, np.zeros(len(point))
        return prior + loglik, gradient + by_theta[self.positions] * stretch

    def natural(self, points: Floats) -> Floats:
        """The `theta` of each point: from shape (..., free) to (..., parameters)."""
        theta = np.tile(self.held, (*points.shape[:-1], 1))
        for k, prior in enumerate(self.distributions):
            theta[..., self.positions[k]] = _to_natural(prior, points[..., k])
        return theta

    def at_quantiles(self, levels: Floats) -> Floats:
        """The points at which the priors have these cumulative probabilities. Both have shape (points, free)."""
        points = np.zeros(levels.shape)
        for k, prior in enumerate(self.distributions):
            values = prior.quantile(levels[:, k])
            with np.errstate(all="ignore"):
                points[:, k] = _to_unbounded(prior, values)
        return points


@compiled
def log_prior(
    priors: Floats, links: Integers, point: Floats, theta: Floats, stretch: Floats, gradient: Floats
) -> float:
    """The priors' log density at a point, on the unbounded scale. `priors` and `links` are those of a `Density`.

    It also fills three arrays: the free places of `theta`; `stretch`, the derivative of each of those by its
    coordinate of the point; and `gradient`, that of the result. The last two have shape (free,).
    """
    total = 0.0
    for k in range(len(point)):
        lower = priors[k, _LOWER]
        upper = priors[k, _UPPER]
        value, slope, log_jacobian, jacobian_gradient = _transformed(point[k], lower, upper, links[k, _IS_SQUARE])
        stretch[k] = slope
        if not lower < value < upper:  # rounded to an end, where PyMC's code might divide by 0
            return -math.inf
        inputs = (value, priors[k, _ARGUMENTS], priors[k, _ARGUMENTS + 1], priors[k, _ARGUMENTS + 2])
        if links[k, _IS_PACKED]:
            log_density, by_value = _call_packed(links[k, _ADDRESS], (inputs,))
        else:
            log_density, by_value = _call(links[k, _ADDRESS], inputs)
        total += log_density + log_jacobian - priors[k, _LOG_KEPT]
        theta[links[k, POSITION]] = value
        gradient[k] = by_value * slope + jacobian_gradient
    return total


@inlined
def _transformed(u: float, lower: float, upper: float, is_square: int) -> tuple[float, float, float, float]:
    """The natural value of a coordinate `u`, its derivative, the log Jacobian, and the derivative of that."""
    if is_square:
        # Each value has two square roots, which share its density. So the Jacobian is half of |2u|.
        return u * u, 2 * u, math.log(abs(u)), 1 / u
    if lower > -math.inf and upper < math.inf:
        below = 1 / (1 + math.exp(-u))
        above = 1 / (1 + math.exp(u))
        slope = (upper - lower) * below * above
        return lower + (upper - lower) * below, slope, math.log(slope), above - below
    if lower > -math.inf:
        gap = math.exp(u)
        return lower + gap, gap, u, 1.0
    if upper < math.inf:
        gap = math.exp(u)
        return upper - gap, -gap, u, 1.0
    return u, 1.0, 0.0, 0.0


def _to_natural(prior: Prior, coordinates: Floats) -> Floats:
    """The values that `_transformed` gives, for a whole array at once."""
    lower, upper = prior.support
    if moves_on_square_root(prior):
        return coordinates * coordinates
    if math.isfinite(lower) and math.isfinite(upper):
        return lower + (upper - lower) * expit(coordinates)
    if math.isfinite(lower):
        return lower + np.exp(coordinates)
    if math.isfinite(upper):
        return upper - np.exp(coordinates)
    return coordinates


def _to_unbounded(prior: Prior, values: Floats) -> Floats:
    """The inverse of `_to_natural`."""
    lower, upper = prior.support
    if moves_on_square_root(prior):
        return np.sqrt(values)
    if math.isfinite(lower) and math.isfinite(upper):
        return logit((values - lower) / (upper - lower))
    if math.isfinite(lower):
        return np.log(values - lower)
    if math.isfinite(upper):
        return np.log(upper - values)
    return values


def _prior_row(prior: Prior) -> list[float]:
    """A row of `Density.priors`. Arguments that the family does not have are 0."""
    row = [*prior.support, math.log(prior.weight_kept), *prior.arguments]
    return row + [0.0] * (PRIOR_COLUMNS - len(row))


def _link_row(position: int, prior: Prior) -> list[int]:
    """A row of `Density.links`. `prior_code` keeps the function alive, so its address stays good."""
    code = prior_code(prior.family, tuple(prior.named_arguments))
    address = CompileResultWAP(code).__wrapper_address__()
    return [position, moves_on_square_root(prior), address, code.signature == PACKED_INPUTS]
