"""What the report says about shrinking groups."""

import math
from functools import partial

import numpy as np

from allee.inference.result import FitResult
from allee.models.shared.formatting import chance, counted_as, listed
from allee.models.systems.group_size.findings import FEW_UNITS
from allee.models.systems.group_size.model import GroupSize
from allee.models.systems.group_size.quantities import herd_of
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.group_size import advice
from allee.reports.wording.phrases import best, phrase, stated, value
from allee.reports.wording.rounding import change, rounded, share, whole

_ALMOST_CERTAIN = 0.99
_SLIGHT = 0.05
_NARROW = 2  # the largest herd over the smallest
_SHAPES = {
    "log": "Each doubling of the herd changes its mean group size by the same number.",
    "linear": "Each animal added to the herd changes its mean group size by the same amount.",
    "power": "Each doubling of the herd changes its mean group size by the same percentage.",
}
_PREDATORS = {
    "constant": "The number of predators does not respond to their prey.",
    "linear": "The number of predators follows the number of groups of all prey, with no delay.",
}


def story(fit: FitResult) -> Story:
    model = fit.model
    assert isinstance(model, GroupSize)
    answer = [_verdict(fit, model), _groups(fit, model), _losses(fit, model)]
    if model.recruitment is not None:
        answer.append(f"{_growth(fit)} {_threshold(fit, model)}")
    if model.target is not None:
        answer.append(_even_chance(fit, model))
    return Story(
        question="Do smaller herds form smaller groups, and so lose more animals to predators?",
        answer=answer,
        charts=partial(_charts, fit, model),
        key_figures=("predation_rate", "reference_predation_rate"),
        assumptions=[
            f"{_SHAPES[model.shape]} A group is never below one animal, nor larger than the herd.",
            "A predator finds a group as easily as a lone animal, and kills one animal at a meeting.",
            "How fast a predator searches, and how long a kill takes, do not change with the numbers of prey.",
            _PREDATORS[model.numerical_response],
        ],
        limits=[
            "Only group size was measured. Losses to predators are predicted from it and from the assumed values.",
            "Herds that differ in size may differ in habitat too. A curve through several herds need not be the path "
            "that one of them follows.",
            "Intervals are for a typical herd of a given size. Any one herd may lie above or below the curve.",
            "Losses are worked out at constant numbers, so one near or above 100% means only that the herd would be "
            "lost quickly.",
            "Small groups are easier to miss. If they were, mean group size is too high and the losses too low.",
        ],
        source="McLellan, Serrouya, Wittmer & Boutin 2010, Ecology 91:286-292",
        baseline=advice.baseline(model),
        actions=advice.orders(model),
        recommend=partial(advice.recommend, fit, model),
        next_step=advice.next_step(fit, model),
    )


def _verdict(fit: FitResult, model: GroupSize) -> str:
    verdict, rising = fit.findings.verdicts["allee_effect"], _chance_of_rising(fit)
    if verdict == "cannot tell":
        return _why_unsettled(fit)
    sure = "almost certainly" if max(rising, 1 - rising) >= _ALMOST_CERTAIN else "very probably"
    low, high = map(whole, fit.data.extras["range"])
    if verdict == "not supported":
        return (
            f"No: groups are {sure} larger in smaller herds. In herds of {low} to {high} animals, grouping does not "
            "add to the risk of being few."
        )
    (size, reference), added = model.herd_sizes(fit.data), best(fit, "grouping_ratio")
    opening = f"Yes: groups are {sure} smaller in smaller herds."
    if not (size < reference and added.estimate > 1):
        return f"{opening} In herds of {low} to {high} animals, that adds to each animal's risk as numbers fall."
    ends = f" ({100 * fit.options.interval:g}% interval {share(added.lower - 1)} to {share(added.upper - 1)})"
    return (
        f"{opening} In a herd of {whole(size)}, each animal's risk from predators is {change(added.estimate)}"
        f"{ends if added.lower < added.upper else ''} than if it had the groups of a herd of {whole(reference)}."
    )


