"""The search for a maximum of the log-likelihood: Newton's method, damped, and kept within a box.

Each iteration does four things.

1. It holds still any parameter that presses against its limit, as in a projected Newton method (Bertsekas 1982).
2. It measures the *curvature*, which is minus the Hessian, by differences of the gradient. With many parameters it
   does so only now and then, and makes quasi-Newton updates between.
3. It solves for the Newton step, and stops if that promises next to no gain.
4. It tries the step, and adds *damping* to the curvature's diagonal until it gains enough. Damping shortens the step
   and turns it towards the gradient (Levenberg 1944, Marquardt 1963).

Nocedal and Wright (2006, Numerical Optimization, chapters 3 and 6) describe the last three. SciPy's optimisers cost
more per step than a whole refit takes here, and hold the interpreter's lock. These functions are compiled for a
compiled kernel, and run as plain Python with any other, so they must keep to what Numba can compile. Numba optimises
a function again inside each one that calls it, so every further level of calls adds to the wait on first use.

Every point `u`, and every gradient, is on the scale that `working_scale.py` describes.
"""

from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from allee.inference.mle.curvature import damped_step, dot, solve_step, update_curvature
from allee.inference.mle.working_scale import HIGH, LOW, natural
from allee.models.arrays import Flags, Floats, Integers
from allee.models.kernels import KERNEL, MASK, MATRIX, VECTOR, Kernel, compiled_for

_ITERATIONS = 300
_MANY = 4  # from this many free parameters, the curvature is worth updating for some steps between measurements
_PATIENCE = 12  # steps, within which a search that has a smooth maximum is usually over

_LONGEST_STEP = 2.0
_SHORTEST_STEP = 1e-13
_SUFFICIENT_SHARE = 1e-4  # of the gain that the gradient promises, which a step must make: Armijo's condition

# Gains in log-likelihood
_NEAR_GAIN = 0.01  # after a whole Newton step that promised less, the next point is probably the maximum
_HIDDEN_GAIN = 1e-5  # which rounding in a kernel may hide
_CRAWLING_GAIN = 1e-6  # a search that gains less in a long run of steps is over
_ROUGH_GAIN = 2e-9  # which leaves a refit within 0.0001 standard errors of its maximum


class Problem(NamedTuple):
    """A log-likelihood to maximise.

    Attributes:
        space: The working scale and the limits of the search, of shape (parameters, 5).
        free: Which parameters may move, of shape (parameters,).
        rows: With `constants`, the data as the kernel takes them.
    """

    kernel: Kernel
    space: Floats
    free: Flags
    rows: Floats
    constants: Floats


class _State(NamedTuple):
    """The arrays that one search changes in place. All have shape (parameters,) but the square `curvature`.

    Attributes:
        u: The best point so far, with its `gradient`.
        trial: The point that was tried last, with its `trial_gradient`.
        step: The step from `u` to try next.
        moving: The free parameters that are not pressing against a limit.
    """

    u: Floats
    gradient: Floats
    trial: Floats
    trial_gradient: Floats
    step: Floats
    curvature: Floats
    moving: Flags


class _Outcome(Enum):
    """What has come of an iteration."""

    CONVERGED = 0
    FAILED = 1
    NO_GAIN = 2  # the search goes on from the same point, with the curvature measured afresh
    GAINED = 3  # the trial point is higher
    NEARLY_THERE = 4  # the same, and it is probably the maximum
    WORTH_TRYING = 5  # not an end: the step promises a gain, and has yet to be tried


