"""What the report says about depensation: the words for each outcome that `outcomes.py` decides."""

from dataclasses import replace
from functools import partial

import pandas as pd

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.shared.formatting import chance, sentence
from allee.models.systems.stock_recruit.evidence import EVIDENCE
from allee.models.systems.stock_recruit.stocks import Stock
from allee.reports.rendering.blocks import Chart
from allee.reports.sections.recommendation import Course, course_of
from allee.reports.story import Story
from allee.reports.systems.stock_recruit import outcomes
from allee.reports.systems.stock_recruit.notes import years_apart
from allee.reports.systems.stock_recruit.outcomes import Advice, Answer, AnswerForSeveral, model_of, verdict_on
from allee.reports.wording.notes import few
from allee.reports.wording.phrases import best, cell, stated
from allee.reports.wording.rounding import rounded, whole

_ANSWERS = {
    Answer.FALL_WITHIN_DATA: (
        "Yes: recruits per spawner fall once the stock is below {threshold}. Both of the usual curves show a fall."
    ),
    Answer.FALL_OUTSIDE_DATA: (
        "Yes: recruits per spawner fall in a small stock, under both of the usual curves. Where the fall begins lies "
        "outside the stock sizes seen, {smallest} to {largest}."
    ),
    Answer.NO_FALL: (
        "No: under neither of the usual curves do recruits per spawner fall as the stock shrinks. That holds down to "
        "{smallest}, the smallest stock seen, and the data say nothing of smaller ones."
    ),
    Answer.EXPONENT_HELD: (
        "The data cannot tell, because the strength of any fall was assumed and not estimated. Fit it freely to test "
        "for one."
    ),
    Answer.UNCERTAINTY_UNMEASURED: (
        "The data cannot tell, because the uncertainty was not measured under both of the usual curves."
    ),
    Answer.CURVES_DISAGREE: (
        "The data cannot tell: one of the two usual curves shows a fall in recruits per spawner, and the other does "
        "not. More years at a low stock would settle it."
    ),
    Answer.ONLY_THE_CURVES_FALL: (
        "The data cannot tell: both of the usual curves show a fall in recruits per spawner, but the small stocks "
        "alone do not. More years at a low stock would settle it."
    ),
    Answer.NEVER_LOW: (
        "The data cannot tell, because the stock has never been seen below {smallest}. Only records of it at "
        "a lower level, or of similar stocks that fell further, would settle it."
    ),
    Answer.TOO_NOISY: (
        "The data cannot tell: recruitment varies too much for {pairs} to show a fall or rule one out. More years at "
        "a low stock would settle it."
    ),
}
_FALL_IS_POSSIBLE = (Answer.CURVES_DISAGREE, Answer.ONLY_THE_CURVES_FALL, Answer.NEVER_LOW, Answer.TOO_NOISY)

_ANSWERS_FOR_SEVERAL = {
    AnswerForSeveral.FALL_IN_SOME: "Yes: recruits per spawner fall when the stock is small in {falling}.",
    AnswerForSeveral.COULD_BE_CHANCE: (
        "The data cannot tell: {falling} may have such a fall, but among so many that could be chance."
    ),
    AnswerForSeveral.NO_CLEAR_FALL: (
        "The data cannot tell: no stock shows a clear fall, and more years at a low stock would settle it."
    ),
    AnswerForSeveral.NO_FALL_IN_ANY: "No, down to the smallest sizes seen.",
}

_ORDERS = {
    Advice.HOLD_DEPLETED_STOCK: "Do not let the stock fall further: it is far below the {largest} once seen.",
    Advice.NO_SAFE_FLOOR: "This report calls for no rebuilding, but it does not show that a smaller stock is safe.",
    Advice.KEEP_ABOVE_FLOOR: "Keep the stock at {floor} or more; that is a floor, and no target for the catch.",
}
_VERDICTS = {"supported": "Yes", "not supported": "No", "cannot tell": "Cannot tell"}
_CHANCES = {"fall_within_the_data": "Chance of a fall at the sizes seen", "depensation": "Chance of a fall near zero"}


def story(fit: FitResult) -> Story:
    """The report's words and figures for a fit of one stock, or of several."""
    ranked = outcomes.strongest_first(fit)
    common = Story(
        question="Does a small stock produce fewer recruits per spawner?",
        answer=(),
        charts=partial(_charts, fit, ranked),
        assumptions=_assumptions(fit, ranked),
        limits=[
            "Fewer recruits per spawner slows a recovery. Whether the stock shrinks depends on catch and survival too.",
            "A stock can be badly depleted and still do well per spawner. This report sets no catch limit.",
            "A lasting change in the environment that came with the low years can pass for an effect of size.",
        ],
    )
    if len(ranked) > 1:
        return _of_several(common, fit, ranked)
    return _of_one(common, fit, ranked[0])


