"""What the report says about a sex-selective harvest."""

import math
from functools import partial

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.shared.formatting import chance, counted_as
from allee.models.systems.harvest.model import Harvest
from allee.reports.rendering.blocks import Chart
from allee.reports.sections.recommendation import course_of
from allee.reports.story import Story
from allee.reports.systems.harvest import outcomes
from allee.reports.systems.harvest.outcomes import (
    Ending,
    Sustainable,
    allow_the_same,
    has_risk,
    mates_run_short,
    safe_quota,
)
from allee.reports.systems.mating import story as mating
from allee.reports.wording.phrases import best, phrase, stated, value
from allee.reports.wording.rounding import change, share

_OPENINGS = {
    Sustainable.YES: "Yes",
    Sustainable.PROBABLY: "Probably",
    Sustainable.NOT_SAFELY: "Not safely",
    Sustainable.PROBABLY_NOT: "Probably not",
    Sustainable.NO: "No",
}
_ENDINGS = {
    Ending.AT_CEILING: "ends at the ceiling that was assumed for its range",
    Ending.LOST: "is all but lost",
    Ending.UNCHANGED: "ends at about today's size",
    Ending.CHANGED: "ends {difference} than today",
}


def story(fit: FitResult) -> Story:
    """The report's words and figures for a fit of the harvest model."""
    model = fit.model
    assert isinstance(model, Harvest)
    quota = counted_as(model.quota, "bear")
    if model.borrowed_from:
        question = f"As an illustration only, is a quota of {quota} a year sustainable?"
    else:
        question = f"Is a quota of {quota} a year sustainable?"
    return Story(
        question=question,
        answer=[_answer(fit, model), _definitions(model), *_details(fit, model), _threshold(fit, model)],
        charts=partial(_charts, fit, model),
        key_figures=("current_size", "mating_success", "lowest_mating_success"),
        assumptions=[
            "The quota is filled every year, whatever the numbers, from bears of two and over that are not in a "
            "family group. If one sex runs out, the other does not make up for it.",
            "Today's bears have a stable age structure, scaled to the stated numbers of breeders. That makes "
            f"{phrase(fit, 'current_size')}, cubs aside. If there are fewer, the risk is higher.",
            "Each simulated future has its own vital rates, drawn independently of each other and kept throughout. "
            "Births and deaths vary by chance, but there are no good and bad years.",
            *mating.assumptions(model),
        ],
        limits=[
            f"The range is assumed to hold at most {stated(model.ceiling)} times today's number, with no "
            "crowding below that ceiling. If crowding sets in sooner, the risk is higher.",
            "A change in sea ice, or any other trend in the vital rates, is not in the model.",
        ],
        source=f"{mating.SOURCE}, with a projection of our own",
        baseline=f"Keep the quota at {model.quota:,}",
        actions={"quota": partial(_set_quota, model), "male_share": partial(_set_share, model)},
        recommend=partial(_recommend, fit, model),
        provisos={"population_ratio": _proviso(fit)},
        speaks_of_risk=True,
        premise=_premise(model),
    )


def _premise(model: Harvest) -> str:
    return (
        f"This takes {counted_as(round(model.males), 'mature male')} and {model.females:,.0f} free females today, and "
        "the same quota and vital rates every year."
    )


def _failure(model: Harvest) -> str:
    return "a decline or a shortage of mates" if model.mate_finding else "a decline"


def _answer(fit: FitResult, model: Harvest) -> str:
    outlook = _mates(fit) if mates_run_short(fit) else _total(fit, model)
    if not has_risk(fit):
        return f"The data cannot tell, because this analysis could not measure the risk. {outlook}"
    failed = outcomes.failures(fit)
    risk = float(failed.mean())
    opening = _OPENINGS[outcomes.sustainable(risk, model)]
    return (
        f"{opening}: if {_male_share(model.male_share)} of those taken are male, the risk of {_failure(model)} within "
        f"{counted_as(model.horizon, 'year')} is {chance(risk, len(failed))}. {outlook}"
    )


def _male_share(male_share: float) -> str:
    return "two thirds" if math.isclose(male_share, 2 / 3) else f"{100 * male_share:.3g}%"


def _mates(fit: FitResult) -> str:
    """When mates run short, on the best estimate."""
    years = best(fit, "years_to_low_success").estimate
    if math.isinf(years):
        return "On the best estimate, there are enough mates throughout."
    if years == 0:
        return "On the best estimate, mates are already too scarce."
    return f"On the best estimate, mates run short in year {math.ceil(years)}."


def _total(fit: FitResult, model: Harvest) -> str:
    """What becomes of the number of bears, on the best estimate."""
    difference = change(best(fit, "population_ratio").estimate, "smaller", "larger")
    ending = _ENDINGS[outcomes.ending(fit, model)].format(difference=difference)
    return f"On the best estimate, the population {ending}."


def _definitions(model: Harvest) -> str:
    text = f"A decline means ending below {stated(model.floor, 'proportion')} of today's number of bears."
    if not model.mate_finding:
        return f"{text} Every female is assumed to find a mate, however few males are left."
    target = stated(model.target, "proportion")
    return f"{text} A shortage of mates means a year in which fewer than {target} of females mate."


