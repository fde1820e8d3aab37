"""Keeps the import paths of release 0.1 working, such as `allee.models.findings` and `allee.models.counts.model`.

An earlier path gives the very module that today's path does, so a class is the same class by either.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_PREFIX = "allee.models."
_MOVED_INTO = {
    "description": (
        "context",
        "core",
        "dataset",
        "decisions",
        "draws",
        "findings",
        "forms",
        "guards",
        "hierarchy",
        "model",
        "optional",
        "parameters",
        "priors",
        "settings",
    ),
    "shared": ("densities", "formatting", "held_values", "population", "regression"),
    "systems": (
        "counts",
        "fear",
        "functional_response",
        "group_size",
        "harvest",
        "mating",
        "stock_recruit",
        "vital_rate",
    ),
}
_FOLDER_OF = {name: folder for folder, names in _MOVED_INTO.items() for name in names}


def keep_earlier_paths() -> None:
    """Let `import` find the moved modules by their earlier paths."""
    # It goes first, or Python would find the files of a moved package by themselves and load them a second time.
    if _EarlierPaths not in sys.meta_path:
        sys.meta_path.insert(0, _EarlierPaths)


def _path_today(path: str) -> str | None:
    """Where a module now is, or None if `path` is not an earlier one."""
    if not path.startswith(_PREFIX):
        return None
    rest = path.removeprefix(_PREFIX)
    folder = _FOLDER_OF.get(rest.partition(".")[0])
    if folder is None:
        return None
    return f"{_PREFIX}{folder}.{rest}"


class _EarlierPaths:
    """A finder and loader, in the sense of `importlib`, that answers an earlier path with today's module."""

    @classmethod
    def find_spec(cls, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if _path_today(name) is None:
            return None
        return ModuleSpec(name, cls)  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        """Leaves Python to make an empty module, which `exec_module` replaces."""

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        # `import` returns whatever stands in `sys.modules` once this has run.
        sys.modules[module.__name__] = import_module(str(_path_today(module.__name__)))
