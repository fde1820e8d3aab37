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
from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.kernels import SIGNATURE, Kernel
from allee.models.shared.formatting import number

_LEVELS = (0.43, 0.61)  # of the priors: off the centre, where a kink may lie
_STEPS = (1e-3, 1e-5, 1e-7)  # of finite differences, as shares of the prior's spread
_TOLERANCE = 0.05  # the share by which a stated derivative may differ from a measured one


@dataclass(frozen=True)
class _OwnKernel:
    """A user's kernel, with the names of its model's class and of its parameters, which errors give."""

    kernel: Any
    owner: str
    names: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"The kernel that {self.owner}.kernel() gives"

    def at(self, theta: Floats) -> str:
        """A point, as an error shows it."""
        return ", ".join(f"{name} = {number(value)}" for name, value in zip(self.names, theta, strict=True))

    def __call__(self, theta: Floats, free: Flags, rows: Floats, constants: Floats) -> tuple[Floats, Floats]:
        """Each row's log-likelihood and the gradient of their sum. Whatever is raised becomes a `ModelError`."""
        pointwise = np.zeros(len(rows))
        gradient = np.zeros(len(theta))
        try:
            self.kernel(theta, free, rows, constants, pointwise, gradient)
        except Exception as error:
            raise ModelError(
                f"{self.title} raised {type(error).__name__} at {self.at(theta)}: {str(error).rstrip('.')}. For "
                "impossible values, a kernel must fill `pointwise` with -inf, and never raise."
            ) from error
        return pointwise, gradient


# The kernels that have passed their checks. Compiled code names one by its position in `_known`.
_known: list[_OwnKernel] = []
_guards: dict[_OwnKernel, Kernel] = {}


class _WrongGradient(ModelError):
    """A kernel's gradient is not that of its log-likelihood."""


class KernelError(ModelError):
    """What a guarded kernel raises, with the message of the exception that the user's kernel raised.

    Compiled code can catch an exception, but cannot read it. So this repeats the call, to get the message.
    """

    def __init__(self, position: int, *arguments: Any) -> None:
        try:
            _known[position](*arguments)
        except ModelError as error:
            super().__init__(str(error))
        else:
            super().__init__(f"{_known[position].title} raised an exception, but not when it was called again.")

    def __reduce__(self) -> Any:
        """It is pickled as a plain `ModelError`, since another process could not repeat the call."""
        return ModelError, self.args


def checked_kernel(kernel: Kernel, model: Model, parameters: Sequence[Parameter], data: Dataset) -> Kernel:
    """A user's kernel, checked on first use and wrapped so that it raises only `ModelError`, even in compiled code."""
    own = _OwnKernel(kernel, type(model).__name__, tuple(parameter.name for parameter in parameters))
    if own in _guards:
        return _guards[own]

    _compile(own)
    points = [np.array([_trial_value(parameter, level) for parameter in parameters]) for level in _LEVELS]
    free = np.array([parameter.fixed is None for parameter in parameters])
    _check_indices(own, points[0], free, data)
    _check_fills_pointwise(own, points, free, data)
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
    """Wrap a kernel so that any exception becomes a `KernelError`. `position` is its place in `_known`."""

    def guarded(
        theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
    ) -> None:
        failed = False
        try:
            kernel(theta, free, rows, constants, pointwise, gradient)
        except Exception:
            failed = True
        if failed:
            raise KernelError(position, theta.copy(), free.copy(), rows.copy(), constants.copy())

    return numba.njit(nogil=True)(guarded)


def _with_differences(kernel: Kernel, scales: Floats) -> Kernel:
    """Wrap a kernel so that its gradient comes from central differences.

    A kernel for the Metropolis sampler need give no gradient, but the search and PyMC use one.
    """

    def differenced(
        theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats
    ) -> None:
        no_derivatives = np.zeros(len(theta), dtype=np.bool_)
        unused = np.zeros(len(theta))
        kernel(theta, no_derivatives, rows, constants, pointwise, unused)
        for i in range(len(theta)):
            if free[i]:
                below, above = either_side(theta, i, scales)
                at_below = np.zeros(len(rows))
                at_above = np.zeros(len(rows))
                kernel(below, no_derivatives, rows, constants, at_below, unused)
                kernel(above, no_derivatives, rows, constants, at_above, unused)
                gradient[i] = (at_above.sum() - at_below.sum()) / (above[i] - below[i])

    return numba.njit(nogil=True, error_model="numpy")(differenced)


