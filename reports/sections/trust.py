"""How far to trust an answer: one judgement, and the few cautions that matter most."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from allee.data.notes import Note
from allee.inference.checks.raw_numbers import DISAGREES
from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.inference.summaries.propagation import SIMULATED
from allee.models.shared.formatting import counted_as
from allee.reports.sections.robustness import fragility, slack
from allee.reports.wording.notes import Stake, few, for_manager, stake

MOST_CAUTIONS = 3

Tone = Literal["good", "caution", "bad"]
Cautions = dict[str, list[Note]]
"""Each caution for a manager, with the notes that it stands for."""


@dataclass(frozen=True)
class Trust:
    """How far to trust an answer.

    `cautions` are for a manager, the gravest first. The appendix has those in full, and `further` more.
    """

    judgement: str
    tone: Tone
    cautions: tuple[str, ...]
    further: int = 0

    @property
    def further_cautions(self) -> str:
        """The number of those that only the appendix has, in words: '2 more cautions'."""
        return counted_as(self.further, "more caution" if self.cautions else "lesser caution")


def trust_in(fit: FitResult, decision: Decision | None) -> Trust:
    """The judgement on a fit and its decision, with the few cautions that matter most."""
    notes = [note for note in fit.doubts if note.code != SIMULATED and _bears_on_answer(note, fit)]
    barring = _merged(note for note in notes if _bars_advice(note, fit))
    leading = _merged(note for note in notes if note.leads)
    grave = leading | _at_stake(notes, "decision")
    lesser = _at_stake(notes, "figures")
    if decision:
        grave |= {text: [] for text in fragility(decision)}
        lesser = {text: [] for text in slack(decision)} | lesser
    # A caution of two ranks keeps the place that it was first given.
    ranked = barring | grave | lesser
    cautions = tuple(ranked)[:MOST_CAUTIONS]
    told = [note for text in cautions for note in ranked[text]]
    further = sum(note not in told for note in all_doubts(fit, decision))
    return Trust(*_judgement(fit, len(grave), len(lesser), further), cautions, further)


def _bars_advice(note: Note, fit: FitResult) -> bool:
    return note.level == "failure" or (note.no_advice and fit.method == "mle")


def _at_stake(notes: Iterable[Note], wanted: Stake) -> Cautions:
    return _merged(note for note in notes if stake(note) == wanted)


def all_doubts(fit: FitResult, decision: Decision | None) -> list[Note]:
    """Every doubt of a fit and of its scenarios, but that the data are simulated, which is for the banner to say."""
    notes = dict.fromkeys([*fit.doubts, *(decision.notes if decision else ())])
    return [note for note in notes if note.code != SIMULATED]


def _judgement(fit: FitResult, grave: int, lesser: int, further: int) -> tuple[str, Tone]:
    """One sentence on how far to trust the answer, and its tone, from the number of cautions of each rank.

    Checks can only fail to find a fault, so none of the sentences says that the answer is right.
    """
    if not fit.reliable:
        return "Do not use these results.", "bad"
    if not fit.can_advise:
        return "Do not act on these figures: their uncertainty could not be measured.", "bad"
    if any(note.code == DISAGREES for note in fit.notes):
        return "Do not act on this answer until that disagreement with the table is explained.", "bad"
    if grave > 1:
        return "Treat this answer as provisional: several cautions could change it.", "caution"
    if grave:
        return "Treat this answer as provisional: the first caution could change it.", "caution"
    if lesser:
        return "This answer passed the main checks, though its figures could shift.", "good"
    if further:
        return "This answer passed the main checks, but rests on the model's assumptions.", "good"
    return "No check found a fault, but the model's assumptions still apply.", "good"


def _bears_on_answer(note: Note, fit: FitResult) -> bool:
    """Whether a note concerns the method that the answer rests on. A doubt about the other is for the appendix."""
    return note.level == "failure" or note.about in ("", fit.method)


def _merged(notes: Iterable[Note]) -> Cautions:
    """One caution for each code. Where it holds for several populations, the others are named after the first."""
    kinds: dict[str, list[Note]] = {}
    for note in notes:
        kinds.setdefault(note.code or note.text, []).append(note)
    cautions: Cautions = {}
    for first, *rest in kinds.values():
        text = for_manager(first)
        alike = [note for note in rest if for_manager(note) == text]
        elsewhere = [note for note in rest if _population(note) not in (None, _population(first))]
        if elsewhere:
            text += f" The same goes for {few(list(dict.fromkeys(map(_population, elsewhere))))}."
        cautions.setdefault(text, []).extend([first, *alike, *elsewhere])
    return cautions


def _population(note: Note) -> str | None:
    return note.values.get("population") or None
