"""Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def quiet_imports() -> Iterator[None]:
    """ArviZ 0.23 announces its successor on import, which is nothing our users can act on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        yield


def set_gradient(op: type, rule: Callable[..., Any]) -> None:
    """Give a PyTensor Op its reverse-mode rule, which is `L_op` before PyTensor 3 and `pullback` since."""
    setattr(op, "pullback" if hasattr(op, "pullback") else "L_op", rule)


def array_statistics() -> Any:
    """ArviZ's statistics on plain arrays."""
    with quiet_imports():
        from arviz_stats.base import array_stats
    return array_stats
