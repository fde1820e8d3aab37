"""Maximum likelihood, with standard errors and profile intervals."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.inference.likelihood import Likelihood
from allee.inference.mle.profile import ProfileEnd, profile_end
from allee.inference.mle.search import Search
from allee.inference.mle.working_scale import LOW, natural
from allee.inference.parts import scattered
from allee.models.arrays import Flags, Floats
from allee.models.description.parameters import Parameter
from allee.models.runtime.progress import progress
from allee.models.runtime.tasks import run_tasks

_MOST_RESTARTS = 6
_LEAST_CURVATURE = 1e-6  # an eigenvalue of the scaled information below this is a direction that the data do not fix

_Ends = dict[int, tuple[ProfileEnd, ProfileEnd]]
"""The lower and the upper end of each free parameter's profile interval, by the parameter's position."""


@dataclass(frozen=True, eq=False)
class Mle:
    """A maximum of the likelihood. Arrays run over all parameters, with NaN where a value does not exist.

    Attributes:
        values: The estimates, on the natural scale.
        loglik: The log-likelihood there, with all constants.
        free: The number of parameters that were estimated.
        covariance: The inverse of the observed information.
        profile: The ends of each profile-likelihood interval, of shape (parameters, 2).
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


@dataclass(frozen=True, eq=False)
class _Summit:
    """The highest `point` found and the observed `information` there, both on the working scale."""

    point: Floats
    loglik: float
    converged: bool
    information: Floats
    ends: _Ends


def maximise_likelihood(search: Search, mass: float = 0.95) -> Mle:
    """The maximum-likelihood estimate, with its covariance and with profile intervals at the level `mass`."""
    likelihood = search.likelihood
    if likelihood.parts:
        searches = [Search(part.likelihood) for part in likelihood.parts]
        return _joined(likelihood, run_tasks(partial(maximise_likelihood, mass=mass), searches, "Fitting each part"))
    with progress("Maximising the likelihood"):
        summit = _climb(search, mass)

    profile = np.full((len(summit.point), 2), np.nan)
    for i, pair in summit.ends.items():
        profile[i] = [end.value for end in pair]
    at_boundary = _at_boundary(search, summit)
    covariance, singular = _inverse(summit.information, likelihood.free & ~at_boundary)
    # The delta method carries the covariance from the working scale to the natural one.
    jacobian = np.array([natural(row, u)[1] for row, u in zip(search.space, summit.point, strict=True)])
    names = np.array(likelihood.names, dtype=object)
    return Mle(
        values=search.to_natural(summit.point),
        loglik=summit.loglik,
        free=int(likelihood.free.sum()),
        converged=summit.converged,
        covariance=covariance * np.outer(jacobian, jacobian),
        profile=profile,
        at_boundary=tuple(names[at_boundary]),
        unbounded=tuple(names[i] for i, pair in summit.ends.items() if _is_unbounded(likelihood.parameters[i], pair)),
        singular=tuple(names[singular]),
    )


def find_maximum(search: Search) -> Mle:
    """The maximum without standard errors or profiles, for one of many simulated data sets."""
    likelihood = search.likelihood
    if likelihood.parts:
        return _joined(likelihood, [find_maximum(Search(part.likelihood)) for part in likelihood.parts])
    maximum, loglik, converged = search.best_of(search.starts)
    size = len(likelihood.names)
    return Mle(
        values=search.to_natural(maximum),
        loglik=loglik,
        free=int(likelihood.free.sum()),
        converged=converged,
        covariance=np.full((size, size), np.nan),
        profile=np.full((size, 2), np.nan),
    )


def mle_notes(mle: Mle, search: Search) -> list[Note]:
    """The cautions about a maximum: a search that did not settle, and parameters that the data do not fix."""
    titles = {parameter.name: parameter.title for parameter in search.likelihood.parameters}
    notes = [] if mle.converged else [Note.of("fit.search_unsettled", "failure", "mle")]
    for name in mle.at_boundary:
        i = search.likelihood.names.index(name)
        values = {"label": titles[name], "estimate": mle.values[i], "profile": mle.profile[i].tolist()}
        notes.append(Note.of("fit.at_boundary", about="mle", no_advice=name in mle.unbounded, **values))
    unbounded = [titles[name] for name in mle.unbounded if name not in mle.at_boundary]
    if unbounded:
        notes.append(Note.of("fit.unbounded", no_advice=True, labels=unbounded))
    if mle.singular:
        notes.append(Note.of("fit.singular", about="mle", no_advice=True, labels=[titles[n] for n in mle.singular]))
    return notes


