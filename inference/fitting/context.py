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
    """The `FitContext` of one `fit`. `estimate` fits another model, and is passed in to avoid a circle of imports."""

    def __init__(self, fit: FitResult, estimate: Callable[[Model, Table, FitOptions, Overrides], FitResult]) -> None:
        self._fit = fit
        self._estimate = estimate
        self.table = fit.table
        self.data = fit.data
        self.fixed = fit.overrides.fixed
        self.seed = fit.options.seed
        self.resamples = fit.options.bootstrap
        self.interval = fit.options.interval
        self.can_advise = fit.can_advise
        self.parameters = fit.parameters

    def draws(self, source: Source | None = None) -> Draws | None:
        """The fit's draws from one source, or None if it has none from there."""
        source = source or main_source(self._fit.method, self._fit.sources)
        return self._fit.draws(source) if source in self._fit.sources else None

    def maximise(self, model: Model, data: Dataset | None = None, fixed: Mapping[str, float] | None = None) -> Optimum:
        """The maximum likelihood of any model, on `data` or else on what it makes of the fit's table."""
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
        """Test two models by simulating from the null, and give the test with the simulated ratios."""
        datasets = datasets or (null.prepare(self.table), alternative.prepare(self.table))
        pair = [self._maximum(model, data) for model, data in zip((null, alternative), datasets, strict=True)]
        return ratio_test(pair[0], pair[1], replicates, self.seed, predictive)

    def log_evidence(self, model: Model, data: Dataset) -> float:
        """The log marginal likelihood of `data` under a model, by importance sampling."""
        return log_evidence((self._likelihood(model, data), stream(self.seed, "evidence")))

    def refit(self, model: Model, table: Table) -> Draws | None:
        """Draws from a fit of `model` to another table, by the method of the answer. None if it is unreliable."""
        options = replace(self._fit.options, method="bayes" if self._fit.method == "posterior" else "mle")
        names = [parameter.name for parameter in model.parameters(model.prepare(table))]
        priors, fixed = (
            {name: value for name, value in given.items() if not lacked(names, [name])}
            for given in (self._fit.overrides.priors, self._fit.overrides.fixed)
        )
        fit = self._estimate(model, table, options, Overrides(priors, fixed))  # type: ignore[arg-type]
        return fit.draws() if fit.reliable else None

    def _likelihood(self, model: Model, data: Dataset) -> Likelihood:
        """A model's likelihood, with those of the user's priors and held values that it can take."""
        priors = applicable(self._fit.overrides.priors, self._fit, model, data)
        fixed = applicable(self._fit.overrides.fixed, self._fit, model, data)
        if self._fit.options.method == "mle":  # where a prior only frees a parameter that is held by default
            priors = {p.name: str(p.prior) for p in model.parameters(data) if p.fixed is not None and p.name in priors}
        return Likelihood.of(model, data, priors, fixed)

    def _maximum(self, model: Model, data: Dataset) -> Maximum:
        """A model's maximum, found as a fit would find it, so that a test agrees with the log-likelihoods shown."""
        likelihood = self._likelihood(model, data)
        if known := self._known(likelihood):
            return known
        search = Search(likelihood)
        mle = maximise_likelihood(search, self.interval)
        return Maximum(search, mle.values, mle.loglik)

    def _known(self, likelihood: Likelihood) -> Maximum | None:
        """The maximum that the fit itself has found, if this likelihood is its own or one of its parts."""
        mle = self._fit.mle
        whole = self._fit.likelihood
        if mle is None or not mle.converged:
            return None
        maxima = [(whole, mle.values)]
        maxima += [(part.likelihood, mle.values[part.positions]) for part in whole.parts]
        for own, estimate in maxima:
            if _are_same(own, likelihood):
                return Maximum(Search(likelihood), estimate, float(own.pointwise(estimate).sum()))
        return None


def _are_same(first: Likelihood, second: Likelihood) -> bool:
    """Whether two likelihoods are of the same model, held values and data, and so have the same maximum."""
    return (
        first.model == second.model
        and [(p.name, p.fixed) for p in first.parameters] == [(p.name, p.fixed) for p in second.parameters]
        and np.array_equal(first.data.constants, second.data.constants)
        and np.array_equal(first.data.rows, second.data.rows, equal_nan=True)
    )
