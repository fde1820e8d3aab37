"""A user's own kernel: tried once before it is trusted, and made to say what it raised, and where."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError

from allee.data.errors import ModelError
from allee.inference.differences import either_side, smallest_scales
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.kernels import SIGNATURE, Kernel
from allee.models.shared.formatting import number

_LEVELS = (0.43, 0.61)  # of the priors: off the centre, where a kink may lie
_STEPS = (1e-3, 1e-5, 1e-7)
_TOLERANCE = 0.05


@dataclass(frozen=True)
class _Own:
    kernel: Any
    owner: str
    names: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"The kernel that {self.owner}.kernel() gives"

    def at(self, theta: Floats) -> str:
        return ", ".join(f"{name} = {number(value)}" for name, value in zip(self.names, theta, strict=True))

    def __call__(self, theta: Floats, free: Any, rows: Floats, constants: Floats) -> tuple[Floats, Floats]:
        pointwise, gradient = np.zeros(len(rows)), np.zeros(len(theta))
        try:
            self.kernel(theta, free, rows, constants, pointwise, gradient)
        except Exception as error:
            raise ModelError(
                f"{self.title} raised {type(error).__name__} at {self.at(theta)}: {str(error).rstrip('.')}. For "
                "impossible values, a kernel must fill `pointwise` with -inf, and never raise."
            ) from error
        return pointwise, gradient


_known: list[_Own] = []
_guards: dict[_Own, Kernel] = {}


class _WrongGradient(ModelError):
    """A kernel's gradient is not that of its log-likelihood."""


class KernelError(ModelError):
    """Compiled code can catch an exception, but cannot read it. So this repeats the call, to get the message."""

    def __init__(self, position: int, *arguments: Any) -> None:
        try:
            _known[position](*arguments)
        except ModelError as error:
            super().__init__(str(error))
        else:
            super().__init__(f"{_known[position].title} raised an exception, but not when it was called again.")

    def __reduce__(self) -> Any:
        return ModelError, self.args


def checked_kernel(kernel: Kernel, model: Model, parameters: Sequence[Parameter], data: Dataset) -> Kernel:
    """The kernel, but raising only `ModelError`, also when compiled code calls it."""
    own = _Own(kernel, type(model).__name__, tuple(parameter.name for parameter in parameters))
    if own not in _guards:
        _compile(own)
        points = [np.array([_usual(parameter, level) for parameter in parameters]) for level in _LEVELS]
        free = np.array([parameter.fixed is None for parameter in parameters])
        _check_indices(own, points[0], free, data)
        if not any(own(theta, free, data.rows, data.constants)[0].any() for theta in points):
            raise ModelError(f"{own.title} leaves `pointwise` at 0. Fill it with the log-likelihood of each row.")
        try:
            _check_gradient(own, points, free, data, parameters)
        except _WrongGradient:
            if model.sampler == "nuts":
                raise
            kernel = _with_differences(kernel, smallest_scales(parameters))
        _known.append(own)
        _guards[own] = _guard(kernel, _known.index(own))
    return _guards[own]


def _guard(kernel: Kernel, position: int) -> Kernel:
    def guarded(theta: Any, free: Any, rows: Any, constants: Any, pointwise: Any, gradient: Any) -> None:
        failed = False
        try:
            kernel(theta, free, rows, constants, pointwise, gradient)
        except Exception:
            failed = True
        if failed:
            raise KernelError(position, theta.copy(), free.copy(), rows.copy(), constants.copy())

    return numba.njit(nogil=True)(guarded)


