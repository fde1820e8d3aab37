"""Estimates as words."""

import math
from collections.abc import Mapping

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.inference.summaries.propagation import Prediction
from allee.models.shared.formatting import chance, number, percent
from allee.reports.wording.rounding import COUNTED, rounded, share, whole

_UNSPOKEN = ("", "proportion", "probability", "ratio", "difference in proportion")


def best(result: FitResult | Prediction, name: str) -> Estimate:
    """The estimate that the answer rests on."""
    return result.estimates[result.method][name]


def phrase(result: FitResult | Prediction, name: str, unit: bool = True) -> str:
    """For a manager: '18 days (95% interval 14 to 23)', or for a probability '3%'."""
    mass = result.options.interval if isinstance(result, FitResult) else result.interval
    return spoken(best(result, name), mass, unit)


def spoken(found: Estimate, mass: float, unit: bool = True) -> str:
    text = value(found)
    if unit and found.unit not in _UNSPOKEN and math.isfinite(found.estimate):
        text += f" {found.unit}"
    return f"{text} ({100 * mass:g}% interval {interval(found)})" if interval(found) else text


def cell(found: Estimate, exact: bool = True) -> str:
    """'18.1 (14.4 to 22.8)', for a table that gives the unit and the interval's probability elsewhere."""
    if found.role == "fixed":
        return f"{value(found, exact)} (held)"
    return f"{value(found, exact)} ({ends})" if (ends := interval(found, exact)) else value(found, exact)


def value(found: Estimate, exact: bool = False) -> str:
    """Rounded for a manager, or with `exact` to the three digits of the appendix."""
    if found.role == "probability":
        trials = found.draws / found.resolution if found.resolution else found.draws
        settled = trials == 1 and found.estimate in (0, 1)  # stated values, with nothing uncertain
        return ("no", "yes")[int(found.estimate)] if settled else chance(found.estimate, round(trials))
    return _on_scale_of(found, found.estimate, exact)


def interval(found: Estimate, exact: bool = False) -> str:
    if math.isnan(found.lower) or math.isnan(found.upper) or found.lower == found.upper == found.estimate:
        return ""
    ends = [_on_scale_of(found, end, exact) for end in (found.lower, found.upper)]
    return "" if ends[0] == ends[1] == value(found, exact) and (found.resolution or not exact) else " to ".join(ends)


def _on_scale_of(found: Estimate, quantity: float, exact: bool) -> str:
    if exact or found.resolution or not math.isfinite(quantity) or found.unit == "difference in proportion":
        return amount(quantity, found.unit, found.resolution)
    width = found.upper - found.lower if found.upper > found.lower else 0.0
    if found.unit == "proportion":
        return share(quantity, width)
    if found.unit in COUNTED and abs(quantity) < 1000:
        return whole(quantity)
    return rounded(quantity, width)


def amount(quantity: float, unit: str, resolution: float = 0.0) -> str:
    if math.isinf(quantity):
        return "no limit"
    if unit == "animals" and 0 < quantity < 0.001:
        return "<0.001"
    if unit == "difference in proportion" and not math.isnan(quantity):
        points = 100 * quantity
        return f"{points:+.{2 if abs(points) < 1 else 1}f}" if abs(points) >= 0.005 else "0"
    return percent(quantity, resolution) if unit == "proportion" else number(quantity)


def stated(quantity: object, unit: str = "") -> str:
    """A value that the user gave, with all its digits."""
    if isinstance(quantity, bool):
        return "yes" if quantity else "no"
    if isinstance(quantity, Mapping):
        return ", ".join(f"{name}={stated(item, unit)}" for name, item in quantity.items())
    if isinstance(quantity, tuple | list):
        return ", ".join(stated(item, unit) for item in quantity)
    if isinstance(quantity, int | float):
        if unit == "proportion":
            return f"{100 * quantity:.6g}%"
        return f"{quantity:,.9g}" if abs(quantity) >= 1e4 else f"{quantity:.9g}"  # a year has no comma
    return str(quantity)


def unit_of(unit: str) -> str:
    return "" if unit in _UNSPOKEN else unit
