"""The options open to a manager: scenarios, each lever, what further data would help, and the what-if panel."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from allee.inference.decisions.decision import Decision
from allee.inference.decisions.drivers import Driver
from allee.inference.decisions.least_action import Action
from allee.inference.result import FitResult
from allee.models.description.parameters import split_name
from allee.models.description.settings import settings_of
from allee.models.description.units import PROPORTION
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
_LEAST_DRIVING_SHARE = 0.05  # of the outcome's variance, for one uncertain quantity to be worth naming
_LEAST_SAVING = 0.1  # of the action needed, for better data to be said to lessen it


def options_blocks(fit: FitResult, decision: Decision, story: Story, stamp: str) -> list[Block]:
    """The section "The options", for a decision that can be relied on. `stamp` is printed on its figures."""
    odds = _odds(decision, story)
    blocks: list[Block] = [Heading("The options"), Paragraph(_objective(odds))]
    chart = _comparison(odds, story)
    if chart:
        blocks.append(Picture(chart, stamp))
    if len(decision.scenarios) > 1:
        blocks.append(scenarios_grid(fit, decision, story))
    cautions = _cautions(fit, decision)
    if cautions:
        blocks.append(Callout("About these scenarios", cautions, "caution"))
    if decision.actions:
        blocks += [Heading("One change at a time", 3), Bullets(_levers(odds, story))]
    if decision.what_if:
        blocks += [Heading("What if?", 3), what_if_panel(decision.what_if, odds, fit.options.interval, stamp)]
    if story.further_options:
        blocks += story.further_options(decision)
    elif decision.drivers:
        blocks += [Heading("Would better data help?", 3), Paragraph(_better_data(decision))]
    return blocks


def _cautions(fit: FitResult, decision: Decision) -> list[str]:
    """The cautions for a manager that the scenarios raise, beyond those of the fit itself."""
    notes = [note for note in decision.notes if note not in fit.notes and stake(note) != "method"]
    return list(dict.fromkeys(map(for_manager, notes)))


def _odds(decision: Decision, story: Story) -> Odds:
    """Chances are given as risks only where the model words this decision itself, and speaks of risk in doing so."""
    has_own_words = bool(story.recommend and story.recommend(decision))
    return Odds(decision, as_risk=story.speaks_of_risk and has_own_words)


def _objective(odds: Odds) -> str:
    """The sentences that say what the objective is, and when a scenario counts as enough."""
    limit = stated(odds.limit, PROPORTION)
    test = f"the risk of missing that is {limit} or less" if odds.as_risk else f"the chance of that is {limit} or more"
    return f"The objective is {aim(odds.decision)}. A scenario counts as enough if {test}."


def _comparison(odds: Odds, story: Story) -> Chart | None:
    """A bar chart of the options, or None if there is nothing to set beside doing nothing."""
    options = _options(odds.decision, story)
    if len(options) == 1:
        return None
    enough = sum(odds.decision.meets(probability) for _, probability in options)
    if enough == 0:
        finding = "None of these scenarios is enough."
    elif enough == len(options):
        finding = "Each of these scenarios is enough."
    else:
        finding = f"Of these {len(options)} scenarios, {enough} {'is' if enough == 1 else 'are'} enough."
    rule = "does not pass" if odds.as_risk else "reaches"
    caption = f"{finding} A scenario is enough if its bar {rule} the dashed line."
    readings = "; ".join(f"{name}: {odds.text(probability)}" for name, probability in options)
    alt = f"{odds.name}, as a bar for each scenario. {readings}."
    return Chart("options", caption, alt, partial(_bars, odds, options))


def _options(decision: Decision, story: Story) -> list[tuple[str, float]]:
    """The name and chance of success of each scenario, and of each lever's least change that is enough."""
    now, *others = decision.scenarios
    options = [(story.baseline, now.probability)]
    options += [(scenario.name, scenario.probability) for scenario in others]
    for action in decision.actions:
        is_listed = any(_is_scenario(action, scenario.changes) for scenario in decision.scenarios)
        if action.status == "needed" and not is_listed:
            options.append((order(action, story).removesuffix("."), action.probability))
    return options


def _is_scenario(action: Action, changes: Mapping[str, Any]) -> bool:
    """Whether a scenario with these `changes` is this very action, and nothing more."""
    return list(changes) == [action.lever.setting] and np.array_equal(changes[action.lever.setting], action.value)


def _bars(odds: Odds, options: list[tuple[str, float]]) -> "Figure":
    from allee.reports.sections.option_charts import Bar, option_bars  # matplotlib is slow to import

    bars = [Bar(name, odds.turned(p), odds.judged(p), odds.decision.meets(p)) for name, p in options]
    return option_bars(bars, odds.name, odds.limit)


