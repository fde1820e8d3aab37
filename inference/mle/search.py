"""The search for the maximum of a likelihood: its scale, its limits and its starts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from allee.inference.likelihood import Likelihood
from allee.inference.mle import newton
from allee.inference.mle.newton import HIGH, KIND, LINEAR, LOG, LOW, ORIGIN, SCALE, SINH
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream
from allee.models.description.parameters import Parameter
from allee.models.runtime.progress import check_cancelled, stop_flag

_REACH = 1e8
_SCREENED = 96
_STARTS = 8


@dataclass(frozen=True, eq=False)
class Maxima:
    """Where searches ended, one row each, on the working scale. `scores` are the gradients where they began."""

    points: Floats
    loglik: Floats
    converged: NDArray[np.bool_]
    scores: Floats

    def best(self) -> int:
        """The highest, preferring one that converged when it is as high."""
        return int(np.argmax(self.loglik + 1e-6 * self.converged))


@dataclass(frozen=True, eq=False)
class Search:
    """Maximises one likelihood, on its own data or on resamples of them."""

    likelihood: Likelihood

    @cached_property
    def space(self) -> Floats:
        return np.array([_row(parameter) for parameter in self.likelihood.defaults])

    def to_working(self, theta: Floats) -> Floats:
        return _working(self.space, theta)

    def to_natural(self, u: Floats) -> Floats:
        columns = [newton.natural(row, u[..., i])[0] for i, row in enumerate(self.space)]
        lower, upper = np.transpose([parameter.bounds for parameter in self.likelihood.parameters])
        return self.likelihood.held(np.clip(np.stack(columns, axis=-1), lower, upper))

    def log_likelihood(self, u: Floats, data: Dataset | None = None) -> tuple[float, Floats]:
        """The log-likelihood and its gradient on the working scale."""
        likelihood, gradient = self.likelihood, np.zeros(len(u))
        data = likelihood.data if data is None else data
        with np.errstate(all="ignore"):
            loglik = newton.log_likelihood_at(
                likelihood.kernel, self.space, likelihood.free, data.rows, data.constants, u, gradient
            )
        return float(loglik), gradient

    def information(self, u: Floats) -> Floats:
        """Minus the Hessian on the working scale, from central differences of the gradient."""
        found = np.zeros((len(u), len(u)))
        for i in np.flatnonzero(self.likelihood.free):
            below, above = u.copy(), u.copy()
            below[i], above[i] = np.clip(u[i] + np.array([-1e-5, 1e-5]), *self.space[i, LOW:])
            found[i] = (self.log_likelihood(below)[1] - self.log_likelihood(above)[1]) / (above[i] - below[i])
        return np.nan_to_num((found + found.T) / 2, posinf=0.0, neginf=0.0)

    @cached_property
    def starts(self) -> Floats:
        """The model's own, the centre of the default priors, and the best of a spread over them.

        They do not depend on the seed, so neither does the estimate.
        """
        likelihood, rng = self.likelihood, stream(0, "starts")
        priors = [parameter.distribution for parameter in likelihood.defaults]
        centre = likelihood.values(np.array([prior.quantile(0.5) for prior in priors]))
        own = [
            [{**centre, **start}[name] for name in centre] for start in (*likelihood.model.starts(likelihood.data), {})
        ]
        if likelihood.model.single_maximum:
            return self.inside(np.array(own))
        levels = np.linspace(0.005, 0.995, _SCREENED)
        spread = self.inside(np.column_stack([prior.quantile(rng.permutation(levels)) for prior in priors]))
        logliks = np.array([self.log_likelihood(point)[0] for point in spread])
        ranked = spread[np.argsort(-logliks, kind="stable")]
        scattered = ranked[[0, 1, 2, 4, 8, 16, 32][: _STARTS - 1]]  # not the very best alone, which lead to one maximum
        return np.vstack([self.inside(np.array(own)), scattered])

    def maximise(
        self,
        points: Floats,
        datasets: Sequence[Dataset] | None = None,
        free: NDArray[np.bool_] | None = None,
        guess: Floats | None = None,
    ) -> Maxima:
        """One search from each point: all on one data set, or each on its own.

        A `guess` at minus the Hessian spares measuring it, and goes with a rough gradient. Both cost some accuracy.
        """
        likelihood = self.likelihood
        datasets = datasets or [likelihood.data]
        ends = np.cumsum([0, *map(len, datasets)])
        edges = np.array(np.broadcast_to(np.column_stack([ends[:-1], ends[1:]]), (len(points), 2)), np.int64, order="C")
        rows = datasets[0].rows if len(datasets) == 1 else np.concatenate([data.rows for data in datasets])
        points, results, scores = np.array(points, order="C"), np.zeros((len(points), 2)), np.zeros(points.shape)
        maximise_all = newton.compiled_maximise_all() if likelihood.is_compiled else newton.maximise_all
        free = likelihood.free if free is None else free
        with np.errstate(all="ignore"):
            maximise_all(
                likelihood.kernel if guess is None else likelihood.rough_kernel,
                self.space,
                free,
                rows,
                edges,
                likelihood.data.constants,
                np.empty((0, 0)) if guess is None else guess,
                points,
                results,
                scores,
                stop_flag(),
            )
        check_cancelled()
        return Maxima(points, results[:, 0], results[:, 1] > 0, scores)

    def best_of(
        self, points: Floats, data: Dataset | None = None, free: NDArray[np.bool_] | None = None
    ) -> tuple[Floats, float, bool]:
        """The highest maximum from several starts: its point, its log-likelihood and whether the search converged."""
        data = self.likelihood.data if data is None else data
        maxima = self.maximise(points, [data], free)
        best = maxima.best()
        point, loglik = maxima.points[best], float(maxima.loglik[best])
        if maxima.converged[best] or loglik == -math.inf:
            return point, loglik, bool(maxima.converged[best])
        return self._simplex(point, data, self.likelihood.free if free is None else free)

    def _simplex(self, point: Floats, data: Dataset, free: NDArray[np.bool_]) -> tuple[Floats, float, bool]:
        """Finish without gradients, for a maximum on a kink, where they do not vanish."""
        from scipy.optimize import minimize

        def negative_loglik(moving: Floats) -> float:
            check_cancelled()
            point[free] = moving
            return min(-self.log_likelihood(point, data)[0], 1e300)

        point = point.copy()
        options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 500 * int(free.sum())}
        result = minimize(
            negative_loglik, point[free], method="Nelder-Mead", bounds=self.space[free, LOW:], options=options
        )
        return point, -negative_loglik(result.x), bool(result.success)

    def inside(self, theta: Floats) -> Floats:
        """Starts on the working scale, with the held values in place and the others within the search."""
        u = self.to_working(self.likelihood.held(theta))
        return np.where(self.likelihood.free, np.clip(u, self.space[:, LOW], self.space[:, HIGH]), u)


def _row(parameter: Parameter) -> Floats:
    lower, upper = parameter.bounds
    first, centre, third = parameter.distribution.quantile([0.25, 0.5, 0.75])
    if parameter.support == "positive":
        row, limits = [LOG, 0.0, centre], (centre / _REACH, centre * _REACH)
    elif math.isfinite(lower) and math.isfinite(upper):
        row, limits = [LINEAR, lower, upper - lower], (lower, upper)
    elif math.isfinite(lower):
        row, limits = [SINH, lower, (centre - lower) / 10], (lower, lower + (centre - lower) * _REACH)
    else:
        reach = (third - first) * _REACH
        row, limits = [SINH, centre, third - first], (centre - reach, min(upper, centre + reach))
    ends = _working(np.array([row]), np.array(parameter.search or limits)[:, None])
    return np.array([*row, *ends[:, 0]])


def _working(space: Floats, theta: Floats) -> Floats:
    scaled = (theta - space[:, ORIGIN]) / space[:, SCALE]
    logged = np.log(np.maximum(scaled, 1e-300))
    return np.select([space[:, KIND] == LOG, space[:, KIND] == SINH], [logged, np.arcsinh(scaled)], scaled)
