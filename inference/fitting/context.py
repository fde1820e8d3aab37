"""What inference lends a model for its own analysis. `allee.FitContext` describes it."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from allee.data.table import Table
from allee.inference.comparing.ratio_test import Maximum, ratio_test
from allee.inference.comparing.weighing import lacked, log_evidence
from allee.inference.fitting.rivals import applicable
from allee.inference.likelihood import Likelihood
from allee.inference.mle.maximum import find_maximum, maximise_likelihood
from allee.inference.mle.search import Search
from allee.inference.options import FitOptions, Overrides
from allee.inference.result import FitResult
from allee.inference.summaries.propagation import main_source
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Source, stream
from allee.models.description.findings import HypothesisTest, Optimum
from allee.models.description.model import Model


class Context:
    def __init__(self, fit: FitResult, estimate: Callable[[Model, Table, FitOptions, Overrides], FitResult]) -> None:
        self._fit, self._estimate = fit, estimate
        self.table, self.data, self.fixed = fit.table, fit.data, fit.overrides.fixed
        self.seed, self.resamples, self.interval = fit.options.seed, fit.options.bootstrap, fit.options.interval
        self.can_advise, self.parameters = fit.can_advise, fit.parameters

    def draws(self, source: Source | None = None) -> Draws | None:
        source = source or main_source(self._fit.method, self._fit.sources)
        return self._fit.draws(source) if source in self._fit.sources else None

    def maximise(self, model: Model, data: Dataset | None = None, fixed: Mapping[str, float] | None = None) -> Optimum:
        likelihood = Likelihood.of(model, model.prepare(self.table) if data is None else data, fixed=fixed)
        if known := self._known(likelihood):
            return Optimum(likelihood.values(known.estimate), known.loglik, int(likelihood.free.sum()), True)
        mle = find_maximum(Search(likelihood))
        return Optimum(likelihood.values(mle.values), mle.loglik, mle.free, mle.converged)

    def likelihood_ratio(
        self,
        null: Model,
        alternative: Model,
        replicates: int,
        datasets: tuple[Dataset, Dataset] | None = None,
        predictive: bool = False,
    ) -> tuple[HypothesisTest, Floats]:
        datasets = datasets or (null.prepare(self.table), alternative.prepare(self.table))
        pair = [self._maximum(model, data) for model, data in zip((null, alternative), datasets, strict=True)]
        return ratio_test(pair[0], pair[1], replicates, self.seed, predictive)

    def log_evidence(self, model: Model, data: Dataset) -> float:
        return log_evidence((self._likelihood(model, data), stream(self.seed, "evidence")))

    def refit(self, model: Model, table: Table) -> Draws | None:
        options = replace(self._fit.options, method="bayes" if self._fit.method == "posterior" else "mle")
        names = [parameter.name for parameter in model.parameters(model.prepare(table))]
        priors, fixed = (
            {name: value for name, value in given.items() if not lacked(names, [name])}
            for given in (self._fit.overrides.priors, self._fit.overrides.fixed)
        )
        fit = self._estimate(model, table, options, Overrides(priors, fixed))  # type: ignore[arg-type]
        return fit.draws() if fit.reliable else None

    def _likelihood(self, model: Model, data: Dataset) -> Likelihood:
        """With those of the user's priors and held values that it can take."""
        priors, fixed = (applicable(given, self._fit, model, data) for given in vars(self._fit.overrides).values())
        if self._fit.options.method == "mle":  # where a prior only frees a parameter that is held by default
            priors = {p.name: str(p.prior) for p in model.parameters(data) if p.fixed is not None and p.name in priors}
        return Likelihood.of(model, data, priors, fixed)

    def _maximum(self, model: Model, data: Dataset) -> Maximum:
        """Found as a fit of that model finds it, so that a test agrees with the log-likelihoods that are shown."""
        likelihood = self._likelihood(model, data)
        if known := self._known(likelihood):
            return known
        mle = maximise_likelihood(search := Search(likelihood), self.interval)
        return Maximum(search, mle.values, mle.loglik)

    def _known(self, likelihood: Likelihood) -> Maximum | None:
        """The maximum that the fit itself has found, if this likelihood is its own or one of its parts."""
        mle, whole = self._fit.mle, self._fit.likelihood
        if mle is None or not mle.converged:
            return None
        for own, estimate in [
            (whole, mle.values),
            *((part.likelihood, mle.values[part.positions]) for part in whole.parts),
        ]:
            if _are_same(own, likelihood):
                return Maximum(Search(likelihood), estimate, float(own.pointwise(estimate).sum()))
        return None


def _are_same(first: Likelihood, second: Likelihood) -> bool:
    return (
        first.model == second.model
        and [(p.name, p.fixed) for p in first.parameters] == [(p.name, p.fixed) for p in second.parameters]
        and np.array_equal(first.data.constants, second.data.constants)
        and np.array_equal(first.data.rows, second.data.rows, equal_nan=True)
    )
