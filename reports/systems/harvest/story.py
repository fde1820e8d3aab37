"""What the report says about a sex-selective harvest."""

import math
from functools import partial

import numpy as np

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.shared.formatting import chance, counted_as
from allee.models.systems.harvest.model import Harvest
from allee.reports.rendering.blocks import Chart
from allee.reports.sections.recommendation import course_of
from allee.reports.story import Story
from allee.reports.systems.mating import story as mating
from allee.reports.wording.phrases import best, phrase, stated, value
from allee.reports.wording.rounding import change, share


def story(fit: FitResult) -> Story:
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
        provisos={"population_ratio": _proviso(fit, model)},
        speaks_of_risk=True,
    )


def _has_risk(fit: FitResult) -> bool:
    return fit.can_advise and fit.sources != ["mle"]


def _limit(fit: FitResult) -> float:
    """The largest quota that avoids both a decline and a shortage of mates."""
    return best(fit, "largest_quota_keeping_success").estimate


def _failure(model: Harvest) -> str:
    return "a decline or a shortage of mates" if model.mate_finding else "a decline"


def _answer(fit: FitResult, model: Harvest) -> str:
    runs_short = math.isfinite(best(fit, "years_to_low_success").estimate)
    outlook = _mates(fit) if runs_short else _total(fit, model)
    if not _has_risk(fit):
        return f"The data cannot tell, because this analysis could not measure the risk. {outlook}"
    found = fit.derived[fit.draws().source]
    failed = (found["probability_of_decline"].values == 1) | np.isfinite(found["years_to_low_success"].values)
    risk = float(failed.mean())
    if risk <= model.risk_tolerance + 1e-12:
        verdict = "Yes" if risk <= 0.05 else "Probably"
    else:
        verdict = "No" if risk >= 0.95 else "Probably not" if risk > 0.5 else "Not safely"
    return (
        f"{verdict}: if {_male_share(model.male_share)} of those taken are male, the risk of {_failure(model)} within "
        f"{counted_as(model.horizon, 'year')} is {chance(risk, len(failed))}. {outlook}"
    )


def _male_share(male_share: float) -> str:
    return "two thirds" if math.isclose(male_share, 2 / 3) else f"{100 * male_share:.3g}%"


def _mates(fit: FitResult) -> str:
    years = best(fit, "years_to_low_success").estimate
    if math.isinf(years):
        return "On the best estimate, there are enough mates throughout."
    if years == 0:
        return "On the best estimate, mates are already too scarce."
    return f"On the best estimate, mates run short in year {math.ceil(years)}."


def _total(fit: FitResult, model: Harvest) -> str:
    ratio = best(fit, "population_ratio").estimate
    if ratio >= 0.99 * model.ceiling:
        return "On the best estimate, the population ends at the ceiling that was assumed for its range."
    if ratio < 0.01:
        return "On the best estimate, the population is all but lost."
    if abs(ratio - 1) < 0.01:
        return "On the best estimate, the population ends at about today's size."
    return f"On the best estimate, the population ends {change(ratio, 'smaller', 'larger')} than today."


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
    outlook = _total(fit, model) if math.isfinite(best(fit, "years_to_low_success").estimate) else _mates(fit)
    if not _has_risk(fit):
        return [outlook]
    risks = [value(best(fit, name)) for name in ("probability_of_decline", "probability_of_decline_ignoring_mates")]
    outlook += f" The risk of a decline alone is {risks[0]}. A model that ignores mate finding puts it at {risks[1]}."
    total, ignoring = (best(fit, name).estimate for name in ("largest_quota", "largest_quota_ignoring_mates"))
    accepted, narrower = stated(model.risk_tolerance, "proportion"), []
    if _allowed(total) != _allowed(_limit(fit)):
        narrower.append(
            f"Watching only the total would allow {_allowed(total)} at a risk of {accepted}, but a shortage of mates "
            "shows in the total only years later."
        )
    if _allowed(ignoring) != _allowed(total):
        narrower.append(f"Ignoring mate finding would allow {_allowed(ignoring)}.")
    return [" ".join([outlook, *narrower])]


def _allowed(quota: float) -> str:
    if math.isinf(quota):
        return "any quota"
    return f"{counted_as(int(quota), 'bear')} a year" if quota > 0 else "no harvest"


def _threshold(fit: FitResult, model: Harvest) -> str:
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
    if decision.objective != model.objective(fit.data):
        return ""
    course = course_of(decision)
    if course.status == "needed" and course.action:
        setter = _set_quota if course.action.lever.setting == "quota" else _set_share
        return f"{setter(model, course.action.value)} That brings the risk down to {course.missed_after}."
    if course.status != "met":
        return f"Take no bears. Even with no harvest the risk is above the {course.accepted} that is accepted."
    limit = course.action.value if course.action else math.nan
    if not course.action and decision.risk_tolerance == model.risk_tolerance:
        limit = _limit(fit)  # it lies beyond the range that the decision searched
    keep = f"Keep the quota at {model.quota:,}."
    if model.quota < limit < math.inf:
        return f"{keep} The most that keeps the risk within {course.accepted} is {_allowed(limit)}."
    return f"{keep} Its risk is within the {course.accepted} that is accepted."


def _proviso(fit: FitResult, model: Harvest) -> str:
    limit, total = _limit(fit), best(fit, "largest_quota").estimate
    if math.isnan(limit) and not math.isnan(total):
        return "That protects only the total: mates may run short even with no harvest."
    if limit < total:
        return f"That protects only the total: at this male share, any quota above {limit:,.0f} risks a mate shortage."
    return ""


def _charts(fit: FitResult, model: Harvest) -> list[Chart]:
    from allee.reports.systems.harvest import figures

    bands = "" if fit.sources == ["mle"] else f" Shading shows {100 * fit.options.interval:g}% intervals."
    future = Chart(
        "projection",
        f"All bears, mature males and the share of females that mate, at a quota of {model.quota:,}. The total cannot "
        f"rise past the assumed ceiling.{bands}",
        "All bears, mature males and mating success, year by year, with and without mate finding.",
        partial(figures.projection, fit, model),
    )
    if not _has_risk(fit):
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