def _why_unsettled(fit: FitResult) -> str:
    """The one reason that applies, and what would settle it."""
    verdicts, (units, noun), (low, high) = fit.findings.verdicts, fit.model.effort(fit.data), fit.data.extras["range"]
    if best(fit, "slope").role == "fixed":
        return (
            "The data cannot tell, because the trend in group size was assumed and not measured. A fit that measures "
            "it could settle the question."
        )
    if "smallest_herds" in verdicts:
        way = "shrink" if verdicts["smallest_herds"] == "supported" else "grow"
        return (
            f"The data cannot tell, because in the smallest herds groups {way} as numbers fall, against the overall "
            "trend. A fit to those herds alone could settle it."
        )
    if verdicts.get("within_herds", "cannot tell") != "cannot tell":
        way = "shrink" if verdicts["within_herds"] == "supported" else "grow"
        return (
            f"The data cannot tell for all herds together, although within a herd groups {way} as numbers fall. A fit "
            "to each herd alone could settle it."
        )
    if any(note.code == "group_size.differs_within_herds" for note in fit.notes):
        return (
            "The data cannot tell, because the trend between herds is not seen within them. More surveys of one herd, "
            "as its size changes, would settle it."
        )
    if units >= 3 and (not fit.can_advise or (fit.draws().is_point and fit.overrides.fixed)):
        return (
            "The data cannot tell from this fit, because it did not measure how sure the trend in group size is. A "
            "full run on the same data could settle it."
        )
    wanted = f"More {noun}, above all with fewer than {whole(low)} animals, would settle it."
    if units < FEW_UNITS:
        return f"The data cannot tell, because {units} {noun} are too few to show a trend in group size. {wanted}"
    if high < _NARROW * low:
        return f"The data cannot tell, because herds of {whole(low)} to {whole(high)} are too alike in size. {wanted}"
    return f"The data cannot tell, because group size varies too much for a trend to stand out. {wanted}"


def _chance_of_rising(fit: FitResult) -> float:
    """NaN where the fit has no draws."""
    draws = fit.draws()
    return math.nan if draws.is_point else float(np.mean(draws["slope"] > 0))


def _groups(fit: FitResult, model: GroupSize) -> str:
    size, reference = map(whole, model.herd_sizes(fit.data))
    means = [best(fit, name) for name in ("group_size", "reference_group_size")]
    here, there = (rounded(mean.estimate, mean.estimate) for mean in means)  # two digits
    text = f"At the best estimate, mean group size is {here} in a herd of {size}"
    text += "." if size == reference else f", and {there} in a herd of {reference}."
    if math.isnan(rising := _chance_of_rising(fit)) or not fit.can_advise or best(fit, "slope").role == "fixed":
        return text
    odds = chance(rising, len(fit.draws()))
    return f"{text} Going by one curve through all the data, the chance that groups shrink with the herd is {odds}."


def _losses(fit: FitResult, model: GroupSize) -> str:
    (size, reference), constant = map(whole, model.herd_sizes(fit.data)), best(fit, "risk_ratio_constant_groups")
    if math.isnan(constant.estimate):
        return "With every predator removed, the herd loses no animals to them."
    loss = phrase(fit, "predation_rate")
    text = f"In {stated(model.period)} days, predators are predicted to take {loss} of a herd of {size}"
    if size == reference:
        return f"{text}."
    text += f", against {value(best(fit, 'reference_predation_rate'))} of a herd of {reference}."
    if abs(constant.estimate - 1) < _SLIGHT:
        return f"{text} If group size did not change, the two would be about the same."
    return f"{text} Even if group size did not change, the first would be {change(constant.estimate)} than the second."


def _growth(fit: FitResult) -> str:
    growth = best(fit, "growth_rate")
    yearly, low, high = np.expm1([growth.estimate, growth.lower, growth.upper])
    way = "grows" if yearly >= 0 else "declines"
    text = f"With the stated births and other deaths, the herd {way} by {abs(yearly):.1%} a year"
    if low < 0 < high:
        return f"{text}, though anything from a fall of {-low:.1%} to a rise of {high:.1%} is possible."
    return f"{text}."


