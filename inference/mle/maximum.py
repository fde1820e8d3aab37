"""Maximum likelihood, with standard errors and profile intervals."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.inference.likelihood import Likelihood
from allee.inference.mle import newton
from allee.inference.mle.profile import ProfileEnd, profile_end
from allee.inference.mle.search import Search
from allee.inference.parts import scattered
from allee.models.arrays import Floats
from allee.models.runtime.progress import progress
from allee.models.runtime.tasks import run_tasks


@dataclass(frozen=True, eq=False)
class Mle:
    """A maximum of the likelihood. Arrays run over all parameters, with NaN where a value does not exist.

    Attributes:
        loglik: With all constants.
        covariance: The inverse of the observed information.
        profile: Shape (parameters, 2).
        at_boundary: Parameters whose maximum is at an end of their range.
        unbounded: Parameters with a side on which the data set no limit.
        singular: Parameters along which the likelihood has no curvature.
    """

    values: Floats
    loglik: float
    free: int
    converged: bool
    covariance: Floats
    profile: Floats
    at_boundary: tuple[str, ...] = ()
    unbounded: tuple[str, ...] = ()
    singular: tuple[str, ...] = ()

    @property
    def aic(self) -> float:
        return 2 * (self.free - self.loglik)

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def maximise_likelihood(search: Search, mass: float = 0.95) -> Mle:
    """Search from several starts, and again from any point of a profile that is above the maximum found."""
    likelihood = search.likelihood
    if likelihood.parts:
        searches = [Search(part.likelihood) for part in likelihood.parts]
        return _joined(likelihood, run_tasks(partial(maximise_likelihood, mass=mass), searches, "Fitting each part"))
    with progress("Maximising the likelihood"):
        starts = search.starts
        for _ in range(6):
            maximum, loglik, converged = search.best_of(starts)
            if loglik == -math.inf:
                raise InputError(
                    "The data are impossible under this model at every value tried. Check the settings and any "
                    "held values against the table."
                )
            information = search.information(maximum)
            ends = _profiles(search, maximum, loglik, information, mass) if converged else {}
            higher = [end.higher for pair in ends.values() for end in pair if end.higher is not None]
            if not higher:
                break
            starts = np.array(higher)

    size = len(maximum)
    profile = np.full((size, 2), np.nan)
    for i, pair in ends.items():
        profile[i] = [end.value for end in pair]
    flat = np.array([[end.is_flat for end in ends.get(i, (ProfileEnd(0),) * 2)] for i in range(size)])
    at_boundary = (flat.sum(axis=1) == 1) & ~_on_a_ridge(search, maximum, information, flat)
    covariance, singular = _inverse(information, likelihood.free & ~at_boundary)
    jacobian = np.array([newton.natural(row, u)[1] for row, u in zip(search.space, maximum, strict=True)])
    names = np.array(likelihood.names, dtype=object)
    return Mle(
        values=search.to_natural(maximum),
        loglik=loglik,
        free=int(likelihood.free.sum()),
        converged=converged and not higher,
        covariance=covariance * np.outer(jacobian, jacobian),
        profile=profile,
        at_boundary=tuple(names[at_boundary]),
        unbounded=tuple(names[i] for i, pair in ends.items() if any(_is_unbounded(search, i, end) for end in pair)),
        singular=tuple(names[singular]),
    )


def find_maximum(search: Search) -> Mle:
    """The maximum without standard errors or profiles, for one of many simulated data sets."""
    likelihood, size = search.likelihood, len(search.likelihood.names)
    if likelihood.parts:
        return _joined(likelihood, [find_maximum(Search(part.likelihood)) for part in likelihood.parts])
    maximum, loglik, converged = search.best_of(search.starts)
    unmeasured = np.full((size, size), np.nan), np.full((size, 2), np.nan)
    return Mle(search.to_natural(maximum), loglik, int(likelihood.free.sum()), converged, *unmeasured)


def mle_notes(mle: Mle, search: Search) -> list[Note]:
    """What is unreliable about a maximum."""
    titles = {parameter.name: parameter.title for parameter in search.likelihood.parameters}
    notes = [] if mle.converged else [Note.of("fit.search_unsettled", "failure", "mle")]
    for name in mle.at_boundary:
        i = search.likelihood.names.index(name)
        values = {"label": titles[name], "estimate": mle.values[i], "profile": mle.profile[i].tolist()}
        notes.append(Note.of("fit.at_boundary", about="mle", no_advice=name in mle.unbounded, **values))
    if unbounded := [titles[name] for name in mle.unbounded if name not in mle.at_boundary]:
        notes.append(Note.of("fit.unbounded", no_advice=True, labels=unbounded))
    if mle.singular:
        notes.append(Note.of("fit.singular", about="mle", no_advice=True, labels=[titles[n] for n in mle.singular]))
    return notes


def _joined(likelihood: Likelihood, each: list[Mle]) -> Mle:
    covariance = np.zeros((len(likelihood.names),) * 2)
    for part, mle in zip(likelihood.parts, each, strict=True):
        covariance[np.ix_(part.positions, part.positions)] = mle.covariance
    return Mle(
        values=scattered(likelihood, [mle.values for mle in each]),
        loglik=sum(mle.loglik for mle in each),
        free=sum(mle.free for mle in each),
        converged=all(mle.converged for mle in each),
        covariance=covariance,
        profile=scattered(likelihood, [mle.profile.T for mle in each]).T,
        at_boundary=tuple(name for mle in each for name in mle.at_boundary),
        unbounded=tuple(name for mle in each for name in mle.unbounded),
        singular=tuple(name for mle in each for name in mle.singular),
    )


def _on_a_ridge(search: Search, maximum: Floats, information: Floats, flat: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Parameters that are level all the way to an end which they could have reached, but lie well short of."""
    parameters = search.likelihood.parameters
    reachable = np.isfinite([p.bounds for p in parameters])
    reachable[[p.support == "positive" for p in parameters]] = False
    short = np.abs(search.space[:, newton.LOW :] - maximum[:, None]) > 1e-3
    return _inverse(information, search.likelihood.free)[1] & (flat & reachable & short).any(axis=1)


