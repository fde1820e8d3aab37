"""What the report says about a prey population in the field, and what to do for it."""

import math
from collections.abc import Callable

import numpy as np

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.shared.formatting import number
from allee.models.systems.functional_response import dynamics
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.quantities import REGIMES
from allee.models.systems.functional_response.settings import Settings
from allee.reports.sections.recommendation import course_of
from allee.reports.wording.phrases import best, phrase, stated, value
from allee.reports.wording.rounding import share_up

_OUTCOMES = {
    dynamics.STRONG: "there is a threshold below which the prey die out",
    dynamics.WEAK: "the prey grow slowly when scarce, but have no threshold to fall below",
    dynamics.PIT: "the prey can be trapped at a low density without dying out",
    dynamics.COLLAPSE: "the prey decline whatever their density",
    dynamics.NONE: "the prey grow fastest when scarce, and have no threshold to fall below",
}
_KEY_FIGURES = {dynamics.STRONG: ["extinction_threshold"], dynamics.PIT: ["predator_pit", "escape_threshold"]}
_MENTIONED = 0.05  # the least chance of a regime that is worth a mention


def outlook(curves: Curves, with_chances: bool) -> str:
    """A sentence on the likeliest regime. It gives no figure, which would compete with that of the recommendation."""
    regime, share = next(iter(_regimes(curves).items()))
    if not with_chances:
        return f"With these predators, the best estimate is that {_OUTCOMES[regime]}."
    if share <= 0.5:
        return f"With these predators, the likeliest of several outcomes is that {_OUTCOMES[regime]}."
    likely = "very likely" if share >= 0.95 else "likely"
    return f"With these predators, it is {likely} that {_OUTCOMES[regime]}."


def details(fit: FitResult, curves: Curves, with_chances: bool) -> list[str]:
    """A paragraph on the chance of each regime and where its thresholds lie, or none if there is nothing to say."""
    regimes = _regimes(curves)
    sentences = []
    if with_chances:
        for regime in regimes:
            name, _ = REGIMES[regime]
            sentences.append(f"The chance that {_OUTCOMES[regime]} is {value(best(fit, name))}.")
    if dynamics.STRONG in regimes:
        sentences.append(f"If there is a threshold, it lies {_where(fit, 'extinction_threshold')}.")
    if dynamics.PIT in regimes:
        sentences.append(
            f"If the prey are trapped, in what is called a predator pit, they stay {_where(fit, 'predator_pit')}. "
            f"The threshold for escaping it lies {_where(fit, 'escape_threshold')}."
        )
    if curves.model.current_density is not None and fit.can_advise:
        sentences.append(_break_even(fit, curves.model))
    return [" ".join(sentences)] if sentences else []


def key_figures(curves: Curves) -> list[str]:
    """The names of the thresholds that the likeliest regime has."""
    if not curves.model.has_population:
        return []
    likeliest = next(iter(_regimes(curves)))
    return _KEY_FIGURES.get(likeliest, [])


def baseline(model: Settings) -> str:
    """What the scenario with nothing changed is called."""
    return "Keep to the present plan" if model.predators_removed or model.released else "Leave the predators alone"


def actions(model: Settings) -> dict[str, Callable[[float], str]]:
    """For each lever, a function that words the order to move it to a value."""

    def remove(share: float) -> str:
        if share == 1:
            return "Remove all the predators, and keep them away."
        total = " in all" if model.predators_removed else ""
        return f"Remove {share_up(share)} of the predators{total}, and keep them away."

    def release(density: float) -> str:
        total = " in all" if model.released else ""
        return f"Release enough prey now to raise their density by {number(density)}{total}."

    return {"predators_removed": remove, "released": release}


def recommend(model: Settings, in_doubt: bool, decision: Decision) -> str:
    """The action that brings the prey to their target density, or "" for an objective of the user's own."""
    objective = decision.objective
    is_usual = objective.quantity == "long_run_density" and objective.goal == "at_least" and not objective.also
    if not is_usual or not decision.actions:
        return ""
    course = course_of(decision)
    chance = f"chance that the prey settle at a density of {stated(objective.target)} or more"
    if course.status == "met":
        text = f"{baseline(model)}. The {chance} is {course.now}, and {course.wanted} is required."
    elif course.status == "needed" and course.action:
        order = actions(model)[course.action.lever.setting](course.action.value)
        text = f"{order} That raises the {chance} from {course.now} to {course.after}."
    else:
        text = (
            "Lower the target, or combine actions. With every predator removed, or with the largest release tried, "
            f"the {chance} is at best {course.after}."
        )
    return f"{text} Review this once the doubt is settled." if in_doubt else text


def _regimes(curves: Curves) -> dict[int, float]:
    """The share of draws in each regime worth a mention, the likeliest first. A single estimate has one regime."""
    regime = dynamics.equilibria(curves.field())[:, 0]
    shares = {code: float(np.mean(regime == code)) for code in REGIMES}
    likeliest_first = sorted(shares, key=lambda code: -shares[code])
    return {code: shares[code] for code in likeliest_first if shares[code] >= _MENTIONED}


def _where(fit: FitResult, name: str) -> str:
    """Where the equilibrium `name` lies, to follow "it lies". With no finite estimate, its interval is given."""
    found = best(fit, name)
    if math.isfinite(found.estimate):
        return f"at a density of {phrase(fit, name, unit=False)}"
    if math.isinf(found.estimate) or math.isinf(found.lower):
        return "beyond any density that the habitat supports, at the best estimate"
    if math.isinf(found.upper):
        return f"above a density of {number(found.lower, 2)}"
    return f"between densities of {number(found.lower, 2)} and {number(found.upper, 2)}"


def _break_even(fit: FitResult, model: Settings) -> str:
    """The sentences on the share of predators whose removal would only just clear any threshold."""
    needed = best(fit, "predator_removal_needed")
    now = "the density after the release" if model.released else "today's density"
    if not needed.estimate:
        return f"At the best estimate, no threshold lies above {now}."
    predators = "remaining predators" if model.predators_removed else "predators"
    return (
        f"Removing {value(needed)} of the {predators} would only just "
        f"leave {now} clear of any threshold. That break-even figure has no margin for error, so do not act on it."
    )
