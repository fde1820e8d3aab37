"""Whether the counts show an Allee effect, rule out one that matters, or cannot tell.

"supported" is P ≤ 0.05 in a likelihood-ratio test against Ricker growth with the same covariates and kinds of chance.
The null distribution is simulated from the posterior of that model, so it allows for every variance and rate that the
counts leave open, and not only for the best estimates. P is never taken as less than its large-sample value.
The Allee form must also have a higher marginal likelihood than the other forms have on average. Otherwise θ could get
a small P by bending the curve at high numbers, as where a population crashes from its peaks.
"not supported" needs more than a large P: the best fit in which the population cannot grow at a small size, the size
of concern, must be rejected as well.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, logsumexp, ndtri

from allee.data.notes import Note
from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream
from allee.models.description.findings import Findings, HypothesisTest, Optimum
from allee.models.description.model import Model
from allee.models.description.parameters import split_name, stands_for
from allee.models.runtime.tasks import run_tasks
from allee.models.systems.counts.cautions import noted
from allee.models.systems.counts.dynamics import ALLEE, growth_curves
from allee.models.systems.counts.reading.refusals import FEWEST_COUNTS
from allee.models.systems.counts.rows import COUNT, YEAR, counted, counts_in
from allee.models.systems.counts.settings import CountsSettings
from allee.models.systems.counts.structure import FORMS, Structure, each_alone, reshaped, structure_as, structure_of
from allee.models.systems.counts.variances import is_noiseless

EVIDENCE = "evidence for an Allee effect"
LEVEL = 0.05
_WORTH_WEIGHING = 0.2  # a P with which a population may add to the test of several together
_FEWEST_REPLICATES = 99
_REJECTED = float(ndtri(1 - LEVEL / 2)) ** 2  # the point of χ² with one degree of freedom
_COMBINATIONS = 9999


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one population's counts say of an Allee effect.

    Attributes:
        test: None where none can be made, and then `obstacle` is the code of the note that says why.
        ratios: The simulated likelihood-ratio statistics.
        concern: The size of concern.
        against: The likelihood-ratio statistic against a threshold at that size, or 0 if the best fit has one above it.
        is_favoured: Whether the Allee form explains the counts better than the others. Not asked where P is large.
    """

    test: HypothesisTest | None
    ratios: Floats
    concern: float
    against: float
    is_favoured: bool = False
    obstacle: str = ""

    @property
    def is_borderline(self) -> bool:
        """Whether P is within simulation error of the level, by a binomial test of the number of larger ratios."""
        if self.test is None:
            return False
        count = len(self.ratios)
        larger = max(round(self.test.p * (count + 1)) - 1, 0)
        return bool(min(bdtr(larger, count, LEVEL), bdtr(count - larger, count, 1 - LEVEL)) > 0.01)

    @property
    def verdict(self) -> str:
        if self.test and self.test.p <= LEVEL:
            return "supported" if self.is_favoured else "cannot tell"
        return "not supported" if self.against > _REJECTED else "cannot tell"


def examine(model: CountsSettings, null: Model, context: FitContext) -> Findings:
    """The verdict for each population and for all together. `null` is the model with Ricker growth."""
    structure = structure_of(context.data)
    if structure.growth != "allee":
        return Findings(verdicts={"allee_effect": "cannot tell"})
    are_apart = len(structure.labels) > 1 and structure.pooling != "complete"
    datasets = each_alone(context.data) if are_apart else [context.data]
    each = run_tasks(partial(_evidence_in, model, null, context), datasets, "Testing for an Allee effect")

    overall = combined(each, context.seed) if are_apart else each[0].test
    verdicts = {"allee_effect": _overall_verdict(each, overall)}
    tests = {"allee_effect": overall} if overall else {}
    table = _evidence_table(each)
    if are_apart:
        table.insert(0, "population", structure.labels)
        for n, evidence in enumerate(each):
            verdicts[structure.named("allee_effect", n)] = evidence.verdict
            if evidence.test:
                tests[structure.named("allee_effect", n)] = evidence.test

    labels = structure.labels if are_apart else ("",)
    notes = list(_on_the_evidence(labels, each, verdicts["allee_effect"], context))
    if "supported" in verdicts.values():
        notes += _on_chance_left_out(structure)
    return Findings(verdicts=verdicts, tests=tests, tables={EVIDENCE: table}, notes=tuple(notes))


