"""What the report tells a manager to do for a population, what it costs, and which study to enlarge."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from allee.inference.decisions.mixes import Mix
from allee.inference.decisions.scenarios import Decision
from allee.inference.joining import Joined
from allee.models.description.decisions import Objective
from allee.models.shared.formatting import chance, counted_as, listed, number, sentence
from allee.models.shared.population.model import LEVERS, PopulationModel
from allee.models.shared.population.parts import study_label
from allee.reports.rendering.blocks import Block, Grid, Heading, Paragraph
from allee.reports.sections.recommendation import Course, aim, course_of
from allee.reports.systems.population.facts import Facts
from allee.reports.wording.rounding import rounded, share_up
from allee.reports.wording.treatments import Reliance, gravest_reliance, in_state, reliance_sentence

_WORTH_NAMING = 0.01  # a share of the doubt
_MOST_ROWS = 6


def baseline(model: PopulationModel) -> str:
    """What the scenario with nothing changed is called."""
    has_plan = model.at or any(getattr(model, name) for name in LEVERS)
    return "Keep to the present plan" if has_plan else "Take no new action"


def orders(model: PopulationModel) -> dict[str, Callable[[float], str]]:
    """By the setting of each lever, the order to move it to a value."""
    return {name: partial(_order, model, name) for name in LEVERS}


def recommend(facts: Facts, decision: Decision) -> str:
    """The action to take, what it does to the risk, and what that depends on."""
    model = facts.model
    course = course_of(decision)
    mix = decision.mix
    risk = f"the risk {_danger(model, decision)}"
    if course.status == "met":
        text = f"{baseline(model)}. {sentence(risk)} is {course.missed_now}, and {course.accepted} is accepted."
        return text + _provisos(facts, decision, {})
    if mix is None:
        return f"Action is needed, but none was allowed. {sentence(risk)} is {course.missed_now}."
    if course.status == "needed" and not (mix.costs and mix.is_enough):
        return _single_action(facts, decision, course, risk)

    after = chance(1 - mix.probability, decision.draws)
    if not mix.is_enough:
        return (
            f"Look for stronger measures than those tried. Even with all of them at their limits, {risk} is {after}, "
            f"against {course.missed_now} with none.{_treatment_that_suffices(facts, decision)}"
        )
    if mix.costs:
        why = f"That is the cheapest plan found, at a cost of {rounded(mix.cost)}, and it cuts"
    else:
        why = "No single action is enough, but together they cut"
    limits = {action.lever.setting: action.lever.furthest for action in decision.actions}
    text = f"{_plan(model, mix.changes, limits)} {why} {risk} from {course.missed_now} to {after}."
    return text + _provisos(facts, decision, mix.changes)


def further_options(fit: Joined, model: PopulationModel, decision: Decision) -> list[Block]:
    """The sections on costs, and on the study to enlarge."""
    blocks: list[Block] = []
    if decision.mix and decision.mix.costs:
        blocks += [Heading("What would it cost?", 3), _costs(model, decision, decision.mix)]
    if fit.studies and decision.drivers:
        blocks += [Heading("Which study is most worth enlarging?", 3), *_studies(fit, decision)]
    return blocks


def _single_action(facts: Facts, decision: Decision, course: Course, risk: str) -> str:
    assert course.action
    lever = course.action.lever
    changes = lever.changes(course.action.value)
    order = _plan(facts.model, changes, limits=lever.changes(lever.furthest))
    text = f"{order} That cuts {risk} from {course.missed_now} to {course.missed_after}."
    return text + _provisos(facts, decision, changes)


def _provisos(facts: Facts, decision: Decision, changes: Mapping[str, Any]) -> str:
    """What to add to a plan that is enough: a treatment that it depends on, and that numbers would still fall."""
    reliance = gravest_reliance(_in_other_states(facts, decision, changes), decision.risk_tolerance)
    text = f" {reliance_sentence(reliance, chance(reliance.risk, decision.draws))}" if reliance else ""
    # A plan can meet the objective by putting the loss off until after the horizon.
    herd = facts.herd_under(changes)
    if np.mean(herd.growth(herd.size) < 1) > 0.5:
        text += (
            " Numbers would probably still fall." if changes else " Keep counting, since numbers are probably falling."
        )
    return text


def _treatment_that_suffices(facts: Facts, decision: Decision) -> str:
    """A sentence on another state of a covariate that would meet the objective alone, or "" if there is none."""
    best = min(_in_other_states(facts, decision, {}), key=lambda reliance: reliance.risk, default=None)
    if best is None or best.risk > decision.risk_tolerance:
        return ""
    return f" {sentence(in_state(best.assumed, best.state))}, though, it is {chance(best.risk, decision.draws)}."


def _in_other_states(facts: Facts, decision: Decision, changes: Mapping[str, Any]) -> list[Reliance]:
    """The risk of missing the objective after `changes`, with each yes/no or label in turn in another state."""
    return [
        Reliance(assumed, state, facts.risk_under({**changes, "at": {assumed.header: state}}, decision.objective))
        for assumed, state in facts.other_states
    ]


def _order(model: PopulationModel, setting: str, value: float) -> str:
    return _plan(model, {setting: value})


def _plan(model: PopulationModel, changes: Mapping[str, float], limits: Mapping[str, float] | None = None) -> str:
    """The `changes` as one sentence, which says so of any that is at its limit."""
    deeds = []
    for setting, value in changes.items():
        deed = _deed(model, setting, value)
        deeds.append(f"{deed} (the most allowed)" if limits and value == limits[setting] else deed)
    return f"{sentence(listed(deeds))}."


def _deed(model: PopulationModel, setting: str, value: float) -> str:
    """One action as a clause. Its amount is rounded up, so that it is still enough."""
    if setting == "released":
        when = "in all" if model.released else "now"
        if model.release_years > 1:
            when = f"a year for {model.release_years} years"
        return f"release {counted_as(math.ceil(value), 'animal')} {when}"
    share = share_up(value)
    return {
        "predators_removed": f"keep predators {share} below today's number",
        "deaths_prevented": f"prevent {share} of adult deaths each year",
        "recruitment_raised": f"raise recruitment by {share}",
    }[setting]


def _danger(model: PopulationModel, decision: Decision) -> str:
    """What missing the objective means, to follow "the risk"."""
    objective = decision.objective
    if objective == Objective("lowest_size", "at_least", objective.target):
        return f"of falling below {number(objective.target)} animals within {model.horizon} years"
    if objective == Objective("final_size", "at_least", objective.target):
        return f"of having fewer than {number(objective.target)} animals in {model.horizon} years"
    if objective == Objective("growth_factor", "at_least", 1):
        return "of continued decline"
    return f"of not {aim(decision)}"


def _costs(model: PopulationModel, decision: Decision, mix: Mix) -> Grid:
    """A table of the cheapest mix, and of each action that has a cost when it is taken alone."""
    rows = [[_plan(model, mix.changes), rounded(mix.cost), "Yes" if mix.is_enough else "No"]]
    for action in sorted((each for each in decision.actions if each.lever.setting in mix.costs), key=mix.cost_of):
        is_the_mix = action.lever.changes(action.value) == dict(mix.changes)
        if not is_the_mix:
            enough = "Yes" if action.status == "needed" else "No, even at its best"
            rows.append([_order(model, action.lever.setting, action.value), rounded(mix.cost_of(action)), enough])
    caption = "The mix, and then each action alone. Costs are in the units in which they were given"
    return Grid(["Plan", "Cost", "Is it enough?"], rows, f"{caption}, for the whole {model.horizon} years.")


def _studies(fit: Joined, decision: Decision) -> list[Block]:
    """Which study to enlarge, and a table of the sources of doubt."""
    labels = [study_label(name) for name in fit.studies]
    best = next((driver for driver in decision.drivers if driver.label in labels), None)
    if best is None or best.share < _WORTH_NAMING:
        return [Paragraph("No study stands out. What any one of them leaves unknown has little bearing on success.")]
    shown = [each for each in decision.drivers if each.label in labels or each.share >= _WORTH_NAMING][:_MOST_ROWS]
    rows = [
        [sentence(each.label), f"{each.share:.0%}" if each.share >= 0.01 else "under 1%", _remedy(each.label in labels)]
        for each in shown
    ]
    caption = "The rest is mostly luck: good and bad years to come, and chance in single births and deaths."
    return [
        Paragraph(f"Enlarge {best.label} first. What it leaves unknown bears most on whether the objective is met."),
        Grid(["Source of doubt", "Share of the doubt over success", "What would lessen it"], rows, caption),
    ]


def _remedy(is_study: bool) -> str:
    return "More of the same data" if is_study else "Measuring it"
