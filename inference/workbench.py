"""What inference lends a model for its own analysis. `allee.models.findings.Workbench` describes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from allee.inference.bootstrap import blocks, refit
from allee.inference.likelihood import Likelihood
from allee.inference.mle import summit_only
from allee.inference.propagation import main_source
from allee.inference.result import FitResult
from allee.inference.rivals import applicable
from allee.inference.search import Search
from allee.models.dataset import Dataset
from allee.models.draws import Draws, Source, stream
from allee.models.findings import HypothesisTest, Optimum
from allee.models.model import Model
from allee.models.priors import Floats
from allee.models.tasks import run_tasks


class Bench:
    def __init__(self, fit: FitResult) -> None:
        self._fit = fit
        self.table, self.data, self.fixed = fit.table, fit.data, fit.overrides.fixed
        self.seed, self.resamples, self.interval = fit.options.seed, fit.options.bootstrap, fit.options.interval
        self.can_advise, self.parameters = fit.can_advise, fit.parameters

    def draws(self, source: Source | None = None) -> Draws | None:
        source = source or main_source(self._fit.method, self._fit.sources)
        return self._fit.draws(source) if source in self._fit.sources else None

    def maximise(self, model: Model, data: Dataset | None = None, fixed: Mapping[str, float] | None = None) -> Optimum:
        search = Search(Likelihood.of(model, model.prepare(self.table) if data is None else data, fixed=fixed))
        mle = summit_only(search)
        return Optimum(search.likelihood.values(mle.values), mle.loglik, mle.free, mle.converged)

    def likelihood_ratio(
        self, null: Model, alternative: Model, replicates: int, datasets: tuple[Dataset, Dataset] | None = None
    ) -> tuple[HypothesisTest, Floats]:
        datasets = datasets or (null.prepare(self.table), alternative.prepare(self.table))
        pair = [
            _Fitted.of(Search(Likelihood.of(model, data, fixed=applicable(self.fixed, self._fit, model, data))))
            for model, data in zip((null, alternative), datasets, strict=True)
        ]
        observed = max(2 * (pair[1].height - pair[0].height), 0.0)
        task = partial(_simulated_ratios, pair[0], pair[1], self.seed)
        ratios = np.concatenate(run_tasks(task, blocks(replicates, datasets[0]), "Likelihood-ratio test"))
        failed = int(np.isnan(ratios).sum())
        p = (1 + failed + np.sum(ratios >= observed - 1e-6)) / (1 + replicates)
        method = f"likelihood ratio against {replicates:,} data sets simulated from {null.variant_name()}"
        if failed:
            method += f"; {failed:,} failed refits count against the alternative"
        extra = int(pair[1].search.likelihood.free.sum() - pair[0].search.likelihood.free.sum())
        return HypothesisTest(observed, (extra,), float(p), method), ratios


@dataclass(frozen=True, eq=False)
class _Fitted:
    search: Search
    estimate: Floats
    height: float

    @classmethod
    def of(cls, search: Search) -> "_Fitted":
        point, height, _ = search.best_of(search.starts)
        return cls(search, search.to_natural(point), height)


def _simulated_ratios(null: _Fitted, alternative: _Fitted, seed: int, block: range) -> Floats:
    """The alternative also starts from each null refit, so that it cannot end below the model nested in it."""
    rng = stream(seed, "likelihood ratio", block.start)
    datasets = null.search.likelihood.replicates(null.estimate, len(block), rng)
    under_null = refit(null.search, null.estimate, datasets)
    under_alternative = refit(alternative.search, alternative.estimate, datasets)
    starts = np.tile(alternative.estimate, (len(block), 1))
    for name, values in zip(null.search.likelihood.names, null.search.to_natural(under_null.points).T, strict=True):
        if name in alternative.search.likelihood.names:
            starts[:, alternative.search.likelihood.names.index(name)] = values
    nested = alternative.search.climb(alternative.search.to_working(starts), datasets)
    ratios = np.maximum(2 * (np.maximum(under_alternative.loglik, nested.loglik) - under_null.loglik), 0.0)
    return np.where(under_null.converged & under_alternative.converged, ratios, np.nan)
