"""Why feeding trials cannot tell whether there is an Allee effect, and what would settle it."""

from typing import Literal

from allee.inference.result import FitResult
from allee.models.shared.formatting import number
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.findings import Obstacle
from allee.reports.systems.functional_response.phrases import MEASURE_IT
from allee.reports.wording.phrases import best

Doubt = Obstacle | Literal["refuge", "small", "unrecorded"]
"""An obstacle that the fit noted, one of two ways in which its chance can be middling, or none in an old saved fit."""
MEASURED: tuple[Doubt, ...] = ("refuge", "small")
"""The doubts that the intervals and chances reflect. Under any other they look surer than they are."""
NO_CURVE: tuple[Doubt, ...] = ("one_density", "all_eaten")
"""The doubts under which the fitted curve means nothing."""

# For each doubt, the reason and the remedy.
_WORDS: dict[Doubt, tuple[str, str]] = {
    "refuge": (
        "the risk may either keep rising or ease off when prey become very scarce",
        "Run more trials at densities of about {low} and just above, which show whether the last prey have a refuge.",
    ),
    "small": (
        "the trials leave open whether scarce prey run any more risk than plentiful prey",
        "Run more trials at densities of about {low} and {high}, and some at higher densities.",
    ),
    "no_levelling": (
        "the kills do not clearly level off as prey become plentiful",
        "Run trials at densities well above {high}, where predators should fill up.",
    ),
    "one_density": (
        "every trial offered the same density of prey",
        "Run trials at five or more densities, from a few prey to more than a predator can eat.",
    ),
    "all_eaten": ("every prey was eaten in every trial", "Repeat the trials with more prey, or for less time."),
    "few_trials": ("there are too few trials", "Run more trials, to make at least 40 across the densities."),
    "uncertain": (
        "the trials vary too much among themselves",
        "Have the fit run again allowing for that variation, and add trials at densities of about {low} and {high}.",
    ),
    "methods_disagree": (
        "the result is borderline, and two ways of measuring its uncertainty disagree",
        "Run more trials at densities of about {low} and {high}.",
    ),
    "type_assumed": (
        "the shape of the curve was assumed, which is no evidence either way",
        "Have the fit run again with every shape of curve compared. No new trials are needed for that.",
    ),
    "better_type": (
        "a shape of curve that fits clearly better was left out",
        "Have the fit run again with that shape included. No new trials are needed for that.",
    ),
    "type_unreliable": (
        "one of the likely shapes of curve could not be fitted reliably",
        "Have the fit run again, for longer or with a simpler model.",
    ),
    "not_measured": ("the uncertainty of the fit was not measured", MEASURE_IT),
    "unrecorded": ("the evidence fell short of a verdict", "Have the fit run again, which will say what is lacking."),
}


def doubt_of(fit: FitResult, curves: Curves) -> Doubt | None:
    """Why the focal group has no verdict, or None if it has one."""
    if fit.findings.verdicts["allee_effect"] != "cannot tell":
        return None
    group, _ = curves.model.focus(curves.design)
    doubt: Doubt = "unrecorded"
    for note in fit.findings.notes:
        if note.code == "functional_response.no_verdict" and note.values["population"] == group:
            doubt = note.values["reason"]
    effect = best(fit, "probability_allee_effect").estimate
    if doubt not in ("uncertain", "methods_disagree", "unrecorded") or not 0.05 < effect < 0.95:
        return doubt
    # Do most of the draws that lack an effect have a refuge, or just too small a difference?
    refuge = best(fit, "probability_refuge").estimate
    return "refuge" if refuge > (1 - effect) / 2 else "small"


def reason(doubt: Doubt) -> str:
    """The doubt as a clause that follows "because"."""
    because, _ = _WORDS[doubt]
    return because


def remedy(doubt: Doubt, curves: Curves) -> str:
    """What would settle the doubt, as an order."""
    _, order = _WORDS[doubt]
    low, high = map(number, curves.model.densities(curves.design))
    return order.format(low=low, high=high)
