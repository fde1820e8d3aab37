"""What the report says that fear does to the seasonal population, and what to do about it."""

import math
from collections.abc import Callable
from enum import Enum, auto

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.description.decisions import Objective
from allee.models.shared.formatting import listed
from allee.models.systems.fear import evidence, grid
from allee.models.systems.fear.design import Design
from allee.models.systems.fear.evidence import RULED_OUT, SUPPORTED, UNKNOWN
from allee.models.systems.fear.mapping import seasons_of
from allee.models.systems.fear.model import Fear
from allee.reports.sections.recommendation import course_of
from allee.reports.systems.fear.costs import differences
from allee.reports.wording.phrases import best, phrase, spoken, stated, value
from allee.reports.wording.rounding import whole


class _Effect(Enum):
    """What is known of fear's effect on the risk of extinction."""

    NOT_SHOWN = auto()  # the experiment shows no effect of the treatments that stand for fear
    NOT_MEASURED = auto()
    RAISES = auto()
    LOWERS = auto()
    UNSETTLED = auto()


_EFFECTS = {
    _Effect.NOT_SHOWN: "The data do not show that fear changes this risk.",
    _Effect.NOT_MEASURED: "This run did not measure how sure the difference is.",
    _Effect.RAISES: "Fear raises the risk here.",
    _Effect.LOWERS: "Fear lowers the risk here, as it can where fast growth would overshoot a small habitat.",
    _Effect.UNSETTLED: "Whether fear raises or lowers it is not settled.",
}
_NEXT_STEPS = {
    SUPPORTED: "Shield small populations from predators first, even from those that kill none. To learn how many "
    "animals to start with, state the highest risk of extinction that you accept.",
    RULED_OUT: "Give small populations no more shelter from fear than large ones.",
    UNKNOWN: "Base no protection of small populations on fear alone until that is settled.",
}


def premise(model: Fear, design: Design) -> str:
    """What the first screen takes for granted. It speaks of the population only if there is a target to advise on."""
    if model.target is None:
        return f"This covers densities from {stated(design.ends[0])} to {stated(design.ends[1])} only."
    strength = "as tested" if model.fear_level == 1 else f"at {model.fear_level:.0%} strength"
    return f"This assumes habitat for {_size(model, 'carrying_capacity')}, and fear continuing {strength}."


def extinction(fit: FitResult, model: Fear, design: Design) -> str:
    """The paragraph on the risk of extinction, with fear and without."""
    seasons = seasons_of(model, design)
    roles = ((seasons.non_breeding, "non-breeding"), (seasons.breeding, "breeding"))
    fears = listed([f"“{design.labels[arm]}” in the {season} season" for arm, season in roles if arm is not None])
    calm = best(fit, "extinction_risk_without_fear")
    without = value(calm)
    if calm.lower > 0 or calm.upper > 3 / model.runs:  # otherwise the interval is all below what the runs can show
        without = spoken(calm, fit.options.interval)
    effect = _EFFECTS[_effect_on_risk(fit, model, design)]
    return (
        f"For a population that starts at {_size(model, 'initial_size')} in habitat for "
        f"{_size(model, 'carrying_capacity')}, the risk of extinction within {model.horizon} generations is "
        f"{phrase(fit, 'extinction_risk')} with fear, and {without} without. {effect} Here, fear means {fears}."
    )


def stability(fit: FitResult, model: Fear) -> str:
    """The paragraph on the growth rates at which numbers begin to cycle."""
    calm = best(fit, "instability_without_fear")
    afraid = best(fit, "instability_before_fear")
    if math.isnan(calm.estimate) or math.isnan(afraid.estimate):
        return "Fear's effect on booms and busts cannot be given, since with it or without it they never begin."
    text = (
        f"Numbers begin to boom and bust once the growth rate passes {value(calm)} without fear, or "
        f"{phrase(fit, 'instability_before_fear')} with it. The rate assumed here is "
        f"{model.typical('growth_rate'):.3g}."
    )
    if model.mapping == "fecundity":
        return text
    realised = value(best(fit, "instability_realised"))
    return f"{text} Those are rates before fear acts: measured after it, booms and busts begin at {realised}."


