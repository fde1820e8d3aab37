"""Searches within a bracket: for a threshold, an equilibrium, or the least action that meets a target.

Most of them find where a condition, `holds`, turns true between a value at which it fails and one at which it holds.
Either of the two may be the larger. Neither is tried again, so the caller must know which is which.

| to search | use |
|---|---|
| for one number | `bisect` |
| for one number in each draw, all at once | `bisect_each`, or `least_each` if there is no bracket yet |
| among whole numbers, such as animals to release | `least_whole` |
| among other rounded numbers | `first_bracket`, and then `bisect_rounded` |
| inside compiled code | `compiled_bisect`, or `compiled_false_position` if the function is smooth and slow |

For the root of one smooth function in plain Python, use `scipy.optimize.brentq`. SciPy does not do the jobs above: it
needs a continuous function where these have only a yes or a no, and compiled code cannot call it.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numba
import numpy as np

from allee.models.arrays import Flags, Floats

_Number = TypeVar("_Number", int, float)
_Function = TypeVar("_Function", bound=Callable[..., Any])

_HALVINGS = 32  # which leave a four-billionth of the bracket
_MOST_FALSE_POSITIONS = 100


def bisect(
    holds: Callable[..., bool], failing: float, holding: float, halvings: int, args: tuple[Any, ...] = ()
) -> tuple[float, float]:
    """Halve a bracket `halvings` times, and return its new ends: where `holds(x, *args)` fails, and where it holds."""
    for _ in range(halvings):
        middle = (failing + holding) / 2
        if holds(middle, *args):
            holding = middle
        else:
            failing = middle
    return failing, holding


def bisect_each(holds: Callable[[Floats], Flags], failing: Floats, holding: Floats) -> Floats:
    """Bisect one bracket for each draw, and return the ends at which `holds` is true. All shapes are (draws,)."""
    for _ in range(_HALVINGS):
        middle = (failing + holding) / 2
        is_held = holds(middle)
        failing = np.where(is_held, failing, middle)
        holding = np.where(is_held, middle, holding)
    return holding


def least_each(holds: Callable[[Any], Flags], steps: Floats) -> Floats:
    """For each draw, the first value along `steps` at which `holds` is true, or infinity if there is none.

    Every step is tried before any is bisected, so the condition need not stay true further on.

    Args:
        holds: Takes one value for all draws, or one for each, and gives a flag for each draw.
        steps: The values to try in turn, of shape (steps,).
    """
    is_held = np.array([holds(step) for step in steps])  # (steps, draws)
    first = is_held.argmax(axis=0)
    before = np.maximum(first - 1, 0)
    found = bisect_each(holds, steps[before], steps[first])
    return np.where(is_held.any(axis=0), found, np.inf)


def least_whole(holds: Callable[[int], bool], steps: Iterable[int], one_part_in: int | None = None) -> int | None:
    """The least whole number at which `holds` is true, or None if it is true at none of the rising `steps`.

    The steps are tried in turn, since more of an action is not always better. Then the gap below the first that holds
    is bisected. With `one_part_in`, such as 200, the answer may be too high by that part of itself, which saves tries.
    """

    def midpoint(failing: int, holding: int) -> int:
        if one_part_in is not None and holding - failing <= holding // one_part_in:
            return holding  # close enough: an end of the bracket stops the search
        return (failing + holding) // 2

    bracket = first_bracket(holds, steps)
    if bracket is None:
        return None
    _, least = bisect_rounded(holds, *bracket, midpoint)
    return least


def first_bracket(holds: Callable[[_Number], bool], steps: Iterable[_Number]) -> tuple[_Number, _Number] | None:
    """Try `steps` in turn, and return the last at which `holds` fails with the first at which it is true.

    Both are the first step if it holds there already. The result is None if it holds at none.
    """
    failing = None
    for step in steps:
        if holds(step):
            return (step if failing is None else failing), step
        failing = step
    return None


def bisect_rounded(
    holds: Callable[[_Number], bool],
    failing: _Number,
    holding: _Number,
    midpoint: Callable[[_Number, _Number], _Number],
    most_halvings: int = 64,
) -> tuple[_Number, _Number]:
    """Bisect among rounded numbers until none is left inside the bracket, and return its failing and holding ends.

    `midpoint(failing, holding)` gives the rounded number to try next. The search stops when that is not inside.
    """
    for _ in range(most_halvings):
        middle = midpoint(failing, holding)
        if not min(failing, holding) < middle < max(failing, holding):
            break
        if holds(middle):
            holding = middle
        else:
            failing = middle
    return failing, holding


def false_position(
    gap: Callable[..., float],
    earlier: float,
    earlier_gap: float,
    latest: float,
    latest_gap: float,
    tolerance: float,
    args: tuple[Any, ...] = (),
) -> float:
    """Where `gap(x, *args)` is within `tolerance` of 0, between two points whose gaps have opposite signs.

    This is false position with the Illinois rule (Dowell and Jarratt 1971, BIT 11: 168-174). It takes few tries if
    the function is nearly straight. After 100 it returns the last.
    """
    for _ in range(_MOST_FALSE_POSITIONS):
        middle = latest - latest_gap * (latest - earlier) / (latest_gap - earlier_gap)
        middle_gap = gap(middle, *args)
        if abs(middle_gap) < tolerance:
            return middle
        if (middle_gap < 0) != (latest_gap < 0):
            earlier = latest
            earlier_gap = latest_gap
        else:
            earlier_gap /= 2  # the Illinois rule, without which this end might never move
        latest = middle
        latest_gap = middle_gap
    return latest


def _copied_into_callers(search: _Function) -> _Function:
    """A search for compiled code to call, with a compiled function as its first argument.

    Numba copies its body into each caller. An ordinary call would pass that function by its address in memory, which
    differs from run to run, so the caller's machine code could not be kept.
    """
    return numba.njit(inline="always", error_model="numpy")(search)


compiled_bisect = _copied_into_callers(bisect)
compiled_false_position = _copied_into_callers(false_position)
