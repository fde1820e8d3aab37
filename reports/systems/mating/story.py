"""What the report says about mate finding."""

import math
from functools import partial

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.shared.formatting import counted_as, percent
from allee.models.systems.mating.model import Mating
from allee.models.systems.mating.quantities import SENSITIVITIES
from allee.reports.rendering.blocks import Chart
from allee.reports.sections.recommendation import Course, course_of
from allee.reports.story import Story
from allee.reports.systems.mating.outcomes import Advice, Doubt, advice_for, doubt_of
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
_OPENINGS = {"supported": "Yes.", "not supported": "Not at present."}
_REASONS = {
    Doubt.PAIR_FORMATION_RATE: "they leave open how fast pairs form",
    Doubt.PAIR_DURATION: "they leave open how long pairs last",
    Doubt.MALES: "the number of males is uncertain",
    Doubt.FEMALES: "the number of females is uncertain",
    Doubt.MALE_MATING_ABILITY: "they cannot show how many males mate again",
    Doubt.PAIRING: "they leave open how pairs form and part",
    Doubt.BORDERLINE: "mating success lies so near the target",
    Doubt.UNMEASURED: "the uncertainty was not measured",
}
_REMEDIES = {
    Doubt.PAIR_FORMATION_RATE: "More captures early in the season could settle it.",
    Doubt.PAIR_DURATION: "More captures late in the season could settle it.",
    Doubt.MALES: "A closer count of the males could settle it.",
    Doubt.FEMALES: "A closer count of the females could settle it.",
    Doubt.MALE_MATING_ABILITY: "Following marked males through a season could settle it.",
    Doubt.PAIRING: "Daily counts through the whole season could settle it.",
    Doubt.BORDERLINE: "It would take far more captures to settle it.",
    Doubt.UNMEASURED: "The same data may settle it once the analysis is run in full.",
}


