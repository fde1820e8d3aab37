"""Refits to simulated or resampled data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.inference.likelihood import Likelihood
from allee.inference.mle.search import Maxima, Search
from allee.inference.options import FitOptions
from allee.inference.parts import part_seed, scattered
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream
from allee.models.description.optional.resampling import IntervalMethod, Resampling
from allee.models.runtime.progress import progress
from allee.models.runtime.tasks import in_blocks, one_thread, run_tasks

_BLOCK = 100
_BLOCK_CELLS = 2_000_000
_LEAST_CURVATURE = 0.1
_TOLERATED_FAILURES = 0.05
_FEWEST = 200
_FEWEST_FOR_ADVICE = 60  # fewer cannot show a chance to be under 5%


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The refits that converged, and a count of those that did not.

    Attributes:
        index: The number of each refit that converged.
        values: Shape (refits, parameters).
        scores: The gradient of each resample's log-likelihood at the original estimate, which BCa intervals need.
    """

    resampling: Resampling
    interval_method: IntervalMethod
    requested: int
    index: NDArray[np.intp]
    values: Floats
    loglik: Floats
    scores: Floats

    @property
    def failed(self) -> int:
        return self.requested - len(self.index)


def run_bootstrap(search: Search, estimate: Floats, options: FitOptions) -> Bootstrap:
    usual = search.likelihood.model.bootstrap_defaults(search.likelihood.data)
    resampling, interval_method = options.resampling or usual[0], options.interval_method or usual[1]
    count, seed = options.bootstrap, options.seed
    if resampling == "resample" and search.likelihood.data.ordered:
        raise InputError("Resampling would break the time order of these data. Use `--resampling parametric`.")
    if resampling == "parametric":
        search.likelihood.check_simulator(estimate)
    if search.likelihood.parts:
        return _by_parts(
            search.likelihood, estimate, replace(options, resampling=resampling, interval_method=interval_method)
        )
    task = partial(_refit_block, search, estimate, seed, resampling)
    size = int(np.clip(_BLOCK_CELLS // search.likelihood.data.rows.size, 1, _BLOCK))  # so that a block fits in memory
    with one_thread(search.likelihood.is_mostly_python):
        parts = run_tasks(task, in_blocks(count, size), "Bootstrap")
    kept = np.flatnonzero(np.concatenate([part.converged for part in parts]))
    points = np.concatenate([part.points for part in parts])[kept]
    loglik = np.concatenate([part.loglik for part in parts])[kept]
    scores = np.concatenate([part.scores for part in parts])[kept]
    return Bootstrap(resampling, interval_method, count, kept, search.to_natural(points), loglik, scores)


def bootstrap_notes(bootstrap: Bootstrap) -> list[Note]:
    notes, failed, requested = [], bootstrap.failed, bootstrap.requested
    if failed > _TOLERATED_FAILURES * requested:
        notes.append(Note.of("fit.many_refits_failed", "failure", "mle", failed=failed, requested=requested))
    elif failed:
        notes.append(Note.of("fit.some_refits_failed", about="mle", failed=failed, requested=requested))
    if requested < _FEWEST:
        notes.append(Note.of("fit.few_refits", about="mle", no_advice=requested < _FEWEST_FOR_ADVICE, refits=requested))
    return notes


def refit(search: Search, estimate: Floats, datasets: Sequence[Dataset]) -> Maxima:
    """Fit each data set from `estimate`, and from other starts where that fails or the model asks for them."""
    start = search.to_working(estimate)
    if search.likelihood.is_compiled:
        maxima = search.maximise(np.tile(start, (len(datasets), 1)), datasets)
    else:
        maxima = _refit_in_python(search, start, datasets)
    for other in search.starts[: search.likelihood.model.refit_starts - 1]:
        found = search.maximise(np.tile(other, (len(datasets), 1)), datasets)
        better = found.loglik > maxima.loglik + 1e-6
        maxima.points[better] = found.points[better]
        maxima.loglik[better] = found.loglik[better]
        maxima.converged[better] = found.converged[better]
    for i in np.flatnonzero(~maxima.converged).tolist():
        starts = np.vstack([maxima.points[i], search.starts])
        maxima.points[i], maxima.loglik[i], maxima.converged[i] = search.best_of(starts, datasets[i])
    return maxima


def _refit_in_python(search: Search, start: Floats, datasets: Sequence[Dataset]) -> Maxima:
    """Each gradient is dear, so a well-determined estimate lends its curvature to every refit."""
    information, free = search.information(start), search.likelihood.free
    is_determined = free.any() and np.linalg.eigvalsh(information[np.ix_(free, free)])[0] > _LEAST_CURVATURE
    each = []
    with progress("Refits", len(datasets)) as advance:
        for data in datasets:
            each.append(search.maximise(start[None], [data], guess=information if is_determined else None))
            advance()
    return Maxima(*(np.concatenate([vars(one)[name] for one in each]) for name in vars(each[0])))


def _by_parts(likelihood: Likelihood, estimate: Floats, options: FitOptions) -> Bootstrap:
    """Parts are independent, so any refit of one goes with any of another. The failures are those of the worst part."""
    jobs = [
        (Search(part.likelihood), estimate[part.positions], replace(options, seed=part_seed(options.seed, n)))
        for n, part in enumerate(likelihood.parts)
    ]
    each = run_tasks(_of_part, jobs, "Bootstrap")
    kept = min(len(one.index) for one in each)
    return replace(
        each[0],
        index=np.arange(kept),
        values=scattered(likelihood, [one.values[:kept] for one in each]),
        loglik=np.sum([one.loglik[:kept] for one in each], axis=0),
        scores=scattered(likelihood, [one.scores[:kept] for one in each]),
    )


def _of_part(job: tuple[Search, Floats, FitOptions]) -> Bootstrap:
    return run_bootstrap(*job)


def _refit_block(search: Search, estimate: Floats, seed: int, resampling: Resampling, block: range) -> Maxima:
    likelihood, rng = search.likelihood, stream(seed, "bootstrap", block.start)
    if resampling == "parametric":
        datasets = likelihood.replicates(estimate, len(block), rng)
    else:
        datasets = [likelihood.model.resample(likelihood.data, rng) for _ in block]
    return refit(search, estimate, datasets)
