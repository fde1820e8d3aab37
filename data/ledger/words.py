"""Accounting for every word of each header that is used."""

from collections.abc import Iterator
from dataclasses import replace

from allee.data.cells.units import is_unit
from allee.data.grid import shown
from allee.data.guesses import guess, question
from allee.data.headers import vocabulary
from allee.data.headers.meaning import Meaning, meaning_of
from allee.data.headers.names import words
from allee.data.ledger.worksheet import Worksheet
from allee.data.roles import MOVES
from allee.data.text import column_option

_MOST_LABELS = 50


def read_headers(sheet: Worksheet) -> None:
    """Work out what the header of each role says."""
    for role in sheet.match.places:
        sheet.meanings[role] = _meaning(sheet, role)


def account_for_words(sheet: Worksheet) -> None:
    """Ask about the words that change what a column means, and report those that are not understood."""
    for role in sheet.parsed:
        meaning = sheet.meanings[role]
        if meaning.is_cumulative:
            _account_for_running_total(sheet, role)
        if sheet.is_named(role):
            continue
        _require_same_animals(sheet, role)
        doubtful = unexplained_words(sheet, role)
        # With a unit of its own, the column has had a note that says which unit it is taken to be in.
        if doubtful and not any(note.code == "table.unit_assumed" for note in sheet.parsed[role].notes):
            header = sheet.match.header(role)
            sheet.note(guess("table.unknown_words", header=header, words=doubtful, role=role))


def unexplained_words(sheet: Worksheet, role: str) -> list[str]:
    """The words of a role's header that could make it another quantity than the model needs."""
    meaning = sheet.meanings[role]
    species = [] if _names_the_subject(sheet, role) else meaning.species
    return [*meaning.classes, *species, *meaning.unknown]


def _meaning(sheet: Worksheet, role: str) -> Meaning:
    match = sheet.match
    column = match.column(role)
    text = " ".join([match.header(role), *(f"({more})" for more in sheet.rows.further_words.get(role, ()))])
    if column.header:
        return Meaning(text)  # a covariate is whatever the user says, in whatever unit
    meaning = meaning_of(text, column, set(_explained_by_table(sheet, role)))
    if sheet.estimate_of(role):  # an error is converted along with its estimate
        meaning = replace(meaning, divisors=())
    return meaning


def _explained_by_table(sheet: Worksheet, role: str) -> Iterator[str]:
    """A header may list the labels under it, or repeat the header of the estimate whose error it is."""
    match = sheet.match
    if match.column(role).kind in ("label", "sex"):
        for cell in sheet.cells(match.places[role]).values[:_MOST_LABELS]:
            yield from words(shown(cell))
    if estimate := sheet.estimate_of(role):
        yield from words(match.header(estimate))
    if len(match.served_by(role)) > 1:
        yield from words(match.header(role))  # a date in parts, whose headers were each recognised
    if match.column(role).kind == "year":
        yield from (word for word in words(match.header(role)) if is_unit(word))


def _account_for_running_total(sheet: Worksheet, role: str) -> None:
    header = sheet.match.header(role)
    if sheet.is_named(role):
        sheet.note(guess("table.running_total", header=sheet.header(role)))
        return
    raise question(
        f"{sheet.header(role)!r} is cumulative, and {role!r} is the number for each row by itself.",
        "Give the differences from one row to the next.",
        f"If the values are not running totals, add {column_option(role, header)}.",
    )


def _main_role(sheet: Worksheet) -> str:
    """The first of the numbers that the layout needs. Its header says which animals the table is about."""
    return next((role for role in sheet.numeric_roles() if sheet.match.column(role).required), "")


def _names_the_subject(sheet: Worksheet, role: str) -> bool:
    """Whether the species in this header is the one that the table is about: the main one and another both name it."""
    species = set(sheet.meanings[role].species)
    if role == "predators" and species <= vocabulary.PREDATORS:
        return True
    naming = [other for other in sheet.numeric_roles() if species <= set(words(sheet.header(other)))]
    return len(naming) > 1 and _main_role(sheet) in naming


def _require_same_animals(sheet: Worksheet, role: str) -> None:
    """Removals and releases are set against the counts, so they must be of the animals that were counted."""
    main = _main_role(sheet)
    if role not in MOVES or not main:
        return
    moved = sheet.meanings[role]
    counted = sheet.meanings[main]
    other_species = moved.species and not _names_the_subject(sheet, role)
    surely_other = other_species and (counted.species or not vocabulary.PREDATORS.isdisjoint(moved.species))
    other_class = moved.classes and counted.classes and set(moved.classes).isdisjoint(counted.classes)
    if surely_other or other_class:
        header = sheet.match.header(role)
        raise question(
            f"{sheet.header(role)!r} may be of other animals than those under {sheet.header(main)!r}.",
            f"If they were {role} from among those counted, add {column_option(role, header)}.",
            f"If not, add `--column {role}=`.",
        )
