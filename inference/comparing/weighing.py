"""Fitting every form of a model, and weighing them: by marginal likelihood for the posterior, and otherwise by AIC."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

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

_REFITS_SHARED_BY = 8  # the other forms only feed a forecast, which needs fewer refits than the end of an interval
_FEWEST_REFITS = 100
_PROPOSALS = 8000
_NEGLIGIBLE = 0.01


@dataclass(frozen=True, eq=False)
class _Fitted:
    """One form. `support` is the log of its weight in each part but for the prior, and `failed` is by method."""

    values: dict[Source, dict[str, Floats]]
    support: dict[str, Floats]
    failed: set[str]


def weigh_forms(
    own: Likelihood,
    options: FitOptions,
    overrides: Overrides,
    mle: Mle | None,
    bootstrap: Bootstrap | None,
    posterior: Posterior | None,
) -> tuple[Forms, list[Note]]:
    """The model's forms, fitted by the methods that gave these results for its `own`."""
    forms = own.model.forms(own.data)
    if not forms:
        return {}, []
    first, *others = forms
    likelihoods, notes = {}, []
    for name in others:
        names = [parameter.name for parameter in own.model.parameters(forms[name].data)]
        if lacking := lacked(names, [*overrides.priors, *overrides.fixed]):
            notes.append(left_out(name, lacking))
        else:
            likelihoods[name] = Likelihood.of(own.model, forms[name].data, overrides.priors, overrides.fixed)
    if not likelihoods:
        return {}, notes

    task = partial(_fit_form, options, mle is not None, bootstrap is not None, posterior is not None)
    jobs = list(enumerate(likelihoods.values()))
    each = list(map(task, jobs)) if own.parts else run_tasks(task, jobs, "Fitting the other forms of the model")
    fitted = {first: _Fitted({}, {}, set()), **dict(zip(likelihoods, each, strict=True))}
    if mle:
        fitted[first].support["mle"] = _by_aic(own, mle.values)
    if posterior:
        fitted[first].support["posterior"] = _by_evidence(own, posterior.log_evidence, options.seed)

    found: dict[Source, dict[str, FormDraws]] = {}
    prior = np.log([[forms[name].prior_weight] for name in fitted])
    for method in fitted[first].support:
        weights = softmax(prior + np.array([form.support[method] for form in fitted.values()]), axis=0)
        sources: Sequence[Source] = ["posterior"] if method == "posterior" else ["mle", "bootstrap"]
        for source in sources:
            found[source] = {
                name: FormDraws(form.values.get(source, {}), share)
                for (name, form), share in zip(fitted.items(), weights, strict=True)
                if name == first or source in form.values
            }
        matter = dict(zip(fitted, weights.max(axis=1) > _NEGLIGIBLE, strict=True))
        notes += [_failure(name, method) for name, form in fitted.items() if method in form.failed and matter[name]]
    return found, notes


def with_stated(forms: Mapping[str, FormDraws], stated: Mapping[str, Floats]) -> dict[str, FormDraws]:
    """The forms that have every stated parameter, with those values in place of their own."""
    kept = {}
    for name, form in forms.items():
        if not form.values:
            kept[name] = form
        elif stated.keys() <= form.values.keys():
            size = len(next(iter(form.values.values())))
            kept[name] = replace(form, values={**form.values, **{k: np.resize(v, size) for k, v in stated.items()}})
    return kept


def lacked(parameters: Sequence[str], given: Sequence[str]) -> list[str]:
    """Those of the `given` names that stand for none of the parameters."""
    return [name for name in given if not any(stands_for(name, parameter) for parameter in parameters)]


def left_out(form: str, lacking: Sequence[str]) -> Note:
    return Note.of("fit.form_left_out", form=form, lacking=lacking)


def _fit_form(options: FitOptions, by_mle: bool, refitted: bool, sampled: bool, job: tuple[int, Likelihood]) -> _Fitted:
    number, likelihood = job
    seed, fitted = part_seed(options.seed, 1_000_000 + number), _Fitted({}, {}, set())

    def keep(source: Source, thetas: Floats) -> None:
        fitted.values[source] = {name: thetas[:, i].copy() for i, name in enumerate(likelihood.names)}

    if by_mle:
        search = Search(likelihood)
        mle = find_maximum(search)
        keep("mle", mle.values[None])
        fitted.support["mle"], sound = _by_aic(likelihood, mle.values), mle.converged
        if refitted:
            count = max(options.bootstrap // _REFITS_SHARED_BY, min(options.bootstrap, _FEWEST_REFITS))
            bootstrap = run_bootstrap(search, mle.values, replace(options, bootstrap=count, seed=seed))
            keep("bootstrap", bootstrap.values if len(bootstrap.values) else mle.values[None])
            sound &= all(note.level != "failure" for note in bootstrap_notes(bootstrap))
        if not sound:
            fitted.failed.add("mle")
    if sampled:
        try:
            chains = run_chains(likelihood, options.draws, seed)
            fitted.support["posterior"] = _by_evidence(likelihood, chains.log_evidence, seed)
        except SamplerError:  # this form cannot have given the data
            fitted.support["posterior"] = np.full(len(_parts(likelihood)), -np.inf)
            return fitted
        keep("posterior", chains.values.reshape(-1, len(likelihood.names)))
        if not chains.passed:
            fitted.failed.add("posterior")
    return fitted


def _parts(likelihood: Likelihood) -> Sequence[Dataset]:
    return likelihood.model.weighed_apart(likelihood.data)


def _by_aic(likelihood: Likelihood, estimate: Floats) -> Floats:
    parts = [(part.likelihood, estimate[part.positions]) for part in likelihood.parts] or [(likelihood, estimate)]
    found = np.array([part.pointwise(theta).sum() - part.free.sum() for part, theta in parts])
    return np.nan_to_num(found, nan=-np.inf)


def _by_evidence(likelihood: Likelihood, known: Sequence[float], seed: int) -> Floats:
    """The log marginal likelihood of each part. Where pooling ties them together, each is taken on its own."""
    parts = _parts(likelihood)
    if len(known) == len(parts):
        return np.array(known)
    jobs = [(_alone(likelihood, data), stream(seed, "evidence", n)) for n, data in enumerate(parts)]
    return np.array(run_tasks(log_evidence, jobs, "Weighing the forms of the model"))


def _alone(whole: Likelihood, data: Dataset) -> Likelihood:
    """A part with the priors and held values that the user gave for it in the whole."""
    defaults = tuple(whole.model.parameters(data))
    names = [parameter.name for parameter in defaults]
    changed = [p for p, usual in zip(whole.parameters, whole.defaults, strict=True) if p != usual]
    changed = [parameter for parameter in changed if not lacked(names, [parameter.name])]
    priors = {p.name: str(p.prior) for p in changed if p.fixed is None}
    fixed = {p.name: p.fixed for p in changed if p.fixed is not None}
    return Likelihood(whole.model, data, customise(defaults, priors, fixed), defaults)


def log_evidence(job: tuple[Likelihood, np.random.Generator]) -> float:
    """The log marginal likelihood, for a likelihood and its random numbers."""
    likelihood, rng = job
    if not likelihood.free.any():
        return float(likelihood.pointwise(likelihood.held(np.zeros(len(likelihood.names)))).sum())
    return explore(Target.of(likelihood), rng).log_evidence(_PROPOSALS, rng)


def _failure(form: str, method: str) -> Note:
    if method == "mle":
        return Note.of("fit.form_search_unsettled", "failure", "mle", form=form)
    return Note.of("fit.form_chains_unsettled", "failure", "posterior", form=form)
