"""What the report says that the experiment showed."""

import math
from itertools import product

import pandas as pd

from allee.inference.result import FitResult
from allee.models.systems.fear import evidence
from allee.models.systems.fear.design import PREFIX, TITLE, Design, Response
from allee.models.systems.fear.effects import ratio_name
from allee.models.systems.fear.evidence import RULED_OUT, SUPPORTED, UNKNOWN
from allee.models.systems.fear.findings import REACH, shared_densities
from allee.reports.wording.notes import few
from allee.reports.wording.phrases import best, stated
from allee.reports.wording.rounding import change

_NEGLIGIBLE = f"{evidence.NEGLIGIBLE:.0%}"
_STRONG = 0.01  # the adjusted P below which evidence is called strong
_LESS = {"fecundity": "fewer", "mass": "lighter"}
_MORE = {"fecundity": "more", "mass": "heavier"}
_ANSWERS = {SUPPORTED: "Yes", RULED_OUT: "No", UNKNOWN: "Cannot tell"}
MEASURES = {"fecundity": "Offspring per female", "mass": "Offspring mass"}


def leading(fit: FitResult, design: Design) -> tuple[Response, int]:
    """The response and the arm that the answer is about: the best evidence behind the verdict, fecundity first."""
    table = fit.findings.tables[evidence.RELATIVE]
    conclusion = fit.findings.verdicts["allee_effect"]
    order = ["response", "adjusted_p"] if conclusion == SUPPORTED else ["adjusted_p"]
    row = table[table["verdict"] == conclusion].sort_values(order, kind="stable").iloc[0]
    return evidence.response_of(row), design.labels.index(row["treatment"])


def verdict(fit: FitResult, design: Design) -> str:
    """The first paragraph: whether fear costs more at low density, and by how much."""
    conclusion = fit.findings.verdicts["allee_effect"]
    if conclusion == RULED_OUT:
        return f"No: in every treatment, any extra cost at low density is under {_NEGLIGIBLE}. {_any_cost(fit, design)}"
    response, arm = leading(fit, design)
    p = _evidence_on(fit, design, response, arm)["adjusted_p"]
    if conclusion != SUPPORTED:
        return _why_unsettled(fit, design, response, design.labels[arm], p)

    low, high = design.ends
    strength = "strong" if p < _STRONG else "moderate"
    text = (
        f"Yes: fear costs more at low density, and the evidence is {strength}. {_cost(fit, design, response, arm, low)}"
    )
    crowded = best(fit, ratio_name(design, response, arm, high))
    if math.isnan(crowded.estimate):
        return f"{text}."
    if crowded.lower <= 1 <= crowded.upper:
        return f"{text}, but no clear loss at {stated(high)}."
    return f"{text}, against {change(crowded.estimate, _LESS[response], _MORE[response])} at {stated(high)}."


def any_cost_and_decline(fit: FitResult, design: Design) -> str:
    """The other two verdicts: whether fear costs anything, and whether fecundity itself falls at low density."""
    conclusion = fit.findings.verdicts["allee_effect"]
    sentences = []
    if conclusion == UNKNOWN:  # otherwise the first paragraph has said whether there is a cost
        sentences.append(_any_cost(fit, design))
    sentences.append(_absolute_effect(fit, design))
    if fit.findings.tests["interaction"].p < evidence.LEVEL and conclusion != SUPPORTED:
        sentences.append(
            "The gap between the treatments seems to change with density, but that alone does not show an extra cost: "
            "losing the same share at every density changes the gap too."
        )
    return " ".join(sentences)


def _absolute_effect(fit: FitResult, design: Design) -> str:
    """A sentence on whether females have fewer offspring at the lowest density than at a higher one."""
    conclusion = fit.findings.verdicts["absolute_allee_effect"]
    lowest = stated(design.ends[0])
    if conclusion == SUPPORTED:
        table = fit.findings.tables[evidence.ABSOLUTE]
        labels = few([f"“{label}”" for label in table["treatment"][table["verdict"] == SUPPORTED].unique()])
        return (
            f"With {labels}, being few is a handicap in itself: females have fewer offspring at a density of {lowest} "
            "than at a higher one."
        )
    if conclusion == RULED_OUT:
        return (
            f"Being few is no handicap in itself: in no treatment do females have as much as {_NEGLIGIBLE} more "
            f"offspring at a higher density than at {lowest}."
        )
    return f"The data cannot tell whether females do worse at a density of {lowest} than at higher ones."


