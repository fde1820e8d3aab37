"""The same decision under other analyses: the other method, other priors, and the model's other assumptions."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from allee.inference.checks.sensitivity import power_weights, unbounded_log_prior
from allee.inference.decisions.decision import BASELINE, Decision, Variation
from allee.inference.decisions.least_action import Judged, Response
from allee.inference.decisions.question import Changes, Question
from allee.models.arrays import Floats
from allee.models.description.draws import Draws

PRIOR_POWERS = {"Priors half as strong": 0.5, "Priors twice as strong": 2.0}
_ANALYSES = {"posterior": "Posterior", "bootstrap": "Maximum likelihood (bootstrap)", "stated": "Stated values"}
_FEWEST_EFFECTIVE = 200  # draws, for a reweighted posterior to be judged


def variations(
    question: Question, decision: Decision, draws: Draws, outcomes: Mapping[str, Judged], lead: Response | None
) -> tuple[Variation, ...]:
    """The advice under the main analysis, and then under each other one that the fit allows.

    Args:
        draws: Those that the decision was weighed on.
        outcomes: Of each of its scenarios on those draws, by name.
        lead: The response to the lever that is advised, if there is one.
    """
    fit = question.fit
    main = replace(_variation(_ANALYSES[draws.source], decision, outcomes, lead), source=draws.source)
    if draws.source == "bootstrap" and fit.bootstrap:  # maximum likelihood alone, which has no priors to vary
        return (main,)

    found = [main]
    assumptions = fit.model.variations(draws)
    for label, changes in assumptions.items():
        found.append(replace(_weighed_afresh(label, question, decision, lead, changes), kind="assumption"))
    if fit.posterior and not assumptions:
        log_prior = unbounded_log_prior(fit.parameters, fit.posterior.flat[draws.index])
        found += _under_other_priors(log_prior, decision, outcomes, lead)
    if draws.source == "posterior" and "bootstrap" in fit.sources:
        by_bootstrap = replace(question, source="bootstrap")
        found.append(_weighed_afresh(_ANALYSES["bootstrap"], by_bootstrap, decision, lead, {}))
    return tuple(found)


def _under_other_priors(
    log_prior: Floats, decision: Decision, outcomes: Mapping[str, Judged], lead: Response | None
) -> list[Variation]:
    """The advice with the priors raised to each power, by importance weights on the draws (Kallioinen et al. 2024).

    `log_prior` is the log prior density at each draw that was weighed.
    """
    distinct_share = decision.draws / len(log_prior)  # a draw may be weighed several times, in different futures
    found = []
    for label, power in PRIOR_POWERS.items():
        weights = power_weights(log_prior, power)
        effective_draws = distinct_share / np.sum(weights**2)
        if effective_draws >= _FEWEST_EFFECTIVE:
            found.append(replace(_variation(label, decision, outcomes, lead, weights), kind="priors"))
        else:  # the posterior under these priors lies where there are too few draws to see it
            found.append(Variation(label, np.nan, None, (), "priors"))
    return found


def _weighed_afresh(
    label: str, question: Question, decision: Decision, lead: Response | None, changes: Changes
) -> Variation:
    """The advice with every scenario worked out again: on the question's draws, and on top of these `changes`."""
    outcomes = {scenario.name: question.outcome({**changes, **scenario.changes}) for scenario in decision.scenarios}
    response = question.response(lead.lever, changes) if lead else None
    return replace(_variation(label, decision, outcomes, response), source=question.source)


def _variation(
    label: str,
    decision: Decision,
    outcomes: Mapping[str, Judged],
    response: Response | None,
    weights: Floats | None = None,
) -> Variation:
    """The advice that these outcomes give, with `weights` on their draws if there are any."""
    action = response.least_action(weights) if response else None
    chances = {name: judged.chance(weights) for name, judged in outcomes.items()}
    meeting = tuple(name for name, chance in chances.items() if decision.meets(chance))
    return Variation(label, chances[BASELINE], action, meeting)
