"""What the answer about a rate takes for granted: the population, its size and year, and the covariates."""

import numpy as np

from allee.models.shared.formatting import listed
from allee.models.shared.regression.covariates import Assumed
from allee.models.systems.vital_rate.quantities import Answer
from allee.models.systems.vital_rate.sizes import as_written
from allee.reports.systems.vital_rate.facts import Facts

_MOST_ON_FIRST_SCREEN = 3


def premise(facts: Facts) -> str:
    """One sentence on the population, and one on the covariates. A fit of an earlier release assumed otherwise."""
    if facts.seen.earlier_rules:
        return ""
    if facts.seen.has_slope:
        subject = _size_and_population(facts)
    else:
        subject = _years_and_population(facts)
    return " ".join(filter(None, [subject, _covariates(facts)]))


def further_covariates(facts: Facts) -> list[str]:
    """For the list of assumptions, the covariates that the first screen has no room for."""
    rest = _treatments_first(facts)[_MOST_ON_FIRST_SCREEN:]
    if not rest or facts.seen.earlier_rules:
        return []
    return [f"The answer also assumes that {listed([state(facts, each) for each in rest])}."]


def state(facts: Facts, assumed: Assumed) -> str:
    """A clause on what one covariate is taken to be: "cull goes on"."""
    header = assumed.header
    if assumed.value == header:  # as in a column "pred" of "pred" and "no"
        return f"{header} is present"
    if isinstance(assumed.value, str):
        return f"{header} is {assumed.value}"
    if not isinstance(assumed.value, bool):
        mean = "" if assumed.is_stated else "at its mean of "
        # A year has no comma, and keeps all its digits.
        amount = f"{assumed.value:.0f}" if 1000 <= abs(assumed.value) < 10_000 else as_written(assumed.value)
        return f"{header} is {mean}{amount}"
    if assumed.value and not assumed.is_stated and "year" in facts.seen.frame:
        return f"{header} goes on"
    return f"{header} is {'yes' if assumed.value else 'no'}"


def _size_and_population(facts: Facts) -> str:
    answer = facts.answer
    present = answer.present
    size = facts.size(answer.size_now)
    if present.source == "smallest":
        extreme = "longest" if facts.is_distance else "smallest"
        where = f"at the {extreme} {facts.measure} seen, {size}"
        if answer.span.population:
            where = f"at its {extreme} {facts.measure}, {size}"
    elif present.source == "latest":
        where = f"at its {facts.measure} of {size} in {present.year:g}"
    else:
        where = f"at a {facts.measure} of {size}"
    if facts.model.released and not facts.is_distance:
        where += f", plus {facts.size(facts.model.released)} released"
    if facts.has_trend and facts.size_follows_time:
        # Size and time went together, so the rate quoted at another size is not the one that was seen at that size.
        where += ", with every size under the latest year's conditions"
    return f"This is for {_whose(facts)} {where}."


def _whose(facts: Facts) -> str:
    answer = facts.answer
    if answer.rates.population:
        return answer.rates.population
    if answer.span.population:
        return f"a population like {answer.span.population},"
    if answer.is_release:
        return "a release"
    if facts.is_distance:
        return "an individual"
    return "a typical population" if facts.has_several else "the population"


def _years_and_population(facts: Facts) -> str:
    rates = facts.answer.rates
    whose = rates.population or ("a typical population" if facts.has_several else "")
    parts = [whose] if whose else []
    if len(rates.years) > 1:
        parts.append(f"years like {rates.years[0]:g} to {rates.years[-1]:g}")
    elif rates.years:
        parts.append(f"a year like {rates.years[0]:g}")
    return f"This is for {', in '.join(parts)}." if parts else ""


def _covariates(facts: Facts) -> str:
    """What is assumed of the first few covariates, and what the rate would be if the first treatment stopped."""
    every = _treatments_first(facts)
    if not every:
        return ""
    clauses = [state(facts, each) for each in every[:_MOST_ON_FIRST_SCREEN]]
    if len(every) > len(clauses):
        clauses.append("the others are as listed below")
    text = f"It assumes that {listed(clauses)}"
    first = every[0]
    if first.without:
        stopped = first.value if isinstance(first.value, str) else first.header
        text += f"; without {stopped}, {facts.name} is {facts.rate(_rate_without(facts, first))}"
    return f"{text}."


def _treatments_first(facts: Facts) -> list[Assumed]:
    return sorted(facts.answer.rates.assumed, key=lambda each: (not each.without, each.is_number))


def _rate_without(facts: Facts, treatment: Assumed) -> float:
    """The best estimate of the answer's own rate if the `treatment` stopped."""
    fit = facts.fit
    answer = Answer(facts.model, fit.draws("mle") if fit.method == "mle" else fit.draws(), fit.data)
    size = answer.size_after_release if facts.seen.has_slope else None
    stopped = answer.rates.under({treatment.header: treatment.without})
    return float(np.median(answer.rate_at(size, stopped)))
