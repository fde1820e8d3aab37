"""What the report says about depensation."""

from functools import partial
from typing import Any

import pandas as pd

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.shared.formatting import chance, sentence
from allee.models.systems.stock_recruit.curves import shortfall
from allee.models.systems.stock_recruit.model import EVIDENCE, StockRecruit
from allee.models.systems.stock_recruit.tables import Stock
from allee.reports.rendering.blocks import Chart
from allee.reports.sections.recommendation import course_of
from allee.reports.story import Story
from allee.reports.wording.notes import few
from allee.reports.wording.phrases import best, cell, phrase, stated
from allee.reports.wording.rounding import rounded

_NEAR_LARGEST = 0.8  # the shortfall is 0 at the largest stock, so a goal close to it only marks the end of the data
_WORDS = {"supported": "Yes", "not supported": "No", "cannot tell": "Cannot tell"}
_CHANCES = {"fall_within_the_data": "Chance of a fall at the sizes seen", "depensation": "Chance of a fall near zero"}
_ANSWERS = {
    "yes": "Yes: recruits per spawner fall once the stock is below {threshold}. Both of the usual curves show a fall.",
    "yes, outside": "Yes: recruits per spawner fall in a small stock, under both of the usual curves. Where the fall "
    "begins lies outside the stock sizes seen, {smallest} to {largest}.",
    "no": "No: under neither of the usual curves do recruits per spawner fall as the stock shrinks. That holds down to "
    "{smallest}, the smallest stock seen, and the data say nothing of smaller ones.",
    "held": "The data cannot tell, because the strength of any fall was assumed and not estimated. Fit it freely to "
    "test for one.",
    "unmeasured": "The data cannot tell, because the uncertainty was not measured under both of the usual curves.",
    "curves": "The data cannot tell: one of the two usual curves shows a fall in recruits per spawner, and the other "
    "does not. More years at a low stock would settle it.",
    "never low": "The data cannot tell, because the stock has never been seen below {smallest}. Only records of it at "
    "a lower level, or of similar stocks that fell further, would settle it.",
    "noise": "The data cannot tell: recruitment varies too much for {years} years to show a fall or rule one out. More "
    "years at a low stock would settle it.",
}


def story(fit: FitResult) -> Story:
    evidence = fit.findings.tables[EVIDENCE].groupby("stock")["depensation"].min()
    ranked = sorted(fit.data.extras["stocks"], key=lambda stock: -evidence[stock.label])
    assert isinstance(fit.model, StockRecruit)
    when = f"after a {fit.model.lag}-year delay" if fit.model.lag else "in the same row"
    return Story(
        question="Does a small stock produce fewer recruits per spawner?",
        charts=partial(_charts, fit, ranked),
        assumptions=[
            "Stock sizes are taken as exact. Errors in them tend to hide a fall in recruits per spawner.",
            f"The offspring of each stock are taken to be the recruits listed {when}.",
        ],
        limits=[
            "Fewer recruits per spawner slows a recovery. Whether the stock shrinks depends on catch and survival too.",
            "A stock can be badly depleted and still do well per spawner. This report sets no catch limit.",
            "A lasting change in the environment that came with the low years can pass for an effect of size.",
        ],
        **(_of_one(fit, ranked[0]) if len(ranked) == 1 else _of_several(fit, ranked)),
    )


def _said(fit: FitResult, stock: Stock) -> str:
    return _WORDS[fit.findings.verdicts[stock.named("allee_effect")]]


def _of_one(fit: FitResult, stock: Stock) -> dict[str, Any]:
    evidence, threshold = fit.findings.tables[EVIDENCE], phrase(fit, "allee_threshold")
    chances = evidence["depensation"]
    table = pd.DataFrame({"Curve": evidence["curve"].str.title()})
    for column, header in _CHANCES.items():
        table[header] = [chance(each, len(fit.draws())) for each in evidence[column]]
    is_within = stock.smallest <= best(fit, "allee_threshold").estimate <= stock.largest
    if _said(fit, stock) != "Cannot tell":
        case = "no" if _said(fit, stock) == "No" else "yes" if is_within else "yes, outside"
    elif best(fit, "depensation").role == "fixed":
        case = "held"
    elif chances.isna().any():
        case = "unmeasured"
    elif any(note.code == "stock_recruit.curves_disagree" for note in fit.notes):
        case = "curves"
    else:
        case = "noise" if stock.has_been_low else "never low"
    seen = {"smallest": rounded(stock.smallest), "largest": rounded(stock.largest), "years": stock.pairs}
    details = ["Fisheries call such a fall depensation."]
    if case in ("curves", "noise", "never low") and chances.iloc[0] > 0.5 and is_within:
        details.append(f"If there is a fall, it begins at a stock of {threshold}.")
    if stock.year is None:
        details.append("The table has no years, so it does not show how large the stock is now.")
    else:
        details.append(f"The latest stock in the table is {rounded(stock.now)}, in {stock.year}.")
    return {
        "answer": [_ANSWERS[case].format(threshold=threshold, **seen), " ".join(details)],
        "tables": {"": table},
        "shows_margins": False,  # one curve gives them, so the recommendation says when there is a floor
        "baseline": "Keep the stock as it is",
        "actions": {"stock_size": lambda size: f"Rebuild the stock to {rounded(size)}."},
        "recommend": partial(_recommend, fit, stock),
        "next_step": "Go on measuring recruits, above all in years when the stock is low.",
    }


