"""The action to take, in a few sentences."""

import math
from dataclasses import dataclass
from typing import Literal

from allee.inference.decisions.least_action import Action
from allee.inference.decisions.scenarios import Decision
from allee.models.description.decisions import Lever
from allee.models.shared.formatting import chance, listed, number
from allee.reports.story import Story
from allee.reports.wording.phrases import stated, unit_of


@dataclass(frozen=True)
class Course:
    """The facts that a recommendation is worded from. Chances are of meeting the objective, and ready to print.

    Attributes:
        status: "met" with nothing changed; "needed", if an action meets it; "unreachable", if none that was tried
            does; or "no lever", if it is missed and the model has nothing to move.
        action: The action to lead with. If "met", the first margin in hand, if any. If "unreachable", the nearest miss.
        now: The chance with nothing changed. `missed_now` is its complement, for an answer that speaks of risk.
        after: The chance after the action, and `missed_after` its complement.
        wanted: The chance that is required, and `accepted` the risk that is accepted.
    """

    status: Literal["met", "needed", "unreachable", "no lever"]
    action: Action | None
    now: str
    missed_now: str
    after: str
    missed_after: str
    wanted: str
    accepted: str


@dataclass(frozen=True)
class Odds:
    """Chances of meeting the objective, turned the same way up as on the first screen."""

    decision: Decision
    as_risk: bool

    @property
    def name(self) -> str:
        return "Risk of missing the objective" if self.as_risk else "Chance of meeting the objective"

    @property
    def limit(self) -> float:
        return self.turned(1 - self.decision.risk_tolerance)

    def turned(self, probability: float) -> float:
        return 1 - probability if self.as_risk else probability

    def text(self, probability: float) -> str:
        return chance(self.turned(probability), self.decision.draws)

    def judged(self, probability: float) -> str:
        """'93% (enough)'. A chance that misses the limit, but rounds to it, is "just short"."""
        text = self.text(probability)
        if self.decision.meets(probability):
            return f"{text} (enough)"
        return f"{text} (just short)" if text == self.text(1 - self.decision.risk_tolerance) else f"{text} (not enough)"


def course_of(decision: Decision) -> Course:
    now, actions = decision.scenarios[0].probability, decision.actions
    status: Literal["met", "needed", "unreachable", "no lever"]
    if decision.meets(now):
        status, action = "met", next((each for each in actions if math.isfinite(each.value)), None)
    elif action := next((each for each in actions if each.status == "needed"), None):
        status = "needed"
    else:
        status, action = (
            "unreachable" if actions else "no lever",
            max(actions, key=lambda a: a.probability, default=None),
        )
    after, risk = action.probability if action else now, decision.risk_tolerance
    chances = [chance(value, decision.draws) for value in (now, 1 - now, after, 1 - after)]
    return Course(status, action, *chances, stated(1 - risk, "proportion"), stated(risk, "proportion"))  # type: ignore[arg-type,call-arg]


def recommendation(decision: Decision, story: Story) -> str:
    """In the model's own words where it has them."""
    if story.recommend and (own := story.recommend(decision)):
        return own
    course, goal = course_of(decision), aim(decision)
    if course.status == "met":
        text = f"{story.baseline}. The chance of {goal} is {course.now}, and {course.wanted} is required."
    elif course.status == "needed" and course.action:
        text = f"{order(course.action, story)} That raises the chance of {goal} from {course.now} to {course.after}."
    elif course.status == "unreachable":
        text = (
            f"No single action that was tried is enough. The chance of {goal} is {course.now} now and at best "
            f"{course.after}, where {course.wanted} is required."
        )
    else:
        text = f"Action is needed. The chance of {goal} is {course.now}, where {course.wanted} is required."
    proviso = "" if decision.objective.also else story.provisos.get(decision.objective.quantity, "")
    return f"{text} {proviso}".strip()


def order(action: Action, story: Story) -> str:
    """The sentence that tells a manager to take an action."""
    lever = action.lever
    if lever.setting in story.actions:
        return story.actions[lever.setting](action.value)
    verb = "Raise" if action.value > lever.now else "Cut"
    return f"{verb} the {lever.label} from {lever_at(lever, lever.now)} to {lever_at(lever, action.value)}."


def aim(decision: Decision) -> str:
    """The objective, to follow "the chance of"."""
    now, aims = decision.scenarios[0], []
    for part, found in zip(decision.objective.parts, (now.value, *now.also), strict=True):
        target = f"{stated(part.target, found.unit)} {unit_of(found.unit)}".strip()
        aims.append(f"{found.label} at {target} or {'more' if part.goal == 'at_least' else 'less'}")
    return f"keeping {listed(aims)}"


def lever_at(lever: Lever, value: float) -> str:
    return f"{stated(value, lever.unit) if lever.unit == 'proportion' else number(value)} {unit_of(lever.unit)}".strip()
