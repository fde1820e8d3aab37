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
from allee.models.systems.counts.management import smallest_population
from allee.models.systems.counts.model import Counts
from allee.models.systems.counts.outlook import largest_release
from allee.models.systems.counts.rows import YEAR, counted
from allee.reports.sections.recommendation import Course, course_of
from allee.reports.systems.counts import premise
from allee.reports.systems.counts.population import PopulationStory
from allee.reports.wording.phrases import stated
from allee.reports.wording.rounding import rounded

_ROUGH = 1.25  # the ratio of two releases
_RECENT = 10  # years
_DEPLETED = 0.75  # recent numbers, as a share of the usual
_NO_LEVEL = "Choose a level of loss that suits these counts, and have the analysis run again."
_GONE = "Confirm that none is left, and find out why it died out before any reintroduction."


def baseline(one: PopulationStory) -> str:
    """What the scenario with nothing changed is called."""
    model = one.model
    if model.released or model.removed or model.at:
        return "Keep to the present plan"
    return "Take no new action" if one.is_index else "Release no animals"


def actions(one: PopulationStory) -> dict[str, Callable[[float], str]]:
    """By the setting of each lever, the order to move it to a value."""
    covariates = {f"at[{term.header}]": partial(_manage, term) for term in one.structure.terms}
    return {"released": partial(_release, one.model), "removed": partial(_remove, one), **covariates}


def recommend(every: Sequence[PopulationStory], decision: Decision) -> str:
    """The advice, if the objective is that one population stays at the quasi-extinction level or above; else ""."""
    aims = [Objective(each.named("lowest_size"), "at_least", each.model.quasi_extinction) for each in every]
    if decision.objective not in aims:
        return ""
    one = every[aims.index(decision.objective)]
    if not one.is_assessed and len(every) == 1:
        return next_step(every)
    removals_first = sorted(decision.actions, key=lambda action: action.lever.setting != "removed")
    course = course_of(replace(decision, actions=tuple(removals_first)))
    sentences = _for_one(one, course, decision)

    worst = every[0]
    is_another_worse = worst.is_assessed and (worst.risk > one.risk or not one.is_assessed)
    if is_another_worse and worst.risk > decision.risk_tolerance:
        place = 0 if course.status == "met" else len(sentences)
        sentences.insert(place, _for_the_worst(worst, decision))
    sentences.append(premise.others_depending(every, one, decision.risk_tolerance))
    return " ".join(filter(None, sentences))


def next_step(every: Sequence[PopulationStory]) -> str:
    """The advice where there is no decision: what the fit's own figures say that the population at most risk needs."""
    one = every[0]
    tolerance = one.model.risk_tolerance
    accepted = stated(tolerance, "proportion")
    if not one.is_assessed:
        return _GONE if one.last_seen else _NO_LEVEL
    if one.risk <= tolerance:
        sentences = [_within_tolerance(one, accepted), premise.dependence(one, {}, tolerance)]
    elif one.is_index:
        sentences = _without_releases(one, tolerance)
    elif math.isinf(one.release_needed):
        sentences = [f"Do not rely on a release: none that was tried brings the risk down to {accepted}."]
    else:
        sentences = [
            _release(one.model, one.release_needed, one.label),
            f"That cuts the risk to {accepted}.",
            premise.dependence(one, {"released": one.release_needed}, tolerance) or _why_act(one, tolerance),
        ]
    return " ".join(filter(None, sentences))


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


def _for_one(one: PopulationStory, course: Course, decision: Decision) -> list[str]:
    """The sentences of advice for the population that the decision is about. Some may be empty."""
    if not one.is_assessed:
        return [f"Check the counts of {one.label}, whose risk could not be assessed."]
    if course.status == "met":
        return _if_met(one, course, decision)
    if course.status == "needed":
        assert course.action
        action = course.action.lever.changes(course.action.value)
        # The first screen has room for one reason, and a treatment that must go on matters more.
        reason = premise.dependence(one, action, decision.risk_tolerance) or _why_act(one, decision.risk_tolerance)
        return [*_if_needed(one, course, decision), reason]
    if one.is_index:
        return _without_releases(one, decision.risk_tolerance)
    return _if_unreachable(one, course, decision)


def _if_met(one: PopulationStory, course: Course, decision: Decision) -> list[str]:
    dependence = premise.dependence(one, {}, decision.risk_tolerance)
    if one.label:
        return [f"{baseline(one)} for {one.label}, whose risk is acceptable.", dependence]
    sentences = [_within_tolerance(one, course.accepted)]
    if one.either_way and one.either_way[0] > decision.risk_tolerance:
        sentences.append(f"If there is an Allee effect, though, it is {one.chance(one.either_way[0])}.")
    return [*sentences, dependence]


