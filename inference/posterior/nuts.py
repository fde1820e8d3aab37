"""Sampling a PyMC model by NUTS, on threads."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import ModelError
from allee.inference.likelihood import Likelihood
from allee.inference.options import CHAINS
from allee.inference.posterior.density import Density
from allee.inference.posterior.errors import SamplerError
from allee.inference.posterior.native import Native, c_functions
from allee.inference.stack import can_take_c_functions, from_c_functions, low_rank_adaptation
from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.runtime.progress import progress
from allee.models.runtime.tasks import local_cores

_CANDIDATES = 50
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Tuning:
    """How carefully to sample. One draw in `thin` is kept. `benchmarks/first_chains.py` chose the defaults."""

    warmup: int = 600
    target_accept: float = 0.95
    thin: int = 1

    def next_after(self, has_diverged: bool) -> "Tuning":
        """The tuning of the next run: always more draws, and smaller steps, which cost far more, after divergences."""
        if self.thin > 1:
            return Tuning(warmup=1500, target_accept=0.995 if self.target_accept >= 0.99 else 0.99, thin=4)
        return Tuning(warmup=800, target_accept=0.99 if has_diverged else self.target_accept, thin=2)


class Sampler:
    """The log density of a likelihood's PyMC model on its unconstrained scale, and NUTS on it."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.log_density = Density(likelihood)
        self._model_error: ModelError | None = None

    def sample(self, draws: int, seed: int, tuning: Tuning) -> tuple[Floats, dict[str, NDArray[Any]]]:
        """Draws of shape (chains, draws, parameters), and the sampler's statistics for each."""
        import nutpie

        total = draws * tuning.thin
        native = None
        if self.likelihood.is_compiled:
            with progress("Preparing the sampler"):
                native = Native.of(self.log_density)
                c_functions()
        label = "Sampling the posterior again, with more care" if tuning.thin > 1 else "Sampling the posterior"
        with progress(label, CHAINS * (tuning.warmup + total)) as advance, self._raising_model_errors(native):
            running, done = self._started(
                native,
                draws=total,
                tune=tuning.warmup,
                chains=CHAINS,
                cores=min(CHAINS, local_cores()) if native else 1,  # Python code holds the interpreter's lock
                seed=int(stream(seed, "posterior").integers(1, 2**62)),
                target_accept=tuning.target_accept,
                progress_bar=False,
                save_warmup=False,
                blocking=False,
                **low_rank_adaptation(nutpie.sample),
            )
            trace = _finished(running, done, advance)
        recorded = {ours: trace.sample_stats[theirs].to_numpy() for theirs, ours in _STATISTICS.items()}
        statistics = {name: np.array(values[:, :: tuning.thin]) for name, values in recorded.items()}
        # A divergence among the draws that thinning drops still counts, against the draw that is kept.
        statistics["diverging"] = recorded["diverging"].astype(bool).reshape(CHAINS, draws, tuning.thin).any(axis=2)
        return self.log_density.natural(trace.posterior["point"].to_numpy()[:, :: tuning.thin]), statistics

    @contextmanager
    def _raising_model_errors(self, native: Native | None) -> Iterator[None]:
        """Raise the first exception from a user's model, in place of whatever the sampler made of what followed."""
        try:
            yield
        except SamplerError:
            if not self._model_error and (native is None or native.raised_at is None):
                raise
        if self._model_error:
            raise self._model_error
        if native and native.raised_at is not None:
            self.likelihood.with_gradient(native.raised_at)
            raise ModelError(f"The kernel of {type(self.likelihood.model).__name__}.kernel() raised an exception.")

    def _guarded_log_density(self, point: Floats) -> tuple[float, Floats]:
        """The log density. nutpie panics at an exception, so after one it gets a normal on which to end quickly."""
        if self._model_error is None:
            try:
                return self.log_density(point)
            except ModelError as error:
                self._model_error = error
        return -float(point @ point) / 2, -np.array(point)

    def _start(self, seed: int) -> Floats:
        """The likeliest of some draws from the priors: chains start apart, but not where the data are absurd."""
        levels = np.random.default_rng(seed).uniform(0.02, 0.98, (_CANDIDATES, self.likelihood.free.sum()))
        points = self.log_density.at_quantiles(levels)
        log_densities = [self._guarded_log_density(point)[0] for point in points]
        return points[np.argmax(np.nan_to_num(log_densities, nan=-np.inf))]

    def _started(self, native: Native | None, **options: Any) -> tuple[Any, Callable[[], int]]:
        """Start nutpie, and give its handle with a function that counts the draws made.

        It calls the C functions directly where it can, and otherwise through Python. Both give the same draws.
        """
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

        size = int(self.likelihood.free.sum())
        if native and can_take_c_functions():
            with suppress(Exception):  # its class is undocumented, and may have changed in any way
                model = from_c_functions(size, *c_functions(), native.record, native, self._start)
                return nutpie.sample(model, **options), lambda: native.done

        done = 0

        def make_density() -> Callable[[Floats], tuple[float, Floats]]:
            return _from_python(native, size) if native else self._guarded_log_density

        def record(point: Floats) -> dict[str, Floats]:
            nonlocal done
            done += 1
            return {"point": np.array(point)}

        model = from_pyfunc(
            size,
            make_density,
            lambda *_: record,
            [np.dtype(float)],
            [(size,)],
            ["point"],
            make_initial_point_fn=self._start,
        )
        return nutpie.sample(model, **options), lambda: done


def _from_python(native: Native, size: int) -> Callable[[Floats], tuple[float, Floats]]:
    """The C function as a Python one, for one chain. It releases the interpreter's lock while it runs."""
    form = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
    function = form(c_functions()[0].address)
    point = np.zeros(size)
    gradient = np.zeros(size)
    value = np.zeros(1)
    addresses = [array.ctypes.data for array in (point, gradient, value, native.record)]

    def log_density(at: Floats) -> tuple[float, Floats]:
        point[:] = at
        has_failed = function(size, *addresses)
        if has_failed:
            return -np.inf, gradient
        return value[0], gradient

    return log_density


def _finished(running: Any, done: Callable[[], int], advance: Callable[..., None]) -> Any:
    """Wait for nutpie's trace, passing on its count of draws as progress. It is stopped if the wait is interrupted."""
    shown = 0
    try:
        while True:
            try:
                return running.wait(timeout=0.2)
            except TimeoutError:
                steps = done() - shown
                advance(steps)
                shown += steps
    except RuntimeError as error:
        raise SamplerError(str(error).splitlines()[0]) from error
    except BaseException:  # interrupted or cancelled
        running.cancel()
        raise
