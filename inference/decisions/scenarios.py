"""Making a decision: scenarios against doing nothing, on the same draws, and the least action that is enough."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from allee.data.errors import InputError, unknown_name
from allee.data.notes import Note
from allee.inference.decisions.decision import BASELINE, Decision, Outcome, WhatIf
from allee.inference.decisions.drivers import drivers
from allee.inference.decisions.least_action import Judged, slider_values
from allee.inference.decisions.mixes import best_mix
from allee.inference.decisions.question import Changes, Question
from allee.inference.decisions.variations import variations
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.inference.summaries.propagation import main_source
from allee.models.arrays import Floats
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity, Source
from allee.models.description.parameters import split_name
from allee.models.description.units import DIFFERENCE_IN_PROPORTION, PROPORTION
from allee.models.runtime.progress import progress
from allee.models.runtime.tasks import run_tasks

# The names of the scenario in which several levers move at once
CHEAPEST = "The cheapest mix"
TOGETHER = "All actions together"

RISK_TOLERANCE = 0.1
_FEWEST_FAILURES = 5  # draws that the risk tolerance must allow to fail, for a risk so small to be seen
_PANEL_LEVERS = 2
_PANEL_STEPS = 8


def decide(
    fit: FitResult,
    objective: Objective | None,
    risk_tolerance: float | None,
    scenarios: Mapping[str, Changes],
    what_if: bool = True,
    costs: Mapping[str, float] | None = None,
) -> Decision:
    """Weigh the `scenarios` against doing nothing and, if the fit can bear advice, find the least action.

    Args:
        objective: None for the model's usual one, and likewise `risk_tolerance`.
        what_if: Whether to add the grid of outcomes for a report's panel.
        costs: Of one step of each lever, by its setting. Unless this is None, levers are also mixed. It may be empty.
            Only an `allee.Population`, which joins several fits, gives them.
    """
    question = _checked_question(fit, objective, risk_tolerance, scenarios)
    changes = {BASELINE: {}, **scenarios}
    levers = tuple(fit.model.levers(fit.data))
    with progress("Weighing the options"):
        draws = fit.model.draws_to_weigh(fit.draws(question.source))
        outcomes = {name: question.outcome(change) for name, change in changes.items()}
        decision = Decision(
            objective=question.objective,
            risk_tolerance=question.risk_tolerance,
            method=fit.method,
            draws=len(np.unique(draws.index)),
            reliable=fit.can_advise,
            scenarios=_summaries(question, changes, outcomes),
            notes=_cautions(fit, scenarios),
        )
        if not fit.can_advise:
            return decision

        responses = [question.response(lever) for lever in levers if lever.furthest != lever.now]
        decision = replace(decision, actions=tuple(response.least_action() for response in responses))
        # The report recommends one action: the model's first lever, or else the mix below. The drivers of the outcome
        # and the variations are worked out for that one.
        advised = responses[0] if responses else None

        needs_action = not decision.meets(outcomes[BASELINE].chance())
        if costs is not None and responses and needs_action:
            mix = best_mix(decision.actions, costs, lambda moves: question.outcome(moves).chance(), decision.meets)
            name = CHEAPEST if costs and mix.is_enough else TOGETHER
            changes[name] = mix.changes
            outcomes[name] = question.outcome(mix.changes)
            decision = replace(decision, mix=mix, scenarios=_summaries(question, changes, outcomes))
            advised = question.response(mix.advised)

        judged = advised.at_least_action() if advised else outcomes[BASELINE]
        at_stake = _outcome_to_explain(judged, is_population=costs is not None)
        return replace(
            decision,
            drivers=drivers(_uncertain(question, draws), at_stake, advised),
            variations=variations(question, decision, draws, outcomes, advised),
            what_if=_what_if(question, levers) if what_if else None,
        )


def can_decide(fit: FitResult) -> bool:
    """Whether the fit has an objective by default, and draws to weigh it with."""
    return fit.model.objective(fit.data) is not None and _usual_tolerance(fit) * len(fit.draws()) >= _FEWEST_FAILURES


def check_risk_tolerance(risk_tolerance: Any) -> None:
    """Refuse anything but a number between 0 and 1."""
    if not isinstance(risk_tolerance, int | float) or not 0 < risk_tolerance < 1:
        raise InputError(
            f"risk_tolerance is {risk_tolerance!r}. Give the chance of failure that you accept, such as 0.1."
        )


def _usual_tolerance(fit: FitResult) -> float:
    """The model's own setting `risk_tolerance`, if it has one, or else the default."""
    return getattr(fit.model, "risk_tolerance", RISK_TOLERANCE)