def _threshold(fit: FitResult, model: GroupSize) -> str:
    threshold, settles = best(fit, "allee_threshold"), best(fit, "settling_size")
    if math.isfinite(settles.estimate) and settles.share_missing < 0.5:
        text = f"It is expected to fall to {phrase(fit, 'settling_size')}, and to settle there."
        if model.herd_sizes(fit.data)[0] < threshold.estimate < math.inf:
            return f"{text} It would grow again only above {phrase(fit, 'allee_threshold')}."
        return text
    if math.isinf(threshold.estimate):
        return "It is expected to decline whatever its size."
    if threshold.estimate == 0 and 0 < threshold.upper < math.inf:
        return f"Probably no size is too small to grow, but a threshold of up to {whole(threshold.upper)} is possible."
    if threshold.estimate == 0:
        return "No size was found below which it declines and above which it grows."
    text = f"Decline turns to growth at {phrase(fit, 'allee_threshold')}."
    if np.median(herd_of(model, fit.draws()).fitted(threshold.estimate)) > threshold.estimate:
        return f"{text} That is only because the last few animals are too few to make a full group."
    low, high = fit.data.extras["range"]
    return text if low <= threshold.estimate <= high else f"{text} That is outside the observed range of herd sizes."


def _even_chance(fit: FitResult, model: GroupSize) -> str:
    """The bare amounts, which leave no margin for error."""
    target = f"the target of losing at most {stated(model.target, 'proportion')} in {stated(model.period)} days"
    predators, animals = best(fit, "predator_removal_needed"), best(fit, "animals_needed").estimate
    if predators.estimate == 0:
        return f"At the best estimate, the herd already meets {target}."
    ways, futile = [f"remove {value(predators)} of the predators"], []
    if math.isfinite(animals):
        ways.insert(0, f"add {counted_as(math.ceil(animals), 'animal')}")
    else:
        futile.append("No release is likely to be enough.")
    if model.has_primary_prey and math.isfinite((prey := best(fit, "primary_prey_removal_needed")).estimate):
        ways.append(f"remove {value(prey)} of the other prey")
    elif model.has_primary_prey:
        futile.append("No removal of other prey is likely to be enough.")
    opening = f"Acting with no margin for error gives only an even chance of meeting {target}."
    return " ".join([opening, f"That would be to {listed(ways, 'or')}.", *futile])


def _charts(fit: FitResult, model: GroupSize) -> list[Chart]:
    from allee.reports.systems.group_size import figures

    curves, verdict = figures.Curves(fit, model), fit.findings.verdicts["allee_effect"]
    bands = "" if fit.draws().is_point else f" Bands are {100 * fit.options.interval:g}% intervals."
    trend = {
        "supported": "Groups are smaller in smaller herds.",
        "not supported": "Groups are larger in smaller herds.",
        "cannot tell": "No one trend in group size is clear.",
    }[verdict]
    predation = Chart(
        "predation",
        f"The gap between the curves is the part of the loss that is due to group size.{bands}",
        "Predation rate against herd size, with the fitted group size and with a constant one.",
        curves.predation,
    )
    groups = Chart(
        "group_size",
        f"{trend} Each point is a survey.{bands}",
        "Mean group size against population size, with the fitted curve.",
        curves.group_size,
    )
    charts = [predation, groups] if verdict == "supported" else [groups, predation]
    if model.recruitment is not None:
        caption = f"The herd grows where the curve is above 0, and declines where it is below.{bands}"
        charts.append(Chart("growth", caption, "The yearly growth rate against herd size.", curves.growth))
    return [
        *charts,
        Chart(
            "paper_figure_1",
            "Your group sizes in four illustrative communities. Where a curve rises to the left, a smaller herd is "
            f"worse off. Lone animals are much worse off only as the sole prey of a fixed number of predators.{bands}",
            "Predation rate against herd size for lone and grouped animals, in four kinds of community.",
            curves.communities,
        ),
        Chart(
            "paper_figure_3",
            "An illustration that uses none of your data: the faster groups shrink with the herd, the more a small "
            "herd suffers. Groups run from 1 for the last animal to 1, 2, 5 or 10 in a herd of 300.",
            "Predation rate against herd size for four straight lines of group size, under two numerical responses.",
            figures.straight_lines,
        ),
    ]
