"""Sentences about one population: its outlook, its threshold, its risk, its covariates and its hindcast."""

import math

import numpy as np

from allee.inference.summaries.estimates import Estimate
from allee.models.shared.regression.covariates import Term
from allee.models.systems.counts.conditions import past_values
from allee.models.systems.counts.hindcast import HELD, HINDCAST
from allee.models.systems.counts.rows import YEAR, counted
from allee.reports.systems.counts.population import PopulationStory
from allee.reports.wording.phrases import amount, best, interval, stated
from allee.reports.wording.rounding import change

_MATERIAL = 0.05  # a difference between two risks
_LARGEST_EFFECT = 50  # on the log scale, which keeps an interval with no limit finite


def outlook(one: PopulationStory) -> str:
    """One sentence: the number now, and the risk."""
    model = one.model
    subject = one.label or "The population"
    if one.last_seen:
        later = np.sum(np.unique(counted(one.rows)[:, YEAR]).astype(int) > one.last_seen)
        return f"{subject} appears to be gone: none has been seen since {one.last_seen}, in {later} later surveys."
    if one.is_never_above:
        return f"No risk can be given, because every count is below the level of {one.level} that counts as lost."

    stands = "stood" if model.current_size is None else "is taken to stand"
    now = f"{subject} {stands} at about {one.animals(one.size)} in {one.year}"
    if one.size + model.released < model.quasi_extinction:
        return f"{now}, already below the level of {stated(model.quasi_extinction)} that counts as lost."
    risk = f"chance of {one.falling} is {one.chance(one.risk)}"
    if one.futures.is_point:
        return f"{now}, and by the best estimates alone its {risk}."
    if model.released or model.removed or model.at or model.assume != "either":
        return f"{now}, and in the stated scenario its {risk}."
    return f"{now}, and its {risk}."


def on_the_threshold(one: PopulationStory) -> str:
    """What the threshold is, and on which side the population is. A weighed fit speaks only of one that is shown."""
    if one.structure.growth != "allee" or (one.is_weighed and one.verdict != "supported"):
        return ""
    estimate = one.best("allee_threshold").estimate
    if math.isinf(estimate):
        return "By the best estimate the population declines at every size, so no number of animals is safe."
    if estimate < one.structure.floor:
        return "By the best estimate there is no threshold: the population can grow from the smallest numbers."

    sentences = ["The threshold is the size at which births just balance deaths in an average year."]
    if one.verdict != "supported":
        sentences.append(f"If there is one, it is at {one.about('allee_threshold')}.")
    if not one.futures.is_point:
        sentences.append(_side_of_threshold(one.probability("probability_below_threshold")))
        if one.size < 2 * estimate:
            sentences.append("Being just above it is not safe, since a few bad years could push numbers back under.")
    return " ".join(sentences)


def on_removals(one: PopulationStory) -> str:
    """How many animals it takes to replace the planned removals, if there are any."""
    if not one.model.removed:
        return ""
    if math.isinf(one.best("threshold_with_removals").estimate):
        return "By the best estimate, no number of animals can replace the removals."
    return f"To replace the removals, the population must number {one.about('threshold_with_removals')}."


def on_the_risk(one: PopulationStory) -> str:
    """How much of the risk is due to what the counts leave open."""
    if one.either_way:
        return _with_and_without(one, *one.either_way)
    found = one.best("extinction_risk")
    if one.futures.is_point or not _shows_a_range(found):
        return ""
    return (
        "The risk allows for all that the counts leave uncertain. Better data could put it anywhere from "
        f"{interval(found)}."
    )


def effects(one: PopulationStory) -> list[str]:
    """A sentence on what each covariate does to numbers a year later."""
    structure = one.structure
    past = past_values(structure, one.n, one.rows)
    sentences = []
    for k, (term, spread) in enumerate(zip(structure.terms, structure.populations[one.n].spreads, strict=True)):
        if spread:
            name = one.named(term.name) if structure.pooling == "none" else term.name
            step = _round_step(spread, float(np.ptp(past[:, k]))) if term.is_number else 1.0
            sentences.append(_effect(one, term, best(one.fit, name), step))
    return sentences


def hindcast(one: PopulationStory) -> str:
    """How a forecast made without the last years fared, if one was made."""
    verdict = one.fit.findings.verdicts.get(one.named("hindcast"))
    if verdict is None:
        return ""
    table = one.fit.findings.tables[HINDCAST]
    if one.label:
        table = table[table["population"] == one.label]
    last = table.iloc[-1]
    outcome = "held" if verdict == HELD else "did not hold"
    median, lower, upper, count = (one.amount(last[name]) for name in ("median", "lower", "upper", "count"))
    return (
        f"A forecast made without the last {one.model.hindcast} years {outcome}: {table['inside'].sum()} of "
        f"{len(table)} later counts fell within its {one.mass} intervals. For "
        f"{last['year']:.0f} it gave {median} ({lower} to {upper}), and the count was {count}."
    )


def _side_of_threshold(chance_below: float) -> str:
    if 0.25 < chance_below < 0.75:
        return "The population could now be on either side of it."
    how_surely = "almost certainly" if max(chance_below, 1 - chance_below) > 0.95 else "probably"
    side = "below" if chance_below > 0.5 else "above"
    return f"The population is {how_surely} {side} it now."


def _shows_a_range(risk: Estimate) -> bool:
    """Whether the ends of a risk's interval differ in the digits that its runs support."""
    if math.isnan(risk.lower) or math.isnan(risk.upper):
        return False
    return amount(risk.lower, risk.unit, risk.resolution) != amount(risk.upper, risk.unit, risk.resolution)


def _with_and_without(one: PopulationStory, with_effect: float, without_effect: float) -> str:
    if abs(with_effect - without_effect) < _MATERIAL:
        return "Whether there is an Allee effect makes little difference to the risk."
    text = (
        f"The risk is {one.chance(with_effect)} if there is an Allee effect and {one.chance(without_effect)} if there "
        "is none."
    )
    if with_effect < without_effect:
        return (
            f"{text} It is lower with one because an Allee effect fits these counts only if numbers recover "
            "strongly from their present level, while other explanations allow a lasting decline."
        )
    return (
        f"{text} The two differ because an Allee effect would make a decline feed on itself. The overall figure "
        "weighs each by how well it fits the counts."
    )


def _round_step(spread: float, span: float) -> float:
    """The power of ten nearest a covariate's standard deviation, or the next below if its values never `span` that."""
    step = 10.0 ** round(math.log10(spread))
    return step / 10 if step > span else step


def _effect(one: PopulationStory, term: Term, found: Estimate, step: float) -> str:
    """The effect that was `found` of one term. That of a number is told for a rise of `step`."""
    if term.is_number:
        subject = f"A rise of {stated(step)} in {term.header}"
    elif term.label:
        subject = f"A year with {term.header} at {term.label}, and not {term.reference},"
    else:
        subject = f"A year with {term.header}"

    def as_change(effect: float) -> str:
        return change(math.exp(min(step * effect, _LARGEST_EFFECT)), "fewer", "more")

    if found.role == "fixed":
        return f"{subject} is assumed to give {as_change(found.estimate)} animals a year later."
    text = f"{subject} goes with {as_change(found.estimate)} animals a year later"
    if not math.isfinite(found.upper - found.lower):
        return f"{text}, but the counts put no limit on that."
    text += f" ({one.mass} interval {as_change(found.lower)} to {as_change(found.upper)})"
    if found.lower < 0 < found.upper:
        return f"{text}, which the counts cannot tell from no effect."
    return f"{text}."
