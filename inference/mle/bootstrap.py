"""The bootstrap: refits of a model to simulated or resampled data (Efron and Tibshirani 1993)."""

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

_BLOCK = 100  # refits in one task. Each block has its own random numbers, so the cores used change no result
_BLOCK_CELLS = 2_000_000  # the most numbers in a block's data sets, so that it fits in memory
_LEAST_CURVATURE = 0.1  # in every direction, for an estimate to count as well determined
_TOLERATED_FAILURES = 0.05
_FEWEST = 200  # refits, below which there is a caution
_FEWEST_FOR_ADVICE = 60  # fewer cannot show a chance to be under 5%


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The refits that converged, and a count of those that did not.

    Attributes:
        index: The number of each refit that converged.
        values: Their estimates on the natural scale, of shape (refits, parameters).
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
    """Refit the model to `options.bootstrap` new data sets, starting from `estimate`, which is on the natural scale."""
    likelihood = search.likelihood
    usual_resampling, usual_interval_method = likelihood.model.bootstrap_defaults(likelihood.data)
    resampling = options.resampling or usual_resampling
    interval_method = options.interval_method or usual_interval_method
    if resampling == "resample" and likelihood.data.ordered:
        raise InputError("Resampling would break the time order of these data. Use `--resampling parametric`.")
    if resampling == "parametric":
        likelihood.check_simulator(estimate)
    if likelihood.parts:
        return _by_parts(likelihood, estimate, replace(options, resampling=resampling, interval_method=interval_method))

    task = partial(_refit_block, search, estimate, options.seed, resampling)
    block_size = int(np.clip(_BLOCK_CELLS // likelihood.data.rows.size, 1, _BLOCK))
    with one_thread(likelihood.is_mostly_python):
        refits = _concatenated(run_tasks(task, in_blocks(options.bootstrap, block_size), "Bootstrap"))
    kept = np.flatnonzero(refits.converged)
    return Bootstrap(
        resampling=resampling,
        interval_method=interval_method,
        requested=options.bootstrap,
        index=kept,
        values=search.to_natural(refits.points[kept]),
        loglik=refits.loglik[kept],
        scores=refits.scores[kept],
    )


def bootstrap_notes(bootstrap: Bootstrap) -> list[Note]:
    """The cautions about a bootstrap: refits that failed, and too few asked for."""
    failed = bootstrap.failed
    requested = bootstrap.requested
    notes = []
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
    """Refit a likelihood that is not compiled, one data set at a time, from `start` on the working scale.

    Each gradient is dear, so a well-determined estimate lends its curvature to every refit.
    """
    information = search.information(start)
    free = search.likelihood.free
    is_determined = free.any() and np.linalg.eigvalsh(information[np.ix_(free, free)])[0] > _LEAST_CURVATURE
    each = []
    with progress("Refits", len(datasets)) as advance:
        for data in datasets:
            each.append(search.maximise(start[None], [data], guess=information if is_determined else None))
            advance()
    return _concatenated(each)


def _concatenated(batches: Sequence[Maxima]) -> Maxima:
    """Several batches of searches as one."""
    return Maxima(
        points=np.concatenate([batch.points for batch in batches]),
        loglik=np.concatenate([batch.loglik for batch in batches]),
        converged=np.concatenate([batch.converged for batch in batches]),
        scores=np.concatenate([batch.scores for batch in batches]),
    )


def _by_parts(likelihood: Likelihood, estimate: Floats, options: FitOptions) -> Bootstrap:
    """Bootstrap each independent part of a likelihood by itself, and put their refits side by side.

    Any refit of one part goes with any of another. So the failures are those of the worst part.
    """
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
    """`run_bootstrap` with its arguments as one item, which is what a task takes."""
    return run_bootstrap(*job)


def _refit_block(search: Search, estimate: Floats, seed: int, resampling: Resampling, block: range) -> Maxima:
    """Make a new data set for each refit that is numbered in `block`, and fit it."""
    likelihood = search.likelihood
    rng = stream(seed, "bootstrap", block.start)
    if resampling == "parametric":
        datasets = likelihood.replicates(estimate, len(block), rng)
    else:
        datasets = [likelihood.model.resample(likelihood.data, rng) for _ in block]
    return refit(search, estimate, datasets)
