"""From a table to a checked fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from allee.data.errors import InputError
from allee.data.ledger.dropped import rows_lost_by_model
from allee.data.notes import Note
from allee.data.table import Table
from allee.inference.checks.convergence import convergence, convergence_notes
from allee.inference.checks.predictive import predictive_check, predictive_notes
from allee.inference.checks.raw_numbers import raw_checks, raw_notes
from allee.inference.checks.sensitivity import prior_sensitivity, sensitivity_notes
from allee.inference.comparing.weighing import weigh_forms
from allee.inference.fitting.ahead import compiling_ahead
from allee.inference.fitting.context import Context
from allee.inference.fitting.ranking import compare_fits
from allee.inference.fitting.rivals import rivals_of
from allee.inference.likelihood import Likelihood
from allee.inference.mle.bootstrap import bootstrap_notes, run_bootstrap
from allee.inference.mle.maximum import maximise_likelihood, mle_notes
from allee.inference.mle.search import Search
from allee.inference.options import FitOptions, Overrides
from allee.inference.posterior.errors import DensityError, SamplerError
from allee.inference.posterior.sampling import sample_posterior
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate, from_draws, from_refits
from allee.inference.summaries.propagation import SIMULATED, summarise
from allee.inference.versions import versions
from allee.models.description.draws import Quantity
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.runtime.progress import progress


def fit_table(model: Model, table: Table, options: FitOptions, overrides: Overrides) -> FitResult:
    """Estimate, compare with the model's rivals, let the model examine the result, then derive and check."""
    with compiling_ahead(model, table, options.method):
        fit = _estimate(model, table, options, overrides)
        fit = _with_rivals(fit)
        findings = model.examine(Context(fit, _estimate))
        fit = replace(fit, findings=findings, notes=(*fit.notes, *findings.notes))
        return _held_against_table(_derive_and_check(fit))


def with_new_quantities(fit: FitResult) -> FitResult:
    """A fit made by other code, with the quantities that its model has gained since. What was saved stays as it is."""
    if fit.versions.get("code") == versions(type(fit.model))["code"]:
        return fit
    with progress("Adding the quantities of this release to a saved fit"):
        fresh = {source: fit.model.derive(fit.draws(source), fit.data) for source in fit.sources}
    estimates = summarise(fresh, fit.bootstrap, fit.options.interval)[0]
    return replace(fit, derived=_filled(fit.derived, fresh), estimates=_filled(fit.estimates, estimates))


def _filled(saved: Mapping[Any, Mapping[str, Any]], fresh: Mapping[Any, Mapping[str, Any]]) -> dict[Any, Any]:
    return {key: {**kept, **{n: v for n, v in fresh[key].items() if n not in kept}} for key, kept in saved.items()}


def _estimate(model: Model, table: Table, options: FitOptions, overrides: Overrides) -> FitResult:
    likelihood = Likelihood.of(model, model.prepare(table), overrides.priors, overrides.fixed)
    no_mle = model.why_no_mle(likelihood.data)
    if no_mle and isinstance(no_mle, str):
        no_mle = Note(no_mle)
    if no_mle and options.method == "mle":
        raise InputError(f"{no_mle} Use `--method bayes`.")
    if not likelihood.free.any() and options.method == "bayes":
        raise InputError(
            "Every parameter is held fixed, so there is no posterior. Use `--method mle`, or `allee predict`."
        )
    notes = [Note.of(SIMULATED), *table.notes] if table.simulated else list(table.notes)
    notes += rows_lost_by_model(table, likelihood.data.excluded)
    mle = bootstrap = posterior = None
    if isinstance(no_mle, Note):
        notes.append(replace(no_mle, level="info"))
    elif options.method != "bayes":
        search = Search(likelihood)
        mle = maximise_likelihood(search, options.interval)
        notes += mle_notes(mle, search)
        if options.bootstrap:
            bootstrap = run_bootstrap(search, mle.values, options)
            notes += bootstrap_notes(bootstrap)
    if options.method != "mle" and likelihood.free.any():
        try:
            posterior = sample_posterior(likelihood, options.draws, options.seed)
        except SamplerError as error:
            notes.append(Note.of("fit.sampler_failed", "failure", "posterior", reason=str(error)))
            if mle is None:
                raise InputError(notes[-1].text) from error
        except DensityError as error:
            if mle is None:
                raise
            notes.append(error.note)
    forms, on_forms = weigh_forms(likelihood, options, overrides, mle, bootstrap, posterior)
    fit = FitResult(
        model=model,
        table=table,
        options=options,
        overrides=overrides,
        parameters=likelihood.parameters,
        mle=mle,
        bootstrap=bootstrap,
        posterior=posterior,
        forms=forms,
        notes=(*notes, *on_forms),
        versions=versions(type(model)),
    )
    fit = _with_parameter_estimates(fit)
    check = predictive_check(likelihood, posterior.flat if posterior else fit.draws("mle").matrix(), options.seed)
    fit = replace(fit, predictive=check.shares, predictive_replicates=check.replicates, misfits=check.misfits)
    return replace(fit, notes=(*fit.notes, *predictive_notes(check)))