def _outcome_to_explain(judged: Judged, is_population: bool) -> Floats:
    """One number for each draw, whose spread the drivers are to explain: usually the objective's own quantity.

    A population is judged by success or failure instead. Its lowest size is often today's, so the rank of that would
    mostly reflect how well today's is known.
    """
    if not is_population:
        return judged.at_stake
    # `each_met` has a row for each condition of the objective, and a column for each draw.
    return judged.each_met.all(axis=0).astype(float)


def _checked_question(
    fit: FitResult, objective: Objective | None, risk_tolerance: float | None, scenarios: Mapping[str, Changes]
) -> Question:
    """The question that a user's arguments ask, with the model's defaults filled in, or an error that says why not."""
    if risk_tolerance is None:
        risk_tolerance = _usual_tolerance(fit)
    check_risk_tolerance(risk_tolerance)
    source = main_source(fit.method, fit.sources)
    if source == "mle":
        raise InputError("A decision needs uncertainty. Fit with a bootstrap or a posterior.")
    if BASELINE in scenarios:
        raise InputError(f"The scenario {BASELINE!r} is always included. Give yours another name.")
    if not all(isinstance(changes, Mapping) for changes in scenarios.values()):
        raise InputError("Give each scenario a name and its changes, as in {'Half the males': {'males': 245}}.")
    if not isinstance(objective, Objective | None):
        raise InputError(f"Give an objective as allee.Objective(quantity, 'at_least', target), not {objective!r}.")
    objective = objective or fit.model.objective(fit.data)
    if objective is None:
        raise InputError(f"Name an objective: one of {', '.join(fit.derived[source])}, with at_least or at_most.")
    for part in objective.parts:
        _check_part(fit, source, part, scenarios)
    if fit.can_advise:
        _check_enough_draws(fit, source, risk_tolerance)
    return Question(fit, objective, risk_tolerance, source)


def _check_part(fit: FitResult, source: Source, objective: Objective, scenarios: Mapping[str, Any]) -> None:
    """Refuse a part of an objective whose quantity the fit lacks, or whose target makes no sense for it."""
    if objective.quantity not in fit.derived[source]:
        raise unknown_name("quantity for an objective", objective.quantity, fit.derived[source])
    for changes in ({}, *scenarios.values()):
        changed_model, _ = fit.under(changes)
        changed_model.check_objective(objective)
    quantity = fit.derived[source][objective.quantity]
    if (quantity.unit == PROPORTION or quantity.probability) and not 0 <= objective.target <= 1:
        raise InputError(
            f"{objective.quantity} lies from 0 to 1, so {objective.target:g} cannot be its target. Write 95% as 0.95."
        )


def _check_enough_draws(fit: FitResult, source: Source, risk_tolerance: float) -> None:
    """Refuse a risk tolerance so small that hardly any of the draws could fail within it."""
    count = min(len(fit.draws(source)), fit.model.decision_draws)
    if risk_tolerance * count < _FEWEST_FAILURES:
        or_refit = ", or fit with more draws" if count < fit.model.decision_draws else ""
        raise InputError(
            f"{count:,} draws cannot show a risk as small as {risk_tolerance:g}. "
            f"Accept at least {_FEWEST_FAILURES / count:.2g}{or_refit}."
        )