def maximise_all(
    kernel: Kernel,
    space: Floats,
    free: Flags,
    rows: Floats,
    edges: Integers,
    constants: Floats,
    guess: Floats,
    points: Floats,
    results: Floats,
    scores: Floats,
    stop: Flags,
) -> None:
    """Run one search from each of `points`, each on its own slice of `rows`. See `Problem` for the other arguments.

    Args:
        edges: The first row of each search's data, and one past its last. Shape (searches, 2).
        guess: Empty, or a curvature to begin with, which makes the search quicker and less exact.
        points: The starts, each of which is replaced by its maximum. Shape (searches, parameters).
        results: Gets each log-likelihood, and 1 if the search converged. Shape (searches, 2).
        scores: Gets the gradient at each start. Shape (searches, parameters).
        stop: One flag, which another thread sets to end the work early.
    """
    for i in range(len(points)):
        if stop[0]:
            return
        problem = Problem(kernel, space, free, rows[edges[i, 0] : edges[i, 1]], constants)
        state = _starting_state(free, guess, points[i])
        loglik, converged = _maximise(problem, state, len(guess) > 0, scores[i])
        results[i, 0] = loglik
        results[i, 1] = converged


@cache
def compiled_maximise_all() -> Callable[..., None]:
    """`maximise_all` for compiled kernels. It takes them by address, so one compilation serves every model."""
    edges = numba.int64[:, ::1]
    signature = numba.void(KERNEL, MATRIX, MASK, MATRIX, edges, VECTOR, MATRIX, MATRIX, MATRIX, MATRIX, MASK)
    return compiled_for(signature, maximise_all)


@register_jitable
def log_likelihood_at(problem: Problem, u: Floats, gradient: Floats) -> float:
    """The log-likelihood at `u`, or -inf where it or its gradient is not finite. Fills `gradient`."""
    kernel, space, free, rows, constants = problem
    theta = np.zeros(len(u))
    theta_by_u = np.zeros(len(u))
    pointwise = np.zeros(len(rows))
    for i in range(len(u)):
        theta[i], theta_by_u[i] = natural(space[i], u[i])
        gradient[i] = 0.0
    kernel(theta, free, rows, constants, pointwise, gradient)
    loglik = pointwise.sum()
    for i in range(len(u)):
        gradient[i] = gradient[i] * theta_by_u[i] if free[i] else 0.0  # the chain rule
    return loglik if np.isfinite(loglik + gradient.sum()) else -np.inf


@register_jitable
def _maximise(problem: Problem, state: _State, is_rough: bool, score: Floats) -> tuple[float, bool]:
    """Climb from `state.u`, which is left at the highest point. Returns its log-likelihood, and if it is a maximum.

    `is_rough` says that the state begins with a guessed curvature, and that the search may stop a little short.
    `score` gets the gradient at the start.
    """
    u, gradient, trial, trial_gradient, step, curvature, moving = state
    loglik = log_likelihood_at(problem, u, gradient)
    _copy(gradient, score)
    if loglik == -np.inf:
        return loglik, False
    updates_left, updates_between, patience, iterations = _schedule(problem.free, is_rough)

    earlier_loglik = loglik
    is_near = False
    learns_from_failures = False
    for iteration in range(1, iterations):
        if iteration % patience == 0:  # a parameter may be running to infinity, for gains that never quite end
            if loglik - earlier_loglik < _CRAWLING_GAIN:
                return loglik, True
            earlier_loglik = loglik

        if _hold_at_limits(problem.space, problem.free, u, gradient, moving):
            updates_left = 0  # the curvature in hand is that of another set of parameters
        elif is_near and _has_converged(curvature, gradient, moving, step, loglik):
            return loglik, True

        is_measured = updates_left == 0
        if is_measured:
            _measure_curvature(problem, state)
            # Shorter steps only zigzag across a kink. So every other step of a slow search learns from failed tries.
            if iteration > _PATIENCE / 2:
                learns_from_failures = not learns_from_failures

        damping = damped_step(curvature, 0.0, gradient, moving, step)
        outcome = _judge_step(dot(gradient, step), damping, loglik, is_measured, is_rough)
        if outcome == _Outcome.WORTH_TRYING:
            outcome, loglik = _line_search(problem, state, loglik, damping, is_measured, learns_from_failures)
        if outcome in (_Outcome.CONVERGED, _Outcome.FAILED):
            return loglik, outcome == _Outcome.CONVERGED
        is_near = outcome == _Outcome.NEARLY_THERE
        if outcome == _Outcome.NO_GAIN:
            updates_left = 0
        else:
            updates_left = updates_between if is_measured else updates_left - 1
            if updates_left:
                update_curvature(curvature, moving, u, gradient, trial, trial_gradient)
            _copy(trial, u)
            _copy(trial_gradient, gradient)
    return loglik, False


