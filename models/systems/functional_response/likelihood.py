"""The likelihood of feeding trials.

With prey replaced, the number eaten is Poisson, or negative binomial. With prey depleted it is binomial, or
beta-binomial, with the share eaten that `trial.depleted` gives. Kinds of prey in one trial count as independent.

A mean of trials has the Poisson or binomial deviance from the curve, times the effective trials that `means` gives it.
The root of that is normal, or Student's t where the row's weight rests on its own few trials.

A row holds the group, the predators and the duration, and then blocks that have a column for each kind of prey: the
densities offered and the numbers eaten. A mean goes on with blocks of standard errors and of effective trials, and
ends with n and the degrees of freedom. Rows are sorted, so that a *run* of replicates is solved once.

The *value* of a trial is what `trial` gives: the mean number eaten if prey are replaced, and otherwise u, minus the
logarithm of the share that survives. A *score* is the log-likelihood's derivative by the log of that mean, or by u.
"""

import math

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.kernels import compiled, inlined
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
"""The first columns of a row. The blocks begin at PREY."""
OFFERED, EATEN, ERRORS, EFFECTIVE_TRIALS = range(4)
"""The blocks, in order. That of kind j is in column PREY + block × kinds + j."""
FAMILY, DEPLETED, POWER, ANCHOR, MEANS, DISPERSION, SLOTS = range(7)
"""The constants. POWER is the shape where that is not estimated.

DISPERSION is a position among the parameters, or -1. So is each input of each group, from SLOTS on. ANCHOR is the
number of predators at the anchor, or 0 if the model is not anchored; the anchor's densities end the constants.
"""


@compiled
def kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """The log-likelihood of each row and the gradient of their total, in the form that `models/kernels.py` gives."""
    kinds = _kinds(rows, constants)
    dispersion_slot = int(constants[DISPERSION])
    inputs = np.zeros(RATES + 2 * kinds)
    solved = np.zeros((kinds, 1 + len(inputs)))  # for each kind of prey: the value, then its derivative by each input
    first = 0
    while first < len(rows):
        end, slots = _solve_run(theta, rows, constants, first, inputs, solved)
        run = (first, end)
        for kind in range(kinds):
            offered = rows[first, PREY + kind]
            if offered == 0:
                continue
            value = solved[kind, 0]
            column = PREY + EATEN * kinds + kind
            if constants[MEANS]:
                score = _add_means(rows, run, kind, kinds, value, constants[DEPLETED] != 0, pointwise)
            elif not constants[DEPLETED]:
                score = _add_replaced(rows, run, column, value, theta, dispersion_slot, pointwise, gradient)
            elif dispersion_slot >= 0:
                score = _add_beta_binomial(
                    rows, run, column, offered, value, theta, dispersion_slot, pointwise, gradient
                )
            else:
                score = _add_binomial(rows, run, column, offered, value, pointwise)
            for n in range(len(inputs)):
                if constants[slots + n] >= 0:
                    gradient[int(constants[slots + n])] += score * solved[kind, 1 + n]
        first = end


@compiled
def expected(theta: Floats, rows: Floats, constants: Floats) -> Floats:
    """The mean number eaten under the parameters `theta`, of shape (rows, kinds of prey)."""
    kinds = _kinds(rows, constants)
    inputs = np.zeros(RATES + 2 * kinds)
    solved = np.zeros((kinds, 1 + len(inputs)))
    means = np.zeros((len(rows), kinds))
    first = 0
    while first < len(rows):
        end, _ = _solve_run(theta, rows, constants, first, inputs, solved)
        for kind in range(kinds):
            mean = solved[kind, 0]
            if constants[DEPLETED]:
                mean = -rows[first, PREY + kind] * math.expm1(-solved[kind, 0])
            for r in range(first, end):
                means[r, kind] = mean
        first = end
    return means


@inlined
def _add_replaced(
    rows: Floats,
    run: tuple[int, int],
    column: int,
    mean: float,
    theta: Floats,
    dispersion_slot: int,
    pointwise: Floats,
    gradient: Floats,
) -> float:
    """Add the Poisson or negative binomial log-likelihood of a run's counts in `column`, and return its score."""
    score = 0.0
    for r in range(run[0], run[1]):
        if dispersion_slot < 0:
            loglik, by_mean = poisson(rows[r, column], mean)
        else:
            loglik, by_mean, by_dispersion = negative_binomial(rows[r, column], mean, theta[dispersion_slot])
            gradient[dispersion_slot] += by_dispersion
        pointwise[r] += loglik
        score += by_mean * mean
    return score


@inlined
def _add_beta_binomial(
    rows: Floats,
    run: tuple[int, int],
    column: int,
    offered: float,
    u: float,
    theta: Floats,
    dispersion_slot: int,
    pointwise: Floats,
    gradient: Floats,
) -> float:
    """Add the beta-binomial log-likelihood of a run's counts in `column`, and return its score."""
    share_eaten = -math.expm1(-u)
    share_left = math.exp(-u)
    score = 0.0
    for r in range(run[0], run[1]):
        loglik, by_share, by_dispersion = beta_binomial(rows[r, column], offered, share_eaten, theta[dispersion_slot])
        pointwise[r] += loglik
        gradient[dispersion_slot] += by_dispersion
        score += by_share * share_left
    return score


