"""What the report says about mate finding."""

import math
from functools import partial

import pandas as pd

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.shared.formatting import counted_as, percent
from allee.models.systems.mating.model import Mating
from allee.models.systems.mating.quantities import SENSITIVITIES
from allee.reports.rendering.blocks import Chart
from allee.reports.sections.recommendation import course_of
from allee.reports.story import Story
from allee.reports.wording.phrases import best, phrase, stated, value
from allee.reports.wording.rounding import rounded

SOURCE = "Molnár, Derocher, Lewis & Taylor 2008, Proc. R. Soc. B 275:217-226"
_VARIANTS = {
    "base": "All females are ready to mate from the first day of the season, and none is paired before it.",
    "initial-pairs": "Some pairs have formed before the season starts. A prediction keeps their share of the scarcer "
    "sex as it is, which flatters a sparser population.",
    "male-rest": "Males rest after a pairing before they search again.",
    "renewed-search": "Some females that have mated search again, and keep males from the others.",
    "staggered-oestrus": "Females come into oestrus at a constant rate from the first day of the season.",
}
_DOUBTS = {
    "pair_formation_rate": (
        "they leave open how fast pairs form",
        "More captures early in the season could settle it.",
    ),
    "pair_duration": ("they leave open how long pairs last", "More captures late in the season could settle it."),
    "true_males": ("the number of males is uncertain", "A closer count of the males could settle it."),
    "true_females": ("the number of females is uncertain", "A closer count of the females could settle it."),
    "male_mating_ability": (
        "they cannot show how many males mate again",
        "Following marked males through a season could settle it.",
    ),
    "pairing": ("they leave open how pairs form and part", "Daily counts through the whole season could settle it."),
    "borderline": ("mating success lies so near the target", "It would take far more captures to settle it."),
    "unmeasured": ("the uncertainty was not measured", "The same data may settle it once the analysis is run in full."),
}
"""Why the data cannot tell, and what could settle it."""


def story(fit: FitResult) -> Story:
    model = fit.model
    assert isinstance(model, Mating)
    reason, remedy = _DOUBTS[_doubt(fit)] if fit.findings.verdicts["allee_effect"] == "cannot tell" else ("", "")
    details = [_threshold(fit, model), _other_thresholds(fit)] if fit.can_advise else [remedy]
    return Story(
        question="Are females failing to breed for lack of a mate?",
        answer=[_answer(fit, model, reason), *filter(None, details), _pairing(fit, model)],
        charts=partial(_charts, fit, model),
        key_figures=("mating_success", "pair_formation_rate", "pair_duration"),
        assumptions=assumptions(model),
        limits=[
            "Mating success is predicted from the counts of pairs; it was not observed.",
            "A prediction for another population rests on accurate densities in both.",
            "Fewer matings need not mean a decline. Whether numbers fall depends on survival and harvest too.",
        ],
        source=SOURCE,
        baseline="Keep today's numbers",
        actions={"males": partial(_more_males, model)},
        recommend=partial(_recommend, model, remedy),
        speaks_of_risk=True,
        shows_margins=not model.censuses,  # a changed number loses its error, so the margin would flatter
    )


def assumptions(model: Mating) -> list[str]:
    found = [
        f"The animals mix freely over {rounded(model.area)} km², and singles and pairs are equally easy to catch.",
        "Every pairing fertilises the female, and the season runs alike in every year.",
        _VARIANTS[model.variant],
    ]
    if len(model.censuses) < 2:
        found.append("A number of males or females that was given without a standard error is taken as exact.")
    return found


def _answer(fit: FitResult, model: Mating, reason: str) -> str:
    openings = {"supported": "Yes.", "not supported": "Not at present."}
    opening = openings.get(fit.findings.verdicts["allee_effect"], f"The data cannot tell, because {reason}.")
    numbers = f"{_number_of(fit, model, 'male')} and {_number_of(fit, model, 'female')}"
    success, below = value(best(fit, "mating_success")), best(fit, "probability_below_target")
    target = stated(model.target, "proportion")
    if not fit.can_advise or not below.draws:
        return f"{opening} With {numbers}, the best guess is that {success} of females mate; the target is {target}."
    return (
        f"{opening} With {numbers}, {success} of females are expected to mate, and the chance of missing the {target} "
        f"target is {value(below)}."
    )


def _doubt(fit: FitResult) -> str:
    """The key in `_DOUBTS` that applies. With draws to go by, it is the parameter that moves success most."""
    success = best(fit, "mating_success")
    if fit.method == "mle" and fit.mle and (fit.mle.unbounded or fit.mle.singular):
        return "pairing"
    if not fit.can_advise or not success.draws:
        return "unmeasured"
    if success.upper - success.lower < 0.02:
        return "borderline"
    draws = fit.draws()
    free = pd.DataFrame({each.name: draws[each.name] for each in fit.parameters if each.fixed is None})
    outcome = pd.Series(fit.derived[draws.source]["mating_success"].values)
    chief = str(free.rank().corrwith(outcome.rank()).abs().idxmax())
    return chief if chief in _DOUBTS else "pairing"


def _number_of(fit: FitResult, model: Mating, sex: str) -> str:
    """A number that has a standard error is estimated with the rest, and the captures may move it."""
    given = round(getattr(model, f"{sex}s"))
    if f"{sex}s" not in model.censuses:
        return counted_as(given, sex)
    return f"an estimated {counted_as(round(best(fit, f'true_{sex}s').estimate), sex)} (stated as {given:,})"


