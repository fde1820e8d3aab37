"""Calls by address from compiled code, so that one cached compilation can reach functions that are compiled later."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from allee.models.kernels import SIGNATURE


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    """An address, given as an integer, as a pointer that `numba.carray` takes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), emit


@intrinsic
def kernel_raises(_: Any, address: Any, arguments: Any) -> Any:
    """Call a kernel by its address, and say if it raised. Its C wrapper would print the exception and carry on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        form = context.call_conv.get_function_type(SIGNATURE.return_type, SIGNATURE.args)
        kernel = builder.inttoptr(values[0], form.as_pointer())
        given = [builder.extract_value(values[1], i) for i in range(len(SIGNATURE.args))]
        status = context.call_conv.call_function(builder, kernel, SIGNATURE.return_type, SIGNATURE.args, given)[0]
        return status.is_error

    return types.boolean(types.int64, types.Tuple(SIGNATURE.args)), emit


def caller(form: Any) -> Any:
    """Call the C wrapper of a numba function of this signature, given its address and a tuple of arguments."""

    @intrinsic
    def call(_: Any, address: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            returned, *taken = (context.get_value_type(kind) for kind in (form.return_type, *form.args))
            function = builder.inttoptr(values[0], ir.FunctionType(returned, taken).as_pointer())
            return builder.call(function, [builder.extract_value(values[1], i) for i in range(len(taken))])

        return form.return_type(types.int64, types.Tuple(form.args)), emit

    return call
