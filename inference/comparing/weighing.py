"""Fitting every form of a model, and weighing them: by marginal likelihood for the posterior, and otherwise by AIC.

A *form* is one of the shapes that a model may take, such as growth with an Allee effect or without. The first is the
model's own, which has been fitted already. A *part* is a piece of the data, such as a herd, with weights of its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import softmax

from allee.data.notes import Note
from allee.inference.likelihood import Likelihood
from allee.inference.mle.bootstrap import Bootstrap, bootstrap_notes, run_bootstrap
from allee.inference.mle.maximum import Mle, find_maximum
from allee.inference.mle.search import Search
from allee.inference.options import FitOptions, Overrides
from allee.inference.parts import part_seed
from allee.inference.posterior.chains import run_chains
from allee.inference.posterior.errors import SamplerError
from allee.inference.posterior.metropolis import explore
from allee.inference.posterior.normal_scores import Target
from allee.inference.posterior.sampling import Posterior
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Source, stream
from allee.models.description.forms import FormDraws
from allee.models.description.parameters import customise, stands_for
from allee.models.runtime.tasks import run_tasks

Forms = Mapping[Source, Mapping[str, FormDraws]]
"""For each source of draws, the draws and weights of each form by its name."""

_Method = Literal["mle", "posterior"]
_SOURCES: dict[_Method, tuple[Source, ...]] = {"mle": ("mle", "bootstrap"), "posterior": ("posterior",)}

_REFITS_SHARED_BY = 8  # the other forms only feed a forecast, which needs fewer refits than the end of an interval
_FEWEST_REFITS = 100
_PROPOSALS = 8000  # for a marginal likelihood by importance sampling
_NEGLIGIBLE = 0.01  # a form with no more weight than this gets no caution if its fit fails
_FIRST_FORM_SEED = 1_000_000  # the number of the first form's seed, well clear of those of the parts


@dataclass(frozen=True, eq=False)
class _Fitted:
    """What is known of one form. It is filled in as each method is run.

    Attributes:
        values: For each source, the draws of each parameter. The model's own form leaves this empty.
        support: For each method, the log of the form's weight before its prior weight is counted. Shape (parts,).
        failed: The methods that did not settle.
    """

    values: dict[Source, dict[str, Floats]] = field(default_factory=dict)
    support: dict[_Method, Floats] = field(default_factory=dict)
    failed: set[_Method] = field(default_factory=set)

    def keep(self, source: Source, names: Sequence[str], thetas: Floats) -> None:
        """Store draws of shape (draws, parameters) by the parameters' `names`."""
        self.values[source] = {name: thetas[:, i].copy() for i, name in enumerate(names)}


def weigh_forms(
    own: Likelihood,
    options: FitOptions,
    overrides: Overrides,
    mle: Mle | None,
    bootstrap: Bootstrap | None,
    posterior: Posterior | None,
) -> tuple[Forms, list[Note]]:
    """Fit the model's other forms by the methods that gave these results for its `own`, and weigh them all.

    Returns the weighed forms, which are none unless at least two can be fitted, and the cautions about them.
    """
    forms = own.model.forms(own.data)
    if not forms:
        return {}, []
    own_name, *other_names = forms
    likelihoods, notes = _likelihoods(own, {name: forms[name].data for name in other_names}, overrides)
    if not likelihoods:
        return {}, notes

    task = partial(_fit_form, options, mle is not None, bootstrap is not None, posterior is not None)
    jobs = list(enumerate(likelihoods.values()))
    # A likelihood in parts spreads those over the cores, so its forms take turns.
    others = list(map(task, jobs)) if own.parts else run_tasks(task, jobs, "Fitting the other forms of the model")

    own_form = _Fitted()
    if mle:
        own_form.support["mle"] = _by_aic(own, mle.values)
    if posterior:
        own_form.support["posterior"] = _by_evidence(own, posterior.log_evidence, options.seed)
    fitted = {own_name: own_form, **dict(zip(likelihoods, others, strict=True))}

    weighed: dict[Source, dict[str, FormDraws]] = {}
    log_priors = np.log([[forms[name].prior_weight] for name in fitted])
    for method in own_form.support:
        support = np.array([form.support[method] for form in fitted.values()])  # (forms, parts)
        weights = dict(zip(fitted, softmax(log_priors + support, axis=0), strict=True))
        for source in _SOURCES[method]:
            weighed[source] = _form_draws(fitted, weights, source, own_name)
        notes += _failures(fitted, weights, method)
    return weighed, notes