def story(fit: FitResult) -> Story:
    """The report's words and figures for a fit of the mating model."""
    model = fit.model
    assert isinstance(model, Mating)
    doubt = doubt_of(fit)
    remedy = _REMEDIES[doubt] if doubt else ""
    answer = [_answer(fit, model, doubt)]
    if fit.can_advise:
        answer += [_threshold(fit, model), _other_thresholds(fit)]
    elif remedy:
        answer.append(remedy)
    answer.append(_pairing(fit, model))
    return Story(
        question="Are females failing to breed for lack of a mate?",
        answer=answer,
        premise=_premise(fit, model),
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
    """What the pairing equations assume. The harvest report lists these too."""
    found = [
        f"The animals mix freely over {rounded(model.area)} km², and singles and pairs are equally easy to catch.",
        "Every pairing fertilises the female, and the season runs alike in every year.",
        _VARIANTS[model.variant],
    ]
    if len(model.censuses) < 2:
        found.append("A number of males or females that was given without a standard error is taken as exact.")
    return found


def _premise(fit: FitResult, model: Mating) -> str:
    """What the answer takes for granted, besides the numbers of each sex that it states itself."""
    frame = fit.table.frame
    years = model.season.year(frame["date" if "date" in frame else "start"])
    years = years[years > 0]
    if not len(years):
        when = "the captures"
    elif years.min() == years.max():
        when = f"{years.min():.0f}"
    else:
        when = f"{years.min():.0f} to {years.max():.0f}"
    return f"This takes them to share {rounded(model.area)} km² for {model.season_days:g} days, pairing as in {when}."


def _answer(fit: FitResult, model: Mating, doubt: Doubt | None) -> str:
    if doubt:
        opening = f"The data cannot tell, because {_REASONS[doubt]}."
    else:
        opening = _OPENINGS[fit.findings.verdicts["allee_effect"]]
    numbers = f"{_number_of(fit, model, 'male')} and {_number_of(fit, model, 'female')}"
    success = value(best(fit, "mating_success"))
    below = best(fit, "probability_below_target")
    target = stated(model.target, "proportion")
    if not fit.can_advise or not below.draws:
        return f"{opening} With {numbers}, the best guess is that {success} of females mate; the target is {target}."
    return (
        f"{opening} With {numbers}, {success} of females are expected to mate, and the chance of missing the {target} "
        f"target is {value(below)}."
    )


def _number_of(fit: FitResult, model: Mating, sex: str) -> str:
    """The number of one `sex` in words. One with a standard error is estimated, and the captures may have moved it."""
    given = round(getattr(model, f"{sex}s"))
    if f"{sex}s" not in model.censuses:
        return counted_as(given, sex)
    return f"an estimated {counted_as(round(best(fit, f'true_{sex}s').estimate), sex)} (stated as {given:,})"


def _more_males(model: Mating, males: float) -> str:
    if model.males_se:
        return f"Count the mature males closely, and make sure of at least {males:,.0f}."
    return f"Raise the number of mature males from {model.males:,.0f} to {males:,.0f}."


def _recommend(model: Mating, remedy: str, decision: Decision) -> str:
    """The order and its reason, and then any `remedy` for a doubt. "" leaves another objective to the usual words."""
    objective = decision.objective
    if (objective.quantity, objective.goal, objective.also) != ("mating_success", "at_least", None):
        return ""
    aim = "the target" if objective.target == model.target else f"a target of {stated(objective.target, 'proportion')}"
    return f"{_order(model, course_of(decision), aim)} {remedy}".strip()


def _order(model: Mating, course: Course, aim: str) -> str:
    advice = advice_for(model, course)
    if advice is Advice.NONE_NEEDED:
        return (
            f"No more males are needed. The chance of missing {aim} is within the {course.accepted} that is accepted."
        )
    assert course.action is not None
    males = course.action.value
    if advice is Advice.ADD_MALES:
        return f"{_more_males(model, males)} That cuts the chance of missing {aim} to {course.missed_after}."
    if advice is Advice.NO_NUMBER_SUFFICES:
        return (
            f"Do not rely on adding males. Even {course.action.lever.furthest:,.0f}, the most that was tried, leave "
            f"more than a {course.accepted} chance of missing {aim}."
        )
    return (
        f"Keep at least {counted_as(round(males), 'mature male')}. With fewer, the chance of missing {aim} rises above "
        f"the {course.accepted} that is accepted."
    )


def _threshold(fit: FitResult, model: Mating) -> str:
    """The paragraph on the number of males at which success crosses the target."""
    females = _number_of(fit, model, "female")
    target = stated(model.target, "proportion")
    if math.isinf(best(fit, "males_needed").estimate):
        return f"With {females}, most likely no number of males would let {target} of them mate."
    return (
        f"With {females}, mating success crosses {target} at {phrase(fit, 'males_needed')}. That bare threshold "
        "leaves no margin: there, the target is about as likely to be missed as met."
    )


def _other_thresholds(fit: FitResult) -> str:
    """The paragraph on the same threshold as a sex ratio, and as a number of breeders."""
    ratio = best(fit, "sex_ratio_needed").estimate
    breeders = best(fit, "breeders_needed").estimate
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
    """The paragraph on how long a pair lasts, and on any observed litter rate."""
    text = f"A pair stays together for {phrase(fit, 'pair_duration')}, during which the male seeks no other female."
    if model.litter_rate is None:
        return text
    success = best(fit, "mating_success")
    highest_success = success.upper if success.draws else success.estimate
    observed = percent(model.litter_rate)
    if model.litter_rate > highest_success:
        return f"{text} The observed litter rate of {observed} is too high for the prediction: a litter needs a mating."
    return f"{text} The observed litter rate of {observed} fits the prediction, since not every mating gives a litter."


def _charts(fit: FitResult, model: Mating) -> list[Chart]:
    # Only a page draws figures, so the terminal need not wait for matplotlib.
    from allee.reports.systems.mating.figures import Curves

    curves = Curves(fit, model)
    target = stated(model.target, "proportion")
    bands = zone = ""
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
