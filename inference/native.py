"""The posterior's log density as a C function, so that NUTS runs on every core without the interpreter.

It reaches the compiled priors and the model's kernel by their addresses, so one cached compilation serves every model.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.types.function_type import CompileResultWAP
from numba.extending import intrinsic, register_jitable

from allee.inference.likelihood import Likelihood
from allee.models.priors import Floats

_VECTOR, _DOUBLES = types.float64[::1], types.CPointer(types.float64)
_KERNEL = types.void(_VECTOR, types.boolean[::1], types.float64[:, ::1], _VECTOR, _VECTOR, _VECTOR)
_PRIORS = types.UniTuple(types.float64[:], 1)(_VECTOR, _VECTOR, _VECTOR)
_PRIORS_PACKED = _PRIORS.return_type(types.UniTuple(_VECTOR, 3))  # PyTensor 3 takes *inputs
# The record that the C functions get: addresses, then sizes, then a count of draws for the progress bar.
_AT_PRIORS, _AT_KERNEL, _AT_ARGUMENTS, _AT_FREE, _AT_ROWS, _AT_CONSTANTS = range(6)
_ARGUMENTS, _PARAMETERS, _ROWS, _COLUMNS, _CONSTANTS, _IS_PACKED, _DONE = range(6, 13)
_NOT_FINITE = 4  # which nutpie takes as a divergence, and not as an error


@dataclass(frozen=True, eq=False)
class Native:
    """`alive` holds whatever the addresses in `record` point to."""

    record: np.ndarray
    alive: tuple[Any, ...]

    @classmethod
    def of(cls, priors: Any, arguments: Floats, likelihood: Likelihood) -> "Native":
        """`priors` is the compiled function of `allee.inference.density`, which has been called once."""
        kernel: Any = likelihood.kernel
        kernel.compile(_KERNEL.args)
        is_packed = _PRIORS.args not in priors.overloads
        functions = [priors.overloads[(_PRIORS_PACKED if is_packed else _PRIORS).args], kernel.overloads[_KERNEL.args]]
        data = likelihood.data
        arrays = [np.ascontiguousarray(array) for array in (arguments, likelihood.free, data.rows, data.constants)]
        addresses = [
            *(CompileResultWAP(each).__wrapper_address__() for each in functions),
            *(array.ctypes.data for array in arrays),
        ]
        sizes = [len(arguments), len(likelihood.free), *data.rows.shape, len(data.constants), is_packed, 0]
        return cls(np.array([*addresses, *sizes], dtype=np.int64), (functions, arrays))

    @property
    def done(self) -> int:
        return int(self.record[_DONE])


@cache
def c_functions() -> tuple[Any, Any]:
    """The density and the recorder of draws, in the forms that nutpie calls."""
    density = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
    keep = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
    return numba.cfunc(density, cache=True)(_density), numba.cfunc(keep, cache=True)(_keep)


def _density(dimensions: int, at_point: Any, slope: Any, height: Any, at_record: Any) -> int:
    record, size = numba.carray(at_record, _DONE + 1, np.int64), np.int64(dimensions)
    point, count = numba.carray(at_point, size), record[_PARAMETERS]
    arguments = numba.carray(_pointer(record[_AT_ARGUMENTS]), record[_ARGUMENTS], np.float64)
    free = numba.carray(_pointer(record[_AT_FREE]), count, np.bool_)
    rows = numba.carray(_pointer(record[_AT_ROWS]), (record[_ROWS], record[_COLUMNS]), np.float64)
    constants = numba.carray(_pointer(record[_AT_CONSTANTS]), record[_CONSTANTS], np.float64)
    theta, gradient, pointwise = np.zeros(count), np.zeros(count), np.zeros(len(rows))
    found = _priors(record, (point, gradient, arguments))
    for i in range(count):
        theta[i] = found[1 + size + i]
    _call_kernel(record[_AT_KERNEL], (theta, free, rows, constants, pointwise, gradient))
    found = _priors(record, (point, gradient, arguments))
    height[0] = check = found[0] + pointwise.sum()
    for i in range(size):
        slope[i] = found[1 + i]
        check += slope[i]
    return 0 if np.isfinite(check) else _NOT_FINITE


@register_jitable
def _priors(record: Any, inputs: Any) -> Any:
    if record[_IS_PACKED]:
        return _call_packed(record[_AT_PRIORS], (inputs,))[0]
    return _call_priors(record[_AT_PRIORS], inputs)[0]


def _keep(dimensions: int, _: int, point: Any, kept: Any, at_record: Any) -> int:
    numba.carray(at_record, _DONE + 1, np.int64)[_DONE] += 1
    for i in range(dimensions):
        kept[i] = point[i]
    return 0


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), emit


def _caller(form: Any) -> Any:
    """Call the C wrapper of a numba function of this signature, given its address and a tuple of arguments."""

    @intrinsic
    def call(_: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            returned, *taken = (context.get_value_type(kind) for kind in (form.return_type, *form.args))
            function = builder.inttoptr(values[0], ir.FunctionType(returned, taken).as_pointer())
            return builder.call(function, [builder.extract_value(values[1], i) for i in range(len(taken))])

        return form.return_type(types.int64, types.Tuple(form.args)), emit

    return call


_call_priors, _call_packed, _call_kernel = map(_caller, (_PRIORS, _PRIORS_PACKED, _KERNEL))