def _trial_value(parameter: Parameter, level: float) -> float:
    """A parameter's held value, or else this quantile of its prior."""
    return float(parameter.distribution.quantile(level)) if parameter.fixed is None else parameter.fixed


def _compile(own: _OwnKernel) -> None:
    """Compile the kernel for the types that it will be given, and refuse it if that fails or it returns a value."""
    if not isinstance(own.kernel, Dispatcher):
        raise ModelError(f"{own.title} is not compiled. Decorate it with allee.models.kernels.compiled.")
    try:
        returned = own.kernel.get_call_template(SIGNATURE.args, {})[0].cases[-1].return_type
    except (NumbaError, TypeError) as error:
        reason, place = _gist(error)
        raise ModelError(
            f"{own.title} does not compile{place}: {reason.rstrip('.:')}. It must take (theta, free, rows, constants, "
            "pointwise, gradient), and use only what Numba can compile."
        ) from error
    if returned != numba.none:
        raise ModelError(f"{own.title} returns a value. It must fill `pointwise` and `gradient`, and return nothing.")


def _gist(error: Exception) -> tuple[str, str]:
    """From one of Numba's long messages, the line that says what is wrong, and any place that it names, in brackets."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    reason = next((line for line in lines if not line.startswith("Failed in")), type(error).__name__)
    place = next((f" ({line.rstrip(':')})" for line in lines if line.startswith("File ")), "")
    return reason, place


def _check_fills_pointwise(own: _OwnKernel, points: list[Floats], free: Flags, data: Dataset) -> None:
    """Refuse a kernel that leaves every row's log-likelihood at 0, at all the `points`."""
    for theta in points:
        pointwise, _ = own(theta, free, data.rows, data.constants)
        if pointwise.any():
            return
    raise ModelError(f"{own.title} leaves `pointwise` at 0. Fill it with the log-likelihood of each row.")


def _check_indices(own: _OwnKernel, theta: Floats, free: Flags, data: Dataset) -> None:
    """Refuse a kernel that reaches outside an array, by running it once as plain Python.

    Compiled code would read past the end without a word.
    """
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


def _check_gradient(
    own: _OwnKernel, points: list[Floats], free: Flags, data: Dataset, parameters: Sequence[Parameter]
) -> None:
    """Refuse a derivative that disagrees with finite differences at every one of the `points`.

    A wrong gradient would stop the search at a wrong estimate.
    """
    for i in np.flatnonzero(free).tolist():
        spread = float(np.ptp(parameters[i].distribution.quantile([0.4, 0.6])))
        mismatches = [_mismatch(own, theta, free, data, i, spread) for theta in points]
        if mismatches[0] and all(mismatches):
            stated, measured = mismatches[0]
            raise _WrongGradient(
                f"{own.title} has the wrong gradient. At {own.at(points[0])} it gives {number(stated)} for "
                f"{own.names[i]}, but its log-likelihood changes at the rate {number(measured)}. Add the "
                "derivative of the total to `gradient`."
            )


def _mismatch(
    own: _OwnKernel, theta: Floats, free: Flags, data: Dataset, i: int, spread: float
) -> tuple[float, float] | None:
    """The stated and the measured derivative by parameter `i`, if no length of step brings them together.

    It is None if one does, or if the log-likelihood is not finite nearby. `spread` is the parameter's usual scale.
    """

    def loglik_at(point: Floats) -> float:
        return float(own(point, free, data.rows, data.constants)[0].sum())

    pointwise, gradient = own(theta, free, data.rows, data.constants)
    rounding = 1e-9 * np.abs(pointwise).sum() / spread
    measured = []
    for step in _STEPS:
        delta = np.eye(len(theta))[i] * step * spread
        below = loglik_at(theta - delta)
        above = loglik_at(theta + delta)
        if not (np.isfinite(below) and np.isfinite(above)):
            return None
        slope = (above - below) / (2 * delta[i])
        if abs(slope - gradient[i]) <= _TOLERANCE * abs(slope) + rounding:
            return None
        measured.append(slope)
    return float(gradient[i]), float(measured[1])  # the middle step is the least troubled by curvature or rounding
