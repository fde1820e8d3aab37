"""Running tasks on a Dask cluster."""

import io
import logging
import pickle
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from allee.data.errors import InputError
from allee.inference.versions import installation
from allee.models.description.guards import is_own
from allee.models.description.model import Model
from allee.models.runtime.progress import check_cancelled
from allee.models.runtime.tasks import Threads, using

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 20.0  # to wait for a worker when there is none
_SCHEDULER_SECONDS = 20.0  # to wait for the scheduler to answer
_WATCH_SECONDS = 1.0  # between checks, while waiting for a result, that there are still workers
_NO_WORKERS = "The Dask scheduler has no workers. Start some, or leave out `--scheduler`."
_LOST_WORKERS = (
    "Every Dask worker has stopped, and none came back within {:g} seconds. Look in their logs for the cause, such as "
    "too little memory or time. Then start some and run this again, or leave out `--scheduler`."
)
_LOST_SCHEDULER = (
    "The Dask scheduler has stopped answering, or has dropped this work. Check that it is running and run this again, "
    "or leave out `--scheduler` to use this machine."
)


@contextmanager
def spread(cores: int | None = None, scheduler: Any = None) -> Iterator[None]:
    """Run the tasks started within on `cores` local cores, or through a scheduler's address or a Dask `Client`."""
    if cores is not None and (not isinstance(cores, int) or cores < 1):
        raise InputError(f"cores (`--cores`) is {cores!r}, but must be a whole number from 1.")
    if scheduler is None:
        with using(Threads(cores) if cores else None):
            yield
    elif isinstance(scheduler, str):
        with _connected(scheduler) as client, using(Cluster(client)):
            yield
    else:
        with using(Cluster(scheduler)):
            yield


@dataclass(frozen=True)
class Cluster:
    """Runs tasks through a Dask `client`, in place of local threads.

    The function goes out as a task of its own, not as scattered data, so the loss of a worker loses nothing. Every
    worker is checked at the start, and again in each task, since one may join at any time.
    """

    client: Any

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Generator[Any, None, None]:
        """Yield `function(item)` for each item in order, as the workers finish them."""
        modules: set[str] = set()
        pickled_function = _pickled(function, modules)
        pickled_items = [_pickled(item, modules) for item in items]
        task = _task(installation(modules), modules)
        workers = self._workers(_NO_WORKERS)
        submit = partial(self.client.submit, pure=False)  # or Dask would take like tasks for one
        futures = []
        try:
            with self._scheduler_needed():
                # With no function, a task only checks its worker's installation.
                checks = [submit(task, None, None, workers=[worker], allow_other_workers=True) for worker in workers]
                futures += checks
                shared_function = submit(bytes, pickled_function)
                work = [submit(task, shared_function, item) for item in pickled_items]
                futures += work
            for future in checks:
                self._result(future)
            for future in work:
                yield self._result(future)
        finally:
            with suppress(Exception):  # the scheduler may be gone
                for future in futures:
                    future.release()

    def _result(self, future: Any) -> Any:
        """Wait for a task's result. Raises `InputError` if its worker is refused, or the cluster is lost meanwhile."""
        from distributed import KilledWorker

        patience = _WATCH_SECONDS
        while True:
            check_cancelled()
            try:
                refusal, result = future.result(timeout=patience)
            except KilledWorker as error:
                raise InputError(
                    "One task stopped every Dask worker that tried it. Give the workers more memory."
                ) from error
            except CancelledError as error:
                raise InputError(_LOST_SCHEDULER) from error
            except Exception:
                if future.status == "error":  # the task's own exception. Any other means that the wait timed out
                    raise
                if future.status == "finished":  # it is on its way, and may be large
                    patience = min(2 * patience, 10 * _SCHEDULER_SECONDS)
                self._workers(_LOST_WORKERS.format(_WORKER_SECONDS))
                continue
            if refusal:
                raise InputError(
                    f"A Dask worker could give other numbers, so it is refused: {refusal}. Install the same on every "
                    "worker and restart them, or leave out `--scheduler`."
                )
            return result

    def _workers(self, if_none: str) -> list[str]:
        """The addresses of the workers, once there are some. If none comes, the error has the message `if_none`."""
        deadline = time.monotonic() + _WORKER_SECONDS
        while True:
            check_cancelled()
            with self._scheduler_needed():
                workers = list(self.client.nthreads(callback_timeout=_SCHEDULER_SECONDS))
            if workers:
                return workers
            if time.monotonic() > deadline:
                raise InputError(if_none)
            time.sleep(_WATCH_SECONDS / 4)

    @contextmanager
    def _scheduler_needed(self) -> Iterator[None]:
        """Turn the loss of the scheduler within into one clear error.

        A client that has lost its scheduler raises errors of many kinds, as it tries again and then closes.
        """
        if self.client.status != "running":
            raise InputError(_LOST_SCHEDULER)
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self.client.status != "running":
                raise InputError(_LOST_SCHEDULER) from error
            raise


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, which is closed afterwards.

    Dask's log is silenced meanwhile, since its tracebacks on losing a scheduler would bury our one message.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError("`--scheduler` needs Dask. Install this package with its `dask` extra.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answered at {address}. Check the address (it looks like tcp://HOST:8786) and that the "
            "scheduler is running, or leave out `--scheduler` to use this machine."
        ) from error
    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)
        for logger, level in levels.items():
            logger.setLevel(level)


