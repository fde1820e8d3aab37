"""Sampling a PyMC model by NUTS, on threads."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from allee.inference.likelihood import Likelihood
from allee.inference.pymc_model import build_model, pm, pytensor, variables
from allee.models.draws import stream
from allee.models.priors import Floats
from allee.models.progress import progress
from allee.models.tasks import local_cores

CHAINS = 4
_CANDIDATES = 50
_SLOW_SECONDS = 1e-4  # below this, threads spend longer waiting for the interpreter than they save
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
_compiling = threading.Lock()
_compiled: dict[Any, tuple[Any, list[str]]] = {}


class SamplerError(RuntimeError):
    """The sampler could not run at all."""


@dataclass(frozen=True)
class Tuning:
    """How carefully to sample. One draw in `thin` is kept."""

    warmup: int = 600
    target_accept: float = 0.9
    thin: int = 1


class Sampler:
    """The log density of a likelihood's PyMC model on its unconstrained scale, and NUTS on it."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.order = [i for variable in variables(likelihood) for i in variable.positions]
        self.priors = [likelihood.parameters[i].distribution for i in self.order]
        with _compiling, progress("Building the PyMC model (the first run compiles it)"):
            self.model = build_model(likelihood)
            self.log_density = _compile(self.model, likelihood)
            self.log_density(self.unconstrained(self.prior_draws(np.full((1, len(self.order)), 0.5)))[0])

    def sample(self, draws: int, seed: int, tuning: Tuning) -> tuple[Floats, dict[str, NDArray[Any]]]:
        """Draws of shape (chains, draws, parameters), and the sampler's statistics for each."""
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

        size, total = len(self.order), draws * tuning.thin
        with progress("Sampling the posterior", CHAINS * (tuning.warmup + total)) as advance:

            def record(point: Floats) -> dict[str, Floats]:
                advance()
                return {"point": np.array(point)}

            density = from_pyfunc(
                size,
                lambda: self.log_density,
                lambda *_: record,
                [np.dtype(float)],
                [(size,)],
                ["point"],
                make_initial_point_fn=self._start,
            )
            running = nutpie.sample(
                density,
                draws=total,
                tune=tuning.warmup,
                chains=CHAINS,
                cores=self._cores(),
                seed=int(stream(seed, "posterior").integers(1, 2**62)),
                target_accept=tuning.target_accept,
                progress_bar=False,
                save_warmup=False,
                blocking=False,
            )
            try:
                trace = running.wait()
            except KeyboardInterrupt:
                running.cancel()
                raise
            except RuntimeError as error:
                raise SamplerError(str(error).splitlines()[0]) from error
        recorded = {ours: trace.sample_stats[theirs].to_numpy() for theirs, ours in _STATISTICS.items()}
        statistics = {name: np.array(values[:, :: tuning.thin]) for name, values in recorded.items()}
        statistics["diverging"] = recorded["diverging"].astype(bool).reshape(CHAINS, draws, tuning.thin).any(axis=2)
        return self.natural(trace.posterior["point"].to_numpy()[:, :: tuning.thin]), statistics

    def prior_draws(self, levels: Floats) -> Floats:
        theta = np.zeros((len(levels), len(self.likelihood.names)))
        theta[:, self.order] = np.column_stack([prior.quantile(levels[:, k]) for k, prior in enumerate(self.priors)])
        return self.likelihood.held(theta)

    def natural(self, points: Floats) -> Floats:
        """Undo PyMC's default transforms, which follow from the support of each prior."""
        theta = np.zeros((*points.shape[:-1], len(self.likelihood.names)))
        for k, (i, prior) in enumerate(zip(self.order, self.priors, strict=True)):
            (lower, upper), u = prior.support, points[..., k]
            if np.isfinite(lower):
                theta[..., i] = lower + ((upper - lower) * expit(u) if np.isfinite(upper) else np.exp(u))
            else:
                theta[..., i] = upper - np.exp(u) if np.isfinite(upper) else u
        return self.likelihood.held(theta)

    def unconstrained(self, theta: Floats) -> Floats:
        points = np.zeros((len(theta), len(self.order)))
        for k, (i, prior) in enumerate(zip(self.order, self.priors, strict=True)):
            (lower, upper), x = prior.support, theta[:, i]
            with np.errstate(all="ignore"):
                if np.isfinite(lower):
                    points[:, k] = logit((x - lower) / (upper - lower)) if np.isfinite(upper) else np.log(x - lower)
                else:
                    points[:, k] = np.log(upper - x) if np.isfinite(upper) else x
        return points

    def _start(self, seed: int) -> Floats:
        """The likeliest of some draws from the priors: chains start apart, but not where the data are absurd."""
        levels = np.random.default_rng(seed).uniform(0.02, 0.98, (_CANDIDATES, len(self.order)))
        points = self.unconstrained(self.prior_draws(levels))
        return points[np.argmax(np.nan_to_num([self.log_density(point)[0] for point in points], nan=-np.inf))]

    def _cores(self) -> int:
        theta = self.prior_draws(np.full((1, len(self.order)), 0.5))[0]
        seconds = []
        for _ in range(5):
            began = time.perf_counter()
            self.likelihood.with_gradient(theta)
            seconds.append(time.perf_counter() - began)
        return min(CHAINS, local_cores()) if self.likelihood.is_compiled and min(seconds) > _SLOW_SECONDS else 1


def _compile(model: Any, likelihood: Likelihood) -> Callable[[Floats], tuple[float, Floats]]:
    """Compile the model's log density with its gradient, once for each form of model."""
    from pymc.pytensorf import join_nonshared_inputs, rewrite_pregrad
    from pytensor.compile import SharedVariable
    from pytensor.graph import graph_inputs

    priors = [parameter.distribution for parameter in likelihood.parameters]
    form = (
        len(priors),
        tuple((v, priors[v.positions[0]].family, _cuts(priors[v.positions[0]])) for v in variables(likelihood)),
    )
    if form not in _compiled:
        shapes = {
            value.name: np.zeros(len(variable.labels) if variable.labels else ())
            for value, variable in zip(model.value_vars, variables(likelihood), strict=True)
        }
        [density], point = join_nonshared_inputs(shapes, [model.logp()], model.value_vars)
        density = rewrite_pregrad(density)
        function = pm.compile([point], [density, pytensor.grad(density, point)], mode="NUMBA")
        _compiled[form] = function.vm.jit_fn, [shared.name for shared in function.get_shared()]
    kernel, names = _compiled[form]
    shared = {v.name: v for v in graph_inputs([*model.free_RVs, *model.potentials]) if isinstance(v, SharedVariable)}
    arguments = [shared[name].get_value() for name in names]

    def log_density(point: Floats) -> tuple[float, Floats]:
        value, gradient = kernel(point, *arguments)
        return float(value), gradient

    return log_density


def _cuts(prior: Any) -> tuple[float, float] | None:
    return prior.support if prior.is_cut else None
