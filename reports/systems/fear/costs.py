"""What the report says that the experiment showed."""

import math
from itertools import product

import pandas as pd

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.systems.fear import evidence
from allee.models.systems.fear.design import PREFIX, TITLE, Design, Response
from allee.models.systems.fear.effects import ratio_name
from allee.models.systems.fear.evidence import RULED_OUT, SUPPORTED
from allee.reports.wording.notes import few
from allee.reports.wording.phrases import best, stated
from allee.reports.wording.rounding import change

_RESPONSE_OF = {title: response for response, title in TITLE.items()}
_NEGLIGIBLE = f"{evidence.NEGLIGIBLE:.0%}"
_STRONG = 0.01
_WORDS = {"fecundity": ("fewer", "more"), "mass": ("lighter", "heavier")}
MEASURES = {"fecundity": "Offspring per female", "mass": "Offspring mass"}


def leading(fit: FitResult, design: Design) -> tuple[Response, int]:
    """The response and treatment that the answer is about: the best evidence behind the verdict, fecundity first."""
    table, verdict = fit.findings.tables[evidence.RELATIVE], fit.findings.verdicts["allee_effect"]
    order = ["response", "adjusted_p"] if verdict == SUPPORTED else ["adjusted_p"]
    row = table[table["verdict"] == verdict].sort_values(order, kind="stable").iloc[0]
    return _RESPONSE_OF[row["response"]], design.labels.index(row["treatment"])


def verdict(fit: FitResult, design: Design) -> str:
    table, found = fit.findings.tables[evidence.RELATIVE], fit.findings.verdicts["allee_effect"]
    (response, arm), (low, high) = leading(fit, design), design.ends
    p = table.set_index(["response", "treatment"])["adjusted_p"][TITLE[response], design.labels[arm]]
    if found == RULED_OUT:
        return f"No: in every treatment, any extra cost at low density is under {_NEGLIGIBLE}. {_any_cost(fit, design)}"
    if found != SUPPORTED:
        return _why_unsettled(fit, design, response, design.labels[arm], p)
    opening = f"Yes: fear costs more at low density, and the evidence is {'strong' if p < _STRONG else 'moderate'}."
    text, crowded = _cost(fit, design, response, arm, low), best(fit, ratio_name(design, response, arm, high))
    if math.isnan(crowded.estimate):
        return f"{opening} {text}."
    if crowded.lower <= 1 <= crowded.upper:
        return f"{opening} {text}, but no clear loss at {stated(high)}."
    return f"{opening} {text}, against {change(crowded.estimate, *_WORDS[response])} at {stated(high)}."


def any_cost_and_decline(fit: FitResult, design: Design) -> str:
    """The other two verdicts: whether fear costs anything, and whether fecundity itself falls at low density."""
    table, verdicts = fit.findings.tables[evidence.ABSOLUTE], fit.findings.verdicts
    lowest, sentences = stated(design.ends[0]), []
    if verdicts["allee_effect"] == evidence.UNKNOWN:
        sentences.append(_any_cost(fit, design))
    if verdicts["absolute_allee_effect"] == SUPPORTED:
        labels = few([f"“{label}”" for label in table["treatment"][table["verdict"] == SUPPORTED].unique()])
        sentences.append(
            f"With {labels}, being few is a handicap in itself: females have fewer offspring at a density of {lowest} "
            "than at a higher one."
        )
    elif verdicts["absolute_allee_effect"] == RULED_OUT:
        sentences.append(
            f"Being few is no handicap in itself: in no treatment do females have as much as {_NEGLIGIBLE} more "
            f"offspring at a higher density than at {lowest}."
        )
    else:
        sentences.append(f"The data cannot tell whether females do worse at a density of {lowest} than at higher ones.")
    if fit.findings.tests["interaction"].p < evidence.LEVEL and verdicts["allee_effect"] != SUPPORTED:
        sentences.append(
            "The gap between the treatments seems to change with density, but that alone does not show an extra cost: "
            "losing the same share at every density changes the gap too."
        )
    return " ".join(sentences)


