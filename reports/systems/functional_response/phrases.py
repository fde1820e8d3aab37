"""Wording that the functional and aggregative responses share."""

from collections.abc import Sequence

from allee.inference.result import FitResult
from allee.models.shared.formatting import number
from allee.reports.wording.phrases import best, interval
from allee.reports.wording.rounding import change, rounded, share

SOURCE = "Gascoigne & Lipcius 2004, J. Appl. Ecol. 41:801-810"
MEASURE_IT = "Have the fit run again with its uncertainty measured before you act on it."


def is_measured(fit: FitResult) -> bool:
    return fit.sources != ["mle"]


def shading(fit: FitResult) -> str:
    """The sentence that ends a caption, with the space before it."""
    return f" Shading is the {100 * fit.options.interval:g}% interval." if is_measured(fit) else ""


def compared(fit: FitResult, name: str, densities: Sequence[float], with_interval: bool = True) -> str:
    """A ratio between two densities, to follow "is": '31% lower at a prey density of 2 than at 100'."""
    found, (low, high) = best(fit, name), map(number, densities)
    width = found.upper - found.lower if found.upper > found.lower else 0.0
    if found.estimate >= 2:
        text = f"{rounded(found.estimate, width)} times as high at a prey density of {low} as at {high}"
    elif abs(found.estimate - 1) < 0.01:
        text = f"much the same at a prey density of {low} as at {high}"
    else:
        text = f"{change(found.estimate)} at a prey density of {low} than at {high}"
    if not with_interval or not interval(found):
        return text
    if found.estimate >= 2:
        ends = interval(found)
    elif found.upper < 0.99:
        ends = f"{share(1 - found.upper)} to {change(found.lower)}"
    elif found.lower > 1.01 and found.upper < 2:
        ends = f"{share(found.lower - 1)} to {change(found.upper)}"
    else:
        ends = f"{_relative(found.lower)} to {_relative(found.upper)}"
    return f"{text} ({100 * fit.options.interval:g}% interval {ends})"


def _relative(ratio: float) -> str:
    if abs(ratio - 1) < 0.01:
        return "no different"
    return f"{rounded(ratio, ratio)} times as high" if ratio >= 2 else change(ratio)
