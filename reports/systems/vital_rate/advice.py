"""What a manager should do about a rate."""

import numpy as np

from allee.inference.decisions.scenarios import Decision
from allee.models.shared.formatting import counted_as, listed
from allee.models.systems.vital_rate.evidence import NOT_SUPPORTED, SUPPORTED
from allee.models.systems.vital_rate.quantities import counts_animals
from allee.models.systems.vital_rate.sizes import SIZE
from allee.reports.sections.recommendation import Course, course_of
from allee.reports.systems.vital_rate.facts import Facts
from allee.reports.systems.vital_rate.premise import state
from allee.reports.systems.vital_rate.unsettled import unsettled
from allee.reports.wording.phrases import stated
from allee.reports.wording.rounding import rounded, whole


def recommend(facts: Facts, decision: Decision) -> str:
    """The advice for a target on the rate. It is empty for any other objective, which the report words itself."""
    goal = decision.objective
    if goal.quantity != "rate" or goal.goal != "at_least" or goal.also:
        return ""
    course = course_of(decision)
    target = stated(goal.target, facts.answer.unit)
    if facts.answer.is_release:
        text = _for_releases(facts, course, f"such releases establish at least {target} of the time")
    else:
        text = _for_a_population(facts, course, f"that {facts.name} is {target} or more")
    return text + _treatments_needed(facts, decision, course)


def next_step(facts: Facts) -> str:
    """What to do where there is no decision to make."""
    if not facts.seen.has_slope and SIZE in facts.seen.frame:
        return "To test for an Allee effect, add records from larger or smaller populations."
    if not facts.seen.has_slope:
        return "To test for an Allee effect, add the size of the population in each year."
    if not facts.verdict:
        return "Fit the whole curve to test for an Allee effect."
    if facts.verdict == SUPPORTED and facts.is_distance:
        return "Keep neighbours close together. Set a target for the rate to find how close they must be."
    if facts.verdict == SUPPORTED:
        return "Keep the population from shrinking further. Set a target for the rate to find how large it must be."
    if facts.verdict == NOT_SUPPORTED:
        denser = "nearer neighbours" if facts.is_distance else "larger numbers"
        return f"Do not count on {denser} to raise {facts.name}. Look for other causes of any decline."
    return unsettled(facts).remedy


def order(facts: Facts, released: float) -> str:
    """The order to add this many animals to the population, or to a release."""
    answer = facts.answer
    if not counts_animals(facts.seen):
        return f"Raise the population size to {rounded(answer.size_now + released)}."
    if answer.is_release:
        return f"Release at least {whole(answer.size_now + released)} animals together."
    animals = counted_as(round(released), "animal")
    if answer.rates.population and facts.has_several:
        return f"Release {animals} into {answer.rates.population} now."
    return f"Release {animals} now."


def _for_releases(facts: Facts, course: Course, aim: str) -> str:
    if course.status == "met" and facts.seen.has_slope:
        return f"{order(facts, facts.model.released)} It is {course.now} sure that {aim}."
    if course.status == "met":
        return f"Keep to releases like these. It is {course.now} sure that {aim}."
    if course.status == "needed" and course.action:
        return f"{order(facts, course.action.value)} It is then {course.after} sure that {aim}."
    return (
        "Do not count on numbers alone: plan for some releases to fail. At the best size tried it is only "
        f"{course.after} sure that {aim}."
    )


def _for_a_population(facts: Facts, course: Course, aim: str) -> str:
    """A release is ordered only where an Allee effect is supported."""
    now = f"The chance {aim} is {course.now}."
    if course.status == "met":
        return f"No action is needed for this target. {now}"
    if facts.verdict != SUPPORTED:
        remedy = "nearer neighbours" if facts.is_distance else "a release"
        return f"Do not count on {remedy} to meet the target. {now} {next_step(facts)}"
    if facts.is_distance:
        return f"Bring neighbours closer than {facts.size(facts.answer.size_now)}, or improve conditions. {now}"
    if course.status == "needed" and course.action:
        return f"{order(facts, course.action.value)} That raises the chance {aim} from {course.now} to {course.after}."
    sizes = "within reach of the data" if facts.answer.span.population else "yet seen"
    return (
        f"Improve conditions, since no population size {sizes} is enough. The chance {aim} is at best "
        f"{course.after}, where {course.wanted} is required."
    )


def _treatments_needed(facts: Facts, decision: Decision, course: Course) -> str:
    """A further sentence if the advice meets the target, but would not if a treatment stopped."""
    answer = facts.answer
    released = facts.model.released
    if course.status == "needed" and course.action and (facts.verdict == SUPPORTED or answer.is_release):
        released = course.action.value
    elif course.status != "met":
        return ""
    size = None
    if facts.seen.has_slope:
        size = answer.size_now if facts.is_distance else answer.size_now + released
    needed = []
    for treatment in answer.rates.assumed:
        if treatment.without and not facts.seen.earlier_rules:
            stopped = answer.rate_at(size, answer.rates.under({treatment.header: treatment.without}))
            if not decision.meets(float(np.mean(decision.objective.met(stopped)))):
                needed.append(state(facts, treatment))
    return f" That holds only while {listed(needed)}." if needed else ""