def _on_chance_left_out(structure: Structure) -> list[Note]:
    """The caution that is due on any support, of one population or of all, if the model lacks a kind of chance.

    Runs of good and bad years (`wandering`) and chance in single births and deaths (`demographic`) both lower growth
    at small sizes now and then. A model without them can take that for an Allee effect.
    """
    if structure.wandering and structure.demographic:
        return []
    # An index, such as a biomass, has no single animals. So the user cannot add the second kind, and is told so.
    if structure.is_index and structure.wandering:
        return [Note.of("counts.support_of_index")]
    return [Note.of("counts.support_provisional")]


def _overall_verdict(each: list[Evidence], overall: HypothesisTest | None) -> str:
    """An effect is supported if it is in the populations taken together, and ruled out only if it is in every one."""
    if overall and overall.p <= LEVEL and any(evidence.is_favoured for evidence in each):
        return "supported"
    if all(evidence.verdict == "not supported" for evidence in each):
        return "not supported"
    return "cannot tell"


def _evidence_table(each: list[Evidence]) -> pd.DataFrame:
    against = [np.nan if evidence.verdict == "supported" else evidence.against for evidence in each]
    return pd.DataFrame(
        {
            "verdict": [evidence.verdict for evidence in each],
            "p": [evidence.test.p if evidence.test else np.nan for evidence in each],
            "size_of_concern": [evidence.concern for evidence in each],
            "likelihood_ratio_against_it": against,
        }
    )


def _on_the_evidence(
    labels: tuple[str, ...], each: list[Evidence], overall: str, context: FitContext
) -> Iterator[Note]:
    """Notes on tests that could not be made, or whose result is open, borderline or alone among many."""
    for code in dict.fromkeys(evidence.obstacle for evidence in each if evidence.obstacle):
        yield from noted(code, labels, [evidence.obstacle == code for evidence in each])
    draws = context.draws()
    if draws and len(draws.forms) < 2:
        yield from noted("counts.effect_open", labels, [evidence.verdict == "cannot tell" for evidence in each])
    yield from noted("counts.borderline", labels, [evidence.is_borderline for evidence in each], limit=LEVEL)
    if overall != "supported":
        supported = [evidence.verdict == "supported" for evidence in each]
        yield from noted("counts.lone_support", labels, supported, tested=len(each))


