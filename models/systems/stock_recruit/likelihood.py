"""The kernel and the simulator of a whole table, in which each stock is of one of the two families."""

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.kernels import compiled
from allee.models.systems.stock_recruit import lognormal, negative_binomial
from allee.models.systems.stock_recruit.columns import HAS_COUNTS, IS_SIGMOID


@compiled
def kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """The log-likelihood, in the form that `allee.models.kernels` states."""
    sigmoid = constants[IS_SIGMOID] > 0
    wants_gradient = bool(free.any())
    lognormal.add_likelihood(theta, rows, sigmoid, wants_gradient, pointwise, gradient)
    if constants[HAS_COUNTS]:
        negative_binomial.add_likelihood(theta, rows, sigmoid, wants_gradient, pointwise, gradient)


def simulate(theta: Floats, data: Dataset, rng: np.random.Generator) -> dict[str, Floats]:
    """New values of the response column of each family that `data` holds."""
    sigmoid = bool(data.constants[IS_SIGMOID])
    stocks = data.extras["stocks"]
    responses = {}
    if not all(stock.is_counted for stock in stocks):
        responses["log_recruits"] = lognormal.simulate(theta, data.rows, sigmoid, rng.normal(size=len(data)))
    if any(stock.is_counted for stock in stocks):
        responses["recruits"] = negative_binomial.simulate(theta, data.rows, sigmoid, rng)
    return responses
