"""The options open to a manager: scenarios, each lever, what further data would help, and the what-if panel."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from allee.inference.decisions.least_action import Action
from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.description.parameters import split_name
from allee.models.description.settings import Setting, settings_of
from allee.models.shared.formatting import chance, listed, sentence
from allee.reports.rendering.blocks import (
    Block,
    Bullets,
    Callout,
    Chart,
    Grid,
    Heading,
    Paragraph,
    Picture,
)
from allee.reports.sections.grids import NOTABLE_GAP, titled
from allee.reports.sections.recommendation import Odds, aim, lever_at, order
from allee.reports.sections.what_if import what_if_panel
from allee.reports.story import Story
from allee.reports.wording.notes import for_manager, stake
from allee.reports.wording.phrases import cell, stated, unit_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DIGITS = 3


def options_blocks(fit: FitResult, decision: Decision, story: Story, stamp: str) -> list[Block]:
    """For a decision that can be relied on. The appendix has the same in full."""
    odds = _odds(decision, story)
    blocks: list[Block] = [Heading("The options"), Paragraph(_objective(odds))]
    if chart := _comparison(odds, story):
        blocks.append(Picture(chart, stamp))
    if len(decision.scenarios) > 1:
        blocks.append(scenarios_grid(fit, decision, story))
    notes = [note for note in decision.notes if note not in fit.notes and stake(note) != "method"]
    if cautions := list(dict.fromkeys(map(for_manager, notes))):
        blocks.append(Callout("About these scenarios", cautions, "caution"))
    if levers := _levers(odds, story):
        blocks += [Heading("One change at a time", 3), Bullets(levers)]
    if decision.what_if:
        blocks += [Heading("What if?", 3), what_if_panel(decision.what_if, odds, fit.options.interval, stamp)]
    if story.further_options:
        blocks += story.further_options(decision)
    elif decision.drivers:
        blocks += [Heading("Would better data help?", 3), Paragraph(_better_data(decision))]
    return blocks


def _odds(decision: Decision, story: Story) -> Odds:
    return Odds(decision, story.speaks_of_risk and bool(story.recommend and story.recommend(decision)))


def _objective(odds: Odds) -> str:
    limit = stated(odds.limit, "proportion")
    test = f"the risk of missing that is {limit} or less" if odds.as_risk else f"the chance of that is {limit} or more"
    return f"The objective is {aim(odds.decision)}. A scenario counts as enough if {test}."


def _comparison(odds: Odds, story: Story) -> Chart | None:
    """The scenarios, and the least change of each lever that is enough."""
    decision = odds.decision
    options = [(story.baseline, decision.scenarios[0].probability)]
    options += [(entry.name, entry.probability) for entry in decision.scenarios[1:]]
    options += [
        (order(action, story).removesuffix("."), action.probability)
        for action in decision.actions
        if action.status == "needed" and not any(_is_scenario(action, entry.changes) for entry in decision.scenarios)
    ]
    if len(options) == 1:
        return None
    enough = sum(decision.meets(probability) for _, probability in options)
    if enough in (0, len(options)):
        finding = "Each of these scenarios is enough." if enough else "None of these scenarios is enough."
    else:
        finding = f"Of these {len(options)} scenarios, {enough} {'is' if enough == 1 else 'are'} enough."
    rule = "does not pass" if odds.as_risk else "reaches"
    caption = f"{finding} A scenario is enough if its bar {rule} the dashed line."
    alt = f"{odds.name}, as a bar for each scenario. " + "; ".join(f"{name}: {odds.text(p)}" for name, p in options)
    return Chart("options", caption, f"{alt}.", partial(_bars, odds, options))


def _is_scenario(action: Action, changes: Mapping[str, Any]) -> bool:
    return list(changes) == [action.lever.setting] and np.array_equal(changes[action.lever.setting], action.value)


def _bars(odds: Odds, options: list[tuple[str, float]]) -> "Figure":
    from allee.reports.sections.option_charts import option_bars  # matplotlib is slow to import

    bars = [(name, odds.turned(p), odds.judged(p), odds.decision.meets(p)) for name, p in options]
    return option_bars(bars, odds.name, odds.limit)


def scenarios_grid(fit: FitResult, decision: Decision, story: Story) -> Grid:
    odds, now = _odds(decision, story), decision.scenarios[0]
    names = [story.baseline, *(entry.name for entry in decision.scenarios[1:])]
    header = ["Scenario", "What changes", *map(titled, (now.value, *now.also)), odds.name]
    rows, remarks = [], [f"The outcome of each scenario, with {100 * fit.options.interval:g}% intervals in brackets."]
    for name, entry in zip(names, decision.scenarios, strict=True):
        outcomes = (entry.value, *entry.also)
        figures = [cell(found, exact=False) for found in outcomes]
        rows.append([name, _changes(fit, entry.changes), *figures, odds.judged(entry.probability)])
        remarks += [
            f"Under “{name}”, {found.label} has no value in {chance(found.share_missing, found.draws)} of cases, "
            "which count as missing the objective."
            for found in outcomes
            if found.share_missing >= NOTABLE_GAP
        ]
    return Grid(header, rows, " ".join(remarks))


def _changes(fit: FitResult, changes: Mapping[str, Any]) -> str:
    """Each change by what its setting or parameter means, and in its unit."""
    meanings = {parameter.name: (parameter.title, parameter.unit) for parameter in fit.parameters}
    meanings |= {name: (_meaning(entry), entry.unit) for name, entry in settings_of(type(fit.model)).items()}
    meanings |= {lever.setting: (lever.label, lever.unit) for lever in fit.model.levers(fit.data)}
    described = []
    for name, value in changes.items():
        base, item = split_name(name)
        meaning, unit = meanings.get(name) or ((item or base).replace("_", " "), "")
        described.append(f"{sentence(meaning)}: {_amount(value, unit)}.")
    return " ".join(described) or "Nothing."


def _meaning(entry: Setting) -> str:
    """The first clause of its help, unless that leans on the help of the setting before it."""
    clause = re.split(r"[,:;]|\.(?:\s|$)", entry.meaning)[0]
    if not clause or clause.startswith(("That ", "Its ")):
        return entry.name.replace("_", " ")
    return clause.removeprefix("The ")


def _amount(value: Any, unit: str) -> str:
    if isinstance(value, np.ndarray):
        return f"about {_amount(float(np.median(value)), unit)}"
    if isinstance(value, list | tuple):
        return listed([_amount(item, unit) for item in value])
    if isinstance(value, float) and not value.is_integer():
        value = float(f"{value:.{_MOST_DIGITS}g}")
    return f"{stated(value, unit).replace('=', ' at ')} {unit_of(unit)}".strip()


def _levers(odds: Odds, story: Story) -> list[str]:
    actions = odds.decision.actions
    told = [each for each in actions if math.isfinite(each.value) and (story.shows_margins or each.status != "met")]
    items = [_lever(action, odds, story) for action in told]
    if idle := [f"the {action.lever.label}" for action in actions if action not in told]:
        items.append(f"No change is needed in {listed(idle, 'or')}.")
    return items


def _lever(action: Action, odds: Odds, story: Story) -> str:
    lever, value = action.lever, lever_at(action.lever, action.value)
    if action.status == "met":
        move = "rise" if action.value > lever.now else "fall"
        if action.value == lever.now:
            return f"The {lever.label} is just enough at {value}, with nothing to spare."
        return f"The {lever.label} could {move} from {lever_at(lever, lever.now)} to {value} and still be enough."
    if action.status == "needed":
        if action.value == lever.furthest:
            return f"{order(action, story)} That is enough on its own, and is as far as this change was tried."
        return f"{order(action, story)} That is just enough on its own."
    reach = "in either direction" if lever.either_way else f"even as far as {lever_at(lever, lever.furthest)}"
    return (
        f"Changing the {lever.label} is not enough on its own, {reach}. At best, the {odds.name.lower()} is "
        f"{odds.text(action.probability)}."
    )


def _better_data(decision: Decision) -> str:
    chief = decision.drivers[0]
    if chief.share < 0.05:
        return (
            "No single uncertain quantity decides the outcome, so measuring any one of them better would help little."
        )
    sentences = [f"The uncertainty that matters most is in {chief.label}."]
    if not decision.actions:
        return sentences[0]
    action, tenths = decision.actions[0], round(10 * chief.settled_if_known)
    if action.status == "needed" and math.isfinite(chief.value_if_known):
        saved = (action.value - chief.value_if_known) / (action.value - action.lever.now)
        if saved < 0.1:
            sentences.append(f"Knowing it exactly would do little to lessen the change in the {action.lever.label}.")
        else:
            sentences.append(
                f"Knowing it exactly would on average make the change needed in the {action.lever.label} about "
                f"{min(round(10 * saved), 9) * 10}% smaller. That is the most that better data on it could save."
            )
    if action.status == "met" and tenths < 10:
        sentences.append(f"There is about a {10 - tenths} in 10 chance that knowing it would show a need for action.")
    elif action.status != "met" and tenths > 0:
        sentences.append(f"There is about a {tenths} in 10 chance that knowing it would show no need for action.")
    else:
        sentences.append("Better data on it would hardly ever change whether action is needed.")
    return " ".join(sentences)