def scenarios_grid(fit: FitResult, decision: Decision, story: Story) -> Grid:
    """The table of scenarios: what each changes, its outcomes, and whether it is enough."""
    odds = _odds(decision, story)
    now = decision.scenarios[0]
    names = [story.baseline, *(entry.name for entry in decision.scenarios[1:])]
    header = ["Scenario", "What changes", *map(titled, (now.value, *now.also)), odds.name]
    rows = []
    remarks = [f"The outcome of each scenario, with {100 * fit.options.interval:g}% intervals in brackets."]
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
    """What a scenario changes, as a short sentence for each setting or parameter, with its new value."""
    # A label and a unit by name. Where a setting is also a lever, the lever's are used.
    known = {parameter.name: (parameter.title, parameter.unit) for parameter in fit.parameters}
    known |= {name: (entry.title, entry.unit) for name, entry in settings_of(type(fit.model)).items()}
    known |= {lever.setting: (lever.label, lever.unit) for lever in fit.model.levers(fit.data)}
    described = []
    for name, value in changes.items():
        if name in known:
            label, unit = known[name]
        else:  # one item of a setting, such as at[wolves], or a parameter of every population at once
            base, item = split_name(name)
            label = (item or base).replace("_", " ")
            unit = ""
        described.append(f"{sentence(label)}: {_amount(value, unit)}.")
    return " ".join(described) or "Nothing."


def _amount(value: Any, unit: str) -> str:
    """A value that a scenario sets, with its unit. Draws are given by their median."""
    if isinstance(value, np.ndarray):
        return f"about {_amount(float(np.median(value)), unit)}"
    if isinstance(value, list | tuple):
        return listed([_amount(item, unit) for item in value])
    if isinstance(value, float) and not value.is_integer():
        value = float(f"{value:.{_MOST_DIGITS}g}")
    text = stated(value, unit).replace("=", " at ")  # a covariate's value is given as NAME=VALUE
    return f"{text} {unit_of(unit)}".strip()


def _levers(odds: Odds, story: Story) -> list[str]:
    """An item on each lever that has a figure to give, and one more for all those that need no change."""
    items = []
    idle = []
    for action in odds.decision.actions:
        is_hidden_margin = action.status == "met" and not story.shows_margins
        if math.isfinite(action.value) and not is_hidden_margin:
            items.append(_lever(action, odds, story))
        else:
            idle.append(f"the {action.lever.label}")
    if idle:
        items.append(f"No change is needed in {listed(idle, 'or')}.")
    return items


def _lever(action: Action, odds: Odds, story: Story) -> str:
    """What one lever can do alone: its margin in hand, the least change that is enough, or the best that it gives."""
    lever = action.lever
    value = lever_at(lever, action.value)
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
    """Which uncertainty matters most, and what knowing that quantity exactly would be worth."""
    chief = decision.drivers[0]
    if chief.share < _LEAST_DRIVING_SHARE:
        return (
            "No single uncertain quantity decides the outcome, so measuring any one of them better would help little."
        )
    sentences = [f"The uncertainty that matters most is in {chief.label}."]
    if decision.actions:
        action = decision.actions[0]
        if action.status == "needed" and math.isfinite(chief.value_if_known):
            sentences.append(_action_saved(action, chief))
        sentences.append(_chance_of_reversal(action, chief))
    return " ".join(sentences)


def _action_saved(action: Action, chief: Driver) -> str:
    """How much less of a needed action would do if the chief uncertain quantity were known."""
    saved = (action.value - chief.value_if_known) / (action.value - action.lever.now)
    if saved < _LEAST_SAVING:
        return f"Knowing it exactly would do little to lessen the change in the {action.lever.label}."
    tenths_saved = min(round(10 * saved), 9)  # an average is never rounded up to the whole
    return (
        f"Knowing it exactly would on average make the change needed in the {action.lever.label} about "
        f"{10 * tenths_saved}% smaller. That is the most that better data on it could save."
    )


def _chance_of_reversal(action: Action, chief: Driver) -> str:
    """How likely it is that knowing the chief uncertain quantity would overturn whether action is needed."""
    tenths_settled = round(10 * chief.settled_if_known)
    if action.status == "met" and tenths_settled < 10:
        return f"There is about a {10 - tenths_settled} in 10 chance that knowing it would show a need for action."
    if action.status != "met" and tenths_settled > 0:
        return f"There is about a {tenths_settled} in 10 chance that knowing it would show no need for action."
    return "Better data on it would hardly ever change whether action is needed."
