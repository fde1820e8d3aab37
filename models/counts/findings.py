"""The verdict on a fit to counts, and warnings about a fit or a prediction."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from allee.data.wording import row_list
from allee.models.counts.dynamics import PROCESS, RATE, zero_growth
from allee.models.counts.evidence import LEVEL, Evidence, combined, weigh
from allee.models.counts.filtering import COUNT, RELEASED, REMOVED, YEAR
from allee.models.counts.structure import alone, counts_in, rows_of, structure_of
from allee.models.counts.tables import relative_unit, standard_errors
from allee.models.counts.variances import is_noiseless
from allee.models.dataset import Dataset
from allee.models.findings import Findings, Note, Workbench
from allee.models.wording import listed, number

if TYPE_CHECKING:
    from allee.models.counts.model import Counts

EVIDENCE = "evidence for an Allee effect"
_SHORT = 20
_NEAR_THE_TOP = 0.7
_MOST_NAMED = 6
_ERRORS = {
    "none": "Counts are taken as exact. If they are not, their error will pass for density dependence and for risk.",
    "estimated": "Counts are lognormal about the true number, with a variance that is estimated.",
    "given": "Counts are lognormal about the true number, with the standard errors in the table.",
    "poisson": "Counts are Poisson about the true number.",
    "negative-binomial": "Counts are negative binomial about the true number, which allows zeros.",
}
_STARTS = {
    "diffuse": "The likelihood is conditional on the first count (a diffuse start).",
    "estimated": "The number a year before the first count is a parameter.",
    "stationary": "The first number is drawn from the stationary distribution.",
}
_BELOW = (
    "The threshold lies below the lowest count, so it is an extrapolation. It rests on the shape of the growth curve "
    "at sizes that were never seen."
)
_ABOVE = (
    "The threshold lies above the highest count, so it is an extrapolation. Nothing in the counts shows that the "
    "population would grow at that size."
)
_DOOMED = "A decline at every size is an extrapolation above the highest count. A larger population might grow."
_NEVER_ABOVE = (
    "The population was never seen well above the threshold, so a run of bad years cannot be told from a high "
    "threshold. In simulations of such declines, the interval missed the true threshold about 1 time in 8 by the "
    "bootstrap, and 4 times in 10 by the posterior. A release may do more than this fit says."
)
_CALM = (
    "Maximum likelihood puts all the variation down to errors in counting, so it projects no good or bad years and "
    "its risks are too sure. Go by the posterior."
)
_NOISELESS = (
    "The counts follow the curve to within 0.1%, as real counts never do, so the intervals and risks leave out all "
    "chance. If they come from a model or were interpolated, fit the original counts."
)
_NARROW = (
    "With a few decades of counts, maximum likelihood overstates density dependence under Gompertz growth. In "
    "simulations, its 95% bootstrap intervals held the truth about 88% of the time. Go by the posterior."
)
_FALLING = (
    "The growth rate is estimated to be negative at every size. The carrying capacity is then no level that numbers "
    "settle at, only the size at which the decline doubles."
)


def examine(model: "Counts", bench: Workbench) -> Findings:
    data, structure = bench.data, structure_of(bench.data)
    mixed = " In populations with no zero they are lognormal." if np.ptp(data["discrete"]) else ""
    notes = [Note(f"{_ERRORS[structure.error]}{mixed} {_STARTS[structure.start]}", "info")]
    notes += [*_on_the_table(bench), *_on_the_estimates(bench)]
    if model.growth != "allee":
        return Findings(verdicts={"allee_effect": "cannot tell"}, notes=tuple(notes))

    apart = len(structure.labels) > 1 and model.pooling != "complete"
    labels = structure.labels if apart else ("",)
    each = [weigh(model, bench, alone(data, n) if apart else data) for n in range(len(labels))]
    overall = combined(each, bench.seed) if apart else each[0].test
    verdicts = {"allee_effect": "not supported" if all(e.verdict == "not supported" for e in each) else "cannot tell"}
    tests = {"allee_effect": overall} if overall else {}
    if overall and overall.p <= LEVEL:
        verdicts["allee_effect"] = "supported"
    if apart:
        verdicts |= {structure.named("allee_effect", n): evidence.verdict for n, evidence in enumerate(each)}
        tests |= {structure.named("allee_effect", n): e.test for n, e in enumerate(each) if e.test}
    notes += _on_the_evidence(labels, each, verdicts["allee_effect"])
    table = pd.DataFrame(
        {
            **({"population": labels} if apart else {}),
            "verdict": [evidence.verdict for evidence in each],
            "p": [evidence.test.p if evidence.test else np.nan for evidence in each],
            "size_of_concern": [evidence.concern for evidence in each],
            "likelihood_ratio_against_it": [np.nan if e.verdict == "supported" else e.against for e in each],
        }
    )
    return Findings(verdicts=verdicts, tests=tests, tables={EVIDENCE: table}, notes=tuple(notes))


def cautions(model: "Counts", data: Dataset | None) -> list[Note]:
    if data is None:
        return []
    structure = structure_of(data)
    every = [rows_of(data, n) for n in range(len(structure.labels))]
    notes = []
    if model.current_size is None and any(low := [counts_in(rows)[-1] < model.quasi_extinction for rows in every]):
        text = (
            f"The last count is already below the quasi-extinction level of {number(model.quasi_extinction)}. If "
            "it is right, the population counts as lost, whatever risk is shown. If that level does not suit these "
            "counts, set --quasi-extinction."
        )
        notes.append(Note(_among(structure.labels, low) + text))
    if model.current_size is not None and len(every) > 1:
        notes.append(Note("The current size that was given applies to every population."))
    recent = [rows[rows[:, YEAR] > rows[-1, YEAR] - 5, REMOVED].any() for rows in every]
    if any(recent) and not model.removed:
        text = "Animals were removed in the last five years, but the projection removes none. To go on, set --removed."
        notes.append(Note(_among(structure.labels, recent) + text))
    return notes


def _on_the_table(bench: Workbench) -> Iterator[Note]:
    frame, data, structure = bench.table.frame, bench.data, structure_of(bench.data)
    for role in ("removed", "released"):
        if role in frame and frame[role].isna().any():
            blank = row_list(frame.index[frame[role].isna()].tolist())
            yield Note(f"A blank or missing number of animals {role} is taken to mean that none were ({blank}).")
    if "se" in frame and (share := relative_unit(bench.table, "se")):
        kind = "proportion" if share == 1 else "percentage"
        yield Note(f"{bench.table.headers['se']!r} is taken as a {kind} of the count, and not as animals.")
    if structure.error == "given" and (lacking := frame["count"].notna() & standard_errors(bench.table).isna()).any():
        rows = row_list(frame.index[lacking].tolist())
        yield Note(f"Counts with no standard error ({rows}) are given the median relative error of the others.")
    if (data["count"] == 0).any() and structure.error in ("none", "estimated", "given"):
        yield Note(
            f"A count of 0 is taken to mean fewer than {number(structure.floor)}. If animals can be present and "
            "missed, --observation-error negative-binomial suits better."
        )
    every = [rows_of(data, n) for n in range(len(structure.labels))]
    if any(repeated := [pd.Series(rows[~np.isnan(rows[:, COUNT]), YEAR]).duplicated().any() for rows in every]):
        unlike = " differ more than tenfold, yet they" * any(map(_disagree_within_years, every))
        yield Note(
            f"{_among(structure.labels, repeated)}Counts in one year{unlike} are taken as repeated surveys of the "
            "whole population. If they are its parts, such as sexes or sites, add them up. If they are of several "
            "populations, name the column that tells them apart with --column population=HEADER."
        )
    if any(sudden := [_has_sudden_zero(rows) for rows in every]):
        yield Note(
            f"{_among(structure.labels, sudden)}A count of 0 follows one of 20 or more. If there was no survey, leave "
            "the cell blank. If it was a catastrophe, this model's steady variation does not describe it, and the "
            "variances and the risk rest heavily on that one count."
        )
    if any(short := [len(np.unique(rows[:, YEAR])) < _SHORT for rows in every]) and structure.pooling == "none":
        yield Note(
            f"{_among(structure.labels, short)}With counts in fewer than {_SHORT} years, maximum likelihood "
            "understates the variation, and its intervals and risks are too optimistic. Go by the posterior.",
            about="mle",
            no_advice=True,
        )


def _on_the_estimates(bench: Workbench) -> Iterator[Note]:
    structure, draws, best = structure_of(bench.data), bench.draws(), bench.draws("mle")
    assert draws is not None
    draws = best if best and draws.source == "bootstrap" else draws
    populations = range(len(structure.labels))
    counts = [counts_in(rows_of(bench.data, n)) for n in populations]
    inputs = [structure.inputs(draws.values, n) for n in populations]
    at_best = [structure.inputs(best.values, n) for n in populations] if best else []
    doubts: dict[str, list] = {}
    if structure.growth in ("ricker", "allee"):
        doubts[_FALLING] = [np.median(each[:, RATE]) <= 0 for each in inputs]
    if structure.growth == "allee":
        pairs = [
            (np.quantile(zero_growth(each)[:, 0], 0.5, method="lower"), seen)
            for each, seen in zip(inputs, counts, strict=True)
        ]
        doubts[_BELOW] = [0 < threshold < seen.min() for threshold, seen in pairs]
        doubts[_ABOVE] = [seen.max() < threshold < np.inf for threshold, seen in pairs]
        doubts[_DOOMED] = [threshold == np.inf for threshold, _ in pairs]
        doubts[_NEVER_ABOVE] = [
            seen[-1] < seen[0] and threshold > _NEAR_THE_TOP * seen.max() for threshold, seen in pairs
        ]
    if bench.draws("bootstrap") and structure.growth == "gompertz":
        yield Note(_NARROW, about="mle")
    doubts[_NOISELESS] = [is_noiseless(each, rows_of(bench.data, n)) for n, each in enumerate(at_best or inputs)]
    doubts[_CALM] = [each[0, PROCESS] < 1e-6 and not doubts[_NOISELESS][n] for n, each in enumerate(at_best)]
    for text, marked in doubts.items():
        if any(marked):
            note = Note(_among(structure.labels, marked) + text, no_advice=text in (_CALM, _NOISELESS))
            yield replace(note, about="mle") if text == _CALM else note


def _on_the_evidence(labels: tuple[str, ...], each: list[Evidence], overall: str) -> Iterator[Note]:
    if any(untested := [evidence.test is None for evidence in each]):
        yield Note(
            f"{_among(labels, untested)}No test was made: θ is held, there are too few different counts, or they fit "
            "exactly without an Allee effect."
        )
    if any(open_ := [evidence.verdict == "cannot tell" for evidence in each]):
        yield Note(
            f"{_among(labels, open_)}The counts neither show an Allee effect nor rule one out. The threshold and the "
            "risk allow for one of any strength that fits; a posterior keeps the threshold above 0 only because its "
            "prior does. For the risk without one, use --growth ricker."
        )
    if any(close := [evidence.is_borderline for evidence in each]):
        yield Note(
            f"{_among(labels, close)}P is within simulation error of {LEVEL}, so another seed could change the "
            "verdict. The evidence is borderline either way; a larger --bootstrap sharpens P."
        )
    if overall != "supported" and any(lone := [evidence.verdict == "supported" for evidence in each]):
        yield Note(
            f"{_among(labels, lone)}The support may be chance, since {len(each)} populations were tested and the test "
            "of all together does not confirm it."
        )


def _disagree_within_years(rows: np.ndarray) -> bool:
    by_year = pd.Series(rows[:, COUNT]).groupby(rows[:, YEAR])
    return bool((by_year.max() > 10 * (by_year.min() + 1)).any())


def _has_sudden_zero(rows: np.ndarray) -> bool:
    seen = rows[~np.isnan(rows[:, COUNT])]
    left = seen[:-1, COUNT] - seen[:-1, REMOVED] + seen[:-1, RELEASED]
    return bool(np.any((seen[1:, COUNT] == 0) & (left >= 20)))


def _among(labels: tuple[str, ...], marked: list) -> str:
    """ "North and South: ", or nothing where there is one population."""
    names = [label for label, mark in zip(labels, marked, strict=True) if mark and label]
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return f"{listed(names)}: " * bool(names)
