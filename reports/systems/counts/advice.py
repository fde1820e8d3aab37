"""What to do: the order for each lever, and the recommendation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from allee.inference.decisions.scenarios import Decision
from allee.models.description.decisions import Objective
from allee.models.shared.formatting import counted_as
from allee.models.shared.regression.covariates import Term
from allee.models.systems.counts.forecast import RELEASE
from allee.models.systems.counts.model import Counts
from allee.models.systems.counts.rows import YEAR, counted
from allee.reports.sections.recommendation import Course, course_of
from allee.reports.systems.counts.population import PopulationStory
from allee.reports.wording.phrases import stated
from allee.reports.wording.rounding import rounded

_ROUGH = 1.25  # the ratio of two releases
_RECENT = 10  # years
_DEPLETED = 0.75  # recent numbers, as a share of the usual
_NO_LEVEL = "Choose a level of loss that suits these counts, and have the analysis run again."
_GONE = "Confirm that none is left, and find out why it died out before any reintroduction."


def baseline(model: Counts) -> str:
    return "Keep to the present plan" if model.released or model.removed or model.at else "Release no animals"


def actions(one: PopulationStory) -> dict[str, Callable[[float], str]]:
    covariates = {f"at[{term.header}]": partial(_manage, term) for term in one.structure.terms}
    return {"released": partial(_release, one.model), "removed": _remove, **covariates}


def recommend(every: Sequence[PopulationStory], decision: Decision) -> str:
    """For the objective that one population stays at the quasi-extinction level or above."""
    aims = [Objective(each.named("lowest_size"), "at_least", each.model.quasi_extinction) for each in every]
    if decision.objective not in aims:
        return ""
    one = every[aims.index(decision.objective)]
    if not one.is_assessed and len(every) == 1:
        return next_step(every)
    removals_first = sorted(decision.actions, key=lambda action: action.lever.setting != "removed")
    course = course_of(replace(decision, actions=tuple(removals_first)))
    if not one.is_assessed:
        sentences = [f"Check the counts of {one.label}, whose risk could not be assessed."]
    elif course.status == "met":
        sentences = _if_met(one, course, decision)
    elif course.status == "needed":
        sentences = [*_if_needed(one, course, decision), _why_act(one, decision.risk_tolerance)]
    else:
        sentences = _if_unreachable(one, course, decision)
    worst = every[0]
    if worst.is_assessed and (worst.risk > one.risk or not one.is_assessed) and worst.risk > decision.risk_tolerance:
        urgent = _for_the_worst(worst, decision)
        sentences = [urgent, *sentences] if course.status == "met" else [*sentences, urgent]
    return " ".join(filter(None, sentences))


def next_step(every: Sequence[PopulationStory]) -> str:
    """Without a decision, the fit's own figures say what the population at most risk needs."""
    one, accepted = every[0], stated(every[0].model.risk_tolerance, "proportion")
    if not one.is_assessed:
        return _GONE if one.last_seen else _NO_LEVEL
    needed = one.best("release_needed").estimate
    if one.risk <= one.model.risk_tolerance:
        return f"{baseline(one.model)}, and keep counting. The risk is within the {accepted} that is accepted."
    if math.isinf(needed):
        return f"Do not rely on a release: none that was tried brings the risk down to {accepted}."
    order = _release(one.model, needed, one.label)
    return f"{order} That cuts the risk to {accepted}. {_why_act(one, one.model.risk_tolerance)}".strip()


def proviso(one: PopulationStory, every: Sequence[PopulationStory]) -> str:
    """What advice on another target for one population leaves out."""
    sentences = ["That would be a reintroduction, into the conditions in which it died out."] if one.last_seen else []
    if len(every) > 1:
        sentences.append(f"That is for {one.label} alone.")
    if every[0].risk > one.risk:
        sentences.append(f"{every[0].label} is at greater risk.")
    return " ".join(sentences)


def release_range(one: PopulationStory) -> str:
    """Where risk falls so slowly with the release that another seed could move the advice, the range that would do."""
    if RELEASE not in one.fit.findings.tables:
        return ""
    fewest, most = one.fit.findings.tables[RELEASE][["fewest", "most"]].iloc[one.n]
    if most <= _ROUGH * fewest + 2:
        return ""
    return f"{fewest:,.0f} to {most:,.0f}" if most < math.inf else f"{fewest:,.0f} upwards"


