"""A decision in words."""

import math

from allee.inference.decision import BASELINE, PRIOR_POWERS, Decision, Variation, WhatIf
from allee.inference.least_action import Action
from allee.models.decisions import Lever
from allee.models.wording import chance, listed, number, sentence
from allee.reports.blocks import Block, Bullets, Grid, Heading, Panel, Paragraph, Slider
from allee.reports.phrases import cell, spoken, stated, unit_of

_MATERIAL = 0.1


def recommendation(decision: Decision) -> str:
    """The advice in two or three sentences, for the first screen."""
    now = decision.scenarios[0].probability
    text = f"With nothing changed, the chance of {_aim(decision)} is {chance(now, decision.draws)}"
    needed = f"the {stated(1 - decision.risk_tolerance, 'proportion')} required"
    if decision.meets(now):
        margins = [action for action in decision.actions if math.isfinite(action.value)]
        slack = f" That holds as long as the {margins[0].lever.label} stays {_side(margins[0])}." if margins else ""
        return f"{text}, which meets {needed}.{slack}"
    if moves := [action for action in decision.actions if action.status == "needed"]:
        ways = [
            f"the {move.lever.label} from {_at(move.lever, move.lever.now)} to {_at(move.lever, move.value)}"
            for move in moves
        ]
        return f"{text}, short of {needed}. The least action that reaches it is to bring {listed(ways, 'or')}."
    if decision.actions:
        return f"{text}, short of {needed}. No single action in the range examined reaches it."
    return f"{text}, short of {needed}."


def decision_blocks(decision: Decision, mass: float) -> list[Block]:
    risk = stated(decision.risk_tolerance, "proportion")
    blocks: list[Block] = [
        Heading("Scenarios" if decision.reliable else "Scenarios (UNRELIABLE)"),
        Paragraph(
            f"The objective is {_aim(decision)}, accepting a {risk} chance of missing it. A study file can set both."
        ),
        _scenarios(decision, mass),
    ]
    if not decision.reliable:
        return blocks
    if items := [*(_action(action, decision) for action in decision.actions), *_driver(decision)]:
        blocks.append(Bullets(items))
    if decision.what_if:
        blocks += [Heading("What if?", 3), _panel(decision.what_if, decision, mass)]
    return blocks


def robustness_blocks(decision: Decision) -> list[Block]:
    """Whether other priors, or maximum likelihood in place of the posterior, change the advice."""
    if len(decision.variations) < 2:
        return [Paragraph("Only one method was run. Fit with --method both to see whether the advice depends on it.")]
    first = decision.actions[0].lever if decision.actions else None
    header = [
        "Analysis",
        "Chance of meeting the objective with nothing changed",
        *([f"{sentence(first.label)} needed"] if first else []),
    ]
    rows = [
        [entry.label, chance(entry.probability, decision.draws), *([_needed(entry.action)] if first else [])]
        for entry in decision.variations
    ]
    caption = "A prior half as strong is about 1.4 times as wide, and one twice as strong 0.7 times."
    has_powers = any(entry.label in PRIOR_POWERS for entry in decision.variations)
    return [Paragraph(robustness(decision)), Grid(header, rows, caption if has_powers else "")]


def robustness(decision: Decision) -> str:
    main = decision.variations[0]
    same = [_called(entry) for entry in decision.variations[1:] if _is_judged(entry) and not _differs(entry, main)]
    holds = [f"The advice is the same with {listed(same)}, to within a tenth of the figure."] * bool(same)
    borderline = [
        f"The scenario “{outcome.name}” is borderline: it is enough under some of these analyses and not others."
        for outcome in decision.scenarios[1:]
        if len({outcome.name in entry.meeting for entry in decision.variations if _is_judged(entry)}) > 1
    ]
    return " ".join([*fragility(decision), *holds, *borderline])


def fragility(decision: Decision) -> list[str]:
    """Sentences for the first screen, if the advice does not survive other priors or the other method."""
    others = decision.variations[1:]
    unknown = [_called(entry) for entry in others if not _is_judged(entry)]
    differing = [_called(entry) for entry in others if _is_judged(entry) and _differs(entry, decision.variations[0])]
    found = [f"The advice changes with {listed(differing)}: take the most cautious result."] * bool(differing)
    return found + [f"With {listed(unknown)}, the fit moves too far to judge the advice without refitting."] * bool(
        unknown
    )


def _called(entry: Variation) -> str:
    return (entry.label[:1].lower() + entry.label[1:]).removesuffix(" (bootstrap)")


def _is_judged(entry: Variation) -> bool:
    return not math.isnan(entry.probability)


def _differs(entry: Variation, main: Variation) -> bool:
    if entry.action is None or main.action is None:
        return (BASELINE in entry.meeting) != (BASELINE in main.meeting)
    if entry.action.status != main.action.status or main.action.status == "unreachable":
        return entry.action.status != main.action.status
    return abs(entry.action.value - main.action.value) > _MATERIAL * abs(main.action.value)


