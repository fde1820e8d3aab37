"""Profile-likelihood intervals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from allee.inference.mle.newton import HIGH, LOW
from allee.inference.mle.search import Search
from allee.models.arrays import Floats


@dataclass(frozen=True, eq=False)
class ProfileEnd:
    """One end of an interval.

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


def profile_end(
    search: Search, maximum: Floats, loglik: float, i: int, side: int, step: float, mass: float
) -> ProfileEnd:
    """Walk parameter `i` down (`side` -1) or up (+1), refitting the others, until the likelihood has fallen enough."""
    target = float(ndtri((1 + mass) / 2))
    limit = search.space[i, HIGH if side > 0 else LOW]
    edge = search.likelihood.parameters[i].bounds[side > 0]
    inner, inner_root = maximum, 0.0
    while True:
        if inner[i] == limit:
            return ProfileEnd(edge, is_open=True, is_flat=inner_root < 0.02)
        position = inner[i] + side * step
        position = min(position, limit) if side > 0 else max(position, limit)
        outer, refit_loglik = _refit(search, inner, maximum, i, position)
        if refit_loglik > loglik + 1e-4:
            return ProfileEnd(math.nan, higher=outer)
        outer_root = _root_deviance(loglik, refit_loglik)
        if outer_root >= target:
            break
        inner, inner_root, step = outer, outer_root, min(2 * step, 4.0)

    point = outer
    for attempt in range(60):  # the signed root of the deviance is nearly straight, so false position is quick
        share = (target - inner_root) / (outer_root - inner_root) if attempt % 4 != 3 and outer_root < 50 else 0.5
        point, refit_loglik = _refit(search, inner, maximum, i, inner[i] + share * (outer[i] - inner[i]))
        root = _root_deviance(loglik, refit_loglik)
        if abs(root - target) < 1e-5 or abs(outer[i] - inner[i]) < 1e-10:
            break
        if root < target:
            inner, inner_root = point, root
        else:
            outer, outer_root = point, root
    if _stopped_by_limit(search, point, i):
        return ProfileEnd(edge, is_open=True)
    return ProfileEnd(float(search.to_natural(point)[i]))


def _refit(search: Search, near: Floats, maximum: Floats, i: int, position: float) -> tuple[Floats, float]:
    free = search.likelihood.free.copy()
    free[i] = False
    starts = np.vstack([near, maximum, *search.starts[: search.likelihood.model.refit_starts - 1]])
    starts[:, i] = position
    point, loglik, _ = search.best_of(np.unique(starts, axis=0), free=free)
    return point, loglik


def _root_deviance(loglik: float, refit_loglik: float) -> float:
    return math.sqrt(2 * max(loglik - refit_loglik, 0.0))


def _stopped_by_limit(search: Search, point: Floats, i: int) -> bool:
    """Whether the likelihood fell only because another parameter met the limit of the search, as on a ridge."""
    gradient = search.log_likelihood(point)[1]
    for j, parameter in enumerate(search.likelihood.parameters):
        lower_is_open = parameter.support == "positive" or parameter.bounds[0] == -math.inf
        pushed_down = lower_is_open and point[j] <= search.space[j, LOW] and gradient[j] < -0.05
        pushed_up = parameter.bounds[1] == math.inf and point[j] >= search.space[j, HIGH] and gradient[j] > 0.05
        if j != i and (pushed_down or pushed_up):
            return True
    return False
