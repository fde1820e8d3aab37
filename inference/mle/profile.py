"""Profile-likelihood intervals.

One parameter is moved away from the maximum, and the others are refitted at each place. The interval ends where the
deviance, twice the fall in log-likelihood, reaches the quantile of χ² with one degree of freedom (Wilks 1938). The
code follows the square root of the deviance, which is nearly straight and has a normal quantile as its target.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from allee.inference.mle.search import Search
from allee.inference.mle.working_scale import HIGH, LOW
from allee.models.arrays import Floats

_LONGEST_STEP = 4.0  # on the working scale
_FLAT_ROOT = 0.02  # a root of the deviance below this is no fall at all
_HIGHER_BY = 1e-4  # a refit that gains more log-likelihood than this shows that the maximum was missed
_MOST_REFINEMENTS = 60
_CLIFF_ROOT = 50.0  # past this root of the deviance, a straight line is no guide
_PRESSING_GRADIENT = 0.05


@dataclass(frozen=True, eq=False)
class ProfileEnd:
    """One end of a profile-likelihood interval.

    Attributes:
        value: On the natural scale. An end that the data do not fix is the end of the support, such as infinity.
        is_open: Whether the likelihood never fell far enough on this side.
        is_flat: Whether it did not drop at all, so that the maximum lies at that limit.
        higher: A point above the supposed maximum, if one was met on the way.
    """

    value: float
    is_open: bool = False
    is_flat: bool = False
    higher: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Refit:
    """A point of the profile, on the working scale, with its log-likelihood and the square root of its deviance."""

    point: Floats
    loglik: float
    root_deviance: float


@dataclass(frozen=True, eq=False)
class _Profile:
    """The profile of parameter `i` about a `maximum`, which is on the working scale and has this `loglik`."""

    search: Search
    maximum: Floats
    loglik: float
    i: int

    def refit(self, position: float, near: _Refit) -> _Refit:
        """Hold the parameter at `position` and maximise over the others, starting from `near` among other points."""
        likelihood = self.search.likelihood
        free = likelihood.free.copy()
        free[self.i] = False
        starts = np.vstack([near.point, self.maximum, *self.search.starts[: likelihood.model.refit_starts - 1]])
        starts[:, self.i] = position
        point, loglik, _ = self.search.best_of(np.unique(starts, axis=0), free=free)
        return _Refit(point, loglik, math.sqrt(2 * max(self.loglik - loglik, 0.0)))

    def crossing(self, inner: _Refit, outer: _Refit, target: float) -> Floats:
        """The point between two refits at which the root of the deviance is `target`, by false position."""
        for attempt in range(_MOST_REFINEMENTS):
            # Every fourth try bisects, since false position can creep up on a root from one side.
            if attempt % 4 == 3 or outer.root_deviance >= _CLIFF_ROOT:
                share = 0.5
            else:
                share = (target - inner.root_deviance) / (outer.root_deviance - inner.root_deviance)
            width = outer.point[self.i] - inner.point[self.i]
            middle = self.refit(inner.point[self.i] + share * width, near=inner)
            if abs(middle.root_deviance - target) < 1e-5 or abs(width) < 1e-10:
                break
            if middle.root_deviance < target:
                inner = middle
            else:
                outer = middle
        return middle.point


def profile_end(
    search: Search, maximum: Floats, loglik: float, i: int, side: int, step: float, mass: float
) -> ProfileEnd:
    """One end of parameter `i`'s interval: walk out in doubling steps until it is passed, and then close in on it.

    Args:
        maximum: The estimate on the working scale, of shape (parameters,). Its log-likelihood is `loglik`.
        side: -1 for the lower end, and +1 for the upper.
        step: The length of the first step, on the working scale.
        mass: The interval's level, such as 0.95.
    """
    profile = _Profile(search, maximum, loglik, i)
    target = float(ndtri((1 + mass) / 2))
    limit = search.space[i, HIGH if side > 0 else LOW]
    end_of_support = search.likelihood.parameters[i].bounds[side > 0]

    inner = _Refit(maximum, loglik, 0.0)
    while True:
        if inner.point[i] == limit:
            return ProfileEnd(end_of_support, is_open=True, is_flat=inner.root_deviance < _FLAT_ROOT)
        position = inner.point[i] + side * step
        position = min(position, limit) if side > 0 else max(position, limit)
        outer = profile.refit(position, near=inner)
        if outer.loglik > loglik + _HIGHER_BY:
            return ProfileEnd(math.nan, higher=outer.point)
        if outer.root_deviance >= target:
            break
        inner = outer
        step = min(2 * step, _LONGEST_STEP)

    point = profile.crossing(inner, outer, target)
    if _stopped_by_limit(search, point, i):
        return ProfileEnd(end_of_support, is_open=True)
    return ProfileEnd(float(search.to_natural(point)[i]))


def _stopped_by_limit(search: Search, point: Floats, i: int) -> bool:
    """Whether the likelihood fell only because another parameter met the limit of the search, as on a ridge."""
    gradient = search.log_likelihood(point)[1]
    for j, parameter in enumerate(search.likelihood.parameters):
        lower_is_open = parameter.support == "positive" or parameter.bounds[0] == -math.inf
        upper_is_open = parameter.bounds[1] == math.inf
        pushed_down = lower_is_open and point[j] <= search.space[j, LOW] and gradient[j] < -_PRESSING_GRADIENT
        pushed_up = upper_is_open and point[j] >= search.space[j, HIGH] and gradient[j] > _PRESSING_GRADIENT
        if j != i and (pushed_down or pushed_up):
            return True
    return False