def _assumptions(fit: FitResult, stocks: list[Stock]) -> list[str]:
    lag = model_of(fit).lag
    when = f"after a {lag}-year delay" if lag else "in the same row"
    assumptions = [
        "Stock sizes are taken as exact. Errors in them tend to hide a fall in recruits per spawner.",
        f"The offspring of each stock are taken to be the recruits listed {when}.",
    ]
    counted = [stock.label for stock in stocks if stock.is_counted]
    if counted:
        whose = f" of {few(counted)}" if len(stocks) > 1 else ""
        assumptions.append(
            f"The recruits{whose} are taken as counts, in which chance among a few parents makes many poor years. "
            "Only a fall in their average counts as an effect of size."
        )
    return assumptions


def _size(stock: Stock, size: float, width: float = 0.0) -> str:
    """A size of the stock, in whole animals if the table has it so. `width` is that of its interval."""
    if stock.is_whole and size < 100:
        return whole(size)
    return rounded(size, width)


# One stock


def _of_one(common: Story, fit: FitResult, stock: Stock) -> Story:
    answer = outcomes.answer_for_one(fit, stock)
    lead = _ANSWERS[answer].format(
        threshold=_threshold(fit, stock),
        smallest=rounded(stock.smallest),
        largest=rounded(stock.largest),
        pairs=f"{stock.pairs} years" if stock.year is not None else f"{stock.pairs} records",
    )
    return replace(
        common,
        answer=[lead, _details(fit, stock, answer)],
        premise=_premise(fit, stock) + _lag_premise(fit, [stock]),
        tables={"": _chances_table(fit)},
        shows_margins=False,  # one curve gives them, so the recommendation says when there is a floor
        baseline="Keep the stock as it is",
        actions={"stock_size": lambda size: f"Rebuild the stock to {rounded(size)}."},
        recommend=partial(_recommend, fit, stock),
        next_step="Go on measuring recruits, above all in years when the stock is low.",
    )


def _threshold(fit: FitResult, stock: Stock) -> str:
    """The threshold with its interval, whose ends are quoted only as far as the sizes seen."""
    found = best(fit, "allee_threshold")
    if not outcomes.threshold_is_within_data(fit, stock):
        return ""
    if not found.lower < found.upper:
        return _size(stock, found.estimate)
    width = found.upper - found.lower
    lower = f"under {rounded(stock.smallest)}" if found.lower < stock.smallest else _size(stock, found.lower, width)
    upper = f"over {rounded(stock.largest)}" if found.upper > stock.largest else _size(stock, found.upper, width)
    return f"{_size(stock, found.estimate, width)} ({100 * fit.options.interval:g}% interval {lower} to {upper})"


def _details(fit: FitResult, stock: Stock, answer: Answer) -> str:
    """The second paragraph of the answer."""
    sentences = ["Fisheries call such a fall depensation."]
    is_likely = fit.findings.tables[EVIDENCE]["depensation"].iloc[0] > 0.5
    if answer in _FALL_IS_POSSIBLE and is_likely and outcomes.threshold_is_within_data(fit, stock):
        sentences.append(f"If there is a fall, it begins at a stock of {_threshold(fit, stock)}.")
    if stock.latest is None:
        sentences.append("The table has no years, so it does not show how large the stock is now.")
    else:
        sentences.append(f"The latest stock in the table is {rounded(stock.latest)}, in {stock.year}.")
    return " ".join(sentences)


def _premise(fit: FitResult, stock: Stock) -> str:
    """Which stock is judged, at what size, and where that size comes from."""
    model = model_of(fit)
    frame = fit.table.frame
    name = frame["population"].iloc[0] if "population" in frame else ""
    judged = f"{name or 'the stock'} at {rounded(model.size_judged(stock))}"
    if model.stock_size:
        source = "as stated"
    elif stock.latest:
        source = f"as in {stock.year}"
    elif stock.latest is None:
        source = "its smallest in the table"
    else:
        return f"No spawners were counted in {stock.year}, so this takes {judged}, its smallest above 0."
    return f"This takes {judged}, {source}, in unchanged conditions."


def _lag_premise(fit: FitResult, stocks: list[Stock]) -> str:
    """A sentence to add if each stock is paired with the recruits of a later row."""
    lag = model_of(fit).lag
    if not lag:
        return ""
    return f" It rests on {sum(stock.pairs for stock in stocks):,} pairs, {years_apart(lag)}."


def _chances_table(fit: FitResult) -> pd.DataFrame:
    evidence = fit.findings.tables[EVIDENCE]
    draws = len(fit.draws())
    table = pd.DataFrame({"Curve": evidence["curve"].str.title()})
    for column, header in _CHANCES.items():
        table[header] = [chance(each, draws) for each in evidence[column]]
    return table


def _recommend(fit: FitResult, stock: Stock, decision: Decision) -> str:
    """The order, and then the chance that it rests on. "" leaves the decision to the report's usual words."""
    course = course_of(decision)
    advice = outcomes.advice_for(fit, stock, decision, course)
    if advice is None:
        return ""
    if advice in _ORDERS:
        return _for_a_stock_that_is_enough(fit, stock, decision, course, advice)
    if advice is Advice.NO_FIRM_GOAL:
        now = rounded(outcomes.size_now(decision))
        return (
            "Do not let the stock fall; the data give no firm size to rebuild to. "
            f"At {now}, the {_aim(decision)} is {course.now}."
        )
    return _for_a_stock_that_is_short(fit, stock, decision, course, advice)


