"""What the report tells a manager to do for a population, what it costs, and which study to enlarge."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from allee.inference.decisions.mixes import Mix
from allee.inference.decisions.scenarios import Decision
from allee.inference.joining import Joined
from allee.models.description.decisions import Objective
from allee.models.shared.formatting import chance, counted_as, listed, number, sentence
from allee.models.shared.population.model import LEVERS, PopulationModel
from allee.models.shared.population.parts import study_label
from allee.reports.rendering.blocks import Block, Grid, Heading, Paragraph
from allee.reports.sections.recommendation import aim, course_of
from allee.reports.wording.rounding import rounded

_WORTH_NAMING = 0.01
_MOST_ROWS = 6


def baseline(model: PopulationModel) -> str:
    return "Keep to the present plan" if any(getattr(model, name) for name in LEVERS) else "Take no new action"


def orders(model: PopulationModel) -> dict[str, Callable[[float], str]]:
    return {name: partial(_order, model, name) for name in LEVERS}


def recommend(fit: Joined, model: PopulationModel, decision: Decision) -> str:
    course, mix, risk = course_of(decision), decision.mix, f"the risk {_danger(model, decision)}"
    if course.status == "met":
        text = f"{baseline(model)}. {sentence(risk)} is {course.missed_now}, and {course.accepted} is accepted."
        return text + _still_declining(fit, {})
    if mix is None:
        return f"Action is needed, but none was allowed. {sentence(risk)} is {course.missed_now}."
    if course.status == "needed" and course.action and not (mix.costs and mix.is_enough):
        changes = course.action.lever.changes(course.action.value)
        limits = course.action.lever.changes(course.action.lever.furthest)
        text = f"{_plan(model, changes, limits)} That cuts {risk} from {course.missed_now} to {course.missed_after}."
        return text + _still_declining(fit, changes)
    after = chance(1 - mix.probability, decision.draws)
    if not mix.is_enough:
        return (
            f"Look for stronger measures than those tried. Even with all of them at their limits, {risk} is {after}, "
            f"against {course.missed_now} with none."
        )
    if mix.costs:
        why = f"That is the cheapest plan found, at a cost of {rounded(mix.cost)}, and it cuts"
    else:
        why = "No single action is enough, but together they cut"
    limits = {action.lever.setting: action.lever.furthest for action in decision.actions}
    text = f"{_plan(model, mix.changes, limits)} {why} {risk} from {course.missed_now} to {after}."
    return text + _still_declining(fit, mix.changes)


def further_options(fit: Joined, model: PopulationModel, decision: Decision) -> list[Block]:
    blocks: list[Block] = []
    if decision.mix and decision.mix.costs:
        blocks += [Heading("What would it cost?", 3), _costs(model, decision, decision.mix)]
    if fit.studies and decision.drivers:
        blocks += [Heading("Which study is most worth enlarging?", 3), *_studies(fit, decision)]
    return blocks


def _order(model: PopulationModel, setting: str, value: float) -> str:
    return _plan(model, {setting: value})


def _plan(model: PopulationModel, changes: Mapping[str, float], limits: Mapping[str, float] | None = None) -> str:
    deeds = []
    for setting, value in changes.items():
        deed = _deed(model, setting, value)
        deeds.append(f"{deed} (the most allowed)" if limits and value == limits[setting] else deed)
    return f"{sentence(listed(deeds))}."


def _deed(model: PopulationModel, setting: str, value: float) -> str:
    """Rounded up, so that it is still enough."""
    if setting == "released":
        when = "in all" if model.released else "now"
        if model.release_years > 1:
            when = f"a year for {model.release_years} years"
        return f"release {counted_as(math.ceil(value), 'animal')} {when}"
    share = f"{math.ceil(round(100 * value, 6))}%"
    return {
        "predators_removed": f"keep predators {share} below today's number",
        "deaths_prevented": f"prevent {share} of adult deaths each year",
        "recruitment_raised": f"raise recruitment by {share}",
    }[setting]


def _danger(model: PopulationModel, decision: Decision) -> str:
    """To follow "the risk"."""
    objective = decision.objective
    if objective == Objective("lowest_size", "at_least", objective.target):
        return f"of falling below {number(objective.target)} animals within {model.horizon} years"
    if objective == Objective("final_size", "at_least", objective.target):
        return f"of having fewer than {number(objective.target)} animals in {model.horizon} years"
    if objective == Objective("growth_factor", "at_least", 1):
        return "of continued decline"
    return f"of not {aim(decision)}"


def _still_declining(fit: Joined, changes: Mapping[str, float]) -> str:
    """A plan can meet the objective by putting the loss off until after the horizon."""
    model, draws_from = fit.under(changes)
    assert isinstance(model, PopulationModel)
    herd = model.herd(draws_from(fit.draws().source), fit.data)
    if np.mean(herd.growth(herd.size) < 1) <= 0.5:
        return ""
    return " Numbers would probably still fall." if changes else " Keep counting, since numbers are probably falling."


def _costs(model: PopulationModel, decision: Decision, mix: Mix) -> Grid:
    rows = [[_plan(model, mix.changes), rounded(mix.cost), "Yes" if mix.is_enough else "No"]]
    for action in sorted((each for each in decision.actions if each.lever.setting in mix.costs), key=mix.cost_of):
        row = [_order(model, action.lever.setting, action.value), rounded(mix.cost_of(action))]
        if row[0] != rows[0][0]:
            rows.append([*row, "Yes" if action.status == "needed" else "No, even at its best"])
    caption = "The mix, and then each action alone. Costs are in the units in which they were given"
    return Grid(["Plan", "Cost", "Is it enough?"], rows, f"{caption}, for the whole {model.horizon} years.")


def _studies(fit: Joined, decision: Decision) -> list[Block]:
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
