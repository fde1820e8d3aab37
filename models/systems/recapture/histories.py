"""From any of the tables to one form: for each animal, or set of like animals, the years in which it was seen."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.shapes.histories import NOT_SEARCHED
from allee.data.table import Exclusion, Table
from allee.models.arrays import Flags, Floats, Integers
from allee.models.systems.recapture.ages import is_yes_or_no, young_labels
from allee.models.systems.recapture.misses import require_only_sightings
from allee.models.systems.recapture.settings import RecaptureSettings
from allee.models.systems.vital_rate.rows import among

_YEAR_IN_HEADER = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)")
_DIGITS_IN_A_SPREADSHEET = 15
_MOST_YEARS = 200
_FEWEST_TO_REPEAT = 8  # among so many single animals, two nearly always have the same history
_FEWEST_DEATHS = 3


@dataclass(frozen=True, eq=False)
class Histories:
    """Who was seen when. Each history stands for `frequency` animals.

    Attributes:
        animals: For each history, the table's row in which the animal was marked, under its index there.
        seen: Shape (histories, years).
        unsought: Of the same shape: where the table itself says that nobody looked for the animal.
        is_removed: Whether it was not let go when it was last caught.
        is_young: Whether it was marked as young.
        populations: Their names in order. A table that names none has one with an empty name.
    """

    animals: pd.DataFrame
    years: Integers
    seen: Flags
    unsought: Flags
    frequency: Floats
    is_removed: Flags
    is_young: Flags
    excluded: tuple[Exclusion, ...] = ()
    notes: tuple[Note, ...] = ()

    @cached_property
    def first(self) -> Integers:
        """The position among the years of each animal's marking."""
        return self.seen.argmax(axis=1)

    @cached_property
    def last(self) -> Integers:
        """The position among the years of each animal's last sighting."""
        return len(self.years) - 1 - self.seen[:, ::-1].argmax(axis=1)

    @cached_property
    def seen_again(self) -> Flags:
        """As `seen`, without the year of marking."""
        return self.seen & (np.arange(len(self.years)) > self.first[:, None])

    @cached_property
    def released(self) -> Flags:
        """As `seen`, without a last capture after which the animal was not let go."""
        return self.seen & ~(self.is_removed[:, None] & (np.arange(len(self.years)) == self.last[:, None]))

    @cached_property
    def populations(self) -> list[str]:
        return sorted(self.animals["population"].unique()) if "population" in self.animals else [""]

    @cached_property
    def population(self) -> Integers:
        """The position among the `populations` of each animal's."""
        if "population" not in self.animals:
            return np.zeros(len(self.seen), dtype=np.intp)
        return pd.Index(self.populations).get_indexer(self.animals["population"])

    def totals(self, marks: Flags) -> Floats:
        """The number of animals with a mark in each population and year. `marks` has the shape of `seen`."""
        size = len(self.populations)
        return np.column_stack([np.bincount(self.population, self.frequency * year, size) for year in marks.T])

    def without(self, unwanted: Flags, reason: str, expected: bool = False) -> "Histories":
        """The others, with an account of those left out. `reason` follows "those with"."""
        if not unwanted.any():
            return self
        if unwanted.all():
            raise InputError(f"No animal is left once those with {reason} are left out.")
        exclusion = Exclusion(reason, tuple(self.animals.index[unwanted].tolist()), expected=expected)
        fields = ("animals", "seen", "unsought", "frequency", "is_removed", "is_young")
        kept = {name: getattr(self, name)[~unwanted] for name in fields}
        return replace(self, **kept, excluded=(*self.excluded, exclusion))


def histories_of(table: Table, settings: RecaptureSettings) -> Histories:
    """The histories in a table of any of the layouts, of the animals that were marked."""
    if "history" in table.frame:
        histories = _from_texts(table, settings)
    else:
        histories = _from_sightings(table, settings)
    histories = histories.without(histories.frequency == 0, "a frequency of 0", expected=True)
    histories = histories.without(histories.seen.sum(axis=1) == 0, "no sighting at all")
    return _with_ages(table, histories, settings)


