"""The log density of each family of prior as machine code, which PyMC writes and Numba compiles.

The code is kept in our own store. PyTensor's cache is neither read nor written: other programs fill it too, and
functions that different processes put there can share a name in the linker (see `models/runtime/symbols.py`).
"""

from functools import cache
from pathlib import Path

from numba import types
from numba.core.compiler import CompileResult

from allee.inference.posterior.pymc_model import pm, pt, pytensor
from allee.inference.stack import quiet_compiling
from allee.models.runtime.code_store import CodeStore
from allee.models.runtime.fingerprint import fingerprint

# It takes a value and three arguments, of which a family may use fewer, and gives the log density and its derivative.
_INPUTS = types.UniTuple(types.float64, 4)
_OUTPUTS = types.UniTuple(types.float64, 2)
SEPARATE_INPUTS = _OUTPUTS(*_INPUTS)
PACKED_INPUTS = _OUTPUTS(_INPUTS)  # PyTensor 3 takes *inputs

_FILE = Path(__file__)
_SOURCE = _FILE.read_bytes()


@cache
def prior_code(family: str, names: tuple[str, ...]) -> CompileResult:
    """The compiled log density of a `family` of PyMC, such as "Gamma", whose arguments have these `names`."""
    store = CodeStore(_FILE, family)
    code = fingerprint((_SOURCE, names))
    libraries = (pm.__version__, pytensor.__version__, pytensor.config.numba__fastmath, pytensor.config.floatX)
    result = store.load(code, libraries)
    if result is None:
        result = _compiled(family, names)
        store.save(code, libraries, result)
    return result


def _compiled(family: str, names: tuple[str, ...]) -> CompileResult:
    inputs = [pytensor.scalar.float64(name) for name in ("value", "first", "second", "third")]
    value, *arguments = map(pt.tensor_from_scalar, inputs)
    distribution = getattr(pm, family).dist(**dict(zip(names, arguments, strict=False)))
    log_density = pm.logp(distribution, value)
    derivative = pytensor.grad(log_density, value)
    outputs = [pt.scalar_from_tensor(log_density), pt.scalar_from_tensor(derivative)]
    # With a C++ compiler, PyTensor would run it just to fold a constant.
    with quiet_compiling(), pytensor.config.change_flags(cxx="", numba__cache=False):
        function = pm.compile(inputs, outputs, mode="NUMBA", on_unused_input="ignore").vm.jit_fn
        # Numba compiles at the first call. These values are possible in every family.
        function(0.5, 0.25, 1.0, 1.0)
    [result] = function.overloads.values()
    if result.signature not in (SEPARATE_INPUTS, PACKED_INPUTS):  # calling it by its address would crash
        raise TypeError(f"PyTensor {pytensor.__version__} compiled {family} as {result.signature}. Upgrade allee.")
    return result