def _if_met(one: PopulationStory, course: Course, decision: Decision) -> list[str]:
    if one.label:
        return [f"{baseline(one.model)} for {one.label}, whose risk is acceptable."]
    sentences = [
        f"{baseline(one.model)}, and keep counting. The risk is within the {course.accepted} that is accepted."
    ]
    if one.either_way and one.either_way[0] > decision.risk_tolerance:
        sentences.append(f"If there is an Allee effect, though, it is {one.chance(one.either_way[0])}.")
    return sentences


def _if_needed(one: PopulationStory, course: Course, decision: Decision) -> list[str]:
    assert course.action
    lever, value, whose = (
        course.action.lever,
        course.action.value,
        f"the risk to {one.label}" if one.label else "the risk",
    )
    if lever.setting != "released":
        return [actions(one)[lever.setting](value), f"That cuts {whose} to {course.missed_after}."]
    order, result = _release(one.model, value, one.label), f"That cuts its risk to {course.missed_after}."
    if one.size < one.threshold < one.size + value:
        result = f"That takes it far enough past the threshold to cut the risk to {course.missed_after}."
    if decision.risk_tolerance == one.model.risk_tolerance and (ends := release_range(one)):
        rough = "" if one.label else f"Anything from {ends} does nearly the same."
        return [_release(one.model, value, one.label, is_rough=True), result, rough]
    return [order, result, "No larger release was tried." if value == lever.furthest else ""]


def _if_unreachable(one: PopulationStory, course: Course, decision: Decision) -> list[str]:
    where = f" for {one.label}" if one.label else ""
    tried = one.model.levers(one.fit.data)[0].furthest
    others = ", nor any other single change," if len(decision.actions) > 1 else ""
    limit = f"No release of up to {tried:,.0f} animals{others} brings the risk down to {course.accepted}."
    if reason := _why_act(one, decision.risk_tolerance):
        return [f"Keep counting, and look for ways to guard against bad years{where}.", limit, reason]
    return [f"Find and tackle the cause of the decline{where}.", limit]


def _for_the_worst(worst: PopulationStory, decision: Decision) -> str:
    needed = worst.best("release_needed").estimate
    if decision.risk_tolerance != worst.model.risk_tolerance or needed <= worst.model.released:
        return f"Attend first to {worst.label}, which is most at risk."
    if math.isinf(needed):
        return f"Attend first to {worst.label}, which is most at risk and which no release alone would secure."
    return f"Attend first to {worst.label}, which is most at risk and needs a release of {needed:,.0f}."


def _why_act(one: PopulationStory, tolerance: float) -> str:
    """Why a population that looks safe is at risk all the same. It is empty for one in plain decline."""
    if one.best("extinction_risk").estimate <= tolerance:
        return "The population may well be safe already, but the counts cannot rule out a lasting decline."
    years = counted(one.rows)[:, YEAR]
    recent = years >= min(years[-1] - _RECENT, years[years < years[-1]].max())
    logs = np.log(one.counts + one.structure.floor)
    is_falling = (years[recent] - years[recent].mean()) @ logs[recent] < 0
    if is_falling or logs[recent].mean() < logs.mean() + math.log(_DEPLETED):
        return ""
    if one.size < one.model.quasi_extinction:
        return "Numbers have not fallen lately, but they are already too low."
    if one.model.removed:
        return "Numbers have not fallen lately, but the planned removals add to the risk."
    return "Numbers have not fallen lately, but a run of bad years could bring them down."


def _release(model: Counts, released: float, label: str = "", is_rough: bool = False) -> str:
    animals = counted_as(round(released), "animal") + (f" into {label}" if label else "")
    when = f"a year for {model.release_years} years, starting now" if model.release_years > 1 else "now"
    planned = f", in place of the {stated(model.released)} planned" if model.released else ""
    return f"Release about {animals} {when}{planned}." if is_rough else f"Release {animals} {when}{planned}."


def _remove(removed: float) -> str:
    return f"Cut removals to {counted_as(round(removed), 'animal')} a year." if removed else "Stop the removals."


def _manage(term: Term, value: float) -> str:
    if term.is_number:
        return f"Bring the average of {term.header} to {rounded(value)}, if it can be managed."
    return f"Keep up {term.header} every year." if value else f"Put an end to {term.header}, if it can be managed."