def with_stated(forms: Mapping[str, FormDraws], stated: Mapping[str, Floats]) -> dict[str, FormDraws]:
    """The forms that have every `stated` parameter, with those values in place of their own."""
    kept = {}
    for name, form in forms.items():
        if not form.values:  # the model's own form, whose draws are held elsewhere
            kept[name] = form
        elif stated.keys() <= form.values.keys():
            draws = len(next(iter(form.values.values())))
            resized = {parameter: np.resize(values, draws) for parameter, values in stated.items()}
            kept[name] = replace(form, values={**form.values, **resized})
    return kept


def lacked(parameters: Sequence[str], given: Sequence[str]) -> list[str]:
    """Those of the `given` names that stand for none of the parameters."""
    return [name for name in given if not any(stands_for(name, parameter) for parameter in parameters)]


def left_out(form: str, lacking: Sequence[str]) -> Note:
    """The caution that a form is not weighed, since it lacks parameters that the user gave values or priors for."""
    return Note.of("fit.form_left_out", form=form, lacking=lacking)


def _likelihoods(
    own: Likelihood, datasets: Mapping[str, Dataset], overrides: Overrides
) -> tuple[dict[str, Likelihood], list[Note]]:
    """The likelihood of each form that has every parameter in the user's `overrides`, and a caution for each other."""
    likelihoods = {}
    notes = []
    for name, data in datasets.items():
        parameters = [parameter.name for parameter in own.model.parameters(data)]
        lacking = lacked(parameters, [*overrides.priors, *overrides.fixed])
        if lacking:
            notes.append(left_out(name, lacking))
        else:
            likelihoods[name] = Likelihood.of(own.model, data, overrides.priors, overrides.fixed)
    return likelihoods, notes


def _form_draws(
    fitted: Mapping[str, _Fitted], weights: Mapping[str, Floats], source: Source, own_name: str
) -> dict[str, FormDraws]:
    """The model's own form and each other that has draws from `source`, with their weights."""
    return {
        name: FormDraws(form.values.get(source, {}), weights[name])
        for name, form in fitted.items()
        if name == own_name or source in form.values
    }


def _failures(fitted: Mapping[str, _Fitted], weights: Mapping[str, Floats], method: _Method) -> list[Note]:
    """A caution for each form whose fit by this method failed, if it has weight enough to matter in any part."""
    failed = [name for name, form in fitted.items() if method in form.failed and weights[name].max() > _NEGLIGIBLE]
    if method == "mle":
        return [Note.of("fit.form_search_unsettled", "failure", "mle", form=name) for name in failed]
    return [Note.of("fit.form_chains_unsettled", "failure", "posterior", form=name) for name in failed]


def _fit_form(options: FitOptions, by_mle: bool, refitted: bool, sampled: bool, job: tuple[int, Likelihood]) -> _Fitted:
    """Fit one form, given with its number: by maximum likelihood, the bootstrap and sampling, as the flags ask."""
    number, likelihood = job
    options = replace(options, seed=part_seed(options.seed, _FIRST_FORM_SEED + number))
    fitted = _Fitted()
    if by_mle:
        _add_maximum(fitted, likelihood, options, refitted)
    if sampled:
        _add_posterior(fitted, likelihood, options)
    return fitted