def _is_unbounded(search: Search, i: int, end: ProfileEnd) -> bool:
    return end.is_open and (math.isinf(end.value) or search.likelihood.parameters[i].support == "positive")


def _profiles(
    search: Search, maximum: Floats, loglik: float, information: Floats, mass: float
) -> dict[int, tuple[ProfileEnd, ...]]:
    free = search.likelihood.free
    spread = np.sqrt(np.diag(_inverse(information, free)[0]))
    steps = np.clip(np.nan_to_num(2 * spread, nan=0.1), 1e-6, 1.0)
    return {
        int(i): tuple(profile_end(search, maximum, loglik, int(i), side, steps[i], mass) for side in (-1, 1))
        for i in np.flatnonzero(free)
    }


def _inverse(information: Floats, used: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
    """The covariance of the `used` parameters, and which of them lie along a direction without curvature."""
    covariance, singular = np.full(information.shape, np.nan), np.zeros(len(used), dtype=bool)
    block = information[np.ix_(used, used)]
    scale = np.sqrt(np.maximum(np.abs(np.diag(block)), 1.0))
    curvatures, directions = np.linalg.eigh(block / np.outer(scale, scale))
    curved = curvatures > 1e-6
    singular[used] = (directions[:, ~curved] ** 2).sum(axis=1) > 1e-4
    inverse = (directions[:, curved] / curvatures[curved]) @ directions[:, curved].T
    covariance[np.ix_(used, used)] = inverse / np.outer(scale, scale)
    covariance[singular] = covariance[:, singular] = np.nan
    return covariance, singular