@register_jitable
def _starting_state(free: Flags, guess: Floats, u: Floats) -> _State:
    """The state of a search that starts at `u`. It holds `u` itself, and a copy of any `guess` at the curvature."""
    size = len(u)
    state = _State(
        u=u,
        gradient=np.zeros(size),
        trial=np.zeros(size),
        trial_gradient=np.zeros(size),
        step=np.zeros(size),
        curvature=np.zeros((size, size)),
        moving=np.zeros(size, dtype=np.bool_),
    )
    for i in range(size):
        state.moving[i] = free[i]
        for j in range(len(guess)):
            state.curvature[i, j] = guess[i, j]
    return state


@register_jitable
def _schedule(free: Flags, has_guess: bool) -> tuple[int, int, int, int]:
    """How a search spends its steps, given that measuring the curvature costs one gradient for each free parameter.

    Returns the steps to take before the first measurement, the steps between later ones, the steps between checks
    that it is still gaining, and the limit on all steps.
    """
    free_count = 0
    for i in range(len(free)):
        free_count += free[i]
    before_measuring = _PATIENCE + free_count if has_guess else 0
    if free_count < _MANY:
        return before_measuring, 0, _PATIENCE, _ITERATIONS
    return before_measuring, free_count, _PATIENCE + 2 * free_count, 2 * _ITERATIONS


@register_jitable
def _hold_at_limits(space: Floats, free: Flags, u: Floats, gradient: Floats, moving: Flags) -> bool:
    """Mark as `moving` each free parameter that the gradient does not press against a limit. True if any changed."""
    has_changed = False
    for i in range(len(u)):
        is_pressed_down = u[i] <= space[i, LOW] and gradient[i] <= 0
        is_pressed_up = u[i] >= space[i, HIGH] and gradient[i] >= 0
        can_move = free[i] and not (is_pressed_down or is_pressed_up)
        if moving[i] != can_move:
            moving[i] = can_move
            has_changed = True
    return has_changed


@register_jitable
def _has_converged(curvature: Floats, gradient: Floats, moving: Flags, step: Floats, loglik: float) -> bool:
    """Whether the curvature in hand promises no further gain from an undamped step. That spares measuring it again."""
    return solve_step(curvature, 0.0, gradient, moving, step) and dot(gradient, step) < _negligible_gain(loglik)


@register_jitable
def _negligible_gain(loglik: float) -> float:
    """The gain that is not worth a step. It grows with the log-likelihood, as the rounding error of that sum does."""
    return 1e-12 * (100 + abs(loglik))


@register_jitable
def _measure_curvature(problem: Problem, state: _State) -> None:
    """Fill the curvature's row for each moving parameter, by a one-sided difference of the gradient."""
    u, gradient, trial, trial_gradient, _, curvature, moving = state
    _copy(u, trial)
    for i in range(len(u)):
        if not moving[i]:
            continue
        delta = 1e-6 * (1 + abs(u[i]))
        if u[i] + 1e-5 * (1 + abs(u[i])) >= problem.space[i, HIGH]:  # at the upper limit, look downwards
            delta = -delta
        trial[i] = u[i] + delta
        is_possible = log_likelihood_at(problem, trial, trial_gradient) > -np.inf
        trial[i] = u[i]
        for j in range(len(u)):
            curvature[i, j] = (gradient[j] - trial_gradient[j]) / delta if is_possible else 0.0