def _joined(likelihood: Likelihood, each: list[Mle]) -> Mle:
    """The maximum of a whole likelihood, from that of each independent part. Parts have no covariance."""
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


def _climb(search: Search, mass: float) -> _Summit:
    """Search from several starts, and again from any point of a profile that is above the maximum found."""
    starts = search.starts
    for _ in range(_MOST_RESTARTS):
        point, loglik, converged = search.best_of(starts)
        if loglik == -math.inf:
            raise InputError(
                "The data are impossible under this model at every value tried. Check the settings and any "
                "held values against the table."
            )
        information = search.information(point)
        ends = _profiles(search, point, loglik, information, mass) if converged else {}
        higher = [end.higher for pair in ends.values() for end in pair if end.higher is not None]
        if not higher:
            break
        starts = np.array(higher)
    return _Summit(point, loglik, converged and not higher, information, ends)


def _at_boundary(search: Search, summit: _Summit) -> Flags:
    """Which parameters have their maximum at an end of their range: the profile is level to that end alone."""
    is_flat = np.zeros((len(summit.point), 2), dtype=bool)
    for i, pair in summit.ends.items():
        is_flat[i] = [end.is_flat for end in pair]
    return (is_flat.sum(axis=1) == 1) & ~_on_a_ridge(search, summit, is_flat)


def _on_a_ridge(search: Search, summit: _Summit, is_flat: Flags) -> Flags:
    """Which parameters are level all the way to an end that they could have reached, but lie well short of.

    `is_flat` has shape (parameters, 2), for the lower and the upper end.
    """
    parameters = search.likelihood.parameters
    is_reachable = np.isfinite([parameter.bounds for parameter in parameters])
    is_reachable[[parameter.support == "positive" for parameter in parameters]] = False  # the log scale has no 0
    is_short = np.abs(search.space[:, LOW:] - summit.point[:, None]) > 1e-3
    _, is_singular = _inverse(summit.information, search.likelihood.free)
    return is_singular & (is_flat & is_reachable & is_short).any(axis=1)


def _is_unbounded(parameter: Parameter, ends: tuple[ProfileEnd, ProfileEnd]) -> bool:
    """Whether the interval runs off to infinity, or to the 0 that a positive parameter can never reach."""
    return any(end.is_open and (math.isinf(end.value) or parameter.support == "positive") for end in ends)


def _profiles(search: Search, maximum: Floats, loglik: float, information: Floats, mass: float) -> _Ends:
    """Both ends of every free parameter's profile interval."""
    free = search.likelihood.free
    covariance, _ = _inverse(information, free)
    # The first step is two standard errors, where a quadratic log-likelihood would have its 95% limit.
    first_steps = np.clip(np.nan_to_num(2 * np.sqrt(np.diag(covariance)), nan=0.1), 1e-6, 1.0)
    ends = {}
    for i in np.flatnonzero(free).tolist():
        lower = profile_end(search, maximum, loglik, i, -1, first_steps[i], mass)
        upper = profile_end(search, maximum, loglik, i, 1, first_steps[i], mass)
        ends[i] = (lower, upper)
    return ends


def _inverse(information: Floats, used: Flags) -> tuple[Floats, Flags]:
    """The covariance of the `used` parameters, and which of them lie along a direction without curvature.

    It is the pseudo-inverse of their information, by eigenvalues. Unused and singular parameters get NaN.
    """
    block = information[np.ix_(used, used)]
    # Scale down the sharply curved parameters, so that one threshold tells a flat direction for all.
    scale = np.sqrt(np.maximum(np.abs(np.diag(block)), 1.0))
    curvatures, directions = np.linalg.eigh(block / np.outer(scale, scale))
    is_curved = curvatures > _LEAST_CURVATURE

    singular = np.zeros(len(used), dtype=bool)
    singular[used] = (directions[:, ~is_curved] ** 2).sum(axis=1) > 1e-4

    inverse = (directions[:, is_curved] / curvatures[is_curved]) @ directions[:, is_curved].T
    covariance = np.full(information.shape, np.nan)
    covariance[np.ix_(used, used)] = inverse / np.outer(scale, scale)
    covariance[singular, :] = np.nan
    covariance[:, singular] = np.nan
    return covariance, singular