@inlined
def _add_binomial(
    rows: Floats, run: tuple[int, int], column: int, offered: float, u: float, pointwise: Floats
) -> float:
    """Add the binomial log-likelihood of a run's counts in `column`, and return its score.

    It is written in terms of u, which stays exact when almost none survive.
    """
    share_eaten = -math.expm1(-u)
    log_share = np.log(share_eaten)
    odds_of_survival = (1 - share_eaten) / share_eaten
    log_orderings = log_factorial(offered)
    score = 0.0
    for r in range(run[0], run[1]):
        eaten = rows[r, column]
        left = offered - eaten
        loglik = log_orderings - log_factorial(eaten) - log_factorial(left)
        by_u = -left
        # A term with a count of 0 is skipped, since its other factor may be infinite.
        if eaten > 0:
            loglik += eaten * log_share
            by_u += eaten * odds_of_survival
        if left > 0:
            loglik -= left * u
        pointwise[r] += loglik
        score += by_u
    return score


@compiled
def _add_means(
    rows: Floats, run: tuple[int, int], kind: int, kinds: int, value: float, is_depleted: bool, pointwise: Floats
) -> float:
    """Add the log-likelihood of a run's means for one kind of prey, and return its score."""
    score = 0.0
    for r in range(run[0], run[1]):
        mean = rows[r, PREY + EATEN * kinds + kind]
        if is_depleted:
            deviance, one_trials_score = _binomial_deviance(mean, rows[r, PREY + kind], value)
        else:
            deviance, one_trials_score = _poisson_deviance(mean, value)
        trials = rows[r, PREY + EFFECTIVE_TRIALS * kinds + kind]
        log_density, damping = _student(trials * deviance, rows[r, -1])
        # The error, which no parameter changes, makes this a density of the mean itself.
        pointwise[r] += log_density - math.log(rows[r, PREY + ERRORS * kinds + kind])
        score += damping * trials * one_trials_score
    return score


@compiled
def _poisson_deviance(eaten: float, mean: float) -> tuple[float, float]:
    """The deviance of one Poisson trial from its expected `mean`, and its score."""
    half = mean - eaten
    if eaten > 0:
        half += eaten * np.log(eaten / mean)
    return 2 * half, eaten - mean


@compiled
def _binomial_deviance(eaten: float, offered: float, u: float) -> tuple[float, float]:
    """The deviance of one binomial trial in which the share exp(-u) is expected to survive, and its score."""
    share_eaten = -math.expm1(-u)
    left = offered - eaten
    half = 0.0
    by_u = -left
    if eaten > 0:
        half += eaten * np.log(eaten / (offered * share_eaten))
        by_u += eaten * (1 - share_eaten) / share_eaten
    if left > 0:
        half += left * (np.log(left / offered) + u)
    return 2 * half, by_u


@compiled
def _student(square: float, freedom: float) -> tuple[float, float]:
    """The log density of Student's t at the root of `square`, or the normal's if `freedom` is 0.

    The second result is the factor by which the heavy tails damp a score.
    """
    if freedom == 0:
        return -square / 2 - math.log(2 * math.pi) / 2, 1.0
    at_zero = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2) - math.log(math.pi * freedom) / 2
    return at_zero - (freedom + 1) / 2 * math.log1p(square / freedom), (freedom + 1) / (freedom + square)


@compiled
def _kinds(rows: Floats, constants: Floats) -> int:
    """The number of kinds of prey, from the width of a row."""
    blocks = 4 if constants[MEANS] else 2
    return (rows.shape[1] - PREY) // blocks


@compiled
def _solve_run(
    theta: Floats, rows: Floats, constants: Floats, first: int, inputs: Floats, solved: Floats
) -> tuple[int, int]:
    """Fill `inputs` and `solved` for the trial in row `first`.

    Returns the row after its run of replicates, and where its group's slots begin among the constants.
    """
    slots = SLOTS + int(rows[first, GROUP]) * len(inputs)
    for n in range(len(inputs)):
        slot = int(constants[slots + n])
        if slot >= 0:
            inputs[n] = theta[slot]
        elif n == SHAPE:
            inputs[n] = constants[POWER]
        else:
            inputs[n] = 0.0

    kinds = len(solved)
    family = int(constants[FAMILY])
    prey = rows[first, PREY : PREY + kinds]
    anchors = constants[len(constants) - kinds :]
    if constants[ANCHOR]:
        unanchor(inputs, anchors, constants[ANCHOR])
    if constants[DEPLETED]:
        depleted(family, inputs, prey, rows[first, PREDATORS], rows[first, DURATION], solved)
    else:
        replaced(family, inputs, prey, rows[first, PREDATORS], rows[first, DURATION], solved)
    if constants[ANCHOR]:
        anchor_derivatives(solved, inputs, anchors, constants[ANCHOR])
    return _end_of_run(rows, first, PREY + kinds), slots


@inlined
def _end_of_run(rows: Floats, first: int, columns: int) -> int:
    """The next row that differs from row `first` in any of its first `columns` columns."""
    for end in range(first + 1, len(rows)):
        for column in range(columns):
            if rows[end, column] != rows[first, column]:
                return end
    return len(rows)