def _within_tolerance(one: PopulationStory, accepted: str) -> str:
    return f"{baseline(one)}, and keep counting. The risk is within the {accepted} that is accepted."


def _if_needed(one: PopulationStory, course: Course, decision: Decision) -> list[str]:
    assert course.action
    lever = course.action.lever
    value = course.action.value
    if lever.setting != "released":
        whose = f"the risk to {one.label}" if one.label else "the risk"
        return [actions(one)[lever.setting](value), f"That cuts {whose} to {course.missed_after}."]

    result = f"That cuts its risk to {course.missed_after}."
    if one.size < one.threshold < one.size + value:
        result = f"That takes it far enough past the threshold to cut the risk to {course.missed_after}."
    ends = release_range(one)
    if ends and decision.risk_tolerance == one.model.risk_tolerance:
        rough = "" if one.label else f"Anything from {ends} does nearly the same."
        return [_release(one.model, value, one.label, is_rough=True), result, rough]
    limit = "No larger release was tried." if value == lever.furthest else ""
    return [_release(one.model, value, one.label), result, limit]


def _if_unreachable(one: PopulationStory, course: Course, decision: Decision) -> list[str]:
    tried = max(largest_release(one.model, one.structure, smallest_population(one.fit.data)), one.model.released)
    others = ", nor any other single change," if len(decision.actions) > 1 else ""
    order, *reason = _without_releases(one, decision.risk_tolerance)
    return [
        order,
        f"No release of up to {tried:,.0f} animals{others} brings the risk down to {course.accepted}.",
        *reason,
    ]


def _without_releases(one: PopulationStory, tolerance: float) -> list[str]:
    """The order, and any reason for it, where the risk is too high and no release can be advised."""
    where = f" for {one.label}" if one.label else ""
    reason = _why_act(one, tolerance)
    if reason:
        return [f"Keep counting, and look for ways to guard against bad years{where}.", reason]
    return [f"Find and tackle the cause of the decline{where}."]


def _for_the_worst(worst: PopulationStory, decision: Decision) -> str:
    """For the population most at risk, where the decision is about another."""
    needed = worst.release_needed
    text = f"Attend first to {worst.label}, which is most at risk"
    if worst.is_index or decision.risk_tolerance != worst.model.risk_tolerance or needed <= worst.model.released:
        return f"{text}."
    if math.isinf(needed):
        return f"{text} and which no release alone would secure."
    return f"{text} and needs a release of {needed:,.0f}."


def _why_act(one: PopulationStory, tolerance: float) -> str:
    """Why a population that looks safe is at risk all the same. It is empty if its decline speaks for itself."""
    # Advice rests on the risk over all draws. This is the risk in the median draw, and if that is acceptable, the
    # advice comes from the gloomier draws alone. That is worth saying even of a population that has declined.
    if one.best("extinction_risk").estimate <= tolerance:
        return "The population may well be safe already, but the counts cannot rule out a lasting decline."
    if _has_declined(one):
        return ""
    if one.size < one.model.quasi_extinction:
        return "Numbers have not fallen lately, but they are already too low."
    if one.model.removed:
        return "Numbers have not fallen lately, but the planned removals add to the risk."
    return "Numbers have not fallen lately, but a run of bad years could bring them down."


def _has_declined(one: PopulationStory) -> bool:
    """Whether the recent counts slope downwards, or lie well below the usual ones."""
    years = counted(one.rows)[:, YEAR]
    previous_year = years[years < years[-1]].max()  # so that at least two years count as recent
    is_recent = years >= min(years[-1] - _RECENT, previous_year)
    logs = np.log(one.counts + one.structure.floor)
    is_falling = (years[is_recent] - years[is_recent].mean()) @ logs[is_recent] < 0
    return bool(is_falling or logs[is_recent].mean() < logs.mean() + math.log(_DEPLETED))


def _release(model: Counts, released: float, label: str = "", is_rough: bool = False) -> str:
    about = "about " if is_rough else ""
    into = f" into {label}" if label else ""
    when = f"a year for {model.release_years} years, starting now" if model.release_years > 1 else "now"
    planned = f", in place of the {stated(model.released)} planned" if model.released else ""
    return f"Release {about}{counted_as(round(released), 'animal')}{into} {when}{planned}."


def _remove(one: PopulationStory, removed: float) -> str:
    if not removed:
        return "Stop the removals."
    amount = rounded(removed) if one.is_index else counted_as(round(removed), "animal")
    return f"Cut removals to {amount} a year."


def _manage(term: Term, value: float) -> str:
    if term.is_number:
        return f"Bring the average of {term.header} to {rounded(value)}, if it can be managed."
    return f"Keep up {term.header} every year." if value else f"Put an end to {term.header}, if it can be managed."