def _details(fit: FitResult, model: Harvest) -> list[str]:
    """What the answer left unsaid of the two ways to fail, and what a narrower view would have allowed."""
    if not model.mate_finding:
        return []
    outlook = _total(fit, model) if mates_run_short(fit) else _mates(fit)
    if not has_risk(fit):
        return [outlook]
    sentences = [
        outlook,
        f"The risk of a decline alone is {value(best(fit, 'probability_of_decline'))}.",
        f"A model that ignores mate finding puts it at {value(best(fit, 'probability_of_decline_ignoring_mates'))}.",
    ]
    for_the_total = best(fit, "largest_quota").estimate
    if not allow_the_same(for_the_total, safe_quota(fit)):
        accepted = stated(model.risk_tolerance, "proportion")
        sentences.append(
            f"Watching only the total would allow {_allowed(for_the_total)} at a risk of {accepted}, but a shortage of "
            "mates shows in the total only years later."
        )
    ignoring_mates = best(fit, "largest_quota_ignoring_mates").estimate
    if not allow_the_same(ignoring_mates, for_the_total):
        sentences.append(f"Ignoring mate finding would allow {_allowed(ignoring_mates)}.")
    return [" ".join(sentences)]


def _allowed(quota: float) -> str:
    """A largest quota in words. NaN means that none is safe."""
    if math.isinf(quota):
        return "any quota"
    return f"{counted_as(int(quota), 'bear')} a year" if quota > 0 else "no harvest"


def _threshold(fit: FitResult, model: Harvest) -> str:
    """The paragraph on growth without harvest, and on the Allee threshold."""
    if math.isinf(best(fit, "threshold_males").estimate):
        return "At these vital rates the population most likely declines at any size, so it has no Allee threshold."
    growth = best(fit, "growth_factor").estimate
    verb = "grow" if growth >= 1 else "shrink"
    text = f"Without harvest or crowding, the population would {verb} by about {share(abs(growth - 1))} a year."
    if not model.mate_finding:
        return f"{text} With mate finding ignored, it has no Allee threshold."
    return (
        f"{text} Its Allee threshold is {phrase(fit, 'threshold_males')} and {phrase(fit, 'threshold_females')} free "
        "to breed. Below that, too few mate for the population to hold its own, even unharvested."
    )


def _set_quota(model: Harvest, quota: float) -> str:
    if quota == 0:
        return "Close the harvest."
    return f"Cut the quota from {model.quota:,} to {counted_as(int(quota), 'bear')} a year."


def _set_share(model: Harvest, male_share: float) -> str:
    verb = "Raise" if male_share > model.male_share else "Cut"
    return (
        f"{verb} the share of males in the harvest from {_male_share(model.male_share)} to {_male_share(male_share)}."
    )


def _recommend(fit: FitResult, model: Harvest, decision: Decision) -> str:
    """The order, and the risk that it leaves. "" leaves another objective to the report's usual words."""
    if decision.objective != model.objective(fit.data):
        return ""
    course = course_of(decision)
    if course.status == "needed" and course.action:
        setter = _set_quota if course.action.lever.setting == "quota" else _set_share
        return f"{setter(model, course.action.value)} That brings the risk down to {course.missed_after}."
    if course.status != "met":
        return f"Take no bears. Even with no harvest the risk is above the {course.accepted} that is accepted."
    limit = math.nan
    if course.action:
        limit = course.action.value
    elif decision.risk_tolerance == model.risk_tolerance:
        limit = safe_quota(fit)  # it lies beyond the range that the decision searched
    keep = f"Keep the quota at {model.quota:,}."
    if model.quota < limit < math.inf:
        return f"{keep} The most that keeps the risk within {course.accepted} is {_allowed(limit)}."
    return f"{keep} Its risk is within the {course.accepted} that is accepted."


def _proviso(fit: FitResult) -> str:
    """What advice that aims at the number of bears alone leaves out, or "" if it leaves out nothing."""
    limit = safe_quota(fit)
    total = best(fit, "largest_quota").estimate
    if math.isnan(limit) and not math.isnan(total):
        return "That protects only the total: mates may run short even with no harvest."
    if limit < total:
        return f"That protects only the total: at this male share, any quota above {limit:,.0f} risks a mate shortage."
    return ""


def _charts(fit: FitResult, model: Harvest) -> list[Chart]:
    # Only a page draws figures, so the terminal need not wait for matplotlib.
    from allee.reports.systems.harvest import figures

    bands = "" if fit.sources == ["mle"] else f" Shading shows {100 * fit.options.interval:g}% intervals."
    future = Chart(
        "projection",
        f"All bears, mature males and the share of females that mate, at a quota of {model.quota:,}. The total cannot "
        f"rise past the assumed ceiling.{bands}",
        "All bears, mature males and mating success, year by year, with and without mate finding.",
        partial(figures.projection, fit, model),
    )
    if not has_risk(fit):
        caption = f"The number of bears at this quota, which cannot rise past the assumed ceiling.{bands}"
        alt = "All bears, year by year, with and without mate finding."
        return [Chart("total", caption, alt, partial(figures.projection, fit, model, total_only=True)), future]
    by_quota = Chart(
        "quota",
        f"The risk of {_failure(model)} at each quota, with the same share of males.",
        "The risk against the yearly quota, with this quota and the accepted risk marked.",
        partial(figures.risk_by_quota, fit, model),
    )
    grid = Chart(
        "risk",
        f"The risk of {_failure(model)} for other quotas and shares of males. Risks in bold are within the "
        f"{stated(model.risk_tolerance, 'proportion')} that is accepted.",
        "The risk over the quota and the male share of the harvest, with and without mate finding.",
        partial(figures.risk_grid, fit, model),
    )
    return [by_quota, future, grid]
