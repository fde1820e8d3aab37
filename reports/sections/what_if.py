"""The what-if panel: the outcome along one lever, for each setting of a second."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from allee.inference.decisions.decision import Decision, WhatIf
from allee.inference.summaries.estimates import Estimate
from allee.models.description.units import PROPORTION
from allee.models.shared.formatting import listed, sentence
from allee.reports.rendering.blocks import Chart, Panel, Picture, Slider, Sweep
from allee.reports.sections.grids import titled
from allee.reports.sections.recommendation import Odds, lever_at
from allee.reports.wording.phrases import spoken

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADROOM = 2
"""A band is cut off at this multiple of the highest best estimate, so that it cannot flatten the curves."""


def what_if_panel(what_if: WhatIf, odds: Odds, mass: float, stamp: str) -> Panel:
    """The panel for a grid of outcomes. `mass` is the intervals' level, and `stamp` is printed on the still figure."""
    sliders = [
        Slider(sentence(lever.label), [lever_at(lever, value) for value in values], values.tolist().index(lever.now))
        for lever, values in zip(what_if.levers, what_if.values, strict=True)
    ]
    cells = [
        [spoken(found, mass), odds.text(probability)]
        for found, probability in zip(what_if.outcomes, what_if.probabilities, strict=True)
    ]
    sweep = _sweep(what_if, odds.decision)
    outcome = what_if.outcomes[0].label
    alt = f"A curve of {outcome} against the {what_if.levers[0].label}, with its interval and the target."
    chart = Chart("what_if", _caption(what_if, odds.decision, mass), alt, partial(_still, sweep, sliders))
    return Panel(sliders, [sentence(outcome), odds.name], cells, sweep, Picture(chart, stamp))


def _caption(what_if: WhatIf, decision: Decision, mass: float) -> str:
    side = "above" if decision.objective.goal == "at_least" else "below"
    text = (
        f"How {what_if.outcomes[0].label} depends on the {what_if.levers[0].label}. The band is the {100 * mass:g}% "
        f"interval, and the objective is to stay {side} the dashed line."
    )
    unseen = [found.label for found in decision.scenarios[0].also]
    if unseen:
        text += f" It also sets a target for {listed(unseen)}, which is not drawn, so that line is not the whole test."
    return text


def _sweep(what_if: WhatIf, decision: Decision) -> Sweep:
    """The grid of outcomes as curves along the first lever, one for each setting of the second."""
    lever = what_if.levers[0]
    first = what_if.outcomes[0]
    target = decision.objective.target
    count = len(what_if.outcomes) // len(what_if.values[0])  # of curves. The second lever varies fastest in the grid
    return Sweep(
        values=what_if.values[0].tolist(),
        curves=[[_ends(found) for found in what_if.outcomes[i::count]] for i in range(count)],
        target=target,
        limits=_limits(what_if, target),
        title=titled(first),
        whole=lever.whole,
        across_text=_tick_text(lever.unit),
        up_text=_tick_text(first.unit),
    )


def _ends(found: Estimate) -> tuple[float, float, float]:
    """An outcome's lower limit, estimate and upper limit. With no interval, all three are the estimate."""
    if math.isnan(found.lower) or math.isnan(found.upper):
        return found.estimate, found.estimate, found.estimate
    return found.lower, found.estimate, found.upper


def _limits(what_if: WhatIf, target: float) -> tuple[float, float]:
    """The range of the vertical axis. It is the same for every curve, so that a curve is seen to move."""
    best = [target, *(found.estimate for found in what_if.outcomes if math.isfinite(found.estimate))]
    ends = [*best, *(end for found in what_if.outcomes for end in _ends(found) if math.isfinite(end))]
    reach = _HEADROOM * max(map(abs, best)) or math.inf
    low = max(min(ends), -reach)
    high = min(max(ends), reach)
    margin = 0.05 * ((high - low) or abs(high) or 1)  # a level curve needs some room too
    return low - margin, high + margin


def _tick_text(unit: str) -> Callable[[float], str]:
    """The function that words the ticks of an axis in this unit."""

    def text(value: float) -> str:
        value += 0  # which turns -0.0 into 0.0
        if unit == PROPORTION:
            return f"{100 * value:.6g}%"
        if abs(value) < 1e6:
            return f"{value:,.10g}"
        return f"{value / 1e6:,.6g}M"

    return text


def _still(sweep: Sweep, sliders: list[Slider]) -> "Figure":
    from allee.reports.sections.option_charts import what_if_curves  # matplotlib is slow to import

    return what_if_curves(sweep, sliders)