def _evidence_in(model: CountsSettings, null: Model, context: FitContext, data: Dataset) -> Evidence:
    """The evidence in one population, or in several that share every parameter."""
    surveys = counted(data.rows)
    counts = counts_in(data.rows)
    concern = min(model.quasi_extinction, counts[counts > 0].min() / 2)
    names = [parameter.name for parameter in structure_of(data).parameters]
    held = {name: value for name, value in context.fixed.items() if any(stands_for(name, own) for own in names)}
    if any(split_name(name)[0] == "allee_constant" for name in held):
        return Evidence(None, np.empty(0), concern, 0.0, obstacle="counts.untested_held")
    if len(np.unique(surveys[:, YEAR])) < FEWEST_COUNTS or np.ptp(surveys[:, COUNT]) == 0:
        return Evidence(None, np.empty(0), concern, 0.0, obstacle="counts.untested_short")

    null_data = reshaped(data, growth="ricker", drag=True)
    under_null = _inputs(context.maximise(null, null_data, held), null_data)
    if is_noiseless(under_null, data.rows, structure_of(data).demographic):
        return Evidence(None, np.empty(0), concern, 0.0, obstacle="counts.untested_exact")
    replicates = max(_FEWEST_REPLICATES, context.resamples // 10 - 1)
    test, ratios = context.likelihood_ratio(null, model, replicates, (null_data, data), predictive=True)
    test = _at_least_asymptotic(test, 1)
    against = _against(model, context, data, concern, held) if test.p > LEVEL else 0.0
    is_favoured = test.p <= _WORTH_WEIGHING and _is_favoured(model, context, data)
    return Evidence(test, ratios, concern, against, is_favoured)


def combined(each: list[Evidence], seed: int) -> HypothesisTest | None:
    """The test of no Allee effect in any population: the sum of their statistics, against sums of simulated ones."""
    tested = [(evidence.test, evidence.ratios) for evidence in each if evidence.test]
    if not tested:
        return None
    rng = stream(seed, "combined test")
    sums = np.zeros(_COMBINATIONS)
    for test, ratios in tested:  # the observed one is a draw from the null too, and a failed refit counts as large
        sums += rng.choice(np.append(np.nan_to_num(ratios, nan=test.statistic), test.statistic), _COMBINATIONS)
    total = sum(test.statistic for test, _ in tested)
    p = (1 + np.sum(sums >= total - 1e-6)) / (1 + _COMBINATIONS)
    method = f"sum of the likelihood ratios of {len(tested)} populations, against sums of their simulated ratios"
    return _at_least_asymptotic(HypothesisTest(total, (len(tested),), float(p), method), len(tested))


def _at_least_asymptotic(test: HypothesisTest, boundaries: int) -> HypothesisTest:
    """The `test`, with its P raised to the large-sample value if it is less.

    That is from the mixture of χ² in which each of so many θ is off its boundary half the time (Self and Liang 1987).
    """
    inside = np.arange(boundaries + 1)
    p = float(np.diff(bdtr(inside, boundaries, 0.5)) @ chdtrc(inside[1:], test.statistic))
    if test.p >= p:
        return test
    return replace(test, p=p, method=f"{test.method}; P raised to its large-sample value")


def _is_favoured(model: Model, context: FitContext, data: Dataset) -> bool:
    """Whether the Allee form has the higher marginal likelihood.

    Half the prior of θ is scaled to the lowest count. The usual prior alone would all but rule out an effect that is
    confined to the first few animals of a population that has grown large.
    """
    structure = structure_of(data)
    counts = counts_in(data.rows)
    lowest = float(counts[counts > 0].min())
    small = tuple(replace(each, sizes=replace(each.sizes, typical=lowest)) for each in structure.populations)
    usual, *others = (context.log_evidence(model, structure_as(structure, name).dataset(data.rows)) for name in FORMS)
    confined = context.log_evidence(model, reshaped(data, populations=small))
    return bool(logsumexp([usual, confined], b=1 / 2) > logsumexp(others, b=1 / len(others)))


def _against(model: Model, context: FitContext, data: Dataset, size: float, held: dict[str, float]) -> float:
    """The likelihood-ratio statistic against a threshold at `size`. It is 0 unless the best fit can grow from there."""
    best = context.maximise(model, data, held)
    if not best.converged:
        return 0.0
    growth_at_size = growth_curves(np.array([size]), np.array([ALLEE]), _inputs(best, data))[0, 0]
    if not growth_at_size > 0:
        return 0.0
    pinned = context.maximise(model, reshaped(data, pinned=size), held)
    if not pinned.converged or not math.isfinite(pinned.loglik):
        return 0.0
    return max(2 * (best.loglik - pinned.loglik), 0.0)


def _inputs(best: Optimum, data: Dataset) -> Floats:
    """The first population's inputs at the maximum, of shape (1, inputs)."""
    return structure_of(data).inputs({name: np.array([value]) for name, value in best.values.items()}, 0)
