"""What the report says about shrinking groups."""

import math
from functools import partial

import numpy as np

from allee.inference.result import FitResult
from allee.models.shared.formatting import chance, counted_as, listed
from allee.models.systems.group_size.findings import FEW_UNITS
from allee.models.systems.group_size.model import GroupSize
from allee.models.systems.group_size.quantities import herd_of
from allee.models.systems.group_size.tables import POOLED
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.group_size import advice
from allee.reports.wording.phrases import best, phrase, stated, value
from allee.reports.wording.rounding import change, rounded, share, whole

_ALMOST_CERTAIN = 0.99
_SLIGHT = 0.05  # a difference between two risks that is called about the same
_NARROW = 2  # the largest herd over the smallest
_SHAPES = {
    "log": "Each doubling of the herd changes its mean group size by the same number.",
    "linear": "Each animal added to the herd changes its mean group size by the same amount.",
    "power": "Each doubling of the herd changes its mean group size by the same percentage.",
}
_TRENDS = {
    "supported": "Groups are smaller in smaller herds.",
    "not supported": "Groups are larger in smaller herds.",
    "cannot tell": "No one trend in group size is clear.",
}
_AS_NUMBERS_FALL = {"supported": "shrink", "not supported": "grow"}
_ONLY_WITHIN_HERDS = (
    "The fitted curve follows the changes within herds, which differences between herds do not bear out. So it does "
    "not show how the smallest herd compares with the largest, and the figures below are no guide to that."
)
_PREDATORS = {
    "constant": "The number of predators does not respond to their prey.",
    "linear": "The number of predators follows the number of groups of all prey, with no delay.",
}


