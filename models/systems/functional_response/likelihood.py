"""The likelihood of feeding trials.

With prey replaced, the number eaten is Poisson, or negative binomial. With prey depleted it is binomial, or
beta-binomial, with the share eaten that `trial.depleted` gives. Kinds of prey in one trial count as independent.

A row holds the group, predators, duration, each prey's density, then each prey's number eaten. Rows are sorted by
all but the last, so that a run of replicates is solved once. A row that is a mean goes on with each prey's standard
error, then the degrees of freedom. Its distance from the curve, over its standard error, is Student's t with n - 1
degrees of freedom, or normal without n. That asks nothing about how single trials scatter.
"""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.shared.densities import beta_binomial, log_factorial, negative_binomial, poisson
from allee.models.systems.functional_response.trial import (
    RATES,
    SHAPE,
    anchor_derivatives,
    depleted,
    replaced,
    unanchor,
)

GROUP, PREDATORS, DURATION, PREY = range(4)
FAMILY, DEPLETED, POWER, ANCHOR, MEANS, DISPERSION, SLOTS = range(7)
"""The constants. POWER is the shape where that is not estimated.

DISPERSION is a position among the parameters, or -1. So is each input of each group, from SLOTS on. ANCHOR is the
number of predators at the anchor, or 0 if the model is not anchored; the anchor's densities end the constants.
"""


@compiled
def kernel(
    theta: Floats, free: np.ndarray, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
) -> None:
    kinds = _kinds(rows, constants)
    size, at = RATES + 2 * kinds, int(constants[DISPERSION])
    inputs, out = np.zeros(size), np.zeros((kinds, 1 + size))
    first = 0
    while first < len(rows):
        end, slots = _solve_run(theta, rows, constants, first, inputs, out)
        for j in range(kinds):
            offered, value, score = rows[first, PREY + j], out[j, 0], 0.0
            if offered == 0:
                continue
            if constants[MEANS]:
                mean = -offered * math.expm1(-value) if constants[DEPLETED] else value
                for r in range(first, end):
                    error, freedom = rows[r, PREY + 2 * kinds + j], rows[r, PREY + 3 * kinds]
                    loglik, by_mean = _log_density_of_mean(rows[r, PREY + kinds + j], mean, error, freedom)
                    pointwise[r] += loglik
                    score += by_mean * (offered * math.exp(-value) if constants[DEPLETED] else value)
            elif not constants[DEPLETED]:
                for r in range(first, end):
                    if at < 0:
                        loglik, by_mean = poisson(rows[r, PREY + kinds + j], value)
                    else:
                        loglik, by_mean, by_spread = negative_binomial(rows[r, PREY + kinds + j], value, theta[at])
                        gradient[at] += by_spread
                    pointwise[r] += loglik
                    score += by_mean * value
            elif at >= 0:
                share, left = -math.expm1(-value), math.exp(-value)
                for r in range(first, end):
                    loglik, by_share, by_spread = beta_binomial(rows[r, PREY + kinds + j], offered, share, theta[at])
                    pointwise[r] += loglik
                    gradient[at] += by_spread
                    score += by_share * left
            else:  # the binomial in terms of u, which stays exact when almost none survive
                share = -math.expm1(-value)
                log_share, odds, orders = np.log(share), (1 - share) / share, log_factorial(offered)
                for r in range(first, end):
                    eaten = rows[r, PREY + kinds + j]
                    loglik = orders - log_factorial(eaten) - log_factorial(offered - eaten)
                    loglik += eaten * log_share if eaten > 0 else 0.0
                    pointwise[r] += loglik - ((offered - eaten) * value if eaten < offered else 0.0)
                    score += (eaten * odds if eaten > 0 else 0.0) - (offered - eaten)
            for n in range(size):
                if constants[slots + n] >= 0:
                    gradient[int(constants[slots + n])] += score * out[j, 1 + n]
        first = end


@compiled
def expected(theta: Floats, rows: Floats, constants: Floats) -> Floats:
    """The mean number eaten, of shape (rows, kinds of prey)."""
    kinds = _kinds(rows, constants)
    inputs, out = np.zeros(RATES + 2 * kinds), np.zeros((kinds, 1 + RATES + 2 * kinds))
    means, first = np.zeros((len(rows), kinds)), 0
    while first < len(rows):
        end = _solve_run(theta, rows, constants, first, inputs, out)[0]
        for j in range(kinds):
            mean = -rows[first, PREY + j] * math.expm1(-out[j, 0]) if constants[DEPLETED] else out[j, 0]
            for r in range(first, end):
                means[r, j] = mean
        first = end
    return means


@compiled
def _log_density_of_mean(mean: float, expected: float, error: float, freedom: float) -> tuple[float, float]:
    """With its derivative by what was expected."""
    t = (mean - expected) / error
    if freedom == 0:
        return -t * t / 2 - math.log(error) - math.log(2 * math.pi) / 2, t / error
    scale = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2) - math.log(math.pi * freedom) / 2
    value = scale - math.log(error) - (freedom + 1) / 2 * math.log1p(t * t / freedom)
    return value, (freedom + 1) * t / (freedom + t * t) / error


@compiled
def _kinds(rows: Floats, constants: Floats) -> int:
    return (rows.shape[1] - PREY) // (3 if constants[MEANS] else 2)


@compiled
def _solve_run(
    theta: Floats, rows: Floats, constants: Floats, first: int, inputs: Floats, out: Floats
) -> tuple[int, int]:
    """Solve the trial in row `first`. Gives the end of its run of replicates, and where its group's slots begin."""
    slots = SLOTS + int(rows[first, GROUP]) * len(inputs)
    for n in range(len(inputs)):
        slot = int(constants[slots + n])
        inputs[n] = theta[slot] if slot >= 0 else constants[POWER] if n == SHAPE else 0.0
    family, prey = int(constants[FAMILY]), rows[first, PREY : PREY + len(out)]
    anchors = constants[len(constants) - len(out) :]
    if constants[ANCHOR]:
        unanchor(inputs, anchors, constants[ANCHOR])
    if constants[DEPLETED]:
        depleted(family, inputs, prey, rows[first, PREDATORS], rows[first, DURATION], out)
    else:
        replaced(family, inputs, prey, rows[first, PREDATORS], rows[first, DURATION], out)
    if constants[ANCHOR]:
        anchor_derivatives(out, inputs, anchors, constants[ANCHOR])
    for end in range(first + 1, len(rows)):
        for column in range(PREY + len(out)):
            if rows[end, column] != rows[first, column]:
                return end, slots
    return len(rows), slots
