"""The estimate and interval of each parameter of a fit, by each method."""

from dataclasses import replace

from allee.data.notes import Note
from allee.inference.checks.convergence import convergence, convergence_notes
from allee.inference.checks.sensitivity import prior_sensitivity
from allee.inference.mle.maximum import Mle
from allee.inference.posterior.sampling import Posterior
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate, from_draws, from_refits
from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.description.parameters import Parameter


def with_parameter_estimates(fit: FitResult) -> FitResult:
    """The fit with an estimate of every parameter but the random effects, and any notes on its chains."""
    shown = [(i, parameter) for i, parameter in enumerate(fit.parameters) if not parameter.latent]
    held = {parameter.name: _held(parameter, parameter.fixed) for _, parameter in shown if parameter.fixed is not None}
    estimates = {}
    notes: list[Note] = []
    if fit.mle:
        estimates["mle"] = {
            parameter.name: held.get(parameter.name) or _by_mle(fit, fit.mle, i) for i, parameter in shown
        }
    if fit.posterior:
        sampled, notes = _by_posterior(fit, fit.posterior)
        known = sampled | held
        estimates["posterior"] = {parameter.name: known[parameter.name] for _, parameter in shown}
    return replace(fit, estimates=estimates, notes=(*fit.notes, *notes))


def with_sampler_checks(
    posterior: Posterior, estimates: dict[str, Estimate], draws: dict[str, Floats], divergences: int = 0
) -> tuple[dict[str, Estimate], list[Note]]:
    """Add R-hat, effective sample sizes and prior sensitivity to estimates, and give a failure for any that is due.

    Only those that have `draws`, each of shape (chains, draws), are checked.
    """
    checks = {name: convergence(values) for name, values in draws.items()}
    sensitivity = prior_sensitivity(draws, posterior.log_prior.sum(axis=-1))
    checked = {
        name: replace(estimates[name], **vars(checks[name]), prior_sensitivity=sensitivity[name]) for name in draws
    }
    titles = {name: estimates[name].label for name in draws}
    return estimates | checked, convergence_notes(checks, titles, divergences)


def _by_mle(fit: FitResult, mle: Mle, position: int) -> Estimate:
    """One free parameter's estimate, with its bootstrap interval or, without refits, its profile interval."""
    parameter = fit.parameters[position]
    point = Quantity(mle.values[position : position + 1], parameter.unit, parameter.title)
    refits = None
    if fit.bootstrap and "bootstrap" in fit.sources:
        refits = replace(point, values=fit.bootstrap.values[:, position])
    facts = from_refits(parameter.name, point, refits, fit.bootstrap, fit.options.interval)
    lower, upper = mle.profile[position].tolist()
    if refits is None:
        facts |= {"lower": lower, "upper": upper, "interval_method": "profile"}
    facts |= {
        "role": "parameter",
        "se": float(mle.standard_errors[position]),
        "profile_lower": lower,
        "profile_upper": upper,
    }
    return Estimate(**facts)


def _by_posterior(fit: FitResult, posterior: Posterior) -> tuple[dict[str, Estimate], list[Note]]:
    """The checked estimate of each free parameter. Random effects are among them, since their chains must mix too."""
    draws = {}
    estimates = {}
    for position, parameter in enumerate(fit.parameters):
        if parameter.fixed is not None:
            continue
        draws[parameter.name] = posterior.values[..., position]
        quantity = Quantity(draws[parameter.name].ravel(), parameter.unit, parameter.title)
        facts = from_draws(parameter.name, quantity, fit.options.interval)
        estimates[parameter.name] = Estimate(**facts | {"role": "parameter", "minor": parameter.latent})
    return with_sampler_checks(posterior, estimates, draws, posterior.divergences)


def _held(parameter: Parameter, value: float) -> Estimate:
    return Estimate(estimate=value, lower=value, upper=value, unit=parameter.unit, label=parameter.title, role="fixed")
