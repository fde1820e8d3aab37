"""The notes that the fit of any model can have."""

from collections.abc import Mapping, Sequence
from typing import Any

from allee.models.shared.formatting import chance, listed, sentence
from allee.reports.wording.notes import Wording, few
from allee.reports.wording.rounding import in_unit

_DRAWS = {"mle": "bootstrap refits", "posterior": "posterior draws", "stated": "draws"}
_METHODS = {"mle": "maximum likelihood", "posterior": "the posterior", "stated": "the stated values"}
_UNSETTLED = "The computation did not settle on an answer."
_LITTLE_KNOWN = "The data leave part of the model open, so the figures rest partly on what was assumed beforehand."
_EARLIER_FAULTS = {
    "sampler": "a fault, since mended, may have made it use other assumptions than those stated",
    "likelihood": "tables of this kind could be given a wrong answer, and are now treated differently",
    "figures": "its figures were worked out in a way that has since been corrected",
}
_OBSTACLES = {
    "absent": "it has no such parameter",
    "other_unit": "it measures that parameter in another unit",
    "held": "its form holds that parameter at another value",
    "out_of_range": "it cannot take that value",
    "negative_exponent": "an exponent below 0 would level the curve off in its place",
}


def _gap(label: str, reason: str, shares: Mapping[str, Sequence[float]], at_best: bool, counted: bool) -> str:
    """`shares` has, by method, the share of draws without a value and the number of draws."""
    where = ["at the best estimate"] if at_best else []
    for method, (share, draws) in shares.items():
        where.append(f"in {chance(share, int(draws))} of {_DRAWS[method]}" if draws > 1 else f"by {_METHODS[method]}")
    text = f"{sentence(label)}: {listed(where)}, {reason}."
    if all(draws <= 1 for _, draws in shares.values()):
        return text
    return f"{text} Those cases count in the interval." if counted else f"{text} Those cases are not in the interval."


def _raw_numbers_disagree(label: str, raw: float, fitted: float, arithmetic: str, unit: str, population: str) -> str:
    whose = f" of {population}" if population else ""
    how = f" ({arithmetic})" if arithmetic else ""
    return (
        f"The model disagrees with the table. It puts the {label}{whose} at {in_unit(fitted, unit)}, where the table "
        f"gives {in_unit(raw, unit)}{how}."
    )


def _rival_left_out(rivals: Sequence[str], name: str, value: Any, obstacle: str) -> str:
    """A model gives an obstacle of its own as a clause."""
    who = f"The rival {rivals[0]} is" if len(rivals) == 1 else f"Each of the rivals {listed(rivals)} is"
    stated = f"{name} has a prior of yours" if value is None else f"{name} is held at {value}"
    return (
        f"{who} left out of the comparison and the answer, because {stated} and {_OBSTACLES.get(obstacle, obstacle)}."
    )


def _priors(how: str) -> str:
    return (
        f"The priors (what was assumed before seeing the data) {how} affect {{labels:few}} (prior sensitivity up to "
        "{largest:.2f}; under {limit} is negligible)."
    )


def _assumptions_count(results: Sequence[str], **_: Any) -> str:
    """A manager knows the results by name, and not the parameters."""
    if results:
        return f"The data say little about {few(results)}, so what was assumed beforehand counts for much."
    return _LITTLE_KNOWN


_CHECK_PRIORS = "Check that they suit your population, and compare with maximum likelihood, which uses none."