def table(fit: FitResult, design: Design) -> dict[str, pd.DataFrame]:
    """Each treatment against the control, the costliest at low density first."""
    verdicts = fit.findings.tables[evidence.RELATIVE].set_index(["response", "treatment"])["verdict"]
    rows = []
    for response, arm in product(design.responses, design.treated):
        low, high = (best(fit, ratio_name(design, response, arm, density)) for density in design.ends)
        answer = {SUPPORTED: "Yes", RULED_OUT: "No"}.get(verdicts[TITLE[response], design.labels[arm]], "Cannot tell")
        cells = design.labels[arm], MEASURES[response], _cell(low, response), _cell(high, response), answer
        rows.append(((response, low.estimate), cells))
    header = ["Treatment", "Measure", *(f"At density {stated(end)}" for end in design.ends), "Costs more when few?"]
    caption = "Each treatment against the control."
    if not fit.draws().is_point:
        caption += f" In brackets, the {100 * fit.options.interval:g}% interval of the change."
    return {caption: pd.DataFrame([cells for _, cells in sorted(rows)], columns=header)}


def differences(fit: FitResult, design: Design) -> pd.DataFrame:
    """The pairwise comparisons in which a treatment differs clearly from the control."""
    pairs = fit.findings.tables[evidence.PAIRWISE]
    return pairs[(pairs["against"] == design.labels[0]) & (pairs["adjusted_p"] < evidence.LEVEL)]


def _why_unsettled(fit: FitResult, design: Design, response: Response, label: str, p: float) -> str:
    """The one reason that applies, and what would settle it."""
    prefix, (low, high) = PREFIX[response], map(stated, design.ends)
    if math.isnan(p):
        return (
            f"The data cannot tell, because the control and “{label}” were tried at densities that are too unlike. "
            "Vials of both at the same densities would settle it."
        )
    if any(best(fit, f"{prefix}{term}[{label}]").role == "fixed" for _, term in design.terms):
        return (
            f"The data cannot tell, because the effect of “{label}” was assumed, wholly or in part. A fit that "
            "measures it could settle the question."
        )
    wanted = f"More vials at densities of {low} and {high} would settle it."
    chance = best(fit, f"probability_{prefix}extra_cost[{label}]")
    if chance.draws and chance.estimate >= 1 - evidence.LEVEL:
        return f"The data cannot tell: “{label}” seems to cost more at low density, but that could be chance. {wanted}"
    return f"The data cannot tell, because {fit.rows:,} vials are too few for how much they vary. {wanted}"


def _any_cost(fit: FitResult, design: Design) -> str:
    clear = differences(fit, design).query("difference < 0").sort_values(["response", "adjusted_p"])
    if len(clear):
        row = clear.iloc[0]
        place = _RESPONSE_OF[row["response"]], design.labels.index(row["treatment"]), float(row["density"])
        return f"{_cost(fit, design, *place)}, so fear does have a cost."
    if fit.findings.verdicts["fear_effect"] == RULED_OUT:
        return f"No treatment costs as much as {_NEGLIGIBLE} at any density."
    return "Whether fear has any cost at all is not settled."


def _cost(fit: FitResult, design: Design, response: Response, arm: int, density: float) -> str:
    """The main clause of a sentence on a cost that has been shown."""
    found = best(fit, ratio_name(design, response, arm, density))
    amount = change(found.estimate, *_WORDS[response]) if found.estimate < 1 else _WORDS[response][0]
    text = f"With “{design.labels[arm]}”, females have {amount} offspring at a density of {stated(density)}"
    if not found.lower < found.upper <= 1:
        return text
    return f"{text} ({100 * fit.options.interval:g}% interval {1 - found.upper:.0%} to {1 - found.lower:.0%})"


def _cell(found: Estimate, response: Response) -> str:
    if math.isnan(found.estimate):
        return "not measurable"
    text = f"{abs(found.estimate - 1):.0%} {_WORDS[response][0 if found.estimate < 1 else 1]}"
    return f"{text} ({found.lower - 1:+.0%} to {found.upper - 1:+.0%})" if found.lower < found.upper else text