def table(fit: FitResult, design: Design) -> dict[str, pd.DataFrame]:
    """The table of each treatment against the control, the costliest at low density first, by its caption."""
    lowest, highest = design.ends
    keyed_rows = []
    for response, arm in product(design.responses, design.treated):
        cells = [
            design.labels[arm],
            MEASURES[response],
            _cell(fit, design, response, arm, lowest),
            _cell(fit, design, response, arm, highest),
            _ANSWERS[_evidence_on(fit, design, response, arm)["verdict"]],
        ]
        at_lowest = best(fit, ratio_name(design, response, arm, lowest)).estimate
        keyed_rows.append(((response, at_lowest), cells))
    header = ["Treatment", "Measure", *(f"At density {stated(end)}" for end in design.ends), "Costs more when few?"]
    caption = "Each treatment against the control."
    if not fit.draws().is_point:
        caption += f" In brackets, the {100 * fit.options.interval:g}% interval of the change."
    return {caption: pd.DataFrame([cells for _, cells in sorted(keyed_rows)], columns=header)}


def differences(fit: FitResult, design: Design) -> pd.DataFrame:
    """The pairwise comparisons in which a treatment differs clearly from the control."""
    pairs = fit.findings.tables[evidence.PAIRWISE]
    return pairs[(pairs["against"] == design.labels[0]) & (pairs["adjusted_p"] < evidence.LEVEL)]


def _evidence_on(fit: FitResult, design: Design, response: Response, arm: int) -> pd.Series:
    """The adjusted P and the verdict on a relative Allee effect, for one response and arm."""
    table = fit.findings.tables[evidence.RELATIVE].set_index(["response", "treatment"])
    return table.loc[TITLE[response], design.labels[arm]]


def _why_unsettled(fit: FitResult, design: Design, response: Response, label: str, p: float) -> str:
    """Why the data cannot tell, and what would settle it. `p` is that of the treatment `label`, or NaN if none."""
    if math.isnan(p):
        return (
            f"The data cannot tell, because the control and “{label}” were tried at densities that are too unlike. "
            "Vials of both at the same densities would settle it."
        )
    prefix = PREFIX[response]
    if any(best(fit, f"{prefix}{term}[{label}]").role == "fixed" for _, term in design.terms):
        return (
            f"The data cannot tell, because the effect of “{label}” was assumed, wholly or in part. A fit that "
            "measures it could settle the question."
        )
    low, high = map(stated, design.ends)
    wanted = f"More vials at densities of {low} and {high} would settle it."
    chance = best(fit, f"probability_{prefix}extra_cost[{label}]")
    if chance.draws and chance.estimate >= 1 - evidence.LEVEL:
        return f"The data cannot tell: “{label}” seems to cost more at low density, but that could be chance. {wanted}"
    return f"The data cannot tell, because {fit.rows:,} vials are too few for how much they vary. {wanted}"


def _any_cost(fit: FitResult, design: Design) -> str:
    """A sentence on whether fear costs anything, with the clearest cost if it does."""
    clear = differences(fit, design).query("difference < 0").sort_values(["response", "adjusted_p"])
    if len(clear):
        row = clear.iloc[0]
        arm = design.labels.index(row["treatment"])
        return f"{_cost(fit, design, evidence.response_of(row), arm, float(row['density']))}, so fear does have a cost."
    if fit.findings.verdicts["fear_effect"] == RULED_OUT:
        return f"No treatment costs as much as {_NEGLIGIBLE} at any density."
    return "Whether fear has any cost at all is not settled."


def _cost(fit: FitResult, design: Design, response: Response, arm: int, density: float) -> str:
    """The main clause of a sentence on a cost that has been shown."""
    ratio = best(fit, ratio_name(design, response, arm, density))
    amount = _LESS[response]
    if ratio.estimate < 1:
        amount = change(ratio.estimate, _LESS[response], _MORE[response])
    text = f"With “{design.labels[arm]}”, females have {amount} offspring at a density of {stated(density)}"
    if not ratio.lower < ratio.upper <= 1:  # there is no interval, or it is not all a cost
        return text
    return f"{text} ({100 * fit.options.interval:g}% interval {1 - ratio.upper:.0%} to {1 - ratio.lower:.0%})"


def _cell(fit: FitResult, design: Design, response: Response, arm: int, density: float) -> str:
    """An arm's change from the control at one density, as in "30% fewer (-41% to -18%)", if both were tried near it."""
    low, high = shared_densities(fit.data, arm)
    if low > REACH * density or REACH * high < density:
        return "not tried"
    ratio = best(fit, ratio_name(design, response, arm, density))
    if math.isnan(ratio.estimate):
        return "not measurable"
    direction = _LESS[response] if ratio.estimate < 1 else _MORE[response]
    text = f"{abs(ratio.estimate - 1):.0%} {direction}"
    if ratio.lower < ratio.upper:
        text += f" ({ratio.lower - 1:+.0%} to {ratio.upper - 1:+.0%})"
    return text
