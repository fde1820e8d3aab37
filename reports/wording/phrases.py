"""Estimates as words."""

import math
from collections.abc import Mapping

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.inference.summaries.propagation import Prediction
from allee.models.description.units import DIFFERENCE_IN_PROPORTION, NAMELESS, PROPORTION, is_whole_by_default
from allee.models.shared.formatting import chance, number, percent
from allee.reports.wording.rounding import rounded, share, whole


def best(result: FitResult | Prediction, name: str) -> Estimate:
    """The estimate that the answer rests on."""
    return result.estimates[result.method][name]


def phrase(result: FitResult | Prediction, name: str, unit: bool = True) -> str:
    """The estimate `name` for a manager: '18 days (95% interval 14 to 23)', or for a probability '3%'."""
    mass = result.options.interval if isinstance(result, FitResult) else result.interval
    return spoken(best(result, name), mass, unit)


def spoken(found: Estimate, mass: float, unit: bool = True) -> str:
    """An estimate in a sentence, with its `unit` if that is wanted, and its interval of this `mass` if it has one."""
    text = value(found)
    if unit and found.unit not in NAMELESS and math.isfinite(found.estimate):
        text += f" {found.unit}"
    if ends := interval(found):
        text += f" ({100 * mass:g}% interval {ends})"
    return text


def cell(found: Estimate, exact: bool = True) -> str:
    """An estimate as '18.1 (14.4 to 22.8)', for a table that gives the unit and the interval's mass elsewhere."""
    text = value(found, exact)
    if found.role == "fixed":
        return f"{text} (held)"
    if ends := interval(found, exact):
        return f"{text} ({ends})"
    return text


def value(found: Estimate, exact: bool = False) -> str:
    """The best estimate alone: rounded for a manager, or with `exact` to the three digits of the appendix."""
    if found.role != "probability":
        return _on_scale_of(found, found.estimate, exact)
    trials = found.draws / found.resolution if found.resolution else found.draws
    if trials == 1 and found.estimate in (0, 1):  # stated values, with nothing uncertain
        return "yes" if found.estimate else "no"
    return chance(found.estimate, round(trials))


def interval(found: Estimate, exact: bool = False) -> str:
    """The interval alone, as '14 to 23'. It is "" if there is none, or if it would only repeat the estimate."""
    if math.isnan(found.lower) or math.isnan(found.upper) or found.lower == found.upper == found.estimate:
        return ""
    lower = _on_scale_of(found, found.lower, exact)
    upper = _on_scale_of(found, found.upper, exact)
    # The appendix keeps such an interval, to show that there is one, unless its ends are bounds such as "<0.1%".
    may_be_left_out = found.resolution or not exact
    if may_be_left_out and lower == upper == value(found, exact):
        return ""
    return f"{lower} to {upper}"


def _on_scale_of(found: Estimate, quantity: float, exact: bool) -> str:
    """A number that belongs to an estimate, such as an end of its interval, rounded as that estimate is."""
    if exact or found.resolution or not math.isfinite(quantity) or found.unit == DIFFERENCE_IN_PROPORTION:
        return amount(quantity, found.unit, found.resolution)
    width = found.upper - found.lower if found.upper > found.lower else 0.0
    if found.unit == PROPORTION:
        return share(quantity, width)
    if found.whole and abs(quantity) < 1000:
        return whole(quantity)
    return rounded(quantity, width)


def amount(quantity: float, unit: str, resolution: float = 0.0) -> str:
    """A number to three digits, as its unit is shown. `resolution` is one over the runs that it is a share of."""
    if math.isinf(quantity):
        return "no limit"
    if is_whole_by_default(unit) and 0 < quantity < 0.001:
        return "<0.001"
    if unit == DIFFERENCE_IN_PROPORTION and not math.isnan(quantity):
        points = 100 * quantity
        return f"{points:+.{2 if abs(points) < 1 else 1}f}" if abs(points) >= 0.005 else "0"
    return percent(quantity, resolution) if unit == PROPORTION else number(quantity)


def stated(quantity: object, unit: str = "") -> str:
    """A value that the user gave, with all its digits."""
    if isinstance(quantity, bool):
        return "yes" if quantity else "no"
    if isinstance(quantity, Mapping):
        return ", ".join(f"{name}={stated(item, unit)}" for name, item in quantity.items())
    if isinstance(quantity, tuple | list):
        return ", ".join(stated(item, unit) for item in quantity)
    if isinstance(quantity, int | float):
        if unit == PROPORTION:
            return f"{100 * quantity:.6g}%"
        return f"{quantity:,.9g}" if abs(quantity) >= 1e4 else f"{quantity:.9g}"  # a year has no comma
    return str(quantity)


def unit_of(unit: str) -> str:
    """The unit as it is printed, or "" for one that is not, such as a proportion."""
    return "" if unit in NAMELESS else unit