def _of_several(fit: FitResult, ranked: list[Stock]) -> dict[str, Any]:
    yes, no = ([one.label for one in ranked if _said(fit, one) == word] for word in ("Yes", "No"))
    next_step = f"Have {few(yes or [ranked[0].label])} assessed alone, to find the stock size to keep."
    if fit.findings.verdicts["allee_effect"] == "supported":
        answer = f"Yes: recruits per spawner fall when the stock is small in {few(yes)}."
    elif yes:
        answer = f"The data cannot tell: {few(yes)} may have such a fall, but among so many that could be chance."
    elif len(no) < len(ranked):
        answer = "The data cannot tell: no stock shows a clear fall, and more years at a low stock would settle it."
    else:
        answer, next_step = "No, down to the smallest sizes seen.", "Keep each stock above the smallest size seen."
    rows = [[one.label, _said(fit, one), cell(best(fit, one.named("depensation")), exact=False)] for one in ranked]
    table = pd.DataFrame(rows, columns=["Stock", "Worse off when small?", "Depensation (above 1 is a fall)"])
    answer += f" A fall is ruled out in {len(no) or 'none'} of the {len(ranked)} stocks."
    return {"answer": [answer], "tables": {"The strongest evidence first.": table}, "next_step": next_step}


def _recommend(fit: FitResult, stock: Stock, decision: Decision) -> str:
    course, objective = course_of(decision), decision.objective
    if (objective.quantity, objective.goal, objective.also) != ("shortfall", "at_most", None):
        return ""
    target = stated(objective.target, "proportion")
    aim = f"chance that recruits per spawner are within {target} of those at any larger stock"
    size, said = decision.actions[0].lever.now, _said(fit, stock)
    now = rounded(size)
    if course.status == "met":
        floor = course.action.value if course.action else min(stock.smallest, size)
        if size <= stock.largest / 5:
            order = f"Do not let the stock fall further: it is far below the {rounded(stock.largest)} once seen."
        elif said == "Cannot tell" or _doubt(fit, stock, decision, floor):
            order = "Do not let the stock fall on the strength of this report."
        else:
            order = f"Keep the stock at {rounded(floor)} or more; that is a floor, and no target for the catch."
        if size >= stock.largest:  # nothing larger to compare with, so the objective cannot be missed
            return f"{order} At {now}, it is as large as any whose recruits are known."
        return f"{order} At {now}, the {aim} is {course.now}.{_doubt(fit, stock, decision, size)}"
    if course.status != "needed" or course.action is None:
        return ""
    goal = course.action.value
    if said != "Yes" and goal > _NEAR_LARGEST * stock.largest:
        return (
            f"Do not let the stock fall; the data give no firm size to rebuild to. At {now}, the {aim} is {course.now}."
        )
    if stock.year is None and size == stock.now:  # the smallest in the table, which need not be the present stock
        order, effect = f"keep the stock at {rounded(goal)} or more", f"There, the {aim} is {course.after}."
    else:
        order = f"rebuild the stock from {now} to {rounded(goal)}"
        effect = f"That raises the {aim} from {course.now} to {course.after}."
    order = sentence(order) if said == "Yes" else f"As a precaution, {order}"
    if best(fit, "allee_threshold").estimate > stock.largest:
        return f"{order}. {effect} They may be higher still above {rounded(stock.largest)}, the largest stock seen."
    return f"{order}. {effect}{_doubt(fit, stock, decision, goal)}"


def _doubt(fit: FitResult, stock: Stock, decision: Decision, size: float) -> str:
    """A sentence to add where a stock of `size` is not enough under the other curve."""
    for rival in fit.rivals.values():
        model, draws = rival.model, rival.draws()
        assert isinstance(model, StockRecruit)
        c, bend = (draws[name] for name in model.shape_names)
        met = decision.objective.met(shortfall(model.is_sigmoid, c, bend, size, stock.largest)).mean()
        if rival.is_reliable(rival.method) and not draws.is_point and not decision.meets(met):
            return f" Under the other usual curve, the chance is {chance(met, len(draws))}."
    return ""


def _charts(fit: FitResult, ranked: list[Stock]) -> list[Chart]:
    from allee.reports.systems.stock_recruit.figures import MOST, against_stock

    some = f" These are the {MOST} stocks with the strongest evidence." if len(ranked) > MOST else ""
    falls = f"A curve that drops towards the left means fewer recruits per spawner in a small stock.{some}"
    return [
        Chart("per_spawner", falls, "Recruits per spawner against stock.", partial(against_stock, fit, ranked, True)),
        Chart(
            "recruits",
            f"Recruits at each stock size.{some}",
            "Recruits against stock.",
            partial(against_stock, fit, ranked, False),
        ),
    ]
