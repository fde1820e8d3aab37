"""Keeps the machine code of kernels between runs, in place of Numba's own cache.

Numba stamps a function with its own file alone, and so keeps running old code when a function that it calls has
changed. Its index can also point at the wrong code when two programs write at once. This cache goes by a fingerprint
of all that the function reaches, and keeps its files in a `CodeStore`.
"""

from pathlib import Path
from types import FunctionType
from typing import cast

from numba.core import event
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from allee.models.runtime.code_store import CodeStore
from allee.models.runtime.fingerprint import fingerprint
from allee.models.runtime.progress import count_compilation


class _Compilations(event.Listener):
    """Tells the progress bar when Numba compiles. It sends these events only after a cache has missed."""

    def on_start(self, _: event.Event) -> None:
        count_compilation(1)

    def on_end(self, _: event.Event) -> None:
        count_compilation(-1)


event.register("numba:compile", _Compilations())
event.register("numba:run_pass", _Compilations())  # a C function sends only these


class KernelCache(NullCache):
    """The cache of one `function` that is compiled with `options`. Numba calls `load_overload` and `save_overload`."""

    def __init__(self, function: object, options: dict[str, object]) -> None:
        self._function = cast(FunctionType, function)
        self._options = options
        self._store = CodeStore(Path(self._function.__code__.co_filename), self._function.__qualname__)

    def load_overload(self, signature: object, _context: object) -> CompileResult | None:
        return self._store.load(self._code(), signature)

    def save_overload(self, signature: object, result: CompileResult) -> None:
        self._store.save(self._code(), signature, result)

    def lacks(self, signature: object) -> bool:
        """Whether the function could be kept for this signature, but is not."""
        return self._store.lacks(self._code(), signature)

    def _code(self) -> str | None:
        """The function's fingerprint, or None if it is not to be kept."""
        # Functions that are made inside another share one name, so each would remove the files of the rest.
        if "<" in self._function.__qualname__:
            return None
        return fingerprint((self._function, self._options))