def _with_parameter_estimates(fit: FitResult) -> FitResult:
    shown = [(i, parameter) for i, parameter in enumerate(fit.parameters) if not parameter.latent]
    estimates = {}
    notes: list[Note] = []
    if fit.mle:
        estimates["mle"] = {parameter.name: _by_mle(fit, i, parameter) for i, parameter in shown}
    if fit.posterior:
        free = {p.name: fit.posterior.values[..., i] for i, p in enumerate(fit.parameters) if p.fixed is None}
        found = {}
        for parameter in fit.parameters:
            if parameter.fixed is None:
                quantity = Quantity(free[parameter.name].ravel(), parameter.unit, parameter.title)
                facts = from_draws(parameter.name, quantity, fit.options.interval)
                found[parameter.name] = Estimate(**facts | {"role": "parameter", "minor": parameter.latent})
        found, notes = _checked(fit, found, free, fit.posterior.divergences)
        estimates["posterior"] = {p.name: found[p.name] if p.fixed is None else _held(p, p.fixed) for _, p in shown}
    return replace(fit, estimates=estimates, notes=(*fit.notes, *notes))


def _by_mle(fit: FitResult, i: int, parameter: Parameter) -> Estimate:
    assert fit.mle
    if parameter.fixed is not None:
        return _held(parameter, parameter.fixed)
    point = Quantity(fit.mle.values[i : i + 1], parameter.unit, parameter.title)
    refits = replace(point, values=fit.bootstrap.values[:, i]) if fit.bootstrap and "bootstrap" in fit.sources else None
    facts = from_refits(parameter.name, point, refits, fit.bootstrap, fit.options.interval)
    lower, upper = fit.mle.profile[i].tolist()
    if refits is None:
        facts |= {"lower": lower, "upper": upper, "interval_method": "profile"}
    facts |= {
        "role": "parameter",
        "se": float(fit.mle.standard_errors[i]),
        "profile_lower": lower,
        "profile_upper": upper,
    }
    return Estimate(**facts)


def _held(parameter: Parameter, value: float) -> Estimate:
    return Estimate(estimate=value, lower=value, upper=value, unit=parameter.unit, label=parameter.title, role="fixed")


def _checked(
    fit: FitResult, estimates: dict[str, Estimate], draws: dict[str, np.ndarray], divergences: int = 0
) -> tuple[dict[str, Estimate], list[Note]]:
    """Add R-hat, effective sample sizes and prior sensitivity to the posterior estimates of `draws`."""
    assert fit.posterior
    checks = {name: convergence(values) for name, values in draws.items()}
    sensitivity = prior_sensitivity(draws, fit.posterior.log_prior.sum(axis=-1))
    added = {
        name: replace(estimates[name], **vars(checks[name]), prior_sensitivity=sensitivity[name]) for name in draws
    }
    titles = {name: estimates[name].label for name in draws}
    return estimates | added, convergence_notes(checks, titles, divergences)


def _with_rivals(fit: FitResult) -> FitResult:
    chosen, left_out = rivals_of(fit)
    fit = replace(fit, notes=(*fit.notes, *left_out))
    rivals = {
        label: _derive_and_check(_estimate(model, fit.table, fit.options, overrides))
        for label, (model, overrides) in chosen.items()
    }
    if not rivals:
        return fit
    comparison = compare_fits({fit.model.variant_name(): fit, **rivals}, must_rank=False)
    return replace(fit, rivals=rivals, comparison=comparison, notes=(*fit.notes, *comparison.notes))


def _derive_and_check(fit: FitResult) -> FitResult:
    with progress("Carrying each draw through the model"):
        derived = {source: fit.model.derive(fit.draws(source), fit.data) for source in fit.sources}
    estimates, notes = summarise(derived, fit.bootstrap, fit.options.interval)
    if fit.posterior:
        shape = fit.posterior.values.shape[:2]
        draws = {
            name: quantity.values.reshape(shape)
            for name, quantity in derived["posterior"].items()
            if quantity.values.size == shape[0] * shape[1] and not quantity.probability and _varies(quantity.values)
        }
        estimates["posterior"], checks = _checked(fit, estimates["posterior"], draws)
        notes += [note for note in checks if note.level != "failure" or fit.is_reliable("posterior")]
    merged = {method: {**found, **estimates[method]} for method, found in fit.estimates.items()}
    own = dict.fromkeys([*fit.notes, *sensitivity_notes(merged.get("posterior", {}))])
    every = own | dict.fromkeys([*fit.model.cautions(fit.model, fit.data), *notes])
    return replace(fit, derived=derived, estimates=merged, notes=tuple(every), fit_notes=len(own))


def _held_against_table(fit: FitResult) -> FitResult:
    """Add the raw checks. Their cautions concern the fit itself, so every prediction inherits them."""
    draws = fit.draws()
    checks = raw_checks(fit.model, fit.table, fit.data, draws, fit.derived[draws.source])
    notes = raw_notes(checks)
    return replace(fit, raw_checks=checks, notes=(*notes, *fit.notes), fit_notes=len(notes) + fit.fit_notes)


def _varies(values: np.ndarray) -> bool:
    """Whether enough draws differ from the commonest value for R-hat and effective sample sizes to mean anything."""
    return np.unique(values, return_counts=True)[1].max() < 0.95 * len(values)
