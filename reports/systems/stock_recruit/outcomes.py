"""Which answer and which advice a fit calls for. Each is decided here from the numbers, and worded in `story.py`."""

from enum import Enum, auto

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.models.systems.stock_recruit.evidence import EVIDENCE, both_curves_show_a_fall, curves_disagree
from allee.models.systems.stock_recruit.model import StockRecruit
from allee.models.systems.stock_recruit.stocks import Stock, stocks_of
from allee.reports.sections.recommendation import Course
from allee.reports.wording.phrases import best

_NEAR_LARGEST = 0.8  # the shortfall is 0 at the largest stock, so a goal close to it only marks the end of the data


class Answer(Enum):
    """Whether recruits per spawner fall when one stock is small or, if the data cannot tell, why not."""

    FALL_WITHIN_DATA = auto()
    FALL_OUTSIDE_DATA = auto()
    NO_FALL = auto()
    EXPONENT_HELD = auto()
    UNCERTAINTY_UNMEASURED = auto()
    CURVES_DISAGREE = auto()
    ONLY_THE_CURVES_FALL = auto()
    NEVER_LOW = auto()
    TOO_NOISY = auto()


class AnswerForSeveral(Enum):
    """The same for a table of several stocks."""

    FALL_IN_SOME = auto()
    COULD_BE_CHANCE = auto()
    NO_CLEAR_FALL = auto()
    NO_FALL_IN_ANY = auto()


class Advice(Enum):
    """What to do about one stock. The first three are for a stock that meets the target, and the rest for one short."""

    HOLD_DEPLETED_STOCK = auto()
    NO_SAFE_FLOOR = auto()
    KEEP_ABOVE_FLOOR = auto()
    NO_FIRM_GOAL = auto()
    KEEP_ABOVE_GOAL = auto()
    REBUILD = auto()


def model_of(fit: FitResult) -> StockRecruit:
    assert isinstance(fit.model, StockRecruit)
    return fit.model


def verdict_on(fit: FitResult, stock: Stock) -> str:
    """The saved verdict: "supported", "not supported" or "cannot tell"."""
    return fit.findings.verdicts[stock.named("allee_effect")]


def strongest_first(fit: FitResult) -> list[Stock]:
    """The stocks, by their chance of depensation under whichever curve gives the less."""
    chance = fit.findings.tables[EVIDENCE].groupby("stock")["depensation"].min()
    return sorted(stocks_of(fit.data), key=lambda stock: -chance[stock.label])


def threshold_is_within_data(fit: FitResult, stock: Stock) -> bool:
    return stock.smallest <= best(fit, "allee_threshold").estimate <= stock.largest


def answer_for_one(fit: FitResult, stock: Stock) -> Answer:
    """The answer for the only stock of a fit."""
    verdict = verdict_on(fit, stock)
    chances = fit.findings.tables[EVIDENCE]
    if verdict == "supported":
        return Answer.FALL_WITHIN_DATA if threshold_is_within_data(fit, stock) else Answer.FALL_OUTSIDE_DATA
    if verdict == "not supported":
        return Answer.NO_FALL
    if best(fit, "depensation").role == "fixed":
        return Answer.EXPONENT_HELD
    if chances["depensation"].isna().any():
        return Answer.UNCERTAINTY_UNMEASURED
    if curves_disagree(chances):
        return Answer.CURVES_DISAGREE
    if both_curves_show_a_fall(chances):
        return Answer.ONLY_THE_CURVES_FALL
    return Answer.TOO_NOISY if stock.has_been_low else Answer.NEVER_LOW


def answer_for_several(fit: FitResult) -> AnswerForSeveral:
    """The answer for a fit of several stocks. The overall verdict sets a higher bar than each stock's own."""
    verdicts = {verdict_on(fit, stock) for stock in stocks_of(fit.data)}
    if fit.findings.verdicts["allee_effect"] == "supported":
        return AnswerForSeveral.FALL_IN_SOME
    if "supported" in verdicts:
        return AnswerForSeveral.COULD_BE_CHANCE
    if "cannot tell" in verdicts:
        return AnswerForSeveral.NO_CLEAR_FALL
    return AnswerForSeveral.NO_FALL_IN_ANY


def advice_for(fit: FitResult, stock: Stock, decision: Decision, course: Course) -> Advice | None:
    """The advice on the only stock of a fit. None leaves it to the report's usual words."""
    objective = decision.objective
    if (objective.quantity, objective.goal, objective.also) != ("shortfall", "at_most", None):
        return None
    size = size_now(decision)
    verdict = verdict_on(fit, stock)

    if course.status == "met":
        if stock.is_low(size):
            return Advice.HOLD_DEPLETED_STOCK
        floor = floor_of(stock, decision, course)
        if verdict == "cannot tell" or chance_under_other_curve(fit, stock, decision, floor) is not None:
            return Advice.NO_SAFE_FLOOR
        return Advice.KEEP_ABOVE_FLOOR

    if course.status != "needed" or course.action is None:
        return None
    if verdict != "supported" and course.action.value > _NEAR_LARGEST * stock.largest:
        return Advice.NO_FIRM_GOAL
    if starts_from_smallest(stock, size):
        return Advice.KEEP_ABOVE_GOAL
    return Advice.REBUILD


def size_now(decision: Decision) -> float:
    """The size of the stock with nothing done."""
    return decision.actions[0].lever.now


def starts_from_smallest(stock: Stock, size: float) -> bool:
    """Whether `size` is only the smallest in the table, standing in for a present stock that is unknown or 0."""
    return not stock.latest and size == stock.smallest


def floor_of(stock: Stock, decision: Decision, course: Course) -> float:
    """The least stock that still meets a target which is met now. It is never below all the sizes seen or stated."""
    if course.action:
        return course.action.value
    return min(stock.smallest, size_now(decision))


def chance_under_other_curve(fit: FitResult, stock: Stock, decision: Decision, size: float) -> float | None:
    """The chance that a stock of `size` meets the target under the other curve, if that is too low. Otherwise None."""
    for rival in fit.rivals.values():
        draws = rival.draws()
        if draws.is_point or not rival.is_reliable(rival.method):
            continue
        shortfall = model_of(rival).shape_of(stock, draws).shortfall(size, stock.largest)
        chance = float(decision.objective.met(shortfall).mean())
        if not decision.meets(chance):
            return chance
    return None
