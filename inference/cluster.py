"""Running tasks on a Dask cluster."""

import io
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from allee.data.errors import InputError
from allee.models.tasks import Threads, using

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 20


@contextmanager
def spread(cores: int | None = None, scheduler: Any = None) -> Iterator[None]:
    """Run the tasks started within on `cores` local cores, or through a scheduler's address or a Dask `Client`."""
    if cores is not None and (not isinstance(cores, int) or cores < 1):
        raise InputError(f"cores (--cores) is {cores!r}, but must be a whole number from 1.")
    if scheduler is None:
        with using(Threads(cores) if cores else None):
            yield
    elif isinstance(scheduler, str):
        with _connect(scheduler) as client, using(Cluster(client)):
            yield
    else:
        with using(Cluster(scheduler)):
            yield


@dataclass(frozen=True)
class Cluster:
    """The function goes out as a task of its own, not as scattered data, so the loss of a worker loses nothing."""

    client: Any

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        from distributed import KilledWorker

        try:
            self.client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError("The Dask scheduler has no workers. Start some, or leave out --scheduler.") from None
        shared = self.client.submit(pickle.loads, _pickled(function), pure=False)
        futures = [self.client.submit(_call, shared, _pickled(item), pure=False) for item in items]
        try:
            for future in futures:
                yield future.result()
        except KilledWorker as error:
            raise InputError(
                "One task stopped every Dask worker that tried it. Give the workers more memory."
            ) from error
        finally:
            self.client.cancel(futures)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install this package with its `dask` extra.") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answered at {address}. Check the address (it looks like tcp://HOST:8786) and that the "
            "scheduler is running, or leave out --scheduler to use this machine."
        ) from error


def _call(function: Callable[[Any], Any], item: bytes) -> Any:
    return function(pickle.loads(item))


def _pickled(value: Any) -> bytes:
    """Kernels go by name, so that workers use their cached compilation. A user's own model goes whole."""
    import cloudpickle
    from numba.core.dispatcher import Dispatcher

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, Dispatcher) and item.__module__.startswith("allee."):
                return _imported, (item.__module__, item.py_func.__name__)
            return super().reducer_override(item)

    buffer = io.BytesIO()
    Pickler(buffer).dump(value)
    return buffer.getvalue()


def _imported(module: str, name: str) -> Any:
    return getattr(import_module(module), name)
