"""Surveys simulated from known values and fitted as real ones are, which calibration and planning both count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from allee.inference.checks.convergence import finite_stand_in
from allee.inference.fitting.ranking import compare_fits
from allee.inference.likelihood import Likelihood
from allee.inference.mle.bootstrap import bootstrap_notes, run_bootstrap
from allee.inference.mle.maximum import find_maximum
from allee.inference.mle.search import Search
from allee.inference.options import FitOptions
from allee.inference.posterior.sampling import draw_from_priors, short_posterior
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import from_draws, from_refits
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity, Source, stream
from allee.models.runtime.tasks import in_blocks, run_tasks

LOG_LIKELIHOOD = "log_likelihood"
TRUTH, LOWER, UPPER, RANK = range(4)
_BLOCK = 5
_RANKED = 200


@dataclass(frozen=True, eq=False)
class Surveys:
    """A recipe for simulated surveys.

    Attributes:
        fit: Gives the model, its rivals, the priors and the options of each fit.
        designs: The data of the model under "", and of each rival under its label.
        truth: Values by name; a parameter that has none is drawn from its prior for each survey.
        names: The parameters and derived quantities to follow.
        purpose: Names the random numbers.
    """

    fit: FitResult
    method: Literal["mle", "posterior"]
    designs: Mapping[str, Dataset]
    truth: Mapping[str, float]
    names: Sequence[str]
    purpose: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Refit(FitResult):
    simulated: Dataset

    @property
    def data(self) -> Dataset:  # type: ignore[override]
        return self.simulated


class _Failed(Exception):
    """A survey whose user would have been told that the fit is unreliable."""


def run_surveys(surveys: Surveys, count: int, label: str) -> Floats:
    """Shape (surveys that could be fitted, names, 4): the true value, the interval's ends, and the truth's rank."""
    light = replace(surveys, fit=_without_draws(surveys.fit))
    blocks = run_tasks(partial(_block, light), in_blocks(count, _BLOCK), label)
    found = [survey for block in blocks for survey in block]
    return np.array(found).reshape(-1, len(surveys.names), 4)


def _without_draws(fit: FitResult) -> FitResult:
    rivals = {label: _without_draws(each) for label, each in fit.rivals.items()}
    return replace(fit, bootstrap=None, posterior=None, derived={}, rivals=rivals)


def _block(surveys: Surveys, block: range) -> list[Floats]:
    found = []
    for number in block:
        try:
            with np.errstate(all="ignore"):
                found.append(_survey(surveys, stream(surveys.fit.options.seed, surveys.purpose, number)))
        except _Failed:
            continue
    return found


def _survey(surveys: Surveys, rng: np.random.Generator) -> Floats:
    options = replace(surveys.fit.options, seed=int(rng.integers(2**31)))
    design = _likelihood(surveys.fit, surveys.designs[""], surveys.method)
    drawn = design.values(draw_from_priors(design, 1, rng)[0])
    values = {name: surveys.truth.get(name, value) for name, value in drawn.items()}
    try:
        responses = design.model.simulate(values, design.data, rng)
    except (ValueError, OverflowError) as error:  # the priors reach values too large to simulate from
        raise _Failed from error
    fits = {
        label: _fitted(
            surveys.fit.rivals.get(label, surveys.fit), data.with_columns(responses), surveys.method, options
        )
        for label, data in surveys.designs.items()
    }
    fit = fits.pop("")
    if not fit.reliable:
        raise _Failed
    if fits:
        fit = replace(fit, rivals=fits, comparison=compare_fits({fit.model.variant_name(): fit, **fits}))
    return np.array([_result(fit, values, name, rng) for name in surveys.names])


def _likelihood(fit: FitResult, data: Dataset, method: str) -> Likelihood:
    """Default priors that suit the units of the data stay as they were, or ranks would not be uniform."""
    own = Likelihood.of(fit.model, data, fit.overrides.priors, fit.overrides.fixed)
    if method == "mle":
        return own
    before = {parameter.name: parameter for parameter in fit.parameters}
    return replace(own, parameters=tuple(before.get(parameter.name, parameter) for parameter in own.parameters))


def _fitted(like: FitResult, data: Dataset, method: str, options: FitOptions) -> _Refit:
    try:
        likelihood = _likelihood(like, data, method)
    except (ValueError, OverflowError) as error:  # data so degenerate that the model would refuse them
        raise _Failed from error
    shared = {"model": like.model, "table": like.table, "overrides": like.overrides, "options": options}
    fit = _Refit(**shared, parameters=likelihood.parameters, simulated=data)  # type: ignore[arg-type]
    if method == "posterior":
        if (posterior := short_posterior(likelihood, options.draws, options.seed)) is None:
            raise _Failed
        return replace(fit, posterior=posterior)
    search = Search(likelihood)
    if not (mle := find_maximum(search)).converged:
        raise _Failed
    bootstrap = run_bootstrap(search, mle.values, options)
    return replace(fit, mle=mle, bootstrap=bootstrap, notes=tuple(bootstrap_notes(bootstrap)))


def _result(fit: FitResult, values: Mapping[str, float], name: str, rng: np.random.Generator) -> list[float]:
    def quantity(draws: Draws) -> Quantity:
        if name == LOG_LIKELIHOOD:
            return Quantity(np.array([fit.likelihood.pointwise(theta).sum() for theta in draws.matrix()]))
        if name in draws:
            return Quantity(draws[name])
        return replace(fit.model.outcome(name, replace(draws, findings=None), fit.data), probability=False)

    point = {key: np.array([value]) for key, value in values.items()}
    # One more draw after the fit's own, so that settings given as distributions vary in the truth as well.
    index = np.array([max(fit.options.bootstrap, len(fit.posterior.flat) if fit.posterior else 0)])
    source: Source = "posterior" if fit.posterior else "bootstrap"
    truth = float(quantity(Draws(point, source, fit.options.seed, index, np.zeros(1))).values[0])
    if fit.posterior:
        draws = quantity(fit.draws("posterior"))
        facts = from_draws(name, draws, _as_if_many(fit.options.interval, len(draws.values)))
    else:
        draws = quantity(fit.draws("bootstrap"))
        mass = _as_if_many(fit.options.interval, len(draws.values))
        facts = from_refits(name, quantity(fit.draws("mle")), draws, fit.bootstrap, mass)
    ordered = finite_stand_in(np.append(draws.values[:: max(len(draws.values) // _RANKED, 1)], truth))
    rank = (np.sum(ordered < ordered[-1]) + rng.random() * np.sum(ordered == ordered[-1])) / len(ordered)
    return [truth, facts.get("lower", np.nan), facts.get("upper", np.nan), float(rank)]


def _as_if_many(mass: float, count: int) -> float:
    """Quantiles of n draws enclose (n - 1)/(n + 1) of their nominal mass, which matters here and not in a full fit."""
    return min(mass * (count + 1) / max(count - 1, 1), 1 - 1e-9)
