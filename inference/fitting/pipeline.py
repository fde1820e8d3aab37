"""From a table to a checked fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from allee.data.errors import InputError
from allee.data.ledger.dropped import rows_lost_by_model
from allee.data.notes import Note
from allee.data.table import Table
from allee.inference.checks.predictive import predictive_check, predictive_notes
from allee.inference.checks.raw_numbers import raw_checks, raw_notes
from allee.inference.checks.sensitivity import sensitivity_notes
from allee.inference.comparing.weighing import weigh_forms
from allee.inference.fitting.ahead import compiling_ahead
from allee.inference.fitting.context import Context
from allee.inference.fitting.parameter_estimates import with_parameter_estimates, with_sampler_checks
from allee.inference.fitting.ranking import compare_fits
from allee.inference.fitting.rivals import rivals_of
from allee.inference.likelihood import Likelihood
from allee.inference.mle.bootstrap import Bootstrap, bootstrap_notes, run_bootstrap
from allee.inference.mle.maximum import Mle, maximise_likelihood, mle_notes
from allee.inference.mle.search import Search
from allee.inference.options import FitOptions, Overrides
from allee.inference.posterior.errors import DensityError, SamplerError
from allee.inference.posterior.sampling import Posterior, sample_posterior
from allee.inference.result import FitResult
from allee.inference.summaries.propagation import SIMULATED, summarise
from allee.inference.versions import versions
from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.description.model import Model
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
    """What was `saved` for each source or method, followed by whatever `fresh` has under other names."""
    filled = {}
    for key, kept in saved.items():
        added = {name: value for name, value in fresh[key].items() if name not in kept}
        filled[key] = {**kept, **added}
    return filled


def _estimate(model: Model, table: Table, options: FitOptions, overrides: Overrides) -> FitResult:
    """Fit a model's parameters by the methods asked for, weigh its forms, and check it against the data."""
    likelihood = Likelihood.of(model, model.prepare(table), overrides.priors, overrides.fixed)
    no_mle = _why_no_mle(likelihood)
    _require_possible_method(likelihood, options, no_mle)
    notes = _table_notes(table, likelihood)

    mle = bootstrap = posterior = None
    if no_mle:
        notes.append(replace(no_mle, level="info"))
    elif options.method != "bayes":
        mle, bootstrap = _maximised(likelihood, options, notes)
    if options.method != "mle" and likelihood.free.any():
        posterior = _sampled(likelihood, options, notes, is_only_method=mle is None)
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
    return _with_predictive_check(with_parameter_estimates(fit), likelihood)


def _why_no_mle(likelihood: Likelihood) -> Note | None:
    """The model's reason, if it can be fitted by the posterior only. A user's model may give it as text."""
    reason = likelihood.model.why_no_mle(likelihood.data)
    if not reason:
        return None
    return Note(reason) if isinstance(reason, str) else reason


def _require_possible_method(likelihood: Likelihood, options: FitOptions, no_mle: Note | None) -> None:
    if no_mle and options.method == "mle":
        raise InputError(f"{no_mle} Use `--method bayes`.")
    if not likelihood.free.any() and options.method == "bayes":
        raise InputError(
            "Every parameter is held fixed, so there is no posterior. Use `--method mle`, or `allee predict`."
        )


def _table_notes(table: Table, likelihood: Likelihood) -> list[Note]:
    """The notes on the table: that it is simulated, those of the reader, and any on rows that the model left out."""
    notes = [Note.of(SIMULATED)] if table.simulated else []
    return [*notes, *table.notes, *rows_lost_by_model(table, likelihood.data.excluded)]


def _maximised(likelihood: Likelihood, options: FitOptions, notes: list[Note]) -> tuple[Mle, Bootstrap | None]:
    """The maximum of the likelihood, and its bootstrap if one is asked for. Their cautions are added to `notes`."""
    search = Search(likelihood)
    mle = maximise_likelihood(search, options.interval)
    notes += mle_notes(mle, search)
    if not options.bootstrap:
        return mle, None
    bootstrap = run_bootstrap(search, mle.values, options)
    notes += bootstrap_notes(bootstrap)
    return mle, bootstrap


def _sampled(likelihood: Likelihood, options: FitOptions, notes: list[Note], is_only_method: bool) -> Posterior | None:
    """The posterior. If the sampler fails, that is added to `notes`, or is an error where nothing else was fitted."""
    try:
        return sample_posterior(likelihood, options.draws, options.seed)
    except SamplerError as error:
        failure = Note.of("fit.sampler_failed", "failure", "posterior", reason=str(error))
        if is_only_method:
            raise InputError(failure.text) from error
    except DensityError as error:
        failure = error.note
        if is_only_method:
            raise
    notes.append(failure)
    return None


def _with_predictive_check(fit: FitResult, likelihood: Likelihood) -> FitResult:
    thetas = fit.posterior.flat if fit.posterior else fit.draws("mle").matrix()
    check = predictive_check(likelihood, thetas, fit.options.seed)
    return replace(
        fit,
        predictive=check.shares,
        predictive_replicates=check.replicates,
        misfits=check.misfits,
        notes=(*fit.notes, *predictive_notes(check)),
    )


def _with_rivals(fit: FitResult) -> FitResult:
    """The fit with each of its model's rivals fitted to the same table, and all of them ranked."""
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
    """Add the derived quantities with their estimates, and check their chains as those of the parameters were."""
    with progress("Carrying each draw through the model"):
        derived = {source: fit.model.derive(fit.draws(source), fit.data) for source in fit.sources}
    estimates, notes = summarise(derived, fit.bootstrap, fit.options.interval)
    if fit.posterior:
        chains = _as_chains(derived["posterior"], fit.posterior)
        estimates["posterior"], checks = with_sampler_checks(fit.posterior, estimates["posterior"], chains)
        # If the parameters' chains have already failed, those of what is derived from them add nothing.
        notes += [note for note in checks if note.level != "failure" or fit.is_reliable("posterior")]
    merged = {method: {**found, **estimates[method]} for method, found in fit.estimates.items()}

    # The notes on the fit itself come first, since a prediction inherits only those. Each is kept once.
    on_the_fit = dict.fromkeys([*fit.notes, *sensitivity_notes(merged.get("posterior", {}))])
    every = on_the_fit | dict.fromkeys([*fit.model.cautions(fit.model, fit.data), *notes])
    return replace(fit, derived=derived, estimates=merged, notes=tuple(every), fit_notes=len(on_the_fit))


def _as_chains(quantities: Mapping[str, Quantity], posterior: Posterior) -> dict[str, Floats]:
    """The quantities whose chains can be checked, each in the shape (chains, draws)."""
    chains, draws, _ = posterior.values.shape
    return {
        name: quantity.values.reshape(chains, draws)
        for name, quantity in quantities.items()
        if quantity.values.size == chains * draws and not quantity.probability and _varies(quantity.values)
    }


def _held_against_table(fit: FitResult) -> FitResult:
    """Add the raw checks. Their cautions concern the fit itself, so every prediction inherits them."""
    draws = fit.draws()
    checks = raw_checks(fit.model, fit.table, fit.data, draws, fit.derived[draws.source])
    notes = raw_notes(checks)
    return replace(fit, raw_checks=checks, notes=(*notes, *fit.notes), fit_notes=len(notes) + fit.fit_notes)


def _varies(values: Floats) -> bool:
    """Whether enough draws differ from the commonest value for R-hat and effective sample sizes to mean anything."""
    return np.unique(values, return_counts=True)[1].max() < 0.95 * len(values)