def story(fit: FitResult) -> Story:
    model = fit.model
    assert isinstance(model, GroupSize)
    is_within_herds = _is_slope_within_herds(fit)
    answer = [_verdict(fit, model)]
    answer += [_ONLY_WITHIN_HERDS] if is_within_herds else [_groups(fit, model), _losses(fit, model)]
    if model.recruitment is not None:
        answer.append(f"{_growth(fit)} {_threshold(fit, model)}")
    if model.target is not None:
        answer.append(_even_chance(fit, model))
    return Story(
        question="Do smaller herds form smaller groups, and so lose more animals to predators?",
        answer=answer,
        premise=_premise(fit, model),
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


def _premise(fit: FitResult, model: GroupSize) -> str:
    """Which herd the first screen is about, and what its predators are taken to do."""
    size, _ = model.herd_sizes(fit.data)
    herd = f"a herd of {whole(size)}"
    if model.released:
        herd += " after the release"
    elif model.current_size is None:
        herd += ", the smallest surveyed"
    predators = "steady predator numbers"
    if model.predators_removed or model.primary_prey_removed:
        predators = "continued removals"
    elif model.numerical_response == "linear":
        predators = "predators following prey"
    return f"This assumes {herd}, and {predators}."


def _verdict(fit: FitResult, model: GroupSize) -> str:
    """The first paragraph: whether groups shrink with the herd, and what that adds to each animal's risk."""
    verdict = fit.findings.verdicts["allee_effect"]
    if verdict == "cannot tell":
        return _why_unsettled(fit)
    rising = _chance_of_rising(fit)
    sure = "almost certainly" if max(rising, 1 - rising) >= _ALMOST_CERTAIN else "very probably"
    low, high = map(whole, fit.data.extras["range"])
    if verdict == "not supported":
        return (
            f"No: groups are {sure} larger in smaller herds. In herds of {low} to {high} animals, grouping does not "
            "add to the risk of being few."
        )

    opening = f"Yes: groups are {sure} smaller in smaller herds."
    size, reference = model.herd_sizes(fit.data)
    added = best(fit, "grouping_ratio")
    if not (size < reference and added.estimate > 1):
        return f"{opening} In herds of {low} to {high} animals, that adds to each animal's risk as numbers fall."
    amount = change(added.estimate)
    if added.lower < added.upper:
        amount += f" ({100 * fit.options.interval:g}% interval {share(added.lower - 1)} to {share(added.upper - 1)})"
    return (
        f"{opening} In a herd of {whole(size)}, each animal's risk from predators is {amount} than if it had the "
        f"groups of a herd of {whole(reference)}."
    )


def _why_unsettled(fit: FitResult) -> str:
    """The first of the reasons why the data cannot tell, and what would settle it."""
    if best(fit, "slope").role == "fixed":
        return (
            "The data cannot tell, because the trend in group size was assumed and not measured. A fit that measures "
            "it could settle the question."
        )
    return _conflicting_trends(fit) or _weak_evidence(fit)


def _conflicting_trends(fit: FitResult) -> str:
    """The reason for no verdict if the smallest herds, or the surveys within herds, go their own way; otherwise ""."""
    verdicts = fit.findings.verdicts
    if "smallest_herds" in verdicts:
        way = _AS_NUMBERS_FALL[verdicts["smallest_herds"]]
        return (
            f"The data cannot tell, because in the smallest herds groups {way} as numbers fall, against the overall "
            "trend. A fit to those herds alone could settle it."
        )
    if verdicts.get("within_herds") in _AS_NUMBERS_FALL:
        way = _AS_NUMBERS_FALL[verdicts["within_herds"]]
        return (
            f"The data cannot tell for all herds together, although within a herd groups {way} as numbers fall. A fit "
            "to each herd alone could settle it."
        )
    if _differs_within_herds(fit):
        return (
            "The data cannot tell, because the trend between herds is not seen within them. More surveys of one herd, "
            "as its size changes, would settle it."
        )
    return ""


def _differs_within_herds(fit: FitResult) -> bool:
    """Whether the slope within herds conflicts with that between them."""
    return any(note.code == "group_size.differs_within_herds" for note in fit.notes)


def _is_slope_within_herds(fit: FitResult) -> bool:
    """Whether the curve has mostly the slope within herds, and there is no verdict because it fails between them."""
    is_withheld = fit.findings.verdicts["allee_effect"] == "cannot tell" and _differs_within_herds(fit)
    return is_withheld and not fit.data.constants[POOLED]


def _weak_evidence(fit: FitResult) -> str:
    """The reason for no verdict where no trends conflict: the run was too short, or the data say too little."""
    units, noun = fit.model.effort(fit.data)
    is_unmeasured = not fit.can_advise or (fit.draws().is_point and fit.overrides.fixed)
    if units >= 3 and is_unmeasured:
        return (
            "The data cannot tell from this fit, because it did not measure how sure the trend in group size is. A "
            "full run on the same data could settle it."
        )
    low, high = fit.data.extras["range"]
    wanted = f"More {noun}, above all with fewer than {whole(low)} animals, would settle it."
    if units < FEW_UNITS:
        return f"The data cannot tell, because {units} {noun} are too few to show a trend in group size. {wanted}"
    if high < _NARROW * low:
        return f"The data cannot tell, because herds of {whole(low)} to {whole(high)} are too alike in size. {wanted}"
    return f"The data cannot tell, because group size varies too much for a trend to stand out. {wanted}"


def _chance_of_rising(fit: FitResult) -> float:
    """The chance that group size rises with the herd, or NaN where the fit has no draws."""
    draws = fit.draws()
    return math.nan if draws.is_point else float(np.mean(draws["slope"] > 0))


def _groups(fit: FitResult, model: GroupSize) -> str:
    """The paragraph on the mean group size in the two herds that are compared."""
    size, reference = map(whole, model.herd_sizes(fit.data))
    means = [best(fit, name) for name in ("group_size", "reference_group_size")]
    here, there = (rounded(mean.estimate, mean.estimate) for mean in means)  # two digits
    text = f"At the best estimate, mean group size is {here} in a herd of {size}"
    text += "." if size == reference else f", and {there} in a herd of {reference}."
    rising = _chance_of_rising(fit)
    if math.isnan(rising) or not fit.can_advise or best(fit, "slope").role == "fixed":
        return text
    odds = chance(rising, len(fit.draws()))
    return f"{text} Going by one curve through all the data, the chance that groups shrink with the herd is {odds}."


def _losses(fit: FitResult, model: GroupSize) -> str:
    """The paragraph on what predators take of the two herds, and on how far those would differ without grouping."""
    size, reference = map(whole, model.herd_sizes(fit.data))
    constant = best(fit, "risk_ratio_constant_groups")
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
    """A sentence on how fast the herd grows or declines, with its interval if that leaves the direction open."""
    growth = best(fit, "growth_rate")
    yearly, low, high = np.expm1([growth.estimate, growth.lower, growth.upper])
    way = "grows" if yearly >= 0 else "declines"
    text = f"With the stated births and other deaths, the herd {way} by {abs(yearly):.1%} a year"
    if low < 0 < high:
        return f"{text}, though anything from a fall of {-low:.1%} to a rise of {high:.1%} is possible."
    return f"{text}."


def _threshold(fit: FitResult, model: GroupSize) -> str:
    """The sentences on where a decline would stop, or else on the size at which decline turns to growth."""
    threshold = best(fit, "allee_threshold")
    settles = best(fit, "settling_size")
    size, _ = model.herd_sizes(fit.data)
    if math.isfinite(settles.estimate) and settles.share_missing < 0.5:
        text = f"It is expected to fall to {phrase(fit, 'settling_size')}, and to settle there."
        if size < threshold.estimate < math.inf:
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
    if not low <= threshold.estimate <= high:
        return f"{text} That is outside the observed range of herd sizes."
    return text


def _even_chance(fit: FitResult, model: GroupSize) -> str:
    """The paragraph on the bare amounts that would reach the target, which leave no margin for error."""
    target = f"the target of losing at most {stated(model.target, 'proportion')} in {stated(model.period)} days"
    predators = best(fit, "predator_removal_needed")
    if predators.estimate == 0:
        return f"At the best estimate, the herd already meets {target}."

    ways = []
    futile = []
    animals = best(fit, "animals_needed").estimate
    if math.isfinite(animals):
        ways.append(f"add {counted_as(math.ceil(animals), 'animal')}")
    else:
        futile.append("No release is likely to be enough.")
    ways.append(f"remove {value(predators)} of the predators")
    if model.has_primary_prey:
        prey = best(fit, "primary_prey_removal_needed")
        if math.isfinite(prey.estimate):
            ways.append(f"remove {value(prey)} of the other prey")
        else:
            futile.append("No removal of other prey is likely to be enough.")
    opening = f"Acting with no margin for error gives only an even chance of meeting {target}."
    return " ".join([opening, f"That would be to {listed(ways, 'or')}.", *futile])


def _charts(fit: FitResult, model: GroupSize) -> list[Chart]:
    """The predation leads if groups shrink with the herd, and otherwise the group sizes do."""
    from allee.reports.systems.group_size import figures  # here, so that the terminal need not wait for matplotlib

    curves = figures.Curves(fit, model)
    verdict = fit.findings.verdicts["allee_effect"]
    bands = "" if fit.draws().is_point else f" Bands are {100 * fit.options.interval:g}% intervals."
    predation = Chart(
        "predation",
        f"The gap between the curves is the loss due to group size.{bands}",
        "Predation rate against herd size, with the fitted group size and with a constant one.",
        curves.predation,
    )
    groups = Chart(
        "group_size",
        f"{_TRENDS[verdict]} Each point is a survey.{bands}",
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
