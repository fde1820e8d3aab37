"""What the report tells a manager to do about a herd and its predators."""

import math
from collections.abc import Callable

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.description.decisions import Objective
from allee.models.shared.formatting import counted_as
from allee.models.systems.group_size.model import GroupSize
from allee.reports.sections.recommendation import course_of
from allee.reports.wording.phrases import stated
from allee.reports.wording.rounding import share_up

_REMOVED = {"predators_removed": "the predators", "primary_prey_removed": "the other prey"}
_NEXT_STEPS = {
    "supported": "Plan for smaller groups if this herd shrinks. To learn how many animals to release, state the "
    "highest loss to predators that you accept.",
    "not supported": "Do not release animals for the sake of larger groups. Look for other causes of any decline.",
    "cannot tell": "Base no release or predator control on group size until that is settled.",
}


def baseline(model: GroupSize) -> str:
    """What the scenario with nothing changed is called."""
    if model.released or model.predators_removed or model.primary_prey_removed:
        return "Keep to the present plan"
    return "Leave the herd and its predators as they are"


def orders(model: GroupSize) -> dict[str, Callable[[float], str]]:
    """For each lever, a function that words the order to move it to a value."""
    when = "in all" if model.released else "now"
    return {
        "released": lambda count: f"Release {counted_as(math.ceil(count), 'animal')} {when}.",
        "predators_removed": lambda share: f"Remove {share_up(share)} of the predators, and keep them out.",
        "primary_prey_removed": lambda share: f"Remove {share_up(share)} of the other prey, and keep them out.",
    }


def recommend(fit: FitResult, model: GroupSize, decision: Decision) -> str:
    """The action that meets the objective, and another that would do. It is "" for an objective of the user's own."""
    course = course_of(decision)
    goal = _goal(model, decision.objective)
    if not goal:
        return ""
    if course.status == "met" or course.action is None:
        return f"{baseline(model)}. The chance that {goal} is {course.now}."
    if course.status == "unreachable":
        return (
            f"Act on births or other causes of death. Even with no predators, the chance that {goal} is only "
            f"{course.after}."
        )
    action = course.action
    text = f"{orders(model)[action.lever.setting](action.value)} "
    text += f"That raises from {course.now} to {course.after} the chance that {goal}."
    if action.lever.setting == "released":
        size, _ = model.herd_sizes(fit.data)  # with the release already planned, which the action's value includes
        _, largest_surveyed = fit.data.extras["range"]
        if size - model.released + action.value > largest_surveyed:
            text += " No herd that large was surveyed."
    other = next((each for each in decision.actions if each.status == "needed" and each is not action), None)
    if other:
        text += f" Removing {share_up(other.value)} of {_REMOVED[other.lever.setting]} would also do."
    return text


def next_step(fit: FitResult, model: GroupSize) -> str:
    """What to do where there is no objective. With one, the next step is the decision."""
    if model.objective(fit.data):
        return ""
    return _NEXT_STEPS[fit.findings.verdicts["allee_effect"]]


def _goal(model: GroupSize, objective: Objective) -> str:
    """The objective in words that follow "the chance that", or "" for an objective of the user's own."""
    if objective == Objective("growth_rate", "at_least", 0):
        return "the herd grows"
    if objective == Objective("predation_rate", "at_most", objective.target):
        share = stated(objective.target, "proportion")
        return f"predators take at most {share} of the herd in {stated(model.period)} days"
    return ""
