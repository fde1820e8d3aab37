"""The likelihood-ratio test with a simulated null distribution, which holds on a boundary and for time series."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from allee.inference.likelihood import Likelihood
from allee.inference.mle.bootstrap import refit
from allee.inference.mle.search import Search
from allee.inference.posterior.metropolis import explore
from allee.inference.posterior.normal_scores import Target
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream
from allee.models.description.findings import HypothesisTest
from allee.models.runtime.tasks import in_blocks, run_tasks

_BLOCK = 10  # simulated data sets in one task
_BLOCKS_AT_ONCE = 2  # between looks at whether to stop. It is fixed, so that the cores used change no result
_ENOUGH_LARGER = 12  # simulated ratios as large as the real one, to stop early if they are also a tenth of all
_TIE = 1e-6


@dataclass(frozen=True, eq=False)
class Maximum:
    """One hypothesis fitted to the real data: its `estimate` on the natural scale, and the log-likelihood there."""

    search: Search
    estimate: Floats
    loglik: float

    @property
    def likelihood(self) -> Likelihood:
        return self.search.likelihood


def ratio_test(
    null: Maximum, alternative: Maximum, replicates: int, seed: int, predictive: bool
) -> tuple[HypothesisTest, Floats]:
    """Test `null` against `alternative` on up to `replicates` data sets that are simulated from the null.

    Returns the test, and each simulated statistic, which is twice the log of the likelihood ratio. It is NaN where a
    refit failed.

    With `predictive`, each data set comes from its own draw of the null's posterior, and not from its estimate
    (Protassov et al. 2002). Simulation then stops once so many ratios are as large as the real one that P is clearly
    large, or well above the level of a test (Besag and Clifford 1991).
    """
    observed = max(2 * (alternative.loglik - null.loglik), 0.0)
    truths = _posterior_draws(null.likelihood, replicates, seed) if predictive else None
    task = partial(_simulated_ratios, null, alternative, truths, seed)
    blocks = in_blocks(replicates, _BLOCK)
    at_once = _BLOCKS_AT_ONCE if predictive else len(blocks)
    ratios = np.empty(0)
    for first in range(0, len(blocks), at_once):
        ratios = np.concatenate([ratios, *run_tasks(task, blocks[first : first + at_once], "Likelihood-ratio test")])
        larger = int(np.sum(~(ratios < observed - _TIE)))  # a failed refit counts as larger
        if larger >= max(_ENOUGH_LARGER, len(ratios) / 10):
            break
    extra_parameters = int(alternative.likelihood.free.sum() - null.likelihood.free.sum())
    p = (1 + larger) / (1 + len(ratios))  # the real data count as one more draw from the null, so P is never 0
    return HypothesisTest(observed, (extra_parameters,), p, _method(null, ratios, predictive)), ratios


def _method(null: Maximum, ratios: Floats, predictive: bool) -> str:
    """How the test was made, for the table of tests."""
    source = null.likelihood.model.variant_name()
    if predictive:
        source = f"the posterior of {source}"
    method = f"likelihood ratio against {len(ratios):,} data sets simulated from {source}"
    failed = int(np.isnan(ratios).sum())
    if failed:
        method += f"; {failed:,} failed refits count against the alternative"
    return method


def _posterior_draws(likelihood: Likelihood, count: int, seed: int) -> Floats | None:
    """Rough draws from the posterior, of shape (count, parameters), or None if no parameter is free."""
    if not likelihood.free.any():
        return None
    target = Target.of(likelihood)
    rng = stream(seed, "null posterior")
    return target.natural(rng.choice(explore(target, rng).particles, count))


def _simulated_ratios(null: Maximum, alternative: Maximum, truths: Floats | None, seed: int, block: range) -> Floats:
    """Simulate a data set from the null for each number in `block`, fit both hypotheses, and return each statistic.

    `truths` has the parameters to simulate each from, or is None if all come from the null's estimate.
    """
    rng = stream(seed, "likelihood ratio", block.start)
    if truths is None:
        datasets = null.likelihood.replicates(null.estimate, len(block), rng)
    else:
        datasets = [null.likelihood.simulated(truths[n], rng) for n in block]
    under_null = refit(null.search, null.estimate, datasets)
    # The alternative also starts from each null refit, so that it cannot end below the model that it contains.
    nested = np.tile(alternative.estimate, (len(block), 1))
    for name, values in zip(null.likelihood.names, null.search.to_natural(under_null.points).T, strict=True):
        if name in alternative.likelihood.names:
            nested[:, alternative.likelihood.names.index(name)] = values
    highest = np.array([_highest(alternative, start, data) for start, data in zip(nested, datasets, strict=True)])
    return np.where(under_null.converged, np.maximum(2 * (highest - under_null.loglik), 0.0), np.nan)


def _highest(alternative: Maximum, start: Floats, data: Dataset) -> float:
    """The alternative's highest log-likelihood on simulated `data`, or NaN if no search converged.

    It is searched for from `start`, from the real estimate and, as for the real data, from the model's own starts.
    """
    likelihood = alternative.likelihood
    starts = [start, alternative.estimate]
    for guess in likelihood.model.starts(likelihood.data.with_rows(data.rows)):
        values = {**likelihood.values(start), **guess}
        starts.append(np.array([values[name] for name in likelihood.names]))
    maxima = alternative.search.maximise(alternative.search.inside(np.array(starts)), [data])
    return float(maxima.loglik.max()) if maxima.converged.any() else np.nan
