"""Scenarios against doing nothing, on the same draws, and the least action that meets an objective."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd

from allee.data.errors import InputError, unknown_name
from allee.data.notes import Note, sentences
from allee.inference.checks.sensitivity import power_weights, unbounded_log_prior
from allee.inference.decisions.least_action import Action, Driver, Judged, Response, drivers, lever_values
from allee.inference.decisions.mixes import Mix, best_mix
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate, from_draws
from allee.inference.summaries.propagation import main_source
from allee.models.arrays import Floats
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity, Source
from allee.models.description.parameters import split_name
from allee.models.runtime.progress import check_cancelled, progress
from allee.models.runtime.tasks import run_tasks

BASELINE = "Do nothing"
CHEAPEST, TOGETHER = "The cheapest mix", "All actions together"
RISK_TOLERANCE = 0.1
_PANEL_STEPS = 8
_FEWEST_EFFECTIVE = 200
_FEWEST_FAILURES = 5
_ANALYSES = {"posterior": "Posterior", "bootstrap": "Maximum likelihood (bootstrap)", "stated": "Stated values"}
PRIOR_POWERS = {"Priors half as strong": 0.5, "Priors twice as strong": 2.0}


@dataclass(frozen=True)
class Outcome:
    """One scenario. `difference` is from doing nothing, draw by draw; `probability` is of meeting the objective.

    `also` has the outcomes for any further parts of the objective.
    """

    name: str
    changes: Mapping[str, Any]
    value: Estimate
    difference: Estimate
    probability: float
    also: tuple[Estimate, ...] = ()


@dataclass(frozen=True)
class Variation:
    """The advice under another method, other priors or an assumption of the model's. `action` is on the first lever."""

    label: str
    probability: float
    action: Action | None
    meeting: tuple[str, ...]
    kind: Literal["method", "priors", "assumption"] = "method"


