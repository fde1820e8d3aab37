"""The notes of the recapture model. Those on the verdict are the vital-rate model's."""

import calendar

from allee.data.spelling import option
from allee.models.shared.formatting import percent
from allee.reports.wording.notes import Wording


def _transients(old: float, new: float, **_: float) -> str:
    shares = f"{percent(new)} of newly marked adults were seen again, against {percent(old)} of those marked earlier"
    if new < old:
        return f"Only {shares}. Some were probably passing through, so the residents' survival is higher than shown."
    return f"As many as {shares}. Survival may fall with age, or marks may be lost, so one rate does not describe all."


def _trap_response(seen: float, missed: float, **_: float) -> str:
    shares = (
        f"{percent(seen)} of those seen in one year were seen in the next, against {percent(missed)} of those missed"
    )
    if seen > missed:
        return f"Some animals are easier to find than others: {shares}. That makes survival look lower than it is."
    return f"Animals seem to hide once they have been found: {shares}. That makes survival look higher than it is."


def _season_split(month: int) -> str:
    return (
        f"A year is taken to begin in {calendar.month_name[month]}, but animals were seen just before and after that, "
        "so one field season may count as two years."
    )


def _separate_groups(header: str) -> str:
    return f"To tell them apart, add {option('covariate', header)}, {option('detection-covariate', header)} or both."


def spaced(years: list[str]) -> str:
    """Lists of years as an option takes them, with the spaces that a sentence needs."""
    return "; ".join(years).replace(",", ", ").replace(":", ": ")


NOTES = {
    # The table
    "recapture.zeros_restored": Wording(
        "The histories had lost their leading zeros, so each was filled out to the {years} years of the longest.",
        "If nobody was marked in the study's first year, make `--first-year` the first in which anyone was.",
    ),
    "recapture.may_be_tallied": Wording(
        "No two histories are alike, as if they had been tallied, yet each is taken for one animal.",
        "If a column says how many animals have each, name it with `--column frequency=HEADER`.",
        stake="decision",
    ),
    "recapture.may_have_recoveries": Wording(
        "Every second place of the histories looks like a death, as in a file of recoveries or known fates, yet each "
        "place is taken for a year of resightings.",
        "If so, keep only the places for live sightings. For known fates, use the vital-rate model.",
        stake="decision",
    ),
    "recapture.young_taken": Wording(
        "An animal with {label} for {header!r} at its marking is taken as young, and any other as an adult.",
        "Say which are young with `--young LABEL`.",
    ),
    "recapture.no_dates": Wording(
        "The table has no dates, so the month in which a year begins changes nothing.",
        "Leave out `--year-start`.",
        stake="method",
    ),
    "recapture.season_split": Wording(
        _season_split, "Begin the year between the seasons, with `--year-start MONTH`.", stake="decision"
    ),
    "recapture.in_two_populations": Wording(
        "{animals:,} {animals:mark is/marks are} in more than one population, such as {mark!r}. Each is taken for "
        "different animals, so one that moved counts as dead where it left.",
        "If they moved, give each animal one population on all its rows, or add `--column population=`.",
    ),
    "recapture.first_value": Wording(
        "{header!r} changes for {animals:,} of the animals. It is unknown in the years when one was missed, so each "
        "keeps its first value."
    ),
    "recapture.in_classes": Wording(
        "{header!r} has very many values, so the animals are put in {classes} classes, each with its mean.",
        stake="method",
    ),
    "recapture.nobody_seen_again": Wording(
        lambda years: f"A search is taken to have been made in {spaced(years)}, although it found no marked animal.",
        "List the years that had none with `--no-search`.",
    ),
    "recapture.some_unsought": Wording(
        "In some years, only some of the animals have a dot or a missing value. They are taken as not looked for.",
        "If they were looked for, or were known to be dead, write 0 there: otherwise survival comes out too high.",
        stake="decision",
    ),
    "recapture.other_years": Wording(
        lambda years: f"There is no size or covariate for {spaced(years)}, so the answer rests on the other years.",
        "Add the missing values if you have them.",
    ),
    "recapture.no_sizes": Wording(
        "There are no population sizes, so this holds no verdict on an Allee effect.",
        "Give the size in each year in a second table, with `--join FILE`.",
        stake="method",
    ),
    "recapture.groups_pooled": Wording(
        "The groups under {header!r} are taken together. No difference in their resightings is shown.",
        _separate_groups,
        stake="method",
    ),
    # The fit
    "recapture.apparent": Wording(
        "Survival from resightings is apparent survival: an animal that leaves for good counts as dead.",
        stake="method",
    ),
    "recapture.groups_differ": Wording(
        "The groups under {header!r} are taken together, but some were seen again more often than others.",
        _separate_groups,
        stake="decision",
    ),
    "recapture.transients": Wording(
        _transients, "Give the first year its own survival, with `--transients`.", stake="decision"
    ),
    "recapture.trap_response": Wording(_trap_response, "Allow for it with `--trap-response`.", stake="decision"),
    "recapture.untested": Wording("Too few animals were missed or seen again to test for {test}.", stake="method"),
    "recapture.years_differ": Wording(
        "The years are taken to be alike, but they differ by more than chance (P = {p:.2g}), so the intervals are too "
        "narrow.",
        "Leave out `--constant`.",
        plain="The years are taken to be alike, but they differ, so the answer is less sure than it looks.",
        stake="decision",
    ),
    "recapture.few_resightings": Wording(
        "Marked animals were seen again only {resightings} {resightings:time/times}, which hardly tells death from "
        "being missed."
    ),
}