def across_grid(fit: FitResult, model: Fear, design: Design) -> str:
    """A sentence on how many cells of the grid have a risk that fear changes by more than two errors of simulation."""
    cells = grid.stored(fit.findings.arrays)
    if not _is_established(fit, model, design):
        return "The data do not show that fear changes the risk of extinction; the differences drawn may be chance."
    if fit.draws().is_point:
        return "These risks are for the best estimate alone, with no measure of how sure they are."
    raised = int((cells["difference_lower"] > 2 * cells["simulation_error"]).sum())
    lowered = int((cells["difference_upper"] < -2 * cells["simulation_error"]).sum())
    return f"Of these {len(cells)} populations, fear clearly raises the risk in {raised} and lowers it in {lowered}."


def baseline(model: Fear) -> str:
    """What the scenario with nothing changed is called."""
    return f"Keep the starting number at {_size(model, 'initial_size')}"


def orders(model: Fear) -> dict[str, Callable[[float], str]]:
    """For each lever, a function that words the order to move it to a value."""

    def shelter(level: float) -> str:
        if level >= model.fear_level:
            return "Give the animals no more shelter than now."
        if level == 0:
            return "Keep predators away altogether."
        cut = math.ceil(round(100 * (1 - level / model.fear_level), 6))  # up, so that it is still enough
        return f"Give enough shelter to cut the cost of fear by {cut}%."

    start = _size(model, "initial_size")
    habitat = _size(model, "carrying_capacity")
    return {
        "initial_size": lambda size: f"Start with {size:,.0f} animals instead of {start}.",
        "carrying_capacity": lambda size: f"Enlarge the habitat to hold {size:,.0f} animals instead of {habitat}.",
        "fear_level": shelter,
    }


def recommend(fit: FitResult, model: Fear, design: Design, decision: Decision) -> str:
    """The action that meets the target, or "" for an objective of the user's own."""
    course = course_of(decision)
    target = decision.objective.target
    if decision.objective != Objective("extinction_risk", "at_most", target):
        return ""
    goal = f"keeping the {model.horizon}-generation risk of extinction to {stated(target, 'proportion')} or less"
    if course.status == "met":
        return f"{baseline(model)}. The chance of {goal} is {course.now}."
    if course.status != "needed" or course.action is None:
        return f"Rely on no one action: none tried is enough. The chance of {goal} is at best {course.after}."
    setting = course.action.lever.setting
    text = f"{orders(model)[setting](course.action.value)} "
    text += f"That raises from {course.now} to {course.after} the chance of {goal}."
    if setting == "fear_level" and not _is_established(fit, model, design):
        return f"{text} {_EFFECTS[_Effect.NOT_SHOWN]}"
    return text


def next_step(fit: FitResult, model: Fear, design: Design) -> str:
    """What to do where there is no target, and so no decision to make."""
    verdict = fit.findings.verdicts["allee_effect"]
    if model.target is not None:
        return ""  # the next step is the decision
    if verdict == SUPPORTED and _effect_on_risk(fit, model, design) is _Effect.LOWERS:
        return "Do not assume that keeping predators away would help: here, fear lowers the risk of extinction."
    if verdict == UNKNOWN and fit.findings.verdicts["fear_effect"] == SUPPORTED:
        return "Allow for a cost of fear, which is clear, but do not assume that it is worse in small populations."
    return _NEXT_STEPS[verdict]


def _effect_on_risk(fit: FitResult, model: Fear, design: Design) -> _Effect:
    """Fear changes the risk if the interval of the difference clears 0 by two errors of simulation."""
    if not _is_established(fit, model, design):
        return _Effect.NOT_SHOWN
    added = best(fit, "extinction_risk_difference")
    if math.isnan(added.lower) or not fit.can_advise:
        return _Effect.NOT_MEASURED
    margin = 2 * best(fit, "extinction_risk_difference_simulation_error").estimate
    if added.lower > margin:
        return _Effect.RAISES
    if added.upper < -margin:
        return _Effect.LOWERS
    return _Effect.UNSETTLED


def _size(model: Fear, name: str) -> str:
    """The setting `name` as a whole number of animals. A distribution is given as "about" its median."""
    size = whole(model.typical(name))
    return f"about {size}" if isinstance(getattr(model, name), str) else size


def _is_established(fit: FitResult, model: Fear, design: Design) -> bool:
    """Whether a treatment that stands for fear in the population model was shown to have any effect."""
    relative = fit.findings.tables[evidence.RELATIVE]
    shown = {*differences(fit, design)["treatment"], *relative["treatment"][relative["verdict"] == SUPPORTED]}
    return any(design.labels[arm] in shown for arm in seasons_of(model, design).arms)
