"""Numbers as a reader should meet them in a sentence."""

import math
from collections.abc import Sequence


def number(value: float, digits: int = 3) -> str:
    """A number to about `digits` significant digits, with no exponent at everyday sizes. NaN is a dash."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    if float(value).is_integer():
        return f"{value:,.0f}"
    # Rounding comes first, since it can carry: 9.996 has two digits before the point.
    rounded = float(f"{value:.{digits}g}")
    magnitude = math.floor(math.log10(abs(rounded)))
    decimals = max(0, digits - 1 - magnitude)
    return f"{value:,.{decimals}f}"


def percent(share: float, resolution: float = 0.0) -> str:
    """A proportion, never rounded to 0% or 100%. `resolution` is one over the number of runs that it is a share of."""
    if resolution:
        return chance(share, round(1 / resolution))
    if not 0 < share < 1:
        return f"{number(100 * share)}%" if math.isfinite(share) else number(share)
    if share > 0.999:
        return ">99.9%"
    if share < 0.0001:
        return "<0.01%"
    return f"{100 * share:.{2 if share < 0.01 else 1}f}%"


def chance(share: float, draws: int) -> str:
    """A probability estimated from `draws` draws, with no more digits than they support.

    With no event in n draws, the 95% upper bound is about 3/n. Nothing nearer than that to 0 or 1 is claimed.
    """
    if math.isnan(share):
        return "–"
    bound = next((step for step in (1e-4, 1e-3, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2) if step * draws >= 3), 0.5)
    if share < bound:
        return f"<{100 * bound:g}%"
    if share > 1 - bound:
        return f">{100 * (1 - bound):g}%"
    nearer_end = min(share, 1 - share)
    if nearer_end >= 0.01:
        return f"{100 * share:.0f}%"
    if nearer_end >= 0.001:
        return f"{100 * share:.1f}%"
    return f"{100 * share:.2f}%"


def counted_as(count: int, noun: str) -> str:
    """A count with its noun: '1 row', '1,200 rows'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str], last: str = "and") -> str:
    """Items as a list in a sentence: 'a', 'a and b', 'a, b and c'."""
    if len(items) <= 1:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def sentence(text: str) -> str:
    """`text` with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]
