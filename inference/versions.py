"""What a fit was made with."""

import hashlib
import platform
import sys
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("allee", "numpy", "scipy", "pandas", "numba", "pymc", "pytensor", "nutpie", "arviz", "arviz-stats")


def versions(model: type) -> dict[str, str]:
    """Library versions, and under "code" a hash of the source of the model and of inference."""
    own = Path(getattr(sys.modules.get(model.__module__), "__file__", None) or "")
    files = list(Path(__file__).parent.glob("*.py"))
    files += [own, *(Path(__file__).parents[1] / "models").rglob("*.py")]
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files if file.is_file())
    code = hashlib.sha256(b"".join(digests)).hexdigest()[:12]
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}, "code": code}
