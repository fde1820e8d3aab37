"""Files of machine code, each named by a hash of all that went into it.

A file is put in place in one step and carries its own checksum, so there is no index and nothing to go stale.
"""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path

import llvmlite
import numba
import numpy as np
import scipy
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from allee.models.runtime.fingerprint import fingerprint
from allee.models.runtime.symbols import use_unique_symbols

# Raise it to abandon every file that was kept before. Those of 1 may hold functions that share a symbol.
_GENERATION = 2
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_HAS_UNIQUE_SYMBOLS = use_unique_symbols()


class CodeStore:
    """The kept compilations of one function. If no folder can be written to, nothing is kept.

    Its methods take the same two arguments. `code` is a fingerprint of what was compiled, or None if that cannot be
    told. `signature` is the types that it was compiled for.

    Args:
        source: The file that defines the function.
        name: The function's name within that file.
    """

    def __init__(self, source: Path, name: str) -> None:
        self._home = source.absolute().parent
        self._stem = f"{source.stem}.{name}.{sys.implementation.cache_tag}"

    def load(self, code: str | None, signature: object) -> CompileResult | None:
        """The kept compilation, ready to call, or None if there is no whole one."""
        context = cpu_target.target_context
        context.refresh()
        for path in self._paths(code, signature):
            with suppress(OSError):
                content = path.read_bytes()
                checksum = content[:_CHECKSUM_BYTES]
                pickled = content[_CHECKSUM_BYTES:]
                if hashlib.sha256(pickled).digest() == checksum:
                    return CompileResult._rebuild(context, *pickle.loads(pickled))
        return None

    def lacks(self, code: str | None, signature: object) -> bool:
        """Whether this compilation could be kept, but is not."""
        paths = self._paths(code, signature)
        return bool(paths) and not any(map(os.path.isfile, paths))

    def save(self, code: str | None, signature: object, result: CompileResult) -> None:
        """Keep `result` in the first folder that takes it."""
        paths = self._paths(code, signature)
        # Such code holds addresses that are good for this process alone.
        if not paths or result.lifted or result.library.has_dynamic_globals:
            return
        pickled = dumps(result._reduce())
        for path in paths:
            with suppress(OSError):
                _write(path, hashlib.sha256(pickled).digest() + pickled)
                self._remove_other_versions(path)
                return

    def _paths(self, code: str | None, signature: object) -> list[Path]:
        """Where this compilation may lie, in order of preference. There is nowhere for one that may not be kept."""
        form = fingerprint((signature, _machine()))
        if code is None or form is None or not _HAS_UNIQUE_SYMBOLS:
            return []
        name = f"{self._stem}.{code}-{_GENERATION}.{form}.kernel"
        return [folder / name for folder in self._folders()]

    def _folders(self) -> list[Path]:
        """As for Numba: NUMBA_CACHE_DIR if it is set; else beside the source, then among the user's caches."""
        digest = hashlib.sha256(os.fsencode(self._home)).hexdigest()
        subfolder = f"{self._home.name}_{digest[:16]}"
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR, subfolder)]
        user_caches = AppDirs("numba", appauthor=False).user_cache_dir
        return [self._home / "__pycache__", Path(user_caches, subfolder)]

    def _remove_other_versions(self, kept: Path) -> None:
        """Remove the files of earlier versions of this function, which pip leaves behind."""
        this_version = kept.name.rsplit(".", 2)[0]
        for file in kept.parent.iterdir():
            is_of_this_function = file.name.startswith(f"{self._stem}.") and file.suffix == ".kernel"
            if is_of_this_function and not file.name.startswith(this_version):
                with suppress(OSError):
                    file.unlink()


def _machine() -> tuple[object, ...]:
    """Everything but the source that machine code depends on: the processor, the compiler's options and libraries."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = [library.__version__ for library in (numba, llvmlite, np, scipy)]
    return processor, numba.config.BOUNDSCHECK, int(numba.config.OPT), sys.version, versions


def _write(path: Path, content: bytes) -> None:
    """Write by way of a scratch file, so that another program never reads half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f"{uuid.uuid4().hex[:16]}.part")
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()