def _for_a_stock_that_is_enough(
    fit: FitResult, stock: Stock, decision: Decision, course: Course, advice: Advice
) -> str:
    size = outcomes.size_now(decision)
    floor = outcomes.floor_of(stock, decision, course)
    order = _ORDERS[advice].format(largest=rounded(stock.largest), floor=rounded(floor))
    if advice is Advice.HOLD_DEPLETED_STOCK and outcomes.starts_from_smallest(stock, size):
        # The present stock is unknown or 0, so it cannot be told to fall no further.
        order = f"Aim for a stock of {rounded(size)} or more; the data say nothing of smaller ones."
    if size >= stock.largest:  # nothing larger to compare with, so the objective cannot be missed
        return f"{order} At {rounded(size)}, it is as large as any whose recruits are known."
    return f"{order} At {rounded(size)}, the {_aim(decision)} is {course.now}.{_doubt(fit, stock, decision, size)}"


def _for_a_stock_that_is_short(fit: FitResult, stock: Stock, decision: Decision, course: Course, advice: Advice) -> str:
    assert course.action is not None
    goal = course.action.value
    if advice is Advice.REBUILD:
        order = f"rebuild the stock from {rounded(outcomes.size_now(decision))} to {rounded(goal)}"
        effect = f"That raises the {_aim(decision)} from {course.now} to {course.after}."
    else:
        verb = "keep the stock at" if stock.latest is None else "restore the stock to"
        order = f"{verb} {rounded(goal)} or more"
        effect = f"There, the {_aim(decision)} is {course.after}."
    if verdict_on(fit, stock) != "supported":
        order = f"as a precaution, {order}"

    if best(fit, "allee_threshold").estimate > stock.largest:
        proviso = f" They may be higher still above {rounded(stock.largest)}, the largest stock seen."
    else:
        proviso = _doubt(fit, stock, decision, goal)
    return f"{sentence(order)}. {effect}{proviso}"


def _aim(decision: Decision) -> str:
    target = stated(decision.objective.target, "proportion")
    return f"chance that recruits per spawner are within {target} of those at any larger stock"


def _doubt(fit: FitResult, stock: Stock, decision: Decision, size: float) -> str:
    """A sentence to add where a stock of `size` is not enough under the other curve."""
    found = outcomes.chance_under_other_curve(fit, stock, decision, size)
    if found is None:
        return ""
    return f" Under the other usual curve, the chance is {chance(found, decision.draws)}."


# Several stocks


def _of_several(common: Story, fit: FitResult, ranked: list[Stock]) -> Story:
    answer = outcomes.answer_for_several(fit)
    falling = [stock.label for stock in ranked if verdict_on(fit, stock) == "supported"]
    ruled_out = sum(verdict_on(fit, stock) == "not supported" for stock in ranked)
    lead = _ANSWERS_FOR_SEVERAL[answer].format(falling=few(falling))
    if answer is AnswerForSeveral.NO_FALL_IN_ANY:
        next_step = "Keep each stock above the smallest size seen."
    else:
        next_step = f"Have {few(falling or [ranked[0].label])} assessed alone, to find the stock size to keep."
    return replace(
        common,
        answer=[f"{lead} A fall is ruled out in {ruled_out or 'none'} of the {len(ranked)} stocks."],
        premise="This judges each stock by its own records alone, in unchanged conditions." + _lag_premise(fit, ranked),
        tables={"The strongest evidence first.": _stocks_table(fit, ranked)},
        next_step=next_step,
    )


def _stocks_table(fit: FitResult, ranked: list[Stock]) -> pd.DataFrame:
    rows = [
        [stock.label, _VERDICTS[verdict_on(fit, stock)], cell(best(fit, stock.named("depensation")), exact=False)]
        for stock in ranked
    ]
    return pd.DataFrame(rows, columns=["Stock", "Worse off when small?", "Depensation (above 1 is a fall)"])


def _charts(fit: FitResult, ranked: list[Stock]) -> list[Chart]:
    # Only a page draws figures, so the terminal need not wait for matplotlib.
    from allee.reports.systems.stock_recruit.figures import MOST_PANELS, against_stock

    which = f" These are the {MOST_PANELS} stocks with the strongest evidence." if len(ranked) > MOST_PANELS else ""
    per_spawner = Chart(
        "per_spawner",
        f"A curve that drops towards the left means fewer recruits per spawner in a small stock.{which}",
        "Recruits per spawner against stock.",
        partial(against_stock, fit, ranked, per_spawner=True),
    )
    recruits = Chart(
        "recruits",
        f"Recruits at each stock size.{which}",
        "Recruits against stock.",
        partial(against_stock, fit, ranked, per_spawner=False),
    )
    return [per_spawner, recruits]
