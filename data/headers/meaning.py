"""What a header says of the values under it. Each of its words is either accounted for, or listed as unknown."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache

from allee.data.cells.units import BRACKETED, in_brackets, is_unit, unit_factor
from allee.data.headers import vocabulary
from allee.data.headers.names import OVER, fit, key, total_of, words
from allee.data.headers.synonyms import doubtful_headers, shared_synonyms
from allee.data.roles import AMOUNTS, DENSITIES, ERRORS, IN_ANY_UNIT, LIMITS, MOVES, NUMBERS_OF_ANIMALS, RATES
from allee.data.schema import Column
from allee.data.text import fold

_PER = re.compile(r"(?<![^\W_])(?:per|par|pour)(?![^\W\d_])|/|:(?= ?\d+ ?[^\W\d])")
_POWER = re.compile(r"(?<![a-z])([kcm]?m|mi|m?l|ha)\^?[-−]?[123]\b")
_AMOUNTS_IN_WORDS = {"hundred": 100.0, "cent": 100.0, "thousand": 1000.0, "mille": 1000.0}
_REVERSED_CODE = re.compile(r"\b0 ?[=:] ?(yes|y|true|oui)\b|\b1 ?[=:] ?(no|n|false|non)\b")
_WORDS_OF_KINDS = {
    "label": vocabulary.OF_LABELS,
    "year": vocabulary.OF_DATES,
    "date": vocabulary.OF_DATES,
    "flag": vocabulary.OF_FLAGS,
    "any": vocabulary.OF_FLAGS,
    "sex": vocabulary.OF_SEXES,
}


@dataclass(frozen=True)
class Per:
    """What the values are divided by. In "per 100 cows" the `amount` is 100 and the `noun` is "cows"."""

    amount: float
    noun: str

    def __str__(self) -> str:
        return f"per {self.noun}" if self.amount == 1 else f"per {self.amount:g} {self.noun}".strip()


@dataclass(frozen=True)
class Meaning:
    """What a header says beyond the name and the unit of its role.

    Attributes:
        text: The whole header, with any further words that the sheet gives the column, in brackets.
        divisors: Each "per" that the role does not already imply.
        classes: The sexes or ages that it is limited to.
        species: The animals that it names.
        unknown: Every other word that nothing accounts for.
    """

    text: str
    divisors: tuple[Per, ...] = ()
    is_cumulative: bool = False
    classes: tuple[str, ...] = ()
    species: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()


def meaning_of(text: str, column: Column, explained: Collection[str] = ()) -> Meaning:
    """Go through the words of a header that serves `column`.

    Args:
        text: The header.
        column: The role that it serves.
        explained: Words that the table itself accounts for, such as the labels in the column.
    """
    known = _known_words(text, column) | set(explained)
    divisors = []
    left_over = []
    for phrase in _phrases(text, column):
        subject, *denominators = _PER.split(phrase) if _holds_numbers(column) else [phrase]
        left_over += [word for word in words(subject) if word not in known]
        divisors += [per for per in map(_per, denominators) if not _is_implied(per, column)]
    left_over += [found[0] for found in _REVERSED_CODE.finditer(fold(text))]
    left_over = list(dict.fromkeys(left_over))
    with_a_meaning = vocabulary.CUMULATIVE | vocabulary.CLASSES | vocabulary.SPECIES
    return Meaning(
        text,
        divisors=tuple(divisors),
        is_cumulative=not vocabulary.CUMULATIVE.isdisjoint(left_over),
        classes=tuple(word for word in left_over if word in vocabulary.CLASSES),
        species=tuple(word for word in left_over if word in vocabulary.SPECIES),
        unknown=tuple(word for word in left_over if word not in with_a_meaning),
    )


def name_words(column: Column) -> set[str]:
    """The words of every name by which the role is known."""
    return set(_words_of_names((column.role, *column.synonyms, *shared_synonyms(column))))


@lru_cache(maxsize=1024)
def _words_of_names(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(word for name in names for word in (*words(name), key(name)))


def _phrases(text: str, column: Column) -> Iterator[str]:
    """The parts of a header that are still to be explained: what is outside its brackets, and what is in each."""
    _, converted_unit = unit_factor(text, column)
    name = BRACKETED.sub(" ", text).strip()
    name = total_of(name) or name
    if fit(name, column):
        # However it is spelt, this is the role's name. Only a unit after it, as in "Count ha", needs a look.
        name = " ".join(word for word in words(name)[1:][-1:] if is_unit(word))
    elif key(name.rpartition(OVER)[2]) in vocabulary.CLASSES:
        name = name.replace(OVER, " ")  # in "Count / Males" the stroke does not mean "per"
    for phrase in (name, *in_brackets(text)):
        phrase = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", phrase))
        phrase = re.sub(r"\b(per|pour) cent\b(?! \w)", "percent", phrase)
        if converted_unit:
            phrase = re.sub(rf"(?<!\w){re.escape(fold(converted_unit))}(?!\w)", " ", phrase)
        if phrase != fold(column.unit):
            yield _POWER.sub(r"\1", phrase)


def _known_words(text: str, column: Column) -> set[str]:
    """The words that leave the meaning of this role as it is."""
    known = name_words(column) | set(words(column.unit)) | vocabulary.FILLERS | _WORDS_OF_KINDS.get(column.kind, set())
    known |= {word for each in column.understood if not each.startswith("per ") for word in words(each)}
    if column.numbered:
        known |= {word for word in words(text) if word.isdecimal() and len(word) <= 2}
    if vocabulary.SETS_OF_ANIMALS.isdisjoint(words(text)):
        known |= vocabulary.SINGLE_ANIMALS
    if column.kind == "number":
        known |= vocabulary.OF_AVERAGES | _free_units(text, column)
    return known | _words_of_role(column.role, text)


def _words_of_role(role: str, text: str) -> set[str]:
    """The words that are harmless for some of the usual roles only."""
    known: set[str] = set()
    if role in MOVES:
        known |= set(doubtful_headers(role)) | vocabulary.YEARLY  # "hunting" says how they were removed
    if role in LIMITS:
        known |= vocabulary.OF_LIMITS
    if role in (*RATES, "sightability", "cv"):
        known |= vocabulary.OF_SHARES | vocabulary.YEARLY
    if role in RATES and _PER.search(fold(text)):
        known |= {"calves", "young", "offspring", "fledglings", "chicks", "pups", "cubs", "eggs"}
    if role in (*RATES, *ERRORS, *LIMITS, *AMOUNTS, "sightability"):
        known |= {"percent", "percentage", "pct", "pourcent"}  # what they do is checked with the values
    return known


def _free_units(text: str, column: Column) -> frozenset[str]:
    """The units in which a number may be given, where the model takes it in whatever unit it comes."""
    if column.unit or column.role in RATES:
        return frozenset()
    if column.role in IN_ANY_UNIT:
        return vocabulary.OTHER_MEASURES | vocabulary.MULTIPLES
    if column.role in DENSITIES:
        return vocabulary.SPACES if "dens" in fold(text) else frozenset()
    if column.role in (*NUMBERS_OF_ANIMALS, *ERRORS, *LIMITS):
        return frozenset()
    return vocabulary.TIMES | vocabulary.SPACES | vocabulary.OTHER_MEASURES


def _holds_numbers(column: Column) -> bool:
    return column.is_numeric or column.role in (*AMOUNTS, "successes", "deaths")


def _per(denominator: str) -> Per:
    """From what follows the word "per", such as "100 cows"."""
    found = words(re.sub(r"(?<=\d)[, ](?=\d{3})", "", denominator))
    if found and found[0].isdecimal() and int(found[0]):
        return Per(float(found[0]), " ".join(found[1:]))
    if found and found[0] in _AMOUNTS_IN_WORDS:
        return Per(_AMOUNTS_IN_WORDS[found[0]], " ".join(found[1:]))
    return Per(1.0, " ".join(found))


def _is_implied(per: Per, column: Column) -> bool:
    """Whether the role is per that thing in any case, as a density is per area and a fecundity per female."""
    noun = set(words(per.noun))
    if not noun:
        return per.amount == 1
    if column.kind == "any" and noun <= vocabulary.OF_FLAGS:
        return True  # the stroke in "yes/no"
    if any(_POWER.sub(r"\1", each) == f"per {per.noun}" for each in column.understood):
        return True
    return noun <= _free_denominators(column) or (per.amount == 1 and noun <= _own_denominators(column))


def _free_denominators(column: Column) -> frozenset[str]:
    """What a number may be per any amount of, since the model takes it in whatever unit it comes."""
    if column.kind != "number" or column.unit:
        return frozenset()
    if column.role in DENSITIES:
        return vocabulary.SPACES
    return frozenset() if column.role in AMOUNTS else _free_units("", column)


def _own_denominators(column: Column) -> set[str]:
    """What the role is per one of, by its nature, its name or its unit."""
    own = name_words(column) | set(words(column.unit))
    denominators = own if "per" in own or "/" in column.unit else set()
    if column.role in RATES:
        denominators |= vocabulary.ONE_PARENT | {"year", "yr"}
    return denominators
