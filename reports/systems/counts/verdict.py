"""Whether growth suffers at low numbers and, if the counts cannot tell, why not and what would settle it."""

import math
from collections.abc import Sequence

import numpy as np

from allee.models.systems.counts.evidence import EVIDENCE, LEVEL
from allee.models.systems.counts.rows import YEAR, counted
from allee.reports.systems.counts.population import PopulationStory
from allee.reports.wording.notes import few

_SMALL = 2  # times the quasi-extinction level
_FEW_YEARS = 5
_SUFFERS = "Growth suffers at low numbers (an Allee effect)"
_MAY_SUFFER = "A provisional finding is that growth suffers at low numbers (an Allee effect)"
_OPEN = "The counts cannot tell whether growth suffers at low numbers"


def verdict(every: Sequence[PopulationStory]) -> str:
    """One sentence, for one population or for all together."""
    first = every[0]
    overall, is_alone = first.fit.findings.verdicts["allee_effect"], len(every) == 1
    if first.structure.growth != "allee":
        return "This analysis assumes that growth does not suffer at low numbers, so it cannot tell whether it does."
    if _is_assumed(first) and overall == "cannot tell":
        return "This analysis assumes how much growth suffers at low numbers, so it cannot tell whether it does."
    if overall == "not supported":
        concern = first.fit.findings.tables[EVIDENCE]["size_of_concern"].max()
        size, who = first.animals(concern if first.is_index else math.ceil(concern)), "it" if is_alone else "each"
        return f"The counts rule out a serious Allee effect: {who} can still grow from as few as {size}."
    if overall == "cannot tell":
        example = _example(every)
        reason = _obstacle(example)[0]
        return f"{_OPEN}, because the population {reason}." if is_alone else f"{_OPEN}; {example.label} {reason}."
    shown = [each for each in every if each.verdict == "supported"]
    finding = _MAY_SUFFER if all(map(is_provisional, shown or every)) else _SUFFERS
    if is_alone and math.isinf(first.threshold):
        return f"{finding}, and the population appears to decline at every size."
    if is_alone and first.threshold < first.structure.floor:
        return f"{finding}, though too little to cause a decline."
    if is_alone:
        return f"{finding}, and turns to decline below a threshold of {first.about('allee_threshold')}."
    if shown and first.structure.pooling != "complete":
        return f"{finding} in {few([each.label for each in shown])}."
    return f"{finding} in these populations taken together."


def is_provisional(one: PopulationStory) -> bool:
    """Whether the test leaves out a kind of chance that can pass for an Allee effect, or its result is in doubt."""
    doubts = [note for note in one.fit.notes if note.code in ("counts.borderline", "counts.lone_support")]
    in_doubt = any(one.label in (note.values["populations"] or [one.label]) for note in doubts)
    return in_doubt or not (one.structure.wandering and one.structure.demographic)


def what_would_settle(every: Sequence[PopulationStory]) -> str:
    if every[0].fit.findings.verdicts["allee_effect"] != "cannot tell":
        return ""
    if every[0].structure.growth != "allee" or _is_assumed(every[0]):
        return "To find out whether there is an Allee effect, have the default analysis run, which tests for one."
    return f"To settle whether there is an Allee effect, {_obstacle(_example(every))[1]}."


def _is_assumed(one: PopulationStory) -> bool:
    held = [parameter.name for parameter in one.fit.parameters if parameter.fixed is not None]
    return "allee_constant" in held or one.named("allee_constant") in held


def _example(every: Sequence[PopulationStory]) -> PopulationStory:
    """The undecided population at most risk. If all share one test, it is the one that was seen smallest."""
    if every[0].structure.pooling == "complete":
        return min(every, key=lambda each: each.counts.min())
    return next((each for each in every if each.verdict == "cannot tell"), every[0])


def _obstacle(one: PopulationStory) -> tuple[str, str]:
    """What about this population leaves the question open, and the data to collect."""
    tests, counts, years = one.fit.findings.tests, one.counts, counted(one.rows)[:, YEAR]
    is_apart = one.named("allee_effect") in one.fit.findings.verdicts
    test, small = (
        tests.get(one.named("allee_effect") if is_apart else "allee_effect"),
        _SMALL * one.model.quasi_extinction,
    )
    if test is None and min(len(np.unique(years)), 3 * len(np.unique(counts))) < _FEW_YEARS:
        return "has too few different counts", "count it for at least five years"
    if test is None:
        return "follows a curve too exactly for a test", "supply the original counts, with nothing smoothed"
    if counts.min() > small:
        return (
            f"was never counted below {one.animals(counts.min())}",
            f"find counts of this or a similar population at {one.animals(small)} or fewer, or compare survival and "
            "breeding in small and large groups",
        )
    if test.p <= LEVEL:
        return (
            "shows only a hint of this, and other explanations fit better",
            "record the weather or predators behind its falls, so that their effect can be told from that of numbers",
        )
    if counts.max() <= small:
        return f"was never counted above {one.animals(counts.max())}", "keep counting until it has been larger"
    low = counts <= small
    if years[low].min() > years[counts > _SMALL * small].max(initial=years[0]) and low[-1] and not low[0]:
        return (
            "was small only after a decline, which bad years could explain",
            "count it through a recovery or after a release, and record the weather and predators each year",
        )
    if (seen := len(np.unique(years[low]))) < _FEW_YEARS:
        when = "one year" if seen == 1 else f"{seen} years"
        return f"was as low as {one.animals(small)} in only {when}", "count it every year while numbers are low"
    return (
        "changed too erratically while it was small",
        "make more precise counts while numbers are low, and record the weather and predators each year",
    )
