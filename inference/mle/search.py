"""The search for the maximum of a likelihood: where it starts, and what is done if Newton's method does not settle.

A point `u` is on the working scale of `working_scale.py`, and `theta` is on the parameters' natural scale. The last
axis of either runs over all the parameters, held ones included.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allee.inference.likelihood import Likelihood
from allee.inference.mle import newton
from allee.inference.mle.working_scale import HIGH, LOW, natural, space_row, working
from allee.models.arrays import Flags, Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream
from allee.models.runtime.progress import check_cancelled, stop_flag

_SCREENED = 96  # points spread over the priors, whose log-likelihoods are ranked to choose starts
_RANKS_STARTED_FROM = [0, 1, 2, 4, 8, 16, 32]  # not the very best alone, which tend to lead to one maximum


@dataclass(frozen=True, eq=False)
class Maxima:
    """Where several searches ended, on the working scale.

    Attributes:
        points: Shape (searches, parameters).
        loglik: At each point. It and `converged` have shape (searches,).
        scores: The gradient where each search began, of the shape of `points`.
    """

    points: Floats
    loglik: Floats
    converged: Flags
    scores: Floats

    def best(self) -> int:
        """The position of the search that ended highest, preferring one that converged when it is as high."""
        return int(np.argmax(self.loglik + 1e-6 * self.converged))


@dataclass(frozen=True, eq=False)
class Search:
    """Maximises one likelihood, on its own data or on resamples of them."""

    likelihood: Likelihood

    @cached_property
    def space(self) -> Floats:
        """The working scale and the limits of the search, of shape (parameters, 5)."""
        return np.array([space_row(parameter) for parameter in self.likelihood.defaults])

    def to_working(self, theta: Floats) -> Floats:
        """Natural values on the working scale."""
        return working(self.space, theta)

    def to_natural(self, u: Floats) -> Floats:
        """Working values on the natural scale, within their bounds and with the held values in place."""
        columns = [natural(row, u[..., i])[0] for i, row in enumerate(self.space)]
        lower, upper = np.transpose([parameter.bounds for parameter in self.likelihood.parameters])
        return self.likelihood.held(np.clip(np.stack(columns, axis=-1), lower, upper))

    def log_likelihood(self, u: Floats, data: Dataset | None = None) -> tuple[float, Floats]:
        """The log-likelihood at `u` and its gradient on the working scale, for `data` or else the likelihood's own."""
        likelihood = self.likelihood
        if data is None:
            data = likelihood.data
        problem = newton.Problem(likelihood.kernel, self.space, likelihood.free, data.rows, data.constants)
        gradient = np.zeros(len(u))
        with np.errstate(all="ignore"):
            loglik = newton.log_likelihood_at(problem, u, gradient)
        return float(loglik), gradient

    def information(self, u: Floats) -> Floats:
        """Minus the Hessian on the working scale, from central differences of the gradient."""
        found = np.zeros((len(u), len(u)))
        for i in np.flatnonzero(self.likelihood.free):
            below = u.copy()
            above = u.copy()
            below[i], above[i] = np.clip(u[i] + np.array([-1e-5, 1e-5]), *self.space[i, LOW:])
            found[i] = (self.log_likelihood(below)[1] - self.log_likelihood(above)[1]) / (above[i] - below[i])
        return np.nan_to_num((found + found.T) / 2, posinf=0.0, neginf=0.0)

    @cached_property
    def starts(self) -> Floats:
        """The points to search from, of shape (starts, parameters).

        They are the model's own, the medians of the default priors and, unless the model has a single maximum, some
        that are scattered over those priors. They do not depend on the seed, so neither does the estimate.
        """
        likelihood = self.likelihood
        medians = likelihood.values(np.array([each.distribution.quantile(0.5) for each in likelihood.defaults]))
        # A model's start may name only some parameters. The others begin at their medians.
        named = [{**medians, **start} for start in likelihood.model.starts(likelihood.data)]
        own = self.inside(np.array([[start[name] for name in medians] for start in (*named, medians)]))
        if likelihood.model.single_maximum:
            return own
        return np.vstack([own, self._scattered_starts()])

    def _scattered_starts(self) -> Floats:
        """Some of the likelier points of a Latin hypercube over the default priors."""
        rng = stream(0, "starts")
        levels = np.linspace(0.005, 0.995, _SCREENED)
        columns = [each.distribution.quantile(rng.permutation(levels)) for each in self.likelihood.defaults]
        points = self.inside(np.column_stack(columns))
        logliks = np.array([self.log_likelihood(point)[0] for point in points])
        best_first = np.argsort(-logliks, kind="stable")
        return points[best_first[_RANKS_STARTED_FROM]]

    def maximise(
        self,
        points: Floats,
        datasets: Sequence[Dataset] | None = None,
        free: Flags | None = None,
        guess: Floats | None = None,
    ) -> Maxima:
        """Run one Newton search from each of `points`, which has shape (searches, parameters).

        Args:
            datasets: One for all the searches, or one for each. By default, the likelihood's own.
            free: The parameters to move, if not all that the likelihood leaves free.
            guess: At minus the Hessian. It spares measuring that, and goes with a rough gradient. Both cost accuracy.
        """
        likelihood = self.likelihood
        rows, edges = _stacked(datasets or [likelihood.data], len(points))
        points = np.array(points, order="C")  # a copy, since the search moves them in place
        results = np.zeros((len(points), 2))
        scores = np.zeros(points.shape)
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
        self, points: Floats, data: Dataset | None = None, free: Flags | None = None
    ) -> tuple[Floats, float, bool]:
        """The highest maximum from several starts: its point, its log-likelihood and whether the search converged."""
        data = self.likelihood.data if data is None else data
        maxima = self.maximise(points, [data], free)
        best = maxima.best()
        point = maxima.points[best]
        loglik = float(maxima.loglik[best])
        if maxima.converged[best] or loglik == -math.inf:
            return point, loglik, bool(maxima.converged[best])
        return self._simplex(point, data, self.likelihood.free if free is None else free)

    def _simplex(self, point: Floats, data: Dataset, free: Flags) -> tuple[Floats, float, bool]:
        """Finish a search by the simplex method of Nelder and Mead (1965), which needs no gradient.

        It is for a maximum on a kink, where the gradient does not vanish. It returns what `best_of` does.
        """
        from scipy.optimize import minimize

        point = point.copy()

        def negative_loglik(moving: Floats) -> float:
            check_cancelled()
            point[free] = moving
            return min(-self.log_likelihood(point, data)[0], 1e300)  # SciPy warns of infinity

        options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 500 * int(free.sum())}
        result = minimize(
            negative_loglik, point[free], method="Nelder-Mead", bounds=self.space[free, LOW:], options=options
        )
        loglik = -negative_loglik(result.x)  # this also leaves `point` at the result
        return point, loglik, bool(result.success)

    def inside(self, theta: Floats) -> Floats:
        """Turn natural values into starts: on the working scale, held values in place, the others within the limits."""
        u = self.to_working(self.likelihood.held(theta))
        return np.where(self.likelihood.free, np.clip(u, self.space[:, LOW], self.space[:, HIGH]), u)


def _stacked(datasets: Sequence[Dataset], searches: int) -> tuple[Floats, Integers]:
    """The rows of all the data sets in one array, and where each search's begin and end, of shape (searches, 2)."""
    ends = np.cumsum([0, *map(len, datasets)])
    edges = np.broadcast_to(np.column_stack([ends[:-1], ends[1:]]), (searches, 2))
    rows = datasets[0].rows if len(datasets) == 1 else np.concatenate([data.rows for data in datasets])
    return rows, np.array(edges, np.int64, order="C")