def _with_differences(kernel: Kernel, scales: Floats) -> Kernel:
    """A kernel for the Metropolis sampler need give no gradient, but the search and PyMC use one."""

    def differenced(theta: Any, free: Any, rows: Any, constants: Any, pointwise: Any, gradient: Any) -> None:
        none, unused = np.zeros(len(theta), dtype=np.bool_), np.zeros(len(theta))
        kernel(theta, none, rows, constants, pointwise, unused)
        for i in range(len(theta)):
            if free[i]:
                below, above = either_side(theta, i, scales)
                at_below, at_above = np.zeros(len(rows)), np.zeros(len(rows))
                kernel(below, none, rows, constants, at_below, unused)
                kernel(above, none, rows, constants, at_above, unused)
                gradient[i] = (at_above.sum() - at_below.sum()) / (above[i] - below[i])

    return numba.njit(nogil=True, error_model="numpy")(differenced)


def _usual(parameter: Parameter, level: float) -> float:
    return float(parameter.distribution.quantile(level)) if parameter.fixed is None else parameter.fixed


def _compile(own: _Own) -> None:
    if not isinstance(own.kernel, Dispatcher):
        raise ModelError(f"{own.title} is not compiled. Decorate it with allee.models.kernels.compiled.")
    try:
        returned = own.kernel.get_call_template(SIGNATURE.args, {})[0].cases[-1].return_type
    except (NumbaError, TypeError) as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        reason = next((line for line in lines if not line.startswith("Failed in")), type(error).__name__)
        place = next((f" ({line.rstrip(':')})" for line in lines if line.startswith("File ")), "")
        raise ModelError(
            f"{own.title} does not compile{place}: {reason.rstrip('.:')}. It must take (theta, free, rows, constants, "
            "pointwise, gradient), and use only what Numba can compile."
        ) from error
    if returned != numba.none:
        raise ModelError(f"{own.title} returns a value. It must fill `pointwise` and `gradient`, and return nothing.")


def _check_indices(own: _Own, theta: Floats, free: Any, data: Dataset) -> None:
    """Compiled code reads past the end of an array without a word. Plain Python does not, but differs in other ways."""
    with np.errstate(all="ignore"):
        try:
            own.kernel.py_func(theta, free, data.rows, data.constants, np.zeros(len(data)), np.zeros(len(theta)))
        except IndexError as error:
            raise ModelError(
                f"{own.title} reaches outside an array: {error}. The columns of `rows` are {', '.join(data.names)}, "
                f"and `theta` is {', '.join(own.names)}, each counted from 0."
            ) from error
        except Exception:  # which the compiled kernel will raise too, if it is a mistake
            return


def _check_gradient(own: _Own, points: list[Floats], free: Any, data: Dataset, parameters: Sequence[Parameter]) -> None:
    """A wrong gradient stops the search at a wrong estimate. It counts as wrong only if it is so at every point."""
    for i in np.flatnonzero(free).tolist():
        spread = float(np.ptp(parameters[i].distribution.quantile([0.4, 0.6])))
        found = [_mismatch(own, theta, free, data, i, spread) for theta in points]
        if found[0] and all(found):
            raise _WrongGradient(
                f"{own.title} has the wrong gradient. At {own.at(points[0])} it gives {number(found[0][0])} for "
                f"{own.names[i]}, but its log-likelihood changes at the rate {number(found[0][1])}. Add the "
                "derivative of the total to `gradient`."
            )


def _mismatch(own: _Own, theta: Floats, free: Any, data: Dataset, i: int, spread: float) -> tuple[float, float] | None:
    """The stated and the measured derivative, if no length of step brings them together."""
    pointwise, gradient = own(theta, free, data.rows, data.constants)
    measured = []
    for step in _STEPS:
        delta = np.eye(len(theta))[i] * step * spread
        below, above = (
            own(point, free, data.rows, data.constants)[0].sum() for point in (theta - delta, theta + delta)
        )
        if not (np.isfinite(below) and np.isfinite(above)):
            return None
        measured.append((above - below) / (2 * delta[i]))
        rounding = 1e-9 * np.abs(pointwise).sum() / spread
        if abs(measured[-1] - gradient[i]) <= _TOLERANCE * abs(measured[-1]) + rounding:
            return None
    return float(gradient[i]), float(measured[1])
