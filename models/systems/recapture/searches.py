"""In which years the animals were looked for. A year with no search has a detection of 0."""

import numpy as np

from allee.data.errors import InputError
from allee.data.notes import Level, Note
from allee.data.spelling import option
from allee.models.arrays import Flags, Floats
from allee.models.systems.recapture.histories import Histories
from allee.models.systems.recapture.settings import RecaptureSettings
from allee.models.systems.recapture.year_lists import marked_years, written

# With this many resightings expected, a search would miss them all in one year of twenty.
_EXPECTED_TO_ASK = 3.0
_FEWEST_SEARCHES = 2


def searched_years(histories: Histories, settings: RecaptureSettings) -> tuple[Flags, list[Note]]:
    """Whether there was a search in each population and year, of shape (populations, years), and any cautions.

    Where nobody was seen again in a year, the user is asked. Once `no_search` is given, it is taken to be complete.
    """
    populations = histories.populations
    years = histories.years
    resighted = histories.totals(histories.seen_again)
    unsearched = marked_years(settings.unsearched, populations, years, "`--no-search`")
    if (unsearched & (resighted > 0)).any():
        contradicted = "; ".join(written(unsearched & (resighted > 0), populations, years))
        raise InputError(
            f"`--no-search` has {contradicted}, but marked animals were seen then. Check the year, and `--first-year`."
        )

    after_marking = np.arange(len(years)) > histories.first[:, None]
    sought = histories.totals(after_marking & ~histories.unsought)
    searched = (sought > 0) & ~unsearched
    _require_enough(searched, resighted)
    empty = searched & (resighted == 0)
    if not settings.no_search and (empty & _is_surprising(histories)).any():
        raise _question(written(empty, populations, years))

    notes = []
    if empty.any():
        level: Level = "info" if settings.no_search else "warning"
        notes.append(Note.of("recapture.nobody_seen_again", level, years=written(empty, populations, years)))
    if (searched & (histories.totals(after_marking & histories.unsought) > 0)).any():
        notes.append(Note.of("recapture.some_unsought"))
    return searched, notes


def _is_surprising(histories: Histories) -> Flags:
    """Where a year without resightings would hardly be chance: nobody was marked either, or many were due back."""
    released = histories.totals(histories.released)[:, :-1]
    returned = histories.totals(histories.seen & np.roll(histories.released, 1, axis=1))[:, 1:]
    return_rate = returned.sum() / max(released[returned > 0].sum(), 1.0)
    expected = np.pad(released * return_rate, ((0, 0), (1, 0)))
    return (histories.totals(histories.seen) == 0) | (expected >= _EXPECTED_TO_ASK)


def _require_enough(searched: Flags, resighted: Floats) -> None:
    if not resighted.any():
        raise InputError(
            "No animal was seen again after the year of its marking, so survival cannot be estimated. In a list of "
            "sightings, check that an animal's mark is written the same way each year."
        )
    if searched.sum(axis=1).max() < _FEWEST_SEARCHES:
        raise InputError(
            "Survival can be told from detection only with two searches after the first marking, so three years in "
            "all. For animals whose fates are all known, use `allee fit vital-rate`."
        )


def _question(empty_years: list[str]) -> InputError:
    return InputError(
        f"No marked animal was seen again in {'; '.join(empty_years)}. Was there a search? Taking a year without one "
        f"for a year of bad luck would bias survival. If there was none, add {option('no-search', *empty_years)}, less "
        "any year that did have one. If there was a search in every year, add `--no-search none`."
    )