def _add_maximum(fitted: _Fitted, likelihood: Likelihood, options: FitOptions, refitted: bool) -> None:
    """Add to `fitted` the form's maximum-likelihood estimate and, if `refitted`, a short bootstrap."""
    search = Search(likelihood)
    mle = find_maximum(search)
    fitted.keep("mle", likelihood.names, mle.values[None])
    fitted.support["mle"] = _by_aic(likelihood, mle.values)
    if not mle.converged:
        fitted.failed.add("mle")
    if refitted:
        refits = max(options.bootstrap // _REFITS_SHARED_BY, min(options.bootstrap, _FEWEST_REFITS))
        bootstrap = run_bootstrap(search, mle.values, replace(options, bootstrap=refits))
        fitted.keep("bootstrap", likelihood.names, bootstrap.values if len(bootstrap.values) else mle.values[None])
        if any(note.level == "failure" for note in bootstrap_notes(bootstrap)):
            fitted.failed.add("mle")


def _add_posterior(fitted: _Fitted, likelihood: Likelihood, options: FitOptions) -> None:
    """Add to `fitted` the form's posterior draws and its marginal likelihood."""
    try:
        chains = run_chains(likelihood, options.draws, options.seed)
        fitted.support["posterior"] = _by_evidence(likelihood, chains.log_evidence, options.seed)
    except SamplerError:  # this form cannot have given the data
        fitted.support["posterior"] = np.full(len(_parts(likelihood)), -np.inf)
        return
    fitted.keep("posterior", likelihood.names, chains.values.reshape(-1, len(likelihood.names)))
    if not chains.passed:
        fitted.failed.add("posterior")


def _parts(likelihood: Likelihood) -> Sequence[Dataset]:
    """The data of each part in which the forms are weighed."""
    return likelihood.model.weighed_apart(likelihood.data)


def _by_aic(likelihood: Likelihood, estimate: Floats) -> Floats:
    """The log of each part's Akaike weight before it is normalised, which is -AIC / 2. Shape (parts,)."""
    parts = [(part.likelihood, estimate[part.positions]) for part in likelihood.parts] or [(likelihood, estimate)]
    found = np.array([part.pointwise(theta).sum() - part.free.sum() for part, theta in parts])
    return np.nan_to_num(found, nan=-np.inf)


def _by_evidence(likelihood: Likelihood, known: Sequence[float], seed: int) -> Floats:
    """The log marginal likelihood of each part, of shape (parts,).

    `known` has any that the sampler gave. Where pooling ties the parts together there are none, so each is taken alone.
    """
    parts = _parts(likelihood)
    if len(known) == len(parts):
        return np.array(known)
    jobs = [(_alone(likelihood, data), stream(seed, "evidence", n)) for n, data in enumerate(parts)]
    return np.array(run_tasks(log_evidence, jobs, "Weighing the forms of the model"))


def _alone(whole: Likelihood, data: Dataset) -> Likelihood:
    """The likelihood of one part by itself, with the priors and held values that the user gave for it in the whole."""
    defaults = tuple(whole.model.parameters(data))
    names = [parameter.name for parameter in defaults]
    priors = {}
    fixed = {}
    for parameter, usual in zip(whole.parameters, whole.defaults, strict=True):
        if parameter == usual or lacked(names, [parameter.name]):
            continue
        if parameter.fixed is None:
            priors[parameter.name] = str(parameter.prior)
        else:
            fixed[parameter.name] = parameter.fixed
    return Likelihood(whole.model, data, customise(defaults, priors, fixed), defaults)


def log_evidence(job: tuple[Likelihood, np.random.Generator]) -> float:
    """The log marginal likelihood, by importance sampling. `job` is a likelihood and its random numbers."""
    likelihood, rng = job
    if not likelihood.free.any():
        return float(likelihood.pointwise(likelihood.held(np.zeros(len(likelihood.names)))).sum())
    return explore(Target.of(likelihood), rng).log_evidence(_PROPOSALS, rng)
