"""Whether growth suffers at low numbers and, if the counts cannot tell, why not and what would settle it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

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


class _Obstacle(NamedTuple):
    """Why the question is open, to follow "the population", and the data that would settle it, as an order."""

    reason: str
    remedy: str


def verdict(every: Sequence[PopulationStory]) -> str:
    """One sentence on whether there is an Allee effect, for one population or for all together."""
    first = every[0]
    overall = first.fit.findings.verdicts["allee_effect"]
    if first.structure.growth != "allee":
        return "This analysis assumes that growth does not suffer at low numbers, so it cannot tell whether it does."
    if overall == "supported":
        return _if_supported(every)
    if overall == "not supported":
        return _if_ruled_out(every)
    if _is_assumed(first):
        return "This analysis assumes how much growth suffers at low numbers, so it cannot tell whether it does."
    example = _example(every)
    reason = _obstacle(example).reason
    if len(every) == 1:
        return f"{_OPEN}, because the population {reason}."
    return f"{_OPEN}; {example.label} {reason}."


def is_provisional(one: PopulationStory) -> bool:
    """Whether the test leaves out a kind of chance that can pass for an Allee effect, or its result is in doubt."""
    doubts = [note for note in one.fit.notes if note.code in ("counts.borderline", "counts.lone_support")]
    in_doubt = any(one.label in (note.values["populations"] or [one.label]) for note in doubts)
    return in_doubt or not (one.structure.wandering and one.structure.demographic)


def what_would_settle(every: Sequence[PopulationStory]) -> str:
    """A sentence on the data to collect, if the counts cannot tell."""
    if every[0].fit.findings.verdicts["allee_effect"] != "cannot tell":
        return ""
    if every[0].structure.growth != "allee" or _is_assumed(every[0]):
        return "To find out whether there is an Allee effect, have the default analysis run, which tests for one."
    return f"To settle whether there is an Allee effect, {_obstacle(_example(every)).remedy}."


def _if_supported(every: Sequence[PopulationStory]) -> str:
    first = every[0]
    shown = [each for each in every if each.verdict == "supported"]
    finding = _MAY_SUFFER if all(map(is_provisional, shown or every)) else _SUFFERS
    if len(every) > 1:
        if shown and first.structure.pooling != "complete":
            return f"{finding} in {few([each.label for each in shown])}."
        return f"{finding} in these populations taken together."
    if math.isinf(first.threshold):
        return f"{finding}, and the population appears to decline at every size."
    if first.threshold < first.structure.floor:
        return f"{finding}, though too little to cause a decline."
    return f"{finding}, and turns to decline below a threshold of {first.about('allee_threshold')}."


def _if_ruled_out(every: Sequence[PopulationStory]) -> str:
    first = every[0]
    concern = first.fit.findings.tables[EVIDENCE]["size_of_concern"].max()
    size = first.animals(concern if first.is_index else math.ceil(concern))
    who = "it" if len(every) == 1 else "each"
    return f"The counts rule out a serious Allee effect: {who} can still grow from as few as {size}."


def _is_assumed(one: PopulationStory) -> bool:
    """Whether the strength of the Allee effect was held at a value, and so not tested."""
    held = [parameter.name for parameter in one.fit.parameters if parameter.fixed is not None]
    return "allee_constant" in held or one.named("allee_constant") in held


def _example(every: Sequence[PopulationStory]) -> PopulationStory:
    """The undecided population at most risk. If all share one test, it is the one that was seen smallest."""
    if every[0].structure.pooling == "complete":
        return min(every, key=lambda each: each.counts.min())
    return next((each for each in every if each.verdict == "cannot tell"), every[0])


def _obstacle(one: PopulationStory) -> _Obstacle:
    """What about this population leaves the question open, and the data to collect."""
    findings = one.fit.findings
    has_own_test = one.named("allee_effect") in findings.verdicts
    test = findings.tests.get(one.named("allee_effect") if has_own_test else "allee_effect")
    small = _SMALL * one.model.quasi_extinction
    if test is None:
        return _obstacle_to_testing(one)
    if one.counts.min() > small:
        return _Obstacle(
            f"was never counted below {one.animals(one.counts.min())}",
            f"find counts of this or a similar population at {one.animals(small)} or fewer, or compare survival and "
            "breeding in small and large groups",
        )
    if test.p <= LEVEL:
        return _Obstacle(
            "shows only a hint of this, and other explanations fit better",
            "record the weather or predators behind its falls, so that their effect can be told from that of numbers",
        )
    return _obstacle_when_small(one, small)


def _obstacle_to_testing(one: PopulationStory) -> _Obstacle:
    """Why no test could be made."""
    years = np.unique(counted(one.rows)[:, YEAR])
    if len(years) < _FEW_YEARS or np.ptp(one.counts) == 0:
        return _Obstacle("has too few different counts", "count it for at least five years")
    return _Obstacle("follows a curve too exactly for a test", "supply the original counts, with nothing smoothed")


def _obstacle_when_small(one: PopulationStory, small: float) -> _Obstacle:
    """Why a population that was at times no larger than `small` shows nothing."""
    counts = one.counts
    years = counted(one.rows)[:, YEAR]
    if counts.max() <= small:
        return _Obstacle(
            f"was never counted above {one.animals(counts.max())}", "keep counting until it has been larger"
        )
    is_small = counts <= small
    last_year_large = years[counts > _SMALL * small].max(initial=years[0])
    if years[is_small].min() > last_year_large and is_small[-1] and not is_small[0]:
        return _Obstacle(
            "was small only after a decline, which bad years could explain",
            "count it through a recovery or after a release, and record the weather and predators each year",
        )
    years_small = len(np.unique(years[is_small]))
    if years_small < _FEW_YEARS:
        when = "one year" if years_small == 1 else f"{years_small} years"
        return _Obstacle(
            f"was as low as {one.animals(small)} in only {when}", "count it every year while numbers are low"
        )
    return _Obstacle(
        "changed too erratically while it was small",
        "make more precise counts while numbers are low, and record the weather and predators each year",
    )
