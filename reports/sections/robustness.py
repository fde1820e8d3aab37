"""Whether the advice survives other priors, other forms of the model and the other method."""

import math
from typing import Literal

from allee.inference.decisions.least_action import Action
from allee.inference.decisions.scenarios import BASELINE, Decision, Variation
from allee.models.shared.formatting import chance, listed, sentence
from allee.reports.rendering.blocks import Block, Grid, Paragraph
from allee.reports.sections.recommendation import lever_at

Shift = Literal["same", "unknown", "stronger", "weaker", "no action"]
"""What another analysis asks for, beside the main one."""

_MATERIAL = 0.1
_DEMAND = {"met": 0, "needed": 1, "unreachable": 2}
_PLAINLY = {"priors": "with other assumptions made before seeing the data", "method": "by another method of estimation"}


def robustness_blocks(decision: Decision) -> list[Block]:
    """For the appendix."""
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
    if stronger := _shifted(decision, "stronger"):
        worst = max(stronger, key=_demand)
        return [f"{sentence(_plainly(worst))}, {_stronger_advice(worst.action)}."]
    if relaxed := _shifted(decision, "no action"):
        return [f"{sentence(_plainly(relaxed[0]))}, no action would be needed. The advice given is the more cautious."]
    if _shifted(decision, "unknown"):
        return ["The advice may depend on what was assumed before seeing the data, and that could not be checked."]
    return []


def slack(decision: Decision) -> list[str]:
    """One lesser caution, if another analysis would ask for the same kind of action but less of it."""
    weaker = _shifted(decision, "weaker")
    return [f"{sentence(_plainly(entry))}, less action would be enough." for entry in weaker[:1]]


def shift(entry: Variation, main: Variation) -> Shift:
    """Where no action is needed under either, the advice is the same, however the margin in hand may move."""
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
    return [entry for entry in decision.variations[1:] if shift(entry, decision.variations[0]) in shifts]


def _demand(entry: Variation) -> tuple[int, float]:
    if entry.action is None:
        return 0, -entry.probability
    return _DEMAND[entry.action.status], abs(entry.action.value - entry.action.lever.now)


def _stronger_advice(action: Action | None) -> str:
    if action is None:
        return "action would be needed"
    if action.status == "unreachable":
        return f"no change in the {action.lever.label} would be enough"
    return f"the {action.lever.label} would have to be {lever_at(action.lever, action.value)}"


def _plainly(entry: Variation) -> str:
    return _PLAINLY.get(entry.kind) or f"with {_called(entry)}"


def _robustness(decision: Decision) -> str:
    found = []
    if differing := _shifted(decision, "stronger", "weaker", "no action"):
        found.append(f"The advice changes with {_names(differing)}.")
    if unknown := _shifted(decision, "unknown"):
        found.append(f"With {_names(unknown)}, the fit moves too far to judge the advice without refitting.")
    if same := _shifted(decision, "same"):
        is_sized = decision.lead and decision.lead.status == "needed"
        within = ", to within a tenth of the figure" if is_sized else ""
        found.append(f"The advice is the same with {_names(same)}{within}.")
    judged = [entry for entry in decision.variations if not math.isnan(entry.probability)]
    found += [
        f"The scenario “{outcome.name}” is borderline: it is enough under some of these analyses and not others."
        for outcome in decision.scenarios[1:]
        if len({outcome.name in entry.meeting for entry in judged}) > 1
    ]
    return " ".join(found)


def _names(entries: list[Variation]) -> str:
    return listed([_called(entry) for entry in entries])


def _called(entry: Variation) -> str:
    return (entry.label[:1].lower() + entry.label[1:]).removesuffix(" (bootstrap)")


def _needed(action: Action | None) -> str:
    if action is None:
        return "–"
    if action.status == "unreachable":
        return "none suffices"
    return lever_at(action.lever, action.value) if math.isfinite(action.value) else "no change"