def _more_males(model: Mating, males: float) -> str:
    if model.males_se:
        return f"Count the mature males closely, and make sure of at least {males:,.0f}."
    return f"Raise the number of mature males from {model.males:,.0f} to {males:,.0f}."


def _recommend(model: Mating, remedy: str, decision: Decision) -> str:
    objective, course = decision.objective, course_of(decision)
    if (objective.quantity, objective.goal, objective.also) != ("mating_success", "at_least", None):
        return ""
    aim = "the target" if objective.target == model.target else f"a target of {stated(objective.target, 'proportion')}"
    action = course.action
    if action and course.status == "needed":
        text = f"{_more_males(model, action.value)} That cuts the chance of missing {aim} to {course.missed_after}."
    elif action and course.status == "unreachable":
        text = (
            f"Do not rely on adding males. Even {action.lever.furthest:,.0f}, the most that was tried, leave more "
            f"than a {course.accepted} chance of missing {aim}."
        )
    elif action and (action.value < model.males or not model.males_se):  # an uncertain number is no known margin
        text = (
            f"Keep at least {counted_as(round(action.value), 'mature male')}. With fewer, the chance of missing {aim} "
            f"rises above the {course.accepted} that is accepted."
        )
    else:
        text = (
            f"No more males are needed. The chance of missing {aim} is within the {course.accepted} that is accepted."
        )
    return f"{text} {remedy}".strip()


def _threshold(fit: FitResult, model: Mating) -> str:
    females, target = _number_of(fit, model, "female"), stated(model.target, "proportion")
    if math.isinf(best(fit, "males_needed").estimate):
        return f"With {females}, most likely no number of males would let {target} of them mate."
    return (
        f"With {females}, mating success crosses {target} at {phrase(fit, 'males_needed')}. That bare threshold "
        "leaves no margin: there, the target is about as likely to be missed as met."
    )


def _other_thresholds(fit: FitResult) -> str:
    ratio, breeders = best(fit, "sex_ratio_needed").estimate, best(fit, "breeders_needed").estimate
    if math.isinf(ratio):
        first = "With today's total of breeders, most likely no sex ratio would meet the target."
    else:
        first = f"With today's total of breeders, the threshold is a ratio of {phrase(fit, 'sex_ratio_needed')}."
    if math.isinf(breeders):
        return f"{first} At today's sex ratio, most likely no number of breeders would meet the target."
    if breeders == 0:
        return f"{first} At today's sex ratio, any number of breeders would meet the target."
    return f"{first} At today's sex ratio, it is a breeding population of {phrase(fit, 'breeders_needed')}."


def _pairing(fit: FitResult, model: Mating) -> str:
    text = f"A pair stays together for {phrase(fit, 'pair_duration')}, during which the male seeks no other female."
    if model.litter_rate is None:
        return text
    success, observed = best(fit, "mating_success"), percent(model.litter_rate)
    if model.litter_rate > (success.upper if success.draws else success.estimate):
        return f"{text} The observed litter rate of {observed} is too high for the prediction: a litter needs a mating."
    return f"{text} The observed litter rate of {observed} fits the prediction, since not every mating gives a litter."


def _charts(fit: FitResult, model: Mating) -> list[Chart]:
    from allee.reports.systems.mating.figures import Curves

    curves, target = Curves(fit, model), stated(model.target, "proportion")
    bands, zone = "", ""
    if fit.sources != ["mle"]:
        bands = f" Shading shows {100 * fit.options.interval:g}% intervals."
        zone = f" In the shaded zone, the data cannot tell whether success reaches {target}."
    strongest = max(SENSITIVITIES, key=lambda name: abs(best(fit, name).estimate))
    return [
        Chart(
            "males",
            f"How mating success would change with fewer or more males.{bands}",
            "Mating success against the number of mature males, with today's number and the target marked.",
            curves.males,
        ),
        Chart(
            "sex_ratio",
            "The sparser the population, the more males each female needs. The lower panel supposes that mates are "
            f"found ten times as fast.{bands}",
            "Mating success against males per female, at five densities of breeders.",
            curves.sex_ratio,
        ),
        Chart(
            "densities",
            f"The square is this population, and each line joins densities with the same mating success.{zone}",
            "Contours of mating success over the densities of males and females, with this population marked.",
            curves.densities,
        ),
        Chart(
            "pairing",
            f"The share of animals in pairs peaks about {model.season.label(curves.peak_day)}. Lines are the model. "
            f"Points are the captures, with bars for the days that they cover and for their sampling error.{bands}",
            "Observed and fitted shares of males and females in pairs through the season.",
            curves.pairing,
        ),
        Chart(
            "season",
            f"By the end of the season, on {model.season.label(model.season_days)}, "
            f"{value(best(fit, 'mating_success'))} of females have found a mate.{bands}",
            "Numbers of solitary males, pairs, and unfertilised and fertilised females through the season.",
            curves.season,
        ),
        Chart(
            "sensitivity",
            f"At today's numbers, a small change in the {SENSITIVITIES[strongest]} moves mating success most. A long "
            "bar matters less if that quantity is well known.",
            "The sensitivity of mating success to four quantities, at today's numbers and at a third of them.",
            curves.sensitivity,
        ),
    ]
