"""Surveys simulated from known values and fitted as real ones are, which calibration and planning both count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from allee.inference.checks.convergence import finite_stand_in
from allee.inference.comparing.weighing import lacked, weigh_forms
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
from allee.models.description.forms import FormDraws
from allee.models.runtime.tasks import in_blocks, run_tasks

LOG_LIKELIHOOD = "log_likelihood"
TRUTH, LOWER, UPPER, RANK, MEAN = range(5)
"""What a survey records of each quantity: its true value, the ends of its interval, the truth's rank among the draws
from 0 to 1, and the mean of the draws."""
_RECORDED = 5
_BLOCK = 5  # surveys in one task
_RANKED = 200  # draws, which are thinned so that they are nearly independent


@dataclass(frozen=True, eq=False)
class Surveys:
    """A recipe for simulated surveys.

    Attributes:
        fit: Gives the model, its rivals, the priors and the options of each fit.
        designs: The data of the model under "", and of each rival under its label.
        truth: Values by name; a parameter that has none is drawn from its prior for each survey.
        names: The parameters and derived quantities to follow.
        purpose: Names the random numbers.
        weighs_forms: Whether each survey comes from one of the model's forms, drawn by its prior weight, and is fitted
            with them all. It is for the posterior only. Otherwise the model's own form serves for both.
    """

    fit: FitResult
    method: Literal["mle", "posterior"]
    designs: Mapping[str, Dataset]
    truth: Mapping[str, float]
    names: Sequence[str]
    purpose: str
    weighs_forms: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Refit(FitResult):
    """A fit to simulated data, which stand in for those of its table."""

    simulated: Dataset

    @property
    def data(self) -> Dataset:  # type: ignore[override]
        return self.simulated


class _Failed(Exception):
    """A survey whose user would have been told that the fit is unreliable."""


@dataclass(frozen=True, eq=False)
class _Truth:
    """What one survey is simulated from.

    Attributes:
        likelihood: That of the true form, on the survey's design.
        simulated_from: The values of that form's parameters.
        values: Those of the model's own form, which are arbitrary if another is the true one.
        forms: As `Draws.forms`, with all the weight on the true form. Empty unless forms are weighed.
    """

    likelihood: Likelihood
    simulated_from: Mapping[str, float]
    values: Mapping[str, float]
    forms: Mapping[str, FormDraws]


def run_surveys(surveys: Surveys, count: int, label: str) -> Floats:
    """Simulate and fit `count` surveys. The result has the shape (those fitted, names, 5): see `TRUTH`."""
    light = replace(surveys, fit=_without_draws(surveys.fit))  # less to send to a cluster
    blocks = run_tasks(partial(_block, light), in_blocks(count, _BLOCK), label)
    found = [survey for block in blocks for survey in block]
    return np.array(found).reshape(-1, len(surveys.names), _RECORDED)


def _without_draws(fit: FitResult) -> FitResult:
    rivals = {label: _without_draws(each) for label, each in fit.rivals.items()}
    return replace(fit, bootstrap=None, posterior=None, derived={}, forms={}, rivals=rivals)


def _block(surveys: Surveys, block: range) -> list[Floats]:
    """The results of the surveys with these numbers, without those whose fit failed."""
    found = []
    for number in block:
        rng = stream(surveys.fit.options.seed, surveys.purpose, number)
        try:
            with np.errstate(all="ignore"):
                found.append(_survey(surveys, rng))
        except _Failed:
            continue
    return found


def _survey(surveys: Surveys, rng: np.random.Generator) -> Floats:
    """Simulate one survey and fit it, with any rivals. The result has the shape (names, 5)."""
    options = replace(surveys.fit.options, seed=int(rng.integers(2**31)))
    truth = _drawn_truth(surveys, rng)
    try:
        responses = surveys.fit.model.simulate(truth.simulated_from, truth.likelihood.data, rng)
    except (ValueError, OverflowError) as error:  # the priors reach values too large to simulate from
        raise _Failed from error

    fits = {}
    for label, design in surveys.designs.items():
        original = surveys.fit.rivals.get(label, surveys.fit)
        fits[label] = _fitted(original, design.with_columns(responses), surveys.method, options)
    fit = fits.pop("")
    if surveys.weighs_forms:
        fit = _with_forms_weighed(fit)
    if not fit.reliable:
        raise _Failed
    if fits:
        fit = replace(fit, rivals=fits, comparison=compare_fits({fit.model.variant_name(): fit, **fits}))
    return np.array([_result(fit, truth, name, rng) for name in surveys.names])


def _drawn_truth(surveys: Surveys, rng: np.random.Generator) -> _Truth:
    """The true values of one survey: those that are given, and others from their priors."""
    own = _likelihood(surveys.fit, surveys.designs[""], surveys.method)
    drawn = own.values(draw_from_priors(own, 1, rng)[0])
    values = {name: surveys.truth.get(name, value) for name, value in drawn.items()}
    if not surveys.weighs_forms:
        return _Truth(own, values, values, {})

    model = own.model
    overrides = surveys.fit.overrides
    stated = [*overrides.priors, *overrides.fixed]
    # As in a real fit, a form that lacks a parameter which the user has stated takes no part.
    forms = {
        name: form
        for name, form in model.forms(own.data).items()
        if not lacked([parameter.name for parameter in model.parameters(form.data)], stated)
    }
    weights = np.array([form.prior_weight for form in forms.values()])
    own_name = next(iter(forms))
    true_name = list(forms)[rng.choice(len(forms), p=weights / weights.sum())]
    certain = np.ones(len(model.weighed_apart(own.data)))
    if true_name == own_name:
        return _Truth(own, values, values, {own_name: FormDraws({}, certain)})
    other = Likelihood.of(model, forms[true_name].data, overrides.priors, overrides.fixed)
    other_values = other.values(draw_from_priors(other, 1, rng)[0])
    true_forms = {own_name: FormDraws({}, 0 * certain), true_name: FormDraws(_as_one_draw(other_values), certain)}
    return _Truth(other, other_values, values, true_forms)


def _likelihood(fit: FitResult, data: Dataset, method: str) -> Likelihood:
    """The likelihood of new `data` under the model of a `fit`.

    For the posterior, default priors that suit the units of the data stay as they were, or ranks would not be uniform.
    """
    own = Likelihood.of(fit.model, data, fit.overrides.priors, fit.overrides.fixed)
    if method == "mle":
        return own
    before = {parameter.name: parameter for parameter in fit.parameters}
    return replace(own, parameters=tuple(before.get(parameter.name, parameter) for parameter in own.parameters))


def _fitted(original: FitResult, data: Dataset, method: str, options: FitOptions) -> _Refit:
    """The model of the `original` fit, fitted to simulated `data` by one `method`, with no checks but convergence."""
    try:
        likelihood = _likelihood(original, data, method)
    except (ValueError, OverflowError) as error:  # data so degenerate that the model would refuse them
        raise _Failed from error
    fit = _Refit(
        model=original.model,
        table=original.table,
        overrides=original.overrides,
        options=options,
        parameters=likelihood.parameters,
        simulated=data,
    )
    if method == "posterior":
        posterior = short_posterior(likelihood, options.draws, options.seed)
        if posterior is None:
            raise _Failed
        return replace(fit, posterior=posterior)
    search = Search(likelihood)
    mle = find_maximum(search)
    if not mle.converged:
        raise _Failed
    bootstrap = run_bootstrap(search, mle.values, options)
    return replace(fit, mle=mle, bootstrap=bootstrap, notes=tuple(bootstrap_notes(bootstrap)))


def _with_forms_weighed(fit: _Refit) -> _Refit:
    """The posterior `fit` with the model's other forms fitted too, and weighed as a real fit weighs them."""
    forms, notes = weigh_forms(fit.likelihood, fit.options, fit.overrides, None, None, fit.posterior)
    return replace(fit, forms=forms, notes=(*fit.notes, *notes))


