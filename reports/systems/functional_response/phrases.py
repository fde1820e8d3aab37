"""Wording that the functional and aggregative responses share."""

from collections.abc import Sequence

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.shared.formatting import number
from allee.reports.wording.phrases import best, interval
from allee.reports.wording.rounding import change, rounded, share

SOURCE = "Gascoigne & Lipcius 2004, J. Appl. Ecol. 41:801-810"
MEASURE_IT = "Have the fit run again with its uncertainty measured before you act on it."
_AS_A_MULTIPLE = 2  # the ratio from which "3 times as high" reads better than "200% higher"
_NO_DIFFERENCE = 0.01


def is_measured(fit: FitResult) -> bool:
    """Whether the fit has a bootstrap or a posterior, and so intervals."""
    return fit.sources != ["mle"]


def shading(fit: FitResult) -> str:
    """The sentence on intervals that ends a caption, with the space before it, or "" if there are none."""
    return f" Shading is the {100 * fit.options.interval:g}% interval." if is_measured(fit) else ""


def compared(fit: FitResult, name: str, densities: Sequence[float], with_interval: bool = True) -> str:
    """The ratio `name` between two densities, to follow "is": '31% lower at a prey density of 2 than at 100'."""
    ratio = best(fit, name)
    low, high = map(number, densities)
    if ratio.estimate >= _AS_A_MULTIPLE:
        width = ratio.upper - ratio.lower if ratio.upper > ratio.lower else 0.0
        text = f"{rounded(ratio.estimate, width)} times as high at a prey density of {low} as at {high}"
    elif abs(ratio.estimate - 1) < _NO_DIFFERENCE:
        text = f"much the same at a prey density of {low} as at {high}"
    else:
        text = f"{change(ratio.estimate)} at a prey density of {low} than at {high}"
    if with_interval and interval(ratio):
        text += f" ({100 * fit.options.interval:g}% interval {_ends(ratio)})"
    return text


def _ends(ratio: Estimate) -> str:
    """The ends of a ratio's interval, in the terms of its estimate: "3.1 to 5.2", or "12% to 40% lower"."""
    if ratio.estimate >= _AS_A_MULTIPLE:
        return interval(ratio)
    if ratio.upper < 1 - _NO_DIFFERENCE:
        return f"{share(1 - ratio.upper)} to {change(ratio.lower)}"
    if ratio.lower > 1 + _NO_DIFFERENCE and ratio.upper < _AS_A_MULTIPLE:
        return f"{share(ratio.lower - 1)} to {change(ratio.upper)}"
    return f"{_relative(ratio.lower)} to {_relative(ratio.upper)}"


def _relative(ratio: float) -> str:
    """One ratio in words: "no different", "31% lower" or "3 times as high"."""
    if abs(ratio - 1) < _NO_DIFFERENCE:
        return "no different"
    if ratio >= _AS_A_MULTIPLE:
        return f"{rounded(ratio, ratio)} times as high"
    return change(ratio)