@dataclass(frozen=True, eq=False)
class WhatIf:
    """Outcomes computed in advance over a grid of levers, with the last lever varying fastest."""

    levers: tuple[Lever, ...]
    values: tuple[Floats, ...]
    outcomes: tuple[Estimate, ...]
    probabilities: tuple[float, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """What meets an objective with a chance of failure no greater than `risk_tolerance`.

    Attributes:
        scenarios: Doing nothing comes first.
        actions: For each lever, the least move that meets the objective. There are none unless `reliable`.
        drivers: The uncertain quantities, the one that matters most first.
        variations: The main analysis first, then the same under other methods and priors.
        mix: Several levers at once, for a population that needs action. It is also the last of `scenarios`.
    """

    objective: Objective
    risk_tolerance: float
    method: str
    draws: int
    reliable: bool
    scenarios: tuple[Outcome, ...]
    actions: tuple[Action, ...] = ()
    drivers: tuple[Driver, ...] = ()
    variations: tuple[Variation, ...] = ()
    what_if: WhatIf | None = None
    notes: tuple[Note, ...] = ()
    mix: Mix | None = None

    @property
    def lead(self) -> Action | None:
        """The action that `drivers` and `variations` are about: that on the first lever, unless another is advised."""
        if self.mix and self.variations:
            return self.variations[0].action
        return self.actions[0] if self.actions else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The fit's warnings, and those about the scenarios."""
        return tuple(sentences(self.notes))

    def meets(self, probability: float) -> bool:
        """Whether this `probability` of meeting the objective is within the risk tolerance."""
        return probability >= 1 - self.risk_tolerance - 1e-12

    def summary(self) -> pd.DataFrame:
        """One row a scenario."""
        rows = {
            outcome.name: {
                self.objective.quantity: outcome.value.estimate,
                "lower": outcome.value.lower,
                "upper": outcome.value.upper,
                "difference": outcome.difference.estimate,
                "difference_lower": outcome.difference.lower,
                "difference_upper": outcome.difference.upper,
                **{
                    part.quantity: found.estimate
                    for part, found in zip(self.objective.parts[1:], outcome.also, strict=True)
                },
                "probability_met": outcome.probability,
                "reliable": self.reliable,
            }
            for outcome in self.scenarios
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")

    def __repr__(self) -> str:
        return "\n".join([self.summary().to_string(), *map(str, self.actions), *self.warnings])


def decide(
    fit: FitResult,
    objective: Objective | None,
    risk_tolerance: float | None,
    scenarios: Mapping[str, Mapping[str, Any]],
    what_if: bool = True,
    costs: Mapping[str, float] | None = None,
) -> Decision:
    """`what_if` adds the grid of outcomes for a report's panel. With `costs`, even none, levers are also mixed."""
    risk_tolerance = _usual_tolerance(fit) if risk_tolerance is None else risk_tolerance
    objective = _checked(fit, objective, risk_tolerance, scenarios)
    source = main_source(fit.method, fit.sources)
    changes = {BASELINE: {}, **scenarios}
    levers = tuple(fit.model.levers(fit.data))
    with progress("Weighing the options"):
        draws = fit.model.draws_to_weigh(fit.draws(source))
        outcomes = {name: _outcome(fit, objective, source, change) for name, change in changes.items()}
        cautions = [
            note for change in scenarios.values() for note in fit.under(change)[0].cautions(fit.model, fit.data)
        ]
        cautions += [note for change in scenarios.values() for note in fit.rivals_left_out(change)]
        notes = tuple(dict.fromkeys([*fit.doubts, *cautions]))
        count, table = len(np.unique(draws.index)), _table(changes, outcomes, fit.options.interval)
        decision = Decision(objective, risk_tolerance, fit.method, count, fit.can_advise, table, notes=notes)
        if not fit.can_advise:
            return decision
        responses = [
            _response(fit, objective, source, lever, risk_tolerance) for lever in levers if lever.furthest != lever.now
        ]
        decision = replace(decision, actions=tuple(response.least_action() for response in responses))
        first = responses[0] if responses else None
        if costs is not None and responses and not decision.meets(table[0].probability):
            mix = best_mix(
                decision.actions, costs, lambda each: _outcome(fit, objective, source, each).chance(), decision.meets
            )
            name = CHEAPEST if costs and mix.is_enough else TOGETHER
            changes[name], outcomes[name] = mix.changes, _outcome(fit, objective, source, mix.changes)
            decision = replace(decision, mix=mix, scenarios=_table(changes, outcomes, fit.options.interval))
            first = _response(fit, objective, source, mix.advised, risk_tolerance)
        judged = first.at_least_action() if first else outcomes[BASELINE]
        # A population's lowest size is often today's, so its rank would mostly reflect how well that is known.
        at_stake = judged.at_stake if costs is None else judged.each_met.all(axis=0).astype(float)
        return replace(
            decision,
            drivers=drivers(_uncertain(fit, objective, draws), at_stake, first),
            variations=_variations(fit, decision, draws, outcomes, first),
            what_if=_what_if(fit, objective, source, [lever for lever in levers if lever.shown][:2])
            if what_if
            else None,
        )


def _table(
    changes: Mapping[str, Mapping[str, Any]], outcomes: Mapping[str, Judged], mass: float
) -> tuple[Outcome, ...]:
    return tuple(
        Outcome(
            name,
            changes[name],
            _summarised(judged.quantities[0], mass),
            _summarised(_difference(judged.quantities[0], outcomes[BASELINE].quantities[0]), mass),
            judged.chance(),
            tuple(_summarised(quantity, mass) for quantity in judged.quantities[1:]),
        )
        for name, judged in outcomes.items()
    )


def can_decide(fit: FitResult) -> bool:
    """Whether the fit has an objective by default, and draws to weigh it with."""
    return fit.model.objective(fit.data) is not None and _usual_tolerance(fit) * len(fit.draws()) >= _FEWEST_FAILURES


def check_risk_tolerance(risk_tolerance: Any) -> None:
    if not isinstance(risk_tolerance, int | float) or not 0 < risk_tolerance < 1:
        raise InputError(
            f"risk_tolerance is {risk_tolerance!r}. Give the chance of failure that you accept, such as 0.1."
        )


def _usual_tolerance(fit: FitResult) -> float:
    return getattr(fit.model, "risk_tolerance", RISK_TOLERANCE)


def _checked(
    fit: FitResult, objective: Objective | None, risk_tolerance: float, scenarios: Mapping[str, Any]
) -> Objective:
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
    count = min(len(fit.draws(source)), fit.model.decision_draws)
    if fit.can_advise and risk_tolerance * count < _FEWEST_FAILURES:
        raise InputError(
            f"{count:,} draws cannot show a risk as small as {risk_tolerance:g}. "
            f"Accept at least {_FEWEST_FAILURES / count:.2g}"
            + (", or fit with more draws." if count < fit.model.decision_draws else ".")
        )
    return objective


def _check_part(fit: FitResult, source: Source, objective: Objective, scenarios: Mapping[str, Any]) -> None:
    if objective.quantity not in fit.derived[source]:
        raise unknown_name("quantity for an objective", objective.quantity, fit.derived[source])
    for changes in ({}, *scenarios.values()):
        fit.under(changes)[0].check_objective(objective)
    quantity = fit.derived[source][objective.quantity]
    if (quantity.unit == "proportion" or quantity.probability) and not 0 <= objective.target <= 1:
        raise InputError(
            f"{objective.quantity} lies from 0 to 1, so {objective.target:g} cannot be its target. Write 95% as 0.95."
        )


def _outcome(fit: FitResult, objective: Objective, source: Source, changes: Mapping[str, Any]) -> Judged:
    check_cancelled()
    model, draws_from = fit.under(changes)
    draws = model.draws_to_weigh(draws_from(source))
    found = [model.outcome(part.quantity, draws, fit.data) for part in objective.parts]
    shares = [replace(one, probability=False, unit="proportion") if one.probability else one for one in found]
    return Judged(objective, shares)


def _summarised(quantity: Quantity, mass: float) -> Estimate:
    return Estimate(**from_draws("outcome", quantity, mass))


def _difference(quantity: Quantity, baseline: Quantity) -> Quantity:
    with np.errstate(invalid="ignore"):
        values = quantity.values - baseline.values
    points = quantity.unit == "proportion"
    return Quantity(values, "difference in proportion" if points else quantity.unit, "difference from doing nothing")


def _response(
    fit: FitResult,
    objective: Objective,
    source: Source,
    lever: Lever,
    risk_tolerance: float,
    changes: Mapping[str, Any] | None = None,
) -> Response:
    def at(value: float) -> Judged:
        return _outcome(fit, objective, source, {**(changes or {}), **lever.changes(value)})

    return Response(lever, risk_tolerance, at)


def _uncertain(fit: FitResult, objective: Objective, draws: Draws) -> dict[str, Floats]:
    """The free parameters and the settings given as distributions, by their labels."""
    fit.model.outcome(objective.quantity, draws, fit.data)  # records the settings that it draws
    estimated = {p.title: draws[p.name] for p in fit.parameters if p.fixed is None and not p.latent}
    if draws.forms:  # one form's parameters have no part in the futures of the others
        estimated = {}
    assumed = {
        _called(name, draws.assumptions): values
        for name, values in draws.assumptions.items()
        if len(values) == len(draws)
    }
    return estimated | assumed


def _called(key: str, keys: Iterable[str]) -> str:
    """An item of a setting is numbered unless it is the first and no other is uncertain."""
    name, item = split_name(key)
    alone = item is None or (item == "1" and sum(split_name(other)[0] == name for other in keys) == 1)
    return name.replace("_", " ") + ("" if alone else f" no. {item}")


def _variations(
    fit: FitResult, decision: Decision, draws: Draws, outcomes: Mapping[str, Judged], first: Response | None
) -> tuple[Variation, ...]:
    objective = decision.objective

    def least(response: Response | None, weights: Floats | None = None) -> Action | None:
        return response.least_action(weights) if response else None

    def variation(
        label: str, results: Mapping[str, Judged], action: Action | None, weights: Floats | None
    ) -> Variation:
        chances = {name: judged.chance(weights) for name, judged in results.items()}
        return Variation(
            label, chances[BASELINE], action, tuple(name for name in chances if decision.meets(chances[name]))
        )

    def afresh(label: str, source: Source, changes: Mapping[str, Any]) -> Variation:
        results = {one.name: _outcome(fit, objective, source, {**changes, **one.changes}) for one in decision.scenarios}
        response = _response(fit, objective, source, first.lever, decision.risk_tolerance, changes) if first else None
        return variation(label, results, least(response), None)

    found = [variation(_ANALYSES[draws.source], outcomes, least(first), None)]
    if draws.source == "bootstrap" and fit.bootstrap:
        return tuple(found)
    own = fit.model.variations(draws)
    found += [replace(afresh(label, draws.source, changes), kind="assumption") for label, changes in own.items()]
    if fit.posterior and not own:
        log_prior = unbounded_log_prior(fit.parameters, fit.posterior.flat[draws.index])
        for label, power in PRIOR_POWERS.items():
            weights = power_weights(log_prior, power)
            if decision.draws / len(draws) / np.sum(weights**2) >= _FEWEST_EFFECTIVE:
                found.append(replace(variation(label, outcomes, least(first, weights), weights), kind="priors"))
            else:  # the posterior under these priors lies where there are too few draws to see it
                found.append(Variation(label, np.nan, None, (), "priors"))
    if draws.source == "posterior" and "bootstrap" in fit.sources:
        found.append(afresh(_ANALYSES["bootstrap"], "bootstrap", {}))
    return tuple(found)


def _what_if(fit: FitResult, objective: Objective, source: Source, levers: list[Lever]) -> WhatIf | None:
    if not levers:
        return None
    values = tuple(lever_values(lever, *lever.shown, _PANEL_STEPS, rounded=True) for lever in levers if lever.shown)
    grid = [
        dict(zip((lever.setting for lever in levers), map(float, point), strict=True)) for point in product(*values)
    ]
    if fit.posterior:  # less to send to a cluster
        fit = replace(fit, posterior=replace(fit.posterior, predictive={}, prior_predictive={}))
    cells = run_tasks(partial(_cell, fit, objective, source), grid, "What-if panel")
    return WhatIf(tuple(levers), values, tuple(cell[0] for cell in cells), tuple(cell[1] for cell in cells))


def _cell(fit: FitResult, objective: Objective, source: Source, changes: Mapping[str, float]) -> tuple[Estimate, float]:
    judged = _outcome(fit, objective, source, changes)
    return _summarised(judged.quantities[0], fit.options.interval), judged.chance()
