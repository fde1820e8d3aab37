"""The notes of a population that joins several studies."""

from collections.abc import Mapping, Sequence
from typing import Any

from allee.data.notes import Note
from allee.models.shared.formatting import listed, sentence
from allee.models.shared.population.parts import study_label
from allee.reports.wording.notes import Wording, for_manager


def yearly(factor: float) -> str:
    """A yearly growth `factor` in words: 'a fall of 4.2% a year'."""
    return f"{'a fall' if factor < 1 else 'a rise'} of {abs(factor - 1):.1%} a year"


def _passed_on(study: str, note: Mapping[str, Any]) -> str:
    return f"About {study_label(study)}: {note['text']}"


def _passed_on_plainly(study: str, note: Mapping[str, Any]) -> str:
    return f"About {study_label(study)}: {for_manager(Note(note['text'], code=note['code'], values=note['values']))}"


def _unreliable(study: str) -> str:
    return f"The fit to {study_label(study)} is unreliable, and so is everything that rests on it."


def _unmeasured(study: str) -> str:
    return f"The uncertainty of {study_label(study)} was not measured, so that of the whole is not known."


def _mixed(study: str) -> str:
    return f"{sentence(study_label(study))} has no posterior, so its maximum-likelihood refits stand in for one."


def _placeholders(study: str, names: Sequence[str]) -> str:
    values = listed([name.replace("_", " ") for name in names])
    return f"The deaths from {study} rest on illustrative values, and not on this range's own, for {values}."


def _disagree(by_counts: float, by_rates: float) -> str:
    return (
        f"The counts and the rates disagree. Over the same years the counts show {yearly(by_counts)}, but survival and "
        f"recruitment imply {yearly(by_rates)}. The forecast follows the rates, so it may be too "
        f"{'hopeful' if by_rates > by_counts else 'gloomy'}."
    )


def _state_spreads(rates: Sequence[str]) -> str:
    return f"Fit several years, or state {listed([f'{rate}_sd' for rate in rates])}."


NOTES = {
    # The studies
    "population.study_unreliable": Wording(_unreliable, "Mend that fit first: its own cautions say how."),
    "population.study_unmeasured": Wording(
        _unmeasured, "Fit it again with the posterior, or with a bootstrap that succeeds.", stake="decision"
    ),
    "population.study_leading": Wording(_passed_on, plain=_passed_on_plainly, stake="decision"),
    "population.study_doubt": Wording(_passed_on, plain=_passed_on_plainly, stake="decision"),
    "population.study_caution": Wording(_passed_on, plain=_passed_on_plainly),
    "population.mixed_methods": Wording(_mixed),
    "population.placeholders": Wording(_placeholders, "Give your own in that fit's settings.", stake="decision"),
    "population.exact_values": Wording(
        "Survival and recruitment were stated as exact, so the answer looks surer than any field data could make it.",
        'Give each with its standard error, as "0.85 ± 0.02".',
        stake="decision",
    ),
    "population.apparent_survival": Wording(
        "Survival is from resightings, so animals that leave count as dead. If others arrive in their place and are "
        "not among the recruits, the population grows faster than shown.",
        "Give counts as well, to check the growth against.",
    ),
    "population.typical_of_several": Wording(
        "The {rate} is that of a typical one of {populations} populations, and this one's may differ by more than the "
        "intervals show.",
        "If it is among them, name it with focal_population.",
        stake="decision",
    ),
    "population.different_populations": Wording(
        "Survival and recruitment come from populations with different names, {names:and}.",
        "Check that both describe this one.",
        stake="decision",
    ),
    "population.no_year_in_common": Wording(
        "Survival and recruitment were never measured in the same year, so they may describe different conditions."
    ),
    # Joining them
    "population.measured_now": Wording(
        "It is assumed that {rate} was measured when there were {size:whole} animals, as now. If there were more then, "
        "the outlook is worse than shown.",
        "Give {rate}_measured_at, or counts of those years.",
        stake="decision",
    ),
    "population.size_counted": Wording("Today's size is the estimate of the counts, with its standard error."),
    "population.sizes_counted": Wording("The sizes at which {rate} was measured are taken from the counts."),
    "population.measured_at_unused": Wording(
        "No mechanism is included in the measured {rate}, so the size at which it was measured was not used.",
        "Leave out {rate}_measured_at.",
        stake="method",
    ),
    "population.may_overlap": Wording(
        "Several mechanisms act on {rate}: {names:and}. They are taken to be separate causes, and so they multiply. If "
        "one of them is part of another, it is counted twice."
    ),
    "population.deaths_exceeded": Wording(
        "In {share:.0%} of the cases that the data allow, {names:and} would kill more animals than died of all causes. "
        "There the kills were scaled down to fit, and the gain from fewer predators may be overstated.",
        "Check the number of predators, the area and the units of time.",
        stake="decision",
    ),
    "population.beyond_study": Wording(
        "The study of {name} covers populations of {sizes[0]:whole} to {sizes[1]:whole} animals, so its effect at "
        "{size:whole} is extrapolated."
    ),
    "population.counts_disagree": Wording(
        _disagree,
        "Look for animals that come or go, for recruits that die after they are counted, and for marked animals that "
        "are not typical.",
        stake="decision",
    ),
    "population.counts_of_other_years": Wording(
        "The counts cover few of the years in which the rates were measured, so they are a weak check on them."
    ),
    # The future
    "population.states_differ": Wording(
        "Survival and recruitment take {header} to be in different states in the years to come, so together they "
        "describe no one future.",
        "State it for both, with the population's at.",
        stake="decision",
    ),
    "population.stated_beyond_data": Wording(
        "In the years when {rate} was measured, {header} was never {value:number}, so this forecast is an "
        "extrapolation."
    ),
    "population.no_bad_years": Wording(
        "Nothing is known of good and bad years for {rates:and}, so the risk is understated.",
        _state_spreads,
        stake="decision",
    ),
    "population.already_below": Wording(
        "The population is already below {lost_at:number} animals, the level at which it counts as lost.",
        "Lower quasi_extinction to learn the risk of losing the rest.",
    ),
    "population.no_mechanism": Wording(
        "The rates are taken to be the same at every size. If they worsen as numbers fall, the risk is understated."
    ),
}