def _result(fit: FitResult, truth: _Truth, name: str, rng: np.random.Generator) -> list[float]:
    """What one survey records of the quantity `name`: see `TRUTH`."""
    source: Source = "posterior" if fit.posterior else "bootstrap"
    # The truth is one more draw after the fit's own, so that settings given as distributions vary in it too.
    index = np.array([max(fit.options.bootstrap, len(fit.posterior.flat) if fit.posterior else 0)])
    true_draw = Draws(_as_one_draw(truth.values), source, fit.options.seed, index, np.zeros(1), forms=truth.forms)
    true_value = float(_quantity(fit, name, true_draw).values[0])

    drawn = _quantity(fit, name, fit.draws(source))
    mass = _as_if_many(fit.options.interval, len(drawn.values))
    if fit.posterior:
        facts = from_draws(name, drawn, mass)
    else:
        facts = from_refits(name, _quantity(fit, name, fit.draws("mle")), drawn, fit.bootstrap, mass)
    rank = _rank(true_value, drawn.values, rng)
    return [true_value, facts.get("lower", np.nan), facts.get("upper", np.nan), rank, float(drawn.values.mean())]


def _quantity(fit: FitResult, name: str, draws: Draws) -> Quantity:
    """The log-likelihood, a parameter or a derived quantity, in each of `draws`."""
    if name == LOG_LIKELIHOOD:
        return Quantity(np.array([fit.likelihood.pointwise(theta).sum() for theta in draws.matrix()]))
    if name in draws:
        return Quantity(draws[name])
    return replace(fit.model.outcome(name, replace(draws, findings=None), fit.data), probability=False)


def _as_one_draw(values: Mapping[str, float]) -> dict[str, Floats]:
    return {name: np.array([value]) for name, value in values.items()}


def _rank(truth: float, draws: Floats, rng: np.random.Generator) -> float:
    """Where the `truth` falls among the `draws`, from 0 to 1. Ties are broken at random, which keeps ranks uniform."""
    thinned = draws[:: max(len(draws) // _RANKED, 1)]
    values = finite_stand_in(np.append(thinned, truth))
    below = np.sum(values < values[-1])
    tied = np.sum(values == values[-1])
    return float((below + rng.random() * tied) / len(values))


def _as_if_many(mass: float, count: int) -> float:
    """The mass to ask of `count` draws so that their interval stands for that of a full fit.

    Quantiles of n draws enclose (n - 1)/(n + 1) of their nominal mass, which matters only with as few as these.
    """
    return min(mass * (count + 1) / max(count - 1, 1), 1 - 1e-9)
