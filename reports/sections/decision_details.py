"""A decision in full, for the appendix: exact outcomes, what drives them, and the advice under other analyses."""

import math

from allee.inference.decisions.decision import Decision
from allee.models.description.units import PROPORTION
from allee.models.shared.formatting import chance, sentence
from allee.reports.rendering.blocks import Block, Grid, Heading, Paragraph
from allee.reports.sections.grids import titled
from allee.reports.sections.recommendation import aim, lever_at
from allee.reports.sections.robustness import robustness_blocks
from allee.reports.wording.phrases import cell, stated


def decision_details(decision: Decision, baseline: str, mass: float) -> list[Block]:
    """The appendix's blocks on a decision. `baseline` names doing nothing, and `mass` is the intervals' level."""
    risk = stated(decision.risk_tolerance, PROPORTION)
    blocks: list[Block] = [
        Heading("Scenarios" if decision.reliable else "Scenarios (UNRELIABLE)", 3),
        Paragraph(f"The objective is {aim(decision)}, accepting a risk of {risk}. A study file can set both."),
        _scenarios(decision, baseline, mass),
    ]
    if not decision.reliable:
        return blocks
    if decision.drivers:
        blocks.append(Paragraph(_driver(decision)))
    return [*blocks, Heading("Would other priors or methods change the advice?", 3), *robustness_blocks(decision)]


def _scenarios(decision: Decision, baseline: str, mass: float) -> Grid:
    """The table of each scenario's exact outcomes. It is built column by column, each as its header and its cells."""
    now, *others = decision.scenarios
    columns = [("Scenario", [baseline, *(entry.name for entry in others)])]
    columns.append((titled(now.value), [cell(entry.value) for entry in decision.scenarios]))
    if others:
        title = "Difference from no change"
        if now.value.unit == PROPORTION:
            title += " (percentage points)"
        columns.append((title, ["", *(cell(entry.difference) for entry in others)]))
    for i, found in enumerate(now.also):
        columns.append((titled(found), [cell(entry.also[i]) for entry in decision.scenarios]))
    chances = [chance(entry.probability, decision.draws) for entry in decision.scenarios]
    columns.append(("Chance of meeting the objective", chances))

    header, cells_by_column = zip(*columns, strict=True)
    rows = list(zip(*cells_by_column, strict=True))
    caption = f"Medians with {100 * mass:g}% intervals. Every scenario uses the same {decision.draws:,} draws."
    return Grid(header, rows, caption)


def _driver(decision: Decision) -> str:
    """The uncertain quantity that matters most, and where the leading lever would have to be if it were known."""
    chief = decision.drivers[0]
    text = f"{sentence(chief.label)} explains the most variance in the outcome's rank: {chief.share:.0%}."
    action = decision.lead
    if action is None or action.status == "unreachable":
        return text
    if math.isfinite(chief.value_if_known) and math.isfinite(action.value):
        text += (
            f" If it were known, the {action.lever.label} that just meets the objective would on average be "
            f"{lever_at(action.lever, chief.value_if_known)}, in place of {lever_at(action.lever, action.value)}."
        )
    return text
