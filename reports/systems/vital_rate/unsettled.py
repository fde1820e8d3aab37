"""Why the data cannot tell whether a rate has an Allee effect, and what would settle it."""

from typing import NamedTuple

from allee.reports.systems.vital_rate.facts import Facts


class Unsettled(NamedTuple):
    """`reason` follows "The data cannot tell:", with {name} for the rate. `remedy` is a whole sentence."""

    reason: str
    remedy: str


_AGAINST_THE_TREND = "Keep monitoring through years in which numbers move against their trend."
_BY_NOTE = {
    "vital_rate.trend_in_time": Unsettled(
        "{name} and population size changed together over the years, so worsening conditions could explain both",
        _AGAINST_THE_TREND,
    ),
    "vital_rate.only_between": Unsettled(
        "small populations do worse than large ones, but none is shown to do worse as it shrinks",
        "Follow the same populations through years in which their numbers rise and fall.",
    ),
    "vital_rate.may_bend": Unsettled(
        "large populations do no better overall, but {name} may still fall at the smallest sizes",
        "Collect more records at the smallest sizes before you rule an effect out.",
    ),
    "vital_rate.too_few_sizes": Unsettled(
        "there are too few separate populations or years",
        "Add at least five populations or years, both small and large.",
    ),
    "vital_rate.may_be_totals": Unsettled(
        "large populations have more young, but that may be only because they have more parents",
        "Have the young set against the number of parents before you act.",
    ),
    "vital_rate.size_is_outcome": Unsettled(
        "the population size includes the very animals that make up the rate",
        "Set the rate against the size of the population before those births or deaths.",
    ),
    "vital_rate.size_is_denominator": Unsettled(
        "the same count is both the population size and what the rate is out of, so its errors could hide an effect",
        "Set the rate against a separate count of the population, or against last year's.",
    ),
}
_STEADY = Unsettled(
    "numbers changed so steadily that their effect cannot be told from other changes over the years",
    _AGAINST_THE_TREND,
)
_TOO_FEW = Unsettled(
    "the records are too few or too variable",
    "Collect more records, above all at the smallest sizes, before you count on an effect or rule one out.",
)

_BY_NOTE_FOR_DISTANCES = {
    "vital_rate.trend_in_time": Unsettled(
        "{name} and the distances changed together over the years, so worsening conditions could explain both",
        "Compare near and far neighbours within the same years.",
    ),
    "vital_rate.only_between": Unsettled(
        "sparse populations do worse than dense ones, but within a population distance is not shown to matter",
        "Compare near and far neighbours within the same populations.",
    ),
    "vital_rate.may_bend": Unsettled(
        "near neighbours do no better overall, but {name} may still fall at the longest distances",
        "Collect more records at the longest distances before you rule an effect out.",
    ),
    "vital_rate.may_be_totals": Unsettled(
        "there are more young where neighbours are near, but that may be only because there are more parents",
        "Have the young set against the number of parents before you act.",
    ),
}
_TOO_FEW_DISTANCES = Unsettled(
    "the records are too few or too variable",
    "Collect more records, above all at the longest distances, before you count on an effect or rule one out.",
)


def unsettled(facts: Facts) -> Unsettled:
    """The reason that the verdict gave in a note, or else the general one."""
    by_note = _BY_NOTE_FOR_DISTANCES if facts.is_distance else _BY_NOTE
    for note in facts.fit.notes:
        if note.code in by_note:
            return by_note[note.code]
    if facts.is_distance:
        return _TOO_FEW_DISTANCES
    return _STEADY if facts.size_follows_time else _TOO_FEW
