"""The units that decide how a number is shown. They are codes, which JSON and saved fits hold, so they never change.

Any other unit is only a word to print after the number.
"""

PROPORTION = "proportion"
"""From 0 to 1, and shown as a percentage."""
PROBABILITY = "probability"
RATIO = "ratio"
DIFFERENCE_IN_PROPORTION = "difference in proportion"
"""Shown as percentage points, with its sign."""

NAMELESS = ("", PROPORTION, PROBABILITY, RATIO, DIFFERENCE_IN_PROPORTION)
"""Those that are not printed after a number."""

# Until a quantity could say that it is whole, these units said so for it. Users' models and saved fits rely on that.
_WHOLE_BY_DEFAULT = frozenset(
    ("animals", "males", "females", "breeders", "pairs", "bears", "bears a year", "cubs", "predators", "founders")
)


def is_whole_by_default(unit: str) -> bool:
    """Whether a quantity that does not say so is taken to come in whole numbers."""
    return unit in _WHOLE_BY_DEFAULT