NOTES = {
    "fit.raw_numbers_disagree": Wording(
        _raw_numbers_disagree,
        "Check how the table was read, and any values or priors that you stated. If those are right, the "
        "model does not suit these data.",
        stake="decision",
    ),
    # Maximum likelihood
    "fit.search_unsettled": Wording(
        "The search for the best estimate did not settle, so the maximum-likelihood results are unreliable.",
        "Try a simpler model, hold a poorly known parameter fixed (`--set`), or use the posterior (`--method bayes`).",
        plain=_UNSETTLED,
    ),
    "fit.at_boundary": Wording(
        "The best estimate of {label} ({estimate:number}) is on the boundary of its range, or fits no better than "
        "that extreme does.",
        "It has no standard error and its bootstrap interval is unreliable; go by its profile interval "
        "({profile:range}) or the posterior.",
        plain="Part of the model is estimated at an extreme, so the intervals may be too narrow.",
    ),
    "fit.unbounded": Wording(
        "The data cannot put a limit on {labels:and} on at least one side (the profile interval is open). A bootstrap "
        "interval that looks closed is too narrow, and the posterior's limit comes from the prior.",
        plain=_LITTLE_KNOWN,
    ),
    "fit.singular": Wording(
        "The data cannot tell {labels:and} apart from other values that fit equally well (the Hessian is singular). "
        "The estimates are kept, but they have no standard errors and their bootstrap intervals are unreliable.",
        "Hold one fixed (`--set`), or collect more varied data.",
        plain="Very different versions of the model fit the data equally well.",
        stake="decision",
    ),
    "fit.many_refits_failed": Wording(
        "{failed:,} of {requested:,} bootstrap refits failed, so the bootstrap intervals are unreliable.",
        "Try the other kind of `--resampling`, a simpler model, or the posterior (`--method bayes`).",
        plain="The uncertainty of the answer could not be measured.",
    ),
    "fit.some_refits_failed": Wording(
        "{failed:,} of {requested:,} bootstrap refits failed. The intervals rest on the others and may be a little "
        "too narrow.",
        plain="The intervals may be a little too narrow.",
    ),
    "fit.few_refits": Wording(
        "With only {refits:,} {refits:refit/refits}, the ends of bootstrap intervals are rough.",
        "Use `--bootstrap 2000`.",
        plain="This was a short run, so the ends of the intervals are rough.",
    ),
    "fit.no_bootstrap": Wording(
        "With no bootstrap, derived quantities have no maximum-likelihood intervals or probabilities. Parameters show "
        "their profile intervals.",
        plain="The uncertainty of the answer was not measured.",
        stake="decision",
    ),
    "fit.no_bca": Wording("BCa is not defined for {labels:and}; percentile intervals stand in."),
    "fit.idle_priors": Wording(
        "Maximum likelihood uses no priors, so what you stated about {names:and} has no effect on this fit.",
        "Use `--method both` or `--method bayes`, or hold a value with `--set`.",
        stake="method",
    ),
    # The posterior
    "fit.sampler_failed": Wording(
        "The sampler could not run ({reason}).",
        "Check that the priors allow values that could give these data.",
        plain="The computation could not be run on these data.",
    ),
    "fit.earlier_fault": Wording(
        lambda fault: f"This fit is from an earlier release, and should be refitted: {_EARLIER_FAULTS[fault]}.",
        "Run the command that made it again. The figures shown are those that were saved.",
        stake="decision",
    ),
    "fit.wrong_density": Wording(
        "The sampler did not follow the model: its log density at a draw was {sampled:.3f}, where an independent "
        "calculation gives {expected:.3f}. Its draws were discarded.",
        "In a model of your own, the likelihood must give the same value each time it is called. Otherwise this is a "
        "fault of the installation: delete its `*.kernel` files and fit again, or use `--method mle`.",
        plain="The computation failed a check of its own arithmetic.",
    ),
    "fit.diverged": Wording(
        "The sampler diverged {times:,} {times:time/times} even with small steps, so the posterior is unreliable.",
        "Try a tighter prior (`--prior`), hold a poorly known parameter fixed (`--set`), or fit a simpler model.",
        plain="The computation could not explore every value that the data allow.",
    ),
    "fit.chains_unsettled": Wording(
        "The sampler's chains have not settled on {labels:few} (R-hat up to {r_hat:.3f}, limit {r_hat_limit}; as few "
        "as {ess:.0f} effective draws, {ess_limit} needed), so the posterior is unreliable.",
        "Try more draws (`--draws 4000`), a tighter prior or a simpler model.",
        plain=_UNSETTLED,
    ),
    "fit.priors_strong": Wording(
        _priors("strongly"),
        _CHECK_PRIORS,
        plain=_assumptions_count,
    ),
    "fit.priors_notable": Wording(_priors("somewhat"), _CHECK_PRIORS, stake="method"),
    "fit.misfit": Wording(
        "The model does not fit the data well: the {feature} in the data is {side} than in {share:.0%} of data sets "
        "simulated from the fit. The estimates may be biased and the intervals the wrong width.",
        "Look for errors in the table, or try another form of the model.",
        plain="The model does not describe these data well, so its figures may be wrong by more than their intervals.",
        stake="decision",
    ),
    # Derived quantities
    "fit.no_value": Wording("{label:capital} has no value: {reason}.", stake="method"),
    "fit.no_value_in_some": Wording(_gap, stake="method"),
    "fit.beyond_data": Wording(
        "{label:capital}: the estimate lies beyond what the data cover, so it rests on the shape of the fitted curve."
    ),
    "fit.no_uncertainty_stated": Wording("The values were stated without uncertainty, so there are no intervals."),
    "fit.value_stated": Wording("{name} is stated as {value}, in place of the fit's value."),
    # Rivals and forms
    "fit.rival_left_out": Wording(
        _rival_left_out, plain="A value was assumed, and that rules out some other forms of the model."
    ),
    "fit.rivals_left_out_of_prediction": Wording(
        "With {stated:and} stated, the result is for {model} alone, and leaves out {rivals:and}. Part of any "
        "difference from the fit's own answer may come from that."
    ),
    "fit.form_left_out": Wording(
        "The {form} form is left out of the forecast, since as it is weighed it has no {lacking:or}.",
        plain="A value was assumed, and that rules out some other forms of the model.",
    ),
    "fit.form_search_unsettled": Wording(
        "The search for the best estimate of the {form} form did not settle, so the maximum-likelihood forecast is "
        "unreliable.",
        "Use the posterior (`--method bayes`), or fit one form alone.",
        plain=_UNSETTLED,
    ),
    "fit.form_chains_unsettled": Wording(
        "The sampler's chains have not settled for the {form} form, so the posterior forecast is unreliable.",
        "Try more draws (`--draws 4000`), or fit one form alone.",
        plain=_UNSETTLED,
    ),
    "fit.rank_unreliable": Wording(
        "The fit of {model} is unreliable, and so is its rank.",
        plain="Another form of the model could not be fitted, and might give another answer.",
    ),
    "fit.no_loo_in_time": Wording("Leave-one-out is not given: it would ignore the time order of these data."),
    "fit.no_loo_across_groups": Wording("Leave-one-out is not given: the models group the rows differently."),
    "fit.loo_few_units": Wording(
        "Leave-one-out means little with only {units} independent rows or groups of rows; go by AIC."
    ),
    "fit.loo_unreliable": Wording(
        "Leave-one-out is unreliable for {models:and}: single rows sway the fit (Pareto k above {limit})."
    ),
    "fit.no_ranking": Wording("No ranking can be given, because not every fit is reliable."),
    "fit.no_measure": Wording(
        "The data cannot tell these models apart: leave-one-out is unreliable here, and there is no AIC."
    ),
    "fit.one_preferred": Wording("The data clearly prefer {model}."),
    "fit.all_tied": Wording("The data cannot tell {tied:and} apart."),
    "fit.some_tied": Wording("The data cannot tell {tied:and} apart. They count against {worse:and}."),
}
