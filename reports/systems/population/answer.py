"""The first screen of the report on a population: its growth, its threshold, and what they take for granted."""

import math

import numpy as np

from allee.inference.summaries.estimates import Estimate
from allee.models.shared.formatting import listed
from allee.reports.systems.population.facts import Facts
from allee.reports.wording.phrases import value
from allee.reports.wording.rounding import whole
from allee.reports.wording.treatments import as_assumed

NEGLIGIBLE = 0.0005  # of yearly growth
CLEARLY_MORE = 0.9  # the chance with which one mechanism must cost most, to be named as the driver
_SURE = 0.95


def growth(facts: Facts) -> str:
    """One sentence on whether the population is declining, and how fast."""
    found = facts.best("growth_factor")
    these = f"These {whole(float(np.median(facts.herd.size)))} animals"
    is_declining = found.estimate < 1
    direction = "declining" if is_declining else "increasing"
    pace = f"{percent(abs(found.estimate - 1))} a year"
    if not facts.fit.can_advise:
        return f"{these} appear to be {direction} by about {pace}."
    if facts.verdicts["declining"] == "cannot tell":
        odds = value(facts.best("probability_declining"))
        return (
            f"The data cannot tell whether {these.lower()} are declining: the chance is {odds}, with yearly growth "
            f"from {signed(found.lower - 1)} to {signed(found.upper - 1)}."
        )
    if abs(found.estimate - 1) < NEGLIGIBLE:
        return f"{these} just replace themselves."
    if found.lower < 1 < found.upper:
        return f"{these} are very probably {direction}, by about {pace}."
    slowest, fastest = map(percent, sorted(abs(end - 1) for end in (found.lower, found.upper)))
    if slowest != fastest:
        pace += f" ({facts.mass} interval {slowest} to {fastest})"
    cause = _cause(facts) if is_declining else ""
    return f"{these} are {direction} by {pace}{cause}."


def threshold(facts: Facts) -> str:
    """One sentence on the size at which decline turns to growth."""
    if not facts.mechanisms:
        return "No effect of size was measured, so no threshold can be given."
    found = facts.best("allee_threshold")
    if math.isinf(found.estimate):
        return f"They would {_surely(found.share_infinite)}decline at every size {_reach(facts)}."
    if found.lower == 0 and math.isinf(found.upper):
        odds = value(facts.best("probability_threshold"))
        return f"The data cannot tell whether there is a threshold: the chance of one is {odds}."
    if found.estimate == 0:
        if np.mean(facts.values("allee_threshold") > 0) > 1 - _SURE:
            return "There is probably no threshold below which they are doomed, but one cannot be ruled out."
        return "There is no threshold below which being small would doom them."
    text = f"Decline turns to growth at about {value(found)} animals{_range(found)}"
    if len(facts.mechanisms) > 1:
        only_together = facts.best("probability_threshold_only_in_combination").estimate
        if only_together > 0.5:
            return f"{text}, a threshold that {_surely(only_together)}exists only because the mechanisms combine."
    return f"{text}."


def premise(facts: Facts) -> str:
    """One sentence on which population the forecast is for, its size and year, and each covariate as it is to go on."""
    parts = facts.herd.parts
    names = [rate.population for rate in parts.rates.values()]
    if parts.census:
        names.append(parts.census.population)
    name = next(filter(None, names), "")
    subject = f"The forecast for {name}" if name else "The forecast"

    start = f"{whole(facts.model.typical_size)} animals"
    is_counted = any(note.code == "population.size_counted" for note in facts.fit.notes)
    last_years = [rate.years[-1] for rate in parts.rates.values() if rate.years]
    if parts.census and is_counted:
        start += f" in {math.floor(parts.census.years[-1])}"
    elif last_years:
        start += f" now and rates up to {max(last_years):.0f}"
    else:
        start += " now"
    assumptions = list(dict.fromkeys(map(as_assumed, facts.herd.assumed)))
    if assumptions:
        return f"{subject} starts from {start}, and assumes {listed(assumptions)}."
    return f"{subject} starts from {start}."


def chance_that_first_leads(facts: Facts) -> float:
    """The chance that the first of several mechanisms costs more growth than any other."""
    first, *others = (facts.values(f"growth_lost_to[{name}]") for name in facts.mechanisms)
    return float(np.mean(first > np.max(others, axis=0)))


def percent(share: float) -> str:
    """A whole percentage, or one decimal below 1%."""
    decimals = 1 if share < 0.0095 else 0
    return f"{100 * share:.{decimals}f}%"


def signed(share: float) -> str:
    """A change as a percentage with its sign."""
    if abs(share) < NEGLIGIBLE:
        return "0%"
    return f"{'−' if share < 0 else '+'}{percent(abs(share))}"


def _cause(facts: Facts) -> str:
    """A clause that names the chief mechanism, but only where the decline would stop without it."""
    if not facts.mechanisms:
        return ""
    chief = facts.mechanisms[0]
    if facts.best(f"growth_factor_without[{chief}]").estimate < 1:
        return ""
    if len(facts.mechanisms) == 1:
        return f", and would not be without {chief}"
    return f", and {chief} costs them most" if chance_that_first_leads(facts) >= CLEARLY_MORE else ""


def _reach(facts: Facts) -> str:
    """How far a decline at every size is known to go: no further than the studies do."""
    largest = facts.model.largest_size
    observed = facts.herd.parts.observed
    if observed and np.median(facts.herd.size) < observed[1] < largest:
        return f"that was studied, up to {whole(observed[1])} animals"
    if facts.model.ceiling:
        return f"up to the ceiling of {largest:,.0f}"
    return f"up to {largest:,.0f} animals"


def _range(found: Estimate) -> str:
    """The interval of a threshold, to follow its estimate."""
    if math.isnan(found.lower) or whole(found.lower) == whole(min(found.upper, 1e12)):
        return ""
    if math.isinf(found.upper):
        return f", though it could be as low as {whole(found.lower)}, or never come"
    if found.lower == 0:
        return f", but possibly as high as {whole(found.upper)}, or there may be no threshold"
    return f" ({whole(found.lower)} to {whole(found.upper)})"


def _surely(probability: float) -> str:
    return "" if probability >= _SURE else "probably "
