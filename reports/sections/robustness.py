"""Whether the advice survives other priors, other forms of the model and the other method."""

import math
from typing import Literal

from allee.inference.decisions.decision import BASELINE, Decision, Variation
from allee.inference.decisions.least_action import Action
from allee.models.shared.formatting import chance, listed, sentence
from allee.reports.rendering.blocks import Block, Grid, Paragraph
from allee.reports.sections.recommendation import lever_at

Shift = Literal["same", "unknown", "stronger", "weaker", "no action"]
"""What another analysis asks for, beside the main one."""

_MATERIAL = 0.1  # the share by which the action needed must differ, for the advice to count as changed
_DEMAND = {"met": 0, "needed": 1, "unreachable": 2}
_PLAINLY = {"priors": "with other assumptions made before seeing the data", "method": "by another method of estimation"}


def robustness_blocks(decision: Decision) -> list[Block]:
    """The appendix's paragraph and table on whether other analyses change the advice."""
    if len(decision.variations) < 2:
        return [Paragraph("Only one method was run. Fit with --method both to see whether the advice depends on it.")]
    header = ["Analysis", "Chance of meeting the objective with nothing changed"]
    rows = [[entry.label, chance(entry.probability, decision.draws)] for entry in decision.variations]
    if decision.lead:
        header.append(f"{sentence(decision.lead.lever.label)} that just meets it")
        rows = [[*row, _needed(entry.action)] for row, entry in zip(rows, decision.variations, strict=True)]
    caption = ""
    if any(entry.kind == "priors" for entry in decision.variations):
        caption = "A prior half as strong is about 1.4 times as wide, and one twice as strong 0.7 times."
    return [Paragraph(_robustness(decision)), Grid(header, rows, caption)]


def fragility(decision: Decision) -> list[str]:
    """One caution for a manager, if another analysis would overturn the advice or cannot be judged."""
    stronger = _shifted(decision, "stronger")
    if stronger:
        worst = max(stronger, key=_demand)
        return [f"{sentence(_plainly(worst))}, {_stronger_advice(worst.action)}."]
    relaxed = _shifted(decision, "no action")
    if relaxed:
        return [f"{sentence(_plainly(relaxed[0]))}, no action would be needed. The advice given is the more cautious."]
    if _shifted(decision, "unknown"):
        return ["The advice may depend on what was assumed before seeing the data, and that could not be checked."]
    return []


def slack(decision: Decision) -> list[str]:
    """One lesser caution, if another analysis would ask for the same kind of action but less of it."""
    weaker = _shifted(decision, "weaker")
    return [f"{sentence(_plainly(entry))}, less action would be enough." for entry in weaker[:1]]


def shift(entry: Variation, main: Variation) -> Shift:
    """How the advice under another analysis differs from the `main` one.

    Where no action is needed under either, the advice is the same, however the margin in hand may move.
    """
    if math.isnan(entry.probability):
        return "unknown"
    if BASELINE in entry.meeting:
        return "same" if BASELINE in main.meeting else "no action"
    if BASELINE in main.meeting:
        return "stronger"
    if entry.action is None or main.action is None:
        return "same"
    if entry.action.status == main.action.status:
        is_near = abs(entry.action.value - main.action.value) <= _MATERIAL * abs(main.action.value)
        if is_near or main.action.status == "unreachable":
            return "same"
        now = main.action.lever.now
        if (entry.action.value - now) * (main.action.value - now) < 0:  # the opposite move
            return "stronger"
    return "stronger" if _demand(entry) > _demand(main) else "weaker"


def _shifted(decision: Decision, *shifts: Shift) -> list[Variation]:
    """The other analyses whose advice differs from the main one in any of these ways."""
    return [entry for entry in decision.variations[1:] if shift(entry, decision.variations[0]) in shifts]


def _demand(entry: Variation) -> tuple[int, float]:
    """How much an analysis asks of a manager, as a key to sort by: the kind of action, and then its size."""
    if entry.action is None:
        return 0, -entry.probability
    return _DEMAND[entry.action.status], abs(entry.action.value - entry.action.lever.now)


def _stronger_advice(action: Action | None) -> str:
    """A clause that says what a more demanding analysis would ask for."""
    if action is None:
        return "action would be needed"
    if action.status == "unreachable":
        return f"no change in the {action.lever.label} would be enough"
    return f"the {action.lever.label} would have to be {lever_at(action.lever, action.value)}"


def _plainly(entry: Variation) -> str:
    """A phrase that names another analysis for a manager, with no statistics in it."""
    return _PLAINLY.get(entry.kind) or f"with {_called(entry)}"


def _robustness(decision: Decision) -> str:
    """Which analyses change the advice, which cannot be judged and which agree, and any borderline scenario."""
    differing = _shifted(decision, "stronger", "weaker", "no action")
    unknown = _shifted(decision, "unknown")
    same = _shifted(decision, "same")
    sentences = []
    if differing:
        sentences.append(f"The advice changes with {_names(differing)}.")
    if unknown:
        sentences.append(f"With {_names(unknown)}, the fit moves too far to judge the advice without refitting.")
    if same:
        is_sized = decision.lead and decision.lead.status == "needed"
        within = ", to within a tenth of the figure" if is_sized else ""
        sentences.append(f"The advice is the same with {_names(same)}{within}.")
    sentences += [
        f"The scenario “{name}” is borderline: it is enough under some of these analyses and not others."
        for name in _borderline(decision)
    ]
    return " ".join(sentences)


def _borderline(decision: Decision) -> list[str]:
    """The names of the scenarios that are enough under some of the analyses that could be judged, but not all."""
    judged = [entry for entry in decision.variations if not math.isnan(entry.probability)]
    names = [scenario.name for scenario in decision.scenarios[1:]]
    return [name for name in names if 0 < sum(name in entry.meeting for entry in judged) < len(judged)]


def _names(entries: list[Variation]) -> str:
    return listed([_called(entry) for entry in entries])


def _called(entry: Variation) -> str:
    """The name of an analysis in the middle of a sentence."""
    if entry.kind == "method" and entry.source == "bootstrap":
        return "maximum likelihood"
    return entry.label[:1].lower() + entry.label[1:]


def _needed(action: Action | None) -> str:
    """The table's cell for where the lever must be."""
    if action is None:
        return "–"
    if action.status == "unreachable":
        return "none suffices"
    return lever_at(action.lever, action.value) if math.isfinite(action.value) else "no change"