@register_jitable
def _judge_step(promised_gain: float, damping: float, loglik: float, is_measured: bool, is_rough: bool) -> _Outcome:
    """Whether a Newton step is worth trying, or shows that the search is over.

    Args:
        promised_gain: The gradient times the step.
        damping: What the step needed, which is infinite if there is no step.
        is_measured: Whether the curvature was measured at this point, and not merely updated or guessed.
        is_rough: Whether the search may stop a little short of the maximum.
    """
    if damping == np.inf:
        return _Outcome.FAILED
    if is_rough and damping == 0 and promised_gain < _ROUGH_GAIN:
        return _Outcome.CONVERGED
    negligible = _negligible_gain(loglik)
    if promised_gain >= negligible:
        return _Outcome.WORTH_TRYING
    if is_measured and promised_gain < negligible:  # only a measured curvature is trusted to end the search
        return _Outcome.CONVERGED
    return _Outcome.NO_GAIN


@register_jitable
def _line_search(
    problem: Problem, state: _State, loglik: float, damping: float, is_measured: bool, learns_from_failures: bool
) -> tuple[_Outcome, float]:
    """Try `state.step`, and ever more damped ones, until one gains enough. Returns the outcome and best log-likelihood.

    A higher point is left in `state.trial`. A curvature that was not just measured gets only two tries. With
    `learns_from_failures`, a failed try corrects the curvature in place of raising the damping.
    """
    u, gradient, trial, trial_gradient, step, curvature, moving = state
    promised_gain = dot(gradient, step)
    failures = 0
    while is_measured or failures < 2:
        length = np.sqrt(dot(step, step))
        if not length > _SHORTEST_STEP:
            return _after_vanishing_step(promised_gain, is_measured and not learns_from_failures), loglik

        can_learn = False
        if length <= _LONGEST_STEP:
            linear_gain = _place_trial(problem.space, moving, u, gradient, step, trial)
            trial_loglik = log_likelihood_at(problem, trial, trial_gradient)
            if trial_loglik > loglik + _SUFFICIENT_SHARE * max(linear_gain, 0.0):
                is_whole_step = is_measured and damping == 0 and failures == 0
                is_near = is_whole_step and promised_gain < _NEAR_GAIN
                return (_Outcome.NEARLY_THERE if is_near else _Outcome.GAINED), trial_loglik
            can_learn = learns_from_failures and failures < _PATIENCE and trial_loglik > -np.inf
            failures += 1

        if can_learn:
            update_curvature(curvature, moving, u, gradient, trial, trial_gradient)
        else:
            damping = _more_damping(damping, dot(gradient, step), length)
        damping = damped_step(curvature, damping, gradient, moving, step)
    return _Outcome.NO_GAIN, loglik


@register_jitable
def _place_trial(space: Floats, moving: Flags, u: Floats, gradient: Floats, step: Floats, trial: Floats) -> float:
    """Set `trial` one step on from `u`, but within the limits. Returns the gain that the gradient promises there."""
    linear_gain = 0.0
    for i in range(len(u)):
        trial[i] = min(max(u[i] + step[i], space[i, LOW]), space[i, HIGH]) if moving[i] else u[i]
        linear_gain += gradient[i] * (trial[i] - u[i])
    return linear_gain


@register_jitable
def _more_damping(damping: float, promised_gain: float, length: float) -> float:
    """The damping after a step that failed or was too long: at least doubled, and enough to about halve that step."""
    # On a plateau the step can be so long that its square overflows.
    curvature_along_step = promised_gain / length**2 if length < 1e100 else 1e-9
    return max(2 * damping, curvature_along_step)


@register_jitable
def _after_vanishing_step(promised_gain: float, is_curvature_trusted: bool) -> _Outcome:
    """The outcome when the step has been damped to nothing, and no try has gained."""
    if not is_curvature_trusted:
        return _Outcome.NO_GAIN
    if promised_gain < _HIDDEN_GAIN:
        return _Outcome.CONVERGED
    return _Outcome.FAILED


@register_jitable
def _copy(source: Floats, target: Floats) -> None:
    """Copy one vector into another. Assigning to a slice would take Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
