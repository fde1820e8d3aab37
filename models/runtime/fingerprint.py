"""A hash of all that Numba builds into a function's machine code: its own code, what it calls, and their constants.

It is taken from the objects in memory, which are what gets compiled. So it follows calls and constants into any
file, and stays true if the files are upgraded under a running program.
"""

import enum
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Signature

_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names} - {"__main__"}
"""Known by name alone. The cache is keyed on their versions."""
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, slice, np.generic, np.dtype)


class _Unknown(Exception):
    """The code uses something whose effect on it cannot be told."""


def fingerprint(value: Any) -> str | None:
    """A short hash of a function or a signature. None if it cannot be told, and its code must then not be kept."""
    try:
        return hashlib.sha256("\0".join(_facts(value, [])).encode()).hexdigest()[:20]
    except _Unknown:
        return None


def _facts(value: Any, seen: list[Any]) -> Iterator[str]:
    """Texts that describe all of a value that can affect machine code. `seen` has the functions met so far."""
    yield type(value).__name__
    if isinstance(value, enum.Enum):
        yield from _facts((value.name, value.value), seen)
    elif isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype} {value.shape} {value.strides} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | list | set | frozenset | dict):
        yield from _of_collection(value, seen)
    elif isinstance(value, Signature):
        yield from _facts((value.return_type, value.args), seen)
    elif isinstance(value, numba.types.Type) and " at 0x" not in str(value):  # an address differs from run to run
        yield f"{value} {getattr(value, 'fields', '')}"
    else:
        yield from _of_code(value, seen)


def _of_collection(value: Any, seen: list[Any]) -> Iterator[str]:
    """The facts of a collection's items, in an order that is the same in every process."""
    if isinstance(value, set | frozenset):
        yield from sorted("\0".join(_facts(item, seen)) for item in value)
    elif isinstance(value, dict):
        yield from _facts(sorted(value.items(), key=lambda item: str(item[0])), seen)
    else:
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _facts(item, seen)


def _of_code(value: Any, seen: list[Any]) -> Iterator[str]:
    """The facts of a function, a class or a library's module. Anything else is `_Unknown`."""
    if isinstance(value, CodeType):
        yield from _facts((value.co_code, value.co_exceptiontable, value.co_consts, value.co_names), seen)
        yield f"{value.co_varnames} {value.co_freevars} {value.co_argcount} {value.co_flags}"
    elif isinstance(value, Dispatcher):
        yield from _facts((value.py_func, value.targetoptions, dict(value.locals)), seen)
        if not getattr(value, "_can_compile", True):  # it converts its arguments to the types that were declared
            yield from _facts(value.nopython_signatures, seen)
    elif isinstance(value, numba.core.extending._Intrinsic):
        yield from _facts(value._defn, seen)
    elif name := _library_name(value):
        yield name
    elif isinstance(value, FunctionType):
        yield from _of_function(value, seen)
    elif isinstance(value, type) and issubclass(value, enum.Enum):
        yield from _facts(list(value), seen)
    elif isinstance(value, type) and issubclass(value, tuple | Exception):
        yield f"{value.__module__}.{value.__qualname__} {getattr(value, '_fields', '')}"
    else:
        raise _Unknown


def _of_function(function: FunctionType, seen: list[Any]) -> Iterator[str]:
    """The facts of a Python function: its file, its code, its defaults, and all that it encloses or names."""
    if function in seen:
        yield str(seen.index(function))
        return
    seen.append(function)
    yield f"{function.__module__}.{function.__qualname__} {_source(function)}"
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _facts((function.__code__, function.__defaults__, function.__kwdefaults__, enclosed), seen)
    yield from _named(function.__globals__, sorted(_names(function.__code__)), seen, ())


def _named(space: dict[str, Any], names: list[str], seen: list[Any], within: tuple[ModuleType, ...]) -> Iterator[str]:
    """Whatever these names stand for in a module, and in the modules that they lead to, as in `dynamics.WIDTH`."""
    for name in names:
        if name not in space:
            continue
        yield name
        value = space[name]
        if not isinstance(value, ModuleType) or _library_name(value):
            yield from _facts(value, seen)
        elif value not in within:
            yield from _named(vars(value), names, seen, (*within, value))


def _names(code: CodeType) -> set[str]:
    """Every global and attribute that some code names, with the code nested in it."""
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _source(function: FunctionType) -> str:
    """A hash of a function's whole file, which may tell Numba how to compile it by means that cannot be seen."""
    try:
        return hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()
    except OSError:
        raise _Unknown from None


def _library_name(value: Any) -> str:
    """The full name of a module, function or class of one of `_LIBRARIES`, or "" for anything else."""
    if isinstance(value, ModuleType):
        home = value.__name__
        name = ""
    elif isinstance(value, np.ufunc):
        home = "numpy"
        name = value.__name__
    elif isinstance(value, type) or (callable(value) and not hasattr(value, "py_func")):
        home = getattr(value, "__module__", None) or ""
        name = getattr(value, "__qualname__", "")
        if getattr(sys.modules.get(home), name, None) is not value:  # made by a library, but not a part of it
            return ""
    else:
        return ""
    return f"{home}.{name}" if home.partition(".")[0] in _LIBRARIES else ""
