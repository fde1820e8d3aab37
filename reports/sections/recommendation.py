"""The action to take, in a few sentences."""

import math
from dataclasses import dataclass
from typing import Literal

from allee.inference.decisions.decision import Decision
from allee.inference.decisions.least_action import Action
from allee.models.description.decisions import Lever
from allee.models.description.units import PROPORTION
from allee.models.shared.formatting import chance, listed, number
from allee.reports.story import Story
from allee.reports.wording.phrases import stated, unit_of

Status = Literal["met", "needed", "unreachable", "no lever"]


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

    status: Status
    action: Action | None
    now: str
    missed_now: str
    after: str
    missed_after: str
    wanted: str
    accepted: str


@dataclass(frozen=True)
class Odds:
    """Words the chances of a decision the same way up as the first screen: as risks of failure, or else of success."""

    decision: Decision
    as_risk: bool

    @property
    def name(self) -> str:
        return "Risk of missing the objective" if self.as_risk else "Chance of meeting the objective"

    @property
    def limit(self) -> float:
        """The risk that is accepted, or the chance that is required."""
        return self.turned(1 - self.decision.risk_tolerance)

    def turned(self, probability: float) -> float:
        """A chance of meeting the objective, as a risk of missing it if that is how they are given."""
        return 1 - probability if self.as_risk else probability

    def text(self, probability: float) -> str:
        """A chance of meeting the objective, turned and then worded."""
        return chance(self.turned(probability), self.decision.draws)

    def judged(self, probability: float) -> str:
        """A chance with its verdict, such as "93% (enough)". A miss that rounds to the limit is "just short"."""
        text = self.text(probability)
        if self.decision.meets(probability):
            return f"{text} (enough)"
        rounds_to_limit = text == self.text(1 - self.decision.risk_tolerance)
        return f"{text} (just short)" if rounds_to_limit else f"{text} (not enough)"


def course_of(decision: Decision) -> Course:
    """The course that a decision advises, with its chances ready to print."""
    status, action = _leading_action(decision)
    now = decision.scenarios[0].probability
    after = action.probability if action else now
    return Course(
        status=status,
        action=action,
        now=chance(now, decision.draws),
        missed_now=chance(1 - now, decision.draws),
        after=chance(after, decision.draws),
        missed_after=chance(1 - after, decision.draws),
        wanted=stated(1 - decision.risk_tolerance, PROPORTION),
        accepted=stated(decision.risk_tolerance, PROPORTION),
    )


def _leading_action(decision: Decision) -> tuple[Status, Action | None]:
    """Which case a decision is, and the action to lead with. `Course` describes both."""
    if decision.meets(decision.scenarios[0].probability):
        margins = [action for action in decision.actions if math.isfinite(action.value)]
        return "met", (margins[0] if margins else None)
    if not decision.actions:
        return "no lever", None
    for action in decision.actions:
        if action.status == "needed":
            return "needed", action
    return "unreachable", max(decision.actions, key=lambda action: action.probability)


def recommendation(decision: Decision, story: Story) -> str:
    """What to do, in a few sentences: the model's own words where it has them, and otherwise general ones."""
    own_words = story.recommend(decision) if story.recommend else ""
    if own_words:
        return own_words
    course = course_of(decision)
    goal = aim(decision)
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
    # A proviso says what aiming at one quantity alone leaves out, so an objective of several parts gets none.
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
    """The objective as words that can follow "the chance of", such as "keeping mating success at 95% or more"."""
    now = decision.scenarios[0]
    aims = []
    for part, found in zip(decision.objective.parts, (now.value, *now.also), strict=True):
        target = f"{stated(part.target, found.unit)} {unit_of(found.unit)}".strip()
        aims.append(f"{found.label} at {target} or {'more' if part.goal == 'at_least' else 'less'}")
    return f"keeping {listed(aims)}"


def lever_at(lever: Lever, value: float) -> str:
    """A setting of a lever with its unit, such as "22 animals" or "30%"."""
    figure = stated(value, lever.unit) if lever.unit == PROPORTION else number(value)
    return f"{figure} {unit_of(lever.unit)}".strip()
