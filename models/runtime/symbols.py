"""Gives every compiled function a name in the linker that no other process has used.

Numba names machine code by the function's name and a serial number, which starts from 1 in each process. Code that
was cached by two processes can therefore hold two different functions of one name, and the linker then runs whichever
it loaded first. Generated functions are most at risk, since many share a name. Random numbers cannot clash so.
"""

import secrets

from numba.core.bytecode import FunctionIdentity

_BITS = 62


def _random_number() -> int:
    return secrets.randbits(_BITS)


def _probe() -> None:
    """A function for Numba to number."""


def use_unique_symbols() -> bool:
    """Have Numba number its functions at random, and say whether it now does. If not, no code may be cached."""
    # The counter is private to Numba, so the result is checked rather than assumed.
    FunctionIdentity._unique_ids = iter(_random_number, None)
    first = FunctionIdentity.from_function(_probe)
    second = FunctionIdentity.from_function(_probe)
    return getattr(second, "unique_id", 1) - getattr(first, "unique_id", 0) not in (0, 1)