def _aim(decision: Decision) -> str:
    now, aims = decision.scenarios[0], []
    for part, found in zip(decision.objective.parts, (now.value, *now.also), strict=True):
        target = f"{stated(part.target, found.unit)} {unit_of(found.unit)}".strip()
        aims.append(f"{found.label} at {target} or {'more' if part.goal == 'at_least' else 'less'}")
    return f"keeping {listed(aims)}"


def _at(lever: Lever, value: float) -> str:
    return f"{stated(value, lever.unit) if lever.unit == 'proportion' else number(value)} {unit_of(lever.unit)}".strip()


def _side(action: Action) -> str:
    return f"at {_at(action.lever, action.value)} or {'more' if action.lever.furthest > action.lever.now else 'less'}"


def _needed(action: Action | None) -> str:
    if action is None:
        return "–"
    if action.status == "unreachable":
        return "none suffices"
    return _at(action.lever, action.value) if math.isfinite(action.value) else "no change"


def _action(action: Action, decision: Decision) -> str:
    lever, odds = action.lever, chance(action.probability, decision.draws)
    start = f"{sentence(lever.label)}, now {_at(lever, lever.now)}:"
    if action.status == "needed":
        value = _at(lever, action.value)
        return f"{start} the least change that meets the objective is to {value}, which gives a chance of {odds}."
    if action.status == "unreachable":
        reach = "either way" if lever.either_way else f"as far as {_at(lever, lever.furthest)}"
        return f"{start} no change {reach} meets the objective. The best chance is {odds}."
    if math.isnan(action.value):
        return f"{start} no change is needed."
    return f"{start} no change is needed. The objective is met {_side(action)}."


def _driver(decision: Decision) -> list[str]:
    if not decision.drivers or decision.drivers[0].share < 0.05:
        return ["No single uncertain quantity drives the outcome."] if decision.drivers else []
    chief = decision.drivers[0]
    share = "nearly all" if chief.share > 0.95 else f"about {round(20 * chief.share) * 5}%"
    text = f"The uncertainty that matters most is in {chief.label}, which accounts for {share} of the outcome's spread."
    if not decision.actions:
        return [text]
    action, would = decision.actions[0], "If it were known"
    if math.isfinite(chief.value_if_known) and math.isfinite(action.value) and action.status != "unreachable":
        after = round(chief.value_if_known) if action.lever.whole else float(f"{chief.value_if_known:.3g}")
        saved = (action.value - after) * (action.lever.furthest - action.lever.now) > 0
        known, unknown = _at(action.lever, after), _at(action.lever, action.value)
        text += f" {would}, the {action.lever.label} needed would on average " + (
            f"still be about {unknown}, so better data on it would save little."
            if known == unknown or not saved
            else f"be {known} in place of {unknown}: that difference is the most that better data on it are worth."
        )
        would = "Once it is known"
    tenths = round(10 * chief.settled_if_known)
    if 0 < tenths < 10:
        text += f" {would}, doing nothing would prove enough about {tenths} time{'s' * (tenths != 1)} in 10."
    elif would == "If it were known":
        text += " Knowing it would hardly ever change whether action is needed."
    return [text]


def _scenarios(decision: Decision, mass: float) -> Grid:
    found = decision.scenarios[0].value
    rows = [
        [
            entry.name,
            "; ".join(f"{name.replace('_', ' ')} {stated(value)}" for name, value in entry.changes.items()),
            cell(entry.value),
            cell(entry.difference) if i else "",
            *map(cell, entry.also),
            chance(entry.probability, decision.draws)
            + ((" (enough)" if decision.meets(entry.probability) else " (too low)") * decision.reliable),
        ]
        for i, entry in enumerate(decision.scenarios)
    ]
    outcome = sentence(found.label) + (f" ({found.unit})" if unit_of(found.unit) else "")
    difference = "Difference from doing nothing" + " (percentage points)" * (found.unit == "proportion")
    further = [sentence(each.label) for each in decision.scenarios[0].also]
    header = ["Scenario", "What changes", outcome, difference, *further, "Chance of meeting the objective"]
    keep = [i for i in range(len(header)) if len(rows) > 1 or i not in (1, 3)]
    caption = f"Medians with {100 * mass:g}% intervals. Every scenario uses the same {decision.draws:,} draws."
    return Grid([header[i] for i in keep], [[row[i] for i in keep] for row in rows], caption)


def _panel(what_if: WhatIf, decision: Decision, mass: float) -> Panel:
    sliders = [
        Slider(sentence(lever.label), [_at(lever, value) for value in values], values.tolist().index(lever.now))
        for lever, values in zip(what_if.levers, what_if.values, strict=True)
    ]
    cells = [
        [spoken(found, mass), chance(probability, decision.draws)]
        for found, probability in zip(what_if.outcomes, what_if.probabilities, strict=True)
    ]
    chance_of = "Chance of meeting the objective" if decision.objective.also else f"Chance of {_aim(decision)}"
    return Panel(sliders, [sentence(what_if.outcomes[0].label), chance_of], cells)
