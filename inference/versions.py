"""What a fit was made with."""

import hashlib
import platform
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("allee", "numpy", "scipy", "pandas", "numba", "pymc", "pytensor", "nutpie", "arviz", "arviz-stats")


def _digests(files: Iterable[Path]) -> list[bytes]:
    """A hash of each file, the same with either kind of line ending, since git may check it out with either."""
    return [hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest() for file in files if file.is_file()]


# Read on import, so that a program which runs on through an upgrade does not take the new files for its own code.
_HERE = Path(__file__).parent
_SOURCES = _digests([*_HERE.rglob("*.py"), *(_HERE.parent / "models").rglob("*.py")])
_READER = _digests((_HERE.parent / "data").rglob("*.py"))


def versions(model: type) -> dict[str, str]:
    """Library versions, and under "code" a hash of the source of the model and of inference."""
    own = [] if model.__module__.startswith("allee.") else _digests([_file_of(model.__module__)])
    return {"python": platform.python_version(), **_libraries(), "code": _joined([*_SOURCES, *own])}


def installation(modules: Iterable[str] = ()) -> dict[str, str]:
    """All that two machines must share to give the same numbers, with the user's own `modules`."""
    own = {f"{name}.py": _joined(_digests([_file_of(name)])) for name in modules}
    python = ".".join(platform.python_version_tuple()[:2])
    return {"Python": python, **_libraries(), "allee's code": _joined([*_SOURCES, *_READER]), **own}


@cache
def _libraries() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def _file_of(module: str) -> Path:
    return Path(getattr(sys.modules.get(module), "__file__", None) or "")


def _joined(digests: list[bytes]) -> str:
    """One short hash of several, which does not depend on their order."""
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:12]