def _task(ours: dict[str, str], modules: set[str]) -> Callable[[bytes | None, bytes | None], tuple[str, Any]]:
    """Make the function that a worker runs. That returns a reason to refuse the worker, or else "" and the result.

    It is a closure so that it travels whole, and runs even where this package is another release, or is absent.

    Args:
        ours: The version of each library and module here, which the worker's must match.
        modules: Those that hold a user's model.
    """

    def task(function: bytes | None, item: bytes | None) -> tuple[str, Any]:
        from distributed import get_worker

        worker = get_worker().address
        try:
            from allee.inference.versions import installation
        except ImportError:
            return f"{worker} has another version of allee, or none", None
        for name in modules:
            try:
                import_module(name)
            except ImportError:
                return f"{worker} cannot import {name}, which holds your model", None
        theirs = installation(modules)
        differing = [name for name in ours if theirs.get(name) != ours[name]]
        if differing:
            versions = ", ".join(f"{name} {theirs.get(name)} (here {ours[name]})" for name in differing)
            return f"{worker} has another version of {versions}", None
        if function is None or item is None:
            return "", None
        return "", pickle.loads(function)(pickle.loads(item))

    return task


def _pickled(value: Any, modules: set[str]) -> bytes:
    """Pickle a value for the workers, and add to `modules` those from which they must import a user's model.

    Bundled kernels go by name, so that workers use their cached compilation. A model defined in a script goes whole.
    """
    import cloudpickle
    from numba.core.dispatcher import Dispatcher

    sent_whole = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def is_imported(item: Any) -> bool:
        """Whether a worker would get this class or function by importing it."""
        home = item.__module__
        is_whole = any(f"{home}.".startswith(f"{name}.") for name in sent_whole)
        return not is_whole and getattr(sys.modules.get(home), item.__name__, None) is item

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, Dispatcher) and not is_own(item) and is_imported(item):
                return _imported, (item.__module__, item.py_func.__name__)
            if isinstance(item, Model):
                kinds = type(item).__mro__[:-1]
                modules.update(kind.__module__ for kind in kinds if is_own(kind) and is_imported(kind))
            return super().reducer_override(item)

    buffer = io.BytesIO()
    Pickler(buffer).dump(value)
    return buffer.getvalue()


def _imported(module: str, name: str) -> Any:
    """What a pickled kernel becomes on a worker: the one of that name in its own installation."""
    return getattr(import_module(module), name)