def years_of_sightings(table: Table, year_start: int) -> pd.Series:
    """The year of each row in a list of sightings. A date's is the calendar year in which its own year began."""
    if "year" in table.frame:
        return table.frame["year"].astype(int)
    dates = table.frame["date"].dt
    return (dates.year - (dates.month < year_start)).astype(int)


def animal_numbers(sightings: pd.DataFrame) -> Integers:
    """For each row of a list of sightings, a number for its animal, which is known by its population and mark."""
    return sightings.groupby(among(sightings, "population", "animal"), sort=False).ngroup().to_numpy()


def _from_texts(table: Table, settings: RecaptureSettings) -> Histories:
    """Histories that are written out, such as 0110100."""
    frame = table.frame
    texts, notes = _full_texts(table)
    codes, distinct = pd.factorize(texts)
    characters = np.array([list(text) for text in distinct])
    first_year = _first_year(table, settings.first_year)
    frequency = frame["frequency"].to_numpy() if "frequency" in frame else np.ones(len(frame))
    if "frequency" in frame:
        table.refuse(frequency % 1 != 0, "frequency", "write the number of animals with this history, a whole number")
    if "animal" in frame:
        marks = frame[among(frame, "population", "animal")]
        remedy = "an animal has one history; merge its rows, or add `--column animal=` if marks were used again"
        table.refuse(marks.duplicated() & (frame["animal"] != ""), "animal", remedy)
    if settings.year_start != 1:
        notes.append(Note.of("recapture.no_dates"))
    if len(frame) >= _FEWEST_TO_REPEAT and not among(frame, "frequency", "animal") and not frame.duplicated().any():
        notes.append(Note.of("recapture.may_be_tallied", leads=True))
    if _has_places_for_deaths(characters == "1"):
        notes.append(Note.of("recapture.may_have_recoveries", leads=True))
    return Histories(
        animals=frame,
        years=first_year + np.arange(characters.shape[1]),
        seen=(characters == "1")[codes],
        unsought=(characters == NOT_SEARCHED)[codes],
        frequency=np.abs(frequency),
        is_removed=frequency < 0,
        is_young=np.zeros(len(frame), dtype=bool),
        notes=tuple(notes),
    )


def _full_texts(table: Table) -> tuple[pd.Series, list[Note]]:
    """The histories, all of one length. Leading zeros that a spreadsheet took away are put back."""
    texts = table.frame["history"].astype(object).str.replace(r"^'|[ ,]", "", regex=True)
    spoilt = "the spreadsheet has rounded this history as a number; format the column as text, and enter it again"
    table.refuse(texts.str.contains(r"\d[eE]\+?\d"), "history", spoilt)
    table.refuse(
        ~texts.str.fullmatch(r"[01.]+"),
        "history",
        "write for each year 1 if the animal was seen, 0 if it was not, or a dot if nobody looked. States and dead "
        "recoveries cannot be fitted",
    )
    lengths = texts.str.len()
    longest = int(lengths.max())
    if longest > _MOST_YEARS:
        table.refuse(lengths > _MOST_YEARS, "history", f"a history can have at most {_MOST_YEARS} years")
    were_numbers = texts.str.fullmatch(r"1[01]*|0").all()
    if not were_numbers:
        usual = int(lengths.mode().max())
        table.refuse(lengths != usual, "history", f"give every history the same number of years; most have {usual}")
    if (lengths == longest).all():
        return texts, []
    may_be_rounded = longest > _DIGITS_IN_A_SPREADSHEET and texts[lengths == longest].str.endswith("0").all()
    if may_be_rounded:
        table.refuse(lengths > _DIGITS_IN_A_SPREADSHEET, "history", spoilt)
    return texts.str.zfill(longest), [Note.of("recapture.zeros_restored", years=longest)]