def _cautions(fit: FitResult, scenarios: Mapping[str, Changes]) -> tuple[Note, ...]:
    """The fit's own doubts and the cautions that the scenarios raise, each given once."""
    notes = list(fit.doubts)
    for changes in scenarios.values():
        changed_model, _ = fit.under(changes)
        notes += changed_model.cautions(fit.model, fit.data)
    for changes in scenarios.values():
        notes += fit.rivals_left_out(changes)
    return tuple(dict.fromkeys(notes))


def _summaries(
    question: Question, changes: Mapping[str, Changes], outcomes: Mapping[str, Judged]
) -> tuple[Outcome, ...]:
    """Each scenario's outcomes over the draws, as medians and intervals. Both mappings are by its name."""
    baseline = outcomes[BASELINE].quantities[0]
    summaries = []
    for name, judged in outcomes.items():
        first, *further = judged.quantities
        summary = Outcome(
            name=name,
            changes=changes[name],
            value=question.summarised(first),
            difference=question.summarised(_difference(first, baseline)),
            probability=judged.chance(),
            also=tuple(map(question.summarised, further)),
        )
        summaries.append(summary)
    return tuple(summaries)


def _difference(quantity: Quantity, baseline: Quantity) -> Quantity:
    """An outcome less that of doing nothing, draw by draw."""
    with np.errstate(invalid="ignore"):  # both may be infinite
        values = quantity.values - baseline.values
    unit = DIFFERENCE_IN_PROPORTION if quantity.unit == PROPORTION else quantity.unit
    return Quantity(values, unit, "difference from doing nothing", whole=quantity.whole)


def _uncertain(question: Question, draws: Draws) -> dict[str, Floats]:
    """The draws of the free parameters, and of the settings that were given as distributions, by their labels."""
    fit = question.fit
    fit.model.outcome(question.objective.quantity, draws, fit.data)  # this records in `draws` the settings it draws
    uncertain = {}
    if not draws.forms:  # one form's parameters have no part in the futures of the others
        for parameter in fit.parameters:
            if parameter.fixed is None and not parameter.latent:
                uncertain[parameter.title] = draws[parameter.name]
    for key, values in draws.assumptions.items():
        if len(values) == len(draws):
            uncertain[_setting_label(key, draws.assumptions)] = values
    return uncertain


def _setting_label(key: str, keys: Iterable[str]) -> str:
    """A label for the uncertain setting `key`, among all such `keys`: "primary prey no. 2" for `primary_prey[2]`.

    An item of a setting is numbered unless it is the first and no other is uncertain.
    """
    name, item = split_name(key)
    label = name.replace("_", " ")
    uncertain_items = sum(split_name(other)[0] == name for other in keys)
    if item is None or (item == "1" and uncertain_items == 1):
        return label
    return f"{label} no. {item}"


def _what_if(question: Question, levers: Sequence[Lever]) -> WhatIf | None:
    """The outcomes over a grid of the first two levers that have a range to show, or None if none has."""
    shown = [lever for lever in levers if lever.shown][:_PANEL_LEVERS]
    if not shown:
        return None
    values = tuple(slider_values(lever, *lever.shown, _PANEL_STEPS) for lever in shown if lever.shown)
    settings = [lever.setting for lever in shown]
    grid = [dict(zip(settings, map(float, point), strict=True)) for point in product(*values)]
    fit = question.fit
    if fit.posterior:  # less to send to a cluster
        fit = replace(fit, posterior=replace(fit.posterior, predictive={}, prior_predictive={}))
    cells = run_tasks(partial(_cell, replace(question, fit=fit)), grid, "What-if panel")
    outcomes, probabilities = zip(*cells, strict=True)
    return WhatIf(tuple(shown), values, outcomes, probabilities)


def _cell(question: Question, changes: Changes) -> tuple[Estimate, float]:
    """One cell of the what-if grid: the outcome, and the chance of meeting the objective."""
    judged = question.outcome(changes)
    return question.summarised(judged.quantities[0]), judged.chance()
