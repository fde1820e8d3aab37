"""What the report says about a prey population in the field, and what to do for it."""

import math
from collections.abc import Callable

import numpy as np

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.shared.formatting import number
from allee.models.systems.functional_response import dynamics as d
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.quantities import REGIMES
from allee.models.systems.functional_response.settings import Settings
from allee.reports.sections.recommendation import course_of
from allee.reports.wording.phrases import best, phrase, stated, value
from allee.reports.wording.rounding import share_up

_OUTCOMES = {
    d.STRONG: "there is a threshold below which the prey die out",
    d.WEAK: "the prey grow slowly when scarce, but have no threshold to fall below",
    d.PIT: "the prey can be trapped at a low density without dying out",
    d.COLLAPSE: "the prey decline whatever their density",
    d.NONE: "the prey grow fastest when scarce, and have no threshold to fall below",
}
_MENTIONED = 0.05


def outlook(curves: Curves, with_chances: bool) -> str:
    """One sentence. It gives no figure, which would compete with the chance in the recommendation."""
    regime, share = next(iter(_regimes(curves).items()))
    if not with_chances:
        return f"With these predators, the best estimate is that {_OUTCOMES[regime]}."
    if share <= 0.5:
        return f"With these predators, the likeliest of several outcomes is that {_OUTCOMES[regime]}."
    return f"With these predators, it is {'very likely' if share >= 0.95 else 'likely'} that {_OUTCOMES[regime]}."


def details(fit: FitResult, curves: Curves, with_chances: bool) -> list[str]:
    regimes, sentences = _regimes(curves), []
    if with_chances:
        sentences += [f"The chance that {_OUTCOMES[r]} is {value(best(fit, REGIMES[r][0]))}." for r in regimes]
    if d.STRONG in regimes:
        sentences.append(f"If there is a threshold, it lies {_where(fit, 'extinction_threshold')}.")
    if d.PIT in regimes:
        sentences.append(
            f"If the prey are trapped, in what is called a predator pit, they stay {_where(fit, 'predator_pit')}. "
            f"The threshold for escaping it lies {_where(fit, 'escape_threshold')}."
        )
    if curves.model.current_density is not None and fit.can_advise:
        sentences.append(_break_even(fit, curves.model))
    return [" ".join(sentences)] if sentences else []


def key_figures(curves: Curves) -> list[str]:
    if not curves.model.has_population:
        return []
    names = {d.STRONG: ["extinction_threshold"], d.PIT: ["predator_pit", "escape_threshold"]}
    return names.get(next(iter(_regimes(curves))), [])


def baseline(model: Settings) -> str:
    return "Keep to the present plan" if model.predators_removed or model.released else "Leave the predators alone"


def actions(model: Settings) -> dict[str, Callable[[float], str]]:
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
    objective, course = decision.objective, course_of(decision)
    if (
        (objective.quantity, objective.goal) != ("long_run_density", "at_least")
        or objective.also
        or not decision.actions
    ):
        return ""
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
    regime = d.equilibria(curves.field())[:, 0]
    shares = {code: float(np.mean(regime == code)) for code in REGIMES}
    return {code: shares[code] for code in sorted(shares, key=lambda code: -shares[code]) if shares[code] >= _MENTIONED}


def _where(fit: FitResult, name: str) -> str:
    found = best(fit, name)
    if math.isfinite(found.estimate):
        return f"at a density of {phrase(fit, name, unit=False)}"
    if math.isinf(found.estimate) or math.isinf(found.lower):
        return "beyond any density that the habitat supports, at the best estimate"
    if math.isinf(found.upper):
        return f"above a density of {number(found.lower, 2)}"
    return f"between densities of {number(found.lower, 2)} and {number(found.upper, 2)}"


def _break_even(fit: FitResult, model: Settings) -> str:
    needed = best(fit, "predator_removal_needed")
    now = "the density after the release" if model.released else "today's density"
    if not needed.estimate:
        return f"At the best estimate, no threshold lies above {now}."
    return (
        f"Removing {value(needed)} of the {'remaining ' if model.predators_removed else ''}predators would only just "
        f"leave {now} clear of any threshold. That break-even figure has no margin for error, so do not act on it."
    )