def _has_places_for_deaths(seen: Flags) -> bool:
    """Whether the different histories have two places a year, for live and dead, as MARK writes recoveries.

    No history then begins in a second place, and none goes on after a 1 in one.
    """
    in_second_place = seen & (np.arange(seen.shape[1]) % 2 == 1)
    earlier = seen.cumsum(axis=1)
    ends_a_history = (earlier > 1) & (earlier == seen.sum(axis=1, keepdims=True))
    are_deaths = in_second_place.sum() >= _FEWEST_DEATHS and ends_a_history[in_second_place].all()
    return bool(seen.shape[1] % 2 == 0 and are_deaths)


def _first_year(table: Table, stated: int | None) -> int:
    header = table.headers["history"]
    in_header = _YEAR_IN_HEADER.search(header)
    if in_header is None:
        return 1 if stated is None else stated
    if stated not in (None, int(in_header[0])):
        raise InputError(
            f"{table.source}: `--first-year` is {stated}, but the table's own years begin in {in_header[0]}. Leave the "
            "option out."
        )
    return int(in_header[0])


def _from_sightings(table: Table, settings: RecaptureSettings) -> Histories:
    """Histories from a row for each sighting."""
    frame = table.frame
    year = years_of_sightings(table, settings.year_start)
    role = "year" if "year" in frame else "date"
    table.refuse((year - year.median()).abs() > _MOST_YEARS / 2, role, "this is far from all the other years; check it")
    years = np.arange(year.min(), year.max() + 1)
    if settings.first_year not in (None, years[0]):
        raise InputError(
            f"{table.source}: `--first-year` is {settings.first_year}, but the table's own years begin in {years[0]}. "
            "Leave the option out, and choose years with `--where`."
        )
    animal = animal_numbers(frame)
    require_only_sightings(table, animal, year)
    is_sighting = (frame["seen"] == 1).to_numpy() if "seen" in frame else np.ones(len(frame), dtype=bool)
    seen = np.zeros((animal.max() + 1, len(years)), dtype=bool)
    seen[animal[is_sighting], year[is_sighting] - years[0]] = True

    # Each animal's earliest sighting stands for it.
    order = np.lexsort((frame[role].to_numpy(), ~is_sighting, animal))
    marking = order[np.unique(animal[order], return_index=True)[1]]
    return Histories(
        animals=frame.iloc[marking],
        years=years,
        seen=seen,
        unsought=np.zeros_like(seen),
        frequency=np.ones(len(seen)),
        is_removed=np.zeros(len(seen), dtype=bool),
        is_young=np.zeros(len(seen), dtype=bool),
        notes=tuple(_notes_on_sightings(table, settings.year_start)),
    )


def _notes_on_sightings(table: Table, year_start: int) -> list[Note]:
    frame = table.frame
    notes = []
    if "population" in frame:
        moved = frame.groupby("animal")["population"].nunique() > 1
        if moved.any():
            notes.append(Note.of("recapture.in_two_populations", animals=int(moved.sum()), mark=moved.idxmax()))
    if "date" not in frame:
        return [*notes, Note.of("recapture.no_dates")] if year_start != 1 else notes
    months = set(frame["date"].dt.month)
    month_before = (year_start - 2) % 12 + 1
    if {month_before, year_start} <= months:
        notes.append(Note.of("recapture.season_split", leads=len(months) < 12, month=year_start))
    return notes


def _with_ages(table: Table, histories: Histories, settings: RecaptureSettings) -> Histories:
    """Mark the young. An animal of unknown age is left out, since either guess would bias both rates."""
    if "young" not in table.frame or (table.frame["young"] == "").all():
        if settings.young:
            raise InputError(f"{table.source}: `--young` needs a column of ages. Name it with `--column young=HEADER`.")
        return histories
    header = table.headers["young"]
    if not is_yes_or_no(header):
        histories = histories.without((histories.animals["young"] == "").to_numpy(), f"no value for {header}")
    labels = histories.animals["young"]
    young, notes = young_labels(table, labels, settings.young)
    return replace(histories, is_young=labels.isin(young).to_numpy(), notes=(*histories.notes, *notes))
