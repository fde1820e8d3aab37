"""The one place where work is spread: over this machine's cores by default, or over a cluster.

A task carries its own seed and the split into tasks never depends on who runs them, so results do not either.
"""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from allee.models.runtime.progress import check_cancelled, hidden_progress, progress, thread_initializer

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Executor(Protocol):
    """Whatever runs tasks: local threads, or a cluster."""

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Generator[Any, None, None]:
        """The results in the order of `items`."""


@dataclass(frozen=True)
class Threads:
    """Local cores. Kernels release the interpreter's lock, so threads serve, and nothing is forked."""

    cores: int

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Generator[Any, None, None]:
        if self.cores == 1 or len(items) <= 1:
            yield from map(function, items)
            return
        pool = ThreadPoolExecutor(self.cores, initializer=thread_initializer())
        try:
            yield from pool.map(function, items)
        finally:
            pool.shutdown(cancel_futures=True)


_executor: ContextVar[Executor | None] = ContextVar("executor", default=None)


def run_tasks(function: Callable[[_Item], _Result], items: Sequence[_Item], label: str) -> list[_Result]:
    """`function` of each item, in order. Both must be picklable, and tasks within a task run one by one."""
    if len(items) == 1:
        each = Threads(1).map(function, items)
    else:
        executor = _executor.get() or Threads(local_cores())
        each = executor.map(partial(_alone, function), items)
    results = []
    with progress(label, len(items)) as advance, closing(each):
        for result in each:
            results.append(result)
            advance()
    return results


def in_blocks(count: int, size: int) -> list[range]:
    """The numbers below `count`, `size` at a time."""
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def over_rows(function: Callable[..., Any], arrays: Sequence[np.ndarray], label: str, size: int = 500) -> np.ndarray:
    """`function(*arrays)` for a function that treats each row apart, done in blocks of `size` rows."""
    blocks = [[array[start : start + size] for array in arrays] for start in range(0, max(len(arrays[0]), 1), size)]
    return np.concatenate(run_tasks(partial(_unpacked, function), blocks, label))


@contextmanager
def using(executor: Executor | None) -> Iterator[None]:
    """Send the tasks started within to `executor`. None leaves things as they are."""
    token = _executor.set(executor or _executor.get())
    try:
        yield
    finally:
        _executor.reset(token)


@contextmanager
def one_thread(is_wanted: bool) -> Iterator[None]:
    """If it `is_wanted`, run the local tasks within on one thread. A cluster is still used.

    It is for tasks that are mostly Python, whose threads would only contend for the interpreter's lock.
    """
    is_local = isinstance(_executor.get(), Threads | None)
    with using(Threads(1) if is_wanted and is_local else None):
        yield


def local_cores() -> int:
    """How many cores the work at hand may use on this machine."""
    executor = _executor.get()
    if isinstance(executor, Threads):
        return executor.cores
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _alone(function: Callable[[_Item], _Result], item: _Item) -> _Result:
    """Run one task, with any tasks that it starts kept on its own thread."""
    check_cancelled()
    with using(Threads(1)), hidden_progress():
        return function(item)


def _unpacked(function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    return function(*arguments)
