"""The question that a rate's report asks, and its answer in words."""

import math

import numpy as np

from allee.models.shared.formatting import sentence
from allee.models.systems.vital_rate.evidence import CANNOT_TELL, LARGE_SIZE, NOT_SUPPORTED, SUPPORTED
from allee.models.systems.vital_rate.sizes import SIZE
from allee.reports.systems.vital_rate.facts import Facts
from allee.reports.systems.vital_rate.unsettled import unsettled
from allee.reports.wording.phrases import best, phrase, stated, value
from allee.reports.wording.rounding import change, rounded, share

_TIMES_FROM = 3  # a ratio from which "3 times higher" reads better than "200% higher"


def question(facts: Facts) -> str:
    if not facts.seen.has_slope:
        return f"How high is {facts.name}?"
    if facts.answer.is_release:
        return "Does each animal fare worse in a small release?"
    if facts.is_distance:
        return f"Is {facts.name} lower far from a neighbour?"
    return f"Is {facts.name} lower when the population is small?"


def lead(facts: Facts) -> str:
    """The answer in two sentences: the verdict and the size of the effect, or the rate and why there is no verdict."""
    if facts.seen.has_slope:
        return f"{_verdict(facts)} {_comparison(facts)}"
    where = f" {facts.answer.when}" if facts.answer.rates.years else ""
    lack = "a single population size" if SIZE in facts.seen.frame else "no population sizes"
    return (
        f"{sentence(facts.name)} is {phrase(facts.fit, 'rate')}{where}{facts.whose}. The table has {lack}, so it holds "
        "no verdict on whether small populations do worse."
    )


def details(facts: Facts) -> list[str]:
    """The paragraphs after the first: where the target is met, and how the years differ."""
    found = []
    target = facts.answer.target
    if facts.seen.has_slope and target is not None:
        threshold = _threshold_distance if facts.is_distance else _threshold_size
        found.append(threshold(facts, stated(target, facts.answer.unit)) + _falls_again(facts, target))
    if facts.answer.is_release:
        found.append(
            "Large releases establish more often even if every animal takes its chance alone. Only a steeper rise "
            "than that is an Allee effect."
        )
    has_own_years = "year" in facts.design.levels or facts.seen.lacks_errors
    if len(facts.years) > 1 and has_own_years and not facts.has_several:
        found.append(_years(facts))
    return found


def _verdict(facts: Facts) -> str:
    if not facts.verdict:
        return "Part of the curve was assumed, so this is no test."
    if facts.verdict == CANNOT_TELL:
        return f"The data cannot tell: {unsettled(facts).reason.format(name=facts.name)}."
    if facts.answer.is_release and facts.verdict == SUPPORTED:
        return "Yes: small releases fail more often than their numbers alone explain."
    if facts.answer.is_release:
        return "No: small releases do at least as well as their numbers lead one to expect."
    sparse = "the longer distances seen" if facts.is_distance else "the smaller sizes seen"
    if facts.verdict == NOT_SUPPORTED:
        return f"No: {facts.name} is about as high or higher at {sparse}."
    falls = "falls with distance" if facts.is_distance else "falls as numbers fall"
    if facts.fit.findings.arrays[LARGE_SIZE][0] < facts.answer.span.limits[1]:
        return f"Yes: among {sparse}, {facts.name} {falls}."
    return f"Yes: {facts.name} {falls}."


def _comparison(facts: Facts) -> str:
    """The rate at the small size against that at the large one."""
    fit = facts.fit
    small, large = map(facts.size, facts.answer.compared)
    if facts.answer.is_release:
        return (
            f"A release of {small} establishes with a chance of {phrase(fit, 'rate_when_small')}, and one of {large} "
            f"with a chance of {phrase(fit, 'rate_when_large')}."
        )
    at = "Trend aside, at" if facts.has_trend else "At"
    if facts.seen.family == "normal":
        return f"{at} a {facts.measure} of {small} it differs from that at {large} by {phrase(fit, 'rate_ratio')}."
    measure = "distance" if facts.is_distance else "population size"
    return f"{at} a {measure} of {small}, {facts.name} is {_ratio(facts)} than at {large}."


def _ratio(facts: Facts) -> str:
    """The ratio of the two rates as a difference: '31% lower (95% interval 12% to 45%)'."""
    ratio = best(facts.fit, "rate_ratio")
    if math.isnan(ratio.lower):
        return _change(ratio.estimate)
    ends = [ratio.lower, ratio.upper]
    if ratio.upper < 1:  # the lesser fall comes first
        ends.reverse()
    # Where both ends are percentages in the same direction as the estimate, that need not be said again.
    if not ratio.lower < 1 < ratio.upper and ratio.upper < _TIMES_FROM:
        first, second = (share(abs(end - 1)) for end in ends)
    else:
        first, second = map(_change, ends)
    return f"{_change(ratio.estimate)} ({facts.mass} interval {first} to {second})"


def _change(ratio: float) -> str:
    if ratio >= 1000:
        return "over 1,000 times higher"
    return f"{rounded(ratio, ratio)} times higher" if ratio >= _TIMES_FROM else change(ratio)


def _threshold_size(facts: Facts, target: str) -> str:
    name = facts.answer.threshold_name
    size = best(facts.fit, name).estimate
    if math.isinf(size):
        return f"At the best estimate, {facts.name} reaches {target} at no size near those seen."
    if size <= (1 if facts.answer.is_release else 0):
        return f"At the best estimate, {facts.name} is {target} or more even at the smallest sizes."
    return (
        f"{sentence(facts.name)} is below {target} under a size of {phrase(facts.fit, name, unit=False)}. "
        "Being confident of the target takes more than that."
    )


def _threshold_distance(facts: Facts, target: str) -> str:
    name = facts.answer.threshold_name
    distance = best(facts.fit, name).estimate
    if distance <= 0:
        return f"At the best estimate, {facts.name} reaches {target} at no distance near those seen."
    if math.isinf(distance):
        return f"At the best estimate, {facts.name} is {target} or more even at the longest distances."
    return (
        f"{sentence(facts.name)} is below {target} beyond a distance of {phrase(facts.fit, name)}. "
        "Being confident of the target takes a nearer neighbour than that."
    )


def _falls_again(facts: Facts, target: float) -> str:
    """A further sentence if the densest population misses the target, which a threshold alone would hide."""
    answer = facts.answer
    densest = answer.reach[0] if facts.is_distance else answer.reach[1]
    threshold = best(facts.fit, answer.threshold_name).estimate
    is_met_before = threshold > densest if facts.is_distance else threshold < densest
    if answer.is_release or not is_met_before or np.median(answer.rate_at(densest)) >= target:
        return ""
    denser = "Nearer" if facts.is_distance else "Larger"
    where = f"at a {facts.measure} of {facts.size(densest)}"
    return f" {denser} is not always better: {where}, {facts.name} misses the target."


def _years(facts: Facts) -> str:
    """How one population's years differ."""
    years = facts.years
    if facts.years_look_alike:
        return "The years differ by no more than chance explains, so no single year is shown to be better or worse."
    low = min(years, key=lambda year: years[year].estimate)
    high = max(years, key=lambda year: years[year].estimate)
    text = f"{sentence(facts.name)} ranged from {value(years[low])} in {low} to {value(years[high])} in {high}."
    if facts.design.years_are_as_given:
        return f"{text} These are the table's own values, which come with no errors."
    return f"{text} A year with few records is drawn towards the average."
