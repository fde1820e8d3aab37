"""The notes of the group-size model."""

from collections.abc import Sequence

from allee.models.shared.formatting import listed, number
from allee.reports.wording.notes import Wording

_VALUES = {
    "search_rate": "how fast predators search",
    "handling_time": "how long a kill takes",
    "predators": "the number of predators",
    "groups_per_predator": "how much prey supports a predator",
    "primary_prey": "the number of other prey",
    "area": "the size of the range",
}
_DEPENDENT = "The intervals and the verdict allow for that; the classical F test does not, and overstates the evidence."
_HERDS = "The {rows:,} rows come from {units:,} herds, and are not independent. " + _DEPENDENT
_SURVEYS = "The {rows:,} rows come from {units:,} surveys, and are not independent. " + _DEPENDENT
_WIDE = (
    "So few say little about how much they vary. The default bootstrap and the posterior allow for that, and so are "
    "wide; `--resampling resample` does not."
)
_OWN_VALUES = "Unless those happen to be true of your herd's range, give your own {names:options} before you act."


def _extrapolated(sizes: Sequence[float], observed: Sequence[float]) -> str:
    """The sentence on herd `sizes` that lie outside the range `observed`."""
    return (
        f"A herd of {listed([number(size) for size in sizes], 'or')} is outside the observed range of "
        f"{observed[0]:,.0f} to {observed[1]:,.0f} animals, so its group size rests on the shape of the curve alone."
    )


def _illustrative(names: Sequence[str]) -> str:
    """The sentence on the settings `names`, which were left at the paper's values."""
    return f"The losses to predators rest on illustrative values for {listed([_VALUES[name] for name in names])}."


NOTES = {
    # The table and the fit
    "group_size.slope_held": Wording(
        "The slope is held at a stated value, so these data give no verdict on it.",
        plain="How group size changes with the herd was assumed, and every figure rests on that.",
        stake="decision",
    ),
    "group_size.two_surveys": Wording(
        "With only two surveys, a trend cannot be told from an ordinary difference between surveys, however many "
        "groups were counted. The intervals rest on assumptions.",
        "Add surveys at other population sizes.",
        stake="decision",
    ),
    "group_size.herds": Wording(_HERDS),
    "group_size.surveys": Wording(_SURVEYS),
    "group_size.few_herds": Wording(
        _HERDS, _WIDE, plain="The data come from only {units} herds, too few to show how much herds differ."
    ),
    "group_size.few_surveys": Wording(
        _SURVEYS, _WIDE, plain="The data come from only {units} surveys, too few to show how much surveys differ."
    ),
    "group_size.chance_ties": Wording(
        "A few rows share a herd or a population size, too few to measure their likeness. Each counts as one."
    ),
    "group_size.copies": Wording("Rows with the same population size are copies, so each set counts as one survey."),
    "group_size.frequency_unused": Wording(
        "The column {header!r} gives the groups in each survey, and not a tally of their sizes, so it was not used. "
        "Each row counts once."
    ),
    "group_size.tests_hold_nothing": Wording(
        "The F tests and the classical regression are least squares on the table, in which nothing can be held. The "
        "estimates and predictions use the values that you hold.",
        stake="method",
    ),
    "group_size.narrow_profile": Wording(
        "With this few rows or clusters, profile intervals are too narrow. Bootstrap intervals are not.", stake="method"
    ),
    "group_size.differs_within_herds": Wording(
        "The pooled slope ({pooled:number}) is not the slope within herds ({within:number}, {mass:.0%} interval "
        "{ends:range}). Herds differ in more than their size, so the curve may mislead about what happens when one "
        "herd shrinks or is added to.",
        "Fit that herd alone, with `--where population=NAME`.",
        plain="Herds differ in more than their size, so one curve through them all may mislead about any one herd.",
        stake="decision",
    ),
    "group_size.smallest_herds_differ": Wording(
        "In herds of up to {largest:whole} animals the slope is {slope:number}, against the trend through all of them. "
        "One curve cannot describe both, and the predictions for small herds may be the wrong way round.",
        "Fit those herds alone.",
        plain="Herds of up to {largest:whole} animals go against the overall trend, so the predictions for small herds "
        "may be the wrong way round.",
        stake="decision",
    ),
    "group_size.impossible_size": Wording(
        "At {size:whole} animals, which is within the data, the curve gives an impossible group size of "
        "{fitted:number}. Predictions keep it between 1 and the population.",
        "Try another `--shape`.",
        plain="The curve gives an impossible group size for a herd of {size:whole}, so figures near it are rough.",
    ),
    # The settings
    "group_size.extrapolated": Wording(_extrapolated, stake="decision"),
    "group_size.illustrative": Wording(_illustrative, _OWN_VALUES),
    "group_size.illustrative_advice": Wording(_illustrative, _OWN_VALUES, stake="decision"),
    "group_size.other_response": Wording(
        "{idle:options} has no effect under a {response} numerical response.",
        "Give {used:options}, or change `--numerical-response`.",
        plain="A value that was given for the predators does not suit the model chosen for them, and was not used.",
    ),
    "group_size.units": Wording(
        "The search rate is taken in km² per predator per day, and the handling time in days per kill. Values from a "
        "fitted functional response suit only if its prey were groups per km² and its time was in days."
    ),
    "group_size.no_primary_prey": Wording(
        "There are no primary prey, so {names:options} {names:has/have} no effect.", stake="method"
    ),
    "group_size.no_growth": Wording(
        "The herd's growth is not projected.",
        "`--predation-days` has no effect without `--recruitment` and `--other-mortality`.",
        stake="method",
    ),
}
