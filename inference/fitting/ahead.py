"""At a model's first use, a second process compiles what the fit will need later, while the fit compiles its kernel.

Numba compiles on one core. The two processes meet only in the cache of kernels, so if this one fails or comes late,
the fit compiles the same code itself.
"""

import gc
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from allee.data.table import Table
from allee.inference.likelihood import Likelihood
from allee.inference.mle.newton import compiled_maximise_all
from allee.inference.posterior.metropolis import compile_steps
from allee.models.description.draws import Draws, stream
from allee.models.description.guards import is_own
from allee.models.description.model import Model
from allee.models.kernels import SIGNATURE, must_compile
from allee.models.runtime.progress import COMPILING, progress
from allee.models.runtime.tasks import local_cores


@contextmanager
def compiling_ahead(model: Model, table: Table, method: str) -> Iterator[None]:
    """If a model's kernel is in no cache, compile it while a second process compiles the rest.

    That process lasts no longer than the work within.
    """
    kernel: Any = None if is_own(type(model)) else model.kernel()
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # and not a program that embeds it
    with ExitStack() as stack:
        if is_python and local_cores() > 1 and must_compile(kernel):
            model.prepare(table)  # a bad table is refused before the wait
            with suppress(OSError):
                process = _started(model, table, method)
                stack.callback(process.wait)
                stack.callback(process.kill)
            with progress(COMPILING):
                kernel.compile(SIGNATURE.args)
        yield


def _started(model: Model, table: Table, method: str) -> subprocess.Popen[bytes]:
    """Start this file as a program, with the job pickled on its standard input."""
    with tempfile.TemporaryFile() as job:
        pickle.dump((model, table, method), job)
        job.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=job,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


def compile_ahead(model: Model, table: Table, method: str) -> None:
    """Compile by running, in the order that a fit needs them, the search, the simulator, the sampler and `derive`."""
    likelihood = Likelihood.of(model, model.prepare(table))
    centre = likelihood.held(np.array([p.distribution.quantile(0.5) for p in likelihood.parameters]))
    values = likelihood.values(centre)
    values |= next(iter(model.starts(likelihood.data)), {})
    if method != "bayes":
        compiled_maximise_all()
    model.simulate({name: values[name] for name in likelihood.names}, likelihood.data, stream(0, "ahead"))
    if method != "mle" and model.sampler == "metropolis":
        compile_steps()
    draws = Draws({name: np.full(2, values[name]) for name in likelihood.names}, "posterior", 0, np.arange(2))
    model.derive(draws, likelihood.data)


if __name__ == "__main__":
    gc.disable()
    compile_ahead(*pickle.load(sys.stdin.buffer))
