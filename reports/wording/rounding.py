"""Numbers for a manager: whole animals, and no more digits than the interval supports."""

import math

from allee.models.description.units import NAMELESS, PROPORTION, is_whole_by_default
from allee.models.shared.formatting import number, percent


def whole(count: float) -> str:
    """A count as a whole number: '13' for 13.3 animals. Past a thousand, three digits are kept."""
    if 0 < count < 0.5:
        return "fewer than 1"
    return rounded(round(count, 0) + 0.0)  # adding 0 turns -0 into 0


def rounded(value: float, width: float = 0.0) -> str:
    """At most three significant digits, and only two where the interval's `width` is over a tenth of the value."""
    if not math.isfinite(value) or value == 0:
        return number(value)
    digits = 2 if width > abs(value) / 10 else 3
    value = float(f"{value:.{digits}g}")
    for size, name in ((1e9, "billion"), (1e6, "million")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:g} {name}"
    return number(value, digits)


def share(proportion: float, width: float = 0.0) -> str:
    """A whole percentage, unless the interval is narrow, or the value near enough to 0 or 100% for that to mislead."""
    is_narrow = 0 < width < 0.02
    is_near_an_end = 0 < proportion < 0.03 or 0.99 < proportion < 1
    if is_narrow or is_near_an_end or not math.isfinite(proportion):
        return percent(proportion)
    return f"{100 * proportion:,.0f}%"


def share_up(proportion: float) -> str:
    """The size of an action as a whole percentage, rounded up so that it is still enough."""
    return f"{math.ceil(round(100 * proportion, 6))}%"


def change(ratio: float, fewer: str = "lower", more: str = "higher") -> str:
    """A ratio as a difference: '31% lower' for 0.686."""
    return f"{share(abs(ratio - 1))} {fewer if ratio < 1 else more}"


def in_unit(value: float, unit: str) -> str:
    """A value to two or three digits with its unit, or as a percentage if it is a proportion."""
    if not math.isfinite(value):
        return number(value)
    if unit == PROPORTION:
        return percent(value)
    if is_whole_by_default(unit):
        return f"{whole(value)} {unit}"
    text = number(value, 2 if abs(value) < 0.1 else 3)
    if unit in NAMELESS:
        return text
    return f"{text} {unit}"
