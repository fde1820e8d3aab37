"""Looks in a fit that was saved before format 4 for the faults that have been mended since, and says to refit.

No list of faults is kept. The saved fit is held against today's code, which needs no refit: would its sampler pass the
check of the density, would its table be prepared as it was, and do its draws still give its figures?
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.inference.posterior.density_check import Scale, check_density
from allee.inference.posterior.errors import DensityError
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.inference.summaries.propagation import summarise
from allee.models.description.dataset import Dataset
from allee.models.description.guards import is_own
from allee.models.runtime.progress import progress

Fault = Literal["sampler", "likelihood", "figures"]
CODE = "fit.earlier_fault"

# A figure has changed if it moved by this share of its interval or, with no interval, of its value or of certainty.
_NOTABLE = 0.02
_SAME_LOGLIK = 0.01


def with_refit_caution(fit: FitResult) -> FitResult:
    """The fit, with a leading caution if an earlier release made it and it may be wrong. Nothing saved is changed."""
    if not fit.table.earlier_rules or any(note.code == CODE for note in fit.notes):
        return fit
    with progress("Checking a fit from an earlier release"):
        fault = _fault_of(fit)
    if fault is None:
        return fit
    note = Note.of("fit.earlier_fault", leads=True, fault=fault)
    return replace(fit, notes=(note, *fit.notes), fit_notes=fit.fit_notes + 1)


def _fault_of(fit: FitResult) -> Fault | None:
    """The gravest sign that today's code would give another answer."""
    if not all(map(_followed_its_priors, (fit, *fit.rivals.values()))):
        return "sampler"
    if is_own(type(fit.model)):  # its likelihood and its figures are the user's
        return None
    try:
        data = fit.model.prepare(replace(fit.table, earlier_rules=False))
    except InputError:  # the table would now be asked about
        return "likelihood"
    if not _is_same_likelihood(fit, data):
        return "likelihood"
    if not _gives_same_figures(fit, data):
        return "figures"
    return None


def _followed_its_priors(fit: FitResult) -> bool:
    """Whether the log densities that NUTS recorded are the model's. It could be handed another family of prior."""
    posterior = fit.posterior
    if posterior is None or not posterior.can_diverge:
        return True
    # The saved log-likelihoods are used, so that only the priors are on trial. A long table has them for some draws.
    kept = np.s_[:, :: posterior.stride]
    logliks = posterior.pointwise.sum(axis=-1)
    # Formats 1 and 2 sampled every variance on its log.
    scales: tuple[Scale, ...] = ("unbounded", "unbounded, as in PyMC")
    for scale in scales:
        try:
            check_density(fit.likelihood, posterior.values[kept], posterior.statistics["lp"][kept], scale, logliks)
        except DensityError:
            continue
        return True
    return False


def _is_same_likelihood(fit: FitResult, data: Dataset) -> bool:
    """Whether today's `data` give the same parameters, and the saved log-likelihood at a saved draw."""
    if [parameter.name for parameter in fit.model.parameters(data)] != list(fit.likelihood.names):
        return False
    today = replace(fit.likelihood, data=data)
    if fit.posterior:
        difference = today.pointwise(fit.posterior.values[0, 0]).sum() - fit.posterior.pointwise[0, 0].sum()
    else:
        assert fit.mle
        difference = today.pointwise(fit.mle.values).sum() - fit.mle.loglik
    return abs(difference) < _SAME_LOGLIK


def _gives_same_figures(fit: FitResult, data: Dataset) -> bool:
    """Whether the saved draws, carried through today's model, give the main estimates that were saved."""
    sources = ["posterior"] if fit.method == "posterior" else fit.sources
    derived = {source: fit.model.derive(fit.draws(source), data) for source in fit.sources if source in sources}
    today = summarise(derived, fit.bootstrap, fit.options.interval)[0][fit.method]
    saved = fit.estimates[fit.method]
    return not any(_has_changed(saved[name], found) for name, found in today.items() if name in saved)


def _has_changed(saved: Estimate, today: Estimate) -> bool:
    if not (math.isfinite(saved.estimate) and math.isfinite(today.estimate)):
        return False
    width = saved.upper - saved.lower
    if saved.role == "probability":
        scale = 1.0
    elif 0 < width < math.inf:
        scale = width
    else:
        scale = abs(saved.estimate)
    return abs(today.estimate - saved.estimate) > _NOTABLE * scale
